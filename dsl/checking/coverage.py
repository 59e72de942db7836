"""Headings of rules and tables: their dimensions, and the cells that they cover."""

from collections.abc import Sequence

from ..diagnostics import Span, did_you_mean, error
from ..model.dimensions import DATE, NUMBER, TEXT, YES_NO, Dimension, Dims, Type
from ..model.formulas import Formula, Own, Ref
from ..syntax import tree
from . import operations as ops
from .formulas import membership, pattern, present_in
from .workspace import Context, limit_dimensions

_TYPES = {"number": NUMBER, "date": DATE, "text": TEXT, "yes/no": YES_NO}


def key_dimensions(context: Context, keys: Sequence[tree.Key]) -> Dims:
    found: list[Dimension] = []
    for key in keys:
        for dimension in context.dimensions(key.name):
            if any(dimension.short == each.short for each in found):
                raise error(f"{dimension.short} is named twice.", key.span, "Remove one of the two.")
            found.append(dimension)
        limit_dimensions(tuple(found), key.span)
    return tuple(found)


def heading_dimensions(context: Context, head: tree.Head) -> Dims:
    """In the order written, or in that of the figure that the rule is `like`."""
    if head.keys is None and head.like:
        model = pattern(context, head.like)
        figure = context.work.figures.get(model.name) if isinstance(model, Ref) else None
        return figure.key if figure else model.dims
    for key in head.keys or ():
        if key.own or key.header:
            raise error("`own` and `column` are for tables.", key.span, "In a rule, write `dimension in table`.")
    return key_dimensions(context, head.keys or ())


def subset_conditions(context: Context, keys: Sequence[tree.Key]) -> list[Formula]:
    conditions = []
    for key in keys:
        if key.within or key.lowest or key.highest:
            dimension = context.dimension(key.name)
            own = Own((dimension,), dimension.type, key.name.span, dimension)
            if key.within:
                conditions.append(membership(context, own, key.within, key.span))
            for op, bound in ((">=", key.lowest), ("<=", key.highest)):
                if bound:
                    conditions.append(ops.compare(op, own, context.formula(bound, own.type), key.span))
    return conditions


def like_condition(context: Context, like: tree.Name, key: Dims | None) -> Formula:
    """`key` is None in a method, where the dimensions that a rule does not name pass through."""
    model = pattern(context, like)
    if key is not None and not set(key) & set(model.dims):
        hint = f"`{like.text}` varies by {ops.shorts(model.dims)}."
        context.complain(error(f"This rule shares no dimension with `{like.text}`.", like.span, hint))
    return present_in(model, model.dims if key is None else key, like.span)


def all_of(conditions: Sequence[Formula], span: Span) -> Formula | None:
    needed = [each for each in conditions if not ops.known(each)]
    return ops.chain("and", needed, span) if needed else None


def named_type(context: Context, name: tree.Name) -> Type:
    symbol = context.work.symbols.follow(name.text, context.scope)
    if isinstance(symbol, Dimension):
        return symbol.type
    if name.text not in _TYPES:
        dimensions = [each.short for each in context.work.symbols.names.values() if isinstance(each, Dimension)]
        hint = did_you_mean(name.text, [*_TYPES, *dimensions], "Write number, date, text, yes/no or a dimension.")
        raise error(f"`{name.text}` is not a type.", name.span, hint)
    return _TYPES[name.text]
