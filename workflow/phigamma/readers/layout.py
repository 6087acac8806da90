"""Where a sheet's header ends and its rows begin, and the title of each column."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from phigamma.errors import InputError
from phigamma.readers import headers
from phigamma.readers.sheets import EXACT, HEAD_ROWS, Sheet
from phigamma.readers.units import same_unit

Header = int | Sequence[int] | Literal["none"] | None


@dataclass(frozen=True)
class Title:
    """What a file says of a column. `text` is its header, and `name` is that without the unit.

    `fault` says why its values cannot be read, and `doubt` what a user of them should know.
    """

    position: int
    text: str = ""
    name: str = ""
    unit: str | None = None
    fault: InputError | None = None
    doubt: str = ""
    unit_column: int | None = None  # the position of the column that gives each row's unit


@dataclass(frozen=True)
class Layout:
    """`rows` are the positions of the rows of names and units, and the data begin at `start`."""

    titles: list[Title]
    rows: list[int]
    start: int
    place: str = ""


def find_layout(sheet: Sheet, shown: str, header: Header, expected: Collection[str], named: bool) -> Layout:
    """The layout that `header` states, or else the one that the sheet shows. `named`: a list names the columns."""
    if not sheet.columns or not any(map(any, sheet.head())):
        raise InputError("The table is empty.", "Give it a row of column names and rows of values.", file=shown)
    tops = _found(sheet, shown, expected, named) if header is None else _stated(sheet, shown, header)
    if not tops:
        return Layout([Title(at) for at in range(len(sheet.columns))], [], 0)
    head = sheet.head(tops[-1] + HEAD_ROWS)
    place, start = sheet.place(tops[0]), tops[-1] + 1
    # A header cell merged down over the rows below repeats there.
    for row in range(tops[0] + 1, min(start + 1, len(head))):
        above = [head[top] for top in tops if top < row]
        head[row] = ["" if any(cell == top[at] for top in above) else cell for at, cell in enumerate(head[row])]
    nearby = [row for row in (tops[0] - 1, *tops, start) if row >= 0 and (len(tops) > 1 or row not in tops)]
    unit_rows = {row: found for row in nearby if (found := headers.units_row(head, row)) is not None}
    name_rows = [row for row in tops if row not in unit_rows] or tops[:1]
    unit_rows.pop(name_rows[0], None)
    start += start in unit_rows
    start += start < len(head) and _is_formats(head[start])
    if header is None:
        _refuse_second_row(sheet, head, start, shown, tops[0])
    groups = tops[0] - 1 if tops[0] and tops[0] - 1 not in unit_rows and _is_groups(head, tops[0] - 1) else None
    titles = []
    for at in range(len(sheet.columns)):
        title = _title(sheet, head, name_rows, groups, at, [found[at] for found in unit_rows.values()], shown)
        titles.append(title)
    return Layout(titles, sorted({*tops, *unit_rows}), start, place)


def _found(sheet: Sheet, shown: str, expected: Collection[str], named: bool) -> list[int]:
    head = sheet.head()
    top = headers.header_row(head, expected) or 0
    top = _behind_hash(head, top)
    numbers = [headers.is_number(cell) for cell in head[top] if cell]
    if all(numbers) and named and not any(map(any, head[:top])):
        return []
    if all(numbers):
        mend = "Add a row of column names, or give the table `header: none` and `names: [...]`."
        raise InputError("The table has no header.", mend, file=shown, place=sheet.place(top))
    if any(numbers) and named:
        mend = f"Give the table `header: none` if it is data, or else `header: {sheet.lines[top]}`."
        raise InputError("This row may be the header or data.", mend, file=shown, place=sheet.place(top))
    return [top]


def _behind_hash(head: headers.Rows, top: int) -> int:
    """The comment above `top`, if that row is data and the comment has a word or two for each of its columns."""
    wordy = (row for row in range(top, -1, -1) if any(head[row]) and not any(map(headers.is_number, head[row])))
    above = next(wordy, top)
    if above == top or not head[above][0].startswith("#"):
        return top
    names = [_without_hash(head[above][0]), *head[above][1:]]
    is_header = all(
        0 < len(headers.split_unit(name)[0].split()) < 4 for name, cell in zip(names, head[top], strict=True) if cell
    )
    return above if is_header and not any(map(headers.is_number, names)) else top


def _without_hash(cell: str) -> str:
    """The first name of a header that is written as a comment. In `# of bolts` the sign is a word."""
    return re.sub(r"^#+ *(?!of\b)(?=[^\W\d])", "", cell)


def _is_formats(row: Sequence[str]) -> bool:
    """Whether a row gives each column's width and kind, as 5s 10d 8n does in the files of the USGS."""
    cells = [cell for cell in row if cell]
    return len(cells) > 1 and all(re.fullmatch(r"\d+[sdn]", cell) for cell in cells)


