"""Dates as people write them, to days since 1970.

A column is read as a whole: of the orders day-month-year, month-day-year and year-month-day, the one that makes a date
of every cell is taken. If two do, and they disagree, the column is refused.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from phigamma.foundation.arrays import Array
from phigamma.readers.file_table import FileTable
from phigamma.readers.repeats import coded, spread

Grain = Literal["year", "month", "day"]
YEAR_DAYS = 365.25
_MONTHS = (
    "january januar janvier enero januari jänner|february februar février febrero februari|march märz mars marzo maart "
    "mrz|april avril abril|may mai mayo mei|june juni juin junio|july juli juillet julio|august août agosto augustus|"
    "september septembre septiembre|october oktober octobre octubre|november novembre noviembre|"
    "december dezember décembre diciembre"
)
_MONTH_OF = {
    name[:length]: str(number)
    for number, names in enumerate(_MONTHS.split("|"), start=1)
    for name in names.split()
    for length in range(4 if name.startswith("jui") else 3, len(name) + 1)
}
_CLOCK = re.compile(r"[T ,]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:z|utc|gmt|[-+]\d\d:?(?:\d\d)?)?$", re.I)
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)")
_COMPACT = re.compile(r"(\d{4})(\d\d)?(\d\d)?T?(\d\d)?(\d\d)?(\d\d)?")
_FIELD = re.compile(r"\d+|[^\W\d]+")
_FILLERS = re.compile(r"(?i)(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b|[年月日년월일]|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_SEASON = re.compile(r"(\d{4})[-/–](\d\d|\d{4})")
_POSITIONS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}  # of the year, the month and the day
_YEARS = 1000, 2999
_LATEST = 2049  # in which a record with years of two digits can end
_NO_DATE = (-1, -1, -1, 0, -1, 0.0)


@dataclass(frozen=True)
class Dates:
    """A table's dates. `distinct` are days since 1970, with NaN for a gap, and `codes` says which each row has."""

    distinct: Array
    codes: Array
    grain: Grain

    @property
    def days(self) -> Array:
        """The date of each row."""
        return spread(self.distinct, self.codes)


def months_of(days: Array) -> Array:
    """Months since January of the year 0, so that the year is the quotient by 12. A gap stays one."""
    whole = np.floor(np.nan_to_num(days)).astype("int64").astype("datetime64[D]")
    return np.where(np.isnan(days), np.nan, whole.astype("datetime64[M]").astype("int64") + 1970 * 12)


def as_text(day: float) -> str:
    """A date in the ISO form."""
    return str(np.datetime64(int(np.floor(day)), "D"))


def _fields(text: str) -> tuple[int, int, int, int, int, float]:
    """Three numbers as written (-1 for one that is absent), the position of a year of four digits, that of a month's
    name (each -1 if there is none), and the time as a share of the day."""
    share = 0.0
    if iso := _ISO.fullmatch(text):
        return int(iso[1]), int(iso[2]), int(iso[3]), 0, -1, share
    if clock := _CLOCK.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4].lower() == "pm") if clock[4] else int(clock[1])
        share, text = (hour + int(clock[2]) / 60 + float(clock[3] or 0) / 3600) / 24, text[: clock.start()]
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second = (int(part or -1) for part in compact.groups())
        share += (max(hour, 0) + max(minute, 0) / 60 + max(second, 0) / 3600) / 24
        return (year, month, day, 0, -1, share) if share <= 1 else _NO_DATE
    words = _FIELD.findall(_FILLERS.sub(" ", text).casefold())
    named = next((at for at, word in enumerate(words) if word in _MONTH_OF), -1)
    words = [_MONTH_OF[word] if at == named else word for at, word in enumerate(words)]
    if not 2 <= len(words) <= 3 or not all(word.isdecimal() and len(word) in (1, 2, 4) for word in words):
        return _NO_DATE
    long = next((at for at, word in enumerate(words) if len(word) == 4), -1)
    if len(words) == 2 and (long >= 0 or named == 0):
        year, month = map(int, words if long == 0 else words[::-1])
        return year, month, -1, min(long, 0), 1, share
    return (int(words[0]), int(words[1]), int(words[2]), long, named, share) if len(words) == 3 else _NO_DATE


def _with_century(years: Array) -> Array:
    """Years of two digits as the shortest record that they can be, which ends by 2049."""
    held = np.unique(years)
    last = held[np.diff(held, append=held[0] + 100).argmax()]
    end = _LATEST - (_LATEST - last) % 100
    return end - (last - years) % 100


