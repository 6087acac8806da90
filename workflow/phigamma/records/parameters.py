"""The families that are fitted, each with a location and a scale of the variable or of its logarithm."""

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
    nonzero_shape,
)
from phigamma.reliability.distributions.pareto import GeneralisedPareto

FAMILIES = ("normal", "lognormal", "gumbel", "weibull", "gamma", "frechet", "gev")  # that suit any sample
FITTED = (*FAMILIES, "pareto")
SHAPED = ("gev", "pareto")
SHAPES = -1.0, 0.5  # below, the likelihood has no maximum; above, there is no standard deviation
LEAST_VALUES = 3


class Parameters(NamedTuple):
    """For a gamma variable, the logarithm of its mean and its COV. Only a GEV and a Pareto variable have a shape."""

    location: Values
    scale: Values
    shape: Values = 0.0


class Cloud(NamedTuple):
    """Parameters that could have given a sample, and the probability of each."""

    members: Parameters
    weights: Array


@dataclass(frozen=True)
class Method:
    """How a sample is fitted: `fit` is all (its moments), likelihood, lower_tail or upper_tail.

    `tail` is the share of the sample in a tail. A `known_cov`, a `shape`, and the `lower` end of a Pareto variable are
    held and not estimated. With a `sign` of -1 the family is fitted to minus the values, and all else is said of those.
    """

    family: str
    fit: str = "all"
    tail: float = 0.3
    known_cov: float | None = None
    shape: float | None = None
    lower: float | None = None
    sign: int = 1

    def used(self, count: int) -> slice:
        """The values of a sorted sample that the fit reads."""
        if self.fit == "lower_tail":
            return slice(0, round(self.tail * count))
        if self.fit == "upper_tail":
            return slice(count - round(self.tail * count), count)
        return slice(0, count)

    @property
    def fits_shape(self) -> bool:
        """Whether a shape is estimated."""
        return self.family in SHAPED and self.shape is None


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
        return GeneralisedExtreme(location, scale, nonzero_shape(shape))
    if family == "pareto":
        return GeneralisedPareto(location, scale, shape)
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
