"""Arithmetic over batches in which a row's result never depends on the other rows."""

from collections.abc import Iterator

import numpy as np

from phigamma.foundation.arrays import Array, Values

Rows = Array | slice | int


def pick(values: Values, rows: Rows) -> Values:
    """Some rows of a per-case value. A scalar stands for every row."""
    return values[..., rows] if isinstance(values, np.ndarray) and values.ndim else values


def total(terms: Array) -> Array:
    """The sum over the first axis, strictly in order: `sum` would pair the terms up when there is one row."""
    if not len(terms):
        return np.zeros(terms.shape[1:])
    if terms[0].size < 64:
        return np.add.accumulate(terms, axis=0)[-1]
    result = terms[0].copy()
    for term in terms[1:]:
        result += term
    return result


def chunks(size: int, length: int) -> Iterator[slice]:
    """Consecutive slices of at most `length` that cover `size` rows."""
    length = max(1, length)
    for start in range(0, size, length):
        yield slice(start, min(size, start + length))
