"""Which processes call a user's function, and when."""

import itertools
import os
import subprocess
import sys
import time

import psutil
import pytest

from phigamma import InputError
from phigamma.results import Results
from phigamma.stages.runner import run_stage

linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
# Logs who calls it and when.
LOGGING = """
import os, pathlib, time
HERE = pathlib.Path(__file__).parent

def capacity(r):
    start = time.time()
    (HERE / "deck.inp").write_text(repr(float(r)))
    time.sleep(PAUSE)
    value = VALUE
    with (HERE / "calls.log").open("a") as log:
        print(os.getpid(), start, time.time(), file=log)
    return value
"""


def calls_that_met(workspace):
    calls = sorted(
        (float(start), float(end))
        for _, start, end in map(str.split, (workspace.root / "calls.log").read_text().splitlines())
    )
    return sum(start < end for (_, end), (start, _) in itertools.pairwise(calls))


def callers(workspace):
    return {int(line.split()[0]) for line in (workspace.root / "calls.log").read_text().splitlines()}


def python(program, **keys):
    return subprocess.Popen([sys.executable, "-c", program], text=True, stdout=subprocess.PIPE, **keys)


def has_ended(pid):
    deadline = time.time() + 20
    try:
        while psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
            if time.time() > deadline:
                psutil.Process(pid).kill()
                return False
            time.sleep(0.05)
    except psutil.NoSuchProcess:
        pass
    return True


def test_jobs_of_two_studies_take_turns_at_a_work_file(scaled):
    model = LOGGING.replace("PAUSE", "0.03").replace("VALUE", 'float((HERE / "deck.inp").read_text())')
    scaled.write("model.py", model)
    scaled.write("config/studies/other.yaml", scaled.file.read_text().replace("mean: 10", "mean: 8"))
    scaled.snakemake(*(f"results/{name}/reliability.parquet" for name in ("starter", "other")))
    betas = [Results(scaled.root, name).table("reliability")["beta"].item() for name in ("starter", "other")]
    assert betas == pytest.approx([5 / 2**0.5, 3 / 2**0.5], abs=1e-5)
    assert (len(callers(scaled)), calls_that_met(scaled)) == (2, 0)


def test_true_calls_run_side_by_side_if_the_entry_allows_it(scaled):
    scaled.write("material.py", "K = 0.9")
    scaled.write("model.py", LOGGING.replace("PAUSE", "0.3").replace("VALUE", "__import__('material').K * r"))
    scaled.set(functions={"capacity": {"file": "model.py", "surrogate": True, "parallel": True}}).run("effects")
    run_stage(scaled.root, "starter", "reliability", cores=2)
    results = Results(scaled.root, "starter")
    assert results.table("reliability")["beta"].item() == pytest.approx(scaled.beta_of(0.9), abs=0.005)
    assert calls_that_met(scaled) > 0
    assert all(map(has_ended, callers(scaled) - {os.getpid()}))
    scaled.write("material.py", "K = 0.8")
    assert results.stale_before("curves") == ["reliability"]


@pytest.mark.parametrize(
    ("body", "said"), [("return {}[1]", r"line 3: capacity\(\) failed for r = "), ("os._exit(1)", "A process died")]
)
def test_a_failure_in_a_worker_is_reported(scaled, body, said):
    scaled.write("model.py", f"import os\ndef capacity(r):\n    {body}\n")
    scaled.set(functions={"capacity": {"file": "model.py", "surrogate": True, "parallel": True}}).run("effects")
    with pytest.raises(InputError, match=said):
        run_stage(scaled.root, "starter", "reliability", cores=2)


@linux
def test_forks_have_random_states_of_their_own_and_end_once_users_code_has_run(tmp_path):
    (tmp_path / "model.py").write_text("")
    program = """
import os, pathlib, time, numpy.random
from phigamma.foundation.cores import side_by_side
from phigamma.user_code.scripts import load_script
def draw():
    time.sleep(0.3)
    return os.getpid(), numpy.random.rand()
for _ in range(2):
    pids, draws = zip(*(take() for take in side_by_side([draw, draw], 2)))
    print(os.getpid() in pids, len(set(draws)))
    load_script(pathlib.Path(), "model.py", "functions")
"""
    assert python(program, cwd=tmp_path).communicate()[0].splitlines() == ["False 2", "True 2"]


@linux
@pytest.mark.parametrize("start", ["side_by_side([wait, wait], 2)", "in_workers(wait, [1, 2], 2)"])
def test_no_worker_outlives_a_job_that_is_killed(start):
    program = f"""
import os, time
from phigamma.foundation.cores import side_by_side
from phigamma.user_code.workers import in_workers
def wait(*_):
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(60)
{start}
"""
    with python(program, stderr=subprocess.DEVNULL) as job:
        workers = [int(job.stdout.readline()) for _ in range(2)]
        job.kill()
    assert [has_ended(pid) for pid in workers] == [True, True]


@linux
def test_warm_shards_draw_their_own_random_numbers(scaled, monkeypatch):
    monkeypatch.delenv("PHIGAMMA_STANDBY")
    scaled.write(
        "beam.py", "import numpy\ndef effects(designs, _):\n    return designs.assign(u=numpy.random.rand())\n"
    )
    scaled.set(functions=None, limit_state="R - S", structure="beam.py", shards=2, cases={"grid": {"a": [1, 2]}})
    scaled.snakemake("results/starter/effects.parquet")
    assert Results(scaled.root, "starter").table("effects")["u"].nunique() == 2
