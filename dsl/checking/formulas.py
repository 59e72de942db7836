"""From a written expression to a formula: names resolved, dimensions and types checked."""

from itertools import count, islice

from ..diagnostics import Span, error, listing
from ..model.dimensions import DATE, NUMBER, TEXT, YES_NO, Dimension, Dims, Type, axes
from ..model.formulas import COMPARISONS, Aggregate, Constant, Formula, Own, Ref, Rerun, Tiers, walk
from ..model.origins import MethodStep, TableRows
from ..model.program import Figure
from ..syntax import tree
from . import operations as ops
from .calls import BUILT_IN, translate_call
from .doubts import else_doubt
from .lookups import translate_index
from .other_reviews import lined_up
from .periods import written_period
from .scopes import Choice, DataFigure, Group, Pending, PendingArgument, PendingRule, Symbol
from .workspace import AlreadyReported, Context

_WORDS = {"yes": True, "no": False, "absent": None}
_MOST_REPEATED = 100
"""The nodes of a formula that `in` may repeat for each value of its list."""


def translate(context: Context, node: tree.Expression, want: Type | None) -> Formula:
    match node:
        case tree.Text() if want and want.period:
            return written_period(node.text, want, node.span)
        case tree.Number():
            return Constant((), NUMBER, node.span, node.value, node.text)
        case tree.Date():
            return Constant((), DATE, node.span, float(node.days), node.text)
        case tree.Text():
            return Constant((), TEXT, node.span, node.text, node.text)
        case tree.Name():
            found = _name(context, node, want)
            return found if isinstance(found, Own) else lined_up(context, found)
        case tree.Brackets():
            return context.formula(node.inner, want)
        case tree.Operation():
            return _operation(context, node, want)
        case tree.Index():
            return lined_up(context, translate_index(context, node))
        case tree.Call():
            return translate_call(context, node, want)
        case tree.Rerun():
            return _rerun(context, node)
        case tree.Series():
            raise error("Several values are given where one is needed.", node.span, "Remove the commas.")
        case tree.List():
            raise error("A list cannot stand here.", node.span, "Lists follow `in` and `over`. Group with ( ).")
    raise error("A rounding cannot stand here.", node.span, "To round a value, write round(value to 0.01).")


def _name(context: Context, node: tree.Name, want: Type | None) -> Formula:
    dimension = want.dimension if want else None
    bound = any(node.text in scope.bound for scope in context.scope.outward())
    if dimension and not bound and node.text in dimension.listed_codes:
        return ops.member(node.text, dimension, node.span)
    symbol = context.work.symbols.find(node.text, context.scope)
    if symbol is None and node.text in _WORDS:
        return ops.constant(_WORDS[node.text], node.span)
    if dimension and isinstance(symbol, PendingArgument) and isinstance(symbol.expression, tree.Name):
        # A bare word given to a method is a member wherever the method uses it as one.
        given = _name(context.but(scope=symbol.scope), symbol.expression, want)
        if isinstance(given, Constant):
            symbol.call.arguments[symbol.parameter.name.text] = given
            return given
    if dimension and not bound and "." not in node.text and (symbol is None or isinstance(symbol, Group)):
        return ops.member(node.text, dimension, node.span)
    if symbol is None:
        if _under_failed_group(context, node.text):
            raise AlreadyReported
        raise context.work.symbols.unknown(node, context.scope)
    return value_of(context, symbol, node)


def _under_failed_group(context: Context, text: str) -> bool:
    """Whether `a.b` is missing only because the use of a method named `a` could not be expanded."""
    group = context.work.symbols.follow(text.partition(".")[0], context.scope)
    if isinstance(group, PendingRule) and isinstance(call := group.statement.body.value, tree.Call):
        return call.name.text not in BUILT_IN and not context.work.symbols.find_method(call.name.text, group.scope)
    return isinstance(group, Group) and bool(context.work.problems) and not _inside(context, group)


def _inside(context: Context, group: Group) -> list[str]:
    use = group.origin.use if isinstance(group.origin, MethodStep) else None
    return context.work.symbols.under(f"{group.origin.name}.", use)


def value_of(context: Context, symbol: Symbol, node: tree.Name) -> Formula:
    match symbol:
        case Pending():
            return context.reference(symbol, node.span)
        case DataFigure():
            return _column(context, symbol.name, node.span)
        case Dimension():
            return Own((symbol,), symbol.type, node.span, symbol)
        case Choice():
            return Constant((), TEXT, node.span, symbol.text, symbol.text)
        case Group():
            figures = [f"`{node.text}.{each}`" for each in _inside(context, symbol)]
            raise error(f"`{node.text}` holds several figures.", node.span, f"Name one: {listing(figures, 'or', 8)}.")
    what = "a list of dimensions" if isinstance(symbol, tuple) else "a rounding"
    use = f"`round to {node.text}`" if isinstance(symbol, Tiers) or what == "a rounding" else f"`over {node.text}`"
    raise error(f"`{node.text}` is {what}, not a figure.", node.span, f"Use it as in {use}.")


