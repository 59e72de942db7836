"""The syntax tree of an exhibit."""

from attrs import frozen

from .tree import Expression, Key, Name, Node, Number, Statement, Text


@frozen
class Item(Node):
    """What stands in a column or on a line, with the words that follow it."""

    value: Expression
    heading: Text | None = None
    show: Text | None = None
    mark: Expression | None = None
    old: Expression | None = None
    number: Text | None = None
    drawn: Name | None = None


@frozen
class Selector(Node):
    """A dimension, and which of its members are wanted. `fixed` is the one after an `=`."""

    key: Key
    fixed: Expression | None
    heading: Text | None
    name: Expression | None
    number: Text | None


@frozen
class Axis(Node):
    selectors: tuple[Selector, ...]
    where: Expression | None
    sort: Expression | None
    descending: bool
    mark: Expression | None


@frozen
class Part(Node):
    """A line of an exhibit and those under it. `kind` is its first word."""

    kind: str
    texts: tuple[Text, ...] = ()
    axis: Axis | None = None
    entries: tuple[Item, ...] = ()
    parts: tuple["Part", ...] = ()
    where: Expression | None = None
    number: Text | None = None
    counts: tuple[Number, ...] = ()
    series: Axis | None = None


@frozen
class Exhibit(Statement):
    label: str
    title: Text
    axis: Axis | None
    parts: tuple[Part, ...]
