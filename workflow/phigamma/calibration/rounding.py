"""The best point of the rounding grid, or the safe one.

Shared factors are searched by branch and bound: over a box of their values each size lies between those at two
corners, which bounds the objective from below. For each box, the factors fitted per group are settled exactly: each
combination of groups gives a table over its own values, and the tables are minimised together.
"""

import math
from dataclasses import dataclass, replace
from functools import reduce
from itertools import combinations, product
from typing import Any

import numpy as np

from phigamma.calibration.elimination import Term, TooLargeError, minimise, term
from phigamma.calibration.search import Search
from phigamma.expressions.derivative import derivative
from phigamma.expressions.program import evaluate
from phigamma.expressions.sizing import Rating, margin
from phigamma.foundation.arrays import Array

_BUDGET = 150_000_000  # readings of a curve
_SAMPLE = 20_000
_CHUNK = 2**15


@dataclass(frozen=True)
class Rounded:
    """`proven` is false if the point is only known to beat its neighbours."""

    x: Array
    proven: bool


def _directions(search: Search) -> dict[tuple[str, str], Array] | None:
    """For each check and shared factor, the rows whose size grows with it; None if that changes within the
    bounds, or if the objective cannot be bounded by the sizes at two corners."""
    if search.objective == "cost" or search.sizing.stock or not search.curves.rising:
        return None
    lower, upper = search.bounds
    rng = np.random.default_rng(0)
    points = np.vstack([lower, upper, rng.uniform(lower, upper, (14, len(lower)))])
    values = {
        **search.values,
        **search.factors(points),
        search.sizing.size: search.size * np.exp(rng.uniform(-0.7, 0.7, (16, 1))),
    }
    grows: dict[tuple[str, str], Any] = {}
    for (check, inequality), name in product(search.sizing.checks.items(), search.shared):
        slope = np.broadcast_to(evaluate(derivative(margin(inequality), name), values), (16, len(search.size)))
        grows[check, name] = (slope < 0).any(axis=0)
        if (grows[check, name] & (slope > 0).any(axis=0)).any():
            return None
    return None if isinstance(search.sizing, Rating) else grows


