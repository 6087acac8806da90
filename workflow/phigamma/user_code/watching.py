"""Watching which files users' code really uses, through Python's audit events.

Every way of running a Python file opens it, whether an import statement, `importlib`, `runpy` or `exec`. So each of the
user's Python files that is opened counts. So does one that is looked for in vain, and which of them a folder holds if
the code searches it. Data files and other programs cannot be told from work files and tools, so those that the study
does not list are only reported.
"""

import os
import re
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES, PathFinder
from pathlib import Path
from types import FrameType
from typing import Any

from phigamma.errors import InputError
from phigamma.foundation.notices import Notice
from phigamma.user_code import unaudited
from phigamma.user_code.origins import absolute, is_users, place_of
from phigamma.user_code.sources import ABSENT, LISTING, ON_PATH, Source, listing_of, stamp_of, state_of
from phigamma.workspace import PACKAGE

_OF_THE_SYSTEM = ("bin", "dev", "etc", "lib", "proc", "run", "sbin", "sys", "usr", "Library", "System", "Windows")
_WORD = re.compile(r""""([^"]+)"|'([^']+)'|([^\s<>|;&=]+)""")
_MOST_REPORTED = 5  # unlisted files of one script
_MOST_REMEMBERED = 10_000  # names of work files, of which a function may make a new one at each call
_MOST_SEARCHED = 200  # folders of one script
_SEARCHING = ("pathlib", "glob", "pkgutil", "<frozen os>", f"importlib{os.sep}resources")  # parts of Python
_CLOCK_LAG = 10**7  # nanoseconds by which the time of a file may lag behind the clock

_WATCHES: list["Watch"] = []  # the last is that of the code that runs now
_COMPILED: dict[Path, str] = {}  # the digest of each compiled module when this process loaded it, which is for good


def _callers() -> Iterator[str]:
    """The file of each frame on the way to an event, from the inside out."""
    frame: FrameType | None = sys._getframe()
    while frame:
        if frame.f_code.co_filename not in (__file__, unaudited.__file__):
            yield frame.f_code.co_filename
        frame = frame.f_back


def _asked_by_user(*through: str) -> bool:
    """Whether the user's code caused an event itself, with nothing in between but these parts of Python."""
    for file in _callers():
        if is_users(file) or not any(part in file for part in through):
            return is_users(file)
    return False


def _on_behalf_of_user() -> bool:
    """Whether the user's code caused an event through any library, and not phigamma or a library that is loading."""
    for file in _callers():
        if is_users(file) or file.startswith((str(PACKAGE), "<frozen importlib")):
            return is_users(file)
    return False


