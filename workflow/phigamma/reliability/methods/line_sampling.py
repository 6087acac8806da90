"""Line sampling along FORM's direction, on points that all cases share.

Lines run parallel to the direction of the design point. One that enters failure at the distance c fails with the
probability Φ(-c), and pf is the mean of that over the lines (Hohenbichler and Rackwitz, 1988; Koutsourelakis,
Pradlwarter and Schuëller, 2004). Every case uses the lines of one rule of `cubature`, so beta is a smooth function of
the inputs. Where that is not precise enough, the answer passes gradually to a rule with four times the lines.

The method takes each line to cross once. That is put to the test at one further point of every line.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from phigamma.expressions.branches import branches
from phigamma.foundation.arrays import Array
from phigamma.reliability.batches import chunks, total
from phigamma.reliability.cubature import COPIES, Rule, normal_rule
from phigamma.reliability.distributions.families import log_density
from phigamma.reliability.distributions.interpolated import sketched
from phigamma.reliability.methods.design_points import DesignPoints, searched
from phigamma.reliability.methods.lines import Lines
from phigamma.reliability.problem import Problem
from phigamma.reliability.result import (
    IMPRECISE,
    NOT_APPLICABLE,
    NOT_CONVERGED,
    OK,
    SEVERAL_DESIGN_POINTS,
    UNDEFINED_SAMPLES,
    Effort,
    Result,
)

_COUNTS = (256, 1024, 4096, 16384)
_FEW_VARIABLES = 6  # with more, the smallest rule cannot follow every curvature
_AIM = 0.25  # of the target COV: lines are cheap, and their error is the same in neighbouring cases
_NEGLECT = 0.01  # in beta: what may be left out of a result that is ok
_T95 = float(special.stdtrit(COPIES - 1, 0.975))
_AT_ONCE = 32768  # lines, so that they stay in the cache


class _Estimates(NamedTuple):
    """Beta and its standard error; and the shares of pf that lie past a second crossing, or where g is undefined."""

    beta: Array
    error: Array
    stray: Array
    undefined: Array


def _over_lines(values: Array, weights: Array) -> Array:
    """Each case's weighted sum, added in an order that does not depend on the number of cases."""
    return np.multiply(values.T, weights, order="C").sum(axis=1)


