"""One record for each operator, function and aggregate. Checking, evaluation, traces, notes and workbooks all read it.

To add a function, add one `_function(...)` to `FUNCTIONS`.
"""

from collections.abc import Callable, Iterable, Mapping
from enum import IntEnum
from functools import partial
from typing import Any, Literal, TypeVar

import numpy as np
from attrs import field, frozen

from . import cells
from .cells import Array, same
from .dimensions import ANY, DATE, NUMBER, YES_NO, Type

Binding = IntEnum("Binding", "LIST WITH ELSE WHERE OR AND NOT COMPARE SUM PRODUCT SIGN POWER ATOM")
"""How tightly a piece of a formula holds together, loosest first."""


@frozen
class Form:
    """A way to write a function: `text` has {0}, {1} and so on for its operands.

    An operand that binds more loosely than its entry in `needs` is put in brackets.
    """

    text: str
    binds: int = Binding.ATOM
    needs: tuple[int, ...] = ()

    def filled(self, operands: Iterable[tuple[str, int]]) -> str:
        """From the text and the binding of each operand."""
        needs = iter(self.needs)
        return self.text.format(*(text if own >= next(needs, Binding.ELSE) else f"({text})" for text, own in operands))


@frozen(eq=False)
class Function:
    """Something done cell by cell. Its subclass says what it does with absent cells, and so which a trace reads."""

    name: str
    types: tuple[tuple[Type, ...], ...]
    """Each list of types that it takes, followed by the type that it then gives."""
    written: Form
    """In rule text and in traces."""
    wording: Form
    """In the notes under an exhibit."""


@frozen(eq=False)
class Arithmetic(Function):
    """Reads all its operands, and is absent where any is. Where `evaluate` gives no finite number, it has failed."""

    evaluate: Callable[..., Array]
    spreadsheet: Form
    fails: Literal["never", "by overflow", "outside its domain"]
    digits: Literal["any", "whole from whole", "as its operands", "whole"] = "any"
    """What its result can hold. A workbook need not clear binary noise from whole or typed numbers."""
    by_name: bool = False
    """Whether rules call it as `name(...)`."""
    failure: tuple[str, str] | None = None
    """The cause, with {0} and so on for the values, and the next step, where the usual message would not help."""


@frozen(eq=False)
class Comparison(Function):
    """Reads both operands. Numbers that differ only by binary noise are equal."""

    evaluate: Callable[[Array, Array], Any]
    spreadsheet: Form
    despite_noise: str
    """The spreadsheet's test of the {gap} between two computed numbers."""


@frozen(eq=False)
class Logic(Function):
    """One side that has the `deciding` value settles it, even if the other is absent."""

    deciding: float
    spreadsheet: Form


@frozen(eq=False)
class Default(Function):
    """`else`: reads its second operand only where the first is absent."""


@frozen(eq=False)
class Existence(Function):
    """`exists`: reads no value, only whether there is one."""


N, D, B = NUMBER, DATE, YES_NO


def _called(name: str, count: int, separator: str = ", ") -> Form:
    return Form(f"{name}({separator.join(f'{{{each}}}' for each in range(count))})")


def _infix(sign: str, binds: int, chains: Literal["left", "both", "no"] = "left") -> Form:
    return Form(f"{{0}}{sign}{{1}}", binds, (binds + (chains == "no"), binds + (chains != "both")))


def _function(
    name: str, types: tuple[Type, ...], evaluate: Callable[..., Array], spreadsheet: str, wording: str, **more: Any
) -> Arithmetic:
    """A function that rules call by name. Unless `fails` says less, any value may be outside its domain."""
    more = dict[str, Any](fails="outside its domain", by_name=True) | more
    return Arithmetic(name, (types,), _called(name, len(types) - 1), Form(wording), evaluate, Form(spreadsheet), **more)


def _operator(
    sign: str, printed: str, binds: int, evaluate: Callable[..., Array], *dates: tuple[Type, ...]
) -> Function:
    partly = sign in "/^"
    forms = [_infix(each, binds, "no" if sign == "^" else "left") for each in (f" {sign} ", f" {printed} ", sign)]
    fails: Any = "outside its domain" if partly else "by overflow"
    digits: Any = "any" if partly else "whole from whole"
    return Arithmetic(sign, ((N, N, N), *dates), forms[0], forms[1], evaluate, forms[2], fails, digits)


