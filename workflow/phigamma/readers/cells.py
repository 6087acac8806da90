"""Columns of text to columns of values: numbers in either spelling, with their units, and what else is there."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from phigamma.errors import InputError
from phigamma.readers import units
from phigamma.readers.grids import SPREADSHEET_ERROR, UNCALCULATED
from phigamma.readers.numerals import Numeral, numeral
from phigamma.readers.repeats import LONG, spread, unpacked
from phigamma.readers.sheets import EXACT

_PLAIN = r"^(-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?)?$"
_PLAIN_COMMA = r"^(-?\d+(,\d+)?)?$"
_ISO_DATE = r"^\d{4}-\d\d-"
_THOUSAND = r"^-?[1-9]\d{0,2}[.,]\d{3}$"  # 1.234 and 1,234
_MISSING = frozenset({"", "-", "–", "—", "na", "n/a", "n.a.", "nan", "null", "#n/a"})
# Makes the error for a row of the column, from a message and a mend.
CellFault = Callable[[int, str, str], InputError]


@dataclass(frozen=True)
class ColumnValues:
    """A column. `unit` is None if it states none; `cell_units` (row -> unit) is filled if its cells differ."""

    cells: np.ndarray
    unit: str | None
    cell_units: dict[int, str]
    codes: np.ndarray | None = None  # which of the `cells` each row has, if they are not one a row

    @cached_property
    def array(self) -> np.ndarray:
        """The value of each row."""
        return self.cells if self.codes is None else self.cells[self.codes]

    def series(self, as_categories: bool) -> pd.Series:
        """The same for pandas. Categories spare a long column of text an object for each row."""
        if not as_categories or self.codes is None or len(self.codes) < LONG:
            return pd.Series(self.array, dtype=self.array.dtype, copy=False)
        codes, categories = pd.factorize(self.cells)
        kind = pd.CategoricalDtype(pd.Index(categories, dtype=object))
        narrow = codes.astype(np.min_scalar_type(-len(codes) - 1))
        return pd.Series(pd.Categorical.from_codes(spread(narrow, self.codes), dtype=kind, validate=False), copy=False)


class TextColumn:
    """The text of a column, and what it shows of the file's decimal mark. Of a packed one, `cells` are the distinct."""

    def __init__(self, texts: pa.Array) -> None:
        self.texts = texts
        self.cells, self._spread = unpacked(texts)
        texts = self.cells
        self.marks: set[str] = set()  # decimal marks that some cell settles
        self.doubtful: int | None = None  # the first row that reads differently with each mark
        self.debit: int | None = None  # the first row whose brackets are read as a minus sign
        patterns = ((".", _PLAIN), (",", _PLAIN_COMMA))
        self.plain = next((mark for mark, pattern in patterns if _all_match(texts, pattern)), None)
        if self.plain:
            self._survey_plain(self.plain)
        else:
            self._survey_each()

    def _survey_plain(self, mark: str) -> None:
        # One cell settles a column, and the first few nearly always hold one.
        for texts in (self.cells[:1000], self.cells):
            marked = pc.and_not(pc.match_substring(texts, mark), pc.match_substring(texts, "e"))
            if not pc.any(marked).as_py():
                continue
            doubtful = pc.match_substring_regex(texts, _THOUSAND)
            if pc.any(doubtful).as_py():
                self.doubtful = self._first_row(pc.index(doubtful, True).as_py())
            if pc.any(pc.and_not(marked, doubtful)).as_py():
                self.marks = {mark}
                return

    def _survey_each(self) -> None:
        encoded = self.cells.dictionary_encode()
        self.codes = encoded.indices.to_numpy() if self._spread is None else self._spread  # whose texts are distinct
        self.distinct: list[str] = encoded.dictionary.to_pylist()
        are_dates = pc.match_substring_regex(encoded.dictionary, _ISO_DATE).to_pylist()
        self.numerals = [
            None if is_date else _whole_numeral(text) for text, is_date in zip(self.distinct, are_dates, strict=True)
        ]
        self._read_debits()
        for code, (text, found) in enumerate(zip(self.distinct, self.numerals, strict=True)):
            if found is None:
                continue
            if found.ambiguous and self.doubtful is None:
                self.doubtful = self._row(code)
            elif (found.point is None or found.comma is None) and "e" not in text.removesuffix(found.rest):
                self.marks.add("," if found.point is None else ".")

    def _read_debits(self) -> None:
        """Accountants write a negative number in brackets. A lone (2) is more likely the mark of a note."""
        inner = {code: text[1:-1] for code, text in enumerate(self.distinct) if text[:1] + text[-1:] == "()"}
        debits = {code: found for code, text in inner.items() if (found := _whole_numeral(f"-{text}"))}
        others = [_number(found, None) for found in self.numerals if found]
        is_marked = any("." in inner[code] or "," in inner[code] for code in debits)
        if (is_marked or (len(debits) > 1 and others)) and min(others, default=0) >= 0:
            self.numerals = [debits.get(code, found) for code, found in enumerate(self.numerals)]
            self.debit = self._row(min(debits))

    def _in_rows(self, of_cells: np.ndarray) -> np.ndarray:
        return of_cells if self._spread is None else spread(of_cells, self._spread)

    def _first_row(self, cell: int) -> int:
        return cell if self._spread is None else int(np.argmax(self._spread == cell))

    def _row(self, code: int) -> int:
        return int(np.argmax(self.codes == code))

    @property
    def has_gaps(self) -> bool:
        """Whether any cell is empty."""
        return bool(pc.any(pc.equal(self.cells, "")).as_py())

    def holds(self, part: str) -> bool:
        """Whether any cell has this text in it."""
        return bool(pc.any(pc.match_substring(self.cells, part)).as_py())

    @cached_property
    def _plain_numbers(self) -> np.ndarray:
        texts = pc.replace_substring(self.cells, ",", ".") if self.plain == "," else self.cells
        return pc.cast(pc.if_else(pc.equal(texts, ""), None, texts), pa.float64()).to_numpy(zero_copy_only=False)

    def bare_numbers(self, mark: str | None) -> np.ndarray:
        """Each cell's number as it is written, whatever its unit; NaN for anything else."""
        if self.plain and (self.doubtful is None or mark in (self.plain, None)):
            return self._in_rows(self._plain_numbers)
        if self.plain:
            self._survey_each()
        return np.array([_number(found, mark) if found else np.nan for found in self.numerals])[self.codes]

    def refuse_errors(self, fault: CellFault) -> None:
        """Refuse a cell whose formula failed, or was never computed."""
        distinct = () if self.plain else self.distinct
        code = next((code for code, text in enumerate(distinct) if SPREADSHEET_ERROR.fullmatch(text)), None)
        if code is not None and distinct[code] == UNCALCULATED:
            message = "The cell's formula was saved without its value."
            raise fault(self._row(code), message, "Open the workbook in a spreadsheet program and save it.")
        if code is not None:
            raise fault(self._row(code), f"The cell holds the spreadsheet error {distinct[code]}.", "Mend its formula.")

    def is_only_labels(self, mark: str | None) -> bool:
        """Whether reading numbers would spoil the cells as labels: 2.1 and 2.10 would merge, and 1' be a length."""
        if self.doubtful is not None and mark is None:
            return True
        spellings = {text.replace(EXACT, "") for text in self.cells.unique().to_pylist()}
        numerals = [found for text in spellings if (found := _whole_numeral(text))]
        kinds = {(units.suffix(found.rest) or (1, ""))[1] for found in numerals}
        return len(kinds) > 1 or len({(_number(found, mark), found.rest.strip()) for found in numerals}) < len(numerals)

    def as_text(self) -> ColumnValues:
        """The cells as they are written."""
        texts = pc.replace_substring(self.cells, EXACT, "").to_numpy(zero_copy_only=False)
        return ColumnValues(np.where(texts == "", np.nan, texts), None, {}, self._spread)

    def values(self, mark: str | None, header_unit: str | None, fault: CellFault) -> ColumnValues:
        """The column in SI. `mark` is the decimal mark of the numbers that read both ways, if that is known."""
        self.refuse_errors(fault)
        if self.doubtful is not None and mark is None:
            text = self.texts[self.doubtful].as_py()
            raise fault(
                self.doubtful,
                f"'{text}' is ambiguous: the file does not show if its mark is a decimal or thousands separator.",
                'Give the table the option `decimal: "."` or `decimal: ","`.',
            )
        factor, unit = (1.0, None) if header_unit is None else units.conversion(header_unit)
        if self.plain and (self.doubtful is None or mark == self.plain):
            return ColumnValues(
                self._in_rows(self._narrowed(units.scaled(self._plain_numbers, factor), unit)), unit, {}
            )
        if self.plain:
            self._survey_each()
        return self._each(mark, factor, unit, fault)

    def _each(self, mark: str | None, factor: float, unit: str | None, fault: CellFault) -> ColumnValues:
        cells: list[Any] = []
        stated: dict[int, str] = {}
        for code, (text, found) in enumerate(zip(self.distinct, self.numerals, strict=True)):
            if found is None:
                cells.append(text or np.nan)
                continue
            number = _number(found, mark)
            own = units.suffix(found.rest)
            if own and unit is not None and own[1] != unit:
                message = f"'{text}' does not have the dimension of its header's unit ({unit or 'a pure number'})."
                raise fault(self._row(code), message, "Correct one of the two units.")
            cells.append(units.apply(number, found.rest) if own else units.scaled(number, factor))
            stated[code] = own[1] if own else unit or ""
        kinds = set(stated.values())
        cell_units = {}
        if len(kinds) > 1:
            cell_units = {row: stated[code] for row, code in enumerate(self.codes.tolist()) if code in stated}
        elif unit is None:
            unit = next(iter(kinds), "") or None
        if stated and all(not isinstance(cell, str) or cell.casefold() in _MISSING for cell in cells):
            numbers = np.array([np.nan if isinstance(cell, str) else cell for cell in cells])
            return ColumnValues(spread(self._narrowed(numbers, unit), self.codes), unit, cell_units)
        return ColumnValues(np.array(cells, dtype=object), unit, cell_units, self.codes)

    @staticmethod
    def _narrowed(numbers: np.ndarray, unit: str | None) -> np.ndarray:
        """Whole numbers without a unit are integers, however they were written."""
        whole = not unit and bool(np.all((np.abs(numbers) < 2**53) & (numbers == np.round(numbers))))
        return numbers.astype(np.int64) if whole else np.array(numbers)


def _all_match(texts: pa.Array, pattern: str) -> bool:
    return all(pc.all(pc.match_substring_regex(part, pattern), min_count=0).as_py() for part in (texts[:100], texts))


def _number(found: Numeral, mark: str | None) -> float:
    number = found.comma if found.point is None or (mark == "," and found.ambiguous) else found.point
    assert number is not None
    return number


def _whole_numeral(text: str) -> Numeral | None:
    found = numeral(text)
    return found if found and (not found.rest or units.suffix(found.rest)) else None
