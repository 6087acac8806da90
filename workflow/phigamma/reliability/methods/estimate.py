"""A probability estimated by sampling, and how it becomes a row of results.

Sums of weights and of their squares give the estimate and its COV. Plain counts get the exact interval of Clopper and
Pearson (1934), and weighted ones an interval that is normal in the logarithm.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from phigamma.foundation.arrays import Array
from phigamma.reliability.distributions.families import log_density
from phigamma.reliability.result import (
    IMPRECISE,
    NO_FAILURE_SEEN,
    NO_SURVIVAL_SEEN,
    NOT_CONVERGED,
    OK,
    UNDEFINED_SAMPLES,
    Result,
)

_Z95 = 1.959964


def hits(margin: Array, survival: bool) -> Array:
    """Which samples fail or, with `survival`, which do not. An undefined limit state is a failure."""
    return margin >= 0 if survival else ~(margin >= 0)


@dataclass
class Estimate:
    """The mean of `trials` independent weights, times exp(`log_scale`).

    It is the probability of failure or, with `survival`, of its opposite: whichever is rare. With `counted`, the
    weights are 0 or 1 and the interval is exact.
    """

    method: str
    dimension: int
    survival: bool = False
    log_scale: float = 0.0
    counted: bool = False
    trials: int = 0
    samples: int = 0
    total: float = 0.0
    squares: float = 0.0
    undefined: int = 0
    undefined_weight: float = 0.0
    moment: Array = field(init=False)  # weighted sum of the points hit, in standard normal space
    moment_weight: float = 0.0

    def __post_init__(self) -> None:
        self.moment = np.zeros(self.dimension)

    def add(self, trials: int, weights: Array) -> None:
        """`weights` may leave out the zeros."""
        self.trials += trials
        self.samples += trials
        self.total += float(weights.sum())
        self.squares += float(np.square(weights).sum())

    def locate(self, points: Array, weights: Array) -> None:
        """Add weighted hits to the mean failing point."""
        self.moment += (np.clip(points, -1e3, 1e3) * weights).sum(axis=1)
        self.moment_weight += float(weights.sum())

    def count_undefined(self, weights: Array) -> None:
        """Add samples at which the limit state had no value."""
        self.undefined += len(weights)
        self.undefined_weight += float(weights.sum())

    @property
    def log_p(self) -> float:
        """The logarithm of the estimated probability."""
        return min(0.0, float(np.log(self.total / self.trials)) + self.log_scale) if self.total > 0 else -np.inf

    @property
    def error(self) -> float:
        """Coefficient of variation of the estimated probability."""
        return float(np.sqrt(max(0.0, self.squares / self.total**2 - 1 / self.trials))) if self.squares > 0 else np.inf

    @property
    def cov(self) -> float:
        """Coefficient of variation of the rarer of the two outcomes."""
        if self.log_p == 0:
            return np.inf
        return self.error * max(1.0, float(np.exp(self.log_p) / -np.expm1(self.log_p)))

    @property
    def beta(self) -> float:
        """The reliability index that the estimate stands for."""
        return self._beta(self.log_p)

    @property
    def beta_error(self) -> float:
        """The standard error of `beta`."""
        return self.cov / tail_slope(self.beta) if np.isfinite(self.beta) else np.inf

    def _beta(self, log_p: float) -> float:
        return float(special.ndtri_exp(min(0.0, log_p))) * (1 if self.survival else -1)

    def interval(self) -> tuple[float, float]:
        """95 % bounds on beta: Clopper and Pearson's for counts, and otherwise normal in the logarithm."""
        if self.counted:
            count, rest = self.total, self.trials - self.total
            tail = 0.025 if count and rest else 0.05
            least = special.betaincinv(count, rest + 1, tail) if count else 0.0
            most = special.betaincinv(count + 1, rest, 1 - tail) if rest else 1.0
            ends = np.log([least, most]) + self.log_scale
        elif self.total > 0:
            ends = self.log_p + _Z95 * self.error * np.array([-1, 1])
        else:
            return np.nan, np.nan
        first, second = sorted(map(self._beta, ends))
        return first, second

    def next_block(self, goal: float, limit: int, largest: int) -> int:
        """How many more trials to draw; none once the goal or the limit is reached."""
        if self.cov <= goal and self.trials:
            return 0
        if not self.counted and self.trials > 200_000 and self.trials * (self.cov / goal) ** 2 > 30 * limit:
            return 0
        needed = self.trials * min(4.0, 1.05 * (self.cov / goal) ** 2 - 1) if self.trials else 4096
        return int(min(max(needed, 1024), largest, limit - self.samples))

    def record(self, result: Result, row: int, goal: float, note: str = "") -> None:
        """Write the estimate into a row of the result, with the status that its precision earns."""
        lower, upper = self.interval()
        beta, status, notes = self.beta, OK, [note]
        if not np.isfinite(beta):
            status, seen = (NO_FAILURE_SEEN, "failed") if beta > 0 else (NO_SURVIVAL_SEEN, "survived")
            notes.append(f"None of {self.samples:,} samples {seen}.")
            if np.isfinite(bound := lower if beta > 0 else upper):
                notes.append(f"Beta is {'above' if beta > 0 else 'below'} {bound:.2f} with 95 % confidence.")
            beta = np.nan
        elif self.cov > 0.5 and not self.counted:
            beta, lower, upper, status = np.nan, np.nan, np.nan, NOT_CONVERGED
            notes.append(f"The estimate had not settled after {self.samples:,} samples.")
        elif self.cov > goal:
            status = IMPRECISE
            notes.append(f"Sampling stopped at {self.samples:,} samples with a COV of {self.cov:.1%}.")
        if self.undefined:
            notes.append(f"The limit state was undefined (NaN) for {self.undefined:,} samples, counted as failures.")
            if status == OK and self.undefined_matters:
                status = UNDEFINED_SAMPLES
        point = self.moment / self.moment_weight if self.moment_weight else np.full(self.dimension, np.nan)
        alpha = (-1 if self.survival else 1) * point / np.sqrt(np.square(point).sum())
        result.set(row, beta=beta, lower=lower, upper=upper, samples=self.samples, point=point, alpha=alpha)
        result.set(row, method=self.method, status=status, note=" ".join(filter(None, notes)))

    @property
    def undefined_matters(self) -> bool:
        """Whether undefined samples make up over 0.01 % of the probability."""
        return self.undefined_weight > 1e-4 * self.total


def tail_slope(beta: float) -> float:
    """The relative change of the rarer outcome's probability for a unit change of beta."""
    return float(np.exp(log_density(beta) - special.log_ndtr(-abs(beta))))
