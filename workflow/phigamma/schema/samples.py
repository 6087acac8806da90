"""The keys of data from which a variable's statistics are fitted: tests of a formula, or a plain sample."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from phigamma.errors import InputError, Key
from phigamma.foundation.key_dimensions import COLUMN, PURE
from phigamma.schema.conditions import as_condition
from phigamma.schema.values import File, Keyword, Names, Symbol, keyword, short_for

DATA_KEYS = ("sample", "tests")
PREDICTED: Key = ("predicted",)
_FIT_SPELLINGS = {"moments": "all", "mle": "likelihood", "maximum_likelihood": "likelihood"}
Uncertainty = Annotated[Literal["ignored", "predictive"], Keyword]


def _fit(value: Any) -> Any:
    return _FIT_SPELLINGS.get(keyword(value), keyword(value)) if isinstance(value, str) else value


def _fraction(value: Any) -> Any:
    """`10%` as 0.1."""
    if isinstance(value, str) and value.strip().removesuffix("%").strip().replace(".", "", 1).isdecimal():
        return float(value.strip().removesuffix("%")) / (100 if "%" in value else 1)
    return value


Fraction = Annotated[float, BeforeValidator(_fraction, json_schema_input_type=float | str)]


class Data(File):
    """A file whose rows are fitted. Its formulas and `where` read its columns, `columns` and the study's `define`."""

    columns: dict[Symbol, float | str] = Field(
        {}, json_schema_extra=COLUMN, description="Further columns: quantities, or expressions of the file's columns."
    )
    by: Names = Field([], description="Columns, which the cases also have, whose groups are fitted apart.")
    fit: Annotated[Literal["all", "moments", "likelihood", "lower_tail", "upper_tail"], BeforeValidator(_fit)] = Field(
        "all",
        description="Take the sample's `moments` (also called `all`), maximise the likelihood, or fit a line to one "
        "tail of the probability plot.",
    )
    tail: Fraction = Field(
        0.3, gt=0, le=1, json_schema_extra=PURE, description="The share of the sample that is the tail."
    )
    uncertainty: Uncertainty = Field(
        "ignored", description="`predictive` allows for the size of the sample; `ignored` takes the estimates as exact."
    )
    known_cov: Fraction | None = Field(
        None, gt=0, lt=3, json_schema_extra=PURE, description="A COV known beforehand. One test is then enough."
    )
    resamples: int = Field(
        200, ge=20, le=10_000, json_schema_extra=PURE, description="How many draws give the intervals on factors."
    )

    @model_validator(mode="after")
    def _one_source_of_scatter(self) -> Self:
        if self.known_cov and self.fit != "all":
            message = f"`fit: {self.fit}` estimates the COV, which `known_cov` gives."
            raise InputError(message, "Remove one of the two.", key=("known_cov",))
        return self

    @property
    def formulas(self) -> dict[Key, str]:
        """Each expression, or bare header, that is worked out in every row, by its key; first what was observed."""
        raise NotImplementedError

    def texts(self, *, columns: bool = True) -> list[str]:
        """Everything that may name a definition."""
        own = [str(written) for written in self.columns.values()] if columns else []
        return [*self.formulas.values(), *self.by, *([as_condition(self.where)] if self.where else []), *own]


class Tests(Data):
    """Test results from which bias and COV are derived, as those of measured over predicted."""

    measured: str = Field("measured", description="The measured value: a column or an expression.")
    predicted: str = Field(
        "predicted", description="The predicted (nominal) value: a column or an expression; 1 for a column of ratios."
    )
    compare: dict[str, str] = Field({}, description="Other predictions, by name, which the report sets beside it.")

    @property
    def formulas(self) -> dict[Key, str]:
        """`measured`, `predicted` and each entry of `compare`."""
        rivals: dict[Key, str] = {("compare", name): text for name, text in self.compare.items()}
        return {("measured",): self.measured, PREDICTED: self.predicted, **rivals}


class Sample(Data):
    """Values of the variable itself, such as strengths or annual maxima."""

    column: str = Field(description="The values: a column or an expression.")

    @property
    def formulas(self) -> dict[Key, str]:
        """Only `column`."""
        return {("column",): self.column}


TestFile = Annotated[Tests, BeforeValidator(short_for("file"), json_schema_input_type=str | Tests)]
