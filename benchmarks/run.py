"""The tables of docs/performance.md: python benchmarks/run.py [PART ...] [CURVES.csv]

The parts are formulas, solvers, calibration, demanding, scale, workflow and explorer. The optional file has hazard
curves, with the columns site, PGA [g] and rate; a factor is then calibrated for each of its sites.
Run it on an idle machine. Answers are checked against each other, and a disagreement stops the run.
"""

import os
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OPENTURNS_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")

import calibration
import demanding
import design_formulas
import explorer
import numpy as np
import runs
import solvers

from phigamma.foundation.limits import CASES

Rows = Iterator[tuple[str, str]]  # work, measured
SUBSET = 25


def _study(count: int) -> dict:
    return calibration.study(count, solvers.VARIABLES, solvers.LIMIT_STATE)


def solver_rows() -> Rows:
    ours, loop, *peers = solvers.form_speeds()
    ratio = ours.rate / max(peer.rate for peer in peers)
    listed = ", ".join(f"{peer.solver} {peer.rate:,.0f}" for peer in peers)
    work = f"FORM, {ours.count:,} cases, one core"
    yield work, f"{ours.rate:,.0f} cases/s: {ratio:,.0f} times the faster peer ({listed})"
    slower = loop.rate / ours.rate
    yield "The same", f"{slower:.2f} times the time of the {loop.solver}"
    ours, step = solvers.auto_speed()
    ratio = ours.rate / max(peer.rate for peer in peers)
    measured = f"{ours.rate:,.0f} cases/s: {ratio:.0f} times the faster peer's unchecked FORM"
    yield f"`auto`, {ours.count:,} cases, one core", measured
    yield "The same", f"within {ours.difference:.4f} of quadrature, with steps of at most {step:.5f}"
    ours, peer = solvers.monte_carlo_speeds()
    ratio = ours.rate / peer.rate
    yield "Monte Carlo", f"{ours.rate:,.0f} samples/s: {ratio:.1f} times {peer.solver}"


def calibration_rows() -> Rows:
    cases = solvers.portfolio(50)
    peer = min((solvers.openturns_form, solvers.pystra_form), key=lambda form: solvers.best_time(form, cases)[0])
    peer_seconds, theirs = calibration.around_peer(peer, SUBSET)
    ours = calibration.ours(_study(SUBSET), repeats=1)[1]
    if np.abs(ours - theirs).max() > 0.01:
        raise SystemExit(f"The optima differ: {ours} against {theirs}.")
    seconds, whole = calibration.ours(_study(1000))[0], peer_seconds * 1000 / SUBSET
    measured = f"{seconds:.2f} s: {whole / seconds:,.0f} times SLSQP around the faster peer"
    measured += f" ({whole:,.0f} s, scaled from {SUBSET} cases)"
    yield "Calibrating 3 factors over 1,000 cases", measured


def demanding_rows() -> Rows:
    for name in demanding.STUDIES:
        seconds, memory = demanding.cost(name)
        yield name, f"{seconds:.1f} s and {memory:,.0f} MB"


def scale_rows() -> Rows:
    (small, _), (large, memory) = (runs.many_cases(_study(count)) for count in (300_000, 3_000_000))
    measured = f"{large / small:.1f} times the time of 300,000 ({large:.0f} s against {small:.0f} s)"
    yield "3,000,000 cases, whole workflow, one core", measured
    yield "The same", f"{memory:,.0f} MB in the largest job"
    memory = runs.many_cases(_study(CASES))[1]
    yield f"{CASES:,} cases, the limit", f"{memory:,.0f} MB in the largest job"


def _in_bare_starts(work: str, seconds: tuple[float, float]) -> tuple[str, str]:
    ours, bare = seconds
    return work, f"{ours / bare:.2f} bare starts ({ours:.1f} s against {bare:.1f} s)"


def workflow_rows() -> Rows:
    starter = partial(runs.after_edits, "starter", "config/studies/starter.yaml")
    yield _in_bare_starts("A new report of the starter after one statistic", starter("cov: 0.13", "cov: 0.14"))
    yield _in_bare_starts("The same after the target", starter("target: 3.0", "target: 3.1"))
    for change, edit in {
        "statistic": ("resources/kci_concrete/statistics.csv", "1.12,0.16", "1.12,0.17"),
        "target": ("config/studies/kci_concrete.yaml", "gravity: 3.0", "gravity: 3.1"),
    }.items():
        seconds = runs.after_edits("kci_concrete", *edit)[0]
        yield f"One {change} changed in `kci_concrete`", f"{seconds:.1f} s"
    yield _in_bare_starts("`eurocode_buildings`, cold", runs.cold("eurocode_buildings"))
    seconds, unchanged = runs.bundled()
    yield "All bundled studies, cold", f"{seconds:.0f} s"
    yield _in_bare_starts("The same with nothing to do", unchanged)


def explorer_rows() -> Rows:
    updated, painted = explorer.update_times(_study(1000))
    yield "`explore.html`: an update of 1,000 cases", f"{updated:.0f} ms"
    yield "The same until painted, with no GPU", f"{painted:.0f} ms"


def hazard_rows(path: Path) -> Rows:
    errors = design_formulas.hazard_factor_errors(path)
    yield f"Factors on {len(errors)} hazard curves", f"within {errors.abs().max(skipna=False):.2%} of quadrature"


def main(arguments: list[str]) -> None:
    parts = {
        "solvers": solver_rows,
        "calibration": calibration_rows,
        "demanding": demanding_rows,
        "scale": scale_rows,
        "workflow": workflow_rows,
        "explorer": explorer_rows,
    }
    files = [Path(word) for word in arguments if word.endswith(".csv")]
    chosen = [word for word in arguments if not word.endswith(".csv")] or ["formulas", *parts]
    if not set(chosen) <= {"formulas", *parts}:
        raise SystemExit(__doc__)
    for line in design_formulas.table() if "formulas" in chosen else ():
        print(line, flush=True)
    print("\n| Work | Measured |\n|---|---|")
    for rows in (*map(hazard_rows, files), *(parts[name]() for name in chosen if name in parts)):
        for work, measured in rows:
            print(f"| {work} | {measured} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
