"""Steps: their order, their grouping, and that each is what editing the rules and running them would give."""

import random

import pytest
from ratewright.dsl.diff import partial_reviews
from ratewright.dsl.diff.comparison import compare
from ratewright.dsl.review import load_review


def steps(document):
    return [(each["name"], each["effect"], each["alone"]) for each in document["bridge"]["steps"]]


def test_steps_are_in_the_stated_order_and_show_interaction(edited, diff):
    rules = 'headline y\ndata "t.csv"\n    x\nselect s = 1 because "Why."\nc = 2\ny = x * c * s\n'
    found = diff(*edited(rules, "s = 1", "s = 3", "c = 2", "c = 4", "* s\n", "* s + 1\n", "10", "11", t="x\n10\n"))
    assert steps(found) == [("t.csv", 2, 2), ("y", 1, 1), ("c", 22, 20), ("s", 88, 40)]
    assert (found["bridge"]["old"], found["bridge"]["new"], found["bridge"]["interaction"]) == (20, 133, 50)


def test_a_change_that_does_not_reach_the_figure_is_no_step(edited, diff):
    folders = edited("headline y\na = 1\nb = 2\ny = a + 1\nz = b + a\n", "a = 1", "a = 3", "b = 2", "b = 7")
    assert steps(diff(*folders)) == [("a", 2, 2)]
    assert steps(diff(*folders, "--figure", "z")) == [("a", 2, 2), ("b", 5, 5)]


def test_a_new_rule_and_its_user_are_one_step(edited, diff):
    folders = edited(
        "headline y\na = 1\nb = 5\ny = a + b\n", "b = 5", "c = 2 * d\nd = 4", "a + b", "a * c", "a = 1", "a = 2"
    )
    assert steps(diff(*folders)) == [("y + b + c + d", 2, 2), ("a", 8, 1)]


def test_changes_that_a_requirement_ties_together_are_one_step(edited, diff):
    rules = 'headline y\na = 0.25\nb = 0.75\nc = 1\ny = (4 * a + 8 * b) * c\nrequire a + b = 1 "Weights"\n'
    found = diff(*edited(rules, "a = 0.25", "a = 0.5", "b = 0.75", "b = 0.5", "c = 1", "c = 2"))
    assert steps(found) == [("a + b", -1, -1), ("c", 6, 7)]


def test_a_new_dimension_of_a_rule_goes_with_its_users(edited, diff):
    rules = "headline y\ndimension k = p, q\nr = 2\nx = r + 1\ny = 10 * x\n"
    found = diff(*edited(rules, "r = 2", "r[k] = 2, 3", "r + 1", "sum(r over k) + 1", "10 *", "20 *"))
    assert steps(found) == [("x + r", 30, 30), ("y", 60, 30)]


def test_a_step_that_needs_an_earlier_one_has_no_effect_alone(edited, diff):
    found = diff(*edited("headline y\na = 1\nb = 0\ny = 12 / (a - b)\n", "a = 1", "a = 3", "b = 0", "b = 1"))
    assert steps(found) == [("a", -8, -8), ("b", 2, None)]


YEARS = """
    headline y, by_year
    dimension year "Year" numbers every 1
    data "losses.csv" [year]
        losses
    data "load.csv"
        load
    latest = 2023
    effective = 2025-01-01
    trend = 0
    weight[year] = 1, 3 ending at latest
    by_year[year] = losses + trend * (year(effective) - year) + (latest - year)
    y = sum(weight * by_year over year) * load
"""


def test_a_year_added_and_one_dropped_are_apart_from_each_other_and_from_the_dates(edited, diff):
    edits = ("2021,10\n", "", "2023,30\n", "2023,30\n2024,50\n", "latest = 2023", "latest = 2024", "2025-", "2026-")
    tables = {"losses": "year,losses\n2021,10\n2022,20\n2023,30\n", "load": "load\n1\n"}
    found = diff(*edited(YEARS, *edits, "trend = 0", "trend = 1", "load\n1", "load\n2", **tables))
    # (21 + 3 x 30) becomes (30 + 3 x 49), then doubles, then gains (1 + 3) x 2 and (3 + 3 x 2) x 2.
    assert steps(found) == [
        ("year (added) + losses.csv (added)", 66, 66),
        ("year (dropped) + losses.csv (removed)", 0, 0),
        ("load.csv", 177, 111),
        ("effective", 0, 0),
        ("latest", 8, 4),
        ("trend", 18, 9),
    ]
    assert [each["text"][0] for each in found["changes"] if each["name"] in ("year", "losses.csv")] == [
        "Year: 2024 added",
        "Year: 2021 dropped",
        "losses.csv: 1 row added",
        "losses.csv: 1 row removed",
    ]
    assert [(each["key"], each["old"], each["new"]) for each in found["bridges"][1:]] == [
        ("year=2022", 21, 26),
        ("year=2023", 30, 34),
        ("year=2024", None, 52),
        ("year=2021", 12, None),
    ]


