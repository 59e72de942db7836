"""Any text gives a result or a diagnostic, never another exception."""

import contextlib
import csv
import math
import re
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st
from ratewright.dsl.checking.checker import check_program
from ratewright.dsl.checking.sources import place, with_library
from ratewright.dsl.data.loading import load_data
from ratewright.dsl.diagnostics import ReviewError, Source
from ratewright.dsl.evaluation.run import evaluate
from ratewright.dsl.syntax.parser import parse
from ratewright.renderers.figures import figures_csv
from support import ROOT

REFERENCE = (ROOT / "docs" / "language.md").read_text(encoding="utf-8")
SEEDS = [text for text in re.findall(r"```rules\n(.*?)```", REFERENCE, re.DOTALL) if ".csv" not in text]
WORDS = re.compile(r'"[^"\n]*"|[\w.%]+|\n *|[^\s]| ')
VOCABULARY = sorted({word for seed in SEEDS for word in WORDS.findall(seed)} | {"absent", "0", "1e308", "2020-02-29"})

PRELUDE = """
dimension year = 2016 to 2018
dimension kind = a, b
dimension day = 2020-01-31, 2020-02-29
x[year] = 0, -1, 2.5
y[kind, year] = x * 2 where kind = a or year > 2016
other[kind] as kind = a: b, b: a
tiers steps = below 1: 0.1, otherwise: 1
"""
LEAVES = [
    "x",
    "y",
    "other",
    "year",
    "kind",
    "day",
    "a",
    '"b"',
    "0",
    "2",
    "-1.5",
    "1e308",
    "absent",
    "yes",
    "2020-01-01",
]
SHAPES = [
    *(f"(# {op} #)" for op in ("+", "-", "*", "/", "^", "=", "<", "else", "where", "and", "or", "in")),
    *(f"{op}(# over @)" for op in ("sum", "product", "count", "min", "only", "any", "average")),
    *(f"{name}(#)" for name in ("sqrt", "ln", "exp", "year", "normal_quantile")),
    *("average(# weighted by # over @ where #)", "sum(# over latest # of @ dropping #)", "max(# over @ onward)"),
    *("sum(# over @ by #)", "sum(# over @ by @ = #)", "(#)[#]", "(#)[@ = #]", "(#)[@ <= #]", "(#)[next @]"),
    *("(#)[latest @]", "if(#, #, #)", "(# exists)", "(not #)", "round(# to #)", "round(# up to steps)"),
    *("add_months(#, #)", "date(#, #, #)", "(# with x = #)", "(# in [#, #])", "(z[previous year] else #)"),
]


def attempt(text):
    with contextlib.suppress(ReviewError):
        source = Source("review.rules", text)
        program = check_program(with_library((Path("review"),), (source,), tuple(place(parse(source)))), examples=True)
        run = evaluate(program, load_data(program, []))
        rows = list(csv.reader(figures_csv(run).decode().splitlines()))[1:]
        numbers = [value for name, _, value in rows if program.named[name].type.kind == "number"]
        assert all(math.isfinite(float(each)) for each in numbers)


@st.composite
def formulas(draw, depth=3):
    if depth == 0 or draw(st.integers(0, 4)) == 0:
        return draw(st.sampled_from(LEAVES))
    dimensions = st.sampled_from(["year", "kind", "day"])
    shape = draw(st.sampled_from(SHAPES))
    return re.sub("[#@]", lambda slot: draw(formulas(depth - 1) if slot[0] == "#" else dimensions), shape)


@settings(max_examples=200)
@given(st.text())
def test_any_text(text):
    attempt(text)


@settings(max_examples=600)
@given(st.sampled_from(SEEDS), st.lists(st.tuples(st.integers(0, 999), st.sampled_from(["", *VOCABULARY])), max_size=3))
def test_damaged_reviews(seed, edits):
    words = WORDS.findall(seed)
    for position, word in edits:
        words[position % len(words)] = word
    attempt("".join(words))


@settings(max_examples=600)
@given(formulas())
def test_any_formula(formula):
    attempt(f"{PRELUDE}z[year, kind, day] = {formula}\n    sparse\n")
