"""The units in which a user typed the study's inputs, so that the report can show them as they were written."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import pyarrow.parquet as pq

from phigamma.readers.formats.delimited import read_delimited
from phigamma.readers.headers import fold, split_unit
from phigamma.readers.numerals import numeral
from phigamma.readers.units import quantity, tabled
from phigamma.readers.workbooks import read_workbook
from phigamma.schema.design import Range
from phigamma.schema.study import Study
from phigamma.schema.values import File
from phigamma.workspace import input_path


def unit_typed_in(cells: Iterable[object]) -> str:
    """The unit of the first cell that is a quantity, such as `mm` of `200 mm`; empty if there is none."""
    numerals = (numeral(cell) for cell in cells if isinstance(cell, str) and quantity(cell))
    return next((found.rest.strip() for found in numerals if found and tabled(found.rest.strip())), "")


def _first_rows(root: Path, source: File) -> Iterator[Iterable[Iterable[str]]]:
    """The top of each sheet of a file."""
    path = input_path(root, source.file)
    with path.open("rb") as stream:
        signature = stream.read(4)
    if signature == b"PAR1":
        yield [pq.read_schema(path).names]
    elif signature in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        yield from (sheet.head() for sheet in read_workbook(path, source.file, source.sheet))
    else:
        yield read_delimited(path, source.file, source.encoding, source.separator, source.widths).head()


def _of_file(root: Path, source: File, names: Iterable[str]) -> dict[str, str]:
    """A column's unit stands in its header, in a row below the header, or in its cells."""
    wanted, found = {fold(name): name for name in names}, dict[str, str]()
    for rows in _first_rows(root, source):
        for cells in zip(*rows, strict=True):
            headers = [split_unit(cell) for cell in cells]
            at = next((at for at, (name, _) in enumerate(headers) if fold(name) in wanted), None)
            if at is None:
                continue
            below = cells[at + 1 :]
            candidates = [headers[at][1], unit_typed_in(below), *(cell.strip("[]() ") for cell in below[:1])]
            if unit := next((unit for unit in candidates if unit and tabled(unit)), ""):
                found.setdefault(wanted[fold(headers[at][0])], unit)
    return found


def case_units(root: Path, study: Study, units: Mapping[str, str]) -> dict[str, str]:
    """The typed unit of each column of the cases that has one. `units` are the SI units of the columns."""
    cases = study.cases
    cells: dict[str, list[object]] = {name: [value] for name, value in cases.columns.items()}
    for name, axis in cases.grid.items():
        cells[name] = [axis.start, axis.stop] if isinstance(axis, Range) else list(axis)
    for row in cases.rows:
        for name, value in row.items():
            cells.setdefault(name, []).append(value)
    typed = {name: unit for name, values in cells.items() if (unit := unit_typed_in(values))}
    if cases.table and (others := units.keys() - cells.keys()):
        typed |= _of_file(root, cases.table, sorted(others))
    return typed
