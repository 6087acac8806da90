"""What changed between two result folders: the inputs, and the betas and factors that they moved."""

import json
from collections.abc import Iterator
from difflib import SequenceMatcher
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from phigamma.errors import InputError
from phigamma.report.wording import count
from phigamma.schema.study import Study
from phigamma.storage import read_table

_MOVED = 5e-4  # less than shows in three decimals
_LINES = 40  # of changed inputs
_LARGEST = 5  # moves listed for each code and limit state
_ABSENT = object()


def diff(old: Path, new: Path) -> str:
    """Each folder is one study's results, a results folder, or a workspace."""
    before, after = _studies(old), _studies(new)
    if "" in before and "" in after:
        return "\n".join(_study(old, new))
    if "" in before:
        before, after = {old.name: old}, _only(after, old.name, new)
    elif "" in after:
        before, after = _only(before, new.name, old), {new.name: new}
    lines = []
    for name in sorted(before.keys() | after.keys()):
        if name in before and name in after:
            lines += [name, *(f"  {line}" for line in _study(before[name], after[name]))]
        else:
            lines += [name, f"  Only in {old if name in before else new}."]
    return "\n".join(lines)


def _studies(folder: Path) -> dict[str, Path]:
    """The studies in a folder by name; the name is empty if the folder is itself a study's."""
    if (folder / "inputs.json").is_file():
        return {"": folder}
    for parent in (folder, folder / "results"):
        if found := {path.parent.name: path.parent for path in parent.glob("*/inputs.json")}:
            return found
    message = "There are no finished results here." if folder.is_dir() else "There is no such folder."
    mend = "Name a copy of results/ or of results/STUDY/, made after `snakemake --cores N` has run."
    raise InputError(message, mend, file=str(folder))


def _only(studies: dict[str, Path], name: str, folder: Path) -> dict[str, Path]:
    if name not in studies and len(studies) > 1:
        raise InputError(f"There is no study '{name}' here.", "Name the study's own folder.", file=str(folder))
    return {name: studies.get(name) or next(iter(studies.values()))}


def _study(old: Path, new: Path) -> list[str]:
    inputs = list(_input_changes(_inputs(old), _inputs(new)))
    if len(inputs) > _LINES:
        inputs[_LINES:] = [f"and {len(inputs) - _LINES:,} more"]
    parts = {
        "Inputs": inputs,
        "Factors": list(_factor_changes(old, new)),
        "Beta of the codes": list(_beta_changes(old, new, "reliability", ["code", "limit_state"])),
        "Beta of the systems": list(_beta_changes(old, new, "systems", ["system", "code"])),
        "Beta after calibration": list(_beta_changes(old, new, "calibrated", ["calibration", "limit_state"])),
    }
    if not any(parts.values()):
        return ["No input, beta or factor changed."]
    lines = [] if inputs else ["No input changed."]
    for title, changes in parts.items():
        if changes:
            lines += [f"{title}:", *(f"  {change}" for change in changes)]
    return lines if any(list(parts.values())[1:]) else [*lines, "No beta or factor moved."]


def _inputs(folder: Path) -> dict[str, Any]:
    path = folder / "inputs.json"
    try:
        return json.loads(path.read_bytes())
    except ValueError:
        raise InputError("This file is damaged.", "Make the study's report again.", file=str(path)) from None


