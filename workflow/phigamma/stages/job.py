"""One run of one stage: the results so far, and the writing of its own tables."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from phigamma.errors import InputError
from phigamma.foundation.large_tables import Spool, read_rows, row_count, store
from phigamma.foundation.notices import given_so_far, repeat
from phigamma.foundation.stage_table import STAGE_OF, shard_file
from phigamma.results.stored import StoredTables
from phigamma.user_code.sources import changed_during_run, edited, used_so_far

STALE = "stale"  # in place of the digest of a stage whose tables were not those of the study when a later one read them


class Job(StoredTables):
    """`shard` counts from zero. With several shards, a job writes its shard's file and not the table itself."""

    def __init__(self, root: Path, name: str, shard: int = 0, shards: int = 1, cores: int = 1) -> None:
        super().__init__(root, name)
        self.shard, self.shards, self.cores = shard, shards, cores
        self._unchanged = False

    def share(self, count: int) -> slice:
        """This shard's run of `count` items."""
        return slice(count * self.shard // self.shards, count * (self.shard + 1) // self.shards)

    def own_rows(self, table: str) -> pd.DataFrame:
        """This shard's run of a table's rows."""
        return read_rows(self.path(table), self.share(row_count(self.path(table))))

    def keeps(self, table: str) -> bool:
        """Whether a table would be stored, and so is worth making."""
        return True

    def require_inputs(self, stage: str, digest: str) -> None:
        """Refuse to go on unless the stage's whole lineage had this digest when the job began."""
        if self.lineage_digest(stage) != digest:
            message = f"The study or one of its files changed during the run, so the stage '{stage}' wrote nothing."
            raise InputError(message, "Run again.")

    def require_watched_files(self, stage: str) -> None:
        """Refuse to go on if a watched file has been edited since the stages before used it."""
        for file in edited(self.root, self.watched_before(stage)):
            raise changed_during_run(file)

    def write(
        self, table: str, frame: pd.DataFrame | Spool, units: Mapping[str, str] | None = None, **more: Any
    ) -> None:
        """Store a table with its provenance, its units, the notices given so far and `more` as metadata."""
        stage = STAGE_OF[table]
        if not self._unchanged:
            self.require_inputs(stage, StoredTables(self.root, self.name).lineage_digest(stage))
            for source in used_so_far():
                source.require_unchanged()
                repeat(source.notices)
            self._unchanged = True
        record = self.provenance(stage)
        record["stages"] |= dict.fromkeys(self.stale_before(stage), STALE)
        own = {file: digest for source in used_so_far() for file, digest in source.watched.items()}
        if watched := own | self.watched_before(stage):
            record["watched_files"] = watched
        path = self.path(table) if self.shards == 1 else self.folder / shard_file(stage, self.shard + 1, self.shards)
        store(path, frame, {**record, "units": dict(units or {}), "notices": sorted(given_so_far()), **more})
