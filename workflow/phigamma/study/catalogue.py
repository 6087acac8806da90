"""A code's catalogue: the sizes on offer, lightest first, and the other columns that each brings to a design."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import ConfigDict

from phigamma.columns.dimensions import shared_unit
from phigamma.columns.formulas import label
from phigamma.columns.quantities import cell, read_file
from phigamma.errors import InputError, suggest, under
from phigamma.expressions.sizing import Stock
from phigamma.foundation.arrays import Array
from phigamma.foundation.notices import account, warn
from phigamma.readers.tables import FileTable
from phigamma.schema.design import Catalogue, Code

PREFIX = "catalogue_"  # of a column whose own name means something else in the study
_WEIGHT_OR_CAPACITY = ("N/m", "kg/m2")
_MASS = re.compile(r"(unit_|self_|nominal_)?(mass|weight|wt)(_per_(m|met(re|er)|f(oo)?t|(unit_)?length))?")


@dataclass(frozen=True)
class Offer:
    """`units` are those of the size and of the other columns, and `lightest` is the column that orders the rows."""

    stock: Stock
    units: dict[str, str]
    lightest: str = ""
    unreadable: dict[str, InputError] = field(default_factory=dict)


class StockedCode(Code):
    """A code with its catalogue read."""

    model_config = ConfigDict(arbitrary_types_allowed=True)
    offer: Offer


def brought_columns(code: Code) -> list[str]:
    """The columns that a design takes from its row of the catalogue."""
    return list(code.offer.stock.columns) if isinstance(code, StockedCode) else []


def _listed(sizes: list[float | str], size: str, *, is_load: bool) -> Offer:
    typed = [cell(value) for value in sizes]
    for value, _ in typed:
        if isinstance(value, str) or not value > 0:
            raise InputError(f"'{value}' is not a size.", "Give positive numbers only.")
    unit = shared_unit(size, {(i,): (float(value), unit) for i, (value, unit) in enumerate(typed)})
    rising = np.unique([float(value) for value, _ in typed])
    return Offer(Stock(rising[::-1] if is_load else rising, {}), {size: unit} if unit else {})


def _positive(table: FileTable, column: str, noun: str) -> Array:
    if column in table.unreadable:
        raise table.unreadable[column]
    if column not in table.frame:
        mend = f"{suggest(column, table.frame.columns)} `names` can give a column the name that the study uses."
        raise InputError(f"There is no column '{column}'.", mend, file=table.file)
    values = pd.to_numeric(table.frame[column], errors="coerce").to_numpy(float)
    if not (values > 0).all():
        row = int((values > 0).argmin())
        mend = "Give a positive number, or leave the row out with `where`."
        raise table.fault(column, row, f"'{label(table.frame[column].iloc[row])}' is not a {noun}.", mend)
    return values


def _mass_column(table: FileTable, size: str) -> str:
    """The one column that is a mass or a weight, by its name or else by the unit kg/m; empty if there is none."""
    others = [name for name in table.frame if name != size]
    found = [name for name in others if _MASS.fullmatch(re.sub(r"\W+", "_", name.casefold()))]
    found = found or [name for name in others if table.units.get(name) == "kg/m"]
    if not found and (doubtful := [name for name in others if table.units.get(name) in _WEIGHT_OR_CAPACITY]):
        message = f"'{doubtful[0]}' of {table.file} may be a weight or a capacity, so the rows are ranked by '{size}'."
        warn("catalogue", f"{message} Name the column that a design keeps least with `lightest`.")
    if len(found) > 1:
        message = f"Both '{found[0]}' and '{found[1]}' of {table.file} could say which row is lightest."
        raise InputError(message, "Name one of them, or the size, with `lightest`.")
    return found[0] if found else ""


def _told_apart(sizes: Array) -> Array:
    """Equal sizes, each raised by a hair above the one before."""
    repeat = pd.Series(sizes).groupby(sizes).cumcount().to_numpy()
    return sizes * (1 + 1e-10 * repeat)


def _from_file(root: Path, catalogue: Catalogue, size: str, taken: Collection[str], *, is_load: bool) -> Offer:
    assert catalogue.table is not None
    needed = [name for name in (size, catalogue.lightest) if name]
    table = read_file(root, catalogue.table, needed, used=needed)
    sizes = _positive(table, size, "size")
    lightest = size if is_load else catalogue.lightest or _mass_column(table, size) or size
    order = np.lexsort((sizes, -sizes if is_load else _positive(table, lightest, "mass")))
    rank = f"{'greatest' if is_load else 'least'} '{lightest}'"
    account("catalogue", f"Of the rows of {table.file} that pass, a design takes that with the {rank}.")
    if is_load and catalogue.lightest:
        warn("unused", f"`lightest` changes nothing in a rating, which takes the row with the {rank}.")

    others = [name for name in table.frame if name != size and name not in table.unreadable]
    names = {name: PREFIX + name if name in taken else name for name in others}
    columns = {}
    for name in others:
        values = table.frame[name].iloc[order]
        numeric = pd.api.types.is_numeric_dtype(values)
        columns[names[name]] = values.to_numpy(float) if numeric else values.map(label).to_numpy(object)
    units = {names.get(name, name): unit for name, unit in table.units.items() if unit and name in (size, *others)}
    return Offer(Stock(_told_apart(sizes[order]), columns), units, names.get(lightest, ""), table.unreadable)


def stocked(root: Path, code: Code, taken: Collection[str]) -> Code:
    """The code with its catalogue read, if it has one. A column whose name is `taken` gets the prefix."""
    if code.catalogue is None or not code.size or not code.checks:
        return code
    with under("catalogue"):
        if code.catalogue.table:
            offer = _from_file(root, code.catalogue, code.size, taken, is_load=bool(code.largest))
        else:
            offer = _listed(code.catalogue.sizes, code.size, is_load=bool(code.largest))
    return StockedCode.model_construct(**dict(code), offer=offer)
