"""The kinds of value that recur in a study file, with their short forms."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PositiveInt, model_validator

from phigamma.expressions.parser import NAME, RESERVED, parse
from phigamma.foundation.key_dimensions import COLUMN, PURE
from phigamma.foundation.limits import WIDEST_FIELD
from phigamma.schema.conditions import as_condition

_SEPARATORS = {
    "tab": "\t",
    "\\t": "\t",
    "comma": ",",
    "semicolon": ";",
    "bar": "|",
    "pipe": "|",
    "space": " ",
    "spaces": " ",
}


class Strict(BaseModel):
    """A part of a study file: unknown keys are refused, and nothing changes once it is read."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)


def _parsed(text: str) -> str:
    parse(text)
    return text


def _row_condition(text: str) -> str:
    parse(as_condition(text))
    return text


def _separator(value: Any) -> Any:
    sign = _SEPARATORS.get(keyword(value), value) if isinstance(value, str) else value
    if isinstance(sign, str) and (len(sign) != 1 or not sign.isascii() or sign.isalnum() or sign in '"\r\n.'):
        raise ValueError("The separator is tab, comma, semicolon, bar, space, or one other sign.")
    return sign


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
RowCondition = Annotated[str, AfterValidator(_row_condition)]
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
    separator: Annotated[str, BeforeValidator(_separator)] | None = Field(
        None, description="What parts the cells of a text file: tab, comma, semicolon, bar, space or another sign."
    )
    widths: list[Annotated[int, Field(gt=0, le=WIDEST_FIELD)]] = Field(
        [], json_schema_extra=PURE, description="The characters in each column of a text file without separators."
    )
    missing: Annotated[
        list[float | str], BeforeValidator(listed, json_schema_input_type=float | str | list[float | str])
    ] = Field([], json_schema_extra=COLUMN, description="Cells that mark a gap, as the file writes them: `[-999, M]`.")
    date_order: Annotated[Literal["dmy", "mdy", "ymd"], Keyword] | None = Field(
        None, description="The order of day, month and year, where the dates leave it open."
    )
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
    spellings: dict[Annotated[str, Field(min_length=1)], str] = Field(
        {}, description="What the file's own spellings of units mean: `{kgscm: kgf/cm2}`."
    )
    where: RowCondition | None = Field(
        None,
        description="Keep the rows for which this holds, as `d >= 100 mm` or `day < 2020-01-01`.",
    )
    skip_rows: Rows = Field([], json_schema_extra=PURE, description="Rows that are not data, numbered as in the file.")
    hidden_rows: Annotated[Literal["read", "skip"], Keyword] | None = Field(
        None, description="What to do with a workbook's hidden rows. By default they are read, with a warning."
    )

    @model_validator(mode="after")
    def _cut_in_one_way(self) -> Self:
        if self.separator and self.widths:
            raise ValueError("A file is cut at its `separator` or at `widths`. Give one of the two.")
        return self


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
