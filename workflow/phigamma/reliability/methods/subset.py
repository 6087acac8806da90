"""Subset simulation of one case, on each branch of its limit state.

A pilot run picks the levels. With the levels fixed, what descends from each first sample is independent of the rest,
so the scatter between those families gives an honest interval however strongly the Markov chains are correlated.

A small probability is the product of larger conditional ones, each sampled by Markov chains (Au and Beck, 2001).
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from phigamma.expressions.branches import branches, singularities
from phigamma.expressions.program import compiled
from phigamma.expressions.tree import Expression, negate
from phigamma.foundation.arrays import Array
from phigamma.reliability.batches import chunks
from phigamma.reliability.methods.estimate import Estimate, hits
from phigamma.reliability.methods.sampling import monte_carlo
from phigamma.reliability.problem import Problem
from phigamma.reliability.streams import Streams, normals

_PILOT, _CHAIN, _MOST_LEVELS = 2000, 10, 100
_LAST_RESORT = 20_000_000  # random numbers
_NEGLIGIBLE = np.log(1e-3)


@dataclass
class _Region:
    """Where every one of `limits` is zero or less. It may hold points that are no hits, and overlap other regions."""

    limits: tuple[Expression, ...]
    survival: bool
    scales: Array = field(init=False)
    levels: list[tuple[float, float]] = field(default_factory=list)  # threshold, and step of the chains below it
    log_p: float = 0.0

    def calibrate(self, values: Array) -> None:
        """Put the limits on one scale, so that none drowns the others."""
        ordered = np.sort(np.nan_to_num(values), axis=1)
        spread = ordered[:, -values.shape[1] // 6] - ordered[:, values.shape[1] // 6]
        self.scales = np.where((spread > 0) & np.isfinite(spread), spread, np.inf)[:, None]

    def depth(self, values: Array) -> Array:
        """Below zero inside, from the values of the limits. A limit without scatter counts only by its sign."""
        depths = values / self.scales
        if np.isinf(self.scales).any():
            depths = np.where(np.isinf(self.scales), np.where(values > 0, values, -np.inf), depths)
        depths[np.isnan(values)] = np.inf if self.survival else -np.inf
        return depths.max(axis=0) - 1e-300


def _regions(case: Problem, survival: bool) -> list[_Region]:
    margin = negate(case.limit_state) if survival else case.limit_state
    limits = [(branch.piece, *branch.conditions) for branch in branches(margin, case.random, corners=False)]
    origin = np.zeros((case.dimension, 1))
    for edge in singularities(case.limit_state, case.random):
        if np.isnan(case.asking(edge).certainty()[0]):
            limits.append((edge if case.asking(edge).margin(origin)[0] > 0 else negate(edge),))
    # A limit state of exactly zero is a survival, so the two outcomes are ruled out by different proofs.
    if survival:
        possible = [one for one in limits if case.asking(negate(one[0])).certainty()[0] != -np.inf]
    else:
        possible = [one for one in limits if case.asking(one[0]).certainty()[0] != np.inf]
    return [_Region(one, survival) for one in possible]


class _Sampler:
    def __init__(self, case: Problem, survival: bool, streams: Streams) -> None:
        self.case, self.survival, self.samples = case, survival, 0
        self.generators = streams.generators("subset", case.names)
        self.regions: list[_Region] = []

    def draw(self, size: int) -> Array:
        self.samples += size
        return normals(self.generators, size)

    def limits(self, regions: list[_Region], u: Array, shared: bool) -> list[Array]:
        """Each region's limits at all the points, if they are `shared`, or else at its own equal share of them."""
        every = tuple(dict.fromkeys(limit for region in regions for limit in region.limits))
        computed = compiled(*every)(self.case.values(self.case.physical(u)))
        values = {
            limit: one if np.ndim(one) else np.full(u.shape[1], one) for limit, one in zip(every, computed, strict=True)
        }
        parts = [slice(None)] * len(regions) if shared else chunks(u.shape[1], u.shape[1] // len(regions))
        return [
            np.array([values[limit][part] for limit in region.limits])
            for region, part in zip(regions, parts, strict=True)
        ]

    def depths(self, regions: list[_Region], u: Array, shared: bool = False) -> Array:
        return np.array(
            [region.depth(values) for region, values in zip(regions, self.limits(regions, u, shared), strict=True)]
        )

    def chains(
        self, regions: list[_Region], u: Array, depth: Array, threshold: Array, step: Array, length: int, adapt: bool
    ) -> tuple[Array, Array, Array]:
        """Preconditioned Crank-Nicolson chains, which keep the normal density in any number of variables.

        `u` is shaped (variables, regions, chains), and `threshold` and `step` (regions, 1).
        """
        states, depths = [], []
        for _ in range(length):
            trial = np.sqrt(1 - step * step) * u + step * self.draw(depth.size).reshape(u.shape)
            reached = self.depths(regions, trial.reshape(len(u), -1))
            inside = reached < threshold
            u, depth = np.where(inside, trial, u), np.where(inside, reached, depth)
            states.append(u)
            depths.append(depth)
            if adapt:
                step = np.minimum(1.0, step * np.exp(inside.mean(axis=1, keepdims=True) - 0.35))
        return np.concatenate(states, axis=-1), np.concatenate(depths, axis=-1), step

    def pilot(self, regions: list[_Region], known: float) -> list[_Region]:
        """Set the levels and rough probabilities of the regions, all in step. Returns those reached that matter."""
        start, reached = self.draw(_PILOT), []
        for region, values in zip(regions, self.limits(regions, start, shared=True), strict=True):
            region.calibrate(values)
        u = np.broadcast_to(start[:, None], (len(start), len(regions), _PILOT))
        depth, step = self.depths(regions, start, shared=True), np.full((len(regions), 1), 0.6)
        for _ in range(_MOST_LEVELS):
            threshold = np.maximum(0.0, np.sort(depth, axis=1)[:, _PILOT // _CHAIN, None])
            below = depth < threshold
            for index, region in enumerate(regions):
                region.log_p += float(np.log(below[index].mean()))
                if threshold[index, 0] == 0 and below[index].any():
                    # Beyond a pole there may be next to no hits, and then that region is no use.
                    share = hits(self.case.margin(u[:, index, below[index]]), self.survival).mean()
                    if share > 0.02:
                        reached.append(region)
                        known = max(known, region.log_p + float(np.log(share)))
            # Levels that close in on a positive value will never reach zero.
            progressing = (threshold[:, 0] > 0) & (depth.min(axis=1) < (1 - 1e-9) * threshold[:, 0])
            going = np.flatnonzero(progressing & [region.log_p > known + _NEGLIGIBLE for region in regions])
            if not len(going):
                break
            regions, threshold = [regions[index] for index in going], threshold[going]
            seeds = going[:, None], np.array([np.resize(np.flatnonzero(row), _PILOT // _CHAIN) for row in below[going]])
            u, depth, step = self.chains(
                regions, u[:, *seeds], depth[seeds], threshold, step[going], _CHAIN, adapt=True
            )
            for region, level, size in zip(regions, threshold[:, 0], step[:, 0], strict=True):
                region.levels.append((level, size))
        return [region for region in reached if region.log_p > known + _NEGLIGIBLE]

    def run(self, region: _Region, size: int, estimate: Estimate) -> None:
        u = self.draw(size)[:, None]
        depth, family, log_weight = self.depths([region], u[:, 0]), np.arange(size), -estimate.log_scale
        for threshold, step in np.array(region.levels):
            below = np.flatnonzero(depth < threshold)
            if not len(below):
                break
            length = int(np.clip(round(size / len(below)), 1, 5 * _CHAIN))
            u, depth, _ = self.chains([region], u[..., below], depth[:, below], threshold, step, length, adapt=False)
            family, log_weight = np.tile(family[below], length), log_weight - np.log(length)
        inside = np.flatnonzero(depth < 0)
        u, weights = u[:, 0, inside], np.zeros(len(inside))
        if len(inside):
            margin = self.case.margin(u)
            holders = np.maximum(1, (self.depths(self.regions, u, shared=True) < 0).sum(axis=0))
            weights = np.exp(log_weight) / holders
            estimate.count_undefined(weights[np.isnan(margin)])
            weights *= hits(margin, self.survival)
        estimate.add(size, np.bincount(family[inside], weights))
        estimate.locate(u, weights)


def subset(
    case: Problem, streams: Streams, goal: Callable[[float], float], limit: int, survival: bool, known: float = -np.inf
) -> Estimate:
    """`goal` is the COV to reach at a given beta. Regions far less likely than exp(`known`) are skipped."""
    sampler = _Sampler(case, survival, streams)
    candidates = _regions(case, survival)
    sampler.regions = sampler.pilot(candidates, known) if candidates else []
    if not sampler.regions:
        # Plain sampling can at least give a bound.
        return monte_carlo(case, streams, goal(0.0), min(limit, _LAST_RESORT // case.dimension))
    parts = [(region, Estimate("subset", case.dimension, survival, region.log_p)) for region in sampler.regions]
    # Chains that seek survival never enter where the limit state is undefined, so that is counted beforehand.
    undefined = int(np.isnan(case.margin(sampler.draw(_PILOT))).sum()) if survival else 0
    for region, part in parts:
        sampler.run(region, _PILOT, part)
    size = max(2000, min(10_000, 2**20 // max(1, case.dimension)))
    while True:
        whole = _combined([part for _, part in parts], case.dimension, survival)
        whole.samples = sampler.samples
        # A region in which no run has yet ended is weighed by its pilot, until it has had a fair trial.
        doubtful = (one for one in parts if one[1].error > 0.5 and one[1].trials < size)
        untried = [one for one in doubtful if one[0].log_p > whole.log_p + np.log(0.01)]
        if sampler.samples >= limit or not (untried or (whole.total > 0 and whole.cov > goal(whole.beta))):
            whole.count_undefined(np.full(undefined, whole.total))
            return whole
        region, part = untried[0] if untried else max(parts, key=lambda one: _gain(one[1]))
        sampler.run(region, min(size, 2 * part.trials), part)


def _gain(part: Estimate) -> float:
    """Logarithm of the variance that one more trial removes."""
    return 2 * (part.log_p + np.log(part.error)) - np.log(part.trials) if part.total > 0 else -np.inf


def _combined(parts: list[Estimate], dimension: int, survival: bool) -> Estimate:
    """The sum of independent estimates, as one estimate with the same mean and variance."""
    parts = [part for part in parts if part.total > 0]
    whole = Estimate("subset", dimension, survival, max((part.log_p for part in parts), default=0.0))
    whole.trials = sum(part.trials for part in parts)
    variance = 0.0
    for part in parts:
        share = float(np.exp(part.log_p - whole.log_scale)) * whole.trials
        whole.total += share
        variance += (share * part.error) ** 2
        whole.undefined += part.undefined
        whole.undefined_weight += share * part.undefined_weight / part.total
        whole.locate(part.moment[:, None] / part.moment_weight, np.array([share]))
    whole.squares = variance + whole.total**2 / whole.trials if parts else 0.0
    return whole


def mostly_fails(case: Problem, streams: Streams) -> bool:
    """Whether over half of a few samples fail, so that survival is the rare outcome to estimate."""
    return bool(hits(case.margin(normals(streams.generators("glance", case.names), 512)), False).mean() > 0.5)
