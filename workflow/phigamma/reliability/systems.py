"""Series and parallel systems of components whose margins are linear in standard normal variables.

Two margins are correlated by the product of their direction cosines. A series system is bounded after Ditlevsen (1979)
and estimated on a fixed Latin hypercube. A parallel one is estimated by the sequential conditioning of Genz (1992),
with the tilting of Botev (2017).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from phigamma.errors import InputError, suggest
from phigamma.foundation.arrays import Array
from phigamma.reliability.distributions.families import log_density

KINDS = ("series", "parallel")
DISJOINT = (
    "Once linearised, the parts never fail together, or never survive together. That proves nothing of the parts."
)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_FROM_START = np.array([0, 0.002, 0.01, 0.04, 0.12, 0.3, 0.6, 1.2, 2, 3, 4.5, 6.5, 9])
_AROUND_TURN = np.array([-9, -5, -2, 0, 2, 5, 9])
_INFEASIBLE = 2  # SciPy's status
_SAMPLES = 4096


class SystemBeta(NamedTuple):
    """The estimate of beta and bounds on it: floats for one system, arrays for many."""

    beta: Array
    lower: Array
    upper: Array


def combine(beta: Array, alpha: Array, kind: str = "series") -> SystemBeta:
    """`beta` is shaped (..., components) and `alpha` (..., components, shared variables).

    A component's direction cosines need only cover the independent variables that it shares: whatever their squares
    lack of 1 is its own. Infinite betas are allowed, and one NaN makes the system's NaN. Components that
    cannot fail together make a parallel system's beta infinite.
    """
    if kind not in KINDS:
        raise InputError(f"Unknown kind of system '{kind}'.", suggest(kind, KINDS))
    beta, alpha = np.asarray(beta, dtype=float), np.asarray(alpha, dtype=float)
    if alpha.shape[:-1] != beta.shape:
        raise InputError(f"alpha is shaped {alpha.shape} and beta {beta.shape}.", "Give a row of alpha a component.")
    if (np.square(alpha).sum(axis=-1)[np.isfinite(beta)] > 1 + 1e-6).any():
        raise InputError("A component's direction cosines have squares that sum to more than 1.", "Normalise them.")
    answers = np.empty((3, *beta.shape[:-1]))
    with np.errstate(all="ignore"):
        for index in np.ndindex(beta.shape[:-1]):
            answers[(slice(None), *index)] = _one(beta[index], alpha[index], kind == "series")
    return SystemBeta(*answers)


def _one(beta: Array, alpha: Array, series: bool) -> tuple[float, float, float]:
    deciding = -np.inf if series else np.inf
    if (beta == deciding).any():
        return deciding, deciding, deciding
    beta, alpha = beta[beta != -deciding], alpha[beta != -deciding]
    if not len(beta):
        return -deciding, -deciding, -deciding
    if len(beta) == 1:
        return beta[0], beta[0], beta[0]
    if np.isnan(beta).any() or np.isnan(alpha).any():
        return np.nan, np.nan, np.nan
    # Where failure is likely, work on survival: a series system survives as a parallel one fails.
    flip = beta.min() < -1 if series else beta.max() < -1
    signed = -beta if flip else beta
    order = np.argsort(signed, kind="stable")
    rho = np.clip(alpha[order] @ alpha[order].T, -1, 1)
    np.fill_diagonal(rho, 1.0)
    log_p, least, most = (_union if series != flip else _intersection)(signed[order], rho)
    estimate, high, low = -special.ndtri_exp(np.minimum([np.clip(log_p, least, most), least, most], 0.0))
    return (-estimate, -high, -low) if flip else (estimate, low, high)


@np.errstate(all="ignore")
def log_both(first: Array, second: Array, rho: Array) -> Array:
    """log P(two margins with these betas and this correlation both fail), by quadrature over the rarer one's tail.

    The panels close in on the start of that tail and on where the other margin changes sign, which is a step when the
    two are fully correlated.
    """
    start, other, rho = np.maximum(first, second)[:, None], np.minimum(first, second)[:, None], rho[:, None]
    spread = np.sqrt(np.maximum(1 - rho**2, 1e-20))
    end = np.maximum(start, 0.0) + _FROM_START[-1]
    turn = np.nan_to_num((other + spread * _AROUND_TURN) / rho)
    edges = np.sort(np.clip(np.hstack([start + _FROM_START, turn, end]), start, end), axis=1)
    widths = np.diff(edges, axis=1)[:, :, None] / 2
    at = edges[:, :-1, None] + widths * (1 + _NODES)
    given = special.log_ndtr((rho[:, :, None] * at - other[:, :, None]) / spread[:, :, None])
    logs = (given + log_density(at) + np.log(widths * _WEIGHTS)).reshape(len(start), -1)
    peak = logs.max(axis=1)
    return np.minimum(peak + np.log(np.exp(logs - peak[:, None]).sum(axis=1)), special.log_ndtr(-start[:, 0]))


def _log_pairs(beta: Array, rho: Array) -> Array:
    """log P(i and j fail) for every i and j."""
    pairs = np.diag(special.log_ndtr(-beta))
    for i in range(1, len(beta)):
        pairs[i, :i] = pairs[:i, i] = log_both(beta[:i], np.full(i, beta[i]), rho[i, :i])
    return pairs


def _are_disjoint(beta: Array, rho: Array) -> bool:
    """Whether no point within reach of any probability fails every margin: a linear programme."""
    variances, axes = np.linalg.eigh(rho)
    if (rho >= 0).all() or variances[0] > 1e-4:
        return False
    from scipy.optimize import linprog  # slow to import, and few systems need it

    cosines = axes * np.sqrt(np.maximum(variances, 0.0))
    reach = 40 + np.abs(beta).sum()
    # Every margin must fail by a little, so that rounding leaves no sliver between two that only touch.
    return linprog(np.zeros(len(beta)), -cosines, -beta - 1e-5, bounds=(-reach, reach)).status == _INFEASIBLE


@lru_cache(maxsize=256)
def _strata(column: int) -> Array:
    """One column of a fixed Latin hypercube, so that the estimate changes smoothly with the betas."""
    return (np.random.default_rng(column).permutation(_SAMPLES) + 0.5) / _SAMPLES


def _factor(rho: Array) -> Array:
    return np.linalg.cholesky(rho + 1e-5 * np.eye(len(rho))) / np.sqrt(1 + 1e-5)


def _union(beta: Array, rho: Array) -> tuple[float, float, float]:
    """Ditlevsen's bounds, and the sum over components of P(it fails) × E[1 / number failing | it fails]."""
    log_p = special.log_ndtr(-beta)
    p = np.exp(log_p - log_p[0])
    count = np.count_nonzero(p > 1e-6)
    beta, rho, rest, p = beta[:count], rho[:count, :count], p[count:].sum(), p[:count]
    earlier = np.tril(np.exp(_log_pairs(beta, rho) - log_p[0]), -1)
    least, most = np.maximum(p - earlier.sum(axis=1), 0).sum(), (p - earlier.max(axis=1)).sum() + rest
    estimate = (least + most) / 2
    if most > 1.001 * least:
        free = _factor(rho) @ special.ndtri([_strata(1 + i) for i in range(count)])
        estimate = rest
        for i in range(count):
            margins = free + rho[i][:, None] * (-special.ndtri_exp(log_p[i] + np.log(_strata(0))) - free[i])
            estimate += p[i] * np.mean(1 / np.maximum(1, (margins > beta[:, None]).sum(axis=0)))
    return tuple(log_p[0] + np.log([estimate, least, most]))


