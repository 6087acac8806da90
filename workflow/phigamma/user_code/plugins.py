"""Structure and supplement modules, bundled or a user's own."""

import importlib
from pathlib import Path
from types import ModuleType

from phigamma.user_code.scripts import crashes_reported, load_script

__all__ = ["crashes_reported", "load_module"]


def load_module(root: Path, name: str, package: str) -> ModuleType:
    """`name` is a module of phigamma.PACKAGE, or a path that ends in .py."""
    if name.endswith(".py"):
        return load_script(root, name, package)
    return importlib.import_module(f"phigamma.{package}.{name}")
