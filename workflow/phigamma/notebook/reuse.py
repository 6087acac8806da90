"""Finding a stage's tables among those made before, and handing new ones to a workspace."""

import os
import shutil
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from weakref import WeakValueDictionary

from phigamma.errors import InputError
from phigamma.foundation.stage_table import STAGE_OF, TABLES
from phigamma.notebook.scratch import Scratch
from phigamma.results.digests import is_fresh
from phigamma.results.stored import StoredTables
from phigamma.storage import atomic

# The workbook is first: if Excel holds it open, the pages stay.
_REPORT_FILES = ("tables.xlsx", "comparison.parquet", "report.html", "explore.html", "headline.json", "inputs.json")
# A run's tables can be reused while its results are held, and else until this many runs have followed it.
_RECENT: deque[Scratch] = deque(maxlen=8)
_MADE: WeakValueDictionary[tuple[Path, str, str], Scratch] = WeakValueDictionary()


def remember(scratch: Scratch, stage: str, digest: str) -> None:
    """Offer a run's tables of a stage, whose lineage has this digest, to later runs."""
    _MADE[scratch.detached.home, stage, digest] = scratch
    if scratch not in _RECENT:
        _RECENT.append(scratch)


def made_before(scratch: Scratch, stage: str, digest: str) -> Scratch | None:
    """A run that has these tables, for the same folder: equal scripts in two may read different files beside them."""
    return _MADE.get((scratch.detached.home, stage, digest))


def _holds(folder: Path, tables: StoredTables, stage: str) -> bool:
    paths, lineage = (folder / f"{table}.parquet" for table in TABLES[stage]), tables.lineage(stage)
    return all(path.is_file() and is_fresh(path, lineage, tables.root) for path in paths)


def share(source: Path, target: Path) -> None:
    """Two runs can share a file, since a stage replaces its tables and never writes into them."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)


def reused(scratch: Scratch, tables: StoredTables, stage: str, stored: list[Path]) -> bool:
    """Take a stage's tables from an earlier run or from one of the `stored` folders, if any has them fresh."""
    earlier = made_before(scratch, stage, tables.lineage_digest(stage))
    sources = [(folder, True) for folder in earlier.root.glob("results/*")] if earlier else []
    tables.folder.mkdir(parents=True, exist_ok=True)
    for folder, is_ours in [*sources, *((folder, False) for folder in stored)]:
        if not _holds(folder, tables, stage):
            continue
        for path in map(tables.path, TABLES[stage]):
            path.unlink(missing_ok=True)
            (share if is_ours else shutil.copyfile)(folder / path.name, path)
        if is_ours or _holds(tables.folder, tables, stage):  # the workflow may have been writing there meanwhile
            return True
    return False


@contextmanager
def _writing(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        mend = "Name a folder that you may write to, and close its files in other programs."
        raise InputError(f"The file cannot be written ({error.strerror}).", mend, file=str(target)) from None


def copy_out(source: Path, target: Path) -> None:
    """Put a file in the user's folder, whole or not at all."""
    with _writing(target), atomic(target, shared=True) as partial:
        shutil.copyfile(source, partial)


def _outdated(tables: StoredTables, folder: Path) -> Iterator[Path]:
    yield from (folder / f"{table}.parquet" for table in STAGE_OF if not tables.has(table))
    if (folder / "comparison.parquet").exists() and not _holds(folder, tables, "report"):
        yield from (folder / name for name in _REPORT_FILES)
        yield from (*folder.glob("figures/*.svg"), *folder.glob("figures/*.png"))


def publish(tables: StoredTables, stage: str, folder: Path) -> None:
    """Leave a stage's tables in a workspace's folder of results, with no report of another study beside them."""
    if not _holds(folder, tables, stage):
        for path in map(tables.path, TABLES[stage]):
            copy_out(path, folder / path.name)
    for path in list(_outdated(tables, folder)):
        with _writing(path):
            path.unlink(missing_ok=True)