def _intersection(beta: Array, rho: Array) -> tuple[float, float, float]:
    """The least likely pair above, independence below, and Genz's sequential conditioning between them."""
    if _are_disjoint(beta, rho):
        return -np.inf, -np.inf, -np.inf
    log_p, most = special.log_ndtr(-beta), _log_pairs(beta, rho).min()
    if len(beta) == 2:
        return most, most, most
    least = log_p.sum() if (rho >= 0).all() else np.log(max(0.0, 1 - special.ndtr(beta).sum()))
    beta, factor = beta[::-1], _factor(rho[::-1, ::-1])
    tilt = _tilt(beta, factor)
    u, logs = np.zeros((len(beta), _SAMPLES)), np.zeros(_SAMPLES)
    for i, row in enumerate(factor):
        log_tail = special.log_ndtr((row[:i] @ u[:i] - beta[i]) / row[i] + tilt[i])
        u[i] = tilt[i] - special.ndtri_exp(log_tail + np.log(_strata(i)))
        logs += log_tail + tilt[i] * (tilt[i] / 2 - u[i])
    return float(np.logaddexp.reduce(logs)) - np.log(_SAMPLES), min(least, most), most


def _tilt(beta: Array, factor: Array) -> Array:
    """Botev's minimax shifts of the conditional normals, which keep the weights even far into the tail."""
    from scipy.optimize import root  # slow to import, and only parallel systems need it

    scaled, bound = factor / np.diag(factor)[:, None] - np.eye(len(beta)), beta / np.diag(factor)

    def saddle(unknowns: Array) -> Array:
        point, shift = np.split(unknowns, 2)
        mills = np.sqrt(2 / np.pi) / special.erfcx((bound - scaled @ point - shift) / np.sqrt(2))
        return np.concatenate([scaled.T @ mills - shift, shift - point + mills])

    solution = root(saddle, np.zeros(2 * len(beta)), method="lm")
    return solution.x[len(beta) :] if np.abs(solution.fun).max() < 1e-3 else np.zeros(len(beta))
