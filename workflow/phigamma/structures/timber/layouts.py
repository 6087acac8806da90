"""Wood bridges as users list them: the columns of a layout, checked and joined to the tables of materials."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from phigamma.codes.wood_factors import FORMS
from phigamma.errors import Faults, InputError, suggest
from phigamma.foundation.arrays import Array
from phigamma.structures.contract import Context, require

Key = tuple[str, ...]

FRAMINGS = ("stringers", "floor_beams", "slab")
DECKS = ("plank", "nail", "spike", "stress", "glulam")
PANELS = ("interconnected", "separate")
DIMENSIONS = ("span", "spacing", "girder_spacing")
SECTIONS = ("deck_thickness", "plank_width", "beam_width", "beam_depth", "girder_width", "girder_depth")
PLATE_RATIOS = ("across", "in_plane_shear", "along_shear", "rolling_shear", "poisson")
LONGEST = 60.0  # m; nothing in a wood bridge is longer, so a larger figure is in another unit
LEAST_SPACING = 0.15  # m


class Options(BaseModel):
    """What all the bridges of a study have in common, in SI."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    width: float = Field(ge=6.2, le=20, description="The roadway, of two lanes or more.")
    unit_weight: float = Field(ge=2e3, le=15e3, description="Of the wood, in N/m^3.")
    surfacing: float = Field(0.0, ge=0, description="The wearing surface's weight, in Pa.")
    panel_width: float = Field(ge=0.3, le=5, description="Of deck panels that are not interconnected.")
    lamination: float = Field(ge=0.01, le=0.25, description="The width over which a deck's stress is averaged.")
    tyre_load: float = Field(ge=5e3, le=120e3, description="The load on one tyre, for its contact length.")
    tyre_pressure: float = Field(ge=0.7e6, le=1.5e6, description="Its inflation pressure.")
    tyre_width: float = Field(ge=0.1, le=0.6, description="Its contact width.")
    wheel_width: float = Field(ge=0.1, le=1.0, description="Across both tyres of a wheel.")
    refinement: float = Field(1.0, ge=0.5, le=4, description="Divides the size of the finite elements.")


@dataclass(frozen=True)
class Layouts:
    """One array a column, for the code rules. `spacing` is that of the beams under the deck."""

    framing: Array
    deck: Array
    panels: Array
    deck_form: Array
    deck_bending: Array
    deck_thickness: Array
    plank_width: Array
    beam_form: Array
    beam_bending: Array
    beam_width: Array
    beam_depth: Array
    span: Array
    spacing: Array
    girder_spacing: Array
    deck_modulus: Array
    beam_modulus: Array
    beam_shear: Array

    @classmethod
    def of(cls, frame: pd.DataFrame, context: Context, bending: str = "bending") -> "Layouts":
        """`bending` names the column of the grades that holds the code's tabulated stress.

        The stress in shear is in the column that is named likewise, and is NaN where there is none.
        """
        grades = grade_table(context, bending)
        shear = grades.reindex(columns=[bending.replace("bending", "shear")]).iloc[:, 0]
        columns = {"form": grades["form"], "bending": grades[bending], "modulus": grades["modulus"], "shear": shear}
        for part in ("deck", "beam"):
            frame = frame.assign(**{f"{part}_{key}": frame[f"{part}_grade"].map(of) for key, of in columns.items()})
        text = ("framing", "deck", "panels", "deck_form", "beam_form")
        return cls(*(np.array(frame[f.name].tolist(), str if f.name in text else float) for f in fields(cls)))

    @property
    def joined(self) -> Array:
        """Whether the deck's panels are interconnected."""
        return self.panels == "interconnected"

    @property
    def transverse(self) -> Array:
        """Whether the deck spans across stringers."""
        return self.framing == "stringers"

    @property
    def slab(self) -> Array:
        """Whether the deck alone spans the bridge."""
        return self.framing == "slab"

    @property
    def beam_span(self) -> Array:
        """The span of a stringer, or of a floor beam between its girders."""
        return np.where(self.transverse, self.span, self.girder_spacing)


def _keyed(context: Context, name: str, key: str, numbers: tuple[str, ...]) -> pd.DataFrame:
    table, place = context.tables[name], ("structure", "tables", name)
    require(table, (key, *numbers), *place)
    if table[key].duplicated().any():
        raise InputError(f"'{table[key][table[key].duplicated()].iloc[0]}' has two rows.", "Keep one.", key=place)
    for column in numbers:
        if not (pd.to_numeric(table[column], errors="coerce") > 0).all():
            raise InputError(f"'{column}' is not a positive number in every row.", "Fill it in.", key=place)
    return table.set_index(key)


def grade_table(context: Context, bending: str = "bending") -> pd.DataFrame:
    """The checked table of grades, with the strength in the column `bending`."""
    grades = _keyed(context, "grades", "grade", (bending, "modulus", "shear_ratio"))
    place = ("structure", "tables", "grades")
    require(grades, ["form"], *place)
    if unknown := sorted(set(map(str, grades["form"])) - set(FORMS)):
        raise InputError(f"Unknown form '{unknown[0]}'.", suggest(unknown[0], FORMS), key=place)
    stresses = grades.filter([bending, "shear", "shear_current"]).apply(pd.to_numeric, errors="coerce")
    if small := list(stresses.columns[(stresses < 1e5).any()]):
        mend = f"Head it with its unit: {small[0]} [psi]."
        raise InputError(f"'{small[0]}' is too small to be in Pa.", mend, key=place)
    return grades.assign(**stresses)


