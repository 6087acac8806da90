"""Files as weather services, gauges and laboratories write them. All values are invented."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from phigamma.columns.quantities import read_file
from phigamma.errors import InputError
from phigamma.foundation.notices import collecting
from phigamma.foundation.validation import validated
from phigamma.readers.dates import read_dates
from phigamma.readers.file_table import FileTable
from phigamma.readers.units import conversion, quantity
from phigamma.schema.values import File

INCH, FOOT, POUND = 0.0254, 0.3048, 4.4482216152605


@pytest.fixture
def read(tmp_path):
    def reading(text, used=None, **keys):
        (tmp_path / "t.txt").write_text(text, encoding="utf-8")
        with collecting() as notices:
            table = read_file(tmp_path, validated(File, {"file": "t.txt", **keys}), used=used)
        reading.warnings = " ".join(notice.message for notice in notices if notice.is_warning)
        return table

    return reading


@pytest.mark.parametrize("above", [3, 55, 70, 400])
@pytest.mark.parametrize("line", ["# a note, with commas, and more", "Some prose about the station"])
def test_a_long_preamble_and_a_line_of_formats(read, above, line):
    rows = "".join(f"GAUGE\t{1990 + year}-03-10\t{9000 + year}\t2,7\n" for year in range(12))
    table = read(f"{line}\n" * above + "agency\tdate\tpeak\tcode\n5s\t10d\t8n\t3s\n" + rows)
    assert list(table.frame["peak"]) == list(range(9000, 9012))
    assert table.lines[0] == above + 3
    assert len(table.skipped["skipped above the data"]) == above + 1


@pytest.mark.parametrize("mark", ["# ", "#"])
@pytest.mark.parametrize("station", ["901", "Aville"])
def test_a_header_behind_a_hash(read, mark, station):
    text = f"SOURCE: an office\n\n{mark}STN,YYYYMMDD, GUST\n\n {station},20010101,  204\n {station},20010102,  180\n"
    table = read(text, units={"GUST": "0.1 m/s"})
    assert list(table.frame) == ["STN", "YYYYMMDD", "GUST"]
    assert list(table.frame["GUST"]) == [20.4, 18.0]


def test_a_stated_separator_and_fixed_widths(read):
    assert read("a:b\n1:2,5\n", separator=":").frame.to_dict("list") == {"a": [1], "b": [2.5]}
    assert read("a b\nx y\n", separator="space").frame.to_dict("list") == {"a": ["x"], "b": ["y"]}
    text = "   100 3 9 18400\n   10212 9 41100\n"
    with pytest.raises(InputError, match="`widths`"):
        read(text + text[:17], header="none")
    table = read(text, widths=[6, 2, 2, 6], names=["id", "day", "month", "mass"])
    assert table.frame.to_dict("list") == {"id": [100, 102], "day": [3, 12], "month": [9, 9], "mass": [18400, 41100]}
    for keys in ({"separator": "ab"}, {"separator": "tab", "widths": [2]}, {"widths": [0]}):
        with pytest.raises(InputError):
            read(text, **keys)


def test_codes_for_gaps_are_named_and_can_be_declared(read):
    text = "v [km/h],w\n36,M\n-999,2\n72,3\n-999.0,4\n54,5\n"
    read(text)
    assert "holds -999 in lines 3, 5" in read.warnings
    table = read(text, missing=[-999, "M"])
    assert list(table.frame["v"].fillna(0)) == pytest.approx([10, 0, 20, 0, 15])
    assert table.frame["w"].sum() == 14
    assert not read.warnings
    read("v\n91\n99\n95\n99\n80\n")
    assert not read.warnings


def test_own_spellings_of_units(read):
    text = "fy,fy_units,P (tonne),Q\n350,MPa,1,2 kgscm\n3600,kgscm,2,3 kgscm\n"
    with pytest.raises(InputError, match="spellings"):
        read(text)
    frame = read(text, spellings={"kgscm": "kgf/cm2", "tonne": "tf"}).frame
    assert [*frame["fy"], frame["P"][0], frame["Q"][0]] == pytest.approx([350e6, 3600 * 98066.5, 9806.65, 2 * 98066.5])
    read("a\n1\n", spellings={"kgscm": "MPa"})
    assert "changes nothing" in read.warnings


@pytest.mark.parametrize(
    ("unit", "factor", "si"),
    [
        ("ftlb", FOOT * POUND, "N*m"),
        ("lbin2", POUND * INCH**2, "N*m2"),
        ("knots", 1852 / 3600, "m/s"),
        ("kn/m2", 1e3, "Pa"),
        ("10^3 mm3", 1e-6, "m3"),
        ("×10⁶ mm⁴", 1e-6, "m4"),
        ("1e-3", 1e-3, ""),
        ("kilojoule", 1e3, "N*m"),
    ],
)
def test_units_are_read_as_meant(unit, factor, si):
    assert conversion(unit) == (pytest.approx(factor), si)


@pytest.mark.parametrize("header", ["v [kn]", "v (kn)", "v [kilos]", "v [mslug]", "v [10 m]", "v [50 yr]"])
def test_units_are_not_guessed(read, header):
    with pytest.raises(InputError):
        read(f"{header}\n52\n61\n")


def test_brackets_fractions_and_truths(read):
    table = read('M;d [in];s;ok\n(1,200.00);3/4;5\'-6 1/2";TRUE\n1,500.25;1 1/2;1½";FALSE\n')
    assert list(table.frame["M"]) == [-1200, 1500.25]
    assert "minus sign" in read.warnings
    assert [*table.frame["d"], *table.frame["s"]] == pytest.approx(np.array([0.75, 1.5, 66.5, 1.5]) * INCH)
    assert quantity("3/8 in") == (pytest.approx(0.375 * INCH), "m")
    assert list(read("a,b\n(1),3/4\n(2),1/2\n").frame.iloc[0]) == ["(1)", "3/4"]
    for where, kept in (("ok", 1), ("not ok", 2), ("ok == FALSE", 2), ('ok == "TRUE"', 1)):
        assert list(read("a,ok\n1,TRUE\n2,FALSE\n", where=where).frame["a"]) == [kept]


def test_a_remark_is_no_summary(read):
    rows = [f"S{n},{100 + 2 * n},{2 + n / 2},{p}," for n, p in enumerate((540, 610, 675, 835, 890))]
    assert len(read("\n".join(["id,D,t,P,notes", *rows, "S6,104,3,702,Average of three specimens"])).frame) == 6
    with pytest.raises(InputError, match="the mean of other rows"):
        read("\n".join(["id,D,t,P,notes", *rows, ",104,3,710,Average of the five"]))


def test_a_formula_that_was_never_calculated(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["A", "B"])
        sheet.write_row(1, 0, [0, "=A2+1"])
    assert list(read_file(tmp_path, File(file="t.xlsx"), used=["A"]).frame["A"]) == [0]
    with pytest.raises(InputError, match=r"cell B2.*without its value"):
        read_file(tmp_path, File(file="t.xlsx"))


def days(cells, order=None):
    return read_dates(FileTable(pd.DataFrame({"d": cells}), "t"), ["d"], order).days


FORMS = ["%Y-%m-%d", "%Y%m%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "%B %d, %Y", "%d-%b-%y", "%m/%d/%y", "%Y/%m/%d"]
FORMS += ["%Y-%m-%dT%H:%M:%SZ", "%d/%m/%Y %I:%M %p", "%Y%m%d%H", "%Y년 %m월 %d일", "%a, %d %b %Y"]


@given(st.lists(st.datetimes(datetime.datetime(1975, 1, 1), datetime.datetime(2020, 1, 1))), st.sampled_from(FORMS))
def test_dates_as_people_write_them(moments, form):
    moments = [datetime.datetime(1999, 12, 31), *moments]
    expected = [(moment - datetime.datetime(1970, 1, 1)).days for moment in moments]
    assert list(np.floor(days([moment.strftime(form) for moment in moments]))) == expected


def test_dates_are_not_guessed():
    with pytest.raises(InputError, match="date_order"):
        days(["01/02/1970", "01/03/1970"])
    assert list(days(["01/02/1970", "01/03/1970"], "dmy")) == [31, 59]
    assert list(days(["1970/71", "1971/72"])) == list(days([1970, 1971])) == [0, 365]
    for cells in (["13/01/1990", "01/13/1990"], ["1990-02-30"], [43831], ["soon"]):
        with pytest.raises(InputError):
            days(cells)


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("day >= 1991-01-01", [2, 3]),
        ('"1991-02-01" > day and v > 1', [2]),
        ("day <= 1991-01-15", [1, 2]),
        ("month(day) == 12 or year(day) > 1991", [1, 3]),
    ],
)
@pytest.mark.parametrize(
    "cells", [("19901231", "19910115", "19920301"), ("31.12.1990 06:00", "15.1.1991 12:00", "1.3.1992")]
)
def test_dates_in_a_condition(read, where, kept, cells):
    text = "day,v\n" + "".join(f"{cell},{v}\n" for v, cell in enumerate(cells, start=1))
    assert list(read(text, where=where).frame["v"]) == kept


@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_a_long_file_whose_cells_repeat(read, end):
    count = 300_000
    rows = [f"S{row % 7};{'-999' if row == 99 else f'{row % 50},5'};{row}" for row in range(count)]
    table = read(end.join(["site;v [kN];n", *rows, "", ""]), missing=[-999], where='site != "S0"')
    kept = np.flatnonzero(np.arange(count) % 7)
    np.testing.assert_array_equal(table.frame["v"], np.where(kept == 99, np.nan, 1e3 * (kept % 50 + 0.5)))
    assert list(table.frame["site"][:2]) == ["S1", "S2"]
    rows[150_000] = "S1;#DIV/0!;1"
    with pytest.raises(InputError, match="line 150002"):
        read("\n".join(["site;v [kN];n", *rows]))
