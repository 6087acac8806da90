"""An orthotropic plate on beams, by finite elements.

The plate is shear-deformable (Mindlin) and the beams too (Timoshenko): wood is about 16 times softer in shear than
along its grain, and decks span only a few times their depth. Elements have nine nodes, and their matrices are
Kronecker products of those of two lines: `along` the plate's grain and `across` it. Beams share only their deflection
with the plate, as nailed ones do. Loads and deflections are positive downwards, and sagging moments are positive.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from phigamma.analysis.line_elements import Line
from phigamma.foundation.arrays import Array

SHEAR_CORRECTION = 5 / 6

# Two tables of degrees of freedom, and the two matrices whose Kronecker product joins them.
Block = tuple[Array, Array, sparse.sparray, sparse.sparray]


@dataclass(frozen=True)
class Plate:
    """Thickness in m and moduli in Pa. `poisson` is the contraction across the grain for stress along it."""

    thickness: float
    along: float
    across: float
    in_plane_shear: float
    along_shear: float
    rolling_shear: float
    poisson: float

    @property
    def rigidities(self) -> tuple[float, float, float, float]:
        """Along, across, coupling and twisting, in N m."""
        inertia = self.thickness**3 / 12
        stiffened = inertia / (1 - self.poisson**2 * self.across / self.along)
        along, across = self.along * stiffened, self.across * stiffened
        return along, across, self.poisson * across, self.in_plane_shear * inertia


@dataclass(frozen=True)
class Beams:
    """Equal parallel beams: where they lie, their EI in N m^2 and their effective GA in N."""

    positions: Sequence[float] | Array = ()
    bending: float = 0.0
    shear: float = 0.0


class Deck:
    """The plate, `beams` that cross its grain and carry it, and `girders` that run with the grain and carry the beams.

    `ends` rests the edges where the grain ends on bearings, with the girders' ends; `sides` does so for the other two
    edges, with the beams' ends. The matrix is factored once, here, and serves every load and response.
    """

    def __init__(
        self,
        along: Line,
        across: Line,
        plate: Plate,
        beams: Beams | None = None,
        girders: Beams | None = None,
        *,
        ends: bool = False,
        sides: bool = False,
    ) -> None:
        self.along, self.across, self.plate = along, across, plate
        self.beams, self.girders = beams or Beams(), girders or Beams()
        self._count = 0
        self._deflection, self._tilt_along, self._tilt_across = self._allot(3, along.size, across.size)
        self._beam = self._allot(2, len(self.beams.positions), across.joined.max() + 1)[:, :, across.joined]
        self._girder = self._allot(2, len(self.girders.positions), along.joined.max() + 1)[:, :, along.joined]
        self._unknown = self._number(ends, sides)
        blocks = [
            *self._plate_blocks(),
            *_beam_blocks(across, self.beams, self._beam),
            *_beam_blocks(along, self.girders, self._girder),
        ]
        self._factor = splu(
            self._assemble(blocks), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )

    def plate_moment(self, along: float, strip: tuple[float, float]) -> Array:
        """The influence surface of the moment along the grain, in N m/m, averaged over a strip across it.

        By reciprocity, one solve gives it: its product with a load's nodal forces is that load's moment.
        """
        rigidity, _, coupling, _ = self.plate.rigidities
        point, (low, high) = np.array([along]), strip
        mean = self.across.mean(np.array([low]), np.array([high]))[0]
        # Just inside the strip, since either side of it may be a joint.
        edges = self.across.sample(np.array([low + 1e-9, high - 1e-9]))
        bending = -rigidity * np.outer(self.along.sample(point, slope=True), mean)
        poisson = -coupling * np.outer(self.along.sample(point), (edges[1] - edges[0]) / (high - low))
        return self._solve((self._tilt_along, bending), (self._tilt_across, poisson))[self._deflection]

    def beam_moment(self, beam: int, across: float) -> Array:
        """The influence surface of one beam's moment, in N m."""
        curvature = -self.across.sample(np.array([across]), slope=True)[0]
        return self._solve((self._beam[1, beam], self.beams.bending * curvature))[self._deflection]

    def deflections(self, forces: Array) -> Array:
        """The plate's nodal deflections under nodal forces, both indexed along then across."""
        return self._solve((self._deflection, forces))[self._deflection]

    def stresses(self, forces: Array, along: Array, across: Array) -> Array:
        """The stress along the grain at the underside of the plate on a grid of points, in Pa."""
        solution = self._solve((self._deflection, forces))
        rigidity, _, coupling, _ = self.plate.rigidities
        bending = self.along.sample(along, slope=True) @ solution[self._tilt_along] @ self.across.sample(across).T
        poisson = self.along.sample(along) @ solution[self._tilt_across] @ self.across.sample(across, slope=True).T
        return -(rigidity * bending + coupling * poisson) * 6 / self.plate.thickness**2

    def _allot(self, *shape: int) -> Array:
        numbers = self._count + np.arange(np.prod(shape)).reshape(shape)
        self._count += numbers.size
        return numbers

    def _number(self, ends: bool, sides: bool) -> Array:
        """Each degree of freedom's unknown: those tied together share one, and those on a bearing have -1."""
        ground = self._count
        ties: list[tuple[Array, Array | int]] = []
        for beam, position in zip(self._beam[0], self.beams.positions, strict=True):
            ties.append((self._deflection[self.along.at(position)], beam))
            for girder, crossing in zip(self._girder[0], self.girders.positions, strict=True):
                ties.append((beam[self.across.at(crossing)], girder[self.along.at(position)[0]]))
        if ends:
            edge = np.concatenate([self.along.at(end) for end in self.along.nodes[[0, -1]]])
            ties += [(held, ground) for held in (self._deflection[edge], self._tilt_across[edge])]
            ties.append((self._girder[0][:, edge], ground))
        if sides:
            edge = np.concatenate([self.across.at(end) for end in self.across.nodes[[0, -1]]])
            ties += [(held, ground) for held in (self._deflection[:, edge], self._tilt_along[:, edge])]
        pairs = np.hstack([np.reshape(np.broadcast_arrays(*tie), (2, -1)) for tie in ties])
        links = sparse.coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(ground + 1, ground + 1))
        _, group = connected_components(links, directed=False)
        return np.where(group == group[ground], -1, group - (group > group[ground]))[:ground]

    def _plate_blocks(self) -> Iterator[Block]:
        u, v = self.along, self.across
        along, across, coupling, twisting = self.plate.rigidities
        area = SHEAR_CORRECTION * self.plate.thickness
        shear_u, shear_v = area * self.plate.along_shear, area * self.plate.rolling_shear
        w, tilt_u, tilt_v = self._deflection, self._tilt_along, self._tilt_across
        yield w, w, shear_u * u.slopes, v.values
        yield w, w, u.values, shear_v * v.slopes
        yield w, tilt_u, -shear_u * u.mixed, v.values
        yield w, tilt_v, u.values, -shear_v * v.mixed
        yield tilt_u, tilt_u, along * u.slopes + shear_u * u.shear_values, v.values
        yield tilt_u, tilt_u, u.values, twisting * v.slopes
        yield tilt_v, tilt_v, u.values, across * v.slopes + shear_v * v.shear_values
        yield tilt_v, tilt_v, twisting * u.slopes, v.values
        yield tilt_u, tilt_v, coupling * u.mixed, v.mixed.T
        yield tilt_u, tilt_v, twisting * u.mixed.T, v.mixed

    def _assemble(self, blocks: list[Block]) -> sparse.csc_array:
        entries = []
        for rows, columns, outer, inner in blocks:
            first, second = outer.tocoo(), inner.tocoo()
            i = self._unknown[rows][first.row][:, second.row].ravel()
            j = self._unknown[columns][first.col][:, second.col].ravel()
            values = np.outer(first.data, second.data).ravel()
            entries += [(i, j, values)] if rows is columns else [(i, j, values), (j, i, values)]
        i, j, values = map(np.concatenate, zip(*entries, strict=True))
        free, size = (i >= 0) & (j >= 0), self._unknown.max() + 1
        return sparse.csc_array((values[free], (i[free], j[free])), shape=(size, size))

    def _solve(self, *loads: tuple[Array, Array]) -> Array:
        # The last entry stands for the bearings: it collects their loads, and then holds their zero displacement.
        forces = np.zeros(self._unknown.max() + 2)
        for dofs, values in loads:
            np.add.at(forces, self._unknown[dofs], values)
        return np.append(self._factor.solve(forces[:-1]), 0.0)[self._unknown]


def _beam_blocks(axis: Line, beams: Beams, dofs: Array) -> Iterator[Block]:
    deflection, tilt = dofs
    each = sparse.eye_array(len(deflection))
    yield deflection, deflection, each, beams.shear * axis.slopes
    yield deflection, tilt, each, -beams.shear * axis.mixed
    yield tilt, tilt, each, beams.bending * axis.slopes + beams.shear * axis.shear_values
