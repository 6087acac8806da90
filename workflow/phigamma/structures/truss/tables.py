"""From a study's tables to a truss with its tendons: one for each layout."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from phigamma.analysis.tendons import PostTensioned, Tendon
from phigamma.analysis.truss import Truss
from phigamma.analysis.truss_shapes import pratt
from phigamma.codes import is800
from phigamma.errors import InputError, suggest, under
from phigamma.foundation.arrays import Array
from phigamma.structures.contract import Context, require

BARE = "none"  # the layout that adds nothing
MOST_JOINTS = 1000  # the matrices are dense
_SUPPORTS = {"pin": (True, True), "roller": (False, True), "side roller": (True, False)}
_SECTION = ["area", "radius", "modulus", "fy", "fu", "unit_weight", "net_share", "effective_length"]
_DEFAULTS = {"modulus": is800.MODULUS, "unit_weight": 78.5e3, "net_share": 1.0, "effective_length": 1.0, "curve": "c"}


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)


class Pratt(_Strict):
    """Generates the joints, members and supports. Tables of those names add to them."""

    panels: int = Field(ge=2, le=MOST_JOINTS // 2)
    panel_length: float = Field(gt=0)
    height: float = Field(gt=0, le=100)


class RoadwayOptions(_Strict):
    """A deck centred between two like trusses, with a footway outside each kerb."""

    joints: list[str] = Field([], description="Those that carry the deck; by default all at the first support's level.")
    truss_spacing: float = Field(gt=0, le=60)
    carriageway: float = Field(ge=2.6)
    footway: float = Field(0.0, ge=0, le=10, description="The width of each.")
    footway_load: float = Field(3922.66, ge=3000, description="P' of IRC:6, 206.1; by default 400 kgf/m2.")
    class_70r: bool | None = Field(None, description="Whether Class 70R is applied beside Class A.")


class Options(_Strict):
    """The keys of `structure.options`."""

    pratt: Pratt | None = None
    roadway: RoadwayOptions | None = None


@dataclass(frozen=True)
class Layout:
    """`parts` has a row for each member and then for each length of tendon, in the order of the model's forces."""

    model: PostTensioned
    parts: pd.DataFrame
    first_support: int


def fault(table: str, message: str, mend: str) -> InputError:
    """An error at one of the structure's tables."""
    return InputError(message, mend, key=("structure", "tables", table))


def _names(column: pd.Series) -> pd.Series:
    """As text, so that joint 3 is the same in a column that has blanks and was read as 3.0."""

    def text(cell: object) -> str:
        if pd.isna(cell):
            return ""
        return f"{cell:.15g}" if isinstance(cell, float) else str(cell)

    return column.map(text)


def table(context: Context, name: str, columns: Sequence[str], layout: str = BARE) -> pd.DataFrame:
    """The generated rows and the study's own, less those of other layouts. It may be empty."""
    shape = context.options.pratt if name in ("joints", "members", "supports") else None
    generated = pratt(shape.panels, shape.panel_length, shape.height) if shape else {}
    frames = [source[name] for source in (generated, context.tables) if name in source]
    for frame in frames:
        require(frame, columns, "structure", "tables", name)
    rows = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=list(columns))
    for column in rows.columns.intersection(["joint", "member", "start", "end", "section", "layout", "path", "tendon"]):
        rows[column] = _names(rows[column])
    return rows[rows["layout"].isin(["", layout])].reset_index(drop=True) if "layout" in rows else rows


def numbers(rows: pd.DataFrame, column: str, name: str, label: str, *, positive: bool = False) -> Array:
    """A column of the table `name` that must be full. `label` is the column that names its rows."""
    values = pd.to_numeric(rows[column], errors="coerce").to_numpy(float)
    wrong = ~np.isfinite(values) | (positive & (values <= 0))
    if wrong.any():
        message = f"'{rows[label].iloc[wrong.argmax()]}' has no valid {column}."
        raise fault(name, message, f"Give a number{' above zero' if positive else ''}.")
    return values


def positions(names: Iterable[str], known: Sequence[str], name: str, kind: str = "joint") -> Array:
    """Where each name, as used in the table `name`, stands among the known ones."""
    index = {word: at for at, word in enumerate(known)}
    found = []
    for word in names:
        if word not in index:
            raise fault(name, f"There is no {kind} '{word}'.", suggest(word, known))
        found.append(index[word])
    return np.array(found, int)


def _unique(names: pd.Series, name: str) -> tuple[str, ...]:
    if names.empty:
        raise fault(name, f"The truss has no {name}.", "Give this table, or the option `pratt`.")
    if (names == "").any():
        raise fault(name, "A row has no name.", f"Fill in the column `{names.name}`.")
    if names.duplicated().any():
        raise fault(name, f"'{names[names.duplicated()].iloc[0]}' appears twice.", "Give each row its own name.")
    return tuple(names)


