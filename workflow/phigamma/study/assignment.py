"""Which of a variable's statistics applies to each design."""

import numpy as np
import pandas as pd

from phigamma.columns.formulas import describe, group_parts, named_groups, require_names, require_told_apart
from phigamma.errors import InputError, placing, under
from phigamma.foundation.arrays import Array
from phigamma.study.statistics import Entry


def assigned(entries: list[Entry], designs: pd.DataFrame) -> tuple[Array, Array]:
    """The group of each design, and for each of one variable's entries which groups it applies to."""
    by = sorted({column for entry in entries for column in entry.selectors})
    if any(column not in designs for column in by):
        for entry in entries:
            with placing(entry.place), under("when"):
                require_names(entry.when, designs.columns)
    index, labels = group_parts(designs, by, exact=True)
    whens = [when for entry in entries for when in (entry.when, *entry.unless)]
    stated = {column: list(dict.fromkeys(when[column] for when in whens if column in when)) for column in by}
    with placing(entries[0].place):
        for column in by:
            require_told_apart(designs, [column], stated[column])
    named = {column: named_groups(labels[column], stated[column]) for column in by}
    return index, np.array([entry.selects(named, index.max(initial=-1) + 1) for entry in entries])


def chosen(entries: list[Entry], designs: pd.DataFrame) -> Array:
    """The position among one variable's entries of the one that applies to each design."""
    index, applies = assigned(entries, designs)
    counts = applies.sum(axis=0)
    if (counts != 1).any():
        group = int((counts != 1).argmax())
        position = int((index == group).argmax())
        matches = [entry for entry, fits in zip(entries, applies[:, group], strict=True) if fits]
        selecting = sorted({column for entry in entries for column in entry.when})
        case = describe(designs[["case", *selecting]] if selecting and "case" in designs else designs, position)
        with placing((matches or entries)[-1].place):
            if not matches:
                raise InputError(f"No statistic of '{entries[0].name}' matches {case}.", "Add one for it.")
            message = f"Two statistics of '{entries[0].name}' match {case}: this and the one for {matches[0].where}."
            raise InputError(message, "Remove one, or say which cases each is for.")
    return applies.argmax(axis=0)[index]
