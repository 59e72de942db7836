"""The property review: what New Mexico's data does not trigger, holes in the data, and its use as a template.

Expected values come from the filing's printed figures and the arithmetic shown beside them.
"""

import csv
import re
import shutil

import pytest
import ratewright
from support import bundled

NAME = "nm-property-2024"


@pytest.fixture
def filed():
    return ratewright.Result(bundled(NAME)[1])


@pytest.fixture
def data(tmp_path):
    return shutil.copytree(bundled(NAME)[0].folder / "data", tmp_path / "data")


def rewrite(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text(encoding="utf-8"), flags=re.MULTILINE)
    assert count
    path.write_text(text, encoding="utf-8")


def test_worked_examples(filed):
    assert filed["coverage_factor[coverage=bg2]"] == 1.103
    assert filed["bg1_territory_factor[territory=albuquerque]"] == 1.072  # 0.952 x 1.035 x 1.088
    assert filed["scl_category_factor[category=01]"] == 0.989  # 1.031 x 0.951 x 1.009
    assert filed["bg1_revision_factor"] == 0.928
    assert filed["year_average_index[item=buildings,year=2022]"] == 147.2  # 147.15, a true tie


@pytest.mark.parametrize(
    ("overrides", "credibility", "factor"),
    [
        ({"minimum_credibility": 0.1}, 0.198, 0.961),  # sqrt(41,277,373 / 1,048,842,314); 0.198 x 0.813 + 0.802 x 0.998
        ({"earned_risks[coverage=bg1]": 5_000_000}, 1, 0.813),  # above the standard of 4,023,239 risks
    ],
)
def test_credibility_off_its_floor(filed, overrides, credibility, factor):
    result = filed.what_if(overrides)
    assert result["credibility[coverage=bg1]"] == credibility
    assert result["coverage_factor[coverage=bg1]"] == factor


def test_an_ipmf_at_a_limit_is_held_and_the_review_is_not_repeated(filed):
    bg1, scl = "[coverage=bg1,policy_type=31]", "[coverage=scl,policy_type=34]"
    result = filed.what_if({f"current_ipmf{bg1}": 0.4, f"current_ipmf{scl}": 1.9})
    assert (result[f"indicated_ipmf{bg1}"], result[f"indicated_ipmf{scl}"]) == (0.5, 1.5)
    assert list(result["monoline_change"]) == [-0.015, 0.025, -0.02]


def test_a_type_capped_at_the_lower_limit_is_pooled_with_monoline(filed):
    result = filed.what_if({"bg2_types.capped[policy_type=38]": -1})
    restated = 152_064  # 412,094 x 0.500 / 1.355
    assert result["bg2_latest_loss_costs_monoline"] == 2_023_558 + restated
    assert result["bg2_latest_loss_costs_multiline"] == 7_753_319 - 412_094
    assert result["bg2_formula_relativity[policy_type=38]"] == 0
    assert result["bg2_weighted_relativity[policy_type=38]"] is None
    assert result["indicated_ipmf[coverage=bg2,policy_type=38]"] == 0.5


def test_a_tighter_zone_limit_reaches_the_manual(filed):
    result = filed.what_if({"highest_zone_relativity": 1.15})
    assert list(result["zone_relativity"]) == [0.946, 1.15]  # (70,305,741 - 1.15 x 18,642,714) / 51,663,027
    # 1.15 x 1.025 = 1.179; x 0.897 = 1.058; x 0.157
    assert result["bg2_revised_loss_cost[zone=2,item=buildings,symbol=B]"] == 0.166


def test_a_selected_change_reaches_the_manual_and_leaves_the_indication(filed):
    result = filed.what_if({"selected_change[coverage=scl]": 0})
    assert result["scl_category_change[category=01]"] == pytest.approx(-0.011)
    assert result["selected_category_change[category=01]"] == 0.009  # 0.989 / 0.980
    assert result["scl_revised_loss_cost[category=01]"] == 0.040  # 1.009 x 0.933 = 0.941; x 0.042
    assert result["selected_change_total"] == 0.004  # (-1.5% x 9,034,506 + 2.5% x 9,711,944) / 24,690,244


def test_rating_groups_without_experience_follow_another(filed):
    change = filed["supp_group_change[territory=balance]"]
    assert len(change) == 21
    assert change["12"] == change["14"] != change["22"] == change["19"] == change["20"]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"year_weight[coverage=scl,year=2023]": 0.35}, "The year weights must add up to 100%"),
        ({"earned_from_same_year": 0.5}, "The earning shares must add up to 100%"),
        ({"bg2_types.capped[policy_type=10]": 1}, "`capped` must be 1, -1 or 0 for a package"),
        ({"index_midpoint": "2024-05-15"}, "quarterly_indices.csv must run without a gap"),
        ({"written_midpoint": "2024-07-01"}, "must be that of `written_midpoint`"),
    ],
)
def test_constants_that_do_not_fit_stop_the_run(filed, overrides, message):
    with pytest.raises(ratewright.ReviewError, match=message):
        filed.what_if(overrides)


@pytest.mark.parametrize(
    ("table", "pattern", "replacement"),
    [
        ("experience.csv", r"^bg1,2019,.*\n", ""),
        ("experience.csv", r"^\w+,2021,.*\n", ""),
        ("earned_premiums.csv", r"^bg2,1950,.*\n", ""),
        ("monthly_normal_losses.csv", r"^bg2,1979,.*\n", ""),
        ("loss_triangles.csv", r"^\w+,201[45],.*\n", ""),
        ("loss_triangles.csv", r"^.*,63,.*\n", ""),
        ("bg1_filed_class_loss_costs.csv", r"^0074,building,3,.*\n", ""),
        ("classes.csv", r"^0074,02,", "0074,,"),
    ],
)
def test_a_hole_stops_the_run_and_names_the_table(data, table, pattern, replacement):
    rewrite(data / table, pattern, replacement)
    with pytest.raises(ratewright.ReviewError, match=table):
        bundled(NAME)[0].run(data)


def test_a_missing_cell_breaks_the_control_totals(data):
    rewrite(data / "scl_cells.csv", r"^10,03,.*\n", "")
    assert any("scl_cells.csv do not add up" in str(each) for each in bundled(NAME)[0].run(data).warnings)


def test_moving_every_year_and_date_on_by_one_changes_no_result(filed, tmp_path):
    def later(text):
        return re.sub(r"(?<![\d_.])(19|20)\d\d(?![\d_])", lambda year: str(int(year[0]) + 1), text)

    folder = shutil.copytree(bundled(NAME)[0].folder, tmp_path / "next")
    rewrite(folder / "constants.rules", r".+", lambda line: later(line[0]))
    for path in (folder / "data").glob("*.csv"):
        head, *rows = csv.reader(path.read_text(encoding="utf-8").splitlines())
        dated = [name in ("year", "quarter", "effective_date") for name in head]
        rows = [[later(cell) if moves else cell for cell, moves in zip(row, dated, strict=True)] for row in rows]
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([head, *rows])

    result = ratewright.load(folder).run()
    assert result["latest_year"] == 2024
    figures = "monoline_change current_cost_factor final_lta premium_earned_factor development_factor excess_multiplier"
    for figure in figures.split():
        assert list(result[figure]) == list(filed[figure]), figure
