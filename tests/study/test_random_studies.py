"""Random studies, each written in two ways that mean the same, give the same betas and factors."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

FORCES = {"": 1.0, "kN": 1.0, "kip": 4.4482216152605, "N": 1e-3, "tf": 9.80665}
TIMES = {"": 1.0, "yr": 1.0, "days": 1 / 365.25, "h": 1 / 8766}
NAMES = ("Dn", "Ln", "wait", "kind", "Rn", "margin", "R", "D", "L", "phi", "gamma")
OTHER_NAMES = ("dead", "Q_k", "T_ref", "Material", "z", "nutzung", "X1", "G", "Q", "φ", "γ_Q")


@dataclass(frozen=True)
class Style:
    """One way of writing a study."""

    units: bool = False
    mirrored: bool = False
    renamed: bool = False
    recased: bool = False
    files: bool = False
    reordered: bool = False
    split: bool = False
    idle_case: bool = False
    column_of_size: bool = False
    keyed_file: bool = False


def drawn(seed):
    """The content of a study: forces in kN and times in years."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(4, 8))
    cases = pd.DataFrame(
        {
            "id": np.arange(count),
            "Dn": rng.uniform(50, 200, count).round(1),
            "Ln": rng.uniform(30, 500, count).round(1),
            "wait": rng.choice([5.0, 10.0, 50.0], count),
            "kind": np.resize(["steel", "reinforced concrete"], count),
            "weight": rng.integers(1, 5, count) / 8,
        }
    )
    return {
        "cases": cases,
        "resistance": {kind: (rng.uniform(1.05, 1.3), rng.uniform(0.08, 0.18)) for kind in cases["kind"].unique()},
        "live": {
            "distribution": str(rng.choice(["gumbel", "lognormal", "gamma", "frechet"])),
            "bias": rng.uniform(0.6, 0.9),
            "cov": rng.uniform(0.15, 0.3),
        },
        "correlation": float(rng.choice([0, 0.3])),
        "target": rng.uniform(2.6, 3.4),
        "objective": str(rng.choice(["least_squares", "log_pf", "lind"])),
    }


def write(workspace, content, style, rng):
    name = dict(zip(NAMES, OTHER_NAMES if style.renamed else NAMES, strict=True))
    cases = content["cases"].copy()
    if style.split:
        cases = pd.concat([cases.assign(weight=cases["weight"] * share) for share in (0.25, 0.75)], ignore_index=True)
    if style.idle_case:
        cases.loc[len(cases)] = [-1, 1.0, 9000.0, 1.0, "steel", 0.0]
    if style.reordered:
        cases = cases.iloc[rng.permutation(len(cases)), rng.permutation(cases.shape[1])]
    if style.mirrored:
        cases[["Dn", "Ln"]] *= rng.choice([-1, 1], (len(cases), 1))
    if style.recased:
        cases["kind"] = [
            str(rng.choice([kind.upper(), kind.title(), kind.replace(" ", "  ")])) for kind in cases["kind"]
        ]
    units = {}
    for column, table in (("Dn", FORCES), ("Ln", FORCES), ("wait", TIMES)):
        units[column] = str(rng.choice(list(table)[1:])) if style.units else ""
        cases[column] /= table[units[column]]

    resistance = [
        {
            "when": {name["kind"]: kind},
            "distribution": "lognormal",
            "nominal": name["margin" if style.column_of_size else "Rn"],
            "bias": bias,
            "cov": cov,
        }
        for kind, (bias, cov) in content["resistance"].items()
    ]
    variables = {
        name["R"]: resistance,
        name["D"]: [{"distribution": "normal", "nominal": name["Dn"], "bias": 1.05, "cov": 0.1}],
        name["L"]: [content["live"] | {"nominal": name["Ln"], "period": name["wait"]}],
    }
    if style.reordered:
        variables = {key: entries[::-1] for key, entries in reversed(variables.items())}
    if style.keyed_file:
        # No header: the study names the columns, their units and the weights, and drops a row with `where`.
        dropped = cases.iloc[:1].assign(id=-2, Ln=1e6)
        workspace.write("cases.csv", pd.concat([dropped, cases]).to_csv(index=False, header=False))
        names = [(name | {"weight": "share"}).get(column, column) for column in cases]
        own_units = {name[column]: unit for column, unit in units.items() if unit}
        table = {"file": "cases.csv", "header": "none", "names": names, "units": own_units, "where": "id > -2"}
        stated = {"table": table, "weight": "share"}
    elif style.files:
        headers = {column: f"{name.get(column, column)} [{unit}]" for column, unit in units.items() if unit}
        workspace.write("cases.csv", cases.rename(columns=name | headers).to_csv(index=False))
        rows = [
            {"name": key, **entry.pop("when", {}), **entry} for key, entries in variables.items() for entry in entries
        ]
        workspace.write("statistics.csv", pd.DataFrame(rows).to_csv(index=False))
        stated, variables = {"table": "cases.csv"}, "statistics.csv"
    else:
        for column, unit in units.items():
            cases[column] = [f"{value!r} {unit}" if unit else value for value in cases[column]]
        stated = {"rows": cases.rename(columns=name).to_dict("records")}
    if style.column_of_size:
        stated["columns"] = {name["margin"]: f"2 * {name['Rn']} / 2"}

    workspace.set(
        cases=stated,
        codes={
            "current": {
                "size": name["Rn"],
                "factors": {
                    name["phi"]: {"by": name["kind"], "values": {"steel": 0.9, "reinforced concrete": 0.8}},
                    name["gamma"]: 1.6,
                },
                "checks": "{phi} * {Rn} >= abs(1.2 * {Dn} + {gamma} * {Ln})".format(**name),
            }
        },
        variables=variables,
        correlation=[[name["D"], name["L"], content["correlation"]]],
        limit_state="{R} - ({D} + {L}) * {Dn} / abs({Dn})".format(**name),
        reliability={"method": "form", "reference_period": 50},
    )
    free = {name["phi"]: {"bounds": [0.3, 1.5], "by": name["kind"]}, name["gamma"]: [0.5, 4]}
    return workspace.calibrate(free=free, target=content["target"], objective=content["objective"])


