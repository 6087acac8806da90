import math

import numpy as np
import pandas as pd
import pytest

from phigamma.errors import InputError
from phigamma.foundation.notices import collecting
from phigamma.structures import abutment
from phigamma.structures.contract import Context, DesignCode

BRIDGE = {
    **{"span": 30.0, "wall_height": 4.0, "deck_level": 3.5, "strip_width": 2.5, "pile_spacing": 1.25},
    **{"pile_length": 15.0, "deck_area": 0.15, "deck_inertia": 0.03, "pile_inertia": 2e-4, "soil_weight": 18e3},
    **{"friction_angle": math.radians(30), "subgrade_gradient": 15e6, "passive_movement": 0.01},
    **{"dead_force": 300e3, "dead_moment": 500e3, "eccentricity": 0.2, "seismic_weight": 400e3, "natural_period": 0.8},
    **{"site_class": "b", "pga_g": 0.2, "ss_g": 0.5, "s1_g": 0.2, "setting_temperature": 15.0, "design_minimum": -25.0},
}
UNIT_THRUST = 18e3 * 4**2 / 2 * 2.5


def designed(options=None, **changes):
    rows = [{**BRIDGE, "effect": effect, **changes} for effect in ("Shear", "bending")]
    return abutment.design(pd.DataFrame(rows).dropna(axis=1), DesignCode("lrfd", options=options or {}), Context())


def test_loads_of_a_bridge_by_hand():
    # K_AE is 0.4733 at kh = 0.2, and the period is past the plateau, so Sa = 0.2 / 0.8.
    shear, bending = designed()[["DCn", "EHn", "AEn", "EQn"]].to_numpy()
    np.testing.assert_allclose(shear, [0, UNIT_THRUST / 3, UNIT_THRUST * (0.4733 - 1 / 3), 100e3], rtol=5e-4)
    np.testing.assert_allclose(bending, [560e3, *(shear[1:] * [4 / 3, 0.6 * 4, 3.5])])


def test_a_stated_increment_implies_its_acceleration():
    # K_AE is 0.5693 at kh = 0.3.
    found = designed(seismic_increment=UNIT_THRUST * (0.5693 - 1 / 3), inertia_force=1e3).iloc[0]
    assert (found["kh"], found["code_kh"], found["EQn"]) == pytest.approx((0.3, 0.2, 1e3), abs=2e-4)


def test_no_solution_is_said_and_capped():
    # At its limit K_AE is 1 / cos² of the friction angle.
    with collecting() as given:
        found = designed(pga_g=0.7, ss_g=1.6).iloc[0]
    assert (found["wedge"], [notice.kind for notice in given]) == ("no solution", ["mononobe_okabe"])
    assert found["AEn"] == pytest.approx(UNIT_THRUST * (4 / 3 - 1 / 3))
    assert designed(pga_g=0.7, ss_g=1.6, kh_share=0.5).iloc[0]["wedge"] == "solved"


@pytest.mark.parametrize(("stated", "share"), [(0.333, 1 / 3), (0.5, 0.5)])
def test_the_height_of_the_thrust_moves_the_design_and_not_the_load(stated, share):
    usual, moved = designed(), designed({"thrust_height": stated})
    total = moved["EHn"] + moved["AEn"]
    np.testing.assert_allclose(total, UNIT_THRUST * 0.4733 * np.array([1, share * 4]), rtol=5e-4)
    assert list(moved["unit_increment"]) == list(usual["unit_increment"])


def test_temperature():
    # A deck that cannot bend or stretch moves two fixed-head piles by alpha L / 2 a degree, whatever the backfill.
    stiff = designed(deck_area=1e4, deck_inertia=1e4).iloc[0]
    expected = 2 * 4e7 / (0.93 * (4e7 / 15e6) ** 0.6) * 11.7e-6 * 15
    assert (stiff["per_cooling"], stiff["per_warming"]) == pytest.approx((expected, expected), rel=0.01)
    real = designed().iloc[0]
    assert 0 < real["per_warming"] < real["per_cooling"] < expected
    np.testing.assert_allclose(designed(force_per_degree=2e3)["TUn"], [2e3 * 40, 2e3 * 40 * 3.5])


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"friction_angle": 30}, "30 deg"),
        ({"site_class": "F"}, "Choose from: A, B, C, D, E"),
        ({"effect": "sheer"}, "Did you mean 'shear'"),
        ({"span": None}, "'span' is missing"),
        ({"span": -3}, "not positive"),
        ({"span": "long"}, "not a number"),
        ({"pga_g": 40}, "per cent"),
        ({"pile_length": 3}, "long piles"),
        ({"seismic_increment": 2 * UNIT_THRUST}, "limit"),
        ({"options": {"thrust_height": 40}}, "share of the wall's height"),
        ({"options": {"thrust_hieght": 0.4}}, "Did you mean 'thrust_height'"),
        ({"design_minimum": 30}, "above the setting"),
    ],
)
def test_faults_are_named(changes, said):
    with pytest.raises(InputError, match=said):
        designed(**changes)
