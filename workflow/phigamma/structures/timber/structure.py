"""Wood bridges: the code's rules size each one, and a finite-element model loads it.

docs/studies/timber_bridges.md describes the columns.
"""

from functools import cache

import numpy as np
import pandas as pd

from phigamma.analysis.customary import INCH
from phigamma.analysis.vehicles import greatest_moment
from phigamma.analysis.wood_bridge import Bridge
from phigamma.codes.aashto_standard import HS20, WHEEL
from phigamma.errors import InputError, suggest
from phigamma.foundation.progress import progress
from phigamma.structures.contract import Context, DesignCode
from phigamma.structures.timber import formulas, models
from phigamma.structures.timber.layouts import (
    DIMENSIONS,
    SECTIONS,
    Options,
    checked,
    grade_table,
    refuse,
    require_geometry,
    with_lengths,
)
from phigamma.structures.timber.sizing import sized

__all__ = ["UNITS", "Options", "cases", "design", "effects", "prepare"]

GIVEN = tuple(f"printed_{name}" for name in DIMENSIONS)
BASES = ("designed", "printed")
UNITS = {
    **dict.fromkeys((*SECTIONS, *DIMENSIONS, *GIVEN, "spacing_limit"), "m"),
    **dict.fromkeys(("longest_span", "widest_spacing", "widest_girder_spacing"), "m"),
    **dict.fromkeys(("bending", "bending_current", "modulus", "strength", "tabulated_strength"), "Pa"),
    **dict.fromkeys(("dead", "surfacing", "reference_moment", "code_live", "fitted_live", "traffic"), "N*m"),
    **dict.fromkeys(("shear", "shear_current"), "Pa"),
    "section_modulus": "m**3",
    "wheel": "N",
}
OPTION_UNITS = {
    **dict.fromkeys(("width", "panel_width", "lamination", "tyre_width", "wheel_width"), "m"),
    **dict.fromkeys(("surfacing", "tyre_pressure"), "Pa"),
    "unit_weight": "N/m^3",
    "tyre_load": "N",
}


def _members(layouts: pd.DataFrame) -> pd.DataFrame:
    """One row a deck, and one for the beams that carry it."""
    members = layouts.merge(pd.DataFrame({"member": ["deck", "beam"]}), how="cross")
    return members[(members["member"] == "deck") | (members["framing"] != "slab")].reset_index(drop=True)


def _shares(members: pd.DataFrame, context: Context) -> list[float]:
    @cache
    def solved(bridge: Bridge) -> dict[str, float]:
        return models.shares(bridge, context.options)

    described = list(zip(models.bridges(members, context), members["member"], strict=True))
    return [solved(bridge)[member] for bridge, member in progress(described, "finite elements")]


def _layouts(context: Context, name: str) -> pd.DataFrame:
    key = ("structure", "tables", name)
    layouts = checked(context.tables[name], context, key)
    require_geometry(layouts, context.options.width, key)
    return layouts


def prepare(context: Context) -> dict[str, pd.DataFrame]:
    """The shares of the parametric models, and the stress fields of the decks to be drawn. Both tables are optional."""
    tables = {}
    if "models" in context.tables:
        layouts = _layouts(context, "models")
        # Dealt out like cards, since neighbours in the table cost about the same; in one order for any shards.
        dealt = sorted(range(len(layouts)), key=lambda row: row % 12)
        members = _members(layouts.assign(model=np.arange(len(layouts))).iloc[list(context.share(dealt))])
        ratios = models.stiffness_ratios(models.bridges(members, context))
        members = members.assign(**ratios, share=_shares(members, context))
        tables["models"] = members.astype(dict.fromkeys([*ratios, "share"], float))
    if "fields" in context.tables:
        layouts = _layouts(context, "fields")
        message = "only transverse decks are drawn."
        refuse(layouts, layouts["framing"] != "stringers", message, "Remove it.", ("structure", "tables", "fields"))
        if context.shard == 0 and len(layouts):
            described = zip(layouts["bridge"], models.bridges(layouts, context), strict=True)
            fields = [models.stress_field(b, context.options).assign(bridge=name) for name, b in described]
            tables["fields"] = pd.concat(fields, ignore_index=True)
    return tables


