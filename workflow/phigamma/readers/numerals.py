"""Numbers as people spell them: with a decimal point or comma, and with groups of thousands."""

import re
import unicodedata
from typing import NamedTuple


def _spelling(decimal: str, group: str) -> re.Pattern[str]:
    # Groups of three, or Indian groups of two before the last three.
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    plain = rf"(?:\d+{decimal}?\d*|{decimal}\d+)(?:[eE][-+]?\d+)?"
    return re.compile(rf"[-+]?(?:(?:{grouped})(?:{decimal}\d+)?|{plain})", re.ASCII)


_POINT, _COMMA = _spelling(r"\.", ","), _spelling(",", r"\.")
_LEADING = re.compile(r"([-+]?[.,]?\d(?:[\d.,]|[ '’](?=\d{3}(?!\d)))*(?:[eE][-+]?\d+)?)(.*)", re.ASCII | re.DOTALL)
# Only of an inch, since 3/4 alone may be a label or a date.
_FRACTION = re.compile(r"""(-?)(?:(\d+)[ -])?(\d\d?)/(2|4|8|16|32|64)( ?(?:"|″|in|inch|inches)\.?)""", re.ASCII)
_LONGEST = 100


class Numeral(NamedTuple):
    """The value with a decimal point and with a decimal comma (None where it cannot be read so), and what follows."""

    point: float | None
    comma: float | None
    rest: str

    @property
    def ambiguous(self) -> bool:
        """Whether the two decimal marks give different numbers."""
        return self.point is not None and self.comma is not None and self.point != self.comma


def numeral(text: str) -> Numeral | None:
    """The number that `text` starts with, if any."""
    if len(text) > _LONGEST:
        return None
    if not text.isascii():
        text = re.sub("[\uff01-\uff5e]", lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
        text = re.sub("[−–]", "-", text)
        text = re.sub(" ?[¼½¾⅛⅜⅝⅞]", lambda sign: " " + unicodedata.normalize("NFKC", sign[0].strip()), text).replace(
            "⁄", "/"
        )
    if "/" in text and (fraction := _FRACTION.fullmatch(text.strip())):
        sign, whole, above, below, rest = fraction.groups()
        value = (int(whole or 0) + int(above) / int(below)) * (-1 if sign else 1)
        return Numeral(value, value, rest)
    match = _LEADING.fullmatch(text.strip())
    if not match:
        return None
    digits = match[1]
    point = float(re.sub("[, '’]", "", digits)) if _POINT.fullmatch(digits) else None
    comma = float(re.sub("[. '’]", "", digits).replace(",", ".")) if _COMMA.fullmatch(digits) else None
    return None if point is None and comma is None else Numeral(point, comma, match[2])
