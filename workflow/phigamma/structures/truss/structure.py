"""Any plane truss, with or without tendons, under given joint loads or IRC traffic. Tension is positive.

A row of the study's cases is a bridge: a `layout`, a `loading`, and a `prestress` or the stated final forces.
It becomes one case for each member and each length of tendon. docs/studies/pratt_truss.md describes the tables.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from phigamma.errors import InputError, suggest
from phigamma.foundation.arrays import Array, Values
from phigamma.structures.contract import Context, DesignCode, Named
from phigamma.structures.truss.checks import check
from phigamma.structures.truss.loads import LOADINGS, Loaded, deck_joints, load, stated_prestress
from phigamma.structures.truss.tables import BARE, Layout, build, layouts, positions
from phigamma.structures.truss.tables import Options as Options
from phigamma.structures.truss.traffic import PARTS

_FORCES = ["Dn", "Pn", "L_max", "L_min", "force_max", "force_min", "force"]
UNITS = {
    **dict.fromkeys(["x", "y", "length", "radius", "width", "thickness", "deflection", "panel_length", "height"], "m"),
    **dict.fromkeys(["truss_spacing", "carriageway", "footway"], "m"),
    **dict.fromkeys(["area", "required_area", "minimum_area"], "m^2"),
    **dict.fromkeys(["fy", "fu", "modulus", "buckling_stress", "rupture_stress", "footway_load"], "Pa"),
    **dict.fromkeys(["prestress", "down", "right", *_FORCES], "N"),
    **{f"{part}_{end}": "N" for part in PARTS for end in ("max", "min")},
    "unit_weight": "N/m^3",
    "line_load": "N/m",
}
BRIDGE = ["loading", "layout", "stressing", "prestress"]
_RULES = ("", "is800_check", "is800_size")
_ROUND_OFF = 1e-9  # of the largest force in the truss
_SLACK = 1e-3  # of the same: a compression in a tendon that is too small to matter
_PASSES = 200


def prepare(context: Context) -> dict[str, pd.DataFrame]:
    """The joints and the influence lines of each layout, and the joints' displacements under each kind of load."""
    tables: dict[str, list[pd.DataFrame]] = {"joints": [], "influence_lines": [], "displacements": []}
    available = {"given": "loads" in context.tables, "irc": context.options.roadway is not None}
    for name in context.share(layouts(context)):
        layout = build(context, name)
        model, truss = layout.model, layout.model.truss
        joints = pd.DataFrame({"layout": name, "joint": truss.joints, "x": truss.points[:, 0], "y": truss.points[:, 1]})
        tables["joints"].append(joints.assign(supported=truss.held.any(axis=1)))
        deck = deck_joints(layout, context.options.roadway)
        lines = joints.iloc[deck].merge(layout.parts[["member"]], how="cross")
        tables["influence_lines"].append(lines.assign(ordinate=model.influence_lines(list(deck)).forces.ravel()))
        moved = {"1 MN of prestress": model.jacked(np.zeros(truss.points.shape), 1e6).displacements}
        for loading in filter(available.get, LOADINGS):
            loaded = load(context, layout, loading)
            moved["given loads" if loading == "given" else "dead load"] = (
                loaded.dead.displacements + loaded.given.displacements
            )
        tables["displacements"] += [joints.assign(load=load, dx=u[:, 0], dy=u[:, 1]) for load, u in moved.items()]
    return {name: pd.concat(frames, ignore_index=True) for name, frames in tables.items() if frames}


def _bridges(cases: pd.DataFrame, context: Context) -> pd.DataFrame:
    loading = "irc" if context.options.roadway else "given"
    defaults = {"layout": BARE, "loading": loading, "stressing": "prestress", "prestress": 0.0}
    cases = cases.assign(
        **{key: cases[key].fillna(value) if key in cases else value for key, value in defaults.items()}
    )
    cases["layout"] = cases["layout"].astype(str)
    for column, known in (("layout", layouts(context)), ("loading", LOADINGS), ("stressing", ["prestress", "final"])):
        for word in cases[column].unique():
            if word not in known:
                raise InputError(f"There is no {column} '{word}'.", suggest(word, known), key=("cases",))
    cases["prestress"] = pd.to_numeric(cases["prestress"], errors="coerce").astype(float)
    if not (cases["prestress"] >= 0).all():
        raise InputError("A prestress is not a force of zero or more.", "A tendon can only pull.", key=("cases",))
    return cases


def cases(cases: pd.DataFrame, context: Context) -> pd.DataFrame:
    """A row for each member of each bridge. Bridges that differ only in a prestress that they do not use are one."""
    bridges = _bridges(cases, context)
    parts = []
    for name in bridges["layout"].unique():
        layout = build(context, name)
        parts.append(layout.parts.assign(layout=name))
        own = bridges["layout"] == name
        if not layout.model.tendons:
            bridges.loc[own, "prestress"] = 0.0
            continue
        final = own & (bridges["stressing"] == "final")
        for loading in bridges.loc[final, "loading"].unique():
            implied = stated_prestress(context, name, layout, load(context, layout, loading))
            bridges.loc[final & (bridges["loading"] == loading), "prestress"] = implied.mean()
    members = pd.concat(parts)
    if misplaced := list(bridges.columns.intersection(members.columns).drop("layout")):
        mend = "Give it in the table `sections`, or name the column otherwise."
        raise InputError(
            f"The column '{misplaced[0]}' belongs to a member, not to a whole bridge.", mend, key=("cases",)
        )
    return bridges.drop_duplicates().merge(members, on="layout")


