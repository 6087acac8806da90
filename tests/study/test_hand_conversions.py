"""Formulas copied from a spreadsheet convert units that the reader has already converted."""

import pytest

from phigamma.cli.check import check_study
from phigamma.columns.dimensions import Units
from phigamma.errors import InputError
from phigamma.foundation.notices import collecting
from phigamma.foundation.validation import validated
from phigamma.schema.statistics import Statistic
from phigamma.study.entry_units import resolved_entry
from phigamma.study.statistics import entry_of

TABLE = "rho [%],angle [deg],fy [MPa],A [mm2],span [m],bare\n1,30,400,100,5,30\n3,35,400,200,6,35\n"


def warnings(workspace, formula, **cases):
    workspace.write("cases.csv", TABLE)
    workspace.set(
        cases=cases or {"table": "cases.csv", "columns": {"x": formula}},
        codes=None,
        calibrations=None,
        variables={"R": {"distribution": "normal", "mean": 3, "std": 1}},
        limit_state=formula if cases else "R",
    )
    with collecting() as notices:
        check_study(workspace.root, "starter")
    return " ".join(notice.message for notice in notices if notice.kind == "units")


@pytest.mark.parametrize(
    ("formula", "said"),
    [
        ("1 - rho / 100", "divides it by 100"),
        ("0.01 * rho * fy", "divides it by 100"),
        ("where(rho > 2, 1.33, 1)", "2 beside it means 200 %"),
        ("where(0.5 < rho, 1.33, 1)", "write 0.005"),
        ("tan(angle * pi / 180)", "already read in radians"),
        ("fy * A / 1000", "divides by 1,000"),
    ],
)
def test_a_second_conversion_is_warned_of(workspace, formula, said):
    assert said in warnings(workspace, formula)


@pytest.mark.parametrize(
    "formula", ["100 * rho", "where(rho > 0.02, 1, 2)", "span / 1000", "tan(bare * pi / 180)", "bare / 100"]
)
def test_what_is_no_second_conversion_passes(workspace, formula):
    assert warnings(workspace, formula) == ""


def test_typed_percentages_count_in_a_limit_state(workspace):
    assert "divides it by 100" in warnings(workspace, "R - loss / 100", rows=[{"loss": "30%"}])


def test_a_margin_the_wrong_way_round_is_warned_of(workspace):
    results = workspace.set(limit_state="D + L - R", calibrations=None).run()
    assert [notice.kind for notice in results.notices() if notice.is_warning] == ["sign"]


def test_with_a_structure_a_bare_constant_in_a_bias_is_si():
    units = Units({"span": "m"})
    spec = {"distribution": "normal", "nominal": 1.0, "bias": "1 + log(span / 3)", "cov": 0.1}
    entry = entry_of("X", validated(Statistic, spec), ("variables", "X"))
    assert resolved_entry(entry, {}, units, ["span"]).spec["bias"] == spec["bias"]
    units.strict = True
    with pytest.raises(InputError, match="dimensions do not agree"):
        resolved_entry(entry, {}, units, ["span"])
