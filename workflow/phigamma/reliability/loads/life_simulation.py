"""Whether a structure fails at any time in a life of load pulses, without drawing the pulses that cannot matter.

Each load's worst pulse is drawn first (see `histories`). Interval arithmetic finds a cut such that a life is safe while
every load's rank is beyond it. Only the times at which some load is within the cut are then simulated. The shortcut is
this project's own, and exact: it decides what is looked at, not what happens.
"""

from itertools import permutations

import numpy as np

from phigamma.expressions.interval import Range, enclose
from phigamma.expressions.program import compiled
from phigamma.expressions.tree import Expression, separate
from phigamma.foundation.arrays import Array, Values
from phigamma.reliability.loads.histories import INSTANT, History, Load, Timeline, Windows, life_of, merged, within
from phigamma.reliability.loads.meetings import begin_histories, meeting_weights

_CUTS = 3.0 ** np.arange(-1, 14)
_GLANCES = np.array([4.0, 60.0])  # cuts tried before the one that is proven safe
_UNDEFINED, _FAILED = 1, 2  # outcomes of a life; 0 is survival
_MOST_EVENTS = 400_000  # simulated at once
_MOST_LIVES = 2048  # so that times keep their precision when lives are laid end to end
_RENEWALS_AN_EVENT = 8  # the times of so many take the memory of one simulated pulse


def _some(values: dict[str, Values], lives: Array) -> dict[str, Values]:
    return {
        name: value[lives] if isinstance(value, np.ndarray) and value.ndim else value for name, value in values.items()
    }


def _is_safe(
    limit_state: Expression, fixed: dict[str, Values], loads: list[Load], ranks: Array, counts: Array
) -> Array:
    ranges: dict[str, Range] = {name: (value, value) for name, value in fixed.items()}
    ranges.update({load.name: load.bounds(rank, count) for load, rank, count in zip(loads, ranks, counts, strict=True)})
    return np.broadcast_to(enclose((limit_state,), ranges)[0][0] >= 0, ranks.shape[1])


def failures(
    limit_state: Expression, fixed: dict[str, Values], loads: list[Load], worst: Array, first_number: int
) -> tuple[Array, Array]:
    """The lives that fail, and for which of them the limit state was undefined.

    `fixed` holds what is constant in a life, and `worst` the lowest rank of each load, a row a load.
    """
    return weighted_failures(limit_state, fixed, loads, worst, first_number, meetings=False)[:2]


def weighted_failures(
    limit_state: Expression,
    fixed: dict[str, Values],
    loads: list[Load],
    worst: Array,
    first_number: int,
    meetings: bool,
) -> tuple[Array, Array, Array]:
    """The same with the weight of each failing life, which is 1 unless `meetings` of pulses are brought about."""
    pulsed = [index for index, load in enumerate(loads) if load.process.kind == "pulses"]
    pairs = list(permutations(pulsed, 2)) if meetings else []
    limit_state, parts = separate(limit_state, frozenset(load.name for load in loads), "#")
    values = compiled(*(part for _, part in parts))(fixed)
    fixed = {symbol: value for (symbol, _), value in zip(parts, values, strict=True)}
    counts = np.array([load.counts(worst.shape[1]) for load in loads])
    lives = np.flatnonzero(~_is_safe(limit_state, fixed, loads, worst, counts))
    fixed, worst, counts = _some(fixed, lives), worst[:, lives], counts[:, lives]
    # A long pulse is dear to look at, since all the other loads' pulses within it are drawn: its cut rises slowly.
    pulses = sum(load.count for load in loads)
    prices = np.array([[1 + load.length * (pulses - load.count)] for load in loads])
    cut, open_ = np.full(worst.shape, np.inf), np.arange(len(lives))
    for level in _CUTS[pulses / 4 > _CUTS]:
        ranks = np.maximum(worst[:, open_], level / prices)
        safe = _is_safe(limit_state, _some(fixed, open_), loads, ranks, counts[:, open_])
        cut[:, open_[safe]], open_ = level / prices, open_[~safe]
        if not len(open_):
            break
    drawn = np.minimum(pulses, (cut * prices).sum(axis=0))
    order = np.argsort(drawn, kind="stable")
    renewals = sum(load.count for load in loads if load.process.kind == "sustained" and len(loads) > 1)
    least_work = max(_MOST_EVENTS / _MOST_LIVES, renewals / _RENEWALS_AN_EVENT)
    work = np.cumsum(np.maximum(drawn[order], least_work)) // _MOST_EVENTS
    outcome, weights = np.zeros(len(lives), dtype=int), np.ones(len(lives))
    batches = np.split(order, np.flatnonzero(np.diff(work)) + 1) if len(lives) else []
    for part in batches:
        histories = begin_histories(loads, first_number + lives[part], worst[:, part], counts[:, part], pairs)
        # A weak life usually fails at one of its worst few pulses, and then the rest need not be drawn.
        for level in (*_GLANCES[4 * len(loads) * _GLANCES < drawn[part].mean()], np.inf):
            cuts = np.where(outcome[part] == _FAILED, 0.0, np.minimum(cut[:, part], level / prices))
            outcome[part] = np.maximum(outcome[part], _simulate(limit_state, _some(fixed, part), histories, cuts))
        if pairs:
            weights[part] = meeting_weights(histories, outcome[part] > 0, pairs)
    return lives[outcome > 0], outcome[outcome > 0] == _UNDEFINED, weights[outcome > 0]


def _simulate(limit_state: Expression, fixed: dict[str, Values], histories: list[History], cuts: Array) -> Array:
    """The outcome of each life, at the times when some load is within its cut."""
    windows: list[Windows] = [history.severe(cut) for history, cut in zip(histories, cuts, strict=True)]
    start, end = merged(*(np.concatenate(ends) for ends in zip(*windows, strict=True)))
    outcome = np.zeros(cuts.shape[1], dtype=int)
    if not len(start):
        return outcome
    timelines: dict[str, Timeline] = {history.load.name: history.timeline((start, end)) for history in histories}
    changes = [part for line in timelines.values() for part in (line.start, line.end[np.isfinite(line.end)])]
    times = np.sort(np.concatenate([start, *changes])) + INSTANT
    times = times[within(times, (start, end - INSTANT))]
    life = life_of(times)
    values = {**_some(fixed, life), **{name: line.at(times) for name, line in timelines.items()}}
    margin = np.broadcast_to(compiled(limit_state)(values)[0], len(times))
    outcome[life[np.isnan(margin)]] = _UNDEFINED
    outcome[life[margin < 0]] = _FAILED
    return outcome
