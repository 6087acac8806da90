"""Warnings for formulas that convert a column again, though it was converted when it was read."""

from collections.abc import Collection, Iterable, Mapping

import pandas as pd

from phigamma.expressions.conversions import Suspect
from phigamma.foundation.notices import warn

_FAR_ABOVE = 5  # times a column's largest value: a limit that high was meant in percent


def _of_comparison(name: str, number: float, frame: pd.DataFrame) -> None:
    largest = pd.to_numeric(frame[name], errors="coerce").abs().max()
    if abs(number) > largest * _FAR_ABOVE or abs(number) >= 1 > largest:
        warn(
            "units",
            f"'{name}' is in percent, which is read as a fraction, so {number:g} beside it means {100 * number:g} %. "
            f"For {number:g} %, write {number / 100:g}.",
        )


def warn_of_hand_conversions(
    found: Iterable[Suspect], frame: pd.DataFrame, units: Mapping[str, str], in_percent: Collection[str]
) -> None:
    """`units` are the SI units of the frame's columns, and `in_percent` those that were written in percent."""
    for kind, names, number in found:
        for name in (name for name in names if name in frame):
            if kind == "compared" and name in in_percent:
                _of_comparison(name, number, frame)
            elif kind == "percent" and name in in_percent:
                message = f"'{name}' is in percent, and is already read as a fraction, but a formula divides it by 100."
                warn("units", f"{message} Remove that.")
            elif kind == "degrees" and units.get(name) == "rad":
                message = f"'{name}' is already read in radians, but a formula multiplies it by pi / 180."
                warn("units", f"{message} Remove that.")
            elif kind == "prefix" and units.get(name, "") not in ("", "rad"):
                message = f"A formula with '{name}' divides by {number:,.0f}, though every value is already read in SI."
                warn("units", f"{message} Remove that if it converts units.")
                break
