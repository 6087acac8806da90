"""AASHTO LRFD Bridge Design Specifications: the HL-93 live load and its distribution to girders.

Arguments and results are in SI; the figures are those of the US customary text. docs/clauses/aashto-lrfd.md says how
far each clause is confirmed.
"""

import numpy as np

from phigamma.analysis.customary import FOOT, KIP
from phigamma.analysis.vehicles import Vehicle, end_shear, greatest_moment, lever_rule, wheels_abreast
from phigamma.foundation.arrays import Array, Values

# 3.6.1.2
TRUCK = Vehicle((8 * KIP, 32 * KIP, 32 * KIP), (14 * FOOT, 14 * FOOT))
TANDEM = Vehicle((25 * KIP, 25 * KIP), (4 * FOOT,))
LANE = 0.64 * KIP / FOOT
WHEEL = 16 * KIP
GAUGE = 6 * FOOT
PASSING = 4 * FOOT
DYNAMIC_ALLOWANCE = 0.33  # Table 3.6.2.1-1
MULTIPLE_PRESENCE = {1: 1.2, 2: 1.0}  # Table 3.6.1.1.2-1, by loaded lanes

# Where Tables 4.6.2.2.2b-1 and 4.6.2.2.3a-1 apply, in m.
GIRDER_SPANS = (20 * FOOT, 240 * FOOT)
GIRDER_SPACINGS = (3.5 * FOOT, 16 * FOOT)


def _with_allowance(vehicle: Vehicle, allowance: float) -> Vehicle:
    return Vehicle(tuple((1 + allowance) * axle for axle in vehicle.axles), vehicle.gaps)


def lane_moment(span: Values, allowance: float = 0.0) -> Array:
    """The greatest HL-93 moment of one lane, in N m. The dynamic allowance spares the lane load. 3.6.1.3.1, 3.6.2.1."""
    return np.maximum(*(greatest_moment(_with_allowance(axles, allowance), span, LANE) for axles in (TRUCK, TANDEM)))


def lane_shear(span: Values, allowance: float = 0.0) -> Array:
    """The greatest HL-93 end shear of one lane, in N. 3.6.1.3.1, 3.6.2.1."""
    return (1 + allowance) * np.maximum(end_shear(TRUCK, span), end_shear(TANDEM, span)) + LANE * span / 2


def lever_rule_lanes(spacing: Values) -> Array:
    """Lanes on an interior beam by the lever rule, with multiple presence, for one or two trucks. C4.6.2.2.1."""
    shares = (m * lever_rule(wheels_abreast(n, GAUGE, PASSING), spacing) / 2 for n, m in MULTIPLE_PRESENCE.items())
    return np.maximum(*shares)


def moment_lanes(spacing: Values, span: Values, stiffness: Values) -> tuple[Array, Array]:
    """Lanes of moment on an interior girder under a concrete deck, for one and for more loaded lanes.

    `stiffness` is Kg / (L ts^3). Table 4.6.2.2.2b-1, types a, e and k.
    """
    feet, term = np.asarray(spacing / FOOT), stiffness**0.1
    one = 0.06 + (feet / 14) ** 0.4 * (spacing / span) ** 0.3 * term
    return one, 0.075 + (feet / 9.5) ** 0.6 * (spacing / span) ** 0.2 * term


def shear_lanes(spacing: Values) -> tuple[Array, Array]:
    """The same for shear. Table 4.6.2.2.3a-1, types a, e and k."""
    feet = np.asarray(spacing / FOOT)
    return 0.36 + feet / 25, 0.2 + feet / 12 - (feet / 35) ** 2
