"""What `phigamma.run` returns. Matplotlib loads only when a figure or the report is asked for."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from phigamma.errors import InputError
from phigamma.foundation.stage_table import TABLES
from phigamma.notebook.proposal import SETTLED, Proposal, answer_questions
from phigamma.notebook.reuse import copy_out
from phigamma.notebook.stages import Run
from phigamma.notebook.summary import summary_lines
from phigamma.results.reader import Results
from phigamma.study.model import Model
from phigamma.study.structure import Plugin
from phigamma.workspace import results_folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class RunResults(Results):
    """The results of one call of `phigamma.run`. They have a folder of their own, which lasts as long as they do."""

    def __init__(self, run: Run) -> None:
        super().__init__(run.root, run.name)
        self.study, self.digests = run.study, run.digests
        self._run = run
        self._proposal = run if "calibration" in run.done else Proposal(run)

    def __reduce__(self) -> tuple[Any, ...]:
        return RunResults, (self._run,)

    @property
    def folder(self) -> Path:
        """Where the tables lie, for as long as this object does. `write_report` makes a copy that stays."""
        self._answer_questions()
        return self._run.folder

    def path(self, table: str) -> Path:
        """The Parquet file of a table, which is made now if it has waited."""
        if table in TABLES["calibration"]:
            self._answer_questions()
        if table in TABLES["report"]:
            self._make_report()
        return self._run.path(table)

    def table(self, name: str, columns: Sequence[str] | None = None, categories: Sequence[str] = ()) -> pd.DataFrame:
        """A table of docs/results.md; empty if the study has no such stage."""
        if name in SETTLED:
            return self._proposal.table(name, columns, categories)
        return super().table(name, columns, categories)

    @cached_property
    def model(self) -> Model:
        """`model.reliability(designs)` and `model.solve(designs, limit_state)` solve any table of designs."""
        self._require_same_files()
        return super().model

    @cached_property
    def plugin(self) -> Plugin:
        """The structure, with what it has prepared."""
        self._require_same_files()
        return super().plugin

    @cached_property
    def figures(self) -> "Mapping[str, Figure]":
        """The report's figures by name. They are yours to change: the report draws its own."""
        from phigamma.notebook.plotting import Figures

        with self._reporting():
            from phigamma.notebook.reporting import charts

            return Figures(charts(self))

    def write_report(self, folder: str | os.PathLike[str] | None = None) -> Path:
        """Write what the workflow would leave in results/STUDY to a folder, and return the path of report.html.

        By default the folder is that one in the run's `workspace`.
        """
        if folder is not None:
            target = Path(folder).expanduser()
        elif self._run.workspace:
            target = results_folder(self._run.workspace, self.name)
        else:
            raise InputError("The run has no workspace.", 'Name a folder, as in `write_report("report")`.')
        self._make_report()
        for path in sorted(self.folder.rglob("*.*")):
            if path.is_file():
                copy_out(path, target / path.relative_to(self.folder))
        return target / "report.html"

    def __repr__(self) -> str:
        return "\n".join(summary_lines(self._proposal))

    def _repr_html_(self) -> str | None:
        """The report's opening. None makes a notebook show the plain text, which needs no script."""
        return None if self._run.changed_files() else self._answer

    @cached_property
    def _answer(self) -> str:
        with self._reporting():
            from phigamma.notebook.reporting import answer_html

            return answer_html(self)

    def _answer_questions(self) -> None:
        if "calibration" not in self._run.done:
            answer_questions(self._run)

    def _make_report(self) -> None:
        if "report" not in self._run.done:
            with self._reporting():
                self._run.make_report()

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        from phigamma.notebook.plotting import report_style

        self._require_same_files()
        self._answer_questions()
        with report_style():
            yield

    def _require_same_files(self) -> None:
        if changed := self._run.changed_files():
            message = "The file has changed since these results were made, so only their tables can be read."
            raise InputError(message, "Run the study again, or undo the change.", file=changed[0])