def answers(results):
    """Beta of each case before and after, and the optimum of each factor by its group."""
    rows = results.table("calibrated").query("id >= 0").groupby("id")[["beta_before", "beta"]]
    assert (rows.max() - rows.min()).to_numpy().max() < 1e-6
    factors = results.table("factors")
    return rows.mean().to_numpy(), factors.set_index(factors["group"].str.lower().str[:5])["optimum"].sort_index()


def plain(value):
    """NumPy's numbers as YAML can write them."""
    if isinstance(value, dict):
        return {key: plain(inner) for key, inner in value.items()}
    if isinstance(value, tuple):
        return tuple(map(plain, value))
    return value.item() if isinstance(value, np.generic) else value


WAYS = list(Style.__dataclass_fields__)


@pytest.mark.parametrize("seed", range(len(WAYS) + 2))
def test_two_ways_to_write_one_study(workspace, seed):
    """Each way alone, and then several at once."""
    rng, content = np.random.default_rng(1000 + seed), plain(drawn(seed))
    ways = [WAYS[seed]] if seed < len(WAYS) else [way for way in WAYS if rng.random() < 0.6]
    betas, factors = answers(write(workspace, content, Style(), rng))
    other_betas, other_factors = answers(write(workspace, content, replace(Style(), **dict.fromkeys(ways, True)), rng))
    assert other_betas == pytest.approx(betas, abs=2e-4), ways
    assert other_factors.to_dict() == pytest.approx(factors.to_dict(), abs=1e-3), ways


@pytest.mark.parametrize("seed", range(5))
def test_a_proposal_typed_in_as_a_code_gives_the_verified_betas(workspace, seed):
    """With limit states and statistics that go by the size, several checks, and in some a catalogue."""
    rng = np.random.default_rng(seed)
    code = {
        "size": "Z",
        "factors": {"phi": 0.9, "gamma": 1.4},
        "checks": {"dead": "phi * Rn >= 1.4 * (Dn + own)", "live": "phi * Rn >= 1.2 * (Dn + own) + gamma * Ln"},
        "columns": {"own": "0.02 * Rn", "large": f"Rn > {rng.uniform(3, 6)}"},
    }
    if seed % 2:
        code["catalogue"] = np.geomspace(0.5, 12, 25).round(3).tolist()
    resistance = {"distribution": "lognormal", "nominal": "Rn", "cov": 0.12}
    edge = rng.uniform(2.5, 7)
    workspace.set(
        cases={
            "grid": {"kind": ["a", "b"], "Ln": rng.uniform(0.1, 4, 6).round(2).tolist()},
            "columns": {"Dn": 1, "Rn": "2 * Z"},
        },
        codes={"current": code},
        variables={
            "R": [resistance | {"when": {"large": 0}, "bias": 1.15}, resistance | {"when": {"large": 1}, "bias": 1.05}],
            "D": {"distribution": "normal", "nominal": "Dn + own", "bias": 1.05, "cov": 0.1},
            "L": {"distribution": "gumbel", "nominal": "Ln", "bias": 1.0, "cov": 0.25},
        },
        limit_state={
            "yielding": {"expression": "R - D - L", "where": f"Rn >= {edge}"},
            "buckling": {"expression": "0.9 * R - D - L", "where": f'Rn < {edge} and kind == "a"'},
            "shear": {"expression": "1.1 * R - D - L", "where": 'kind == "b" or governing_check == "dead"'},
        },
    )
    results = workspace.calibrate(free={"phi": {"bounds": [0.5, 1.1], "by": "kind"}, "gamma": [1.2, 2.6]}, step=0.1)
    verified, proposal = results.table("calibrated"), results.table("factors").set_index("group")["rounded"]
    code["factors"] = {"phi": {"by": "kind", "values": proposal[["a", "b"]].to_dict()}, "gamma": float(proposal["all"])}
    typed = workspace.set(codes={"current": code}, calibrations=None).run("reliability").table("reliability")
    verified, typed = (table.set_index(["case", "limit_state"]).sort_index() for table in (verified, typed))
    assert list(verified.index) == list(typed.index)
    assert list(verified["beta"]) == pytest.approx(list(typed["beta"]), abs=1e-6)
    assert list(verified["size_after"]) == pytest.approx(list(typed["Z"]))
