"""A trace reads like an actuary's working. The expected numbers are worked by hand."""

import re

import pytest
from ratewright.dsl.evaluation.addresses import Address
from ratewright.dsl.trace.cells import find_cell
from ratewright.dsl.trace.steps import review_stage
from ratewright.renderers.audit.trace_text import SCREENS, View, trace_lines
from support import write_review

AVERAGE = """
    use methods.development
    dimension year = 2022 to 2025
    losses[year] = 50, 60, 70, 80
    ratio[year] "Loss ratio" = losses / 100
    mean = latest_average(ratio, years: 3)
"""


def flowing(text):
    return " ".join(str(text).split())


def titles(text):
    return re.findall(r"^\[\d+\] (.*?) = ", str(text), re.M)


def test_a_library_method_is_one_step_with_its_sentence_and_inputs(compute):
    trace = compute(AVERAGE).trace("mean")
    assert titles(trace) == ["Mean", "Loss ratio (2023)", "Loss ratio (2024)", "Loss ratio (2025)"]
    assert re.search(r"By method latest_average \(.*?\): [^=]*latest 3 [^=]*loss ratio", flowing(trace))
    assert "year=2023: 0.6 year=2024: 0.7 year=2025: 0.8 = sum over count: 2.1 / 3 = 0.7" in flowing(trace)
    assert any(node.get("within") == "step of method latest_average" for node in trace.nodes.values())


@pytest.mark.parametrize(
    ("options", "opened"), [(["--open"], True), (["--depth", "1"], True), (["--depth", "9", "--closed"], False)]
)
def test_a_method_opens_on_request(options, opened, cli, tmp_path):
    out = cli("trace", write_review(tmp_path / "review", AVERAGE), "mean", *options).out
    assert ("step of method latest_average" in out, "By method" in out) == (opened, not opened)


def test_a_figure_with_no_sentence_has_its_methods_comment_and_its_formula(compute):
    rules = """
        use methods.ultimates
        dimension year = 2023, 2024
        dimension age = 12, 24
        paid[year, age] = year 2023: 100, 150, year 2024 age 12: 200
            sparse
        link[age to 12] = 1.5
        developed = chain_ladder(paid, link)
    """
    text = flowing(compute(rules).trace("developed_ultimate[year=2024]"))
    assert re.search(r"By method chain_ladder \(.*?\): [A-Z].*= 200 \* 1\.5\d* = 300", text)
    assert "paid[year=2024,age=12] = 200" in text and "[2]" not in text


def test_a_rules_own_sentence_goes_by_the_cell(compute):
    rules = """
        dimension zone = a, b
        load[zone] = 1, 2
        base "Base rate" = sum(load over zone)
        rate[zone] = base * load
            described as "{base}, unloaded" when load = 1
            described as "{base} with the load of its {zone}"
    """
    result = compute(rules)
    assert "\n    Base rate, unloaded.\n" in str(result.trace("rate[zone=a]"))
    assert "\n    Base rate with the load of its zone.\n" in str(result.trace("rate[zone=b]"))


def test_aliases_collapse(compute):
    trace = compute("a = 2\nb = a * 3\nc = b\nd = c\ne = a\nf = d + b + e").trace("f")
    assert titles(trace) == ["F", "D"]
    assert re.search(r"d; .*? is the same as c; .*? is the same as b; ", flowing(trace))
    assert "from [2] d = 6 [2] b = 6 e = 2 the same as a constant" in flowing(trace)


@pytest.mark.parametrize(
    ("cell", "first"),
    [
        ("capped[zone=a]", ["Held at the cap of 20%, in place of 30%."]),
        ("capped[zone=b]", ["Held at the floor of -20%, in place of -40%."]),
        ("chosen[zone=b]", ["Selected beside the indication, capped = -20%", "Reason: Thin."]),
        ("filed[zone=a]", ["It is decided in capped[zone=a]:", "Held at the cap of 20%, in place of 30%."]),
        ("held[zone=a]", ["Held at the cap of 10%, in place of 30%."]),
    ],
)
def test_what_decided_a_number_comes_first(cell, first, compute):
    rules = """
        use methods.manual
        dimension zone = a, b
        raw[zone] = 30%, -40%
        capped[zone] = raw
            at most 20%
            at least -20%
        select chosen[zone] = capped
            b: 0% because "Thin."
        filed[zone] = chosen
            round to 1%
        held[zone] = held_within(raw, -10%, 10%)
            show 0%
    """
    lines = [each.strip() for each in str(compute(rules).trace(cell)).splitlines()]
    assert lines[1 : len(first) + 1] == first


def test_terms_along_ages_keep_their_order(compute):
    rules = "dimension age = 12 to 240 every 12\nlink[age] = 1 + abs(age - 130) / 1000\nall = product(link over age)"
    ages = re.findall(r"^ +age=(\d+):", str(compute(rules).trace("all")), re.M)
    assert ages == [str(12 * each) for each in range(1, 13)]