class _BranchAndBound:
    def __init__(self, search: Search, cap: float = np.inf) -> None:
        """With a `cap`, no row's beta may miss its target by more."""
        self.search, self.cap = search, cap
        self.grids = [parameter.grid for parameter in search.parameters]
        self.shared = [int(search.index[name][0]) for name in search.shared]
        self.grouped = [name for name in search.index if name not in search.shared]
        self.grows = _directions(search)
        self.combine = np.maximum if search.objective == "minimax" else np.add
        self.order = np.argsort(search.cells, kind="stable")
        self.starts = np.flatnonzero(np.diff(search.cells[self.order], prepend=-1))
        # The grids of a factor's groups differ only where an order against a fixed factor has tightened the bounds.
        self.axes = [
            np.unique(np.concatenate([self.grids[p] for p in np.unique(search.index[n])])) for n in self.grouped
        ]
        self.cost = math.prod(map(len, self.axes)) * len(search.size)
        if self.cost > _BUDGET // 10:
            raise TooLargeError
        self.own = {
            name: mesh.reshape(1, -1, 1)
            for name, mesh in zip(self.grouped, np.meshgrid(*self.axes, indexing="ij"), strict=True)
        }
        self.spent = 0

    def _sizes(self, small: Array, large: Array) -> Array:
        """With each shared factor at its entry of `small` where the size grows with it, and of `large` elsewhere."""
        assert self.grows is not None
        search, found = self.search, []
        for check in search.sizing.checks:
            values = {**search.values, **self.own}
            for i, name in enumerate(search.shared):
                grows, ends = self.grows[check, name], (small[:, i, None, None], large[:, i, None, None])
                if grows.all():
                    values[name] = ends[0]
                elif grows.any():
                    values[name] = np.where(grows, *ends)
                else:
                    values[name] = ends[1]
            found.append(search.sizing.least(check, values))
        return search.sizing.offered(reduce(np.maximum, found))

    def _losses(self, low: Array, high: Array) -> Array:
        search = self.search
        if low is high:
            sizes = search.sizes(
                self.own | {name: low[:, i, None, None] for i, name in enumerate(search.shared)}, strict=True
            )
            beta = search.beta(sizes)
            return np.where(search.sized(sizes) & self._within_cap(beta), search.losses(sizes, beta), np.inf)
        sizes = self._sizes(low, high)
        beta = np.clip(search.target, search.beta(sizes), search.beta(self._sizes(high, low)))
        return np.where(self._within_cap(beta), search.losses(sizes, beta), np.inf)

    def _within_cap(self, beta: Array) -> Array | bool:
        return bool(np.isinf(self.cap)) or (np.abs(beta - self.search.target) <= self.cap) | (self.search.weight == 0)

    def _terms(self, low: Array, high: Array) -> list[Term]:
        search = self.search
        losses = np.broadcast_to(self._losses(low, high), (len(low), self.cost // len(search.size), len(search.size)))
        by_cell = self.combine.reduceat(losses[..., self.order], self.starts, axis=-1)
        terms = []
        for cell, row in enumerate(self.order[self.starts]):
            own = [int(search.index[name][row]) for name in self.grouped]
            table = by_cell[..., cell].reshape(len(low), *map(len, self.axes))
            for axis, parameter in enumerate(own):
                table = table.compress(np.isin(self.axes[axis], self.grids[parameter]), axis=axis + 1)
            terms.append(term(own, table))
        for pair in search.orders:
            first, second = (
                ends[:, self.shared.index(p), None] if p in self.shared else self.grids[p][None]
                for p, ends in zip(pair, (low, high), strict=True)
            )
            broken = np.where(first[:, :, None] > second[:, None, :] + 1e-9, np.inf, 0.0)
            own = [p for p in pair if p not in self.shared]
            terms.append(term(own, broken.reshape(len(broken), *(len(self.grids[p]) for p in own))))
        return terms

    def _values(self, steps: Array) -> Array:
        return np.array([self.grids[p][steps[:, i]] for i, p in enumerate(self.shared)]).reshape(-1, len(steps)).T

    def bound(self, low: Array, high: Array) -> Array:
        """For boxes of grid steps, what the objective cannot fall below; its least value, if `low is high`."""
        exact = low is high
        if not len(low) or not (exact or self.grows is not None):
            return np.zeros(len(low))
        self.spent += self.cost * len(low) * (1 if exact else 2)
        if self.spent > _BUDGET:
            raise TooLargeError
        small, large, chunk = self._values(low), self._values(high), max(1, _CHUNK // self.cost)
        found = []
        for start in range(0, len(low), chunk):
            first = small[start : start + chunk]
            found.append(
                minimise(self._terms(first, first if exact else large[start : start + chunk]), self.combine)[0]
            )
        return np.concatenate(found)

    def _effects(self, start: Array) -> Array:
        """How far one step of each shared factor moves beta. Halving the box where it moves most prunes soonest."""
        search = self.search
        steps = np.eye(len(start))[self.shared] * [parameter.step for parameter in search.parameters]
        up, down = (search.beta(search.sizes(search.factors(start + sign * steps))) for sign in (1, -1))
        effect = np.sqrt((up - down) ** 2 @ search.weight)
        return np.maximum(effect, 0.1 * effect.max(initial=1e-9))

    def best(self, start: Array) -> Array:
        """The best point; of equally good ones, `start`'s shared values."""
        steps = np.array([[np.abs(self.grids[p] - start[p]).argmin() for p in self.shared]], dtype=int)
        record = float(self.bound(steps, steps)[0])
        low, high = np.zeros_like(steps), np.array([[len(self.grids[p]) - 1 for p in self.shared]], dtype=int)
        effect = self._effects(start)
        while len(low) and self.shared:
            if len(low) > 2_000_000:
                raise TooLargeError
            single = (low == high).all(axis=1)
            points = low[single]
            if (values := self.bound(points, points)).min(initial=np.inf) < record * (1 - 1e-9):
                record, steps = float(values.min()), points[[values.argmin()]]
            low, high = low[~single], high[~single]
            hopeful = self.bound(low, high) < record * (1 - 1e-9)
            low, high = low[hopeful], high[hopeful]
            widest = np.arange(len(self.shared)) == ((high - low) * effect).argmax(axis=1)[:, None]
            middle = (low + high) // 2
            low, high = (
                np.vstack([low, np.where(widest, middle + 1, low)]),
                np.vstack([np.where(widest, middle, high), high]),
            )
        values = self._values(steps)
        choice = minimise(self._terms(values, values), self.combine)[1] | dict(zip(self.shared, steps[0], strict=True))
        return np.array([grid[choice[p]] for p, grid in enumerate(self.grids)])


def _walk(search: Search, start: Array) -> Array:
    """From the grid point nearest `start`, move one or two factors by a step for as long as that helps."""
    grids = [parameter.grid for parameter in search.parameters]
    last = np.array([len(grid) - 1 for grid in grids])
    unit = np.eye(len(grids), dtype=int)
    pairs = [a + sign * b for a, b in combinations(unit, 2) for sign in (1, -1)] if len(grids) <= 12 else []
    moves = np.array([0 * last, *(sign * move for move in (*unit, *pairs) for sign in (1, -1))])
    steps = np.array([np.abs(grid - value).argmin() for grid, value in zip(grids, start, strict=True)])
    while True:
        near = np.clip(steps + moves, 0, last)
        points = np.column_stack([grid[near[:, p]] for p, grid in enumerate(grids)])
        values = search.value(points, strict=True)
        if not values.min() < values[0] * (1 - np.sign(values[0]) * 1e-9):
            return points[0]
        steps = near[values.argmin()]


def _every_point(search: Search) -> Array:
    """The best point of a grid whose groups cannot be settled apart."""
    grids = [parameter.grid for parameter in search.parameters]
    if math.prod(map(len, grids)) * (len(search.size) + len(grids)) > _BUDGET // 10:
        raise TooLargeError
    points = np.stack(np.meshgrid(*grids, indexing="ij"), axis=-1).reshape(-1, len(grids))
    return points[search.value(points, strict=True).argmin()]


def _best_walk(search: Search, *starts: Array) -> Array:
    """A sample's best point may leave a row outside it with no size, so the optimum of the whole is a start too."""
    ends = np.array([_walk(search, start) for start in starts])
    return ends[search.value(ends, strict=True).argmin()]


def _best(search: Search, start: Array) -> Rounded:
    sample = search.sample(_SAMPLE)[1]
    x = _walk(sample, start)
    try:
        x = _every_point(sample) if search.is_coupled else _BranchAndBound(sample).best(x)
        if search.objective == "minimax":
            # Many points may share the worst miss; take that with the least mean square.
            worst = float(sample.value(x, strict=True))
            x = _BranchAndBound(replace(sample, objective="least_squares"), worst * (1 + 1e-9) + 1e-12).best(x)
    except TooLargeError:
        return Rounded(_best_walk(search, x, start), proven=False)
    return Rounded(x, proven=True) if sample is search else Rounded(_best_walk(search, x, start), proven=False)


def _without_idle_moves(search: Search, x: Array, optimum: Array) -> Array:
    """Each parameter back at the step nearest its optimum, where that changes no size that counts and keeps the orders.

    Among equally good points the search may take any, and would send a factor that governs no case to its bound.
    """
    nearest = np.array([p.grid[np.abs(p.grid - optimum[i]).argmin()] for i, p in enumerate(search.parameters)])
    for name, index in search.index.items():
        factors, changes = search.factors(x), np.zeros(len(index), dtype=bool)
        for each in (search, search.continuous()):  # a factor that only a catalogue's step hides is not idle
            sizes, moved = (each.sizes(factors | other, strict=True) for other in ({}, {name: nearest[index]}))
            changes |= ~np.isclose(moved, sizes, rtol=1e-9, atol=0, equal_nan=True) & (search.weight > 0)
        for number in np.setdiff1d(index, index[changes]):
            trial = np.where(np.arange(len(x)) == number, nearest, x)
            if all(trial[low] <= trial[high] + 1e-9 for low, high in search.orders):
                x = trial
    return x


def rounded(search: Search, optimum: Array) -> Rounded:
    """Curves that fall short of the best point, or of its rivals, are extended and the search repeated."""
    search.cover(optimum, margin=0.1)
    for _ in range(30):
        found = _best(search, optimum)
        found = replace(found, x=_without_idle_moves(search, found.x, optimum))
        if not search.cover(found.x):
            return found
    return replace(found, proven=False)


def _safer_sides(search: Search, optimum: Array) -> Array:
    """For each parameter, 1 if a greater value raises mean beta, -1 if it lowers it, and 0 if it does neither."""
    smooth = search.sample(_SAMPLE)[1].continuous()
    steps = np.diag([parameter.step for parameter in search.parameters]) / 2
    above, below = (smooth.beta(smooth.sizes(smooth.factors(optimum + sign * steps))) for sign in (1, -1))
    return np.sign((above - below) @ smooth.weight)


def _neighbours(grid: Array, value: float) -> tuple[float, float]:
    """The steps at or below and at or above a value. The end of the grid stands in for one that is out of bounds."""
    return grid[grid <= value + 1e-9].max(initial=grid[0]), grid[grid >= value - 1e-9].min(initial=grid[-1])


def rounded_safely(search: Search, optimum: Array) -> Rounded:
    """Each factor at a step next to its optimum: one that leaves the designs as they are, or else the safer one.

    An order is kept by going further to the safe side. If that fails, or leaves a case with no size, the best point of
    the grid is taken. Whether the result is safe is read from the betas, in `findings`.
    """
    sides, x, same_designs = _safer_sides(search, optimum), optimum.copy(), optimum.copy()
    for number, parameter in enumerate(search.parameters):
        value = optimum[number]
        nearest_first = sorted(_neighbours(parameter.grid, value), key=lambda step: abs(step - value))
        steps = sorted(nearest_first, key=lambda step: -sides[number] * step)
        trials = (np.where(np.arange(len(x)) == number, step, same_designs) for step in steps)
        kept = next((trial for trial in trials if search.sizes_alike(trial, optimum)), None)
        same_designs = same_designs if kept is None else kept
        x[number] = steps[0] if kept is None else kept[number]
    for _ in range(len(x) * len(search.orders)):
        if not (broken := [(low, high) for low, high in search.orders if x[low] > x[high] + 1e-9]):
            break
        low, high = broken[0]
        raised = _neighbours(search.parameters[high].grid, x[low])[1]
        if sides[high] >= 0 and raised >= x[low] - 1e-9:
            x[high] = raised
        else:
            x[low] = _neighbours(search.parameters[low].grid, x[high])[0]
    while search.cover(x):
        pass
    return Rounded(x, proven=True) if np.isfinite(search.value(x, strict=True)) else rounded(search, optimum)


def printable(search: Search, optimum: Array) -> Rounded:
    """Factors without a step are printed to four digits. Where that would tip a design over an edge, such as a step
    of the catalogue, they are cut to the fewest digits that do not, which are then printed in full."""
    for digits in range(4, 9):
        x = np.array([float(f"{value:.{digits}g}") for value in optimum])
        if search.sizes_alike(x, optimum, within=2e-3):
            return Rounded(x if digits > 4 else optimum, proven=True)
    return Rounded(optimum, proven=True)
