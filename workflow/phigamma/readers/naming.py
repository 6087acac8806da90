"""The name and the unit of each column, from the file, from what a user states, and from what a study asks for."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from phigamma.errors import InputError, placing, suggest
from phigamma.foundation import notices
from phigamma.readers import headers
from phigamma.readers.layout import Title
from phigamma.readers.repeats import cellwise, is_text
from phigamma.readers.sheets import HEAD_ROWS, column_letters
from phigamma.readers.units import conversion, same_unit, tabled

Stated = Sequence[str | None] | Mapping[str, str | None] | None
_UNIT_OF = re.compile(rf"(?i)(.+?)[ _.(-]*(?:{headers.UNIT_WORDS})\)?|(?:{headers.UNIT_WORDS})[ _.-]+(?:of[ _])?(.+)")
# Beside a column `unit`: columns that are all of one quantity, and columns that never have a unit.
_ONE_QUANTITY = frozenset({"value", "mean", "std", "nominal", "lower", "upper", "min", "max", "measured", "predicted"})
_PURE = frozenset({"cov", "bias", "weight", "id", "no", "no.", "nr", "case", "specimen", "test", "count", "year"})


def lettered(title: Title) -> str:
    """The name that any column has by its position: `column_C`."""
    return f"column_{column_letters(title.position)}"


def renamed(titles: list[Title], names: Stated, shown: str) -> list[Title]:
    """The titles with the `names` that a user gives them."""
    given = {at: headers.split_unit(name) for at, name in _by_position(titles, names, "names", shown).items() if name}
    if with_unit := [name for name, unit in given.values() if unit]:
        raise InputError(f"`names` gives '{with_unit[0]}' a unit.", "State units under `units`.", file=shown)
    return [
        replace(title, name=given[title.position][0] if title.position in given else title.name or lettered(title))
        for title in titles
    ]


def respelt(
    titles: list[Title], cells: Mapping[int, pa.Array], spellings: Mapping[str, str], shown: str
) -> tuple[list[Title], Mapping[int, pa.Array]]:
    """The titles and cells with each of a file's own spellings of a unit replaced by what the user says it means."""
    for spelling, unit in spellings.items():
        with placing(lambda fault: replace(fault, file=shown, place="`spellings`")):
            conversion(unit)
        # Alone, in brackets, or after a number.
        pattern = rf"^(|[\[(]|.*\d ?){re.escape(spelling)}([\])]?)$"
        rewrite = partial(pc.replace_substring_regex, pattern=pattern, replacement=rf"\1{unit}\2")
        new_cells = {at: cellwise(rewrite, column) if is_text(column) else column for at, column in cells.items()}
        new_titles = [_with_meaning(title, spelling, unit) for title in titles]
        if new_titles == titles and all(new_cells[at].equals(column) for at, column in cells.items()):
            notices.warn("unused", f"{shown} has no unit '{spelling}', so that entry of `spellings` changes nothing.")
        titles, cells = new_titles, new_cells
    return titles, cells


def _with_meaning(title: Title, spelling: str, unit: str) -> Title:
    if title.unit is None and title.name.endswith(f"({spelling})"):
        return replace(title, name=title.name.removesuffix(f"({spelling})").strip(), unit=unit)
    return replace(title, unit=unit) if title.unit == spelling else title


def _by_position(titles: list[Title], stated: Stated, key: str, shown: str) -> dict[int, str | None]:
    if stated is None:
        return {}
    if isinstance(stated, Mapping):
        return {_meant(titles, word, key, shown).position: value for word, value in stated.items()}
    if len(stated) != len(titles):
        message = f"`{key}` lists {len(stated)} columns, and the table has {len(titles)}."
        raise InputError(message, "List every column, with null for one to leave alone, or use a mapping.", file=shown)
    return {title.position: value for title, value in zip(titles, stated, strict=True)}


def _meant(titles: list[Title], word: str, key: str, shown: str) -> Title:
    """The one column that a key of `names` or `units` stands for."""
    word = " ".join(word.strip("`").split())
    found = [title for title in titles if word == title.name]
    found = found or [title for title in titles if word in (title.text, headers.split_unit(title.text)[0])]
    found = found or [title for title in titles if word == lettered(title)]
    found = found or [title for title in titles if len(word) > 1 and headers.fold(word) == headers.fold(title.name)]
    if len(found) > 1:
        mend = f"Write {' or '.join(map(lettered, found))}."
        raise InputError(f"`{key}` names '{word}', which heads {len(found)} columns.", mend, file=shown)
    if not found:
        mend = suggest(word, (title.name or lettered(title) for title in titles))
        raise InputError(f"`{key}` names '{word}', which is no column.", mend, file=shown)
    return found[0]


def with_units(
    titles: list[Title], cells: Mapping[int, pa.Array], units: Stated, used: Collection[str] | None, shown: str
) -> list[Title]:
    """The titles with the `units` that a user states, and with the columns of units that stand beside values."""
    samples = {at: _sample(column) for at, column in cells.items()}
    stated = {at: unit for at, unit in _by_position(titles, units, "units", shown).items() if unit is not None}
    holders = [title for title in titles if _holds_units(samples[title.position])]
    numeric = [title for title in titles if any(map(headers.is_number, samples[title.position]))]
    changed: dict[int, Title] = {}
    for holder in holders:
        if re.fullmatch(headers.UNIT_WORDS, holder.name, re.IGNORECASE):
            twins = sum(other.name == holder.name for other in holders) > 1
            changed |= _beside(holder, numeric, twins, used, len(set(samples[holder.position])) > 1, shown)
    for holder in holders:
        if match := _UNIT_OF.fullmatch(holder.name):
            owners = [title for title in numeric if title.name == (match[1] or match[2])]
            owners = owners or [t for t in numeric if headers.fold(t.name) == headers.fold(match[1] or match[2])]
            changed |= {title.position: replace(title, unit_column=holder.position) for title in owners}
    titles = [changed.get(title.position, title) for title in titles]
    by_name = {holder.name: holder.position for holder in holders}
    return [
        _restated(title, stated[title.position], by_name, samples, shown) if title.position in stated else title
        for title in titles
    ]


