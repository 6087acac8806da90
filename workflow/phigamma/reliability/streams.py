"""Random numbers that depend on the seed, the case's key and the variable's name, and on nothing else."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from hashlib import blake2b

import numpy as np

from phigamma.foundation.arrays import Array


@lru_cache(maxsize=4096)
def _digest(text: str) -> int:
    return int.from_bytes(blake2b(text.encode(), digest_size=8).digest(), "little")


@dataclass(frozen=True)
class Streams:
    """The random numbers of one case."""

    seed: int
    key: int

    def generator(self, purpose: str, name: str = "") -> np.random.Generator:
        """A generator of its own for each purpose and variable."""
        words = np.array([self.seed, self.key, _digest(f"{purpose}:{name}")], dtype="<u8").view("<u4")
        return np.random.Generator(np.random.SFC64(np.random.SeedSequence(words.astype(np.uint32))))

    def generators(self, purpose: str, names: Sequence[str]) -> list[np.random.Generator]:
        """One generator for each variable."""
        return [self.generator(purpose, name) for name in names]


def normals(generators: Sequence[np.random.Generator], size: int) -> Array:
    """A row of standard normals from each generator."""
    u = np.empty((len(generators), size))
    for generator, row in zip(generators, u, strict=True):
        generator.standard_normal(out=row)
    return u


def mix(state: Array, word: Array) -> Array:
    """One round of the SplitMix64 hash over unsigned 64-bit arrays."""
    state = state + (word + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


def hashed(salt: Array, *counters: Array) -> Array:
    """Uniform numbers strictly between 0 and 1 that depend on their counters alone, not on the order of drawing."""
    for counter in counters:
        salt = mix(salt, counter.astype(np.uint64))
    return ((salt >> np.uint64(12)) + 0.5) * 2.0**-52
