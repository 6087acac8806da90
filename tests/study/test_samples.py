"""Statistics from a database of tests or a plain sample, and what the size of the sample does."""

import numpy as np
import pytest
from scipy import special, stats

from phigamma import analyse
from phigamma.cli import main
from phigamma.records.fitted import Fit, method_of
from phigamma.reliability.distributions.student import Scores
from phigamma.schema import samples

SIX = np.array([1.04, 1.18, 0.93, 1.12, 0.99, 1.21])
LOGS = np.log(SIX)
T_SCALE = LOGS.std(ddof=1) * np.sqrt(1 + 1 / 6)
PREDICTIVE_GAMMA = np.exp(-LOGS.mean() - T_SCALE * stats.t.ppf(special.ndtr(-3.04), 5))


def annex_d(workspace, ratios=SIX, variable=None, **keys):
    workspace.write("six.csv", "ratio\n" + "".join(f"{ratio}\n" for ratio in ratios))
    tests = {"file": "six.csv", "measured": "ratio", "predicted": 1, **keys}
    return workspace.set(
        cases={"rows": [{"Ed": 1}]},
        codes={"current": {"size": "rt", "factors": {"gamma_M": 1.25}, "checks": "rt / gamma_M >= Ed"}},
        variables={
            "R": {"distribution": "lognormal", "nominal": "rt", **(variable(tests) if variable else {"tests": tests})}
        },
        limit_state="R - Ed",
        calibrations={"p": {"code": "current", "target": 3.04, "free": {"gamma_M": [0.8, 3]}, "explore": []}},
    )


def test_the_default_sets_the_predictive_answer_beside_its_own(workspace):
    results = annex_d(workspace).run("report")
    other = results.table("alternatives").set_index("calibration").loc["p"]
    beta = -special.ndtri(stats.t.cdf((-np.log(other["optimum_stated"]) - LOGS.mean()) / T_SCALE, 5))
    assert [other["optimum_stated"], other["optimum"], other["beta"]] == pytest.approx(
        [1.271, PREDICTIVE_GAMMA, beta], abs=0.002
    )
    assert any(notice.kind == "sample_size" for notice in results.notices())
    assert f"{PREDICTIVE_GAMMA:.3f} in place of 1.271" in (results.folder / "report.html").read_text(encoding="utf-8")


def test_predictive_is_log_student_also_as_a_component(workspace):
    as_component = lambda tests: {"components": {"model": {"tests": tests}, "size": {"bias": 1.1, "cov": 0}}}  # noqa: E731
    results = annex_d(workspace, variable=as_component, uncertainty="predictive").run()
    assert results.table("factors")["optimum"][0] == pytest.approx(PREDICTIVE_GAMMA / 1.1, abs=0.002)
    assert not any(notice.kind == "sample_size" for notice in results.notices())


def test_one_test_is_enough_with_a_known_cov(workspace):
    results = annex_d(workspace, [1.2], known_cov=0.1, uncertainty="predictive").run()
    gamma = np.exp(3.04 * np.sqrt(2 * np.log1p(0.01))) / 1.2
    assert results.table("factors")["optimum"][0] == pytest.approx(gamma, abs=0.002)
    assert "A fit needs 3" in annex_d(workspace, [1.2, 1.1]).problems()


def test_the_standards_procedures_by_hand(workspace):
    found = annex_d(workspace).run("fits").table("procedures").set_index("procedure")["value"]
    assert found["EN 1990 D7"] == pytest.approx(np.exp(6.36 * LOGS.std(ddof=1) - LOGS.mean()))
    variance = 0.10**2 + 0.05**2 + (7 / 6) * 5 / 3 * SIX.var(ddof=1) / SIX.mean() ** 2 + 0.21**2
    for kind, beta in (("members", 2.5), ("connections", 3.5)):
        assert found[f"AISI S100 K2, {kind}"] == pytest.approx(
            1.52 * 1.1 * SIX.mean() * np.exp(-beta * np.sqrt(variance))
        )
    spread = LOGS.std(ddof=1)
    assert found["EN 1990 D8"] == pytest.approx(np.exp(6.36 * spread + spread**2 / 2) / SIX.mean())


