"""Statistics from the library. Expected figures are those that the sources print."""

import numpy as np
import pytest
from scipy import stats

import phigamma
from phigamma.cli.statistics import listed
from phigamma.errors import InputError
from phigamma.foundation.notices import collecting
from phigamma.foundation.validation import validated
from phigamma.problem.interface import validate
from phigamma.schema.library import library
from phigamma.schema.statistics import Statistic
from phigamma.study.statistics import entry_of


def taken(name, **keys):
    return validated(Statistic, {"from": name, **keys})


def spec(name, **keys):
    return entry_of("X", taken(name, **keys)).spec


def test_every_row_is_a_whole_variable_once_its_choices_are_made():
    for row in library().values():
        keys = {key: next(filter(None, row.figures[key].split(".."))).replace("?", "0.01") for key in row.choices}
        keys = {key: 1 / float(end[2:]) if end.startswith("1/") else end for key, end in keys.items()}
        with collecting() as said:
            stated = spec(row.name, **keys, **({} if "mean" in row.figures else {"mean": 30}))
        validate("X", {"X": stated}, reference_period=50)
        assert said == []
        assert "fractile" not in stated or stated["distribution"] == "lognormal"
        assert " at first hand" in row.citation or " at second hand" in row.citation


@pytest.mark.parametrize(
    ("name", "bias"),
    [("permanent", 1), ("self_weight_timber", 1 / 0.95), ("strength_steel", 1 / 0.83), ("model_masonry", 1.16)],
)
def test_a_nominal_value_takes_the_bias_of_the_source(name, bias):
    stated = taken(f"Eurocode-2021/{name.upper()}", nominal="Xk")
    assert (stated.nominal, stated.mean, stated.bias, stated.status) == ("Xk", None, pytest.approx(bias), "seen")


def test_a_fractile_becomes_a_bias():
    strength = stats.lognorm(np.sqrt(np.log1p(0.2**2)))
    stated = spec("eurocode-2021/strength_timber", nominal="24 MPa")
    assert stated["bias"] == pytest.approx(strength.mean() / strength.ppf(0.05))
    assert (stated["nominal"], "fractile" in stated) == (24e6, False)


@pytest.mark.parametrize(
    ("name", "keys", "expected", "status"),
    [
        ("jcss/model_steel_bolt", {}, {"mean": 1.25, "cov": 0.15}, "seen"),
        ("jcss/model_steel_bolt", {"cov": "15%"}, {"mean": 1.25, "cov": 0.15}, "seen"),
        ("jcss/model_steel_bolt", {"std": 0.1}, {"mean": 1.25, "std": 0.1}, "assumed"),
        ("jcss/model_steel_bolt", {"mean": 1.1}, {"mean": 1.1, "cov": 0.15}, "assumed"),
        ("jcss/model_steel_bolt", {"bias": 1.1}, {"nominal": 1, "bias": 1.1, "cov": 0.15}, "assumed"),
        ("jcss/model_steel_bolt", {"cov": 0.1, "status": "measured"}, {"mean": 1.25, "cov": 0.1}, "measured"),
        ("jcss/density_steel", {"nominal": "78.5 kN/m3"}, {"mean": 77e3, "nominal": 78.5e3, "cov": 0.01}, "seen"),
        (
            "jcss/density_steel",
            {"mean": "70 kN/m3", "nominal": 1},
            {"mean": 70e3, "nominal": 1, "cov": 0.01},
            "assumed",
        ),
        ("jcss/timber_bending", {"mean": 37}, {"mean": 37, "cov": 0.25}, "seen"),
        ("eurocode-2021/permanent", {"mean": 5}, {"mean": 5, "cov": 0.1}, "seen"),
        ("eurocode-2021/permanent", {"mean": 5, "nominal": 4}, {"mean": 5, "nominal": 4, "cov": 0.1}, "assumed"),
        ("eurocode-2021/strength_soil", {"mean": 5}, {"mean": 5, "fractile": 0.05, "cov": 0.15}, "seen"),
        ("eurocode-2021/strength_soil", {"nominal": 5, "bias": 2}, {"nominal": 5, "bias": 2, "cov": 0.15}, "assumed"),
        (
            "eurocode-2021/strength_soil",
            {"characteristic": 5},
            {"characteristic": 5, "fractile": 0.05, "cov": 0.15},
            "seen",
        ),
        ("eurocode-2021/wind_50", {"period": None}, {"mean": 1, "nominal": 1.084, "cov": 0.14}, "assumed"),
    ],
)
def test_further_keys_override(name, keys, expected, status):
    found = spec(name, **keys)
    del found["distribution"]
    assert (found, taken(name, **keys).status) == (pytest.approx(expected), status)


