"""What the columns that a study does not read say of a sample: its dates, its run-outs and its counts."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from phigamma.columns.formulas import label
from phigamma.errors import InputError
from phigamma.expressions.parser import spelt
from phigamma.foundation.arrays import Array
from phigamma.foundation.notices import warn
from phigamma.readers.dates import Dates, read_dates
from phigamma.readers.file_table import FileTable
from phigamma.schema.samples import Data

_PARTS = (
    "year|yr|yyyy|jahr|jaar|année|annee|año|ano|anno",
    "month|mon|mo|mm|monat|maand|mois|mes",
    "day|dy|dd|tag|dag|jour|día|dia",
)
_OF_TIME = re.compile(rf"(?i)date|datum|fecha|time|yyyy|season|winter|(\b|_)({_PARTS[0]})(\b|_)")
_RUN_OUT = re.compile(
    r"(?i)run[-_ ]?outs?|(right[-_ ]?)?censored|surviv\w+|unbroken|unfailed|suspen(ded|sion)|durchl(ä|ae)ufer|"
    r"(no|not|did not)[-_ ](fail|break|brok|fractur|ruptur)\w*"
)
_COUNTS = re.compile(
    r"(?i)counts?|freq(uency)?|n_?obs|occurrences|observations|(number|no\.?)[ _]of[ _].+|anzahl|häufigkeit"
)
_TRIED = 50  # rows


def _columns_of_dates(table: FileTable, read: Collection[str]) -> Iterator[list[str]]:
    names = [name for name in table.frame if name not in read and not table.units.get(name, "").strip("yr")]
    parts = []
    for pattern in _PARTS:
        if not (found := [name for name in names if re.fullmatch(pattern, name, re.IGNORECASE)]):
            break
        parts.append(found[0])
    if len(parts) > 1:
        yield parts
    for name in names:
        first = next(map(label, table.frame[name].iloc[:_TRIED].dropna()), "")
        if _OF_TIME.search(name) or re.search(r"^(19|20)\d{6}(\d\d)?$|\d{4}[-/. ]\w|\w[-/. ]\d{4}|\d/\d+/\d", first):
            yield [name]


def dates_found(table: FileTable, read: Collection[str], order: str | None) -> Dates | None:
    """The finest dates that any other column holds. They only serve to question the sample, so any order will do."""
    found = []
    for columns in _columns_of_dates(table, read):
        for each in [order] if order else ["dmy", "mdy"]:
            try:
                read_dates(replace(table, frame=table.frame[columns].iloc[:_TRIED].astype(object)), columns, each)
                found.append(read_dates(table, columns, each))
            except InputError:
                continue
            break
    found = [dates for dates in found if np.isfinite(dates.days).mean() > 0.5]
    return max(found, key=lambda dates: len(dates.distinct), default=None)


def _run_outs(name: str, column: pd.Series) -> str | None:
    """The condition that would censor the rows which this column marks as run-outs."""
    cells = [label(cell) for cell in column.unique()[:1000]]
    if _RUN_OUT.fullmatch(name):
        marks = [cell for cell in cells if cell.casefold() not in ("", "0", "no", "false", "n", "-")]
    else:
        marks = [cell for cell in cells if _RUN_OUT.search(cell)]
        marks += [
            cell for cell in cells if cell.casefold() == "right" and any(c.casefold().startswith("fail") for c in cells)
        ]
    if not marks:
        return None
    return f"{spelt(name)} == {marks[0]}" if marks[0].isdecimal() else f'{spelt(name)} == "{marks[0]}"'


def question_columns(table: FileTable, data: Data, read: Collection[str]) -> None:
    """Warn of a column that marks run-outs or holds counts, and that the fit passes over."""
    others = {name: table.frame[name] for name in table.frame if name not in read}
    for name, column in others.items():
        is_numeric = pd.api.types.is_numeric_dtype(column)
        if (
            not data.censored
            and (not is_numeric or _RUN_OUT.fullmatch(name))
            and (condition := _run_outs(name, column))
        ):
            message = f"the column '{name}' marks tests that did not fail, and they are fitted as failures"
            warn("censored", f"{table.file}: {message}. Add `censored: {condition}`.")
        is_named = _COUNTS.fullmatch(name) or (name == "n" and len(others) == 1 and not column.is_monotonic_increasing)
        if is_named and not data.count and is_numeric and (column > 1).any() and not (column % 1 > 0).any():
            message = f"each row is fitted as one value, although there is a column '{name}'"
            warn("count", f"{table.file}: {message}. If that says how many a row stands for, add `count: {name}`.")


def question_ties(measured: Array, subject: str) -> None:
    """Warn if the greatest value is far more frequent than any other, as where tests were stopped."""
    counts = np.unique(measured, return_counts=True)[1]
    if len(counts) > 2 and counts[-1] >= 3 and counts[-1] > 2 * counts[:-1].max():
        message = f"{counts[-1]:,} of {len(measured):,} values equal the greatest, as where a test or a gauge stops"
        warn("censored", f"{subject}: {message}. If they would have gone higher, mark them with `censored`.")
