"""Line sampling against quadrature and closed forms, and its points against SciPy's."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from phigamma import analyse
from phigamma.reliability.cubature import normal_rule, sobol, sobol_digits

BENCHMARK = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "problems.py"))
STANDARD, over_normal = BENCHMARK["normals"](2), BENCHMARK["over_normal"]
LIMIT_STATE, MEMBER, member_betas = (BENCHMARK[name] for name in ("LIMIT_STATE", "VARIABLES", "member_betas"))


def test_the_points_are_sobol_s():
    theirs = stats.qmc.Sobol(40, scramble=False).random(2048)
    in_gray_code = np.arange(2048) ^ (np.arange(2048) >> 1)
    np.testing.assert_array_equal(sobol_digits(40, 2048).T[in_gray_code] / 2**16, theirs)


def test_scrambling_keeps_one_point_in_each_stratum():
    points = sobol(40, 64, seed=3)
    np.testing.assert_array_equal(np.sort((64 * points).astype(int)), np.tile(np.arange(64), (40, 1)))
    assert len(np.unique((8 * points[:2]).astype(int), axis=1).T) == 64


def test_a_rule_has_the_moments_of_a_normal():
    points, weights, _ = normal_rule(4, 1024, 0)
    for copy in weights:
        np.testing.assert_allclose(points * copy @ points.T, np.eye(4), atol=1e-12)
    assert np.exp(0.5 * points[0]) @ weights.mean(axis=0) == pytest.approx(np.exp(0.125), rel=1e-3)


@pytest.mark.parametrize("method", ["auto", "line_sampling"])
def test_members_are_right_and_smooth(method):
    cases = pd.DataFrame({"Rn": np.linspace(1.5, 9, 200), "Dn": 1.0, "Ln": np.linspace(0.8, 1.6, 200)})
    rows = analyse(LIMIT_STATE, MEMBER, cases, method=method)
    error = rows.beta - member_betas(cases)
    assert set(zip(rows.method, rows.status, strict=True)) == {("line_sampling", "ok")}
    assert np.abs(error).max() < 0.003
    assert np.abs(np.diff(error)).max() < 1e-4


def test_more_lines_come_in_without_a_step():
    cases = pd.DataFrame({"k": np.linspace(0, 0.8, 120)})
    rows = analyse("3 - x1 - k*exp(0.6*x2)", STANDARD, cases, method="line_sampling", target_cov=0.004)
    nodes, weights = np.polynomial.hermite_e.hermegauss(150)
    pf = special.ndtr(np.outer(cases.k, np.exp(0.6 * nodes)) - 3) @ weights / weights.sum()
    error = rows.beta + special.ndtri(pf)
    assert rows.samples.nunique() > 1
    assert np.abs(error).max() < 0.003
    assert np.abs(np.diff(error)).max() < 5e-4


@pytest.mark.parametrize("seed", range(6))
def test_products_of_correlated_lognormals(seed):
    generator = np.random.default_rng(seed)
    covs, pearson, margin = generator.uniform(0.05, 0.5, 3), generator.uniform(-0.5, 0.8), generator.uniform(0.3, 9)
    variables = {
        name: {"distribution": "lognormal", "mean": 1, "cov": cov} for name, cov in zip("RAB", covs, strict=True)
    }
    logs = np.log1p(covs**2)
    variance = logs.sum() + 2 * np.log1p(pearson * covs[1] * covs[2])
    truth = (np.log(margin) - logs @ [1, -1, -1] / 2) / np.sqrt(variance)
    found = analyse(f"{margin}*R - A*B", variables, method="line_sampling", correlation=[["A", "B", pearson]])
    assert found.beta[0] == pytest.approx(truth, abs=1e-4)


def test_intervals_hold_the_truth_over_seeds():
    truth = -special.ndtri(over_normal(lambda x: special.ndtr(-4 - 0.1 * x**2)))
    rows = pd.concat(analyse("4 - x1 + 0.1*x2**2", STANDARD, method="line_sampling", seed=seed) for seed in range(20))
    assert ((rows.beta_lower < truth) & (truth < rows.beta_upper)).mean() >= 0.8


@pytest.mark.parametrize(
    ("limit_state", "status"),
    [
        ("(x1 - 3)*(x1 - 3.003) + 0*x2", "not_applicable"),
        ("x1*x2", "not_applicable"),
        ("x1*x1 - 2*x1 + 1.5 + 0*x2", "not_converged"),
        ("sqrt(x2 + 3.5) + 2 - x1", "undefined_samples"),
    ],
)
def test_lines_outside_their_assumptions_say_so(limit_state, status):
    assert analyse(limit_state, STANDARD, method="line_sampling").status[0] == status


def test_the_design_point_and_sensitivities_of_a_plane():
    variables = {"R": BENCHMARK["normal"](20, 3), "S": BENCHMARK["normal"](5, 4)}
    row = analyse("R - S", variables, sensitivities=True).iloc[0]
    found = row[["beta", "alpha_R", "x_R", "dbeta_dmean_R", "dbeta_dstd_S"]].to_numpy(float)
    np.testing.assert_allclose(found, [3, -0.6, 14.6, 0.2, -3 * 4 / 25], rtol=1e-4)


@pytest.mark.parametrize("second", [10, 10.5, 11, 12, 14, 20])
def test_sorm_near_a_corner_is_right_or_not_applicable(second):
    normal = BENCHMARK["normal"]
    variables = {"A": normal(10, 1.5), "B": normal(second, 1.5), "Q": normal(5, 1)}
    for kink, join in (("max", np.multiply), ("min", lambda a, b: a + b - a * b)):
        pf = over_normal(lambda q, join=join: join(*(special.ndtr((5 + q - mean) / 1.5) for mean in (10, second))))
        row = analyse(f"{kink}(A, B) - Q", variables, method="sorm").iloc[0]
        right = (row.beta, row.status) == (pytest.approx(-special.ndtri(pf), abs=0.035), "ok")
        assert right or (row.status == "not_applicable" and np.isnan(row.beta))
        assert right or (kink, second) != ("min", 20)  # there the kink is far away


@pytest.mark.parametrize("bend", [2.0, 2.3, 2.6, 2.9])
def test_sorm_on_a_table_or_a_truncation_is_right_or_not_applicable(bend):
    values, probabilities = [0, 1, bend, 6], [0, 0.9, 0.999, 1]
    table = {"distribution": "table", "table": {"values": values, "probabilities": probabilities}}
    cut = BENCHMARK["normal"](0, 1) | {"truncate_above": bend}
    for load, below in ((table, lambda x: np.interp(x, values, probabilities)), (cut, stats.truncnorm(-99, bend).cdf)):
        truth = -special.ndtri(over_normal(lambda u, below=below: 1 - below(3 + 0.4 * u)))
        row = analyse("R - S", {"R": BENCHMARK["normal"](3, 0.4), "S": load}, method="sorm").iloc[0]
        assert row.status == "not_applicable" or row.beta == pytest.approx(truth, abs=0.035)


def test_a_calibration_under_auto_has_smooth_curves_and_meets_its_target(workspace):
    cases = {"grid": {"Dn": 1, "Ln": [0.5, 2]}}
    code = {"size": "Rn", "factors": {"phi": 0.9}, "checks": "phi*Rn >= 1.2*Dn + 1.6*Ln"}
    workspace.set(cases=cases, codes={"current": code}, variables=MEMBER, limit_state=LIMIT_STATE, reliability={})
    results = workspace.calibrate(free={"phi": [0.5, 1.0]}, step=0.001, explore=["design_points"])
    nodes = results.table("curves")
    truth = member_betas(pd.DataFrame({"Rn": nodes["size"], "Dn": 1.0, "Ln": np.array([0.5, 2])[nodes["case"] - 1]}))
    assert len(nodes) >= 18  # a curve with noise starts with three nodes
    np.testing.assert_allclose(nodes["beta"], truth, atol=0.005)
    phi = results.table("factors")["optimum"].iloc[0]
    designed = pd.DataFrame({"Rn": np.array([2.0, 4.4]) / phi, "Dn": 1.0, "Ln": [0.5, 2]})
    assert member_betas(designed).mean() == pytest.approx(3, abs=0.02)
