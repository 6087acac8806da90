"""Taking turns at users' code, which may talk to a solver through a file of a fixed name.

The locks are the system's, so a job that is killed holds none. They are taken on the user's own folders, which needs no
file and no right to write, and so holds between a notebook and the workflow too. A network disk shares only the locks
of files that are open for writing, so a workspace that Snakemake has run in also has such a file.
"""

import hashlib
import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from phigamma.foundation.notices import warn
from phigamma.user_code.imports import name_from

# Taken before any other lock, and whenever a program's modules stand in for the process's.
ONE_THREAD = threading.RLock()
_HELD: set[Path] = set()
_A_FILE, _IN_PLACE = os.O_RDWR | os.O_CREAT, os.O_RDONLY

if sys.platform == "win32":
    import errno
    import msvcrt

    def _lock(handle: int) -> None:
        while True:
            try:
                return msvcrt.locking(handle, msvcrt.LK_LOCK, 1)
            except OSError as error:
                if error.errno != errno.EDEADLOCK:  # which only says that it has waited for ten seconds
                    raise

    def _unlock(handle: int) -> None:
        msvcrt.locking(handle, msvcrt.LK_UNLCK, 1)

else:
    import fcntl

    def _lock(handle: int) -> None:
        fcntl.flock(handle, fcntl.LOCK_EX)

    def _unlock(handle: int) -> None:
        fcntl.flock(handle, fcntl.LOCK_UN)  # closing would not do if the user's code has forked


def _file_for(name: str) -> str:
    return f"phigamma-{hashlib.sha256(os.fsencode(name)).hexdigest()[:16]}.lock"


class Turns:
    """One process at a time, among all that name any of the same `places`, which are folders or files."""

    def __init__(self, home: Path, *places: Path) -> None:
        self._locks = [(place, _IN_PLACE) for place in sorted(set(places))]
        if sys.platform == "win32":  # which cannot lock a folder
            self._locks = [(Path(tempfile.gettempdir(), _file_for(str(place))), _A_FILE) for place, _ in self._locks]
        if os.access(shared := home / ".snakemake" / "phigamma", os.W_OK):
            self._locks.append((shared / _file_for(name_from(home, places[0])), _A_FILE))

    @contextmanager
    def taken(self) -> Iterator[None]:
        """Wait for the turn, and hold it inside."""
        with ONE_THREAD, ExitStack() as stack:
            for path, flags in self._locks:
                if path not in _HELD:
                    _hold(path, flags, stack)
            yield


def _hold(path: Path, flags: int, stack: ExitStack) -> None:
    with suppress(FileNotFoundError, PermissionError):  # it is gone, or another user's; the other locks still hold
        handle = os.open(path, flags, 0o666)
        stack.callback(os.close, handle)
        try:
            _lock(handle)
        except OSError:
            if flags == _A_FILE:
                warn(
                    "no_lock", "This disk has no locks, so two jobs may call your code at once. Run one job at a time."
                )
        else:
            _HELD.add(path)
            stack.callback(_unlock, handle)
            stack.callback(_HELD.remove, path)
