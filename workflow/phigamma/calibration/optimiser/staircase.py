"""The lowest step of an objective that a catalogue has made a staircase, for many groups or many rows.

With the other factors given, each group of one factor can be scanned apart from the rest, and all in one pass. So each
sweep draws trials of the other factors, and scans the groups under each trial. The window of both narrows whenever a
round of sweeps brings nothing.
"""

import numpy as np

from phigamma.calibration.search import Search
from phigamma.foundation.arrays import Array

_READINGS = 100_000  # of a curve, in one sweep
_FEWEST, _MOST = 8, 48  # trials, and values of each group
_NARROWING = 0.6
_FINEST = 2e-4  # of the bounds
_ROUNDS = 200


def _trials(search: Search, x: Array, window: Array, count: int, rng: np.random.Generator) -> Array:
    """Points around `x`, which is the first. The groups of a factor move together."""
    moves = np.zeros((count, len(x)))
    for index in search.index.values():
        moves[1:, np.unique(index)] = rng.uniform(-1, 1, (count - 1, 1))
    return np.clip(x + moves * window, *search.bounds)


def _swept(search: Search, name: str, x: Array, window: Array, rng: np.random.Generator) -> Array:
    """Trials around `x`, in each of which every group of the factor `name` has its best value."""
    count = int(np.clip(np.sqrt(_READINGS / len(search.size)), _FEWEST, _MOST))
    trials, index = _trials(search, x, window, count, rng), search.index[name]
    moves = np.append(0.0, (np.arange(count - 1) + rng.random(count - 1)) / (count - 1) * 2 - 1)
    scanned = np.clip(x + moves[:, None] * window, *search.bounds)
    sizes = search.sizes(search.factors(trials[:, None]) | {name: scanned[None, :, index]}, strict=True)
    losses = np.where(search.sized(sizes), search.losses(sizes, search.beta(sizes)), np.inf)
    for own in np.unique(index):
        total = search.total(losses[..., index == own])
        for first, second in search.orders:
            if own == first:
                total[scanned[:, own] > trials[:, second, None] + 1e-9] = np.inf
            elif own == second:
                total[scanned[:, own] < trials[:, first, None] - 1e-9] = np.inf
        trials[:, own] = scanned[total.argmin(axis=1), own]
    return trials


def lowest_step(search: Search, start: Array, seed: int, share: float = 0.5) -> tuple[Array, bool]:
    """The best point found from `start`, at first within this `share` of the bounds, and whether it settled there."""
    lower, upper = search.bounds
    scanned = [name for name in search.index if name not in search.shared] or search.shared[:1]
    x, value, rng = start, float(search.value(start, strict=True)), np.random.default_rng(seed)
    for _ in range(_ROUNDS):
        before = value
        for name in scanned:
            points = _swept(search, name, x, share * (upper - lower), rng)
            if (values := search.value(points, strict=True)).min() < value:
                x, value = points[values.argmin()], float(values.min())
        if not value < before * (1 - np.sign(before) * 1e-4):
            share *= _NARROWING
        if share < _FINEST:
            return x, bool(np.isfinite(value))
    return x, False
