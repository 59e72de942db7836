"""Each method for rates that solves for something, on seeded random cases, against SciPy or the R package actuar."""

from itertools import product

import numpy as np
import pytest
from company.test_toolkit import table
from scipy import linalg, optimize, stats

CASES, CLASSES = 60, 6
BY_CLASS = """
use methods.manual, methods.relativities
dimension case numbers
dimension class numbers
data "classes.csv" [case, class]
    factor
    weight
data "cases.csv" [case]
    target
"""


def random_classes(seed, lowest_target, highest_target):
    """Factors and weights by case and class, a target for each case, and their tables. Class 0 is often new."""
    chance = np.random.default_rng(seed)
    factor = chance.lognormal(0, 0.35, (CASES, CLASSES))
    weight = chance.uniform(1, 9, factor.shape) * 10.0 ** chance.integers(-3, 10, (CASES, 1))
    weight[::3, 0] = 0
    target = chance.uniform(lowest_target, highest_target, CASES)
    rows = [(*at, factor[at], weight[at]) for at in np.ndindex(factor.shape)]
    tables = {"classes": table("case,class,factor,weight", rows), "cases": table("case,target", enumerate(target))}
    return zip(factor, weight, target, strict=True), tables


def scaled(factor, weight, target, lowest, highest, held=False):
    def at(scale):
        return np.where(held, factor, np.clip(scale * factor, lowest, highest))

    return at(optimize.brentq(lambda scale: np.average(at(scale), weights=weight) - target, 1e-6, 1e6, xtol=1e-14))


@pytest.mark.parametrize(
    "rule",
    [
        "moved[case, class] = rebalance_within_limits(factor, weight, class, target, lowest: 0.8, highest: 1.2)",
        "priced = cap_and_build_back(100 * factor, 100, weight, class, target - 1, +20%, -20%, passes: 5_000)\n"
        "moved[case, class] = priced.proposed / 100",
        "capped = capped_relativities(factor, 1, weight, class, 1, overall: target - 1, upper: 20%, lower: -20%)\n"
        "moved[case, class] = capped.final_base_factor * capped.relativity",
    ],
    ids=["rebalance_within_limits", "cap_and_build_back", "capped_relativities"],
)
def test_every_target_within_the_limits_is_reached(compute, rule):
    cases, tables = random_classes(1, 0.801, 1.199)
    result = compute(BY_CLASS + rule, **tables)
    assert result.warnings == []
    for number, case in enumerate(cases):
        assert list(result["moved"][number]) == pytest.approx(scaled(*case, 0.8, 1.2), abs=1e-7)


def test_a_held_factor_stays_and_only_the_targets_out_of_reach_are_warned_of(compute):
    cases, tables = random_classes(2, 0.7, 1.3)
    rule = "moved[case, class] = rebalance_within_limits(factor, weight, class, target, 0.8, 1.2, held: class = 1)"
    result, held, beyond = compute(BY_CLASS + rule, **tables), np.arange(CLASSES) == 1, 0
    for number, (factor, weight, target) in enumerate(cases):
        least, most = (np.average(np.where(held, factor, limit), weights=weight) for limit in (0.8, 1.2))
        moved = np.array(result["moved"][number])
        assert np.average(moved, weights=weight) == pytest.approx(np.clip(target, least, most))
        beyond += not least < target < most
        if least < target < most:
            assert moved == pytest.approx(scaled(factor, weight, target, 0.8, 1.2, held))
    (warning,) = result.warnings
    assert "no way to reach the target" in warning and f"and {beyond - 3} other cells" in warning


def test_holding_for_good_warns_whenever_it_misses(compute):
    cases, tables = random_classes(3, 0.85, 1.15)
    rule = "moved[case, class] = rebalance_holding_for_good(factor, weight, class, target, 0.8, 1.2)"
    result = compute(BY_CLASS + rule, **tables)
    misses = sum(abs(np.average(result["moved"][n], weights=w) - t) > 1e-8 for n, (_, w, t) in enumerate(cases))
    (warning,) = result.warnings
    assert "miss the target" in warning and f"and {misses - 3} other cells" in warning


def test_balancing_and_redistributing_under_a_cap(compute):
    cases, tables = random_classes(4, 1.05, 1.5)
    rules = """
under[case, class] = balance_under_cap(factor, weight, class, cap: target)
start[case, class] = balanced(factor, weight, class)
spread[case, class] = cap_and_redistribute(start, weight, class, cap: target)
"""
    result = compute(BY_CLASS + rules, **tables)
    assert result.warnings == []
    for number, (factor, weight, cap) in enumerate(cases):
        expected = scaled(factor, weight, 1, 0, cap)
        assert list(result["under"][number]) == pytest.approx(expected)
        assert list(result["spread"][number]) == pytest.approx(expected)


