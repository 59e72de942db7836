"""Every function and aggregate has a value, a trace, a wording and a spreadsheet form that agrees with the engine.

A new record fails here until it has a case. Expected values are from Python's own library, or worked by hand.
"""

import math
from datetime import date
from statistics import NormalDist

import pytest
import ratewright
from ratewright.dsl.model import formulas as f
from ratewright.dsl.model.functions import AGGREGATORS, FUNCTIONS
from ratewright.dsl.review import load_review
from ratewright.renderers.book.layout import build_book
from ratewright.renderers.book.model import plain
from support import write_review
from workbook.office import Workbook, cover_line, differences, needs_office, recalculate

INPUTS = """
dimension row = only
dimension year = 2021 to 2024
a[row] = 2.5
b[row] = 4
p[row] = 0.3
gap[row] = b where a > b
d[row] = 2020-01-31
dimension quarter quarters = "2019Q4" to "2020Q2"
q[row] as quarter = d
x[row, year] = 3, 1, 8, 2
repeat until settled within 0, at most (b[only] - 1) passes, then keep the last
    doubled[row] starts at a
    next doubled = doubled * 2
"""
# For each record: a formula, its value, and what the note under an exhibit says of it.
CASES = {
    "+": ("a + b", 6.5, "(1) + (2)"),
    "-": ("a - b", -1.5, "(1) − (2)"),
    "*": ("a * b", 10, "(1) × (2)"),
    "/": ("a / b", 0.625, "(1) / (2)"),
    "^": ("a ^ b", 39.0625, "(1) ^ (2)"),
    "negative": ("-a", -2.5, "-(1)"),
    "not": ("not a > b", True, "not (1) > (2)"),
    "min": ("min(a, b)", 2.5, "min((1), (2))"),
    "max": ("max(a, b)", 4, "max((1), (2))"),
    "at most": ("b + 0\n    at most a", 2.5, "at most (1)"),
    "at least": ("a + 0\n    at least b", 4, "at least (2)"),
    "=": ("a / 3 * 3 = a", True, "= (1)"),
    "<>": ("a <> b", True, "(1) ≠ (2)"),
    "<": ("a < b", True, "(1) < (2)"),
    "<=": ("a <= b", True, "(1) ≤ (2)"),
    ">": ("a > b", False, "(1) > (2)"),
    ">=": ("a >= b", False, "(1) ≥ (2)"),
    "and": ("a < b and b < a", False, "(1) < (2) and (2) < (1)"),
    "or": ("a < b or b < a", True, "(1) < (2) or (2) < (1)"),
    "else": ("(gap else a) + b", 6.5, "(1) + (2)"),
    "exists": ("gap exists or a > b", False, "exists"),
    "latest": ("a * sum(x over latest b - 2 of year)", 25, "over the latest (2) − 2"),
    "dropping": ("a * sum(x over year dropping b - 3)", 12.5, "(2) − 3 highest and lowest"),
    "moving": ("a * sum(x over moving 6 - 4 of year)[year = 2024]", 25, "over the last 6"),
    "place": ("a * smallest(x over year, 6 - 4)", 5, "2nd smallest of"),
    "passes": ("doubled + a", 22.5, "+ (1)"),
    "abs": ("abs(a - b)", 1.5, "abs((1) − (2))"),
    "exp": ("exp(a)", math.exp(2.5), "exp((1))"),
    "ln": ("ln(a)", math.log(2.5), "ln((1))"),
    "sqrt": ("sqrt(b)", 2, "√((2))"),
    "normal_quantile": ("normal_quantile(p)", NormalDist().inv_cdf(0.3), "normal quantile((3))"),
    "normal_cdf": ("normal_cdf(a)", NormalDist().cdf(2.5), "Φ((1))"),
    # With four degrees of freedom the tail is exp(-x / 2) * (1 + x / 2).
    "chi_square_tail": ("chi_square_tail(a, b)", math.exp(-1.25) * 2.25, "chi-square tail((1), (2))"),
    "ln_gamma": ("ln_gamma(a)", math.lgamma(2.5), "ln Γ((1))"),
    "year": ("year(d)", 2020, "year((4))"),
    "month": ("month(d)", 1, "month((4))"),
    "day": ("day(d)", 31, "day((4))"),
    "date": ("date(2020, b, b)", date(2020, 4, 4), "date(2020, (2), (2))"),
    "add_months": ("add_months(d, b - 3)", date(2020, 2, 29), "(2) − 3 months after (4)"),
    "first_day": ("first_day(q) + b", date(2020, 1, 5), "first day of 2020Q1"),
    "last_day": ("last_day(q) + b", date(2020, 4, 4), "last day of 2020Q1"),
    "in_years": ("in_years(d)", 2020 + 30 / 31 / 12, "in years((4))"),
    "period of": ("a * month(quarter[quarter = d + 100])", 10, "(1) × month("),
    "periods later": ("month(q + b + 1)", 4, "[Q] + (2) + 1"),
    "periods earlier": ("year(q - b)", 2019, "[Q] − (2)"),
    "periods between": ('b * (q - "2018Q3")', 24, "[Q] − 2018Q3)"),
}
AGGREGATES = {
    "sum": ("sum(x * a over year)", 35, "sum of"),
    "product": ("product(x * b over year)", 48 * 256, "product of"),
    "count": ("count(x over year where x > a)", 2, "count of"),
    "average": ("average(x * b over year)", 14, "average of"),
    "min": ("min(x * a over year)", 2.5, "least of"),
    "max": ("max(x * a over year)", 20, "greatest of"),
    "only": ("only(x * 0 + a over year)", 2.5, "one value of"),
    "any": ("any(x > b over year)", True, "any of"),
    "all": ("all(x > a over year)", False, "all of"),
    "percentile": ("a * percentile(x over year, 50%)", 6.25, "50th percentile of"),
    "largest": ("a * largest(x over year, 2)", 7.5, "2nd largest of"),
    "smallest": ("a * smallest(x over year, 1, giving: year - 2000)", 55, "[year − 2000] at the smallest of"),
    "first": ("x[first year] * a", 7.5, "of the first year"),
    "latest": ("x[latest year] * a", 5, "of the latest year"),
}
EVERY = {f"f{n}": (FUNCTIONS[k], *e) for n, (k, e) in enumerate(CASES.items())}
EVERY |= {f"g{n}": (AGGREGATORS[k], *e) for n, (k, e) in enumerate(AGGREGATES.items())}
each_record = pytest.mark.parametrize("name", EVERY, ids=[each[0].name for each in EVERY.values()])
EDGES = "at_zero[row] = chi_square_tail(a - 2.5, p)\nfractional[row] = chi_square_tail(a, a + p)\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    rules = ""
    for name, (_, formula, value, _) in EVERY.items():
        # A column of yes and no has no note, but a condition in a count does.
        noted = f"count(x over year where ({formula}) or year > 0)" if isinstance(value, bool) else formula
        rules += f"{name}[row] = {formula}\n    sparse\n{name}_noted[row] = {noted}\n    sparse\n"
        rules += f'exhibit "{name}" "T"\n    rows row\n    columns a, b, p, d, {name}_noted\n'
    return write_review(tmp_path_factory.mktemp("functions"), INPUTS + EDGES + rules)


