"""The methods of a company's filing: their slips, and their general forms against arithmetic done apart."""

import math

import numpy as np
import pytest
import ratewright
from scipy import integrate, stats
from streaming import streamed

OPENING = """
use methods.compensation, methods.impact, methods.limits, methods.multipliers, methods.profit, methods.variability
dimension policy = a, b, c
dimension band = 1 to 3
dimension top = 100, 500, 1_000
dimension year = 2021 to 2024
dimension age = 12 to 48 every 12
old[policy] = 100, 200, 300
new[policy] = 90, 260, 310
claims[top] = 10, 4, 2
losses[top] = 400, 1_200, 1_500
paid[year, age] = year 2021: 100, 150, 165, 170, year 2022: 100, 170, 180, year 2023: 120, 190, year 2024 age 12: 200
    sparse
"""
BANDED = "x = limited_severity({}, top, claims{})"
WARNINGS = [
    ("x = loss_cost_multiplier({}, 5%)", "30%", "65%", "not the expected loss ratio"),
    ("x = loss_cost_multiplier(30%, 5%, {})", "0.95", "-5%", "should be a factor near 1"),
    ("x = loss_cost_multiplier(30%, 5%, discount_factor: {})", "0.92", "1.08", "The discount factor is above 1"),
    ("x = adoption_change({}, 1.5, 1.4)", "4.6%", "1.046", "should be a rate of change"),
    ("x = investment_yield(12_000, 21%, {}, 21%)", "400_000", "400", "in the same unit"),
    ("x = policyholder_funds(900, 400, 20%, 65%, {})", "1.7", "1_000", "thirty years of losses"),
    ("x = total_return(4%, {}, 3%, 1.3, 21%)", "1.2", "67_000", "thirty times premium"),
    ("x = present_value(100, {}, 5%, year)", "year - 2021", "year / 2", "not calendar years"),
    ("x = capped_premiums(old, new, upper: 20%, lower: {})", "-10%", "10%", "forces every policy to change"),
    ("x = capped_premiums(old, new, upper: {})", "20%", "1.2", "should be a change"),
    ("x = rate_impact(old, {})", "new", "new * 12", "far from the current"),
    ("x = rate_impact(if(policy = a, {}, old), new)", "80", "0", "has no percentage change"),
    ("e[band] = {}\nx = impact_bands(old, new, e)", "-100%, 0, 100%", "-10, 0, 10", "should be changes"),
    (BANDED.format("losses, 500", "{}"), ", band_to: top", "", "have no edges"),
    (BANDED.format("{}, 500", ", band_to: top"), "losses", "losses * 1_000", "lies outside the band"),
    ("x = censored_severity(old * {}, 1_000, policy, top)", "3", "4", "above their policy's limit"),
    ("s[top] = 50, {}, 200\nx[top] = increased_limit_factors(s, 100, top)", "150", "60", "costs more for each dollar"),
    ("x = pareto_severity({}, 1_000)", "2, 5_000", "5_000, 2", "wrong way round"),
    ("x = average_benefit(old * 9, 2, policy, 2 / 3, maximum: {})", "800", "100%", "far below every wage"),
    ("x = loss_cost_indication(paid[age = 12], {}, year)", "150", "150_000", "in the same unit"),
    ("x = mack(paid, tail: 1.05{})", ", tail_sigma: 1, tail_standard_error: 0.01", "", "taken to be certain"),
    ("x = mack(paid, excluded: year = 2022 and age = {})", "12", "36", "Nothing is left out"),
    ("x = mack(if(year = 2023 and age = 12, {}, paid))", "1", "0", "develops from 0"),
]
ERRORS = [
    ("x = loss_cost_multiplier(30, 5%)", "less than 100% of premium"),
    ("x = multiplier_with_constant(30%, 40%, 5%, 900)", "more than all expenses"),
    ("x = rate_impact(old, new where policy <> b)", "both a current and a proposed premium"),
    ("e[band] = -5%, 0, 5%\nx = impact_bands(old, new, e)", "below the first band"),
    ("e[band] = -100%, 5%, 0\nx = impact_bands(old, new, e)", "must rise"),
    (BANDED.format("losses, 250", ", band_to: top"), "inside a size band"),
    (BANDED.format("losses, 250", ", band_from: top[previous top] else 0"), "inside a size band"),
    (BANDED.format("losses, 250", ", top[previous top] else 0, top"), "inside a size band"),
    (BANDED.format("losses, 900", ", band_to: top where top < 1_000"), "inside a size band"),
    ("x = loss_elimination(losses, 100, top, claims, band_to: top, base: 50)", "inside a size band"),
    ("x = censored_severity(old, 500, policy, top)", "so high a limit"),
    ("x[top] = increased_limit_factors(top / 2, old[c], top)", "must be one of the limits"),
    ("x = net_loss_elimination(old, old + 5, 0, 250, 500, policy)", "wrong way round"),
    ("x[year] = level_factor(5% where year <> 2023)", "A year has no change"),
    ("x = mack(paid where year > 2021)", "Give a `last_sigma`"),
    ("x = mack(paid, excluded: age = 36)", "Keep at least one"),
]


@pytest.mark.parametrize(("rules", "right", "wrong", "warning"), WARNINGS)
def test_a_slip_brings_a_warning(compute, rules, right, wrong, warning):
    assert not compute(OPENING + rules.format(right)).warnings
    assert warning in " ".join(map(str, compute(OPENING + rules.format(wrong)).warnings))


@pytest.mark.parametrize(("rules", "message"), ERRORS)
def test_input_without_an_answer_is_refused(compute, rules, message):
    with pytest.raises(ratewright.ReviewError, match=message):
        compute(OPENING + rules)


