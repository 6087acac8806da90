"""A study that is calibrated in blocks gives what it gives when held whole."""

import json

import numpy as np
import pandas as pd
import pytest

from phigamma.calibration import rounding
from phigamma.calibration.optimiser import continuous
from phigamma.foundation import large_tables
from phigamma.report import view
from phigamma.stages.calibration import population
from phigamma.stages.runner import run_study
from phigamma.storage import read_table

CASES = {
    "grid": {"kind": ["steel", "timber"], "Dn": 1, "Ln": {"start": 0.3, "stop": 4, "count": 300}},
    "columns": {"rare": "Ln > 3.98", "spread": "where(kind == 'steel', 0.1, 0.18)", "weight": "1 / Ln"},
}
VARIABLES = {
    "R": {"distribution": "lognormal", "nominal": "Rn", "bias": 1.1, "cov": "spread"},
    "D": {"distribution": "normal", "nominal": "Dn", "bias": 1.05, "cov": 0.1},
    "L": {"distribution": "gumbel", "nominal": "Ln", "bias": 1.0, "cov": 0.25},
}
FREE = {"phi": {"bounds": [0.4, 1.2], "by": ["kind", "rare"]}, "gamma_L": [1.2, 2.5]}
BY_KIND = {"phi": {"bounds": [0.4, 1.2], "by": "kind"}}


def both_ways(workspace, monkeypatch, sample, **calibration):
    workspace.set(cases=CASES, variables=VARIABLES, reliability={"method": "form"})
    whole = workspace.calibrate(**calibration)
    names = ("factors", "summary", "calibrated", "warnings")
    expected = {name: whole.table(name) for name in names}
    monkeypatch.setattr(population, "WHOLE_ROWS", 200)
    monkeypatch.setattr(population, "BLOCK_ROWS", 160)
    monkeypatch.setattr(population, "SAMPLE_CASES", sample)
    monkeypatch.setattr(large_tables, "_HELD_ROWS", 200)
    run_study(workspace.root, "starter", first="calibration", last="calibration")
    return expected, {name: whole.table(name) for name in names}


@pytest.mark.parametrize(
    "calibration",
    [
        {"free": FREE, "step": 0.1},
        {"free": {"phi": [0.85, 1.2]}, "where": "Ln > 2.5 and kind == 'timber'"},
        {"free": BY_KIND, "target": {"code": "current", "by": "kind"}, "objective": "minimax"},
        {
            "free": {"phi": [0.4, 1.2]},
            "target": {"by": "kind", "values": {"steel": 3.2, "timber": 2.8}},
            "objective": "least_material",
        },
    ],
)
def test_blocks_add_up_to_the_whole(workspace, monkeypatch, calibration):
    expected, found = both_ways(workspace, monkeypatch, 10_000, **calibration)
    for name, table in expected.items():
        pd.testing.assert_frame_equal(found[name], table, atol=2e-5, rtol=0)


def test_a_sample_finds_the_factors_of_rare_groups_too_and_every_row_is_verified(workspace, monkeypatch):
    expected, found = both_ways(workspace, monkeypatch, 150, free=FREE | {"gamma_L": [1.6, 1.6001]})
    assert list(found["factors"]["group"]) == list(expected["factors"]["group"])
    assert found["factors"]["optimum"].to_numpy() == pytest.approx(expected["factors"]["optimum"], abs=0.002)
    assert "sampled_fit" in set(found["warnings"]["kind"])
    rows, after = found["calibrated"], found["summary"].query("group == 'all' and state == 'after'").iloc[0]
    assert list(rows["case"]) == list(range(1, 601))
    assert (after["mean"], after["minimum"]) == pytest.approx(
        (np.average(rows["beta"], weights=rows["weight"]), rows["beta"].min())
    )


@pytest.mark.parametrize("objective", ["minimax", "least_material"])
def test_a_row_that_binds_is_found_outside_the_sample(workspace, monkeypatch, objective):
    expected, found = both_ways(workspace, monkeypatch, 30, free=BY_KIND, objective=objective)
    worst = [each["summary"].query("state == 'after'")["minimum"].min() for each in (expected, found)]
    assert worst[1] == pytest.approx(worst[0], abs=0.002)


