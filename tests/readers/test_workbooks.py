"""One invented sheet, written as xlsx, xls and ods, and in other spellings of the XML."""

import datetime
import re
import subprocess
import sys
import zipfile
from typing import NamedTuple

import openpyxl
import pytest
import xlwt

from phigamma.errors import InputError
from phigamma.foundation import notices
from phigamma.readers.tables import Shape, read_table_file


class Shown(NamedTuple):
    value: float | str
    format: str


DAY = datetime.date(2020, 3, 4)
ROWS = [
    ["name", "cov [%]", "x", "flag", "day"],
    ["R", Shown(0.13, "0.0%"), 1.234, True, DAY],
    ["Q", 25, 2, False, DAY],
    ["W", Shown(35, '0"%"'), -1e-7, True, DAY],
]
MEANT = {
    "name": ["R", "Q", "W"],
    "cov": [0.13, 0.25, 0.35],
    "x": [1.234, 2, -1e-7],
    "flag": ["true", "false", "true"],
    "day": ["2020-03-04"] * 3,
}


def write_xlsx(path, rows, hidden=(), merged=None):
    book = openpyxl.Workbook()
    for row, cells in enumerate(rows, start=1):
        book.active.row_dimensions[row].hidden = row in hidden
        for column, cell in enumerate(cells, start=1):
            written = book.active.cell(row, column, cell.value if isinstance(cell, Shown) else cell)
            if isinstance(cell, Shown):
                written.number_format = cell.format
    if merged:
        top, left, bottom, right = (end + 1 for end in merged)
        book.active.merge_cells(start_row=top, start_column=left, end_row=bottom, end_column=right)
    book.save(path)


def write_xls(path, rows, hidden=(), merged=None):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet")
    for row, cells in enumerate(rows):
        sheet.row(row).hidden = row + 1 in hidden
        for column, cell in enumerate(cells):
            if isinstance(cell, datetime.date):
                sheet.write(row, column, cell, xlwt.easyxf(num_format_str="yyyy-mm-dd"))
            elif isinstance(cell, Shown):
                sheet.write(row, column, cell.value, xlwt.easyxf(num_format_str=cell.format))
            elif cell == "#DIV/0!":
                sheet.row(row).set_cell_error(column, 0x07)
            elif cell is not None:
                sheet.write(row, column, cell)
    if merged:
        sheet.merged_ranges.append((merged[0], merged[2], merged[1], merged[3]))
    book.save(str(path))


def ods_cell(cell, spans):
    if cell is None:
        return "<t:covered-table-cell/>"
    if isinstance(cell, Shown) and isinstance(cell.value, str):
        cell, kind = cell.value, 'o:value-type="string" t:style-name="c"'
    elif isinstance(cell, Shown):
        # The style alone makes this a percentage, as some programs write it.
        kind = f'o:value-type="float" o:value="{cell.value}"' + (' t:style-name="c"' if cell.format[-1] == "%" else "")
    elif isinstance(cell, bool):
        kind = f'o:value-type="boolean" o:boolean-value="{str(cell).lower()}"'
    elif isinstance(cell, datetime.date):
        kind = f'o:value-type="date" o:date-value="{cell}"'
    elif cell == "#DIV/0!":
        kind = 't:formula="of:=1/0" o:value-type="float" o:value="0"'
    else:
        kind = 'o:value-type="string"' if isinstance(cell, str) else f'o:value-type="float" o:value="{cell}"'
    return f"<t:table-cell {kind} {spans}><o:annotation><x:p>Seen</x:p></o:annotation><x:p>{cell}</x:p></t:table-cell>"


def write_ods(path, rows, hidden=(), merged=None):
    spans = {}
    if merged:
        down, across = merged[2] - merged[0] + 1, merged[3] - merged[1] + 1
        spans[merged[:2]] = f't:number-rows-spanned="{down}" t:number-columns-spanned="{across}"'
    body = ""
    for row, cells in enumerate(rows):
        body += f'<t:table-row t:visibility="{"filter" if row + 1 in hidden else "visible"}">'
        body += "".join(ods_cell(cell, spans.get((row, column), "")) for column, cell in enumerate(cells))
        body += '<t:table-cell t:number-columns-repeated="16000"/></t:table-row>'
    spaces = {"o": "office", "t": "table", "x": "text", "s": "style", "n": "datastyle"}
    declared = " ".join(f'xmlns:{key}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for key, n in spaces.items())
    content = f"""<o:document-content {declared}><o:automatic-styles><n:percentage-style s:name="p"/>
        <s:style s:name="b" s:data-style-name="p"/><s:style s:name="c" s:parent-style-name="b"/></o:automatic-styles>
        <o:body><o:spreadsheet><t:table t:name="Sheet"><t:table-row-group>{body}</t:table-row-group>
        <t:table-row t:number-rows-repeated="1000000"><t:table-cell/></t:table-row>
        </t:table></o:spreadsheet></o:body></o:document-content>"""
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", content)


def respelt(change):
    def write(path, *args, **keys):
        write_xlsx(path, *args, **keys)
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name).decode() for name in archive.namelist()}
        sheet = "xl/worksheets/sheet1.xml"
        assert change(parts[sheet]) != parts[sheet]
        with zipfile.ZipFile(path, "w") as archive:
            for name, text in parts.items():
                archive.writestr(name, change(text) if name == sheet else text)

    return write


