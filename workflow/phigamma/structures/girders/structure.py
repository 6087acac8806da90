"""Interior girders of simple spans under a concrete deck: midspan moment and end shear by the two AASHTO codes.

Each case is one `effect` of one girder, so a load effect is in N m or in N as its row says, and has no entry in UNITS.
"""

import numpy as np
import pandas as pd

from phigamma.analysis.customary import FOOT
from phigamma.codes import aashto_lrfd as lrfd
from phigamma.codes import aashto_standard as standard
from phigamma.errors import InputError, suggest
from phigamma.foundation.arrays import Array
from phigamma.structures.contract import Context, DesignCode, require

WEIGHTS = {"D1": "factory_weight", "D2": "cast_weight", "D3": "surfacing_weight"}
UNITS = {"span": "m", "spacing": "m", "stiffness": "", **dict.fromkeys(WEIGHTS.values(), "N/m")}
EFFECTS = ("moment", "shear")
RULES = ("standard", "lrfd")


def _numbers(cases: pd.DataFrame, column: str, low: float, high: float, mend: str) -> Array:
    values = pd.to_numeric(cases[column], errors="coerce").to_numpy(float)
    inside = (values >= low * (1 - 1e-9)) & (values <= high * (1 + 1e-9))
    if not inside.all():
        raise InputError(f"'{column}' is {cases[column][~inside].iloc[0]} in one case.", mend, key=("cases",))
    return values


def _checked(cases: pd.DataFrame) -> tuple[Array, Array, Array]:
    """Span, spacing, and whether each case is one of moment."""
    require(cases, ("material", "effect", "span", "spacing", "stiffness", *WEIGHTS.values()), "cases")
    for column, known in (("material", standard.GIRDER_DIVISORS), ("effect", EFFECTS)):
        if unknown := sorted(set(map(str, cases[column])) - set(known)):
            raise InputError(f"Unknown {column} '{unknown[0]}'.", suggest(unknown[0], known), key=("cases",))

    def length(column: str, low: float, high: float) -> Array:
        reach = f"{low:.2f} to {high:.2f} m ({low / FOOT:g} to {high / FOOT:g} ft)"
        return _numbers(cases, column, low, high, f"The distribution formulas hold from {reach}; stay within that.")

    span, spacing = length("span", *lrfd.GIRDER_SPANS), length("spacing", *lrfd.GIRDER_SPACINGS)
    return span, spacing, (cases["effect"] == "moment").to_numpy()


def _lrfd_lanes(cases: pd.DataFrame, span: Array, spacing: Array, moment: Array) -> Array:
    stiffness = _numbers(cases, "stiffness", 0.01, 100, "It is the ratio Kg / (L ts^3), usually 0.5 to 5.")
    one, more = np.where(moment, lrfd.moment_lanes(spacing, span, stiffness), lrfd.shear_lanes(spacing))
    return np.maximum(one, more)


def _hl93(span: Array, moment: Array, allowance: float) -> Array:
    return np.where(moment, lrfd.lane_moment(span, allowance), lrfd.lane_shear(span, allowance))


def design(cases: pd.DataFrame, code: DesignCode, context: Context) -> pd.DataFrame:
    """The nominal effects: the three dead loads, the code's static live load `LL`, and its dynamic part `IM`."""
    if code.rules not in RULES:
        raise InputError(
            f"Unknown rules '{code.rules}'.", suggest(code.rules, RULES), key=("codes", code.name, "rules")
        )
    span, spacing, moment = _checked(cases)
    per_weight = np.where(moment, span**2 / 8, span / 2)
    mend = "Give the weight on one girder, in N/m or with its unit."
    dead = {name: per_weight * _numbers(cases, column, 0, 1e6, mend) for name, column in WEIGHTS.items()}
    if code.rules == "lrfd":
        lanes = _lrfd_lanes(cases, span, spacing, moment)
        static = lanes * _hl93(span, moment, 0.0)
        dynamic = lanes * _hl93(span, moment, lrfd.DYNAMIC_ALLOWANCE) - static
    else:
        divisor, limit = np.array([standard.GIRDER_DIVISORS[material] for material in cases["material"]]).T
        wheel_lines = standard.wheel_lines(spacing, divisor, limit)
        lanes = wheel_lines / 2
        static = np.where(moment, lanes * standard.lane_moment(span), standard.girder_shear(span, spacing, wheel_lines))
        dynamic = static * standard.impact(span)
    return pd.DataFrame({**dead, "code_lanes": lanes, "LL": static, "IM": dynamic})


def effects(designs: pd.DataFrame, context: Context) -> pd.DataFrame:
    """The static HL-93 effect that the girder really takes, whichever code sized it.

    The LRFD distribution formulas stand for the real distribution: they were fitted to finite-element results.
    """
    span, spacing, moment = _checked(designs)
    lanes = _lrfd_lanes(designs, span, spacing, moment)
    return pd.DataFrame({"lanes": lanes, "static_live": lanes * _hl93(span, moment, 0.0)})