def _sample(column: pa.Array) -> list[str]:
    return [str(cell) for cell in column.slice(0, 20 * HEAD_ROWS).unique().to_pylist() if cell not in ("", "-", None)]


def _holds_units(sample: list[str]) -> bool:
    words = [cell for cell in sample[:HEAD_ROWS] if not cell[0].isdigit() or "/" in cell]
    return 2 * len(words) > len(sample[:HEAD_ROWS]) and any(map(headers.looks_like_unit, words))


def _beside(
    holder: Title, numeric: list[Title], twins: bool, used: Collection[str] | None, varies: bool, shown: str
) -> dict[int, Title]:
    """The columns that a column headed `unit` is for. Where the file leaves that open, they are put in doubt."""
    bare = [title for title in numeric if title.unit is None and headers.fold(title.name) not in _PURE]
    before = [title for title in bare if title.position == holder.position - 1]
    asked = [title for title in bare if used is None or headers.fold(title.name) in map(headers.fold, used)]
    owners = [title for title in bare if headers.fold(title.name) in _ONE_QUANTITY]
    if twins:
        owners = before
    elif not owners and (len(bare) == 1 or asked == before):
        owners = asked
    if owners or twins:
        return {title.position: replace(title, unit_column=holder.position) for title in owners}
    doubtful = {title.position: replace(title, doubt=f"may be in the units of '{holder.name}'") for title in bare}
    for title in before if varies else ():
        message = f"The column '{holder.name}' holds units, and does not say of which column."
        mend = f'Give the table `units: {{{title.name}: {holder.name}}}`, or `units: {{{title.name}: ""}}`.'
        doubtful[title.position] = replace(title, fault=InputError(message, mend, file=shown))
    return doubtful


def _restated(title: Title, unit: str, holders: dict[str, int], samples: dict[int, list[str]], shown: str) -> Title:
    """A stated unit may fill a gap or replace an unclear unit, and "" takes the numbers as they stand."""
    plain = Title(title.position, title.text, title.name)
    if unit in holders and not tabled(unit):
        return replace(plain, unit=title.unit, unit_column=holders[unit])
    if not unit.strip():
        return plain
    try:
        conversion(unit)
    except InputError as error:
        fault = error.faults[0]
        raise InputError(fault.message, fault.mend, file=shown, place=f"`units` of '{title.name}'") from None
    own = [title.unit] if title.unit_column is None else samples[title.unit_column]
    for other in own:
        if other not in (None, "", "-") and _is_clear(str(other)) and not same_unit(unit, str(other)):
            message = f"`units` puts '{title.name}' in {unit}, but the file says {other}."
            raise InputError(message, 'Remove the entry, or write "" to take the numbers as they stand.', file=shown)
    return replace(plain, unit=unit, unit_column=title.unit_column if all(map(_is_clear, map(str, own))) else None)


def _is_clear(unit: str) -> bool:
    try:
        conversion(unit)
    except InputError:
        return False
    return True


def by_name(
    titles: list[Title], expected: Collection[str], exact: Collection[str], shown: str, place: str
) -> dict[str, Title]:
    """Each column under the names that it is asked for by, or else its own.

    An `exact` name may be a header's whole text, and an `expected` one may also differ in letter case. A name that
    several columns share stands for a fault; such columns can be had by their whole text, where that differs.
    """
    counts, texts = Counter(title.name for title in titles), Counter(title.text for title in titles)
    whole = {name for name in (*expected, *exact) if texts[name] == 1 and name not in counts}
    spelt = dict(zip(counts, headers.match_names(list(counts), set(expected) - whole), strict=True))
    named: dict[str, Title] = {}
    for title in titles:
        name = spelt[title.name]
        if counts[title.name] > 1:
            twins = [other for other in titles if other.name == title.name]
            if name in (*expected, *exact) or not any(twin.text in whole for twin in twins):
                named[name] = Title(twins[0].position, title.name, name, fault=_duplicated(twins, shown, place))
            if texts[title.text] == 1 and title.text != title.name:
                named[title.text] = title
            continue
        if title.text in whole:
            named[title.text] = title
        if title.text not in whole or name in (*expected, *exact):
            named[name] = title
        if headers.case_matters(title.name, name):
            mend = f"If that is meant, spell them alike or give the table `names: {{{title.name}: {name}}}`."
            notices.warn("letter_case", f"{shown}: '{name}' is taken from the column '{title.name}'. {mend}")
    return named


def _duplicated(twins: list[Title], shown: str, place: str) -> InputError:
    letters = " and ".join(column_letters(twin.position) for twin in twins)
    mend = f"Name one apart, as in `names: {{{lettered(twins[-1])}: other}}`."
    return InputError(f"The column '{twins[0].name}' is duplicated: it is {letters}.", mend, file=shown, place=place)
