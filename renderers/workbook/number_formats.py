"""Number formats that make a spreadsheet show a cell as the pages print it."""

import math
import re
from functools import cache
from typing import NamedTuple

import numpy as np

from ...dsl.evaluation.rounding import round_to
from ...dsl.evaluation.spelling import shown_step
from ...dsl.model.cells import date_of
from ...dsl.model.dimensions import Type
from ...dsl.model.formats import read_format

DAYS_TO_1970 = 25_569
"""A spreadsheet's number for 1970-01-01."""
_DATES = {0: "yyyy-mm-dd", 12: "yyyy", 6: 'yyyy"H#"', 3: 'yyyy"Q#"', 1: "yyyy-mm"}
_PARTS_OF_A_YEAR = {_DATES[months]: months for months in (6, 3)}
_BARE_POINT = re.compile(r"[0#]\.#+")


class Variant(NamedTuple):
    """A format, and the test of a cell {0} for which it is the right one."""

    test: str
    number_format: str


@cache
def number_format(show: str, kind: Type) -> str:
    """For a cell that holds any value. Some need `variants`."""
    if kind.kind != "number" or not show:
        return _DATES[kind.period] if kind.kind == "date" else ""
    digits, half = _digits(show), f"{shown_step(read_format(show)) / 2:.15f}".rstrip("0")
    # A sign goes by the digits shown, and a spreadsheet's usual sections by the value.
    return f"[>={half}]+{digits};[<=-{half}]-{digits};{digits}" if read_format(show).signed else digits


def _digits(show: str) -> str:
    form = read_format(show)
    decimals = "0" * form.decimals + "#" * form.optional_decimals
    whole = "#,##" * form.grouped + ("0" if form.leading_zero or form.grouped or not decimals else "#")
    return '"$"' * form.currency + whole + "." * bool(decimals) + decimals + "%" * form.percent


@cache
def places(form: str) -> int:
    """How many decimals of a value a format shows."""
    digits = re.search(r"[0#]\.([0#]+)", form.rpartition(";")[2])
    return len(digits[1] if digits else "") + 2 * ("%" in form)


@cache
def variants(form: str) -> tuple[Variant, ...]:
    """Where no one format serves: Excel prints the point of `0.##` after a whole number, and knows no quarters."""
    if months := _PARTS_OF_A_YEAR.get(form):
        test = f"INT((MONTH({{0}})-1)/{months})"
        return tuple(Variant(f"{test}={n}", form.replace("#", str(n + 1))) for n in range(12 // months))
    if not _BARE_POINT.search(form):
        return ()
    shown, whole = f"ROUND({{0}},{places(form)})", f"ROUND({{0}},{2 * ('%' in form)})"
    return Variant(f"{shown}={whole}", _BARE_POINT.sub("0", form)), Variant(f"{shown}<>{whole}", form)


def variant_for(form: str, value: object) -> str:
    """Of a format that has variants, the one for this value."""
    found = variants(form)
    if not isinstance(value, float | int):
        return found[0].number_format
    if months := _PARTS_OF_A_YEAR.get(form):
        return found[(date_of(value - DAYS_TO_1970).month - 1) // months].number_format
    if value == int(value):
        return found[0].number_format
    shown, whole = (float(round_to(np.array(value), 10.0**-each)) for each in (places(form), 2 * ("%" in form)))
    return found[shown != whole].number_format


def scientific(text: str) -> str:
    """The format for a number that a page prints with an exponent, and otherwise none."""
    match = re.fullmatch(r"-?[0-9](\.[0-9]+)?e[-+]([0-9]+)", text)
    return f"0{re.sub('[0-9]', '0', match[1] or '')}e+{'0' * len(match[2])}" if match else ""


def default_show(text: str) -> str:
    """For a number that has no format, one that gives the digits which the page prints."""
    match = re.fullmatch(r"-?([0-9,]+)(?:\.([0-9]+))?", text)
    if not match or "," in text:
        return "#,##0" if match else ""
    size = abs(float(text))
    decimals = max(len(match[2] or ""), 5 - math.floor(math.log10(size or 1)))
    return f"0.{'#' * min(decimals, 25)}" if decimals > 0 else "0"


def noise_places(form: str, value: float) -> int:
    """The decimals to which a value is cleared of binary noise before a format rounds it."""
    size = abs(value) if math.isfinite(value) else 0
    return max(min(places(form) + 9, 14 - math.floor(math.log10(size or 1e-9))), places(form))


def is_at_a_half(form: str, value: float) -> bool:
    """Whether binary noise could decide its last digit."""
    return "e" not in form and abs(abs(value) * 10.0 ** places(form) % 1 - 0.5) < 1e-6


def as_shown(value: str, show: str, now: float) -> str:
    """The formula for a number rounded to the digits that a page prints."""
    form = _digits(show)
    return f"ROUND(ROUND({value},{noise_places(form, now)}),{places(form)})"


def as_text(value: str, show: str, kind: Type, now: float = 0) -> str:
    """The formula for a number, date or period in a sentence."""
    if months := _PARTS_OF_A_YEAR.get(form := number_format(show, kind)):
        return f'(YEAR({value})&"{form[-3]}"&(INT((MONTH({value})-1)/{months})+1))'
    if kind.kind == "date":
        # TEXT's letters for years and days differ from one language of Excel to another.
        parts = [f"YEAR({value})", f'TEXT(MONTH({value}),"00")', f'TEXT(DAY({value}),"00")']
        return "({})".format('&"-"&'.join(parts[: {12: 1, 1: 2}.get(kind.period, 3)]))
    digits = _digits(show)
    form = f"+{digits};-{digits};{digits}" if read_format(show).signed else digits
    rounded = as_shown(value, show, now)
    choices = [each.number_format for each in variants(form)] or [form]
    whole, *other = ('"{}"'.format(each.replace('"', '""')) for each in choices)
    return f"TEXT({rounded},{f'IF({variants(form)[0].test.format(rounded)},{whole},{other[0]})' if other else whole})"
