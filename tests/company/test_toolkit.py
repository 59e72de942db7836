"""The company methods on seeded random inputs, against plain arithmetic that takes another route."""

import math
import random
import statistics
from datetime import date, timedelta

import numpy as np
import pytest
import ratewright
from ratewright.dsl.review import load_review


def table(heading, rows):
    return "\n".join([heading, *(",".join(map(str, row)) for row in rows)]) + "\n"


def test_policies_earn_a_day_at_a_time_and_are_never_multiplied_out(review):
    chance, as_of, policies = random.Random(1), date(2024, 9, 30), []
    for number in range(60):
        effective = date(2022, 6, 1) + timedelta(chance.randrange(900))
        term = chance.choice([1, 181, 365, 366, 730])
        cancelled = effective + timedelta(chance.randrange(term + 5)) if number % 3 == 0 else ""
        policies.append(
            (chance.choice("ab"), effective, effective + timedelta(term), cancelled, chance.randint(1, 999))
        )
    folder = review(
        """
        use methods.earning
        dimension policy records
        dimension zone = a, b
        dimension year = 2022 to 2025
        policies = data "policies.csv" [policy]
            zone
            effective as date
            expiry as date
            cancelled as date sparse
            premium
        method totals(basis: [calendar_year, policy_year], p, year: dimension, policy: dimension)
            earned = sum(earned_in(p.premium, p.effective, p.expiry, date(year, 1, 1), basis: basis,
                cancelled: p.cancelled, as_of: 2024-09-30) over policy by p.zone)
            written = sum(written_in(p.premium, p.effective, p.expiry, date(year, 1, 1), basis: basis,
                cancelled: p.cancelled, as_of: 2024-09-30) over policy by p.zone)
        by_calendar = totals(calendar_year, policies)
        by_policy = totals(policy_year, policies)
        unearned = sum(unearned_on(policies.premium, policies.effective, policies.expiry, 2024-09-30,
            cancelled: policies.cancelled) over policy)
        """,
        policies=table("zone,effective,expiry,cancelled,premium", policies),
    )
    names = [f"by_{basis}.{what}" for basis in ("calendar", "policy") for what in ("earned", "written")]
    expected = {name: {(zone, year): 0.0 for zone in "ab" for year in range(2022, 2026)} for name in names}
    for zone, effective, expiry, cancelled, premium in policies:
        daily = premium / (expiry - effective).days
        for day in (effective + timedelta(each) for each in range((expiry - effective).days)):
            returned = cancelled and cancelled <= min(day, as_of)
            if effective <= as_of:
                expected["by_calendar.written"][zone, effective.year] += daily
                expected["by_policy.written"][zone, effective.year] += 0 if returned else daily
            if returned:
                expected["by_calendar.written"][zone, cancelled.year] -= daily
            elif day <= as_of:
                expected["by_calendar.earned"][zone, day.year] += daily
                expected["by_policy.earned"][zone, effective.year] += daily
    result = ratewright.load(folder).run()
    for name, cells in expected.items():
        found = result[name].reorder_levels(["zone", "year"])
        assert {key: found[key] for key in cells} == pytest.approx(cells, abs=1e-7), name
    assert result["unearned"] == pytest.approx(result["by_calendar.written"].sum() - result["by_calendar.earned"].sum())
    shapes = {frozenset(each.short for each in figure.dims) for figure in load_review(folder).program.figures.values()}
    assert {each for each in shapes if "policy" in each} == {frozenset({"policy"}), frozenset({"policy", "year"})}


