"""Extremes from a series: one a year, or the peaks beyond a threshold. All groups are reduced together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from phigamma.errors import InputError
from phigamma.foundation.arrays import Array
from phigamma.foundation.notices import account, warn
from phigamma.problem.variables import in_years
from phigamma.readers.dates import YEAR_DAYS, Dates, months_of
from phigamma.readers.repeats import spread
from phigamma.records.record import Record
from phigamma.reliability.batches import chunks
from phigamma.schema.samples import Peaks, Yearly

_COMPLETE = 0.9  # of the values of a usual year
_EVEN = 0.7  # the share of the steps that must be alike; working days make it
_FEWEST_STEPS = 7
_LISTED = 8
_PIECE = 2**16  # values, which stay in the cache


class Extremes(NamedTuple):
    """One group's extremes, as positions in the series."""

    group: int
    positions: Array
    record: Record


@dataclass(frozen=True)
class Series:
    """Values without gaps, each with its date and its group's number. `severity` is minus the value if `lowest`."""

    file: str
    severity: Array
    lowest: bool
    dates: Dates
    groups: Array
    names: Sequence[str]
    is_seasonal: bool  # whether `where` keeps only some months
    is_selected: bool = False  # whether there is any `where`

    def named(self, group: int, text: object) -> str:
        """Something of one group, as a message lists it."""
        return f"{text} of '{self.names[group]}'" if len(self.names) > 1 else str(text)

    @cached_property
    def step(self) -> float | None:
        """The days between the values, as the first group shows them."""
        return even_step(self._first_days)

    @cached_property
    def day_step(self) -> float | None:
        """The same between the days that have any value."""
        return even_step(np.floor(self._first_days))

    @cached_property
    def _first_days(self) -> Array:
        return self.dates.distinct[self.dates.codes[self.groups == self.groups[0]]]


def even_step(days: Array) -> float | None:
    """The step between the distinct dates, if most are alike."""
    steps = np.diff(np.unique(days))
    if len(steps) < _FEWEST_STEPS:
        return None
    alike = np.abs(steps / np.median(steps) - 1) < 0.11  # as the months are
    return float(steps[alike].mean()) if alike.mean() >= _EVEN else None


def _listed(items: Sequence[str], count: int) -> str:
    return ", ".join(items) + (f" and {count - len(items):,} more" if count > len(items) else "")


