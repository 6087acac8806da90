"""AASHTO Standard Specifications for Highway Bridges, 16th edition (1996): live load and its distribution to girders.

Arguments and results are in SI. docs/clauses/aashto-standard.md says how far each clause is confirmed.
"""

import numpy as np

from phigamma.analysis.customary import FOOT, KIP
from phigamma.analysis.vehicles import Vehicle, end_shear, greatest_moment, lever_rule, wheels_abreast
from phigamma.foundation.arrays import Array, Values

# 3.7. The rear gap may be 14 to 30 ft; on a simple span the shortest governs.
HS20 = Vehicle((8 * KIP, 32 * KIP, 32 * KIP), (14 * FOOT, 14 * FOOT))
ALTERNATE = Vehicle((24 * KIP, 24 * KIP), (4 * FOOT,))
LANE = 0.64 * KIP / FOOT
WHEEL = 16 * KIP
GAUGE = 6 * FOOT
PASSING = 4 * FOOT
KERB = 2 * FOOT

# Table 3.23.1, two or more lanes on a concrete deck: the D of S/D, and the widest S, in ft.
GIRDER_DIVISORS = {"steel": (5.5, 14.0), "prestressed": (5.5, 14.0), "reinforced": (6.0, 10.0)}


def lane_moment(span: Values, alternate: bool = False) -> Array:
    """The greatest moment of one lane, in N m: HS20 truck or lane load, or the alternate military load. 3.7."""
    moment = np.maximum(greatest_moment(HS20, span), LANE * span**2 / 8 + 18 * KIP * span / 4)
    return np.maximum(moment, greatest_moment(ALTERNATE, span)) if alternate else moment


def lane_shear(span: Values, alternate: bool = False) -> Array:
    """The greatest end shear of one lane, in N: HS20 truck or lane load, or the alternate military load. 3.7."""
    shear = np.maximum(end_shear(HS20, span), LANE * span / 2 + 26 * KIP)
    return np.maximum(shear, end_shear(ALTERNATE, span)) if alternate else shear


def impact(span: Values) -> Array:
    """The impact fraction. 3.8.2.1."""
    return np.minimum(0.3, 50 / (span / FOOT + 125))


def simple_deck_share(spacing: Values) -> Array:
    """Wheel lines on an interior beam from two trucks, with the deck simply supported. Table 3.23.1, note f."""
    return lever_rule(wheels_abreast(2, GAUGE, PASSING), spacing)


def wheel_lines(spacing: Values, divisor: Values, limit: Values) -> Array:
    """Wheel lines on an interior beam: S/D up to the limit, both in ft, then the simple deck. Table 3.23.1."""
    return np.where(spacing / FOOT <= limit + 1e-9, spacing / FOOT / divisor, simple_deck_share(spacing))


def girder_shear(span: Values, spacing: Values, share: Values) -> Array:
    """The end shear of an interior girder that takes `share` wheel lines, in N, without impact. 3.23.1.

    A load on the support is not spread along the span, and so is shared as by a simply supported deck.
    """
    at_end = simple_deck_share(spacing)
    lane = at_end * 26 * KIP + share * LANE * span / 2
    return np.maximum(end_shear(HS20, span, at_end, share), lane) / 2
