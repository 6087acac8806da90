"""Beta of each case at each row of a catalogue, for limit states that read more of a row than its size.

No curve runs through such betas, so each is solved when the search first asks for it, and kept.
"""

from collections.abc import Callable

import numpy as np

from phigamma.calibration.curves import Curves
from phigamma.expressions.sizing import Stock
from phigamma.foundation.arrays import Array

_STEERS_AWAY = -10.0  # stands for a beta that was not found
_HIGHEST = 40.0


class RowBetas(Curves):
    """Read as `Curves` are. `solve` gives beta from the numbers of cases and their sizes."""

    def __init__(self, stock: Stock, size: Array, solve: Callable[[Array, Array], Array], usable: Array) -> None:
        self.stock, self.size, self.solve = stock, size, solve
        self.usable, self.smooth, self.rising = usable, np.zeros(len(size), dtype=bool), False
        self._known: dict[int, float] = {}

    def _betas(self, x: Array) -> Array:
        rows = self.stock.row_of(self.size * np.exp(np.nan_to_num(x)))
        pairs, index = np.unique(np.arange(len(self.size)) * len(self.stock.sizes) + rows, return_inverse=True)
        if new := [pair for pair in pairs.tolist() if pair not in self._known]:
            cases, offered = np.divmod(new, len(self.stock.sizes))
            self._known.update(zip(new, self.solve(cases, self.stock.sizes[offered]), strict=True))
        return np.array([self._known[pair] for pair in pairs.tolist()])[index].reshape(rows.shape)

    def guide(self, x: Array) -> Array:
        """Beta at the nearest row, always finite."""
        return np.clip(np.nan_to_num(self._betas(x), nan=_STEERS_AWAY), _STEERS_AWAY, _HIGHEST)

    def covers(self, x: Array) -> Array:
        """Which cases have a beta at their row."""
        return self.usable & np.isfinite(x) & np.isfinite(self._betas(x))

    def extend(self, low: Array, high: Array) -> bool:
        """Nothing needs solving ahead."""
        return False

    def subset(self, rows: Array) -> "RowBetas":
        """The betas of these cases."""
        if len(rows) == len(self.size):
            return self
        return RowBetas(self.stock, self.size[rows], lambda own, size: self.solve(rows[own], size), self.usable[rows])
