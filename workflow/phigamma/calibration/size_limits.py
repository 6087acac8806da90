"""What holds an optimum besides its bounds: the end of a catalogue, or a check that caps the size.

The search is run once more with every size on offer and no cap. If a case that counts has no size where it then ends,
that case held the optimum.
"""

from dataclasses import dataclass

import numpy as np

from phigamma.calibration.optimiser import without_limits
from phigamma.calibration.row_betas import RowBetas
from phigamma.calibration.search import Search
from phigamma.foundation.arrays import Array


@dataclass(frozen=True)
class Limit:
    """`rows` have no size at the point `free`, to which the parameters `moved` would go. `check` is the one that
    they fail; empty if the catalogue ends. `free` is None where it cannot be found."""

    rows: Array
    check: str
    free: Array | None
    moved: list[int]


def _at_last_row(search: Search, x: Array, curves: RowBetas) -> Limit | None:
    """Beta between and beyond the rows is unknown, so all that can be said is that a case needs the strongest."""
    sizes = search.sizes(search.factors(x))
    ends = [curves.stock.sizes[-1], search.sizing.stricter.reduce(curves.stock.sizes)]
    rows = np.flatnonzero((search.weight > 0) & np.isin(sizes, ends))
    moved = {int(number) for index in search.index.values() for number in index[rows] if not search.held[number]}
    return Limit(rows, "", None, sorted(moved)) if len(rows) else None


def limit_on(search: Search, x: Array) -> Limit | None:
    """What holds the optimum `x`; None if it is free."""
    if isinstance(search.curves, RowBetas):
        return _at_last_row(search, x, search.curves)
    free = without_limits(search, x)
    rows = np.flatnonzero(~search.sized(search.sizes(search.factors(free), strict=True)))
    moved = np.flatnonzero(np.abs(free - x) > 1e-3)
    if not len(rows) or not len(moved):
        return None
    sizing, values = search.sizing.continuous(), {**search.values, **search.factors(free)}
    size = sizing.lower_limit(values)
    failed = [
        name
        for name in sizing.checks
        if not np.broadcast_to(sizing.holds(name, values, size), len(search.size))[rows].all()
    ]
    by_catalogue = search.sizing.catalogue is not None and (search.sizing.stock is not None or not failed)
    return Limit(rows, "" if by_catalogue else (failed or list(sizing.checks))[0], free, moved.tolist())
