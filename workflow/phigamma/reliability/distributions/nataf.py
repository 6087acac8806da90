"""Nataf's model: the correlation of standard normals that gives a stated Pearson correlation.

Each variable is expanded in Hermite polynomials of its normal. By Mehler's formula, the Pearson coefficient is then a
power series in the normals' correlation, which bisection inverts. The model is that of Liu and Der Kiureghian (1986).
"""

import numpy as np

from phigamma.foundation.arrays import Array
from phigamma.reliability.batches import chunks, total
from phigamma.reliability.distributions.families import Distribution, Lognormal, Normal

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(96)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
_TERMS = 40


def _hermite() -> Array:
    """Orthonormal Hermite polynomials of degree 1 and up at the nodes, times the weights."""
    rows = [np.ones_like(_NODES), _NODES]
    for degree in range(1, _TERMS):
        rows.append((_NODES * rows[-1] - np.sqrt(degree) * rows[-2]) / np.sqrt(degree + 1))
    return (np.array(rows[1:]) * _WEIGHTS).T[:, :, None]


_BASIS = _hermite()


def expansion(marginal: Distribution) -> Array:
    """Hermite coefficients of the standardised variable: a row a degree, a column a case or one for all."""
    if isinstance(marginal, Normal):
        return np.eye(_TERMS, 1)
    if isinstance(marginal, Lognormal):
        series = np.cumprod(np.atleast_1d(marginal.log_std) / np.sqrt(np.arange(1, _TERMS + 1))[:, None], axis=0)
    else:
        median = marginal.from_normal(np.zeros(1))
        series = np.empty((_TERMS, len(median)))
        for rows in chunks(len(median), 128):
            series[:, rows] = total(_BASIS * (marginal.take(rows).from_normal(_NODES[:, None]) - median[rows])[:, None])
    norm = np.sqrt(total(series**2))
    # A constant is correlated with nothing, so any coefficient will do: treat it as normal.
    return np.where(norm > 0, series / norm, np.eye(_TERMS, 1))


def normal_correlation(first: Array, second: Array, pearson: float) -> tuple[Array, Array, Array]:
    """From two expansions: the normals' correlation, and the least and greatest Pearson coefficient possible.

    By Mehler's formula the Pearson coefficient is a rising power series in the normals' correlation.
    """
    series = first * second
    series = series[: 1 + int(np.flatnonzero(series.any(axis=1)).max())]

    def reached(rho: Array) -> Array:
        return total(series * np.cumprod(np.broadcast_to(rho, series.shape), axis=0))

    ones = np.ones(series.shape[1])
    rho, step = -ones, 2.0
    if len(series) == 1:
        rho = pearson / series[0]
    else:
        for _ in range(48):
            step /= 2
            rho = np.where(reached(rho + step) > pearson, rho, rho + step)
    return np.clip(rho, -1, 1), reached(-ones), reached(ones)


def cholesky(matrix: Array) -> tuple[Array, Array]:
    """The lower factor of matrices shaped (m, m, cases), and which of them are no correlation matrix.

    Singular matrices are allowed, so that variables can be fully correlated.
    """
    rest, factor = matrix.copy(), np.zeros_like(matrix)
    impossible = np.zeros(matrix.shape[2], dtype=bool)
    for j in range(len(matrix)):
        pivot = rest[j, j]
        spent = pivot < 1e-12
        impossible |= (pivot < -1e-9) | (spent & (np.abs(rest[j:, j]).max(axis=0) > 1e-5))
        factor[j:, j] = np.where(spent, 0.0, rest[j:, j] / np.sqrt(np.where(spent, 1.0, pivot)))
        rest[j:, j:] -= factor[j:, j][:, None] * factor[j:, j][None]
    return factor, impossible
