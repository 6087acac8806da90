"""`phigamma.run` gives the workflow's numbers, reuses what it can, and never changes results that it has returned."""

import copy
import gc
import pickle
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

import phigamma
from phigamma import InputError, run
from phigamma.foundation.stage_table import STAGE_OF

STRUCTURE = "import sizes\n\ndef effects(designs, context):\n    return designs.assign(Sn=designs.Sn * sizes.SHARE)\n"
TABLES = [table for table in STAGE_OF if table != "comparison"]


def betas(results):
    return results.table("reliability")["beta"].tolist()


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_starter_has_the_workflows_tables_as_a_file_and_as_a_mapping(workspace, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = files(tmp_path)
    from_file, from_mapping = run(workspace.file), run(yaml.safe_load(workspace.file.read_text(encoding="utf-8")))
    found = [{table: results.table(table) for table in TABLES} for results in (from_file, from_mapping)]
    assert files(tmp_path) == before
    expected = workspace.run()
    for tables in found:
        for name, table in tables.items():
            pd.testing.assert_frame_equal(table, expected.table(name), check_exact=True, obj=name)
    assert isinstance(from_file, phigamma.Results)
    assert from_file.notices() == expected.notices()


def test_a_sweep_reruns_one_stage_and_each_result_keeps_its_numbers(calibrated, beta_of, stages_run):
    run(calibrated)
    stages_run.clear()
    sweep = {}
    for target in (2, 2.5, 3.5):
        calibrated["calibrations"]["fit"]["target"] = target
        sweep[target] = run(calibrated)
    assert run(calibrated | {"title": "Only the report reads this"}).factors.equals(sweep[3.5].factors)
    assert stages_run == ["calibration"] * 3
    for target, results in sweep.items():
        assert beta_of(results.factor("gamma", rounded=False)) == pytest.approx(target, abs=1e-3)
        asked = results.table("targets").query("shift == 0")
        assert asked["target"].tolist() == pytest.approx([target])


def test_a_frame_that_is_changed_in_place(study):
    frame = study["cases"]["table"]
    first = run(study)
    frame.loc[0, "Sn"] = 7.0
    second = run(study)
    assert (first.table("designs").Rn[0], second.table("designs").Rn[0]) == pytest.approx((1.5, 10.5))


def test_a_file_that_is_edited_between_runs(study, beta_of):
    study["variables"] = "variables.csv"
    sweep = {}
    for cov in (0.1, 0.2):
        text = f"name,distribution,nominal,bias,cov\nR,normal,Rn,1,{cov}\nS,normal,Sn,1,0.1\n"
        Path("variables.csv").write_text(text)
        sweep[cov] = run(study)
    Path("variables.csv").unlink()
    for cov, results in sweep.items():
        assert betas(results) == pytest.approx([beta_of(1.5, cov)] * 2)
        assert results.model.reliability(results.table("effects"))["beta"].tolist() == betas(results)


def test_a_script_is_found_with_its_neighbour_and_an_edit_is_seen(study, beta_of):
    Path("models").mkdir()
    Path("models/beam.py").write_text(STRUCTURE)
    Path("models/sizes.py").write_text("SHARE = 1.0")
    study["structure"] = Path("models/beam.py")
    first = run(study)
    Path("models/sizes.py").write_text("SHARE = 0.5")
    assert betas(run(study)) == pytest.approx([beta_of(3)] * 2)
    assert betas(first) == pytest.approx([beta_of(1.5)] * 2)
    assert first._repr_html_() is None
    with pytest.raises(InputError, match=r"models/sizes\.py: The file has changed"):
        first.write_report("report")


@pytest.mark.parametrize("place", ["loose/beam.yml", "loose/config/studies/beam.yaml"])
def test_where_the_paths_of_a_file_start(study, place):
    Path(place).parent.mkdir(parents=True)
    Path(place).write_text(yaml.safe_dump(study | {"cases": {"table": "cases.csv"}}))
    Path("cases.csv").write_text("Sn\n1\n")
    with pytest.raises(InputError, match=rf"{place}, line \d+, cases.table: .* Paths start from .*loose\."):
        run(place)
    Path("loose/cases.csv").write_text("Sn\n4\n")
    assert run(place).table("designs").Sn.tolist() == [4]


def test_the_workflows_tables_are_reused_and_left_alone(workspace, stages_run):
    workspace.run()
    before = files(workspace.root / "results")
    run(workspace.file)
    assert stages_run == []
    workspace.edit("target: 3.0", "target: 3.4")
    assert run(workspace.file).table("calibrated")["target"][0] == 3.4
    assert (stages_run, files(workspace.root / "results")) == (["calibration"], before)


def test_a_workspace_keeps_the_last_tables_and_no_report_of_earlier_ones(calibrated, tmp_path):
    Path("kept").mkdir()
    Path("kept/cases.csv").write_text("Sn\n4\n")
    calibrated["cases"] = {"table": "cases.csv"}
    first = run(calibrated, workspace="kept", name="beam")
    report = first.write_report()
    assert report == tmp_path / "kept/results/beam/report.html"
    run(calibrated, workspace="kept", name="beam")
    assert report.exists()
    calibrated["calibrations"]["fit"]["target"] = 2
    second = run(calibrated, workspace="kept", name="beam")
    pd.testing.assert_frame_equal(pd.read_parquet(report.with_name("factors.parquet")), second.factors)
    assert first.factor("gamma") > second.factor("gamma")
    assert not report.exists()


def test_warnings_are_given_once_a_call_also_when_stages_are_reused(calibrated, caplog):
    calibrated["calibrations"]["fit"]["free"] = {"gamma": [1, 1.2]}
    calibrated["variables"]["W"] = {"distribution": "normal", "mean": 1, "std": 1}
    said = []
    for _ in range(2):
        caplog.clear()
        run(calibrated).table("ladder")
        said.append(sorted(caplog.messages))
    assert said[0] == said[1] == sorted(set(said[0]))
    assert any("bound" in message for message in said[0])
    assert any("W" in message for message in said[0])


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda results: pickle.loads(pickle.dumps(results))])
def test_a_copy_has_a_folder_of_its_own_which_goes_with_it(calibrated, copied):
    original = run(calibrated)
    twin = copied(original)
    pd.testing.assert_frame_equal(twin.factors, original.factors)
    assert twin.root != original.root
    root = twin.root
    del twin
    gc.collect()
    assert not root.exists()
    pd.testing.assert_frame_equal(copied(original).table("targets"), original.table("targets"))


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ("beem.yaml", "Did you mean 'beam.yaml'"),
        (".", "There is no such file"),
        ("title: A\ncases: {}", "text of a study"),
        ([], "list is not a study"),
    ],
)
def test_what_is_no_study(study, given, said):
    Path("beam.yaml").touch()
    with pytest.raises(InputError, match=said):
        run(given)


