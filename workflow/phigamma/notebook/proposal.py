"""The calibration stage without its follow-up questions, which take most of its time and which a sweep rarely reads."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from logging import LogRecord
from pathlib import Path
from typing import Any

import pandas as pd

from phigamma.foundation.large_tables import Spool, store
from phigamma.foundation.notices import given_so_far
from phigamma.foundation.progress import log
from phigamma.notebook.reuse import made_before, remember, share
from phigamma.notebook.stages import Run
from phigamma.results.reader import Results
from phigamma.stages.job import Job
from phigamma.stages.runner import repeat_warnings, run_job

SETTLED = ("factors", "calibrated", "summary", "published")  # no follow-up question changes these tables
_KEPT = (*SETTLED, "warnings")
_FOLDER = Path("results/.proposal")


def questions_can_wait(run: Run) -> bool:
    """Whether the follow-up questions can be left until they are read.

    They cannot if the tables are to be kept, if a script may be edited meanwhile, or if test data or scenarios let
    them add to the factors or to the warnings about them.
    """
    asks = any(calibration.explore for calibration in run.study.calibrations.values())
    runs_scripts = run.files_in_place() or run.study.functions
    return asks and not (run.workspace or runs_scripts or run.has("fits") or run.has("scenarios"))


class Proposal(Job, Results):
    """A run's study with no follow-up questions. Its few tables lie apart, and claim no lineage."""

    def __init__(self, run: Run) -> None:
        super().__init__(run.root, run.name)
        calibrations = {name: each.model_copy(update={"explore": []}) for name, each in run.study.calibrations.items()}
        self.study, self.digests = run.study.model_copy(update={"calibrations": calibrations}), run.digests

    def path(self, table: str) -> Path:
        """The Parquet file of a table; those of the earlier stages are the run's."""
        return self.root / _FOLDER / f"{table}.parquet" if table in _KEPT else super().path(table)

    def keeps(self, table: str) -> bool:
        """Only the tables that say anything without the questions."""
        return table in _KEPT

    def write(
        self, table: str, frame: pd.DataFrame | Spool, units: Mapping[str, str] | None = None, **more: Any
    ) -> None:
        """Store a table if it is kept."""
        if self.keeps(table):
            store(self.path(table), frame, {"notices": sorted(given_so_far())})


def propose(run: Run) -> None:
    """Make the tables of the run's `Proposal`, or take them from an earlier run."""
    proposal, digest = Proposal(run), run.lineage_digest("calibration")
    if earlier := made_before(run.scratch, "proposal", digest):
        (run.root / _FOLDER).mkdir()
        for path in map(proposal.path, _KEPT):
            share(earlier.root / _FOLDER / path.name, path)
        repeat_warnings(proposal, "calibration")
    else:
        run_job(proposal, "calibration")
    remember(run.scratch, "proposal", digest)


def answer_questions(run: Run) -> None:
    """Make the whole stage after its proposal."""
    with _unrepeated(tuple(Proposal(run).table("warnings")["message"])):
        run.make("calibration")


@contextmanager
def _unrepeated(messages: tuple[str, ...]) -> Iterator[None]:
    """Keep warnings that the user has seen out of the log."""

    def is_new(record: LogRecord) -> bool:
        return not record.getMessage().endswith(messages)

    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)
