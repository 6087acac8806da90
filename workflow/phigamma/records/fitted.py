"""From fitted samples, and factors that are given, to the figures of a variable."""

import zlib
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np

from phigamma.columns.quantities import cell
from phigamma.errors import InputError, Key
from phigamma.foundation.arrays import Array, Values
from phigamma.problem.variables import LARGEST_COV
from phigamma.records import fitting
from phigamma.records.fitting import FAMILIES, LEAST_VALUES, POSITIVE, Method, Parameters
from phigamma.records.predictive import plausible, predictive_quantiles, standardised, summed
from phigamma.reliability.distributions.student import SCORED_AT
from phigamma.schema.samples import Data
from phigamma.schema.statistics import Statistic

_SIMULATED = 4_000  # draws, of which an even choice is kept
_HEAVIEST = 0.49  # power of a Frechet variable, which has no standard deviation from 0.5


def method_of(data: Data, distribution: str, shape: Any = None, *, is_component: bool = False) -> Method:
    """How the data of a variable are fitted. A component is lognormal in a positive family, and otherwise normal."""
    if distribution not in FAMILIES and data.fit != "all":
        raise InputError(f"A {distribution} variable cannot be fitted by `{data.fit}`.", "Use `fit: moments`.")
    family = distribution if distribution in FAMILIES else "normal"
    if is_component:
        family = "lognormal" if family in POSITIVE else "normal"
    if family == "gev" and isinstance(shape, str):
        raise InputError("A fit cannot hold a shape that differs from case to case.", "Give a number, or no `shape`.")
    if family == "gev" and data.known_cov and shape is None:
        raise InputError("With a known COV, a GEV needs a known shape too.", "Give `shape`.")
    return Method(family, data.fit, data.tail, data.known_cov, shape if family == "gev" else None)


def estimate(values: Array, method: Method) -> tuple[float, float, float]:
    """Mean, standard deviation and shape of the fit to sorted values, or an InputError that says why there is none."""
    used = values[method.used(len(values))]
    if not method.known_cov and (len(used) < LEAST_VALUES or used[0] == used[-1]):
        part = f" in the {method.fit.replace('_', ' ')}" if method.fit.endswith("tail") else ""
        way = "widen `tail`" if part else "give `known_cov`"
        mend = f"A fit needs {LEAST_VALUES} that are not all equal. Add tests, join groups or {way}."
        raise InputError(f"There are {len(used)} test(s){part}.", mend)
    if method.family in POSITIVE and values[0] <= 0:
        message = f"A {method.family} variable is positive, but the least value is {values[0]:g}."
        raise InputError(message, "Choose another distribution, or leave the row out with `where`.")
    with np.errstate(all="ignore"):
        mean, std, shape = fitting.fitted(values, method)
    if not 0 < std < np.inf:
        message = f"The {method.family} distribution that fits best has no usable standard deviation."
        raise InputError(message, "Choose another distribution, or `fit: moments`.")
    return mean, std, shape


@dataclass(frozen=True, eq=False)
class Fit:
    """A sample with its fit. `means` and `covs` start with the estimate; the rest are others that the sample allows."""

    values: Array
    data: Data
    method: Method
    seed: tuple[int, int]
    std: float
    shape: float
    means: Array
    covs: Array

    @classmethod
    def of(cls, values: Array, data: Data, method: Method, seed: tuple[int, int]) -> Self:
        """The fit to sorted values."""
        mean, std, shape = estimate(values, method)
        generator, family = np.random.default_rng(seed), method.family
        with np.errstate(all="ignore"):
            best = fitting.of_moments(family, mean, std, shape)
            draws = plausible(best, len(values), method, generator, max(_SIMULATED, data.resamples))
            locations, scales = np.asarray(draws.location), np.asarray(draws.scale)
            # Evenly in the scale, which decides most of an interval, so that a few resamples stand for many.
            ranks = ((np.arange(data.resamples) + 0.5) * len(scales) / data.resamples).astype(int)
            kept = generator.permutation(np.argsort(scales)[ranks])
            scale = np.minimum(scales[kept], _HEAVIEST if family == "frechet" else np.inf)
            means, stds = fitting.distribution(family, Parameters(locations[kept], scale, shape)).moments()
            means, stds = np.append(mean, means), np.append(std, stds)
            return cls(values, data, method, seed, std, shape, means, stds / np.abs(means))

    @property
    def parameters(self) -> Parameters:
        """Those of the estimate."""
        return fitting.of_moments(self.method.family, self.means[0], self.std, self.shape)

    @cached_property
    def scores(self) -> Array:
        """The predictive quantiles, standardised by the estimate."""
        quantiles = predictive_quantiles(self.values, self.parameters, self.method, np.random.default_rng(self.seed))
        return standardised(self.method.family, quantiles, self.means[0], self.std)


