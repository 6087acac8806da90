"""Structure and supplement modules, bundled or a user's own."""

import importlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from types import ModuleType

from phigamma.foundation.notices import repeat
from phigamma.user_code.scripts import Program
from phigamma.user_code.sources import Source, note_use
from phigamma.user_code.turns import Turns

_LISTED_UNDER = {"structures": "structure.files", "supplements": "report.tables"}


class LoadedModule:
    """`name` is a module of phigamma.PACKAGE, or a path that ends in .py, which is loaded anew each time.

    `reads` are the files that the study lists for it.
    """

    def __init__(self, root: Path, name: str, package: str, reads: Iterable[str] = ()) -> None:
        self._program = (
            Program(Source(root, name, reads, _LISTED_UNDER.get(package, ""))) if name.endswith(".py") else None
        )
        with self.running():
            own = self._program and self._program.load(package)
        self.module = own or importlib.import_module(f"phigamma.{package}.{name}")

    @contextmanager
    def running(self, *, in_shards: bool = False) -> Iterator[None]:
        """Enter this around any of the module's code. A user's runs in one process at a time, but for its shards."""
        if self._program is None:
            yield
            return
        source = self._program.source
        note_use(source)
        with (
            nullcontext() if in_shards else Turns(source.home, source.script).taken(),
            self._program.crashes_reported(),
        ):
            yield
        repeat(source.notices)


def load_module(root: Path, name: str, package: str) -> ModuleType:
    """The module alone, for a script that only looks at it."""
    return LoadedModule(root, name, package).module