def test_a_name_cannot_lead_out_of_the_results(study):
    with pytest.raises(InputError, match="cannot be that of a results folder"):
        run(study, workspace="kept", name="../beam")


def test_one_factor_is_never_guessed_among_several(calibrated, beta_of):
    calibrated["cases"]["table"]["kind"] = ["a", "b"]
    calibrated["calibrations"]["fit"] |= {
        "target": {"by": "kind", "values": {"a": 2, "b": 3}},
        "free": {"gamma": {"bounds": [1, 4], "by": "kind"}},
    }
    results = run(calibrated)
    assert beta_of(results.factor("gamma", group="A", rounded=False)) == pytest.approx(2, abs=1e-3)
    with pytest.raises(InputError, match="Choose one with `group=`: a; b"):
        results.factor("gamma")
    with pytest.raises(InputError, match="Did you mean 'gamma'"):
        results.factor("gama")
    with pytest.raises(InputError, match="Did you mean 'factors'"):
        results.table("factor")


def test_importing_the_package_is_light_and_it_ships_its_types():
    code = "import sys, phigamma; assert 'pandas' not in sys.modules; from phigamma import run, Results"
    subprocess.run([sys.executable, "-c", f"{code}; assert 'matplotlib' not in sys.modules"], check=True)
    assert Path(phigamma.__file__).with_name("py.typed").is_file()
