"""Spares each local job the second or two that importing pandas, SciPy and Matplotlib takes.

While Snakemake plans, a standby process imports them once. A job's command then hands its arguments, environment and
open files to the standby, which forks a fresh process for the job. If there is no standby, as on a cluster or outside
Linux, the command does the job itself. Nothing here may import more than the standard library.
"""

import atexit
import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from phigamma.workspace import PACKAGE

STANDBY = "--standby"
_FOLDER = "PHIGAMMA_STANDBY"  # in the environment: where the sockets are; the user sets it to `off` for no standby
# What each standby imports. Each is forked from the one before, and imports on while that serves the earlier stages.
_IMPORTS = {
    "early": ["pyarrow.pandas_compat", "phigamma.stages.curves", "phigamma.stages.runner", "phigamma.cli.commands"],
    "calibration": ["phigamma.stages.calibration"],
    "report": ["phigamma.stages.report", "phigamma.stages.index"],
}
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_STREAMS = [0, 1, 2]


def _listening(path: Path) -> socket.socket:
    listener = socket.socket(socket.AF_UNIX)
    listener.bind(str(path))
    listener.listen(socket.SOMAXCONN)
    return listener


def start_standby(workflow: Any) -> "subprocess.Popen[bytes] | None":
    """For the top of the Snakefile. The standby lasts as long as Snakemake, and only this user can reach it."""
    if os.environ.get(_FOLDER) == "off":
        return None
    os.environ.pop(_FOLDER, None)  # a cluster's job must not look for the standby of the run that sent it
    if not workflow.is_main_process or workflow.output_settings.dryrun or sys.platform != "linux":
        return None
    try:
        folder = Path(tempfile.mkdtemp(prefix="phigamma-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        with ExitStack() as stack:
            numbers = [stack.enter_context(_listening(folder / kind)).fileno() for kind in _IMPORTS]
            standby = subprocess.Popen(
                [sys.executable, str(PACKAGE / "__main__.py"), STANDBY, *map(str, numbers)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=numbers,
                env={**os.environ, **_ONE_THREAD},
            )
    except OSError:  # the jobs then start cold
        return None
    atexit.register(standby.communicate)  # closes its input, which tells it to end, and waits
    os.environ[_FOLDER] = str(folder)
    return standby


def _interpreter() -> list[str]:
    return [sys.executable, *sys.path]


def hand_over(arguments: list[str]) -> int | None:
    """For a job's command: the exit code of the job as the standby ran it, or None if it did not take the job."""
    if len(arguments) < 2 or arguments[0] != "stage" or os.environ.get(_FOLDER, "off") == "off":
        return None
    job = {"arguments": arguments, "folder": str(Path.cwd()), "environment": dict(os.environ), "python": _interpreter()}
    with socket.socket(socket.AF_UNIX) as line:
        try:
            line.connect(str(Path(os.environ[_FOLDER], arguments[1] if arguments[1] in _IMPORTS else "early")))
            socket.send_fds(line, [b" "], _STREAMS)
            line.sendall(json.dumps(job).encode() + b"\n")
            if not line.recv(1):
                return None
        except OSError:
            return None
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # the job itself answers Ctrl-C
        code = line.recv(1)
    return code[0] if code else 1


def _watch(line: socket.socket, worker: int) -> None:
    """Tell the command how its job ended. If the command is killed first, so is the job."""

    def kill_when_left() -> None:
        with suppress(OSError):
            line.recv(1)
        with suppress(OSError):
            os.kill(worker, signal.SIGKILL)

    threading.Thread(target=kill_when_left, daemon=True).start()
    code = os.waitstatus_to_exitcode(os.waitpid(worker, 0)[1])
    line.sendall(bytes([code if code >= 0 else 128 - code]))


def _take(line: socket.socket) -> list[str]:
    """Become the job that is asked for, and return its arguments. The process that watches it never returns."""
    try:
        streams = socket.recv_fds(line, 1, len(_STREAMS))[1]
        with line.makefile("rb") as lines:
            job = json.loads(lines.readline())
        if job["python"] != _interpreter():
            os._exit(0)
        os.chdir(job["folder"])
        line.sendall(b" ")
        if worker := os.fork():
            _watch(line, worker)
            os._exit(0)
    except (OSError, ValueError):
        os._exit(1)
    line.close()
    for number, stream in zip(_STREAMS, streams, strict=True):
        os.dup2(stream, number)
        os.close(stream)
    # The old streams remember what kind of file they had.
    sys.stdout, sys.stderr = (open(number, "w", buffering=1, closefd=False) for number in (1, 2))  # noqa: SIM115
    os.environ.clear()
    os.environ.update(job["environment"])
    tempfile.tempdir = None  # the job's environment may name another
    import_module("phigamma.foundation.cores").reseed()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    return job["arguments"]


def _reap(options: int) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, options)[0]:
            pass


def _is_dismissed() -> bool:
    return bool(select.select([sys.stdin], [], [], 0)[0])


def _load(kind: str) -> None:
    for module in _IMPORTS[kind]:
        if _is_dismissed():
            os._exit(0)
        import_module(module)
    if kind == "early":  # every job reads the package's source for its digests
        import_module("phigamma.results.digests").source_digest(_IMPORTS["report"])
    if kind == "report":  # the first figure and page of a process load fonts, backends and templates
        style = import_module("phigamma.report.style")
        style.render(style.figure(height=1, width=1)[0])
        import_module("phigamma.report.templating").compile_all()


def stand_by(numbers: list[str]) -> list[str]:
    """Serve the listening sockets with these numbers. Returns only in a forked process, with its job's arguments."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    waiting = [socket.socket(fileno=int(number)) for number in numbers]
    for kind in _IMPORTS:
        listener = waiting.pop(0)
        _load(kind)
        if not waiting or os.fork():
            break
        listener.close()
    for later in waiting:
        later.close()
    while listener in select.select([listener, sys.stdin], [], [])[0]:
        line = listener.accept()[0]
        if not os.fork():
            listener.close()
            return _take(line)
        line.close()
        _reap(os.WNOHANG)
    _reap(0)
    os._exit(0)
