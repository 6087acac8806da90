"""Columns of a long file whose cells repeat, as stations and dates do. Each distinct text is kept and read once."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

PACKED = pa.dictionary(pa.int32(), pa.string())
_FEW = 4  # texts that are found faster one by one
_PIECE = 2**16  # rows, which stay in the cache
LONG = 200_000  # rows; so many also show whether a column repeats


def repeats(column: pa.ChunkedArray) -> bool:
    """Whether a dictionary would spare much work, by a column's first rows."""
    tried = column.slice(0, LONG)
    return 2 * len(tried.unique()) < len(tried)


def packed(chunks: list[pa.Array]) -> pa.Array:
    """The pieces of a column as one array, with a dictionary if it is long and repeats."""
    whole = pa.chunked_array(chunks, pa.string())
    return (whole.dictionary_encode() if len(whole) >= LONG and repeats(whole) else whole).combine_chunks()


def joined(above: pa.Array, below: pa.ChunkedArray) -> pa.Array:
    """A few cells above a long column, as one array of the latter's kind."""
    return pa.chunked_array([above.cast(below.type), *below.chunks]).combine_chunks()


def spread(of_texts: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """The value in each row, from that of each text. Taken at once, the codes would first be copied to 64 bits."""
    found = np.empty(len(codes), of_texts.dtype)
    for start in range(0, len(codes), _PIECE):
        of_texts.take(codes[start : start + _PIECE], out=found[start : start + _PIECE], mode="clip")
    return found


def is_text(column: pa.Array) -> bool:
    """Whether a column holds text, packed or not."""
    return bool(pa.types.is_string(column.type) or pa.types.is_dictionary(column.type))


def cellwise(function: Callable[[pa.Array], pa.Array], column: pa.Array) -> pa.Array:
    """Other text from each cell. A packed column stays packed."""
    if not pa.types.is_dictionary(column.type):
        return function(column)
    found = function(column.dictionary)
    again = found.dictionary_encode()
    is_same = len(again.dictionary) == len(found)
    return pa.DictionaryArray.from_arrays(
        column.indices if is_same else again.indices.take(column.indices), again.dictionary, safe=False
    )


def passing(test: Callable[[pa.Array], pa.Array], column: pa.Array) -> np.ndarray:
    """Whether each cell passes a test."""
    if not pa.types.is_dictionary(column.type):
        return test(column).to_numpy(zero_copy_only=False)
    found, codes = test(column.dictionary).to_numpy(zero_copy_only=False), column.indices.to_numpy()
    usual = 2 * found.sum() > len(found)
    if len(exceptions := np.flatnonzero(found != usual)) > _FEW:
        return spread(found, codes)
    flags = np.zeros(len(codes), dtype=bool)
    for code in exceptions.tolist():
        flags |= codes == code
    return ~flags if usual else flags


def unpacked(column: pa.Array) -> tuple[pa.Array, np.ndarray | None]:
    """The texts that a packed column holds, and which is in each row; or else the column itself and None."""
    if not pa.types.is_dictionary(column.type):
        return column, None
    codes, held = column.indices.to_numpy(), np.zeros(len(column.dictionary), dtype=bool)
    for start in range(0, len(codes), _PIECE):
        held[codes[start : start + _PIECE].astype(np.intp)] = True
    numbers = (np.cumsum(held) - 1).astype(np.min_scalar_type(-len(held) - 1))
    return column.dictionary.filter(held), spread(numbers, codes)


def coded(column: pd.Series) -> tuple[np.ndarray, list[Any]]:
    """Which of a column's distinct cells each row has, and those cells. A gap is one of them."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        codes, cells = pd.factorize(column.to_numpy(), use_na_sentinel=False)
        return codes, cells.tolist()
    codes, cells = column.array.codes, column.cat.categories.tolist()
    return (codes + 1, [np.nan, *cells]) if codes.min() < 0 else (codes, cells)


def taken(column: Any, rows: np.ndarray) -> Any:
    """These rising rows of an array of Arrow or NumPy, taken as one slice if none between them is left out."""
    if len(rows) and rows[-1] - rows[0] + 1 == len(rows):
        part = column[rows[0] : rows[-1] + 1]
        # In pyarrow 17, `if_else` garbles a slice of text that does not start at its buffer's beginning.
        is_plain_text = isinstance(part, pa.Array) and pa.types.is_string(part.type)
        return pa.concat_arrays([part]) if is_plain_text else part
    return column.take(rows)
