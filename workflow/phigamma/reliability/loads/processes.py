"""Loads that vary in time as trains of rectangular pulses. Times are in years.

Poisson pulses, sustained loads and fixed intervals each give a value at an arbitrary time and an extreme in a period,
in closed form. They are the load models of Wen, Structural Load Modeling and Combination (1990).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
from scipy import special

from phigamma.foundation.arrays import Array, Values
from phigamma.reliability.batches import Rows, chunks, pick, total
from phigamma.reliability.distributions.derived import (
    Intermittent,
    Maximum,
    PoissonEvent,
    PoissonMaximum,
    SustainedMaximum,
    SustainedValue,
    Truncated,
    mirrored,
)
from phigamma.reliability.distributions.families import Distribution, from_tails

Kind = Literal["pulses", "sustained", "intervals"]
SHORTEST = 1e-9  # years; an event without duration is given this one, 0.03 s

_KNOTS = np.linspace(-12, 12, 97)
_PHASES = 24


@dataclass(frozen=True)
class Seasonal(Distribution):
    """A variable plus a sine wave, at an arbitrary time of the year: a cubic through quantiles at fixed u."""

    quantiles: Array  # a row a knot, a column a case or one for all

    @classmethod
    def of(cls, parent: Distribution, amplitude: Values, phase: Values, interval: Values) -> Self:
        """Finds each quantile by bisection on the mean probability over the year's phases."""
        # Intervals that fit the year a few times always meet the same phases; others meet all alike.
        few = (np.abs(1 / interval - np.round(1 / interval)) < 1e-6) & (
            _PHASES % np.maximum(1, np.round(1 / interval)) == 0
        )
        times = (np.arange(_PHASES)[:, None] + 0.5) * np.where(few, interval, 1 / _PHASES)
        low, seasons = (
            parent.from_normal(_KNOTS[:, None]) - np.abs(amplitude),
            amplitude * np.sin(2 * np.pi * times + phase),
        )
        quantiles = low + 0 * seasons[0]
        for rows in chunks(quantiles.shape[1], 16):
            some, step = parent.take(rows), 2 * np.abs(pick(amplitude, rows))
            offsets = (seasons[:, rows] if seasons.shape[1] > 1 else seasons)[:, None]
            for _ in range(26):
                step = step / 2
                u = some.to_normal(quantiles[:, rows] + step - offsets)
                reached = from_tails(*(np.log(total(special.ndtr(side * u)) / _PHASES) for side in (1, -1)))
                quantiles[:, rows] += np.where(reached < _KNOTS[:, None], step, 0.0)
        return cls(quantiles)

    def take(self, rows: Rows) -> Self:
        """The distribution of some of the cases."""
        return self if self.quantiles.shape[1] == 1 else type(self)(self.quantiles[:, rows].reshape(len(_KNOTS), -1))

    def transform(self, u: Array) -> tuple[Array, Values]:
        """By a Catmull-Rom cubic, carried on straight past the last knots."""
        step, last = _KNOTS[1] - _KNOTS[0], len(_KNOTS) - 3
        place = (u - _KNOTS[0]) / step
        knot = np.clip(np.nan_to_num(place), 1, last).astype(int)
        column = np.arange(self.quantiles.shape[1]) if self.quantiles.shape[1] > 1 else 0
        before, start, end, after = (self.quantiles[knot + offset, column] for offset in (-1, 0, 1, 2))
        t, first, second = np.clip(place - knot, 0, 1), (end - before) / 2, (after - start) / 2
        square, cube = 3 * (end - start) - 2 * first - second, first + second - 2 * (end - start)
        slope = first + t * (2 * square + 3 * t * cube)
        return start + t * (first + t * (square + t * cube)) + slope * (place - knot - t), slope / step

    def to_normal(self, x: Values) -> Array:
        """By bisection."""
        u, step = np.full(np.broadcast_shapes(np.shape(x), self.quantiles.shape[1:]), -40.0), 80.0
        for _ in range(48):
            step /= 2
            u = np.where(self.from_normal(u + step) > x, u, u + step)
        return u


@dataclass(frozen=True)
class Process:
    """`pulse` is the intensity of one pulse, and `rate` the mean number of pulses a year.

    pulses: Poisson arrivals that last `duration`, or until the next one; zero between them.
    sustained: a value from the start, replaced at Poisson arrivals; `duration` is 1 / rate.
    intervals: a new value every `duration`, present with probability rate × duration and otherwise zero.
    """

    kind: Kind
    pulse: Distribution
    rate: Values
    duration: Values
    occurrence: Values | None = None
    season: tuple[Values, Values] | None = None  # amplitude and phase

    def with_maximum(self, maximum: Distribution, years: Values) -> Self:
        """With the pulses that give this distribution of the maximum in `years`."""
        if self.kind != "intervals":
            return replace(
                self, pulse=(PoissonEvent if self.kind == "pulses" else SustainedValue)(maximum, self.rate * years)
            )
        pulse: Distribution = Maximum(maximum, self.duration / years)
        if self.occurrence is not None:
            pulse = Truncated(pulse, -np.inf, np.inf, -special.ndtri(self.occurrence), np.inf, np.log(self.occurrence))
        return replace(self, pulse=pulse)

    def take(self, rows: Rows) -> Self:
        """The process of some of the cases."""
        occurrence = None if self.occurrence is None else pick(self.occurrence, rows)
        season = self.season and (pick(self.season[0], rows), pick(self.season[1], rows))
        part = type(self)(
            self.kind, self.pulse.take(rows), pick(self.rate, rows), pick(self.duration, rows), occurrence, season
        )
        if "intensity" in vars(self):  # dear to compute again
            vars(part)["intensity"] = self.intensity.take(rows)
        return part

    @property
    def presence(self) -> Values:
        """The share of the time with a pulse, if pulses never cut each other short."""
        if self.kind == "pulses":
            return np.minimum(1.0, self.rate * self.duration)
        return 1.0 if self.occurrence is None else self.occurrence

    @cached_property
    def intensity(self) -> Distribution:
        """One pulse, at any time of the year."""
        return self.pulse if self.season is None else Seasonal.of(self.pulse, *self.season, self.duration)

    def arbitrary_time(self) -> Distribution:
        """The load at an arbitrary point in time, which is zero between pulses."""
        if self.kind == "pulses":
            return Intermittent(self.pulse, -np.expm1(-self.rate * self.duration))
        return self.intensity if self.occurrence is None else Intermittent(self.intensity, self.occurrence)

    def extreme(self, years: Values, sign: int = 1) -> Distribution:
        """The maximum in `years` or, with a sign of -1, the minimum."""
        if self.kind == "intervals":
            return self.extreme_of_intervals(np.maximum(1.0, years / self.duration), sign)
        kind = PoissonMaximum if self.kind == "pulses" else SustainedMaximum
        return _signed(kind(_signed(self.pulse, sign), self.rate * years), sign)

    def extreme_of_intervals(self, count: Values, sign: int = 1) -> Distribution:
        """The same over `count` intervals as long as a pulse, as Ferry Borges and Castanheta see every load."""
        single = Intermittent(self.pulse, self.presence) if self.kind == "pulses" else self.arbitrary_time()
        return _signed(Maximum(_signed(single, sign), count), sign)


def _signed(distribution: Distribution, sign: int) -> Distribution:
    return distribution if sign > 0 else mirrored(distribution)
