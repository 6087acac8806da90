"""Where parallel lines through standard normal space cross the limit-state surface, for a batch of cases.

Each crossing is found by secant steps, and by bisection where a step would leave what is known to hold it. A line
stops by its own test, so no crossing depends on another line or case.
"""

from dataclasses import dataclass

import numpy as np

from phigamma.foundation.arrays import Array
from phigamma.reliability.problem import Problem

_TOLERANCE = 5e-3  # of a secant step, whose own error is then far smaller
_BRACKET = 1e-6
_LONGEST_STEP = 3.0
_REACH = 9.0  # past the origin and the design point; a crossing farther out adds nothing


@dataclass(frozen=True)
class Lines:
    """`feet`, shaped (variables, lines, cases), are their points nearest the origin; `alpha` is their direction."""

    problem: Problem
    feet: Array
    alpha: Array

    def margin(self, distance: Array) -> Array:
        """The limit state at one distance along each line."""
        u = self.alpha[:, None] * distance
        u += self.feet
        return self.problem.margin(u)

    def singly(self, lines: Array, cases: Array) -> "Lines":
        """These lines, each as a case of its own."""
        return Lines(self.problem.take(cases), self.feet[:, lines, cases][:, None], self.alpha[:, cases])

    def crossings(self, beta: Array, slope: Array) -> tuple[Array, Array]:
        """The distance at which each line enters failure, and whether the limit state is undefined just past it.

        The search starts from the plane at `beta`, across which the limit state falls at the rate `slope`.
        """
        previous = np.broadcast_to(beta, self.feet.shape[1:])
        before = self.margin(previous)
        step = np.clip(before / slope, -_LONGEST_STEP, _LONGEST_STEP)
        # Never so short that rounding hides the change.
        distance = previous + np.where(np.abs(step) > 1e-5, step, 1e-5)
        for _ in range(2):
            margin = self.margin(distance)
            fall = (before - margin) / (distance - previous)
            step = np.clip(margin / fall, -_LONGEST_STEP, _LONGEST_STEP)
            previous, before, distance = distance, margin, distance + np.where(np.abs(step) > 1e-7, step, 1e-7)
        undefined = np.zeros(distance.shape, dtype=bool)
        lines, cases = np.nonzero(~((np.abs(step) < _TOLERANCE) & (fall > 0) & (fall < 1e3 * slope)))
        if len(lines):
            start = np.where((fall > 0) & (np.abs(step) < 1), distance, beta)[lines, cases]
            distance[lines, cases], undefined[lines, cases] = self.singly(lines, cases)._bracketed(
                start, beta[cases], slope[cases]
            )
        return distance, undefined

    def _bracketed(self, distance: Array, beta: Array, fall: Array) -> tuple[Array, Array]:
        """The same for one line a case, however the limit state behaves along it."""
        found, undefined = np.full(len(beta), np.nan), np.zeros(len(beta), dtype=bool)
        safe, failed = np.minimum(beta, 0) - _REACH, np.maximum(beta, 0) + _REACH
        lines, rows = self, np.arange(len(beta))
        distance, previous, before = np.clip(distance, safe, failed), distance, distance
        for iteration in range(60):
            margin = lines.margin(distance[None])[0]
            survives = margin >= 0
            safe, failed = np.where(survives, distance, safe), np.where(survives, failed, distance)
            undefined[rows[~survives]] = np.isnan(margin[~survives])
            if iteration:
                fall = (before - margin) / (distance - previous)
            step = margin / fall
            # Secant steps can crawl along a jump, so later ones alternate with bisection.
            trusted = (distance + step >= safe) & (distance + step <= failed) & (iteration < 8 or iteration % 2 == 0)
            close = trusted & (np.abs(step) < _TOLERANCE / 50) & (np.abs(distance - previous) < 0.1) & (iteration > 0)
            step = np.where(trusted & (close | (step != 0)), step, (safe + failed) / 2 - distance)
            previous, before, distance = distance, margin, distance + np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
            done = close | (failed - safe < _BRACKET)
            found[rows[done]] = distance[done]
            undefined[rows[close]] = False
            live = np.flatnonzero(~done)
            if not len(live):
                break
            lines, rows = lines.singly(np.zeros_like(live), live), rows[live]
            distance, previous, before, safe, failed = (one[live] for one in (distance, previous, before, safe, failed))
        return found, undefined