def _in_order(fields: Array, order: str) -> Array:
    """The date of each cell under one order; NaN if it has none then. A cell that starts with a long year, or that
    names its month, shows its own order. A month or a day of 0 is not known, and is taken as the first."""
    numbers, long, named = fields[:, :3].astype(np.int64), fields[:, 3], fields[:, 4]
    orders = np.where((long == 0) | (numbers[:, 2] < 0), "ymd", order)
    orders = np.where(named == 0, "mdy", np.where((named == 1) & (orders == "mdy"), "dmy", orders))
    orders = np.where((named == 1) & (long == 2), "dmy", orders)
    positions = np.select([orders[:, None] == key for key in _POSITIONS], list(map(np.array, _POSITIONS.values())))
    year, month, day = np.take_along_axis(numbers, positions, axis=1).T
    if (short := (long < 0) & (year >= 0)).any():
        year[short] = _with_century(year[short])
    valid = (year >= _YEARS[0]) & (year <= _YEARS[1]) & (month <= 12) & ((long < 0) | (long == positions[:, 0]))
    valid &= (long == 0) | ((month != 0) & (day != 0))
    start = ((year - 1970) * 12 + np.maximum(month, 1) - 1).astype("datetime64[M]")
    found = start.astype("datetime64[D]") + (np.maximum(day, 1) - 1)
    valid &= found.astype("datetime64[M]") == start
    # The hour 24 ends its own day.
    return np.where(valid, found.astype("int64") + np.minimum(fields[:, 5], 1 - 1e-9), np.nan)


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return "" if np.isnan(cell) else f"{cell:.15g}"
    return "" if cell is None or cell is pd.NA else str(cell).strip()


def _distinct(table: FileTable, columns: Sequence[str]) -> tuple[list[str], Array]:
    """The distinct dates as text, and which each row has. Columns of years, months, days and hours are joined."""
    codes, texts = np.zeros(0, dtype=np.intp), [""]
    for position, column in enumerate(columns):
        own, cells = coded(table.frame[column])
        parts = list(map(_text, cells))
        if position == 0:
            codes, texts = own, parts
            continue
        if position == 3 and all(part.isdecimal() and int(part) <= 24 for part in parts if part):
            parts = [part and f"{int(part)}:00" for part in parts]
        codes, pairs = pd.factorize(codes.astype(np.intp) * len(parts) + own)
        joined = ((texts[pair // len(parts)], parts[pair % len(parts)]) for pair in pairs.tolist())
        texts = [first and second and f"{first}{' ' if ':' in second else '-'}{second}" for first, second in joined]
    return texts, codes


def _first_years(texts: list[str]) -> list[str]:
    """Seasons such as 1990/91 by their first year, if that is what all the cells are."""
    seasons = (_SEASON.fullmatch(text) for text in texts if text)
    if all(season and (int(season[1]) + 1 - int(season[2])) % 100 == 0 for season in seasons):
        return [text[:4] for text in texts]
    return texts


def read_dates(table: FileTable, columns: Sequence[str], order: str | None = None) -> Dates:
    """The dates in one column, or in columns of years, months and days. `order` is dmy, mdy or ymd, if it is known."""
    texts, codes = _distinct(table, columns)
    fields = np.array([_fields(text) for text in _first_years(texts)], dtype=float)
    order = order or ("ymd" if (fields[:, 3] == 0).all() else None)
    filled = np.array([bool(text) for text in texts])
    readings = [_in_order(fields, each) for each in ([order] if order else _POSITIONS)]
    readings.sort(key=lambda days: int(np.isnan(days).sum()))
    best = readings[0]

    def refuse(cells: Array, problem: str, mend: str) -> None:
        if cells.any():
            row = int(cells[codes].argmax())
            raise table.fault(columns[0], row, f"'{texts[codes[row]]}' {problem}", mend)

    mend = "Write dates like 1990-12-31, 19901231, 31.12.1990 or 31 Dec 1990, all in one order, or give only the year."
    mend += " Save a spreadsheet's dates in a date format."
    refuse(filled & np.isnan(best), "is no date.", mend)
    for other in (days for days in readings[1:] if not np.isnan(days[filled]).any()):
        mend = "Give the table `date_order: dmy`, `mdy` or `ymd`."
        refuse(filled & (other != best), "is ambiguous: no date of the column shows which number is the day.", mend)
    grain: Grain = "day" if (fields[:, 2] >= 0).any() else "month" if (fields[:, 1] >= 0).any() else "year"
    return Dates(best, codes, grain)
