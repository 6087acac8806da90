"""The keys of a study that say what is designed, and to which codes."""

import math
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator, model_validator

from phigamma.expressions.parser import parse
from phigamma.foundation.key_dimensions import COLUMN, MODULE, PURE, SIZE
from phigamma.foundation.limits import CASES
from phigamma.readers.units import quantity
from phigamma.schema.values import Cell, Factor, File, Formula, Strict, Symbol, TableFile, listed, short_for


class Range(Strict):
    """Evenly spaced values of a grid column."""

    start: float | str = Field(
        json_schema_extra=COLUMN,
        description="The first value: a number, a quantity, or an expression of the other columns.",
    )
    stop: float | str = Field(json_schema_extra=COLUMN, description="The last value.")
    count: int = Field(ge=2, json_schema_extra=PURE, description="How many values.")

    @property
    def reads_columns(self) -> bool:
        """Whether an end is an expression, and so may differ from case to case."""
        return any(isinstance(end, str) and not quantity(end) for end in (self.start, self.stop))


def _axis(value: Any) -> Any:
    return Range.model_validate(value) if isinstance(value, dict) else listed(value)


def _no_weight(value: Any) -> Any:
    return "1" if value is False or (isinstance(value, str) and value.strip().casefold() == "none") else value


class Cases(Strict):
    """The portfolio of designs. With more than one of `rows`, `table` and `grid`, every combination is a case."""

    rows: list[dict[str, Cell]] = Field([], json_schema_extra=COLUMN, description="Cases written out.")
    table: TableFile | None = Field(None, description="Cases in a file, one a row.")
    grid: dict[str, Annotated[Annotated[list[Cell], Field(min_length=1)] | Range, BeforeValidator(_axis)]] = Field(
        {},
        json_schema_extra=COLUMN,
        description="Values of each column; every combination is a case, the last column changing fastest.",
    )
    columns: dict[Symbol, float | str] = Field(
        {},
        json_schema_extra=COLUMN,
        description="Further columns, in order: a number, a quantity, or an expression of earlier columns.",
    )
    where: Formula | None = Field(None, description="Keep only the cases for which this holds.")
    weight: Annotated[Formula | None, BeforeValidator(_no_weight, json_schema_input_type=str | bool | None)] = Field(
        None,
        description="How common each case is: a column or an expression, or `none` for all alike. By default, the "
        "column `weight` if there is one.",
    )

    @property
    def listed_count(self) -> int:
        """The number of cases, before `table` multiplies them."""
        axes = (axis.count if isinstance(axis, Range) else len(axis) for axis in self.grid.values())
        return max(len(self.rows), 1) * math.prod(axes)

    @model_validator(mode="after")
    def _bounded(self) -> "Cases":
        if not (self.rows or self.table or self.grid):
            raise ValueError("There are no cases. Give `rows`, `table` or `grid`.")
        if self.listed_count > CASES:
            raise ValueError(f"The grid has {self.listed_count:,} cases; the limit is {CASES:,}. Use fewer values.")
        return self


class Structure(Strict):
    """A module that sizes members and computes load effects. A bare name is short for `{module: name}`."""

    module: str = Field(description="A bundled structure, or the path of your own `.py` file.")
    options: dict[str, Any] = Field(
        {}, json_schema_extra=MODULE, description="Settings that the module reads; quantities reach it in SI."
    )
    tables: dict[str, TableFile] = Field({}, description="Tables that the module reads, by name.")
    files: dict[str, str] = Field({}, description="Other files that the module reads or imports, by name.")


def _named_checks(value: Any) -> Any:
    return value if isinstance(value, dict) else {str(i + 1): check for i, check in enumerate(listed(value))}


def _inequalities(checks: dict[str, str]) -> dict[str, str]:
    for text in checks.values():
        if parse(text).op not in ("<", "<=", ">", ">="):
            raise ValueError(f"`{text}` is not one inequality. Write a check as `resistance >= load`.")
    return checks


Checks = Annotated[
    dict[str, Formula], BeforeValidator(_named_checks, json_schema_input_type=str | list[str] | dict[str, str])
]


class Format(Strict):
    """What a code and a calibration both may state."""

    title: str = Field("", description="The name shown in the report.")
    source: str = Field("", description="Where the rules come from.")
    factors: dict[Symbol, Factor] = Field(
        {}, json_schema_extra=PURE, description="The value of each factor in the checks."
    )
    checks: Checks = Field({}, description="Inequalities that must all hold, as a list or by name.")
    where: Formula | None = Field(None, description="Apply only to the cases for which this holds.")

    _check = field_validator("checks")(_inequalities)


class Catalogue(Strict):
    """The sizes that can be bought. A list is short for `{sizes: list}`, and a file for `{table: file}`."""

    sizes: list[float | str] = Field([], json_schema_extra=SIZE, description="The sizes.")
    table: TableFile | None = Field(
        None,
        description="A file with a column named as the code's size. Its other columns can be used like the cases'.",
    )
    lightest: str | None = Field(
        None,
        description="The column that a design keeps least. By default the mass or weight, or else the size.",
    )

    @model_validator(mode="after")
    def _one(self) -> "Catalogue":
        if bool(self.sizes) == bool(self.table):
            raise ValueError("Give either `sizes` or `table`.")
        if self.lightest and not self.table:
            raise ValueError("`lightest` names a column of a `table`. Give the table, or remove it.")
        return self


def _catalogue(value: Any) -> Any:
    if isinstance(value, dict) and "file" in value:
        own = {key: entry for key, entry in value.items() if key in Catalogue.model_fields}
        return own | {"table": {key: entry for key, entry in value.items() if key not in own}}
    return short_for("table")(short_for("sizes", list)(value))


class Code(Format):
    """A design code: the smallest positive size that passes every check is the design."""

    size: Symbol | None = Field(
        None, description="The column that the checks are solved for. Without checks, the cases or structure give it."
    )
    largest: Symbol | None = Field(
        None,
        description="In place of `size`: a load, of which the design is the greatest value that passes the checks.",
    )
    catalogue: (
        Annotated[
            Catalogue, BeforeValidator(_catalogue, json_schema_input_type=list[float | str] | str | Catalogue | File)
        ]
        | None
    ) = Field(None, json_schema_extra=SIZE, description="Design each case as the lightest of these that passes.")
    material: Formula | None = Field(
        None, description="The material that a size takes; by default the catalogue's mass, or else the size."
    )
    columns: dict[Symbol, float | str] = Field(
        {},
        json_schema_extra=COLUMN,
        description="Columns of this code alone, computed before sizing, or after it if they use the size.",
    )
    rules: str = Field("", description="Which of the structure's sets of rules to design to.")
    options: dict[str, Any] = Field(
        {}, json_schema_extra=MODULE, description="Settings of this code that the structure reads."
    )

    @model_validator(mode="before")
    @classmethod
    def _rated(cls, data: Any) -> Any:
        """Whichever way it is solved, the column is the code's `size` to everything that follows."""
        if isinstance(data, dict) and isinstance(largest := data.get("largest"), str):
            if data.get("size") not in (None, largest):
                raise ValueError("A code is solved for its `size` or for the `largest` load. Give one of the two.")
            return data | {"size": largest}
        return data

    @model_validator(mode="after")
    def _sized(self) -> "Code":
        if self.checks and not self.size:
            raise ValueError("The checks have nothing to be solved for. Name that column with `size:`.")
        if self.largest and not self.checks:
            raise ValueError("`largest` is the greatest value that passes the `checks`. Give them.")
        return self
