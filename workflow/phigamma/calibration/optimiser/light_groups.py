"""Settles the factor of a group whose weight is so small that the whole objective hardly shows it.

A solver stops when the whole no longer falls, which may leave such a factor where it started. So each is scanned, ever
more finely, against the losses of its own rows alone.
"""

import numpy as np

from phigamma.calibration.search import Search
from phigamma.foundation.arrays import Array

_LIGHT = 0.02  # of the weight
_POINTS = 21
_ZOOMS = 6
_NOTABLE = 1e-3  # of the bounds


def _losses(part: Search, factors: dict[str, Array], worst: float) -> Array:
    """For minimax, the squares of misses that are no greater than the `worst`."""
    sizes = part.sizes(factors, strict=True)
    beta = part.beta(sizes)
    if part.objective != "minimax":
        return np.where(part.sized(sizes), part.eased().losses(sizes, beta), np.inf)
    allowed = part.sized(sizes) & (part.losses(sizes, beta) <= worst + 1e-9)
    return np.where(allowed, part.weight * (beta - part.target) ** 2, np.inf)


def _room(search: Search, x: Array) -> tuple[Array, Array]:
    """How far the bounds and orders let each parameter go while the others stay."""
    low, high = (bound.copy() for bound in search.bounds)
    for first, second in search.orders:
        high[first], low[second] = min(high[first], x[second]), max(low[second], x[first])
    return low, high


def _scanned(part: Search, name: str, x: Array, worst: float) -> Array:
    """The point with the best value for each of the factor's groups in `part`."""
    index, (least, most) = part.index[name], _room(part, x)
    best, reach = x.copy(), most - least
    for _ in range(_ZOOMS):
        points = np.vstack(
            [best, np.linspace(np.maximum(best - reach, least), np.minimum(best + reach, most), _POINTS)]
        )
        losses = _losses(part, part.factors(x) | {name: points[:, index]}, worst)
        for own in np.unique(index):
            total = losses[:, index == own].sum(axis=1)
            if total.min() < total[0] * (1 - np.sign(total[0]) * 1e-9) or np.isinf(total[0]):
                best[own] = points[total.argmin(), own]
        reach = reach * 2 / (_POINTS - 1)
    return best


def with_light_groups_settled(search: Search, x: Array) -> Array:
    """The point, unless a light group's factor is notably better elsewhere and the whole is no worse for it."""
    lower, upper = search.bounds
    for name, index in search.index.items():
        mass = np.bincount(index, search.weight, len(x))
        rows = np.flatnonzero(((mass > 0) & (mass < _LIGHT) & ~search.held)[index])
        if len(rows) and np.isfinite(value := float(search.value(x, strict=True))):
            found = _scanned(search.rows(rows), name, x, value)
            found = np.where(np.abs(found - x) > _NOTABLE * (upper - lower), found, x)
            if (found != x).any() and search.value(found, strict=True) <= value + 1e-9 * max(1.0, abs(value)):
                x = found
    return x
