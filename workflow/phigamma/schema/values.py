"""The kinds of value that recur in a study file, with their short forms."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PositiveInt, model_validator

from phigamma.expressions.parser import NAME, RESERVED, parse, quote_quantities
from phigamma.foundation.key_dimensions import PURE


class Strict(BaseModel):
    """A part of a study file: unknown keys are refused, and nothing changes once it is read."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)


def _parsed(text: str) -> str:
    parse(text)
    return text


def _row_condition(text: str) -> str:
    parse(quote_quantities(text))
    return text


def _header(value: Any) -> Any:
    """`none`, `false` and an explicit null as "none"; any other value as a list of rows."""
    if value is None or value is False or keyword(value) in ("none", "no"):
        return "none"
    if keyword(value) == "auto":
        return "auto"
    rows = listed(value)
    if not rows or not all(type(row) is int and row > 0 for row in rows):
        raise ValueError("`header` is a row's number, counted from 1, a list of such numbers, or `none`.")
    return rows


def _symbol(text: str) -> str:
    if not NAME.fullmatch(text) or text in RESERVED:
        raise ValueError(f"'{text}' cannot be used in an expression. Name it with letters, digits and _ only.")
    return text


def keyword(value: Any) -> Any:
    """`Least Squares` and `least-squares` as `least_squares`."""
    return "_".join(value.lower().replace("-", " ").split()) if isinstance(value, str) else value


def listed(value: Any) -> Any:
    """A bare value as a list of one."""
    return value if isinstance(value, list) else [value]


def short_for(key: str, kind: type | tuple[type, ...] = str) -> Callable[[Any], Any]:
    """Reads a bare value as `{key: value}`."""
    return lambda value: {key: value} if isinstance(value, kind) else value


Formula = Annotated[str, AfterValidator(_parsed)]
Symbol = Annotated[str, AfterValidator(_symbol)]
Names = Annotated[list[str], BeforeValidator(listed, json_schema_input_type=str | list[str])]
Cell = int | float | str
Keyword = BeforeValidator(keyword)
Rows = Annotated[list[PositiveInt], BeforeValidator(listed, json_schema_input_type=int | list[int])]
Header = Annotated[
    list[int] | Literal["auto", "none"],
    BeforeValidator(_header, json_schema_input_type=int | list[int] | Literal["auto", "none", False] | None),
]


class File(Strict):
    """A table in a file. A bare path is short for `{file: path}`. `phigamma show FILE` prints how it is read."""

    file: str = Field(min_length=1, description="Path from the workspace to a text file, a workbook or a Parquet file.")
    sheet: str | None = Field(None, description="The sheet of a workbook.")
    encoding: str | None = Field(None, description="The encoding of a text file that does not show it, such as cp949.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark, where the file leaves it open.")
    header: Header = Field(
        "auto",
        json_schema_extra=PURE,
        description="The row of column names, from 1; several rows, whose texts are joined; or `none`.",
    )
    names: list[str | None] | dict[str, str] | None = Field(
        None, description="Names for the columns: a list by position, or a mapping from header to name."
    )
    units: list[str | None] | dict[str, str] | None = Field(
        None, description='Units of the columns, by position or by name. `""` takes the numbers as they stand.'
    )
    where: Annotated[str, AfterValidator(_row_condition)] | None = Field(
        None, description="Keep the rows for which this holds. A number may have a unit here: `d >= 100 mm`."
    )
    skip_rows: Rows = Field([], json_schema_extra=PURE, description="Rows that are not data, numbered as in the file.")
    hidden_rows: Annotated[Literal["read", "skip"], Keyword] | None = Field(
        None, description="What to do with a workbook's hidden rows. By default they are read, with a warning."
    )


TableFile = Annotated[File, BeforeValidator(short_for("file"), json_schema_input_type=str | File)]


class Grouped(Strict):
    """A number for each group of cases. A bare number is the same for all."""

    by: Names = Field([], description="The column or columns that form the groups.")
    values: dict[str, float] = Field(
        {}, json_schema_extra=PURE, description="The number of each group; `steel, shear` names one of two columns."
    )
    value: float | None = Field(
        None, json_schema_extra=PURE, description="The number for every group that `values` does not name."
    )

    @model_validator(mode="after")
    def _complete(self) -> "Grouped":
        if bool(self.by) != bool(self.values) or not (self.values or self.value is not None):
            raise ValueError("A factor is a number, or `by` together with `values`. Give one of the two.")
        return self


Factor = Annotated[
    Grouped, BeforeValidator(short_for("value", (int, float, str)), json_schema_input_type=float | Grouped)
]
