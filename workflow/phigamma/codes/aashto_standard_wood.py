"""AASHTO Standard Specifications (1996): wheel loads on wood floors, and allowable bending stress.

Arguments and results are in SI. A `deck` is `plank`, `nail`, `spike`, `stress` or `glulam`; `joined` says that its
panels are interconnected. The code names neither spike- nor stress-laminated decks, which take the rules for nailed.
"""

import numpy as np

from phigamma.analysis.customary import FOOT, INCH, KIP, POUND
from phigamma.analysis.vehicles import Vehicle
from phigamma.codes.aashto_standard import WHEEL, wheel_lines
from phigamma.foundation.arrays import Array, Values

# Figure 3.7.7A: floors, but not their beams, take one 24-kip axle or two 16-kip axles 4 ft apart.
FLOOR_WHEEL = 12 * KIP
FLOOR_PAIR = Vehicle((8 * KIP, 8 * KIP), (4 * FOOT,))
CONTINUITY = 0.8  # 3.25.4: of the simple-span moment, over more than two spans
DURATION = 1.15  # Table 13.5.5A: vehicles count as two months
DEFLECTION_RATIO = 500  # 13.4.3: the span over the deflection that is recommended at most
BUCKLING_SAWN, BUCKLING_GLULAM = 0.438, 0.609  # K_bE of 13.6.4.4, for visually graded lumber and for glulam
_SIX_INCH = 5 * INCH  # the dressed size from which a deck counts as 6 in. thick


def tyre_width(wheel: float) -> float:
    """Across the traffic, in m. 3.30."""
    return float(np.sqrt(0.025 * wheel / POUND) * INCH)


def stringer_share(deck: Array, thickness: Values, spacing: Values) -> Array:
    """Wheel lines on an interior stringer of a bridge with two or more lanes. Table 3.23.1."""
    kinds = [deck == "plank", np.asarray(thickness < _SIX_INCH), deck == "glulam"]
    divisor, limit = np.select(kinds, [3.75, 4.0, 5.0], 4.25), np.select(kinds, [np.inf, np.inf, 7.5], 6.5)
    return wheel_lines(spacing, divisor, limit)


def floor_beam_share(deck: Array, thickness: Values, spacing: Values) -> Array:
    """The part of each wheel on a floor beam; all of it once S exceeds the divisor. Table 3.23.3.1."""
    divisor = np.select([deck == "plank", np.asarray(thickness < _SIX_INCH)], [4.0, 4.5], 5.0)
    return np.minimum(1.0, spacing / FOOT / divisor)


def floor_span(spacing: Values, beam_width: Values, thickness: Values) -> Array:
    """The clear gap plus half a beam's width, but no more than the gap plus the floor's thickness. 3.25.1.2."""
    return spacing - beam_width + np.minimum(beam_width / 2, thickness)


def transverse_strip(deck: Array, joined: Array, thickness: Values, plank_width: Values) -> Array:
    """The width of a transverse floor that takes a wheel. 3.25.1.1."""
    glulam = deck == "glulam"
    depths = np.where(glulam, 1 + (joined & (thickness >= _SIX_INCH)), joined)
    return np.where(deck == "plank", plank_width, 15 * INCH + depths * thickness)


def longitudinal_strip(deck: Array, joined: Array, thickness: Values, plank_width: Values, wheel: float) -> Array:
    """The width of a longitudinal floor that takes a wheel. 3.25.2.2."""
    return np.where(deck == "plank", plank_width, tyre_width(wheel) + (1 + joined) * thickness)


def deck_bridge_strip(deck: Array, joined: Array, thickness: Values, span: Values) -> Array:
    """The width of a two-lane deck bridge that takes a wheel line. 3.25.2.2; for glulam panels, 3.25.3.1."""
    glulam = np.minimum(3.75 + span / FOOT / 28, 5.0) * FOOT
    return np.where(deck == "glulam", glulam, longitudinal_strip(deck, joined, thickness, np.nan, WHEEL))


def repetitive_factor(form: Array, spacing: Values) -> Array:
    """C_r of dimension lumber at no more than 24 in., joined by a deck or nailed together. 13.6.4."""
    return np.where((form == "dimension") & (spacing <= 24 * INCH + 1e-3), 1.15, 1.0)
