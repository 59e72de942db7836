"""Reading another review's figures, whose dimensions line up with this review's by name."""

from ..diagnostics import Span, did_you_mean, error
from ..model.dimensions import NUMBER, Dimension, Dims, axes
from ..model.exhibits import Changes
from ..model.formulas import Aggregate, Apply, Formula, Key, Lookup, Neighbour, Own, Ref, Running, walk
from ..model.program import Check
from ..syntax.exhibit_tree import Part
from . import operations as ops
from .workspace import Context


def lined_up(context: Context, value: Formula) -> Formula:
    """A formula over this review's members of each dimension that both reviews have. It is absent at a new member."""
    pairs = {each: ours for each in value.dims if each.review and (ours := _counterpart(context, each))}
    return _over_ours(value, pairs) if pairs else value


def reaching_new_members(context: Context, value: Formula) -> Formula:
    """A neighbour or a running total of another review's figure has a value at a member that only this review has."""
    if not isinstance(value, Neighbour | Running) or not value.dimension.review:
        return value
    if (isinstance(value, Running) and value.moving) or not (ours := _counterpart(context, value.dimension)):
        return value
    source, shift = (value.value, value.shift) if isinstance(value, Neighbour) else (value, 1 if value.onward else -1)
    known, near = (_over_ours(each, {value.dimension: ours}) for each in (value, source))
    nearest = Neighbour(near.dims, value.type, value.span, near, ours, shift)
    return Apply(known.dims, value.type, value.span, "else", (known, nearest))


def _over_ours(value: Formula, pairs: dict[Dimension, Dimension]) -> Formula:
    keys = tuple(Key(theirs, Own((ours,), ours.type, value.span, ours)) for theirs, ours in pairs.items())
    return Lookup(axes(pairs.get(each, each) for each in value.dims), value.type, value.span, value, keys, False)


def check_changes(context: Context, part: Part, bound: Dims) -> Changes:
    """An exhibit's `changes` line. Without `since` it compares with the review that this one extends."""
    earlier, named = context.work.earlier, [each for each in context.work.earlier if each]
    if bound:
        hint = "Put it in an exhibit or on a page that has no `for`."
        raise error("`changes` compares whole reviews, and cannot be made for some members.", part.span, hint)
    if part.since:
        modules = context.scope.prefix.split(".")[:-1]
        names = (".".join([*modules[:depth], part.since.text]) for depth in range(len(modules), -1, -1))
        if not (folder := next((earlier[each] for each in names if each in earlier), None)):
            hint = did_you_mean(part.since.text, named, 'Name it first, as in `last_year = review "../2024"`.')
            raise error(f"`{part.since.text}` is not the name of a review.", part.since.span, hint)
    elif not (folder := earlier.get("")):
        first = "Write" if named else 'Add a line such as `last_year = review "../2024"`, and write'
        hint = f"{first} `changes since {next(iter(named), 'last_year')}`."
        raise error("This review extends no other, so `changes` has none to compare it with.", part.span, hint)
    context.work.compared.append(Changes(folder, part.span))
    return context.work.compared[-1]


def _counterpart(context: Context, theirs: Dimension) -> Dimension | None:
    here = context.scope.review
    ours = context.work.symbols.names.get(here + theirs.name.removeprefix(theirs.review))
    if theirs.review == here or theirs in context.theirs or not isinstance(ours, Dimension):
        return None
    return ours if (ours.kind, ours.period) == (theirs.kind, theirs.period) and ours.kind != "records" else None


def only_theirs(dimension: Dimension, *parts: Formula | None) -> Dimension | None:
    """The other review's dimension, if all the figures that vary by ours in these formulas are that review's."""
    nodes = list(walk(*parts))
    if any(isinstance(each, Ref) and dimension in each.dims for each in nodes):
        return None
    keys = (key for each in nodes if isinstance(each, Lookup) and not each.strict for key in each.keys)
    found = {k.dimension for k in keys if k.dimension.review != dimension.review and k.value.dims == (dimension,)}
    return found.pop() if len(found) == 1 else None


def lost_members_doubt(argument: Formula, span: Span) -> Check | None:
    """A method works over this review's members, so it would not see last year's oldest year."""
    lookups = (each for each in walk(argument) if isinstance(each, Lookup) and not each.strict)
    for node in lookups:
        if all(isinstance(k.value, Own) and k.dimension.review != k.value.dimension.review for k in node.keys):
            counts = [Aggregate((), NUMBER, span, "count", each, each.dims) for each in (node, node.value)]
            same = ops.apply("not", [ops.compare("<", counts[0], counts[1], span)], span)
            names = ops.shorts([each.dimension for each in node.keys])
            cause = f"This leaves out the members of {names} that only the other review has"
            advice = f"To take them in, first give the figure a rule over `{node.keys[0].dimension.name}`"
            return Check("warn", same, f"{cause}. {advice}", span, lenient=True)
    return None
