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

from phigamma.stages.plan import Plan, require_writable
from phigamma.storage import atomic, write_text
from phigamma.workspace import FORCED_RUN, INDEX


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
                for name in ("", *to_make):
                    require_writable(plan.root / "results" / name, plan.root / "logs" / name)
            _bring_back_from_the_future(plan.root)
        # Snakemake says this of a workbook that did not exist before its job failed.
        return not str(record.msg).endswith("tables.xlsx: no backup found.")

    if workflow.is_main_process:
        logger.addFilter(at_start)
