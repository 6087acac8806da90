"""Importance sampling of the times of pulses: lives in which two are made to meet, and the weights that undo it.

Short pulses seldom meet, so failures that need two at once would hardly ever be seen. A share of the lives gets such a
meeting. The density of a Poisson process with an added point follows from Mecke's formula (Last and Penrose, Lectures
on the Poisson Process, 2017); the scheme is this project's own.
"""

import numpy as np

from phigamma.foundation.arrays import Array
from phigamma.reliability.loads.histories import History, Load, Windows
from phigamma.reliability.streams import hashed

Pairs = list[tuple[int, int]]  # of loads in pulses, by position: a host and a guest

_MEETING = 0.4  # the share of lives in which two pulses are made to meet
_HOSTS = 30.0  # the host's pulse is among about so many of its load's worst


def _overlap(host: Load, share: Array, guest: Load) -> Windows:
    """The shares of a life between which a pulse of the guest must start, to meet one of the host at `share`."""
    return np.maximum(share - guest.length, 0.0), np.minimum(share + host.length, 1.0)


def begin_histories(loads: list[Load], numbers: Array, worst: Array, counts: Array, pairs: Pairs) -> list[History]:
    """The start of each load's history. In a share of the lives, pulses of one pair of loads are made to meet.

    Each of the two is, with even odds, the load's worst pulse or one that is added.
    """
    # The worst pulse is tied to the life's number, so that it recurs in other runs with the same key.
    shares, added = [hashed(load.salts[0], numbers) for load in loads], []
    if pairs:
        choice, time, position, *coins = loads[0].generator.random((5, len(numbers)))
        new_host, new_guest = np.less(coins, 0.5)
    for number, (host, guest) in enumerate(pairs):
        chosen = (np.floor(choice / _MEETING * len(pairs)) == number) & (worst < counts)[[host, guest]].all(axis=0)
        low, high = _overlap(loads[host], np.where(new_host, time, shares[host]), loads[guest])
        meeting = low + position * (high - low)
        shares[guest] = np.where(chosen & ~new_guest, meeting, shares[guest])
        added += [(host, chosen & new_host, time, _HOSTS), (guest, chosen & new_guest, meeting, np.inf)]
    histories = [
        History(load, numbers, rank, count, share, alone=len(loads) == 1)
        for load, rank, count, share in zip(loads, worst, counts, shares, strict=True)
    ]
    for index, chosen, share, deepest in added:
        histories[index].add_pulse(np.flatnonzero(chosen), share[chosen], deepest)
    return histories


def meeting_weights(histories: list[History], failed: Array, pairs: Pairs) -> Array:
    """The density of the failed lives in nature, over that with which `begin_histories` draws them.

    Any two pulses that meet could be the ones that were made to, so the odds of all are added (Mecke's formula).
    """
    favour = np.zeros(len(failed))
    for host, guest in ([histories[index] for index in pair] for pair in pairs):
        both = failed & (host.worst < host.count) & (guest.worst < guest.count)
        favour += ~both
        if not both.any():
            continue
        reach = np.where(both, host.worst + _HOSTS, 0.0)
        host.severe(reach)
        hosts = np.flatnonzero(host.rank < reach[host.life])
        life = host.life[hosts]
        low, high = _overlap(host.load, host.place[hosts] - 2 * life, guest.load)
        met, guests = guest.starting(life, low, high)
        odds = host.odds(hosts[met], _HOSTS) * guest.odds(guests, np.inf) / (high - low)[met]
        favour += np.bincount(life[met], odds, len(failed))
    return 1 / (1 - _MEETING + _MEETING * favour / len(pairs))