def _extreme(name: str, word: str, evaluate: np.ufunc, spreadsheet: str) -> Function:
    form, in_cell = _called(word, 2), _called(spreadsheet, 2, ",")
    return Arithmetic(name, ((N, N, N), (D, D, D)), form, form, evaluate, in_cell, "never", "as its operands")


def _comparison(sign: str, printed: str, evaluate: Callable[[Array, Array], Any], despite_noise: str) -> Function:
    forms = [_infix(each, Binding.COMPARE, "no") for each in (f" {sign} ", f" {printed} ", sign)]
    return Comparison(sign, ((ANY, ANY, B),), forms[0], forms[1], evaluate, forms[2], despite_noise)


def _logic(word: str, binds: int, deciding: float, spreadsheet: str) -> Function:
    form = _infix(f" {word} ", binds, "both")
    return Logic(word, ((B, B, B),), form, form, deciding, Form(spreadsheet))


def _count(name: str, least: int, cause: str) -> Function:
    """What checking puts around a count: the whole number that it is but for binary noise, or else a fault."""

    def evaluate(count: Array) -> Array:
        whole = np.rint(count)
        return np.where((np.abs(count - whole) <= 1e-9) & (whole >= least), whole + 0.0, np.nan)

    test = f"AND(ABS({{0}}-ROUND({{0}},0))<=1E-9,ROUND({{0}},0)>={least})"
    in_cell = Form(f"IF({test},ROUND({{0}},0),NA())", needs=(Binding.SUM,))
    failure = (cause, f"Give a whole number, {least} or more. To make one from a share, write round(... down to 1).")
    return Arithmetic(name, ((N, N),), SAME, SAME, evaluate, in_cell, "outside its domain", "whole", failure=failure)


def _of_periods(
    name: str, count: int, written: str, evaluate: Callable[..., Array], in_cell: str, note: str
) -> Function:
    """Its last operand is the length of the periods, which is not written."""
    binding = (Binding.SUM, (Binding.SUM, Binding.PRODUCT)) if count == 3 else (Binding.ATOM, ())
    forms = [SAME if each == SAME.text else Form(each, *binding) for each in (written, note)]
    types = ((ANY,) * (count + 1),)
    return Arithmetic(name, types, forms[0], forms[1], evaluate, Form(in_cell), "outside its domain", "whole")


def _last_day(first: Array, months: Array) -> Array:
    return cells.add_months(first, months) - 1


def _stepped(way: int, first: Array, count: Array, months: Array) -> Array:
    # A step of a thousand years is a year mistaken for a number of years.
    return np.where(np.abs(count * months) < 12_000, cells.add_months(first, way * cells.whole(count) * months), np.nan)


def _scipy(name: str, *operands: Array) -> Array:
    """One of SciPy's special functions. SciPy is slow to import, and most reviews use none."""
    from scipy import special

    return np.asarray(getattr(special, name)(*operands))


def _power(base: Array, exponent: Array) -> Array:
    # numpy makes 1 of 1 ^ NaN and of NaN ^ 0, but arithmetic on an absent cell is absent.
    power, gaps = np.power(base, exponent), cells.has_gaps(base) or cells.has_gaps(exponent)
    return np.where(np.isnan(base + exponent), np.nan, power) if gaps else power


SAME = Form("{0}")
"""The form of a function that is not written at all."""
_ELSE, _EXISTS = _infix(" else ", Binding.ELSE, "both"), Form("{0} exists", Binding.COMPARE, (Binding.SUM,))
_NOT, _MINUS = Form("not {0}", Binding.NOT, (Binding.NOT,)), Form("-{0}", Binding.SIGN, (Binding.ATOM,))
_MINUS_IN_CELL = Form("-{0}", Binding.SUM, (Binding.ATOM,))
Record = TypeVar("Record", Function, "Aggregator")


def _by_name(*records: Record) -> Mapping[str, Record]:
    return {each.name: each for each in records}


