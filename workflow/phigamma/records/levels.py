"""Characteristic values and return levels of a fit, with their 95 % intervals."""

from typing import NamedTuple

import numpy as np
from scipy import special

from phigamma.foundation.arrays import Array
from phigamma.records.fitted import Fit
from phigamma.records.parameters import distribution, plotting_positions


class Levels(NamedTuple):
    """Values of a variable, each between its confidence limits. A level that does not exist is NaN."""

    estimate: Array
    low: Array
    high: Array


def _smooth_percentiles(values: Array, weights: Array) -> Array:
    order = np.argsort(values)
    return np.interp([0.025, 0.975], np.cumsum(weights[order]) - weights[order] / 2, values[order])


@np.errstate(all="ignore")
def fractiles(fit: Fit, probabilities: Array) -> Levels:
    """The values that are not exceeded with these probabilities."""
    sign, (members, weights) = fit.method.sign, fit.drawn(20_000, np.random.default_rng(fit.seed))
    u = sign * special.ndtri(probabilities)
    drawn = sign * distribution(fit.method.family, members).from_normal(u[:, None])
    low, high = np.array([_smooth_percentiles(row, weights) for row in drawn]).T
    return Levels(sign * fit.distribution.from_normal(u), low, high)


def values_a_year(fit: Fit, period: float | None) -> float | None:
    """How many of a sample's values come in a year, if that is known. `period` is the time that each stands for."""
    if fit.data.series:
        return fit.record.rate or fit.record.occurrence or 1.0
    return 1 / period if period else None


def return_levels(fit: Fit, a_year: float, years: Array) -> Levels:
    """The values that are passed, on their severe side, once in so many years on average."""
    share = np.where(a_year * years > 1, 1 / (a_year * years), np.nan)
    return fractiles(fit, share if fit.record.lowest else 1 - share)


def return_periods(fit: Fit, a_year: float) -> Array:
    """The return period of each recorded value, by Blom's plotting positions."""
    z = plotting_positions(len(fit.values))
    return 1 / (a_year * special.ndtr(z if fit.record.lowest else -z))
