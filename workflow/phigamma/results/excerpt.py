"""The results of some of a study's cases, for work that cannot hold them all."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from phigamma.foundation.arrays import Array
from phigamma.foundation.large_tables import read_cases
from phigamma.results.reader import Results
from phigamma.storage import stacked

_BY_CASE = ("designs", "effects", "reliability", "scenarios", "curves")


class Excerpt(Results):
    """Reads like the whole, but its tables have only the rows of `cases`, whose numbers rise.

    In a sample, `scale` multiplies each case's weight, so that it stands for those left out. The rows of `beside` are
    put among them, without being read again.
    """

    def __init__(
        self, whole: Results, cases: Array, scale: Array | None = None, beside: "Excerpt | None" = None
    ) -> None:
        super().__init__(whole.root, whole.name)
        self.study, self.digests, self.units, self.model = whole.study, whole.digests, whole.units, whole.model
        self.cases, self.scale, self.beside = cases, scale, beside
        self._read: dict[tuple[object, ...], pd.DataFrame] = {}

    def table(self, name: str, columns: Sequence[str] | None = None, categories: Sequence[str] = ()) -> pd.DataFrame:
        """A table of docs/results.md."""
        if name not in _BY_CASE or not self.has(name):
            return super().table(name, columns, categories)
        key = (name, columns and tuple(columns), tuple(categories))
        if key not in self._read:
            self._read[key] = self._rows(name, columns and list(dict.fromkeys(["case", *columns])), categories)
        return self._read[key][list(columns or self._read[key].columns)]

    def _rows(self, name: str, columns: Sequence[str] | None, categories: Sequence[str]) -> pd.DataFrame:
        rows = read_cases(self.path(name), self.cases, columns, categories)
        if self.scale is not None and "weight" in rows:
            rows["weight"] *= self.scale[np.searchsorted(self.cases, rows["case"])]
        if self.beside is None:
            return rows
        others = self.beside.table(name, columns, categories)
        others = others[~np.isin(others["case"], self.cases)]
        return stacked([others, rows]).sort_values("case", kind="stable", ignore_index=True)
