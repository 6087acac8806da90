"""What was written against the releases ed129b6 and fa7695b keeps working.

format_1/ is a workspace that the first of them made and ran, less its figures, page and workbook. Its tables are the
expected values here: the promise is that they still open, and that the same study still gives them.
"""

import shutil
import subprocess
import sys
import warnings
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

from phigamma.cli import main
from phigamma.results import Results
from phigamma.results.digests import source_digest

HERE = Path(__file__).parent
STORED = HERE / "format_1/results/every_stage"
INTERFACE = {}
for listing in ("interface_1.txt", "interface_2.txt"):
    for module, *names in map(str.split, (HERE / listing).read_text().splitlines()[1:]):
        INTERFACE.setdefault(module, []).extend(names)
DOCUMENTED = ["api", "results", "storage", "workspace", "structures.contract", "report.blocks", "report.style"]

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


@pytest.fixture
def released(tmp_path):
    return Path(shutil.copytree(HERE / "format_1", tmp_path / "released"))


@pytest.mark.parametrize("module", INTERFACE)
def test_each_released_module_has_its_names(module):
    imported = import_module(module)
    assert [name for name in INTERFACE[module] if not hasattr(imported, name)] == []


def test_an_old_name_warns_and_is_the_new_thing():
    sys.modules.pop("phigamma.study.tables", None)
    with pytest.warns(DeprecationWarning, match="has moved to phigamma.readers.tables"):
        from phigamma.study.tables import read_table
    assert read_table is import_module("phigamma.readers.tables").read_table_file
    with pytest.warns(DeprecationWarning, match="is now phigamma.errors.Fault"):
        from phigamma.errors import Problem
    assert Problem is import_module("phigamma.errors").Fault


def test_documented_paths_do_not_warn():
    modules = [name for name in INTERFACE if name.startswith(("phigamma.analysis", "phigamma.codes"))]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for module in [*modules, *(f"phigamma.{name}" for name in DOCUMENTED)]:
            names = set(INTERFACE[module]) - {"Correlation", "Item"}  # type variables
            assert all(hasattr(import_module(module), name) for name in names)


def test_a_script_that_imports_an_old_name_follows_the_new_source(tmp_path):
    script = tmp_path / "own.py"
    script.write_text("from phigamma.study import units\n")
    assert source_digest([], [script]) == source_digest(["phigamma.study", "phigamma.readers.units"])


def test_stored_tables_open_whole(released):
    results = Results(released, "every_stage")
    for path in STORED.glob("*.parquet"):
        pd.testing.assert_frame_equal(results.table(path.stem), pd.read_parquet(path))
    again = results.model.reliability(results.table("effects"))
    assert list(again["beta"]) == pytest.approx(list(results.table("reliability")["beta"]), abs=1e-9)


def test_stored_tables_give_a_report_and_a_diff(released, capsys):
    assert main(["run", "--from", "report", "-d", str(released)]) == 0
    assert "A study with every stage" in (released / "results/every_stage/report.html").read_text(encoding="utf-8")
    assert main(["diff", str(STORED), str(released / "results/every_stage")]) == 0
    said = capsys.readouterr().out
    assert ("No beta or factor moved" in said, ": added" in said) == (True, False)


def without_corrections(table, name):
    """The released intervals did not cover, and the size of a sample drew no warning."""
    if name == "fits":
        table = table[table["resample"] == 0]
    if name == "warnings":
        table = table[table["kind"] != "sample_size"]
    return table.drop(columns=["interval_low", "interval_high"], errors="ignore").reset_index(drop=True)


def test_the_workspace_runs_and_gives_every_stored_value(released):
    command = [sys.executable, "-m", "snakemake", "--cores", "2", "results/every_stage/factors.parquet"]
    done = subprocess.run([*command, "results/every_stage/systems.parquet"], cwd=released, capture_output=True)
    assert done.returncode == 0, done.stderr
    for path in STORED.glob("*.parquet"):
        old, new = pd.read_parquet(path), pd.read_parquet(released / "results/every_stage" / path.name)
        old, new = without_corrections(old, path.stem), without_corrections(new, path.stem)
        pd.testing.assert_frame_equal(new[old.columns], old, rtol=1e-5, atol=1e-6, obj=path.name)
