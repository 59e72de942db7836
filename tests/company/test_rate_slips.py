"""Slips in the methods for rates bring a warning that comes first, and the same review without the slip brings none."""

import pytest
from ratewright import ReviewError

OPENING = """
use methods.credibility, methods.relativities, methods.manual, methods.indication, methods.excess, methods.expenses
dimension area = town, country
dimension use = work, pleasure
dimension year = 2022 to 2024
dimension category = general, other
rate[area] = 130, 70
moved[area] = 1.3, 0.7
in_town[area] = town: 25%
    sparse
all_years[year] = 10, 20, 30
two_years[year from 2023] = 20, 30
"""
SLIPS = [
    ("x = full_standard({}, 5%)", "90%", "10%", "The probability is under 50%"),
    (
        "x = full_standard(90%, {})",
        "5%",
        "5",
        "`range` of `full_standard` should be a share from 0% to 100%, but it is 5.",
    ),
    ("x = severity_standard(90%, 5%, {})", "2.5", "25_000", "`variation`"),
    ("x = square_root_rule(300, {})", "1_082", "90%", "The standard for full credibility is 1 or less"),
    (
        "x = years_by_volume(all_years, {})",
        "two_year_threshold: 20, three_year_threshold: 9",
        "two_year_threshold: 9, three_year_threshold: 20",
        "changed places",
    ),
    ("x = years_by_volume(all_years, year, 99, {})", "9", "90", "fewer years of claims"),
    ("dimension level = {}\nx = square_root_table(1_000)", "0, 0.5, 1", "0, 50, 100", "not a credibility"),
    ("x = credibility_weighted(65%, {}, 50%)", "70%", "70", "fifty times apart"),
    ("x = loss_ratio_indication(65%, {}, 5%)", "25%", "70%", "over 60% of premium"),
    ("x = relativity_changes({}, 1, 100, area)", "moved", "rate", "far from the current ones"),
    ("x = loss_ratio_relativities(rate, 200, 1, area, town, {})", "25%", "in_town", "lacks its current relativity or"),
    ("x[area] = balance_under_cap(moved, 1, area, {})", "999", "125", "looks like a percentage"),
    ("x[area] = rebalance_within_limits(moved, 1, area, 1, 0.5, {})", "absent", "5 * in_town", "lacks a limit"),
    ("x = loss_ratio_indication(65%, 20%, 5%, {})", "8%", "8", "`fixed_expense`"),
    ("x = loss_ratio_indication({}, 20%, 5%)", "165%", "65", "`loss_ratio`"),
    ("x = loss_ratio_indication({}, 20%, 5%)", "650 / 1_000", "650 / 1_000_000", "under 0.2%"),
    ("x = loss_ratio_indication(65%, 20%, {})", "-2%", "-2", "`profit`"),
    ("x = permissible_ratio_indication(65%, {})", "70%", "30%", "under 40%"),
    ("x = permissible_ratio_indication(65%, {})", "70%", "70", "`permissible`"),
    ("x = pure_premium_indication(400, 20%, 5%, {})", "30", "6%", "looks like a share"),
    ("x = trended_present_rates({}, 2%, 5%, 1)", "+106%", "1.06", "`prior_indication`"),
    ("x = trended_present_rates(6%, 2%, 5%, {})", "1.5", "18", "and not months"),
    ("x = relativity_changes(moved, 1, 100, area, overall: {})", "5%", "5", "`overall`"),
    ("x = off_balance({}, 1, area)", "1 + moved / 10", "moved / 10", "1 + the change"),
    ("x = weight_and_balance(moved, {}, 1, area)", "50%", "50", "`credibility`"),
    ("x = loss_ratio_relativities(rate, {}, 1, area, town)", "200", "2", "not exposure"),
    ("v[area, use] = town: 3, 2, country: 1, {}\nx = minimum_bias(v, 1, [area, use])", "1", "-1.5", "is negative"),
    ("x = capped_rates(rate, 100, {}, -20%)", "+150%", "1.25", "`upper`"),
    ("x = capped_rates(rate, 100, 25%, {})", "-10%", "-10", "`lower`"),
    ("x = capped_rates(rate, 100, 25%, {})", "0%", "5%", "The lower cap is an increase"),
    ("x = capped_rates(1.2 * rate, 100, 10%, {})", "5%", "10%", "The lower cap is an increase"),
    ("x = capped_rates(rate, 100, {}, -20%)", "5%", "-5%", "The upper cap is a cut"),
    ("x = capped_rates(rate, 100, in_town, -20%, exempt: {})", "area = country", "no", "lacks a cap"),
    ("x = capped_rates(moved / 5, in_town, 25%, -20%, exempt: {})", "area = country", "no", "no current value"),
    ("x = capped_rates({}, 100, 25%, -20%)", "rate", "moved", "far from the current ones"),
    ("x = capped_rates(rate, 104, 5%, -3%, steps: {})", "1", "10", "no step lies between"),
    ("x = capped_rates(rate, 100, 25%, -20%, exempt: {})", "rate < 100", "rate < 10", "matches no cell"),
    ("x = capped_rates(in_town, 0.2, 25%, -20%, exempt: {})", "area = town", "area = country", "matches no cell"),
    ("e[area] = {}\nx = capped_rates(rate, 100, 25%, -20%, exempt: e)", "no", "rate < 10", "matches no cell"),
    ("x = cap_and_build_back(rate, 100, 1, area, {}, 25%, -20%)", "+2%", "0.98", "no way to reach"),
    (
        "x = cap_and_build_back(rate, 100, 1, area, 0, 5%, -50%, keep_last: yes, passes: {})",
        "50",
        "1",
        "miss the target",
    ),
    ("x = capped_relativities(moved, 1, 100, area, country, 0, 20%, {})", "-10%", "10%", "no way to reach"),
    ("x[area] = rebalance_within_limits(moved, 1, area, {}, 0.8, 1.2)", "1.05", "5%", "no way to reach"),
    ("x[area] = rebalance_within_limits(moved, {}, area, 1.1, 0.8, 1.2)", "1", "in_town", "has no weight"),
    ("x[area] = rebalance_within_limits(moved, 1, area, 1.1, 0.8, 1.4, held: {})", "moved > 1", "moved > 2", "no cell"),
    ("x[area] = balance_under_cap(moved, 1, area, {})", "1.25", "25%", "do not average 1"),
    ("x[area] = cap_and_redistribute(moved, 100, area, {})", "1.25", "25%", "the rest is lost"),
    ("x = wind_and_water({}, 5 * all_years)", "all_years", "two_years", "`two_years` has no value"),
    ("x = wind_and_water({})", "all_years, 5 * all_years", "5 * all_years, all_years", "above total losses"),
    ("x = excess_load(all_years, {})", "9 * all_years", "9 * two_years", "do not cover the same years"),
    ("x = normal_losses(300, 100, {})", "200%", "200", "`cutoff`"),
    ("x = catastrophe_load(all_years, 1_000, expense_factor: {})", "1.08", "8%", "`expense_factor`"),
    ("x = catastrophe_load(all_years, 1_000, expense_factor: {})", "1.08", "8", "above 2"),
    ("x = expense_ratios({})", "all_years, 9 * all_years", "9 * all_years, all_years", "three times its base"),
    ("e[category] = general: 8%{}\n    sparse\nx = expense_provisions(e, 50%)", ", other: 0%", "", "has no ratio"),
    ("e[category] = {}, 2%\nx = expense_provisions(e, 50%)", "8%", "8", "`ratio`"),
    (
        "e[category, year] = general: 9, other: {}\n    sparse\nx = exposure_based_expenses(e, 50%, 9, 999)",
        "all_years",
        "two_years",
        "lacks a year",
    ),
    ("e[category, year] = 90\nx = exposure_based_expenses(e, 50%, {})", "9, 999", "999, 9", "100% of premium"),
]


