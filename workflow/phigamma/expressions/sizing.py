"""The smallest positive size, or the greatest load, that passes a code's checks, for many cases at once.

A check that is linear in the size is solved directly. Any other is scanned upward from nothing, and its first root is
bracketed with SciPy's `find_root`. The design is the largest of the checks' least sizes, if all checks hold there.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any, ClassVar

import numpy as np

from phigamma.errors import InputError
from phigamma.expressions import tree
from phigamma.expressions.derivative import derivative
from phigamma.expressions.functions import costly_calls, function_of
from phigamma.expressions.program import compiled, evaluate
from phigamma.expressions.tree import COMPARISONS, ONE, Expression, call, substitute, subtract, walk
from phigamma.foundation.arrays import Array

SMALLEST, LARGEST = 1e-15, 1e18
_ROUNDOFF = 1e-9


@lru_cache(maxsize=1024)
def margin(check: Expression) -> Expression:
    """What is at least zero where the inequality holds."""
    left, right = check.args
    return subtract(left, right) if check.op in (">", ">=") else subtract(right, left)


@lru_cache(maxsize=1024)
def _is_affine(expression: Expression, size: str) -> bool:
    jumps = any(node.op in (*COMPARISONS, "where") and size in node.names for node in walk(expression))
    return not jumps and size not in derivative(expression, size).names


def _first_pass(expression: Expression, size: str, values: Mapping[str, Any], start: Any) -> Array:
    """The first size from `start` on at which the margin is not negative: scanned upward, then bracketed."""
    from scipy.optimize.elementwise import find_root

    for node in costly_calls(expression):
        if size in node.names:
            mend = "Sizing would call it thousands of times. Size by a formula, and keep it for the limit state."
            raise InputError(f"A check passes the size to the costly function {function_of(node.op).name}().", mend)
    used = {name: np.asarray(values[name]) for name in expression.names - {size}}
    shape = np.broadcast_shapes(np.shape(start), *(value.shape for value in used.values()))
    flat = {name: np.broadcast_to(value, shape).ravel() for name, value in used.items()}
    first = np.broadcast_to(start, shape).ravel()

    def at(trial: Array, rows: Array) -> Array:
        rows = rows.astype(np.intp)
        found = evaluate(expression, {**{name: value[rows] for name, value in flat.items()}, size: trial})
        return np.nan_to_num(found, nan=-1e300, posinf=1e300, neginf=-1e300)

    every = np.arange(first.size)
    result = np.where(at(first, every) >= 0, first, np.inf)
    # A resistance that peaks (a section that becomes over-reinforced) may pass only in a window that doubling skips.
    for ratio in (2.0, 1.01):
        rows = every[np.isinf(result) & (first < LARGEST)]
        low = first.copy()
        while rows.size:
            ladder = low[rows, None] * ratio ** np.arange(1, max(2, min(128, 2**16 // rows.size)))
            passes = at(ladder, rows[:, None]) >= 0
            done = passes.any(axis=1)
            high = ladder[done, passes[done].argmax(axis=1)]
            if high.size:
                root = find_root(at, (high / ratio, high), args=(rows[done].astype(float),))
                result[rows[done]] = np.where(root.f_x >= 0, root.x, np.where(root.success, root.bracket[1], high))
            low[rows] = ladder[:, -1]
            rows = rows[~done & (low[rows] < LARGEST)]
    return result.reshape(shape)


@dataclass(frozen=True)
class Stock:
    """A catalogue's rows, the lightest or else the greatest load first. A size stands for its row: no two share one."""

    sizes: Array
    columns: Mapping[str, Array]

    def row_of(self, size: Array) -> Array:
        """The position of the row that is nearest each size."""
        order = np.argsort(self.sizes)
        rising = self.sizes[order]
        return order[np.searchsorted((rising[1:] + rising[:-1]) / 2, size)]

    def at(self, size: Array) -> dict[str, Array]:
        """The other columns of the row that is nearest each size."""
        rows = self.row_of(size)
        return {name: column[rows] for name, column in self.columns.items()}


