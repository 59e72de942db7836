"""The commercial auto review on the branches that New Mexico does not take, a year later, and on damaged data.

Expected values are worked by hand from printed figures. For truck liability those are the experience ratios 1.172,
1.263, 0.972, 1.047 and 1.044, their five-year average of 1.075, an expected ratio of 1.043 and a standard of 11,500.
"""

import re
import shutil

import pytest
import ratewright
from filing_text import prose_of
from independent.arithmetic import edit, read
from support import ROOT, bundled

FOLDER = ROOT / "filings" / "nm-auto-2019"
TRUCKS = "[vehicle=ttt,coverage=liability]"


@pytest.fixture(scope="module")
def auto():
    return ratewright.load(FOLDER)


@pytest.fixture(scope="module")
def filed(auto):
    return auto.run()


@pytest.fixture
def data(tmp_path):
    return shutil.copytree(FOLDER / "data", tmp_path / "data")


def with_truck_claims(filed, claims):
    cells = (f"claims[vehicle=ttt,coverage=liability,year={year}]" for year in range(2014, 2019))
    return filed.what_if(dict(zip(cells, claims, strict=True)))


@pytest.mark.parametrize(
    ("claims", "weights", "average", "credibility", "change"),
    [
        # 0.314 + 0.731, fully credible.
        ([1, 1, 1, 11_500, 11_501], [0, 0, 0, 0.3, 0.7], 1.045, 1, 0.045),
        # 0.194 + 0.314 + 0.522. Two years that only equal the standard are not enough.
        ([1, 1, 1, 11_500, 11_500], [0, 0, 0.2, 0.3, 0.5], 1.030, 1, 0.030),
        # Only the 4,500 claims of the years used count: 0.6 x 1.030 + 0.4 x 1.043.
        ([9_000, 9_000, 1_500, 1_500, 1_500], [0, 0, 0.2, 0.3, 0.5], 1.030, 0.6, 0.035),
        # At the three-year threshold, 6,900 claims in five years: 0.75 x 1.075 + 0.25 x 1.043.
        ([1_380] * 5, [0.1, 0.15, 0.2, 0.25, 0.3], 1.075, 0.75, 0.067),
    ],
)
def test_more_claims_need_fewer_years(filed, claims, weights, average, credibility, change):
    result = with_truck_claims(filed, claims)
    assert list(result[f"year_weight{TRUCKS}"]) == weights
    assert result[f"average_experience_ratio{TRUCKS}"] == average
    assert result[f"credibility{TRUCKS}"] == credibility
    assert result[f"indicated_change{TRUCKS}"] == change
    assert result["territory_credibility"].equals(filed["territory_credibility"])


@pytest.mark.parametrize(
    ("claims", "credibility", "change"),
    [(0, 0, 0.043), (1, 0.05, 0.045), (28, 0.05, 0.045), (114, 0.05, 0.045), (115, 0.10, 0.046)],
)
def test_any_claim_earns_the_minimum_credibility(filed, claims, credibility, change):
    result = with_truck_claims(filed, [claims, 0, 0, 0, 0])
    assert (result[f"credibility{TRUCKS}"], result[f"indicated_change{TRUCKS}"]) == (credibility, change)


def test_a_higher_minimum_binds_on_the_state_and_not_on_territories(filed):
    result = filed.what_if({"minimum_credibility": 0.5})
    assert result[f"credibility{TRUCKS}"] == 0.65
    assert result["indicated_change[vehicle=ppt,coverage=liability]"] == -0.022  # (0.913 + 1.043) / 2
    assert result["territory_credibility"].equals(filed["territory_credibility"])


@pytest.mark.parametrize(
    ("revised", "period", "ratio"), [("2017-10-01", 2, 1.088), ("2018-03-20", 1.5, 1.065), ("2012-10-01", 3, 1.135)]
)
def test_the_expected_ratio_runs_for_whole_months_up_to_a_limit(filed, revised, period, ratio):
    result = filed.what_if({"last_revision_date": revised})
    assert (result["expected_ratio_period"], result[f"expected_experience_ratio{TRUCKS}"]) == (period, ratio)


def test_frequency_trends_compound_with_severity(filed):
    result = filed.what_if({"frequency_trend": -0.02, "nonowned.frequency_trend": 0.01, "um.frequency_trend": 0.1})
    assert result["loss_trend[vehicle=ttt,loss_type=bi]"] == 0.017  # 1.038 x 0.98
    assert result["loss_trend[vehicle=ttt,loss_type=otc]"] == 0.049  # 1.070 x 0.98
    assert result["nonowned.loss_trend[loss_type=bi]"] == 0.037  # 1.027 x 1.01
    assert result["um.trended_losses[vehicle=ttt,year=2014]"] == pytest.approx(302_841 * 1.1**7, abs=3)


