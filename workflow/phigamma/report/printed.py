"""Our value of each figure that a study lists under `report.printed`."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from phigamma.columns.dimensions import same_dimension, unit_of
from phigamma.columns.formulas import EVERY, computed, groups, holding, label, named_groups
from phigamma.columns.quantities import read_file
from phigamma.errors import Fault, Faults, InputError, placing, suggest, under
from phigamma.foundation.validation import validated
from phigamma.readers.tables import FileTable
from phigamma.readers.units import quantity
from phigamma.report.blocks import COMPARISON, compare
from phigamma.report.view import ResultsView, spread
from phigamma.report.wording import count, listing, symbol
from phigamma.schema.definitions import expand, written_out
from phigamma.schema.printed import Printed

Place = Callable[[Fault], Fault]
Tables = Callable[[str], pd.DataFrame]
_FILE_KEYS = [key for key in Printed.model_fields if key != "when"]
_NUMBERS = ("printed", "tolerance")
_OF_SPREAD = {"mean": "mean", "lowest": "minimum", "highest": "maximum"}


def _in_study(position: int, fault: Fault) -> Fault:
    return replace(fault, key=("report", "printed", position, *fault.key), cell=None)


def _in_file(table: FileTable, row: int, fault: Fault) -> Fault:
    column = str(fault.key[-1]) if fault.key and fault.key[-1] in table.frame else None
    return replace(fault, file=table.file, place=table.place(row, column), key=(), cell=None)


def _of_table(view: ResultsView, name: str, faults: Faults) -> Iterator[tuple[Printed, Place]]:
    """A figure a row. As in a file of statistics, any further column selects cases."""
    columns = view.columns("reliability")
    known = [*_FILE_KEYS, *(column for column in columns if column not in _FILE_KEYS)]
    table = read_file(view.results.root, view.study.report.tables[name], known, labels=["group", "item"])
    if any(table.units.get(key) for key in _NUMBERS) or any(key in _NUMBERS for key, _ in table.cell_units):
        mend = "Give plain numbers, and their unit in a column `unit`."
        raise InputError("A printed figure or its tolerance has a unit.", mend, file=table.file)
    for row, cells in enumerate(table.frame.to_dict("records")):
        given = {str(key): cell if key in _NUMBERS else label(cell) for key, cell in cells.items() if label(cell)}
        when = {key: given.pop(key) for key in list(given) if key not in _FILE_KEYS}
        place = partial(_in_file, table, row)
        figure = None
        with faults.collect(), placing(place):
            figure = validated(Printed, given | {"when": when})
        if figure:
            yield figure, place


def _stated(view: ResultsView, faults: Faults) -> Iterator[tuple[Printed, Place]]:
    for position, source in enumerate(view.study.report.printed):
        if isinstance(source, str):
            yield from _of_table(view, source, faults)
        else:
            yield source, partial(_in_study, position)


def _one_of(stated: str, known: Collection[str], key: str) -> str:
    """The label that a figure names; it need name none if there is only one."""
    names, noun = list(known), key.replace("_", " ")
    found = named_groups(names, [stated])[stated] if stated else range(len(names))
    if len(found) == 1:
        return names[found[0]]
    if found:
        mend = f"Say which with `{key}`: {listing(names[at] for at in found)}."
        raise InputError(f"The figure could be that of {count(len(found), noun)}.", mend, key=(key,))
    raise InputError(f"There is no {noun} '{stated}' for this figure.", suggest(stated, names), key=(key,))


def _factor(view: ResultsView, figure: Printed) -> float:
    name = _one_of(figure.calibration, view.study.calibrations, "calibration")
    rows = view.table("factors", name)
    is_rounded = (rows["step"] > 0).any()
    if figure.scenario:
        scenario = _one_of(figure.scenario, view.study.scenarios, "scenario")
        rows = view.table("scenario_factors", name)
        if rows.empty:
            mend = "Add `scenarios` to its `explore`."
            raise InputError(f"The calibration '{name}' is not repeated in the scenarios.", mend, key=("scenario",))
        rows = rows[rows["scenario"] == scenario]
    if figure.factor not in set(rows["factor"]):
        mend = suggest(figure.factor, set(rows["factor"]))
        raise InputError(f"The calibration '{name}' fits no factor '{figure.factor}'.", mend, key=("factor",))
    if is_rounded and not figure.value:
        raise InputError("The factor has an optimum and a rounded value.", "Say which with `value`.", key=("factor",))
    rows = rows[rows["factor"] == figure.factor].set_index("group")
    return float(rows[figure.value or "optimum"][_one_of(figure.group, list(rows.index), "group")])


def _selected(view: ResultsView, figure: Printed, table: Tables) -> pd.DataFrame:
    """The results that a figure is of, all of one code."""
    study, rows = view.study, table("reliability")
    if figure.calibration:
        rows = table("calibrated")
        rows = rows[rows["calibration"] == _one_of(figure.calibration, study.calibrations, "calibration")]
    elif figure.scenario:
        rows = table("scenarios")
        rows = rows[rows["scenario"] == _one_of(figure.scenario, study.scenarios, "scenario")]
        designs = table("effects")
        rows = rows.merge(designs[["case", "code", *designs.columns.difference(rows.columns)]], on=["case", "code"])
    for key in ("code", "limit_state"):
        if stated := getattr(figure, key):
            rows = rows[rows[key] == _one_of(stated, rows[key].unique(), key)]
    for column, wanted in figure.when.items():
        with under("when", column):
            index, labels = groups(rows, [f"case_{column}" if f"case_{column}" in rows else column], exact=True)
            if not (found := named_groups(labels, [label(wanted)])[label(wanted)]):
                raise InputError(f"No selected case has {column} = {wanted}.", suggest(label(wanted), labels))
        rows = rows[np.isin(index, found)]
    if figure.where:
        with under("where"):
            rows = rows[holding(rows, written_out(study.define, figure.where), view.units)]
            if rows.empty:
                raise InputError("This selects no case.", "Loosen the condition.")
    return rows


def _beta(figure: Printed, rows: pd.DataFrame) -> tuple[float, str]:
    """The figure, and a remark if some betas could not count towards it."""
    _one_of("", rows["code"].unique(), "code")
    if rows["case"].duplicated().any():
        _one_of("", rows["limit_state"].unique(), "limit_state")
    found = spread(rows, ["code"]).iloc[0]
    lost = int(found["missing"] + found["infinite"])
    remark = f"Of {len(rows):,} betas, {lost:,} are infinite or were not found." if lost else ""
    return float(found[_OF_SPREAD[str(figure.beta)]]), remark


def _column(view: ResultsView, figure: Printed, rows: pd.DataFrame) -> float:
    """The one value that the rows have, in the figure's unit."""
    with under("column"):
        expression = expand(view.study.define, str(figure.column))
        values, unit = computed(rows, expression), unit_of(expression, view.units)
        if not np.allclose(values, values[0], rtol=1e-6, atol=0):
            message = f"The selected designs have several values, from {values.min():.6g} to {values.max():.6g}."
            raise InputError(message, "Narrow them with `code`, `limit_state`, `when` or `where`.")
    # Two points, since a scale of temperature does not start at zero.
    zero, one = (quantity(f"{number} {figure.unit}") if figure.unit else (number, "") for number in (0.0, 1.0))
    if not zero or not one or not same_dimension(one[1], unit) or (unit and not figure.unit):
        message = f"'{figure.column}' is in {unit or 'no unit'}, and the figure in {figure.unit or 'no unit'}."
        raise InputError(message, "Give the figure a `unit` of the same dimension.", key=("unit",))
    return float((values[0] - zero[0]) / (one[0] - zero[0]))


