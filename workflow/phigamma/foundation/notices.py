"""What a user is told about input that was accepted: warnings, and an account of what was read and left out.

Any code may give a notice. A stage stores those given while it ran with its tables; `phigamma check` and the report
show them. Like a fault, a notice names its place and, if it is a warning, the mend.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Notice(NamedTuple):
    """A warning questions the results. Any other notice only accounts for what was done."""

    kind: str
    message: str
    is_warning: bool


_GIVEN: ContextVar[list[Notice] | None] = ContextVar("notices", default=None)


def _give(notice: Notice) -> None:
    given = _GIVEN.get()
    if given is not None and notice not in given:
        given.append(notice)


def warn(kind: str, message: str) -> None:
    """Tell the user that the study may not mean what they think."""
    _give(Notice(kind, message, is_warning=True))


def account(kind: str, message: str) -> None:
    """Record how many rows or cases were read or left out, and why."""
    _give(Notice(kind, message, is_warning=False))


def repeat(notices: Iterable[Notice]) -> None:
    """Give again the notices that an earlier run stored."""
    for notice in notices:
        _give(notice)


def given_so_far() -> list[Notice]:
    """The notices of the innermost `collecting` block."""
    return list(_GIVEN.get() or ())


@contextmanager
def collecting() -> Iterator[list[Notice]]:
    """A list that receives each notice given inside, once."""
    given: list[Notice] = []
    token = _GIVEN.set(given)
    try:
        yield given
    finally:
        _GIVEN.reset(token)