@pytest.mark.parametrize("dof", [3, 8])
def test_student_variables(dof):
    variables = {"X": {"distribution": "student", "mean": 10, "std": 1, "dof": dof}}
    pf = stats.t.cdf(-4 / np.sqrt(1 - 2 / dof), dof)
    assert analyse("X - 6", variables, method="form").pf[0] == pytest.approx(pf, rel=1e-5)


@pytest.mark.parametrize("count", [6, 20])
def test_intervals_cover_and_predictive_designs_fail_as_often_as_they_say(count):
    data, generator, trials = samples.Tests(file="t.csv"), np.random.default_rng(count), 600
    method, truth, covered, failing = method_of(data, "lognormal"), np.exp(-3.04 * 0.1), 0, []
    for trial in range(trials):
        fit = Fit.of(np.sort(generator.lognormal(0, 0.1, count)), data, method, (count, trial))
        spread = np.sqrt(np.log1p(fit.covs**2))
        median = fit.means * np.exp(-(spread**2) / 2)
        low, high = np.percentile((median * np.exp(-3.04 * spread))[1:], [2.5, 97.5], method="hazen")
        covered += low <= truth <= high
        failing.append(
            special.ndtr((np.log(median[0]) + spread[0] * Scores(fit.scores).from_normal(np.array(-1.5))) / 0.1)
        )
    assert 0.93 <= covered / trials <= 0.97
    assert -special.ndtri(np.mean(failing)) == pytest.approx(1.5, abs=0.06)


@pytest.mark.parametrize(
    ("family", "scipy_family", "held"),
    [("gumbel", stats.gumbel_r, {}), ("weibull", stats.weibull_min, {"floc": 0}), ("gamma", stats.gamma, {"floc": 0})],
)
def test_annual_maxima_by_likelihood_over_fifty_years(workspace, family, scipy_family, held):
    speeds = np.random.default_rng(1).gumbel(90, 9, 30).round(1)
    workspace.write("wind.csv", "speed [km/h]\n" + "".join(f"{speed}\n" for speed in speeds))
    sample = {"file": "wind.csv", "column": "speed", "fit": "likelihood"}
    results = workspace.set(
        cases={"rows": [{"limit": "40 m/s"}]},
        codes=None,
        calibrations=None,
        variables={"W": {"distribution": family, "period": 1, "sample": sample}},
        limit_state="limit - W",
        reliability={"method": "form", "reference_period": 50},
    ).run("report" if family == "gumbel" else "reliability")
    survival = scipy_family.cdf(144, *scipy_family.fit(speeds, **held)) ** 50
    assert results.table("reliability")["beta"][0] == pytest.approx(special.ndtri(survival), rel=0.001)
    if family == "gumbel":
        normal = results.table("alternatives").set_index("alternative").loc["normal", "beta"]
        assert normal == pytest.approx(special.ndtri(stats.norm.cdf(144, *stats.norm.fit(speeds)) ** 50), abs=0.003)


@pytest.fixture
def slabs(workspace):
    """Ratios that fall with depth, and one slip of the pen in row 12."""
    depth = np.linspace(100, 400, 31)
    ratio = (1.3 - depth / 1500) * np.random.default_rng(0).lognormal(0, 0.02, 31)
    ratio[10] *= 3
    rows = "".join(f"{d},30,{r * 30 * d / 1000}\n" for d, r in zip(depth, ratio, strict=True))
    workspace.write("slabs.csv", f"d [mm],fc [MPa],V [kN/mm]\n{rows}")
    return ratio


def test_a_formula_is_questioned(workspace, slabs):
    tests = {"file": "slabs.csv", "measured": "V", "predicted": "fc * d", "compare": {"half": "fc * d / 2"}}
    results = workspace.set(
        cases={"grid": {"d": ["200 mm", "600 mm"]}},
        codes=None,
        calibrations=None,
        variables={"M": {"distribution": "lognormal", "nominal": 1, "tests": tests}},
        limit_state="M - 0.5",
    ).run("report")
    assert results.table("fits")["bias"][0] == pytest.approx(slabs.mean())
    page = (results.folder / "report.html").read_text(encoding="utf-8")
    for said in ("falls with", "are kept: 12 (", "leaves out 1 case", f"{2 * slabs.mean():.3f}"):
        assert said in page


