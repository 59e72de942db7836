"""What stands between square brackets in a formula, and after `by` in a roll-up."""

from typing import Any

from ..diagnostics import error
from ..model.dimensions import ANY, Dimension, Dims, axes
from ..model.formulas import Aggregate, Apply, Constant, Formula, Key, Lookup, Neighbour, Own, walk
from ..syntax import tree
from . import operations as ops
from .other_reviews import reaching_new_members
from .periods import as_period
from .scopes import Group
from .workspace import AlreadyReported, Context

_WAYS = {"+": 1, "-": -1, "add_months": 1, "periods later": 1, "periods earlier": -1}


def translate_index(context: Context, node: tree.Index) -> Formula:
    # Cells of another review's figure are picked among that review's own members.
    theirs = context.work.theirs if isinstance(node.target, tree.Name | tree.Index) else context.theirs
    value = context.but(theirs=theirs).formula(node.target) if theirs else context.formula(node.target)
    keys: list[Key] = []
    for item in node.items:
        if isinstance(item, tree.Position):
            value = _position(context, value, item, node)
        elif (key := _key(context, value, item)).dimension in (each.dimension for each in keys):
            raise error(f"{key.dimension.short} is looked up twice.", item.span, "Remove one of the two.")
        elif _has(context, value, key.dimension, item):
            keys.append(key)
    if not keys:
        return value
    looked_up = [key.dimension for key in keys]
    dims = axes((each for each in value.dims if each not in looked_up), *(key.value.dims for key in keys))
    strict = not context.has_default and any(_computed(key) for key in keys) and not any(map(_relative, keys))
    return Lookup(dims, value.type, node.span, value, tuple(keys), strict)


def _computed(key: Key) -> bool:
    return not isinstance(key.value, Constant)


def _relative(key: Key) -> bool:
    """A key such as `age + 12` runs off the end of its dimension as a matter of course."""
    steps = (each for each in walk(key.value) if isinstance(each, Apply) and each.op not in ("else", "period of"))
    stepped = [key.value, *(each for step in steps for each in step.operands)]
    return any(isinstance(each, Own) and each.dimension == key.dimension for each in stepped)


def _has(context: Context, value: Formula, dimension: Dimension, item: tree.Expression) -> bool:
    if dimension not in value.dims and (value.dims or value.type != ANY):
        message = f"`{ops.brief(value.span)}` does not vary by {dimension.short}."
        context.complain(error(message, item.span, f"It varies by {ops.shorts(value.dims)}."))
    return dimension in value.dims


def _position(context: Context, value: Formula, item: tree.Position, node: tree.Index) -> Formula:
    dimension = _named(context, item.dimension, value.dims) or context.dimension(item.dimension)
    need_order(dimension, item)
    if not _has(context, value, dimension, item):
        return value
    if item.word in ("previous", "next"):
        shift = 1 if item.word == "next" else -1
        return reaching_new_members(context, Neighbour(value.dims, value.type, node.span, value, dimension, shift))
    kept = tuple(each for each in value.dims if each != dimension)
    return Aggregate(kept, value.type, node.span, item.word, value, (dimension,))


def need_order(dimension: Dimension, node: tree.Node) -> None:
    if not dimension.ordered:
        hint = f"Declare it as `dimension {dimension.short} ordered`, or as `numbers` or `dates`."
        raise error(f"The members of {dimension.short} have no order.", node.span, hint)


def _named(context: Context, node: tree.Expression, among: Dims) -> Dimension | None:
    """The dimension that a name means. Inside brackets, another module's dimension goes by its short name."""
    if not isinstance(node, tree.Name):
        return None
    symbol = context.work.symbols.follow(node.text, context.scope)
    if isinstance(symbol, Dimension) and symbol in among:
        return symbol
    alike = [each for each in among if each.short == node.text]
    return alike[0] if len(alike) == 1 else symbol if isinstance(symbol, Dimension) else None


def _regrouped(item: tree.Expression) -> tree.Expression:
    """In square brackets, `class = leader else class` means `class = (leader else class)`."""
    if isinstance(item, tree.Operation) and item.op == "else":
        first, default = _regrouped(item.operands[0]), item.operands[1]
        if isinstance(first, tree.Operation) and first.op in ("=", "<=", ">="):
            name, key = first.operands
            return tree.Operation(
                item.span, first.op, (name, tree.Operation(key.span.through(default.span), "else", (key, default)))
            )
    return item


