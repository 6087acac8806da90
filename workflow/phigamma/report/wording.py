"""Numbers, symbols and lists as the report writes them. Needs no NumPy, so the index can use it."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from textwrap import fill

NOTHING = "–"
_LETTERS = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho"
_LETTERS += " finalsigma sigma tau upsilon phi chi psi omega"
GREEK = {name: chr(0x3B1 + at) for at, name in enumerate(_LETTERS.split()) if name not in ("finalsigma", "omicron")}
# Only the capitals that no Latin letter resembles: `Alpha` must not pass for `A`.
GREEK |= {name.capitalize(): letter.upper() for name, letter in GREEK.items() if letter.upper() in "ΓΔΘΛΞΠΣΦΨΩ"}


def superscript(digits: str) -> str:
    """An exponent in raised digits."""
    return digits.translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def symbol_parts(name: str) -> tuple[str, str]:
    """`gamma_L` as γ and its subscript L. A name made of words, such as `girder_share`, stays whole."""
    base, _, below = name.partition("_")
    if numbered := re.fullmatch(r"([A-Za-z]+)(\d+)", name):
        base, below = numbered.groups()
    if base in GREEK or (0 < len(base) <= 2 and below):
        return GREEK.get(base, base), below.replace("_", ",")
    return name, ""


def symbol(name: str) -> str:
    """A name in plain text, which has no subscripts: `gamma_L` as γL."""
    base, below = symbol_parts(name)
    if base not in GREEK.values():
        return name
    return f"{base} {below}" if len(below.partition(",")[0]) > 2 else base + below


def fixed(value: float | None, decimals: int = 2, *, signed: bool = False) -> str:
    """A number to so many decimals; a dash if there is none."""
    if value is None or math.isnan(value):
        return NOTHING
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    rounded = round(value, decimals) + 0.0
    return f"{rounded:{'+' if signed and rounded else ''},.{decimals}f}".replace("-", "−")


def significant(value: float | None, digits: int = 4) -> str:
    """A number to so many digits, without trailing zeros."""
    if value is None or not math.isfinite(value) or value == 0:
        return fixed(value, 0)
    if 1e-4 <= abs(value) < 1e9:
        text = fixed(value, max(0, digits - 1 - math.floor(math.log10(abs(value)))))
        return text.rstrip("0").rstrip(".") if "." in text else text
    return scientific(value, min(digits, 3))


def scientific(value: float, digits: int) -> str:
    """A number as a mantissa times a power of ten."""
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa.replace('-', '−')}×10{superscript(str(int(exponent)))}"


def factor_decimals(values: Iterable[float]) -> int:
    """The decimals that factors need to be typed in again: all those of a short number, else four digits' worth."""
    needed = [2]
    for value in filter(math.isfinite, values):
        digits = 8 if math.isclose(float(f"{value:.8g}"), value, rel_tol=1e-13) else 4
        needed.append(-int(Decimal(f"{value:.{digits}g}").as_tuple().exponent))
    return max(needed)


def factor(value: float | None) -> str:
    """A code's factor, with two decimals or as many more as it needs."""
    return fixed(value, factor_decimals([value or 0.0]))


def percent(share: float | None, *, signed: bool = False, decimals: int = 1) -> str:
    """A share as a percentage."""
    text = fixed(None if share is None else 100 * share, decimals, signed=signed)
    return text if text == NOTHING else f"{text}%"


def more_or_less(change: float) -> str:
    """A relative change as `3.0% more` or `3.0% less`."""
    return f"{percent(abs(change))} {'more' if change >= 0 else 'less'}"


def brief(text: str, width: int = 34) -> str:
    """A label on at most two lines."""
    text = " ".join(text.split())
    return fill(text if len(text) <= 2 * width - 8 else text[: 2 * width - 9] + "…", width)


def count(number: int, noun: str, plural: str = "") -> str:
    """A number with its noun, singular or plural."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listing(items: Iterable[str], most: int = 8) -> str:
    """`a, b and c`; past `most` items, `a, b and 7 more`."""
    words = list(items)
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
