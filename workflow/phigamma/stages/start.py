"""What is seen to as a run of Snakemake starts, before it looks at any result."""

import logging
import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

from snakemake.logging import get_event, logger
from snakemake_interface_logger_plugins.common import LogEvent

from phigamma.stages.plan import Plan
from phigamma.storage import atomic, write_text
from phigamma.workspace import FORCED_RUN, INDEX


def _require_writable(root: Path, names: list[str]) -> None:
    """Snakemake would find out only when it has deleted a job's earlier results, and with a traceback."""
    for folder in (root / top / name for top in ("results", "logs") for name in ("", *names)):
        nearest = next(each for each in (folder, *folder.parents) if os.path.exists(each))  # noqa: PTH110
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise SystemExit(f"{nearest}: You may not write to this folder. Change that, or copy the workspace.")


def _bring_back_from_the_future(root: Path) -> None:
    """Give results whose time is yet to come, as after a zip from another time zone, that of the newest other one.

    Snakemake goes by times: it would never make them again, and would refuse whatever is built on them.
    """
    write_text(clock := root / ".snakemake" / "phigamma" / ".clock", "")
    now = clock.stat().st_mtime  # the disk's clock, which may not be this machine's
    times = {path: path.stat().st_mtime for path in (root / "results").rglob("*") if path.is_file()}
    past = max((time for time in times.values() if time <= now), default=now - 3600)
    for path in (path for path, time in times.items() if time > now + 1):
        try:
            os.utime(path, (past, past))
        except PermissionError:  # only its owner may set a file's time, but anyone may replace it
            with suppress(PermissionError), atomic(path) as copy:
                os.utime(shutil.copyfile(path, copy), (past, past))


def prepare_run(workflow: Any, plan: Plan) -> None:
    """For the Snakefile. Snakemake takes up `--forceall` only after reading that, and `onstart` comes too late."""

    def at_start(record: logging.LogRecord) -> bool:
        if get_event(record) == LogEvent.WORKFLOW_STARTED:
            if forced := workflow.dag_settings.forceall:
                os.environ[FORCED_RUN] = uuid4().hex  # so that no call of a costly function is taken from before
            to_make = plan.sound if forced else plan.unfinished
            if (to_make or not (plan.root / INDEX).exists()) and not workflow.output_settings.dryrun:
                _require_writable(plan.root, to_make)
            _bring_back_from_the_future(plan.root)
        return True

    if workflow.is_main_process:
        logger.addFilter(at_start)
