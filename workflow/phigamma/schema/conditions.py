"""A condition on the rows of a file may hold quantities and dates: `d > 100 mm`, `day >= 1990-01-01`, `month(day) < 4`.

Each becomes a name in backticks, which `columns.quantities` gives its value.
"""

import re
from datetime import date

from phigamma.errors import InputError
from phigamma.expressions.parser import quote_quantities

PARTS = ("year", "month")
_ISO = r"\d{4}-\d\d?-\d\d?"
_OTHER = r"\d\d?[-/.]\d\d?[-/.]\d{4}|\d{4}[/.]\d\d?[/.]\d\d?"
_LITERAL = re.compile(
    rf"""(?P<order>[<>]=?\s*)["'](?P<after>{_ISO})["'] | ["'](?P<before>{_ISO})["'](?=\s*[<>])
    | `[^`]*` | "[^"]*" | '[^']*' | (?<![\w.])(?: (?P<bare>{_ISO}) | (?P<other>{_OTHER}) )(?![\w.])
    | \b(?P<part>{"|".join(PARTS)})\(\s*(?P<column>\w+|`[^`]*`)\s*\)""",
    re.VERBOSE,
)
_PART = re.compile(rf"({'|'.join(PARTS)})\((.+)\)")


def as_condition(text: str) -> str:
    """The text as an expression, with each quantity, date and part of a column of dates in backticks."""

    def quoted(match: re.Match[str]) -> str:
        if match["other"]:
            raise InputError(f"'{match[0]}' looks like a date.", "In a condition, write a date as 1990-12-31.")
        if match["part"]:
            return f"`{match['part']}({match['column'].strip('`')})`"
        written = match["after"] or match["before"] or match["bare"]
        if written and day_of(written) is None:
            raise InputError(f"There is no date {written}.", "Write the year, the month and then the day.")
        return f"{match['order'] or ''}`{written}`" if written else match[0]

    return quote_quantities(_LITERAL.sub(quoted, text))


def day_of(name: str) -> int | None:
    """The days since 1970 of a name that is a date."""
    try:
        return (date(*map(int, name.split("-"))) - date(1970, 1, 1)).days if re.fullmatch(_ISO, name) else None
    except ValueError:
        return None


def part_of(name: str) -> tuple[str, str] | None:
    """`year` or `month`, and the column, of a name that asks for one of them."""
    return (match[1], match[2]) if (match := _PART.fullmatch(name)) else None


def column_behind(name: str) -> str:
    """The column that a name of a condition reads."""
    return (part_of(name) or ("", name))[1]
