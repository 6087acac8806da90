"""Telling the user's own files from those of Python, of installed packages and of phigamma."""

import os
import sys
import sysconfig
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path

from phigamma.workspace import PACKAGE

_OF_PACKAGES = {"site-packages", "dist-packages"}


@cache
def _of_python() -> list[Path]:
    folders = [sysconfig.get_path(kind) for kind in ("stdlib", "platstdlib", "scripts")]
    paths = [*map(Path, folders), Path(sys.base_prefix, "DLLs"), Path(sys.executable), PACKAGE]
    return [*paths, *(path.resolve() for path in paths)]


@lru_cache(maxsize=1024)
def _installed_into(folder: Path) -> set[str]:
    """The files and folders that `pip install --target` has put here."""
    names: set[str] = set()
    with suppress(OSError):
        for record in folder.glob("*.dist-info/RECORD"):
            lines = record.read_text(encoding="utf-8", errors="replace").splitlines()
            names.update(line.partition(",")[0].partition("/")[0] for line in lines)
    return names


@lru_cache(maxsize=16384)
def is_users(file: str) -> bool:
    """Whether an absolute path is the user's. A package of theirs that is installed as editable is."""
    path = Path(file)
    if not path.is_absolute() or _OF_PACKAGES.intersection(path.parts):
        return False
    if any(file == str(own) or file.startswith(f"{own}{os.sep}") for own in _of_python()):
        return False
    return not any(part.name in _installed_into(part.parent) for part in (path, *path.parents))


def absolute(file: str | bytes | os.PathLike[str]) -> Path:
    """A path from the root of the disk. It keeps its links where it can, so that pointing one elsewhere is an edit."""
    path = Path(os.fsdecode(file)).absolute()
    return path.resolve() if ".." in path.parts else path


def place_of(module: object) -> str:
    """The file of a module, or the folders' first if it is a package without one. A lazy module is not woken."""
    try:
        names = object.__getattribute__(module, "__dict__")
        place = names.get("__file__") or next(iter(names.get("__path__", ())), "")
    except (AttributeError, KeyError, TypeError):
        return ""
    return place if isinstance(place, str) else ""
