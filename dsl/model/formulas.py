"""The primitives that every formula is made of, once its names are resolved.

Each node knows its dimensions, in array order, and its type. Nodes compare by identity.
"""

from collections.abc import Callable, Hashable, Iterator
from typing import Any, Literal

from attrs import evolve, field, fields, frozen

from ..diagnostics import Span
from .dimensions import Dimension, Dims, Type
from .functions import AGGREGATORS, FUNCTIONS, Aggregator, Comparison, Function, Logic

Mode = Literal["nearest", "up", "down", "toward zero", "half even"]
COMPARISONS = tuple(name for name, each in FUNCTIONS.items() if isinstance(each, Comparison))


@frozen(eq=False)
class Formula:
    dims: Dims
    type: Type
    span: Span = field(repr=False)


@frozen(eq=False)
class Constant(Formula):
    """A written value: a float (dates as days since 1970, yes as 1), a text or member code, or None for absent."""

    value: float | str | None
    text: str


@frozen(eq=False)
class Ref(Formula):
    """Another figure."""

    name: str


@frozen(eq=False)
class Own(Formula):
    """A dimension used as a value: each cell holds its own member."""

    dimension: Dimension


@frozen(eq=False)
class Apply(Formula):
    """An operator or function, cell by cell. `else`, `exists`, `at most` and `at least` are among them."""

    op: str
    operands: tuple[Formula, ...]

    @property
    def function(self) -> Function:
        return FUNCTIONS[self.op]


@frozen
class Heading:
    """What stands before a branch's colon. Two are equal when they mean the same, however they are spelled."""

    kind: Literal["members", "when", "otherwise"]
    form: Any
    """For members, each dimension's name with its stretches `(code, low, high)`, all sorted; or a `normal_form`."""
    text: str = field(eq=False)
    span: Span = field(eq=False, repr=False)
    """The whole branch."""
    precedence: int = field(default=0, eq=False)
    """Above 0 if an `amend` put it ahead of the inherited branches, which it may overlap."""


@frozen(eq=False)
class Branch:
    """`condition` is None for `otherwise`. The branches that `if` and `where` make have no heading."""

    condition: Formula | None
    value: Formula
    span: Span = field(repr=False)
    heading: Heading | None = None
    reason: str = ""

    @property
    def by_member(self) -> bool:
        """Whether it is headed by members, or by `otherwise`."""
        return self.heading is not None and self.heading.kind != "when"


@frozen(eq=False)
class Cases(Formula):
    """The first branch whose condition is yes. Absent if there is none, or if a condition on the way is absent."""

    branches: tuple[Branch, ...]


@frozen
class Tiers:
    """Rounding steps by size: `steps[i]` applies below `bounds[i]`, and the last step to all the rest."""

    name: str
    bounds: tuple[float, ...]
    steps: tuple[float, ...]
    span: Span = field(eq=False, repr=False)
    comment: str = field(default="", eq=False)
    in_example: bool = field(default=False, eq=False)


@frozen(eq=False)
class Round(Formula):
    value: Formula
    mode: Mode
    step: Formula | Tiers


@frozen(eq=False)
class Convert(Formula):
    """The member of `type.dimension` that has the value's code or, when `type` is text, a member's code."""

    value: Formula


@frozen(eq=False)
class Key:
    """A member of `dimension`, found from a value: the equal one, or the nearest at or below or at or above it."""

    dimension: Dimension
    value: Formula
    match: Literal["=", "<=", ">="] = "="
    shift: int = 0
    """For `age - 12` and the like, -1 or 1: the way that the key steps along its own dimension."""


@frozen(eq=False)
class Lookup(Formula):
    """`value[keys]`. When `strict`, a key that finds nothing is a fault; otherwise the cell is absent."""

    value: Formula
    keys: tuple[Key, ...]
    strict: bool


@frozen(eq=False)
class Neighbour(Formula):
    """The nearest earlier (`shift` -1) or later (1) cell that exists along a dimension."""

    value: Formula
    dimension: Dimension
    shift: int


@frozen(eq=False)
class Aggregate(Formula):
    """Many cells made into one.

    The terms are the cells of `value` that exist and pass `where`; of those the `latest` so many; of those, all but
    the `drop` highest and `drop` lowest. `groups` rolls the terms up into other dimensions.
    """

    op: str
    value: Formula
    over: Dims
    weight: Formula | None = None
    where: Formula | None = None
    latest: Formula | None = None
    drop: Formula | None = None
    groups: tuple[Key, ...] = ()
    at: Formula | None = None
    """For an aggregate that sorts its terms: the share for a percentile, or the place for `largest` and `smallest`."""
    order: Formula | None = None
    """What `largest` and `smallest` sort by, if they give another figure's value."""

    @property
    def aggregator(self) -> Aggregator:
        return AGGREGATORS[self.op]


@frozen(eq=False)
class Running(Formula):
    """A running total along a dimension, at the cells that exist: up to each cell, or from it `onward`."""

    op: str
    value: Formula
    dimension: Dimension
    onward: bool
    moving: Formula | None = None
    """Just so many members, ending at each cell. It is absent unless all of them exist."""

    @property
    def aggregator(self) -> Aggregator:
        return AGGREGATORS[self.op]


