"""The calls of a costly function, kept on disk so that none is made twice."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from phigamma.user_code.sources import Source, note_use, stamp_of
from phigamma.workspace import FORCED_RUN

if TYPE_CHECKING:  # the Snakefile must not wait for NumPy
    from phigamma.foundation.arrays import Array


class CallStore:
    """A file with a line a call: its arguments, then its value, in SI. Several jobs may add to it at once.

    The file's name has the digest of the `source`'s stated files. A call that also used watched files ends with their
    digests, and counts only while they hold. A line of text, which names a forced run, sets aside all calls before it.
    """

    def __init__(self, path: Path, source: Source | None = None) -> None:
        self.path, self.source = path, source
        self._known: dict[tuple[float, ...], float] = {}
        self._stamp: tuple[int, ...] = ()
        self._text = b""
        self._forced_run = ""

    def known(self) -> dict[tuple[float, ...], float]:
        """Every call made so far, by any job."""
        if self.source:
            note_use(self.source)
        self._read()
        return self._known if self._is_of_this_run() else {}

    def _is_of_this_run(self) -> bool:
        return os.environ.get(FORCED_RUN, "") in ("", self._forced_run)

    def _read(self) -> None:
        if (stamp := stamp_of(self.path)) == self._stamp:
            return
        self._stamp, text = stamp, self.path.read_bytes() if stamp else b""
        if not text.startswith(self._text):
            self._known, self._text, self._forced_run = {}, b"", ""
        # The last line is read again, since another job may have been in the middle of it.
        lines, self._text = text[self._text.rfind(b"\n") + 1 :].splitlines(), text
        for line in lines:
            try:
                entry = json.loads(line)
            except ValueError:  # an empty line, or one that a killed job left unfinished
                continue
            self._take(entry)

    def _take(self, entry: Any) -> None:
        if isinstance(entry, str):
            if entry != self._forced_run:
                self._known, self._forced_run = {}, entry
            return
        watched = entry.pop() if isinstance(entry[-1], dict) else {}
        if self.source is None or self.source.adopts(watched):
            self._known[tuple(entry[:-1])] = entry[-1]

    def value(self, arguments: "Array", compute: Callable[["Array"], float]) -> float:
        """The stored value, or else the computed one, which is stored at once unless a file changed meanwhile."""
        key = tuple(arguments.tolist())
        if key in self.known():
            return self._known[key]
        value = compute(arguments)
        if self.source:
            self.source.require_undisturbed()
        entries: list[Any] = [] if self._is_of_this_run() else [os.environ[FORCED_RUN]]
        entries.append([*key, value, self.source.watched] if self.source and self.source.watched else [*key, value])
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("ab") as file:
            file.write("".join(f"\n{json.dumps(entry)}" for entry in entries).encode())
        return value
