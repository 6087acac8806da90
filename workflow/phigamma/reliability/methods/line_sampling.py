"""Line sampling: a search for every failure region, and then a bundle of lines through each.

All cases share the lines of one rule of `cubature`, so neighbouring cases have nearly the same error. Where a bundle is
not precise enough, its answer passes gradually to more lines, which are laid where the earlier ones found failure.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from phigamma.foundation.arrays import Array
from phigamma.reliability.cubature import COPIES
from phigamma.reliability.distributions.families import log_density
from phigamma.reliability.distributions.interpolated import sketched
from phigamma.reliability.methods.bundles import Bundles, Spread, Tally, are_counted, sample_bundles
from phigamma.reliability.methods.design_points import DesignPoints, in_parts
from phigamma.reliability.methods.estimate import tail_slope
from phigamma.reliability.methods.regions import regions_of, with_further
from phigamma.reliability.problem import Problem
from phigamma.reliability.result import (
    IMPRECISE,
    NOT_APPLICABLE,
    NOT_CONVERGED,
    SEVERAL_DESIGN_POINTS,
    UNDEFINED_SAMPLES,
    Effort,
    Result,
)

_COUNTS = (256, 512, 1024, 4096, 32768)
_MOST_CENTRES, _ROUNDS = 40, 3
_AIM = 0.2  # of the error that the target COV allows: lines are cheap, and neighbouring cases share their error
_FIRST_AIM = 0.7  # of that: the first lines are laid blindly, and the next are far more precise
_T95 = float(special.stdtrit(COPIES - 1, 0.975))
_MOST_STRAY = 0.15  # of the probability; with more from second crossings, the lines do not follow the surface
_HEAVIEST = 0.03  # of the probability: the most that one line may stand for
_LEADING = 0.9  # of the probability: the share above which one design point describes failure


class _Sampling(NamedTuple):
    """What the bundles found; and for each, the lines that it spent, and the spread of its last ones."""

    bundles: Bundles
    tally: Tally
    samples: Array
    spread: Spread


def _allowed_error(effort: Effort, beta: Array) -> Array:
    """The standard error of beta at the target COV. Below a beta of 2.5 it grows no further."""
    distance = np.maximum(np.abs(beta), 2.5)
    return effort.target_cov * np.exp(special.log_ndtr(-distance) - log_density(distance))


def _in_beta(probability: Array, log_unit: Array) -> tuple[Array, Array]:
    """The distance of a plane with this probability, and how far it moves for one more unit of it."""
    distance = -special.ndtri_exp(np.log(probability) + log_unit)
    return distance, np.exp(log_unit - log_density(distance))


def _sampled(problem: Problem, centres: DesignPoints, seed: int, effort: Effort) -> _Sampling:
    """From as many lines as each bundle needs."""
    bundles = Bundles.at(replace(problem, marginals=tuple(map(sketched, problem.marginals))), centres)
    size = len(bundles.case)
    counts = [count for spent, count in zip(np.cumsum(_COUNTS), _COUNTS, strict=True) if spent <= effort.max_samples]
    found, samples = np.zeros((len(Tally._fields), size)), np.zeros(size, dtype=np.int64)
    rows, left, spread, last_spread = np.arange(size), np.ones(size), None, bundles.plain_spread()
    at_least, aim = np.zeros(size), _AIM * effort.target_cov / tail_slope(2.5)
    has_rivals = np.isfinite(bundles.rival_distance).any(axis=0)
    for number, count in enumerate(counts or [64], 1):
        if spread:
            last_spread.mean[rows], last_spread.covariance[rows] = spread
        own, spread = sample_bundles(bundles.take(rows), count, seed, spread)
        samples[rows] += count
        # Lines that find clearly less than the earlier ones did have lost sight of something.
        own = own._replace(error=np.maximum(own.error, at_least[rows] - own.probability))
        at_least[rows] = np.fmax(at_least[rows], own.probability - 4 * own.error)
        so_far = found[0].copy()
        so_far[rows] += left * own.probability
        whole = np.bincount(bundles.case, so_far)[bundles.case[rows]]
        share = np.clip(so_far[rows] / whole, 0.1, 1.0)
        # The next rule takes over by degrees, as the error grows from the aim to twice that.
        allowed = aim * np.cbrt(share) * (np.where(has_rivals, _FIRST_AIM / 2, _FIRST_AIM) if number == 1 else 1.0)
        excess = np.clip(own.error * _in_beta(whole, bundles.log_unit[rows])[1] / allowed - 1, 0, 1)
        passed = np.where(np.isnan(excess), 1.0, excess**3 * (10 - 15 * excess + 6 * excess**2))
        hopeless = (own.stray > 2 * _MOST_STRAY * whole) & (number > 1)
        passed[hopeless | (number >= len(counts))] = 0.0
        found[:, rows] += np.where(passed < 1, left * (1 - passed) * np.array(own), 0.0)
        again = passed > 0
        if not again.any():
            break
        rows, left, spread = rows[again], (left * passed)[again], Spread(spread.mean[again], spread.covariance[again])
    return _Sampling(bundles, Tally(*found), samples, last_spread)


def _uncounted(sampling: _Sampling, witnesses: DesignPoints, beta: Array) -> DesignPoints:
    """The witnesses that may matter, and whose failure no bundle counts. Lines that gave no beta count none."""
    bundles, spread = sampling.bundles, sampling.spread
    nearest = bundles.distance[np.unique(bundles.case, return_index=True)[1]]
    uncounted = np.square(witnesses.beta) < np.square(np.where(np.isnan(beta), nearest, beta)) + 12
    number, rows = np.nonzero((uncounted & np.isfinite(beta))[:, bundles.case])
    if len(rows):
        case = bundles.case[rows]
        points = witnesses.alpha[:, number, case] * witnesses.beta[number, case]
        log_heaviest = special.log_ndtr(-np.abs(beta[case])) + np.log(_HEAVIEST * sampling.samples[rows])
        counted = are_counted(
            bundles.take(rows), Spread(spread.mean[rows], spread.covariance[rows]), points, log_heaviest
        )
        uncounted[number[counted], case[counted]] = False
    return replace(witnesses, beta=np.where(uncounted, witnesses.beta, np.nan))


def _locate(bundles: Bundles, probability: Array, result: Result) -> None:
    """Describe failure by the leading centre or, where none leads, by their mean."""
    case = bundles.case
    share = np.maximum(probability, 1e-300) / np.bincount(case, np.maximum(probability, 1e-300))[case]
    share = np.where(np.bincount(case, share > _LEADING)[case] > 0, share > _LEADING, share)
    point = np.array([np.bincount(case, share * bundles.distance * each) for each in bundles.direction])
    alpha = np.array([np.bincount(case, share * bundles.side * each) for each in bundles.direction])
    result.set(slice(None), point=point, alpha=alpha / np.sqrt(sum(alpha**2)))


def _result(sampling: _Sampling, effort: Effort, neglect: float = 0.0) -> Result:
    bundles, tally = sampling.bundles, sampling.tally
    parts = (tally.probability, tally.error**2, tally.stray, tally.undefined, sampling.samples)
    probability, variance, stray, undefined, samples = (np.bincount(bundles.case, each) for each in parts)
    first = np.unique(bundles.case, return_index=True)[1]
    side, (distance, per_unit) = bundles.side[first], _in_beta(probability, bundles.log_unit[first])
    beta, error = side * distance, np.sqrt(variance) * per_unit

    result = Result.blank(len(bundles.direction), len(beta), "line_sampling")
    reach = _T95 * error + 1e-4  # the crossings themselves are no finer
    result.set(slice(None), beta=beta, lower=beta - reach, upper=beta + reach, samples=samples)
    _locate(bundles, tally.probability, result)
    note = "The limit state was undefined (NaN) on some lines, which counts as failure."
    result.set(undefined > 1e-4 * probability, status=UNDEFINED_SAMPLES, note=note)
    note = "Line sampling stopped short of its target. Use the method auto."
    result.set(error > _allowed_error(effort, beta), status=IMPRECISE, note=note)
    missing = {"beta": np.nan, "lower": np.nan, "upper": np.nan}
    note = "The estimate from the lines did not settle. Use the method auto."
    result.set(~(error < 0.2), status=NOT_CONVERGED, note=note, **missing)
    note = "Lines cross the limit state more than once. Use the method auto."
    precise = error <= np.fmax(_allowed_error(effort, beta), neglect)
    too_thin = (np.bincount(bundles.case, bundles.is_thin()) > 0) & ~precise
    result.set(too_thin | (stray > _MOST_STRAY * probability), status=NOT_APPLICABLE, note=note, **missing)
    return result


def along_lines(problem: Problem, points: DesignPoints, seed: int, effort: Effort, neglect: float) -> Result:
    """Beta from a bundle of lines towards each of the points, of which every case must have one.

    A thin region that lines cannot measure withholds beta, unless it moves that by less than `neglect`.
    """
    return _result(_sampled(problem, points, seed, effort), effort, neglect)


def _through_regions(problem: Problem, expected: Array, seed: int, effort: Effort) -> tuple[Result, Array]:
    """The result, and the beta of each case's nearest centre. A witness that no lines count becomes a centre too."""
    note = "FORM found no design point. Use the method auto."
    result = Result.blank(problem.dimension, problem.size, "line_sampling", NOT_CONVERGED, note)
    centres, witnesses = regions_of(problem, expected)
    nearest, rows = centres.beta[0], np.arange(problem.size)
    going_on = np.isfinite(nearest)
    for _ in range(_ROUNDS):
        if not len(kept := np.flatnonzero(going_on)):
            break
        rows, centres, witnesses = rows[kept], centres.take(kept), witnesses.take(kept)
        crowded = np.isfinite(centres.beta[_MOST_CENTRES:]).any(axis=0)
        centres = DesignPoints(centres.beta[:_MOST_CENTRES], centres.alpha[:, :_MOST_CENTRES], centres.hidden)
        sampling = _sampled(problem.take(rows), centres, seed, effort)
        result.put(rows, _result(sampling, effort))
        uncounted = _uncounted(sampling, witnesses, result.beta[rows])
        unfinished = np.isfinite(uncounted.beta).any(axis=0)
        note = "Failure lies in more directions than the lines follow. Use the method auto."
        left_out = rows[(crowded | unfinished) & np.isfinite(result.beta[rows])]
        result.set(left_out, status=SEVERAL_DESIGN_POINTS, note=note)
        centres, going_on = with_further(centres, uncounted), unfinished & ~crowded
    return result, nearest


def through_every_region(problem: Problem, seed: int, effort: Effort) -> tuple[Result, Array]:
    """Beta of each case by lines, and FORM's beta at the nearest design point found."""
    result, nearest = _through_regions(problem, np.full(problem.size, np.nan), seed, effort)
    # Where the nearest region proves to be slight, more remote ones matter than were looked for.
    if len(rows := np.flatnonzero(np.abs(result.beta) > np.abs(nearest) + 0.3)):
        result.put(rows, _through_regions(problem.take(rows), np.abs(result.beta[rows]), seed, effort)[0])
    return result, nearest


def line_sampling(problem: Problem, seed: int, effort: Effort) -> Result:
    """Beta of each case by lines alone."""
    result = Result.blank(problem.dimension, problem.size, "line_sampling")
    result.settle(np.arange(problem.size), problem.certainty())
    open_ = np.flatnonzero(np.isnan(result.beta))
    for chunk, part in in_parts(problem.take(open_)):
        result.put(open_[chunk], through_every_region(part, seed, effort)[0])
    return result
