"""`name = glm(...)`: a fitted model, written out as a method whose rules start from the fit's estimates.

The method's text is grammar/glm.jinja. Only the coefficients and their variances, and the fits without some
variables, come from outside the rule language. Everything else is an ordinary rule, traced and live in a workbook.
"""

import re
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Any

from attrs import evolve, frozen

from ... import grammar
from ..diagnostics import Source, did_you_mean, error, listing
from ..model.dimensions import NUMBER, YES_NO, Dimension, Dims, axes
from ..model.formulas import Aggregate, Apply, Branch, Estimate, Formula, Own, Ref, references, walk
from ..model.graph import explore
from ..model.program import in_words
from ..syntax import tree
from ..syntax.parser import parse
from . import operations as ops
from .lookups import make_key
from .scopes import DataFigure, Method, PendingArgument, PendingRule, Scope
from .workspace import Context, spanning

if TYPE_CHECKING:
    from jinja2 import Template

MODEL_FUNCTIONS = ("estimate", "level_in", "as_number", "is_logarithm")
"""Those that only a model's own rules can use."""
_FAMILIES = ("poisson", "negative_binomial", "gamma", "tweedie")
_FIGURES = ("weight", "offset", "holdout", "power", "shape", "confidence")
_OPTIONS = ("family", "factors", "numbers", "interactions", "base", "drop_tests")


@frozen(eq=False)
class _Variable:
    name: str
    written: tree.Expression | None
    """Its formula. None for a factor that is named by its dimension alone."""
    dimension: Dimension | None = None
    match: str = "="
    base: tree.Expression | None = None


@frozen(eq=False)
class Model(Method):
    family: str
    variables: tuple[_Variable, ...]
    """The factors, then the numbers."""
    terms: tuple[tuple[str, tuple[int, ...]], ...]
    tests: bool


def is_model(statement: tree.Statement) -> bool:
    value = statement.body.value if isinstance(statement, tree.Rule) else None
    return isinstance(value, tree.Call) and value.name.text == "glm"


def model_of(context: Context, call: tree.Call) -> tuple[tree.Call, Model]:
    """The method that a `glm` stands for, and the use of it."""
    given = _arguments(call)
    family = getattr(given.get("family"), "text", "")
    if family not in _FAMILIES:
        hint = did_you_mean(family, _FAMILIES, f"Add `family:` and {listing(list(_FAMILIES), 'or')}.")
        raise error("This model needs a family.", given.get("family", call).span, hint)
    for option, owner in (("power", "tweedie"), ("shape", "negative_binomial")):
        if option in given and family != owner:
            raise error(f"`{option}` is for `family: {owner}`.", given[option].span, "Remove it.")
    factors = _with_bases([_factor(context, each) for each in _items(given.get("factors"))], _items(given.get("base")))
    variables = (*factors, *map(_number, _items(given.get("numbers"))))
    terms = _terms(variables, _items(given.get("interactions")), call)
    tests = getattr(given.get("drop_tests", tree.Name(call.span, "yes")), "text", "")
    if tests not in ("yes", "no"):
        raise error("`drop_tests` is yes or no.", given["drop_tests"].span, "Write one of those words.")
    # In brackets, a figure named `weight` is not taken for a table with a figure `weight.relativity`.
    values = {name: tree.Brackets(each.span, each) for name, each in given.items() if name not in _OPTIONS}
    arguments: dict[str, tree.Expression] = dict(values)
    if "offset" in given:
        arguments["offset"] = _absent_at_zero(values["offset"])
    match given["response"], given.get("weight"):
        case tree.Operation(op="/", operands=(dividend, divisor)), weight if divisor == weight:
            arguments["dividend"] = tree.Brackets(dividend.span, dividend)
    for number, each in enumerate(variables, 1):
        if each.dimension:
            arguments[f"levels_{number}"] = tree.Name(call.span, each.dimension.name.removeprefix(context.scope.review))
        arguments |= {f"{word}_{number}": e for word, e in (("variable", each.written), ("base", each.base)) if e}
    text = _method_text(family, variables, terms, tests == "yes", set(arguments))
    named = tuple(tree.Argument(each.span, each, tree.Name(each.span, name)) for name, each in arguments.items())
    return evolve(call, arguments=named), Model(
        _parsed(text), Scope("model#"), family, variables, terms, tests == "yes"
    )


def _absent_at_zero(node: tree.Expression) -> tree.Expression:
    """An offset in which `ln(0)` is absent, so that a row with no exposure does no harm once it is left out."""
    match node:
        case tree.Call(name=tree.Name(text="ln"), arguments=(only,)):
            test = tree.Operation(only.span, "<>", (only.value, tree.Number(only.span, 0.0, "0")))
            value = tree.Operation(only.span, "where", (only.value, test))
            return evolve(node, arguments=(evolve(only, value=value),))
        case tree.Brackets():
            return evolve(node, inner=_absent_at_zero(node.inner))
        case tree.Operation(op="+" | "-"):
            return evolve(node, operands=tuple(map(_absent_at_zero, node.operands)))
    return node