@pytest.mark.parametrize(("rules", "right", "wrong", "words"), SLIPS)
def test_a_slip_brings_a_warning(compute, rules, right, wrong, words):
    assert compute(OPENING + rules.format(right)).warnings == []
    assert words in compute(OPENING + rules.format(wrong)).warnings[0]


def test_a_slip_is_shown_at_the_users_line_before_the_error_that_it_causes(compute):
    with pytest.raises(ReviewError) as stop:
        compute("use methods.indication\nchange = loss_ratio_indication(65%, costs, 5%)\ncosts = 20")
    slip, echo = stop.value.diagnostics
    assert slip.message.endswith("should be a share from 0% to 100%, but `costs` is 20.")
    assert (slip.place.line, slip.related[0][0].line, echo.severity) == (2, 3, "error")


@pytest.mark.parametrize("use", ["capped_rates(rate, 100,", "cap_and_build_back(rate, 100, 1, area, 0,"])
def test_a_methods_warning_comes_before_the_errors_that_it_explains(compute, use):
    with pytest.raises(ReviewError) as stop:
        compute(f"{OPENING}capped = {use} in_town, -20%)\nproposed[area] = 2 * capped.proposed")
    slip, echo, *_ = stop.value.diagnostics
    assert "lacks a cap" in slip.message and "has no value" in echo.message


