"""Seismic hazard curves from a file, as annual rates of exceeding accelerations in g."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from phigamma.columns.formulas import label, plain
from phigamma.columns.quantities import read_file
from phigamma.errors import InputError, suggest
from phigamma.foundation import notices
from phigamma.foundation.arrays import Array
from phigamma.foundation.limits import TABLE_BYTES
from phigamma.readers.decoding import read_text
from phigamma.readers.formats.delimited import read_delimited
from phigamma.readers.sheets import EXACT
from phigamma.readers.tables import FileTable
from phigamma.readers.units import conversion
from phigamma.readers.workbooks import SIGNATURES, read_workbook
from phigamma.schema.hazard import Hazard
from phigamma.workspace import input_path

_GRAVITY = 9.80665
_NEAR = 0.1  # degrees; the spacing of the coarser national grids
_STRONGEST = 30.0  # g
_LAYOUTS = "Give a USGS or OpenQuake hazard curve, or a table with the columns `PGA [g]` and `return_period` or `rate`."
_ORDINATES = ("return_period", "rate", "probability", "poe")
_SITE_COLUMNS = ("name", "site", "custom_site_id")
_TABLE_KEYS = ("header", "names", "units", "where", "skip_rows", "hidden_rows")
_PROBABILITY = re.compile(r"(?i)probabilit(y|ies)|(?<![a-z])poes?(?![a-z])")
_PERHAPS = "perhaps probabilities"
_SAY_WHICH = "Give `holds: probabilities` with their `years` (1 for nshmp-haz), or else `holds: rates`."


@dataclass(frozen=True)
class Curve:
    """`measure` is empty where the file does not say, and `position` is longitude and latitude.

    `holds` is what the file says that `rates` are, and `years` the time that it gives for probabilities.
    """

    levels: Array
    rates: Array
    measure: str = ""
    name: str = ""
    position: tuple[float, float] | None = None
    place: str = ""
    holds: str = ""
    years: float | None = None

    @property
    def site(self) -> str:
        """The site's name, or else its position."""
        return self.name or ("[{:g}, {:g}]".format(*self.position) if self.position else "")


def measure_name(text: str) -> str:
    """`SA0P2`, `Sa(0.20)` and `0.20 Second Spectral Acceleration` as SA(0.2)."""
    words = text.strip().upper()
    if words in ("PGA", "PEAK GROUND ACCELERATION"):
        return "PGA"
    period = re.fullmatch(r"SA ?\(?(\d+(?:[.P]\d+)?) ?S?\)?|(\d+(?:\.\d+)?) SECOND SPECTRAL ACCELERATION", words)
    return f"SA({float((period[1] or period[2]).replace('P', '.')):g})" if period else text.strip()


def _total(entry: dict[str, Any]) -> list[dict[str, Any]]:
    """A service lists each kind of source beside their total."""
    return [part for part in entry["data"] if str(part.get("component", "total")).casefold() == "total"]


def _json_curves(data: dict[str, Any]) -> Iterator[Curve]:
    def curve(levels: Any, rates: Any, measure: str, where: dict[str, Any]) -> Curve:
        position = (float(where["longitude"]), float(where["latitude"])) if "longitude" in where else None
        levels, rates = np.array([levels, rates], dtype=float).reshape(2, len(levels))
        # Some files give the logarithm of each level, which shows in those below 1 g.
        levels = np.exp(levels) if (levels < 0).any() else levels
        about = response.get("metadata", {}) if isinstance(response, dict) else where
        holds = _PERHAPS if _PROBABILITY.search(str(about.get("ylabel", about.get("yLabel")))) else ""
        return Curve(levels, rates, measure_name(measure), position=position, place=measure, holds=holds)

    response = data.get("response")
    if isinstance(response, list):
        for entry in response:
            about = entry["metadata"]
            for part in _total(entry):
                levels, rates = about.get("xvals") or about["xvalues"], part.get("yvals") or part["yvalues"]
                yield curve(levels, rates, about["imt"]["value"], about)
    elif isinstance(response, dict):
        for entry in response["hazardCurves"]:
            for part in _total(entry):
                yield curve(part["values"]["xs"], part["values"]["ys"], entry["imt"]["value"], data.get("request", {}))
    else:
        yield from (curve(entry["xs"], entry["ys"], measure, {}) for measure, entry in data.items())