def test_a_no_fault_state_takes_its_own_constants(filed):
    result = filed.what_if({"no_fault": "yes"})
    cell = "[vehicle=ttt,loss_type=bi,age=15]"
    assert result[f"development_volume{cell}"] == 3_250_350 + 3_305_099 + 3_379_610
    assert result[f"development_credibility{cell}"] == 0.92  # 9,935,059 / 10,835,059
    assert result[f"weighted_link{cell}"] == 1.242  # 0.92 x 1.241 + 0.08 x 1.251


def test_a_filed_change_of_zero_is_not_the_same_as_no_change(filed):
    cell = "revised_base_loss_cost[vehicle=ttt,coverage=liability,territory=101]"
    assert filed.what_if({f"filed_change{TRUCKS}": 0})[cell] == 341  # 335 x 1.019
    unchanged = filed.what_if({f"no_change{TRUCKS}": "yes"})
    assert unchanged[cell] == 335
    assert unchanged[cell.replace("revised", "indicated")] == 363
    assert unchanged["hired_auto_loss_cost"] == 0.36
    assert unchanged["class_loss_cost[vehicle_class=van_pools,territory=101,coverage=liability]"] == 503  # 502.5


def test_a_change_filed_in_place_of_no_change_reaches_the_manual(filed):
    result = filed.what_if({"filed_change[vehicle=ppt,coverage=liability]": 0.5})
    assert (result["territory_change[vehicle=ppt,coverage=liability]"] > 0.3).all()
    moved = result["overall_change"] - filed["overall_change"]
    assert list(moved) == pytest.approx([0, 0.5 * 2_890_583 / 35_062_892])


def test_later_steps_use_the_selections_of_the_small_reviews(filed):
    result = filed.what_if({"um.selected_change": 0.2, "um.uim.selected_change": -0.5, "nonowned.filed_change": 1})
    assert result["nonowned.loss_cost[employee_class=6605]"] == 3_730  # 1,864.80 x 2
    assert result["um.statewide_change[vehicle=ttt]"] == -0.268  # (588,287 x 0.2 - 1,186,633 x 0.5) / 1,774,920
    assert result["um.loss_cost[vehicle=ttt,um_limit=60000]"] == 20.89  # 12.77 x 1.2 + 3.24 x 0.5 + 3.95
    # Two exposures stack to 120,000: 15.92 x 1.2 + 8.89 x 0.5 + 3.95 + 1.25 x 1.2.
    assert result["um.stacked_loss_cost[vehicle=ttt,um_limit=60000,exposure_band=2]"] == 29.00
    assert result["um.stacked_loss_cost[vehicle=ttt,um_limit=5000_10000,exposure_band=2]"] is None


def test_medical_payments_rise_by_a_dollar_from_a_floor_of_one(filed):
    cells = "loss_cost[vehicle_class=ttt,territory=106]"
    assert list(filed[f"medpay.formula_{cells}"]) == [1, 1, 2, 4]
    assert list(filed[f"medpay.{cells}"]) == [1, 2, 3, 4]
    result = filed.what_if({"medpay.selected_change": -1})
    assert list(result[f"medpay.formula_{cells}"]) == [0, 0, 0, 0]
    assert list(result[f"medpay.{cells}"]) == [1, 2, 3, 4]


@pytest.mark.parametrize(("year", "kept"), [(2017, False), (2012, False), (2011, True)])
def test_a_recent_zero_costs_the_state_its_uim_credibility(filed, year, kept):
    result = filed.what_if({f"um.uim.state_triangle[vehicle=ttt,accident_year={year},age=15]": 0})
    credibility = result["um.uim.state_credibility[vehicle=ttt,age=15]"]
    assert credibility == pytest.approx(493_184 / 20_493_184 if kept else 0)
    assert result["um.uim.state_credibility[vehicle=ttt,age=27]"] > 0


def dates_moved_on(text):
    return re.sub(r"\b(\d{4})(?=-\d\d-\d\d\b)", lambda found: str(int(found[1]) + 1), text)


def move_data_on(data):
    def move(row):
        for column, text in row.items():
            row[column] = (
                int(text) + 1 if column in ("year", "accident_year", "calendar_year") else dates_moved_on(text)
            )

    for path in data.glob("*.csv"):
        edit(data, path.stem, move)


def test_a_year_later_every_printed_figure_is_the_same(filed, tmp_path):
    folder = shutil.copytree(FOLDER, tmp_path / "next_year")
    move_data_on(folder / "data")
    constants = folder / "constants.rules"
    constants.write_text(dates_moved_on(constants.read_text(encoding="utf-8")), encoding="utf-8")
    later = ratewright.load(folder).run()

    assert list(later[f"experience_ratio{TRUCKS}"].index) == [2015, 2016, 2017, 2018, 2019]
    assert list(later["indicated_change"]) == list(filed["indicated_change"])
    assert later.warnings == []
    for figure in {row["figure"] for key in ("main", "minor") for row in read(FOLDER / "published", key)}:
        values = [getattr(result[figure], "values", result[figure]) for result in (later, filed)]
        assert values[0] == pytest.approx(values[1], rel=1e-9), figure