FUNCTIONS: Mapping[str, Function] = _by_name(
    _operator("+", "+", Binding.SUM, np.add, (D, N, D)),
    _operator("-", "−", Binding.SUM, np.subtract, (D, N, D), (D, D, N)),
    _operator("*", "×", Binding.PRODUCT, np.multiply),
    _operator("/", "/", Binding.PRODUCT, np.divide),
    _operator("^", "^", Binding.POWER, _power),
    Arithmetic("negative", ((N, N),), _MINUS, _MINUS, np.negative, _MINUS_IN_CELL, "never", "as its operands"),
    Arithmetic("not", ((B, B),), _NOT, _NOT, lambda x: 1 - x, Form("NOT({0})"), "never"),
    _extreme("min", "min", np.minimum, "MIN"),
    _extreme("max", "max", np.maximum, "MAX"),
    _extreme("at most", "min", np.minimum, "MIN"),
    _extreme("at least", "max", np.maximum, "MAX"),
    _comparison("=", "=", same, "ABS({gap})<={noise}"),
    _comparison("<>", "≠", lambda a, b: ~same(a, b), "ABS({gap})>{noise}"),
    _comparison("<", "<", lambda a, b: (a < b) & ~same(a, b), "{gap}<-{noise}"),
    _comparison("<=", "≤", lambda a, b: (a < b) | same(a, b), "{gap}<={noise}"),
    _comparison(">", ">", lambda a, b: (a > b) & ~same(a, b), "{gap}>{noise}"),
    _comparison(">=", "≥", lambda a, b: (a > b) | same(a, b), "{gap}>=-{noise}"),
    _logic("and", Binding.AND, 0.0, "AND({0},{1})"),
    _logic("or", Binding.OR, 1.0, "OR({0},{1})"),
    Default("else", ((ANY, ANY, ANY),), _ELSE, _ELSE),
    Existence("exists", ((ANY, B),), _EXISTS, _EXISTS),
    _count("latest", 0, "`latest` counts cells, so it cannot take {0}"),
    _count("dropping", 0, "`dropping` counts the cells to leave out at each end, so it cannot take {0}"),
    _count("moving", 1, "`moving` counts cells, so it cannot take {0}"),
    _count("place", 1, "a place counts from 1, so it cannot be {0}"),
    _count("passes", 1, "a loop cannot make {0} passes"),
    _function("abs", (N, N), np.abs, "ABS({0})", "abs({0})", fails="never", digits="as its operands"),
    _function("exp", (N, N), np.exp, "EXP({0})", "exp({0})", fails="by overflow"),
    _function("ln", (N, N), np.log, "LN({0})", "ln({0})"),
    _function("sqrt", (N, N), np.sqrt, "SQRT({0})", "√({0})"),
    _function("normal_quantile", (N, N), partial(_scipy, "ndtri"), "NORMSINV({0})", "normal quantile({0})"),
    _function("normal_cdf", (N, N), partial(_scipy, "ndtr"), "NORMSDIST({0})", "Φ({0})", fails="never"),
    _function(
        "chi_square_tail",
        (N, N, N),
        lambda x, degrees: np.where((x >= 0) & (degrees > 0), _scipy("chdtrc", degrees, x), np.nan),
        # CHIDIST cuts a fraction off the degrees of freedom, but keeps more digits far out in the tail.
        "IF(SQRT({0})=0,1,IF(MOD({1},1)=0,CHIDIST({0},{1}),1-GAMMADIST({0},({1})/2,2,TRUE)))",
        "chi-square tail({0}, {1})",
    ),
    _function("ln_gamma", (N, N), lambda x: np.where(x > 0, _scipy("gammaln", x), np.nan), "GAMMALN({0})", "ln Γ({0})"),
    _function("year", (D, N), cells.year_of, "YEAR({0})", "year({0})", fails="never", digits="whole"),
    _function("month", (D, N), cells.month_of, "MONTH({0})", "month({0})", fails="never", digits="whole"),
    _function("day", (D, N), cells.day_of, "DAY({0})", "day({0})", fails="never", digits="whole"),
    _function("date", (N, N, N, D), cells.date_from, "DATE({0},{1},{2})", "date({0}, {1}, {2})"),
    _function("add_months", (D, N, D), cells.add_months, "EDATE({0},{1})", "[{1} months after {0}]"),
    _function("first_day", (D, D), np.positive, "({0})", "first day of {0}", fails="never", digits="whole"),
    _function(
        "in_years",
        (D, N),
        cells.in_years,
        "(YEAR({0})+(MONTH({0})-1+(DAY({0})-1)/DAY(DATE(YEAR({0}),MONTH({0})+1,0)))/12)",
        "in years({0})",
        fails="never",
    ),
    # The rest are made by checking, which also gives each period its length in months.
    _of_periods("last_day", 2, "last_day({0})", _last_day, "(EDATE({0},{1})-1)", "last day of {0}"),
    _of_periods("period of", 2, "{0}", cells.period_of, "DATE(YEAR({0}),INT((MONTH({0})-1)/{1})*{1}+1,1)", "{0}"),
    _of_periods("periods later", 3, "{0} + {1}", partial(_stepped, 1), "EDATE({0},({1})*{2})", "{0} + {1}"),
    _of_periods("periods earlier", 3, "{0} - {1}", partial(_stepped, -1), "EDATE({0},-({1})*{2})", "{0} − {1}"),
    _of_periods(
        "periods between",
        3,
        "{0} - {1}",
        lambda later, earlier, months: cells.months_between(later, earlier) / months,
        "((12*(YEAR({0})-YEAR({1}))+MONTH({0})-MONTH({1}))/{2})",
        "{0} − {1}",
    ),
)