def _arguments(call: tree.Call) -> dict[str, tree.Expression]:
    given: dict[str, tree.Expression] = {}
    known = [*_OPTIONS, *_FIGURES]
    for at, each in enumerate(call.arguments):
        name = each.name.text if each.name else "response" * (at == 0)
        if (
            name in given
            or name not in (*known, "response")
            or evolve(each, name=None) != tree.Argument(each.span, each.value)
        ):
            hint = did_you_mean(
                name, known, f"After the response, give each of these at most once: {', '.join(known)}."
            )
            raise error("`glm` does not take this.", each.span, hint)
        given[name] = each.value
    if "response" not in given:
        raise error("This model has no response.", call.span, "Write glm(claims, family: poisson, factors: [...]).")
    return given


def _items(node: tree.Expression | None) -> tuple[tree.Expression, ...]:
    return node.items if isinstance(node, tree.List) else (node,) if node else ()


def _factor(context: Context, node: tree.Expression) -> _Variable:
    match node:
        case tree.Operation(op="=" | "<=" | ">=", operands=(tree.Name() as name, value)):
            return _Variable(context.dimension(name).short, value, context.dimension(name), node.op)
        case tree.Name(text=text):
            symbols, short = context.work.symbols, text.rpartition(".")[2]
            symbol, found = symbols.follow(text, context.scope), symbols.follow(short, context.scope)
            if isinstance(symbol, Dimension):
                return _Variable(symbol.short, None, symbol)
            if isinstance(symbol, DataFigure) and symbol.name in context.work.figures:
                found = context.work.figures[symbol.name].type.dimension or found
            if isinstance(symbol, PendingRule) and symbol.statement.head.type:
                found = symbols.follow(symbol.statement.head.type.text, symbol.scope)
            if isinstance(found, Dimension):
                return _Variable(short, node, found)
    hint = (
        "Name a dimension, or a figure that holds its members, or write `dimension = formula`. "
        "An amount, or a yes or no, goes among the `numbers`."
    )
    raise error("It is not clear which dimension holds this factor's levels.", node.span, hint)


def _with_bases(factors: list[_Variable], bases: tuple[tree.Expression, ...]) -> list[_Variable]:
    by_name = {each.name: at for at, each in enumerate(factors)}
    for node in bases:
        name, level = node.operands if isinstance(node, tree.Operation) and node.op == "=" else (node, None)
        at = by_name.pop(getattr(name, "text", "").rpartition(".")[2], None)
        if level is None or at is None:
            raise error("This is not the one base level of a factor.", node.span, "Write `base: [factor = level]`.")
        factors[at] = evolve(factors[at], base=level)
    return factors


def _number(node: tree.Expression) -> _Variable:
    name, value = node.operands if isinstance(node, tree.Operation) and node.op == "=" else (node, node)
    if not isinstance(name, tree.Name):
        raise error("This number has no name for its results.", node.span, f"Write `name = {ops.brief(node.span)}`.")
    return _Variable(name.text.rpartition(".")[2], value)


def _terms(
    variables: tuple[_Variable, ...], interactions: tuple[tree.Expression, ...], call: tree.Call
) -> tuple[tuple[str, tuple[int, ...]], ...]:
    positions = {each.name: at for at, each in enumerate(variables)}
    terms: list[tuple[str, tuple[int, ...]]] = [(each.name, (at,)) for at, each in enumerate(variables)]
    for node in interactions:
        sides = node.operands if isinstance(node, tree.Operation) and node.op == "*" else ()
        names = [getattr(each, "text", "").rpartition(".")[2] for each in sides]
        if len(set(names) & positions.keys()) != 2 or len({variables[positions[e]].dimension or e for e in names}) != 2:
            hint = "Write it as `body * area`, with two of the model's own factors or numbers."
            raise error("This is not an interaction of two variables.", node.span, hint)
        terms.append(("_".join(names), tuple(positions[each] for each in names)))
    if not terms or len({"intercept", *dict(terms)}) <= len(terms):
        hint = "Give it `factors` or `numbers`, each with a name of its own."
        raise error("This model has no variables, or has one twice.", call.span, hint)
    return tuple(terms)


def _method_text(
    family: str,
    variables: tuple[_Variable, ...],
    terms: tuple[tuple[str, tuple[int, ...]], ...],
    tests: bool,
    given: set[str],
) -> str:
    def written(name: str, term: tuple[int, ...]) -> dict[str, str]:
        own = [(at + 1, variables[at]) for at in term]
        by = ", ".join(f"levels_{number} = {each.name}.value" for number, each in own if each.dimension)
        times = "".join(f" * {each.name}.value" for _, each in own if not each.dimension)
        known = "".join(f" and {each.name}.value exists" for _, each in own if each.dimension)
        return {"name": name, "by": by, "times": times, "known": known}

    return _template().render(
        family=family,
        variables=variables,
        terms=[written(*each) for each in (("intercept", ()), *terms)],
        tests=tests,
        given=given,
        title=listing([name.replace("_", " ") for name, _ in terms], most=100),
        words=in_words,
    )


@cache
def _template() -> "Template":
    from jinja2 import Template

    template: Template = Template(files(grammar).joinpath("glm.jinja").read_text("utf-8"), trim_blocks=True)
    return template


