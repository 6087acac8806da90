"""The greatest moments in the interior deck and beams of a simply supported wood bridge.

Three framings: stringers under a transverse deck; a longitudinal deck on floor beams on girders; and a longitudinal
deck alone. The member that is read lies at the centre of the bridge, and the mesh is graded towards it. Both axes
start at that centre.
"""

from dataclasses import dataclass

import numpy as np

from phigamma.analysis.deck_plate import Beams, Deck, Plate
from phigamma.analysis.deck_traffic import Roadway, Wheels
from phigamma.analysis.line_elements import graded_nodes, line
from phigamma.analysis.vehicles import Vehicle
from phigamma.foundation.arrays import Array

ALONG_SIZE = 0.11  # m; the elements nearest the member that is read, along the deck's grain
ACROSS_SIZE = 0.05  # and across it
GROWTH = 0.6
_EDGE = 0.1  # m
AXLE = Vehicle((2.0,))  # of two unit wheels


@dataclass(frozen=True)
class Row:
    """Equal beams at an even spacing: in m, with EI in N m^2 and effective GA in N."""

    spacing: float
    width: float
    bending: float
    shear: float


@dataclass(frozen=True)
class Bridge:
    """`strip` is the width over which the deck's moment is averaged: a plank, or a lamination. `panel` is the width of
    pieces that are not joined to each other, planks or panels; zero for a continuous deck. `beams` are stringers
    without `girders` and floor beams with them."""

    span: float
    width: float
    plate: Plate
    strip: float
    panel: float = 0.0
    beams: Row | None = None
    girders: Row | None = None

    @property
    def transverse(self) -> bool:
        """Whether the deck spans across stringers."""
        return self.beams is not None and self.girders is None


def _row(spacing: float, length: float, shift: float = 0.0) -> Array:
    """Positions a whole number of spacings from `shift`, strictly within the length."""
    count = int(length / spacing) + 1
    positions = shift + spacing * np.arange(-count, count + 1)
    return positions[np.abs(positions) < length / 2 - 0.01]


def _edged(positions: Array, spacing: float, width: float) -> Array:
    """With one more beam near each edge of the roadway, if the deck would overhang by more than half a spacing."""
    edge = width / 2 - _EDGE
    return np.r_[-edge, positions, edge] if edge - positions[-1] > spacing / 2 else positions


class BridgeModel:
    """One bridge, meshed and factored. `refinement` divides the size of the elements."""

    def __init__(self, bridge: Bridge, wheels: Wheels, refinement: float = 1.0) -> None:
        self.bridge, self.wheels = bridge, wheels
        length, breadth = (bridge.width, bridge.span) if bridge.transverse else (bridge.span, bridge.width)
        # A plank lies on the centre line. A panel has its free edge there, where it is stressed most.
        start = 0.0 if bridge.panel > bridge.strip else -bridge.strip / 2
        self.strip = (start, start + bridge.strip)
        grading = (self.strip, ACROSS_SIZE / refinement, GROWTH / refinement)
        edges = np.array([-breadth / 2, *self.strip, breadth / 2])
        joints = _row(bridge.panel, breadth, start) if bridge.panel else np.empty(0)
        if len(joints):
            # Far away, where an element is wider than a plank, neighbouring planks act as one board.
            joints = joints[np.unique(np.abs(joints - graded_nodes(edges, *grading)[1:-1, None]).argmin(axis=1))]
        beams = girders = Beams()
        along_focus = (0.0, 0.0)
        if bridge.beams:
            positions = _row(bridge.beams.spacing, length)
            if bridge.transverse:
                positions = _edged(positions, bridge.beams.spacing, bridge.width)
            beams = Beams(positions, bridge.beams.bending, bridge.beams.shear)
            along_focus = (0.0, min(bridge.beams.spacing, length / 2))
        if bridge.girders:
            spacing = bridge.girders.spacing
            positions = _edged(_row(spacing, breadth, spacing / 2), spacing, bridge.width)
            girders = Beams(positions, bridge.girders.bending, bridge.girders.shear)
        along = graded_nodes(
            np.array([-length / 2, 0.0, length / 2, *beams.positions]),
            along_focus,
            min(ALONG_SIZE, along_focus[1] / 4 or ALONG_SIZE) / refinement,
            GROWTH / refinement,
        )
        across = graded_nodes(np.concatenate([edges, joints, girders.positions]), *grading)
        lines = line(along), line(across, joints)
        self.deck = Deck(*lines, bridge.plate, beams, girders, ends=not bridge.transverse, sides=bridge.transverse)
        lengthwise, crosswise = lines[::-1] if bridge.transverse else lines
        self._roadway = Roadway(lengthwise, crosswise, wheels)

    def deck_moment(self, vehicle: Vehicle = AXLE, abreast: bool = False) -> float:
        """The greatest moment of the deck at midspan of the bridge, in N m/m: sagging, or hogging at a beam's face."""
        beams = self.bridge.beams
        if beams is None:
            return self._worst(self._deck_surface(0.0), vehicle, abreast)
        bay = min(beams.spacing, self.deck.along.nodes[-1])
        sagging = [self._deck_surface(share * bay) for share in (0.1, 0.3, 0.5)]
        hogging = -self.deck.plate_moment(min(beams.width, bay) / 2, self.strip)
        return max(self._worst(surface, vehicle, abreast) for surface in (*sagging, hogging))

    def beam_moment(self, vehicle: Vehicle = AXLE, abreast: bool = False) -> float:
        """The greatest moment at the middle of the central stringer, or of a bay of the central floor beam, in N m."""
        central = int(np.argmin(np.abs(self.deck.beams.positions)))
        points = self.deck.across.gauss_points
        return self._worst(self.deck.beam_moment(central, points[np.argmin(np.abs(points))]), vehicle, abreast)

    def wheel_stresses(self, centre: tuple[float, float], along: Array, across: Array) -> Array:
        """The stress at the deck's underside, in Pa, under one wheel of 1 N. All positions are along, then across."""
        sizes = (self.wheels.length, self.wheels.width)[:: -1 if self.bridge.transverse else 1]
        spreads = [
            axis.mean(np.array([at - size / 2]), np.array([at + size / 2]))
            for axis, at, size in zip((self.deck.along, self.deck.across), centre, sizes, strict=True)
        ]
        return self.deck.stresses(np.outer(*spreads), along, across)

    def _deck_surface(self, near: float) -> Array:
        points = self.deck.along.gauss_points
        return self.deck.plate_moment(points[np.argmin(np.abs(points - near))], self.strip)

    def _worst(self, surface: Array, vehicle: Vehicle, abreast: bool) -> float:
        return self._roadway.worst(surface.T if self.bridge.transverse else surface, vehicle, abreast)