def plate_table(context: Context) -> pd.DataFrame:
    """The checked table of each kind of deck's elastic constants."""
    plates = _keyed(context, "plates", "deck", PLATE_RATIOS)
    if (plates[list(PLATE_RATIOS)] >= 1).any(axis=None):
        mend = "Give each as a ratio to the modulus along the grain."
        raise InputError("An elastic constant is 1 or more.", mend, key=("structure", "tables", "plates"))
    return plates


def refuse(frame: pd.DataFrame, bad: pd.Series | Array, message: str, mend: str, key: Key = ("cases",)) -> None:
    """Raise for the first bad row. The message may name its columns in braces."""
    if np.any(bad):
        row = frame[np.asarray(bad)].iloc[0]
        raise InputError(f"Bridge '{row['bridge']}': {message.format(**row)}", mend, key=key)


def with_lengths(frame: pd.DataFrame, columns: tuple[str, ...], key: Key) -> pd.DataFrame:
    """The table with these columns as numbers, empty where it lacks them."""
    frame = frame.copy()
    for column in columns:
        typed = frame[column] if column in frame else pd.Series(np.nan, frame.index)
        frame[column] = pd.to_numeric(typed, errors="coerce").astype(float)
        wrong = typed.notna() & ~frame[column].between(0.01, LONGEST)
        mend = f"Give 0.01 to {LONGEST:g} m, or head the column with its unit: {column} [mm]."
        refuse(frame, wrong, f"'{column}' is not the length of anything in a wood bridge.", mend, key)
    return frame


def checked(frame: pd.DataFrame, context: Context, key: Key) -> pd.DataFrame:
    """The layouts with every column that they may omit, and with `family` and `joints`, which select the formulas."""
    require(frame, ("bridge", "framing", "deck", "deck_grade", "deck_thickness"), *key)
    absent = {name: None for name in ("panels", "beam_grade", "girder_grade") if name not in frame}
    frame = with_lengths(frame.assign(**absent), (*SECTIONS, *DIMENSIONS), key)
    grades, plates = grade_table(context), plate_table(context)
    every = pd.Series(True, frame.index)
    plank, slab, floor = frame["deck"] == "plank", frame["framing"] == "slab", frame["framing"] == "floor_beams"
    faults = Faults()
    for column, rows, known in (
        ("framing", every, FRAMINGS),
        ("deck", every, [deck for deck in DECKS if deck in plates.index]),
        ("panels", ~plank, PANELS),
        ("deck_grade", every, grades.index),
        ("beam_grade", ~slab, grades.index),
        ("girder_grade", floor, grades.index),
    ):
        with faults.collect():
            refuse(frame, rows & frame[column].isna(), f"'{column}' is empty.", suggest("", known), key)
            if (bad := rows & ~frame[column].isin(known)).any():
                refuse(frame, bad, f"unknown {column} '{{{column}}}'.", suggest(frame[column][bad].iloc[0], known), key)
    for column, rows in zip(SECTIONS, (every, plank, ~slab, ~slab, floor, floor), strict=True):
        with faults.collect():
            refuse(frame, rows & frame[column].isna(), f"'{column}' is empty.", "Give the dressed size.", key)
            refuse(frame, frame[column] > 3, f"'{column}' is over 3 m.", f"Give its unit: {column} [in].", key)
    faults.raise_any()
    refuse(frame, plank & slab, "planks cannot be a deck bridge.", "Choose a laminated deck.", key)
    separate = (frame["deck"] == "stress") & (frame["panels"] == "separate")
    refuse(frame, separate, "a stress-laminated deck is one plate.", "Write `interconnected`.", key)
    form = frame["deck_grade"].map(grades["form"])
    mismatched = (frame["deck"] == "glulam") != (form == "glulam_deck")
    mend = "Glulam decks, and only they, take a grade of the form `glulam_deck`."
    refuse(frame, mismatched, "a {deck} deck cannot be of the grade '{deck_grade}'.", mend, key)
    glulam = frame["beam_grade"].map(grades["form"]) == "glulam"
    family = np.select([slab, floor, glulam], ["deck bridge", "floor beams", "glulam stringers"], "sawn stringers")
    return frame.assign(family=family, joints=frame["panels"].mask(plank, "planks"))


def require_geometry(frame: pd.DataFrame, width: float, key: Key) -> None:
    """Refuse a bridge whose dimensions are not all known, or that has no interior member to read."""
    slab, floor = frame["framing"] == "slab", frame["framing"] == "floor_beams"
    for column, rows in zip(DIMENSIONS, (True, ~slab, floor), strict=True):
        refuse(frame, rows & frame[column].isna(), f"'{column}' is empty.", "Give it.", key)
    refuse(frame, frame["span"] < 0.6, "its span of {span:.2f} m is too short.", "Choose a larger section.", key)
    crowded = ~slab & (frame["spacing"] < np.maximum(frame["beam_width"], LEAST_SPACING))
    refuse(frame, crowded, "its beams are only {spacing:.2f} m apart.", "Choose a thicker deck or wider spacing.", key)
    sparse = ~slab & (frame["spacing"] > np.where(floor, frame["span"], width) / 2 + 1e-9)
    mend = "Set a `spacing_limit`, or a closer spacing."
    refuse(frame, sparse, "at {spacing:.2f} m apart, its beams leave no interior bay.", mend, key)
    odd = floor & ~frame["girder_spacing"].between(0.3, width - 0.1)
    refuse(frame, odd, "its girders are {girder_spacing:.2f} m apart.", "Choose another floor beam.", key)