def _sections(context: Context, names: pd.Series, used_by: str) -> pd.DataFrame:
    rows = table(context, "sections", ["section", "area", "radius", "fy", "fu"])
    known = _unique(rows["section"], "sections")
    rows = rows.assign(**{key: rows[key].fillna(value) if key in rows else value for key, value in _DEFAULTS.items()})
    for column in _SECTION:
        rows[column] = numbers(rows, column, "sections", "section", positive=column != "unit_weight")
    for section in rows.to_dict("records"):
        if not (1e7 <= section["fy"] <= section["fu"] < section["modulus"] / 10 and section["area"] < 10):
            mend = "Put units in the headers, such as `fy [MPa]` and `area [mm^2]`, and keep fy at or below fu."
            raise fault("sections", f"The area, fy, fu and modulus of '{section['section']}' are not a steel's.", mend)
        if section["net_share"] > 1 or section["unit_weight"] < 0:
            mend = "Give net_share as net area over gross area, and a unit_weight of zero or more."
            raise fault("sections", f"The net_share or unit_weight of '{section['section']}' is impossible.", mend)
    curves = positions(rows["curve"].astype(str).str.lower(), list(is800.IMPERFECTION), "sections", "buckling curve")
    rows["imperfection"] = np.array(list(is800.IMPERFECTION.values()))[curves]
    chosen = rows.iloc[positions(names, known, used_by, "section")]
    return chosen[["section", *_SECTION, "imperfection"]].reset_index(drop=True)


def layouts(context: Context) -> list[str]:
    """Every layout that a table mentions, after the bare one."""
    named = (_names(rows["layout"]) for rows in context.tables.values() if "layout" in rows)
    return list(dict.fromkeys([BARE, *(name for names in named for name in names if name)]))


def _tendons(context: Context, layout: str, truss: Truss) -> list[tuple[Tendon, pd.Series]]:
    rows = table(context, "tendons", ["layout", "path", "bends", "section"], layout)
    anchored = positions(rows["bends"].fillna("sliding"), ["sliding", "anchored"], "tendons", "kind of bend")
    lengths = []
    for at, (_, section) in enumerate(_sections(context, rows["section"], "tendons").iterrows()):
        path = positions(re.findall(r"[^\s,;]+", rows["path"][at]), truss.joints, "tendons")
        tendon = Tendon(tuple(path), section["modulus"] * section["area"], section["unit_weight"] * section["area"])
        if len(path) < 2 or not truss.lengths(tendon.segments).all():
            raise fault("tendons", f"The path '{rows['path'][at]}' goes nowhere.", "List two or more joints in turn.")
        lengths += [(length, section) for length in (tendon.anchored() if anchored[at] else [tendon])]
    return lengths


def build(context: Context, layout: str) -> Layout:
    """One layout's truss and tendons, from the study's tables."""
    joints = table(context, "joints", ["joint", "x", "y"], layout)
    members = table(context, "members", ["member", "start", "end", "section"], layout)
    supports = table(context, "supports", ["joint", "support"], layout)
    names = _unique(joints["joint"], "joints")
    if len(names) > MOST_JOINTS:
        raise fault("joints", f"The truss has {len(names):,} joints.", f"Keep to {MOST_JOINTS:,}.")
    supported = positions(_unique(supports["joint"], "supports"), names, "supports")
    held = np.zeros((len(names), 2), bool)
    held[supported] = np.array(list(_SUPPORTS.values()))[
        positions(supports["support"], list(_SUPPORTS), "supports", "kind of support")
    ]
    sections = _sections(context, members["section"], "members")
    truss = Truss(
        names,
        np.column_stack([numbers(joints, axis, "joints", "joint") for axis in "xy"]),
        _unique(members["member"], "members"),
        np.column_stack([positions(members[end], names, "members") for end in ("start", "end")]),
        (sections["modulus"] * sections["area"]).to_numpy(),
        held,
    )
    with under("structure", "tables", "members"):
        truss.displacements(np.zeros(held.shape))
    tendons = _tendons(context, layout, truss)
    model = PostTensioned(truss, [tendon for tendon, _ in tendons])
    paths = [" ".join(names[at] for at in path) for path in [*truss.ends, *(tendon.path for tendon in model.tendons)]]
    parts = pd.DataFrame(
        {
            "member": [*truss.members, *(f"tendon {number + 1}" for number in range(len(tendons)))],
            "kind": ["bar"] * len(members) + ["tendon"] * len(tendons),
            "path": paths,
            "length": np.concatenate([truss.lengths(truss.ends), model.lengths]),
        }
    )
    _unique(parts["member"], "members")
    properties = pd.DataFrame([*sections.to_dict("records"), *(section.to_dict() for _, section in tendons)])
    return Layout(model, parts.join(properties), int(supported[0]))
