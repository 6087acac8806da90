"""What the page shows beside its numbers: names, units and the columns of the cases."""

import json
from typing import Any

import numpy as np
import pandas as pd

from phigamma.columns.formulas import label
from phigamma.expressions.functions import without_digests
from phigamma.foundation.large_tables import read_cases
from phigamma.report.factor_values import checks_of
from phigamma.report.proposal import counted_states
from phigamma.report.view import ResultsView
from phigamma.report.wording import symbol_parts

_MOST_GROUPS = 24  # for a column to be offered as the grouping


def _column(view: ResultsView, name: str, values: pd.Series) -> dict[str, Any]:
    """A column in the report's units. It has `numbers` or `labels`."""
    shown: dict[str, Any] = {"key": name, "name": view.naming.name(name), "numbers": None, "labels": None}
    if pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values):
        scale, shown["unit"] = view.naming.scale(values, view.units.get(name), name)
        shown["numbers"] = [float(f"{value:.9g}") if np.isfinite(value) else None for value in values * scale]
    else:
        shown |= {"unit": "", "labels": [label(value) for value in values]}
    distinct = values.nunique(dropna=False)
    return shown | {"varies": distinct > 1, "formsGroups": 1 < distinct <= _MOST_GROUPS}


def _group_title(view: ResultsView, by: list[str], parts: list[str], designs: pd.DataFrame) -> str:
    titles = []
    for column, part in zip(by, parts, strict=True):
        is_number = part and column in designs and pd.api.types.is_numeric_dtype(designs[column])
        titles.append(view.entry(column, float(part) if is_number else part))
    return ", ".join(titles)


def _as_in_designs(view: ResultsView, column: str | None) -> str | None:
    """A column whose name a result also needs has a prefix among the results."""
    return column if column is None or column in view.columns("effects") else column.removeprefix("case_")


def labelled(view: ResultsView, name: str, stored: str) -> dict[str, Any]:
    """A calibration's stored model, with its labels."""
    model, calibration = json.loads(stored), view.study.calibrations[name]
    size, by = str(view.study.codes[calibration.code].size), {key: each["by"] for key, each in model["factors"]}
    parameter, group = _as_in_designs(view, view.parameter), _as_in_designs(view, view.group)
    named = [*view.case_columns, parameter, group, *(column for columns in by.values() for column in columns)]
    offered = set(view.columns("effects")) - {"case", "code"}
    kept = [column for column in dict.fromkeys(named) if column in offered]
    designs = read_cases(view.results.path("effects"), model["cases"], ["case", "code", *kept])
    designs = designs[designs["code"] == calibration.code].set_index("case").loc[model["cases"]]

    for slider in model["sliders"]:
        slider["symbol"] = symbol_parts(slider["factor"])
        slider["title"] = _group_title(view, by[slider["factor"]], slider.pop("parts"), designs)
    scale, unit = view.naming.scale(model["size"], view.units.get(size), size)
    return model | {
        "name": name,
        "title": view.calibration(name),
        "code": calibration.code,
        "where": without_digests(calibration.where or ""),
        "countedStates": counted_states(view, name),
        "ownChecks": [[key, without_digests(text)] for key, text in calibration.checks.items()],
        "checkTexts": [without_digests(text) for text in checks_of(view, name).values()],
        "limitStateTitles": [view.limit_state(each) for each in model["limitStates"]],
        "caseColumns": [_column(view, column, designs[column]) for column in kept if designs[column].notna().any()],
        "parameter": parameter,
        "group": group,
        "sizeColumn": {"name": view.naming.name(size), "unit": unit, "scale": scale},
        "measure": view.measure(name),
    }
