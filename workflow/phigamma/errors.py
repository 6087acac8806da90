"""The error that bad input raises: what is wrong, where, and how to mend it.

Code that finds a fault rarely knows where the user typed it. Each caller that knows more adds that through
`placing`, until the fault names a file.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Literal

Key = tuple[str | int, ...]
Kind = Literal["invalid", "unknown_key", "missing_key", "not_whole"]


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong. `key` is a path into the study, which becomes a file and a line.

    Code tells faults apart by `kind`, never by their wording. `meant` is the key that an unknown one resembles.
    """

    message: str
    mend: str = ""
    file: str = ""
    place: str = ""
    key: Key = ()
    cell: tuple[int, str] | None = None  # the case and column at fault, if it is one cell of the cases
    kind: Kind = "invalid"
    meant: str | None = None
    from_top: bool = False  # whether `key` is whole, although the fault was met under another key

    def __str__(self) -> str:
        path = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in self.key).lstrip(".")
        where = ", ".join(part for part in (self.file, self.place, path) if part)
        return f"{where + ': ' if where else ''}{self.message} {self.mend}".rstrip()


class InputError(ValueError):
    """One or more faults in what a user gave. Shown without a traceback."""

    def __init__(self, message: str = "", mend: str = "", *, file: str = "", place: str = "", key: Key = ()) -> None:
        super().__init__(message)
        self.faults = [Fault(message, mend, file, place, key)]

    @classmethod
    def of(cls, faults: Iterable[Fault]) -> "InputError":
        """One error for several faults, each listed once."""
        error = cls()
        error.faults = list(dict.fromkeys(faults))
        return error

    @property
    def problems(self) -> list[Fault]:
        """Another name for `faults`."""
        return self.faults

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


@contextmanager
def placing(place: Callable[[Fault], Fault]) -> Iterator[None]:
    """Pass each fault raised inside that does not yet name a file through `place`."""
    try:
        yield
    except InputError as error:
        error.faults = list(dict.fromkeys(fault if fault.file else place(fault) for fault in error.faults))
        raise


def under(*key: str | int) -> AbstractContextManager[None]:
    """Place faults below this key of the study."""
    return placing(lambda fault: fault if fault.from_top else replace(fault, key=key + fault.key))


class Faults:
    """Collects the faults of independent checks, so that a user sees all of them at once."""

    def __init__(self) -> None:
        self.found: list[Fault] = []

    @contextmanager
    def collect(self, *key: str | int) -> Iterator[None]:
        """Keep the faults raised inside, placed below `key`, and go on."""
        try:
            with under(*key):
                yield
        except InputError as error:
            self.found += error.faults

    def raise_any(self) -> None:
        """Raise all that were kept, if there are any."""
        if self.found:
            raise InputError.of(self.found)


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known word that `word` is most likely a slip for, if any is close."""
    folded = {name.casefold(): name for name in sorted(map(str, known))}
    near = get_close_matches(str(word).casefold(), folded, n=5, cutoff=0.6)
    near.sort(key=lambda name: sorted(name) != sorted(str(word).casefold()))  # swapped letters are the likeliest slip
    return folded[near[0]] if near else None


def suggest(word: str, known: Iterable[str], otherwise: str | None = None) -> str:
    """The mend for an unknown word: the nearest known one, or else `otherwise`, or else the choices."""
    names = sorted(map(str, known))
    if (meant := nearest(word, names)) is not None:
        return f"Did you mean '{meant}'?"
    if otherwise is not None:
        return otherwise
    if not names:
        return "None is defined."
    return f"Choose from: {', '.join(names[:25])}{', ...' if len(names) > 25 else ''}."