def _column(context: Context, name: str, span: Span) -> Formula:
    if name not in context.work.figures:
        raise AlreadyReported
    figure = context.work.figures[name]
    return Ref(figure.dims, figure.type, span, name)


def pattern(context: Context, node: tree.Expression) -> Formula:
    """A figure, or a named table standing for its rows: something whose cells say where values exist."""
    symbol = context.work.symbols.follow(node.text, context.scope) if isinstance(node, tree.Name) else None
    if isinstance(symbol, Group) and symbol.rows:
        return lined_up(context, _column(context, symbol.rows, node.span))
    return context.formula(node)


def present_in(formula: Formula, dims: Dims, span: Span) -> Formula:
    """Yes for the combinations of `dims` at which a formula has any cell."""
    found = ops.exists(formula, span)
    others = tuple(each for each in formula.dims if each not in dims)
    kept = tuple(each for each in formula.dims if each in dims)
    return Aggregate(kept, YES_NO, span, "any", found, others) if others else found


def _operation(context: Context, node: tree.Operation, want: Type | None) -> Formula:
    op, span, (first, *rest) = node.op, node.span, node.operands
    if op == "exists":
        return ops.exists(pattern(context.but(has_default=True), first), span)
    if op == "else":
        value = context.but(has_default=True).formula(first, want)
        default = context.formula(rest[0], value.type if value.type.dimension else want)
        context.work.doubts[id(node), context.scope] = (
            None if context.scope.review else else_doubt(node, value, default)
        )
        return ops.fallback(value, default, span)
    if op == "where":
        return ops.only_where(context.formula(first, want), condition(context, rest[0]), span)
    if op in ("in", "not in"):
        inside = membership(context, context.formula(first), rest[0], span)
        return inside if op == "in" else ops.apply("not", [inside], span)
    if op in COMPARISONS:
        left = context.formula(first)
        return ops.compare(op, left, _compared(context, first, left, rest[0]), span)
    if op == "except":
        raise error("`except` works on lists of dimensions.", span, "To leave out cells, write `where`.")
    return ops.apply(op, [context.formula(each) for each in node.operands], span)


def _compared(context: Context, written: tree.Expression, left: Formula, node: tree.Expression) -> Formula:
    """The other side of a comparison, which may be a bare member or choice."""
    choice = context.work.symbols.find(written.text, context.scope) if isinstance(written, tree.Name) else None
    if not isinstance(choice, Choice) or not isinstance(node, tree.Name | tree.Text):
        return context.formula(node, left.type)
    if node.text not in choice.options:
        raise error(f"`{node.text}` is not one of the choices.", node.span, f"They are {listing(choice.options)}.")
    return Constant((), TEXT, node.span, node.text, node.text)


def condition(context: Context, node: tree.Expression) -> Formula:
    return ops.expect(context.formula(node), YES_NO, "a condition")


def membership(context: Context, value: Formula, node: tree.Expression, span: Span) -> Formula:
    """`value in [a, b]`, or `dimension in figure`."""
    if isinstance(node, tree.List):
        value = _by_itself(context, value) if any(islice(walk(value), _MOST_REPEATED, None)) else value
        tests = [ops.compare("=", value, context.formula(each, value.type), span) for each in node.items]
        return ops.chain("or", tests, span) if tests else ops.constant(False, span)
    among = pattern(context, node)
    if not isinstance(value, Own) or value.dimension not in among.dims:
        hint = "Write `dimension in figure` for a figure or table over that dimension, or list values as [a, b]."
        raise error(f"`{ops.brief(value.span)}` cannot be looked for in `{ops.brief(node.span)}`.", span, hint)
    figure = context.work.figures.get(among.name) if isinstance(among, Ref) else None
    if among.type == YES_NO and not (figure and isinstance(figure.origin, TableRows)):
        return ops.fallback(among, ops.constant(False, span), span)
    return present_in(among, value.dims, span)


def _by_itself(context: Context, value: Formula) -> Formula:
    """A working figure for a part of a formula, so that using it many times does not multiply the formula's size."""
    figures = context.work.figures
    origin = next(each for n in count(1) if (each := context.owner.piece("listed#", n)).name not in figures)
    figures[origin.name] = Figure(origin, value, value.dims, value.dims, "rule", value.span, call=context.scope.call)
    return Ref(value.dims, value.type, value.span, origin.name)


def _rerun(context: Context, node: tree.Rerun) -> Formula:
    value = context.formula(node.target)
    replacements, given = [], []
    for name, written in node.replacements:
        old = context.formula(name)
        if not isinstance(old, Ref):
            raise error(f"`{name.text}` is not a figure, so it cannot be replaced.", name.span, "Name a figure.")
        _, (_, new) = ops.common_type([old, context.formula(written, old.type)])
        if extra := [each for each in new.dims if each not in old.dims]:
            hint = f"Give `{name.text}` that dimension, or pick one member of it."
            context.complain(error(f"This varies by {ops.shorts(extra)}, but `{name.text}` does not.", new.span, hint))
        replacements.append((old.name, new))
        given += [old.span] * (old.span != name.span)
    return Rerun(axes(value.dims), value.type, node.span, value, tuple(replacements), tuple(given))
