"""Arrays and curves in the forms that JSON can hold."""

from typing import Any

import numpy as np

from phigamma.calibration.curves import Curves
from phigamma.columns.formulas import label
from phigamma.expressions.labels import folded
from phigamma.foundation.arrays import Array

_LARGEST = 1e300  # stands for infinity


def listed(values: Any) -> list[Any]:
    """Numbers with None for NaN, or labels as they are compared."""
    cells = np.asarray(values)
    if cells.dtype.kind in "OUST":
        return [folded(label(cell)) for cell in cells.tolist()]
    if cells.dtype.kind in "iu":
        return cells.tolist()
    return [None if np.isnan(cell) else cell for cell in np.clip(cells.astype(float), -_LARGEST, _LARGEST).tolist()]


def column(values: Any, count: int) -> list[Any]:
    """A value for each of `count` rows, or a list of one if all have the same."""
    cells = listed(np.broadcast_to(values, count))
    return cells[:1] if len(set(cells)) == 1 else cells


def nodes(curves: Curves, scale: Array | float = 1.0) -> list[list[list[float]]]:
    """For each curve, the abscissae of its solved nodes and their values."""
    solved = np.isfinite(curves.nodes[2])
    curve, x, value = (each[solved] for each in curves.nodes)
    value = np.round(value, 7) * np.broadcast_to(scale, len(curves.smooth))[curve]
    ends = np.searchsorted(curve, np.arange(1, len(curves.smooth)))
    pairs = zip(np.split(np.round(x, 10), ends), np.split(value, ends), strict=True)
    return [[abscissae.tolist(), values.tolist()] for abscissae, values in pairs]