def _from_json(path: Path, source: Hazard) -> list[Curve]:
    if stated := [key for key in _TABLE_KEYS if getattr(source, key) != Hazard.model_fields[key].default]:
        raise InputError(f"`{stated[0]}` is for tables, and this file is JSON.", "Remove it.", key=(stated[0],))
    text = read_text(path, source.file, TABLE_BYTES, source.encoding)
    try:
        return list(_json_curves(json.loads(text)))
    except json.JSONDecodeError as error:
        message, place = f"The file is not valid JSON: {error.msg}.", f"line {error.lineno}"
        raise InputError(message, "Download it again.", file=source.file, place=place) from None
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError):
        raise InputError("The JSON holds no hazard curve in a known layout.", _LAYOUTS, file=source.file) from None


def _require_readable(table: FileTable, columns: list[str]) -> None:
    """Which columns make a curve is known only once the file is read."""
    if faults := [fault for name in columns if name in table.unreadable for fault in table.unreadable[name].faults]:
        raise InputError.of(faults)


def _numbers(table: FileTable, columns: list[str], complete: bool = True) -> Array:
    values = table.frame[columns].apply(pd.to_numeric, errors="coerce").to_numpy(float)
    bad = ~(values >= 0) & (complete | table.frame[columns].notna().to_numpy())
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise table.fault(columns[column], int(row), "This is not a number of zero or more.", "Correct it.")
    return values


def _preamble(table: FileTable, path: Path, source: Hazard) -> str:
    """The text above the table."""
    with path.open("rb") as file:
        is_workbook = file.read(4) in SIGNATURES
    if table.is_stored or not table.header_lines:
        return ""
    if is_workbook:
        [sheet] = read_workbook(path, source.file, table.sheet)
    else:
        sheet = read_delimited(path, source.file, source.encoding, source.separator, source.widths, header_line=1)
    return " ".join(" ".join(row) for row in sheet.head(int(np.searchsorted(sheet.lines, table.header_lines[0]))))


def _configured_as_probabilities(path: Path) -> bool:
    """Whether the settings that nshmp-haz leaves with its output ask for probabilities. Its curves do not show it."""
    for folder in path.resolve().parents[:4]:
        try:
            settings = json.loads((folder / "config.json").read_bytes())
            about = settings.get("hazard") or settings["curve"]
            return "POISSON_PROBABILITY" in (about.get("valueFormat"), about.get("valueType"))
        except (OSError, ValueError, KeyError, AttributeError):
            continue
    return False


def _level(header: str) -> float | None:
    try:
        return float(header.removeprefix("poe-").removesuffix(EXACT).replace(",", "."))
    except ValueError:
        return None


def _row_a_site(table: FileTable, levels: dict[str, float], path: Path, source: Hazard) -> list[Curve]:
    frame, columns = table.frame, list(levels)
    _require_readable(table, [*columns, *_SITE_COLUMNS, "lon", "lat"])
    rates, above = _numbers(table, columns), _preamble(table, path, source)
    time, imt = re.search(r"investigation_time=(\d+\.?\d*)", above), re.search(r"imt=['\"]*([\w().]+)", above)
    years, measure = float(time[1]) if time else None, measure_name(imt[1]) if imt else ""
    holds = ""
    if columns[0].startswith("poe-"):
        holds = "probabilities"
    elif _PROBABILITY.search(above) or _configured_as_probabilities(path):
        holds = _PERHAPS
    named = next((column for column in _SITE_COLUMNS if column in frame), None)
    names = list(map(label, frame[named])) if named else [""] * len(frame)
    positions = frame.reindex(columns=["lon", "lat"]).apply(pd.to_numeric, errors="coerce").to_numpy(float)
    accelerations = np.array(list(levels.values()))
    places = [None if np.isnan(lon + lat) else (lon, lat) for lon, lat in positions]
    return [
        Curve(accelerations, rates[row], measure, name, places[row], table.place(row), holds, years)
        for row, name in enumerate(names)
    ]


