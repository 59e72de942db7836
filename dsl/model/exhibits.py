"""Checked exhibits: what each page shows, before any data says which members there are."""

from collections.abc import Iterator
from functools import cache, cached_property
from pathlib import Path
from typing import Literal

from attrs import field, fields, frozen, has

from ..diagnostics import Span
from .dimensions import Dimension, Dims
from .formulas import Aggregate, Formula, Lookup, Neighbour, Ref, references

Prose = tuple["str | Entry", ...]
Writing = tuple["str | Entry | Styled", ...]
"""Prose that may have emphasis and formulas."""
Masthead = tuple[tuple[Prose, ...], ...]
"""The lines of each of its blocks, from left to right."""
RemarkKind = Literal["text", "note", "heading", "item", "quote", "formula", "table"]
RowKind = Literal["row", "total", "line", "heading"]
Position = Literal["cover", "front", "summary", "body"]
"""The parts of a book, in their order. The contents come after the front."""
Drawing = Literal["line", "points", "bars", "histogram"]


@frozen(eq=False)
class Pick:
    """Cells of one figure: `formula` is `target` itself, or lookups in it."""

    formula: Formula
    target: Ref


def picked_figure(formula: Formula) -> Ref | None:
    """The figure of which a formula only picks cells, if that is all that it does."""
    while isinstance(formula, Lookup | Neighbour) or (
        isinstance(formula, Aggregate) and formula.aggregator.result == "end"
    ):
        formula = formula.value
    return formula if isinstance(formula, Ref) else None


@frozen(eq=False)
class Option:
    """A plain formula as `source` reads no figure: it is a member, or a heading worked out from members."""

    source: Pick | Formula | Prose
    conditions: tuple[Formula, ...] = ()


@frozen(eq=False)
class Content:
    """What a cell shows: the first option that has a value and whose conditions hold. With no options, nothing."""

    options: tuple[Option, ...]
    dims: Dims
    span: Span = field(repr=False)

    @property
    def pick(self) -> Pick | None:
        return next((each.source for each in self.options if isinstance(each.source, Pick)), None)


@frozen(eq=False)
class Link:
    """A reference to an exhibit."""

    label: str
    span: Span = field(repr=False)


@frozen(eq=False)
class Words:
    """What to say of a number that is above, below or at zero, or at the number that it is set `against`."""

    choices: tuple[Prose, ...]
    against: Content | None = None


@frozen(eq=False)
class Entry:
    content: Content
    heading: Prose | None = None
    show: str = ""
    mark: Content | None = None
    old: Content | None = None
    number: str | None = None
    """None to take the next number."""
    drawn: Drawing | None = None
    link: Link | None = None
    slot: bool = False
    """Whether it is a text that the filer must fill in."""
    words: Words | None = None


@frozen(eq=False)
class Styled:
    """`strong` or `emphasis` words, or a `formula` and the parts of one, which `dsl/syntax/mathematics.py` names."""

    style: str
    parts: Writing


@frozen(eq=False)
class Selector:
    dimension: Dimension
    fixed: bool = False
    order: tuple[str, ...] = ()
    """The codes of the members, if they are listed."""
    heading: Prose | None = None
    name: Content | None = None
    number: str = ""


@frozen(eq=False)
class Axis:
    """The combinations of members that make pages, blocks, rows or columns."""

    selectors: tuple[Selector, ...] = ()
    conditions: tuple[Formula, ...] = ()
    sort: Formula | None = None
    descending: bool = False
    mark: Content | None = None

    @property
    def dims(self) -> Dims:
        return tuple(each.dimension for each in self.selectors)

    @property
    def varying(self) -> Dims:
        return tuple(each.dimension for each in self.selectors if not each.fixed)


@frozen(eq=False)
class Columns:
    """One `columns` line: its entries, once for each combination of `across`."""

    entries: tuple[Entry, ...]
    across: Axis = Axis()
    under: Prose = ()


@frozen(eq=False)
class Rows:
    """A section of a table. It has an entry for each entry of the table's `columns` lines, or none."""

    kind: RowKind
    entries: tuple[Entry, ...] = ()
    axis: Axis = Axis()
    label: Prose = ()
    number: str | None = None
    parts: tuple["Part", ...] = ()
    """What stands under a numbered heading."""
    apart: bool = False
    """Whether it is a line whose one entry belongs to no column, and stands at the right."""


@frozen(eq=False)
class Grid:
    title: Prose
    columns: tuple[Columns, ...]
    parts: tuple["Part", ...]
    numbered: bool = True
    panels: int = 1
    depth: int = 0
    """The most rows in a panel."""
    caption: Prose = ()


@frozen(eq=False)
class Repeat:
    axis: Axis
    parts: tuple["Part", ...]


@frozen(eq=False)
class Sheet:
    """A `page` line."""

    title: Prose
    parts: tuple["Part", ...]
    masthead: Masthead = ()


@frozen(eq=False)
class Remark:
    """A `text` or `note` line, or one block of the Markdown under `prose`."""

    kind: RemarkKind
    text: Writing
    conditions: tuple[Formula, ...] = ()
    level: int = 0
    """A heading's rank, from 1. For anything else, how many lists it is inside."""
    marker: str = ""
    """An item's bullet or number."""
    rows: tuple[tuple[Writing, ...], ...] = ()
    """A table's cells, the headings first."""
    right: tuple[bool, ...] = ()
    """Which of a table's columns are set to the right."""


@frozen(eq=False)
class Plot:
    title: Prose
    along: Axis
    entries: tuple[Entry, ...]
    across: Axis


@frozen(eq=False)
class Changes:
    """A `changes` line: all that differs from the review in `folder`."""

    folder: Path
    span: Span = field(repr=False)


Part = Rows | Grid | Repeat | Sheet | Remark | Plot | Changes


@frozen(eq=False)
class Exhibit:
    """Each `also` line makes an exhibit of its own."""

    label: str
    title: Prose
    axis: Axis
    parts: tuple[Part, ...]
    span: Span = field(repr=False)
    position: Position = "body"
    section: Prose = ()
    comment: str = ""
    masthead: Masthead = ()

    @cached_property
    def shows(self) -> tuple[str, ...]:
        """The figures whose cells it prints."""
        return tuple(dict.fromkeys(each.target.name for each in parts_of(self) if isinstance(each, Pick)))

    @cached_property
    def formulas(self) -> tuple[Formula, ...]:
        return tuple(each for each in parts_of(self) if isinstance(each, Formula))

    @cached_property
    def reads(self) -> tuple[str, ...]:
        """The figures that it prints, and those that choose, order or mark its rows."""
        return references(*self.formulas)


def parts_of(item: object) -> Iterator[object]:
    """An exhibit or a part of one, and all that is inside it, down to whole formulas."""
    waiting = [item]
    while waiting:
        yield (item := waiting.pop())
        kind: type = type(item)
        if isinstance(item, tuple):
            waiting += reversed(item)
        else:
            waiting += [getattr(item, name) for name in _fields_backwards(kind)]


@cache
def _fields_backwards(kind: type) -> tuple[str, ...]:
    return tuple(each.name for each in reversed(fields(kind))) if kind.__module__ == __name__ and has(kind) else ()
