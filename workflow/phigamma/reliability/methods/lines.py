"""Where parallel lines through standard normal space cross the limit-state surface, for a batch of cases.

Each crossing is found by secant steps, and by bisection where a step would leave what is known to hold it. A line
stops by its own test, so no crossing depends on another line or case.
"""

from dataclasses import dataclass

import numpy as np

from phigamma.foundation.arrays import Array
from phigamma.reliability.problem import Problem

_TOLERANCE = 5e-3  # of a secant step, whose own error is then far smaller
_BRACKET = 2e-4
_SECANT_STEPS = 5
_LONGEST_STEP = 3.0
REACH = 7.0  # past the origin and the design point; a crossing farther out adds nothing


@dataclass(frozen=True)
class Lines:
    """`feet`, shaped (variables, lines, cases), are their points nearest the origin; `alpha` is their direction."""

    problem: Problem
    feet: Array
    alpha: Array

    def margin(self, distance: Array) -> Array:
        """The limit state at one distance along each line."""
        u = np.multiply(self.alpha[:, None], distance, out=np.empty_like(self.feet))
        u += self.feet
        return self.problem.margin(u)

    def singly(self, lines: Array, cases: Array) -> "Lines":
        """These lines, each as a case of its own."""
        feet = np.ascontiguousarray(self.feet[:, lines, cases])
        return Lines(self.problem.take(cases), feet[:, None], self.alpha.take(cases, axis=1))

    def crossings(self, beta: Array, slope: Array, ends: tuple[Array, Array] | None = None) -> tuple[Array, Array]:
        """The distance at which each line enters failure, and whether the limit state is undefined just past it.

        The search starts from the plane at `beta`, across which the limit state falls at the rate `slope`. It stays
        between the `ends`: a line that has failed at the first, or survives at the last, is given that end.
        """
        first, last = ends or (np.minimum(beta, 0) - REACH, np.maximum(beta, 0) + REACH)
        previous = np.clip(beta, first, last, out=np.empty_like(self.feet[0]))
        before = self.margin(previous)
        ended = np.where(before >= 0, previous >= last, previous <= first) & ~np.isnan(before)
        start, distance = previous, previous + _limited(before / slope, 1e-5)
        for _ in range(2):
            margin = self.margin(distance)
            fall = (before - margin) / (distance - previous)
            step = _limited(margin / fall, 1e-7)
            previous, before, distance = distance, margin, distance + step
        converged = (np.abs(step) < _TOLERANCE) & (fall > 0) & (fall < 1e3 * slope)
        distance = np.where(ended, start, np.clip(distance, first, last))
        undefined = np.zeros_like(converged)
        cases, lines = np.nonzero(~(converged | ended).T)
        if len(lines):
            first, last = (np.broadcast_to(end, distance.shape)[lines, cases] for end in (first, last))
            fall, step = fall[lines, cases], step[lines, cases]
            promising = (fall > 0) & (fall < 1e3 * slope[cases]) & (np.abs(step) < 1)
            start, fall = (
                np.where(promising, distance[lines, cases], beta[cases]),
                np.where(promising, fall, slope[cases]),
            )
            distance[lines, cases], undefined[lines, cases] = self.singly(lines, cases)._bracketed(
                np.clip(start, first, last), fall, first, last
            )
        return distance, undefined

    def _bracketed(self, distance: Array, fall: Array, first: Array, last: Array) -> tuple[Array, Array]:
        """The same for one line a case, however the limit state behaves along it."""
        found, undefined = np.full(len(distance), np.nan), np.zeros(len(distance), dtype=bool)
        safe, failed = np.full(len(distance), -np.inf), np.full(len(distance), np.inf)
        live, has_no_value = np.ones(len(distance), dtype=bool), np.zeros(len(distance), dtype=bool)
        lines, rows = self, np.arange(len(distance))
        previous = before = distance
        for iteration in range(60):
            margin = lines.margin(distance[None])[0]
            survives = margin >= 0
            safe, failed = np.where(survives, distance, safe), np.where(survives, failed, distance)
            has_no_value = np.where(survives, has_no_value, np.isnan(margin))
            if iteration:
                fall = (before - margin) / (distance - previous)
            step = margin / fall
            # Secant steps can crawl along a jump, so bisection takes over from them.
            trusted = (distance + step >= safe) & (distance + step <= failed)
            close = trusted & (np.abs(step) < _TOLERANCE / 5) & (np.abs(distance - previous) < 0.1) & (iteration > 0)
            trusted &= (step != 0) & (iteration < _SECANT_STEPS)
            step = np.where(trusted | close, step, (safe + failed) / 2 - distance)
            previous, before = distance, margin
            distance = np.clip(distance + np.clip(step, -_LONGEST_STEP, _LONGEST_STEP), first, last)
            done = live & (close | (failed - safe < _BRACKET) | (failed <= first) | (safe >= last))
            found[rows[done]], undefined[rows[done]] = distance[done], (has_no_value & ~close)[done]
            live &= ~done
            if not live.any():
                break
            # Dropping lines costs as much as a step, so finished ones ride along until there are enough of them.
            if len(rows) > 200 and live.mean() < 0.7:
                kept = np.flatnonzero(live)
                lines = Lines(lines.problem.take(kept), lines.feet.take(kept, axis=2), lines.alpha.take(kept, axis=1))
                rows, live, has_no_value, distance, previous, before, safe, failed, first, last = (
                    values[kept]
                    for values in (rows, live, has_no_value, distance, previous, before, safe, failed, first, last)
                )
        return found, undefined


def _limited(step: Array, shortest: float) -> Array:
    """A step that is neither wild, nor so short that rounding hides the change."""
    return np.where(np.abs(step) < shortest, shortest, np.clip(step, -_LONGEST_STEP, _LONGEST_STEP))