@frozen(eq=False)
class Series(Formula):
    """Values dealt out by position to the members that pass `within`: from the first, or so as to end at the last."""

    values: tuple[Formula, ...]
    dimension: Dimension
    within: Formula | None
    at_end: bool
    listed: tuple[str, ...] = ()
    """The codes in the rule's own `dimension in [...]`, as written. They do not decide the order."""


@frozen(eq=False)
class Computed(Formula):
    """A result that rests on all the cells along some dimensions at once, as no spreadsheet formula could show."""

    over: Dims
    reads: tuple[Formula, ...]
    """What a trace follows from each cell. One is a count of the terms, which reads them all just once."""


@frozen(eq=False)
class Rank(Computed):
    """Each cell's place among the others, from the lowest. Cells that tie share the middle of their places."""

    value: Formula
    weight: Formula | None


@frozen(eq=False)
class Estimate(Computed):
    """One result of fitting a generalized linear model with a log link to the cells where `response` exists."""

    result: Literal["coefficients", "coefficient", "variance", "null deviance", "deviance rise", "dropped", "shape"]
    term: int
    """The position in `terms` of the one that the result is about; -1 for the intercept or the whole model."""
    family: Literal["poisson", "negative_binomial", "gamma", "tweedie"]
    response: Formula
    weight: Formula
    offset: Formula
    parameter: Formula
    """The Tweedie power, or the negative binomial's shape, which is estimated if it is absent."""
    factors: tuple[Key, ...]
    bases: tuple[Formula, ...]
    """Each factor's base level; absent for the level with the most weight."""
    numbers: tuple[Formula, ...]
    terms: tuple[tuple[str, tuple[int, ...]], ...]
    """Each one's name, and the positions among the factors and then the numbers of those that it multiplies."""
    tests: bool
    """Whether the model is fitted again without each term."""
    site: Span
    """The `glm` as it is written."""


@frozen(eq=False)
class Supplied(Formula):
    """A value that comes from outside any formula: a table's column, or a loop's state going into or out of a pass."""

    by: Literal["table", "pass", "loop"]
    owner: str
    """The name of the table or loop."""


@frozen(eq=False)
class Rerun(Formula):
    """`value with name = replacement`. Checking turns each into copied figures, so no later stage meets one."""

    value: Formula
    replacements: tuple[tuple[str, Formula], ...]
    given: tuple[Span, ...] = ()
    """Where a method was given each replaced figure that is one of its parameters."""


_HOLDERS = (Formula, Branch, Key)
_part_names: dict[type, tuple[str, ...]] = {}


def _parts(kind: type) -> tuple[str, ...]:
    if kind not in _part_names:
        holding = ("Formula", "Branch", "Key")
        _part_names[kind] = tuple(f.name for f in fields(kind) if any(word in str(f.type) for word in holding))
    return _part_names[kind]


def operands(node: Formula | Branch | Key) -> list[Formula]:
    """The formulas directly inside a node."""
    found: list[Formula] = []
    waiting: list[Any] = [getattr(node, name) for name in reversed(_parts(type(node)))]
    while waiting:
        item = waiting.pop()
        if isinstance(item, Formula):
            found.append(item)
        elif isinstance(item, tuple):
            waiting.extend(reversed(item))
        elif isinstance(item, _HOLDERS):
            found.extend(operands(item))
    return found


def walk(*formulas: Formula | None) -> Iterator[Formula]:
    """Every node, parents first and left to right."""
    waiting = [each for each in reversed(formulas) if each is not None]
    while waiting:
        node = waiting.pop()
        yield node
        waiting.extend(reversed(operands(node)))


def references(*formulas: Formula | None) -> tuple[str, ...]:
    """The names of the figures that formulas read, each once."""
    return tuple(dict.fromkeys(node.name for node in walk(*formulas) if isinstance(node, Ref)))


def rewrite(formula: Formula, change: Callable[[Formula], Formula]) -> Formula:
    """A copy with `change` applied to every node, innermost first."""

    def visit(item: Any) -> Any:
        if isinstance(item, tuple):
            return tuple(visit(each) for each in item)
        if not isinstance(item, _HOLDERS):
            return item
        names = _parts(type(item))
        copy = evolve(item, **{name: visit(getattr(item, name)) for name in names}) if names else item
        return change(copy) if isinstance(copy, Formula) else copy

    result: Formula = visit(formula)
    return result


def normal_form(item: Any, identity: Callable[[Ref], Hashable] = lambda node: node.name) -> Hashable:
    """Equal for formulas that differ only in spelling: `a > 10% and b` and `(b) and 0.1 < a`."""
    match item:
        case Ref():
            return "figure", identity(item)
        case Constant():
            return item.type, item.value
        case Apply(op=">" | ">=", operands=(left, right)):
            return normal_form(evolve(item, op=item.op.replace(">", "<"), operands=(right, left)), identity)
        case Apply(op="=" | "<>" | "+" | "*"):
            return item.op, frozenset(normal_form(each, identity) for each in item.operands)
        case Apply(function=Logic()):
            sides: list[Any] = [normal_form(each, identity) for each in item.operands]
            return item.op, frozenset().union(*(side[1] if side[0] == item.op else [side] for side in sides))
        case tuple():
            return tuple(normal_form(each, identity) for each in item)
        case Formula() | Branch() | Key():
            parts = (getattr(item, each.name) for each in fields(type(item)) if each.name not in ("span", "reason"))
            return type(item).__name__, *(normal_form(each, identity) for each in parts)
    found: Hashable = item
    return found
