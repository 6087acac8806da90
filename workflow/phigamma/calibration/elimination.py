"""The least sum (or least maximum) of tables that share discrete variables, by eliminating one variable at a time.

The tables that hold a variable are joined, and minimised over it; the choices are then read back in reverse. This is
non-serial dynamic programming (Bertelè and Brioschi, 1972), and it is exact.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from phigamma.foundation.arrays import Array

_LARGEST = 30_000_000


class TooLargeError(Exception):
    """An exact answer would take more time or memory than it is worth."""


@dataclass(frozen=True)
class Term:
    """`table` has a first axis over separate problems, then one axis for each of `variables`, which rise."""

    variables: tuple[int, ...]
    table: Array


def term(variables: Sequence[int], table: Array) -> Term:
    """A term whose axes are put in the order of its variables."""
    order = np.argsort(variables)
    return Term(tuple(sorted(variables)), table.transpose(0, *(order + 1)))


def _joined(terms: Sequence[Term], combine: Callable[[Array, Array], Array]) -> Term:
    variables = tuple(sorted({variable for each in terms for variable in each.variables}))
    absent = [tuple(i + 1 for i, v in enumerate(variables) if v not in each.variables) for each in terms]
    tables = [np.expand_dims(each.table, axes) for each, axes in zip(terms, absent, strict=True)]
    if math.prod(np.broadcast_shapes(*(table.shape for table in tables))) > _LARGEST:
        raise TooLargeError
    return Term(variables, reduce(combine, tables))


def minimise(terms: Sequence[Term], combine: Callable[[Array, Array], Array]) -> tuple[Array, dict[int, int]]:
    """The least value of each problem, and the choice of each variable that gives it in the first problem."""
    terms = list(terms)
    trail = []
    while left := sorted({variable for each in terms for variable in each.variables}):
        variable = min(left, key=lambda v: len({u for each in terms if v in each.variables for u in each.variables}))
        whole = _joined([each for each in terms if variable in each.variables], combine)
        trail.append((variable, whole))
        axis = whole.variables.index(variable)
        rest = Term(whole.variables[:axis] + whole.variables[axis + 1 :], whole.table.min(axis=axis + 1))
        terms = [*(each for each in terms if variable not in each.variables), rest]
    choice: dict[int, int] = {}
    for variable, whole in reversed(trail):
        choice[variable] = int(whole.table[0][tuple(choice.get(v, slice(None)) for v in whole.variables)].argmin())
    return reduce(combine, (each.table for each in terms)), choice
