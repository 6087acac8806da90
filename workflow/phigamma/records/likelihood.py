"""The likelihood of a sample of which some values may be censored: its maximum, and the parameters that it allows.

A censored value is a lower bound, and counts by the probability above it. The parameters that a sample allows are
weighted by their likelihood, evenly in the location, the logarithm of the scale and the shape. For a complete sample
of a family with only a location and a scale, that gives exact confidence limits.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from phigamma.foundation.arrays import Array
from phigamma.records.parameters import SHAPES, Cloud, Method, Parameters, straightened
from phigamma.reliability.batches import chunks
from phigamma.reliability.distributions.families import log_density, nonzero_shape

_BINS = 200  # in which the values of a large sample are gathered, to weigh thousands of parameters
_FREEDOM = 4  # of the t distribution from which parameters are drawn


class _Tally(NamedTuple):
    """Distinct straightened values, with how often each was observed and how often it was a bound."""

    y: Array
    observed: Array
    bounds: Array


def log_terms(family: str, parameters: Parameters, y: Array, *, above: bool = False) -> Array:
    """The logarithm of the density of straightened values, or of the probability `above` them."""
    location, scale, shape = parameters
    z = (y - location) / scale
    if family in ("normal", "lognormal"):
        return special.log_ndtr(-z) if above else log_density(z) - np.log(scale)
    if family == "weibull":
        return -np.exp(z) if above else z - np.exp(z) - np.log(scale)
    if family == "gamma":
        order = 1 / np.square(scale)
        x = order * np.exp(y - location)
        return np.log(special.gammaincc(order, x)) if above else order * np.log(x) - x - special.gammaln(order)
    shape = nonzero_shape(shape)
    power = -np.log1p(np.maximum(shape * z, -1)) / shape
    if above:
        return power if family == "pareto" else np.log(-np.expm1(-np.exp(power)))
    density = (1 + shape) * power - (0 if family == "pareto" else np.exp(power)) - np.log(scale)
    return np.where(np.isfinite(power), density, -np.inf)


def _tally(y: Array, censored: Array | None) -> _Tally:
    distinct, which = np.unique(y, return_inverse=True)
    bounds = np.zeros(len(distinct)) if censored is None else np.bincount(which, censored)
    return _Tally(distinct, np.bincount(which) - bounds, bounds)


def _binned(tally: _Tally) -> _Tally:
    """Neighbouring values gathered at their mean, in bins that keep those of the tails apart."""
    if len(tally.y) <= _BINS:
        return tally
    z = special.ndtri((np.arange(len(tally.y)) + 0.5) / len(tally.y))
    bins = np.unique(np.round(z / np.ptp(z) * _BINS), return_inverse=True)[1]
    counts = tally.observed + tally.bounds
    y = np.bincount(bins, counts * tally.y) / np.bincount(bins, counts)
    return _Tally(y, np.bincount(bins, tally.observed), np.bincount(bins, tally.bounds))


def _log_likelihood(family: str, parameters: Parameters, tally: _Tally) -> Array:
    """One figure for each set of parameters."""
    total = np.zeros(np.size(parameters.scale))
    for counts, above in ((tally.observed, False), (tally.bounds, True)):
        if (held := counts > 0).any():
            total += counts[held] @ log_terms(family, parameters, tally.y[held, None], above=above)
    return np.where(np.isnan(total), -np.inf, total)


def log_likelihood(values: Array, censored: Array | None, family: str, parameters: Parameters) -> float:
    """Of the values themselves, so that families can be compared."""
    tally = _tally(straightened(family, values), censored)
    stretch = 0.0 if np.array_equal(tally.y[[0, -1]], values[[0, -1]]) else tally.observed @ tally.y
    return float(_log_likelihood(family, parameters, tally)[0] - stretch)


def maximum(function: Callable[[Array], float], start: Array) -> Array:
    """Where a function of numbers of the order of one is greatest, or NaN if the search does not settle.

    The simplex method needs no slope, and so can run along the end of a distribution. It starts again until that
    gains nothing.
    """
    from scipy import optimize

    best, height = start, function(start)
    for size in (0.2, 0.02, 0.02, 0.02, 0.02, 0.02):
        simplex = best + size * np.vstack([np.zeros(len(best)), np.eye(len(best))])
        options = {
            "initial_simplex": simplex,
            "xatol": 1e-7,
            "fatol": 1e-11,
            "adaptive": True,
            "maxfev": 600 * len(best),
        }
        found = optimize.minimize(lambda x: -function(x), best, method="Nelder-Mead", options=options)
        best, gain, height = found.x, -found.fun - height, -found.fun
        if found.success and gain < 1e-9:
            return best
    return np.full(len(start), np.nan)


def _free(method: Method) -> Array:
    """Which of the location, the scale and the shape are estimated."""
    return np.array([method.family != "pareto", True, method.fits_shape])


def _moved(method: Method, fit: Parameters, steps: Array) -> Parameters:
    """The parameters at these steps from a fit: in its location by its own scale, in the logarithm of its scale, and
    in its shape. There is a row of steps for each that is free."""
    every = np.zeros((3, *steps.shape[1:]))
    every[_free(method)] = steps
    scale = fit.scale * np.exp(every[1])
    return Parameters(fit.location + every[0] * scale, scale, fit.shape + every[2])


@np.errstate(all="ignore")
def likeliest(values: Array, censored: Array | None, method: Method) -> Parameters:
    """The parameters of greatest likelihood; NaN if there are none."""
    y = straightened(method.family, values)
    tally, location = _tally(y, censored), y.mean() if method.lower is None else method.lower
    # So wide that no value lies beyond an end.
    scale = max(y.std(), 2 * abs(method.shape or 0.0) * np.abs(y - location).max())
    start = Parameters(location, scale, method.shape or 0.0)

    def mean_log_likelihood(steps: Array) -> float:
        parameters = _moved(method, start, steps)
        if parameters.shape < SHAPES[0]:
            return -np.inf
        return float(_log_likelihood(method.family, parameters, tally)[0] / len(y) + np.log(scale))

    found = _moved(method, start, maximum(mean_log_likelihood, np.zeros(_free(method).sum())))
    return found._replace(shape=np.nan) if method.fits_shape and found.shape < SHAPES[0] + 1e-3 else found


@np.errstate(all="ignore")
def allowed(
    values: Array, censored: Array | None, method: Method, fit: Parameters, lost: int, draws: int, seed: tuple[int, int]
) -> Cloud:
    """The parameters that the sample allows, by importance sampling that adapts twice.

    `lost` coefficients of a formula were fitted to the same values, and each takes a degree of freedom.
    """
    tally, generator = _binned(_tally(straightened(method.family, values), censored)), np.random.default_rng(seed)
    count = int(_free(method).sum())
    centre, root = np.zeros((count, 1)), np.eye(count) / np.sqrt(tally.observed.sum())
    for size in (1000, 1000, draws):
        t = generator.standard_normal((count, size)) / np.sqrt(generator.chisquare(_FREEDOM, size) / _FREEDOM)
        steps = centre + root @ t
        members = _moved(method, fit, steps)
        parts = (Parameters(*(np.asarray(each)[rows] for each in members)) for rows in chunks(size, 2000))
        logs = np.concatenate([_log_likelihood(method.family, part, tally) for part in parts])
        logs += (lost + _free(method)[0]) * np.log(members.scale)  # the second for the steps of the location
        logs += (_FREEDOM + count) / 2 * np.log1p((t**2).sum(axis=0) / _FREEDOM)
        possible = np.isfinite(logs) & (members.shape >= SHAPES[0]) & (members.shape < SHAPES[1])
        weights = special.softmax(np.where(possible, logs, -np.inf))
        centre = steps @ weights[:, None]
        spread = (steps - centre) * weights @ (steps - centre).T
        root = np.linalg.cholesky(spread + 0.02 * root @ root.T)
    kept = weights > 1e-30
    return Cloud(Parameters(*(np.asarray(each)[kept] for each in members)), weights[kept])
