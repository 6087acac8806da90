"""A study's results, for the later stages, for supplements and for users' own scripts."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import pandas as pd

from phigamma.columns.dimensions import Units
from phigamma.columns.formulas import label
from phigamma.columns.quantities import in_si, read_file
from phigamma.errors import InputError, suggest
from phigamma.expressions.labels import matching
from phigamma.foundation.stage_table import STAGE_OF
from phigamma.results.stored import StoredTables
from phigamma.storage import columns_of
from phigamma.study.model import Model
from phigamma.study.statistics import statistics_table
from phigamma.study.structure_contract import Context, Named


class Results(StoredTables):
    """`Results(workspace, name)` has `study`, `folder`, `table(name)`, `provenance()`, `plugin` and what follows."""

    @classmethod
    def of(cls, tables: StoredTables) -> Self:
        """The results of the same study, which is not read again."""
        results = cls(tables.root, tables.name)
        results.study, results.digests = tables.study, tables.digests
        return results

    def table(self, name: str, columns: Sequence[str] | None = None, categories: Sequence[str] = ()) -> pd.DataFrame:
        """A table of docs/results.md; empty if the study has no such stage."""
        if name not in STAGE_OF:
            raise InputError(f"There is no table '{name}'.", suggest(name, STAGE_OF))
        return super().table(name, columns, categories)

    @property
    def factors(self) -> pd.DataFrame:
        """One row for each free factor and group, with its `current`, `optimum` and `rounded` values."""
        return self.table("factors")

    def factor(self, name: str, *, group: object = None, calibration: str | None = None, rounded: bool = True) -> float:
        """A factor as proposed, or its optimum if not `rounded`. Name its group or calibration if there are several."""
        rows = self.factors
        for column, wanted in (("calibration", calibration), ("factor", name), ("group", group)):
            if wanted is not None:
                text = ", ".join(map(label, wanted if isinstance(wanted, tuple) else [wanted]))
                labels = list(rows[column])
                rows = rows.iloc[matching(labels, text)] if column == "group" else rows[rows[column] == text]
                if rows.empty:
                    raise InputError(f"No {column} '{text}' was fitted.", suggest(text, set(labels)))
        for column in ("calibration", "group"):
            if rows[column].nunique() > 1:
                mend = f"Choose one with `{column}=`: {'; '.join(rows[column].unique()[:25])}."
                raise InputError(f"'{name}' has a value for each of several {column}s.", mend)
        return float(rows["rounded" if rounded else "optimum"].iloc[0])

    @cached_property
    def units(self) -> Units:
        """The SI unit of each column of the designs that has one."""
        return self.units_of("effects")

    @cached_property
    def model(self) -> Model:
        """`model.reliability(designs)` and `model.solve(designs, limit_state)` solve any table of designs."""
        return Model.read(self.root, self.study, columns_of(self.path("effects")), self.units, self.table("fits"))

    @cached_property
    def statistics(self) -> pd.DataFrame:
        """One row a statistic: variable, applies_to, the keys that it has, unit, description, source and status."""
        return statistics_table(self.model.as_stated())

    @property
    def context(self) -> Context:
        """What the structure was given, and what it prepared."""
        return self.plugin.context

    @cached_property
    def resources(self) -> Mapping[str, pd.DataFrame]:
        """The tables under `report.tables`, in SI."""
        tables = {name: read_file(self.root, source).frame for name, source in self.study.report.tables.items()}
        return Named(tables, "report", "tables")

    @cached_property
    def options(self) -> Mapping[str, Any]:
        """`report.options`, in SI."""
        return Named(in_si(self.study.report.options), "report", "options")