def test_next_years_data_with_this_years_dates_is_refused(auto, data):
    move_data_on(data)
    with pytest.raises(ratewright.ReviewError, match="evaluation date"):
        auto.run(data=data)


@pytest.mark.parametrize(
    ("table", "rows"),
    [
        ("statewide_experience", r".*,2016,"),
        ("reported_losses", r"ttt,bi,2018,"),
        ("wind_water", r".*,1999,"),
        ("triangles_multistate", r"ppt,pd,2016,27,"),
        ("triangles_state", r".*,2017,"),
        ("liability_claim_cost", r".*,2016-06-30,"),
        ("physical_damage_trend", r"ttt,otc,500,"),
        ("public_differentials", r"taxis,"),
        ("medpay_territory_factors", r"school_buses,"),
        ("nonowned_classes", r"6603,"),
        ("um_uim_experience", r".*,2015,"),
        ("um_current_parts", r"ppt,120000,"),
    ],
)
def test_missing_rows_stop_the_run_and_name_the_table(auto, data, table, rows):
    path = data / f"{table}.csv"
    path.write_text(re.sub(rf"(?m)^{rows}.*\n", "", path.read_text(encoding="utf-8")), encoding="utf-8")
    with pytest.raises(ratewright.ReviewError, match=path.name):
        auto.run(data=data)


def test_a_class_with_no_base_vehicle_stops_the_run(auto, data):
    edit(data, "vehicle_classes", lambda row: row["vehicle_class"] == "taxis" and row.update(base_vehicle=""))
    with pytest.raises(ratewright.ReviewError, match=r"vehicle_classes\.csv"):
        auto.run(data=data)


@pytest.mark.parametrize(
    "cell",
    [
        "year_weights[years_weighted=5,year=2018]",
        "year_weights[years_weighted=2,year=2018]",
        "year_weight[vehicle=ppt,coverage=otc,year=2014]",
        "nonowned.year_weight[year=2012]",
    ],
)
def test_weights_that_do_not_add_up_stop_the_run(filed, cell):
    with pytest.raises(ratewright.ReviewError, match="year weights must add up to 100%"):
        filed.what_if({cell: 0.35})


def test_claims_that_disagree_between_tables_only_warn(filed):
    (warning,) = with_truck_claims(filed, [1_000] * 5).warnings
    assert "claims by territory do not add up" in warning


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("x = weighted_years(ratio, weight)", "cannot be negative"),
        ("x = volume_rule(100, k: -300)", "cannot be negative"),
        ("x = square_root_rule(10, 1_000, floor: 5)", "between 0 and 1"),
        ("x = empirical_bayes(100, k: 100, cells: 2)", "at least three cells"),
        ("x = expense_ratios(ratio, 10, years: 3)", "fewer years than the average asks for"),
        ("x = expense_ratios(ratio, (10 where year = 2018))", "both an expense and its base"),
    ],
)
def test_credibility_and_expense_methods_refuse_nonsense(compute, formula, message):
    rules = f"""
        use methods.credibility, methods.expenses
        dimension year = 2017, 2018
        ratio[year] = 1, 2
        weight[year] = -10%, 110%
        {formula}
    """
    with pytest.raises(ratewright.ReviewError, match=message):
        compute(rules)


def test_the_headline_follows_the_order_of_the_pages(cli):
    lines = cli("run", "nm-auto-2019", "--format", "csv").out.splitlines()
    assert [line.split()[-1] for line in lines[3:9]] == ["+6.4%", "+7.0%", "-1.3%", "+1.1%", "+6.9%", "-0.1%"]


def test_the_text_follows_the_changes():
    run = bundled("nm-auto-2019")[1]
    pages = ("Circular", "ES", "Section D", "Section E")
    filed = prose_of(run, *pages)
    assert "loss costs rise by 2.3%" in filed and "except for these" in filed
    assert "takes 2.4 points off" in filed and "adds 1.2 points to" in filed

    # Half of $133,675 is 0.2% of $35,062,892. The indications come to 2.2%, less the 1.4 points that this takes away.
    text = prose_of(run.again({"no_change": "no", "nonowned.statewide_change": -0.5}), *pages)
    assert "Each major coverage is filed as indicated" in text and "except for these" not in text
    assert "takes 0.2 points off" in text and "loss costs rise by 0.8%" in text


def test_the_property_damage_tables_refer_to_the_company_by_row(filed):
    cell = "um_pd.stacked_loss_cost[vehicle=ppt,pd_limit={},exposure_band={}]"
    # Both come to 175,000, which has a rate.
    assert filed[cell.format(25000, "5_9")] == 17.98
    assert filed[cell.format(50000, "3_4")] is None
