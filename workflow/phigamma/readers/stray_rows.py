"""Rows below the header that hold no values: comments, notes, and the header printed again."""

import re
from collections.abc import Sequence
from functools import partial, reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from phigamma.errors import InputError
from phigamma.readers import headers
from phigamma.readers.layout import Layout
from phigamma.readers.repeats import passing, taken
from phigamma.readers.sheets import Sheet

COMMENT, NOTE, REPEAT = "skipped as a comment", "skipped as a note", "skipped as a repeat of the header"
_NUMBER = r"^[-+−–(]?[.,]?\d[\d.,' ]*([eE][-+]?\d+)?( ?[^\d\s]{1,8}\d?)?$|^\d{1,4}[-/. ]\w+[-/. ]\d"  # or a date
_NOTE_MARK = re.compile(r"(?i)[*†‡§※¹²³]|\(?[a-z\d]\) |(notes?|sources?|quelle|fuente|nota|주|注|출처)\s*[:：)]")


def flags(test: pa.Array) -> np.ndarray:
    """The result of a test of cells, for NumPy."""
    return test.to_numpy(zero_copy_only=False)


def is_filled(column: pa.Array) -> np.ndarray:
    """Whether each cell holds anything."""
    return passing(lambda cells: pc.not_equal(cells, ""), column)


def filled_rows(sheet: Sheet) -> np.ndarray:
    """Whether each row holds anything."""
    return reduce(np.logical_or, map(is_filled, sheet.columns))


def stray_rows(sheet: Sheet, layout: Layout, rows: np.ndarray, shown: str) -> tuple[dict[str, np.ndarray], list[int]]:
    """Those of `rows` that are not data, by the reason; and those that hold only a label, and may be a heading."""
    is_comment = passing(lambda cells: pc.starts_with(cells, "# "), taken(sheet.columns[0], rows))
    comments, rows = rows[is_comment], rows[~is_comment] if is_comment.any() else rows
    wordy = _without_numbers(sheet, rows)
    # In a table of text, a row of words is data.
    wordy = wordy if 2 * len(wordy) <= len(rows) else wordy[:0]
    repeats = np.zeros(0, dtype=int)
    for top in layout.rows:
        same = _equal(sheet, rows, sheet.row(top))
        # One column of text may well hold its own name.
        repeats = np.union1d(repeats, same if len(sheet.columns) > 1 else np.intersect1d(same, wordy))
    notes, lone = [], []
    names = [title.name for title in layout.titles]
    for row in np.setdiff1d(wordy, repeats).tolist():
        cells = sheet.row(row)
        texts = [cell for cell in cells if cell]
        if _is_other_header(cells, names):
            message = "This row starts another table, whose columns or units differ from those above."
            raise InputError(message, "Give each table a file or a sheet.", file=shown, place=sheet.place(row))
        is_prose = len(texts) == 1 and len(texts[0].split()) > 3
        if len(cells) > 1 and (is_prose or (_NOTE_MARK.match(texts[0]) and len(" ".join(texts).split()) > 1)):
            notes.append(row)
        elif len(texts) == 1 and sum(map(bool, names)) > 2:
            lone.append(row)
    return {COMMENT: comments, NOTE: np.array(notes, dtype=int), REPEAT: repeats}, lone


def _without_numbers(sheet: Sheet, rows: np.ndarray) -> np.ndarray:
    for column in reversed(sheet.columns):
        rows = rows[~passing(lambda cells: pc.match_substring_regex(cells, _NUMBER), taken(column, rows))]
    return rows


def _equal(sheet: Sheet, rows: np.ndarray, cells: Sequence[str]) -> np.ndarray:
    for column, cell in zip(sheet.columns, cells, strict=True):
        rows = rows[passing(partial(pc.equal, cell), taken(column, rows))]
    return rows


def _is_other_header(cells: Sequence[str], names: Sequence[str]) -> bool:
    texts = [cell for cell in cells if cell not in ("", "-")]
    known = headers.known_names(texts, [name for name in names if name])
    all_units = all(cell[0] == "[" and headers.looks_like_unit(cell.strip("[]")) for cell in texts)
    return bool(texts) and (all_units or (known > 1 and 2 * known > len(texts)))