@dataclass(frozen=True)
class FittedStatistic:
    """What a variable's figures come from: the product of its `fits` and of the `given` pairs of bias and COV.

    `centre` is the key that takes the mean. `predictive` says of each fit whether the size of its sample counts.
    `replaced` are the keys that an override has taken over.
    """

    fits: tuple[Fit, ...]
    given: tuple[tuple[float, float], ...]
    centre: str
    predictive: tuple[bool, ...]
    is_product: bool
    replaced: frozenset[str] = frozenset()

    @cached_property
    def _product(self) -> tuple[Array, Array]:
        """Mean and COV of the product, exactly: first the estimate, and then each resample."""
        count = min((len(fit.means) for fit in self.fits), default=1)
        means, squares = np.ones(count), np.ones(count)
        parts: list[tuple[Values, Values]] = [*self.given, *((f.means[:count], f.covs[:count]) for f in self.fits)]
        for mean, cov in parts:
            means, squares = means * mean, squares * (1 + cov**2)
        return means, np.sqrt(squares - 1)

    @property
    def resamples(self) -> tuple[Array, Array] | None:
        """The mean and the COV of each resample over those of the estimate, within what a variable can have."""
        means, covs = self._product
        if len(means) == 1 or self.replaced or not means[0]:
            return None
        largest = 0.99 * LARGEST_COV if covs[0] < LARGEST_COV else np.inf
        return np.clip(means[1:] / means[0], 1e-3, 1e3), np.fmin(covs[1:], largest) / covs[0]

    def refitted(self, distribution: str, shape: Any) -> Self:
        """With each sample fitted for a variable of this distribution."""
        fits = []
        for fit in self.fits:
            method = method_of(fit.data, distribution, shape, is_component=self.is_product)
            fits.append(fit if method == fit.method else Fit.of(fit.values, fit.data, method, fit.seed))
        return replace(self, fits=tuple(fits))

    def _scores(self, family: str, shape: float) -> Array:
        """The predictive quantiles. Those of a product are of the sum of its parts' logarithms or relative errors."""
        if not self.is_product:
            return self.fits[0].scores
        counted = [fit for fit, counts in zip(self.fits, self.predictive, strict=True) if counts]
        plain = [cov for _, cov in self.given] + [fit.covs[0] for fit in self.fits if fit not in counted]
        squares = np.square([*(fit.covs[0] for fit in counted), *plain])
        variances = np.log1p(squares) if family in POSITIVE else squares
        shares = variances / variances.sum()
        parts = [np.sqrt(share) * fit.scores for share, fit in zip(shares, counted, strict=False)]
        if (rest := shares[len(counted) :].sum()) > 1e-12:
            parts.append(np.sqrt(rest) * SCORED_AT)
        # Each quantile of the family moves by as much as that of a normal, or lognormal, product does.
        cov = self._product[1][0]
        member = fitting.distribution(family, fitting.of_moments(family, 1.0, cov, shape))
        own = standardised(family, fitting.straightened(family, member.from_normal(SCORED_AT)), 1.0, cov)
        return np.maximum.accumulate(own + reduce(summed, parts) - SCORED_AT) + 1e-9 * SCORED_AT

    def figures(self, spec: dict[str, Any]) -> dict[str, Any]:
        """The keys that the evidence adds to those of a variable."""
        mean, cov = (float(each[0]) for each in self._product)
        found: dict[str, Any] = {self.centre: mean, "cov": cov}
        if not self.is_product and not (mean > 0 and cov < LARGEST_COV):
            found = {self.centre: mean, "std": self.fits[0].std}
        if spec["distribution"] == "gev" and not self.is_product:
            found["shape"] = self.fits[0].shape
        if "lower" in spec and any(fit.method.fit == "likelihood" for fit in self.fits):
            raise InputError("A fit by likelihood takes no shift.", "Remove `lower`, or use `fit: moments`.")
        if any(self.predictive):
            if not has_predictive(spec):
                mend = f"Choose one of {', '.join(FAMILIES)}, without `lower`; or `uncertainty: ignored`."
                raise InputError(f"This {spec['distribution']} variable has no predictive distribution.", mend)
            found["scores"] = self._scores(spec["distribution"], spec.get("shape", 0.0)).tolist()
        return {key: value for key, value in found.items() if key not in self.replaced}


def has_predictive(spec: dict[str, Any]) -> bool:
    """Whether the size of a sample can be allowed for in a variable with these keys."""
    return spec["distribution"] in FAMILIES and "lower" not in spec and not isinstance(spec.get("shape"), str)


def seed_of(seed: int, variable: str, component: str, group: str) -> tuple[int, int]:
    """Each sample has random numbers of its own, so that other samples do not change its results."""
    return seed, zlib.crc32(f"{variable}/{component}/{group}".encode())


def origin(key: Key) -> str:
    """How the table of fits refers to a statistic."""
    return "/".join(map(str, key[1:]))


def given_components(stated: Statistic) -> tuple[tuple[float, float], ...]:
    """Bias and COV of each component that states them."""
    given = []
    for name, part in sorted(stated.components.items()):
        if part.tests:
            continue
        (bias, bias_unit), (cov, cov_unit) = cell(part.bias or 0.0), cell(part.cov or 0.0)
        if isinstance(bias, str) or isinstance(cov, str) or bias_unit or cov_unit or not (bias > 0 and 0 <= cov < 3):
            mend = "Give a positive number for the bias, and a COV such as 0.13 or 13%, without units."
            raise InputError(f"Bias {part.bias} and COV {part.cov} cannot be right.", mend, key=("components", name))
        given.append((bias, cov))
    return tuple(given)
