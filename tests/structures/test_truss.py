"""A Warren truss from tables alone: span 18 m in three panels, 4 m high, with 5 m diagonals."""

import io

import numpy as np
import pandas as pd
import pytest

from phigamma.errors import InputError
from phigamma.foundation.notices import collecting
from phigamma.structures import truss
from phigamma.structures.contract import Context, DesignCode

BARS = {"AB": "chord", "BC": "chord", "CD": "chord", "EF": "chord", "FG": "chord"}
BARS |= dict.fromkeys(["AE", "EB", "BF", "FC", "CG", "GD"], "web")
TABLES = {
    "joints": "joint,x,y\nA,0,0\nB,6,0\nC,12,0\nD,18,0\nE,3,4\nF,9,4\nG,15,4\n",
    "members": "member,start,end,section\n" + "".join(f"{m},{m[0]},{m[1]},{s}\n" for m, s in BARS.items()),
    "supports": "joint,support\nA,pin\nD,roller\n",
    "sections": "section,area,radius,fy,fu\n"
    "chord,0.01,0.08,250e6,410e6\nweb,0.005,0.06,250e6,410e6\ncable,0.001,0.01,1300e6,1600e6\n",
    "loads": "joint,down\nB,400e3\nC,400e3\n",
    "tendons": "layout,path,bends,section\ntie,A D,sliding,cable\n",
    "deck": "item,width,thickness,unit_weight,line_load\nslab,8,0.2,25e3,\nrailings,,,,2e3\n",
}
FORCES = {"AB": 300, "BC": 600, "CD": 300, "EF": -600, "FG": -600, "AE": -500, "EB": 500, "BF": 0}  # kN, by statics
FACTORS = {"gamma_m0": 1.1, "gamma_m1": 1.25, "gamma_D": 1.35, "gamma_D_relieving": 1, "gamma_L": 1.5, "gamma_P": 1}
ROADWAY = {"truss_spacing": 8, "carriageway": 6.8}
STUDY = """
structure:
  module: truss
  tables: {%s}
cases:
  rows: [{layout: none}, {layout: tie, prestress: 200 kN}]
variables:
  Fy: {distribution: normal, nominal: fy, bias: 1, cov: 0.1}
  Q: {distribution: normal, mean: 1, cov: 0.2}
limit_state:
  yield: {expression: Fy * area - Q * abs(force), where: force != 0}
reliability: {method: form}
"""


def designed(rules="", edit=("", "", ""), roadway=None, **bridge):
    name, old, new = edit
    texts = TABLES | ({name: TABLES.get(name, "").replace(old, new)} if name else {})
    tables = {key: pd.read_csv(io.StringIO(text)) for key, text in texts.items()}
    context = Context(truss.Options(roadway=roadway), tables)
    cases = truss.cases(pd.DataFrame([bridge or {"layout": "none"}]), context)
    factors = {factor: np.full(len(cases), value) for factor, value in FACTORS.items()}
    return truss.design(cases, DesignCode("code", rules, factors, {"minimum_area": 1e-4}), context).set_index("member")


def test_a_warren_truss_runs_from_tables_alone(workspace):
    for name, text in TABLES.items():
        workspace.write(f"resources/warren/{name}.csv", text)
    workspace.write("config/studies/warren.yaml", STUDY % ", ".join(f"{n}: resources/warren/{n}.csv" for n in TABLES))
    results = workspace.run("reliability", "warren")
    designs = results.table("designs").query("layout == 'none'").set_index("member")
    assert (designs["force"][list(FORCES)] / 1e3).to_dict() == pytest.approx(FORCES)
    assert designs["sense"]["BF"] == "unloaded"
    beta = results.table("reliability").query("layout == 'none'").set_index("member")["beta"]
    assert beta["EB"] == pytest.approx((1250 - 500) / np.hypot(125, 100))
    assert "BF" not in beta

    # By virtual work, with unit loads at B and C together.
    work = (2 * 300**2 + 3 * 600**2) * 6 / 0.01 + 4 * 500**2 * 5 / 0.005
    moved = results.context.prepared["displacements"].query("layout == 'none' and load == 'given loads'")
    assert moved.set_index("joint")["dy"]["B"] == pytest.approx(-work * 1e6 / 200e9 / 800e3)
    lines = results.context.prepared["influence_lines"].query("layout == 'none' and member == 'EF'")
    assert list(lines["ordinate"]) == pytest.approx([0, -1, -0.5, 0])


