"""Fresh processes for the true calls of a costly function whose entry says `parallel: true`.

They are never forked, since the job has run users' code by then. loky starts them without running the caller's script
again, and reports one that dies.
"""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from typing import Any, TypeVar

from phigamma.errors import InputError
from phigamma.foundation.cores import become_worker

Item = TypeVar("Item")
_IDLE_SECONDS = 120  # after which a worker ends by itself, if no job is there to end it
_OF_THREAD = threading.local()


def _pool(count: int) -> Executor:
    if getattr(_OF_THREAD, "pool", None) is None:
        try:
            from loky import ProcessPoolExecutor
        except ImportError:
            raise InputError("Parallel calls need loky.", 'Install it: pip install "phigamma[surrogate]".') from None
        _OF_THREAD.pool = ProcessPoolExecutor(
            count, timeout=_IDLE_SECONDS, initializer=become_worker, initargs=(os.getpid(),)
        )
    return _OF_THREAD.pool


def in_workers(task: Callable[[Item], Any], items: Iterable[Item], count: int) -> list[Any]:
    """The task's result for each item, from `count` processes. The first error ends them all."""
    try:
        return list(_pool(count).map(task, items))
    except BaseException:
        end_workers()
        raise


def end_workers() -> None:
    """For the end of a job."""
    if pool := vars(_OF_THREAD).pop("pool", None):
        pool.shutdown(kill_workers=True)