@pytest.mark.parametrize("step", [1, -1])
def test_a_slip_comes_before_the_warnings_that_it_causes_in_any_order_of_rules(compute, step):
    rules = [
        "a = loss_ratio_indication(storms.pure_premium, 20%, 5%)",
        'warn unless a < 50% "A large change"',
        "storms = catastrophe_load(all_years, 100, expense_factor: load)",
        "load = 108",
    ]
    warnings = compute(OPENING + "\n".join(rules[::step])).warnings
    assert len(warnings) == 3 and "`load` is 108" in warnings[0]


def test_a_what_if_is_checked_though_the_rule_is_written_with_its_sign(compute):
    result = compute(OPENING + "cap = +150%\nx = capped_rates(rate, 100, cap, -20%)")
    assert result.warnings == [] and "`cap` is 25" in result.what_if({"cap": 25}).warnings[0]


def test_a_table_may_exempt_no_rate(compute):
    rules = 'data "e.csv" [area]\n    free as yes/no\nx = capped_rates(rate, 100, 25%, -20%, exempt: free)'
    assert compute(OPENING + rules, e="area,free\ntown,no\ncountry,no\n").warnings == []


NEW_CLASS = """
use methods.relativities, methods.credibility
dimension zone = town, coast, hills
dimension use = work, pleasure
losses[zone] = 600, 900{0}
    sparse
volume[zone] = 1_000, 1_000{0}
    sparse
current[zone] = 1, 1.2, 1.1
belief[zone] = square_root_rule(volume, 1_000)
    sparse
by_premium = loss_ratio_relativities(losses, volume, current, zone, town, belief)
by_exposure = pure_premium_relativities(losses, volume, current, zone, town, belief)
"""


@pytest.mark.parametrize("experience", [", 0", ""], ids=["zeros", "no row"])
def test_a_new_class_gets_the_complement(compute, experience):
    result = compute(NEW_CLASS.format(experience))
    assert result.warnings == []
    # The town's experience is 0.8 of that of all, and the current relativities average 1.1.
    assert result["by_premium.relativity[hills]"] == pytest.approx(1.1 / 0.8)
    assert result["by_exposure.relativity[hills]"] == pytest.approx(1.1 / 1.1 / 0.8)


def test_a_new_class_stops_no_other_method(compute):
    rules = """
dimension year = 2023, 2024
swing[year] = 0.9, 1.1
factor[use] = 2, 1
drawn = weight_and_balance(losses / volume, belief, volume, zone)
plan = minimum_bias(factor * losses / volume, volume, [zone, use])
simple[zone] = one_way(factor * losses / volume where volume > 0, volume, zone, use)
    sparse
fit = buhlmann_straub(swing * losses / volume, volume, zone, year)
"""
    result = compute(NEW_CLASS.format(", 0") + rules)
    assert result.warnings == []
    assert result["drawn.weighted_relativity[hills]"] == 1
    assert result["plan.fitted[zone=hills, use=work]"] == pytest.approx((1.2 + 1.8) / 2)
    assert result["plan.fitted[zone=coast, use=work]"] == pytest.approx(1.8)
    assert result["simple"].to_dict() == pytest.approx({"town": 0.8, "coast": 1.2})
    assert result["fit.estimate[hills]"] == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ("x = experience_summary(rate, rate - 70, area)", "losses with no premium"),
        (
            "v[area, year] = town: all_years, country: two_years\n    sparse\n"
            "x = buhlmann_straub(v, all_years, area, year)",
            "A weight has no value",
        ),
        ("v[area, use] = rate\nx = minimum_bias_to_base(v, 1, [area, use], base: area = town)", "one level of each"),
    ],
)
def test_what_has_no_answer_stops_the_run(compute, rules, words):
    with pytest.raises(ReviewError, match=words):
        compute(OPENING + rules)
