"""Bisection over arrays. SciPy's root finders cost more to import than these small problems cost to solve."""

from collections.abc import Callable

import numpy as np

from phigamma.foundation.arrays import Array, Values

_HALVINGS = 50


def least(passes: Callable[[Array], Array], low: Values, high: Values) -> Array:
    """The least value in (low, high] that passes, for a test that turns true once. NaN where `high` fails."""
    reached = passes(np.asarray(high, float))
    below, above = np.asarray(low, float), np.asarray(high, float)
    for _ in range(_HALVINGS):
        middle = (below + above) / 2
        passed = passes(middle)
        below, above = np.where(passed, below, middle), np.where(passed, middle, above)
    return np.where(reached, above, np.nan)


def first(passes: Callable[[Array], Array], low: Array, high: Array, steps: int = 40) -> Array:
    """As `least`, for a test that may turn false again: the first pass in a geometric scan is refined."""
    above = np.full(np.broadcast(low, high).shape, np.nan)
    ratio = (high / low) ** (1 / steps)
    for step in range(steps, -1, -1):
        trial = low * ratio**step
        above = np.where(passes(trial), trial, above)
    return least(passes, np.maximum(above / ratio, low), above)
