"""A Python function given in a mapping, lent to one call of `phigamma.run` through a script of two lines.

Nothing can tell whether such a function still gives the same values, since it may read any variable of a notebook.
So each loan has a script of its own, whose digest matches no earlier stage, and a loan ends with its call.
"""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any
from uuid import uuid4

from phigamma.errors import InputError


class _Loan:
    """Calls the function while it has one, and keeps its signature afterwards."""

    def __init__(self, function: Callable[..., Any] | None) -> None:
        self.function = function
        if function is not None:
            with suppress(TypeError, ValueError):  # compiled code may have none
                self.__signature__ = inspect.signature(function)

    def __call__(self, *arguments: Any) -> Any:
        if self.function is None:
            raise InputError("It was lent to `phigamma.run` for one call only. Put it in a file to use it later.")
        return self.function(*arguments)


_LOANS: dict[str, _Loan] = {}


def lent(token: str) -> Callable[..., Any]:
    """What a loan's script defines."""
    return _LOANS.get(token, _Loan(None))


@contextmanager
def lending(name: str, function: Callable[..., Any]) -> Iterator[bytes]:
    """A script that defines `name` as the function, for the length of the block."""
    token = uuid4().hex
    _LOANS[token] = _Loan(function)
    try:
        yield f"from {__name__} import lent\nglobals()[{name!r}] = lent({token!r})\n".encode()
    finally:
        _LOANS[token].function = None
