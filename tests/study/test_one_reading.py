"""Keys that could be read in two ways, and twins that must be read in one. Expected values are SciPy's or by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import phigamma

LOGNORMAL = stats.lognorm(np.sqrt(np.log1p(0.15**2)), scale=1 / np.sqrt(1 + 0.15**2))  # mean 1, COV 0.15
PLAIN = {"distribution": "lognormal", "mean": 1, "cov": 0.15}


def run(variable, columns=None, code=None, cases=None, limit_state="5 * R - 1"):
    return phigamma.run(
        {
            "cases": {"rows": [cases or {"Sn": 2}], "columns": columns or {}},
            "variables": {"R": PLAIN} | variable,
            "limit_state": limit_state,
            "reliability": {"method": "form"},
            **({"codes": {"now": code}} if code else {}),
        }
    )


def warnings(results):
    return " ".join(notice.message for notice in results.notices() if notice.is_warning)


def test_nominal_and_fractile_are_both_taken_after_truncation():
    results = run(
        {"T": PLAIN | {"truncate_below": 0.9, "fractile": 0.05}}, {"a": "nominal(T)", "b": "fractile(T, 0.05)"}
    )
    expected = LOGNORMAL.ppf(LOGNORMAL.cdf(0.9) + 0.05 * LOGNORMAL.sf(0.9))
    assert list(results.table("designs").loc[0, ["a", "b"]]) == pytest.approx([expected] * 2)
    assert warnings(results) == ""  # T is used, though by no limit state


def test_a_characteristic_value_is_the_fractile_of_the_truncated_variable():
    variable = {"distribution": "lognormal", "characteristic": 1, "fractile": 0.05, "cov": 0.15, "truncate_below": 0.9}
    assert run({"T": variable}, {"a": "fractile(T, 0.05)"}).table("designs")["a"].item() == pytest.approx(1)


@pytest.mark.parametrize(
    "centre", [{"mean": "1.1 * Z"}, {"nominal": "Z", "bias": 1.1}, {"mean": "1.1 * Z", "nominal": "Z"}]
)
@pytest.mark.parametrize("product", ["T", "T * R"])
def test_a_fractile_follows_the_size(centre, product):
    code = {"size": "Z", "columns": {"Tk": f"fractile({product},0.05)"}, "checks": "Tk >= Sn"}
    results = run({"T": {"distribution": "lognormal", "cov": 0.15} | centre}, code=code, limit_state="T * R - Sn / 2")
    count = len(product.split("*"))
    fractile = stats.lognorm(LOGNORMAL.args[0] * np.sqrt(count), scale=LOGNORMAL.median() ** count).ppf(0.05)
    assert results.table("designs")["Z"].item() == pytest.approx(2 / 1.1 / fractile)


def test_the_fractile_of_a_mirrored_load_is_its_severe_end():
    load = {"distribution": "lognormal", "nominal": -2, "bias": 1, "cov": 0.15}
    assert run({"W": load}, {"a": "fractile(W, 0.98)"}).table("designs")["a"].item() == pytest.approx(
        -2 * LOGNORMAL.ppf(0.98)
    )


def test_a_column_in_kilonewtons_a_metre_is_no_weight():
    slabs = pd.DataFrame({"Mn": [1, 3, 4], "Vn [kN/m]": [70, 95, 68]})
    code = {"size": "Mn", "checks": "Mn >= Sn"}
    guessed, told = (run({}, code=code | {"catalogue": {"table": slabs} | keys}) for keys in ({}, {"lightest": "Vn"}))
    assert [each.table("designs")["Mn"].item() for each in (guessed, told)] == [3, 4]
    assert ("may be a weight or a capacity" in warnings(guessed), warnings(told)) == (True, "")


def test_a_rating_reads_the_other_columns_of_its_catalogue():
    classes = pd.DataFrame({"Ln": [4, 1, 3, 2, 5], "impact": [1.0, 1.3, 1.6, 1.1, 1.0]})
    code = {"largest": "Ln", "checks": "Rn >= impact * Ln", "catalogue": classes}
    for strength, load, impact in ((4.5, 4, 1.0), (3.9, 2, 1.1)):
        design = run({}, code=code, cases={"Rn": strength}).table("designs")
        assert list(design.loc[0, ["Ln", "impact"]]) == [load, impact]


@pytest.mark.parametrize("scale", [{}, {"nominal": 2}])
@pytest.mark.parametrize("name", ["jcss/model_concrete_shear", "eurocode-2021/strength_concrete"])
def test_components_multiply_a_statistic_of_the_library(name, scale):
    alone = run({"R": {"from": name} | scale}).table("reliability").iloc[0]
    results = run({"R": {"from": name, "components": {"site": {"bias": 0.9, "cov": 0.1}}} | scale})
    cov = {"jcss": 0.25, "euro": 0.1}[name[:4]]
    variance = np.log((1 + cov**2) * 1.01)
    expected = (np.log(5 * 0.9 * alone["mean_R"]) - variance / 2) / np.sqrt(variance)
    assert results.table("reliability")["beta"].item() == pytest.approx(expected, abs=1e-5)
    assert "multiplied by the `components`" in warnings(results)


def test_components_of_a_statistic_without_a_bias_are_refused():
    with pytest.raises(phigamma.InputError, match="no bias and COV"):
        run({"R": {"from": "jcss/density_concrete", "components": {"site": {"bias": 0.9, "cov": 0.1}}}})


@pytest.mark.parametrize(("fractile", "is_said"), [(0.98, True), (0.364, False)])
def test_the_period_of_a_fractile_of_the_library_is_said(fractile, is_said):
    results = run({"S": {"from": "eurocode-2021/snow_50", "fractile": fractile}})
    assert ("its `fractile` is of that, not of the annual one" in warnings(results)) == is_said


def test_a_warning_of_the_library_ends_when_it_is_mended():
    outside, within = (run({"R": {"from": "jcss/wind_gust", "cov": cov}}) for cov in (0.2, 0.12))
    assert ("outside the source's range" in warnings(outside), warnings(within)) == (True, "")
