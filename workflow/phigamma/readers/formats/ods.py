"""OpenDocument spreadsheets, from their XML (ODF 1.3 part 3, sections 9 and 16)."""

import datetime
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from phigamma.readers.grids import UNCALCULATED, Grid, cell_text, check_extent, error_text

_OFFICE, _TABLE, _TEXT, _STYLE, _NUMBER = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "table", "text", "style", "datastyle")
)
_CALC_KIND = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_WIDEST = 16_384


class OdsBook:
    """An ods workbook."""

    def __init__(self, path: Path, shown: str) -> None:
        self.shown = shown
        with zipfile.ZipFile(path) as archive:
            parts = [name for name in ("styles.xml", "content.xml") if name in archive.namelist()]
            roots = [ElementTree.fromstring(archive.read(name)) for name in parts]
        styles = {style.get(_STYLE + "name"): style for root in roots for style in root.iter(_STYLE + "style")}
        formats = {form.get(_STYLE + "name") for root in roots for form in root.iter(_NUMBER + "percentage-style")}
        self.percent = {name for name in styles if _number_format(name, styles) in formats - {None}}
        unseen = f"{_STYLE}table-properties[@{_TABLE}display='false']"
        hidden = {name for name, style in styles.items() if style.find(unseen) is not None}
        tables = roots[-1].iterfind(f".//{_OFFICE}spreadsheet/{_TABLE}table")
        self.tables = {table.get(_TABLE + "name", ""): table for table in tables}
        self.visible = {name: table.get(_TABLE + "style-name") not in hidden for name, table in self.tables.items()}

    def grid(self, name: str) -> Grid:
        """The cells of a sheet."""
        table, grid, row, width = self.tables[name], Grid(), 0, 0
        column_styles: list[str | None] = []
        for column in table.iter(_TABLE + "table-column"):
            repeats = min(_count(column, "columns-repeated"), _WIDEST - len(column_styles))
            column_styles += [column.get(_TABLE + "default-cell-style-name")] * repeats
        for element, hidden in _rows(table):
            repeats = _count(element, "rows-repeated")
            if texts := self._row(element, row, column_styles, grid):
                width = max(width, len(texts))
                check_extent(row + repeats, width, self.shown)
                grid.rows.extend([] for _ in range(row - len(grid.rows)))
                grid.rows.extend(list(texts) for _ in range(repeats))
                if hidden:
                    grid.hidden.update(range(row, row + repeats))
            row += repeats
        return grid

    def _row(self, element: Element, row: int, column_styles: list[str | None], grid: Grid) -> list[str]:
        """The texts of a row up to its last filled cell. Its merged ranges go into `grid`."""
        texts: list[str] = []
        column = 0
        for cell in element:
            repeats = _count(cell, "columns-repeated")
            if cell.tag == _TABLE + "table-cell" and _text(cell, False):
                check_extent(1, column + repeats, self.shown)
                texts += [""] * (column - len(texts))
                own = cell.get(_TABLE + "style-name") or element.get(_TABLE + "default-cell-style-name")
                for at in range(column, column + repeats):
                    inherited = column_styles[at] if at < len(column_styles) else None
                    percent = (own or inherited) in self.percent
                    is_text = cell.get(_OFFICE + "value-type") == "string"
                    texts.append(grid.text(_text(cell, percent), percent and is_text, at))
                down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
                if down > 1 or across > 1:
                    grid.merged.append((row, column, row + down - 1, column + across - 1))
            column += repeats
        return texts


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _number_format(name: str | None, styles: dict[str | None, Element]) -> str | None:
    """The number format of a style, which it may inherit."""
    seen = set()
    while name in styles and name not in seen:
        seen.add(name)
        if found := styles[name].get(_STYLE + "data-style-name"):
            return found
        name = styles[name].get(_STYLE + "parent-style-name")
    return None


def _rows(parent: Element, folded: bool = False) -> Iterator[tuple[Element, bool]]:
    """Each row, inside any groups, and whether it is hidden."""
    for child in parent:
        if child.tag == _TABLE + "table-row":
            yield child, folded or child.get(_TABLE + "visibility", "visible") != "visible"
        elif child.tag in (_TABLE + "table-row-group", _TABLE + "table-header-rows", _TABLE + "table-rows"):
            yield from _rows(child, folded or child.get(_TABLE + "display") == "false")


def _words(element: Element) -> str:
    if element.tag == _TEXT + "s":
        return " " * min(int(element.get(_TEXT + "c", 1)), 100)
    if element.tag in (_TEXT + "tab", _TEXT + "line-break"):
        return "\t" if element.tag == _TEXT + "tab" else "\n"
    return (element.text or "") + "".join(_words(child) + (child.tail or "") for child in element)


def _text(cell: Element, percent: bool) -> str:
    kind, shown = cell.get(_OFFICE + "value-type"), "\n".join(map(_words, cell.findall(_TEXT + "p")))
    has_formula = _TABLE + "formula" in cell.attrib
    # Programs other than LibreOffice store an error as the value 0, and show it in the text alone.
    if cell.get(_CALC_KIND) == "error" or (has_formula and kind != "string" and error_text(shown) == shown):
        return error_text(shown)
    if kind in ("float", "percentage", "currency") and _OFFICE + "value" in cell.attrib:
        return cell_text(float(cell.attrib[_OFFICE + "value"]), percent or kind == "percentage")
    if kind == "boolean":
        return cell_text(cell.get(_OFFICE + "boolean-value") in ("true", "1"))
    if kind == "date":
        return cell_text(datetime.datetime.fromisoformat(cell.attrib[_OFFICE + "date-value"]))
    if has_formula and kind != "string" and cell.find(_TEXT + "p") is None:
        return UNCALCULATED
    return cell_text(cell.get(_OFFICE + "string-value") or shown)
