"""The headings of branches: which cells each one is for."""

import math
from itertools import combinations, product

from attrs import frozen

from ..diagnostics import error
from ..model.dimensions import Dimension, Dims
from ..model.formulas import Formula, Own
from ..syntax import tree
from . import operations as ops
from .dimensions import code_of
from .workspace import Context

Stretch = tuple[tree.Expression, tree.Expression]
"""From one member to another; the same one twice for a single member."""


@frozen
class Heading:
    branch: tree.Branch
    members: dict[Dimension, list[Stretch]]


def is_otherwise(branch: tree.Branch) -> bool:
    return len(branch.heading) == 1 and _is_word(branch.heading[0], "otherwise")


def _is_word(node: tree.Expression, *words: str) -> bool:
    return isinstance(node, tree.Name) and node.text in words


def read_heading(context: Context, branch: tree.Branch, key: Dims) -> Heading:
    """Match a heading's members to the rule's dimensions: by name where one is given, else in order."""
    words, members = list(branch.heading), dict[Dimension, list[Stretch]]()
    while words:
        named = None
        if isinstance(words[0], tree.Name) and len(words) > 1 and not _is_word(words[1], "or", "to"):
            symbol = context.work.symbols.follow(words[0].text, context.scope)
            if isinstance(symbol, Dimension) and symbol in key and not _listed_in(words[0], key):
                named = symbol
                del words[0]
        stretches = [_stretch(words, branch)]
        while words and _is_word(words[0], "or"):
            del words[0]
            stretches.append(_stretch(words, branch))
        free = tuple(each for each in key if each not in members)
        dimension = named or _dimension_of(stretches[0][0], free, key)
        if dimension in members:
            raise error(f"This heading names {dimension.short} twice.", branch.span, "Join its members with `or`.")
        members[dimension] = stretches
    return Heading(branch, members)


def _stretch(words: list[tree.Expression], branch: tree.Branch) -> Stretch:
    length = 3 if len(words) > 1 and _is_word(words[1], "to") else 1
    taken, words[:] = words[:length], words[length:]
    if len(taken) < length or _is_word(taken[0], "or", "to") or _is_word(taken[-1], "or", "to"):
        raise error("This heading lacks a member.", branch.span, "Write `a or b:`, or `15 to 39:`.")
    return taken[0], taken[-1]


def _listed_in(member: tree.Expression, dimensions: Dims) -> list[Dimension]:
    return [each for each in dimensions if code_of(member) in dict(each.listed)]


def _dimension_of(member: tree.Expression, free: Dims, key: Dims) -> Dimension:
    kind = {tree.Number: "numbers", tree.Date: "dates"}.get(type(member))
    fitting = [each for each in free if each.kind == kind or each.type.dimension]
    found = _listed_in(member, free) or [each for each in fitting if not each.listed] or fitting
    if not found:
        hint = f"The rule varies by {ops.shorts(key)}. Add the dimension to its heading, or join members with `or`."
        raise error(f"`{code_of(member)}` fits none of this rule's dimensions.", member.span, hint)
    return found[0]


def heading_condition(context: Context, heading: Heading) -> Formula:
    span = heading.branch.heading[0].span.through(heading.branch.heading[-1].span)
    tests = []
    for dimension, stretches in heading.members.items():
        own, options = Own((dimension,), dimension.type, span, dimension), []
        for first, last in stretches:
            low = _member(context, first, dimension)
            if first is last:
                ops.check_listed(low, dimension)
                options.append(ops.compare("=", own, low, span))
            elif dimension.type.dimension:
                raise error("`to` works with numbers and dates.", span, "Join codes with `or`.")
            else:
                bounds = ops.compare(">=", own, low, span), ops.compare("<=", own, context.formula(last), span)
                options.append(ops.apply("and", bounds, span))
        tests.append(ops.chain("or", options, span))
    return ops.chain("and", tests, span)


def _member(context: Context, node: tree.Expression, dimension: Dimension) -> Formula:
    if dimension.type.dimension:
        return ops.member(code_of(node), dimension, node.span)
    if isinstance(node, tree.Name):
        hint = f"For a member that a figure gives, write `when {dimension.short} = {node.text}:`."
        raise error(f"`{node.text}` is not a member of {dimension.short}.", node.span, hint)
    return context.formula(node)


def check_disjoint(headings: list[Heading]) -> None:
    singles: dict[frozenset[tuple[Dimension, object]], Heading] = {}
    plain = all(
        each.members.keys() == headings[0].members.keys() and len(each.members) == len(each.branch.heading)
        for each in headings
    )
    for heading in headings if plain else ():
        cell = frozenset((dimension, _ends(found[0], dimension)) for dimension, found in heading.members.items())
        if cell in singles:
            raise _overlap(singles[cell], heading)
        singles[cell] = heading
    for first, second in () if plain else combinations(headings, 2):
        shared = first.members.keys() & second.members.keys()
        if all(_meet(first.members[each], second.members[each], each) for each in shared):
            raise _overlap(first, second)


def _overlap(first: Heading, second: Heading) -> Exception:
    message = f"The branches `{first.branch.label}` and `{second.branch.label}` are both for some of the same cells."
    hint = "Give each cell one branch. `otherwise:` takes all that are left."
    return error(message, second.branch.span, hint, [(first.branch.span, "the other branch")])


def _ends(stretch: Stretch, dimension: Dimension) -> tuple[str, float, float]:
    if dimension.type.dimension:
        return code_of(stretch[0]), 0.0, 0.0
    low, high = (float(getattr(each, "value", getattr(each, "days", math.nan))) for each in stretch)
    return "", low, high


def _meet(some: list[Stretch], others: list[Stretch], dimension: Dimension) -> bool:
    pairs = product((_ends(each, dimension) for each in some), [_ends(each, dimension) for each in others])
    return any(a[0] == b[0] and a[1] <= b[2] and b[1] <= a[2] for a, b in pairs)
