"""What every method returns."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from phigamma.foundation.arrays import Array
from phigamma.reliability.batches import Rows

OK = "ok"
CANNOT_FAIL = "cannot_fail"  # beta is +inf
ALWAYS_FAILS = "always_fails"  # beta is -inf
# Beta is given, with a warning.
IMPRECISE = "imprecise"
UNDEFINED_SAMPLES = "undefined_samples"
SEVERAL_DESIGN_POINTS = "several_design_points"
APPROXIMATE = "approximate"
# Beta is NaN.
NOT_CONVERGED = "not_converged"
NOT_APPLICABLE = "not_applicable"
NO_FAILURE_SEEN = "no_failure_seen"
NO_SURVIVAL_SEEN = "no_survival_seen"


def _labels(size: int, text: str) -> Array:
    labels = np.empty(size, dtype=object)
    labels.fill(text)
    return labels


@dataclass(frozen=True)
class Result:
    """Arrays whose last axis runs over the cases.

    `lower` and `upper` bound beta with 95 % confidence. `point` is the design point in independent standard normal
    space, or the mean of the failing samples, and `alpha` the unit vector from safety towards failure.
    """

    beta: Array
    lower: Array
    upper: Array
    samples: Array
    method: Array
    status: Array
    note: Array
    point: Array
    alpha: Array

    @classmethod
    def blank(cls, dimension: int, size: int, method: str, status: str = OK, note: str = "") -> Self:
        """A result for `size` cases, with no beta yet."""
        beta, lower, upper = np.full((3, size), np.nan)
        point, alpha = np.full((2, dimension, size), np.nan)
        labels = (_labels(size, text) for text in (method, status, note))
        return cls(beta, lower, upper, np.zeros(size, dtype=np.int64), *labels, point, alpha)  # type: ignore[call-arg]

    def take(self, rows: Array | slice) -> Self:
        """The result of some of the cases."""
        return type(self)(*(getattr(self, field.name)[..., rows] for field in fields(self)))

    def put(self, rows: Array | slice, other: "Result") -> None:
        """Overwrite these rows with another result."""
        for field in fields(self):
            getattr(self, field.name)[..., rows] = getattr(other, field.name)

    def set(self, rows: Rows, **values: Any) -> None:
        """Overwrite some fields of these rows."""
        for name, value in values.items():
            getattr(self, name)[..., rows] = value

    def settle(self, rows: Array, certainty: Array) -> None:
        """Record the cases among `rows` that `Problem.certainty` decides."""
        for beta, status, note in (
            (np.inf, CANNOT_FAIL, "No values that the variables can take make the limit state negative."),
            (-np.inf, ALWAYS_FAILS, "The limit state is negative for all values that the variables can take."),
        ):
            self.set(rows[certainty == beta], beta=beta, status=status, note=note, point=np.nan, alpha=np.nan)


@dataclass(frozen=True)
class Effort:
    """How far sampling goes, and how close FORM must come to it."""

    target_cov: float = 0.02
    max_samples: int = 20_000_000
    tolerance: float = 0.02
    check_all: int = 1000  # without effect, since every case is checked; callers of the release may pass it
