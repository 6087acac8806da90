"""Where to call a costly function, and when its surrogate is good enough.

The calls start spread over the cases and the variables. Each round then finds the design points on the surrogate, and
calls the function where the surrogate's error could move beta most. It ends when that error is within the tolerance
and new calls have borne this out. The scheme follows AK-IS (Echard et al., 2013), with beta's error as its measure.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from phigamma.errors import InputError
from phigamma.expressions.functions import costly_calls, function_of, register_new
from phigamma.expressions.program import compiled
from phigamma.expressions.tree import Expression, name, replaced
from phigamma.foundation.arrays import Array
from phigamma.reliability.batches import total
from phigamma.reliability.methods.design_points import searched
from phigamma.reliability.problem import Problem
from phigamma.reliability.result import IMPRECISE, OK, Result
from phigamma.reliability.surrogate.kriging import Kriging
from phigamma.user_code.calling import Caller, caller
from phigamma.user_code.function import Budget, OwnFunction

_REACH = 4.0  # of the first calls, in standard deviations
_A_ROUND = 3  # calls
_BESIDE = 24  # points on the surface around each design point, whose curvature moves beta too
_SURE = 0.2  # the share of the tolerance below which a point is so near true calls that it needs no further one
_VALUE = "#value"


class _StandIn:
    """The surrogate of one function, as expressions call it. It grows with every call that any job makes."""

    def __init__(self, function: OwnFunction, count: int) -> None:
        assert function.budget is not None
        self.name, self.truth = function.name, caller(function, count)
        self.budget: Budget = function.budget
        self.kriging: Kriging | None = None
        self._fitted = np.empty(0)  # the calls that it goes through
        self.error = np.nan  # in beta, after the last refinement
        self.label = register_new(OwnFunction(self.name, lambda: self._predict, stands_in=True))

    def _predict(self, *arguments: Array) -> Array:
        assert self.kriging is not None
        return self.kriging(*arguments)

    def known(self) -> dict[tuple[float, ...], float]:
        return _calls_of(self.truth)

    def fit(self) -> None:
        usable = np.array([[*key, value] for key, value in sorted(self.known().items()) if np.isfinite(value)])
        if len(usable) < len(self.truth.names) + 2:
            message = f"{self.name}() has a value at only {len(usable)} of {len(self.known())} points."
            raise InputError(message, "A surrogate needs one for the variables' whole range.")
        if self.kriging is None or not np.array_equal(usable, self._fitted):
            self.kriging, self._fitted = Kriging(usable[:, :-1].T, usable[:, -1], self.kriging), usable


def _calls_of(truth: Caller) -> dict[tuple[float, ...], float]:
    assert truth.store is not None
    return {key: value for key, value in truth.store.known().items() if len(key) == len(truth.names)}


_BY_LABEL: dict[str, _StandIn] = {}


@cache
def _stand_in(function: OwnFunction, count: int) -> _StandIn:
    stand_in = _StandIn(function, count)
    _BY_LABEL[stand_in.label] = stand_in
    return stand_in


def on_surrogates(limit_state: Expression) -> Expression:
    """The limit state with a surrogate in place of each costly function."""
    while costly := costly_calls(limit_state):
        label = _stand_in(function_of(costly[0].op), len(costly[0].args)).label
        limit_state = replaced(limit_state, costly[0], Expression(label, costly[0].args))
    return limit_state


def surrogate_calls(problem: Problem) -> list[Expression]:
    """The calls of surrogates in the limit state, inner ones first."""
    return [node for node in problem.calls if node.op in _BY_LABEL]


def _arguments(problem: Problem, node: Expression, u: Array) -> Array:
    values = compiled(*node.args)(problem.values(problem.physical(u)))
    return np.array([np.broadcast_to(value, problem.size) for value in values])


def _start(stand_in: _StandIn, node: Expression, problems: Sequence[Problem]) -> None:
    """A Latin hypercube over the cases and the variables, unless earlier calls have already given a start."""
    from scipy.stats import qmc  # seconds to import, which only a study with a surrogate should pay

    count = 3 * len(node.args) + 6
    if len(stand_in.known()) < count:
        for problem in problems:
            each = max(4, count // len(problems) + 1)
            cube = qmc.LatinHypercube(problem.dimension + 1, seed=0).random(each).T
            cases = problem.take((cube[0] * problem.size).astype(np.intp))
            stand_in.truth(*_arguments(cases, node, _REACH * (2 * cube[1:] - 1)))
    stand_in.fit()


@dataclass(frozen=True)
class _Candidates:
    """Arguments at which to call, with a column a point, and what a unit of error there does to beta."""

    arguments: Array
    leverage: Array


def _near_design_points(problem: Problem) -> Iterator[tuple[Problem, Array, Array]]:
    """Cases, a point of each, and its weight: the design points that matter, and points on the surface beside them."""
    aside = np.random.default_rng(0).standard_normal((_BESIDE // 2, problem.dimension, 1))
    for _, part, points in searched(problem):
        gradient = part.gradient(np.zeros((part.dimension, part.size)))[1]
        lost = np.isnan(points.beta[0])
        points.beta[0, lost], points.alpha[:, 0, lost] = 3.0, -(gradient / np.sqrt(total(gradient**2)))[:, lost]
        weights = np.exp((points.beta[0] ** 2 - points.beta**2) / 2)
        index, rows = np.nonzero((weights > 1e-3) & np.isfinite(points.alpha).all(axis=0))
        cases, alpha, weight = part.take(rows), points.alpha[:, index, rows], weights[index, rows]
        centre = alpha * points.beta[index, rows]
        yield cases, centre, weight
        for direction in (*aside, *-aside):
            yield cases, centre + direction - alpha * total(direction * alpha), weight / 2


def _candidates(problems: Sequence[Problem], node: Expression, kriging: Kriging) -> _Candidates:
    arguments, leverages = [], []
    for cases, u, weight in (found for problem in problems for found in _near_design_points(problem)):
        own = _arguments(cases, node, u)
        usable = np.isfinite(own).all(axis=0)
        value = kriging(*np.nan_to_num(own))
        step = 1e-6 * np.abs(value) + 1e-12
        given = cases.asking(replaced(cases.limit_state, node, name(_VALUE)))
        low, high = (replace(given, columns={**cases.columns, _VALUE: at}).margin(u) for at in (value, value + step))
        slope = np.sqrt(total(np.square(cases.gradient(u)[1])))
        leverage = weight * np.abs(high - low) / step / slope
        usable &= np.isfinite(leverage)
        arguments.append(own[:, usable])
        leverages.append(leverage[usable])
    return _Candidates(np.hstack(arguments), np.concatenate(leverages))


def _worst(candidates: _Candidates, doubt: Array) -> list[int]:
    """The most doubtful points, each some way from those before it."""
    spread = candidates.arguments.std(axis=1, keepdims=True)
    x = candidates.arguments / np.where(spread > 0, spread, 1.0)
    chosen: list[int] = []
    while len(chosen) < _A_ROUND and doubt.max() > 0:
        chosen.append(int(doubt.argmax()))
        doubt = doubt * -np.expm1(-np.mean(np.square(x - x[:, chosen[-1:]]), axis=0))
    return chosen


def _refine(stand_in: _StandIn, node: Expression, problems: Sequence[Problem]) -> None:
    tolerance, missed = stand_in.budget.tolerance, np.inf
    while True:
        assert stand_in.kriging is not None
        candidates = _candidates(problems, node, stand_in.kriging)
        if not len(candidates.leverage):
            stand_in.error = np.inf
            return
        doubt = stand_in.kriging.error(candidates.arguments) * candidates.leverage
        borne_out = missed <= tolerance or (np.isinf(missed) and doubt.max() <= _SURE * tolerance)
        if borne_out and doubt.max() <= tolerance:
            stand_in.error = max(doubt.max(), missed if np.isfinite(missed) else 0.0)
            return
        stand_in.error = max(doubt.max(), missed)
        made = len(stand_in.known())
        chosen = _worst(candidates, doubt)[: max(0, stand_in.budget.most_calls - made)]
        if not chosen:
            return
        arguments = candidates.arguments[:, chosen]
        errors = np.abs(stand_in.truth(*arguments) - stand_in.kriging(*arguments)) * candidates.leverage[chosen]
        if np.isnan(errors).any():  # the function has no value where it matters
            stand_in.error = np.inf
            return
        missed = float(errors.max())
        if len(stand_in.known()) == made:
            stand_in.error = max(doubt.max(), missed)
            return
        stand_in.fit()


def refine_surrogates(problems: Sequence[Problem]) -> None:
    """Make each surrogate good near the design points of these problems, which share one limit state."""
    nodes = surrogate_calls(problems[0]) if problems[0].size else []
    for node in nodes:
        _start(_BY_LABEL[node.op], node, problems)
    for node in nodes:
        _refine(_BY_LABEL[node.op], node, problems)


def note_surrogates(problem: Problem, result: Result) -> None:
    """Say in each case's note what stood in for a costly function, and in its status if that is not good enough."""
    for stand_in in dict.fromkeys(_BY_LABEL[node.op] for node in surrogate_calls(problem)):
        note = f"Kriging from {len(stand_in.known())} true calls stands in for {stand_in.name}(). "
        if stand_in.error <= stand_in.budget.tolerance:
            note += (
                f"It is within {stand_in.budget.tolerance:g} in beta near the design points; elsewhere it is unchecked."
            )
        else:
            note += "True calls near the design points do not bear it out. Raise `most_calls`, or smooth the function."
            result.set(result.status == OK, status=IMPRECISE)
        result.set(slice(None), note=[f"{own} {note}".strip() for own in result.note])
