"""Users' own Python files: what they import from beside them, running them, and reporting their crashes."""

import importlib
import importlib.util
import re
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from types import ModuleType

from phigamma.errors import InputError
from phigamma.workspace import PACKAGE, input_path

_ANY_IMPORT = re.compile(r"^[ \t]*(?:from|import)[ \t]+((?:\w+[\w. \t]*,[ \t]*)*\w+)", re.MULTILINE)


def with_neighbours(root: Path, script: str) -> list[str]:
    """A user's script, and the files beside it that it imports, directly or not."""
    folder = PurePosixPath(script.replace("\\", "/")).parent
    found, home = [script], input_path(root, ".")
    for written in found:
        for line in _ANY_IMPORT.findall(input_path(root, written).read_text(errors="replace")):
            for word in re.findall(r"\w+", line):
                beside = [home / folder / f"{word}.py", *sorted((home / folder / word).glob("**/*.py"))]
                names = ((folder / path.relative_to(home / folder)).as_posix() for path in beside if path.is_file())
                found += [name for name in names if name not in found and word != "phigamma"]
    return found


def _is_beside(file: str | None, script: Path) -> bool:
    """Whether a file is the user's: beside their script, and not of an environment or a checkout that lies there."""
    path = Path(file or "")
    return path.is_relative_to(script.parent) and not path.is_relative_to(PACKAGE) and "site-packages" not in path.parts


@contextmanager
def _importing_beside(script: Path) -> Iterator[None]:
    """Let a script import the files beside it. They are forgotten afterwards, and never cached as bytecode, so that an
    edit is always seen and two studies may each have their own."""
    known, writes = set(sys.modules), sys.dont_write_bytecode
    sys.path.insert(0, str(script.parent))
    sys.dont_write_bytecode = True
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.path.remove(str(script.parent))
        sys.dont_write_bytecode = writes
        for name in set(sys.modules) - known:
            if _is_beside(getattr(sys.modules[name], "__file__", None), script):
                del sys.modules[name]


@contextmanager
def crashes_reported(root: Path, name: str) -> Iterator[None]:
    """Run a user's own module, and report a crash inside it by its line there, without a traceback."""
    if not name.endswith(".py"):
        yield
        return
    script = input_path(root, name).resolve()
    try:
        with _importing_beside(script):
            yield
    except InputError:
        raise
    except Exception as error:
        places = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
        if isinstance(error, SyntaxError):
            places.append((error.filename or "", error.lineno))
        own = [(file, line) for file, line in places if _is_beside(file, script)]
        if not own:
            raise
        file = (Path(name).parent / Path(own[-1][0]).relative_to(script.parent)).as_posix()
        raise InputError(
            f"{type(error).__name__}: {error}.", "Mend the module.", file=file, place=f"line {own[-1][1]}"
        ) from None


def load_script(root: Path, name: str, kind: str) -> ModuleType:
    """Run the file `name` of the workspace as a module."""
    path = input_path(root, name).resolve()
    spec = importlib.util.spec_from_file_location(f"own_{kind}_{path.stem}", path)
    assert spec is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    # Compiled afresh: Python's own cache goes by size and time, and would miss an edit that keeps both.
    with crashes_reported(root, name):
        exec(compile(path.read_bytes(), str(path), "exec"), module.__dict__)
    return module
