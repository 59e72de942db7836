"""The syntax tree: rule files as written, with names still unresolved.

Spans and comments take no part in equality, so two trees are equal when they differ only in layout.
"""

from collections.abc import Iterable, Iterator
from typing import Literal

from attrs import field, fields, frozen

from ..diagnostics import Source, Span


@frozen
class Node:
    span: Span = field(eq=False, repr=False)


# ---------------------------------------------------------------- Formulas


@frozen
class Expression(Node):
    pass


@frozen
class Number(Expression):
    value: float
    text: str = field(eq=False)


@frozen
class Date(Expression):
    days: int
    text: str = field(eq=False)


@frozen
class Text(Expression):
    text: str


@frozen
class Name(Expression):
    text: str


@frozen
class List(Expression):
    items: tuple[Expression, ...]


@frozen
class Brackets(Expression):
    inner: Expression


@frozen
class Operation(Expression):
    """A prefix, infix or postfix operator, as written."""

    op: str
    operands: tuple[Expression, ...]


@frozen
class Position(Expression):
    """`latest year` and the like, inside square brackets."""

    word: str
    dimension: Name


@frozen
class Index(Expression):
    target: Expression
    items: tuple[Expression, ...]


@frozen
class Rounding(Expression):
    """`mode` is empty when none is written."""

    mode: str
    step: Expression


@frozen
class Argument(Node):
    value: Expression
    name: Name | None = None
    weight: Expression | None = None
    over: Expression | None = None
    latest: Expression | None = None
    running: str = ""
    groups: Expression | None = None
    where: Expression | None = None
    drop: Expression | None = None
    each: tuple[Name, Expression] | None = None
    rounding: Rounding | None = None
    moving: Expression | None = None


@frozen
class Call(Expression):
    name: Name
    arguments: tuple[Argument, ...]


@frozen
class Rerun(Expression):
    target: Expression
    replacements: tuple[tuple[Name, Expression], ...]


@frozen
class Series(Expression):
    values: tuple[Expression, ...]
    ending: Expression | None


# ---------------------------------------------------------------- Parts of statements


@frozen
class Clause(Node):
    """A line under a rule or table. `kind` is its leading words, such as `at most`."""

    kind: str
    value: Expression | None = None
    words: tuple[str, ...] = ()


@frozen
class Branch(Node):
    """Headed by members (with the words `or` and `to` as names), or by a `when` condition."""

    heading: tuple[Expression, ...]
    condition: Expression | None
    value: Expression
    clauses: tuple[Clause, ...]
    label: str = field(eq=False)
    precedence: int = field(default=0, eq=False)
    """Above 0 if an `amend` put it ahead of the inherited branches, which it may overlap."""

    @property
    def is_otherwise(self) -> bool:
        return self.heading == (Name(self.span, "otherwise"),)


@frozen
class Body(Node):
    value: Expression | None
    branches: tuple[Branch, ...]
    clauses: tuple[Clause, ...]
    amendments: tuple[tuple[Branch, ...], ...] = ()
    """The branches of each `amend` that later reviews make, earliest first. Checking finds their places."""


@frozen
class Key(Node):
    name: Name
    own: bool = False
    header: str = ""
    within: Expression | None = None
    lowest: Expression | None = None
    highest: Expression | None = None


@frozen
class Head(Node):
    name: Name
    keys: tuple[Key, ...] | None = None
    like: Name | None = None
    type: Name | None = None
    label: str = ""


@frozen
class DataColumn(Node):
    name: Name
    label: str
    header: str
    type: Name | None
    across: Name | None
    clauses: tuple[Clause, ...]
    comment: str = field(eq=False)


@frozen
class Parameter(Node):
    """`kind` is a word such as `dimension`, a list of choices, or None for a figure."""

    name: Name
    kind: Name | List | None
    default: Expression | None
    comment: str = field(eq=False)


# ---------------------------------------------------------------- Statements


@frozen
class Statement(Node):
    comment: str = field(eq=False, default="", kw_only=True)


@frozen
class Review(Statement):
    title: str
    details: tuple[tuple[str, str], ...]


@frozen
class Language(Statement):
    version: float


@frozen
class Use(Statement):
    names: tuple[Name, ...]


@frozen
class Headline(Statement):
    figures: tuple[Expression, ...]


@frozen
class Module(Statement):
    """Without a block, `statements` is None and the whole file belongs to the module."""

    name: Name
    statements: tuple[Statement, ...] | None


@frozen
class Dimension(Statement):
    name: Name
    label: str = ""
    kind: str = ""
    ordered: bool = False
    file: str = ""
    every: Number | None = None
    months: bool = False
    members: tuple[tuple[Expression, str], ...] = ()
    range: tuple[Expression, Expression] | None = None
    union: tuple[Name, ...] = ()


@frozen
class Data(Statement):
    name: Name | None
    file: Text
    sheet: str
    keys: tuple[Key, ...]
    columns: tuple[DataColumn, ...]
    clauses: tuple[Clause, ...]


@frozen
class Rule(Statement):
    head: Head
    body: Body
    selected: bool = False


@frozen
class Tiers(Statement):
    name: Name
    body: Body


@frozen
class Method(Statement):
    name: Name
    parameters: tuple[Parameter, ...]
    statements: tuple[Statement, ...]


@frozen
class Include(Statement):
    call: Call


@frozen
class ForEach(Statement):
    name: Name
    dimensions: Expression
    statements: tuple[Statement, ...]


@frozen
class Loop(Statement):
    tolerance: Expression | None
    limit: Expression
    keep_last: Expression | None
    statements: tuple[Statement, ...]


@frozen
class State(Statement):
    head: Head
    body: Body


@frozen
class Update(Statement):
    name: Name
    body: Body


@frozen
class Check(Statement):
    kind: Literal["require", "ensure", "warn", "expect"]
    condition: Expression
    message: str


@frozen
class Accept(Statement):
    """`use` names a use of a method, and `cells` is the condition after `for`."""

    text: str
    use: Name | None
    cells: Expression | None
    reason: str


@frozen
class Example(Statement):
    title: str
    statements: tuple[Statement, ...]


@frozen
class Extends(Statement):
    review: Text


@frozen
class OtherReview(Statement):
    """`last_year = review "../2024"`."""

    name: Name
    review: Text


@frozen
class Change(Statement):
    """What a review says about a definition of the review that it extends."""

    reason: str = field(default="", kw_only=True)


@frozen
class Confirm(Change):
    name: Name


@frozen
class Replace(Change):
    statement: Statement


@frozen
class Amend(Change):
    name: Name
    branches: tuple[Branch, ...]


@frozen
class Remove(Change):
    """`name` is a text for an exhibit's label."""

    name: Name | Text


@frozen
class File:
    source: Source = field(eq=False)
    statements: tuple[Statement, ...]


def children(node: Node) -> Iterator[Node]:
    """The nodes directly inside one."""
    waiting = [getattr(node, each.name) for each in reversed(fields(type(node)))]
    while waiting:
        item = waiting.pop()
        if isinstance(item, Node):
            yield item
        elif isinstance(item, tuple):
            waiting += reversed(item)


def descendants(nodes: Iterable[Node]) -> Iterator[Node]:
    """These nodes and all inside them, each before its own."""
    waiting = list(nodes)[::-1]
    while waiting:
        node = waiting.pop()
        yield node
        waiting += list(children(node))[::-1]
