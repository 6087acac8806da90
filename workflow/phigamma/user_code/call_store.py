"""The calls of a costly function, kept on disk so that none is made twice."""

import json
from collections.abc import Callable
from pathlib import Path

from phigamma.foundation.arrays import Array


class CallStore:
    """A file with a line a call: its arguments, then its value, in SI. Several jobs may add to it at once."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._known: dict[tuple[float, ...], float] = {}
        self._size = 0

    def known(self) -> dict[tuple[float, ...], float]:
        """Every call made so far, by any job."""
        size = self.path.stat().st_size if self.path.exists() else 0
        if size != self._size:
            self._known, self._size = {}, size
            for line in self.path.read_text().splitlines() if size else ():
                try:
                    *arguments, value = json.loads(line)
                except ValueError:  # an empty line, or one that a killed job left unfinished
                    continue
                self._known[tuple(arguments)] = value
        return self._known

    def value(self, arguments: Array, compute: Callable[[Array], float]) -> float:
        """The stored value, or else the computed one, which is stored at once."""
        key = tuple(arguments.tolist())
        if key in self.known():
            return self._known[key]
        value = compute(arguments)
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("a") as file:
            file.write("\n" + json.dumps([*key, value]))
        return value
