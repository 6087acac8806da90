"""A user's function, with the units that it takes and gives. Needs no NumPy, so the Snakefile can use it."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from phigamma.errors import InputError, suggest

_BY_POSITION = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


class Unit(NamedTuple):
    """A unit as the study writes it, the factor that takes it to SI, and that SI unit."""

    written: str
    factor: float
    si: str


PURE = Unit("", 1.0, "")


class Budget(NamedTuple):
    """For a costly function: where its calls are kept, how many may be made, and the error in beta to aim at."""

    store: Path
    most_calls: int
    tolerance: float


@dataclass(eq=False)
class OwnFunction:
    """`load` gives the Python function. It takes and gives SI, unless `takes` and `returns` say otherwise."""

    name: str
    load: Callable[[], Callable[..., Any]]
    file: str = ""
    takes: Mapping[str, Unit] | list[Unit] | None = None
    returns: Unit | None = None
    budget: Budget | None = None
    stands_in: bool = field(default=False, kw_only=True)  # it is the surrogate of a costly function

    @cached_property
    def code(self) -> Callable[..., Any]:
        """The Python function, loaded when it is first needed."""
        return self.load()

    def parameters(self, count: int) -> list[str]:
        """The names of the first `count` arguments. Refuses a count that the function does not take."""
        code = self.code
        try:
            signature = inspect.signature(code)
        except (TypeError, ValueError):
            return [f"argument {position + 1}" for position in range(count)]
        try:
            signature.bind(*range(count))
        except TypeError:
            message = f"{self.name}() is called with {count} argument(s), but is defined as {self.name}{signature}."
            raise InputError(message, "Give one for each, in that order.") from None
        names = [each.name for each in signature.parameters.values() if each.kind in _BY_POSITION]
        return [names[at] if at < len(names) else f"argument {at + 1}" for at in range(count)]

    def units(self, count: int) -> list[Unit]:
        """The unit in which the function takes each of `count` arguments."""
        names = self.parameters(count)
        if isinstance(self.takes, list):
            if len(self.takes) != count:
                message = f"{self.name}() is called with {count} argument(s), but `takes` lists {len(self.takes)}."
                raise InputError(message, 'List a unit for each, with "" for a pure number.')
            return self.takes
        for unknown in sorted((self.takes or {}).keys() - set(names)):
            message = f"`takes` gives the unit of '{unknown}', which is no argument of this call of {self.name}()."
            raise InputError(message, suggest(unknown, names))
        return [(self.takes or {}).get(each, PURE) for each in names]