def test_fit_prints_the_statistics_and_writes_a_sound_study(workspace, slabs, tmp_path, capsys):
    command = ["fit", "slabs.csv", "-d", str(workspace.root), "--measured", "V", "--predicted", "k * d"]
    command += ["--columns", "k = fc", "--where", "d >= 250 mm", "--write", str(tmp_path / "next")]
    assert main(command) == 0
    assert f"bias {slabs[15:].mean():.4f}" in capsys.readouterr().out
    assert main(["check", "-d", str(tmp_path / "next"), "slabs"]) == 0
    assert main(command) == 1
    assert "already there" in capsys.readouterr().err


def test_magnitudes_under_a_negative_nominal_are_refused(workspace):
    workspace.write("suction.csv", "p\n1.0\n1.3\n0.8\n1.1\n")
    variables = {"W": {"distribution": "gumbel", "nominal": -1.5, "sample": {"file": "suction.csv", "column": "p"}}}
    assert "opposite signs" in workspace.set(variables=variables, limit_state="Rn + W").problems()


def test_a_sample_and_tests_of_ratios_are_one_statistic(workspace):
    workspace.write("six.csv", "ratio\n" + "".join(f"{ratio}\n" for ratio in SIX))
    found = []
    for data in ({"sample": {"column": "ratio"}}, {"tests": {"measured": "ratio", "predicted": 1}}):
        keys = {key: {"file": "six.csv", **each} for key, each in data.items()}
        variables = {"F": {"from": "eurocode-2021/strength_concrete", **keys}}
        results = workspace.set(variables=variables, limit_state="F - 0.7", calibrations=None).run()
        found.append((results.table("reliability")["beta"][0], list(results.table("alternatives")["beta"])))
    spread = np.sqrt(np.log1p(SIX.var(ddof=1) / SIX.mean() ** 2))
    assert found[0][0] == pytest.approx(np.log(SIX.mean() / 0.7) / spread - spread / 2, abs=1e-4)
    assert found[0] == found[1]


@pytest.mark.parametrize(
    "keys", [{"predicted": "1 + sin(theta)"}, {"predicted": "2 + cos(2 * theta)"}, {"where": "sin(theta) < 2"}]
)
def test_degrees_are_questioned_in_the_formulas_of_a_file(workspace, keys):
    workspace.write("welds.csv", "theta,P\n0,1.1\n45,1.9\n90,2.1\n")
    tests = {"file": "welds.csv", "measured": "P", "predicted": 1, **keys}
    for units, warned in (({}, True), ({"theta": "deg"}, False)):
        variables = {"R": {"distribution": "lognormal", "tests": tests | {"units": units}}}
        results = workspace.set(variables=variables, limit_state="R - 0.1", calibrations=None).run("fits")
        assert any(notice.kind == "angle" for notice in results.notices()) == warned


def test_the_standards_count_a_second_tested_component_and_a_known_cov(workspace):
    def found(other):
        both = lambda tests: {"components": {"model": {"tests": tests}, "other": other(tests)}}  # noqa: E731
        rows = annex_d(workspace, variable=both, known_cov=0.2).run("fits").table("procedures")
        return rows[rows["component"] == "model"].set_index("procedure")["value"]

    tested = found(lambda tests: {"tests": tests})
    assert list(tested) == pytest.approx(list(found(lambda _: {"bias": float(SIX.mean()), "cov": 0.2})))
    variance = 0.2**2 + (7 / 6) * 5 / 3 * 0.2**2 + 0.21**2
    assert tested["AISI S100 K2, members"] == pytest.approx(1.52 * SIX.mean() ** 2 * np.exp(-2.5 * np.sqrt(variance)))


def test_each_row_without_a_value_is_named(workspace):
    workspace.write("t.csv", "measured,d\n1,1\n2,0\n3,2\n4,0\n")
    variables = {"R": {"distribution": "lognormal", "tests": {"file": "t.csv", "predicted": "1 / d"}}}
    said = workspace.set(variables=variables, limit_state="R - 0.1").problems()
    assert "line 3: The formula has no finite value" in said
    assert "line 5" in said
