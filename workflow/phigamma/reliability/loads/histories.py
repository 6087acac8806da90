"""The pulses of one load in many lives, drawn only as far as they are asked for.

Every pulse has a rank: the mean number of pulses in a life that are more severe. The ranks of a load form a Poisson
process of unit rate, so its worst pulse can be drawn first, and the others later and independently. The load models
are those of Wen, Structural Load Modeling and Combination (1990); the order of drawing is this project's own.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from phigamma.expressions.interval import Range
from phigamma.foundation.arrays import Array
from phigamma.reliability.distributions.derived import Intermittent
from phigamma.reliability.distributions.interpolated import quick
from phigamma.reliability.loads.processes import Process
from phigamma.reliability.streams import Streams, hashed

INSTANT = 1e-11  # of a life

# Times are shares of the life, and life number i occupies [2i, 2i + 1].
Windows = tuple[Array, Array]


@dataclass(frozen=True)
class Timeline:
    """A load's values, each from its start to its end; zero in between."""

    start: Array
    end: Array
    value: Array

    def at(self, times: Array) -> Array:
        """The load at these times."""
        if not len(self.start):
            return np.zeros(len(times))
        index = np.searchsorted(self.start, times, side="right") - 1
        return np.where((index >= 0) & (times < self.end[index]), self.value[index], 0.0)


