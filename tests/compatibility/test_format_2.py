"""What the release fa7695b stored keeps working.

format_2/ is a workspace that it made and ran, less its figures, pages and workbook. Its tables are the expected values
here: the promise is that they still open, and that the same study still gives them.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from phigamma.cli import main
from phigamma.results import Results

STORED = Path(__file__).with_name("format_2") / "results/beams"


@pytest.fixture
def released(tmp_path):
    return Path(shutil.copytree(STORED.parents[1], tmp_path / "released"))


def test_stored_tables_open_whole(released):
    results = Results(released, "beams")
    for path in STORED.glob("*.parquet"):
        pd.testing.assert_frame_equal(results.table(path.stem), pd.read_parquet(path))
    again = results.model.reliability(results.table("effects"))
    assert list(again["beta"]) == pytest.approx(list(results.table("reliability")["beta"]), abs=1e-6)


def test_stored_tables_give_the_same_answer_and_an_upgrade_adds_no_input(released, capsys):
    assert main(["run", "--from", "report", "-d", str(released)]) == 0
    folder = released / "results/beams"
    old, new = (json.loads((each / "headline.json").read_bytes()) for each in (STORED, folder))
    assert (new["answers"], new["explorable"]) == (old["answers"], True)
    assert set(old["warning_texts"]) <= set(new["warning_texts"])
    capsys.readouterr()
    assert main(["diff", str(STORED), str(folder)]) == 0
    said = capsys.readouterr().out
    assert ("No beta or factor moved" in said, "added" in said, "removed" in said) == (True, False, False)


def test_the_workspace_runs_and_gives_the_stored_values(released):
    """But for its warnings, which blamed bounds that did not bind, and the explorer's table, which is for its page."""
    command = [sys.executable, "-m", "snakemake", "--cores", "1", "results/beams/factors.parquet"]
    done = subprocess.run(command, cwd=released, capture_output=True)
    assert done.returncode == 0, done.stderr
    for path in STORED.glob("*.parquet"):
        if path.stem not in ("warnings", "explorer"):
            old, new = pd.read_parquet(path), pd.read_parquet(released / "results/beams" / path.name)
            old = old.drop(columns="basis", errors="ignore")  # a remark in words
            if path.stem == "alternatives":  # the other families were then tried for samples alone
                new = new[new["variable"].isna() & (new["alternative"] != "logarithms")]
                new = new.astype(old.dtypes).reset_index(drop=True)
            if path.stem == "procedures":  # D7 then had no least COV
                old, new = (each[each["procedure"] != "EN 1990 D7"] for each in (old, new))
            pd.testing.assert_frame_equal(new[old.columns], old, rtol=1e-5, atol=1e-6, obj=path.name)
