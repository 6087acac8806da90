"""Censored values, counts and coefficients, against SciPy and the closed forms of regression."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from phigamma.records.fitting import by_likelihood
from phigamma.records.likelihood import allowed
from phigamma.records.parameters import Method, distribution
from phigamma.reliability.distributions.families import POSITIVE

LAWS = {
    "normal": stats.norm,
    "lognormal": stats.lognorm,
    "gumbel": stats.gumbel_r,
    "weibull": stats.weibull_min,
    "gamma": stats.gamma,
    "frechet": stats.invweibull,
    "gev": stats.genextreme,
}
STRESS = np.repeat([80.0, 100, 130, 170], 4)
LIVES = 2e6 * (100 / STRESS) ** 3.4 * np.random.default_rng(3).lognormal(0, 0.4, 16)
SN = {"S": STRESS, "N": LIVES}


@pytest.mark.parametrize("family", LAWS)
def test_censored_fits_are_scipys(family):
    values = np.sort(np.random.default_rng(0).gumbel(10, 2, 40).clip(max=13))
    data = stats.CensoredData.right_censored(values, values == 13)
    start = {"gev": {"loc": 10, "scale": 2}, "frechet": {"floc": 0, "scale": 10}}.get(family)
    theirs = LAWS[family].fit(
        data,
        *{"gev": [0.0], "frechet": [5.0]}.get(family, []),
        **(start or ({"floc": 0} if family in POSITIVE else {})),
    )
    ours = distribution(family, by_likelihood(values, Method(family, "likelihood"), values == 13))
    u = np.array([-2.0, 0, 2])
    assert ours.from_normal(u) == pytest.approx(LAWS[family].ppf(special.ndtr(u), *theirs), rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_a_gev_with_a_held_shape_covers_its_sample(seed):
    values = np.sort(np.random.default_rng(seed).gumbel(30, 4, 50))
    found = by_likelihood(values, Method("gev", "likelihood", shape=-0.2))
    best = optimize.minimize(lambda q: stats.genextreme.nnlf([0.2, *q], values), [30, 15], method="Nelder-Mead")
    assert found.location + 5 * found.scale > values[-1]
    assert [found.location, found.scale] == pytest.approx(best.x, rel=1e-3)


@pytest.mark.parametrize("count", [6, 5000])
def test_the_parameters_that_a_normal_sample_allows_are_students(count):
    values, method = np.sort(np.random.default_rng(count).normal(5, 2, count)), Method("normal", "likelihood")
    members, weights = allowed(values, None, method, by_likelihood(values, method), 0, 20_000, (0, 0))
    limit = values.mean() + stats.t.ppf(0.975, count - 1) * stats.sem(values)
    assert weights @ (members.location > limit) == pytest.approx(0.025, abs=0.004)


def test_run_outs(solve):
    lives = np.random.default_rng(1).lognormal(15.2, 1, 24).clip(max=5e6)
    table = {"N": lives, "result": np.where(lives == 5e6, "Run-out", "failure")}
    solve(table, {"distribution": "lognormal", "sample": {"column": "N"}}, 5e5, "X - c")
    assert 'Add `censored: result == "Run-out"`' in solve.said("censored")
    assert "equal the greatest" in solve.said("censored")
    mean, std = stats.norm.fit(stats.CensoredData.right_censored(np.log(lives), lives == 5e6))
    for condition in ('result == "run-out"', "N >= 5e6"):
        beta = solve(
            table, {"distribution": "lognormal", "sample": {"column": "N", "censored": condition}}, 5e5, "X - c"
        )
        assert beta == pytest.approx((mean - np.log(5e5)) / std, abs=1e-3)
        assert not solve.said("censored")
    sample = {"column": "N", "censored": "N >= 5e6"}
    assert "by likelihood" in solve.refusal(
        table, {"distribution": "lognormal", "sample": sample | {"fit": "moments"}}, 1
    )

    # The predictive probability, by quadrature over a grid of the two parameters.
    means, stds = np.meshgrid(np.linspace(13, 19, 300), np.geomspace(0.3, 6, 300))
    logs = stats.norm.logpdf(np.log(lives[lives < 5e6])[:, None, None], means, stds).sum(axis=0)
    weights = special.softmax(logs + (lives == 5e6).sum() * stats.norm.logsf(np.log(5e6), means, stds))
    beta = solve(table, {"distribution": "lognormal", "sample": sample | {"uncertainty": "predictive"}}, 1e5, "X - c")
    assert beta == pytest.approx(-special.ndtri((weights * stats.norm.cdf(np.log(1e5), means, stds)).sum()), abs=0.02)


def test_counts_are_repeated_rows(solve):
    table = {"v": [100, 200, 300, 400, 500], "count": [520, 310, 240, 0, 30]}
    solve(table, {"distribution": "normal", "sample": {"column": "v"}}, 700)
    assert "`count: count`" in solve.said("count")
    every = np.repeat(table["v"], table["count"])
    counted = {"distribution": "normal", "sample": {"column": "v", "count": "count"}}
    assert solve(table, counted, 700) == pytest.approx((700 - every.mean()) / every.std(ddof=1), abs=1e-5)
    assert (solve.fit["count"], len(solve.results.table("tests"))) == (1100, 4)
    assert "no whole number" in solve.refusal(table | {"count": [1, 2, 0.5, 1, 1]}, counted, 700)
    assert "the limit is" in solve.refusal(table | {"count": [1e12] * 5}, counted, 700)


def curve(predicted="1e6 * (100 / S)^m", starts=None, **keys):
    tests = {"measured": "N", "predicted": predicted, "coefficients": starts or {"m": 3}, **keys}
    return {"distribution": "lognormal", "nominal": predicted, "tests": tests}


@pytest.mark.parametrize(
    ("predicted", "starts"),
    [("1e6 * (100 / S)^m", {"m": 3}), ("C / S^m", {"C": 1, "m": 8}), ("exp(a - m * log(S))", {"a": 0, "m": 0})],
)
@pytest.mark.parametrize("uncertainty", ["ignored", "predictive"])
def test_a_curve_is_the_regression_of_logarithms(solve, predicted, starts, uncertainty):
    line, x, at = stats.linregress(np.log(STRESS), np.log(LIVES)), np.log(STRESS), np.log([50, 110])
    squares = np.square(np.log(LIVES) - line.intercept - line.slope * x).sum()
    cases = {"rows": [{"S": 50, "c": 4e6}, {"S": 110, "c": 3e5}], "columns": {"twice": "2 * m"}}
    solve(SN, curve(predicted, starts, uncertainty=uncertainty), 0, "X - c", cases=cases)
    found, margin = solve.results.table("reliability"), line.intercept + line.slope * at - np.log([4e6, 3e5])
    assert found["twice"][0] == pytest.approx(-2 * line.slope, rel=1e-5)
    if uncertainty == "ignored":
        assert list(found["beta"]) == pytest.approx(margin / np.sqrt(squares / 16), abs=1e-3)
    else:
        scale = np.sqrt(squares / 14 * (1 + 1 / 16 + (at - x.mean()) ** 2 / (16 * x.var())))
        assert list(found["beta"]) == pytest.approx(special.ndtri(stats.t.cdf(margin / scale, 14)), abs=0.02)
    interval = solve.results.model.entries[0].evidence.fits[0].record.coefficients.intervals["m"]
    assert interval == pytest.approx(-line.slope + stats.t.ppf([0.025, 0.975], 14) * line.stderr, rel=1e-3)


def test_a_curve_with_run_outs_for_each_detail_in_a_calibration(solve):
    stopped = LIVES.clip(max=3e6)

    def unlikeliness(q):
        z = (np.log(stopped) - q[0] - q[1] * np.log(100 / STRESS)) / q[2]
        return -np.where(stopped < 3e6, stats.norm.logpdf(z) - np.log(q[2]), stats.norm.logsf(z)).sum()

    a, m, scatter = optimize.minimize(unlikeliness, [14, 3, 0.5], method="Nelder-Mead", tol=1e-9).x
    table = pd.concat(
        [
            pd.DataFrame({"detail": "A", "S": STRESS, "N": stopped}),
            pd.DataFrame({"detail": "B", "S": STRESS**2 / 100, "N": stopped}),
        ]
    )
    solve(
        table,
        curve(censored="N >= 3e6", by="detail"),
        0,
        "X - c",
        cases={"grid": {"detail": ["B", "A"], "M": [1000], "c": [1e6]}},
        codes={
            "now": {"size": "Z", "columns": {"S": "M / Z"}, "factors": {"g": 2}, "checks": "1e6 * (100 / S)^m >= g * c"}
        },
        calibrations={"p": {"code": "now", "target": 3, "free": {"g": [0.5, 9]}, "explore": []}},
        last="report",
    )
    assert list(solve.results.table("designs")["m"]) == pytest.approx([m / 2, m], rel=1e-4)
    assert solve.results.factor("g", rounded=False) == pytest.approx(1e6 * np.exp(3 * scatter - a), rel=2e-3)
    assert "coefficients that were fitted" in (solve.results.folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("variable", "words"),
    [
        (curve(starts={"m": 3, "k": 1}), "'k' does not change"),
        (curve("a * b * S^-3", {"a": 1e6, "b": 1e6}), "cannot tell the coefficients"),
        (curve(starts={"m": "steep"}), "no starting value"),
        (curve("1e6 * (100 / S)^c", {"c": 3}), "both a column and a fitted coefficient"),
        (curve(measured="N * m"), "cannot depend on the coefficient"),
    ],
)
def test_bad_coefficients(solve, variable, words):
    assert words in solve.refusal(SN, variable, 1, "X - c")
