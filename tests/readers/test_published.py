"""Tables in the forms that authors publish, through the entry that studies use. All values are invented."""

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from phigamma.columns.quantities import read_file, refuse_ambiguous_header
from phigamma.errors import InputError
from phigamma.foundation import notices
from phigamma.foundation.validation import validated
from phigamma.readers.units import conversion, quantity
from phigamma.schema.values import File

KIP, TF = 4448.2216152605, 9806.65  # exact by definition


@pytest.fixture
def told():
    with notices.collecting() as given:
        yield given


@pytest.fixture
def read(tmp_path):
    def read(text, expected=(), used=None, labels=(), **keys):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return read_file(tmp_path, validated(File, {"file": "t.csv", **keys}), expected, used=used, labels=labels)

    return read


def values(table):
    return table.frame.to_dict("list")


def warnings(told):
    return [notice.kind for notice in told if notice.is_warning]


@pytest.mark.parametrize(
    "text",
    [
        "x,b,b\n1,2,3\n2,4,5\n",
        "x,b [mm],b [in]\n1,2,3\n2,4,5\n",
        "x,b [kipp]\n1,2\n2,4\n",
        "x,b [t]\n1,2\n2,4\n",
        "x,b\n1,#REF!\n2,4\n",
        "x,b\n1,Err:502\n2,4\n",
        "x;b\n1;1,234\n2;4\n",
        "x,b [m]\n1,3 kN\n2,4\n",
        "x,b\n1,1\n2,1'\n",
        "x,b,c\n-,furlongz,kN\n1,1,1\n2,1,1\n",
    ],
)
def test_only_a_used_column_can_refuse(read, text):
    table = read(text, used=["x"])
    table.require_one_dimension()
    assert values(table)["x"] == [1, 2]
    assert table.unreadable["b"].faults[0].file == "t.csv"
    with pytest.raises(InputError):
        read(text, used=["x", "b"]).require_one_dimension()


def test_an_unused_column_does_not_unsettle_the_decimal_point(read):
    assert values(read('x,b\n1.234,"1,234"\n', used=["x"])) == {"x": [1.234]}


def test_twins_are_reached_by_their_text_or_position(read):
    assert values(read("A [cm2],A [m2]\n1,2\n", ["A [m2]"], ["A [m2]"]))["A [m2]"] == [2]
    assert values(read("A,A\n1,2\n", names={"column_B": "B"})) == {"A": [1], "B": [2]}


@pytest.mark.parametrize(
    ("cells", "meant"),
    [("2.1 2.10", ["2.1", "2.10"]), ("1 01", ["1", "01"]), ("1 1'", ["1", "1'"]), ("2.1 2.2", [2.1, 2.2])],
)
def test_labels_stay_apart(read, cells, meant):
    text = "s,x\n" + "".join(f"{cell},{at}\n" for at, cell in enumerate(cells.split()))
    assert values(read(text, labels=["s"]))["s"] == meant
    assert values(read(text, labels=["s"], where="x == 1"))["s"] == meant[1:]


@pytest.mark.parametrize("header", ["none", "None", False, None])
@pytest.mark.parametrize("gap", [",", " ", "   ", "\t"])
def test_no_header(read, header, gap):
    table = read(f"1950{gap}41\n1951{gap}52.5\n", header=header, names=["year", "v"], units={"v": "mph"})
    assert values(table) == {"year": [1950, 1951], "v": pytest.approx([41 * 0.44704, 52.5 * 0.44704])}


STACKED = "Tables,,,\nName,Depth,Modulus,\n,,Major,Minor\n,mm,cm3,cm3\nX1,220,290,60\nX2,270,480,95\n"


@pytest.mark.parametrize("header", [[2, 3], [2, 3, 4]])
def test_a_header_of_several_rows(read, header):
    table = read(STACKED, ["Modulus_Major"], header=header, names={"Modulus Minor": "Zy"})
    assert table.frame.iloc[0].to_dict() == pytest.approx(
        {"Name": "X1", "Depth": 0.22, "Modulus_Major": 290e-6, "Zy": 60e-6}
    )


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (",[kN],[kip]\nid,V,P\nA,2,3\n", {}),
        ("-,kN,kip\nid,V,P\nA,2,3\n", {}),
        ("Tests\nUnits,(kN),(kip)\nid,V,P\nA,2,3\n", {"header": 3}),
        (",Test [kN],Code [kip]\nid,V,P\nA,2,3\n", {}),
        ("id,V,P\n,KN,KIPS\nA,2,3\n", {}),
        ("id,V,V_units,P,P unit\nA,2,kN,3,kip\n", {}),
        ("id,V,unit,P,unit\nA,2,kN,3,kip\n", {}),
        ("id,V [kN],P,Unit\nA,2,3,kip\n", {}),
        ("id,V,P,u\nA,2,3,kip\n", {"units": {"V": "kN", "P": "u"}}),
        ("id,V,P\nA,2,3\n", {"units": [None, "kN", "kip"]}),
        ("id,V [t],P (kip)\nA,2,3\n", {"units": {"V": "kN", "P": "kips"}}),
        ("Beams, 1990\nid  V [kN]  P (kip)\nA   2       3\n", {}),
        ("# id V P\n- [kN] [kip]\nA 2 3\n", {}),
    ],
)
def test_units_wherever_they_stand(read, text, keys):
    assert values(read(text, **keys)) == {"id": ["A"], "V": [2000], "P": [pytest.approx(3 * KIP)]}


