"""A file cut into cells of text, and how delimited text is cut. What the cells mean is decided later."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from phigamma.errors import InputError
from phigamma.foundation.limits import TABLE_BYTES, TABLE_CELLS
from phigamma.readers.decoding import read_text
from phigamma.readers.numerals import numeral
from phigamma.readers.units import tabled

HEAD_ROWS = 60  # rows in which the separator and the header are looked for
# A workbook's numbers become text with this ending, which no rule about decimal commas applies to.
EXACT = "e+000"
_END = "\x00"  # a last line that no tidied text holds: if it ends up inside a cell, a quote was left open
# Text in quotes, or a word with any unit in brackets that follows it.
_WORD = re.compile(r'"([^"]*)"|([\[(][^\])]*[\])](?!\S)|\S+?(?: ?(?:\[[^\]]*\]|\([^)]*\)))?(?!\S))')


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


def read_delimited(path: Path, shown: str, encoding: str | None) -> Sheet:
    """A text file cut at its separator, which is told from its content."""
    text = read_text(path, shown, TABLE_BYTES, encoding).rstrip("\n")
    if "```" in text[:100]:
        text = re.sub(r"(?m)^```\w*$", "", text)
    if declared := re.match(r'(?i)"?sep=(.)"?.*', text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text[:200_000])
        if width := _spaces_part(text[:200_000].split("\n")[:HEAD_ROWS], separator):
            check_cells(width * text.count("\n"), shown)
            spaced = _spaced_rows(text.split("\n"), width, shown)
            return Sheet(to_columns(spaced, shown), np.arange(1, len(spaced) + 1), separator=" ")
    check_cells(text.count(separator) + text.count("\n"), shown)
    sheet = _regular(text, separator) if len(text) > 200_000 else None
    if sheet:
        return sheet
    lines, rows = [], []
    reader = _rows(f"{text}\n{_END}", separator)
    line = 1
    try:
        for row in reader:
            if row and _END in row[-1]:
                if row != [_END]:
                    mend = 'Close it; inside a cell, write an inch mark as "".'
                    raise InputError("A quote is never closed.", mend, file=shown, place=f"line {line}")
                break
            rows.append(row)
            lines.append(line)
            line = reader.line_num + 1
    except csv.Error:
        mend = "Check that its quotes are closed, and that the file is a table."
        raise InputError("A cell is too long to be read.", mend, file=shown, place=f"line {line}") from None
    return Sheet(to_columns(rows, shown), np.array(lines), separator=separator, widths=list(map(len, rows[:HEAD_ROWS])))


def _spaces_part(lines: list[str], separator: str) -> int | None:
    """The number of columns if spaces part them. The `separator` may then stand in a title, or be a decimal comma."""
    lines = [line for line in lines if line.strip()]
    parted = [line for line in lines if separator in re.sub(r"(?<=\d),(?=\d)", "", line)]
    return None if 2 * len(parted) >= len(lines) or separator in "".join(parted[1:]) else _spaced_width(lines)


def _rows(text: str, separator: str) -> Any:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)


def to_columns(rows: Sequence[Sequence[str]], shown: str) -> list[pa.Array]:
    """Rows of any length as columns of trimmed text."""
    check_cells(len(rows) * max(map(len, rows), default=0), shown)
    columns = itertools.zip_longest(*rows, fillvalue="")
    return [pc.utf8_trim_whitespace(pa.array(column, pa.string())) for column in columns]


def _separator(sample: str) -> str:
    """The separator that gives the most rows of one width. A comma may be a decimal mark, so it loses ties."""
    best, most, wide = "\x1f", 0, []
    for separator in "\t;|,":
        try:
            rows = [row for row in itertools.islice(_rows(sample, separator), HEAD_ROWS) if len(row) > 1]
        except csv.Error:
            continue
        count = max(Counter(map(len, rows)).values(), default=0)
        # A separator that parts no two words is not in the header.
        if count > most and any(sum(bool(re.search(r"[^\W\d_eE]|^[eE]", cell)) for cell in row) > 1 for row in rows):
            best, most = separator, count
        elif count and separator != ",":
            wide.append(separator)
    if most:
        return best
    first = sample.lstrip().partition("\n")[0]
    return next((separator for separator in (*wide, ",") if separator in first), best)


def _regular(text: str, separator: str) -> Sheet | None:
    """The fast way, for a long file in which every line after the first few is one row of one width."""
    *top, body = text.split("\n", HEAD_ROWS)
    if ' "' in text or any(line.count('"') % 2 for line in top) or body.count('"') % 2:
        return None
    try:
        head: list[list[str]] = [next(_rows(line, separator), []) for line in top]
        names = [str(position) for position in range(max(map(len, head)))]
        table = pyarrow.csv.read_csv(
            io.BytesIO(body.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=separator),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except (pa.ArrowInvalid, csv.Error):
        return None
    if table.num_rows != body.count("\n") + 1:
        return None
    columns = [
        pa.concat_arrays([above, *pc.utf8_trim_whitespace(below).chunks])
        for above, below in zip(to_columns(head, ""), table.columns, strict=True)
    ]
    return Sheet(columns, np.arange(1, len(top) + table.num_rows + 1), separator=separator, widths=list(map(len, head)))


def _words(line: str) -> list[str]:
    if not any(sign in line for sign in '"[('):
        return line.split()
    if re.fullmatch(r"(?:\s*(?:\[[^\]]*\]|\([^)]*\)|-))+\s*", line):  # a row of units
        return re.findall(r"\[[^\]]*\]|\([^)]*\)|-", line)
    return [quoted or word for quoted, word in _WORD.findall(line)]


def _count_numbers(cells: Sequence[str]) -> int:
    return sum(found is not None and found.rest in ("", "%") for found in map(numeral, cells))


def _spaced_width(lines: Sequence[str]) -> int | None:
    """How many columns the first lines of a file have, if it is spaces that part them."""
    rows = [_words(line) for line in lines if line.strip()]
    data = [row for row in rows if _count_numbers(row)]
    if not data:
        return None
    width, count = Counter(map(len, reversed(data))).most_common(1)[0]
    data = [row for row in data if len(row) == width]
    if width < 2 or 2 * count < len(rows) - 3 or any(cell[-1:] in tuple(",;|") for row in data for cell in row):
        return None
    if all(tabled(" ".join(row[1:])) for row in data):  # one column of quantities: 40 ft
        return None
    has_header = any(len(row) == width and not _count_numbers(row) for row in rows[: rows.index(data[0])])
    may_be_thousands = all(_count_numbers([" ".join(row)]) for row in data)
    return width if has_header or (_count_numbers(data[0]) > 1 and not may_be_thousands) else None


def _spaced_rows(lines: Sequence[str], width: int, shown: str) -> list[list[str]]:
    """The cells of each line. A title or a note stays one cell; a short row of values is refused."""
    rows: list[list[str]] = []
    begun = False
    for number, line in enumerate(lines, start=1):
        is_comment = line.startswith("#")
        cells = _words(line.removeprefix("#"))
        if is_comment and (begun or len(cells) != width or _count_numbers(cells)):
            cells = [f"# {line[1:].strip() or '-'}"]
        elif len(cells) == width:
            begun = begun or _count_numbers(cells) > 0
        elif _count_numbers(cells) and (begun or _count_numbers(cells) == len(cells)):
            message = f"Spaces part this row into {len(cells)} cells, and the others into {width}."
            mend = "Write - for a gap, put quotes around text with spaces, and start a note with #."
            raise InputError(message, mend, file=shown, place=f"line {number}")
        else:
            aligned = re.split(r"\s{2,}", line.strip())
            cells = aligned if len(aligned) == width else [line]
        rows.append(cells)
    return rows