class Watch:
    """Adds to a source what its code uses inside a `with` block."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._own_code: set[Path] = set()  # Python files and folders that the code has made itself
        self._searched: set[Path] = set()  # folders whose listing is recorded
        self._work_folders: set[Path] = set()  # whose listing the code changes itself
        self._settled: set[Any] = set()  # data files that need no second look
        self._began = 0  # when the code first ran, in nanoseconds
        self._thread = 0  # that runs the code
        self._busy: set[int] = set()  # threads in which the watch itself is at work

    def __enter__(self) -> None:
        _listen()
        self._thread, self._began = threading.get_ident(), self._began or time.time_ns()
        _WATCHES.append(self)
        sys.meta_path.insert(0, self)

    def __exit__(self, *_: object) -> None:
        _WATCHES.pop()
        with suppress(ValueError):
            sys.meta_path.remove(self)

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> None:
        """Finds nothing, but records what would make an import load another file: a new one, or another `sys.path`."""
        if _WATCHES[-1:] != [self] or name in sys.stdlib_module_names or not _asked_by_user("importlib"):
            return
        spec = PathFinder.find_spec(name, path)
        if spec and spec.origin and (not is_users(spec.origin) or Path(spec.origin) in self.source.code):
            return
        inherited = self.source.process_path
        of_process = None if path else PathFinder.find_spec(name, inherited)
        if spec and spec.origin and of_process and of_process.origin == spec.origin:
            self.source.watched.setdefault(ON_PATH + name, state_of(Path(spec.origin)))
        last = name.rpartition(".")[2]
        for folder in path or [entry for entry in sys.path if sys.path.count(entry) > inherited.count(entry)]:
            for file in (absolute(folder) / last / "__init__.py", absolute(folder) / f"{last}.py"):
                self._imports(file)
                if os.path.isfile(file):  # noqa: PTH113
                    return

    def loaded(self, module: object, *, by_the_process_too: bool) -> None:
        """Record a module of the user's, if it is of a kind that Python loads without opening a `.py` file."""
        file = place_of(module)
        if archive := getattr(getattr(module, "__loader__", None), "archive", None):
            self._imports(absolute(archive))
        elif file.endswith(".pyc"):
            self._imports(Path(file))
        elif file.endswith(tuple(EXTENSION_SUFFIXES)):
            self._imports(path := Path(file))
            name, mend = self.source.name_of(path), "Restart Python after each new build."
            if _COMPILED.setdefault(path, state_of(path)) != state_of(path):
                self.source.spoilt_by = name
                raise InputError("This compiled module has changed, and Python cannot load it again.", mend, file=name)
            if by_the_process_too:
                self._say(f"{name} was loaded before the run, and nothing can tell whether from today's file. {mend}")

    def hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Take one of the _EVENTS. Those that the watch itself causes are passed over."""
        if (thread := threading.get_ident()) not in self._busy:
            self._busy.add(thread)
            try:
                _EVENTS[event](self, *arguments)
            finally:
                self._busy.remove(thread)

    def _opens(self, file: Any, _mode: Any, flags: int) -> None:
        if isinstance(file, int) or file in self._settled:
            return
        path = absolute(file)
        if flags & (os.O_WRONLY | os.O_RDWR):
            self._makes(file)
        elif path.suffix == ".py":
            self._imports(path)
        elif path.suffix != ".pyc":
            self._reads(file)
        elif path.parent.name == "__pycache__" and is_users(str(path)) and "importlib" in next(_callers()):
            # Python judges its cache by the source's size and the second of its last change, which an edit may keep.
            raise FileNotFoundError(file)

    def _makes(self, file: Any) -> None:
        path = absolute(file)
        if path.suffix != ".py":
            self._settle(file)
        elif threading.get_ident() == self._thread:
            name, watched = self.source.name_of(path), self.source.watched
            if watched.get(name, ABSENT) == ABSENT:
                watched.pop(name, None)
                self._own_code.add(path)
                self._work_folders.update(path.parents[:2])
                self._forget_listings(*path.parents[:2])

    def _makes_folder(self, folder: Any, *_: object) -> None:
        if not os.path.lexists(folder):
            self._own_code.add(path := absolute(folder))
            self._forget_listings(path)

    def _forget_listings(self, *folders: Path) -> None:
        for folder in self._searched.intersection(folders):
            self._searched.remove(folder)
            self.source.watched.pop(LISTING + self.source.name_of(folder), None)

    def _searches(self, folder: Any) -> None:
        """Record which Python files a folder holds, since the code may choose among them."""
        if isinstance(folder, int) or not _asked_by_user(*_SEARCHING):
            return
        source, path = self.source, absolute(folder or ".")
        if path in self._searched or path in self._work_folders or not self._may_hold_code(path):
            return
        if len(self._searched) < _MOST_SEARCHED:
            self._searched.add(path)
            source.watched.setdefault(LISTING + source.name_of(path), listing_of(path))
        else:
            message = f"{source.written} searches more than {_MOST_SEARCHED} folders."
            self._say(f"{message} A new Python file in the further ones reruns nothing.", is_warning=False)

    def _may_hold_code(self, folder: Path) -> bool:
        """Whether a folder is the user's, and is neither hidden nor one of work files or results."""
        parts = Path(self.source.name_of(folder)).parts
        is_hidden = any(part.startswith(".") and part != ".." for part in parts)
        is_made = not self._own_code.isdisjoint((folder, *folder.parents)) or folder.is_relative_to(self.source.results)
        return is_users(str(folder)) and not (is_hidden or is_made or folder == Path(tempfile.gettempdir()))

    def _misses(self, file: Any) -> None:
        """Record a Python file, or what may be a folder of them, that the code has looked for in vain."""
        if isinstance(file, int) or not _asked_by_user(*_SEARCHING) or os.path.lexists(file):
            return
        path = absolute(file)
        if path.suffix == ".py":
            self._imports(path)
        elif not path.suffix:
            self._searches(path)

    def _settle(self, file: Any) -> None:
        if len(self._settled) > _MOST_REMEMBERED:
            self._settled.clear()
        self._settled.add(file)

    def _imports(self, path: Path) -> None:
        is_generated = path not in self.source.code and not self._own_code.isdisjoint((path, *path.parents))
        if is_users(str(path)) and not is_generated:
            self.source.saw(path)

    def _reads(self, file: Any) -> None:
        self._settle(file)
        source, path = self.source, absolute(file)
        if not (self._is_input(path) and _on_behalf_of_user()) or path in source.unlisted:
            return
        source.unlisted[path] = stamp_of(path)
        if len(source.unlisted) <= _MOST_REPORTED:
            message = f"{source.written} uses {source.name_of(path)}, whose edits rerun nothing."
            self._say(f"{message} List it under `{source.listed_under}`.")

    def _is_input(self, path: Path) -> bool:
        """Whether a file is the user's, is not listed, and was there before the code ran, as a work file was not."""
        source = self.source
        if not (os.path.isfile(path) and is_users(str(path))) or path.is_relative_to(source.results):  # noqa: PTH113
            return False
        inside = next((folder for folder in (source.home, source.script.parent) if path.is_relative_to(folder)), None)
        parts = path.relative_to(inside or path.anchor).parts
        if any(part.startswith(".") for part in parts) or (not inside and parts[0] in _OF_THE_SYSTEM):
            return False
        is_new = self._began - _CLOCK_LAG < path.stat().st_mtime_ns < time.time_ns() + _CLOCK_LAG
        return not (is_new or path.resolve() in map(Path.resolve, source.data))

    def _starts(self, command: Any, folder: Any = None) -> None:
        if not _asked_by_user("subprocess.py", "<frozen os>"):
            return
        parts = [os.fsdecode(part) for part in (command if isinstance(command, list | tuple) else [command])]
        words = [*parts, *("".join(word) for part in parts for word in _WORD.findall(part))]
        for file in (Path(os.fsdecode(folder or ""), word) for word in words):
            if file not in self._settled and absolute(file) not in self._own_code:
                self._reads(file)
        self._cannot_follow("program")

    def _starts_worker(self) -> None:
        if _on_behalf_of_user():
            self._cannot_follow("process")

    def _cannot_follow(self, kind: str) -> None:
        message = f"{self.source.written} starts another {kind}, and nothing can see which files that reads."
        self._say(f"{message} Only those under `{self.source.listed_under}` count.", is_warning=not self.source.data)

    def _say(self, message: str, *, is_warning: bool = True) -> None:
        if (notice := Notice("untracked", message, is_warning)) not in self.source.notices:
            self.source.notices.append(notice)


_EVENTS: dict[str, Any] = {
    "open": Watch._opens,
    "os.rename": lambda watch, _old, new, *_: watch._makes(new),
    "os.mkdir": Watch._makes_folder,
    "os.listdir": Watch._searches,
    "os.scandir": Watch._searches,
    unaudited.MISSED: Watch._misses,
    unaudited.WORKER: Watch._starts_worker,
    "ctypes.dlopen": lambda watch, library, *_: library and watch._reads(library),
    "subprocess.Popen": lambda watch, _program, command, folder, _environment: watch._starts(command, folder),
    "os.system": Watch._starts,
}


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if event in _EVENTS:
        for watch in _WATCHES[-1:]:
            watch.hear(event, arguments)


@cache
def _listen() -> None:
    """An audit hook stays for the life of the process, so it is added only once users' code runs."""
    sys.addaudithook(_hear)
