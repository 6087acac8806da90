"""Snakemake runs again exactly what a change touches, and the result is that of a clean run."""

import os
import re
import shutil
import sys

import pandas as pd
import pytest

from phigamma.foundation.stage_table import UPSTREAM
from phigamma.results.digests import source_digest, stage_digests
from phigamma.schema.loading import load_study
from phigamma.workspace import BUNDLE

ALL = ["design", "effects", "reliability", "curves", "calibration", "report"]
pytestmark = pytest.mark.xdist_group("reruns")  # so that the workspace is built once


def jobs(said, study="starter"):
    """The rules that Snakemake ran, or would run, for a study."""
    found = re.findall(r"^(?:local)?rule (\w+):\n(?:    .*\n)*?    wildcards: study=(.+)$", said, re.MULTILINE)
    found += [(stage, name) for name, stage in re.findall(r"^\[\d+/\d+\] (.+): (\w+)$", said, re.MULTILINE)]
    return [rule for rule, name in found if name == study]


def contents(workspace, study="starter"):
    folder = workspace.root / "results" / study
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".snakemake_timestamp")
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def same(first, second):
    assert first.keys() == second.keys()
    assert [name for name in first if first[name] != second[name]] == []


@pytest.fixture(scope="module")
def built(tmp_path_factory, make_workspace):
    """A checkout, with its own copy of the library, whose two studies have run."""
    workspace = make_workspace(tmp_path_factory.mktemp("built") / "내 작업 공간")
    shutil.copytree(BUNDLE / "workflow", workspace.root / "workflow", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("Snakefile", "environment.yml"):
        shutil.copy(BUNDLE / name, workspace.root)
    workspace.edit("    step: 0.05", "    step: 0.05\n    explore: []")
    workspace.write("config/studies/other.yaml", workspace.file.read_text())
    workspace.said = workspace.snakemake()
    return workspace


@pytest.fixture
def copy(built, tmp_path, make_workspace):
    workspace = make_workspace(tmp_path / "moved")
    shutil.copytree(built.root, workspace.root, dirs_exist_ok=True)
    return workspace


def clean_run(workspace, make_workspace):
    """In one process, so on one core."""
    fresh = make_workspace(workspace.root.parent / "clean")
    fresh.write(fresh.file, workspace.file.read_text())
    fresh.run("report")
    return contents(fresh)


def test_a_run_prints_a_line_a_job_and_each_answer_and_logs_the_rest(built):
    assert jobs(built.said) == ALL
    assert len(built.said.splitlines()) < 35
    answer = built.said.partition("starter: Steel beams")[2]
    assert all(part in answer for part in ("φ = 0.95", "results/starter/report.html", "results/starter/explore.html"))
    assert jobs(next(built.root.glob(".snakemake/log/*.log")).read_text(encoding="utf-8")) == ALL


def test_a_second_run_a_comment_and_the_order_of_keys_run_nothing(copy):
    said = copy.snakemake()
    assert "Nothing to be done" in said
    assert said.count("the proposal is φ = 0.95 (now 0.90) and γL = 2.10") == 2
    copy.edit("# The member fails", "# Another remark. The member fails")
    copy.edit("bias: 1.07, cov: 0.13", "cov: 13%, bias: 1.07")
    copy.edit("phi: 0.9, gamma_D: 1.2", "gamma_D: 1.2, phi: 0.9")
    assert "Nothing to be done" in copy.snakemake()


def test_each_change_reruns_its_stages_and_equals_a_clean_run(copy, make_workspace):
    for old, new, first in [
        ("gamma_D: 1.2, gamma_L: 1.6", "gamma_D: 1.6, gamma_L: 1.2", "design"),
        ("cov: 0.13", "cov: 0.15", "reliability"),
        ("target: 3.0", "target: 3.2", "calibration"),
    ]:
        copy.edit(old, new)
        said = copy.snakemake()
        assert (jobs(said), jobs(said, "other")) == (ALL[ALL.index(first) :], [])
        same(contents(copy), clean_run(copy, make_workspace))
        shutil.rmtree(copy.root.parent / "clean")
    assert "Nothing to be done" in copy.snakemake()


def test_library_code_reruns_the_stages_that_use_it(copy):
    for module, first in [
        ("report/style", "report"),
        ("calibration/rounding", "calibration"),
        ("reliability/methods/form", "reliability"),
        ("expressions/sizing", "design"),
    ]:
        with (copy.root / f"workflow/phigamma/{module}.py").open("a") as file:
            file.write("\nEDITED = True\n")
        assert jobs(copy.snakemake("--dry-run")) == ALL[ALL.index(first) :]


def test_a_truncated_table_is_made_again(copy):
    before = contents(copy)
    os.truncate(copy.root / "results/starter/curves.parquet", 500)
    assert jobs(copy.snakemake()) == ALL[3:]
    same(contents(copy), before)


def test_results_without_snakemakes_records_are_not_trusted_blindly(copy):
    shutil.rmtree(copy.root / ".snakemake")
    copy.edit("cov: 0.13", "cov: 0.15")
    said = copy.snakemake("--dry-run")
    assert (jobs(said), jobs(said, "other")) == (ALL[2:], [])


def test_a_broken_study_blocks_no_other_and_keeps_its_results(copy):
    before = contents(copy)
    copy.edit("limit_state:", "limit_stat:")
    copy.edit("Steel beams", "Other beams", "config/studies/other.yaml")
    assert jobs(copy.snakemake("results/other/report.html"), "other") == ["report"]
    said = copy.snakemake(ok=False)
    assert re.search(r"starter\.yaml, line \d+, limit_stat: Unknown key 'limit_stat'. Did you mean 'limit_state'", said)
    assert "Traceback" not in said
    same(contents(copy), before)


def test_an_error_in_a_job_reaches_the_terminal(copy):
    copy.edit("cov: 0.13", "cov: 13")
    said = copy.snakemake(ok=False)
    assert re.search(r"starter\.yaml, line \d+, variables\.R\.cov", said)
    assert "Failed: starter: reliability" in said
    assert "No up-to-date report: starter" in said
    assert said.count("the proposal is") == 1  # that of the other study
    assert "Traceback" not in said


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_a_killed_job_is_resumed(copy):
    before = contents(copy)
    renaming = "scratch.replace(path)"
    dying = 'path.name == "summary.parquet" and os.environ.get("DIE") and os.kill(os.getpid(), 9); '
    copy.edit(renaming, dying + renaming, "workflow/phigamma/storage.py")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DIE", "1")
        copy.snakemake("results/starter/factors.parquet", ok=False)
    assert not (copy.root / "results/starter/summary.parquet").exists()
    assert jobs(copy.snakemake("results/starter/factors.parquet")) == ["calibration"]
    assert contents(copy).keys() == before.keys()
    assert list(pd.read_parquet(copy.root / "results/starter/factors.parquet")["rounded"]) == [0.95, 2.1]


def test_snakemakes_own_report_has_captions(copy):
    copy.snakemake("--report", "overview.html")
    assert "as one Excel workbook" in (copy.root / "overview.html").read_text(encoding="utf-8")


def changed(workspace, edit):
    before = stage_digests(workspace.root, load_study(workspace.root, "starter"))
    edit()
    after = stage_digests(workspace.root, load_study(workspace.root, "starter"))
    return {stage for stage in UPSTREAM if before[stage].digest != after[stage].digest} - {"report"}


def test_files_count_by_content_and_prose_only_for_the_report(workspace):
    workspace.write("tests.csv", "measured,predicted\n1,1\n")
    workspace.write("cases.csv", "Dn,Ln\n1,1\n")
    workspace.edit("bias: 1.07, cov: 0.13", "tests: tests.csv")
    workspace.set(cases={"table": "cases.csv"})

    def rewrite(name, text):
        workspace.write(name, text)
        os.utime(workspace.root / name, (1, 1))

    assert changed(workspace, lambda: rewrite("cases.csv", "Dn,Ln\n1,1\n")) == set()
    assert changed(workspace, lambda: rewrite("cases.csv", "Dn,Ln\n1,2\n")) == {"design"}
    assert changed(workspace, lambda: rewrite("tests.csv", "measured,predicted\n2,1\n")) == {"fits"}
    assert changed(workspace, lambda: workspace.edit("nominal: Dn", "nominal: Dn\n    source: A book")) == set()


def test_a_module_that_does_not_exist_has_no_digest():
    with pytest.raises(ModuleNotFoundError, match=r"phigamma\.stages\.moved"):
        source_digest(["phigamma.stages.design", "phigamma.stages.moved"])
