"""The keys of a hazard file."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, model_validator

from phigamma.foundation.key_dimensions import DEGREES, YEARS
from phigamma.schema.values import File, Keyword, short_for


class Hazard(File):
    """Seismic hazard curves, in g, as USGS or OpenQuake write them or as a table of return periods."""

    file: str = Field(min_length=1, description="Path from the workspace to a JSON file or a table.")
    measure: str = Field("PGA", description="Which of the file's measures: `PGA`, or a period as in `SA(0.2)`.")
    site: str | tuple[float, float] | None = Field(
        None, json_schema_extra=DEGREES, description="Which of the file's sites: its name, or `[longitude, latitude]`."
    )
    by: str | None = Field(None, description="The column of the cases that names each case's site, in place of `site`.")
    holds: Annotated[Literal["rates", "probabilities"], Keyword] | None = Field(
        None, description="What the curves give, where the file does not say. By default, annual rates."
    )
    years: float | None = Field(
        None, gt=0, json_schema_extra=YEARS, description="The number of years that the probabilities are for."
    )

    @model_validator(mode="after")
    def _one(self) -> "Hazard":
        if self.by and self.site is not None:
            raise ValueError("`site` picks one curve and `by` one for each case. Give one of the two.")
        if self.holds == "rates" and self.years:
            raise ValueError("Rates are for one year, and `years` is for probabilities. Remove one of the two.")
        return self


HazardFile = Annotated[Hazard, BeforeValidator(short_for("file"), json_schema_input_type=str | Hazard)]