def test_the_report_of_a_large_study_gives_the_same_answer(workspace, monkeypatch):
    both_ways(workspace, monkeypatch, 10_000, free=FREE, step=0.05)
    folder, pages = workspace.root / "results/starter", []
    for rows in (10**6, 250):
        monkeypatch.setattr(view, "WHOLE_ROWS", rows)
        run_study(workspace.root, "starter", first="report")
        pages.append(json.loads((folder / "headline.json").read_text(encoding="utf-8")))
    assert pages[0] == pages[1]


def test_spooled_parts_give_the_bytes_of_the_whole(tmp_path, monkeypatch):
    parts = [
        pd.DataFrame({"case": [1, 2], "count": [3, 4], "label": [np.nan, np.nan]}),
        pd.DataFrame({"case": [3, 4], "label": ["a", None], "late": [0.5, np.nan]}),
    ]
    large_tables.store(tmp_path / "whole", pd.concat(parts, ignore_index=True), {})
    monkeypatch.setattr(large_tables, "_HELD_ROWS", 1)
    spool = large_tables.Spool(tmp_path)
    for part in parts:
        spool.add(part)
    large_tables.store(tmp_path / "parts", spool, {})
    assert (tmp_path / "parts").read_bytes() == (tmp_path / "whole").read_bytes()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["parts", "whole"]
    pd.testing.assert_frame_equal(
        large_tables.read_rows(tmp_path / "parts", slice(1, 3)), read_table(tmp_path / "whole")[1:3]
    )


def test_the_end_of_a_catalogue_binds_through_a_case_that_no_sample_draws(workspace, monkeypatch):
    live = np.append(np.linspace(0.5, 2, 599), 6.0)
    weight = np.append(np.ones(599), 1e-9)
    workspace.write("cases.csv", pd.DataFrame({"Dn": 1, "Ln": live, "weight": weight}).to_csv(index=False))
    code = {"size": "Rn", "factors": {"phi": 0.9}, "checks": "phi * Rn >= 1.2 * Dn + 1.6 * Ln"}
    workspace.set(cases={"table": "cases.csv"}, codes={"current": code | {"catalogue": [2, 3, 4, 5, 6, 8, 10, 13]}})
    for module, name, value in (
        (population, "WHOLE_ROWS", 200),
        (population, "SAMPLE_CASES", 200),
        (continuous, "_SAMPLE", 50),
        (continuous, "_MANY_ROWS", 100),
        (rounding, "_SAMPLE", 50),
    ):
        monkeypatch.setattr(module, name, value)
    results = workspace.calibrate(free={"phi": [0.5, 1.0]}, target=4.5, step=0.01)
    assert results.factor("phi") == np.ceil(100 * (1.2 + 1.6 * 6) / 13) / 100


def test_a_cap_binds_through_a_case_that_no_sample_draws(workspace, monkeypatch):
    cases = pd.DataFrame({"Dn": 1, "Ln": np.linspace(0.5, 2, 600), "weight": 1.0, "room": 100.0})
    cases.loc[300, ["Ln", "weight", "room"]] = 6.0, 1e-9, 13.0
    workspace.write("cases.csv", cases.to_csv(index=False))
    code = {"size": "Rn", "factors": {"phi": 0.9}, "checks": ["phi * Rn >= 1.2 * Dn + 1.6 * Ln", "Rn <= room"]}
    workspace.set(cases={"table": "cases.csv"}, codes={"current": code})
    monkeypatch.setattr(population, "WHOLE_ROWS", 200)
    monkeypatch.setattr(population, "SAMPLE_CASES", 200)
    results = workspace.calibrate(free={"phi": [0.5, 1.0]}, target=4.5, step=0.01)
    assert results.factor("phi") == np.ceil(100 * (1.2 + 1.6 * 6) / 13) / 100