def test_link_averages_take_the_window_first_and_then_drop_or_exclude(compute):
    chance = random.Random(2)
    triangle = {year: np.cumsum([chance.uniform(1, 900) for _ in range(9 - year)]).tolist() for year in range(1, 9)}
    result = compute(
        """
        use methods.development
        dimension year numbers
        dimension age numbers
        dimension years = 2, 5, 99
        dimension drop = 0, 1, 2
        data "paid.csv" [year, age]
            paid
            sparse
        left_out[year, age] = yes where year + age = 6
        link[year, age] = link_ratios(paid)
            sparse
        simple[years, drop, age] = latest_average(link, years: years, drop: drop, excluded: left_out) else -1
        geometric[years, drop, age] = geometric_average(link, years: years, drop: drop, excluded: left_out) else -1
        volume[years, drop, age] = volume_weighted_link(paid, years: years, drop: drop, excluded: left_out) else -1
        middle[years, age] = median(link, years: years) else -1
        """,
        paid=table("year,age,paid", [(y, age, x) for y, row in triangle.items() for age, x in enumerate(row)]),
    )
    found = {name: result[name] for name in ("simple", "geometric", "volume", "middle")}
    for years, drop, age in [(n, d, a) for n in (2, 5, 99) for d in (0, 1, 2) for a in range(7)]:
        window = [(row[age + 1] / row[age], row[age], y) for y, row in triangle.items() if len(row) > age + 1][-years:]
        assert found["middle"][years, age] == pytest.approx(statistics.median(each[0] for each in window))
        kept = sorted(each for each in window if each[2] + age != 6)
        kept = kept[drop : len(kept) - drop] if len(kept) > 2 * drop else kept
        links, weights, _ = zip(*kept, strict=True)
        assert [found[name][years, drop, age] for name in ("simple", "geometric", "volume")] == pytest.approx(
            [statistics.fmean(links), statistics.geometric_mean(links), statistics.fmean(links, weights)]
        )


def test_cape_cod_with_trend_and_decay_and_an_inverse_power_tail(compute):
    latest, factor, premium = (
        np.array([900, 700, 640, 210]),
        np.array([1.05, 1.2, 1.6, 3.1]),
        np.array([15, 14, 17, 19]),
    )
    links = np.array([2.1, 1.3, 0.99, 1.07, 1.04])
    result = compute(
        f"""
        use methods.ultimates
        dimension year numbers
        dimension age = 1 to 5
        dimension period = 1 to 30
        data "years.csv" [year]
            latest
            factor
            premium
        cod = cape_cod(latest, factor, premium, trend: 1.04 ^ (3 - year), decay: 0.7)
        link[age] = {", ".join(map(str, links))}
        curve = fitted_tail(link, curve: inverse_power, excluded: age = 1)
        """,
        years=table("year,latest,factor,premium", zip(range(4), latest, factor, premium, strict=True)),
    )
    years = np.arange(4)
    nearness, trend = 0.7 ** abs(years[:, None] - years), 1.04 ** (3 - years)
    ratio = nearness @ (latest * trend) / (nearness @ (premium / factor)) / trend
    assert list(result["cod.ultimate"]) == pytest.approx(latest + ratio * premium * (1 - 1 / factor))
    line = np.polyfit(np.log([2, 4, 5]), np.log(links[[1, 3, 4]] - 1), 1)
    assert result["curve.tail"] == pytest.approx(np.prod(1 + np.exp(np.polyval(line, np.log(np.arange(6, 31))))))


CREDIBILITY = """
    use methods.credibility
    dimension group numbers
    dimension period numbers
    dimension cohort = 0, 1, 2
    data "cells.csv" [group, period]
        value
        weight
        sparse
    data "cohorts.csv" [group]
        cohort_of as cohort
"""


