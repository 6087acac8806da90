"""Tables that may be too large to hold: read in parts, and written from parts."""

import tempfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from itertools import chain
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from phigamma.foundation.arrays import Array
from phigamma.storage import GROUP_ROWS, as_frame, opened, stacked, storable, write_groups, write_table

Part = Path | IO[bytes]  # a Parquet file
_HELD_ROWS = 300_000


def row_count(path: Path) -> int:
    """How many rows a stored table has."""
    with opened(path) as file:
        return int(file.metadata.num_rows)


def read_rows(path: Path, rows: slice) -> pd.DataFrame:
    """A run of a table's rows, numbered as in the whole."""
    with opened(path) as file:
        ends = np.cumsum([0, *(file.metadata.row_group(at).num_rows for at in range(file.num_row_groups))])
        groups = np.flatnonzero((ends[1:] > rows.start) & (ends[:-1] < rows.stop))
        table = file.read_row_groups(groups.tolist(), use_threads=False)
    skipped = rows.start - ends[groups[0]] if len(groups) else 0
    return as_frame(table.slice(skipped, rows.stop - rows.start)).set_axis(range(rows.start, rows.stop))


def read_cases(
    path: Path, cases: Array | Sequence[int], columns: Sequence[str] | None = None, categories: Sequence[str] = ()
) -> pd.DataFrame:
    """The rows of some cases. Any `columns` must include `case`."""
    wanted = np.sort(np.asarray(cases))
    with opened(path, categories) as file:
        kept, place = [file.read_row_groups([], columns)], file.schema_arrow.names.index("case")
        for at in range(file.num_row_groups):
            held = file.metadata.row_group(at).column(place).statistics
            if len(near := wanted[wanted.searchsorted(held.min) : wanted.searchsorted(held.max, side="right")]):
                group = file.read_row_group(at, columns, use_threads=False)
                kept.append(group.filter(np.isin(group["case"].to_numpy(), near)))
    return as_frame(pa.concat_tables(kept))


def _open(part: Part) -> AbstractContextManager[pq.ParquetFile]:
    """Parts are open one at a time, since a study may have a thousand shards."""
    return opened(part) if isinstance(part, Path) else nullcontext(pq.ParquetFile(part))


def _footer(part: Part) -> pq.FileMetaData:
    with _open(part) as file:
        return file.metadata


def _groups(part: Part) -> Iterator[pa.Table]:
    with _open(part) as file:
        for at in range(file.num_row_groups):
            yield file.read_row_group(at, use_threads=False)


def _common_schema(footers: Sequence[pq.FileMetaData]) -> pa.Schema:
    """The columns that pandas would give the parts together. A part says nothing of a column that it leaves empty."""
    kinds: dict[str, list[pa.DataType]] = {}
    fallback: dict[str, pa.DataType] = {}
    for footer in footers:
        groups = [footer.row_group(at) for at in range(footer.num_row_groups)]
        for place, field in enumerate(footer.schema.to_arrow_schema()):
            fallback.setdefault(field.name, field.type)
            if sum(group.column(place).statistics.null_count for group in groups) < footer.num_rows:
                kinds.setdefault(field.name, []).append(field.type)
    fields = []
    for name, first in fallback.items():
        own = [pa.schema([(name, kind)]) for kind in kinds.get(name, [first])]
        kind = pa.unify_schemas(own, promote_options="permissive").field(name).type
        has_gaps = name in kinds and len(kinds[name]) < len(footers)
        fields.append((name, pa.float64() if has_gaps and pa.types.is_integer(kind) else kind))
    return pa.schema(fields)


def _regrouped(parts: Sequence[Part], schema: pa.Schema) -> Iterator[pa.Table]:
    waiting = schema.empty_table()
    for group in chain.from_iterable(map(_groups, parts)):
        filled = {name for name in group.column_names if group[name].null_count < len(group)}
        columns = [group[f.name].cast(f.type) if f.name in filled else pa.nulls(len(group), f.type) for f in schema]
        waiting = pa.concat_tables([waiting, pa.table(columns, schema=schema)])
        while len(waiting) >= GROUP_ROWS:
            yield waiting.slice(0, GROUP_ROWS)
            waiting = waiting.slice(GROUP_ROWS)
    if len(waiting):
        yield waiting


def write_joined(path: Path, parts: Sequence[Part], meta: Mapping[str, Any]) -> None:
    """Write the parts one after the other, with the very bytes of the table written whole."""
    footers = [_footer(part) for part in parts]
    schema = _common_schema([footer for footer in footers if footer.num_rows] or footers[:1])
    write_groups(path, schema, _regrouped(parts, schema), meta)


class Spool:
    """A table that is made part by part. Parts wait in memory while they are few, and then in nameless files."""

    def __init__(self, folder: Path, *parts: pd.DataFrame) -> None:
        self._folder, self._held = folder, list(parts)
        self._files: list[IO[bytes]] = []

    def add(self, part: pd.DataFrame) -> None:
        """Put these rows after the others."""
        self._held.append(part)
        if sum(map(len, self._held)) > _HELD_ROWS:
            self._spill()

    def _spill(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        self._files.append(tempfile.TemporaryFile(dir=self._folder))  # noqa: SIM115
        table = storable(stacked(self._held))
        self._held = []
        texts = [field.name for field in table.schema if pa.types.is_string(field.type)]
        pq.write_table(table, self._files[-1], GROUP_ROWS, compression="none", use_dictionary=texts)

    def write(self, path: Path, meta: Mapping[str, Any]) -> None:
        """Store the whole table."""
        if not self._files:
            write_table(path, stacked(self._held), meta)
            return
        if self._held:
            self._spill()
        try:
            write_joined(path, self._files, meta)
        finally:
            for file in self._files:
                file.close()


def store(path: Path, table: pd.DataFrame | Spool, meta: Mapping[str, Any]) -> None:
    """Write a table, whether it is held whole or was spooled."""
    if isinstance(table, Spool):
        table.write(path, meta)
    else:
        write_table(path, table, meta)


def read_lean(path: Path, columns: Sequence[str], rounded: Collection[str]) -> pd.DataFrame:
    """Some columns in as little memory as will do: text as categories, and the `rounded` ones in single precision."""
    frame = {}
    for name in columns:
        with opened(path, [name]) as file:
            values = file.read([name], use_threads=False)
        column = as_frame(values)[name]
        if name in rounded and column.dtype == float:
            column = column.astype(np.float32)
        frame[name] = column.astype(np.int32) if name == "case" else column
    return pd.DataFrame(frame, copy=False)
