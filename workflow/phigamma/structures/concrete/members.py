"""Sizing of beams, flat plates, pad footings and columns.

Each function takes the columns of its cases and returns the dimensions, the nominal strength `Rn` in the case's
action, and the effect `service` of the unfactored loads in that action. Sizes are continuous. Whichever rules
size a member, `Rn` is by the formulas of `kci`: a statistic of resistance belongs to one nominal formula.
"""

from collections.abc import Callable, Mapping

import numpy as np

from phigamma.analysis.bisection import least
from phigamma.analysis.concrete_column import Column
from phigamma.analysis.concrete_flexure import plastic_moment
from phigamma.codes import kci
from phigamma.errors import InputError
from phigamma.foundation.arrays import Array
from phigamma.structures.concrete.rules import Rules

Columns = Mapping[str, Array]
# For a depth: the shear force under a unit floor load, and the concrete's nominal strength.
ShearMode = Callable[[Array], tuple[Array, Array]]


def _floor_loads(case: Columns, rules: Rules) -> tuple[Array, Array]:
    """The unfactored and the design load on a square metre of floor."""
    live, wind = case["live_ratio"], case["wind_ratio"]
    return case["dead_load"] * (1 + live + wind), case["dead_load"] * rules.load(live, wind)


def _refuse(case: Columns, wrong: Array, message: str, mend: str) -> None:
    if wrong.any():
        at = wrong.argmax()
        place = f"{case['member'][at]} with live_ratio {case['live_ratio'][at]:g}"
        raise InputError(f"The {place} {message}", mend, key=("cases",))


def beam(case: Columns, rules: Rules) -> dict[str, Array]:
    """Simply supported. Bending sets the depth and the bars, and shear at d from the support the stirrups."""
    service, design = _floor_loads(case, rules)
    span, width, fck, fy = case["span"], case["width"], case["fck"], case["fy"]
    moment = case["spacing"] * span**2 / 8
    depth = np.sqrt(design * moment / (width * rules.moment_limit()))
    _refuse(case, depth > span / 3, "needs a depth of over a third of its span.", "Widen it, or lighten its load.")
    ratio = rules.steel_ratio(design * moment / (width * depth**2))
    shear = case["spacing"] * (span / 2 - depth)
    concrete = kci.one_way_shear_stress(fck) * width * depth
    stirrups = np.maximum(design * shear - rules.concrete_shear(plate=False) * concrete, 0) / rules.stirrup_shear()
    _refuse(case, stirrups > rules.stirrup_limit() * width * depth, "needs too many stirrups.", "Widen it.")
    bending = case["action"] == "bending"
    return {
        "depth": depth,
        "tension_ratio": ratio,
        "stirrups": stirrups / (fy * depth),
        "Rn": np.where(bending, plastic_moment(ratio, fck, fy) * width * depth**2, concrete + stirrups),
        "service": service * np.where(bending, moment, shear),
    }


def _plate(case: Columns, rules: Rules, side: Array, floors: Array, moment: Array) -> dict[str, Array]:
    """A square of that side around a column, whose pressure is `floors` times the floor load.

    Shear sets the depth, by punching or across the whole width. A bending case is deepened if its moment needs it;
    a shear case is not, so that it shows the safety of the shear rule.
    """
    service, design = _floor_loads(case, rules)
    column, fck = case["column_width"], case["fck"]
    _refuse(case, side <= column, "is no wider than its column.", "Check column_width, and the span or the load.")

    def punching(stress: Array) -> ShearMode:
        return lambda depth: (floors * (side**2 - (column + depth) ** 2), stress * 4 * (column + depth) * depth)

    def one_way(depth: Array) -> tuple[Array, Array]:
        return floors * side * ((side - column) / 2 - depth), kci.one_way_shear_stress(fck) * side * depth

    def holds(depth: Array) -> Array:
        stress = rules.punching_stress(depth, 4 * (column + depth), design * moment)
        forces, strengths = np.stack([punching(stress)(depth), one_way(depth)], axis=1)
        return (design * forces <= rules.concrete_shear(plate=True) * strengths).all(axis=0)

    depth = least(holds, 0.0, side)
    two_way, across = punching(kci.punching_shear_stress(fck))(depth), one_way(depth)
    punches = two_way[0] / two_way[1] >= across[0] / across[1]
    force, strength = np.where(punches, two_way, across)
    bending = case["action"] == "bending"
    depth = np.where(bending, np.maximum(depth, np.sqrt(design * moment / rules.moment_limit())), depth)
    ratio = rules.steel_ratio(np.where(bending, design * moment / depth**2, np.nan))
    return {
        "depth": depth,
        "tension_ratio": ratio,
        "mode": np.where(bending, "bending", np.where(punches, "punching", "one-way shear")),
        "Rn": np.where(bending, plastic_moment(ratio, fck, case["fy"]) * depth**2, strength),
        "service": service * np.where(bending, moment, force),
    }


def slab(case: Columns, rules: Rules) -> dict[str, Array]:
    """A square interior panel of a flat plate. Bending is that of one metre of the column strip over the column."""
    span = case["span"]
    moment = np.asarray(kci.column_strip_moment(1.0, span - case["column_width"]))
    return _plate(case, rules, span, np.ones_like(span), moment)


def footing(case: Columns, rules: Rules) -> dict[str, Array]:
    """A square pad, as wide as the soil needs under all service loads. Bending is that of one metre at the column."""
    service, _ = _floor_loads(case, rules)
    floors = case["soil_pressure"] / service
    side = np.sqrt(case["floor_area"] / floors)
    moment = floors * ((side - case["column_width"]) / 2) ** 2 / 2
    return {"base_width": side} | _plate(case, rules, side, floors, moment)


def column_section(case: Columns) -> Column:
    """The cross-section of each case's column."""
    fck = case["fck"]
    return Column(
        case["member"] == "spiral column",
        case["steel_ratio"],
        case["core"],
        fck,
        case["fy"],
        kci.STEEL_MODULUS,
        kci.CRUSHING_STRAIN,
        kci.block_depth(fck),
    )


def column(case: Columns, rules: Rules) -> dict[str, Array]:
    """Short, square and tied or round with a spiral. All loads share one eccentricity, a given share of its depth."""
    service, design = _floor_loads(case, rules)
    section = column_section(case)
    square = design * case["floor_area"] / rules.column_load(section, case["eccentricity"])
    return {
        "depth": np.sqrt(square),
        "Rn": section.strength_at(case["eccentricity"]).force * square,
        "service": service * case["floor_area"],
    }