def _names(view: ResultsView, figure: Printed) -> dict[str, str]:
    """What the report calls a figure."""
    titled: list[tuple[Mapping[str, object], str]] = [
        (view.study.calibrations, figure.calibration),
        (view.study.codes, figure.code),
        (view.study.scenarios, figure.scenario),
        (view.study.limit_state, figure.limit_state),
    ]
    parts = [getattr(known.get(name), "title", "") or name for known, name in titled]
    parts += [figure.group, *(f"{column} = {label(value)}" for column, value in figure.when.items())]
    kind = f"{figure.beta} β" if figure.beta else symbol(figure.factor or str(figure.column))
    kind = ", ".join(filter(None, [kind, figure.value]))
    return {
        "item": figure.item or ", ".join(filter(None, [*parts, figure.where])) or EVERY,
        "quantity": (figure.quantity or kind) + (f" [{figure.unit}]" if figure.unit else ""),
    }


def printed_beside_ours(view: ResultsView) -> pd.DataFrame:
    """The rows of comparison.parquet that `report.printed` gives. Raises the faults of all its figures at once."""
    faults, table = Faults(), cache(view.results.table)
    lines: dict[tuple[str, ...], dict[str, float | str]] = {}
    for figure, place in _stated(view, faults):
        with faults.collect(), placing(place):
            remark, names = "", _names(view, figure)
            if figure.factor:
                ours = _factor(view, figure)
            elif figure.beta:
                ours, remark = _beta(figure, _selected(view, figure, table))
            else:
                ours = _column(view, figure, _selected(view, figure, table))
            if tuple(names.values()) in lines:
                raise InputError(f"Two figures are called '{', '.join(names.values())}'.", "Give one an `item`.")
            stated = figure.model_dump(include={"printed", "tolerance", "role", "reason"})
            note = f"{figure.note} {remark}".strip()
            lines[tuple(names.values())] = names | stated | {"note": note, "computed": ours}
    faults.raise_any()
    if not lines:
        return pd.DataFrame(columns=COMPARISON).astype(dict.fromkeys(("printed", "computed", "tolerance"), float))
    both = pd.DataFrame(lines.values())
    return compare(both.drop(columns="computed"), both[["item", "quantity", "computed"]])
