"""Expressions as nested lists, which the page interprets.

Each part that no slider can change is computed here, and becomes a column. A user's Python function cannot go to the
page, so where it takes the size it goes as a table against the size.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from phigamma.calibration.curves import Curves, first_nodes
from phigamma.calibration.search import Search
from phigamma.errors import InputError
from phigamma.explorer import plain
from phigamma.expressions.functions import costly_calls, function_of, is_call
from phigamma.expressions.program import evaluate
from phigamma.expressions.tree import Expression
from phigamma.foundation.arrays import Array

Tree = list[Any]
_BEYOND = 0.9  # how far a function's table outreaches the curves: more than the doubling by which a size is sought


@dataclass
class Formulas:
    """Writes expressions of a search's rows as trees, and gathers the `columns` and `tables` that those read.

    `reach` is the least and the greatest abscissa at which each row has a beta.
    """

    search: Search
    reach: tuple[Array, Array]
    columns: list[list[Any]] = field(default_factory=list)
    tables: list[Any] = field(default_factory=list)
    stock_columns: dict[str, list[Any]] = field(default_factory=dict)

    def tree(self, expression: Expression, values: Mapping[str, Any], moving: Mapping[str, str]) -> Tree:
        """The page supplies the size, the columns of a catalogue's row and the `moving` names, each of which is a
        `factor` or a `result`. `values` has the rest.

        Raises an InputError if the expression passes a moving name to a user's function.
        """
        size, stock = self.search.sizing.size, self.search.stock
        of_row = stock.columns if stock else {}
        if expression.names.isdisjoint([size, *of_row, *moving]):
            return self._constant(evaluate(expression, values))
        if is_call(expression):
            return self._tabulated(expression, values, moving)
        if expression.op != "name":
            return [expression.op, *(self.tree(arg, values, moving) for arg in expression.args)]
        name = str(expression.value)
        if name == size:
            return ["size"]
        if name in of_row:
            self.stock_columns[name] = plain.listed(of_row[name])
            return ["stock", name]
        return [moving[name], name]

    def _constant(self, value: Any) -> Tree:
        cells = plain.column(value, len(self.search.size))
        if len(cells) == 1:
            return ["constant", cells[0]]
        if cells not in self.columns:
            self.columns.append(cells)
        return ["column", self.columns.index(cells)]

    def _tabulated(self, call: Expression, values: Mapping[str, Any], moving: Collection[str]) -> Tree:
        name = function_of(call.op).name
        if taken := sorted(call.names.intersection(moving)):
            raise InputError(f"'{taken[0]}' is passed to the Python function {name}(), which this page cannot run.")
        if costly_calls(call):
            raise InputError(f"The size is passed to the costly function {name}().")
        if self.search.stock:
            self.tables.append(self._at_each_stock_row(call, values))
            return ["by_stock", len(self.tables) - 1]
        self.tables.append(self._against_size(call, values))
        return ["by_size", len(self.tables) - 1]

    def _at_each_stock_row(self, call: Expression, values: Mapping[str, Any]) -> list[list[Any]]:
        search, stock = self.search, self.search.stock
        assert stock is not None
        offered = ({**values, **stock.at(size), search.sizing.size: size} for size in stock.sizes)
        return [plain.column(evaluate(call, each), len(search.size)) for each in offered]

    def _against_size(self, call: Expression, values: Mapping[str, Any]) -> list[list[list[float]]]:
        """Curves of the function over its value at the current size, refined as those of beta are."""
        size, count = self.search.size, len(self.search.size)
        others = {name: np.broadcast_to(values[name], count) for name in call.names - {self.search.sizing.size}}

        def value(rows: Array, x: Array) -> Array:
            own = {name: each[rows] for name, each in others.items()}
            return evaluate(call, {**own, self.search.sizing.size: size[rows] * np.exp(x)})

        scale = np.nan_to_num(np.abs(value(np.arange(count), np.zeros(count))), nan=0.0, posinf=0.0)
        scale = np.where(scale > 0, scale, 1.0)

        def relative(rows: Array, x: Array) -> Array:
            return value(rows, x) / scale[rows]

        smooth = np.ones(count, dtype=bool)
        curves = Curves(first_nodes(relative, smooth), relative, smooth)
        curves.extend(self.reach[0] - _BEYOND, self.reach[1] + _BEYOND)
        return plain.nodes(curves, scale)
