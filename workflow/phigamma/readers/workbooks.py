"""Workbooks of any kind, cut into cells of text. The code for a kind loads only when such a file is read."""

import zipfile
import zlib
from pathlib import Path
from typing import Protocol
from xml.etree import ElementTree

from phigamma.errors import InputError, suggest
from phigamma.foundation.limits import TABLE_BYTES
from phigamma.readers.decoding import tidy
from phigamma.readers.grids import UNCALCULATED, Grid
from phigamma.readers.sheets import Sheet

__all__ = ["SIGNATURES", "UNCALCULATED", "read_workbook"]

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
SIGNATURES = (_ZIP, _COMPOUND)
_DAMAGE = (ValueError, LookupError, OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile)


class _Book(Protocol):
    visible: dict[str, bool]  # of each sheet, in order

    def grid(self, name: str) -> Grid: ...


def read_workbook(path: Path, shown: str, wanted: str | int | None) -> list[Sheet]:
    """The sheet of that name or position (from one), or else every visible sheet that holds anything."""
    try:
        book = _opened(path, shown)
        if wanted is None:
            names = [name for name, visible in book.visible.items() if visible]
        else:
            names = [_sheet_name(list(book.visible), wanted, shown)]
        sheets = [book.grid(name).sheet(name, shown) for name in names]
    except InputError:
        raise
    except (*_DAMAGE, ElementTree.ParseError) as error:
        mend = "Save it again as .xlsx, without a password."
        raise InputError(f"The workbook cannot be read ({error}).", mend, file=shown) from None
    return [sheet for sheet in sheets if sheet.columns] or sheets[:1]


def _opened(path: Path, shown: str) -> _Book:
    with path.open("rb") as stream:
        signature = stream.read(4)
    if signature == _COMPOUND:
        from phigamma.readers.formats.xls import XlsBook

        return XlsBook(path, shown)
    with zipfile.ZipFile(path) as archive:
        size, entries = sum(entry.file_size for entry in archive.infolist()), archive.namelist()
    if size > TABLE_BYTES:
        message = f"The workbook unpacks to {size / 2**20:,.0f} MB; the limit is {TABLE_BYTES / 2**20:,.0f} MB."
        raise InputError(message, "Save the table alone as CSV.", file=shown)
    if "content.xml" in entries:
        from phigamma.readers.formats.ods import OdsBook

        return OdsBook(path, shown)
    from phigamma.readers.formats.xlsx import XlsxBook

    return XlsxBook(path, shown)


def _sheet_name(names: list[str], wanted: str | int, shown: str) -> str:
    for name in names:
        if tidy(name).strip().casefold() == str(wanted).strip().casefold():
            return name
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"The workbook has no sheet '{wanted}'.", suggest(str(wanted), names), file=shown)
