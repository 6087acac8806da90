"""What a sample leaves open: the parameters that it allows, and the distribution of one more value.

The error of a fitted location and scale, in units of the fitted scale, does not depend on the true ones. So samples are
simulated from the fit and fitted again, and each error is turned round to give parameters that could be the truth: a
generalised pivot (Weerahandi, 1993). Their percentiles are confidence limits. The mean of their distributions is the
predictive one, which for a normal sample is Student's t (EN 1990, Annex D). Both are exact for a family with only a
location and a scale, and approximate for a gamma variable or a GEV.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from phigamma.foundation.arrays import Array
from phigamma.records.fitting import (
    LEAST_VALUES,
    POSITIVE,
    Method,
    Parameters,
    by_tail,
    distribution,
    of_moments,
    sample_moments,
    straightened,
)
from phigamma.reliability.distributions.families import Distribution, Lognormal, from_tails, log_density
from phigamma.reliability.distributions.student import SCORED_AT, Scores, Student

_LARGEST_SIMULATED = 200  # values; the errors of a larger sample shrink with the root of its size
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(192)
_REACH = 13.0  # in u, of the integral that adds two variables


def _likeliest(samples: Array, family: str) -> Parameters:
    """Maximum likelihood of many samples at once, which SciPy would take one by one."""
    y = straightened(family, samples)
    centre, spread = y.mean(axis=1), y.std(axis=1)
    if family in ("normal", "lognormal"):
        return Parameters(centre, spread)
    if family == "gamma":  # the closed form of Minka (2002), within 1.5 %
        gap = np.log(samples.mean(axis=1)) - centre
        return Parameters(centre + gap, np.sqrt(12 * gap / (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap))))
    side = -1.0 if family == "weibull" else 1.0
    x, scale = side * (y.T - centre) / spread, np.full(len(y), 0.78)
    for _ in range(6):  # Newton's method on Gumbel's equation for the scale
        weights = special.softmax(-x / scale, axis=0)
        mean = (weights * x).sum(axis=0)
        slope = 1 + (weights * (x - mean) ** 2).sum(axis=0) / scale**2
        scale = np.maximum(scale - (scale + mean) / slope, scale / 4)
    location = -scale * np.log(np.exp(-x / scale).mean(axis=0))
    return Parameters(centre + side * spread * location, spread * scale)


def plausible(fit: Parameters, count: int, method: Method, generator: np.random.Generator, draws: int) -> Parameters:
    """Parameters that could have given this fit to `count` values, each as likely as the others."""
    family, size = method.family, min(count, _LARGEST_SIMULATED)
    if method.fit.endswith("tail"):
        size = min(count, max(size, int(np.ceil(3 * LEAST_VALUES / method.tail))))
    samples = distribution(family, fit).draw(generator, draws * size).reshape(draws, size)
    if method.fit.endswith("tail"):
        again = by_tail(samples, method)
    elif method.fit == "likelihood" and family != "gev":
        again = _likeliest(samples, family)
    else:  # for a GEV's likelihood too, whose errors are of the same order
        again = of_moments(family, *sample_moments(samples, replace(method, fit="all")))
    shrink = np.sqrt(size / count)
    widening = (fit.scale / again.scale) ** shrink
    location = fit.location - shrink * (again.location - fit.location) * widening
    shape = np.broadcast_to(fit.shape - shrink * (again.shape - fit.shape), draws)
    return Parameters(location, fit.scale * widening, shape)


def standardised(family: str, quantiles: Array, mean: float, std: float) -> Array:
    """Straightened quantiles as scores of the normal, or the lognormal, variable with these moments."""
    if family in POSITIVE:
        lognormal = Lognormal.of(mean, std)
        return (quantiles - lognormal.log_mean) / lognormal.log_std
    return (quantiles - mean) / std


def _mixed(family: str, fit: Parameters, members: Parameters) -> Array:
    """The straightened quantiles of an even mixture of a family's members."""
    grid = fit.location + fit.scale * np.sinh(np.linspace(-8, 8, 193))
    grid = grid[np.abs(grid) < 600] if family in POSITIVE else grid
    mixture, u = distribution(family, members), np.empty(len(grid))
    for at, x in enumerate(np.exp(grid) if family in POSITIVE else grid):
        each = mixture.to_normal(x)
        u[at] = from_tails(np.log(special.ndtr(each).mean()), np.log(special.ndtr(-each).mean()))
    return fit.location + fit.scale * _regridded((grid - fit.location) / fit.scale, u)


def _regridded(quantiles: Array, u: Array) -> Array:
    """Quantiles at SCORED_AT, from those at other values of u."""
    quantiles, u = quantiles[np.isfinite(u)], u[np.isfinite(u)]
    rising = np.diff(np.maximum.accumulate(u), prepend=-np.inf) > 1e-9
    return Scores(quantiles[rising], u[rising]).from_normal(SCORED_AT)


def predictive_quantiles(values: Array, fit: Parameters, method: Method, generator: np.random.Generator) -> Array:
    """The quantiles at SCORED_AT of one more value, or of its logarithm in a positive family."""
    family, count = method.family, len(values)
    if family in ("normal", "lognormal") and not method.fit.endswith("tail"):
        y = straightened(family, values)
        if method.known_cov:
            return y.mean() + fit.scale * np.sqrt(1 + 1 / count) * SCORED_AT
        return y.mean() + y.std(ddof=1) * np.sqrt(1 + 1 / count) * Student(count - 1.0).from_normal(SCORED_AT)
    with np.errstate(all="ignore"):
        return _mixed(family, fit, plausible(fit, count, method, generator, 20_000 if count < 25 else 4_000))


def _sum_below(first: Distribution, second: Distribution, x: Array) -> Array:
    """P(first + second < x), split by which of the two exceeds x / 2, so that no integrand has a step."""
    total = special.ndtr(first.to_normal(x / 2)) * special.ndtr(second.to_normal(x / 2))
    for larger, other in ((first, second), (second, first)):
        start = np.clip(larger.to_normal(x / 2), -_REACH, _REACH)
        half = (_REACH - start) / 2
        u = start + half * (1 + _NODES[:, None])
        total += half * (_WEIGHTS @ (np.exp(log_density(u)) * special.ndtr(other.to_normal(x - larger.from_normal(u)))))
    return total


def summed(first: Array, second: Array) -> Array:
    """The quantiles of the sum of two independent variables about zero, from theirs; all at SCORED_AT."""
    x = first + second
    below = _sum_below(Scores(first), Scores(second), x)
    above = _sum_below(Scores(-first[::-1]), Scores(-second[::-1]), -x)
    with np.errstate(divide="ignore"):
        return _regridded(x, from_tails(np.log(below), np.log(above)))
