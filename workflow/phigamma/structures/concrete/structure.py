"""Reinforced concrete members and retaining walls, sized to the KCI working-stress or strength rules, or to KDS.

A case names a `member` and an `action`. `Rn` and the load effects are in that action's own unit (`effect_unit`).
"""

import numpy as np
import pandas as pd

from phigamma.codes import kds
from phigamma.errors import InputError, suggest
from phigamma.foundation.arrays import Array
from phigamma.structures.concrete import members, walls
from phigamma.structures.concrete.rules import KdsDesign, Rules, StrengthDesign, WorkingStress
from phigamma.structures.contract import Context, DesignCode, Named, require

UNITS = {
    **dict.fromkeys(["span", "spacing", "width", "column_width", "height", "thickness", "depth", "base_width"], "m"),
    **dict.fromkeys(["fck", "fy", "dead_load", "soil_pressure", "bearing_capacity"], "Pa"),
    **dict.fromkeys(["concrete_weight", "soil_weight"], "N/m^3"),
    "floor_area": "m^2",
    "stirrups": "m^2/m",
    "friction_angle": "rad",
}

_FLOOR = ("fck", "fy", "dead_load")
_COLUMN = (*_FLOOR, "floor_area", "steel_ratio", "core", "eccentricity")
_SOIL = ("soil_weight", "friction_angle", "base_friction", "bearing_capacity")
_INPUTS = {
    "beam": (*_FLOOR, "span", "spacing", "width"),
    "slab": (*_FLOOR, "span", "column_width"),
    "footing": (*_FLOOR, "floor_area", "column_width", "soil_pressure"),
    "spiral column": _COLUMN,
    "tied column": _COLUMN,
    "wall": ("height", "thickness", "toe", "concrete_weight", *_SOIL),
}
# The actions of each member, with the unit of their effects.
_ACTIONS = {
    "beam": {"bending": "N m", "shear": "N"},
    "slab": {"bending": "N m/m", "shear": "N"},
    "footing": {"bending": "N m/m", "shear": "N"},
    "spiral column": {"compression": "N"},
    "tied column": {"compression": "N"},
    "wall": {"overturning": "N m/m", "sliding": "N/m", "bearing": "Pa"},
}
_SIZERS = {
    "beam": members.beam,
    "slab": members.slab,
    "footing": members.footing,
    "spiral column": members.column,
    "tied column": members.column,
}
_MAY_BE_ZERO = ("live_ratio", "wind_ratio", "eccentricity", "toe")
# Wide enough for any real member, and narrow enough to catch a missing unit or a percentage.
_RANGES = {
    "fck": (5e6, 200e6),
    "fy": (100e6, 1000e6),
    "steel_ratio": (0.001, 0.1),
    "core": (0.2, 0.99),
    "toe": (0.0, 0.9),
    "friction_angle": (0.05, 1.1),
}
_RULES = ("working_stress", "working_stress_scaled", "strength", "kds_2022")


def arrays(table: pd.DataFrame) -> dict[str, Array]:
    """A table's columns by name."""
    return {str(name): column.to_numpy() for name, column in table.items()}


def _check_numbers(rows: pd.DataFrame, member: str, name: str) -> None:
    values = pd.to_numeric(rows[name], errors="coerce")
    if name in _RANGES:
        low, high = _RANGES[name]
        right, wanted = values.between(low, high), f"from {low:g} to {high:g} {UNITS.get(name, '')}".rstrip()
    elif name in _MAY_BE_ZERO:
        right, wanted = values >= 0, "of zero or more"
    else:
        right, wanted = values > 0, "above zero"
    if not right.all():
        found = rows[name][~right].iloc[0]
        raise InputError(
            f"A {member} has {'no ' + name if pd.isna(found) else f'{name} = {found}'}.",
            f"Give a number {wanted}{', or state its unit' if name in UNITS else ''}.",
            key=("cases",),
        )


