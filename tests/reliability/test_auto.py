"""The default method on the benchmark's hard problems, and on large batches."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special

from phigamma import analyse

BENCHMARK = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "problems.py"))
STANDARD = BENCHMARK["normals"](2)
# These take seconds each, and are left to benchmarks/accuracy.py.
SLOW = ("sum of 30", "in 50", "among 40", "of 12", "sphere")
PROBLEMS = [
    problem
    for family in BENCHMARK["FAMILIES"].values()
    for problem in family()
    if not any(word in problem.name for word in SLOW)
]


@pytest.mark.parametrize("problem", PROBLEMS, ids=lambda problem: problem.name)
def test_auto_is_right_on_hard_problems(problem):
    row = analyse(problem.limit_state, problem.variables, correlation=problem.correlation).iloc[0]
    assert (row.beta, row.status) == (pytest.approx(problem.beta, abs=0.02), "ok")


@pytest.mark.parametrize(
    ("limit_state", "method"),
    [
        ("3 - x1 + 0.3*x2**2", "line_sampling"),
        ("3 - max(x1, x2)", "line_sampling"),
        ("where(x1 > 3, -1, 9 - x2)", "line_sampling"),
        ("where(abs(x1 - 2) < 1e-4, -1, 5 - x2)", "importance"),
    ],
)
def test_only_a_strange_case_is_sampled_at_random(limit_state, method):
    assert analyse(limit_state, STANDARD).method[0] == method


def test_the_tolerance_changes_the_note_and_never_beta():
    close, far = (analyse("3 - x1 + 0.01*x2**2", STANDARD, tolerance=each).iloc[0] for each in (0.02, 0.0))
    assert close.beta == far.beta == pytest.approx(3.01, abs=0.001)
    assert "within the tolerance" in close.note
    assert "differs" in far.note


def test_a_limit_state_that_is_positive_by_cancellation_cannot_fail():
    row = analyse("x1*x1 - 2*x1 + 1.5", STANDARD).iloc[0]
    assert (row.pf, row.status) == (0, "cannot_fail")


def test_too_few_samples_are_not_called_ok():
    assert analyse("4 - x1 + 30*abs(x2)", STANDARD, max_samples=300).status[0] != "ok"


def test_one_odd_case_in_a_large_batch_is_found():
    # A second region lies behind the origin, where neither FORM nor SORM looks.
    cases = pd.DataFrame({"b": np.linspace(3, 3.5, 1200), "k": np.where(np.arange(1200) == 617, 1.0, 0.0)})
    rows = analyse("b - x1 - k*exp(-9*(x2 + 3))", STANDARD, cases)
    odd = BENCHMARK["over_normal"](lambda x: special.ndtr(np.exp(-9 * (x + 3)) - cases.b[617]))
    np.testing.assert_allclose(rows.beta, cases.b.mask(cases.k > 0, -special.ndtri(odd)), atol=0.02)
    assert (rows.samples > 0).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_case_has_the_same_bytes_in_any_batch(seed):
    generator = np.random.default_rng(seed)
    resistance, live, wind = (
        generator.choice(families).item()
        for families in (["normal", "lognormal", "weibull"], ["gumbel", "gamma"], ["frechet", "lognormal"])
    )
    variables = {
        "R": {"distribution": resistance, "mean": "r", "cov": 0.12},
        "L": {"distribution": live, "mean": "l", "cov": 0.3},
        "W": {"distribution": wind, "mean": "w", "cov": 0.4},
    }
    cases = pd.DataFrame({"l": generator.uniform(0.5, 2, 70), "w": np.where(np.arange(70) % 9, 0.2, 0.0)})
    cases["r"] = (cases.l + cases.w) * generator.uniform(0.9, 3, 70)
    settings = {"correlation": [["R", "L", 0.2]] if seed else None}
    whole = analyse("R - L - W", variables, cases, **settings)
    for rows in ([0], [1], [5, 9, 68], generator.permutation(70)[:30]):
        part = analyse("R - L - W", variables, cases.iloc[rows], **settings)
        pd.testing.assert_frame_equal(part, whole.iloc[rows], check_exact=True)
