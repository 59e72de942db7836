"""The syntax tree of an exhibit."""

from collections.abc import Mapping
from typing import Literal

from attrs import field, frozen

from .tree import Expression, Key, Name, Node, Number, Statement, Text


@frozen
class Words(Node):
    """What to say of a number that is above, below or at zero, or another number that it is set `against`."""

    choices: tuple[Text, ...]
    against: Expression | None = None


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
    role: Literal["", "exhibit", "slot"] = ""
    """In braces: a reference to an exhibit by its label, or a text that the filer is to fill in."""
    words: Words | None = None


@frozen
class Styled(Node):
    """Emphasised words in prose, or a formula or a part of one."""

    style: str
    parts: tuple["Piece", ...]


Piece = str | Item | Styled


@frozen
class Passage(Node):
    """One block of Markdown. The fields are those of a checked `Remark`."""

    kind: Literal["text", "heading", "item", "quote", "formula", "table"]
    text: tuple[Piece, ...]
    level: int = 0
    marker: str = ""
    rows: tuple[tuple[tuple[Piece, ...], ...], ...] = ()
    right: tuple[bool, ...] = ()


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
    renames: tuple[tuple[Name, Name], ...] = ()
    since: Name | None = None


@frozen
class Exhibit(Statement):
    label: str
    title: Text
    axis: Axis | None
    parts: tuple[Part, ...]
    former: Mapping[str, "Exhibit"] = field(factory=dict, eq=False, repr=False)
    """By label, the exhibits that stood beside an inherited one until a later review replaced or removed them."""

    @property
    def labels(self) -> list[str]:
        return [self.label, *(each.texts[0].text for each in self.parts if each.kind == "also")]