def _row_a_point(table: FileTable) -> Iterator[Curve]:
    frame = table.frame
    ordinates = [column for column in _ORDINATES[:2] if column in table.headers]
    ordinates = ordinates or [column for column in _ORDINATES if column in table.headers]
    measures = [column for column in table.headers if re.fullmatch(r"PGA|SA\(.*\)", measure_name(column))]
    if len(ordinates) != 1 or not measures:
        raise InputError("The table is no hazard curve in a known layout.", _LAYOUTS, file=table.file)
    _require_readable(table, [*ordinates, *measures, "site"])
    holds = "rates" if ordinates[0] in ("return_period", "rate") else "probabilities"
    if table.units.get(ordinates[0], "") not in ("", "yr" if ordinates[0] == "return_period" else "1/yr"):
        raise InputError(f"'{ordinates[0]}' does not count in years.", "Convert it.", file=table.file)
    with np.errstate(divide="ignore"):
        rates = _numbers(table, ordinates)[:, 0] ** (-1 if ordinates[0] == "return_period" else 1)
    names = np.array(list(map(label, frame["site"])) if "site" in frame else [""] * len(frame))
    if "site" in frame and not all(names):
        raise table.fault("site", list(names).index(""), "The site is missing.", "Name it on every row.")
    for column in measures:
        if (unit := table.units.get(column, "")) not in ("", conversion("m/s^2")[1]):
            raise InputError(f"'{column}' is in {unit}.", "Give an acceleration, as in `PGA [g]`.", file=table.file)
        levels = _numbers(table, [column], complete=False)[:, 0] / (_GRAVITY if unit else 1)
        for name in dict.fromkeys(names):
            rows = np.flatnonzero((names == name) & ~np.isnan(levels))
            if len(rows):
                place = table.place(rows[0])
                yield Curve(levels[rows], rates[rows], measure_name(column), str(name), None, place, holds)


def read_curves(root: Path, source: Hazard) -> list[Curve]:
    """Every curve in the file, in annual rates."""
    return [_as_rates(curve, source) for curve in _as_written(root, source)]


def _as_written(root: Path, source: Hazard) -> list[Curve]:
    path = input_path(root, source.file)
    if path.suffix.lower() == ".json":
        return _from_json(path, source)
    table = read_file(root, source, [*_SITE_COLUMNS, "lon", "lat", *_ORDINATES], used=(), labels=_SITE_COLUMNS)
    levels = {column: level for column in table.headers if (level := _level(column)) is not None}
    return _row_a_site(table, levels, path, source) if levels else list(_row_a_point(table))


def _of_measure(curves: list[Curve], source: Hazard) -> list[Curve]:
    wanted = measure_name(source.measure)
    if found := [curve for curve in curves if curve.measure in ("", wanted)]:
        return found
    mend = f"Set `measure`. It has: {', '.join(dict.fromkeys(curve.measure for curve in curves)) or 'none'}."
    raise InputError(f"{source.file} has no curve of {wanted}.", mend, key=("measure",))


def _of_site(curves: list[Curve], source: Hazard) -> Curve:
    site, sites = source.site, [curve.site for curve in curves]
    if isinstance(site, tuple):
        apart = np.hypot(*(np.array([curve.position or (np.inf, np.inf) for curve in curves]) - site).T)
        if apart.min() > _NEAR:
            mend = f"Longitude comes first. The nearest is {curves[apart.argmin()].position}."
            mend = mend if np.isfinite(apart.min()) else "The file gives no positions; name the site or remove `site`."
            raise InputError(f"{source.file} has no site within {_NEAR}° of {list(site)}.", mend, key=("site",))
        curves = [curve for curve, distance in zip(curves, apart, strict=True) if distance == apart.min()]
    elif site is not None and not (curves := [curve for curve in curves if plain(curve.name) == plain(site)]):
        mend = suggest(site, sites) if any(sites) else "The file names none; remove `site`."
        raise InputError(f"{source.file} has no site '{site}'.", mend, key=("site",))
    if len(curves) > 1:
        listed = ", ".join(curve.site or curve.place for curve in curves[:5]) + (", ..." if len(curves) > 5 else "")
        mend = "Choose one with `site`, by name or as [longitude, latitude]." if site is None else "Keep one."
        raise InputError(f"{source.file} has {len(curves):,} curves that fit: {listed}.", mend, key=("site",))
    return curves[0]


