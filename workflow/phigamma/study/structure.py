"""Calling a study's structure module, and holding it to structures/contract.py."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from phigamma.columns.dimensions import same_dimension
from phigamma.columns.quantities import cell, in_si, read_file
from phigamma.errors import InputError, under
from phigamma.foundation.validation import validated
from phigamma.schema.design import Structure
from phigamma.study.structure_contract import Context, DesignCode, Named
from phigamma.user_code.plugins import LoadedModule
from phigamma.workspace import input_path

_IDENTITY = ["case", "code", "case_key"]


def _require_dimension(name: str, unit: str, wanted: str, file: str = "") -> None:
    if not same_dimension(unit, wanted):
        mend = f"Give it a unit that converts to {wanted or 'a pure number'}."
        raise InputError(f"'{name}' has the wrong dimension: it is in {unit}.", mend, file=file)


class Plugin:
    """A study's structure. Without one, or where it defines no such function, each step passes its table on."""

    def __init__(
        self, root: Path, structure: Structure | None, prepared: Mapping[str, pd.DataFrame] | None = None
    ) -> None:
        self.root, self.structure, self.prepared = root, structure, prepared or {}
        self.name = structure.module if structure else ""
        self.module = None
        if structure:
            reads = [*structure.files.values(), *(table.file for table in structure.tables.values())]
            self._loaded = LoadedModule(root, self.name, "structures", reads)
            self.module = self._loaded.module
        self.in_shards = False  # whether other jobs are meant to run it at the same time
        self.units: dict[str, str] = dict(getattr(self.module, "UNITS", {}))
        if structure and not any(map(self.defines, ("cases", "design", "effects"))):
            mend = "Define `design(cases, code, context)` or `effects(designs, context)` in it."
            raise InputError(f"'{self.name}' is not a structure module.", mend, key=("structure", "module"))

    def defines(self, function: str) -> bool:
        """Whether the module has a function of this name."""
        return callable(getattr(self.module, function, None))

    @cached_property
    def context(self) -> Context:
        """The options, tables and files that the module is given, checked and in SI."""
        if self.structure is None:
            return Context()
        options = self.options(self.structure.options, "structure", "options")
        if schema := getattr(self.module, "Options", None):
            with under("structure", "options"), self._loaded.running():
                options = validated(schema, options)
        else:
            options = Named(options, "structure", "options")
        tables = {}
        for name, source in self.structure.tables.items():
            table = read_file(self.root, source, self.units)
            self.check_units(table.units, table.file)
            tables[name] = table.frame
        files = {name: input_path(self.root, written) for name, written in self.structure.files.items()}
        return Context(options, Named(tables, "structure", "tables"), Named(files, "structure", "files"), self.prepared)

    def options(self, typed: Mapping[str, Any], *key: str) -> dict[str, Any]:
        """Options in SI. One whose name has a unit in the module must be of that dimension."""
        known = self.units | getattr(self.module, "OPTION_UNITS", {})
        for name, value in typed.items():
            if isinstance(value, dict):
                self.options(value, *key, name)
            elif isinstance(value, str) and name in known and (unit := cell(value)[1]):
                with under(*key, name):
                    _require_dimension(name, unit, known[name])
        return in_si(typed)

    def check_units(self, units: Mapping[str, str], file: str = "") -> None:
        """Refuse a column whose dimension is not the one that the module states."""
        for column, unit in units.items():
            if column in self.units:
                _require_dimension(column, unit, self.units[column], file)

    def _call(self, function: str, *args: Any, context: Context | None = None) -> Any:
        context = context or self.context
        with self._loaded.running(in_shards=self.in_shards or context.shards > 1):
            return getattr(self.module, function)(*args, context)

    def _extended(self, function: str, frame: pd.DataFrame, *args: Any) -> pd.DataFrame:
        if not self.defines(function) or frame.empty:
            return frame
        frame = frame.reset_index(drop=True)
        added = self._call(function, frame.drop(columns="case_key"), *args)
        if not isinstance(added, pd.DataFrame) or len(added) != len(frame):
            mend = "Return a DataFrame with one row for each row given."
            raise InputError(f"`{function}` did not return {len(frame)} rows.", mend, key=("structure", "module"))
        added = added.reset_index(drop=True)
        if any(name in added and list(added[name]) != list(frame[name]) for name in ("case", "code")):
            raise InputError(f"`{function}` changed the order of the rows.", "Keep it.", key=("structure", "module"))
        added = added.drop(columns=_IDENTITY, errors="ignore")
        order = [*frame.columns, *(name for name in added if name not in frame)]
        return pd.concat([frame.drop(columns=added.columns, errors="ignore"), added], axis=1)[order]

    def prepare(self, shard: int = 0, shards: int = 1) -> dict[str, pd.DataFrame]:
        """One shard of the module's costly work."""
        if not self.defines("prepare"):
            return {}
        return self._call("prepare", context=replace(self.context, shard=shard, shards=shards))

    def cases(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The study's rows as the module expands them."""
        return self._call("cases", frame).reset_index(drop=True) if self.defines("cases") else frame

    def design(self, cases: pd.DataFrame, code: DesignCode) -> pd.DataFrame:
        """The cases with the columns that the module adds under a code."""
        return self._extended("design", cases, code)

    def effects(self, designs: pd.DataFrame) -> pd.DataFrame:
        """The designs with the module's load effects."""
        return self._extended("effects", designs)
