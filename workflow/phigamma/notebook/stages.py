"""The stages of one run: each is taken from an earlier run if it can be, and else made as the workflow makes it."""

from pathlib import Path

from phigamma.foundation.stage_table import TABLES
from phigamma.notebook.reuse import publish, remember, reused
from phigamma.notebook.scratch import Scratch
from phigamma.results.stored import StoredTables
from phigamma.schema.inventory import named_files
from phigamma.stages.job import Job
from phigamma.stages.runner import repeat_warnings, run_job
from phigamma.user_code.sources import edited
from phigamma.workspace import results_folder

BEFORE_CALIBRATION = [stage for stage in TABLES if stage not in ("calibration", "report")]


class Run(StoredTables):
    """A study in its scratch folder. With a `workspace`, each stage's tables are left there too."""

    def __init__(self, scratch: Scratch, name: str, workspace: Path | None) -> None:
        super().__init__(scratch.root, name)
        self.scratch, self.workspace = scratch, workspace
        self.done: set[str] = set()

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self.root = self.scratch.root

    def take(self, stage: str) -> bool:
        """Take a stage's tables from where they already are, if they are anywhere."""
        homes = dict.fromkeys(filter(None, (self.workspace, self.scratch.detached.home)))
        if not reused(self.scratch, self, stage, [results_folder(home, self.name) for home in homes]):
            return False
        repeat_warnings(self, stage)
        self._finish(stage)
        return True

    def make(self, stage: str) -> None:
        """See that a stage is done, if the study has it. Those before it must be."""
        if stage in self.done or not self.has(TABLES[stage][0]) or self.take(stage):
            return
        job = self._job()
        job.require_watched_files(stage)
        run_job(job, stage)
        self._finish(stage)

    def make_report(self) -> None:
        """Write the report, which is more than its table and so is never taken from elsewhere."""
        if "report" not in self.done:
            run_job(self._job(), "report")
            self.done.add("report")

    def _job(self) -> Job:
        """A job with the study as it was read. It reads it again before it writes, and refuses if a file changed."""
        job = Job(self.root, self.name)
        job.study, job.digests = self.study, self.digests
        return job

    def _finish(self, stage: str) -> None:
        remember(self.scratch, stage, self.lineage_digest(stage))
        if self.workspace:
            publish(self, stage, results_folder(self.workspace, self.name))
        self.done.add(stage)

    def files_in_place(self) -> set[str]:
        """The study's scripts and the files that they open, of which the run holds no copy."""
        read = {written for stage in self.digests.values() for written in stage.files if written.endswith(".py")}
        return read.union(written for _, written in named_files(self.study)) - self.scratch.detached.copies.keys()

    def changed_files(self) -> list[str]:
        """Those of the `files_in_place`, and of the watched files, that are no longer as they were."""
        digests = {written: digest for stage in self.digests.values() for written, digest in stage.files.items()}
        in_place = {written: digests[written] for written in sorted(self.files_in_place())}
        return edited(self.root, in_place | self.watched_before("report"))
