"""The values that a file of tests, or a plain sample, gives: its formulas worked out in the rows that are kept."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from phigamma.columns.dimensions import same_dimension, unit_of
from phigamma.columns.formulas import RowsError, account_for_formula, account_for_labels, computed, groups, label
from phigamma.columns.quantities import read_file, refuse_ambiguous_header, with_constants
from phigamma.errors import InputError, Key, suggest, under
from phigamma.expressions import tree
from phigamma.expressions.conversions import suspects
from phigamma.expressions.hand_conversions import warn_of_hand_conversions
from phigamma.expressions.parser import parse, spelt
from phigamma.expressions.tree import Expression, compared_with_text
from phigamma.foundation.arrays import Array
from phigamma.foundation.notices import warn
from phigamma.readers.tables import FileTable
from phigamma.readers.units import quantity
from phigamma.schema.conditions import as_condition
from phigamma.schema.definitions import expand, used_by, written_out
from phigamma.schema.inventory import is_formula
from phigamma.schema.samples import PREDICTED, Data

_MOST_FAULTS = 20
_MEND = "Correct it, or leave the row out with `where`."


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
    labels = set(data.by).union(*map(compared_with_text, expressions))
    where = data.where and as_condition(data.where)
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


def _refuse_rows(table: FileTable, bad: Array, column: str | None, message: str, mend: str) -> None:
    """`message` may have a place for the text of each cell."""
    rows = np.flatnonzero(bad)[:_MOST_FAULTS]
    texts = [label(table.frame[column].iloc[row]) if column in table.frame else "" for row in rows]
    messages = [message.format(text) if text or column is None else "The value is missing." for text in texts]
    if messages:
        raise InputError.of(table.fault(column, *each, mend).faults[0] for each in zip(rows, messages, strict=True))


def _worked_out(table: FileTable, expression: Expression) -> tuple[Array, str]:
    """The expression's value in each row, and its unit."""
    frame, units = with_constants(table, expression)
    unit = unit_of(expression, units)
    try:
        values = computed(frame, expression)
    except RowsError as error:
        if error.column:
            _refuse_rows(table, error.rows, error.column, "'{}' is not a number.", _MEND)
        _refuse_rows(table, error.rows, None, "The formula has no finite value.", error.faults[0].mend)
    warn_of_hand_conversions(suspects(expression), frame, units, table.in_percent)
    account_for_labels(frame, expression, f"a formula of {table.file}", narrowed=True)
    account_for_formula(frame, expression, f"a formula of {table.file}", gaps_of="rows")
    return values, unit


def _require_positive(table: FileTable, key: Key, expression: Expression, values: Array) -> None:
    if expression.op == "name":
        _refuse_rows(table, values <= 0, str(expression.value), "'{}' is not a positive number.", _MEND)
    _refuse_rows(table, values <= 0, None, f"What `{key[-1]}` gives here is not a positive number.", _MEND)


def _labels(table: FileTable, data: Data, definitions: Mapping[str, str]) -> pd.DataFrame:
    """The columns that form the groups."""
    frame = pd.DataFrame(index=range(len(table.frame)))
    for column in data.by:
        if column in table.frame:
            frame[column] = table.frame[column].to_numpy()
        else:
            frame[column] = _worked_out(table, expand(definitions, spelt(column)))[0]
        _refuse_rows(table, (frame[column].map(label) == "").to_numpy(), column, "", _MEND)
    return frame


def _require_one_dimension(data: Data, units: Mapping[Key, str]) -> None:
    (observed, measured), *predictions = units.items()
    for key, unit in predictions:
        if not same_dimension(measured, unit):
            first, second = data.formulas[observed], data.formulas[key]
            mend = (
                "Give both a unit of the same dimension. A constant with a unit goes into `columns`, as in "
                '`MPa: 1 MPa`; `units: {d: ""}` takes a column\'s numbers as they stand.'
            )
            raise InputError(
                f"'{first}' is in {measured or 'no unit'}, '{second}' in {unit or 'no unit'}.", mend, key=key
            )


def read_database(root: Path, data: Data, define: Mapping[str, str]) -> list[Database]:
    """Each group of the rows that `where` keeps, in order of appearance. A sample is tests without a prediction."""
    definitions = _definitions(data, define)
    table = _read(root, data, definitions)
    expressions, found, units = {}, {}, {}
    for key, text in data.formulas.items():
        with under(*key):
            expressions[key] = _expression(text, table, definitions)
            found[key], units[key] = _worked_out(table, expressions[key])
            if PREDICTED in data.formulas:
                _require_positive(table, key, expressions[key], found[key])
    _require_one_dimension(data, units)
    observed, lines = next(iter(found)), np.arange(1, len(table.frame) + 1) if table.lines is None else table.lines
    rows = pd.DataFrame({"line": lines, "measured": found[observed], "predicted": found.get(PREDICTED, np.nan)})
    read = [name for name in table.frame if name in expressions.get(PREDICTED, tree.ZERO).names]
    inputs = table.frame[read].select_dtypes("number").reset_index(drop=True)
    rivals = pd.DataFrame({key[1]: found[key] for key in found if key[0] == "compare"}, index=rows.index)
    with under("by"):
        labels = _labels(table, data, definitions)
    values, unit = found[observed] / found.get(PREDICTED, 1.0), "" if PREDICTED in found else units[observed]
    return list(_groups(Database(table, "", {}, values, unit, rows, units[observed], inputs, rivals), labels))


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
