"""Accuracy of the methods against known answers: the figures of docs/methods.md and docs/loads-in-time.md.

Usage: python benchmarks/accuracy.py [PROBLEMS.json]

The optional file is a list of objects with name, limit_state, variables, an optional correlation, and `pf`,
`beta_form` or both. With it, only those problems are run.
"""

import json
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from problems import FAMILIES, Known, normals, over_normal
from scipy import special

from phigamma import analyse
from phigamma.expressions.parser import parse
from phigamma.expressions.program import evaluate

WRONG = 0.05


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def errors(problems: list[Known], method: str) -> pd.DataFrame:
    rows = []
    for problem in problems:
        start = time.process_time()
        found = analyse(problem.limit_state, problem.variables, method=method, correlation=problem.correlation).iloc[0]
        rows.append((abs(found.beta - problem.beta), found.status == "ok", time.process_time() - start))
    return pd.DataFrame(rows, columns=["error", "ok", "seconds"])


def hard_problems(families: dict[str, list[Known]]) -> None:
    header("Problems", "Count", "auto: largest error", "auto: not ok", "Median s", "Longest s", "form: wrong, yet ok")
    for name, problems in families.items():
        auto, form = errors(problems, "auto"), errors(problems, "form")
        times = (f"{seconds:.2f}" for seconds in (auto.seconds.median(), auto.seconds.max()))
        misled = ((form.error > WRONG) & form.ok).sum()
        row(name, len(problems), f"{auto.error.max(skipna=False):.3f}", (~auto.ok).sum(), *times, misled)


def _hidden(problem: Known) -> Callable[..., Any]:
    expression = parse(problem.limit_state)
    return lambda **values: evaluate(expression, values) + 0 * values[min(values)]


def hidden_in_functions(problems: list[Known]) -> None:
    """Those with up to 20 variables, given as Python functions."""
    header("Hidden in functions", "Within 0.015", "Of those, imprecise", "Missed")
    few = [problem for problem in problems if len(problem.variables) <= 20]
    found = pd.concat(analyse(_hidden(each), each.variables, correlation=each.correlation) for each in few)
    right = np.abs(found.beta.to_numpy() - [problem.beta for problem in few]) <= 0.015
    missed = ", ".join(problem.name for problem, good in zip(few, right, strict=True) if not good)
    row(len(few), right.sum(), (right & (found.status != "ok")).sum(), missed)


def coverage(runs: int = 200) -> None:
    """On a curved surface, so that no method is exact."""
    header("Method", "Beta", "Target COV", "95 % intervals that hold the truth", "Scatter of pf", "Mean error in beta")
    for method, distance, target in (
        ("monte_carlo", 2, 0.02),
        ("importance", 4, 0.02),
        ("subset", 3, 0.05),
        ("line_sampling", 4, 0.02),
        ("auto", 4, 0.02),
    ):
        truth = -special.ndtri(over_normal(lambda x, distance=distance: special.ndtr(-distance - 0.1 * x**2)))
        solve = partial(analyse, f"{distance} - x1 + 0.1*x2**2", normals(2), method=method, target_cov=target)
        found = pd.concat(solve(seed=seed) for seed in range(runs))
        held = ((found.beta_lower <= truth) & (truth <= found.beta_upper)).mean()
        scatter, bias = found.pf.std() / found.pf.mean(), found.beta.mean() - truth
        row(method, f"{truth:.2f}", f"{target:.0%}", f"{held:.1%} of {runs}", f"{scatter:.1%}", f"{bias:+.4f}")


def combination_models() -> None:
    """Scenario sampling is the reference: it has sampling error only."""
    variables = {
        "R": {"distribution": "lognormal", "mean": "r", "cov": 0.13},
        "D": {"distribution": "normal", "mean": 1.05, "cov": 0.1},
        "L": {"distribution": "gamma", "mean": 0.3, "cov": 0.6, "rate": 0.125},
        "E": {"distribution": "gamma", "mean": 0.2, "cov": 0.7, "rate": 1, "duration": "1 week"},
        "W": {"distribution": "gumbel", "mean": 0.78, "cov": 0.37, "period": 50, "rate": 20, "duration": "4 h"},
        "S": {"distribution": "lognormal", "mean": 0.2, "cov": 0.73, "interval": 0.25, "occurrence": 0.25},
    }
    mixes = {
        "All four alike": (5, 1, 1, 1, 1),
        "Both live loads": (4.5, 2, 1, 0, 0),
        "Live load and wind": (5, 2, 1, 1, 0),
        "Wind leads": (4, 0.2, 0.2, 1.2, 0.2),
        "Snow leads": (5, 0.2, 0, 0.3, 1.5),
        "Resistance dominates": (2, 0.1, 0.1, 0.1, 0.1),
    }
    cases, models = pd.DataFrame(mixes, index=list("rlews")).T, ("scenario", "turkstra", "ferry_borges", "wen")
    limit_state = "R - D - l*L - e*E - w*W - s*S"
    betas = [analyse(limit_state, variables, cases, combination=model, reference_period=50).beta for model in models]
    header("Loads", *models)
    for name in mixes:
        row(name, *(f"{beta[name]:.2f}" for beta in betas))


def from_file(path: Path) -> None:
    entries = json.loads(path.read_text(encoding="utf-8"))
    known = [
        Known(e["name"], e["limit_state"], e["variables"], e["pf"], e.get("correlation")) for e in entries if "pf" in e
    ]
    if known:
        hard_problems({path.name: known})
    differences = [
        abs(
            analyse(e["limit_state"], e["variables"], method="form", correlation=e.get("correlation")).beta[0]
            - e["beta_form"]
        )
        for e in entries
        if "beta_form" in e
    ]
    if differences:
        print(f"\nform: largest difference from {len(differences)} values of beta_form: {np.max(differences):.1e}")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        from_file(Path(sys.argv[1]))
    else:
        hard_problems({name: family() for name, family in FAMILIES.items()})
        hidden_in_functions([problem for family in FAMILIES.values() for problem in family()])
        coverage()
        combination_models()
