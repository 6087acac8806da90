"""The named columns of a file, any of which can be read for any choice of rows."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from phigamma.errors import Faults, InputError
from phigamma.foundation import notices
from phigamma.readers import units
from phigamma.readers.cells import CellFault, ColumnValues, TextColumn
from phigamma.readers.file_table import FileTable
from phigamma.readers.grids import NOT_AVAILABLE
from phigamma.readers.layout import Title
from phigamma.readers.missing import likely_code
from phigamma.readers.repeats import cellwise, is_text, taken

_BARE_NUMBER = r"^[-+−]?[.,]?\d[\d.,' ]*([eE][-+]?\d+)?$"


@dataclass(frozen=True)
class Columns:
    """`cells` holds text, or Parquet's numbers, by position. `origin` says where the file's rows are."""

    cells: Mapping[int, pa.Array]
    origin: FileTable
    header_place: str = ""
    decimal: str | None = None
    separator: str = ""
    formats_known: bool = True
    text_as_percent: frozenset[int] = frozenset()
    verbatim: frozenset[int] = frozenset()  # text that is known to be labels, though it may look like numbers
    as_categories: bool = False  # whether a long column of text may become a pandas Categorical
    _texts: dict[int, TextColumn] = field(default_factory=dict, repr=False)

    def __len__(self) -> int:
        return len(next(iter(self.cells.values())))

    def text(self, position: int) -> TextColumn | None:
        """The whole of a column of text; None for one that is stored as numbers."""
        if position not in self._texts and is_text(self.cells[position]):
            self._texts[position] = TextColumn(self.cells[position])
        return self._texts.get(position)

    @cached_property
    def _marks(self) -> set[str]:
        return {mark for position in self.cells if (column := self.text(position)) for mark in column.marks}

    def mark(self, column: TextColumn) -> str | None:
        """The decimal mark for the numbers of a column that can be read both ways."""
        if self.decimal:
            return self.decimal
        marks = column.marks or self._marks
        if not column.marks and column.doubtful is not None and self.separator == "," and "." not in marks:
            # Commas between the cells go with decimal points: "1,234" in quotes could be either, and so could 1.234
            # beside a decimal comma, which may be no more than a label.
            if column.holds("." if marks else ","):
                return None
            marks = marks or {"."}
        return next(iter(marks)) if len(marks) == 1 else None

    def table(
        self, titles: Mapping[str, Title], rows: np.ndarray, used: Collection[str] | None, labels: Collection[str]
    ) -> FileTable:
        """These rows of these columns. Only the `used` ones can raise; all can if that is None."""
        places = replace(
            self.origin,
            lines=taken(self.origin.lines, rows) if self.origin.lines is not None else rows + 1,
            positions={name: title.position for name, title in titles.items()},
        )
        values, unreadable, faults = {}, {}, Faults()
        for name, title in titles.items():
            is_used = used is None or name in used
            try:
                values[name] = self._values(name, title, rows, name in labels, partial(places.fault, name))
                if not is_used:
                    _assembled({name: values[name]}, places, True).require_one_dimension()
            except InputError as error:
                unreadable[name] = error
                if is_used:
                    faults.found += error.faults
                elif name in values:
                    values[name] = TextColumn(self.cells[title.position].take(rows)).as_text()
            # A caller that names no column beforehand may go on to use any.
            if (is_used or not used) and name in values:
                self._warn(name, title, rows, places)
                _warn_of_missing_code(name, title, values[name], places)
        faults.raise_any()
        return replace(_assembled(values, places, self.as_categories), unreadable=unreadable)

    def _values(self, name: str, title: Title, rows: np.ndarray, is_label: bool, fault: CellFault) -> ColumnValues:
        if title.fault:
            raise InputError.of(title.fault.faults)
        place = ", ".join(filter(None, (self.header_place, f"column '{name}'")))
        try:
            factor, unit = (1.0, None) if title.unit is None else units.conversion(title.unit)
        except InputError as error:
            mend = f"{error.faults[0].mend} The table's `units` can state it too."
            raise InputError(error.faults[0].message, mend, file=self.origin.file, place=place) from None
        whole, cells = self.text(title.position), self.cells[title.position]
        cells = cells if len(rows) == len(cells) else cells.take(rows)
        if whole is None and title.unit_column is None:
            numbers = cells.to_numpy(zero_copy_only=False, writable=True)
            return ColumnValues(numbers if factor == 1 else units.scaled(numbers, factor), unit, {})
        mark = self.mark(whole) if whole else "."
        column = whole if whole and len(rows) == len(self) else TextColumn(cells if whole else _as_text(cells))
        row_units = None if title.unit_column is None else _as_text(self.cells[title.unit_column].take(rows))
        in_percent = (title.unit and factor != 1 and not unit) or (row_units and "%" in row_units.to_pylist())
        if in_percent and not self.formats_known:
            message = "The workbook does not tell whether these cells are formatted as percentages."
            mend = "Save it as .xlsx or CSV, without conditional number formats."
            raise InputError(message, mend, file=self.origin.file, place=place)
        if in_percent and title.position in self.text_as_percent:
            message = "A number is stored as text in a cell with a percent format, so 0.13 could be 13 % or 0.13 %."
            raise InputError(message, "Store it as a number, or type its % sign.", file=self.origin.file, place=place)
        if row_units is not None:
            column = TextColumn(_with_row_units(_as_text(column.texts), row_units, fault))
        elif title.unit and units.same_unit(title.unit, "in") and column.holds("/"):
            column = TextColumn(cellwise(_with_inch_marks, column.texts))
        elif title.position in self.verbatim and title.unit is None:
            return column.as_text()
        elif is_label and not unit and whole and whole.is_only_labels(mark):
            column.refuse_errors(fault)
            return column.as_text()
        return column.values(mark, title.unit, fault)

    def _warn(self, name: str, title: Title, rows: np.ndarray, places: FileTable) -> None:
        if title.doubt:
            mend = f'It is read as bare numbers; give the table `units: {{{name}: UNIT}}`, with "" for none.'
            notices.warn("unit_in_doubt", f"{places.file}: the column '{name}' {title.doubt}. {mend}")
        column = self.text(title.position)
        if column is None or column.plain:
            return
        if column.debit is not None:
            message = f"Brackets, as in {column.texts[column.debit].as_py()}, are read as a minus sign."
            notices.warn("brackets", f"{places.file}, {self.origin.place(column.debit, name)}: {message}")
        if (
            NOT_AVAILABLE in column.distinct
            and (row := _as_text(column.texts.take(rows)).index(NOT_AVAILABLE).as_py()) >= 0
        ):
            message = f"{NOT_AVAILABLE} is read as a gap. Mend the formula, or empty the cell if a gap is meant."
            notices.warn("error_cell", f"{places.file}, {places.place(row, name)}: {message}")


def _as_text(cells: pa.Array) -> pa.Array:
    return pc.cast(cells, pa.string()).fill_null("")


def _with_inch_marks(cells: pa.Array) -> pa.Array:
    """Under a header in inches, 3/4 is a fraction and no label."""
    return pc.replace_substring_regex(cells, r"^(-?(\d+[ -])?\d+/\d+)$", r"\1 in")


def _warn_of_missing_code(name: str, title: Title, column: ColumnValues, places: FileTable) -> None:
    if column.cells.dtype.kind in "if":
        factor = units.conversion(title.unit)[0] if title.unit else 1.0
        if found := likely_code(column.array, factor):
            code, rows = found
            assert places.lines is not None
            lines = places.listed(places.lines[rows].tolist())
            message = f"the column '{name}' holds {code:g} in {lines}, far from its other values"
            mend = f"It is read as a number. If it marks a gap, give the table `missing: [{code:g}]`."
            notices.warn("missing_code", f"{places.file}: {message}. {mend}")


def _with_row_units(texts: pa.Array, row_units: pa.Array, fault: CellFault) -> pa.Array:
    """Each bare number followed by the unit of its row."""
    has_unit = pc.invert(pc.is_in(row_units, pa.array(["", "-", "–", "1"])))
    joined = pc.and_(pc.match_substring_regex(texts, _BARE_NUMBER), has_unit)
    unknown = [unit for unit in row_units.filter(joined).unique().to_pylist() if units.suffix(f" {unit}") is None]
    if unknown:
        row = pc.index(pc.and_(joined, pc.equal(row_units, unknown[0])), True).as_py()
        message = f"The unit '{unknown[0]}' beside this value is unknown, or has more than one meaning."
        raise fault(row, message, f"Say what it means, as in `spellings: {{{unknown[0]}: kgf/cm2}}`.")
    return pc.if_else(joined, pc.binary_join_element_wise(texts, row_units, " "), texts)


def _assembled(values: dict[str, ColumnValues], places: FileTable, as_categories: bool) -> FileTable:
    series = {name: column.series(as_categories) for name, column in values.items()}
    return replace(
        places,
        frame=pd.DataFrame(series, index=pd.RangeIndex(0 if places.lines is None else len(places.lines)), copy=False),
        units={name: column.unit for name, column in values.items() if column.unit is not None},
        cell_units={(name, row): unit for name, column in values.items() for row, unit in column.cell_units.items()},
    )
