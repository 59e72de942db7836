"""Checked exhibits: what each page shows, before any data says which members there are."""

from collections.abc import Iterator
from functools import cached_property
from typing import Literal

from attrs import field, fields, frozen, has

from ..diagnostics import Span
from .dimensions import Dimension, Dims
from .formulas import Formula, Ref, references

Prose = tuple["str | Entry", ...]
RowKind = Literal["row", "total", "line", "heading"]
Drawing = Literal["line", "points", "bars", "histogram"]


@frozen(eq=False)
class Pick:
    """Cells of one figure: `formula` is `target` itself, or lookups in it."""

    formula: Formula
    target: Ref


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
class Entry:
    content: Content
    heading: Prose | None = None
    show: str = ""
    mark: Content | None = None
    old: Content | None = None
    number: str | None = None
    """None to take the next number."""
    drawn: Drawing | None = None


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


@frozen(eq=False)
class Repeat:
    axis: Axis
    parts: tuple["Part", ...]


@frozen(eq=False)
class Sheet:
    """A `page` line."""

    title: Prose
    parts: tuple["Part", ...]


@frozen(eq=False)
class Remark:
    kind: Literal["text", "note"]
    text: Prose
    conditions: tuple[Formula, ...] = ()


@frozen(eq=False)
class Plot:
    title: Prose
    along: Axis
    entries: tuple[Entry, ...]
    across: Axis


Part = Rows | Grid | Repeat | Sheet | Remark | Plot


@frozen(eq=False)
class Exhibit:
    """Each `also` line makes an exhibit of its own."""

    label: str
    title: Prose
    axis: Axis
    parts: tuple[Part, ...]
    span: Span = field(repr=False)
    summary: bool = False
    section: str = ""
    comment: str = ""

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
    yield item
    kind = type(item)
    if isinstance(item, tuple):
        for each in item:
            yield from parts_of(each)
    elif kind.__module__ == __name__ and has(kind):
        for attribute in fields(kind):
            yield from parts_of(getattr(item, attribute.name))
