"""A file cut into cells of text. What the cells mean is decided later."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from phigamma.errors import InputError
from phigamma.foundation.limits import TABLE_CELLS

HEAD_ROWS = 60  # rows in which the separator and the header are looked for
# A workbook's numbers become text with this ending, which no rule about decimal commas applies to.
EXACT = "e+000"


@dataclass(frozen=True)
class Sheet:
    """Columns of trimmed text, all of one length, and the line or row number of each row."""

    columns: list[pa.Array]
    lines: np.ndarray
    name: str | None = None  # None for a text file
    separator: str = ""
    widths: Sequence[int] = ()  # how many cells each of a text file's first rows has
    hidden: frozenset[int] = frozenset()  # row numbers
    merged_across: tuple[tuple[int, int, int], ...] = ()  # a row number, and its first and last position
    formats_known: bool = True
    text_as_percent: frozenset[int] = frozenset()  # the columns in which digits typed as text have a percent format
    preamble: Sequence[int] = ()  # the lines of a long text above the table, which are not among its rows

    def head(self, count: int = HEAD_ROWS) -> list[list[str]]:
        """The first rows, among which the header is looked for."""
        return [list(row) for row in zip(*(column[:count].to_pylist() for column in self.columns), strict=True)]

    def row(self, position: int) -> list[str]:
        """The cells of one row."""
        return [column[position].as_py() for column in self.columns]

    def place(self, position: int) -> str:
        """A row as a user would look for it."""
        return f"sheet '{self.name}', row {self.lines[position]}" if self.name else f"line {self.lines[position]}"


def column_letters(position: int) -> str:
    """A, B, ... Z, AA, counting from zero."""
    return (column_letters(position // 26 - 1) if position >= 26 else "") + chr(65 + position % 26)


def check_cells(count: int, shown: str, mend: str = "Remove the columns and rows that the study does not use.") -> None:
    """Refuse a table of more cells than the limit."""
    if count > TABLE_CELLS:
        raise InputError(f"The table spans {count:,} cells; the limit is {TABLE_CELLS:,}.", mend, file=shown)


def to_columns(rows: Sequence[Sequence[str]], shown: str) -> list[pa.Array]:
    """Rows of any length as columns of trimmed text."""
    check_cells(len(rows) * max(map(len, rows), default=0), shown)
    columns = itertools.zip_longest(*rows, fillvalue="")
    return [pc.utf8_trim_whitespace(pa.array(column, pa.string())) for column in columns]
