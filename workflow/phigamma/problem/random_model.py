"""Checks limit states, variables, cases and correlations together, and joins them into problems for the solvers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from phigamma.errors import Faults, InputError, Key, suggest, under
from phigamma.expressions.functions import call_by_names
from phigamma.expressions.parser import NAME, RESERVED, parse
from phigamma.expressions.tree import COMPARISONS, Expression, compared_with_text, separate
from phigamma.foundation.arrays import Values
from phigamma.foundation.validation import validated, without_none
from phigamma.problem.case_values import CaseValues
from phigamma.problem.correlation import Pairs, nataf_factor, stated_pairs
from phigamma.problem.marginals import Marginal, marginal
from phigamma.problem.variables import Variable
from phigamma.reliability.distributions.families import Distribution
from phigamma.reliability.problem import Problem


@dataclass(frozen=True)
class RandomModel:
    """In `limit_states`, each part that depends on columns alone has become one entry of `columns`."""

    limit_states: tuple[Expression, ...]
    columns: dict[str, Values]
    marginals: dict[str, Marginal]
    pairs: Pairs
    cases: CaseValues

    def problem(self, limit_state: Expression, distributions: Mapping[str, Distribution]) -> Problem:
        """One limit state under these distributions, with the correlations among its variables."""
        # Sorted, so that the order in which variables were written changes nothing.
        names = tuple(sorted(limit_state.names & distributions.keys()))
        with under("correlation"):
            correlated, factor = nataf_factor(self.pairs, names, distributions, self.cases)
        marginals = tuple(distributions[symbol] for symbol in names)
        position = {symbol: index for index, symbol in enumerate(names)}
        pearson = tuple((position[a], position[b], r) for (a, b), r in self.pairs.items() if {a, b} <= position.keys())
        return Problem(limit_state, names, marginals, self.columns, self.cases.size, correlated, factor, pearson)


def random_model(limit_states: Mapping[Key, Any], variables: Any, table: Any, correlation: Any) -> RandomModel:
    """Raises every fault that can be found, each limit state's under its key."""
    if not isinstance(variables, Mapping):
        mend = 'Write {"R": {"distribution": "normal", "mean": 5, "std": 1}}.'
        raise InputError("The variables are not a mapping from names to statistics.", mend, key=("variables",))
    cases, faults = CaseValues(table), Faults()
    marginals = {}
    for symbol, stated in variables.items():
        with faults.collect("variables", symbol):
            if not isinstance(symbol, str) or not NAME.fullmatch(symbol) or symbol in RESERVED:
                raise InputError(f"'{symbol}' cannot name a variable.", "Use letters, digits and _, other than `pi`.")
            marginals[symbol] = marginal(validated(Variable, without_none(stated)), cases)
    pairs: Pairs = {}
    with faults.collect("correlation"):
        pairs = stated_pairs(correlation, variables)
    expressions: list[Expression] = []
    columns: dict[str, Values] = {}
    for key, source in limit_states.items():
        with faults.collect(*key):
            expression = _limit_state(source, variables, marginals, cases)
            separated, parts = separate(expression, frozenset(variables), f"#{len(expressions)}.")
            values = {symbol: cases.evaluate(part) for symbol, part in parts}
            if expression.names & variables.keys() <= marginals.keys():
                _refuse_gaps(separated, dict(parts), values, marginals, cases)
            expressions.append(separated)
            columns.update(values)
    faults.raise_any()
    if pairs:
        with under("correlation"):
            nataf_factor(pairs, sorted(marginals), {key: one.distribution() for key, one in marginals.items()}, cases)
    return RandomModel(tuple(expressions), columns, marginals, pairs, cases)


def _limit_state(
    source: Any, variables: Mapping[str, Any], marginals: Mapping[str, Marginal], cases: CaseValues
) -> Expression:
    if callable(source):
        source = call_by_names(source, {*variables, *cases.names}, variables)
    if not isinstance(source, str | Expression):
        raise InputError(
            "The limit state is not an expression.", 'Write it as text, such as "R - S", or as a function.'
        )
    expression = parse(source) if isinstance(source, str) else source
    if expression.op in (*COMPARISONS, "and", "or", "not"):
        raise InputError("The limit state is a comparison.", "Write a margin that is negative at failure, as in R - S.")
    if not compared_with_text(expression).isdisjoint(variables):
        raise InputError("A random variable is compared with text.", "Compare a column of the cases.")
    faults = Faults()
    for symbol in sorted(expression.names):
        with faults.collect():
            if symbol not in variables and symbol not in cases.names:
                raise InputError(
                    f"'{symbol}' is no variable and no column.", suggest(symbol, {*variables, *cases.names})
                )
            # A variable built on the column of its own name plainly stands for that column.
            if symbol in marginals and symbol in cases.names and symbol not in marginals[symbol].variable.columns():
                raise InputError(f"'{symbol}' is both a variable and a column of the cases.", "Rename one of them.")
    faults.raise_any()
    return expression


def _refuse_gaps(
    expression: Expression,
    parts: Mapping[str, Expression],
    values: dict[str, Values],
    marginals: Mapping[str, Marginal],
    cases: CaseValues,
) -> None:
    """An empty cell is a fault unless it lies in a branch of `where` that the case does not take."""
    gaps = {symbol: gap for symbol, value in values.items() if (gap := np.isnan(value)).any()}
    if not gaps:
        return
    names = tuple(sorted(expression.names & marginals.keys()))
    problem = Problem(expression, names, tuple(marginals[symbol].stated for symbol in names), values, cases.size)
    undefined = np.isnan(problem.margin(np.zeros((len(names), cases.size))))
    for symbol, gap in gaps.items():
        message = f"The part of the limit state that reads {', '.join(sorted(parts[symbol].names)) or 'numbers'}"
        cases.refuse(gap & undefined, message + " is missing or not a number", "Fill in the value.")
