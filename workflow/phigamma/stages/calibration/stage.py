"""Stage: which factors hit the target?"""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import starmap

import numpy as np
import pandas as pd

from phigamma.calibration.findings import Findings, added, findings
from phigamma.calibration.outcome import Outcome
from phigamma.calibration.summary import block_summary, target_groups, whole_summary
from phigamma.calibration.warnings import calibration_warnings
from phigamma.columns.formulas import EVERY
from phigamma.errors import Faults
from phigamma.explorer.model import page_model
from phigamma.expressions.functions import costly_calls
from phigamma.foundation.arrays import Array
from phigamma.foundation.cores import side_by_side
from phigamma.foundation.large_tables import Spool
from phigamma.foundation.notices import collecting, given_so_far, warn
from phigamma.foundation.progress import log
from phigamma.foundation.stage_table import CALIBRATION_COLUMNS, lineage
from phigamma.results.reader import Results
from phigamma.schema.calibration import Calibration
from phigamma.stages.calibration.in_blocks import InBlocks
from phigamma.stages.calibration.population import is_large, plain_sample
from phigamma.stages.calibration.posing import outcome_of
from phigamma.stages.calibration.questions import Table, Tables, answers
from phigamma.stages.calibration.readings import Reading, alternatives, other_reading
from phigamma.stages.job import Job

_BEYOND_BELIEF = 15.0  # beta


def _published(calibration: Calibration) -> pd.DataFrame:
    return pd.DataFrame(
        {"source": source, "group": group, "factor": name, "value": value}
        for source, factors in calibration.published.items()
        for name, factor in sorted(factors.items())
        for group, value in sorted((factor.values | {EVERY: factor.value}).items())
        if value is not None
    )


def _explorer(results: Results, calibration: Calibration, outcome: Outcome, total: int | None) -> pd.DataFrame:
    """`total` is the number of rows that the outcome stands for, if it is a sample's."""
    designs = outcome.portfolio.designs
    if calibration.where or calibration.limit_states:
        designs = results.table("effects")
        designs = designs[designs["code"] == calibration.code]
    with collecting():  # what far sizes give is no news about the study
        model = page_model(outcome, calibration, designs)
    model["total"] = total or model["total"]
    return pd.DataFrame({"model": [json.dumps(model, allow_nan=False, separators=(",", ":"))]})


class _Verification:
    """What comes from solving every row under the proposed factors, gathered block by block."""

    def __init__(self) -> None:
        self._summaries: list[pd.DataFrame] = []
        self._findings: list[Findings] = []
        self.total = 0  # rows with a curve

    def add(self, block: Outcome, by_target: dict[str, Array]) -> Table:
        self._summaries.append(block_summary(block, by_target))
        self._findings.append(findings(block))
        self.total += int(block.whole.curves.usable.sum())
        return "calibrated", block.calibrated()

    def tables(self, outcome: Outcome, calibration: Calibration) -> Tables:
        yield "summary", whole_summary(self._summaries, calibration.objective)
        warnings = calibration_warnings(outcome, calibration, added(self._findings))
        yield "warnings", pd.DataFrame(warnings, columns=["kind", "message"])


def _at_once(
    results: Results, calibration: Calibration, reading: Reading | None, *, with_explorer: bool
) -> list[Table]:
    outcome, verification = outcome_of(results, calibration), _Verification()
    tables = [verification.add(outcome, target_groups(outcome.portfolio.labelled, calibration.target.by))]
    tables += [*verification.tables(outcome, calibration), ("published", _published(calibration))]
    if reading:
        tables.append(("alternatives", other_reading(results, calibration, outcome, reading)))
    tables += answers(results, calibration, outcome, verification.total)
    if with_explorer:
        tables.append(("explorer", _explorer(results, calibration, outcome, None)))
    return tables