def test_a_tendon_takes_its_share_on_top_of_its_prestress():
    share = (300e3 + 600e3 + 300e3) * 6 / 0.01 / (18 / 0.01 + 18 / 0.001)
    force = designed(layout="tie", prestress=200e3)["force"]
    assert (force["tendon 1"], force["BC"]) == pytest.approx((200e3 + share, 400e3 - share))
    stated = ("final_forces", "", "layout,path,force\ntie,A D,450e3\n")
    final = designed(edit=stated, layout="tie", stressing="final")
    assert (final["force"]["AB"], final["sense"]["AB"]) == (pytest.approx(-150e3), "compression")
    assert final["Pn"]["tendon 1"] == pytest.approx(450e3 - share)


def test_dead_load_and_class_a():
    chord = designed(edit=("sections", "fu\n", "fu,unit_weight\n"), roadway=ROADWAY).loc["EF"]
    # EF takes the moment at B over the height.
    steel = 78.5e3 * np.array([0.06 + 0.025, 0.06 + 0.025, 0.03 + 0.025, 0.06 + 0.025, 0.03 + 0.025])  # B C E F G
    assert chord["Dn"] == pytest.approx(-(21e3 * 6 * (4 + 2) + steel @ [4, 2, 2, 3, 1]) / 4)
    # The first heavy axle stands at B, and the rest of the train trails towards D or leads towards A.
    tonnes, places = np.array([2.7, 2.7, 11.4, 11.4, 6.8, 6.8, 6.8]), np.array([1.7, 2.8, 6, 7.2, 11.5, 14.5, 17.5])
    moment = 9806.65 * tonnes @ np.minimum(places * 12, 6 * (18 - places)) / 18
    assert chord["L_min"] == pytest.approx(-moment * (1 + 0.7 / 8) * (1 + 9 / 31.5) / 4)
    assert chord["L_max"] == 0


def test_checks_of_given_sections():
    checked = designed("is800_check")
    assert checked["utilisation"]["EB"] == pytest.approx(1.5 * 500e3 / (0.005 * 250e6 / 1.1))
    assert list(checked["check"][["EB", "AE", "BF"]]) == ["yield", "buckling", "none"]
    # KL/r = 75, between 152 and 136 MPa of Table 9(c).
    assert 1.5 * 600e3 / 0.01 / checked["utilisation"]["EF"] == pytest.approx(144e6, rel=0.01)
    holed = designed(
        "is800_check", ("sections", "fu\nchord,0.01,0.08,250e6,410e6", "fu,net_share\nchord,0.01,0.08,250e6,410e6,0.6")
    )
    assert holed["check"]["BC"] == "rupture"
    assert holed["required_area"]["BC"] == pytest.approx(1.5 * 600e3 * 1.25 / (0.9 * 0.6 * 410e6))


