"""Formulas as rule text again."""

import pytest
from ratewright.dsl.model.formulas import Ref
from ratewright.dsl.model.printing import Printer
from ratewright.dsl.review import load_review

RULES = """
dimension year = 2021 to 2024
dimension group = g, h
a = 2
b = 3
c = b + 1
v[year] = 1, 2, 3, 4
kind[year] as group = g, g, h, h
method twice(value)
    result = 2 * value
"""
AS_WRITTEN = [
    "a - (b - c) - a",
    "a / (b * c) + a * b",
    "(a + b) ^ (c ^ 2)",
    "(-a) ^ 2 - (-1)",
    "-(a ^ 2)",
    "if(not (a > b or b > c) and v[year = 2021] exists, 1, 0)",
    "(a where b > c else 0) + 1",
    "round(a / b down to 0.05)",
    "sum(v[year - 1] else v[next year] over year) + v[latest year] + v[year <= 2030]",
    "average(v weighted by v over latest 3 of year where v > 1 dropping 1)",
    "max(sum(v over year by kind) over group) + sum(product(v over year onward) over year)",
    "twice(value: a + b) * 2",
    "(c with b = a + 1) - c",
    'if(a > b, "a 6"" pipe", "none")',
]


@pytest.fixture(scope="module")
def figures(tmp_path_factory):
    folder = tmp_path_factory.mktemp("printing")
    rules = "".join(f"x{number} = {text}\n" for number, text in enumerate(AS_WRITTEN))
    more = "loose = ((a) + (b * c))\n    at most (5)\n    round to 0.1\nused = twice(a + b) * 2\n"
    (folder / "review.rules").write_text(RULES + rules + more, encoding="utf-8")
    return load_review(folder).program.figures


@pytest.mark.parametrize(("number", "text"), list(enumerate(AS_WRITTEN)))
def test_a_formula_with_just_the_brackets_it_needs_comes_back_as_written(number, text, figures):
    assert Printer(figures).text(figures[f"x{number}"].formula) == text


def test_caps_and_rounding_as_clauses_or_as_functions(figures):
    assert Printer().rule(figures["loose"].formula) == "a + b * c, at most 5, round to 0.1"
    assert Printer().text(figures["loose"].formula) == "round(min(a + b * c, 5) to 0.1)"


def test_a_method_can_be_written_out_and_any_node_replaced(figures):
    numbers = {"a": "(1)", "b": "-3"}
    printer = Printer(figures, lambda node: numbers.get(node.name) if isinstance(node, Ref) else None, expand=True)
    assert printer.text(figures["used"].formula) == "2 * ((1) + (-3)) * 2"