WRITERS = {
    "xlsx": write_xlsx,
    "xls": write_xls,
    "ods": write_ods,
    "prefixed": respelt(lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x=")),
    "no references": respelt(lambda xml: re.sub(r' r="[A-Z]*\d+"', "", xml)),
    "reordered": respelt(lambda xml: re.sub(r'<c (r="\w+") ([^>]*?)(/?)>', r"<c \2\n \1\3>", xml)),
    "single quotes": respelt(lambda xml: xml.replace('hidden="1"', 'hidden="true"').replace('"', "'")),
}


@pytest.fixture(params=WRITERS)
def read(request, tmp_path):
    def read(rows, hidden=(), merged=None, **options):
        WRITERS[request.param](tmp_path / "t.xlsx", rows, hidden, merged)
        return read_table_file(tmp_path / "t.xlsx", "book", **options)

    return read


def test_every_kind_gives_the_same_table(read):
    assert read(ROWS).frame.to_dict("list") == MEANT


def test_text_under_a_percent_format_is_refused_only_where_it_has_two_meanings(read):
    assert read([["a", "cov"], [1, Shown("0.13", "0%")]]).frame["cov"][0] == 0.13
    with pytest.raises(InputError, match="stored as text"):
        read([["a", "cov [%]"], [1, Shown("0.13", "0%")]])


def test_an_error_cell_refuses_only_a_column_that_is_used(read):
    rows = [["a", "b"], [1, 2], [3, "#DIV/0!"]]
    with pytest.raises(InputError, match=r"cell B3.*#DIV/0!"):
        read(rows)
    table = read(rows, used=["a"])
    assert table.frame.to_dict("list") == {"a": [1, 3]}
    assert list(table.unreadable) == ["b"]


@pytest.mark.parametrize(
    ("choice", "names", "warned"), [(None, "RQW", ["hidden_rows"]), ("read", "RQW", []), ("skip", "RW", [])]
)
def test_hidden_rows(read, choice, names, warned):
    with notices.collecting() as given:
        table = read(ROWS, hidden=[3], shape=Shape(hidden_rows=choice))
    assert "".join(table.frame["name"]) == names
    assert [notice.kind for notice in given] == warned


@pytest.mark.parametrize("write", [write_xlsx, write_xls, write_ods])
def test_merged_cells(tmp_path, write):
    write(tmp_path / "t.xlsx", [["a", "b"], ["x", 1], [None, 2]], merged=(1, 0, 2, 0))
    assert read_table_file(tmp_path / "t.xlsx", "t").frame["a"].tolist() == ["x", "x"]
    write(tmp_path / "t.xlsx", [["Id", "Load [kN]", None, None], ["n", "V", "P", "k"], [1, 2, 3, 4]], (), (0, 1, 0, 2))
    assert read_table_file(tmp_path / "t.xlsx", "t").frame.iloc[0].to_dict() == {"n": 1, "V": 2e3, "P": 3e3, "k": 4}


def test_a_format_that_cannot_be_known_refuses_a_column_in_percent(tmp_path):
    respelt(lambda xml: xml.replace('r="B2" s="1"', 'r="B2" s="99"'))(tmp_path / "t.xlsx", ROWS)
    assert list(read_table_file(tmp_path / "t.xlsx", "t", used=["x"]).unreadable) == ["cov"]


@pytest.mark.parametrize("write", [write_xlsx, write_xls, write_ods])
def test_a_damaged_workbook_is_refused(tmp_path, write):
    write(tmp_path / "t.xlsx", ROWS)
    (tmp_path / "t.xlsx").write_bytes((tmp_path / "t.xlsx").read_bytes()[:600])
    with pytest.raises(InputError, match="cannot be read"):
        read_table_file(tmp_path / "t.xlsx", "t")


def test_the_libraries_load_only_for_a_workbook():
    code = "import sys, phigamma.readers.tables; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"xlrd", "python_calamine", "phigamma.readers.formats.ods"} & set(loaded)
