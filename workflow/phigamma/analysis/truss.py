"""Pin-jointed plane trusses by the direct stiffness method. x is to the right, y is up, and tension is positive."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phigamma.errors import InputError
from phigamma.foundation.arrays import Array

_SINGULAR = 1e-9  # stretch of the members under a unit movement that counts as none


@dataclass(frozen=True)
class Truss:
    """Joints, the members between them, and the freedoms that supports hold."""

    joints: tuple[str, ...]
    points: Array  # (joints, 2)
    members: tuple[str, ...]
    ends: Array  # (members, 2), positions in `joints`
    rigidity: Array  # E A of each member
    held: Array  # (joints, 2), true where a support prevents the movement

    def lengths(self, ends: Array) -> Array:
        """The distance between each pair of joints."""
        return np.linalg.norm(self.points[ends[:, 1]] - self.points[ends[:, 0]], axis=1)

    def stretch(self, ends: Array) -> Array:
        """How much each line between two joints lengthens under unit movements: (lines, joints, 2)."""
        direction = (self.points[ends[:, 1]] - self.points[ends[:, 0]]) / self.lengths(ends)[:, None]
        rows = np.zeros((len(ends), *self.points.shape))
        rows[np.arange(len(ends)), ends[:, 1]] = direction
        rows[np.arange(len(ends)), ends[:, 0]] = -direction
        return rows

    def weight(self, ends: Array, per_length: Array) -> Array:
        """Joint loads from the weight of lines, half of each at each of its ends."""
        loads = np.zeros(self.points.shape)
        np.add.at(loads[:, 1], ends, -(per_length * self.lengths(ends) / 2)[:, None])
        return loads

    @cached_property
    def _compatibility(self) -> Array:
        short = self.lengths(self.ends) <= 1e-9 * np.ptp(self.points)
        if short.any():
            raise InputError(f"Member {self.members[short.argmax()]} has no length.", "Check its joints.")
        matrix = self.stretch(self.ends)[:, ~self.held]
        self._refuse_mechanism(matrix)
        return matrix

    def _refuse_mechanism(self, compatibility: Array) -> None:
        # Geometry alone decides, so that a very soft member is not taken for a missing one.
        _, stretches, modes = np.linalg.svd(compatibility)
        free = modes[np.count_nonzero(stretches > _SINGULAR) :]
        if not len(free):
            return
        movement = np.zeros(self.points.shape)
        movement[~self.held] = (free**2).sum(axis=0)
        joint = int(movement.sum(axis=1).round(9).argmax())
        x, y = (self.points - self.points.mean(axis=0)).T
        one, zero = np.ones_like(x), np.zeros_like(x)
        rigid = np.array([[one, zero], [zero, one], [-y, x]]).transpose(0, 2, 1)
        supported = np.linalg.matrix_rank(rigid[:, self.held]) == 3 if self.held.any() else False
        raise InputError(
            f"The truss is a mechanism: joint {self.joints[joint]} can move "
            f"{('sideways', 'up and down')[movement[joint].argmax()]} without straining a member.",
            "Add a member that braces it, or the panel beside it."
            if supported
            else "The supports let the whole truss move: give it at least a pin and a roller.",
        )

    @cached_property
    def _axial_stiffness(self) -> Array:
        return self.rigidity / self.lengths(self.ends)

    @cached_property
    def _stiffness(self) -> Array:
        return (self._compatibility.T * self._axial_stiffness) @ self._compatibility

    def displacements(self, loads: Array) -> Array:
        """Of the joints under loads shaped (..., joints, 2)."""
        free = loads[..., ~self.held]
        result = np.zeros(loads.shape)
        result[..., ~self.held] = np.linalg.solve(self._stiffness, free.reshape(-1, free.shape[-1]).T).T.reshape(
            free.shape
        )
        return result

    def forces(self, displacements: Array) -> Array:
        """In the members: (..., members)."""
        return displacements[..., ~self.held] @ self._compatibility.T * self._axial_stiffness
