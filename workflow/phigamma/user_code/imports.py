"""What a user's script imports, as far as parsing shows. Nothing is run, so the Snakefile can ask."""

import ast
import os
import warnings
from collections.abc import Iterator, Sequence
from functools import lru_cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import NamedTuple

from phigamma.user_code.origins import is_users
from phigamma.workspace import input_path


class Import(NamedTuple):
    """`from module import names`, or `import module` if there are no names. `level` counts the leading dots."""

    module: str
    names: tuple[str, ...] = ()
    level: int = 0


@lru_cache(maxsize=512)
def imports_in(content: bytes) -> tuple[Import, ...]:
    """Every import statement, wherever it stands. Python's own parser finds the encoding."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(content)
    except (SyntaxError, ValueError, RecursionError):  # running the file says what is wrong
        return ()
    found: list[Import] = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            found += [Import(alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            found.append(Import(node.module or "", tuple(alias.name for alias in node.names), node.level))
    return tuple(found)


def packages_around(script: Path) -> list[Path]:
    """The folders of the package that a script lies in and of those around that, from the inside out."""
    folders = []
    for folder in script.parents:
        if not (folder.name.isidentifier() and (folder / "__init__.py").is_file()):
            break
        folders.append(folder)
    return folders


def search_folders(script: Path) -> list[Path]:
    """Where a script's imports are looked for first: beside it, and then beside its outermost package."""
    return [script.parent, *(package.parent for package in packages_around(script)[-1:])]


def _files_of(folder: Path, parts: Sequence[str]) -> Iterator[Path]:
    """The files that importing a dotted name from this folder runs, those of its packages included."""
    for part in parts:
        beside = (folder / f"{part}{ending}" for ending in (".py", *EXTENSION_SUFFIXES))
        yield from filter(os.path.isfile, (folder / part / "__init__.py", *beside))
        folder /= part


def _imported_by(file: Path, folders: Sequence[Path]) -> Iterator[Path]:
    for module, names, level in imports_in(file.read_bytes()):
        parts, starts = module.split(".") if module else [], folders
        if level:
            starts = file.parents[level - 1 : level]
            yield from (package / "__init__.py" for package in packages_around(file))
        elif parts[0] == "phigamma":
            continue
        for start in starts:
            for last in names or ("",):
                yield from _files_of(start, [*parts, last] if last.isidentifier() else parts)


def parsed_files(script: Path) -> list[Path]:
    """A script, and the user's files that its import statements lead to, directly or not."""
    found, folders = [script], search_folders(script)
    for file in found:
        if file.suffix == ".py":
            imported = dict.fromkeys(_imported_by(file, folders))
            found += [path for path in imported if path not in found and is_users(str(path))]
    return found


def name_from(home: Path, path: Path) -> str:
    """A file as a study would name it, so that a workspace can be moved."""
    try:
        return Path(os.path.relpath(path, home)).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()


def with_neighbours(root: Path, script: str) -> list[str]:
    """The names of a script's `parsed_files`."""
    home = input_path(root, ".").resolve()
    return [script, *(name_from(home, path) for path in parsed_files(input_path(root, script).resolve())[1:])]