def _forces(layout: Layout, loaded: Loaded, prestress: Values) -> pd.DataFrame:
    """The parts with their nominal forces. `force` is the extreme of greater magnitude."""
    jacked = layout.model.jacked(np.zeros(layout.model.truss.points.shape), prestress)
    effects = np.array([loaded.dead.forces, jacked.forces, loaded.greatest, loaded.least])
    effects = np.vstack([effects, effects[0] + effects[1] + effects[2:]])
    effects[np.abs(effects) <= _ROUND_OFF * np.abs(effects).max()] = 0.0
    greatest, least = effects[4:]
    force = np.where(greatest >= -least, greatest, least)
    moved = loaded.dead.displacements + loaded.given.displacements + jacked.displacements
    apart: dict[str, Array] = {}
    for part, extremes in loaded.parts.items():
        apart |= {f"{part}_max": extremes.greatest, f"{part}_min": extremes.least}
    return layout.parts.assign(
        **apart,
        **dict(zip(_FORCES, [*effects, force], strict=True)),
        sense=np.array(["compression", "unloaded", "tension"])[1 + np.sign(force).astype(int)],
        deflection=-moved[np.abs(moved[:, 1]).argmax(), 1],
    )


def _analyse(context: Context, bridge: pd.Series, layout: Layout, loaded: Loaded) -> pd.DataFrame:
    prestress = bridge["prestress"]
    if bridge["stressing"] == "final":
        prestress = stated_prestress(context, bridge["layout"], layout, loaded)
    parts = _forces(layout, loaded, prestress)
    slack = parts[(parts["kind"] == "tendon") & (parts["force_min"] < -_SLACK * parts["force"].abs().max())]
    if len(slack):
        raise InputError(
            f"The tendon along '{slack['path'].iloc[0]}' of the layout '{bridge['layout']}' goes slack, "
            "and the analysis holds only while it is taut.",
            f"Stress it by at least {np.ceil(-slack['force_min'].iloc[0] / 1e3):,.0f} kN more.",
            key=("cases",),
        )
    return parts


def _size(
    context: Context, code: DesignCode, bridge: pd.Series, layout: Layout, members: Array, factors: Named[Array]
) -> pd.DataFrame:
    """Resize those members until the weight and stiffness in the analysis are those of the sizes that it gives."""
    minimum = code.options.get("minimum_area")
    if not isinstance(minimum, int | float) or not 0 < minimum < 1:
        key = ("codes", code.name, "options")
        raise InputError("Sizing needs a `minimum_area` above zero.", "Give one, such as 2000 mm^2.", key=key)
    for _ in range(_PASSES):
        parts = _analyse(context, bridge, layout, load(context, layout, bridge["loading"])).iloc[members]
        parts = parts.assign(**check(parts, factors, widen=True))
        bars = parts["kind"] == "bar"
        area = parts["area"].mask(bars, np.maximum(parts["required_area"], minimum))
        if np.allclose(area, parts["area"], rtol=1e-7, atol=0):
            governing = parts["check"].mask(bars & (parts["required_area"] < minimum), "minimum area")
            return parts.assign(area=area, check=governing)
        if area.max() > 10:
            break
        resized = layout.parts.copy()
        resized.loc[members, "area"] = area
        rigidity = (resized["area"] * resized["modulus"]).to_numpy()[: len(layout.model.truss.members)]
        model = replace(layout.model, truss=replace(layout.model.truss, rigidity=rigidity))
        layout = replace(layout, parts=resized, model=model)
    raise InputError(
        f"The sizes of the layout '{bridge['layout']}' do not settle.",
        "Check that the truss can carry its own weight, or check given sections with `rules: is800_check`.",
        key=("codes", code.name),
    )


def design(cases: pd.DataFrame, code: DesignCode, context: Context) -> pd.DataFrame:
    """The nominal forces. `is800_check` adds the checks of the given sections, and `is800_size` resizes them."""
    if code.rules not in _RULES:
        key = ("codes", code.name, "rules")
        raise InputError(f"A truss has no rules '{code.rules}'.", suggest(code.rules, _RULES[1:]), key=key)
    analysed: dict[tuple[str, str], tuple[Layout, Loaded]] = {}
    designs = []
    # Rows that differ in a column of the user's own repeat a bridge; each repeat is designed apart.
    repeat = cases.groupby([*BRIDGE, "member"]).cumcount().rename("repeat")
    for rows in cases.groupby([*BRIDGE, repeat], sort=False).indices.values():
        bridge = cases.iloc[rows[0]]
        name, loading = bridge["layout"], bridge["loading"]
        if (name, loading) not in analysed:
            layout = build(context, name)
            analysed[name, loading] = layout, load(context, layout, loading)
        layout, loaded = analysed[name, loading]
        members = positions(cases["member"].iloc[rows], list(layout.parts["member"]), "members", "member")
        own = {factor: np.asarray(values)[rows] for factor, values in code.factors.items()}
        factors = Named(own, "codes", code.name, "factors")
        if code.rules == "is800_size":
            parts = _size(context, code, bridge, layout, members, factors)
        else:
            parts = _analyse(context, bridge, layout, loaded).iloc[members]
            parts = parts.assign(**check(parts, factors)) if code.rules else parts
        designs.append(parts.set_axis(rows))
    result = pd.concat(designs).sort_index().set_axis(cases.index)
    if code.rules:
        result["utilisation"] = result["required_area"] / result["area"]
    return result
