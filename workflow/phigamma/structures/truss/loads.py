"""What the loads do to one layout of a truss.

Tendons are stressed with the dead load in place, so that load acts on the members alone. All other loads come
afterwards, and members and tendons share them by stiffness.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from phigamma.analysis.tendons import Response
from phigamma.errors import InputError
from phigamma.foundation.arrays import Array
from phigamma.structures.contract import Context
from phigamma.structures.truss.tables import Layout, RoadwayOptions, fault, numbers, positions, table
from phigamma.structures.truss.traffic import Extremes, line_load_on_truss, traffic, trains_on_truss

__all__ = [
    "LOADINGS",
    "Loaded",
    "deck_joints",
    "deck_weight",
    "line_load_on_truss",
    "load",
    "stated_prestress",
    "trains_on_truss",
]

LOADINGS = ("given", "irc")
_ROADWAY = ("structure", "options", "roadway")


@dataclass(frozen=True)
class Loaded:
    """The responses to dead load and to the given loads, and the extremes of the forces from all imposed load.

    Under traffic, `parts` has the extremes of the loads that a limit state may want apart.
    """

    dead: Response
    given: Response
    greatest: Array
    least: Array
    parts: Mapping[str, Extremes] = field(default_factory=dict)


def deck_joints(layout: Layout, roadway: RoadwayOptions | None) -> Array:
    """The joints that carry the deck, from the left."""
    truss = layout.model.truss
    if roadway and roadway.joints:
        for name in roadway.joints:
            if name not in truss.joints:
                raise InputError(f"There is no joint '{name}'.", "List joints of the truss.", key=(*_ROADWAY, "joints"))
        joints = np.array([truss.joints.index(name) for name in roadway.joints])
    else:
        joints = np.flatnonzero(np.isclose(truss.points[:, 1], truss.points[layout.first_support, 1]))
    joints = joints[np.argsort(truss.points[joints, 0])]
    if roadway and (len(joints) < 2 or not np.diff(truss.points[joints, 0]).all()):
        raise InputError(
            "The deck needs two or more joints, each at its own x.", "List them as `joints`.", key=_ROADWAY
        )
    return joints


def deck_weight(context: Context) -> float:
    """On one of the two trusses, in N/m. An item is a slab (width, thickness, unit_weight), a line_load, or both."""
    rows = table(context, "deck", ["item"])
    if rows.empty:
        raise fault("deck", "The loading `irc` needs the weight of the deck.", "Give this table.")
    columns = ["width", "thickness", "unit_weight", "line_load"]
    rows = rows.reindex(columns=["item", *columns])
    slabs, lines = rows.dropna(subset=columns[:3], how="all"), rows.dropna(subset="line_load")
    blank = rows.index.difference(slabs.index).difference(lines.index)
    if len(blank):
        mend = "Give width, thickness and unit_weight, or line_load."
        raise fault("deck", f"'{rows['item'][blank[0]]}' has no weight.", mend)
    slab = np.prod([numbers(slabs, column, "deck", "item", positive=True) for column in columns[:3]], axis=0)
    return float(slab.sum() + numbers(lines, "line_load", "deck", "item", positive=True).sum()) / 2


def _given_loads(context: Context, layout: Layout) -> Array:
    rows = table(context, "loads", ["joint"])
    if rows.empty or rows.columns.intersection(["right", "down"]).empty:
        raise fault(
            "loads", "The loading `given` has no loads.", "Give this table, with `joint` and `down` or `right`."
        )
    rows = rows.reindex(columns=["joint", "right", "down"]).fillna({"right": 0.0, "down": 0.0})
    truss = layout.model.truss
    loads = np.zeros(truss.points.shape)
    forces = np.column_stack([numbers(rows, "right", "loads", "joint"), -numbers(rows, "down", "loads", "joint")])
    np.add.at(loads, positions(rows["joint"], truss.joints, "loads"), forces)
    return loads


def load(context: Context, layout: Layout, loading: str) -> Loaded:
    """`given` is the table of joint loads, which stands for all weight but the tendons'. `irc` is deck and traffic."""
    model, truss = layout.model, layout.model.truss
    dead = model.tendon_weight()
    if loading == "given":
        given = model.loaded(_given_loads(context, layout))
        return Loaded(model.jacked(dead, 0.0), given, given.forces, given.forces)
    roadway = context.options.roadway
    if roadway is None:
        raise InputError("The loading `irc` needs a roadway.", "Give its truss_spacing and carriageway.", key=_ROADWAY)
    joints = deck_joints(layout, roadway)
    bars = layout.parts.iloc[: len(truss.members)]
    dead += truss.weight(truss.ends, (bars["unit_weight"] * bars["area"]).to_numpy())
    stations = truss.points[joints, 0]
    edges = np.concatenate([stations[:1], (stations[:-1] + stations[1:]) / 2, stations[-1:]])
    dead[joints, 1] -= deck_weight(context) * np.diff(edges)
    (greatest, least), parts = traffic(layout, roadway, joints)
    return Loaded(model.jacked(dead, 0.0), model.loaded(np.zeros_like(dead)), greatest, least, parts)


def stated_prestress(context: Context, name: str, layout: Layout, loaded: Loaded) -> Array:
    """The prestress of each length of tendon that leaves it at its stated force under the dead and given loads."""
    tendons = layout.parts[layout.parts["kind"] == "tendon"]
    rows = table(context, "final_forces", ["layout", "path", "force"], name)
    stated = pd.Series(
        numbers(rows, "force", "final_forces", "path"), [" ".join(path.split()) for path in rows["path"]]
    )
    for path in tendons["path"]:
        if (stated.index == path).sum() != 1:
            message = f"The tendon along '{path}' of the layout '{name}' needs one final force."
            raise fault("final_forces", message, "Give it one row, with that path.")
    return stated[list(tendons["path"])].to_numpy() - loaded.given.forces[tendons.index]
