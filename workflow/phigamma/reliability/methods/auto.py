"""The default method: FORM from several starts, and then sampling that starts from what FORM found.

Line sampling answers a plain problem with one design point. Otherwise the design points steer importance sampling, and
a problem that is not plain gets a second estimate that does not use them; the beta of the lines, or else FORM's, is
kept where these confirm it. No case's answer depends on another case. The scheme is this project's own, and
docs/methods.md gives its steps and its measured accuracy.
"""

import numpy as np

from phigamma.expressions.branches import branches, is_multilinear, jumps
from phigamma.expressions.derivative import derivative
from phigamma.expressions.functions import function_of
from phigamma.expressions.interval import enclose
from phigamma.foundation.arrays import Array
from phigamma.reliability.methods.design_points import DesignPoints, searched
from phigamma.reliability.methods.interval_sampling import FARTHEST
from phigamma.reliability.methods.line_sampling import along_lines
from phigamma.reliability.methods.sampling import importance
from phigamma.reliability.methods.second_opinion import Opinion, exceeds, goal_at, verdict
from phigamma.reliability.problem import Problem
from phigamma.reliability.result import ALWAYS_FAILS, CANNOT_FAIL, IMPRECISE, NOT_APPLICABLE, OK, Effort, Result
from phigamma.reliability.streams import Streams

_MOST_PLAIN_VARIABLES = 40
_NEGLIGIBLE = 5e-4  # in beta: what lines may leave out
_AGREES = "Line sampling. FORM is within the tolerance of it."
_UNPROVEN = "Nothing proves that the function has no other failure region, which no sample reached."
_DIFFERS = "Line sampling. FORM differs from it by more than the tolerance."


def auto(problem: Problem, seed: int, keys: Array, effort: Effort) -> Result:
    """Beta of each case, checked. `keys` fix each case's random numbers together with `seed`."""
    result = Result.blank(problem.dimension, problem.size, "form")
    result.settle(np.arange(problem.size), problem.certainty())
    open_ = np.flatnonzero(np.isnan(result.beta))
    for chunk, part, points in searched(problem.take(open_)):
        rows, plain = open_[chunk], _is_plain(part, points)
        lines = _by_lines(part, points, seed, effort)
        answered = plain & (lines.status == OK)
        result.put(rows[answered], lines.take(answered))
        for index in np.flatnonzero(~answered).tolist():
            row, own = int(rows[index]), slice(index, index + 1)
            streams = Streams(seed, int(keys[row]))
            opinion = _check(part.case(index), points.take(own), plain[index], streams, effort, result, row)
            if opinion and result.status[row] == OK:
                _prefer_lines(lines.take(own), opinion, effort, result, row)
            if opinion and problem.calls:
                _say_what_is_unproven(opinion, result, row)
    return result


def _by_lines(problem: Problem, points: DesignPoints, seed: int, effort: Effort) -> Result:
    """Line sampling of the cases that have one design point. Its status is ok only where it leaves nothing out."""
    result = Result.blank(problem.dimension, problem.size, "line_sampling", NOT_APPLICABLE)
    # A jump, or a variable that soars only far from its median, could pass between the lines.
    if jumps(problem.limit_state, problem.random) or any(marginal.is_uneven for marginal in problem.marginals):
        return result
    rows = np.flatnonzero(points.shift() <= _NEGLIGIBLE)
    if len(rows):
        result.put(rows, along_lines(problem.take(rows), points.take(rows), seed, effort, _NEGLIGIBLE))
    result.note.fill(_DIFFERS)
    result.set(np.abs(result.beta - points.beta[0]) <= effort.tolerance, note=_AGREES)
    return result


def _prefer_lines(lines: Result, opinion: Opinion, effort: Effort, result: Result, row: int) -> None:
    """Take the beta of the lines, which has no noise, where random sampling cannot tell it from its own."""
    estimate, beta = opinion.estimate, float(lines.beta[0])
    if lines.status[0] == OK and abs(beta - estimate.beta) <= min(effort.tolerance, 3 * estimate.beta_error):
        result.set(row, lower=min(beta, result.lower[row]), upper=max(beta, result.upper[row]))
        result.set(row, point=lines.point[:, 0], alpha=lines.alpha[:, 0], samples=estimate.samples + lines.samples[0])
        note = f"Line sampling, confirmed by {opinion.name} ({estimate.beta:.3f})."
        result.set(row, beta=beta, method="line_sampling", note=note)