def test_sizing_counts_the_weight_of_the_new_sizes_and_limits_slenderness():
    sized = designed("is800_size", ("sections", "0.005,0.06", "0.005,0.01"), ROADWAY)
    assert sized["utilisation"].to_numpy() == pytest.approx(1, rel=1e-6)
    assert (sized["slenderness"]["AE"], sized["slenderness"]["EB"]) == pytest.approx((180, 400))
    weight = 78.5e3 * sized["area"] * sized["length"]
    reaction = 21e3 * 6 + (weight.sum() - weight["AB"] - weight["AE"]) / 2
    assert sized["Dn"]["AE"] == pytest.approx(-reaction * 5 / 4)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"edit": ("members", "BF,B,F,web\n", "")}, "members: The truss is a mechanism: joint [A-G] can"),
        ({"edit": ("members", "BF,B,F", "BF,B,H")}, "members: There is no joint 'H'"),
        ({"edit": ("members", "BF,B,F,web", "BF,B,F,webb")}, "Did you mean 'web'"),
        ({"edit": ("members", "BF,", "AB,")}, "'AB' appears twice"),
        ({"edit": ("joints", "G,15,4", "G,15,")}, "'G' has no valid y"),
        ({"edit": ("joints", "x,y", "x,z")}, "column 'y' is missing"),
        ({"edit": ("supports", "A,pin", "A,fixed")}, "no kind of support 'fixed'"),
        ({"edit": ("supports", "A,pin", "A,roller")}, "a pin and a roller"),
        ({"edit": ("sections", "250e6", "250")}, "Put units in the headers"),
        ({"edit": ("loads", "down", "load")}, "has no loads"),
        ({"edit": ("tendons", "A D", "A"), "layout": "tie"}, "goes nowhere"),
        ({"edit": ("tendons", "A D", "E G"), "layout": "tie"}, "goes slack"),
        ({"edit": ("deck", ",2e3", ","), "roadway": ROADWAY}, "'railings' has no weight"),
        ({"layout": "tie", "stressing": "final"}, "needs one final force"),
        ({"layout": "ties"}, "Did you mean 'tie'"),
        ({"layout": "tie", "prestress": -1.0}, "can only pull"),
        ({"loading": "irc"}, "needs a roadway"),
        ({"roadway": ROADWAY | {"carriageway": 24}}, "roadway.carriageway: .* beyond Table 6"),
        ({"fy": 350e6}, "belongs to a member"),
        ({"rules": "is800"}, "no rules 'is800'"),
    ],
)
def test_bad_input_is_named(changes, words):
    with pytest.raises(InputError, match=words):
        designed(**changes)


def test_class_70r_governs_a_short_span():
    chord = designed(roadway=ROADWAY | {"class_70r": True}).loc["EF"]
    # Each axle stands at B in turn, going either way. The vehicle's centre is 3.4 - 1.2 - 1.395 m from the middle.
    tonnes, behind = np.array([8, 12, 12, 17, 17, 17, 17]), np.array([0, 3.96, 5.48, 7.61, 8.98, 12.03, 13.4])
    places = 6 + np.vstack([behind - behind[:, None], behind[:, None] - behind])
    moment = 9806.65 * (np.interp(places, [0, 6, 18], [0, 4, 0]) @ tonnes).max()
    assert chord["L_min"] == pytest.approx(-moment * 1.25 * (0.5 + 0.805 / 8) / 4, rel=0.003)
    assert chord["L_min"] < chord["class_a_min"]


def test_hl93_stands_in_the_lanes_of_class_a():
    chord = designed(roadway=ROADWAY).loc["EF"]
    # A heavy axle at B and the others 14 ft apart towards D, with 0.64 kip/ft on the whole span.
    truck = 4448.22 * np.array([32, 32, 8]) @ (6 * (12 - 4.2672 * np.arange(3)) / 18)
    assert chord["hl93_min"] == pytest.approx(-(truck + 9340.1 * 6 * 12 / 2) * (1 + 0.7 / 8) / 4, rel=0.003)


@pytest.mark.parametrize(("stated", "warned"), [({}, 1), ({"class_70r": False}, 0), ({"carriageway": 4.25}, 0)])
def test_class_70r_is_not_left_out_without_a_word(stated, warned):
    with collecting() as given:
        designed(roadway=ROADWAY | stated)
    assert [notice.kind for notice in given if notice.is_warning] == ["class_70r"] * warned
