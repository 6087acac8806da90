"""Distributions given by points: a cumulative distribution, or a hazard curve.

Points of a distribution are joined straight, with exponential tails. Those of a hazard curve are joined straight on
log-log axes, and exceedances are taken as a Poisson process, so the annual maximum has F = exp(-rate) (Cornell, 1968).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from phigamma.foundation.arrays import Array, Values
from phigamma.reliability.batches import Rows
from phigamma.reliability.distributions.families import (
    Distribution,
    from_log_hazard,
    from_tails,
    log_density,
    log_hazard,
)


@dataclass(frozen=True)
class Polyline:
    """Straight segments through rising points, continued past both ends.

    `x` and `y` have a row a point and a column a case, or one column for all. A case uses its first `count` points;
    the rest are infinite.
    """

    x: Array
    y: Array
    count: Array

    @classmethod
    def through(cls, x: Array, y: Array) -> Self:
        """Points that are not finite are left out."""
        kept = np.isfinite(x) & np.isfinite(y)
        order = np.argsort(~kept, axis=0, kind="stable")
        x, y = (np.take_along_axis(np.where(kept, points, np.inf), order, axis=0) for points in (x, y))
        return cls(x, y, kept.sum(axis=0))

    def take(self, rows: Rows) -> Self:
        """The lines of some of the cases."""
        if len(self.count) == 1:
            return self
        index = [rows] if isinstance(rows, int | np.integer) else rows
        return type(self)(self.x[:, index], self.y[:, index], self.count[index])

    def inverse(self) -> Self:
        """The line of x against y."""
        return type(self)(self.y, self.x, self.count)

    def point(self, index: Array | int) -> tuple[Array, Array]:
        """x and y of each case's point at this position."""
        column = np.arange(len(self.count)) if len(self.count) > 1 else 0
        return self.x[index, column], self.y[index, column]

    def from_end(self, back: int) -> tuple[Array, Array]:
        """x and y of the point so many before each case's last."""
        return self.point((self.count if len(self.count) > 1 else self.count[0]) - 1 - back)

    def __call__(self, at: Values) -> tuple[Array, Array]:
        """The ordinate and its slope."""
        if len(self.count) == 1:
            segment = np.clip(np.searchsorted(self.x[:, 0], at, side="right") - 1, 0, self.count[0] - 2)
        else:
            segment = np.clip(sum(knot <= at for knot in self.x) - 1, 0, self.count - 2)
        (x0, y0), (x1, y1) = self.point(segment), self.point(segment + 1)
        slope = (y1 - y0) / (x1 - x0)
        return y0 + slope * (at - x0), slope


@dataclass(frozen=True)
class HazardCurve(Distribution):
    """The annual maximum, exp(-rate(x)). `line` gives log x against -log rate; x never exceeds `cap`."""

    line: Polyline
    cap: Values
    is_uneven = True

    @classmethod
    def of(cls, values: Array, rates: Array, extend: bool) -> Self:
        """From values and their annual rates. Unless `extend`, the last value is never exceeded."""
        line = Polyline.through(-np.log(rates), np.log(values))
        return cls(line, np.inf if extend else np.exp(line.from_end(0)[1]))

    def transform(self, u: Array) -> tuple[Array, Values]:
        """The value whose annual rate is -log Φ(u)."""
        h, rise = log_hazard(u)
        log_x, slope = self.line(-h)
        x = np.exp(log_x)
        return np.minimum(x, self.cap), np.where(x < self.cap, x * slope * rise, 0.0)

    def to_normal(self, x: Values) -> Array:
        """From exp(-rate(x))."""
        u = from_log_hazard(-self.line.inverse()(np.log(np.maximum(x, 0)))[0])
        return np.where(np.less(x, self.cap), u, np.inf)


@dataclass(frozen=True)
class Tabulated(Distribution):
    """`line` gives x against the cumulative probability. Past its ends lie exponential tails of the given scales."""

    line: Polyline
    lower_scale: Values
    upper_scale: Values
    is_uneven = True

    @classmethod
    def of(cls, values: Array, probabilities: Array, extend: bool) -> Self:
        """From values and their probabilities. With `extend`, each tail decays as its last segment does."""
        line = Polyline.through(probabilities, values)
        if not extend:
            return cls(line, 0.0, 0.0)
        (p0, x0), (p1, x1), (p2, x2), (p3, x3) = line.point(0), line.point(1), line.from_end(1), line.from_end(0)
        return cls(line, (x1 - x0) / np.log(p1 / p0), (x3 - x2) / np.log((1 - p2) / (1 - p3)))

    def transform(self, u: Array) -> tuple[Array, Values]:
        """On the line at Φ(u), or in a tail."""
        x, slope = self.line(special.ndtr(u))
        slope = slope * np.exp(log_density(u))
        (first, lowest), (last, highest) = self.line.point(0), self.line.from_end(0)
        for side, mass, end, scale in ((-1, first, lowest, self.lower_scale), (1, 1 - last, highest, self.upper_scale)):
            log_tail = special.log_ndtr(-side * u)
            beyond = np.log(mass) - log_tail
            x = np.where(beyond > 0, end + side * np.where(np.greater(scale, 0), scale * beyond, 0.0), x)
            slope = np.where(beyond > 0, scale * np.exp(log_density(u) - log_tail), slope)
        return x, slope

    def to_normal(self, x: Values) -> Array:
        """From the line's probability at x, or a tail's."""
        (first, lowest), (last, highest) = self.line.point(0), self.line.from_end(0)
        p = np.clip(self.line.inverse()(x)[0], first, last)
        below = np.where(x < lowest, np.log(first) + (x - lowest) / self.lower_scale, np.log(p))
        above = np.where(x > highest, np.log1p(-last) - (x - highest) / self.upper_scale, np.log1p(-p))
        return from_tails(below, above)
