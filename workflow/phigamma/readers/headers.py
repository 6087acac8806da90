"""Which row of a sheet names its columns, and what the names and their units are."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

from phigamma.readers.numerals import numeral
from phigamma.readers.sheets import EXACT
from phigamma.readers.units import UNCLEAR, suffix, tabled

Rows = Sequence[Sequence[str]]
_SQUARE = re.compile(r"(.*?) ?\[([^\[\]]*)\]")
_ROUND = re.compile(r"(.+?) ?\((.+)\)")
_NOT_UNITS = ("s", "min", "h", "1")  # load(s), depth (min), note (1)
UNIT_WORDS = "units?|uom|einheit|unité|unidad|단위|单位|単位"
# Short, and yet the same word in any letter case.
_SHORT_WORDS = frozenset({"cov", "std", "pga", "lon", "lat", "age", "id", "no", "min", "max", "of", "to", "per", "use"})


def fold(name: str) -> str:
    """A name without its letter case, and with `_` for its spaces."""
    return re.sub(r"[\s_]+", "_", name.strip()).casefold()


def split_unit(header: str) -> tuple[str, str | None]:
    """`span [ft]` and `span (ft)` as a name and a unit. Round brackets count only around a familiar unit."""
    header = " ".join(header.removesuffix(EXACT).split())
    if (match := _SQUARE.fullmatch(header)) and match[1]:
        return match[1], match[2].strip()
    if (match := _ROUND.fullmatch(header)) and match[2] not in _NOT_UNITS and _is_unit(match[2]):
        return match[1], match[2]
    if match and header.isupper() and len(match[1]) > 3 and match[2] in ("M", "M2", "M3", "M4"):  # SPAN (M)
        return match[1], match[2]
    return header, None


def _is_unit(text: str) -> bool:
    """Whether the text in round brackets is a familiar unit, perhaps after a power of ten."""
    unit = re.sub(r"^(?:[x×] ?)?(?:10(?:\^|\*\*)-?\d+|10[⁻¹²³⁴⁵⁶⁷⁸⁹]+|0\.0*1) +", "", text)
    return unit == "kn" or tabled(unit) is not None


def match_names(names: Sequence[str], expected: Collection[str]) -> list[str]:
    """Each name in its expected spelling, where just one header and one expected name are alike but for case.

    A single letter is never matched: `E` is not `e`.
    """
    missing = [name for name in set(expected) if name not in names and len(name) > 1]
    spare = Counter(fold(name) for name in names if name not in expected)
    matched = []
    for name in names:
        alike = [other for other in missing if fold(other) == fold(name)]
        matched.append(alike[0] if name not in expected and len(alike) == 1 and spare[fold(name)] == 1 else name)
    return matched


def case_matters(header: str, name: str) -> bool:
    """Whether two spellings differ in the letter case of a symbol (`Fy`, `gamma_M`), which may change its meaning."""
    parts = zip(re.findall(r"[^\W\d_]+", header), re.findall(r"[^\W\d_]+", name), strict=False)
    return any(one != other and len(one) <= 3 and one.casefold() not in _SHORT_WORDS for one, other in parts)


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with or without a unit."""
    found = numeral(cell)
    return found is not None and (not found.rest or suffix(found.rest) is not None)


def is_comment(row: Sequence[str]) -> bool:
    """Whether a row starts with `# `."""
    return row[0].startswith("# ")


def known_names(row: Sequence[str], expected: Collection[str]) -> int:
    """How many of the expected names a row holds."""
    return len({fold(split_unit(cell)[0]) for cell in row} & {fold(split_unit(name)[0]) for name in expected})


def header_row(rows: Rows, expected: Collection[str]) -> int | None:
    """The position of the header among a sheet's first rows, below any title, export details or group names."""
    filled = [{at for at, cell in enumerate(row) if cell} for row in rows]
    content = [at for at, cells in enumerate(filled) if cells]
    if not content:
        return None
    width = max(len(filled[at]) for at in content[len(content) // 2 :])
    wide = [at for at in content if 2 * len(filled[at]) > width or known_names(rows[at], expected) > 1]
    wide = [at for at in wide if not is_comment(rows[at]) or known_names(rows[at], expected)] or wide
    wide = [at for at in wide if not _is_units_above(rows, at, expected)] or wide

    def merit(at: int) -> tuple[int, int, bool]:
        opens_block = at == 0 or not filled[at - 1]
        return known_names(rows[at], expected), len({rows[at][position] for position in filled[at]}), opens_block

    best = wide[0]
    for at in wide[1:]:
        if any(map(is_number, rows[at])):
            if width > 2 or is_number(rows[at][min(filled[at])]):
                break  # the data has begun; only `label, value` details may stand above a header
        elif units_row(rows, at) is None:
            below = [row for row in rows[at + 1 :] if any(row)]
            better = merit(at) > merit(best) or (merit(at) == merit(best) and merit(at)[2])
            if below and better and (merit(at)[0] > merit(best)[0] or _heads_numbers(filled[at], below)):
                best = at
    return best


def _is_units_above(rows: Rows, at: int, expected: Collection[str]) -> bool:
    """Whether this is a row of units with the names below it."""
    if units_row(rows, at) is None or known_names(rows[at], expected) > known_names(rows[at + 1], expected):
        return False
    return any(rows[at + 1]) and not any(map(is_number, rows[at + 1])) and units_row(rows, at + 1) is None


def _heads_numbers(positions: set[int], below: Rows) -> bool:
    """Whether this row has words over every column of numbers, as no row of data would."""
    numeric = [at for at in range(len(below[0])) if all(is_number(row[at]) for row in below[1:] or below)]
    return bool(numeric) and positions.issuperset(numeric)


def looks_like_unit(text: str) -> bool:
    """Whether text is a familiar unit, or one such as `t` that has several meanings."""
    return bool(text) and (tabled(text) is not None or text in UNCLEAR)


def group_unit(text: str) -> str | None:
    """The unit in a heading over several columns: `Loads [kN]`, or `(kN)`."""
    unit = split_unit(f"group {text}")[1]
    return unit if unit and looks_like_unit(unit) and not is_number(unit) else None


def units_row(rows: Rows, at: int) -> list[str | None] | None:
    """The units that row `at` gives, if it holds nothing else and stands over numbers.

    Unknown units may stand among familiar ones, since they matter only in a column that is used.
    """
    if at + 1 >= len(rows) or not any(rows[at]):
        return None
    units: list[str | None] = []
    unknown = 0
    for position, cell in enumerate(rows[at]):
        bracketed = cell[:1] + cell[-1:] in ("[]", "()")
        unit = cell[1:-1].strip() if bracketed else cell
        if unit in ("", "-", "–") or (position == 0 and re.fullmatch(f"(?:{UNIT_WORDS}):?", fold(unit))):
            units.append(None)
            continue
        over_numbers = any(is_number(row[position]) for row in rows[at + 1 :])
        is_unit = cell.startswith("[") or tabled(unit) is not None
        if is_number(cell) or not (over_numbers or (bracketed and is_unit)):
            return None
        unknown += not is_unit
        units.append(unit)
    familiar = [unit for unit in units if unit and (len(unit) > 1 or unit == "%") and tabled(unit)]
    return units if unknown <= len(familiar) else None