@cache
def _parsed(text: str) -> tree.Method:
    (method,) = parse(Source("the fitted model", text, library=True)).statements
    assert isinstance(method, tree.Method)
    return method


def translate_in_model(context: Context, model: Model, node: tree.Call) -> Formula:
    """One of `MODEL_FUNCTIONS`. `estimate(result, term)` is a result of the fit."""
    assert context.scope.call
    span, (first, *rest) = context.scope.call.span, [each.value for each in node.arguments]

    def read(name: str, want: Any = None) -> Formula:
        return context.formula(tree.Name(node.span, name), want)

    if node.name.text == "as_number":
        return _as_number(context, first)
    if node.name.text == "is_logarithm":
        return ops.constant(_is_logarithm(context, context.formula(first)), node.span)
    over = read("response").dims
    if node.name.text == "level_in":
        return _level_in(context, context.dimensions(first)[0], over)
    result: Any = getattr(first, "text", "")
    term, values = int(getattr(rest[0], "value", 0)), [read(f"{each.name}.value") for each in model.variables]
    response, weight, offset = read("observed"), read("weight"), read("offset")
    parameter = read("power" if model.family == "tweedie" else "shape")
    factors = [(number, v, v.dimension) for number, v in enumerate(model.variables, 1) if v.dimension]
    keys = tuple(make_key(dimension, values[number - 1]) for number, _, dimension in factors)
    bases = tuple(
        make_key(d, read(f"base_{n}", d.type)).value if v.base else ops.constant(None, span) for n, v, d in factors
    )
    for formula, allowed in (
        *((e, over) for e in (response, weight, offset, *values)),
        *((e, ()) for e in (parameter, *bases)),
    ):
        if not over or not set(formula.dims) <= set(allowed):
            cause = f"Part of this model varies by {ops.shorts(formula.dims)}, but its response by {ops.shorts(over)}."
            raise error(
                cause, span, "A model has one row for each cell of its response, and one value of each setting."
            )
    # Reading the number of coefficients first lets a fit that fails be reported just once.
    reads = (
        (_count_of(response, [weight, offset, *values], over), parameter)
        if result == "coefficients"
        else (read("coefficients"),)
    )
    own = model.terms[term][1] if term >= 0 and result in ("coefficient", "variance") else ()
    dims = axes(keys[at].dimension for at in own if at < len(keys))
    family: Any = model.family
    numbers = tuple(values[len(keys) :])
    return Estimate(
        dims,
        NUMBER,
        node.span,
        over,
        reads,
        result,
        term,
        family,
        response,
        weight,
        offset,
        parameter,
        keys,
        bases,
        numbers,
        model.terms,
        model.tests,
        span,
    )


def _as_number(context: Context, parameter: tree.Expression) -> Formula:
    """Yes is 1 and no is 0."""
    value, span = context.formula(parameter), parameter.span
    if value.type == YES_NO:
        one, zero = (context.formula(tree.Number(span, float(each), each)) for each in "10")
        return ops.cases([Branch(value, one, span), Branch(None, zero, span)], span)
    if value.type != NUMBER:
        given = context.work.symbols.find(span.text, context.scope)
        assert isinstance(given, PendingArgument)
        raise error(f"`{ops.brief(given.span)}` is not a number.", given.span, "Put it among the `factors`.")
    return value


def _is_logarithm(context: Context, offset: Formula) -> bool:
    """Whether it comes from an `ln`, or from a figure whose name says that it is one."""
    figures = context.work.figures

    def reads(name: str) -> list[str]:
        return list(references(figures[name].formula)) if name in figures else []

    behind = [figures[name] for name in explore(references(offset), reads) if name in figures]
    nodes = walk(offset, *(each.formula for each in behind))
    return any(isinstance(each, Apply) and each.op == "ln" for each in nodes) or any(
        each.kind == "data" and re.search(r"(?<![a-z])(log|ln)|offset", each.name.lower()) for each in behind
    )


def _count_of(response: Formula, inputs: list[Formula], over: Dims) -> Formula:
    """A count of the rows that reads every input of each."""
    span = response.span
    known = ops.chain("and", [ops.compare("=", each, each, span) for each in inputs], span)
    return Aggregate((), NUMBER, span, "count", response, axes(over, spanning(known)), where=known)


def _level_in(context: Context, dimension: Dimension, over: Dims) -> Formula:
    """Each row's level of a factor that is named by its dimension: its own member, or its table's column."""
    assert context.scope.call
    span = context.scope.call.span
    if dimension in over:
        return Own((dimension,), dimension.type, span, dimension)
    columns = [
        each
        for each in context.work.figures.values()
        if each.kind == "data"
        and each.dims == over
        and (each.type.dimension == dimension or each.name.endswith(f".{dimension.short}"))
    ]
    if len(columns) != 1:
        hint = f"Write `{dimension.short} = ` and the figure that gives each row its level."
        raise error(f"It is not clear which column holds the factor `{dimension.short}`.", span, hint)
    return Ref(over, columns[0].type, span, columns[0].name)
