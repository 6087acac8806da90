"""Functions that round or are noisy, against the same model typed as a formula, whose slopes are exact."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phigamma import analyse, analyse_system

VARIABLES = {
    "fy": {"distribution": "lognormal", "mean": 400, "cov": 0.08},
    "A": {"distribution": "normal", "mean": "An", "cov": 0.05},
    "S": {"distribution": "gumbel", "mean": 50, "cov": 0.15},
}
CASES = pd.DataFrame({"An": [200.0, 250.0, 300.0]})
FORMULA = "fy * A / 1000 - S"
SAID = "moves in steps or is noisy"


def in_steps(value, step):
    return np.round(value / step) * step


def noise(*values):
    """Between -1 and 1, and the same for the same values, as the residue of an iteration is."""
    return np.sin(1e7 * sum(values))


def solved(limit_state, method="form", cases=CASES, **keys):
    return analyse(limit_state, VARIABLES, cases, method=method, **keys)


@settings(max_examples=25)
@given(digits=st.floats(-5, 0.5), kind=st.sampled_from(["value", "argument", "noise"]))
def test_form_finds_the_beta_beneath_rounding_and_noise_of_any_size(digits, kind):
    size = 10**digits
    function = {
        "value": lambda fy, A, S: in_steps(fy * A / 1000, size) - S,
        "argument": lambda fy, A, S: in_steps(fy, 4 * size) * A / 1000 - S,
        "noise": lambda fy, A, S: fy * A / 1000 + size / 2 * noise(fy, A) - S,
    }[kind]
    found = solved(function)
    assert list(found["beta"]) == pytest.approx(list(solved(FORMULA)["beta"]), abs=0.003 + 0.02 * size)
    assert size < 0.01 or all(SAID in note for note in found["note"])
    assert size > 0.1 or set(found["status"]) == {"ok"}
    assert size < 2 or set(found["status"]) == {"imprecise"}


@pytest.mark.parametrize("method", ["form", "sorm", "fosm", "auto", "importance", "subset"])
def test_every_method_notices(method):
    found, exact = (
        solved(each, method, CASES[:1]).iloc[0] for each in (lambda fy, A, S: np.round(fy * A / 1000, 1) - S, FORMULA)
    )
    if (method, found["status"]) != ("importance", "not_converged"):  # which needs a design point to begin
        assert found["beta"] == pytest.approx(exact["beta"], abs=0.03)
    assert SAID in found["note"]


def test_systems_correlation_and_sensitivities_follow_the_trend():
    def results(part):
        system = analyse_system({"one": part, "other": "110 - S"}, VARIABLES, CASES, method="form")
        alone = solved(part, correlation=[["fy", "A", 0.5]], sensitivities=True)
        return [*system["beta"], *alone["beta"], *(100 * alone["dbeta_dmean_fy"])]

    assert results(lambda fy, A, S: np.round(fy * A / 1000, 2) - S) == pytest.approx(results(FORMULA), abs=0.03)


def test_steps_as_wide_as_the_scatter_are_never_ok():
    assert "ok" not in set(solved(lambda fy, A, S: in_steps(fy * A / 1000, 25) - S)["status"])


def test_a_case_gives_the_same_alone_as_in_a_batch():
    def function(fy, A, S):
        return np.round(fy * A / 1000, 1) - S

    assert solved(function, cases=CASES[1:2])["beta"].item() == solved(function)["beta"][1]


@pytest.mark.parametrize(
    "function",
    [
        lambda fy, A, S: np.clip(fy, 380, 420) * A / 1000 - S,
        lambda fy, A, S: np.minimum(fy * A / 1000, 70) - S,
        lambda fy, A, S: np.interp(fy, grid := np.linspace(0, 900, 5000), grid**1.1) * A / 1800 - S,
        lambda fy, A, S: (fy + 5 * np.sin(fy / 10)) * A / 1000 - S,
        lambda fy, A, S: 0 * fy + 0.4 * A - S,
    ],
)
def test_caps_kinks_tables_and_waves_are_not_taken_for_rounding(function):
    assert not any(SAID in note for note in solved(function)["note"])


def test_a_study_is_warned_and_calibrates_as_without_the_rounding(workspace):
    exact = workspace.calibrate().table("factors")["optimum"]
    workspace.write("model.py", "import numpy\ndef capacity(r):\n    return numpy.round(r, 2)\n")
    results = workspace.set(functions={"capacity": "model.py"}, limit_state="capacity(R) - D - L").calibrate()
    assert list(results.table("factors")["optimum"]) == pytest.approx(list(exact), abs=0.005)
    assert [notice.kind for notice in results.notices() if notice.is_warning] == ["rough_function"]
