"""The types that a study hands to its structure. They sit here so that `study` needs no structure.

`phigamma.structures.contract` is their public name, and describes the contract.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from phigamma.errors import InputError, suggest
from phigamma.foundation.arrays import Array

Item = TypeVar("Item")


class Named(dict[str, Item]):
    """A dict whose missing key is the user's fault, and is reported as such."""

    def __init__(self, items: Mapping[str, Item], *key: str) -> None:
        super().__init__(items)
        self.key = key

    def __missing__(self, name: str) -> Item:
        raise InputError(f"'{name}' is needed here.", "Add it.", key=self.key)


@dataclass(frozen=True)
class Context:
    """What the study gives a structure under `structure`, what it has prepared, and which shard is running."""

    options: Any = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    files: Mapping[str, Path] = field(default_factory=dict)
    prepared: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    shard: int = 0
    shards: int = 1

    def share(self, items: Sequence[Item]) -> Sequence[Item]:
        """This shard's run of the items."""
        return items[len(items) * self.shard // self.shards : len(items) * (self.shard + 1) // self.shards]


@dataclass(frozen=True)
class DesignCode:
    """One of the study's `codes`. Each factor has one value a case."""

    name: str
    rules: str = ""
    factors: Mapping[str, Array] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)


def require(table: pd.DataFrame, columns: Iterable[str], *key: str | int) -> None:
    """Refuse a table that lacks one of the columns. `key` is its place in the study, such as "cases"."""
    for column in columns:
        if column not in table:
            near = suggest(column, table.columns, otherwise="")
            hint = f" It has a similar one. {near}" if near else ""
            raise InputError(f"The column '{column}' is missing.", f"Add it.{hint}", key=key)
