"""Blank cells, missing years and wrong units in the methods for a filing. The same review without the slip is quiet."""

import pytest
from ratewright import ReviewError

OPENING = """
use methods.compensation, methods.development, methods.earning, methods.impact, methods.level, methods.limits
use methods.profit, methods.relativities, methods.solving, methods.trend, methods.ultimates, methods.variability
dimension risk = a, b, c
dimension part = one, two
dimension top = 100, 500, 1_000
dimension age = 12 to 36 every 12
old[risk] = 100, 100, 100
new[risk] = 150, 150, 50
some[risk] = b: 1
    sparse
flag[risk] = yes where risk = b
claims[top] = 10, 4, 2
losses[top] = 500, 1_200, 1_500
halves[part] = 400, 600
"""
YEARS = "dimension year = {}, 2023, 2024\nv[year] = 100, 200, 220\n"
PAID = "dimension year = 2022 to 2024\npaid[year, age] = age 12: 100, 100, 200, age 24: 140, 160\n    sparse\n"
RATES = "dimension effective_date = 2023-07-01\nc[effective_date] = {}\n"
SEVERITY = "x = limited_severity({}, 100, top, claims, band_to: top)"
WARNED = [
    ("x = capped_premiums(old, new, risk, upper: {})", "+20%", "some / 5", "lack a cap"),
    ("x = capped_premiums(old, new, risk, lower: {})", "-20%", "-some / 5", "lack a cap"),
    ("x = sum(policy_premium(old, {}) over risk)", "5", "some", "has no fee"),
    (SEVERITY, "losses", "losses where top > 100", "claims but no losses"),
    (SEVERITY, "losses", "losses / claims / 10", "lowest band"),
    (
        "n[part, top] = claims where {}\n"
        "x[part] = limited_severity(n * losses / claims, 100, top, n, band_to: top)",
        "claims > 0",
        "part = one or top > 100",
        "other groups' bands",
    ),
    (PAID + "x = mack(paid, tail: {}, tail_sigma: 0, tail_standard_error: 0)", "1.05", "105", "`tail`"),
    ("dimension q = {}\nv[q] = 1, 2\nx = linear_fit(v over q)", "2023, 2024", "202301, 202307", "not years"),
    ("dimension q = {}\nv[q] = 1, 2\nx = exponential_fit(v over q)", "2023, 2024", "20234, 20241", "not years"),
    (YEARS + "x = cape_cod(v, 1.1, 1_000, decay: 0.5)", "2022", "2020", "skip one"),
    (YEARS + "x[year] = level_factor(v / 1_000)", "2022", "2020", "skip one"),
    (YEARS + "x = sum(average_balance(v) over year)", "2022", "2020", "skip one"),
    ("s[top] = {}, 200, 250\nx[top] = increased_limit_factors(s, 100, top)", "80", "20", "A layer costs more"),
    ("s[top] = 80, 200, 250\nr[top] = 0, 1, {}\nx[top] = increased_limit_factors(s, 100, top, risk_load: r)",
     "2", "400", "risk load"),
    ("x = censored_severity(old * {0}, 1_000 * {0}, risk, top)", "1", "1_000", "same unit"),
    ("dimension n = {}\nf[n] = 2, 1\nx = chain_ladder_from_factors(9, 24, f, n)", "12, 24", "1, 2", "like months"),
    (RATES + "x = parallelogram(c, 2023-01-01)", "+95%", "0.95", "not 0.95"),
    (RATES.format("5%") + "x = parallelogram(c, {})", "2023-01-01", "2023-12-31", "last day"),
    ("x = trend_years({}, 2025-01-01)", "2023-01-01", "2023-12-31", "last day"),
    ("x = earned_in(1, 2023-01-01, 2024-01-01, {})", "2023-01-01", "2023-12-31", "last day"),
    ("x = average_benefit({}, claims, top, 2 / 3, minimum: 250)", "claims * 400", "top / top * 99", "their average"),
    ("x = policyholder_funds(1_000_000, {}, 20%, 65%, 1.5)", "500_000", "50%", "not as a share"),
    ("x = trend_factor(5%, {})", "2.5", "30", "not in months"),
    ("x = trend_years(2023-01-01, 2025-01-01, term: 1, in_effect: {})", "12", "1", "a year is 12"),
]  # fmt: skip
STOPPED = [
    ("dimension year = 2024\nv[part, year] = halves\nx = loss_cost_indication(v, {}, year, part)",
     "sum(v over part)", "v", "premium differs by kind"),
    ("x = investment_yield(halves / 20, 20%, {}, 20%, part)", "1_000", "halves", "differ by category"),
    ("x = sum(restated_loss(old, {}, 50) over risk)", "0", "some", "no deductible of its own"),
    ("x = layer_trend(old, 5%, risk, above: {})", "1", "some", "bottom of its layer"),
    ("e[top] = -100%, 0%, 10%\nx = impact_bands(old, new, e, top, risk, {})", "1", "some", "no number of policies"),
    ("h[risk] as part = one\nx = impact_by_segment(old, new, h, part, risk, {})", "1", "some", "no number of policies"),
    ("v[risk, part] = if(risk = a, {}, old * halves)\nx = minimum_bias(v, 1, [risk, part], gamma)",
     "halves", "0", "gamma form cannot fit"),
    ("t = 1\ny = 2 * t\nx = solve({}, 5, changing: t, lowest: 0, highest: 9)", "y", "old[a]", "this use of `solve`"),
]  # fmt: skip


@pytest.mark.parametrize(("rules", "sound", "slip", "words"), WARNED)
def test_a_slip_warns(compute, rules, sound, slip, words):
    assert compute(OPENING + rules.format(sound)).warnings == []
    assert words in " ".join(" ".join(compute(OPENING + rules.format(slip)).warnings).split())


@pytest.mark.parametrize(("rules", "sound", "slip", "words"), STOPPED)
def test_a_slip_stops_the_run(compute, rules, sound, slip, words):
    assert compute(OPENING + rules.format(sound)).warnings == []
    with pytest.raises(ReviewError, match=words):
        compute(OPENING + rules.format(slip))


@pytest.mark.parametrize(
    ("rules", "value"),
    [
        ("k = capped_premiums(old, new, risk, +20%, -10%, exempt: flag)\nx = sum(k.premium over risk)", 120 + 150 + 90),
        (
            "dimension period = 1 to 4\nlink[age] = 9, 1.4, 1.2\nodd[age] = yes where age = 12\n"
            "k = fitted_tail(link, excluded: odd)\nx = k.tail",
            1.1,
        ),
        ("v[age] = 0, 100, 110\nk = exponential_fit(v over age, time: age / 12, points: 2)\nx = k.annual_change", 0.1),
        ("v[age] = 0, 1, 4\nx = geometric_average(v, age, years: 2)", 2),
        ("dimension year ordered = p, q\nv[year] = 8, 2\nx = decayed_sum(v, decay: 0.5)[q]", 6),
        (PAID + "k = mack(paid, selected: 2 where age = 12)\nx = k.total_reserve", 200),
    ],
)
def test_sound_input_gives_the_right_value(compute, rules, value):
    result = compute(OPENING + rules)
    assert result.warnings == []
    assert result["x"] == pytest.approx(value)
