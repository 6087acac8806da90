"""Odd times, names, rights and damage each give the right result or a plain message, and no page is lost."""

import io
import os
import random
import shutil
import subprocess
import sys
import time
import unicodedata
from pathlib import Path

import pandas as pd
import pytest

from phigamma import InputError, run
from phigamma.readers.tables import read_table_file
from phigamma.results import Results
from phigamma.storage import footer_of, metadata, read_table, write_table

PAGES = ("report.html", "explore.html")
# Python as it is on Windows while Excel has the workbook open, for Snakemake and for its jobs.
HELD_OPEN = """
import os, sys
def hold(event, arguments):
    writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
    if writes or event in ("os.remove", "os.rename"):
        if any(str(path).endswith("results/starter/tables.xlsx") and "backup" not in str(path) for path in arguments):
            raise PermissionError(13, "The file is being used by another process", str(arguments[0]))
sys.addaudithook(hold)
"""


@pytest.fixture(scope="module")
def built(tmp_path_factory, make_workspace):
    workspace = make_workspace(tmp_path_factory.mktemp("built"))
    workspace.set(calibrations=None).run("report")
    return workspace


@pytest.fixture
def finished(built, workspace, monkeypatch):
    monkeypatch.setenv("PHIGAMMA_STANDBY", "off")  # for a job or two it costs more than it saves
    shutil.copytree(built.root, workspace.root, dirs_exist_ok=True)
    return workspace


def test_results_with_times_in_the_future_are_made_again(finished):
    for path in (finished.root / "results").rglob("*"):
        os.utime(path, (time.time() + 9 * 3600,) * 2)
    before = Results(finished.root, "starter").table("reliability")["beta"]
    finished.edit("cov: 0.13", "cov: 0.2")
    said = finished.snakemake("results/starter/reliability.parquet")
    assert (Results(finished.root, "starter").table("reliability")["beta"] < before).all()
    assert "starter: design" not in said


@pytest.mark.parametrize(
    ("parents_rule", "wanted"), [('rule all:\n    output: touch("paper.txt")\n', False), ("", True)]
)
def test_a_module_is_the_default_target_only_of_a_parent_without_one(make_workspace, tmp_path, parents_rule, wanted):
    make_workspace(tmp_path / "inner")
    module = 'module inner:\n    snakefile: "inner/Snakefile"\n    prefix: "inner"\nuse rule * from inner as inner_*\n'
    (tmp_path / "Snakefile").write_text(parents_rule + module)
    done = subprocess.run([sys.executable, "-m", "snakemake", "-n"], cwd=tmp_path, capture_output=True, text=True)
    said = done.stdout + done.stderr
    assert (done.returncode, "inner_report" in said, "paper.txt" in said) == (0, wanted, not wanted)
    assert "localrules" not in said


def test_a_workbook_that_is_held_open_costs_no_page_and_is_renewed_later(finished, tmp_path, monkeypatch):
    folder, target = finished.root / "results/starter", "results/starter/report.html"
    old = (folder / "tables.xlsx").read_bytes()
    finished.set(title="A new title")
    (tmp_path / "sitecustomize.py").write_text(HELD_OPEN)
    with monkeypatch.context() as patch:
        patch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
        said = finished.snakemake(target)
    assert "tables.xlsx is open in another program" in said
    assert "A new title" in (folder / "report.html").read_text(encoding="utf-8")
    new = (folder / "tables.new.xlsx").read_bytes()
    finished.snakemake(target)
    assert old != (folder / "tables.xlsx").read_bytes() == new
    assert not (folder / "tables.new.xlsx").exists()


def test_a_notebook_that_cannot_remove_the_workbook_keeps_the_pages(finished, monkeypatch):
    def unlink(path, missing_ok=False, real=Path.unlink):
        if path.name == "tables.xlsx":
            raise PermissionError(13, "In use")
        real(path, missing_ok)

    monkeypatch.setattr(Path, "unlink", unlink)
    with pytest.raises(InputError, match=r"tables\.xlsx: The file cannot be written"):
        run(finished.set(title="A new title").file, workspace=finished.root)
    assert all((finished.root / "results/starter" / page).exists() for page in PAGES)


@pytest.mark.skipif(sys.platform != "linux", reason="takes rights away as Linux does")
@pytest.mark.parametrize("folder", ["results/starter", "."])
def test_a_read_only_folder_is_named_and_nothing_is_lost(finished, folder):
    finished.set(title="A new title")
    command = [sys.executable, "-m", "snakemake", "--cores", "1"]
    if os.geteuid() == 0:
        if not shutil.which("setpriv"):
            pytest.skip("root may write anywhere")
        command = ["setpriv", "--bounding-set=-dac_override", *command]
    (finished.root / folder).chmod(0o555)
    done = subprocess.run(command, cwd=finished.root, capture_output=True, text=True)
    (finished.root / folder).chmod(0o755)
    assert done.returncode == 1
    assert "or copy the workspace" in done.stderr
    assert "Traceback" not in done.stderr
    assert all((finished.root / "results/starter" / page).exists() for page in PAGES)


def test_odd_names_run_or_are_refused_alone(finished):
    sound = [unicodedata.normalize("NFD", "Brücke"), "पुल"]
    refused = ["a {x} b", "-d 100%", "index.html"]
    for name in (*sound, *refused):
        shutil.copy(finished.file, finished.file.with_name(f"{name}.yaml"))
    said = finished.snakemake("--until", "design", "refuse", ok=False)
    assert all(f"{name}.yaml: This name cannot be that of a results folder" in said for name in refused)
    assert all(f"Failed: {name}: check." in said for name in refused)
    assert [len(Results(finished.root, name).table("designs")) for name in sound] == [4, 4]
    assert Results(finished.root, "Brücke").study.title == Results(finished.root, "starter").study.title


def test_damage_to_any_byte_of_a_footer_is_noticed_or_harmless(tmp_path):
    frame, path = pd.DataFrame({"beta": [3.0, 3.5], "status": ["ok", "imprecise"]}), tmp_path / "table.parquet"
    write_table(path, frame, {"units": {"beta": ""}})
    whole, draw = path.read_bytes(), random.Random(0)
    pd.testing.assert_frame_equal(pd.read_parquet(io.BytesIO(whole)), frame)
    for at in range(len(whole) - len(footer_of(path)) - 8, len(whole)):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ draw.randrange(1, 256)]) + whole[at + 1 :])
        try:
            found = read_table(path), metadata(path)["units"]
        except InputError as error:
            assert "is damaged" in str(error)
        else:
            pd.testing.assert_frame_equal(found[0], frame)
            assert found[1] == {"beta": ""}


def test_a_table_with_a_damaged_footer_is_not_fresh(finished):
    results = Results(finished.root, "starter")
    path = results.path("reliability")
    path.write_bytes(path.read_bytes().replace(b"beta_lower", b"beta_loxer", 1))
    assert results.stale_before("curves") == ["reliability"]


@pytest.mark.parametrize("damaged", [b"spon", b"sp\xffn"])
def test_an_input_whose_footer_misnames_a_column_is_refused(tmp_path, damaged):
    path = tmp_path / "cases.parquet"
    pd.DataFrame({"span": [10.0, 20.0]}).to_parquet(path)
    path.write_bytes(path.read_bytes().replace(b"span", damaged, 1))
    with pytest.raises(InputError, match="not a whole Parquet table"):
        read_table_file(path, "cases.parquet")