def _stray(lines: Lines, rule: Rule, crossing: Array, tails: Array, beta: Array) -> Array:
    """The probability that a single crossing gets wrong, in units of Φ(-|beta|).

    Every second line is tried at a point of the tail past its crossing, and the others at a point before it.
    """
    side, number = np.where(beta < 0, -1.0, 1.0), np.arange(len(crossing))[:, None]
    place, past = (number // 2 * 0.6180339887 + 0.5) % 1, number % 2 == 0
    outward = side * crossing
    span = np.maximum(outward + np.sqrt(beta**2 + 14), 0.0)
    offset = np.where(past, -np.log(place) / np.maximum(outward, 1.0) + 1e-3, -place * span - 1e-3)
    probe = outward + offset
    wrong = ((lines.margin(side * probe) >= 0) == (side > 0)) == past
    if not wrong.any():
        return np.zeros(len(beta))
    before = span * np.exp(log_density(probe) - special.log_ndtr(-np.abs(beta)))
    return 2 * _over_lines(np.where(wrong, np.where(past, tails, before), 0.0), rule.shares)


def _by_rule(problem: Problem, beta: Array, alpha: Array, rule: Rule) -> Array:
    """The fields of `_Estimates`, a row each."""
    found = np.empty((len(_Estimates._fields), problem.size))
    # Across the surface, which also serves at a kink or a jump.
    slope = (problem.margin(alpha * (beta - 0.05)) - problem.margin(alpha * (beta + 0.05))) / 0.1
    points = rule.points[:, :, None]
    for rows in chunks(problem.size, _AT_ONCE // len(rule.shares)):
        distance, direction = beta[rows], np.ascontiguousarray(alpha[:, rows])
        feet = direction[:, None] * -total(points * direction[:, None])
        feet += points
        lines = Lines(problem.take(rows), feet, direction)
        crossing, undefined = lines.crossings(distance, slope[rows])
        side, log_scale = np.where(distance < 0, -1.0, 1.0), special.log_ndtr(-np.abs(distance))
        tails = np.exp(special.log_ndtr(-side * crossing) - log_scale)
        by_case = np.asfortranarray(tails)
        copies = np.array([_over_lines(by_case, weights) for weights in rule.weights])
        mean = total(copies) / COPIES
        scatter = np.sqrt(total(np.square(copies - mean)) / (COPIES * (COPIES - 1)))
        outward = -special.ndtri_exp(np.log(mean) + log_scale)
        found[:, rows] = (
            side * outward,
            scatter * np.exp(log_scale - log_density(outward)),
            _stray(lines, rule, crossing, tails, distance) / mean,
            _over_lines(tails * undefined, rule.shares) / mean,
        )
    return found


def _allowed_error(effort: Effort, beta: Array) -> Array:
    """The standard error of beta at the target COV. Below a beta of 2.5 it grows no further."""
    distance = np.maximum(np.abs(beta), 2.5)
    return effort.target_cov * np.exp(special.log_ndtr(-distance) - log_density(distance))


def _estimates(problem: Problem, beta: Array, alpha: Array, seed: int, effort: Effort) -> tuple[_Estimates, Array]:
    """From as many lines as each case needs, and their number."""
    counts = _COUNTS if problem.dimension <= _FEW_VARIABLES else _COUNTS[1:]
    affordable = [count for spent, count in zip(np.cumsum(counts), counts, strict=True) if spent <= effort.max_samples]
    found, samples = np.zeros((len(_Estimates._fields), problem.size)), np.zeros(problem.size, dtype=np.int64)
    rows, left = np.arange(problem.size), np.ones(problem.size)
    *earlier, last = affordable or [64]
    for count in (*earlier, last):
        own = _by_rule(problem.take(rows), beta[rows], alpha[:, rows], normal_rule(problem.dimension, count, seed))
        samples[rows] += count
        # The next rule takes over by degrees, as the error grows from the aim to twice that.
        excess = np.clip(own[1] / (_AIM * _allowed_error(effort, beta[rows])) - 1, 0, 1)
        passed = np.where(np.isnan(excess), 1.0, excess**3 * (10 - 15 * excess + 6 * excess**2))
        if count == last:
            passed = np.zeros(len(rows))
        found[:, rows] += np.where(passed < 1, left * (1 - passed) * own, 0.0)
        rows, left = rows[passed > 0], (left * passed)[passed > 0]
        if not len(rows):
            break
    return _Estimates(*found), samples


def along_lines(problem: Problem, points: DesignPoints, seed: int, effort: Effort, neglect: float) -> Result:
    """Beta from lines towards each case's nearest design point, which it must have.

    The status says so if other design points or second crossings may move beta by more than `neglect`.
    """
    first, alpha = points.beta[0], points.alpha[:, 0]
    problem = replace(problem, marginals=tuple(map(sketched, problem.marginals)))
    (beta, error, stray, undefined), samples = _estimates(problem, first, alpha, seed, effort)
    result = Result.blank(problem.dimension, problem.size, "line_sampling")
    reach = _T95 * error + 1e-5  # the crossings themselves are no finer
    result.set(slice(None), beta=beta, lower=beta - reach, upper=beta + reach, samples=samples)
    result.set(slice(None), point=alpha * first, alpha=alpha)
    note = "Line sampling stopped short of its target. Use the method auto."
    result.set(error > _allowed_error(effort, beta), status=IMPRECISE, note=note)
    note = "The limit state was undefined (NaN) on some lines, which counts as failure."
    result.set(undefined > 1e-4, status=UNDEFINED_SAMPLES, note=note)
    note = "The lines follow only the nearest of several design points. Use the method auto."
    several = points.shift() > neglect
    result.set(several, status=SEVERAL_DESIGN_POINTS, note=note)
    missing = {"beta": np.nan, "lower": np.nan, "upper": np.nan}
    note = "Lines cross the limit state more than once. Use the method auto."
    result.set(~several & (stray > neglect * np.maximum(np.abs(beta), 1)), status=NOT_APPLICABLE, note=note, **missing)
    note = "The estimate from the lines did not settle. Use the method auto."
    result.set(~(error < 0.2), status=NOT_CONVERGED, note=note, **missing)
    return result


def line_sampling(problem: Problem, seed: int, effort: Effort) -> Result:
    """Beta of each case by lines, after a search for every design point."""
    note = "FORM found no design point. Use the method auto."
    result = Result.blank(problem.dimension, problem.size, "line_sampling", NOT_CONVERGED, note)
    result.settle(np.arange(problem.size), problem.certainty())
    open_ = np.flatnonzero(np.isnan(result.beta))
    for chunk, part, points in searched(problem.take(open_)):
        rows = np.flatnonzero(np.isfinite(points.beta[0]))
        if not len(rows):
            continue
        found = along_lines(part.take(rows), points.take(rows), seed, effort, _NEGLECT)
        # A masked piece bounds a corner. If failure can lie in several regions, that may be one that was not found.
        masked = np.square(points.hidden[rows]) < np.square(points.beta[0, rows]) + 14
        if len(branches(problem.limit_state, problem.random, corners=False)) > 1:
            note = "A branch of the limit state may fail where the lines do not reach. Use the method auto."
            found.set(masked & (found.status == OK), status=SEVERAL_DESIGN_POINTS, note=note)
        result.put(open_[chunk][rows], found)
    return result
