"""The parallelogram's geometry, against writing and earning policies one day at a time."""

import calendar
import random
from datetime import date, timedelta

import numpy as np
import pytest
import ratewright

RULES = """
    use methods.level
    dimension case
    dimension effective_date dates
    dimension law numbers
    data "cases.csv" [case]
        start as date
        term
        months
    data "changes.csv" [case, effective_date]
        change
        sparse
    data "laws.csv" [case, law]
        law_date as date
        law_change
    plain = parallelogram(change, start, term: term, months: months, basis: {basis}, time: {time})
    lawful = parallelogram_with_law(change, start, law_change, law_date, laws: law, term: term, months: months,
        basis: {basis}, time: {time})
"""


def add_months(day, months):
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def every_day(first, last):
    return [first + timedelta(each) for each in range((last - first).days)]


def half_months(first, last):
    """When all months count alike, the 1st and the 15th are the days of a calendar with two days to the month."""
    return [each for each in every_day(first, last) if each.day in (1, 15)]


def simulate(days, basis, start, term, months, changes, laws):
    """The on-level factor. Policies are written all through a day, so they earn half of their first and last."""
    place = {day: index for index, day in enumerate(days)}
    rate, law = np.ones(len(days)), np.ones(len(days))
    for level, history in ((rate, changes), (law, laws)):
        for day, change in history:
            level[place[day] :] *= 1 + change
    first, after = place[start], place[add_months(start, months)]
    counted = np.ones(len(days)) if basis == "policy_year" else np.array([start <= d < days[after] for d in days])
    charged = exposure = 0.0
    for written in range(first if basis == "policy_year" else 0, after):
        expiry = place[add_months(days[written], term)]
        earned = counted[written : expiry + 1] / (expiry - written)
        earned[[0, -1]] /= 2
        charged += rate[written] * earned @ law[written : expiry + 1]
        exposure += earned.sum()
    return rate[-1] * law[-1] / (charged / exposure)


def compare(review, basis, time, days, starts, terms, lengths):
    """Each random case's computed and simulated factors, without laws and with two."""
    chance = random.Random(f"{basis} {time}")
    cases = []
    for _ in range(12):
        start, term, months = chance.choice(starts), chance.choice(terms), chance.choice(lengths)
        near = [each for each in days if add_months(start, -term - 2) <= each <= add_months(start, months + 3)]
        changes, laws = (
            [(day, chance.randint(-20, 30) / 100) for day in sorted(chance.sample(near, count))]
            for count in (chance.randint(1, 4), 2)
        )
        cases.append((start, term, months, changes, laws))
    folder = review(
        RULES.format(basis=basis, time=time),
        cases="case,start,term,months\n" + "".join(f"c{n},{c[0]},{c[1]},{c[2]}\n" for n, c in enumerate(cases)),
        changes="case,effective_date,change\n"
        + "".join(f"c{n},{day},{change}\n" for n, c in enumerate(cases) for day, change in c[3]),
        laws="case,law,law_date,law_change\n"
        + "".join(f"c{n},{k},{day},{x}\n" for n, c in enumerate(cases) for k, (day, x) in enumerate(c[4])),
    )
    result = ratewright.load(folder).run()
    computed = [result[name][f"c{n}"] for n in range(len(cases)) for name in ("plain.factor", "lawful.factor")]
    return computed, [simulate(days, basis, *case[:4], laws) for case in cases for laws in ([], case[4])]


BASES = pytest.mark.parametrize("basis", ["calendar_year", "policy_year"])


@BASES
def test_months_agree_exactly_for_any_term_and_period(review, basis):
    days = half_months(date(2015, 1, 1), date(2028, 1, 1))
    starts = half_months(date(2019, 1, 1), date(2021, 1, 1))
    computed, simulated = compare(review, basis, "months", days, starts, [1, 3, 6, 12, 18, 36], [1, 3, 6, 12, 24])
    assert computed == pytest.approx(simulated, rel=1e-10)


@BASES
def test_days_agree_exactly_where_every_year_has_365(review, basis):
    days = every_day(date(2097, 1, 1), date(2104, 1, 1))
    starts = every_day(date(2099, 4, 1), date(2100, 4, 1))
    computed, simulated = compare(review, basis, "days", days, starts, [12, 24], [1, 3, 12])
    assert computed == pytest.approx(simulated, rel=1e-10)


@BASES
def test_days_agree_closely_across_a_leap_day(review, basis):
    """Terms differ by a day in 365 from one policy to the next, which moves a 30% change's effect by under 0.001."""
    days = every_day(date(2017, 1, 1), date(2025, 1, 1))
    starts = every_day(date(2019, 6, 1), date(2021, 6, 1))
    computed, simulated = compare(review, basis, "days", days, starts, [12, 24], [3, 12])
    assert computed == pytest.approx(simulated, rel=0.3 / 365)


@pytest.mark.parametrize("time", ["months", "days", "month_fractions"])
def test_a_year_after_the_last_old_policy_needs_no_adjustment(compute, time):
    result = compute(f"""
        use methods.level
        dimension effective_date = 2019-03-01, 2020-02-29
        change[effective_date] = 10%
        level = parallelogram(change, start: 2021-03-01, time: {time})
    """)
    assert result["level.factor"] == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-5, 2023-01-01", "must be above -100%"),
        ("5%, 2023-01-01, term: 0", "must be above zero"),
        ("5%, 2023-01-01, months: 0.25", "whole months"),
    ],
)
def test_impossible_inputs_stop_the_run(review, cli, arguments, message):
    change, rest = arguments.split(",", 1)
    rules = f"use methods.level\ndimension effective_date = 2023-04-01\nchange[effective_date] = {change}\n"
    outcome = cli("check", review(f"{rules}level = parallelogram(change, {rest})"))
    assert outcome.status == 2
    assert message in outcome.err