BY_CELL = """
use methods.relativities
dimension a = 0 to 3
dimension b = 0 to 2
dimension c = 0 to 2
dimension case numbers
data "cells.csv" [case, a, b, c]
    value
    weight
    sparse
"""
GRID = np.array(list(product(range(4), range(3), range(3))))
# A column for the base cell, and one for each other level of each variable.
DESIGN = np.column_stack([np.ones(len(GRID)), *(GRID[:, v] == n for v in range(3) for n in set(GRID[:, v]) - {0})])
BALANCE = {
    "bailey": lambda value, fitted: value - fitted,
    "least_squares": lambda value, fitted: (value - fitted) * fitted,
    "gamma": lambda value, fitted: value / fitted - 1,
    "additive": lambda value, fitted: value - fitted,
}


@pytest.mark.parametrize("form", BALANCE)
@pytest.mark.parametrize("size", [1e-4, 1, 1e7])
def test_minimum_bias_solves_its_balance_equations_whatever_the_unit(compute, form, size):
    chance = np.random.default_rng(5)
    value = chance.lognormal(0, 0.3, (4, len(GRID)))
    weight = chance.integers(1, 200, value.shape) * (chance.random(value.shape) < 0.8)
    rows = [(n, *GRID[at], size * value[n, at], weight[n, at]) for n, at in np.argwhere(weight)]
    rule = f"plan = minimum_bias_to_base(value, weight, [a, b, c], base: a = 0 and b = 0 and c = 0, form: {form})"
    result = compute(BY_CELL + rule, cells=table("case,a,b,c,value,weight", rows))
    assert result.warnings == []
    link, unit = (np.positive, size) if form == "additive" else (np.exp, 1)
    for n in range(len(value)):
        solved = optimize.root(
            lambda x, n=n: DESIGN.T @ (weight[n] * BALANCE[form](value[n], link(DESIGN @ x))), np.zeros(8), tol=1e-12
        )
        found = [each / unit for name in "abc" for each in list(result[f"plan.{name}.relativity"][n])[1:]]
        assert [result["plan.base_value"][n] / size, *found] == pytest.approx(link(solved.x), abs=1e-6)


@pytest.mark.parametrize("level", [True, False], ids=["level", "uneven"])
def test_variables_are_said_to_go_together_just_when_the_design_lacks_rank(compute, level):
    chance, rows, lacking = np.random.default_rng(6), [], []
    while len(lacking) < 40:
        kept = chance.choice(len(GRID), chance.integers(6, 11), replace=False)
        if all(len(set(GRID[kept, v])) == len(set(GRID[:, v])) for v in range(3)):
            rows += [
                (len(lacking), *GRID[n], chance.uniform(1, 2), 1 if level else chance.integers(1, 9)) for n in kept
            ]
            lacking.append(linalg.null_space(DESIGN[kept]).size > 0)
    confounded = ", ".join(map(str, np.flatnonzero(lacking)))
    rules = f"""
plan = minimum_bias(value, weight, [a, b, c], form: additive, passes: 1, keep_last: yes)
accept warning "Some of the variables go together" for case in [{confounded}] because "They do."
"""
    assert 10 < sum(lacking) < 30
    assert compute(BY_CELL + rules, cells=table("case,a,b,c,value,weight", rows)).warnings == []
    (warning,) = compute(BY_CELL + rules.split("accept")[0], cells=table("case,a,b,c,value,weight", rows)).warnings
    assert f"and {sum(lacking) - 3} other cells" in warning


def test_the_standards_give_the_stated_probability(compute):
    result = compute("""
        use methods.credibility
        count = full_standard(90%, 5%)
        size = severity_standard(98%, 7%, variation: 2.5)
        total = pure_premium_standard(95%, 10%, variation: 3, dispersion: 1.4)
    """)
    for name, variance, within, probability in (
        ("count", 1, 0.05, 0.9),
        ("size", 6.25, 0.07, 0.98),
        ("total", 10.4, 0.1, 0.95),
    ):
        mean = stats.norm(1, np.sqrt(variance / result[name]))
        assert mean.cdf(1 + within) - mean.cdf(1 - within) == pytest.approx(probability)


