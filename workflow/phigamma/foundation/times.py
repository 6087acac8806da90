"""Units of time, for both the reader of units and the keys that count in years. A year has 365.25 days."""

from typing import NamedTuple

DAY = 86400.0
YEAR = 365.25 * DAY


class TimeUnit(NamedTuple):
    """`spellings` are a unit wherever they stand; `only_as_time` where nothing but a time can be meant.

    Elsewhere `2 a` and `2 months` are labels. `base` is what values are stored in: "s", "day" or "yr".
    """

    seconds: float
    base: str
    spellings: str
    only_as_time: str = ""


TIME_UNITS = (
    TimeUnit(1, "s", "s sec second seconds", "secs"),
    TimeUnit(60, "s", "min", "mins minute minutes"),
    TimeUnit(3600, "s", "h hr hour hours", "hs hrs"),
    TimeUnit(DAY, "day", "day days", "d"),
    TimeUnit(7 * DAY, "s", "", "week weeks"),
    TimeUnit(YEAR / 12, "s", "", "month months"),
    TimeUnit(YEAR, "yr", "yr yrs year years", "a y"),
)
YEARS_IN = {
    word: unit.seconds / YEAR for unit in TIME_UNITS for word in f"{unit.spellings} {unit.only_as_time}".split()
}