def _repeat(counts: Array) -> tuple[Array, Array]:
    """For consecutive groups of these sizes, each member's group and its place in it."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def merged(start: Array, end: Array) -> Windows:
    """The same times, as rising windows that do not overlap."""
    order = np.argsort(start)
    start, end = start[order], np.maximum.accumulate(end[order])
    first = np.concatenate([[True], start[1:] > end[:-1]])[: len(start)]
    return start[first], end[np.roll(first, -1)]


def within(times: Array, windows: Windows) -> Array:
    """Which times lie in one of these merged windows."""
    return times < np.append(windows[1], -np.inf)[np.searchsorted(windows[0], times, side="right") - 1]


def life_of(times: Array) -> Array:
    """The number of the life that each time lies in."""
    return (times / 2 + 0.25).astype(int)


def _renewal_times(generator: np.random.Generator, count: Array) -> Array:
    """The start of each value of a sustained load, life after life, and then infinity."""
    ends = np.cumsum(count).astype(int)
    edges = generator.random(ends[-1] + 1)
    edges[ends - count.astype(int)] = 0.0
    edges[:-1] += np.repeat(2.0 * np.arange(len(count)), count.astype(int))
    edges[-1] = np.inf
    edges.sort()
    return edges


class Load:
    """One process of one case. `side` says which values are severe: high (1), low (-1) or both (0)."""

    def __init__(self, name: str, process: Process, years: float, side: int, streams: Streams) -> None:
        self.name, self.process, self.years, self.side = name, process, years, side
        self.generator = streams.generator("pulses", name)
        self.salts = self.generator.integers(2**63, size=3, dtype=np.uint64)
        self.length = min(1.0, max(float(process.duration) / years, 100 * INSTANT))
        self.count = float(np.ceil(1 / self.length - 1e-9) if process.kind == "intervals" else process.rate * years)
        present = process.occurrence
        self.pulse = quick(process.pulse if present is None else Intermittent(process.pulse, present))
        self.ends = (
            np.fmax(self.pulse.from_normal(np.array(-np.inf)), -np.inf),
            np.fmin(self.pulse.from_normal(np.array(np.inf)), np.inf),
        )

    def counts(self, lives: int) -> Array:
        """Pulses in each life; for Poisson pulses, their mean number."""
        if self.process.kind == "sustained":
            return 1.0 + self.generator.poisson(self.count, lives)
        return np.full(lives, self.count)

    def _severity(self, rank: Array, count: Array) -> Array:
        """The u at which a pulse of this rank lies, on the severe side."""
        tail = np.minimum(rank / count, 1.0) if self.process.kind == "pulses" else -np.expm1(-rank / count)
        return -special.ndtri(np.clip(tail, 1e-300, 1 - 1e-16) / (1 if self.side else 2))

    def value(self, rank: Array, count: Array, coin: Array) -> Array:
        """The value of a pulse of this rank; `coin` picks the side where both are severe."""
        return self.pulse.from_normal((self.side or np.where(coin < 0.5, 1, -1)) * self._severity(rank, count))

    def bounds(self, rank: Array, count: Array) -> Range:
        """The range of the load at times when it has no pulse of a lower rank."""
        u = self._severity(rank, count)
        low = self.ends[0] if self.side > 0 else self.pulse.from_normal(-u)
        high = self.ends[1] if self.side < 0 else self.pulse.from_normal(u)
        if self.process.kind == "pulses":
            none = rank >= count
            return np.where(none, 0.0, np.minimum(low, 0.0)), np.where(none, 0.0, np.maximum(high, 0.0))
        swing = abs(self.process.season[0]) if self.process.season else 0.0
        return low - swing, high + swing


class History:
    """One load in some lives, drawn as far as it is asked for. Whatever has been drawn stays as it is.

    All pulses with a rank below `floor` are known, and so is every pulse within the windows looked at so far.
    A pulse's `place` is its start or, for a load that is always present, the number of its slot among all the lives.
    """

    def __init__(self, load: Load, numbers: Array, worst: Array, count: Array, share: Array, alone: bool) -> None:
        self.load, self.numbers, self.count, self.floor = load, numbers, count, worst
        self.worst = worst
        self.slotted = load.process.kind != "pulses"
        self.offset = (np.cumsum(count) - count).astype(np.int64)
        self.seen: Windows = np.zeros(0), np.zeros(0)
        self.life, self.place = np.zeros(0, dtype=int), np.zeros(0, dtype=np.int64 if self.slotted else float)
        self.rank, self.value = np.zeros(0), np.zeros(0)
        sustained = load.process.kind == "sustained"
        # How long each value lasts matters only beside other loads, so a lone load gets slots of equal length.
        self.length = 1 / count if sustained else np.full(len(count), load.length)
        self.edges = _renewal_times(load.generator, count) if sustained and not alone else None
        life = np.flatnonzero(self.slotted | (worst < count))
        self._learn(life, self._place(life, share[life]), worst[life], hashed(load.salts[1], numbers[life]))

    def add_pulse(self, life: Array, share: Array, deepest: float) -> None:
        """One more pulse in these lives, with a rank past the worst that is even in log(1 + rank)."""
        severity, coin = self.load.generator.random((2, len(life)))
        low, high = self._log_ranks(life, deepest)
        self._learn(life, self._place(life, share), np.expm1(low + severity * (high - low)), coin)

    def _log_ranks(self, life: Array, deepest: float) -> tuple[Array, Array]:
        return np.log1p(self.worst[life]), np.log1p(np.minimum(self.count[life], self.worst[life] + deepest))

    def odds(self, pulses: Array, deepest: float) -> Array:
        """The density of choosing each of these known pulses: half the time the worst, and otherwise one added."""
        rank, life = self.rank[pulses], self.life[pulses]
        low, high = self._log_ranks(life, deepest)
        return 0.5 * np.where(rank == self.worst[life], 1.0, 1 / ((1 + rank) * (high - low)))

    def starting(self, life: Array, low: Array, high: Array) -> tuple[Array, Array]:
        """The pulses that start between these shares of these lives: the number of the span, and of the pulse."""
        start, end = 2 * life + low, 2 * life + high
        self._fill_pulses((start, end))
        first, last = np.searchsorted(self.place, [start - INSTANT, end + INSTANT])
        span, step = _repeat(last - first)
        return span, first[span] + step

    def _place(self, life: Array, share: Array) -> Array:
        return self.offset[life] + (share * self.count[life]).astype(np.int64) if self.slotted else 2 * life + share

    def _learn(self, life: Array, place: Array, rank: Array, coin: Array) -> None:
        """Add pulses, except where the load is known already. Of two in one slot, the earlier in the list stays."""
        new = ~within(place, self.seen) if not self.slotted else slice(None)
        value = self.load.value(rank[new], self.count[life[new]], coin[new])
        self.place, kept = np.unique(np.concatenate([self.place, place[new]]), return_index=True)
        self.life, self.rank, self.value = (
            np.concatenate(pair)[kept] for pair in ((self.life, life[new]), (self.rank, rank[new]), (self.value, value))
        )

    def severe(self, cut: Array) -> Windows:
        """Windows that hold every pulse with a rank within the cut."""
        generator = self.load.generator
        # Past a quarter of the slots it is cheaper to look at the whole life.
        whole = cut > np.maximum(self.count / 4, 8.0) if self.slotted else np.isinf(cut)
        highest = np.where(whole, 0.0, cut if self.slotted else np.minimum(cut, self.count))
        rise = np.maximum(highest - self.floor, 0.0)
        life, _ = _repeat(generator.poisson(rise))
        rank = self.floor[life] + generator.random(len(life)) * rise[life]
        order, (share, coin) = np.argsort(rank), generator.random((2, len(life)))
        self._learn(life[order], self._place(life[order], share), rank[order], coin)
        self.floor = self.floor + rise
        inside, first = self.rank < cut[self.life], 2.0 * np.flatnonzero(whole)
        start, end = self._span(self.place[inside], self.life[inside])
        return np.concatenate([start, first]), np.concatenate([end, first + 1])

    def _span(self, place: Array, life: Array) -> Windows:
        if self.edges is not None:
            start, end = self.edges[place], self.edges[place + 1]
        else:
            start = 2 * life + (place - self.offset[life]) * self.length[life] if self.slotted else place
            end = start + self.length[life]
        return start, np.minimum(end, 2 * life + 1)

    def _slot(self, times: Array) -> Array:
        if self.edges is not None:
            return np.searchsorted(self.edges, times, side="right") - 1
        life = life_of(times)
        return self.offset[life] + np.clip((times - 2 * life) / self.length[life], 0, self.count[life] - 1).astype(int)

    def timeline(self, windows: Windows) -> Timeline:
        """Right within `windows`, and meaningless elsewhere."""
        if not self.slotted:
            self._fill_pulses(windows)
            return Timeline(self.place, self.place + self.load.length, self.value)
        self._fill_slots(windows)
        values, process = self.value, self.load.process
        if process.season:
            middle = (self.place - self.offset[self.life] + 0.5) * process.duration
            values = values + process.season[0] * np.sin(2 * np.pi * middle + process.season[1])
        return Timeline(self._span(self.place, self.life)[0], np.full(len(values), np.inf), values)

    def _fill_pulses(self, windows: Windows) -> None:
        generator = self.load.generator
        start, end = merged(np.maximum(windows[0] - self.load.length, 2.0 * life_of(windows[0])), windows[1])
        room, lives = np.maximum(self.count - self.floor, 0.0), life_of(start)
        window, _ = _repeat(generator.poisson(room[lives] * (end - start)))
        life, (share, severity, coin) = lives[window], generator.random((3, len(window)))
        times = np.sort(start[window] + share * (end - start)[window])
        self._learn(life, times, self.floor[life] + severity * room[life], coin)
        self.seen = merged(np.concatenate([self.seen[0], start]), np.concatenate([self.seen[1], end]))

    def _fill_slots(self, windows: Windows) -> None:
        first, last = self._slot(windows[0] + INSTANT), self._slot(windows[1] - INSTANT / 2)
        window, step = _repeat(np.maximum(last - first + 1, 1))
        slot, life = first[window] + step, life_of(windows[0])[window]
        index = 2 * (slot - self.offset[life])
        draw, coin = (hashed(self.load.salts[2], self.numbers[life], index + part) for part in (0, 1))
        self._learn(life, slot, self.floor[life] - self.count[life] * np.log(draw), coin)
