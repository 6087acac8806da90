"""Warm starts, several cores and kept figures change how long a job takes, and nothing else."""

import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from matplotlib.ticker import FuncFormatter

from phigamma.errors import InputError
from phigamma.foundation import cores
from phigamma.foundation.cores import side_by_side
from phigamma.foundation.notices import collecting, warn
from phigamma.report import figure_store
from phigamma.report.style import figure
from phigamma.schema.loading import load_study
from phigamma.stages.needs import bulk_of, megabytes
from phigamma.stages.runner import run_stage

linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
STRUCTURE = """
import os, sys, time
from pathlib import Path
import pandas as pd
def effects(designs, context):
    print("warm" if "phigamma.stages.curves" in sys.modules else "cold", os.environ["MARK"])
    if os.environ["MARK"] == "wait":
        Path("pid.part").write_text(str(os.getpid()))
        Path("pid.part").rename("pid")
        time.sleep(60)
    return pd.DataFrame({"moment": designs["Ln"]})
"""


@pytest.fixture
def may_fork(monkeypatch):
    """As in a job's own process, where no users' code has run."""
    monkeypatch.setattr(cores, "_FORKS_FORBIDDEN", threading.Event())


def test_tasks_give_their_results_notices_and_errors_in_order(may_fork):
    def task(number):
        warn("test", f"task {number}")
        if number == 2:
            raise InputError("The third fails.", "Mend it.")
        return number**2

    with collecting() as notices:
        takes = side_by_side([lambda number=number: task(number) for number in range(4)], cores=2)
        assert [takes[number]() for number in (0, 1, 3)] == [0, 1, 9]
        with pytest.raises(InputError, match="The third fails"):
            takes[2]()
    assert [notice.message for notice in notices] == ["task 0", "task 1", "task 3", "task 2"]


def test_two_cores_write_the_bytes_of_one(workspace, may_fork):
    one = {"code": "current", "target": 3.0, "free": {"phi": [0.6, 1.0]}, "explore": []}
    folder = workspace.set(calibrations={"a": one, "b": one | {"target": 3.5}}).run("report").folder
    alone = {path: path.read_bytes() for path in folder.rglob("*.*")}
    for path in (workspace.root / ".snakemake").rglob("*.zip"):
        path.unlink()
    for stage in ("calibration", "report"):
        run_stage(workspace.root, "starter", stage, cores=2)
    assert [path.name for path, content in alone.items() if path.read_bytes() != content] == []


def test_a_figure_is_drawn_again_only_if_it_may_have_changed(tmp_path, monkeypatch):
    drawn, render = [], figure_store.render
    monkeypatch.setattr(figure_store, "render", lambda made: drawn.append(made) or render(made))

    def chart(last=2.0, label="span", ticks=None):
        made, ax = figure()
        ax.plot([0, 1], [1, last])
        ax.set_xlabel(label)
        if ticks:
            ax.xaxis.set_major_formatter(FuncFormatter(ticks))
        return figure_store.FigureStore(tmp_path).drawn("beta", made)

    assert chart() == chart()
    assert len(drawn) == 1
    (tmp_path / "beta.zip").write_bytes(b"damaged")
    changes = [
        chart(),
        chart(2 + 1e-9),
        chart(label="length"),
        chart(ticks=lambda *_: "a"),
        chart(ticks=lambda *_: "b"),
    ]
    assert len(drawn) == 6
    assert ">b<" in changes[-1].svg


@linux
@pytest.mark.parametrize(("setting", "start"), [("", "warm"), ("off", "cold")])
def test_a_job_has_its_own_environment_and_output_however_it_starts(workspace, monkeypatch, setting, start):
    workspace.write("beam.py", STRUCTURE)
    workspace.set(structure="beam.py")
    monkeypatch.setenv("MARK", "seen")
    monkeypatch.setenv("PHIGAMMA_STANDBY", setting)
    assert f"{start} seen" in workspace.snakemake("results/starter/effects.parquet")


@linux
def test_a_warm_job_that_is_killed_fails_and_leaves_nothing_behind(workspace, tmp_path):
    workspace.write("beam.py", STRUCTURE)
    workspace.set(structure="beam.py")
    (scratch := Path(os.path.realpath(tmp_path)) / "t").mkdir()
    command = [sys.executable, "-m", "snakemake", "--cores", "1", "results/starter/effects.parquet"]
    environment = os.environ | {"MARK": "wait", "TMPDIR": str(scratch)}
    with subprocess.Popen(command, cwd=workspace.root, env=environment, stderr=subprocess.PIPE, text=True) as run:
        while not (workspace.root / "pid").exists() and run.poll() is None:
            time.sleep(0.1)
        os.kill(int((workspace.root / "pid").read_text()), signal.SIGKILL)
        assert "Failed: starter: effects" in run.stderr.read()
    assert run.returncode == 1
    assert list(scratch.glob("phigamma-*")) == []


def test_a_job_asks_for_more_memory_as_its_study_grows(workspace):
    asked = []
    for count in (4, 3_000_000):
        workspace.set(cases={"grid": {"Dn": 1, "Ln": {"start": 0.5, "stop": 4, "count": count}}})
        bulk = bulk_of(workspace.root, load_study(workspace.root, "starter"))
        asked.append([megabytes(stage, bulk) for stage in ("design", "reliability", "calibration", "report")])
    assert all(small < 1000 < large for small, large in zip(*asked, strict=True))
