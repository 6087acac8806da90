"""The values that a file of tests, or a plain sample, gives: its formulas worked out in the rows that are kept."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from phigamma.columns.dimensions import Units, same_dimension, unit_of
from phigamma.columns.formulas import account_for_labels, computed, groups, label
from phigamma.columns.quantities import read_file, refuse_ambiguous_header
from phigamma.errors import Fault, InputError, Key, suggest, under
from phigamma.expressions import tree
from phigamma.expressions.conversions import suspects
from phigamma.expressions.hand_conversions import warn_of_hand_conversions
from phigamma.expressions.parser import parse, quote_quantities, spelt
from phigamma.expressions.tree import Expression, walk
from phigamma.foundation.arrays import Array
from phigamma.foundation.notices import warn
from phigamma.readers.tables import FileTable
from phigamma.readers.units import quantity
from phigamma.schema.definitions import expand, used_by, written_out
from phigamma.schema.inventory import is_formula
from phigamma.schema.samples import Data, Tests

_MOST_FAULTS = 20


@dataclass(frozen=True)
class Database:
    """One group of a file's rows, in SI and sorted by `values`, so that their order in the file changes nothing.

    `values` are measured over predicted, or those of a plain sample, in `unit`. `rows` has the file's `line`,
    `measured` and `predicted`, the last two in `measured_unit`. `inputs` has the columns of numbers that the prediction
    reads, and `rivals` the prediction of each formula under `compare`.
    """

    table: FileTable
    group: str
    selectors: dict[str, str]
    values: Array
    unit: str
    rows: pd.DataFrame
    measured_unit: str
    inputs: pd.DataFrame
    rivals: pd.DataFrame


def _as_formula(written: float | str) -> str:
    """A quantity goes in backticks, which makes it a name, as in a file's `where`."""
    return (
        f"`{written}`" if isinstance(written, str) and quantity(written) and not is_formula(written) else str(written)
    )


def _definitions(data: Data, define: Mapping[str, str]) -> dict[str, str]:
    """The `columns` and the definitions that the formulas use. Written out, they need no row that is dropped."""
    own = {name: _as_formula(written) for name, written in data.columns.items()}
    for name, text in own.items():
        with under("columns", name):
            parse(text)
            if name in define:
                raise InputError(f"'{name}' is both a definition and a column of the tests.", "Rename one of them.")
    used = used_by({**define, **own}, filter(is_formula, data.texts(columns=False)))
    for name in sorted(own.keys() - used.keys()):
        warn("unused", f"{data.file}: no formula uses the column '{name}' of `columns`.")
    return used


def _read(root: Path, data: Data, definitions: Mapping[str, str]) -> FileTable:
    written = [*data.formulas.values(), *data.by]
    expressions = [expand(definitions, text) for text in written if is_formula(text)]
    names = {*written, *(name for each in expressions for name in each.names)} - definitions.keys()
    compared = (node for each in expressions for node in walk(each) if any(arg.op == "text" for arg in node.args))
    labels = {*data.by, *(name for node in compared for name in node.names)}
    where = data.where and quote_quantities(data.where)
    source = data.model_copy(update={"where": where and written_out(definitions, where)})
    table = read_file(root, source, sorted(names), used=names, labels=labels - definitions.keys())
    table.require_one_dimension()
    if clashes := sorted(definitions.keys() & table.headers.keys()):
        message = f"'{clashes[0]}' is both a column of {table.file} and defined in the study."
        raise InputError(message, "Rename one of them; `names` renames a column of the file.")
    for text in definitions.values():
        refuse_ambiguous_header(text, table)
    return table


def _expression(text: str, table: FileTable, definitions: Mapping[str, str]) -> Expression:
    """A text that is a whole header means that column, and needs no backticks."""
    if text in table.frame:
        if is_formula(text) and parse(text).op != "name" and parse(text).names <= set(table.frame):
            mend = f"Write `{text}` in backticks to say so."
            warn("names", f"{table.file}: '{text}' is taken as the column with that header, not worked out. {mend}")
        return tree.name(text)
    text = _as_formula(text)
    if not is_formula(text) and (near := suggest(text, table.headers, otherwise="")):
        raise InputError(f"{table.file} has no column '{text}', and that is no formula.", near)
    refuse_ambiguous_header(text, table)
    return expand(definitions, text)


