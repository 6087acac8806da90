"""Workbooks of Excel 97 to 2003, through xlrd."""

import io
from pathlib import Path
from typing import Any

import xlrd

from phigamma.readers.grids import Grid, cell_text, error_text, is_percent_format


class XlsBook:
    """An xls workbook."""

    def __init__(self, path: Path, shown: str) -> None:
        try:
            self.book = xlrd.open_workbook(
                file_contents=path.read_bytes(), formatting_info=True, ragged_rows=True, logfile=io.StringIO()
            )
        except Exception as error:  # on a damaged file xlrd raises whatever its unpacking runs into
            raise ValueError(str(error) or "it is damaged") from None
        self.visible = {sheet.name: sheet.visibility == 0 for sheet in self.book.sheets()}
        formats = self.book.format_map
        self.percent = [is_percent_format(formats[style.format_key].format_str or "") for style in self.book.xf_list]

    def grid(self, name: str) -> Grid:
        """The cells of a sheet."""
        sheet = self.book.sheet_by_name(name)
        hidden = {row for row, about in sheet.rowinfo_map.items() if about.hidden or not about.height}
        merged = [(top, left, bottom - 1, right - 1) for top, bottom, left, right in sheet.merged_cells]
        grid = Grid([], hidden, merged)
        grid.rows = [[self._text(cell, at, grid) for at, cell in enumerate(cells)] for cells in sheet.get_rows()]
        return grid

    def _text(self, cell: Any, column: int, grid: Grid) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return error_text(xlrd.error_text_from_code.get(cell.value, ""))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return cell_text(bool(cell.value))
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 2_958_466:  # up to the year 9999
            moment = xlrd.xldate_as_datetime(cell.value, self.book.datemode)
            return cell_text(moment.time() if cell.value < 1 else moment)
        return grid.text(cell.value, self.percent[cell.xf_index], column)