def _in_blocks(results: Results, calibration: Calibration, reading: Reading | None, *, with_explorer: bool) -> Tables:
    fit, verification = InBlocks(results, calibration), _Verification()
    yield from starmap(verification.add, fit.verified())
    yield from verification.tables(fit.outcome, calibration)
    yield "published", _published(calibration)
    if fit.leaves_out(fit.sample):
        fitted = len(fit.outcome.fitted)
        message = (
            f"The factors were fitted on a weighted sample of {fitted:,} of {verification.total:,} rows, which also "
            "stands for the rest in any scenarios. Every row was then sized by them and solved again."
        )
        yield "warnings", pd.DataFrame({"kind": ["sampled_fit"], "message": message})
    if reading and (of_sample := Reading.of(fit.sample)):
        yield "alternatives", other_reading(fit.sample, calibration, fit.outcome, of_sample)
    yield from answers(fit.sample, calibration, fit.outcome, verification.total)
    if with_explorer:
        sample, outcome = fit.to_show()
        yield (
            "explorer",
            _explorer(sample, calibration, outcome, verification.total if fit.leaves_out(sample) else None),
        )


def _warn_if_implausible(results: Results) -> None:
    """Designs that all fail more often than not, or of which none ever would, point to a slip of sign or of units."""
    solved = results.table("reliability", ["limit_state", "beta"], categories=["limit_state"])
    for name, highest in solved.groupby("limit_state", observed=True)["beta"].max().items():
        if highest < 0:
            message = (
                f"Beta of '{name}' is negative for every design. A limit state is negative at failure, as R - S is"
            )
            warn("sign", f"{message}; check its sign and its units.")
    if _BEYOND_BELIEF < (lowest := solved["beta"].min()) < np.inf:
        message = f"The lowest beta of all is {lowest:.1f}, far above that of any code."
        warn("units", f"{message} Check the units, and that each `bias` is a ratio and not a percentage.")


def _cores(job: Job, results: Results) -> int:
    """A surrogate learns from each calibration in turn, so those of its study cannot run side by side."""
    learns = any(costly_calls(results.model.expression(name)) for name in job.study.limit_state)
    return 1 if learns else job.cores


def _calibrations(job: Job, results: Results, reading: Reading | None) -> Iterator[tuple[str, Table]]:
    """Each calibration's name beside each of its tables. The faults of all are raised together, at the end."""
    calibrations, asked = job.study.calibrations, {"with_explorer": job.keeps("explorer")}
    makers: Sequence[Callable[[], Iterable[Table]]]
    if is_large(results):
        makers = [partial(_in_blocks, results, each, reading, **asked) for each in calibrations.values()]
    else:
        tasks = [partial(_at_once, results, each, reading, **asked) for each in calibrations.values()]
        makers = side_by_side(tasks, _cores(job, results))
    faults = Faults()
    for number, name in enumerate(calibrations):
        with faults.collect("calibrations", name):
            for table in makers[number]():
                yield name, table
    faults.raise_any()


def _columns(table: str) -> list[str]:
    return ["calibration", *CALIBRATION_COLUMNS[table].split()]


def run(job: Job) -> None:
    """Write the tables of every calibration."""
    results = Results.of(job)
    parts: dict[str, list[pd.DataFrame]] = {table: [] for table in CALIBRATION_COLUMNS}
    calibrated = Spool(job.folder, pd.DataFrame(columns=_columns("calibrated")))
    _warn_if_implausible(results)
    reading = None
    if results.has("fits"):
        shown = plain_sample(results) if is_large(results) else results
        reading = Reading.of(shown)
        parts["alternatives"].append(alternatives(shown, reading))
    for name, (table, frame) in _calibrations(job, results, reading):
        if len(frame):
            frame.insert(0, "calibration", name)
            (calibrated.add if table == "calibrated" else parts[table].append)(frame)
    for frame in parts["warnings"]:
        for name, message in zip(frame["calibration"], frame["message"], strict=True):
            log.warning("Calibration '%s': %s", name, message)
    earlier = job.notices(lineage("calibration") - {"calibration"})
    if of_study := [notice for notice in dict.fromkeys([*earlier, *given_so_far()]) if notice.is_warning]:
        parts["warnings"].append(pd.DataFrame(of_study).assign(calibration=""))
    for table, frames in parts.items():
        frame = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=_columns(table))
        job.write(table, calibrated if table == "calibrated" else frame.reindex(columns=_columns(table)), results.units)