def _stated(sheet: Sheet, shown: str, header: int | Sequence[int] | str) -> list[int]:
    if isinstance(header, str):
        return []
    lines = sorted({header} if isinstance(header, int) else set(header))
    tops = np.searchsorted(sheet.lines, lines).tolist()
    for line, top in zip(lines, tops, strict=True):
        if top == len(sheet.lines) or sheet.lines[top] != line or not any(sheet.row(top)):
            mend = "Count the rows from 1, as an editor or a spreadsheet does, with the empty ones."
            raise InputError(f"`header` names row {line}, which holds nothing.", mend, file=shown)
    return tops


def _refuse_second_row(sheet: Sheet, head: headers.Rows, start: int, shown: str, top: int) -> None:
    """A row of words over columns of numbers, with no label of its own, is more of the header."""
    if start + 1 >= len(head) or any(map(headers.is_number, head[start])):
        return
    filled = [at for at, cell in enumerate(head[start]) if any(letter.isalpha() for letter in cell)]
    first = next(at for at, cell in enumerate(head[top]) if cell)
    over_numbers = all(any(headers.is_number(row[at]) for row in head[start + 1 :]) for at in filled)
    if len({head[start][at] for at in filled}) > 1 and first not in filled and over_numbers:
        mend = f"Give the table `header: [{sheet.lines[top]}, {sheet.lines[start]}]`, which joins the two rows."
        raise InputError("The header seems to go on in this row.", mend, file=shown, place=sheet.place(start))


def _is_groups(head: headers.Rows, row: int) -> bool:
    """Whether the row above the header names groups of columns, as a title in its first cell does not."""
    first = next(at for at, cell in enumerate(head[row + 1]) if cell) if any(head[row + 1]) else 0
    return any(head[row][first + 1 :]) and not headers.is_comment(head[row])


def _covering(sheet: Sheet, head: headers.Rows, row: int, below: int, at: int) -> tuple[str, bool]:
    """The text of a row that stands over a column, and whether that is certain: CSV loses the extent of a merge."""
    if head[row][at] or row == below:
        return head[row][at], True
    for line, left, right in sheet.merged_across:
        if line == sheet.lines[row] and left <= at <= right:
            return head[row][left], True
    if not any(line == sheet.lines[row] for line, _, _ in sheet.merged_across):
        for left in range(at, -1, -1):
            if not head[below][left]:
                break
            if head[row][left]:
                return head[row][left], False
    return "", True


def _title(
    sheet: Sheet,
    head: headers.Rows,
    name_rows: list[int],
    groups: int | None,
    at: int,
    units: list[str | None],
    shown: str,
) -> Title:
    texts, names, guessed = [], [], ""
    for row in name_rows:
        text, certain = _covering(sheet, head, row, name_rows[-1], at)
        name, unit = headers.split_unit(text if at else _without_hash(text))
        texts.append(" ".join(text.removesuffix(EXACT).split()))
        names.append(name)
        if certain:
            units = [*units, unit]
        elif unit:
            guessed = text
    stated = [unit for unit in units if unit is not None]
    if groups is not None and not stated:
        text, certain = _covering(sheet, head, groups, name_rows[0], at)
        unit = headers.group_unit(text)
        if unit and any(headers.is_number(row[at]) for row in head[name_rows[-1] + 1 :]):
            stated, guessed = ([unit], "") if certain else ([], text)
    text, name = (" ".join(filter(None, parts)) for parts in (texts, names))
    if others := [unit for unit in stated if not same_unit(unit, stated[0])]:
        message = f"The column has two units, {stated[0]} and {others[0]}."
        place = f"{sheet.place(name_rows[0])}, column '{name}'"
        return Title(at, text, name, fault=InputError(message, "Say which under `units`.", file=shown, place=place))
    if stated and re.match(r"(?!1000 )[1-9]\d* [^\W\d]", stated[0]):
        message = f"'{stated[0]}' may scale the column's numbers, or only describe it."
        place = f"{sheet.place(name_rows[0])}, column '{name}'"
        return Title(at, text, name, fault=InputError(message, "Give its unit under `units`.", file=shown, place=place))
    doubt = f"may share the unit of '{guessed}'" if guessed and not stated else ""
    return Title(at, text, name, stated[0] if stated else None, doubt=doubt)