@frozen(eq=False)
class Aggregator:
    """A way to make many cells, its terms, into one."""

    name: str
    types: tuple[tuple[Type, Type], ...]
    """Each type of term that it takes, with the type that it then gives. ANY takes all, and gives what it took."""
    combine: np.ufunc
    neutral: float
    spreadsheet: str
    """Of a range {0} of numbers, in which yes is 1."""
    wording: str
    """As in "least of 5 terms", in traces and notes."""
    importance: Callable[[Array], Array]
    """The terms with most of this come first in a trace's long list."""
    result: Literal["combined", "count", "mean", "common value", "end", "sorted"] = field(
        default="combined", kw_only=True
    )
    """What it makes of the combined terms. An `end` has just one term: the first or the latest.

    One that is `sorted` picks among them by their order, and stands in a workbook as plain values.
    """
    options: tuple[str, ...] = field(default=(), kw_only=True)
    """Which of `weighted by`, `dropping` and `so far` it allows."""
    operator: str = field(default="", kw_only=True)
    """The function that combines two terms, if there is one."""
    shift: int = field(default=0, kw_only=True)
    """For an `end`, the way in which it searches along the dimension; if it is `sorted`, along the terms' values."""

    @property
    def deciding(self) -> float | None:
        """For `any` and `all`, the value of a term that settles the result by itself."""
        function = FUNCTIONS.get(self.operator)
        return function.deciding if isinstance(function, Logic) else None


_ANY, _NUMBERS, _ORDERED, _TESTS = ((ANY, ANY),), ((N, N),), ((N, N), (D, D)), ((B, B),)
_ALONG = ("dropping", "so far")
_LEAST, _MOST = (np.minimum, np.inf), (np.maximum, -np.inf)

AGGREGATORS: Mapping[str, Aggregator] = _by_name(
    Aggregator("sum", _NUMBERS, np.add, 0.0, "SUM({0})", "sum", np.abs, options=_ALONG, operator="+"),
    Aggregator(
        "product",
        _NUMBERS,
        np.multiply,
        1.0,
        "PRODUCT({0})",
        "product",
        lambda terms: np.abs(np.log(np.abs(terms))),
        options=_ALONG,
        operator="*",
    ),
    Aggregator("count", ((ANY, N),), np.add, 0.0, "COUNT({0})", "count", np.zeros_like, result="count", options=_ALONG),
    Aggregator(
        "average",
        _NUMBERS,
        np.add,
        0.0,
        "AVERAGE({0})",
        "average",
        np.abs,
        result="mean",
        options=("weighted by", "dropping"),
    ),
    Aggregator("min", _ORDERED, *_LEAST, "MIN({0})", "least", np.negative, options=_ALONG, operator="min"),
    Aggregator("max", _ORDERED, *_MOST, "MAX({0})", "greatest", np.positive, options=_ALONG, operator="max"),
    Aggregator("only", _ANY, *_MOST, "MAX({0})", "one value", np.zeros_like, result="common value"),
    Aggregator("any", _TESTS, *_MOST, "MAX({0})", "any", np.positive, operator="or"),
    Aggregator("all", _TESTS, *_LEAST, "MIN({0})", "all", np.negative, operator="and"),
    Aggregator("percentile", _NUMBERS, *_MOST, "", "percentile", np.abs, result="sorted", options=("weighted by",)),
    Aggregator("largest", _ANY, *_MOST, "", "one of the largest", np.positive, result="sorted", shift=-1),
    Aggregator("smallest", _ANY, *_LEAST, "", "one of the smallest", np.negative, result="sorted", shift=1),
    Aggregator("first", _ANY, *_MOST, "", "first", np.zeros_like, result="end", shift=1),
    Aggregator("latest", _ANY, *_MOST, "", "latest", np.zeros_like, result="end", shift=-1),
)