def test_a_range_must_be_chosen_from():
    with pytest.raises(InputError, match=r"`cov` \(0.1 to 0.15\)"):
        taken("jcss/wind_gust")
    with pytest.raises(InputError, match="`duration`"):
        taken("jcss/intermittent_office")
    for keys, status, warnings in [
        ({"cov": "12%"}, "seen", 0),
        ({"std": 0.15}, "seen", 0),
        ({"cov": 0.2}, "assumed", 1),
        ({"std": 0.05}, "assumed", 1),
        ({"cov": "V"}, "computed", 0),
    ]:
        with collecting() as said:
            assert taken("jcss/wind_gust", **keys).status == status
        assert len(said) == warnings


def test_a_bias_alone_gives_no_scale_to_a_strength():
    with pytest.raises(InputError, match="`bias` needs `nominal`"):
        validate("X", {"X": spec("jcss/steel_fy", bias=1.1)})


def test_a_name_without_its_set_is_not_guessed():
    with pytest.raises(InputError, match="jcss/model_steel_bending or eurocode-2021/model_steel_bending"):
        taken("model_steel_bending")


@pytest.mark.parametrize(("name", "cov", "years", "share"), [("wind", 0.14, 1, 1 / 50), ("imposed", 0.26, 10, 1 / 5)])
def test_a_maximum_is_converted_to_the_reference_period(name, cov, years, share):
    scale = cov * np.sqrt(6) / np.pi
    expected = stats.norm.ppf(stats.gumbel_r(1 - np.euler_gamma * scale, scale).cdf(1.5) ** share)
    found = phigamma.analyse("1.5 - Q", {"Q": spec(f"eurocode-2021/{name}_50")}, reference_period=years, method="form")
    assert found["beta"].item() == pytest.approx(expected, abs=1e-4)


def test_a_floor_load_is_a_process_in_its_units(workspace):
    """A load that is renewed at the rate 0.2 stays below x for 50 years with probability F exp(-10 (1 - F))."""
    workspace.write("loads.csv", "name,from,cov\nL,JCSS/sustained_office,1\n")
    workspace.set(cases={"rows": [{"Rn": "4 kN/m2"}]}, codes=None, calibrations=None, report=None)
    workspace.set(variables="loads.csv", limit_state="Rn - L", reliability={"reference_period": 50, "method": "form"})
    results, below = workspace.run("reliability"), 1 - np.exp(-4 / 0.5)
    expected = stats.norm.ppf(below * np.exp(-10 * (1 - below)))
    assert results.table("reliability")["beta"].item() == pytest.approx(expected, abs=1e-3)
    assert "live load; seen at first hand" in results.statistics["source"].item()


def test_a_choice_outside_the_range_reaches_the_user(workspace):
    workspace.set(cases={"rows": [{"Rn": 2}]}, codes=None, calibrations=None, report=None, limit_state="Rn - W")
    results = workspace.set(variables={"W": {"from": "jcss/wind_gust", "cov": 0.3}}).run("reliability")
    assert any("outside the source's range (0.1 to 0.15)" in notice.message for notice in results.notices())


def test_the_listing_takes_all_the_words():
    assert [entry.partition(":")[0] for entry in listed(["SUSTAINED", "hotel"])] == ["jcss/sustained_hotel_room"]
    assert "No statistic" in next(listed(["unobtainium"]))
