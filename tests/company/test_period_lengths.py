"""Methods over periods take their length from the periods, and fits their times."""

import numpy as np
import pytest
import ratewright
from scipy import stats
from streaming import streamed

OPENING = """
use methods.earning, methods.level, methods.trend
dimension effective_date = 2023-01-01
change[effective_date] = 20%
"""
QUARTERS = 'dimension quarter quarters = "2023Q1" to "2023Q4"\n'
DATES = "dimension quarter = 2023-01-01, 2023-04-01, 2023-07-01, 2023-10-01\n"
POLICY = "365, 2023-01-01, 2024-01-01"
# A quarter's average level is 1 + 20% times the middle of the quarter, as a part of the year.
FACTORS = [1.2 / (1 + 0.2 * part) for part in (1 / 8, 3 / 8, 5 / 8, 7 / 8)]
USES = {
    f"x[quarter] = earned_in({POLICY}, quarter{{}})": [90, 91, 92, 92],
    "x[quarter] = written_in(365, 2023-05-01, 2024-05-01, quarter{})": [0, 365, 0, 0],
    "x[quarter] = trend_years(quarter, 2025-01-01{})": [2.875, 2.625, 2.375, 2.125],
    "x[quarter] = share_since(2023-01-01, quarter{})": [1 / 8, 3 / 8, 5 / 8, 7 / 8],
    "x[quarter] = share_since(2023-01-01, quarter, time: days{})": [45 / 365, 135.5 / 365, 227 / 365, 319 / 365],
    "p = parallelogram(change, quarter{})\nx[quarter] = p.factor": FACTORS,
    "p = parallelogram_with_law(change, quarter, 0%, 2023-05-01{})\nx[quarter] = p.factor": FACTORS,
}


def run(review, rules):
    return ratewright.load(review(OPENING + rules)).run()


@pytest.mark.parametrize("use", USES)
def test_quarters_last_three_months(review, use):
    result = run(review, QUARTERS + use.format(""))
    assert list(result["x"]) == pytest.approx(USES[use])
    assert [each for each in result.warnings if "Nothing uses" not in str(each)] == []


@pytest.mark.parametrize("use", USES)
def test_dates_a_quarter_apart_need_their_length(review, cli, use):
    assert cli("check", review(OPENING + DATES + use.format(""))).err.count("The periods overlap") == 1
    assert "overlap" not in cli("check", review(OPENING + DATES + use.format(", months: 12"))).err


def test_a_period_stands_for_its_last_day_in_a_balance(review):
    rules = f"""
x[quarter] = unearned_on({POLICY}, on: quarter)
y[quarter] = earned_in({POLICY}, 2023-01-01, as_of: quarter)
z[quarter] = in_force_on(1, 2023-03-31, 2023-09-30, on: quarter)
"""
    result = run(review, QUARTERS + rules)
    assert [list(result[each]) for each in "xyz"] == [[275, 184, 92, 0], [90, 181, 273, 365], [1, 1, 0, 0]]


@pytest.mark.parametrize(("periods", "each_year"), [('quarters = "2020Q1" to "2022Q4"', 4), ("= 2011 to 2022", 1)])
@pytest.mark.parametrize("seed", range(3))
def test_fits_agree_with_scipy(review, periods, each_year, seed):
    random = np.random.default_rng(seed)
    values = (10.0 ** random.integers(-3, 10) * random.lognormal(0, 0.3, 12)).tolist()
    rules = f"""
dimension period {periods}
value[period] = {", ".join(map(repr, values))}
line = linear_fit(value over period)
curve = exponential_fit(value over period, points: 8)
moved[period] = {"yearly_change(value over period)" if each_year > 1 else "0"}
    sparse
"""
    result, times = run(review, rules), np.arange(12) / each_year
    line, curve = stats.linregress(times, values), stats.linregress(times[-8:], np.log(values[-8:]))
    assert (result["line.slope"], result["line.r_squared"]) == pytest.approx((line.slope, line.rvalue**2))
    assert result["curve.annual_change"] == pytest.approx(np.expm1(curve.slope))
    if each_year > 1:
        assert list(result["moved"]) == pytest.approx(np.divide(values[4:], values[:-4]) - 1)


def test_streamed_policies_earn_by_quarter_and_are_checked(review):
    rules = """
dimension policy records
p = data "policies.csv" [policy]
    effective as date
    expiry as date sparse
x[quarter] = sum(earned_in(365, p.effective, p.expiry, quarter) over policy)
y[quarter] = sum(unearned_on(365, p.effective, p.expiry, quarter) over policy)
"""
    rows = "".join(f"{number},2023-01-01,2024-01-01\n" for number in range(30))
    with streamed(partition=10, block=4):
        folder = review(OPENING + QUARTERS + rules, policies=f"policy,effective,expiry\n{rows}30,2023-01-01,\n")
        result = ratewright.load(folder).run()
    assert (list(result["x"]), result["y"].iloc[0]) == ([2700, 2730, 2760, 2760], 30 * 275)
    assert any("lacks one of its two dates" in str(each) for each in result.warnings)
