"""Safety factors for a target beta in closed form, by Eq. 1 to 6 of H.-N. Cho, IABSE Reports 51, 1986.

The resistance is taken as lognormal and the loads as normal. Loads lie along the last axis of an array.
"""

from dataclasses import dataclass

import numpy as np

from phigamma.analysis.bisection import least
from phigamma.foundation.arrays import Array, Values


@dataclass(frozen=True)
class Factors:
    """`phi * mean R = sum(gammas * mean loads)` is Eq. 1, and `phi * mean R = gamma * mean total` is Eq. 3."""

    phi: Array
    gamma: Array
    gammas: Array

    @property
    def central(self) -> Array:
        """n_0, the mean resistance over the mean load."""
        return self.gamma / self.phi


def total_cov(means: Array, covs: Array) -> Array:
    """V_S, of the sum of independent loads."""
    return np.linalg.norm(means * covs, axis=-1) / means.sum(axis=-1)


def total_bias(means: Array, biases: Array) -> Array:
    """eta_S, the mean of the sum over its nominal value."""
    return means.sum(axis=-1) / (means / biases).sum(axis=-1)


def total_load_factor(target: Values, resistance_cov: Values, load_cov: Values) -> Array:
    """gamma_S, the root of Eq. 4."""

    def enough(gamma: Array) -> Array:
        return (gamma - 1) * np.hypot(gamma * resistance_cov, load_cov) >= load_cov**2 * target

    reach = np.abs(target * load_cov) + 1e-9
    return least(enough, 1 - reach, 1 + reach)


def partial_factors(target: Values, resistance_cov: Values, means: Array, covs: Array) -> Factors:
    """The factors on mean values, by Eq. 2, 4 and 5. Only the proportions of the `means` matter.

    Eq. 5 has V_Si squared here. The paper prints it without the square, and its factors then do not sum to Eq. 3.
    """
    load_cov = total_cov(means, covs)
    gamma = total_load_factor(target, resistance_cov, load_cov)
    reach = target / np.hypot(gamma * resistance_cov, load_cov)
    shares = means / means.sum(axis=-1, keepdims=True)
    return Factors(np.exp(-reach * gamma * resistance_cov**2), gamma, 1 + shares * covs**2 * reach[..., None])


def nominal_safety_factor(central: Values, resistance_bias: Values, load_bias: Values) -> Values:
    """n', the nominal resistance over the nominal load. Eq. 6."""
    return central * load_bias / resistance_bias
