"""Codes such as -999 that mark a gap: emptying the cells that a user names, and noticing those that they did not."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from phigamma.foundation.arrays import Array
from phigamma.readers.numerals import numeral
from phigamma.readers.repeats import cellwise, is_text

_NINES = re.compile(r"-?9{2,}(\.9+)?")
_DECIMAL = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_OTHER_CODES = (-32768.0, 32767.0, -32767.0, -888.0, -8888.0, -7777.0)


def _emptied(cells: pa.Array, numbers: list[float], words: list[str]) -> pa.Array:
    pointed = pc.replace_substring(pc.replace_substring(cells, "−", "-"), ",", ".")
    values = pc.cast(pc.if_else(pc.match_substring_regex(pointed, _DECIMAL), pointed, None), pa.float64())
    is_word = pc.is_in(pc.utf8_lower(cells), pa.array(words, pa.string()))
    return pc.if_else(pc.or_(pc.is_in(values, pa.array(numbers, pa.float64())), is_word), "", cells)


def without_codes(column: pa.Array, codes: Sequence[float | str]) -> pa.Array:
    """The column with a gap for each cell that is one of the codes. -999 stands for -999.0 too."""
    if not codes:
        return column
    words = [code.strip().lower() for code in codes if isinstance(code, str)]
    typed = (found.point for word in words if (found := numeral(word)) and not found.rest)
    numbers = [number for number in (*codes, *typed) if isinstance(number, float | int)]
    if is_text(column):
        return cellwise(partial(_emptied, numbers=numbers, words=words), column)
    # A column that was stored in single precision holds -999.9 only nearly.
    is_code = pc.is_in(pc.cast(column, pa.float32(), safe=False), pa.array(numbers, pa.float32()))
    return pc.if_else(is_code, None, column)


def likely_code(values: Array, factor: float) -> tuple[float, Array] | None:
    """A usual code, as the file writes it, with its rows: the least or the greatest value, and set apart from the
    others by more than half of their range. One that does not repeat must be negative, and much farther off."""
    if len(values) < 4:
        return None
    for end in (np.fmin.reduce(values), np.fmax.reduce(values)):
        code = float(f"{end / factor:.7g}")
        if not (_NINES.fullmatch(f"{code:.7g}") or code in _OTHER_CODES):
            continue
        rows, others = np.flatnonzero(values == end), values[(values != end) & ~np.isnan(values)]
        if len(others) > 1 and (len(rows) > 1 or code < 0):
            gap, spread = np.abs(others - end).min(), np.ptp(others)
            if gap > (0.5 if len(rows) > 1 else 3) * spread or (code < 0 <= others.min() and len(rows) > 1):
                return code, rows
    return None