def cases(cases: pd.DataFrame, context: Context) -> pd.DataFrame:
    """The cases, checked, with `wind_ratio` zero where it is not given."""
    require(cases, ["member", "action", "live_ratio"], "cases")
    cases = cases.assign(wind_ratio=cases["wind_ratio"].fillna(0.0) if "wind_ratio" in cases else 0.0)
    for key, rows in cases.groupby("member", sort=False, dropna=False):
        member = str(key)
        if member not in _INPUTS:
            raise InputError(f"'{member}' is not a kind of member.", suggest(member, _INPUTS), key=("cases",))
        for action in rows["action"].unique():
            if action not in _ACTIONS[member]:
                mend = suggest(action, _ACTIONS[member])
                raise InputError(f"A {member} has no action '{action}'.", mend, key=("cases",))
        require(rows, _INPUTS[member], "cases")
        for name in (*_INPUTS[member], "live_ratio", "wind_ratio"):
            _check_numbers(rows, member, name)
    return cases


def _factors(code: DesignCode, rows: Array) -> Named[Array]:
    factors = {name: np.asarray(values)[rows] for name, values in code.factors.items()}
    for name, values in factors.items():
        if (values < 0).any() or ((values == 0).any() and not name.startswith("gamma")):
            raise InputError("The factor is not above zero.", "Correct it.", key=("codes", code.name, "factors", name))
    return Named(factors, "codes", code.name, "factors")


def rules_of(code: DesignCode, case: dict[str, Array], rows: Array) -> Rules:
    """The code's rules for the cases at those positions."""
    if code.rules == "kds_2022":
        if (case["fck"] > kds.STRONGEST).any():
            message = f"The stress block of KDS 14 20 20 ends at fck = {kds.STRONGEST / 1e6:g} MPa."
            raise InputError(message, "Leave stronger concrete out with `where`.", key=("codes", code.name))
        return KdsDesign(_factors(code, rows), case["fck"], case["fy"])
    if code.rules == "strength":
        return StrengthDesign(_factors(code, rows), case["fck"], case["fy"])
    return WorkingStress(_factors(code, rows), case["fck"], case["fy"], code.rules == "working_stress_scaled")


def design(cases: pd.DataFrame, code: DesignCode, context: Context) -> pd.DataFrame:
    """Dimensions, steel, the nominal strength `Rn`, and the effect `service` of all unfactored loads."""
    if code.rules not in _RULES:
        key = ("codes", code.name, "rules")
        raise InputError(f"Concrete has no rules '{code.rules}'.", suggest(code.rules, _RULES), key=key)
    parts = []
    for member, rows in cases.groupby("member", sort=False).indices.items():
        case = arrays(cases.iloc[rows])
        if member == "wall":
            factors = _factors(code, rows)
            sized = walls.wall(case, np.array([factors[mode][at] for at, mode in enumerate(case["action"])]))
        else:
            sized = _SIZERS[str(member)](case, rules_of(code, case, rows))
        units = [_ACTIONS[str(member)][action] for action in case["action"]]
        parts.append(pd.DataFrame({"mode": case["action"], **sized, "effect_unit": units}, index=rows))
    designs = pd.concat(parts).sort_index().set_axis(cases.index)
    return designs.assign(safety_factor=designs["Rn"] / designs["service"])


def effects(designs: pd.DataFrame, context: Context) -> pd.DataFrame:
    """The nominal effects of dead load, live load (a wall's surcharge), wind and soil: Dn, Ln, Wn and Sn."""
    dead = designs["service"] / (1 + designs["live_ratio"] + designs["wind_ratio"])
    loads = pd.DataFrame(
        {"Dn": dead, "Ln": dead * designs["live_ratio"], "Wn": dead * designs["wind_ratio"], "Sn": 0.0}
    )
    retaining = (designs["member"] == "wall").to_numpy()
    if retaining.any():
        case = arrays(designs[retaining])
        _, parts = walls.stability(case, case["base_width"])
        loads.loc[retaining, ["Dn", "Sn", "Ln", "Wn"]] = np.column_stack([*parts, np.zeros(retaining.sum())])
    return loads