def _key(context: Context, value: Formula, item: tree.Expression) -> Key:
    item = _regrouped(item)
    if isinstance(item, tree.Operation) and item.op in ("=", "<=", ">=") and isinstance(item.operands[0], tree.Name):
        dimension = _named(context, item.operands[0], value.dims) or context.dimension(item.operands[0])
        match: Any = item.op
        if match != "=":
            need_order(dimension, item)
        return make_key(dimension, context.formula(item.operands[1], dimension.type), match)
    if isinstance(item, tree.Operation) and item.op in "+-":
        stepped = _named(context, item.operands[0], value.dims)
        if stepped:
            return make_key(stepped, context.formula(item))
    if isinstance(item, tree.Name | tree.Text | tree.Number):
        listing = [each for each in value.dims if each.kind == "codes" and item.text in each.listed_codes]
        coded = listing or [each for each in value.dims if each.kind == "codes" and not each.listed]
        if len(coded) == 1 and (listing or not isinstance(item, tree.Number)):
            found = context.formula(item, coded[0].type)
            if isinstance(found, Constant):
                return make_key(coded[0], found)
        elif len(coded) > 1 and isinstance(context.work.symbols.find(item.text, context.scope), Group | None):
            raise _unclear(value, item)
    found = context.formula(item)
    return make_key(_fitting(value, found, item), found)


def _fitting(value: Formula, key: Formula, item: tree.Expression) -> Dimension:
    """The one dimension of a figure that a key can be meant for."""
    if key.type == ANY and not isinstance(key, Constant):
        raise AlreadyReported
    if own := key.type.dimension:
        related = [each for each in value.dims if each in own.parts or own in each.parts]
        return own if own in value.dims or len(related) != 1 else related[0]
    if isinstance(key, Own) and key.dimension in value.dims:
        return key.dimension
    periods = [each for each in value.dims if each.period and each.type == key.type]
    if len(value.dims) == 1 or len(periods) == 1:
        return (periods or value.dims)[0]
    raise _unclear(value, item)


def _unclear(value: Formula, item: tree.Expression) -> Exception:
    example = f"Write it as `dimension = {ops.brief(item.span)}`. " if value.dims else ""
    hint = f"{example}`{ops.brief(value.span)}` varies by {ops.shorts(value.dims)}."
    return error("It is not clear which dimension this is a member of.", item.span, hint)


def make_key(dimension: Dimension, value: Formula, match: Any = "=") -> Key:
    if dimension.type.dimension and isinstance(value, Constant):
        value = ops.as_member(value, dimension)
    if dimension.period:
        value = as_period(value, dimension.type, containing=True)
    if not dimension.type.dimension or value.type.kind == "yes/no":
        ops.expect(value, dimension.type, f"a member of {dimension.short}")
    if match == "=":
        ops.check_listed(value, dimension)
    elif dimension.type.dimension:
        value = ops.as_member(value, dimension)
    return Key(dimension, value, match, _shift(dimension, value) if match == "=" else 0)


def _shift(dimension: Dimension, value: Formula) -> int:
    match value:
        case Apply(operands=(Own(dimension=own), Constant(value=float(gap)), *_)) if own == dimension and gap:
            return _WAYS.get(value.op, 0) * (1 if gap > 0 else -1)
        case Apply(op="period of", operands=(Apply(op="add_months") as step, Constant(value=float(months)))):
            # A step of less than a period can stay within it.
            return _shift(dimension, step) * (abs(getattr(step.operands[1], "value", 0) or 0) >= months)
    return 0


def translate_groups(context: Context, node: tree.Expression) -> tuple[Key, ...]:
    keys = []
    for item in node.items if isinstance(node, tree.List) else (node,):
        if (
            isinstance(item, tree.Operation)
            and item.op in ("=", "<=", ">=")
            and isinstance(item.operands[0], tree.Name)
        ):
            dimension = context.dimension(item.operands[0])
            keys.append(make_key(dimension, context.formula(item.operands[1], dimension.type), item.op))
        elif (value := context.formula(item)).type.dimension:
            keys.append(Key(value.type.dimension, value))
        elif value.type == ANY:
            raise AlreadyReported
        else:
            hint = f"Say which dimension it belongs to: `by dimension = {ops.brief(item.span)}`."
            raise error(f"`{ops.brief(item.span)}` is {value.type}, not a member of a dimension.", item.span, hint)
    return tuple(keys)
