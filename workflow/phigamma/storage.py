"""Atomic files, and Parquet tables that carry their provenance. pandas and pyarrow load on first use."""

import json
import os
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from phigamma.errors import InputError
from phigamma.workspace import DETACHED

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

FORMAT = 1
GROUP_ROWS = 2**18
_KEY = b"phigamma"
_MAGIC = b"PAR1"
# Parquet has checksums for its pages, and none for its footer, which names the columns. This entry holds one.
_SEAL, _UNSEALED = b"crc32 of the footer: ", b"00000000"


@contextmanager
def atomic(path: Path, *, shared: bool = False) -> Iterator[Path]:
    """A scratch path that takes the place of `path` once the block has ended without error.

    A `shared` file may be written by several jobs at once.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.{os.getpid()}.partial" if shared else f".{path.name}.partial")
    try:
        yield scratch
        if not any(folder in DETACHED for folder in path.parents):  # a scratch folder need not outlast a crash
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_bytes(path: Path, content: bytes) -> None:
    """Write a file, whole or not at all."""
    with atomic(path, shared=True) as scratch:
        scratch.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    write_bytes(path, text.encode())


def storable(frame: "pd.DataFrame") -> "pa.Table":
    """A frame with all its text as plain strings, however pandas held it."""
    import pyarrow as pa

    table = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)
    textual = (pa.types.is_large_string, pa.types.is_dictionary, pa.types.is_null)
    fields = [pa.field(f.name, pa.string() if any(test(f.type) for test in textual) else f.type) for f in table.schema]
    return table.cast(pa.schema(fields))


def write_groups(path: Path, schema: "pa.Schema", groups: Iterable["pa.Table"], meta: Mapping[str, Any]) -> None:
    """Write a table from runs of GROUP_ROWS rows."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    schema = schema.with_metadata({_KEY: json.dumps({"format": FORMAT, **meta}, sort_keys=True)})
    repetitive = [field.name for field in schema if not pa.types.is_floating(field.type)]
    with atomic(path) as scratch, scratch.open("wb") as sink:
        with pq.ParquetWriter(sink, schema, use_dictionary=repetitive, write_page_checksum=True) as writer:
            for group in groups:
                writer.write_table(group.combine_chunks())
            writer.add_key_value_metadata({"checksum": _SEAL + _UNSEALED})
        sink.flush()
        footer = _unchecked_footer(scratch)
        sink.seek(-8 - len(footer), os.SEEK_END)
        sink.write(_sealed(footer))


def write_table(path: Path, frame: "pd.DataFrame", meta: Mapping[str, Any]) -> None:
    """Write the same bytes for the same content, however the frame was put together."""
    table = storable(frame)
    write_groups(path, table.schema, (table.slice(at, GROUP_ROWS) for at in range(0, len(table), GROUP_ROWS)), meta)


def require_consistent(file: Any) -> None:
    """Raise ArrowInvalid for a ParquetFile whose footer contradicts itself: it gives names and counts twice.

    Read all its columns first. That raises an error for other damage, on which this would make pyarrow abort.
    """
    import pyarrow as pa

    footer = file.metadata
    groups = [footer.row_group(at) for at in range(footer.num_row_groups)]
    names = [footer.schema.column(at).path for at in range(footer.num_columns)]
    if sum(group.num_rows for group in groups) != footer.num_rows:
        raise pa.ArrowInvalid
    if groups and [groups[0].column(at).path_in_schema for at in range(groups[0].num_columns)] != names:
        raise pa.ArrowInvalid


@contextmanager
def opened(path: Path, categories: Sequence[str] = ()) -> Iterator[Any]:
    """A stored table's ParquetFile. One that is missing or damaged is an input error."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        if not footer_of(path):
            raise pa.ArrowInvalid
        with path.open("rb") as source:
            yield pq.ParquetFile(source, page_checksum_verification=True, read_dictionary=categories or None)
    except FileNotFoundError:
        raise InputError("This table has not been made.", "Run `snakemake --cores N`.", file=str(path)) from None
    except (pa.ArrowException, OSError, UnicodeError, json.JSONDecodeError):
        mend = "Delete it and run `snakemake --cores N` again."
        raise InputError("This cached table is damaged.", mend, file=str(path)) from None


def as_frame(table: "pa.Table") -> "pd.DataFrame":
    """The table for pandas. It gives up its memory as it goes, and cannot be used afterwards."""
    import pyarrow as pa

    frame = table.to_pandas(use_threads=False, split_blocks=True, self_destruct=True)
    pa.default_memory_pool().release_unused()
    return frame


def read_table(path: Path, columns: Sequence[str] | None = None, categories: Sequence[str] = ()) -> "pd.DataFrame":
    """A stored table; `categories` are text columns to hold as categoricals, which saves memory."""
    with opened(path, categories) as file:
        table = file.read(columns=columns, use_threads=False)
        if columns is None:
            require_consistent(file)
    return as_frame(table)


def columns_of(path: Path) -> list[str]:
    """The names of a stored table's columns."""
    with opened(path) as file:
        return list(file.schema_arrow.names)


def metadata(path: Path) -> dict[str, Any]:
    """A stored table's provenance; docs/results.md lists the keys."""
    with opened(path) as file:
        return json.loads((file.schema_arrow.metadata or {}).get(_KEY, "{}"))


def _sealed(footer: bytes) -> bytes:
    """A footer with the checksum of all the rest of it in its place. Those of the first releases have no such place."""
    before, seal, rest = footer.rpartition(_SEAL)
    after = rest[len(_UNSEALED) :]
    return before + seal + b"%08x" % zlib.crc32(before + after) + after if seal else footer


def footer_of(path: Path) -> bytes:
    """The footer of a Parquet file, which is empty unless the file is whole and the footer sound. Needs no pyarrow."""
    footer = _unchecked_footer(path)
    return footer if footer == _sealed(footer) else b""


def _unchecked_footer(path: Path) -> bytes:
    with path.open("rb") as file:
        size = path.stat().st_size
        if size < 12 or file.read(4) != _MAGIC:
            return b""
        file.seek(-8, os.SEEK_END)
        length, mark = int.from_bytes(file.read(4), "little"), file.read()
        if mark != _MAGIC or length > size - 12:
            return b""
        file.seek(-8 - length, os.SEEK_END)
        return file.read(length)


def mentions(path: Path, text: str) -> bool:
    """Whether a Parquet file is whole and has this text in its footer."""
    return text.encode() in footer_of(path)


def stacked(parts: Sequence["pd.DataFrame"]) -> "pd.DataFrame":
    """The parts that have rows, one after the other; categoricals stay so, which a plain concat would not do."""
    import pandas as pd

    parts = [part for part in parts if len(part)] or parts[:1]
    for name in parts[0].select_dtypes("category"):
        kind = pd.CategoricalDtype(sorted({label for part in parts for label in part[name].cat.categories}))
        parts = [part.astype({name: kind}) for part in parts]
    return pd.concat(parts, ignore_index=True)
