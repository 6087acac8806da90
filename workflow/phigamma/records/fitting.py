"""Fits of a family of distributions to samples: by moments, by maximum likelihood, or to one tail.

A tail is fitted by least squares on the family's probability plot, at the positions of Blom (1958). Likelihood is
maximised by SciPy. The other fits take many samples at once, one a row.
"""

import numpy as np
from scipy import special

from phigamma.foundation.arrays import Array, Values
from phigamma.records.likelihood import likeliest
from phigamma.records.parameters import (
    SHAPED,
    SHAPES,
    Method,
    Parameters,
    distribution,
    plotting_positions,
    straightened,
)

_SHAPES = np.linspace(-1.0, 0.33, 1330) + 1e-4  # of a GEV that has a skewness, passing over zero
_GAMMA_COVS = np.geomspace(0.003, 2.5, 1500)


def _shape(samples: Array, method: Method) -> Values:
    """The shape as it is held; or else that which gives each sample's skewness to a GEV, or its COV to a Pareto."""
    if not method.fits_shape:
        return method.shape or 0.0
    if method.family == "pareto":
        return (1 - (samples.mean(axis=1) - method.lower) ** 2 / samples.var(axis=1, ddof=1)) / 2
    first, second, third = (special.gamma(1 - order * _SHAPES) for order in (1, 2, 3))
    skews = np.sign(_SHAPES) * (third - 3 * first * second + 2 * first**3) / (second - first**2) ** 1.5
    count, offsets = samples.shape[1], samples - samples.mean(axis=1, keepdims=True)
    skew = (offsets**3).sum(axis=1) * count / ((count - 1) * (count - 2)) / samples.std(axis=1, ddof=1) ** 3
    return np.interp(skew, skews, _SHAPES)


def sample_moments(samples: Array, method: Method) -> tuple[Array, Array, Values]:
    """Mean, standard deviation (with n - 1, or from the known COV) and shape of each row."""
    mean = samples.mean(axis=1)
    if method.family == "pareto" and method.shape is not None:
        return mean, (mean - method.lower) / np.sqrt(1 - 2 * method.shape), method.shape
    if method.known_cov:
        return mean, method.known_cov * np.abs(mean), method.shape or 0.0
    return mean, samples.std(axis=1, ddof=1), _shape(samples, method)


def by_tail(samples: Array, method: Method) -> Parameters:
    """The line that fits the tail of each row's probability plot. A GEV takes its shape from the whole sample."""
    used = method.used(samples.shape[1])
    z, y = plotting_positions(samples.shape[1])[used], straightened(method.family, np.sort(samples, axis=1)[:, used])
    offsets = y - y.mean(axis=1, keepdims=True)
    if method.family == "gamma":  # has no straight plot, so each COV of a fine grid is tried
        curves = np.log(distribution("gamma", Parameters(0.0, _GAMMA_COVS)).from_normal(z[:, None]))
        centred = curves - curves.mean(axis=0)
        best = ((centred**2).sum(axis=0) - 2 * offsets @ centred).argmin(axis=1)
        return Parameters(y.mean(axis=1) - curves.mean(axis=0)[best], _GAMMA_COVS[best])
    shape = _shape(samples, method)
    unit = distribution(method.family, Parameters(0.0, 1.0, shape))
    reduced = straightened(method.family, unit.from_normal(z[:, None])).T
    centred = reduced - reduced.mean(axis=1, keepdims=True)
    slope = (offsets * centred).sum(axis=1) / (centred**2).sum(axis=1)
    return Parameters(y.mean(axis=1) - slope * reduced.mean(axis=1), slope, shape)


def by_likelihood(values: Array, method: Method, censored: Array | None = None) -> Parameters:
    """Maximum likelihood, on standardised values, so that their unit changes nothing.

    SciPy's own fit serves unless some values are `censored`, or the family has an end that could exclude one.
    """
    from scipy import stats

    family = method.family
    if family in SHAPED or censored is not None:
        return likeliest(values, censored, method)
    if family == "gamma":
        return Parameters(np.log(values.mean()), stats.gamma.fit(values / values.mean(), floc=0)[0] ** -0.5)
    y = straightened(family, values)
    plotted = {"gumbel": stats.gumbel_r, "frechet": stats.gumbel_r, "weibull": stats.gumbel_l}
    location, scale = plotted.get(family, stats.norm).fit((y - y.mean()) / y.std())
    return Parameters(y.mean() + y.std() * location, y.std() * scale)


def fitted(values: Array, method: Method, censored: Array | None = None) -> tuple[float, float, float]:
    """Mean, standard deviation and shape of the fit to one sample; NaN where the fit has no such moments."""
    mean: Values
    std: Values
    if method.fit == "all":
        mean, std, shape = sample_moments(values[None], method)
    else:
        found = by_likelihood(values, method, censored) if method.fit == "likelihood" else by_tail(values[None], method)
        heaviness = found.scale if method.family == "frechet" else found.shape
        if not SHAPES[0] <= np.ravel(heaviness)[0] < SHAPES[1]:
            return np.nan, np.nan, np.nan
        (mean, std), shape = distribution(method.family, found).moments(), found.shape
    return float(np.ravel(mean)[0]), float(np.ravel(std)[0]), float(np.ravel(shape)[0])