def _say_what_is_unproven(opinion: Opinion, result: Result, row: int) -> None:
    """Bounds cannot see into a user's function, so only plain Monte Carlo is sure to meet every failure region."""
    if opinion.estimate.counted:
        return
    result.set(row, note=f"{result.note[row]} {_UNPROVEN}")
    if result.status[row] == OK and not opinion.seconded:
        result.set(row, status=IMPRECISE, note=f"{result.note[row]} No second method bore this beta out.")


def _is_plain(problem: Problem, points: DesignPoints) -> Array:
    """Where the design points can be trusted to mark every failure region: no islands, corners, jumps or poles."""
    limit_state, random, distance = problem.limit_state, problem.random, np.abs(points.beta[0])
    if problem.dimension > _MOST_PLAIN_VARIABLES or jumps(limit_state, random):
        return np.zeros(problem.size, dtype=bool)
    if any(function_of(node.op).stands_in for node in problem.calls):  # a surrogate is sound only near them
        return np.isfinite(distance)
    reach = np.sqrt(np.nan_to_num(distance) ** 2 + 14)  # a thousandth of the probability lies farther along an axis
    multilinear = all(is_multilinear(branch.piece, random) for branch in branches(limit_state, random))
    box = np.tile(np.minimum(reach, 3.0) if multilinear else reach, (problem.dimension, 1))
    expressions = (limit_state, *(derivative(limit_state, name) for name in problem.names))
    (least, most), *slopes = enclose(expressions, problem.ranges(-box, box))
    plain = np.isfinite(distance) & np.isfinite(least) & np.isfinite(most) & (points.hidden > reach)
    for low, high in slopes:
        plain &= (low >= 0) | (high <= 0)
    return plain


def _check(
    case: Problem, points: DesignPoints, plain: bool, streams: Streams, effort: Effort, result: Result, row: int
) -> Opinion | None:
    """Answer one row by random sampling, or by FORM where that confirms it. Returns the estimate, if one was made."""
    betas, centres = points.of_case(0)
    beta, first = float(points.beta[0, 0]), None
    if len(betas):
        goal = goal_at(effort, beta)
        # Several times what a flat surface needs; a surface that needs more is not what the design points suggest.
        limit = min(effort.max_samples, max(4096, int(10 * (1 + 1.3 * abs(beta)) / goal**2)))
        first = Opinion(importance(case, centres, beta < 0, streams, goal, limit), goal, "importance sampling")
    if (
        first
        and plain
        and first.settled
        and first.estimate.log_p < np.log(0.7)
        and not first.estimate.undefined_matters
    ):
        opinion: Opinion | float = first
    else:
        opinion = verdict(case, first, streams, effort)
    if not isinstance(opinion, Opinion):
        outcome, status = ("failure", CANNOT_FAIL) if opinion > 0 else ("survival", ALWAYS_FAILS)
        note = f"Interval arithmetic finds no {outcome} within {FARTHEST:.0f} standard deviations."
        result.set(row, beta=opinion, status=status, note=note)
        return None

    estimate = opinion.estimate
    confirmed = abs(estimate.beta - beta) <= effort.tolerance and opinion.settled and not estimate.undefined_matters
    if confirmed:
        note = f"FORM, confirmed by {opinion.name} ({estimate.beta:.3f})."
    elif len(betas):
        count = f" at the nearest of {len(betas)} design points" if len(betas) > 1 else ""
        note = f"From {opinion.name}, since FORM gave {beta:.3f}{count}."
    else:
        note = f"From {opinion.name}, since FORM found no design point."
    estimate.record(result, row, opinion.goal, note)
    if confirmed:
        result.set(
            row, beta=beta, method="form", lower=min(beta, result.lower[row]), upper=max(beta, result.upper[row])
        )
    # A lone design point close to the answer describes failure more sharply than the mean of the samples.
    if confirmed or (abs(estimate.beta - beta) < 0.15 and len(betas) == 1):
        result.set(row, point=centres[:, 0], alpha=points.alpha[:, 0, 0])
    if first and result.status[row] == OK and exceeds(first.estimate, estimate, 4.0):
        note = f"{result.note[row]} Sampling at the design points disagrees: {first.estimate.beta:.3f}."
        lower, upper = first.estimate.interval()
        result.set(row, lower=min(lower, result.lower[row]), upper=max(upper, result.upper[row]))
        result.set(row, status=IMPRECISE, note=note)
    return opinion