BY_GROUP = """
use methods.credibility
dimension group numbers
dimension period numbers
dimension cohort
data "cells.csv" [group, period]
    value
    weight
    sparse
data "cohorts.csv" [group]
    cohort_of as cohort
"""
VALUES = [
    *([62, 73, 68, 64], [71, 87, 75, 0], [74, 72, 67, 77], [114, 110, 108, 116]),
    *([115, 107, 115, 98], [93, 88, 89, 97], [0, 70, 79, 71], [98, 100, 108, 106]),
]
WEIGHTS = [
    *([54, 47, 40, 60], [46, 34, 6, 0], [56, 26, 56, 12], [18, 15, 39, 56]),
    *([52, 30, 53, 14], [12, 26, 27, 5], [0, 17, 59, 12], [38, 53, 25, 37]),
]
# From actuar 3.3.2: predict(cm(~cohort + cohort:group, method = ..., tol = 1e-13)), and cm(~group) for one level.
ACTUAR = {
    "hierarchical_credibility(value, weight, cohort_of)": (
        "66.7576233 76.9831069 71.4062612 112.3567075 111.6622372 89.8666719 77.9178666 101.2840531"
    ),
    "hierarchical_credibility(value, weight, cohort_of, estimator: ohlsson)": (
        "66.7805706 76.9531212 71.4143700 112.3415219 111.6523156 89.8679585 78.0098686 101.2316733"
    ),
    "hierarchical_credibility(value, weight, cohort_of, estimator: buhlmann_gisler)": (
        "66.7747926 76.9671383 71.4141282 112.3421221 111.6517400 89.8677730 77.9794640 101.2492532"
    ),
    "buhlmann_straub(value, weight, estimator: iterative)": (
        "66.6710871 77.9524474 71.5994573 112.0565571 111.3571928 89.8319563 76.5553486 102.0112011"
    ),
    "buhlmann_straub(value, weight)": (
        "66.6262214 77.9025364 71.5530890 112.1319775 111.4202233 89.8395569 76.5000857 102.0474844"
    ),
}


def groups(values, weights, cohorts):
    rows = [(g, p, values[g][p], weights[g][p]) for g, p in np.argwhere(weights)]
    return {"cells": table("group,period,value,weight", rows), "cohorts": table("group,cohort_of", enumerate(cohorts))}


@pytest.mark.parametrize("use", ACTUAR)
def test_the_credibility_estimators_agree_with_actuar(compute, use):
    result = compute(f"{BY_GROUP}fit = {use}", **groups(VALUES, WEIGHTS, "aaabbccc"))
    assert result.warnings == []
    assert list(result["fit.estimate"]) == pytest.approx([float(each) for each in ACTUAR[use].split()], abs=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_the_iterated_variances_solve_their_equations(compute, seed):
    chance, cohort = np.random.default_rng(seed), np.repeat(range(3), 4)
    means = chance.normal(100 + 25 * cohort, 9)
    values, weights = (
        chance.normal(means[:, None], 4, (12, 4)) * 10.0 ** (2 * seed - 6),
        chance.integers(1, 30, (12, 4)),
    )
    rules = "flat = buhlmann_straub(value, weight, estimator: iterative)\n"
    rules += "fit = hierarchical_credibility(value, weight, cohort_of)"
    result = compute(BY_GROUP + rules, **groups(values, weights, cohort))
    volume, mean = weights.sum(1), np.average(values, 1, weights)
    within = (weights * (values - mean[:, None]) ** 2).sum() / 36

    def solve(mean, volume, within, part):
        """The variance that its own credibilities reproduce, with the weight and mean of each part."""

        def parts(between):
            z = volume / (volume + within / between)
            return z, np.bincount(part, z), np.bincount(part, z * mean) / np.bincount(part, z)

        def gap(log):
            z, _, centre = parts(np.exp(log))
            return z @ (mean - centre[part]) ** 2 / (len(mean) - len(centre)) / np.exp(log) - 1

        between = np.exp(optimize.brentq(gap, np.log(within) - 20, np.log(within) + 20))
        return between, *parts(between)[1:]

    flat = solve(mean, volume, within, 0 * cohort)[0]
    inner, weight, centre = solve(mean, volume, within, cohort)
    outer = solve(centre, weight, inner, np.zeros(3, int))[0]
    found = [result[name] for name in ("flat.between_variance", "fit.between_variance", "fit.cohort_variance")]
    assert found == pytest.approx([flat, inner, outer], rel=1e-7, abs=0)