@pytest.fixture(scope="module")
def run(folder):
    return load_review(folder).run()


@pytest.fixture(scope="module")
def result(folder):
    return ratewright.load(folder).run()


@pytest.fixture(scope="module")
def notes(run):
    return {page.label: " ".join(plain(n) for b in page.blocks for n in b.notes) for page in build_book(run).pages}


def test_every_record_has_a_case_that_uses_it(run):
    assert (CASES.keys(), AGGREGATES.keys()) == (FUNCTIONS.keys(), AGGREGATORS.keys())
    for name, (record, *_) in EVERY.items():
        nodes = f.walk(run.program.figures[name].formula, *(each.limit for each in run.program.loops.values()))
        assert record in [getattr(each, "function", None) or getattr(each, "aggregator", None) for each in nodes]


@each_record
def test_its_value_trace_and_wording(name, result, notes):
    _, _, value, note = EVERY[name]
    cell = f"{name}[row=only]"
    assert result[cell] == (value if isinstance(value, bool | date) else pytest.approx(value, rel=1e-14))
    trace = result.trace(cell)
    assert {"a", "b", "p", "d"} & {each["figure"] for each in trace.nodes.values()}
    assert "\n    = " in str(trace)
    assert note in notes[name]


@needs_office
def test_the_workbook_agrees_with_the_engine(run, tmp_path):
    changes = [{}, {"a[row=only]": 3.7, "p[row=only]": 0.9}, {"a[row=only]": 90, "b[row=only]": 5 - 1e-14}]
    (found,) = recalculate(tmp_path, [(Workbook(run), changes, ["Figures", "Cover"])])
    in_order = ("place", "percentile", "largest", "smallest")
    plain_values = {name for name, (record, *_) in EVERY.items() if record.name in in_order}
    for change, sheets in zip(changes, found, strict=True):
        stale = {name.removesuffix("_noted") for name, *_ in differences(sheets, run.again(change))}
        assert stale == (plain_values if change else set())
        assert cover_line(sheets, "Inputs that shape") == ("CHANGED" if change else "OK")


@pytest.mark.parametrize(
    "formula", ["ln_gamma(0)", "ln_gamma(-1.5)", "chi_square_tail(-1, 2)", "chi_square_tail(1, 0)"]
)
def test_a_value_outside_the_domain_is_an_error(formula, compute):
    with pytest.raises(ratewright.ReviewError, match="is not defined"):
        compute(f"x = {formula}")


def test_an_absent_operand_gives_an_absent_cell(compute):
    rules = "gap = 1 where 1 > 2\nx = normal_cdf(gap) else ln_gamma(gap) else chi_square_tail(0, gap) else 7"
    assert compute(rules)["x"] == 7
