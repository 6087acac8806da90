"""The probability of failure around one design point, from a bundle of parallel lines.

A line that enters failure at the distance c fails with the probability Φ(-c), and the bundle's probability is the mean
of that over its lines (Hohenbichler and Rackwitz, 1988; Koutsourelakis, Pradlwarter and Schuëller, 2004).

Where a case has several design points, each has a cell: the points that lie farther past its tangent plane than past
any other. The cells fill the space without overlap, and a line counts only within its own. So the bundles add up to the
case's probability, whether or not their centres are true design points.

Each line is tried at one further point. What that shows of a second crossing corrects the estimate, without bias.

Where the origin fails, all this is said of survival, which is then the rarer outcome.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from phigamma.foundation.arrays import Array
from phigamma.reliability.batches import Rows, chunks, total
from phigamma.reliability.cubature import COPIES, Rule, normal_rule, ordered_rule
from phigamma.reliability.distributions.families import log_density
from phigamma.reliability.methods.descent import nudge
from phigamma.reliability.methods.design_points import DesignPoints
from phigamma.reliability.methods.lines import REACH, Lines
from phigamma.reliability.problem import Problem

_AT_ONCE = 32768  # lines, so that they stay in the cache
_PAST_THE_CENTRE = np.array([0.01, 0.03, 0.1, 0.3])
_REACHED = 4.0  # standard deviations of their spread, out to which the lines of a bundle run
_GOLDEN = 0.6180339887


class Spread(NamedTuple):
    """Where the lines of each bundle lie: the mean of their feet and its covariance, with the bundles first."""

    mean: Array
    covariance: Array


class Tally(NamedTuple):
    """Each bundle's probability and its standard error; and the parts of it that second crossings account for, and in
    which the limit state is undefined."""

    probability: Array
    error: Array
    stray: Array
    undefined: Array


def _across(direction: Array) -> Array:
    """The matrices that project on the plane across each direction."""
    unit = np.ascontiguousarray(direction.T)
    return np.eye(len(direction)) - unit[:, :, None] * unit[:, None]


@dataclass(frozen=True)
class Bundles:
    """One bundle for each centre of each case; the last axis of every array runs over the bundles.

    `problem` repeats each case for its bundles, and `case` says which that is. `side` is -1 where the origin fails.
    `direction` leads from the origin to the centre, which lies at `distance`. The case's other centres are rivals.
    Probabilities are in units of exp(`log_unit`), which is FORM's at the case's nearest centre.
    """

    problem: Problem
    case: Array
    side: Array
    distance: Array
    direction: Array
    rival_distance: Array
    rival_direction: Array
    log_unit: Array

    @classmethod
    def at(cls, problem: Problem, centres: DesignPoints) -> Self:
        """In the order of the cases."""
        side = centres.side
        case, place = np.nonzero(np.isfinite(centres.beta).T)
        distance, direction = (side * centres.beta)[:, case], (side * centres.alpha)[:, :, case]
        own, bundle = np.arange(len(distance))[:, None] == place, np.arange(len(case))
        return cls(
            problem.take(case),
            case,
            side[case],
            distance[place, bundle],
            direction[:, place, bundle],
            np.where(own, np.nan, distance),
            direction,
            special.log_ndtr(-distance[0]),
        )

    def take(self, rows: Rows) -> Self:
        """Some of the bundles."""
        problem, *arrays = vars(self).values()
        return type(self)(problem.take(rows), *(array[..., rows] for array in arrays))

    def plain_spread(self) -> Spread:
        """That of lines which lie as the variables do."""
        return Spread(np.zeros(self.direction.shape[::-1]), _across(self.direction))

    def on_axis(self, past: Array) -> Array:
        """The limit state at these distances past each centre, a row each."""
        return self.problem.margin(self.direction[:, None] * (self.distance + past[:, None]))

    def slope(self) -> Array:
        """How fast the limit state falls towards failure, taken across the surface so that it serves at a jump too."""
        before, after = self.on_axis(np.array([-0.05, 0.05]))
        return self.side * (before - after) / 0.1

    def is_thin(self) -> Array:
        """Where the line through the centre leaves failure again at once, as at an island or a thin layer."""
        return ((self.on_axis(_PAST_THE_CENTRE) >= 0) != (self.side < 0)).any(axis=0)

    def rivals(self) -> Iterator[tuple[Array, Array]]:
        """The distance and direction of one rival of each bundle at a time, with the bundles first; NaN if none."""
        for distance, direction in zip(self.rival_distance, self.rival_direction.transpose(1, 2, 0), strict=True):
            if not np.isnan(distance).all():
                yield distance, np.ascontiguousarray(direction)

    def entry(self, feet: Array) -> Array:
        """The distance at which each line enters its cell. `feet` is shaped (bundles, variables, lines)."""
        entry = np.full((len(feet), feet.shape[2]), -REACH)
        for distance, direction in self.rivals():
            behind = (direction[:, None] @ feet)[:, 0] + (self.distance - distance)[:, None]
            np.fmax(entry, behind / (1 - total(direction.T * self.direction))[:, None], out=entry)
        return entry


def _axes(bundles: Bundles, spread: Spread) -> tuple[Array, Array]:
    """Matrices that give independent normals this spread, and the logarithms of their determinants.

    The first coordinates of Sobol's points are the most even. They are turned to where the lines differ most: towards
    the rival cells, and to where the spread is least like that of the variables themselves.
    """
    across, dimension = _across(bundles.direction), len(bundles.direction)
    along = np.eye(dimension) - across
    variances, axes = np.linalg.eigh(spread.covariance + along)
    widths = np.sqrt(np.clip(variances, 1e-6, 25.0))
    root = across @ (axes * widths[:, None]) @ axes.transpose(0, 2, 1)
    change = (axes * np.square(np.log(widths))[:, None]) @ axes.transpose(0, 2, 1)
    change += 0.5 * spread.mean[:, :, None] * spread.mean[:, None]
    for distance, direction in bundles.rivals():
        weight = np.exp(np.minimum(bundles.distance**2 - distance**2, 0.0) / 4)
        towards = np.nan_to_num(root @ (direction * weight[:, None])[:, :, None])
        change += towards * towards.transpose(0, 2, 1)
    # The bundle's own direction comes first among the eigenvectors, and is left out.
    ordered = np.ascontiguousarray(np.linalg.eigh(change - along)[1][:, :, :0:-1])
    ordered *= np.where(nudge(dimension).T @ ordered < 0, -1.0, 1.0)
    return root @ ordered, total(np.log(widths).T)


def _run(bundles: Bundles, feet: Array, slope: Array) -> tuple[Lines, Array, Array, Array]:
    """The lines with these feet; where each enters its cell and then failure; and whether g is undefined there."""
    side, entry = bundles.side[:, None], bundles.entry(feet)
    far = np.maximum(entry, bundles.distance[:, None] + REACH)
    ends = np.where(side > 0, entry, -far).T, np.where(side > 0, far, -entry).T
    lines = Lines(bundles.problem, feet.transpose(1, 2, 0), bundles.side * bundles.direction)
    crossing, undefined = lines.crossings(bundles.side * bundles.distance, slope, ends)
    return lines, entry, side * np.ascontiguousarray(crossing.T), undefined.T


def _second_crossings(lines: Lines, bundles: Bundles, crossing: Array, entry: Array, log_tails: Array) -> Array:
    """What each line adds to the probability past its crossing, judged by one further point.

    Half the lines are tried in the tail past their crossing, and the others before it, mostly close by. Which and where
    follows the golden ratio, since any pattern in powers of two would go with the lines' own places.
    """
    turn = (np.arange(crossing.shape[1]) * _GOLDEN + 0.25) % 1
    past, before = np.s_[:, np.flatnonzero(turn < 0.5)], np.s_[:, np.flatnonzero(turn >= 0.5)]
    deep, place = 2 * turn[past[1]], 2 * turn[before[1]] - 1
    side, log_unit = bundles.side[:, None], bundles.log_unit[:, None]
    reach = np.sqrt(bundles.distance[:, None] ** 2 + 14)
    last = np.minimum(crossing[before], reach + 0.5)
    span = np.maximum(last - np.maximum(entry[before], -reach), 0.0)
    probe, added = np.empty(crossing.shape), np.zeros(crossing.shape)
    probe[past] = 1e-3 - special.ndtri_exp(log_tails[past] + np.log(deep))
    probe[before] = last - 1e-3 - place**2 * span
    rare = (lines.margin((side * probe).T).T >= 0) == (side < 0)
    if (wrong := ~rare[past]).any():
        added[past] = np.where(wrong, -2 * np.exp(log_tails[past] - log_unit), 0.0)
    if (wrong := rare[before] & (probe[before] > entry[before])).any():
        added[before] = np.where(wrong, 4 * place * span * np.exp(log_density(probe[before]) - log_unit), 0.0)
    return added


def _found_spread(feet: Array, weights: Array, earlier: Spread) -> Spread:
    """That of the lines by their share of the probability, as far as there are enough of them to tell."""
    weights = weights / weights.sum(axis=1, keepdims=True)
    effective = 1 / np.square(weights).sum(axis=1, keepdims=True)
    trust = np.nan_to_num(effective / (effective + feet.shape[1]))
    weights = np.nan_to_num(weights) * trust
    mean = (feet @ weights[:, :, None])[:, :, 0] + (1 - trust) * earlier.mean
    offsets, moved = feet - mean[:, :, None], earlier.mean - mean
    kept = (1 - trust[:, :, None]) * (earlier.covariance + moved[:, :, None] * moved[:, None])
    return Spread(mean, (offsets * weights[:, None]) @ offsets.transpose(0, 2, 1) + kept)


def _sampled(bundles: Bundles, slope: Array, thin: Array, rule: Rule, spread: Spread | None) -> tuple[Array, Spread]:
    """The fields of `Tally`, a row each. Arrays over lines have the bundles first, as matrix products need."""
    log_weights: Array | float = 0.0
    log_volume: Array | float = 0.0
    if spread is None:
        spread = bundles.plain_spread()
        feet = spread.covariance @ rule.points
    else:
        axes, log_volume = _axes(bundles, spread)
        feet = axes @ rule.points + spread.mean[:, :, None]
        lengths = total(np.square(feet).transpose(1, 0, 2))
        log_weights = (np.square(rule.points).sum(axis=0) - lengths) / 2 + log_volume[:, None]

    lines, entry, crossing, undefined = _run(bundles, feet, slope)
    log_tails = special.log_ndtr(-crossing)
    tails = np.exp(log_tails - bundles.log_unit[:, None] + log_weights)
    added = _second_crossings(lines, bundles, crossing, entry, log_tails) * np.exp(log_weights)
    copies = (np.add(tails, added, order="C")[:, None] @ rule.weights.T)[:, 0].T
    probability = total(copies) / COPIES
    error = np.sqrt(total(np.square(copies - probability)) / (COPIES * (COPIES - 1)))
    # A narrow region may pass between the lines, and a thin one between their further points. It then holds no more
    # than a few of them stand for.
    one_line = np.exp(special.log_ndtr(-bundles.distance) - bundles.log_unit + log_volume) / len(rule.shares)
    unseen = np.where(thin, 30 * one_line, 3 * one_line - probability)
    weights = np.maximum(rule.weights.mean(axis=0), 0.0)
    stray, undefined = (
        np.multiply(each, weights, order="C").sum(axis=1) for each in (np.abs(added), tails * undefined)
    )
    tally = np.array([probability, np.maximum(error, unseen), stray, undefined])
    return tally, _found_spread(feet, np.multiply(tails + np.maximum(added, 0.0), weights, order="C"), spread)


def sample_bundles(bundles: Bundles, count: int, seed: int, spread: Spread | None) -> tuple[Tally, Spread]:
    """From `count` lines each, which are spread as given, or else as the variables are.

    Also gives the spread that would have suited the probability that the lines found.
    """
    dimension, size = bundles.direction.shape
    if dimension == 1:
        spread = None
    rule = ordered_rule(dimension - 1, count, seed) if spread else normal_rule(dimension, count, seed)
    slope, thin = bundles.slope(), bundles.is_thin()
    tally = np.empty((len(Tally._fields), size))
    found = Spread(np.empty((size, dimension)), np.empty((size, dimension, dimension)))
    for rows in chunks(size, _AT_ONCE // count):
        own = spread and Spread(spread.mean[rows], spread.covariance[rows])
        tally[:, rows], own = _sampled(bundles.take(rows), slope[rows], thin[rows], rule, own)
        found.mean[rows], found.covariance[rows] = own
    return Tally(*tally), found


def are_counted(bundles: Bundles, spread: Spread, points: Array, log_heaviest: Array) -> Array:
    """Whether each bundle, with lines so spread, counts the failure that begins at a point of the surface.

    The point must lie in its cell and among its lines. The line through it must enter failure there or earlier, and
    must not weigh more than exp(`log_heaviest`): such a line would have shown in the estimate, had any been near it.
    """
    along = total(points * bundles.direction)
    feet = np.ascontiguousarray((points - along * bundles.direction).T)[:, :, None]
    offset = feet - spread.mean[:, :, None]
    covariance = spread.covariance + np.eye(len(points)) - _across(bundles.direction)
    aside = (offset.transpose(0, 2, 1) @ np.linalg.solve(covariance, offset))[:, 0, 0]
    _, entry, crossing, _ = _run(bundles, feet, bundles.slope())
    # The lines are spread wider than `spread`, with about twice its variance where it matters.
    log_density_ratio = (aside / 2 - total(np.square(feet[:, :, 0].T)) + np.linalg.slogdet(covariance)[1]) / 2
    light = special.log_ndtr(-crossing[:, 0]) + log_density_ratio < log_heaviest
    return (aside < _REACHED**2) & (entry[:, 0] <= along) & (crossing[:, 0] < along + 0.05) & light
