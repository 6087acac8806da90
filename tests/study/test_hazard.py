"""Each layout holds the same invented curve: a rate of 1e-4 / a² a year."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtri

from phigamma.errors import InputError
from phigamma.records.hazard import Curve, hazard_tables, measure_name, usable_points
from phigamma.results.digests import stage_digests
from phigamma.schema.hazard import Hazard
from phigamma.schema.loading import load_study

LEVELS, RATES = [0.05, 0.2, 0.5, 2.0], [0.04, 0.0025, 0.0004, 0.000025]
OTHER = [2 * rate for rate in RATES]
POES = ",".join(f"{-math.expm1(-50 * rate):.9E}" for rate in RATES)
ABOUT = "\"generated_by='OpenQuake engine 3.20', kind='mean', investigation_time=50.0, imt='PGA'\""
OPENQUAKE = f"#,,,,,,,{ABOUT}\nlon,lat,depth,poe-0.0500000,poe-0.2000000,poe-0.5000000,poe-2.0000000,poe-3.0000000\n"
OPENQUAKE += f"127.00000,37.50000,0.00000,{POES},0.0\n129.00000,35.10000,0.00000,0.5,0.1,0.01,0.001,0.0\n"
USGS = "name,lon,lat,0.05,0.2,0.5,2.0,7.38\nAlder CA,-118.25,34.05,8e-2,5e-3,8e-4,5e-5,0.0\n"
USGS += "Birch WA,-122.3,47.6,4.0e-02,2.5e-03,4.0e-04,2.5e-05,0.0\n"
GERMAN = USGS.replace(",", ";").replace(".", ",").replace("Birch WA", "Köln")
PERIODS = "site,return_period [yr],PGA [g],SA(1.0) [g]\nA,25,0.05,\nA,400,0.2,0.1\nA,2500,0.5,0.3\nA,40000,2,0.9\n"


def service(xs, ys, parts):
    def entry(measure, rates):
        about = {"imt": {"value": measure}, "latitude": 34, "longitude": -118, xs: LEVELS}
        return {"metadata": about, "data": [{**part, ys: own or rates} for part, own in parts]}

    return json.dumps({"status": "success", "response": [entry("SA0P2", OTHER), entry("PGA", RATES)]})


STATIC = service("xvals", "yvals", [({}, None)])
DYNAMIC = service("xvalues", "yvalues", [({"component": "Fault"}, [1e-9] * 4), ({"component": "Total"}, None)])
LOGARITHMS = json.dumps({"Peak Ground Acceleration": {"xs": np.log(LEVELS).tolist(), "ys": RATES}})
TOTAL = {"imt": {"value": "PGA"}, "data": [{"component": "Total", "values": {"xs": LEVELS, "ys": RATES}}]}
NEWER = json.dumps({"response": {"hazardCurves": [TOTAL]}})


def read(folder, name, text, saved_as="utf-8", **keys):
    (folder / name).write_text(text, encoding=saved_as)
    return hazard_tables(folder, Hazard(file=name, **keys))


@pytest.mark.parametrize(
    ("name", "text", "keys"),
    [
        ("oq.csv", OPENQUAKE, {"site": (127.02, 37.5)}),
        ("oq.csv", OPENQUAKE.replace(",", "\t"), {"site": (127, 37.5), "saved_as": "utf-16"}),
        ("usgs.csv", USGS, {"site": "birch wa"}),
        ("usgs.csv", USGS, {"site": (-122.3, 47.6)}),
        ("usgs.csv", GERMAN, {"site": "Köln", "saved_as": "cp1252"}),
        ("table.csv", PERIODS, {}),
        ("table.csv", "pga,rate\n2,2.5e-5\n0.5,4e-4\n0.2,2.5e-3\n0.05,0.04\n", {}),
        ("static.json", STATIC, {"site": (-118, 34), "saved_as": "utf-8-sig"}),
        ("dynamic.json", DYNAMIC, {}),
        ("logarithms.json", LOGARITHMS, {}),
        ("newer.json", NEWER, {}),
    ],
    ids=lambda value: value[:14] if isinstance(value, str) else "",
)
def test_every_layout_gives_the_same_curve(tmp_path, name, text, keys):
    [(when, table)] = read(tmp_path, name, text, **keys)
    assert when == {}
    np.testing.assert_allclose([table["values"], table["rates"]], [LEVELS, RATES], rtol=1e-7)


def test_other_measures_and_a_curve_for_each_site(tmp_path):
    assert read(tmp_path, "a.json", STATIC, measure="Sa(0.20)")[0][1]["rates"] == OTHER
    assert read(tmp_path, "a.csv", PERIODS, measure="SA1P0")[0][1]["values"] == pytest.approx([0.1, 0.3, 0.9])
    assert measure_name("1.00 Second Spectral Acceleration") == "SA(1)"
    found = read(tmp_path, "b.csv", USGS, by="city")
    assert [when for when, _ in found] == [{"city": "Alder CA"}, {"city": "Birch WA"}]
    assert found[0][1]["rates"] == pytest.approx(OTHER)


@pytest.mark.parametrize(
    ("name", "text", "keys", "said"),
    [
        ("a.csv", USGS, {}, "2 curves that fit: Alder CA, Birch WA"),
        ("a.csv", USGS, {"site": "Brich WA"}, "Did you mean 'Birch WA'"),
        ("a.csv", USGS, {"site": (47.6, -122.3)}, "Longitude comes first"),
        ("a.csv", USGS.replace("5e-3", "0.9"), {"by": "site"}, "line 2: The curve does not fall"),
        ("a.csv", USGS.replace("5e-3", "-1"), {"by": "site"}, "line 2, column '0.2'"),
        ("a.csv", OPENQUAKE.split("\n", 1)[1], {}, "investigation_time"),
        ("a.csv", OPENQUAKE.replace("'PGA'", "'SA(0.3)'"), {}, r"no curve of PGA.*SA\(0.3\)"),
        ("a.csv", OPENQUAKE.replace("0.5,0.1", "50,0.1"), {}, "cannot exceed 1"),
        ("a.csv", OPENQUAKE.replace("0.1,0.01,0.001", "0,0,0"), {"site": (129, 35.1)}, "fewer than two"),
        ("a.csv", OPENQUAKE, {"by": "site"}, "does not name its sites"),
        ("a.csv", "PGA,rate\n50,0.01\n400,0.001\n", {}, "reaches 400 g"),
        ("a.csv", "PGA [m],rate\n1,0.01\n4,0.001\n", {}, "Give an acceleration"),
        ("a.csv", "x,y\n1,2\n3,4\n", {}, "known layout"),
        ("a.json", STATIC[:-9], {}, "not valid JSON"),
        ("a.json", "[1, 2]", {}, "known layout"),
        ("a.json", LOGARITHMS.replace("0.04", "null"), {}, "negative or missing"),
    ],
    ids=lambda value: value[:14] if isinstance(value, str) else "",
)
def test_faults_are_named(tmp_path, name, text, keys, said):
    with pytest.raises(InputError, match=said):
        read(tmp_path, name, text, **keys)


@given(st.lists(st.sampled_from([math.inf, 1.0, 0.1, 0.01, 1e-4, 0.0]), min_size=3, max_size=12))
def test_only_the_falling_part_is_kept(rates):
    rates = np.sort([*rates, 0.5, 1e-3])[::-1]
    levels = 0.1 * np.arange(1, len(rates) + 1)
    table = usable_points(Curve(levels, rates), "a.csv")
    assert table["rates"] == sorted(set(rates) - {0, math.inf}, reverse=True)
    assert table["values"] == [levels[rates == rate].max() for rate in table["rates"]]


def test_a_study_reads_a_hazard_file_as_a_statistic(workspace):
    # A fixed capacity c fails in 50 years with probability 1 - exp(-50 rate(c)), within the curve and past its end.
    workspace.write("hazard.csv", USGS)
    workspace.set(
        cases={"rows": [{"site": "Birch WA", "c": 0.3}, {"site": "Birch WA", "c": 4.0}]},
        variables={"A": {"distribution": "table", "hazard": {"file": "hazard.csv", "by": "site"}}},
        limit_state="c - A",
        reliability={"method": "form", "reference_period": 50},
        codes=None,
        calibrations=None,
    )
    beta = workspace.run("reliability").table("reliability")["beta"]
    np.testing.assert_allclose(beta, -ndtri(-np.expm1(-50 * 1e-4 / np.array([0.3, 4.0]) ** 2)), atol=1e-4)

    study = load_study(workspace.root, "starter")
    before = stage_digests(workspace.root, study)
    workspace.write("hazard.csv", USGS.replace("4.0e-04", "5.0e-04"))
    after = stage_digests(workspace.root, study)
    assert after["effects"] == before["effects"] and after["reliability"].digest != before["reliability"].digest


def site_row(values):
    return "name,lon,lat,0.05,0.2,0.5,2.0\nBirch,-122.3,47.6," + ",".join(f"{value:.12e}" for value in values) + "\n"


@pytest.mark.parametrize("years", [1, 50])
def test_probabilities_become_rates(tmp_path, years):
    chances = [-math.expm1(-years * rate) for rate in RATES]
    points = "PGA,probability\n" + "".join(f"{level},{p!r}\n" for level, p in zip(LEVELS, chances, strict=True))
    for text in (site_row(chances), points):
        assert read(tmp_path, "a.csv", text, holds="probabilities", years=years)[0][1]["rates"] == pytest.approx(RATES)


@pytest.mark.parametrize(
    ("name", "text", "keys", "said"),
    [
        ("a.csv", site_row([1, 0.999, 0.3, 0.01]), {}, "levels off"),
        ("a.csv", "# Probability of exceedance\n" + site_row(RATES), {}, "speaks of probabilities"),
        ("a.json", STATIC.replace('"latitude"', '"ylabel": "Probability", "latitude"'), {}, "speaks of probabilities"),
        ("a.csv", "PGA,PoE\n0.1,0.5\n0.4,0.02\n", {}, "how many years"),
        ("a.csv", site_row(RATES), {"holds": "probabilities"}, "how many years"),
        ("a.csv", OPENQUAKE, {"holds": "rates"}, "holds probabilities"),
        ("a.csv", OPENQUAKE, {"years": 1}, "for 50 years"),
        ("a.csv", PERIODS, {"years": 50}, "holds rates"),
        ("a.csv", PERIODS.replace("0.05", "#REF!"), {}, "#REF!"),
        ("a.json", STATIC, {"where": "a > 1"}, "is for tables"),
    ],
    ids=lambda value: value[:14] if isinstance(value, str) else "",
)
def test_probabilities_are_not_read_as_rates(tmp_path, name, text, keys, said):
    with pytest.raises(InputError, match=said):
        read(tmp_path, name, text, **keys)


def test_the_settings_beside_a_curve_show_probabilities(tmp_path):
    (tmp_path / "PGA").mkdir()
    (tmp_path / "config.json").write_text('{"hazard": {"valueFormat": "POISSON_PROBABILITY"}}')
    with pytest.raises(InputError, match=r"config\.json"):
        read(tmp_path, "PGA/curves.csv", site_row(RATES))
    assert read(tmp_path, "PGA/curves.csv", site_row(RATES), holds="rates")[0][1]["rates"] == pytest.approx(RATES)
