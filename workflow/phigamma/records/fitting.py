"""Fits of a family of distributions to samples: by moments, by maximum likelihood, or to one tail.

Each family is given a location and a scale, of the variable or of its logarithm, so that one procedure serves all. A
tail is fitted by least squares on the family's probability plot, at the positions of Blom (1958). Likelihood is
maximised by SciPy. The other fits take many samples at once, one a row.
"""

import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from phigamma.foundation.arrays import Array, Values
from phigamma.reliability.distributions.families import (
    POSITIVE,
    Distribution,
    Gamma,
    GeneralisedExtreme,
    Gumbel,
    Lognormal,
    Normal,
    PowerOfExponential,
)

FAMILIES = ("normal", "lognormal", "gumbel", "weibull", "gamma", "frechet", "gev")

LEAST_VALUES = 3
_SHAPES = np.linspace(-1.0, 0.33, 1330) + 1e-4  # of a GEV that has a skewness, passing over zero
_GAMMA_COVS = np.geomspace(0.003, 2.5, 1500)


class Parameters(NamedTuple):
    """For a gamma variable, the logarithm of its mean and its COV. Only a GEV has a shape."""

    location: Values
    scale: Values
    shape: Values = 0.0


@dataclass(frozen=True)
class Method:
    """How a sample is fitted: `fit` is all (its moments), likelihood, lower_tail or upper_tail.

    `tail` is the share of the sample in a tail. A `known_cov`, or a GEV's `shape`, is held and not estimated.
    """

    family: str
    fit: str = "all"
    tail: float = 0.3
    known_cov: float | None = None
    shape: float | None = None

    def used(self, count: int) -> slice:
        """The values of a sorted sample that the fit reads."""
        if self.fit == "lower_tail":
            return slice(0, round(self.tail * count))
        if self.fit == "upper_tail":
            return slice(count - round(self.tail * count), count)
        return slice(0, count)


def plotting_positions(count: int) -> Array:
    """Blom's approximation to the expected order statistics of a standard normal sample."""
    return special.ndtri((np.arange(1, count + 1) - 0.375) / (count + 0.25))


def straightened(family: str, values: Values) -> Array:
    """The values on the axis on which the family has a location and a scale."""
    return np.log(values) if family in POSITIVE else np.asarray(values)


def distribution(family: str, parameters: Parameters) -> Distribution:
    """The member of a family with these parameters."""
    location, scale, shape = parameters
    if family == "gev":
        return GeneralisedExtreme(location, scale, np.where(np.abs(shape) < 1e-5, 1e-100, shape))
    if family == "gamma":
        return Gamma(1 / np.square(scale), np.exp(location) * np.square(scale))
    if family in ("weibull", "frechet"):
        return PowerOfExponential(np.exp(location), scale if family == "weibull" else -scale)
    return {"normal": Normal, "lognormal": Lognormal, "gumbel": Gumbel}[family](location, scale)


def of_moments(family: str, mean: Values, std: Values, shape: Values = 0.0) -> Parameters:
    """The parameters that give this mean and standard deviation."""
    if family == "gamma":
        return Parameters(np.log(mean), std / mean)
    if family in ("weibull", "frechet"):
        power = getattr(PowerOfExponential, family)(mean, std)
        return Parameters(np.log(power.scale), np.abs(power.power))
    if family == "lognormal":
        lognormal = Lognormal.of(mean, std)
        return Parameters(lognormal.log_mean, lognormal.log_std)
    unit_mean, unit_std = distribution(family, Parameters(0.0, 1.0, shape)).moments()
    return Parameters(mean - std / unit_std * unit_mean, std / unit_std, shape)


def _shape(samples: Array, method: Method) -> Values:
    """A GEV's shape as it is held, or else the one that has each sample's skewness."""
    if method.family != "gev" or method.shape is not None:
        return method.shape or 0.0
    first, second, third = (special.gamma(1 - order * _SHAPES) for order in (1, 2, 3))
    skews = np.sign(_SHAPES) * (third - 3 * first * second + 2 * first**3) / (second - first**2) ** 1.5
    count, offsets = samples.shape[1], samples - samples.mean(axis=1, keepdims=True)
    skew = (offsets**3).sum(axis=1) * count / ((count - 1) * (count - 2)) / samples.std(axis=1, ddof=1) ** 3
    return np.interp(skew, skews, _SHAPES)


def sample_moments(samples: Array, method: Method) -> tuple[Array, Array, Values]:
    """Mean, standard deviation (with n - 1, or from the known COV) and shape of each row."""
    mean = samples.mean(axis=1)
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


def by_likelihood(values: Array, method: Method) -> Parameters:
    """SciPy's maximum likelihood, on standardised values, so that their unit changes nothing."""
    from scipy import stats

    family = method.family
    if family == "gamma":
        return Parameters(np.log(values.mean()), stats.gamma.fit(values / values.mean(), floc=0)[0] ** -0.5)
    y = straightened(family, values)
    standard, shape = (y - y.mean()) / y.std(), 0.0
    if family == "gev":
        start = dict(zip(("loc", "scale"), stats.gumbel_r.fit(standard), strict=True))
        held = {} if method.shape is None else {"f0": -method.shape}
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            opposite, location, scale = stats.genextreme.fit(standard, 0.0, **start, **held)
        shape = -opposite
    else:
        plotted = {"gumbel": stats.gumbel_r, "frechet": stats.gumbel_r, "weibull": stats.gumbel_l}
        location, scale = plotted.get(family, stats.norm).fit(standard)
    return Parameters(y.mean() + y.std() * location, y.std() * scale, shape)


def fitted(values: Array, method: Method) -> tuple[float, float, float]:
    """Mean, standard deviation and shape of the fit to one sample; NaN where the fit has no such moments."""
    mean: Values
    std: Values
    if method.fit == "all":
        mean, std, shape = sample_moments(values[None], method)
    else:
        found = by_likelihood(values, method) if method.fit == "likelihood" else by_tail(values[None], method)
        heaviness = found.scale if method.family == "frechet" else found.shape
        # Below a shape of -1 a GEV's likelihood has no maximum.
        if not -1 <= np.ravel(heaviness)[0] < 0.5:
            return np.nan, np.nan, np.nan
        (mean, std), shape = distribution(method.family, found).moments(), found.shape
    return float(np.ravel(mean)[0]), float(np.ravel(std)[0]), float(np.ravel(shape)[0])
