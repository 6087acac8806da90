"""The extreme forces that road traffic puts into the nearer of two trusses, which share the deck by the lever rule."""

from typing import NamedTuple

import numpy as np

from phigamma.analysis.truss_traffic import convoy_effect, positive_area
from phigamma.codes import aashto_lrfd, irc6
from phigamma.errors import under
from phigamma.foundation.arrays import Array
from phigamma.foundation.notices import warn
from phigamma.structures.truss.tables import Layout, RoadwayOptions

PARTS = ("class_a", "hl93", "footway")


class Extremes(NamedTuple):
    """The greatest and the least force in each member, in N."""

    greatest: Array
    least: Array


def _shares(centres: Array, roadway: RoadwayOptions) -> Array:
    return 0.5 + centres / roadway.truss_spacing


def trains_on_truss(roadway: RoadwayOptions) -> float:
    """How many Class A trains the nearer truss carries by the lever rule, with the worst number of lanes loaded."""
    with under("structure", "options", "roadway", "carriageway"):
        shares = _shares(irc6.class_a_centres(roadway.carriageway), roadway)
    return float((np.cumsum(shares) * irc6.lane_reduction(np.arange(len(shares)) + 1)).max())


def _footways(roadway: RoadwayOptions, span: float) -> float:
    reach = (roadway.carriageway + roadway.footway) / 2 / roadway.truss_spacing
    pressure = float(irc6.footway_pressure(span, roadway.footway, roadway.footway_load))
    return (0.5 + reach + max(0.5 - reach, 0.0)) * pressure * roadway.footway


def line_load_on_truss(roadway: RoadwayOptions, span: float) -> float:
    """From each footway that adds to its load, and from the strip beside a single lane, in N/m."""
    strip, offset = irc6.single_lane_load(roadway.carriageway)
    return _footways(roadway, span) + strip * max(0.5 + offset / roadway.truss_spacing, 0.0)


def _with_class_70r(roadway: RoadwayOptions, span: float, stations: Array, lines: Array, train: Array) -> Array:
    """The worst placing that has a Class 70R vehicle, wheeled or tracked. `train` is the effect of one Class A lane."""
    wheeled, tracked = 1 + irc6.wheeled_impact(span), 1 + irc6.tracked_impact(span)
    vehicles = (
        (irc6.WHEELED_WIDTH, wheeled * irc6.WHEELED_AXLES, irc6.WHEELED_OFFSETS, irc6.WHEELED_HEADWAY),
        (irc6.TRACKED_WIDTH, tracked * irc6.TRACKED_AXLES, irc6.TRACKED_OFFSETS, irc6.TRACKED_HEADWAY),
    )
    worst = np.zeros_like(train)
    for width, axles, offsets, headway in vehicles:
        vehicle = convoy_effect(stations, lines, axles, offsets, headway)
        for heavy, trains in irc6.class_70r_placings(roadway.carriageway, width):
            effect = _shares(heavy, roadway).sum() * vehicle + _shares(trains, roadway).sum() * train
            worst = np.maximum(worst, effect * irc6.lane_reduction(2 * len(heavy) + len(trains)))
    return worst


def _hl93_lane(stations: Array, lines: Array) -> Array:
    """The static effect of one HL-93 lane: one truck or one tandem, and the lane load wherever it adds."""
    alone = [
        convoy_effect(stations, lines, np.array(one.axles), one.offsets, np.ptp(stations) + one.offsets[-1] + 1)
        for one in (aashto_lrfd.TRUCK, aashto_lrfd.TANDEM)
    ]
    return np.maximum(*alone) + aashto_lrfd.LANE * positive_area(stations, lines)


def _extremes(both: Array) -> Extremes:
    greatest, least = np.split(both, 2)
    return Extremes(greatest, -least)


def traffic(layout: Layout, roadway: RoadwayOptions, joints: Array) -> tuple[Extremes, dict[str, Extremes]]:
    """The code's nominal traffic with impact and footways; and each of `PARTS` alone.

    HL-93 is no load of this code. It stands, static, in the lanes of Class A, because statistics of real traffic are
    stated against it.
    """
    truss, trains = layout.model.truss, trains_on_truss(roadway)
    stations = truss.points[joints, 0]
    # On a continuous truss the shortest span gives the most impact and footway load.
    bearings = np.unique(truss.points[truss.held[:, 1], 0])
    span = float(np.diff(bearings).min() if len(bearings) > 1 else np.ptp(stations))
    forces = layout.model.influence_lines(list(joints)).forces
    lines = np.hstack([forces, -forces])
    area = positive_area(stations, lines)
    axles = irc6.CLASS_A_AXLES * (1 + irc6.steel_impact(span))
    train = convoy_effect(stations, lines, axles, irc6.CLASS_A_OFFSETS, irc6.CLASS_A_HEADWAY)
    vehicles = trains * train
    if roadway.class_70r:
        vehicles = np.maximum(vehicles, _with_class_70r(roadway, span, stations, lines, train))
    elif roadway.class_70r is None and irc6.lanes(roadway.carriageway) > 1:
        message = "Class 70R is not applied, although it can govern on two lanes or more."
        warn("class_70r", f"{message} Set `class_70r` to true or false under structure.options.roadway.")
    parts = trains * train, trains * _hl93_lane(stations, lines), _footways(roadway, span) * area
    nominal = vehicles + line_load_on_truss(roadway, span) * area
    return _extremes(nominal), dict(zip(PARTS, map(_extremes, parts), strict=True))
