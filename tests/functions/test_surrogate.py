"""Kriging in place of a costly function, against the same model typed as a formula."""

import numpy as np
import pytest

from phigamma.user_code.call_store import CallStore

MODEL = """
import math
from pathlib import Path

def capacity(area, fy, E, slenderness, bow, shape):
    with Path(__file__).with_name("log.txt").open("a") as log:
        print(area, fy, E, slenderness, bow, shape, file=log)
    euler = math.pi**2 * E / (slenderness * shape) ** 2
    middle = (fy + (1 + bow) * euler) / 2
    return area * (middle - math.sqrt(middle**2 - fy * euler))
"""
PERRY = {"euler": "pi^2 * E / (s * K)^2", "middle": "(fy + (1 + bow) * euler) / 2"}


def lognormal(mean, cov):
    return {"distribution": "lognormal", "mean": mean, "cov": cov}


@pytest.fixture
def columns(workspace):
    """Steel columns, whose strength follows Perry's formula."""
    workspace.write("model.py", MODEL)
    return workspace.set(
        cases={"grid": {"Dn": [100], "Ln": [100, 300], "s": [60, 110]}},
        codes={
            "current": {
                "size": "An",
                "factors": {"phi": 0.85, "gamma_L": 1.6},
                "checks": "phi * An * 355 / (1 + (s / 85)^2.7)^0.74 >= 1.2 * Dn + gamma_L * Ln",
            }
        },
        variables={
            "A": lognormal("An", 0.03),
            "fy": lognormal(400, 0.08),
            "E": lognormal(205000, 0.05),
            "bow": lognormal("0.002 * s", 0.45),
            "K": lognormal(1, 0.05),
            "D": {"distribution": "normal", "nominal": "Dn", "bias": 1.05, "cov": 0.1},
            "L": {"distribution": "gumbel", "nominal": "Ln", "bias": 1.0, "cov": 0.25},
        },
        reliability=None,
    )


def costly(workspace, **surrogate):
    functions = {"capacity": {"file": "model.py", "surrogate": surrogate or True}}
    return workspace.set(define=None, functions=functions, limit_state="capacity(A, fy, E, s, bow, K) - D - L")


def logged(workspace):
    return (workspace.root / "log.txt").read_text().splitlines()


def test_a_surrogate_calibrates_as_the_formula_does_and_repeats_no_call(columns):
    columns.set(define=PERRY, limit_state="A * (middle - sqrt(middle^2 - fy * euler)) - D - L")
    direct = columns.calibrate(free={"phi": [0.5, 1.0]})
    factor, betas = direct.table("factors")["optimum"][0], list(direct.table("calibrated")["beta"])

    results = costly(columns).calibrate(free={"phi": [0.5, 1.0]})
    assert results.table("factors")["optimum"][0] == pytest.approx(factor, abs=0.005)
    assert list(results.table("calibrated")["beta"]) == pytest.approx(betas, abs=0.02)
    assert set(results.table("reliability")["status"]) == {"ok"}
    assert "true calls stands in for capacity()" in results.table("reliability")["note"][0]
    assert len(logged(columns)) < 400

    columns.calibrate(free={"phi": [0.5, 1.0]}, target=3.1)
    assert len(set(logged(columns))) == len(logged(columns))


def test_a_spent_budget_shows_in_the_status(columns):
    table = costly(columns, most_calls=30, tolerance=0.0005).run("reliability").table("reliability")
    assert set(table["status"]) == {"imprecise"}
    assert len(logged(columns)) <= 30


def test_sizing_by_a_costly_function_is_refused(columns):
    code = {
        "size": "An",
        "factors": {"phi": 1, "gamma_L": 1},
        "checks": "phi * capacity(An, 355, 2e5, s, 0.1, 1) >= gamma_L * Ln",
    }
    assert (
        "passes the size to the costly function capacity()" in costly(columns).set(codes={"current": code}).problems()
    )


def test_a_line_that_a_killed_job_left_unfinished_loses_no_other(tmp_path):
    path = tmp_path / "calls.jsonl"
    path.write_text("\n[1.0, 2.0]\n[3.0, 4")
    CallStore(path).value(np.array([5.0]), lambda _: 6.0)
    assert CallStore(path).known() == {(1.0,): 2.0, (5.0,): 6.0}
