"""What each code makes of each case."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from phigamma.columns.dimensions import Units, require_possible_size, same_dimension, solved_unit, unit_of
from phigamma.columns.formulas import (
    account_for_groups,
    computed,
    describe,
    factor_values,
    gappy,
    holding,
    inputs,
    numbers,
    require_names,
)
from phigamma.errors import Faults, InputError, under
from phigamma.expressions.parser import parse
from phigamma.expressions.sizing import Rating, Sizing
from phigamma.expressions.tree import Expression, call, false_at_gaps, substitute
from phigamma.foundation.arrays import Array
from phigamma.foundation.notices import warn
from phigamma.schema.definitions import expand
from phigamma.schema.design import Code
from phigamma.schema.inventory import formulas, inline_statistics, names_read
from phigamma.schema.resolution import depending_on
from phigamma.schema.study import Study
from phigamma.study.cases import Supply, add_columns, supplier
from phigamma.study.catalogue import PREFIX, StockedCode, brought_columns, stocked
from phigamma.study.structure import Plugin
from phigamma.study.structure_contract import DesignCode, Named

_BOOKKEEPING = ("case", "code", "weight", "case_key", "governing", "governing_check", "limit_state")


def size_columns(code: Code) -> dict[str, Expression]:
    """The code's `columns` that change with the size, each in terms of the size and of columns that do not."""
    found: dict[str, Expression] = {}
    for name, written in depending_on({str(code.size), *brought_columns(code)}, code.columns).items():
        found[name] = substitute(parse(written), found)
    return found


def following_size(code: Code) -> set[str]:
    """The size, and every column that changes with it."""
    return {str(code.size), *brought_columns(code), *size_columns(code)}


def resized(designs: pd.DataFrame, code: Code, size: Array) -> pd.DataFrame:
    """The designs at other sizes, with the columns that follow from the size."""
    brought = code.offer.stock.at(size) if isinstance(code, StockedCode) else {}
    frame = designs.assign(**{str(code.size): size}, **brought)
    factors = factor_values(frame, code.factors) if code.columns else {}
    following = size_columns(code).items()
    return frame.assign(**{name: computed(frame, formula, factors, keep_gaps=True) for name, formula in following})


@dataclass(frozen=True)
class Rules:
    """Checks ready to be solved for some designs: `values` holds every name in them but the size and free factors."""

    sizing: Sizing
    values: dict[str, Array]


def _sizing(code: Code, checks: Mapping[str, Expression]) -> Sizing:
    kind = Rating if code.largest else Sizing
    if not isinstance(code, StockedCode):
        return kind(checks, str(code.size))
    stock = code.offer.stock
    by_size_alone = all(check.names.isdisjoint(stock.columns) for check in checks.values())
    # Where each row is stricter than the one before, the size alone tells the first that passes, and none is tried.
    in_order = (kind.stricter.accumulate(stock.sizes) == stock.sizes).all()
    return kind(checks, str(code.size), np.sort(stock.sizes), None if by_size_alone and in_order else stock)


def _note_size_unit(check: Expression, size: str, units: Units, factors: Collection[str]) -> None:
    if not units.get(size) and (unit := solved_unit(check, size, units, frozenset(factors))):
        require_possible_size(size, unit)
        units[size] = unit


def bind_checks(
    root: Path,
    study: Study,
    code: Code,
    checks: Mapping[str, str],
    frame: pd.DataFrame,
    units: Units,
    factors: Mapping[str, Array],
) -> Rules:
    """Look up the names in the checks, and note in `units` the unit of the size that they imply."""
    code = code if isinstance(code, StockedCode) else stocked(root, code, frame.columns)
    size, following, brought = str(code.size), size_columns(code), brought_columns(code)
    offer = code.offer if isinstance(code, StockedCode) else None
    units.update(offer.units if offer else {})
    parsed, values = {}, dict(factors)
    faults = Faults()
    for name, text in checks.items():
        with faults.collect("checks", name):
            check = substitute(expand(study.define, text), following)
            own = inputs(frame, check, [size, *factors, *(column for column in brought if column not in frame)])
            _note_size_unit(check, size, units, factors)
            unit_of(check, units)
            parsed[name] = call(check.op, *(false_at_gaps(side, gappy(own)) for side in check.args))
            values |= own
    faults.raise_any()
    if offer and units.strict and units.get(size) and size not in offer.units:
        mend = f"Give them one; for a file, as in `units: {{{size}: {units[size]}}}`."
        raise InputError(f"The size is in {units[size]}, but these have no unit.", mend, key=("catalogue",))
    return Rules(_sizing(code, parsed), values)


