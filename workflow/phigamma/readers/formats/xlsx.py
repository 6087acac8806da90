"""Excel's zipped workbooks. Calamine reads the values; the XML tells of errors, percentages and hidden rows."""

import posixpath
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from phigamma.readers.grids import UNCALCULATED, Grid, check_extent, error_text, is_percent_format

_BUILT_IN_PERCENT = {9: "0%", 10: "0.00%", 67: "t0%", 68: "t0.00%"}  # ECMA-376 part 1, 18.8.30
_BOOK = "xl/workbook.xml"


@dataclass
class _Marks:
    """What Calamine does not tell of a sheet. To it, an error is an empty cell."""

    broken: dict[tuple[int, int], str] = field(default_factory=dict)
    percent: set[tuple[int, int]] = field(default_factory=set)
    hidden: set[int] = field(default_factory=set)
    formats_known: bool = True
    never_calculated: bool = False  # a program wrote the workbook, with 0 for the value of each formula


class XlsxBook:
    """An xlsx or xlsm workbook; or an xlsb one, of which only the values can be known."""

    def __init__(self, path: Path, shown: str) -> None:
        self.path, self.shown = path, shown
        try:
            with path.open("rb") as stream:
                self.book = CalamineWorkbook.from_filelike(stream)
        except CalamineError as error:
            raise ValueError(str(error)) from None
        self.visible = {
            entry.name: entry.visible == SheetVisibleEnum.Visible
            for entry in self.book.sheets_metadata
            if entry.typ == SheetTypeEnum.WorkSheet
        }

    def grid(self, name: str) -> Grid:
        """The cells of a sheet."""
        with zipfile.ZipFile(self.path) as archive:
            marks = _marks(archive, name, self.shown) if _BOOK in archive.namelist() else _Marks(formats_known=False)
        try:
            source = self.book.get_sheet_by_name(name)
        except CalamineError as error:
            raise ValueError(str(error)) from None
        merged = [(*first, *last) for first, last in source.merged_cell_ranges or ()]
        grid = Grid([], marks.hidden, merged, marks.formats_known)
        grid.rows = [
            [grid.text(value, (row, column) in marks.percent, column) for column, value in enumerate(values)]
            for row, values in enumerate(source.to_python(skip_empty_area=False))
        ]
        for (row, column), text in marks.broken.items():
            grid.put(row, column, text)
        return grid


def _part(archive: zipfile.ZipFile, target: str) -> str:
    """The entry that a link of the workbook leads to. Names of parts ignore letter case."""
    wanted = posixpath.normpath(posixpath.join("/xl", target.replace("\\", "/"))).lstrip("/")
    return {entry.casefold(): entry for entry in archive.namelist()}[wanted.casefold()]


def _parts(archive: zipfile.ZipFile, name: str) -> tuple[str, ElementTree.Element]:
    """The entry that holds a sheet, and the workbook's styles."""
    book = ElementTree.fromstring(archive.read(_BOOK))
    links = ElementTree.fromstring(archive.read(_part(archive, "_rels/workbook.xml.rels")))
    sheet = {entry.get("name"): entry for entry in book.iterfind(".//{*}sheet")}[name]
    identity = next((value for key, value in sheet.items() if key.endswith("}id")), None)
    target = {link.get("Id"): link.get("Target", "") for link in links}[identity]
    styles = next((link.get("Target", "") for link in links if link.get("Type", "").endswith("/styles")), "styles.xml")
    try:
        return _part(archive, target), ElementTree.fromstring(archive.read(_part(archive, styles)))
    except KeyError:
        return _part(archive, target), ElementTree.Element("styleSheet")


def _percent_styles(styles: ElementTree.Element) -> list[bool]:
    """Whether each style of a cell shows a percentage."""
    own = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = _BUILT_IN_PERCENT | {int(entry.get("numFmtId", -1)): entry.get("formatCode", "") for entry in own}
    used = [codes.get(int(style.get("numFmtId", 0)), "") for style in styles.iterfind("{*}cellXfs/{*}xf")]
    return [is_percent_format(code) for code in used] or [False]


def _position(reference: str) -> tuple[int, int]:
    """The row and column of `B7`, from zero."""
    letters = reference.rstrip("0123456789")
    column = 0
    for letter in letters.replace("$", "").upper():
        column = 26 * column + ord(letter) - 64
    return int(reference[len(letters) :]) - 1, column - 1


def _marks(archive: zipfile.ZipFile, name: str, shown: str) -> _Marks:
    entry, styles = _parts(archive, name)
    percent = _percent_styles(styles)
    # A conditional format shows a percentage or not according to a formula.
    conditional = (form.get("formatCode", "") for form in styles.iterfind("{*}dxfs/{*}dxf/{*}numFmt"))
    may_vary = any(map(is_percent_format, conditional))
    settings = ElementTree.fromstring(archive.read(_BOOK)).iterfind("{*}calcPr")
    marks = _Marks(never_calculated=any(each.get("fullCalcOnLoad") in ("1", "true") for each in settings))
    row, height, width = -1, 0, 0
    with archive.open(entry) as stream:
        for _, element in ElementTree.iterparse(stream):
            space, _, tag = element.tag.rpartition("}")
            if tag == "cfRule" and may_vary:
                marks.formats_known = False
            if tag != "row":
                continue
            space += "}" if space else ""
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element.findall(space + "c"):
                row, column = _position(cell.attrib["r"]) if "r" in cell.attrib else (row, column + 1)
                if len(cell):
                    height, width = max(height, row + 1), max(width, column + 1)
                    _mark_cell(marks, (row, column), cell, space, percent)
            if element.get("hidden") in ("1", "true") or float(element.get("ht", 1)) == 0:
                marks.hidden.add(row)
            element.clear()
    check_extent(height, width, shown)
    return marks


def _mark_cell(marks: _Marks, at: tuple[int, int], cell: ElementTree.Element, space: str, percent: list[bool]) -> None:
    value, kind, style = (cell.findtext(space + "v") or "").strip(), cell.get("t"), int(cell.get("s") or 0)
    is_blank = (not value and kind not in ("str", "inlineStr")) or (value == "0" and marks.never_calculated)
    if kind == "e":
        marks.broken[at] = error_text(value)
    elif is_blank and cell.find(space + "f") is not None:
        marks.broken[at] = UNCALCULATED
    elif style >= len(percent):
        marks.formats_known = False
    elif percent[style]:
        marks.percent.add(at)
