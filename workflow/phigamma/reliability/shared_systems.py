"""Systems whose parts are independent once the variables that they share are given.

A part fails beyond any of its planes. Given the shared variables s, the plane with the index β and the cosines a on
them fails with the probability Φ((a·s - β) / √(1 - |a|²)), so the system's pf is one integral over s (Dunnett and
Sobel, 1955), at a cost in proportion to the number of planes. It is taken on Sobol points around centres that move to
where the system fails (population Monte Carlo; Cappé, Guillin, Marin and Robert, 2004). Many parts fail
together far from their own design points, so the same integral also measures what the surfaces' bending adds there.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from phigamma.foundation.arrays import Array
from phigamma.reliability.batches import chunks
from phigamma.reliability.cubature import COPIES, sobol
from phigamma.reliability.systems import SystemBeta, combine

MOST_PAIRED = 200  # parts; the bounds of `combine` cost the square of their number
_CENTRES = 32
_PILOT, _FINAL = 256, 4096
_MOST_MOVES = 12


class Planes(NamedTuple):
    """A row a plane: the number of its part, which rises, its beta, and its cosines on the shared variables."""

    part: Array
    beta: Array
    alpha: Array


Bend = Callable[[Array], Array]  # values of the shared variables -> how much farther than each plane its surface lies


def _log_either(logs: Array, starts: Array) -> Array:
    """log P(any of some independent events), for the runs of rows that begin at `starts`."""
    peak = np.maximum.reduceat(logs, starts)
    rare = peak < -30
    shift = np.where(rare & np.isfinite(peak), peak, 0.0)
    p = np.exp(logs - np.repeat(shift, np.diff(starts, append=len(logs)), axis=0))
    likely = -np.expm1(np.add.reduceat(np.log1p(-p), starts))
    return np.log(np.where(rare, np.add.reduceat(p, starts), likely)) + shift


def _log_given(planes: Planes, series: bool, points: Array, bend: Bend | None = None) -> Array:
    """log P(the system fails) at these values of the shared variables."""
    own = np.sqrt(np.maximum(1 - np.square(planes.alpha).sum(axis=1), 1e-12))[:, None]
    starts = np.zeros(1, dtype=int) if series else np.unique(planes.part, return_index=True)[1]
    found = np.empty(points.shape[1])
    for some in chunks(len(found), 2**18 // len(own)):
        given = (planes.beta[:, None] - planes.alpha @ points[:, some]) / own
        logs = special.log_ndtr(-given - (bend(points[:, some]) if bend else 0.0))
        found[some] = (logs if len(starts) == len(logs) else _log_either(logs, starts)).sum(axis=0)
    return found


def _resampled(points: Array, logs: Array) -> Array:
    """_CENTRES of the points, each about as often as its weight asks."""
    reached = np.cumsum(special.softmax(logs))
    return points[:, np.searchsorted(reached, (np.arange(_CENTRES) + 0.5) / _CENTRES)]


@lru_cache(maxsize=16)
def _offsets(dimension: int, count: int) -> Array:
    return special.ndtri(np.hstack([sobol(dimension, count // COPIES, 0, copy) for copy in range(COPIES)]))


def _weighted(planes: Planes, series: bool, centres: Array, count: int) -> tuple[Array, Array]:
    """Points around the centres, and the logarithms of their contributions to pf."""
    # Consecutive Sobol points are an even set, so each centre gets a run of them.
    run = max(1, count // COPIES // centres.shape[1])
    points = _offsets(len(centres), count) + centres[:, np.arange(count) // run % centres.shape[1]]
    ratios = centres.T @ points - 0.5 * np.square(centres).sum(axis=0)[:, None]
    return points, _log_given(planes, series, points) - special.logsumexp(ratios, axis=0, b=1 / centres.shape[1])


def _centres(planes: Planes, series: bool) -> Array:
    """Values of the shared variables at the planes' design points, and where the system fails."""
    starts = _resampled((planes.alpha * np.maximum(planes.beta, 0)[:, None]).T, special.log_ndtr(-planes.beta) / 2)
    centres, best = starts, -np.inf
    for _ in range(_MOST_MOVES):
        points, logs = _weighted(planes, series, np.hstack([starts, centres]), _PILOT)
        centres, previous, best = _resampled(points, logs), best, special.logsumexp(logs)
        if abs(best - previous) < 0.5:
            break
    return np.hstack([starts, centres])


def _integrated(planes: Planes, series: bool) -> SystemBeta:
    """Beta, and a 95 % interval for the error of the integration."""
    logs = _weighted(planes, series, _centres(planes, series), _FINAL)[1]
    copies = np.exp(logs - logs.max()).reshape(COPIES, -1).mean(axis=1)
    error = special.stdtrit(COPIES - 1, 0.975) * copies.std(ddof=1) / copies.mean() / np.sqrt(COPIES)
    log_pf = logs.max() + np.log(copies.mean()) + error * np.array([0, 1, -1])
    return SystemBeta(*-special.ndtri_exp(np.minimum(log_pf, -1e-16)))


@np.errstate(all="ignore")
def combine_planes(planes: Planes, kind: str) -> SystemBeta:
    """Beta of a system of parts. A part with an infinite or missing beta has one plane."""
    series = kind == "series"
    deciding = -np.inf if series else np.inf
    planes = Planes(*(field[planes.beta != -deciding] for field in planes))
    one_each = len(np.unique(planes.part)) == len(planes.part)
    if one_each and len(planes.part) <= MOST_PAIRED:
        return combine(planes.beta, planes.alpha, kind)
    if (planes.beta == deciding).any():
        return SystemBeta(*np.full(3, deciding))
    if np.isnan(planes.beta).any():
        return SystemBeta(*np.full(3, np.nan))
    if not planes.alpha.any():
        log_pf = _log_given(planes, series, np.zeros((planes.alpha.shape[1], 1)))
        return SystemBeta(*np.repeat(-special.ndtri_exp(log_pf), 3))
    return _integrated(planes, series)


@np.errstate(all="ignore")
def bending(planes: Planes, kind: str, bend: Bend) -> float:
    """How much beta rises if the surfaces take the place of their planes."""
    series = kind == "series"
    finite = Planes(planes.part, np.clip(planes.beta, -40, 40), np.nan_to_num(planes.alpha))
    points, logs = _weighted(finite, series, _centres(finite, series), _PILOT)
    bent = logs + _log_given(finite, series, points, bend) - _log_given(finite, series, points)
    log_pf = special.logsumexp([logs, np.where(np.isnan(bent), logs, bent)], axis=1) - np.log(_PILOT)
    flat, curved = -special.ndtri_exp(np.minimum(log_pf, 0.0))
    return float(curved - flat)