def test_credibility_estimators_with_missing_periods(compute):
    chance, cohorts = random.Random(3), np.array([0, 0, 0, 1, 1, 2, 2, 2, 2])
    cells = [
        [(g, p, chance.gauss(100 + 30 * c + 9 * (g % 3), 5), chance.randint(1, 40)) for p in range(2 + g % 4)]
        for g, c in enumerate(cohorts)
    ]
    result = compute(
        CREDIBILITY
        + """
    closed = buhlmann_straub(value, weight, complement: volume_weighted)
    iterated = buhlmann_straub(value, weight, estimator: iterative)
    pooled = hierarchical_credibility(value, weight, cohort_of, estimator: ohlsson)
    averaged = hierarchical_credibility(value, weight, cohort_of, estimator: buhlmann_gisler)
        """,
        cells=table("group,period,value,weight", [row for group in cells for row in group]),
        cohorts=table("group,cohort_of", enumerate(cohorts)),
    )
    w = np.array([sum(row[3] for row in group) for group in cells])
    m = np.array([sum(row[2] * row[3] for row in group) for group in cells]) / w
    s2 = sum(k * (x - m[g]) ** 2 for group in cells for g, _, x, k in group) / sum(len(each) - 1 for each in cells)

    def moments(m, w, noise):
        return w @ (m - np.average(m, weights=w)) ** 2 - (len(m) - 1) * noise, w.sum() - w @ w / w.sum()

    z = w / (w + s2 / np.divide(*moments(m, w, s2)))
    assert list(result["closed.estimate"]) == pytest.approx(z * m + (1 - z) * np.average(m, weights=w))
    for _ in range(200):
        z = w / (w + s2 / (z @ (m - np.average(m, weights=z)) ** 2 / (len(m) - 1)))
    assert list(result["iterated.estimate"]) == pytest.approx(z * m + (1 - z) * np.average(m, weights=z))

    top, bottom = np.array([moments(m[cohorts == c], w[cohorts == c], s2) for c in range(3)]).T
    for name, a in (("pooled", top.sum() / bottom.sum()), ("averaged", np.maximum(top / bottom, 0).mean())):
        z = w / (w + s2 / a)
        volume = np.bincount(cohorts, z)
        mean = np.bincount(cohorts, z * m) / volume
        upper = volume / (volume + a / np.divide(*moments(mean, volume, a)))
        blended = upper * mean + (1 - upper) * np.average(mean, weights=upper)
        assert list(result[f"{name}.estimate"]) == pytest.approx(z * m + (1 - z) * blended[cohorts])


def test_groups_that_differ_only_by_chance_get_no_credibility(compute):
    result = compute(
        CREDIBILITY
        + """
    flat = buhlmann_straub(value, weight)
    nested = hierarchical_credibility(value, weight, cohort_of)
        """,
        cells=table("group,period,value,weight", [(g, p, 20 * p + g, 1) for g in range(4) for p in range(2)]),
        cohorts=table("group,cohort_of", enumerate([0, 0, 1, 1])),
    )
    assert list(result["flat.credibility"]) == [0] * 4
    assert [*result["flat.estimate"], *result["nested.estimate"]] == pytest.approx([11.5] * 8)


def test_capping_finds_the_one_factor_that_reaches_the_overall_change(compute):
    chance = random.Random(4)
    cases = np.array(
        [
            [(chance.randint(1, 99), chance.uniform(0.8, 1.3), chance.uniform(0.7, 1.5)) for _ in range(6)]
            for _ in range(40)
        ]
    )
    cases[:, 0, 1:] = 1
    result = compute(
        """
        use methods.manual
        dimension case numbers
        dimension level numbers
        data "levels.csv" [case, level]
            premium
            current
            selected
        capped = capped_relativities(selected, current, premium, level, base: 0, overall: 5%, upper: 15%, lower: -10%)
        charged[case, level] = capped.final_base_factor * capped.relativity / current
        """,
        levels=table(
            "case,level,premium,current,selected",
            [(c, n, *x) for c, rows in enumerate(cases) for n, x in enumerate(rows)],
        ),
    )
    charged = result["charged"]
    for case, (premium, current, selected) in enumerate(cases.transpose(0, 2, 1)):
        low, high = 0.1, 10
        while not math.isclose(low, high, rel_tol=1e-13):
            middle = (low + high) / 2
            factors = np.clip(middle * selected / current, 0.9, 1.15)
            low, high = (middle, high) if np.average(factors, weights=premium) < 1.05 else (low, middle)
        assert list(charged[case]) == pytest.approx(factors)


def test_an_overall_change_beyond_the_cap_gives_a_warning(review, cli):
    rules = """
        use methods.manual
        dimension area = town, country
        selected[area] = 1.1, 1
        capped = capped_relativities(selected, 1, 100, area, base: country, overall: 30%, upper: 20%)
        require capped.final_change = 20% "Each level is at the cap"
    """
    outcome = cli("check", review(rules))
    assert outcome.status == 0
    assert "The caps leave no way to reach the overall change" in outcome.err
