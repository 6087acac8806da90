"""Fits held against their own data, and unknown parameters that a life and a system share."""

import numpy as np
import pytest
from scipy import special, stats

from phigamma.records.checks.tails import misses
from phigamma.records.fitted import Fit, method_of
from phigamma.records.record import Record
from phigamma.schema.samples import Sample

BOARDS = 55 * np.random.default_rng(4).weibull(4.5, 1500)
TEN = np.array([9.1, 11.3, 10.2, 8.4, 10.9, 9.7, 12.0, 10.1, 9.4, 8.9])


def sample(distribution, **keys):
    return {"distribution": distribution, "sample": {"column": "v", **keys}}


def test_a_missed_tail_is_not_blamed_on_the_sample(solve):
    solve({"v": BOARDS}, sample("lognormal"), 16, "X - c", last="calibration")
    said = solve.said("misfit")
    assert f"lower tail of data.csv: {(BOARDS <= 16).sum()} of 1,500 values" in said
    assert "`fit: lower_tail`" in said
    assert "upper" not in said
    assert not solve.said("sample_size") + solve.said("outliers")
    solve({"v": BOARDS}, sample("weibull"), 16, "X - c", last="calibration")
    assert not solve.said("misfit")


@pytest.mark.parametrize(("count", "decimals"), [(30, 3), (2000, 3), (2000, 0)])
def test_the_right_family_is_seldom_said_to_miss(count, decimals):
    data, generator = Sample(file="t", column="v"), np.random.default_rng(count)
    draws = (np.sort(generator.gumbel(10, 2, count).round(decimals)) for _ in range(100))
    fits = [Fit.estimated(values, data, method_of(data, "gumbel"), (0, 0), Record()) for values in draws]
    assert sum(misses(fit, side) for fit in fits for side in (-1, 1)) <= 6


def test_no_fit_is_used_that_excludes_a_recorded_value(solve):
    values = np.append(np.random.default_rng(0).normal(26, 1, 22), [14, 15, 30.6])
    assert "no probability to the recorded value 30.6" in solve.refusal({"v": values}, sample("gev"), 29)
    for other in ("uniform", "exponential"):
        assert "no probability" in solve.refusal({"v": values}, sample(other), 29)
    scenarios = {"other": {"variables": {"X": {"distribution": "gev"}}}}
    assert "no probability" in solve.refusal({"v": values}, sample("normal"), 29, scenarios=scenarios)


def test_an_estimated_end_is_no_proof(solve):
    assert solve({"v": TEN}, sample("gev") | {"shape": -0.3}, 15, last="calibration") == np.inf
    assert "That end is an estimate" in solve.said("misfit")


def test_d7_takes_no_unknown_cov_below_a_tenth(solve):
    ratios = TEN / 30 + 0.8
    solve({"v": ratios}, {"distribution": "lognormal", "tests": {"measured": "v", "predicted": 1}}, 0.5, "X - c")
    row = solve.results.table("procedures").set_index("procedure").loc["EN 1990 D7"]
    assert row["value"] == pytest.approx(np.exp(4.51 * np.sqrt(np.log(1.01)) - np.log(ratios).mean()))
    assert "unverified" in row["basis"]


def mean_over_parameters(values, function):
    """Of a function of the mean and the deviation of the normal population that gave these values."""
    count, u = len(values), np.linspace(-7, 7, 141)
    std = values.std(ddof=1) * np.sqrt((count - 1) / stats.chi2.ppf(special.ndtr(u), count - 1))[:, None]
    weights = special.softmax(-(u**2) / 2)
    return weights @ function(values.mean() + std * u / np.sqrt(count), std) @ weights


@pytest.mark.parametrize(
    ("keys", "survival"),
    [
        ({"period": 1}, lambda below: below**50),
        ({"maximum_of": 100}, lambda below: below**100),
        ({"interval": "1 day", "occurrence": 0.5}, lambda below: (0.5 + 0.5 * below) ** (50 * 365.25)),
        ({"rate": 365, "duration": "1 h"}, lambda below: np.exp(-50 * 365 * (1 - below))),
    ],
)
def test_a_life_draws_its_unknown_parameters_once(solve, keys, survival):
    beta = solve({"v": TEN}, sample("normal", uncertainty="predictive") | keys, 20, years=50)
    expected = mean_over_parameters(TEN, lambda mean, std: survival(special.ndtr((20 - mean) / std)))
    assert beta == pytest.approx(special.ndtri(expected), abs=0.01)


def test_so_does_the_life_of_a_product_and_of_low_values(solve):
    expected = mean_over_parameters(np.log(TEN), lambda mean, std: special.ndtr((np.log(19) - mean) / std) ** 50)
    tests = {"file": "data.csv", "measured": "v", "predicted": 1, "uncertainty": "predictive"}
    product = {
        "distribution": "lognormal",
        "period": 1,
        "components": {"a": {"tests": tests}, "b": {"bias": 2, "cov": 0}},
    }
    assert solve({"v": TEN}, product, 38, years=50) == pytest.approx(special.ndtri(expected), abs=0.04)
    low = sample("lognormal", uncertainty="predictive") | {"period": 1, "extreme": "lowest"}
    assert solve({"v": 1 / TEN}, low, 1 / 19, "X - c", years=50) == pytest.approx(special.ndtri(expected), abs=0.01)


@pytest.mark.parametrize("method", ["form", "auto"])
@pytest.mark.parametrize(("kind", "members", "level"), [("parallel", 3, 8.3), ("series", 20, 6.0)])
def test_the_members_of_a_system_share_the_unknown_parameters(solve, method, kind, members, level):
    solve(
        {"v": TEN},
        sample("lognormal", uncertainty="predictive"),
        0,
        "X - c",
        cases={"grid": {"member": list(range(members)), "c": [level]}},
        systems={"all": {"kind": kind, "across": []}},
        reliability={"method": method},
        last="systems",
    )

    def fails(mean, std):
        one = special.ndtr((np.log(level) - mean) / std)
        return one**members if kind == "parallel" else 1 - (1 - one) ** members

    expected = -special.ndtri(mean_over_parameters(np.log(TEN), fails))
    assert solve.results.table("systems")["beta"][0] == pytest.approx(expected, abs=0.05)
