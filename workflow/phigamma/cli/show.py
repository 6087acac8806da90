"""`phigamma show`: how a table is read."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from phigamma.columns.formulas import label
from phigamma.columns.quantities import read_file
from phigamma.errors import InputError
from phigamma.expressions.parser import spelt
from phigamma.foundation import notices
from phigamma.foundation.validation import validated
from phigamma.readers.sheets import column_letters
from phigamma.readers.tables import FileTable
from phigamma.schema.values import File

_HEADINGS = ("Column", "Name", "Unit", "Kind", "Gaps", "First values (SI)")


def file_keys(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of a table in a study, from the command line's flags."""
    options = {key: value for key, value in flags.items() if value is not None}
    for key in options.keys() & {"header", "skip_rows", "widths"}:
        words = " ".join(options[key]).replace(",", " ").strip("[]").split()
        options[key] = "none" if words == ["none"] else [int(word) if word.isdecimal() else word for word in words]
    for key in options.keys() & {"names", "units", "spellings"}:
        options[key] = _list_or_mapping(options[key], key)
    return options


def show(root: Path, file: str, flags: Mapping[str, Any]) -> Iterator[str]:
    """The lines that describe a file, read with the options that the command line's `flags` give."""
    with notices.collecting() as given:
        table = read_file(root, validated(File, {"file": file, **file_keys(flags)}), used=())
    yield table.account()
    yield f"Header: {table.listed(table.header_lines)}." if table.header_lines else "Header: no row."
    yield ""
    rows = [_HEADINGS, *(_described(table, name) for name in table.headers)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
    remarks = [f"A study cannot use {spelt(name)}. {error}" for name, error in table.unreadable.items()]
    remarks += [f"Warning: {notice.message}" for notice in given if notice.is_warning]
    if remarks:
        yield from ("", *remarks)


def _list_or_mapping(words: list[str], key: str) -> list[str] | dict[str, str]:
    """`a b` or `a,b` as a list, and `a=x b=y` as a mapping."""
    pairs = [word.rpartition("=") for word in words if "=" in word]
    if not pairs:
        return words[0].split(",") if len(words) == 1 else words
    if len(pairs) < len(words):
        raise InputError(f"--{key} mixes two forms.", "Give one word for each column, or only pairs such as A=B.")
    return {left: right for left, _, right in pairs}


def _described(table: FileTable, name: str) -> tuple[str, ...]:
    written, si_unit = table.written_units.get(name), table.units.get(name)
    unit = written or si_unit or ""
    if written and si_unit not in (None, written):
        unit = f"{written} -> {si_unit or 'ratio'}"
    start = (column_letters(table.positions[name]), spelt(name), unit)
    if name not in table.frame:
        return (*start, "unreadable", "", "")
    column = table.frame[name]
    first = ", ".join(_short(value) for value in column.dropna().head(3))
    return (*start, _kind(column), f"{column.isna().sum():,}", first)


def _kind(column: pd.Series) -> str:
    if column.isna().all():
        return "empty"
    if pd.api.types.is_numeric_dtype(column):
        return "numbers"
    return "text" if all(isinstance(value, str) for value in column.dropna()) else "text and numbers"


def _short(value: object) -> str:
    text = f"{value:.6g}" if isinstance(value, float) else " ".join(label(value).split())
    return text if len(text) <= 20 else text[:17] + "..."
