"""Code that searches for its helpers, starts workers or exits."""

import os
from pathlib import Path

import pytest

from phigamma import InputError, run

HEAD = "import glob, importlib.util, os, pathlib, pkgutil, runpy, sys\nHERE = pathlib.Path(__file__).parent\nK = 1\n"
TAIL = "\ndef capacity(r):\n    return K * r\n"
TAKE = "K = runpy.run_path(str(file))['K']"


def beta(workspace):
    return run(workspace.file, workspace=workspace.root).table("reliability")["beta"].item()


@pytest.mark.parametrize(
    ("helper", "statements"),
    [
        ("rev2.py", f"for file in HERE.glob('rev*.py'): {TAKE}"),
        ("rev2/k.py", f"for file in glob.glob(str(HERE / 'rev*' / 'k.py')): {TAKE}"),
        ("parts/k.py", f"for file in (HERE / 'parts').glob('*.py'): {TAKE}"),
        ("part.py", "if 'part' in [each.name for each in pkgutil.iter_modules([str(HERE)])]: K = 0.8"),
        ("local.py", f"if (file := HERE / 'local.py').exists(): {TAKE}"),
        ("local.py", f"if os.path.isfile(file := HERE / 'local.py'): {TAKE}"),
        ("local.py", "if importlib.util.find_spec('local'): K = 0.8"),
        ("new/k.py", "if (HERE / 'new').is_dir():\n    sys.path.append(str(HERE / 'new'))\n    from k import K"),
    ],
)
def test_a_helper_that_is_searched_for_counts_as_it_comes_and_goes(scaled, helper, statements):
    exists = os.path.exists, Path.exists
    scaled.write("model.py", HEAD + statements + TAIL)
    assert beta(scaled) == pytest.approx(scaled.beta_of(1), abs=1e-5)
    scaled.write(helper, "K = 0.8")
    assert beta(scaled) == pytest.approx(scaled.beta_of(0.8), abs=1e-5)
    (scaled.root / helper).unlink()
    if "/" in helper:
        (scaled.root / helper).parent.rmdir()
    assert beta(scaled) == pytest.approx(scaled.beta_of(1), abs=1e-5)
    assert (os.path.exists, Path.exists) == exists


def test_python_work_files_in_a_searched_folder_spoil_nothing(scaled):
    scaled.write(
        "model.py",
        f"{HEAD}import uuid\ndef capacity(r):\n    os.listdir(HERE)\n    file = HERE / uuid.uuid4().hex / 'job.py'\n"
        "    if not file.parent.exists() and not file.exists():\n        file.parent.mkdir()\n"
        f"    file.write_text(f'K = {{0.8 * float(r)}}')\n    {TAKE}\n    return K\n",
    )
    assert beta(scaled) == pytest.approx(scaled.beta_of(0.8), abs=1e-5)


def test_a_helper_may_import_from_the_script(scaled):
    scaled.write("model.py", "SHARE = 0.8\nfrom material import K" + TAIL)
    scaled.write("material.py", "from model import SHARE\nK = SHARE")
    assert beta(scaled) == pytest.approx(scaled.beta_of(0.8), abs=1e-5)


def test_a_spawned_worker_finds_the_script_and_is_said_to_be_unwatched(scaled):
    scaled.write(
        "model.py",
        "import concurrent.futures, functools, multiprocessing\ndef share():\n    return 0.8\n"
        "@functools.cache\ndef in_worker():\n"
        "    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context('spawn')) as pool:\n"
        "        return pool.submit(share).result()\n"
        "def capacity(r):\n    return in_worker() * r\n",
    )
    results = scaled.run("reliability")
    assert results.table("reliability")["beta"].item() == pytest.approx(scaled.beta_of(0.8), abs=1e-5)
    assert any(notice.is_warning and "starts another process" in notice.message for notice in results.notices())


@pytest.mark.parametrize(
    "text", ["import sys\n\nsys.exit(0)", "import sys\ndef capacity(r):\n    sys.exit('diverged')"]
)
def test_an_exit_is_reported_by_its_line(scaled, text):
    scaled.write("model.py", text)
    with pytest.raises(InputError, match=r"model\.py, line 3: .*SystemExit"):
        beta(scaled)
