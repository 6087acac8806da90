"""A truss with tendons along paths of its joints. Tendons are elastic, taut and free of friction."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from phigamma.analysis.truss import Truss
from phigamma.foundation.arrays import Array, Values


@dataclass(frozen=True)
class Tendon:
    """A length of tendon between two anchors. It slides over the joints between them, so it has one force."""

    path: tuple[int, ...]
    rigidity: float
    weight: float = 0.0  # of a unit length

    @property
    def segments(self) -> Array:
        """The two joints of each straight piece."""
        return np.array(list(pairwise(self.path)))

    def anchored(self) -> list["Tendon"]:
        """The same tendon gripped at each bend, so that each segment has its own force."""
        return [Tendon(segment, self.rigidity, self.weight) for segment in pairwise(self.path)]


class Response(NamedTuple):
    """Leading axes are those of the loads."""

    displacements: Array  # (..., joints, 2)
    forces: Array  # (..., members and then tendons)


@dataclass(frozen=True)
class PostTensioned:
    """A truss and its tendons, which carry loads together."""

    truss: Truss
    tendons: Sequence[Tendon] = ()

    @cached_property
    def lengths(self) -> Array:
        """Of each tendon."""
        return np.array([self.truss.lengths(tendon.segments).sum() for tendon in self.tendons])

    @cached_property
    def _stretch(self) -> Array:
        rows = [self.truss.stretch(tendon.segments).sum(axis=0) for tendon in self.tendons]
        return np.array(rows).reshape(len(rows), *self.truss.points.shape)

    def tendon_weight(self) -> Array:
        """As joint loads."""
        weights = (self.truss.weight(tendon.segments, np.asarray(tendon.weight)) for tendon in self.tendons)
        return sum(weights, np.zeros(self.truss.points.shape))

    def jacked(self, loads: Array, tension: Values) -> Response:
        """Under the loads, with each tendon brought to a stated final force."""
        tension = np.broadcast_to(tension, (*loads.shape[:-2], len(self.tendons)))
        displacements = self.truss.displacements(loads - np.tensordot(tension, self._stretch, 1))
        return Response(displacements, np.concatenate([self.truss.forces(displacements), tension], axis=-1))

    def loaded(self, loads: Array, prestress: Values = 0.0) -> Response:
        """Under loads that come after the tendons were locked off at the prestress, and so stretch them further."""
        if not self.tendons:
            return self.jacked(loads, 0.0)
        own = np.diag(self.lengths / [tendon.rigidity for tendon in self.tendons])
        flexibility = own + np.tensordot(self.truss.displacements(self._stretch), self._stretch, ((1, 2), (1, 2)))
        gap = np.tensordot(self.truss.displacements(loads), self._stretch, ((-2, -1), (1, 2)))
        return self.jacked(loads, prestress + gap @ np.linalg.inv(flexibility))

    def influence_lines(self, joints: Sequence[int]) -> Response:
        """Under a unit downward load at each of the joints in turn."""
        loads = np.zeros((len(joints), *self.truss.points.shape))
        loads[np.arange(len(joints)), list(joints), 1] = -1.0
        return self.loaded(loads)
