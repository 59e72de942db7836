"""Slips that give a number all the same must bring a warning, and the same review without the slip must not."""

import pytest

OPENING = """
use methods.level, methods.trend, methods.ultimates, methods.development, methods.earning
dimension effective_date = 2023-07-01
dimension year = 2022 to 2024
dimension age = 12 to 36 every 12
change[effective_date] = 5%
paid[year, age] = year 2022: 100, 150, 165, year 2023: 100, 170, year 2024 age 12: 200
    sparse
link[age] = 1.6, 1.1
    sparse
"""
TRIANGLE = "t[year, age] = year 2022: 100, 150, 165, {}\n    sparse\nx = chain_ladder(t, link)"
COD = "x = cape_cod(paid[age = 12], 2, 100, trend: {})"
FIT = """dimension quarter = 2023-03-31 to 2023-12-31 every 3 months
x = exponential_fit(100 + month(quarter) over quarter, {})"""
POLICIES = "x = sum(earned_in(365, date(year, 1, 1), 2026-01-01 where year >= {}, 2024-01-01) over year)"
SLIPS = [
    ("c[effective_date] = {}\nx = parallelogram(c, 2023-01-01)", "5%", "5", "should be a rate of change"),
    ("c[effective_date] = {}\nx = rate_history(c)", "0.05", "1.05", "should be a rate of change"),
    ("x = parallelogram_with_law(change, 2023-01-01, {}, 2023-04-01)", "5%", "5", "should be a rate of change"),
    ("x = parallelogram(change, 2023-01-01, term: {})", "6", "0.5", "The policy term is under a month"),
    ("x = trend_years(2023-01-01, 2025-01-01, term: {})", "6", "0.5", "The policy term is under a month"),
    ("x = trend_factor({}, 2)", "-5%", "-5", "should be a rate of change"),
    ("x = two_step_trend(3%, 1, {}, 2)", "5%", "1.05", "should be a rate of change"),
    ("x = expected_ratio(5%, 2, {})", "2%", "2", "should be a rate of change"),
    ("x = chain_ladder(paid, link, tail: {})", "0.98", "2%", "should be a factor near 1"),
    ("x = chain_ladder(paid, link, tail: {})", "0.98", "0.4", "The tail takes away half or more"),
    ("x = chain_ladder(paid, {})", "link", "link - 1", "A link takes away half or more"),
    (TRIANGLE, "year 2023: 9, 9, year 2024 age 12: 0", "year 2023: 9, 9, 0, year 2024: 9, 0, 0", "ends in 0"),
    (TRIANGLE, "year 2023: 9, 9", "year 2024: 9, 9", "The triangle skips a year in `x` for [year=2023]"),
    ("x = to_ultimate({})[12]", "link", "(1.1 where age <> 24)", "The links skip an age"),
    ("x = to_ultimate({})[12]", "link", "(0.7 where link exists)", "The links together take away half"),
    ("x = still_to_emerge({})[12]", "link - 1", "(0.1 where age <> 24)", "The ratios skip an age"),
    ("x = bornhuetter_ferguson(700, {}, 1_000)", "4", "25%", "For a share that has emerged"),
    ("x = benktander(700, {}, 1_000)", "4", "25%", "For a share that has emerged"),
    ("x = benktander(700, 4, {})", "1_000", "65%", "The expected losses are tiny"),
    ("x = bornhuetter_ferguson(700_000, 4, {})", "1_000_000", "1_000", "The expected losses are tiny"),
    (COD, "1.05 ^ (2024 - year)", "5%", "should be a factor near 1"),
    ("x = cape_cod(paid[age = 12], {}, 100)", "2.5", "40%", "For a share that has emerged"),
    ("x = cape_cod(paid[age = 12] where year <> {}, 2, 100)", "2022", "2023", "premium but no losses"),
    ("x = trend_factor(0.1%, {})", "2024 - 2020", "2024", "over 200 years"),
    ("x = annual_rate({}, 2)", "1.21", "21%", "should be a factor near 1"),
    ("x = cost_factor({}, 120)", "110", "1.1", "on the same base"),
    ("x = trend_years({})", "2023-01-01, 2025-01-01", "2025-01-01, 2023-01-01", "before all of the experience"),
    ("x = parallelogram(change, 2023-01-01, term: {})", "12", "365", "over ten years"),
    (FIT, "month_number(quarter) / 12", "month_number(quarter)", "are not in years"),
    ("x = earned_in(365, 2023-01-01, {}, 2023-01-01)", "2024-01-01", "2023-12-31", "a day short"),
    ("x = in_force_on(1, 2023-01-01, {}, 2023-05-01)", "2024-01-01", "2022-01-01", "expires before"),
    (POLICIES, "2022", "2023", "lacks one of its two dates"),
    ("x = 1.234\n    round to {}", "2.0", "2", "For decimals write 0.01"),
    ("x = two_step_trend(3%, 1, 5%, 2, rounding: {})", "0.001", "3", "For decimals write 0.001"),
]


@pytest.mark.parametrize(("rules", "right", "wrong", "warning"), SLIPS)
def test_a_slip_brings_a_warning(review, cli, rules, right, wrong, warning):
    sound, slipped = (cli("run", review(OPENING + rules.format(each)), "--format", "csv") for each in (right, wrong))
    assert (sound.status, sound.err) == (0, "")
    assert slipped.status == 0
    assert slipped.err.count("warning: ") == 1
    assert warning in slipped.err


@pytest.mark.parametrize(
    ("remedy", "status"),
    [("measured: after_rounding", 2), ("", 0), ("measured: after_rounding, pass_rounding: 0.001", 0)],
)
def test_a_buildback_on_rounded_rates_names_the_remedies_that_work(review, cli, remedy, status):
    rules = f"""
        use methods.manual
        dimension class = heavy, light
        base[class] = 1_300, 700
        priced = cap_and_build_back(base, 1_000, 1, class, target: 0.02%, upper: 20%, lower: -50%, steps: 1, {remedy})
    """
    outcome = cli("run", review(rules), "--format", "csv")
    assert outcome.status == status
    assert ("`measured: before_rounding`, or a `pass_rounding`" in outcome.err) == bool(status)
