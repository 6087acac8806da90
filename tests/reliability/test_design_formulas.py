"""The default method on the formulas that codes print, against conditional integration with SciPy."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from phigamma import analyse

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
KNOWN, PROBLEMS = (runpy.run_path(str(BENCHMARKS / name)) for name in ("formulas.py", "problems.py"))
FORMULAS, HAZARD, Formula, lognormal = (KNOWN[name] for name in ("FORMULAS", "HAZARD", "Formula", "lognormal"))
STANDARD, over_normal, Q = PROBLEMS["normals"], PROBLEMS["over_normal"], stats.norm.sf
each_formula = pytest.mark.parametrize("formula", FORMULAS, ids=lambda formula: formula.name)


def solved(formula, cases):
    return analyse(formula.given, formula.variables, cases, **formula.settings)


@each_formula
def test_beta_is_right_smooth_and_the_same_in_any_batch(formula):
    cases = KNOWN["sizes"](41)
    rows = solved(formula, cases)
    assert set(zip(rows.method, rows.status, strict=True)) == {("line_sampling", "ok")}
    for row in (0, 40):
        assert rows.beta[row] == pytest.approx(KNOWN["reference"](formula, cases.z[row], 14), abs=0.005)
    smooth = np.polynomial.Chebyshev.fit(cases.z, rows.beta, 5)(cases.z)
    assert np.abs(np.diff(rows.beta - smooth)).max() < 0.002
    for some in ([17], [40, 3, 22]):
        pd.testing.assert_frame_equal(solved(formula, cases.iloc[some]), rows.iloc[some], check_exact=True)


def random_capacity(generator, depth):
    """Products, modes, floors, caps and steps of variables whose mean is 1 and whose COV is about a tenth."""
    if not depth:
        return f"x{generator.integers(4)}"
    a, b, x = (
        random_capacity(generator, depth - 1),
        random_capacity(generator, depth - 1),
        random_capacity(generator, 0),
    )
    near, edge = generator.uniform(0.85, 1.2), generator.uniform(0.7, 1.15)
    forms = [f"{a}*{b}", f"min({a}, {near}*{b})", f"max({a}, {near - 0.1}*{b})", f"min({a}, {near})"]
    forms += [f"where({x} < {edge}, 0.8, 1)*{a}", f"{a}*(1 - 0.6*abs({x} - {edge}))"]
    return f"({generator.choice(forms)})"


@pytest.mark.parametrize("seed", range(24))
def test_random_formulas_typed_and_hidden_in_a_function(seed):
    generator = np.random.default_rng(seed)
    families = generator.choice(["lognormal", "normal", "weibull", "gamma"], 4)
    variables = {
        f"x{i}": {"distribution": str(family), "mean": 1.0, "cov": generator.uniform(0.05, 0.11)}
        for i, family in enumerate(families)
    }
    variables["L"] = KNOWN["gumbel"](1.0, generator.uniform(0.1, 0.3))
    formula = Formula("", f"z*{random_capacity(generator, 2)} - L", variables, as_function=bool(seed % 2))
    z = generator.uniform(0.6, 3.2)
    row = solved(formula, pd.DataFrame({"z": [z]})).iloc[0]
    allowed = 0.005 if row.method == "line_sampling" else 0.025
    assert (row.beta, row.status) == (pytest.approx(KNOWN["reference"](formula, z, 15), abs=allowed), "ok")


def test_a_function_with_a_cliff_that_no_slope_points_to():
    row = analyse(lambda x1, x2, x3: np.where((x1 < -2.5) & (x2 > 2), -1, 4.2 - x3), STANDARD(3)).iloc[0]
    assert row.beta == pytest.approx(stats.norm.isf(PROBLEMS["either"](Q(2.5) * Q(2), Q(4.2))), abs=0.005)


def test_a_function_with_an_island_that_no_point_falls_into():
    row = analyse(lambda x1, x2: np.minimum(5.5 - x1, (x1 + 2) ** 2 + (x2 - 2) ** 2 - 1e-4), STANDARD(2)).iloc[0]
    assert row.beta == pytest.approx(stats.norm.isf(Q(5.5) + stats.ncx2.cdf(1e-4, 2, 8)), abs=0.03)


@pytest.mark.parametrize("width", [0.3, 0.01, 0.001])
def test_a_narrow_smooth_dip_is_found_among_many_variables(width):
    others = " + ".join(f"x{i}" for i in range(2, 11))
    row = analyse(f"5.5 - ({others})/3 - 6*exp(-((x1 - 1)/{width})**2)", STANDARD(10)).iloc[0]
    truth = stats.norm.isf(over_normal(lambda x: Q(5.5 - 6 * np.exp(-(((x - 1) / width) ** 2)))))
    assert row.status != "ok" or row.beta == pytest.approx(truth, abs=0.03)


def test_form_speaks_of_several_design_points_only_where_they_move_beta():
    def status(turn):
        return analyse(f"3 - max(x1, cos({turn})*x1 + sin({turn})*x2)", STANDARD(2), method="form").status[0]

    # By quadrature the second plane lowers beta by 0.04 at the first angle, and by 0.2 at the second.
    assert (status(0.105), status(1.5)) == ("ok", "several_design_points")


def test_a_factor_on_a_hazard_curve_is_calibrated_and_verified_as_quadrature_has_it(workspace):
    log_values, log_rates = np.log(HAZARD["values"]), np.log(HAZARD["rates"])

    def beta(motion):
        def exceeded(u):
            return -np.expm1(-np.exp(np.interp(np.log(motion) + 0.6 * (u + special.ndtri(0.9)), log_values, log_rates)))

        return stats.norm.isf(over_normal(exceeded))

    cov = float(np.sqrt(np.expm1(0.36)))
    bias = float(np.exp(0.6 * special.ndtri(0.9) + 0.18))
    workspace.set(
        cases={"grid": {"mapped": [1.0]}},
        codes={"current": {"size": "motion", "factors": {"k": 1.0}, "checks": "motion >= k * mapped"}},
        variables={
            "C": {"distribution": "lognormal", "nominal": "motion", "bias": bias, "cov": cov},
            "S": {"distribution": "table", "table": HAZARD},
        },
        limit_state="C - S",
        reliability={"reference_period": 1},
    )
    results = workspace.calibrate(free={"k": [0.5, 2.0]}, step=0.001, target=3.54, explore=[])
    factor, verified = results.table("factors").iloc[0], results.table("calibrated").iloc[0]
    assert factor.optimum == pytest.approx(optimize.brentq(lambda k: beta(k) - 3.54, 0.5, 2), rel=0.003)
    assert (verified.beta, verified.method) == (pytest.approx(beta(factor.rounded), abs=0.002), "line_sampling")


YEARLY = {"distribution": "normal", "mean": 0, "std": 1, "interval": 1}


@pytest.mark.parametrize(
    ("limit_state", "fails", "method"),
    [
        ("4 + 0.3*x1 - S", lambda x: Q(4 + 0.3 * x), "line_sampling"),
        ("4 + 0.3*x1 + S", lambda x: Q(4 + 0.3 * x), "line_sampling"),
        ("4 + 0.3*x1 - where(S > 1, S, 1)", lambda x: Q(4 + 0.3 * x), "line_sampling"),
        ("4 + 0.3*x1 - abs(S - 0.2)", lambda x: Q(4.2 + 0.3 * x) + Q(3.8 + 0.3 * x), "importance"),
        ("where(abs(S - 3) < 0.5, 2 + x1, 1)", lambda x: (Q(2.5) - Q(3.5)) * (x < -2), "importance"),
    ],
)
def test_one_load_in_time_is_taken_at_its_extreme_only_where_that_decides(limit_state, fails, method):
    row = analyse(limit_state, STANDARD(1) | {"S": YEARLY}, reference_period=30).iloc[0]
    truth = stats.norm.isf(over_normal(lambda x: 1 - (1 - np.minimum(fails(x), 1)) ** 30))
    assert row.beta == pytest.approx(truth, abs=0.002 if method == "line_sampling" else 0.025)
    assert (row.method == "line_sampling", row.status) == (method == "line_sampling", "ok")


def test_an_interval_that_the_life_only_begins_counts_whole():
    row = analyse("3 - S", {"S": YEARLY | {"interval": 20}}, reference_period=50).iloc[0]
    assert row.pf == pytest.approx(1 - (1 - Q(3)) ** 3, rel=1e-3)


def test_sensitivities_see_a_lesser_mode():
    row = analyse("min(3 - x1, 3.9 - x2)", STANDARD(2), sensitivities=True).iloc[0]
    assert row.dbeta_dmean_x2 == pytest.approx(-stats.norm.pdf(3.9) / stats.norm.pdf(row.beta), rel=0.15)