def _as_rates(curve: Curve, source: Hazard) -> Curve:
    """The curve in annual rates, whichever of rates and probabilities its file holds."""

    def fault(message: str, mend: str) -> InputError:
        return InputError(message, mend, file=source.file, place=curve.place)

    stated = source.holds or ("probabilities" if source.years else "")
    if stated and curve.holds not in ("", _PERHAPS, stated):
        raise fault(f"The file holds {curve.holds}, and the study says {stated}.", "Remove `holds` and `years`.")
    holds = stated or curve.holds
    if holds == _PERHAPS:
        raise fault("The file's heading, or the config.json that came with it, speaks of probabilities.", _SAY_WHICH)
    # Probabilities crowd below 1 at weak levels, where rates would pass it.
    if not holds and (curve.rates <= 1).all() and (curve.rates >= 0.98).sum() > 1:
        raise fault("The curve levels off at 1, as probabilities do and rates do not.", _SAY_WHICH)
    if not holds:
        notices.account("hazard", f"{source.file} does not say what its curves hold; they are read as annual rates.")
    if holds != "probabilities":
        return curve
    if source.years and curve.years and source.years != curve.years:
        raise fault(f"The file's probabilities are for {curve.years:g} years, not {source.years:g}.", "Remove `years`.")
    if not (years := source.years or curve.years):
        message = "The curve holds probabilities of exceedance, but the file does not say in how many years."
        raise fault(message, "Give `years` (1 for nshmp-haz), or keep OpenQuake's line with `investigation_time=`.")
    if (curve.rates > 1).any():
        raise fault(f"A probability cannot exceed 1, and this curve reaches {curve.rates.max():g}.", "Correct it.")
    with np.errstate(divide="ignore"):
        return replace(curve, rates=-np.log1p(-curve.rates) / years, holds="rates", years=None)


def usable_points(curve: Curve, file: str) -> dict[str, list[float]]:
    """The falling part of a curve: without zero rates, certain exceedance, and all but the last of equal rates."""
    order = np.argsort(curve.levels, kind="stable")
    levels, rates = curve.levels[order], curve.rates[order]

    def fault(message: str, mend: str) -> InputError:
        return InputError(message, mend, file=file, place=curve.place)

    if not ((levels >= 0) & (rates >= 0)).all():
        raise fault("The curve has a value that is negative or missing.", "Correct it.")
    if (levels > _STRONGEST).any():
        raise fault(f"The curve reaches {levels[-1]:g} g.", "Give accelerations in g, or state their unit.")
    if (wrong := (rates[1:] > rates[:-1] * (1 + 1e-6)) | (levels[1:] == levels[:-1])).any():
        message = f"The curve does not fall from one level to the next at {levels[1:][wrong][0]:g} g."
        raise fault(message, "Give each level once, and a stronger motion a lower rate or a longer return period.")
    kept = (levels > 0) & (rates > 0) & np.isfinite(rates) & np.append(rates[1:] < rates[:-1] * (1 - 1e-6), True)
    if kept.sum() < 2:
        raise fault("The curve has fewer than two levels with a rate above zero.", "Compute it at lower levels too.")
    return {"values": levels[kept].tolist(), "rates": rates[kept].tolist()}


def hazard_tables(root: Path, source: Hazard) -> list[tuple[dict[str, str], dict[str, list[float]]]]:
    """For each curve that `source` asks for, the cases that it is for and the `table` of its variable."""
    curves = _of_measure(read_curves(root, source), source)
    if not source.by:
        return [({}, usable_points(_of_site(curves, source), source.file))]
    if not all(curve.name for curve in curves):
        raise InputError(f"{source.file} does not name its sites.", "Choose one with `site` instead.", key=("by",))
    return [({source.by: curve.name}, usable_points(curve, source.file)) for curve in curves]
