"""The nearest failing point of each branch of a limit state that has kinks or jumps.

A branch fails where its piece is negative and all its conditions hold. Its nearest such point often lies in a corner,
which no search along one surface finds. Each step here replaces the piece and the conditions by their tangent planes,
and finds the nearest point behind them all by exchanging the planes that bind.
"""

from collections.abc import Sequence

import numpy as np

from phigamma.expressions.branches import branches
from phigamma.expressions.interval import enclose
from phigamma.expressions.tree import Expression
from phigamma.foundation.arrays import Array
from phigamma.reliability.batches import total
from phigamma.reliability.methods.descent import nudge
from phigamma.reliability.methods.design_points import DesignPoints
from phigamma.reliability.problem import Problem

_STEPS, _EXCHANGES = 20, 8
_LONGEST_STEP = 3.0
_SETTLED = 1e-3  # a step; the distance is then good to its square


def _behind_planes(normals: Array, offsets: Array) -> Array:
    """The nearest u with normal · u >= offset for every plane. Cases come first, then planes, then variables."""
    products, offsets = normals @ normals.transpose(0, 2, 1), offsets[:, :, None]
    identity, binding = np.eye(len(products[0])), offsets > 0
    for _ in range(_EXCHANGES):
        # Planes that contradict each other would make the matrix singular; this way they give a remote point.
        matrix = np.where(binding & binding.transpose(0, 2, 1), products + 1e-10 * identity, identity)
        forces = np.linalg.solve(matrix, np.where(binding, offsets, 0.0))
        binding, before = np.where(binding, forces > 0, offsets - products @ forces > 1e-9), binding
        if (binding == before).all():
            break
    return (forces.transpose(0, 2, 1) @ normals)[:, 0].T


def _nearest_where_negative(problem: Problem, bounds: Sequence[Expression], side: Array, reach: Array) -> Array:
    """The nearest point at which no bound is positive, the first being multiplied by `side`; NaN if none is near."""
    found = np.full((problem.dimension, problem.size), np.nan)
    rows, u = np.arange(problem.size), np.repeat(nudge(problem.dimension), problem.size, axis=1)
    for iteration in range(_STEPS):
        normals, offsets, outside = [], [], np.zeros(len(rows))
        for number, (value, gradient) in enumerate(problem.gradients(bounds, u)):
            sign, length = 1.0 if number else side, np.sqrt(total(gradient * gradient))
            # A bound without a slope holds everywhere nearby, or nowhere.
            gap = np.where(length > 0, sign * value / length, np.where(sign * value <= 0, 0.0, np.inf))
            normals.append(np.where(length > 0, -sign * gradient / length, 0.0))
            offsets.append(gap + total(normals[-1] * u))
            outside = np.maximum(outside, gap)
        planes = (
            np.nan_to_num(np.moveaxis(each, -1, 0), posinf=0.0, neginf=0.0)
            for each in map(np.array, (normals, offsets))
        )
        target = _behind_planes(*map(np.ascontiguousarray, planes))
        hopeless, step = (total(target * target) > (reach + 3) ** 2) & (iteration > 3), target - u
        length = np.sqrt(total(step * step))
        # Later steps are shortened, since whole ones can circle a curved surface for ever.
        u = u + step * np.minimum(1.0 if iteration < 6 else 0.5, _LONGEST_STEP / length)
        done = ((length < _SETTLED) & (outside < 2e-5)) | ((iteration == _STEPS - 1) & (outside < 0.05))
        found[:, rows[done]] = u[:, done]
        live = np.flatnonzero(~done & ~hopeless & np.isfinite(outside))
        if not len(live):
            break
        problem, u = problem.take(live), u.take(live, axis=1)
        rows, side, reach = rows[live], side[live], reach[live]
    return found


def branch_points(problem: Problem, side: Array, reach: Array) -> list[DesignPoints]:
    """One point for each branch that comes within `reach`. `side` is -1 where the points sought are to survive."""
    found, box = [], np.tile(reach, (problem.dimension, 1))
    options = [branch for branch in branches(problem.limit_state, problem.random) if branch.conditions]
    ranges = problem.ranges(-box, box) if options else {}
    for branch in options:
        (least, most), *conditions = enclose((branch.piece, *branch.conditions), ranges)
        impossible = ((side > 0) & np.greater_equal(least, 0)) | ((side < 0) & np.less(most, 0))
        for least, _ in conditions:
            impossible |= np.greater(least, 0)
        point, rows = np.full(box.shape, np.nan), np.flatnonzero(~impossible)
        if len(rows):
            bounds = (branch.piece, *branch.conditions)
            point[:, rows] = _nearest_where_negative(problem.take(rows), bounds, side[rows], reach[rows])
            found.append(DesignPoints.at(point, side))
    return found
