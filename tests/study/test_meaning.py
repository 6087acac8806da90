"""What a study says is what gets solved, or it is refused. Normal margins give each beta in closed form."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from phigamma.cli.check import check_study
from phigamma.foundation.notices import collecting


def normal(mean, std, **more):
    return {"distribution": "normal", "mean": mean, "std": std, **more}


@pytest.fixture
def study(workspace):
    """One case, whose beta is (10 - 5) / sqrt(3² + 4²) = 1."""
    return workspace.set(
        cases={"rows": [{"x": 1}]},
        codes=None,
        calibrations=None,
        variables={"R": normal(10, 3), "S": normal(5, 4)},
        limit_state="R - S",
    )


def betas(workspace, table="reliability"):
    return list(workspace.run(table).table(table)["beta"])


def told(workspace):
    """The notices of `phigamma check`."""
    with collecting() as notices:
        check_study(workspace.root, "starter")
    return notices


def warned(workspace):
    return " ".join(notice.message for notice in told(workspace) if notice.is_warning)


class TestNames:
    @pytest.mark.parametrize(
        ("keys", "said"),
        [
            ({"define": {"S": "2 * x"}}, "'S' is both a definition and a variable"),
            ({"define": {"x": "2"}}, "'x' is both a definition and a column"),
            (
                {"define": {"n": "2"}, "codes": {"c": {"size": "z", "factors": {"n": 3}, "checks": "z >= n"}}},
                "a factor",
            ),
            ({"codes": {"c": {"size": "z", "factors": {"z": 3}, "checks": "z >= 1"}}}, "and the size"),
            ({"codes": {"c": {"factors": {"n": 3}, "columns": {"n": 2}}}}, "a factor and a column of the code"),
            ({"cases": {"rows": [{"pi": 25}], "columns": {"x": "2 * pi"}}}, "both the constant and a column"),
            ({"cases": {"rows": [{"case": 7}], "where": "case > 0"}}, "both the number of each case and a column"),
        ],
    )
    def test_a_clash_is_refused(self, study, keys, said):
        assert said in study.set(**keys).problems()

    def test_a_definition_clashes_with_names_in_files(self, study):
        study.write("cases.csv", "x,load\n1,2\n")
        assert "and a column" in study.set(cases={"table": "cases.csv"}, define={"load": "3"}).problems()

    def test_a_column_cannot_hide_the_limit_state_from_a_calibration(self, workspace):
        workspace.set(cases={"grid": {"Dn": 1, "Ln": 1, "limit_state": ["flexure", "shear"]}})
        fit = {"code": "current", "target": 3, "free": {"phi": {"bounds": [0.6, 1], "by": "limit_state"}}}
        assert "it is also a column" in workspace.set(calibrations={"p": fit}).problems()

    def test_a_definition_serves_every_expression(self, study):
        study.set(
            define={"double": "2 * x", "e1": "double + 1"},
            cases={"grid": {"x": [1, 2, 9]}, "columns": {"y": "1e1 * e1"}, "where": "double < 5"},
            variables={"R": normal("y + double", 3), "S": normal(0, 4)},
        )
        assert betas(study) == pytest.approx([32 / 5, 54 / 5])

    @pytest.mark.parametrize("given", [{"Z": 50}, {}])
    def test_a_column_of_the_cases_follows_the_size(self, study, given):
        study.set(
            cases={"rows": [{"fy": 2, **given}], "columns": {"half": "fy * Z / 2", "Rn": "2 * half"}},
            codes={"new": {"size": "Z", "checks": "Rn >= 20"}},
            variables={"R": normal("Rn", 3), "S": normal(5, 4)},
        )
        assert betas(study) == pytest.approx([3])

    def test_a_factor_cannot_go_by_what_it_decides(self, study):
        factor = {"by": "big", "values": {"0": 2, "1": 3}}
        code = {"size": "z", "factors": {"n": factor}, "checks": "z >= n * x"}
        study.set(cases={"rows": [{"x": 1, "z": 9}], "columns": {"big": "z > 5"}}, codes={"c": code})
        assert "changes with the size" in study.problems()


class TestDimensions:
    @pytest.mark.parametrize(
        "keys",
        [
            {"std": 4},
            {"truncate_above": 90},
            {"companion": 2},
            {"interval": 1, "season_amplitude": 3},
            {"std": None, "cov": "0.1 kN"},
            {"std": None, "cov": "force"},
            {"maximum_of": "force"},
            {"interval": "force"},
            {"rate": "2 days"},
            {"rate": "span"},
            {"interval": 1, "season_amplitude": "1 kN", "season_phase": "2 m"},
        ],
    )
    def test_a_key_of_another_dimension_is_refused(self, study, keys):
        load = {key: value for key, value in (normal("5 kN", "4 kN") | keys).items() if value is not None}
        study.set(
            cases={"rows": [{"force": "2 N", "span": "1 m"}]}, variables={"R": normal("10 kN", "3 kN"), "S": load}
        )
        assert f"variables.S.{list(keys)[-1]}" in study.set(reliability={"reference_period": 1}).problems()

    def test_a_named_companion_has_its_loads_dimension(self, study):
        variables = {"R": normal("10 kN", "3 kN"), "S": normal("5 kN", "4 kN", companion="A"), "A": normal(2, 1)}
        assert "in its companion 'A'" in study.set(variables=variables).problems()

    @pytest.mark.parametrize(
        ("period", "column"),
        [("6 months", 1), ("t", "182.625 days"), ("t / 2", "8766 h"), ("t", "0.5 yr"), ("t", 0.5), (0.5, 1)],
    )
    def test_a_time_is_in_years_wherever_it_comes_from(self, study, period, column):
        """The largest in ten years is that of twenty halves."""
        variables = {"R": {"distribution": "constant", "value": 15}, "S": normal(5, 4, period=period)}
        study.set(cases={"rows": [{"t": column}]}, variables=variables)
        study.set(reliability={"method": "form", "reference_period": 10})
        assert betas(study) == pytest.approx([special.ndtri(special.ndtr(2.5) ** 20)], abs=1e-5)

    @pytest.mark.parametrize("rate", [365.25, "1 /day", "7 per week", "1 / t", "file"])
    def test_a_rate_is_per_year_wherever_it_comes_from(self, study, rate):
        variables = {"R": {"distribution": "constant", "value": 25}, "S": normal(5, 4, rate=rate, duration="1 s")}
        study.write(
            "s.csv", "name,distribution,mean,std,rate [1/day],duration [s]\nR,constant,25,,,\nS,normal,5,4,1,1\n"
        )
        study.set(cases={"rows": [{"t": "24 h"}]}, variables="s.csv" if rate == "file" else variables)
        study.set(reliability={"method": "form", "reference_period": 2})
        assert betas(study) == pytest.approx([special.ndtri(np.exp(-730.5 * special.ndtr(-5)))], abs=1e-4)

    def test_the_points_of_a_table_keep_their_units(self, study):
        def hazard(values, periods):
            return {"distribution": "table", "table": {"values": values, "return_periods": periods}}

        study.set(reliability={"method": "form", "reference_period": 1})
        capacity = {"distribution": "constant", "value": "9.80665 m/s2"}
        study.set(variables={"R": capacity, "S": hazard(["0.5 g", "1 g"], ["36525 days", "1000 yr"])})
        assert betas(study) == pytest.approx([special.ndtri(np.exp(-1e-3))], abs=1e-4)
        assert (
            "`values` has no unit"
            in study.set(variables={"R": capacity, "S": hazard(["0.5 g", 1], [9, 99])}).problems()
        )

    @pytest.mark.parametrize(
        "keys",
        [
            {"variables": {"R": normal("32 deg", 3), "S": normal("20 deg", "1 deg")}},
            {"cases": {"rows": [{"f": "32 deg"}], "where": "f < 30"}},
            {"cases": {"rows": [{"f": "32 deg"}], "columns": {"half": "f / 2", "k": "tan(45 - half)"}}},
            {"cases": {"rows": [{"f": "32 deg", "slope": 5}], "columns": {"k": "tan(f - slope)"}}},
        ],
    )
    def test_a_bare_number_is_no_angle(self, study, keys):
        said = study.set(**keys).problems()
        assert "meets a number without a unit" in said or "`std` has no unit" in said

    def test_radians_are_written_with_pi(self, study):
        columns = {"quarter": "pi / 4", "k": "tan(quarter + f / 2)^2", "n": "1 + f * 180 / pi"}
        study.set(cases={"rows": [{"f": "30 deg"}], "columns": columns})
        assert list(study.run("design").table("designs").loc[0, ["k", "n"]]) == pytest.approx([3, 31])

    @pytest.mark.parametrize("check", ["sqrt(fc) * b * d >= V", "fc * d >= 5"])
    def test_a_size_of_an_impossible_dimension_is_refused(self, study, check):
        study.set(cases={"rows": [{"fc": "30 MPa", "b": "0.3 m", "V": "9 kN"}]})
        assert "which no size has" in study.set(codes={"c": {"size": "d", "checks": check}}).problems()

    def test_a_size_that_is_given_bare_is_not_taken_as_si(self, study):
        codes = {"old": {"size": "Z"}, "new": {"size": "Z", "checks": "fy * Z >= M"}}
        study.set(cases={"rows": [{"Z": 500, "fy": "355 MPa", "M": "100 kN*m"}]}, codes=codes)
        assert "'Z' is in m3 under this code" in study.problems()


class TestSignsAndLabels:
    @pytest.mark.parametrize("family", ["gumbel", "lognormal", "gamma", "weibull"])
    @pytest.mark.parametrize("more", [{}, {"maximum_of": 5}, {"period": 2}, {"period": 2, "interval": 0.5}])
    def test_a_negative_nominal_mirrors_the_distribution(self, study, family, more):
        load = {"distribution": family, "nominal": "x", "bias": 1.1, "cov": 0.3, **more}
        study.set(cases={"grid": {"x": [2, -2]}}, limit_state="R - S * x / 2")
        study.set(variables={"R": normal(6, 0.5), "S": load}, reliability={"method": "form", "reference_period": 10})
        first, second = betas(study)
        assert first == pytest.approx(second, abs=1e-6)

    def test_a_mirrored_gumbel_against_scipy(self, study):
        load = {"distribution": "gumbel", "nominal": -2, "bias": 1, "cov": 0.25}
        study.set(variables={"R": normal(4, 0.4), "S": load}, limit_state="R + S", reliability={"method": "sorm"})
        scale = 0.5 * np.sqrt(6) / np.pi
        tail = stats.gumbel_r(2 - np.euler_gamma * scale, scale).sf
        pf = integrate.quad(lambda r: tail(r) * stats.norm.pdf(r, 4, 0.4), 0, 8)[0]
        assert betas(study) == pytest.approx([-special.ndtri(pf)], abs=0.005)

    def test_a_negative_mean_keeps_its_upper_tail_and_is_warned_of(self, study):
        study.set(variables={"R": normal(4, 1), "S": {"distribution": "gumbel", "mean": -2, "cov": 0.25}})
        assert "give a negative `nominal`" in warned(study)

    def test_labels_match_by_one_rule(self, study):
        study.set(
            cases={
                "grid": {"kind": ["Mild steel", "mild  STEEL", "oak"]},
                "columns": {"x": 'where(kind == "mild steel", 2, 1)'},
            },
            codes={
                "c": {
                    "size": "z",
                    "factors": {"n": {"by": "kind", "values": {"MILD steel": 5, "Oak": 10}}},
                    "checks": "z >= n * x",
                }
            },
            variables={
                "R": [normal("z", 3, when={"kind": "mild Steel"}), normal("z + 5", 3, when={"kind": "OAK"})],
                "S": normal(5, 4),
            },
        )
        assert betas(study) == pytest.approx([1, 1, 2])
        assert "count as one label" in warned(study)

    def test_a_study_can_tell_two_spellings_apart(self, study):
        resistance = [normal(10, 3, when={"class": "A"}), normal(15, 3, when={"class": "a"})]
        study.set(cases={"grid": {"class": ["a", "A"]}}, variables={"R": resistance, "S": normal(5, 4)})
        assert betas(study) == pytest.approx([2, 1])

    def test_a_group_may_be_named_with_its_unit(self, study):
        factor = {"by": "span", "values": {"40 ft": 10, "720 in": 15}}
        study.set(
            cases={"grid": {"span": ["480 in", "60 ft"]}},
            codes={"c": {"size": "z", "factors": {"n": factor}, "checks": "z >= n"}},
        )
        assert betas(study.set(variables={"R": normal("z", 3), "S": normal(5, 4)})) == pytest.approx([1, 2])

    def test_series_that_are_one_number(self, study):
        resistance = [normal(10, 3, when={"series": "2.1"}), normal(15, 3, when={"series": "2.10"})]
        study.set(variables={"R": resistance, "S": normal(5, 4)})
        assert betas(study.set(cases={"grid": {"series": ["2.10", "2.1"]}})) == pytest.approx([2, 1])
        assert "hold 'series' as numbers" in study.set(cases={"grid": {"series": [2.1]}}).problems()

    @pytest.mark.parametrize(
        ("where", "count"),
        [("x <= 0.3", 7), ("x < 0.3", 6), ("x == 0", 1), ("1 - x >= 0.7", 7), ("3 * x > 0.3", 5), ("x - 0.3 <= 0", 7)],
    )
    def test_a_comparison_does_not_turn_on_round_off(self, study, where, count):
        assert (
            len(betas(study.set(cases={"grid": {"x": {"start": -0.3, "stop": 0.6, "count": 10}}, "where": where})))
            == count
        )

    def test_a_grids_range_may_come_from_columns(self, study):
        rows = [{"low": "1 m", "high": "3 m"}, {"low": "0 m", "high": "100 cm"}]
        results = study.set(
            cases={"rows": rows, "grid": {"span": {"start": "low", "stop": "2 * high", "count": 3}}}
        ).run("design")
        assert list(results.table("designs")["span"]) == [1, 3.5, 6, 0, 1, 2]
        assert results.units_of("designs")["span"] == "m"


class TestGaps:
    @pytest.fixture
    def sections(self, study):
        study.write("cases.csv", "shape,bf,tf\nI,5,2\ntube,-,-\nI,5,3\nangle,see note,0\n")
        return study.set(variables={"R": normal("Rn", 3), "S": normal(5, 4)})

    @pytest.mark.parametrize("where", ['shape == "I"', "tf > 0", "tf != 0", "tf > 0 and Rn / tf > 1"])
    def test_a_gap_in_a_dropped_row_does_not_matter(self, sections, where):
        sections.set(cases={"table": "cases.csv", "columns": {"Rn": "bf * tf", "r": "1 / tf"}, "where": where})
        assert betas(sections) == pytest.approx([1, 2])
        assert "Of the 4 cases listed, `cases.where` drops 2" in " ".join(notice.message for notice in told(sections))

    def test_a_gap_on_a_branch_not_taken_does_not_matter(self, sections):
        cases = {"table": "cases.csv", "columns": {"area": "bf * tf"}, "where": 'shape != "angle"'}
        sections.set(cases=cases, codes={"c": {"size": "Rn", "checks": "Rn >= where(tf > 0, area, 20)"}})
        assert betas(sections) == pytest.approx([1, 3, 2])

    def test_a_gap_that_is_needed_is_traced_to_its_line(self, sections):
        cases = {"table": "cases.csv", "columns": {"Rn": "bf * tf"}, "where": 'shape != "angle"'}
        assert "cases.csv, line 3" in sections.set(cases=cases).problems()

    def test_text_is_no_gap(self, sections):
        sections.set(cases={"table": "cases.csv", "columns": {"Rn": 10}, "where": "bf > 0"})
        assert "'see note', which is not a number" in sections.problems()


class TestAccounting:
    @pytest.mark.parametrize(
        ("keys", "said"),
        [
            ({"limit_state": {"a": {"expression": "R - S", "where": "x == 1"}}}, "No limit state applies to 1 of 2"),
            ({"codes": {"c": {"where": "x == 1"}}}, "No code applies to 1 of 2"),
            ({"limit_state": "R - 5"}, "No limit state uses 'S'"),
            (
                {"limit_state": {"a": "R - 5", "b": "9 - S"}, "correlation": [["R", "S", 0.5]]},
                "correlation of 'R' and 'S'",
            ),
            ({"scenarios": {"s": {"variables": {"R": {"mean": 10}}}}}, "`scenarios.s.variables.R` changes nothing"),
            ({"scenarios": {"s": {"variables": {"R": {"when": {"x": 3}, "mean": 9}}}}}, "changes nothing"),
            (
                {"limit_state": {"a": "R - S", "b": {"expression": "R - 1", "variables": {"S": {"std": 1}}}}},
                "b.variables.S",
            ),
            ({"codes": {"c": {"size": "z", "factors": {"n": 2}, "checks": "z >= x"}}}, "`codes.c.factors.n`"),
            ({"codes": {"c": {"size": "x", "catalogue": [1, 2]}}}, "`codes.c.catalogue`"),
            ({"limit_state": 'R - S * where(kind == "stel", 1, 2)'}, "Did you mean 'steel'?"),
            ({"reliability": {"combination": "wen"}}, "`reliability.combination`"),
            ({"variables": {"R": normal(1.1, 3, nominal="x"), "S": normal(5, 4)}}, "write `bias`"),
        ],
    )
    def test_what_changes_nothing_is_warned_of(self, study, keys, said):
        study.set(cases={"grid": {"x": [1, 2], "kind": "steel"}})
        assert warned(study) == ""
        assert said in warned(study.set(**keys))

    def test_warnings_reach_the_table_and_the_log(self, study, caplog):
        results = study.set(limit_state="R - 5").run()
        assert list(results.table("warnings")["kind"]) == ["unused"]
        assert caplog.text.count("No limit state uses 'S'") == 1

    def test_an_override_holds_for_the_cases_that_it_selects(self, study):
        resistance = [normal(10, 3, when={"action": "flexure"}), normal(15, 3, when={"action": "shear"})]
        study.set(
            cases={"grid": {"material": ["steel", "oak"], "action": ["flexure", "shear"]}},
            variables={"R": resistance, "S": normal(5, 4)},
            scenarios={"exact": {"variables": {"R": {"when": {"material": "Steel"}, "std": 0}}}},
        )
        assert betas(study, "scenarios") == pytest.approx([5 / 4, 10 / 4, 1, 2])


class TestWeights:
    @pytest.fixture
    def sections(self, study):
        study.write("cases.csv", "section,Weight,built\nW8,12,30\nW14,90,10\n")
        return study

    def test_a_sections_weight_is_warned_of(self, sections):
        assert "look like the weights of sections" in warned(sections.set(cases={"table": "cases.csv"}))

    @pytest.mark.parametrize(("weight", "expected"), [("none", [1, 1]), ("built", [30, 10]), ("Weight", [12, 90])])
    def test_the_study_can_say_which_column_weights(self, sections, weight, expected):
        sections.set(cases={"table": "cases.csv", "weight": weight})
        assert warned(sections) == ""
        assert list(sections.run("design").table("designs")["weight"]) == expected


class TestCatalogues:
    @pytest.fixture
    def stocked(self, study):
        study.write("stock.csv", "type,name,mass,Z,I,S\nI,a,40,9,5,1\ntube,b,95,11,9,1\nI,c,50,12,6,1\nI,d,60,12,8,1\n")

        def design(checks, catalogue="stock.csv", mean="Z"):
            code = {"size": "Z", "checks": checks, "catalogue": catalogue}
            study.set(codes={"c": code}, variables={"R": normal(mean, 3), "S": normal(5, 4)})
            return study.run("reliability").table("reliability").iloc[0]

        return design

    def test_the_lightest_row_that_passes(self, stocked):
        assert stocked("Z >= 10")["name"] == "c"
        assert stocked("Z >= 10", {"table": "stock.csv", "lightest": "Z"})["name"] == "b"

    def test_a_catalogue_can_be_filtered(self, stocked):
        assert stocked("Z >= 1", {"file": "stock.csv", "where": 'type == "tube"'})["name"] == "b"

    def test_a_rows_columns_reach_the_checks_and_the_statistics(self, stocked):
        row = stocked({"strength": "Z >= 10", "stiffness": "I >= 7"}, mean="Z + I")
        assert (row["name"], row["governing_check"]) == ("d", "stiffness")
        assert row["beta"] == pytest.approx(3)


class TestHeaders:
    def test_arithmetic_that_is_also_a_header_is_refused(self, study):
        study.write("cases.csv", "Ab,Ag,Ab/Ag\n1,100,0.10000000000000002\n2,100,0.1\n")
        study.set(cases={"table": "cases.csv"})
        assert "in backticks for the column" in study.set(limit_state="R - S - Ab/Ag").problems()
        assert (
            "in backticks for the column"
            in study.set(cases={"table": "cases.csv", "columns": {"r": "Ab / Ag"}}).problems()
        )
        study.set(cases={"table": "cases.csv", "where": "`Ab/Ag` > 0.1"}, limit_state="R - S - 10 * `Ab/Ag`")
        assert betas(study) == pytest.approx([0.8])