def _row_faults(table: FileTable, frame: pd.DataFrame, expression: Expression) -> Iterator[Fault]:
    """A fault for each row in which the expression has no value, found by halving."""
    try:
        computed(frame, expression)
    except InputError as error:
        if len(frame) > 1:
            yield from _row_faults(table, frame.iloc[: len(frame) // 2], expression)
            yield from _row_faults(table, frame.iloc[len(frame) // 2 :], expression)
            return
        row, cell = int(frame.index[0]), error.faults[0].cell
        if cell is None:
            message, mend = "The formula has no finite value.", "Look for a zero divisor or a negative root."
        elif text := label(frame[cell[1]].iloc[0]):
            message, mend = f"'{text}' is not a number.", "Correct it, or leave the row out with `where`."
        else:
            message, mend = "The value is missing.", "Fill it in, or leave the row out with `where`."
        yield from table.fault(cell[1] if cell else None, row, message, mend).faults


def _worked_out(table: FileTable, expression: Expression) -> tuple[Array, str]:
    """The expression's value in each row, and its unit."""
    frame, units = table.frame.reset_index(drop=True), Units(table.units)
    units.strict = True
    for name in sorted(expression.names - set(frame)):
        if not (constant := quantity(name)):
            raise InputError(f"{table.file} has no column '{name}'.", suggest(name, map(spelt, table.headers)))
        frame[name], units[name] = constant
    unit = unit_of(expression, units)
    try:
        values = computed(frame, expression)
    except InputError as error:
        if all(fault.cell is None for fault in error.faults) and _fails_without_rows(frame, expression):
            raise
        raise InputError.of(list(islice(_row_faults(table, frame, expression), _MOST_FAULTS)) or error.faults) from None
    warn_of_hand_conversions(suspects(expression), frame, units, table.in_percent)
    account_for_labels(frame, expression, f"a formula of {table.file}", narrowed=True)
    return values, unit


def _fails_without_rows(frame: pd.DataFrame, expression: Expression) -> bool:
    """Whether the fault lies in the formula, as where text is compared with a column of numbers."""
    compared = (node for node in walk(expression) if any(arg.op == "text" for arg in node.args))
    if any(pd.api.types.is_numeric_dtype(frame[name]) for node in compared for name in node.names):
        return True
    try:
        computed(frame.iloc[:0], expression)
    except InputError:
        return True
    return False


def _refuse_rows(table: FileTable, bad: Array, column: str | None, messages: list[str], mend: str) -> None:
    rows = np.flatnonzero(bad)[:_MOST_FAULTS]
    if len(rows):
        faults = (table.fault(column, row, text, mend).faults[0] for row, text in zip(rows, messages, strict=False))
        raise InputError.of(faults)


def _require_positive(table: FileTable, key: Key, expression: Expression, values: Array) -> None:
    column = str(expression.value) if expression.op == "name" else None
    whose = "" if column else f", which `{key[-1]}` gives here,"
    messages = [f"'{value:g}'{whose} is not a positive number." for value in values[values <= 0][:_MOST_FAULTS]]
    _refuse_rows(table, values <= 0, column, messages, "Correct it, or leave the row out with `where`.")


def _labels(table: FileTable, data: Data, definitions: Mapping[str, str]) -> pd.DataFrame:
    """The columns that form the groups."""
    frame = pd.DataFrame(index=range(len(table.frame)))
    for column in data.by:
        if column in table.frame:
            frame[column] = table.frame[column].to_numpy()
        else:
            frame[column] = _worked_out(table, expand(definitions, spelt(column)))[0]
        blank = (frame[column].map(label) == "").to_numpy()
        mend = "Fill it in, or leave the row out with `where`."
        _refuse_rows(table, blank, column, ["The value is missing."] * _MOST_FAULTS, mend)
    return frame


def _require_pure_ratios(data: Tests, units: Mapping[Key, str]) -> None:
    measured = units["measured",]
    for key, unit in units.items():
        if not same_dimension(measured, unit):
            message = f"'{data.measured}' is in {measured or 'no unit'}, '{data.formulas[key]}' in {unit or 'no unit'}."
            mend = (
                "Give both a unit of the same dimension. A constant with a unit goes into `columns`, as in "
                '`MPa: 1 MPa`; `units: {d: ""}` takes a column\'s numbers as they stand.'
            )
            raise InputError(message, mend, key=key)


def read_database(root: Path, data: Data, define: Mapping[str, str]) -> list[Database]:
    """Each group of the rows that `where` keeps, in order of appearance."""
    definitions = _definitions(data, define)
    table = _read(root, data, definitions)
    expressions, found, units = {}, {}, {}
    for key, text in data.formulas.items():
        with under(*key):
            expressions[key] = _expression(text, table, definitions)
            found[key], units[key] = _worked_out(table, expressions[key])
            if isinstance(data, Tests):
                _require_positive(table, key, expressions[key], found[key])
    rows = pd.DataFrame({"line": np.arange(1, len(table.frame) + 1) if table.lines is None else table.lines})
    inputs = pd.DataFrame(index=rows.index)
    if isinstance(data, Tests):
        _require_pure_ratios(data, units)
        rows["measured"], rows["predicted"] = found["measured",], found["predicted",]
        values, unit, measured_unit = found["measured",] / found["predicted",], "", units["measured",]
        read = [name for name in table.frame if name in expressions["predicted",].names]
        inputs = table.frame[read].select_dtypes("number").reset_index(drop=True)
    else:
        values, unit, measured_unit = found["column",], units["column",], units["column",]
        rows["measured"], rows["predicted"] = values, np.nan
    rivals = pd.DataFrame({key[1]: found[key] for key in found if key[0] == "compare"}, index=rows.index)
    with under("by"):
        labels = _labels(table, data, definitions)
    whole = Database(table, "", {}, values, unit, rows, measured_unit, inputs, rivals)
    return list(_groups(whole, labels))


def _groups(whole: Database, labels: pd.DataFrame) -> Iterator[Database]:
    index, names = groups(labels, list(labels))
    exact, spellings = groups(labels, list(labels), exact=True)
    for number, group in enumerate(names):
        rows = np.flatnonzero(index == number)
        if len(pooled := np.unique(exact[rows])) > 1:
            listed = " and ".join(f"'{spellings[each]}'" for each in pooled)
            warn("labels", f"{whole.table.file}: {listed} are fitted as one group. If they are not one, rename them.")
        selectors = {column: label(labels[column].iloc[rows[0]]) for column in labels}
        rows = rows[np.argsort(whole.values[rows], kind="stable")]
        frames = {name: getattr(whole, name).iloc[rows].reset_index(drop=True) for name in ("rows", "inputs", "rivals")}
        yield replace(whole, group=group, selectors=selectors, values=whole.values[rows], **frames)
