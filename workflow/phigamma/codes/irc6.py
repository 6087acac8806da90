"""IRC:6-2017, loads on road bridges: Class A and Class 70R, impact and footways. Forces are in N and lengths in m."""

from itertools import product

import numpy as np

from phigamma.errors import InputError
from phigamma.foundation.arrays import Array, Values

_KGF = 9.80665

# 204.1: the axles from the front, and their distances behind the first.
CLASS_A_AXLES = np.array([2.7, 2.7, 11.4, 11.4, 6.8, 6.8, 6.8, 6.8]) * 1000 * _KGF
CLASS_A_OFFSETS = np.cumsum([0.0, 1.1, 3.2, 1.2, 4.3, 3.0, 3.0, 3.0])
# From one first axle to the next: the train, its overhangs, and a gap of 18.5 m.
CLASS_A_HEADWAY = float(CLASS_A_OFFSETS[-1]) + 0.9 + 18.5 + 0.6
_TRAIN_WIDTH = 1.8 + 0.5  # over the tyres
_KERB_CLEARANCE = 0.15

# 204.1: the wheeled Class 70R vehicle. The gap to the next is 30 m.
WHEELED_AXLES = np.array([8, 12, 12, 17, 17, 17, 17]) * 1000 * _KGF
WHEELED_OFFSETS = np.cumsum([0.0, 3.96, 1.52, 2.13, 1.37, 3.05, 1.37])
WHEELED_HEADWAY = float(WHEELED_OFFSETS[-1]) + 0.91 + 30 + 0.81
WHEELED_WIDTH = 2.79
# The tracked one: 70 t over 4.57 m, here in ten equal parts. The gap to the next is 90 m.
TRACKED_AXLES = np.full(10, 7000 * _KGF)
TRACKED_OFFSETS = 0.457 * np.arange(10)
TRACKED_HEADWAY = 4.57 + 90
TRACKED_WIDTH = 2.90
_CLEARANCE_70R = 1.2  # to the kerb, and to the next vehicle
_LANE_LIMITS = (5.3, 9.6, 13.1, 16.6, 20.1, 23.6)  # Table 6: one to six lanes lie below these widths


def lanes(carriageway: float) -> int:
    """The number of lanes for design on a carriageway of that width, in m. IRC:6-2017, Table 6."""
    if carriageway >= _LANE_LIMITS[-1]:
        message = (
            f"A carriageway of {carriageway:g} m is beyond Table 6 of IRC:6, which ends below {_LANE_LIMITS[-1]} m."
        )
        raise InputError(message, "Check its unit, or give each carriageway a bridge of its own.")
    return 1 + int(np.searchsorted(_LANE_LIMITS, carriageway, side="right"))


def lane_reduction(loaded: Values) -> Array:
    """The factor on the effect of that many lanes together. 205."""
    return np.clip(1.2 - 0.1 * loaded, 0.8, 1.0)


def class_a_centres(carriageway: float) -> Array:
    """Each train's distance from the centre line, with all as near one kerb as allowed. 204.1, Table 3."""
    gap = np.interp(carriageway, [5.3, 6.1], [0.4, 1.2])
    nearest = carriageway / 2 - _KERB_CLEARANCE - _TRAIN_WIDTH / 2
    return nearest - (_TRAIN_WIDTH + gap) * np.arange(lanes(carriageway))


def class_70r_placings(carriageway: float, width: float) -> list[tuple[Array, Array]]:
    """Each way to fill lanes from one kerb with Class 70R vehicles of that `width`, which take two, and Class A trains.

    A placing is the distances in m from the centre line of the Class 70R vehicles and of the trains. There is none on a
    single lane. IRC:6-2017, 204.1 and Table 6A.
    """
    placings, most = [], lanes(carriageway)
    for order in (order for count in range(1, most) for order in product((True, False), repeat=count)):
        heavy = np.array(order)
        if heavy.any() and len(heavy) + heavy.sum() <= most:
            widths = np.where(heavy, width, _TRAIN_WIDTH)
            edge = carriageway / 2 - (_CLEARANCE_70R if heavy[0] else _KERB_CLEARANCE)
            centres = edge - np.cumsum(widths) + widths / 2 - _CLEARANCE_70R * np.arange(len(heavy))
            placings.append((centres[heavy], centres[~heavy]))
    return placings


def single_lane_load(carriageway: float) -> tuple[float, float]:
    """The line load beside the train on a one-lane bridge, and its distance from the centre line. Table 6."""
    beside = max(carriageway - _TRAIN_WIDTH, 0.0) if lanes(carriageway) == 1 else 0.0
    return 500 * _KGF * beside, -_TRAIN_WIDTH / 2


def steel_impact(span: Values) -> Array:
    """The share that impact adds to Class A on a steel bridge. 208.2."""
    return 9 / (13.5 + np.clip(span, 3.0, 45.0))


def wheeled_impact(span: Values) -> Array:
    """The share that impact adds to a wheeled Class 70R vehicle on a steel span, in m. IRC:6-2017, 208.3."""
    return np.where(span <= 23, 0.25, steel_impact(span))


def tracked_impact(span: Values) -> Array:
    """The share that impact adds to a tracked Class 70R vehicle on a steel span, in m. IRC:6-2017, 208.3."""
    return np.asarray(np.interp(span, [5.0, 9.0], [0.25, 0.10]))


def footway_pressure(span: Values, width: Values, base: Values = 400 * _KGF) -> Array:
    """On a footway of that width, for the main girders, in Pa. `base` is P' of 206.1. 206.3."""
    medium = base - (40 * np.maximum(span, 7.5) - 300) / 9 * _KGF
    long = (base + (4800 / span - 260) * _KGF) * (16.5 - width) / 15
    return np.where(span > 30, long, medium)
