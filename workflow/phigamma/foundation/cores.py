"""Spreads a job's independent pieces of work over the cores that it was given."""

import multiprocessing
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from functools import partial
from typing import Any, TypeVar

from phigamma.foundation.notices import Notice, collecting, repeat

Result = TypeVar("Result")
_INHERITED: list[Callable[[], Any]] = []  # a forked worker finds its tasks here, so they need not be pickled


def _in_worker(number: int) -> tuple[Any, list[Notice]]:
    with collecting() as notices:
        return _INHERITED[number](), notices


def _taken(task: Callable[[], Result], future: "Future[tuple[Result, list[Notice]]]") -> Result:
    if future.exception():
        return task()
    result, notices = future.result()
    repeat(notices)
    return result


def side_by_side(tasks: Sequence[Callable[[], Result]], cores: int) -> Sequence[Callable[[], Result]]:
    """For each task a function to call in its place, which gives its result and its notices, or raises its error.

    With several cores the work is done by the time this returns, but for a task that failed: that is run again when it
    is called, so that it fails as it would on one core. Only Linux can fork safely; elsewhere one core is used.
    """
    workers = min(cores, len(tasks))
    if workers < 2 or sys.platform != "linux":
        return tasks
    _INHERITED[:] = tasks
    with ProcessPoolExecutor(workers, multiprocessing.get_context("fork")) as pool:
        futures = [pool.submit(_in_worker, number) for number in range(len(tasks))]
    _INHERITED.clear()
    return [partial(_taken, task, future) for task, future in zip(tasks, futures, strict=True)]
