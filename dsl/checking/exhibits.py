"""From written exhibits to checked ones. Every place on a page must stand for one cell of each figure in it."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import cast, get_args

from attrs import evolve

from ..diagnostics import Diagnostic, Span, counted, error
from ..model.dimensions import Dims
from ..model.exhibits import (
    Columns,
    Content,
    Entry,
    Exhibit,
    Grid,
    Link,
    Masthead,
    Part,
    Plot,
    Position,
    Prose,
    Remark,
    Repeat,
    RowKind,
    Rows,
    Sheet,
    parts_of,
)
from ..model.origins import Origin
from ..syntax import exhibit_tree as written
from ..syntax import tree
from .entries import axis_dimensions, check_axis, check_condition, check_entry, check_prose, expect_numbers
from .layouts import HEAD, expanded, no_exhibit
from .other_reviews import check_changes
from .prose import check_markdown
from .scopes import Scope
from .workspace import AlreadyReported, Context, Workspace

_SETTINGS = ("columns", "panels", "unnumbered", "caption")
_SECTIONS = ("rows", "totals", "row", "total", "line", "lines", "heading")
_MOST_PANELS, _PANEL_DEPTH = 8, 40


def check_exhibits(
    work: Workspace, statements: Iterable[tuple[tree.Statement, Scope]], library: Iterable[tree.File]
) -> tuple[Exhibit, ...]:
    """In the order of the book: by position, then by label unless an `after` or `before` line says otherwise.

    An exhibit in the `library` is never printed itself. It is a layout for `like` to take.
    """
    layouts = {each.label: each for file in library for each in file.statements if isinstance(each, written.Exhibit)}
    exhibits = [(each, scope) for each, scope in statements if isinstance(each, written.Exhibit)]
    by_label = {label: each for each, _ in exhibits for label in each.labels}
    removed = {label for each, _ in exhibits for label in each.former}
    found: list[Exhibit] = []
    labels: dict[str, Span] = {}
    beside: dict[str, written.Part] = {}
    for statement, scope in exhibits:
        beside.update((statement.label, each) for each in statement.parts if each.kind in ("after", "before"))
        earlier = len(work.problems)
        for label, title, axis in _versions(statement):
            with work.reporting(scope):
                _claim(labels, label)
                context = Context(work, scope, Origin("exhibit", "exhibit").piece(label.text))
                whole = evolve(statement, parts=expanded(statement.parts, layouts | by_label, (statement,)))
                found.append(_exhibit(context, whole, label, title, axis))
        work.problems[earlier:] = [_for_borrower(each, statement, by_label) for each in work.problems[earlier:]]
    ranks = {}
    for exhibit in found:
        known = {*by_label, *by_label[exhibit.label].former}
        for link in (each for each in parts_of(exhibit) if isinstance(each, Link) and each.label not in known):
            work.report(no_exhibit(tree.Text(link.span, link.label), by_label, "Give an exhibit's label."), Scope(""))
        with work.reporting(Scope("")):
            ranks[exhibit] = (
                get_args(Position).index(exhibit.position),
                _rank(exhibit.label, beside, {*labels, *removed}),
            )
    return tuple(sorted(ranks, key=ranks.__getitem__))


def _versions(statement: written.Exhibit) -> list[tuple[tree.Text, tree.Text, written.Axis | None]]:
    """The label, title and members of the exhibit, and of each of its `also` lines."""
    opening = Span(statement.span.source, statement.span.start, statement.title.span.start - 1)
    others = [(p.texts[0], (*p.texts, statement.title)[1], p.axis) for p in statement.parts if p.kind == "also"]
    return [(tree.Text(opening, statement.label), statement.title, statement.axis), *others]


def _for_borrower(
    problem: Diagnostic, statement: written.Exhibit, exhibits: Mapping[str, written.Exhibit]
) -> Diagnostic:
    """Lines that are sound in their own exhibit can be wrong in one that is like it, so say which that is."""
    likes = [each for each in tree.descendants(statement.parts) if getattr(each, "kind", "") == "like"]
    others, place = (each.span for each in exhibits.values() if each is not statement), problem.place
    if not (likes and place) or not any(
        place.file == span.source.name and span.line <= place.line <= span.source.line_of(span.end) for span in others
    ):
        return problem
    return evolve(problem, related=(*problem.related, (likes[0].span.place, f"as used in exhibit `{statement.label}`")))


def _rank(label: str, beside: dict[str, written.Part], labels: set[str]) -> list[tuple[int, object, str]]:
    """The labels from the first exhibit of a chain of `after` and `before` lines to this one, each with its side."""
    chain, sides = [label], list[int]()
    while line := beside.get(chain[0]):
        other = line.texts[0]
        if other.text not in labels:
            raise no_exhibit(
                other, labels, f"Name the exhibit that this one {'follows' if line.kind == 'after' else 'precedes'}."
            )
        if other.text in chain:
            raise error("These exhibits follow each other in a circle.", other.span, f"Remove one `{line.kind}` line.")
        chain.insert(0, other.text)
        sides.insert(0, 1 if line.kind == "after" else -1)
    return [*((side, _natural(each), each) for side, each in zip([0, *sides], chain, strict=True)), (0, [], "")]


def _natural(label: str) -> list[tuple[int, int, str]]:
    """B2 before B10, and C-2 beside C2."""
    words = re.findall(r"[0-9]{1,18}|[^\W\d_]+", label.casefold())
    return [(0, int(each), "") if each.isdecimal() else (1, 0, each) for each in words]


def _claim(labels: dict[str, Span], label: tree.Text) -> None:
    if not label.text.strip():
        raise error("This exhibit's label is empty.", label.span, 'Give it one, such as "A-1".')
    if (first := labels.setdefault(label.text, label.span)) is not label.span:
        hint = "Give one of them another label, or make them two `page`s of one exhibit."
        raise error(f"There are two exhibits labelled `{label.text}`.", label.span, hint, [(first, "the other")])


def _exhibit(
    context: Context, statement: written.Exhibit, label: tree.Text, title: tree.Text, chosen: written.Axis | None
) -> Exhibit:
    axis = check_axis(context, chosen, ())
    sections = [each.texts[0] for each in statement.parts if each.kind == "section" and label.text == statement.label]
    positions = {each.kind: each for each in statement.parts if each.kind in get_args(Position)}
    if len(positions) > 1:
        hint = "Keep one of `cover`, `front` and `summary`."
        raise error("An exhibit can stand in only one place.", list(positions.values())[1].span, hint)
    masthead, parts = _masthead(context, [each for each in statement.parts if each.kind not in HEAD], axis.dims)
    return Exhibit(
        label.text,
        check_prose(context, title, axis.dims),
        axis,
        _flow(context, parts, axis.dims),
        statement.span,
        cast(Position, next(iter(positions), "body")),
        check_prose(context, sections[-1] if sections else None, axis.dims),
        statement.comment,
        masthead,
    )


def _masthead(context: Context, parts: Sequence[written.Part], bound: Dims) -> tuple[Masthead, list[written.Part]]:
    """The masthead among the lines of an exhibit or a page, and the other lines. Of two, the later counts."""
    texts = next((each.texts for each in reversed(parts) if each.kind == "masthead"), ())
    if len(texts) > 3:
        hint = 'Give one each for the left, the middle and the right, with " / " between the lines of a block.'
        raise error("A masthead has at most three blocks.", texts[3].span, hint)
    blocks = []
    for text in texts:
        lines: list[Prose] = [()]
        for piece in check_prose(context, text, bound):
            first, *others = piece.split(" / ") if isinstance(piece, str) else [piece]
            lines[-1:] = [(*lines[-1], first), *((each,) for each in others)]
        blocks.append(tuple(lines))
    return tuple(blocks), [each for each in parts if each.kind != "masthead"]


def _fits_a_table(part: written.Part) -> bool:
    if part.kind == "for":
        return all(each.kind not in _SETTINGS and _fits_a_table(each) for each in part.parts)
    return part.kind in (*_SETTINGS, *_SECTIONS, "note")


def _makes_a_table(part: written.Part) -> bool:
    return any(map(_makes_a_table, part.parts)) if part.kind == "for" else part.kind not in ("note", "heading")


def _flow(context: Context, parts: Sequence[written.Part], bound: Dims, in_page: bool = False) -> tuple[Part, ...]:
    """The lines of a table need no `table` line above them: each unbroken run of them is one table."""
    found: list[Part] = []
    for tabular, group in groupby(parts, _fits_a_table):
        run = list(group)
        if tabular and any(map(_makes_a_table, run)):
            # A heading after the last row is that of whatever comes next on the page.
            end = max(at for at, each in enumerate(run, 1) if each.kind != "heading")
            with context.work.reporting(context.scope):
                found.append(_grid(context, None, run[:end], bound))
            run = run[end:]
        for part in run:
            with context.work.reporting(context.scope):
                if part.kind == "prose":
                    found += check_markdown(context, part, bound)
                else:
                    found.append(_block(context, part, bound, in_page))
    return tuple(found)


def _block(context: Context, part: written.Part, bound: Dims, in_page: bool) -> Part:
    title = part.texts[0] if part.texts else None
    if part.kind in ("text", "note"):
        return _remark(context, part, bound)
    if part.kind == "changes":
        return check_changes(context, part, bound)
    if part.kind == "masthead":
        raise error("A masthead belongs to a whole page.", part.span, "Put it directly under `exhibit` or `page`.")
    if part.kind == "heading":
        return Grid(check_prose(context, title, bound), (), ())
    axis = check_axis(context, part.axis, bound)
    inner = (*bound, *axis.dims)
    if part.kind == "chart":
        across = check_axis(context, part.series, inner)
        entries = [check_entry(context, each, (*inner, *across.dims), (*bound, *across.dims)) for each in part.entries]
        if len({each.drawn == "histogram" for each in entries}) > 1:
            raise error("A histogram cannot share a chart with other drawings.", part.span, "Make two charts.")
        return Plot(check_prose(context, title, bound), axis, tuple(map(expect_numbers, entries)), across)
    if part.kind == "for":
        return Repeat(axis, _flow(context, part.parts, inner, in_page))
    if part.kind == "table":
        return Repeat(axis, (_grid(context, title, part.parts, inner),))
    if in_page:
        raise error("A page cannot be inside another.", part.span, "Line it up with the `page` above.")
    masthead, parts = _masthead(context, part.parts, inner)
    return Repeat(axis, (Sheet(check_prose(context, title, inner), _flow(context, parts, inner, True), masthead),))


def _remark(context: Context, part: written.Part, bound: Dims) -> Remark:
    conditions = (check_condition(context, part.where, bound),) if part.where else ()
    return Remark("text" if part.kind == "text" else "note", check_prose(context, part.texts[0], bound), conditions)


def _grid(context: Context, title: tree.Text | None, parts: Sequence[written.Part], bound: Dims) -> Grid:
    table = _Table(context, [each for each in parts if each.kind == "columns"], bound)
    sections = [each for each in parts if each.kind not in _SETTINGS]
    if not any(map(_makes_a_table, sections)):
        hint = "Add `rows` and a dimension; or, for figures that have one value each, write `lines` for `columns`."
        raise error("This table has no rows.", parts[0].span, hint)
    numbered = all(each.kind != "unnumbered" for each in parts)
    grid = Grid(check_prose(context, title, bound), table.columns, table.parts(sections, bound), numbered)
    for part in parts:
        if part.kind == "caption":
            grid = evolve(grid, caption=check_prose(context, part.texts[0], bound))
        if part.kind == "panels":
            panels, depth = [*(each.value for each in part.counts), _PANEL_DEPTH][:2]
            if panels not in range(1, _MOST_PANELS + 1) or depth < 1 or depth != int(depth):
                hint = f"Give 1 to {_MOST_PANELS} panels, and a whole number of rows."
                raise error("A table cannot be set in such panels.", part.span, hint)
            grid = evolve(grid, panels=int(panels), depth=int(depth))
    return grid


def _blank(span: Span) -> written.Item:
    return written.Item(span, tree.Name(span, "blank"))


def _column(entry: written.Item) -> written.Item:
    """A text by itself heads a column, whose figures the rows name."""
    if isinstance(entry.value, tree.Text) and entry.heading is None:
        return evolve(entry, value=_blank(entry.span).value, heading=entry.value)
    return entry


class _Table:
    def __init__(self, context: Context, lines: Sequence[written.Part], bound: Dims) -> None:
        self.context = context
        self.slots: list[tuple[written.Item, Dims]] = []
        """Each entry of the `columns` lines, and the dimensions that it runs across."""
        columns = []
        for line in lines:
            across = check_axis(context, line.axis, bound)
            entries = [_column(each) for each in line.entries] or [_blank(line.span)]
            self.slots += [(each, across.dims) for each in entries]
            heads = (evolve(each, value=_blank(each.span).value, mark=None, old=None) for each in entries)
            checked = tuple(check_entry(context, each, (*bound, *across.dims)) for each in heads)
            columns.append(Columns(checked, across, check_prose(context, next(iter(line.texts), None), bound)))
        self.columns = tuple(columns)

    def parts(self, parts: Sequence[written.Part], bound: Dims) -> tuple[Part, ...]:
        found: list[Part] = []
        for part in parts:
            with self.context.work.reporting(self.context.scope):
                found += self._part(part, bound)
        return tuple(found)

    def _part(self, part: written.Part, bound: Dims) -> Iterator[Part]:
        context = self.context
        if part.kind not in (*_SECTIONS, "for", "note"):
            hint = "Move it out to the left, in line with the table or with its `columns`."
            raise error(f"`{part.kind}` cannot stand here, among a table's rows.", part.span, hint)
        if part.kind == "note":
            yield _remark(context, part, bound)
            return
        if part.kind == "lines":
            for entry in part.entries:
                with context.work.reporting(context.scope):
                    yield self._line(entry, bound)
            return
        axis_dimensions(context, part.axis, tuple(each for _, across in self.slots for each in across))
        axis = check_axis(context, part.axis, bound)
        inner = (*bound, *axis.dims)
        if part.kind == "for":
            yield Repeat(axis, self.parts(part.parts, inner))
            return
        kinds: dict[str, RowKind] = {"total": "total", "totals": "total", "line": "line", "heading": "heading"}
        yield Rows(
            kinds.get(part.kind, "row"),
            () if part.parts or part.kind == "heading" else self._entries(part, inner),
            axis,
            check_prose(context, next(iter(part.texts), None), bound),
            part.number.text if part.number else None,
            self.parts(part.parts, bound),
        )

    def _entries(self, part: written.Part, bound: Dims) -> tuple[Entry, ...]:
        if not self.slots:
            raise error("This table has no columns.", part.span, "Add a `columns` line that names its figures.")
        if part.entries and len(part.entries) != len(self.slots):
            given, needed = counted(len(part.entries), "entry", "entries"), counted(len(self.slots), "column")
            hint = "Give one for each entry of the `columns` lines, and `blank` where a column has none."
            raise error(f"This line has {given}, but the table has {needed}.", part.span, hint)
        found = []
        for entry, (_, across) in zip(part.entries or [each for each, _ in self.slots], self.slots, strict=True):
            with self.context.work.reporting(self.context.scope):
                found.append(self._entry(entry, (*bound, *across)))
        if len(found) < len(self.slots):
            raise AlreadyReported
        if not any(each.content.options for each in found):
            raise error("These rows show nothing.", part.span, "Name their figures after `with`.")
        return tuple(found)

    def _entry(self, entry: written.Item, bound: Dims) -> Entry:
        if entry.drawn:
            raise error("`as` is for the figures of a chart.", entry.drawn.span, "Remove it.")
        return check_entry(self.context, entry, bound)

    def _line(self, written_entry: written.Item, bound: Dims) -> Rows:
        """A line spreads over the first columns that run across its dimensions."""
        everything = (*bound, *(each for _, across in self.slots for each in across))
        free = {each for each in self._entry(written_entry, everything).content.dims if each not in bound}
        fitting = [(len(across), slot) for slot, (_, across) in enumerate(self.slots) if free and free <= set(across)]
        slot = min(fitting)[1] if fitting else None
        entry = self._entry(written_entry, bound if slot is None else (*bound, *self.slots[slot][1]))
        label = check_prose(self.context, written_entry.heading, bound)
        if slot is None:
            return Rows("line", (entry,), label=label, number=entry.number, apart=True)
        blank = Entry(Content((), (), written_entry.span))
        entries = tuple(entry if index == slot else blank for index in range(len(self.slots)))
        return Rows("line", entries, label=label, number=entry.number)