def test_the_term_that_decides_a_long_list_is_listed_in_its_place(compute):
    rules = "dimension year = 1991 to 2020\nx[year] = year - 1990\nmost = max(x over year)"
    assert re.findall(r"^ +year=(\d+):", str(compute(rules).trace("most")), re.M) == [*map(str, range(2009, 2021))]


def test_a_loop_shows_its_update_formula(compute):
    rules = """
        use methods.relativities
        dimension use = a, b
        dimension zone = c, d
        ratio[use, zone] = a: 1, 2, b: 2, 4
        fit = minimum_bias(ratio, 1, by: [use, zone])
        repeat until settled within 1e-9, at most 50 passes
            root starts at 1
            next root = (root + 9 / root) / 2
    """
    result = compute(rules)
    assert "| next root = (root + 9 / root) / 2" in str(result.trace("root")).split("\n\n")[0]
    assert "Each pass works out sum(" in str(result.trace("fit_use_relativity[use=a]"))


@pytest.mark.parametrize(
    ("formula", "line"),
    [
        ("if(not link exists, 1, 2)", "if not link exists: no, since link has a value"),
        ("if(link[age + 12] exists, 1, 2)", "if link[age + 12] exists: no, since link[age + 12] has no value"),
        ("if(link > 2 or not open, 1, 2)", "if link > 2 or not open: no, since 1.5 is at most 2 and open is yes"),
        ("if(age in [24, 36], 1, 2)", "if age in [24, 36]: no, since age is 12"),
        ("if(start < 2020-01-01, 1, 2)", "if start < 2020-01-01: no, since 2021-01-01 is not before 2020-01-01"),
        ("not (link >= 1)", "= no, since 1.5 is at least 1"),
    ],
)
def test_a_test_gives_its_reasons_in_words(formula, line, compute):
    rules = (
        f"dimension age = 12, 24, 36\nlink[age to 12] = 1.5\nopen = yes\nstart = 2021-01-01\nx[age to 12] = {formula}"
    )
    assert f"\n    {line}\n" in f"{compute(rules).trace('x[age=12]')}\n"


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ('sum(paid over moving n of quarter)["2020Q3"]', "quarter=2020Q2: 4 quarter=2020Q3: 8 = sum of 2 terms = 12"),
        ("sum(paid over latest n of quarter)", "It takes the latest 2 by quarter"),
        ("average(paid over quarter dropping n)", "It drops 2 at each end."),
        ("percentile(paid over quarter, n * 25%)", "The share asked for is 2 * 25% = 0.5."),
        ("largest(-paid over quarter, n, giving: paid)", "quarter=2020Q1: 2, sorted by -2"),
        ('rank(paid * n over quarter)["2020Q1"]', "The place of 2 * 2 among 5 cells by quarter"),
    ],
)
def test_counts_and_orders_are_traced(formula, words, compute):
    rules = f'dimension quarter quarters = "2019Q4" to "2020Q4"\npaid[quarter] = 1, 2, 4, 8, 16\nn = 2\nx = {formula}'
    trace = compute(rules).trace("x")
    assert words in flowing(trace) and {"n", "paid[quarter=2020Q3]"} <= trace.nodes.keys()


def test_a_fitted_relativity_has_its_specification_and_its_rows(compute):
    rules = """
        dimension zone = town, country
        dimension use = work, pleasure
        claims[use, zone] = work: 40, 20, pleasure: 20, 10
        model = glm(claims, family: poisson, factors: [use, zone], base: [use = pleasure, zone = country])
    """
    text = flowing(compute(rules).trace("model_zone_relativity[zone=town]"))
    assert "exp(0.6931471806)" in text and "Poisson model with a log link" in text and "claims, 4 cells" in text


@pytest.mark.parametrize(
    ("name", "premium", "losses"),
    [
        ("example-company", "Earned Premium", "data/triangle.csv"),
        ("nm-auto-2019", "column aggregate_loss_cost", r"column \w*losses"),
        ("nm-gl-2020", "column loss_costs_at_current_level", "column reported_indemnity"),
        ("nm-package-2021", r"column \w+_loss_costs", "column experience_ratio"),
        ("nm-property-2024", "column aggregate_loss_costs", "column adjusted_losses"),
    ],
)
def test_the_default_trace_of_a_headline_reaches_premium_and_losses(name, premium, losses, run_of):
    run = run_of(name)
    for address in run.headlines()[:2]:
        cell = Address(address.figure, next(iter(run.cells(address)))[0]).text(run.data.members)
        lines = trace_lines(find_cell(review_stage(run), cell), View())[0]
        steps = flowing(" ".join(lines)).partition("It also rests on")[0]
        assert len(lines) <= SCREENS and re.search(premium, steps) and re.search(losses, steps), cell