def _by_year(series: Series, first_month: int) -> tuple[Array, Array, Array, Array]:
    """The years, each value's cell in a table with a row a group and a column a year, and each cell's count of values
    and of days with a value. The days show how complete a year is, however often the station was read on each."""
    of_dates = np.nan_to_num((months_of(series.dates.distinct) - first_month + 1) // 12).astype(np.int64)
    years, of_dates = np.unique(of_dates, return_inverse=True)
    cells = spread(of_dates.astype(np.int32), series.dates.codes)
    cells += series.groups * np.int32(len(years))
    counts = np.zeros((len(series.names), len(years)), dtype=np.intp)
    for rows in chunks(len(cells), _PIECE):
        np.add.at(counts.ravel(), cells[rows].astype(np.intp), 1)
    dates_a_year = np.bincount(of_dates)
    if series.dates.grain == "day" and (counts > 1.5 * dates_a_year).any():
        mend = "If they are of several stations, name the column under `by`; or else their extremes are taken together."
        warn("series", f"{series.file}: several rows have the same date. {mend}")
    has_times = (series.dates.distinct % 1 > 0).any()
    if series.dates.grain == "year" or not (has_times or (counts > dates_a_year).any()):
        return years, cells, counts, counts
    days, of_dates = np.unique(np.floor(series.dates.distinct), return_inverse=True)
    held = pd.unique(cells.astype(np.int64) * len(days) + of_dates[series.dates.codes])
    return years, cells, counts, np.bincount(held // len(days), minlength=counts.size).reshape(counts.shape)


def _usual_counts(counts: Array) -> Array:
    """How many values a complete year of each group has: the upper quartile, since incomplete years may be many."""
    ordered, held = np.sort(counts, axis=1), (counts > 0).sum(axis=1)
    return ordered[np.arange(len(counts)), counts.shape[1] - 1 - np.maximum(held - 1, 0) // 4]


def _question_coverage(series: Series, usual: Array, step: float, key: str) -> None:
    if (short := (usual > 0) & (usual < _COMPLETE * YEAR_DAYS / step - 1)).any() and not series.is_seasonal:
        group = int(short.argmax())
        message = (
            f"{series.named(group, 'a usual year')} has values on {usual[group]:,} days, of {YEAR_DAYS / step:,.0f}"
        )
        warn(
            "series", f"{series.file}: {message}. They are taken to hold all its extremes. To confirm it, give `{key}`."
        )


def _question_empty_years(series: Series, years: Array, counts: Array) -> None:
    """In a list of events, a year without a row may be a gap or a calm year."""
    held = counts > 0
    spans = years[::-1][held[:, ::-1].argmax(axis=1)] - years[held.argmax(axis=1)] + 1
    if empty := int((spans - held.sum(axis=1))[held.any(axis=1)].sum()):
        mend = "If the load was absent then, give each a row with 0; if it was only small, use `peaks`."
        warn("series", f"{series.file}: {empty:,} year(s) have no event, and are taken as gaps in the record. {mend}")


def _least(series: Series, counts: Array) -> Array:
    """The fewest days with a value that a year of each group must have. A list of events has no incomplete years."""
    usual, step = _usual_counts(counts), series.day_step
    if series.dates.grain == "year":
        is_even = np.median(counts[counts > 0]) >= 0.97 * np.median(usual)
    else:
        is_even = step is not None
        _question_coverage(series, usual, step or np.inf, "least")
    return np.ceil(_COMPLETE * usual).clip(1).astype(int) if is_even else np.ones(len(counts), dtype=int)


def yearly(series: Series, stated: Yearly, *, may_be_absent: bool) -> Iterator[Extremes]:
    """The extreme of each complete year. If the load `may_be_absent`, the years at zero give its occurrence."""
    if series.dates.grain == "year" and stated.year_starts != 1:
        raise InputError("The dates hold no months.", "Remove `year_starts`, or give dates.", key=("year_starts",))
    years, cells, counts, days = _by_year(series, stated.year_starts)
    extremes, positions = np.full(counts.shape, -np.inf), np.zeros(counts.shape, dtype=np.intp)
    for rows in chunks(len(cells), _PIECE):
        own, severity = cells[rows].astype(np.intp), series.severity[rows]
        np.maximum.at(extremes.ravel(), own, severity)
        reaching = np.flatnonzero(severity == extremes.ravel()[own])
        positions.ravel()[own[reaching]] = rows.start + reaching

    least = np.full(len(counts), stated.least) if stated.least else _least(series, days)
    complete = (counts if stated.least else days) >= least[:, None]
    if series.dates.grain != "year" and series.day_step is None:
        _question_empty_years(series, years, counts)
    dropped = (counts > 0) & ~complete
    is_absent = complete & (extremes == 0) & may_be_absent & ~(complete & (extremes < 0)).any(axis=1, keepdims=True)

    def listed(chosen: Array) -> str:
        names = [series.named(group, years[year]) for group, year in np.argwhere(chosen)[:_LISTED]]
        return _listed(names, int(chosen.sum()))

    word = "minima" if series.lowest else "maxima"
    told = [f"{complete.sum():,} annual {word} of {len(cells):,} values"]
    if dropped.any():
        fewest = f"{least.max():,}" if np.ptp(least[dropped.any(axis=1)]) == 0 == np.ptp(least) else "90 % of the usual"
        counted = "values" if stated.least or days is counts else "days"
        told.append(f"{dropped.sum():,} year(s) with fewer than {fewest} {counted} dropped ({listed(dropped)})")
    if is_absent.any():
        told.append(f"{is_absent.sum():,} year(s) at zero give the `occurrence`, and are not fitted")
    account("rows", f"{series.file}: {'; '.join(told)}.")
    if not complete.any():
        raise InputError(f"No year has {least.min():,} values; the most is {counts.max():,}.", "Lower `least`.")
    worst = np.where(complete, extremes, -np.inf).max(axis=1, keepdims=True)
    if (lost := dropped & (extremes > worst) & complete.any(axis=1, keepdims=True)).any():
        message = f"the most severe value on record is dropped with its incomplete year, {listed(lost)}"
        warn("series", f"{series.file}: {message}. To keep it, lower `least`.")
    if dropped.sum() > max(2, complete.sum() / 3):
        # Keeping only the years in which a wind sector was common, say, would bias the maxima.
        if series.is_selected and not stated.least:
            message = f"{dropped.sum():,} years have few rows that `where` keeps, which may or may not be gaps."
            raise InputError(message, "Give `least`, the fewest such rows that a year must have; 1 keeps every year.")
        warn(
            "series",
            f"{series.file}: {dropped.sum():,} years are dropped as incomplete. If they are not, give `least`.",
        )
    for group, kept in enumerate(complete & ~is_absent):
        count = int(complete[group].sum())
        occurrence = kept.sum() / count if is_absent[group].any() else None
        yield Extremes(group, positions[group, kept], Record(lowest=series.lowest, years=count, occurrence=occurrence))


def _years_covered(series: Series, stated: Peaks) -> Array:
    """The length of each group's record. Its gaps do not count, unless they come in every year, as a summer may."""
    if stated.years:
        return np.full(len(series.names), stated.years)
    counts, step = _by_year(series, 1)[3], series.day_step
    if step is None:
        days, ends = series.dates.days, np.full((2, len(counts)), -np.inf)
        np.maximum.at(ends[0], series.groups, -days)
        np.maximum.at(ends[1], series.groups, days)
        message = "its dates are not evenly spaced, so the record is taken to run from the first to the last"
        warn("series", f"{series.file}: {message}. To state its length, give `years`.")
        return ends.sum(axis=0) / YEAR_DAYS
    usual, full = _usual_counts(counts), YEAR_DAYS / step
    usual = np.where((counts > 0).sum(axis=1) > 2, usual, round(full))
    _question_coverage(series, usual, step, "years")
    return counts.sum(axis=1) / np.where(np.abs(usual / full - 1) < 1 - _COMPLETE, full, usual)


def peaks(series: Series, stated: Peaks, threshold: float) -> Iterator[Extremes]:
    """The extreme of each run of values beyond the threshold, with the rate and the mean duration of such events."""
    if series.dates.grain == "year":
        raise InputError("Years alone do not tell one event from the next.", "Give dates.", key=("dates",))
    beyond = np.flatnonzero(series.severity > (-threshold if series.lowest else threshold))
    if not len(beyond):
        raise InputError("No value lies beyond the threshold.", "Check it, and its unit.")
    days = series.dates.distinct[series.dates.codes[beyond]]
    order = np.lexsort((days, series.groups[beyond]))
    beyond, days, groups = beyond[order], days[order], series.groups[beyond][order]
    is_new = (np.diff(days) > in_years(stated.apart) * YEAR_DAYS + 1e-6) | (np.diff(groups) > 0)
    starts, events = np.flatnonzero(np.append(True, is_new)), np.append(0, np.cumsum(is_new))
    tops = beyond[np.lexsort((-series.severity[beyond], events))[starts]]
    lengths = days[np.append(starts[1:], len(days)) - 1] - days[starts] + (series.step or 1.0)
    years = _years_covered(series, stated)
    counted = f"{len(tops):,} peaks from {len(beyond):,} values beyond the threshold"
    account("rows", f"{series.file}: {counted}, in {years[np.isfinite(years)].sum():,.1f} years of record.")
    edges = np.searchsorted(groups[starts], np.arange(len(years) + 1))
    for group, own in enumerate(map(slice, edges, edges[1:])):
        count, length = len(tops[own]), float(years[group])
        rate, duration = (count / length, lengths[own].mean() / YEAR_DAYS) if count and length else (None, None)
        record = Record(lowest=series.lowest, threshold=threshold, years=length, rate=rate, duration=duration)
        yield Extremes(group, tops[own], record)
