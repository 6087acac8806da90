"""Student's t, and other stand-ins for the standard normal variable in a normal or lognormal one.

A variable whose moments are estimates has heavier tails than its family. It is written as mean + std W, or as
exp(log_mean + log_std W), where the score W is Student's t or a table of quantiles. Student's t is inverted through the
incomplete beta function (Abramowitz and Stegun, 26.7.1), from the nearer tail.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from phigamma.foundation.arrays import Array, Values
from phigamma.reliability.batches import Rows
from phigamma.reliability.distributions.families import Distribution, Lognormal, log_density

SCORED_AT = np.linspace(-8, 8, 65)  # the standard normal values at which a table of scores is given
_FARTHEST = 20.0  # in u; beyond it, t could overflow
_LARGEST_LOG = 100.0  # so that products and squares of a log-Student variable stay finite


@dataclass(frozen=True)
class Student(Distribution):
    """Student's t about zero, with unit scale."""

    dof: Values

    def transform(self, u: Array) -> tuple[Array, Values]:
        """The slope is the normal density over Student's."""
        u = np.clip(u, -_FARTHEST, _FARTHEST)
        dof, both_tails = self.dof, 2 * special.ndtr(-np.abs(u))
        # y = dof / (dof + t²). Each of y and 1 - y is found on its own, since either may be tiny.
        y, rest = special.betaincinv(dof / 2, 0.5, both_tails), special.betainccinv(0.5, dof / 2, both_tails)
        log_pdf = (dof + 1) / 2 * np.log(y) - np.log(dof) / 2 - special.betaln(dof / 2, 0.5)
        return np.sign(u) * np.sqrt(dof * rest / y), np.exp(log_density(u) - log_pdf)

    def to_normal(self, x: Values) -> Array:
        """From the tail beyond x."""
        return -np.sign(x) * special.ndtri(special.stdtr(self.dof, -np.abs(x)))

    def draw(self, generator: np.random.Generator, size: int) -> Array:
        """NumPy's samples of t."""
        return generator.standard_t(self.dof, size)

    def moments(self) -> tuple[Values, Values]:
        """The variance is dof / (dof - 2). Up to two degrees of freedom there is none, which gives NaN."""
        return 0.0, np.sqrt(self.dof / np.where(np.greater(self.dof, 2), self.dof - 2, np.nan))[()]


class Scores(Distribution):
    """Rising quantiles at the standard normal values `at`, the same for all cases.

    A monotone cubic joins their inverse hyperbolic sines, which are nearly straight even in a heavy tail. Beyond the
    ends the quantile goes on straight.
    """

    def __init__(self, quantiles: Array, at: Array = SCORED_AT) -> None:
        from scipy.interpolate import PchipInterpolator

        self._curve = PchipInterpolator(at, np.arcsinh(quantiles))
        self._at, self._quantiles = at, quantiles
        self._end_slopes = (np.diff(quantiles) / np.diff(at))[[0, -1]]

    def take(self, rows: Rows) -> Self:
        """Every case has the same."""
        return self

    def transform(self, u: Array) -> tuple[Array, Values]:
        """On the curve, or on the straight line beyond its end."""
        within = np.clip(u, self._at[0], self._at[-1])
        level, outer = self._curve(within), np.where(np.less(u, 0), *self._end_slopes)
        slope = np.where(within == u, np.cosh(level) * self._curve(within, 1), outer)
        return np.sinh(level) + outer * (u - within), slope

    def to_normal(self, x: Values) -> Array:
        """By Newton's method, from the straight line between two points."""
        within = np.clip(x, self._quantiles[0], self._quantiles[-1])
        level = np.arcsinh(within)
        u = np.interp(level, np.arcsinh(self._quantiles), self._at)
        for _ in range(3):
            step = (self._curve(u) - level) / np.maximum(self._curve(u, 1), 1e-12)
            u = np.clip(u - np.clip(step, -0.1, 0.1), self._at[0], self._at[-1])
        return u + (x - within) / np.where(np.less(x, within), *self._end_slopes)


@dataclass(frozen=True)
class LogScored(Lognormal):
    """A lognormal variable with `score` in place of its standard normal one; with Student's t, a log-Student variable.

    It has no Pearson correlation, so Nataf's model correlates it as it does the lognormal variable.
    """

    score: Any = None

    def from_normal(self, u: Array) -> Array:
        """x = lower + exp(log_mean + log_std W)."""
        return self.transform(u)[0]

    def transform(self, u: Array) -> tuple[Array, Values]:
        """As `from_normal`, with the slope by the chain rule."""
        score, slope = self.score.transform(u)
        excess = np.exp(self.log_mean + np.clip(self.log_std * score, -_LARGEST_LOG, _LARGEST_LOG))
        return self.lower + excess, excess * self.log_std * slope

    def to_normal(self, x: Values) -> Array:
        """The u of the score that gives x."""
        return self.score.to_normal(super().to_normal(x))

    def moments(self) -> tuple[Values, Values]:
        """Its own are infinite. These are of the lognormal variable whose logarithm has the same mean and variance."""
        mean, std = self.score.moments()
        return Lognormal(self.log_mean + self.log_std * mean, self.log_std * std, self.lower).moments()
