"""The headings of branches: which cells each one is for, and where the branches of an `amend` go."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations, product

from attrs import define, evolve

from ..diagnostics import ReviewError, error
from ..model.dimensions import Dimension, Dims
from ..model.formulas import Formula, Heading, Own, normal_form
from ..model.periods import read_period
from ..model.program import Check
from ..syntax import tree
from . import operations as ops
from .dimensions import code_of
from .formulas import condition
from .periods import as_period
from .workspace import Context

Stretch = tuple[tree.Expression, tree.Expression]
"""From one member to another; the same one twice for a single member."""
Ends = tuple[str, float, float]
"""A stretch as a code, or as its lowest and highest number. One that ends at a figure has that name and no highest."""


@define(eq=False)
class HeadedBranch:
    """A written branch whose heading has been matched to the rule's dimensions."""

    context: Context
    branch: tree.Branch
    members: dict[Dimension, list[Stretch]]
    precedence: int

    @cached_property
    def test(self) -> Formula | None:
        """Checked only when asked for: in a method, a `when` may make sense only if those before it are no."""
        if self.branch.condition:
            return condition(self.context, self.branch.condition)
        return _members_test(self.context, self) if self.members else None

    @cached_property
    def ends(self) -> dict[Dimension, list[Ends]]:
        return {each: list(_joined(stretches, each)) for each, stretches in self.members.items()}

    @cached_property
    def heading(self) -> Heading:
        written = self.branch.label, self.branch.span, self.precedence
        if self.branch.condition:
            form = normal_form(self.test, lambda node: self.context.work.results.get(node.name, node.name))
            return Heading("when", form, *written)
        cells = tuple(sorted((dimension.name, tuple(ends)) for dimension, ends in self.ends.items()))
        return Heading("members" if cells else "otherwise", cells, *written)


def read_branches(context: Context, body: tree.Body, key: Dims) -> list[HeadedBranch]:
    """A rule's branches in the order in which they are tried, with each `amend` applied."""

    def read(branch: tree.Branch, precedence: int) -> HeadedBranch:
        members = {} if branch.is_otherwise else _read_members(context, branch, key)
        return HeadedBranch(context, branch, members, precedence)

    found = [read(each, each.precedence) for each in body.branches]
    _check_disjoint(found)
    for amendment in body.amendments:
        precedence = 1 + max((each.precedence for each in found), default=0)
        found = _amended(found, [read(each, precedence) for each in amendment])
        _check_disjoint(found)
    return sorted(found, key=lambda each: each.branch.is_otherwise)


def _amended(inherited: list[HeadedBranch], amendment: list[HeadedBranch]) -> list[HeadedBranch]:
    """A branch takes the place of the one with its heading. Any other is tried before the inherited ones."""
    given: dict[Heading, HeadedBranch] = {}
    for new in amendment:
        if (twin := given.setdefault(new.heading, new)) is not new:
            raise error(
                "This branch is given twice.", new.branch.span, "Remove one.", [(twin.branch.span, "the other")]
            )
    first, kept = dict(given), list[HeadedBranch]()
    for old in inherited:
        if old.heading not in first:
            kept += [] if old.heading in given else [old]
            continue
        new = first[old.heading]
        if any(each.precedence > old.precedence and each.heading not in given and _overlap(each, new) for each in kept):
            # An earlier amendment has taken cells out of this heading. The new branch takes them back.
            for other in (each for each in amendment if each is not new and _overlap(each, new)):
                raise _overlapping(new, other)
        else:
            kept.append(evolve(first.pop(old.heading), precedence=old.precedence))
    for at, new in enumerate(amendment):
        for earlier in (each for each in amendment[:at] if new.heading in first and each.heading not in first):
            if earlier.test and new.test and (earlier.branch.condition or new.branch.condition):
                span = new.branch.span
                apart = ops.apply("not", [ops.apply("and", [earlier.test, new.test], span)], span)
                cause = f"This new branch is tried before `{earlier.branch.label}`, which keeps its inherited place"
                doubt = Check(
                    "warn",
                    apart,
                    f"{cause}. Write it first if that is meant, or `replace` the rule",
                    span,
                    lenient=True,
                )
                new.context.work.doubts[(id(earlier.branch), id(new.branch)), new.context.scope] = doubt
    return [*first.values(), *kept]


def _is_word(node: tree.Expression, *words: str) -> bool:
    return isinstance(node, tree.Name) and node.text in words


def _read_members(context: Context, branch: tree.Branch, key: Dims) -> dict[Dimension, list[Stretch]]:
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
    return members


def _stretch(words: list[tree.Expression], branch: tree.Branch) -> Stretch:
    length = 3 if len(words) > 1 and _is_word(words[1], "to") else 1
    taken, words[:] = words[:length], words[length:]
    if len(taken) < length or _is_word(taken[0], "or", "to") or _is_word(taken[-1], "or", "to"):
        raise error("This heading lacks a member.", branch.span, "Write `a or b:`, or `15 to 39:`.")
    return taken[0], taken[-1]