def test_a_unit_for_each_row(read):
    assert values(read("P,P_units\n3,kN\n2,kips\n4,tf\n")) == {"P": pytest.approx([3000, 2 * KIP, 4 * TF])}
    table = read("measured,predicted,unit\n3,2,kN\n2,1,tf\n")
    assert values(table) == {"measured": [3000, 2 * TF], "predicted": [2000, TF]}


def test_a_unit_that_may_belong_to_several_columns_is_not_guessed(read, told):
    assert values(read("d,P,unit\n1,3,kN\n"))["P"] == [3]
    assert warnings(told) == ["unit_in_doubt"] * 2


@pytest.mark.parametrize(
    ("text", "keys", "said"),
    [
        ("a [mm]\n1\n", {"units": {"a": "in"}}, "file says mm"),
        ("a,a_unit\n1,mm\n", {"units": {"a": "in"}}, "file says mm"),
        ("a [mm],b\nm,kN\n1,2\n", {}, "two units"),
        ("depth\n1\n", {"units": {"dept": "mm"}}, "no column.*'depth'"),
        ("depth\n1\n", {"names": {"dept": "d"}}, "no column.*'depth'"),
        ("a,b\n1,2\n", {"names": ["x"]}, "lists 1 columns"),
        ("a,b\n1,2\n", {"names": {"a": "b"}}, "duplicated"),
        ("A,1\nB,2\n", {"names": ["x", "y"]}, "`header: none`"),
        ("a,b\n1,2\n", {"header": 7}, "row 7"),
        ("a,b\n1,2\n", {"header": True}, "a row's number"),
        ("a,b\n1,2\n", {"skip_rows": 7}, "row 7"),
        ("a,b\n1,2\n", {"where": "a > 5"}, "keeps no row"),
        ("span,b\n1,2\n", {"where": "spam > 5"}, "'span'"),
        ("P,P_units\n1,kN\n2,t\n", {}, "line 3.*'t'"),
        ("d,P,unit\n1,3,kN\n1,2,kip\n", {}, "units: {P: unit}"),
        ("a b c\n1 2 3\n4 5\n6 7 8\n", {}, "line 3.*2 cells"),
        ("id,a [m]\nA,1\nB,2\nid,a [ft]\nC,3\n", {}, "line 4.*another table"),
        (STACKED, {}, r"`header: \[2, 3\]`"),
        ("d [mm]\n90\n120\n", {"where": "d >= 100"}, "`100 mm`"),
        ("d [mm]\n90\n120\n", {"where": "0.1 <= d"}, "bare number"),
        ("d [mm]\n90\n120\n", {"where": "d - 100 > 0"}, "dimensions"),
        ("d [mm]\n90\n120\n", {"where": "d > 100 kN"}, "dimensions"),
        ("rho [%]\n0.5\n2\n", {"where": "rho < 1"}, "`1 %`"),
        ("a [deg]\n30\n60\n", {"where": "a < 45"}, "`45 deg`"),
        ("a,b\n1,#REF!\n2,3\n", {"where": "b > 0"}, "line 2.*#REF!"),
        ("D,t,D/t\n1,2,3\n", {"where": "D/t > 0"}, "`D/t`"),
    ],
)
def test_refusals(read, text, keys, said):
    with pytest.raises(InputError, match=said):
        read(text, **keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"where": "d >= 100 mm"},
        {"where": "0.1m <= `d [mm]` and rho > 0"},
        {"where": "rho > 1 %"},
        {"where": "d / h > 0.48"},
        {"where": "d >= 100", "units": {"d": ""}},
        {"where": 'x > 0 and kind == "b"'},
        {"skip_rows": 2},
    ],
)
def test_a_bad_cell_in_a_dropped_row_does_not_matter(read, keys):
    text = "kind,d [mm],h [mm],rho [%],x\na,90,200,0.5,#DIV/0!\nb,100,200,1.5,7\nb,120,200,2,8\n"
    assert values(read(text, **keys))["x"] == [7, 8]