def required_sizes(rules: Rules, frame: pd.DataFrame) -> Array:
    """The size of each design, or an error that names the case and the check."""
    sizing = rules.sizing
    size = np.broadcast_to(sizing.required(rules.values), len(frame)).copy()
    if (size > 0).all():
        return size
    position = int((size > 0).argmin())
    case = describe(frame, position)
    if size[position] == 0:
        mend = "Write each as `resistance >= load`, add one that sets a limit, or leave the case out."
        raise InputError(f"No check limits '{sizing.size}' in {case}.", mend, key=("checks",))
    one = {name: value[position : position + 1] for name, value in rules.values.items()}
    for name in sorted(gappy(one)):
        numbers(frame.iloc[[position]], name)
    if sizing.stock:
        message = f"No row of the catalogue passes the checks in {case}."
        raise InputError(message, "Add one that does, or loosen its `where`.", key=("catalogue",))
    unlimited = sizing.continuous()
    if sizing.catalogue is not None and np.isfinite(needed := unlimited.required(one)).all():
        message = f"No size on offer passes the checks in {case}, which ask for {needed.item():.6g}."
        raise InputError(message, "Add a size that does.", key=("catalogue",))
    least = unlimited.lower_limit(one)
    never = [check for check in sizing.checks if (sizing.least(check, one) == sizing.unmet).any()]
    check = (never or [c for c in sizing.checks if not sizing.holds(c, one, least).all()] or [*sizing.checks])[0]
    message = f"No size '{sizing.size}' satisfies this check{'' if never else ' and the others'} in {case}."
    if isinstance(sizing, Rating):
        message = f"No '{sizing.size}' above zero passes the checks in {case}."
    raise InputError(message, "Look at its direction, its factors and that case's loads.", key=("checks", check))


def _stocked(root: Path, study: Study, code: Code, frame: pd.DataFrame) -> Code:
    """The code with its catalogue, whose columns give way to every other name of the study."""
    built_on = {key[2] for key, text in formulas(study) if key[0] == "variables" and key[2] in parse(text).names}
    variables = {name for _, name, _ in inline_statistics(study) if name not in built_on}
    factors = {name for each in study.calibrations.values() for name in (*each.factors, *each.free)}
    own = {*frame.columns, *code.columns}
    code = stocked(root, code, {*own, *code.factors, *factors, *study.define, *variables, *_BOOKKEEPING})
    if isinstance(code, StockedCode):
        read = names_read(study)
        if unreadable := sorted(code.offer.unreadable.keys() & read - own - variables):
            raise code.offer.unreadable[unreadable[0]]
        for name in sorted(read & own):
            if PREFIX + name in code.offer.stock.columns:
                message = f"The cases and a catalogue both have a column '{name}', and the study uses the cases'."
                warn("names", f"{message} Write `{PREFIX}{name}` for that of the row chosen.")
    return code


def refuse_circular_groups(code: Code, by: Mapping[str, Sequence[str]]) -> None:
    """Refuse a factor whose groups, given in `by`, change with the size that the factor decides."""
    for name, columns in by.items():
        if circular := sorted(following_size(code).intersection(columns)):
            message = f"The factor '{name}' goes by '{circular[0]}', which changes with the size that it decides."
            mend = "Give each value a factor of its own, and choose between them in the check with `where(...)`."
            raise InputError(message, mend, key=(name, "by"))


