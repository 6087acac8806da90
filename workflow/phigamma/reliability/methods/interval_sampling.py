"""Sampling only where interval arithmetic cannot prove safety.

Standard normal space is cut into boxes, and those that cannot fail are dropped. No failure region can be missed,
however small or remote, but the number of boxes grows quickly with the number of variables.

The bounds are those of `expressions.interval`, and the cutting is plain branch and bound (Moore, 1966).
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from phigamma.foundation.arrays import Array
from phigamma.reliability.methods.estimate import Estimate, hits
from phigamma.reliability.methods.sampling import block_size
from phigamma.reliability.problem import Problem
from phigamma.reliability.streams import Streams

MOST_VARIABLES = 8
FARTHEST = 37.0  # the probability beyond is below 1e-299
_MOST_CUTS = 30_000
_ENOUGH = 0.05  # share of failures among the samples at which sampling is cheaper than cutting


@dataclass(frozen=True)
class Cover:
    """Boxes that hold every hit within `radius` of the origin along each axis. `hit_rate` guesses the share of hits."""

    low: Array
    high: Array
    log_mass: Array
    radius: float
    hit_rate: float

    @property
    def log_total(self) -> float:
        """The logarithm of the probability of all the boxes."""
        return float(np.logaddexp.reduce(self.log_mass, initial=-np.inf))


def _tails(low: Array, high: Array) -> tuple[Array, Array, Array]:
    """Each side of a box mirrored into the lower half: the sign, the probability below it and that within it."""
    sign = np.where(low + high > 0, -1.0, 1.0)
    below = special.ndtr(np.minimum(sign * low, sign * high))
    return sign, below, special.ndtr(np.maximum(sign * low, sign * high)) - below


def _cut(case: Problem, low: Array, high: Array, turn: int) -> tuple[Array, Array, Array, Array]:
    """Halve each box along the axis that narrows the bounds most; now and then its longest, so that none is starved."""
    dimension, count = low.shape
    middle, axes = (low + high) / 2, np.eye(dimension, dtype=bool)[:, :, None]
    lows = np.stack(np.broadcast_arrays(low[:, None], np.where(axes, middle[:, None], low[:, None])), axis=2)
    highs = np.stack(np.broadcast_arrays(np.where(axes, middle[:, None], high[:, None]), high[:, None]), axis=2)
    least, most = (
        end.reshape(dimension, 2, count) for end in case.enclosure(*(b.reshape(dimension, -1) for b in (lows, highs)))
    )
    width = np.nan_to_num((most - least).sum(axis=1), nan=np.inf, posinf=np.inf)
    sides = high - low
    useful = width < width.max(axis=0) * (1 - 1e-9)
    axis = np.where(useful.any(axis=0) & (turn % 4 != 3), width.argmin(axis=0), sides.argmax(axis=0))
    decided = np.asarray(((least >= 0) | (most < 0)).any(axis=1))
    axis = np.where(decided.any(axis=0) & ~decided[axis, np.arange(count)], (decided * sides).argmax(axis=0), axis)
    box = np.arange(count)
    halves = [
        np.concatenate([part[..., axis, half, box] for half in (0, 1)], axis=-1) for part in (lows, highs, least, most)
    ]
    return halves[0], halves[1], halves[2], halves[3]


def cover(case: Problem, survival: bool, radius: float, streams: Streams, log_p: float) -> Cover:
    """`log_p`, a guess of the answer, tells early when the boxes will not close in on it."""
    generator = streams.generator("cover")
    low, high = np.full((case.dimension, 1), -radius), np.full((case.dimension, 1), radius)
    log_mass, probe = np.zeros(1), np.zeros(1)
    sure: Array = np.zeros(1, dtype=bool)
    cuts, share = 0, 0.0
    for turn in range(200):
        candidates = np.flatnonzero(~sure)
        if not len(candidates) or cuts > _MOST_CUTS * min(1, 25 / case.dimension**2) or share > _ENOUGH:
            break
        hopeless = case.dimension > 4 and np.logaddexp.reduce(log_mass) > log_p + np.log(1e5) > -np.inf
        if hopeless and cuts > _MOST_CUTS / 10:
            break
        chosen = candidates[np.argsort(-log_mass[candidates], kind="stable")[: max(48, len(candidates) // 3)]]
        cuts += len(chosen)
        new_low, new_high, least, most = _cut(case, low[:, chosen], high[:, chosen], turn)
        impossible, certain = (most < 0, least >= 0) if survival else (least >= 0, most < 0)
        new_low, new_high, certain = new_low[:, ~impossible], new_high[:, ~impossible], certain[~impossible]
        sign, below, within = _tails(new_low, new_high)
        tried = hits(case.margin(sign * special.ndtri(below + within * generator.random(within.shape))), survival)
        kept = np.ones(len(sure), dtype=bool)
        kept[chosen] = False
        low, high, log_mass, sure, probe = (
            np.concatenate([old[..., kept], new], axis=-1)
            for old, new in (
                (low, new_low),
                (high, new_high),
                (log_mass, np.log(within).sum(axis=0)),
                (sure, certain),
                (probe, tried),
            )
        )
        if len(log_mass):
            mass = np.exp(log_mass - log_mass.max())
            # Without the heaviest hit, which may be a fluke.
            found = mass * probe
            share = float((found.sum() - (found * ~sure).max()) / mass.sum())
    return Cover(low, high, log_mass, radius, share)


def sample_cover(case: Problem, boxes: Cover, survival: bool, streams: Streams, goal: float, limit: int) -> Estimate:
    """Sample within the boxes until the estimate has the COV `goal`, or `limit` samples are drawn."""
    estimate = Estimate("importance", case.dimension, survival, boxes.log_total, counted=True)
    generators, chooser = streams.generators("boxes", case.names), streams.generator("box")
    edges = np.cumsum(np.exp(boxes.log_mass - boxes.log_total))[:-1]
    sign, below, within = _tails(boxes.low, boxes.high)
    while size := estimate.next_block(goal, limit, block_size(case.dimension)):
        box = np.searchsorted(edges, np.sort(chooser.random(size)))
        place = np.array([generator.random(size) for generator in generators])
        u = sign.take(box, axis=1) * special.ndtri(below.take(box, axis=1) + within.take(box, axis=1) * place)
        margin = case.margin(u)
        hit = np.flatnonzero(hits(margin, survival))
        estimate.add(size, np.ones(len(hit)))
        estimate.locate(u[:, hit], np.ones(len(hit)))
        estimate.count_undefined(np.ones(np.count_nonzero(np.isnan(margin))))
    return estimate
