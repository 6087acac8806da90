"""Where a rule for combining loads in time has an error of its own, and the status that says so.

Turkstra's rule, Ferry Borges-Castanheta and Wen's method solve one load that harms in one direction as scenario
sampling does. With more, they leave out or overstate the ways in which these add up. A load counts if interval
arithmetic cannot show that its whole range moves the limit state by less than a twentieth of its scatter. The test is
this project's own, and errs towards counting a load.
"""

import numpy as np

from phigamma.expressions.branches import jumps
from phigamma.expressions.derivative import derivative
from phigamma.expressions.interval import enclose
from phigamma.foundation.arrays import Array
from phigamma.reliability.batches import total
from phigamma.reliability.loads.combination import Loads, harmful_sides, load_ranges
from phigamma.reliability.problem import Problem
from phigamma.reliability.result import APPROXIMATE, CANNOT_FAIL, OK, Result

_NEGLIGIBLE = 0.05  # of the limit state's standard deviation, and so about as much in beta
_NOTE = "Several loads in time count, so the rule has an error of its own, which the interval leaves out."


def _scatter(problem: Problem, loads: Loads) -> Array:
    """About the standard deviation of the limit state, with every load at its maximum."""
    peaks = problem.having({name: process.extreme(loads.years) for name, process in loads.processes.items()})
    steps = np.eye(problem.dimension)[:, :, None] * np.ones(problem.size)
    return np.sqrt(total(np.square([(peaks.margin(step) - peaks.margin(-step)) / 2 for step in steps])))


def ways_to_harm(problem: Problem, loads: Loads) -> Array:
    """How many loads in time count in each case. One that harms both when high and when low counts twice."""
    ranges, sides = load_ranges(problem, loads, 5.0, 2.4), harmful_sides(problem, loads)
    least, count = _NEGLIGIBLE * _scatter(problem, loads), np.zeros(problem.size, dtype=int)
    for name in (*loads.processes, *loads.companions):
        low, high = enclose((derivative(problem.limit_state, name),), ranges)[0]
        slope, width = np.maximum(np.abs(low), np.abs(high)), ranges[name][1] - ranges[name][0]
        can_jump = bool(jumps(problem.limit_state, frozenset([name])))
        counts = (width != 0) & (can_jump | ~(slope * width <= least))
        both_ways = sides[name][1] & sides[name][-1] if name in sides else False
        count += counts * np.where(both_ways, 2, 1)
    return count


def mark_model_error(problem: Problem, loads: Loads, result: Result) -> None:
    """Give the status `approximate` where the rule's error can matter. Beta stays as it is."""
    doubtful = (ways_to_harm(problem, loads) > 1) & (result.beta > -np.inf)
    if (doubtful & (result.status == CANNOT_FAIL)).any():
        # That no one situation can fail does not show that the loads cannot fail it together.
        least, _ = enclose((problem.limit_state,), load_ranges(problem, loads, np.inf, np.inf))[0]
        doubtful &= ~(least >= 0)
    result.set(doubtful & ((result.status == OK) | (result.status == CANNOT_FAIL)), status=APPROXIMATE)
    result.note[doubtful] += f" {_NOTE}"