def _listed_in(member: tree.Expression, dimensions: Dims) -> list[Dimension]:
    return [each for each in dimensions if code_of(member) in each.listed_codes]


def _is_period(member: tree.Expression, dimension: Dimension) -> bool:
    return bool(dimension.period) and (read_period(code_of(member)) or (0, 0))[1] == dimension.period


def _dimension_of(member: tree.Expression, free: Dims, key: Dims) -> Dimension:
    kind = {tree.Number: "numbers", tree.Date: "dates"}.get(type(member))
    fitting = [each for each in free if each.kind == kind or each.type.dimension or _is_period(member, each)]
    found = (
        _listed_in(member, free)
        or [each for each in fitting if each.period]
        or [each for each in fitting if not each.listed]
        or fitting
    )
    if not found:
        hint = f"The rule varies by {ops.shorts(key)}. Add the dimension to its heading, or join members with `or`."
        raise error(f"`{code_of(member)}` fits none of this rule's dimensions.", member.span, hint)
    return found[0]


def _members_test(context: Context, headed: HeadedBranch) -> Formula:
    span = headed.branch.heading[0].span.through(headed.branch.heading[-1].span)
    tests = []
    for dimension, stretches in headed.members.items():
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
    return as_period(context.formula(node), dimension.type) if dimension.period else context.formula(node)


def _check_disjoint(branches: Sequence[HeadedBranch]) -> None:
    """No two headings of the same precedence share a cell."""
    for precedence in {each.precedence for each in branches}:
        headed = [each for each in branches if each.members and each.precedence == precedence]
        # Only headings that have a member in common along one dimension need be compared. That keeps long lists quick.
        dimension = next((d for each in headed[:1] for d in each.ends if all(_are_single(e, d) for e in headed)), None)
        alike: dict[Ends | None, list[HeadedBranch]] = {}
        for each in headed:
            for ends in [_ends(one, dimension) for one in each.members[dimension]] if dimension else [None]:
                alike.setdefault(ends, []).append(each)
        for first, second in (pair for some in alike.values() for pair in combinations(some, 2)):
            if first is not second and _overlap(first, second):
                raise _overlapping(first, second)


def _are_single(headed: HeadedBranch, dimension: Dimension) -> bool:
    return dimension in headed.members and all(first is last for first, last in headed.members[dimension])


def _overlap(first: HeadedBranch, second: HeadedBranch) -> bool:
    def meet(a: Ends, b: Ends, dimension: Dimension) -> bool:
        return a[0] == b[0] if dimension.type.dimension else a[1] <= b[2] and b[1] <= a[2]

    shared = first.ends.keys() & second.ends.keys()
    pairs = {each: product(first.ends[each], second.ends[each]) for each in shared}
    return bool(first.ends and second.ends) and all(any(meet(*p, d) for p in some) for d, some in pairs.items())


def _overlapping(first: HeadedBranch, second: HeadedBranch) -> ReviewError:
    message = f"The branches `{first.branch.label}` and `{second.branch.label}` are both for some of the same cells."
    hint = "Give each cell one branch. `otherwise:` takes all that are left."
    return error(message, second.branch.span, hint, [(first.branch.span, "the other branch")])


def _ends(stretch: Stretch, dimension: Dimension) -> Ends:
    if dimension.type.dimension:
        return code_of(stretch[0]), 0.0, 0.0
    low, high = (float(getattr(each, "value", getattr(each, "days", -math.inf))) for each in stretch)
    if dimension.period:
        low, high = (dimension.value_of(code_of(e)) if _is_period(e, dimension) else -math.inf for e in stretch)
    return "" if high > -math.inf else code_of(stretch[1]), low, high


def _joined(stretches: list[Stretch], dimension: Dimension) -> Iterator[Ends]:
    """In rising order, with neighbours joined, so that `2021 to 2023` and `2022 or 2021 or 2023` come out the same."""
    found = sorted({_ends(each, dimension) for each in stretches})
    if dimension.type.dimension or any(code for code, _, _ in found):
        yield from found
        return
    listed = dimension.listed_values
    values = list(listed) if any(low not in listed or high not in listed for _, low, high in found) else []
    joined: list[Ends] = []
    for _, low, high in found:
        if inside := values[bisect_left(values, low) : bisect_right(values, high)]:
            low, high = inside[0], inside[-1]
        end = joined[-1][2] if joined else -math.inf
        step = dimension.every * (dimension.kind == "numbers" and not listed)
        if low <= end + step or listed.get(low, -1) == listed.get(end, -3) + 1:
            low, high = joined.pop()[1], max(end, high)
        joined.append(("", low, high))
    yield from joined