def test_a_new_member_goes_with_its_branch_and_shifts_no_lookup(edited, diff):
    rules = """
        headline y
        dimension class
        dimension group from "groups.csv"
        data "groups.csv" [group]
            label as text
        classes = data "classes.csv" [class]
            group
        rate[group] = m: 1, z: 10
        y = sum(rate[classes.group] over class)
    """
    tables = {"groups": "group,label\nm,M\nz,Z\n", "classes": "class,group\n1,m\n2,z\n"}
    found = diff(*edited(rules, "m,M", "a,A\nm,M", "m: 1,", "a: 100, m: 2,", **tables))
    assert [each["name"] for each in found["changes"]] == ["group", "groups.csv", "rate"]
    assert steps(found) == [("group + rate", 1, 1)]


def test_what_ifs_come_last_and_apply_to_the_new_review(edited, diff):
    old, new = edited("headline y\ndimension k = p, q\na[k] = 1, 2\nb = 3\ny = sum(a over k) * b\n", "b = 3", "b = 4")
    assert steps(diff(old, new, "--set", "a[k=q]=5")) == [("b", 3, 3), ("a", 12, 9)]
    alone = diff(old, "--set", "a[k=q]=5", "--set", "b=1")
    assert [each["text"] for each in alone["changes"]] == [["A, q: 2 to 5"], ["B: 3 to 1"]]
    assert steps(alone) == [("a", 9, 9), ("b", -12, -6)]


def test_two_runs_of_one_review(review):
    loaded = load_review(review("headline y\na = 1\nb = 2\ny = a * b\n"))
    old, new = loaded.run(settings={"a": 5}), loaded.run(settings={"b": 3})
    (bridge,) = compare(loaded.sources, old, loaded.sources, new).bridges
    assert [(each.name, each.value) for each in bridge.steps] == [("a", 2), ("b", 3)]


# Each definition in two versions, which between them have loops, `with`, recurrences, methods and tiers.
FIXED = "headline y\nuse methods.manual\ndimension k = 1 to 3\n"
VERSIONS = {
    "a": ("a[k] = 1, 2, 3", "a[k] = 1.5, 2, 4"),
    "b": ("b = 2", "b = 2.5"),
    "cap": ("cap = 60%", "cap = 35%"),
    "steps": ("tiers steps = below 5: 0.01, otherwise: 0.1", "tiers steps = below 4: 0.05, otherwise: 0.25"),
    "scaled": ("method scaled(x)\n    result = x * 1.1", "method scaled(x)\n    result = x * 1.2 + b / 10"),
    "m": ("m[k] = scaled(a)\n    round to steps", "m[k] = scaled(a + 1)\n    round up to steps"),
    "n": ("n = b * 3", "n = 7"),
    "o": ("o = sum(m over k)", "o = sum(m over k) + n"),
    "w": ("w = (o + b) with b = 5", "w = (o + b) with b = 6"),
    "r": ("r[k] = m + (r[previous k] else 0) / 2", "r[k] = m + (r[next k] else 0) / 2"),
    "q": ("q[k] = r / s", "q[k] = average(r over k) / s"),
    "s": tuple(
        f"repeat until settled within {each}, at most 99 passes\n    s[k] starts at 1\n    next s = (s + q) / 2"
        for each in ("0.1", "0.001")
    ),
    "priced": tuple(
        f"priced = cap_and_build_back(m, 2.5, a, k, target: {each}, upper: cap, lower: -50%, steps: steps,"
        " measured: before_rounding, tolerance: 0.001)"
        for each in ("5%", "10%")
    ),
    "y": tuple(f"y = w + sum(s * k + priced.proposed over k){each}" for each in ("", " * 2")),
}


def mixture(names):
    return FIXED + "".join(f"{texts[name in names]}\n" for name, texts in VERSIONS.items())


@pytest.mark.parametrize("seed", range(8))
def test_every_step_is_a_real_evaluation(seed, review, diff):
    def real(names):
        return float(load_review(review(mixture(names))).run().array("y"))

    chance = random.Random(seed)
    old = set(chance.sample(sorted(VERSIONS), 5))
    new = old ^ set(chance.sample(sorted(VERSIONS), 7))
    bridge = diff(review(mixture(old)), review(mixture(new)))["bridge"]
    made = set(old)
    assert (bridge["old"], bridge["new"]) == (real(old), real(new))
    for step in bridge["steps"]:
        made ^= set(step["changes"])
        assert step["value"] == real(made)
        assert step["alone"] == real(old ^ set(step["changes"])) - real(old)


def test_a_with_follows_a_path_that_neither_review_has(review, diff):
    rules = "headline y\nb = 2\nn = {}\no = {}\ny = (o + b) with b = 5\nz = n\n"
    found = diff(review(rules.format("b * 3", "1")), review(rules.format("7", "n")))
    assert steps(found) == [("n", 0, 0), ("o", 6, 14)]


def test_changes_of_value_need_no_further_checking(review, diff, monkeypatch):
    monkeypatch.setattr(partial_reviews, "check_program", None)
    names = {"a", "b", "cap", "steps", "w", "s", "priced", "y"}
    found = diff(review(mixture(())), review(mixture(names)))["bridge"]["steps"]
    # `b` is read only where a `with` replaces it.
    assert [each["name"] for each in found] == ["priced", "s", "steps", "w", "y", "a", "cap"]
    made = [each["name"] for each in found[:3]]
    assert found[2]["value"] == load_review(review(mixture(made))).run().array("y")