def _input_changes(old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    # The variables are compared as they were read, whether from the study or from a file.
    yield from _changes(old["study"] | {"variables": None}, new["study"] | {"variables": None}, "")
    for name in sorted(old["files"].keys() | new["files"].keys()):
        if old["files"].get(name) != new["files"].get(name):
            if name not in old["files"]:
                change = "added"
            elif name not in new["files"]:
                change = "removed"
            else:
                change = "content changed"
            yield f"{name}: {change}"
    yield from _changes(old["variables"], new["variables"], "variables")
    yield from _changes(old["versions"], new["versions"], "versions")
    if old["source"] != new["source"]:
        yield "the source code of phigamma changed"


def _is_default(key: str, value: Any) -> bool:
    return value in (None, [], {}) or (key, value) in _defaults()


@cache
def _defaults() -> list[tuple[str, Any]]:
    """Each key of a study file with its default."""
    schema = Study.model_json_schema()
    fields = (field for model in (schema, *schema["$defs"].values()) for field in model["properties"].items())
    return [(key, field["default"]) for key, field in fields if "default" in field]


def _changes(old: Any, new: Any, path: str) -> Iterator[str]:
    if old == new:
        return
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in (old | new).items():
            if (key in old) != (key in new) and _is_default(key, value):
                continue  # a key that only one of two versions knows, and that the study does not use
            yield from _changes(old.get(key, _ABSENT), new.get(key, _ABSENT), f"{path}.{key}".lstrip("."))
    elif isinstance(old, list) and isinstance(new, list) and any(isinstance(item, dict) for item in old + new):
        old_texts, new_texts = ([json.dumps(item, sort_keys=True) for item in items] for items in (old, new))
        for kind, start, stop, first, last in SequenceMatcher(None, old_texts, new_texts).get_opcodes():
            for offset in range(0 if kind == "equal" else max(stop - start, last - first)):
                was = old[start + offset] if start + offset < stop else _ABSENT
                now = new[first + offset] if first + offset < last else _ABSENT
                yield from _changes(was, now, f"{path}[{(start if now is _ABSENT else first) + offset + 1}]")
    elif old is _ABSENT or new is _ABSENT:
        yield f"{path}: added, {_shown(new)}" if old is _ABSENT else f"{path}: removed, was {_shown(old)}"
    else:
        yield f"{path}: {_shown(old)} -> {_shown(new)}"


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        text = (
            "{"
            + ", ".join(f"{key}: {_shown(item)}" for key, item in value.items() if item not in (None, "", [], {}))
            + "}"
        )
    elif isinstance(value, list):
        text = f"[{', '.join(map(_shown, value))}]"
    else:
        value = "none" if value in (None, "") else value
        text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return text if len(text) <= 100 else text[:97] + "..."


def _table(folder: Path, name: str, wanted: list[str]) -> pd.DataFrame:
    import pyarrow.parquet as pq

    path = folder / f"{name}.parquet"
    if not path.is_file():
        return pd.DataFrame(columns=wanted)
    read_table(path, [])  # says so if the file is damaged
    return read_table(path, [column for column in wanted if column in pq.read_schema(path).names]).reindex(
        columns=wanted
    )


def _move(old: float, new: float) -> str:
    was, now = ("not found" if np.isnan(value) else f"{value:.3f}" for value in (old, new))
    return f"{was} -> {now}" + (f" ({new - old:+.3f})" if np.isfinite([old, new]).all() else "")


def _factor_changes(old: Path, new: Path) -> Iterator[str]:
    wanted = ["calibration", "group", "factor", "optimum", "rounded"]
    before, after = (
        {row[:3]: row[3:] for row in _table(f, "factors", wanted).itertuples(index=False)} for f in (old, new)
    )
    for key in before | after:
        calibration, group, factor = key
        name = f"{calibration}, {factor}" + ("" if group == "all" else f" [{group}]")
        if key not in after or key not in before:
            yield f"{name}: " + (
                f"added, {after[key][1]:.3f}" if key in after else f"removed, was {before[key][1]:.3f}"
            )
        elif not np.allclose(before[key], after[key], rtol=0, atol=_MOVED, equal_nan=True):
            was, now = before[key][1], after[key][1]
            rounded = f"stays {now:.3f}" if abs(now - was) < _MOVED else _move(was, now)
            yield f"{name}: {rounded}; optimum {_move(before[key][0], after[key][0])}"


def _beta_changes(old: Path, new: Path, table: str, keys: list[str]) -> Iterator[str]:
    frames = (_table(folder, table, [*keys, "case", "case_key", "weight", "beta"]) for folder in (old, new))
    before, after = (dict(iter(frame.groupby(keys, sort=False))) for frame in frames)
    for key in before | after:
        name = ", ".join(map(str, key))
        if key not in before or key not in after:
            yield f"{name}: {'added' if key in after else 'removed'}"
            continue
        was, now = before[key].reset_index(drop=True), after[key].reset_index(drop=True)
        left, right = _paired(was, now)
        first, second = was["beta"].to_numpy()[left], now["beta"].to_numpy()[right]
        moved = np.flatnonzero(~np.isclose(first, second, rtol=0, atol=_MOVED, equal_nan=True))
        unpaired = [
            f"{len(frame) - len(left):,} {word}"
            for frame, word in ((now, "added"), (was, "removed"))
            if len(frame) > len(left)
        ]
        if not (len(moved) or unpaired or abs(_mean(was) - _mean(now)) >= _MOVED):
            continue
        yield f"{name}: " + ", ".join([f"{len(moved):,} of {count(len(left), 'beta')} moved", *unpaired])
        yield f"  weighted mean {_move(_mean(was), _mean(now))}; least {_move(was['beta'].min(), now['beta'].min())}"
        sizes = np.nan_to_num(np.abs(second[moved] - first[moved]), nan=np.inf)
        for at in moved[np.argsort(-sizes, kind="stable")[:_LARGEST]]:
            case = now["case"].iloc[right[at]]
            which = f"row {right[at] + 1}" if pd.isna(case) else f"case {int(case)}"
            yield f"  {which}: {_move(first[at], second[at])}"
        if len(moved) > _LARGEST:
            yield f"  and {count(len(moved) - _LARGEST, 'smaller move')}"


def _paired(old: pd.DataFrame, new: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Positions of the rows that are the same case: those of equal content, so that an inserted row shifts nothing.

    If as many rows are left over on each side, they are taken to be the same cases, edited.
    """
    old_keys, new_keys = (
        pd.MultiIndex.from_arrays([keys, keys.groupby(keys).cumcount()])
        for keys in (old["case_key"].fillna(0), new["case_key"].fillna(0))
    )
    left = old_keys.get_indexer(new_keys)
    spare = np.setdiff1d(np.arange(len(old)), left)
    if len(spare) == (left < 0).sum():
        left[left < 0] = spare
    return left[left >= 0], np.flatnonzero(left >= 0)


def _mean(rows: pd.DataFrame) -> float:
    found = rows[np.isfinite(rows["beta"])]
    weights = found["weight"].fillna(1.0)
    return float(np.average(found["beta"], weights=weights)) if weights.sum() > 0 else np.nan
