"""Columns of a long file whose cells repeat, as stations and dates do. Each distinct text is kept and read once."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

_TRIED = 200_000  # rows that show whether a column repeats


def packed(chunks: list[pa.Array]) -> pa.Array:
    """The pieces of a column as one array, with a dictionary if that spares much work."""
    whole = pa.chunked_array(chunks, pa.string())
    if len(whole) < _TRIED or 2 * len(whole.slice(0, _TRIED).unique()) > _TRIED:
        return whole.combine_chunks()
    return whole.dictionary_encode().combine_chunks()


def is_text(column: pa.Array) -> bool:
    """Whether a column holds text, packed or not."""
    return bool(pa.types.is_string(column.type) or pa.types.is_dictionary(column.type))


def cellwise(function: Callable[[pa.Array], pa.Array], column: pa.Array) -> pa.Array:
    """A function of each cell. Text that it makes of a packed column stays packed."""
    if not pa.types.is_dictionary(column.type):
        return function(column)
    found = function(column.dictionary)
    if not pa.types.is_string(found.type):
        return found.take(column.indices)
    again = found.dictionary_encode()
    is_same = len(again.dictionary) == len(found)
    return pa.DictionaryArray.from_arrays(
        column.indices if is_same else again.indices.take(column.indices), again.dictionary, safe=False
    )


def unpacked(column: pa.Array) -> tuple[pa.Array, np.ndarray | None]:
    """The texts that a packed column holds, and which is in each row; or else the column itself and None."""
    if not pa.types.is_dictionary(column.type):
        return column, None
    codes, held = column.indices.to_numpy(), np.zeros(len(column.dictionary), dtype=bool)
    held[codes] = True
    return column.dictionary.filter(held), (np.cumsum(held, dtype=np.int32) - 1)[codes]


def taken(column: pa.Array, rows: np.ndarray) -> pa.Array:
    """These rising rows of a column, without a copy if none between them is left out."""
    if len(rows) and rows[-1] - rows[0] + 1 == len(rows):
        return column.slice(rows[0], len(rows))
    return column.take(rows)
