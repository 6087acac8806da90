"""Events for the steps of users' code that Python does not audit: looking for a file in vain, and starting a worker.

The functions that take those steps are wrapped while the code runs, and give what they always give.
"""

import os.path
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from multiprocessing.process import BaseProcess
from pathlib import Path
from sys import audit
from typing import Any

MISSED = "phigamma.missed"  # with the path that was not found
WORKER = "phigamma.worker"


def _telling_misses(is_there: Callable[..., bool]) -> Callable[..., bool]:
    @wraps(is_there)
    def telling(*arguments: Any, **options: Any) -> bool:
        found = is_there(*arguments, **options)
        if arguments and not found:
            audit(MISSED, arguments[0])
        return found

    return telling


def _telling_starts(start: Callable[[BaseProcess], None]) -> Callable[[BaseProcess], None]:
    @wraps(start)
    def telling(process: BaseProcess) -> None:
        audit(WORKER)
        start(process)

    return telling


_WRAPPED: list[tuple[Any, str, Any]] = [
    *((os.path, name, _telling_misses(getattr(os.path, name))) for name in ("exists", "isfile", "isdir")),
    *((Path, name, _telling_misses(getattr(Path, name))) for name in ("exists", "is_file", "is_dir")),
    (BaseProcess, "start", _telling_starts(BaseProcess.start)),
]


@contextmanager
def audited() -> Iterator[None]:
    """Raise MISSED and WORKER inside the block."""
    plain = [(owner, name, getattr(owner, name)) for owner, name, _ in _WRAPPED]
    for owner, name, function in _WRAPPED:
        setattr(owner, name, function)
    try:
        yield
    finally:
        for owner, name, function in plain:
            setattr(owner, name, function)
