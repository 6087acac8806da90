"""The tables that a study has left in its workspace. Imports no solver, so the first stages do not depend on one."""

import platform
from collections.abc import Collection, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import scipy

from phigamma.columns.dimensions import Units
from phigamma.foundation.notices import Notice
from phigamma.foundation.stage_table import LATER_TABLES, STAGE_OF, TABLES, lineage
from phigamma.results.digests import StageDigest, is_fresh, joined_digest, lineage_digests, stage_digests, watched_files
from phigamma.results.packing import read_packed
from phigamma.schema.inventory import optional_stages
from phigamma.schema.loading import load_study
from phigamma.schema.study import Study
from phigamma.storage import metadata, read_table
from phigamma.study.structure import Plugin
from phigamma.user_code.sources import ABSENT, LISTING, ON_PATH
from phigamma.workspace import VERSION, results_folder


class StoredTables:
    """The study `name` of the workspace `root`, and the tables that it has left there."""

    def __init__(self, root: Path | str, name: str) -> None:
        self.root, self.name = Path(root), name

    @cached_property
    def study(self) -> Study:
        """The study file as it is now."""
        return load_study(self.root, self.name)

    @cached_property
    def digests(self) -> dict[str, StageDigest]:
        """What each stage depends on now, which is not always what its stored tables were made from."""
        return stage_digests(self.root, self.study)

    @property
    def folder(self) -> Path:
        """Where the tables and the report lie."""
        return results_folder(self.root, self.name)

    def path(self, table: str) -> Path:
        """The Parquet file of a table."""
        return self.folder / f"{table}.parquet"

    def has(self, table: str) -> bool:
        """Whether the study has the stage that writes this table."""
        return optional_stages(self.study).get(STAGE_OF[table], True)

    def table(self, name: str, columns: Sequence[str] | None = None, categories: Sequence[str] = ()) -> pd.DataFrame:
        """A table of docs/results.md; empty if the study has no such stage."""
        if not self.has(name) or (name in LATER_TABLES and not self.path(name).exists()):
            return pd.DataFrame()
        return read_table(self.path(name), columns, categories)

    def units_of(self, table: str) -> Units:
        """The SI unit of each column of a table that has one."""
        units = Units(metadata(self.path(table))["units"])
        units.strict = self.study.structure is None
        return units

    def lineage(self, stage: str) -> dict[str, str]:
        """The digest that a stage, and each of the study's stages before it, has now."""
        return lineage_digests(self.study, self.digests, stage)

    def lineage_digest(self, stage: str) -> str:
        """One digest for all of `lineage`."""
        return joined_digest(self.lineage(stage))

    def stale_before(self, stage: str) -> list[str]:
        """The stages before this one whose stored tables were not made from the study as it is now."""
        return [
            before
            for before in TABLES
            if before != stage
            and before in self.lineage(stage)
            and any(
                self.path(table).exists() and not is_fresh(self.path(table), self.lineage(before))
                for table in TABLES[before]
            )
        ]

    def watched_before(self, stage: str) -> dict[str, str]:
        """The watched files of the stored tables that a stage builds on, with the digests that they had then."""
        paths = (self.path(TABLES[before][0]) for before in self.lineage(stage) if before != stage)
        return {file: digest for path in paths if path.exists() for file, digest in watched_files(path).items()}

    def provenance(self, stage: str = "report") -> dict[str, Any]:
        """The versions, the seed, and the digests of a stage, of those before it and of their files."""
        stages = self.lineage(stage)
        files = {file: digest for each in stages for file, digest in self.digests[each].files.items()}
        watched = self.watched_before(stage).items()
        files |= {
            file: digest for file, digest in watched if digest != ABSENT and not file.startswith((ON_PATH, LISTING))
        }
        packages = {package.__name__: package.__version__ for package in (np, scipy, pd, pa)}
        return {
            "versions": {"phigamma": VERSION, "python": platform.python_version(), **packages},
            "seed": self.study.reliability.seed if "fits" in lineage(stage) else None,
            "stages": stages,
            "files": files,
        }

    def notices(self, stages: Collection[str] | None = None) -> list[Notice]:
        """The warnings and accounts that these stages stored, each once; by default those before the report."""
        stages = lineage("report") - {"report"} if stages is None else stages
        tables = [tables[0] for stage, tables in TABLES.items() if stage in stages and self.has(tables[0])]
        stored = (metadata(self.path(table)).get("notices", []) for table in tables if self.path(table).exists())
        return list(dict.fromkeys(Notice(*notice) for notices in stored for notice in notices))

    @cached_property
    def plugin(self) -> Plugin:
        """The structure, with what it has prepared."""
        prepared = read_packed(self.path("prepared")) if self.has("prepared") else {}
        return Plugin(self.root, self.study.structure, prepared)
