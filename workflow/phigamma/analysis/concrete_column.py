"""A short column under axial load and bending, by strain compatibility. Compression is positive.

Lengths are shares of the column's side or diameter h, so a force here times h^2 is in N, and a moment times h^3 in N m.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from phigamma.analysis.bisection import least
from phigamma.analysis.concrete_flexure import BLOCK_STRESS
from phigamma.foundation.arrays import Array, Values

_RING = np.cos((np.arange(12) + 0.5) * np.pi / 6)


class Strength(NamedTuple):
    """A point of the interaction diagram, with the tensile strain of the farthest bar."""

    force: Array
    moment: Array
    strain: Array


@dataclass(frozen=True)
class Column:
    """Square with half its bars at each of two faces, or round with twelve in a ring. One value a column."""

    circular: Array
    steel_ratio: Array
    core: Array  # distance between opposite bars
    fck: Array
    fy: Array
    steel_modulus: float
    crushing_strain: Values
    block_depth: Array

    @cached_property
    def area(self) -> Array:
        """The gross area over h²."""
        return np.where(self.circular, np.pi / 4, 1.0)

    @cached_property
    def bars(self) -> Array:
        """Each bar's distance from the centre towards the compressed face: a row a bar."""
        return np.where(self.circular, _RING[:, None], np.sign(_RING)[:, None]) * self.core / 2

    def section_modulus(self, modular: Values) -> Array:
        """Of the uncracked section, with the bars counted `modular` times less the concrete that they displace."""
        bars = self.steel_ratio * self.area * np.mean(self.bars**2, axis=0)
        return 2 * (np.where(self.circular, np.pi / 64, 1 / 12) + (modular - 1) * bars)

    def strength(self, axis: Values) -> Strength:
        """The nominal strength with the neutral axis at that depth."""
        block = np.minimum(self.block_depth * axis, 1.0)
        angle = np.arccos(1 - 2 * block)
        area = np.where(self.circular, (angle - np.sin(angle) * np.cos(angle)) / 4, block)
        first_moment = np.where(self.circular, np.sin(angle) ** 3 / 12, block * (1 - block) / 2)
        depth = 0.5 - self.bars
        strain = self.crushing_strain * (1 - depth / axis)
        concrete = BLOCK_STRESS * self.fck
        stress = np.clip(self.steel_modulus * strain, -self.fy, self.fy) - concrete * (depth < block)
        steel = self.steel_ratio * self.area
        return Strength(
            concrete * area + steel * stress.mean(axis=0),
            concrete * first_moment + steel * (stress * self.bars).mean(axis=0),
            -strain.min(axis=0),
        )

    def strength_at(self, eccentricity: Values) -> Strength:
        """The nominal strength under a load that far from the centre."""

        def within(log_axis: Array) -> Array:
            force, moment, _ = self.strength(np.exp(log_axis))
            return moment <= (eccentricity + 1e-9) * force

        return self.strength(np.exp(least(within, -10.0, 25.0)))