def _later_formulas(study: Study, code: str) -> list[str]:
    """The expressions that will read a code's designs."""
    calibrations = {name for name, each in study.calibrations.items() if each.code == code}
    others = {("codes", name) for name in study.codes if name != code}
    others |= {("calibrations", name) for name in study.calibrations.keys() - calibrations}
    return [text for key, text in formulas(study) if key[0] != "cases" and key[:2] not in others]


def _design(
    root: Path, study: Study, name: str, cases: pd.DataFrame, units: Units, plugin: Plugin, supply: Supply | None
) -> pd.DataFrame:
    code = study.codes[name]
    key = ("codes", name)
    with under(*key):
        with under("where"):
            frame = cases[holding(cases, code.where, units)].reset_index(drop=True)
            if frame.empty:
                raise InputError("The code applies to no case.", "Loosen the condition.")
        frame.insert(1, "code", name)
        if code.checks:
            with under("factors"):
                refuse_circular_groups(code, {factor: stated.by for factor, stated in code.factors.items()})
        factors = factor_values(frame, code.factors)
        for factor, stated in code.factors.items():
            with under("factors", factor):
                owner = f"the factor '{factor}' of the code '{name}'"
                account_for_groups(frame, stated.by, list(stated.values), owner, stated.value is not None)
    options = Named(plugin.options(code.options, *key, "options"), *key, "options")
    frame = plugin.design(frame, DesignCode(name, code.rules, Named(factors, *key, "factors"), options))
    with under(*key):
        code = _stocked(root, study, code, frame)
        following = {column: code.columns[column] for column in size_columns(code)}
        add_columns(frame, units, {k: v for k, v in code.columns.items() if k not in following}, supply, **factors)
        if supply:
            for text in _later_formulas(study, name):
                supply(frame, units, expand(study.define, text))
        if code.checks:
            rules = bind_checks(root, study, code, code.checks, frame, units, factors)
            size = required_sizes(rules, frame)
            brought = code.offer.stock.at(size) if isinstance(code, StockedCode) else {}
            governing = rules.sizing.governing(rules.values, len(frame))
            frame = frame.assign(**{str(code.size): size}, governing_check=governing, **brought)
        elif code.size:
            with under("size"):
                require_names([code.size], frame.columns)
                numbers(frame, code.size, complete=False)
        # The cases' own columns among these were computed for the size that the cases came with.
        order = list(dict.fromkeys([*frame.columns, *following]))
        frame = frame.drop(columns=[column for column in following if column in cases])
        add_columns(frame, units, following, **factors)
    return frame[order]


def _merge_units(units: Units, own: Units, known: Collection[str], frame: pd.DataFrame) -> None:
    """Add one code's units. In a strict study, a column that is `known` already must keep its dimension."""
    for column in frame:
        was, now = units.get(column, ""), own.get(column, "")
        if column in known and units.strict and not same_dimension(was, now):
            message = f"'{column}' is in {now or 'no unit'} under this code, and in {was or 'no unit'} elsewhere."
            raise InputError(message, "Give it that unit wherever it is stated, or use two names.")
    units.update(own)


def design(root: Path, study: Study, cases: pd.DataFrame, units: Units, plugin: Plugin) -> pd.DataFrame:
    """One row a case and code, in case order. Adds the units of new columns to `units`."""
    faults = Faults()
    frames: list[pd.DataFrame] = []
    of_cases, supply = units.including({}), supplier(root, study)
    for name in study.codes:
        with faults.collect():
            own = of_cases.including({})
            frame = _design(root, study, name, cases, own, plugin, supply)
            with under("codes", name):
                _merge_units(units, own, {column for earlier in frames for column in earlier}, frame)
            frames.append(frame)
    faults.raise_any()
    designs = pd.concat(frames, ignore_index=True).sort_values("case", kind="stable", ignore_index=True)
    if len(left := np.setdiff1d(cases["case"], designs["case"])):
        first = describe(cases, int(np.searchsorted(cases["case"], left[0])))
        message = f"No code applies to {len(left):,} of {len(cases):,} cases, such as {first}, so they have no beta."
        warn("no_code", f"{message} Loosen a code's `where`, or drop them with `cases.where`.")
    return designs