def test_rows_are_accounted_for(read, told):
    table = read("Title\nid,x\nA,1\nB,5\nid,x\nC,7\n# checked\nNote: as built\n", where="x > 2")
    assert table.place(1) == "line 6"
    assert told[-1].message == (
        "t.csv: 2 rows read; 1 skipped above the data (line 1); 1 skipped as a comment (line 7); 1 skipped as a note "
        "(line 8); 1 skipped as a repeat of the header (line 5); 1 dropped by `where` (line 3)."
    )
    assert warnings(told) == ["stray_rows"] * 2


def test_parquet_takes_the_same_options(tmp_path):
    pd.DataFrame({"a": [90, 120], "b": [[1], [2]]}).to_parquet(tmp_path / "t.parquet")
    source = File(file="t.parquet", names={"a": "d"}, units={"d": "mm"}, where="d > 0.1 m")
    table = read_file(tmp_path, source, used=["d"])
    assert (values(table), table.place(0)) == ({"d": [0.12]}, "row 2")


@pytest.mark.parametrize(
    ("header", "name", "found", "warned"),
    [("e", "E", "e", 0), ("fy", "Fy", "Fy", 1), ("COV", "cov", "cov", 0), ("Span", "span", "span", 0)],
)
def test_letter_case(read, told, header, name, found, warned):
    assert list(read(f"{header}\n1\n", [name]).frame) == [found]
    assert len(warnings(told)) == warned


def test_a_header_is_found_with_or_without_its_unit(read):
    names = ["ρl.fyl", "ρl.fyl (MPa)"]
    assert values(read("ρl.fyl  (MPa)\n2\n", names, names)) == dict.fromkeys(names, [2e6])  # noqa: RUF024


@pytest.mark.parametrize("text", ["60 / (D/t)", "D / t", "d/T + 1", "2 * d - 1", "M/Vlw"])
def test_arithmetic_that_is_also_a_header_is_refused(read, text):
    with pytest.raises(InputError, match=r"in backticks for the column, or \(\w\)"):
        refuse_ambiguous_header(text, read("D/t,d-1,M/Vlw [-]\n1,2,3\n"))


def test_other_arithmetic_is_left_alone(read):
    table = read("D/t,d-1,b\n1,2,3\n")
    for text in ("`D/t` + b", "(D)/t", "D/tw", "d - 10", 'b == "D/t"'):
        assert refuse_ambiguous_header(text, table) is None


@pytest.mark.parametrize(
    ("unit", "factor", "si_unit"),
    [
        ("kNm2", 1e3, "N*m2"),
        ("Nmm²", 1e-6, "N*m2"),
        ("kNm^-2", 1e3, "Pa"),
        ("1/kNm2", 1e-3, "1/N/m2"),
        ("mils", 25.4e-6, "m"),
        ("KN M", 1e3, "N*m"),
        ("KN/M2", 1e3, "Pa"),
        ("N/MM2", 1e6, "Pa"),
        ("KG/CM2", 98066.5, "Pa"),
        ("short_ton_force", 2 * KIP, "N"),
    ],
)
def test_units_of_the_trade(unit, factor, si_unit):
    assert conversion(unit) == (pytest.approx(factor), si_unit)


@pytest.mark.parametrize(
    "unit", ["ton_force", "force_ton", "kiloton", "Tons", "pounds", "cycles", "gallon", "K N", "M Pa"]
)
def test_units_with_several_meanings(unit):
    with pytest.raises(InputError, match="more than one meaning"):
        conversion(unit)


@pytest.mark.parametrize("text", ["span\n40 ft\n50 ft\n", "name\nSeries 1\nSeries 2\n", "load\n1 200\n2 400\n"])
def test_one_column_may_hold_spaces(read, text):
    assert read(text).frame.shape == (2, 1)
    assert quantity("4 M8") is None


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(st.lists(st.sampled_from(["", "a", "b", "1", "2,5", "kN", "[m]", "unit", "Mean", "#REF!", "* x"]))),
    st.sampled_from([";", " "]),
    st.sampled_from(["auto", "none", 1, 2, [1, 2]]),
    st.sampled_from([None, "a > 0", 'a == "b"']),
)
def test_any_layout_is_a_table_or_an_input_error(read, rows, gap, header, where):
    try:
        assert len(read("\n".join(map(gap.join, rows)), used=["a"], header=header, where=where).frame)
    except InputError as error:
        assert error.faults[0].file == "t.csv"
