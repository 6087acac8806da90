"""A user's function, with the units that it takes and gives. Needs no NumPy, so the Snakefile can use it."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

from phigamma.errors import InputError, suggest
from phigamma.user_code.scripts import Program
from phigamma.user_code.sources import Source
from phigamma.user_code.turns import Turns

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
    """`load` gives the Python function. It takes and gives SI, unless `takes` and `returns` say otherwise.

    A study's function has a `source`, and a `program` unless it was lent. Without `turns`, any number of processes may
    call it at once.
    """

    name: str
    load: Callable[[], Callable[..., Any]]
    file: str = ""
    takes: Mapping[str, Unit] | list[Unit] | None = None
    returns: Unit | None = None
    budget: Budget | None = None
    stands_in: bool = field(default=False, kw_only=True)  # it is the surrogate of a costly function
    source: Source | None = field(default=None, kw_only=True)
    program: Program | None = field(default=None, kw_only=True)
    turns: Turns | None = field(default=None, kw_only=True)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Enter this around a batch of calls."""
        with (
            self.turns.taken() if self.turns else nullcontext(),
            self.program.running() if self.program else nullcontext(),
        ):
            yield

    def stands_for(self, now: "OwnFunction") -> bool:
        """Whether this function, which may be loaded, can serve for one that was just read under the same label."""
        alike = self.budget == now.budget and bool(self.turns) == bool(now.turns)
        return bool(alike and self.source and now.source and self.source.stands_for(now.source))

    @cached_property
    def code(self) -> Callable[..., Any]:
        """The Python function, loaded when it is first needed."""
        with self.running():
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


def _defined(program: Program, name: str) -> Callable[..., Any]:
    defined = {key: value for key, value in vars(program.load("functions")).items() if callable(value)}
    if name not in defined:
        mend = suggest(name, defined, otherwise=f"Define it there, as in `def {name}(...):`.")
        raise InputError(f"The file defines no function '{name}'.", mend, file=program.source.written)
    return defined[name]


def function_in(source: Source, name: str, *, parallel: bool, is_lent: bool) -> OwnFunction:
    """The function `name` of a script, which is not run yet. One that is lent runs among the process's own modules.

    Work files lie in the workspace or beside the script, and other functions may use the same. So all functions of
    either folder take turns together.
    """
    program = Program(source)
    folders = [source.home] if is_lent else [source.home, source.script.parent]
    return OwnFunction(
        name,
        partial(_defined, program, name),
        source.written,
        source=source,
        program=None if is_lent else program,
        turns=None if parallel else Turns(source.home, *folders),
    )