def test_edges_a_dollar_off_and_an_open_last_band(compute):
    result = compute(f"""{OPENING}
start[top] = 1, 101, 501
limited[top to 500] = limited_severity(losses, 500, top, claims, band_from: start)
open = limited_severity(losses, 500, top, claims, start, top where top < 1_000)
""")
    assert (result["open"], result["limited[top=500]"], result.warnings) == (2_600 / 16, 2_600 / 16, [])


def mack_by_steps(rows, power, cross):
    """Each year's standard error and the total's, by Mack's recursion, with a tail of 1.05."""
    steps = []
    for age in range(len(rows[0]) - 1):
        before, after = np.array([row[age : age + 2] for row in rows if len(row) > age + 1], float).T
        link = np.average(after / before, weights=before**power)
        if len(before) > 1:
            sigma = (before**power * (after / before - link) ** 2).sum() / (len(before) - 1)
        else:
            sigma = min(steps[-1][1] ** 2 / steps[-2][1], steps[-1][1], steps[-2][1])
        steps.append((link, sigma, sigma / (before**power).sum()))
    amount, process, parameter, shared = *np.zeros((3, len(rows))), 0
    for age, (link, sigma, variance) in enumerate([*steps, (1.05, 0.01, 0.0004)]):
        amount = np.array([row[-1] if len(row) == age + 1 else now for row, now in zip(rows, amount, strict=True)])
        process = process * link**2 + np.where(amount > 0, amount ** (2 - power), 0) * sigma
        parameter = parameter * (link**2 + cross * variance) + amount**2 * variance
        shared = shared * (link**2 + cross * variance) + amount.sum() ** 2 * variance
        amount = amount * link
    return np.sqrt(process + parameter), math.sqrt(process.sum() + shared)


@pytest.mark.parametrize(("power", "cross"), [(0, False), (1, True), (2, False)])
def test_mack_on_two_lines_of_different_shapes(compute, power, cross):
    random = np.random.default_rng(18)
    shapes = {"long": [6, 5, 4, 3, 2, 1], "short": [3, 3, 3, 2, 1]}
    lines = {line: [random.integers(50, 900, n).cumsum().tolist() for n in ages] for line, ages in shapes.items()}
    cells = [
        f"{line},{2024 - len(rows) + year},{12 * age},{amount}"
        for line, rows in lines.items()
        for year, row in enumerate(rows, 1)
        for age, amount in enumerate(row, 1)
    ]
    rules = f"""
        use methods.variability
        dimension line
        dimension year numbers every 1
        dimension age numbers every 12
        data "t.csv" [line, year, age]
            paid
            sparse
        x = mack(paid, power: {power}, cross_term: {"yes" if cross else "no"}, tail: 1.05, tail_sigma: 0.1,
            tail_standard_error: 0.02)
        """
    result = compute(rules, t="\n".join(["line,year,age,paid", *cells]))
    for line, rows in lines.items():
        years, total = mack_by_steps(rows, power, cross)
        assert result["x.standard_error"][line].tolist() == pytest.approx(years.tolist(), rel=1e-11)
        assert result["x.total_standard_error"][line] == pytest.approx(total, rel=1e-11)


@pytest.mark.parametrize(
    ("call", "curve"),
    [
        ("lognormal_severity(7.5, 1.4, 25_000)", stats.lognorm(1.4, scale=math.exp(7.5))),
        ("pareto_severity(2.5, 8_000, 25_000)", stats.lomax(2.5, scale=8_000)),
        ("pareto_severity(1, 8_000, 25_000)", stats.lomax(1, scale=8_000)),
        ("pareto_severity(0.7, 8_000, 25_000)", stats.lomax(0.7, scale=8_000)),
    ],
)
def test_a_curve_agrees_with_the_area_under_its_survival_function(compute, call, curve):
    assert compute(f"use methods.limits\nx = {call}")["x"] == pytest.approx(integrate.quad(curve.sf, 0, 25_000)[0])


def test_rows_that_stand_for_several_policies_and_bands_in_dollars(compute):
    result = compute(f"""{OPENING}
n[policy] = 1, 4, 2
edge[band] = -50, 0, 15
all = rate_impact(old, new, policies: n)
bands = impact_bands(old, new, edge, policies: n, in: dollars)
""")
    assert (result["all.affected"], result["all.increases"], result["all.largest_amount"]) == (7, 6, 15)
    assert result["bands.policy_count"].tolist() == [1, 2, 4]


def test_claims_are_streamed_through_limits_and_deductibles(review):
    sizes = np.random.default_rng(18).lognormal(7, 1.5, 300).round()
    tops = np.resize([1_000, 5_000], 300)
    rules = """
        use methods.limits
        dimension claim records
        dimension limit = 1_000, 5_000
        c = data "claims.csv" [claim]
            size
            top
        layers = censored_severity(min(c.size, c.top), c.top, claim)
        franchise = loss_elimination(c.size, limit, claim, disappears_at: limit)
        """
    rows = "\n".join(["size,top", *(f"{size},{top}" for size, top in zip(sizes, tops, strict=True))])
    with streamed(partition=20):
        result = ratewright.load(review(rules, claims=rows)).run()
        with pytest.raises(ratewright.ReviewError):
            result["c.size"]
    upper_layer = (sizes[tops == 5_000].clip(1_000, 5_000) - 1_000).mean()
    assert result["layers.severity[limit=5000]"] == pytest.approx(sizes.clip(0, 1_000).mean() + upper_layer)
    assert result["franchise.ratio[limit=1000]"] == pytest.approx(sizes[sizes <= 1_000].sum() / sizes.sum())
