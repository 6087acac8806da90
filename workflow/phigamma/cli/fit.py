"""`phigamma fit`: bias, COV and factors from a file of tests, and the study that goes on from there."""

import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from phigamma.cli.init import init
from phigamma.errors import InputError
from phigamma.foundation import notices
from phigamma.foundation.validation import validated
from phigamma.records.measurements import Measured, measure_statistic
from phigamma.records.procedures import procedures
from phigamma.schema.statistics import Statistic
from phigamma.workspace import STUDIES, input_path

_REST_OF_THE_STUDY = """
# The rest is the starter's, and assumed. Put in your own designs, code, loads and target.
cases:
  grid: {Dn: [1], Ln: [0.5, 1, 2, 4]}
codes:
  current:
    size: Rn
    factors: {phi: 0.9}
    checks: phi * Rn >= 1.2 * Dn + 1.6 * Ln
limit_state: R - D - L
calibrations:
  proposal: {code: current, target: 3.0, free: {phi: [0.1, 2.0]}, step: 0.05}
"""
_LOADS = {
    "D": {"distribution": "normal", "nominal": "Dn", "bias": 1.05, "cov": 0.10, "status": "assumed"},
    "L": {"distribution": "gumbel", "nominal": "Ln", "bias": 1.00, "cov": 0.25, "status": "assumed"},
}


def _described(each: Measured) -> Iterator[str]:
    fit = each.fit
    low, high = np.percentile([fit.means[1:], fit.covs[1:]], [2.5, 97.5], axis=1, method="hazen")
    yield ""
    yield f"{each.subject}: {len(fit.values):,} tests, {fit.method.family}"
    yield f"  bias {fit.means[0]:.4f}  (95 % interval {low[0]:.3f} to {high[0]:.3f})"
    yield f"  COV  {fit.covs[0]:.4f}  " + (
        "(known)" if fit.method.known_cov else f"(95 % interval {low[1]:.3f} to {high[1]:.3f})"
    )
    for row in procedures([each]).to_dict("records"):
        value = "none " if np.isnan(row["value"]) else f"{row['value']:.3f}"
        yield f"  {row['procedure']:<26}{row['quantity']:<8}{value}  {row['basis']}"


def _write_study(folder: Path, source: Path, statistic: dict[str, Any], groups: list[Measured]) -> Path:
    """Make a workspace that holds a copy of the file. Nothing that is there is overwritten."""
    name = "_".join("".join(letter if letter.isalnum() else " " for letter in source.stem).split()) or "tests"
    study, copy = folder / STUDIES / f"{name}.yaml", folder / "resources" / source.name
    for taken in (study, copy):
        if taken.exists() and (taken == study or taken.read_bytes() != source.read_bytes()):
            raise InputError("This file is already there.", "Give --write another folder.", file=str(taken))
    if not (folder / STUDIES).is_dir():
        init(folder)
    copy.parent.mkdir(exist_ok=True)
    if not copy.exists():
        shutil.copyfile(source, copy)
    tests = statistic["tests"] | {"file": f"resources/{source.name}", "uncertainty": "predictive"}
    variables = {"R": {"distribution": statistic["distribution"], "nominal": "Rn", "tests": tests}, **_LOADS}
    head = yaml.safe_dump(
        {"title": f"Resistance factor from {source.name}", "variables": variables}, sort_keys=False, allow_unicode=True
    )
    rest = _REST_OF_THE_STUDY
    if groups[0].database.selectors:
        rows = [each.database.selectors | {"Dn": 1, "Ln": live} for each in groups for live in (0.5, 1, 2, 4)]
        listed = yaml.safe_dump(rows, default_flow_style=True, allow_unicode=True, width=10**6).strip()
        rest = rest.replace("grid: {Dn: [1], Ln: [0.5, 1, 2, 4]}", f"rows: {listed}")
    study.write_text(head + rest, encoding="utf-8")
    return study


def fit(root: Path, tests: Mapping[str, Any], distribution: str, write: Path | None) -> Iterator[str]:
    """The lines that describe the tests, whose keys are those of `tests` in a study."""
    statistic: dict[str, Any] = {"distribution": distribution, "tests": dict(tests)}
    with notices.collecting() as given:
        groups = measure_statistic(root, "R", validated(Statistic, statistic), {}, seed=0)
    yield groups[0].database.table.account()
    for each in groups:
        yield from _described(each)
    yield from ("", "gamma_M divides the predicted value, and phi multiplies it.")
    yield from (f"Warning: {notice.message}" for notice in given if notice.is_warning)
    if write:
        study = _write_study(write, input_path(root, tests["file"]), statistic, groups)
        yield f"Wrote {study}. Edit it, and run `snakemake --cores 2` in {write}."
