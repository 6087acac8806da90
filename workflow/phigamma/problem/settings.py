"""The `reliability:` block of a study. Needs no NumPy, so the Snakefile can use it."""

import re
from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, field_validator

from phigamma.errors import InputError, suggest
from phigamma.foundation.key_dimensions import PURE, TIME
from phigamma.problem.variables import in_years

Method = Literal[
    "auto",
    "form",
    "sorm",
    "fosm",
    "lognormal",
    "lognormal_approximate",
    "geotechnical_fosm",
    "monte_carlo",
    "importance",
    "subset",
    "line_sampling",
]
Combination = Literal["turkstra", "ferry_borges", "wen", "scenario"]
METHODS: tuple[str, ...] = get_args(Method)
COMBINATIONS: tuple[str, ...] = get_args(Combination)

CHECK_ALL = 1000  # a released name without effect: `auto` checks every case of any batch

_ALIASES = {
    "mc": "monte_carlo",
    "montecarlo": "monte_carlo",
    "importance_sampling": "importance",
    "subset_simulation": "subset",
    "ferry_borges_castanheta": "ferry_borges",
    "nchrp_507": "geotechnical_fosm",
    "barker": "geotechnical_fosm",
    "fbc": "ferry_borges",
    "scenario_sampling": "scenario",
}
Quantity = Annotated[float, BeforeValidator(in_years)]


class Settings(BaseModel):
    """How beta is computed."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    method: Method = Field(
        "auto",
        description="`auto` lays lines through every failure region, and samples at random where they do not settle.",
    )
    seed: int = Field(
        0,
        ge=0,
        lt=2**63,
        json_schema_extra=PURE,
        description="With a case's own values, it fixes that case's random numbers.",
    )
    target_cov: Quantity = Field(
        0.02,
        gt=0,
        le=0.5,
        json_schema_extra=PURE,
        description="Sampling stops when the estimate of pf has this coefficient of variation.",
    )
    max_samples: int = Field(
        20_000_000,
        ge=100,
        json_schema_extra=PURE,
        description="Sampling of a case stops here at the latest; its status then says so.",
    )
    tolerance: float = Field(
        0.02,
        ge=0,
        le=1,
        json_schema_extra=PURE,
        description="The note of `auto` says whether FORM's beta is within this much of its own.",
    )
    combination: Combination | None = Field(
        None,
        description="How loads that vary in time are combined. Default: `turkstra` if a load has a `companion`, "
        "else `scenario` for two or more load processes.",
    )
    reference_period: Quantity | None = Field(
        None,
        gt=0,
        json_schema_extra=TIME,
        description="Years that beta refers to. Needed when a load has a rate, an interval or a period.",
    )

    @field_validator("method", "combination", mode="before")
    @classmethod
    def _any_spelling(cls, text: Any, info: ValidationInfo) -> Any:
        if not isinstance(text, str):
            return text
        word = re.sub(r"[\s-]+", "_", text.strip().casefold())
        word = _ALIASES.get(word, word)
        known = METHODS if info.field_name == "method" else COMBINATIONS
        if word not in known:
            raise InputError(f"Unknown {info.field_name} '{text}'.", suggest(word, known))
        return word
