"""Calling a user's function over arrays, whether it was written for arrays or for single numbers."""

import pickle
import re
import traceback
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from phigamma.errors import InputError
from phigamma.foundation.arrays import Array
from phigamma.foundation.cores import cores_granted, forbid_forks
from phigamma.foundation.notices import Notice
from phigamma.user_code.call_store import CallStore
from phigamma.user_code.function import OwnFunction
from phigamma.user_code.scripts import CRASHES
from phigamma.user_code.sources import note_use
from phigamma.user_code.workers import in_workers

_ALWAYS_CHECKED = 30  # batches; of the later ones, every tenth is
_SAME = 1e-6  # relative: room for single precision and for another order of summation
# What the module `math` raises where NumPy gives NaN.
_OUT_OF_DOMAIN = re.compile(r"math (domain|range) error|expected an? [\w -]*(input|number in range)")


class Caller:
    """Takes and gives SI. Where an argument is not finite the result is NaN, and the function is not called.

    Code for single numbers can run on arrays and be wrong, as `a - np.max([b, c])` is. So rows of a batch are also
    computed alone, and once they differ, or a batch fails, every row is.
    """

    def __init__(self, function: OwnFunction, count: int) -> None:
        self.function, self.names, self.units = function, function.parameters(count), function.units(count)
        self.store = CallStore(function.budget.store, function.source) if function.budget else None
        self._takes_batches, self._batches = True, 0
        self._forms: list[Callable[[Any], Any]] = [np.float64, np.atleast_1d]

    def __call__(self, *arguments: Any) -> Array:
        """The function's value for arguments that broadcast."""
        arrays = np.broadcast_arrays(*arguments)
        table = np.array([array.ravel() for array in arrays], dtype=float)
        finite = np.isfinite(table).all(axis=0)
        values = np.full(table.shape[1], np.nan)
        forbid_forks()
        if self.function.source:
            note_use(self.function.source)
        if finite.any() and self.store:
            values[finite] = self._kept_values(table[:, finite], self.store)
        elif finite.any():
            with self.function.running():
                values[finite] = self._values(table[:, finite])
        return values.reshape(arrays[0].shape)

    def _kept_values(self, table: Array, store: CallStore) -> list[float]:
        """The values of a costly function. Other jobs get their turn between its calls."""
        known = store.known()
        missing = [row for row in dict.fromkeys(map(tuple, table.T.tolist())) if row not in known]
        if len(missing) > 1 and cores_granted() > 1 and self.function.program and not self.function.turns:
            self._call_in_workers(missing, self.function.program.source.notices)
        values = []
        for row in table.T:
            with self.function.running():
                values.append(store.value(row, self._one))
        return values

    def _call_in_workers(self, rows: list[tuple[float, ...]], notices: list[Notice]) -> None:
        """Each worker puts its calls in the store."""
        try:
            given = in_workers(partial(_call_in_worker, self._unloaded), rows, cores_granted())
        except BrokenExecutor:
            message = f"A process died while it called {self.function.name}(), by a crash or for want of memory."
            raise InputError(message, "Try it without `parallel`.", file=self.function.file) from None
        notices[:] = dict.fromkeys([*notices, *(notice for some in given for notice in some)])

    @cached_property
    def _unloaded(self) -> bytes:
        return pickle.dumps(replace(self.function))

    def _values(self, table: Array) -> Array:
        if self._takes_batches and table.shape[1] > 1:
            values = self._batch(table)
            if values is not None:
                return values
        values = np.array([self._one(row) for row in table.T])
        # Only now, since an error in one row is no reason to give up batches.
        self._takes_batches &= table.shape[1] == 1
        return values

    def _run(self, arguments: Sequence[Any]) -> Array:
        given = self.function.code(*(value / unit.factor for value, unit in zip(arguments, self.units, strict=True)))
        values = np.asarray(given)
        if values.dtype.kind == "c":
            values = np.where(values.imag == 0, values.real, np.nan)
        if values.dtype.kind not in "iuf" or values.size != np.size(arguments[0]):
            raise TypeError(f"it returned {given!r:.60}, which is not one number")
        return values.astype(float).ravel() * (self.function.returns.factor if self.function.returns else 1.0)

    def _batch(self, table: Array) -> Array | None:
        """None if the function cannot be trusted with arrays."""
        try:
            values = self._run(list(table))
        except CRASHES:
            return None
        self._batches += 1
        if self.function.stands_in or (self._batches > _ALWAYS_CHECKED and self._batches % 10):
            return values
        rows = sorted({0, len(values) // 2, len(values) - 1})
        alone = np.array([self._one(table[:, row]) for row in rows])
        scale = np.median(np.abs(np.nan_to_num(values[:: max(1, len(values) // 64)], posinf=0.0, neginf=0.0)))
        if np.allclose(alone, values[rows], rtol=_SAME, atol=_SAME * scale, equal_nan=True):
            return values
        if not np.allclose(alone, [self._one(table[:, row]) for row in rows], rtol=_SAME, atol=0, equal_nan=True):
            message = f"{self.function.name}() gives different values for the same arguments."
            raise InputError(message, "Make whatever is random in it a variable.", file=self.function.file)
        return None

    def _one(self, row: Array) -> float:
        """One row: as single numbers or, for code that takes only arrays, as arrays of one."""
        errors: list[BaseException] = []
        for form in self._forms:
            try:
                value = float(self._run([form(number) for number in row])[0])
            except CRASHES as error:
                if isinstance(error, ValueError | OverflowError) and _OUT_OF_DOMAIN.match(str(error)):
                    return np.nan
                errors.append(error)
            else:
                self._forms = [form]
                return value
        raise self._reported(errors, row) from None

    def _reported(self, errors: list[BaseException], row: Array) -> InputError:
        # A TypeError for single numbers may only mean that the code wants arrays.
        error = next((each for each in errors if not isinstance(each, TypeError)), errors[0])
        given = ", ".join(
            f"{name} = {value / unit.factor:.10g} {unit.written}".rstrip()
            for name, value, unit in zip(self.names, row, self.units, strict=True)
        )
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if Path(frame.filename).name == Path(self.function.file).name]
        return InputError(
            f"{self.function.name}() failed for {given}: {type(error).__name__}: {str(error).rstrip('.')}.",
            "Mend it, or let it return NaN where it has no answer: the search for beta also tries extreme values.",
            file=self.function.file,
            place=f"line {lines[-1]}" if lines else "",
        )


@lru_cache(maxsize=256)
def caller(function: OwnFunction, count: int) -> Caller:
    """What calls a function with this many arguments, and remembers how."""
    return Caller(function, count)


_unpickled = lru_cache(maxsize=16)(pickle.loads)  # so that a worker loads each function once


def _call_in_worker(pickled: bytes, row: tuple[float, ...]) -> list[Notice]:
    function = _unpickled(pickled)
    with np.errstate(all="ignore"):
        caller(function, len(row))(*row)
    return function.source.notices