@dataclass(frozen=True)
class Sizing:
    """Inequalities by name, the name of the size in them, and the sorted sizes on offer if not all are.

    With `stock`, the design is the first of its rows that passes, which need not be the smallest.
    """

    stricter: ClassVar[np.ufunc] = np.maximum  # of two sizes, that which the more demanding check asks for
    unasked: ClassVar[float] = 0.0  # the size where no check asks for any
    unmet: ClassVar[float] = np.inf  # the size where a check is never met

    checks: Mapping[str, Expression]
    size: str
    catalogue: Array | None = None
    stock: Stock | None = None

    @property
    def names(self) -> frozenset[str]:
        """Every name in the checks but the size."""
        return frozenset[str]().union(*(check.names for check in self.checks.values())) - {self.size}

    def continuous(self) -> "Sizing":
        """The same checks with every size on offer."""
        return type(self)(self.checks, self.size)

    def _first_row(self, stock: Stock, checks: Iterable[str], values: Mapping[str, Any]) -> Array:
        """The position of the lightest row that passes these checks; one past the last if none does."""
        first = np.array(len(stock.sizes))
        for position, size in enumerate(stock.sizes):
            row = {**values, **{name: column[position] for name, column in stock.columns.items()}}
            passing = reduce(np.logical_and, (self.holds(check, row, size) for check in checks))
            first = np.where(passing, np.minimum(first, position), first)
            if (first <= position).all():
                break
        return first

    def least(self, check: str, values: Mapping[str, Any]) -> Array:
        """The size below which one check fails: 0 if it sets no lower limit, infinite if it is never met."""
        expression = margin(self.checks[check])
        slope = derivative(expression, self.size)
        if _is_affine(expression, self.size):
            offset, rise = compiled(expression, slope)({**values, self.size: 0.0})
            with np.errstate(all="ignore"):
                return np.where(rise > 0, np.maximum(np.divide(-offset, rise), 0.0), 0.0)
        found = _first_pass(expression, self.size, values, SMALLEST)
        return np.where(found <= SMALLEST, 0.0, found)

    def offered(self, size: Array) -> Array:
        """The next size of the catalogue; infinite past its end."""
        if self.catalogue is None:
            return size
        return np.append(self.catalogue, np.inf)[np.searchsorted(self.catalogue, size * (1 - _ROUNDOFF))]

    def lower_limit(self, values: Mapping[str, Any]) -> Array:
        """The strictest of the checks' least sizes, whether or not all checks hold there."""
        if self.stock:
            return np.nan_to_num(self.required(values), nan=self.unmet)
        return self.offered(reduce(self.stricter, (self.least(check, values) for check in self.checks)))

    def holds(self, check: str, values: Mapping[str, Any], size: Array) -> Array:
        """Whether a check passes at these sizes, round-off forgiven."""
        inequality = self.checks[check]
        slack, left, right = compiled(margin(inequality), *inequality.args)({**values, self.size: size})
        with np.errstate(all="ignore"):
            if np.all(slack + _ROUNDOFF * np.abs(right) >= 0) and np.isfinite(right).all():
                return np.ones(np.shape(slack), dtype=bool)
            # Where both sides are near zero, round-off shows only in how the margin moves with the size.
            change = np.abs(evaluate(margin(inequality), {**values, self.size: size * (1 + _ROUNDOFF)}) - slack)
            allowance = _ROUNDOFF * np.minimum(np.abs(left), np.abs(right)) + change
        return np.asarray(slack >= -np.nan_to_num(allowance, posinf=0.0))

    def required(self, values: Mapping[str, Any]) -> Array:
        """The design size; NaN where no size passes every check, and 0 where no check asks for any."""
        if self.stock:
            return np.append(self.stock.sizes, np.nan)[self._first_row(self.stock, self.checks, values)]
        size = self.lower_limit(values)
        for _ in range(4):
            sound = {check: self.holds(check, values, size) | (size == self.unasked) for check in self.checks}
            passing = reduce(np.logical_and, sound.values()) & (size != self.unmet)
            # A check that is not monotonic may pass below this size, fail here, and pass again higher up.
            retry = [c for c in sound if not sound[c].all() and not _is_affine(margin(self.checks[c]), self.size)]
            if not retry:
                break
            start = np.where(passing, np.inf, size)
            later = reduce(np.maximum, (_first_pass(margin(self.checks[c]), self.size, values, start) for c in retry))
            size = np.where(passing, size, self.offered(later))
        return np.where(passing, np.where(size == self.unasked, 0.0, size), np.nan)

    def governing(self, values: Mapping[str, Any], count: int) -> Array:
        """The name of the check that asks for the most; the first of equals."""
        if self.stock:
            each = [self._first_row(self.stock, [check], values) for check in self.checks]
        else:
            each = [self.least(check, values) for check in self.checks]
        asked = np.array([np.broadcast_to(one, count) for one in each])
        most = (np.maximum if self.stock else self.stricter).reduce(asked)
        return np.array(list(self.checks), dtype=object)[(asked == most).argmax(axis=0)]


@lru_cache(maxsize=1024)
def _reciprocal(check: Expression, size: str) -> Expression:
    return substitute(check, {size: call("/", ONE, tree.name(size))})


@dataclass(frozen=True)
class Rating(Sizing):
    """The greatest value of a load that passes the checks. That is the least reciprocal that does, and each method
    of `Sizing` is read so: `least` is the value above which a check fails, and `offered` rounds down."""

    stricter, unasked, unmet = np.minimum, np.inf, 0.0

    def _turned(self) -> Sizing:
        checks = {name: _reciprocal(check, self.size) for name, check in self.checks.items()}
        return Sizing(checks, self.size, None if self.catalogue is None else 1 / self.catalogue[::-1])

    def least(self, check: str, values: Mapping[str, Any]) -> Array:
        """The value above which one check fails: infinite if it sets no upper limit, 0 if it is never met."""
        expression = margin(self.checks[check])
        with np.errstate(all="ignore"):
            if not _is_affine(expression, self.size):
                return 1 / self._turned().least(check, values)
            offset, rise = compiled(expression, derivative(expression, self.size))({**values, self.size: 0.0})
            return np.where(rise < 0, np.maximum(np.divide(-offset, rise), 0.0), np.inf)

    def offered(self, size: Array) -> Array:
        """The next value of the catalogue downwards; 0 below its start."""
        if self.catalogue is None:
            return size
        return np.append(0.0, self.catalogue)[np.searchsorted(self.catalogue, size * (1 + _ROUNDOFF), side="right")]

    def required(self, values: Mapping[str, Any]) -> Array:
        """The rated load; NaN where no positive load passes every check, and 0 where no check limits it."""
        if self.stock or all(_is_affine(margin(check), self.size) for check in self.checks.values()):
            return super().required(values)
        found = self._turned().required(values)
        return np.divide(1, found, out=np.array(found, dtype=float), where=found > 0)