def cases(cases: pd.DataFrame, context: Context) -> pd.DataFrame:
    """One row a member. On the `printed` basis a bridge takes its printed dimensions, and is left out without any."""
    layouts = with_lengths(checked(cases, context, ("cases",)), (*GIVEN, "spacing_limit"), ("cases",))
    if "basis" not in layouts:
        layouts["basis"] = BASES[0]
    if unknown := sorted(set(map(str, layouts["basis"])) - set(BASES)):
        raise InputError(f"Unknown basis '{unknown[0]}'.", suggest(unknown[0], BASES), key=("cases",))
    layouts = layouts[(layouts["basis"] == "designed") | layouts[list(GIVEN)].notna().any(axis=1)].copy()
    for name, given in zip(DIMENSIONS, GIVEN, strict=True):
        layouts[name] = layouts[given].where(layouts["basis"] == "printed").fillna(layouts[name])
    spanless = (layouts["framing"] == "floor_beams") & layouts["span"].isna()
    refuse(layouts, spanless, "'span' is empty.", "Give it: with floor beams, the girders' spacing is solved instead.")
    members = _members(layouts.assign(layout=np.arange(1, len(layouts) + 1)))
    deck, slab = members["member"] == "deck", members["framing"] == "slab"
    plank, glulam = deck & (members["deck"] == "plank"), members["deck"] == "glulam"
    stringer = ~deck & (members["framing"] == "stringers")
    grade = members["deck_grade"].where(deck, members["beam_grade"])
    kinds = {
        "glulam deck bridge": slab & glulam,
        "laminated deck bridge": slab,
        "plank": plank,
        "glulam deck": deck & glulam,
        "laminated deck": deck,
        "glulam stringer": stringer & (grade.map(grade_table(context)["form"]) == "glulam"),
        "sawn stringer": stringer,
    }
    nominal = (np.ceil(members[side].fillna(0) / INCH - 1e-6) for side in ("deck_thickness", "plank_width"))
    names = [f"{thickness:.0f}x{width:.0f}" for thickness, width in zip(*nominal, strict=True)]
    return members.assign(
        component=np.select(list(kinds.values()), list(kinds), "floor beam"),
        grade=grade,
        plank=np.where(plank, names, "none"),
        loading=np.where(slab | stringer, "truck", "wheel"),
    )


def design(cases: pd.DataFrame, code: DesignCode, context: Context) -> pd.DataFrame:
    """Solve the empty dimensions, and give the nominal moments with the code's distribution and with the fitted one."""
    designs = sized(cases, code, context)
    designs = designs.assign(**models.stiffness_ratios(models.bridges(designs, context)))
    if "models" in context.prepared:
        share = formulas.fitted_share(designs, formulas.fit(context.prepared["models"]))
        designs = designs.assign(fitted_share=share, fitted_live=share * designs["reference_moment"])
    return designs


def effects(designs: pd.DataFrame, context: Context) -> pd.DataFrame:
    """The moment that HS20 trucks, or an axle of HS20 wheels, really put into each member."""
    share = np.array(_shares(designs, context))
    bay = designs["spacing"].where(designs["member"] == "deck", designs["girder_spacing"])
    wheel_line = greatest_moment(HS20, designs["span"].to_numpy(float)) / 2
    reference = np.where(designs["loading"] == "truck", wheel_line, WHEEL * bay / 4)
    on_plank = models.plank_share(designs, context.options).to_numpy()
    return pd.DataFrame({"share": share, "traffic": share * reference, "wheel": WHEEL, "plank_share": on_plank})
