"""Laying out one table: which rows and columns have anything to show, their headings and their numbers."""

import re
from collections.abc import Sequence
from itertools import groupby
from string import ascii_lowercase

from attrs import define, evolve, field, frozen

from ...dsl.model.dimensions import Dimension, Dims
from ...dsl.model.exhibits import Columns, Entry, Grid, Part, Pick, Remark, Repeat, RowKind, Rows, Selector
from ...dsl.model.formulas import Own
from .cells import Place, Reader, lowered
from .headings import without_bare_headings
from .marks import marked_where_backed_out
from .model import EMPTY, Cell, PrintedColumn, PrintedTable, Row, Text, plain
from .note_citations import original
from .notes import Numbered, Said, generated_notes, in_order


@frozen
class _Slot:
    """A column that the table may have: entry number `index` of its `columns` lines, at one place."""

    index: int
    group: Columns
    entry: Entry
    place: Place


@define
class _Draft:
    """A row before the table's columns are settled. `section` is None for the heading of a block."""

    kind: RowKind
    labels: list[Cell]
    level: int
    section: Rows | None = None
    cells: list[Cell] = field(factory=list)
    under: "_Draft | None" = None
    """The numbered heading that it stands under."""
    number: str = ""


def lay_table(reader: Reader, grid: Grid, place: Place, varying: Dims, said: Said | None) -> PrintedTable | None:
    """Without `said`, as on a page of a manual, the table has no notes but those that are written."""
    if not grid.parts:
        return PrintedTable(reader.text(grid.title, place), (), ())
    return _Layout(reader, grid, place, varying).table(said)


class _Layout:
    def __init__(self, reader: Reader, grid: Grid, place: Place, varying: Dims) -> None:
        self.reader, self.grid, self.place = reader, grid, place
        self.slots: list[_Slot] = []
        first = 0
        for group in grid.columns:
            for at in reader.places(group.across, place):
                self.slots += [_Slot(first + n, group, each, at) for n, each in enumerate(group.entries)]
            first += len(group.entries)
        self.entries = first
        self.notes: list[Text] = []
        self.drafts = self._drafts(grid.parts, place, varying, 0)

    def _drafts(self, parts: Sequence[Part], place: Place, varying: Dims, level: int) -> list[_Draft]:
        reader, laid = self.reader, list[tuple[int | None, list[_Draft]]]()
        for part in parts:
            if isinstance(part, Remark):
                self.notes += [reader.text(part.text, place)] if reader.holds(part.conditions, place) else []
                continue
            found: list[_Draft] = []
            laid.append((1 if isinstance(part, Rows) and part.kind == "heading" else None, found))
            if isinstance(part, Repeat):
                for at in reader.places(part.axis, place):
                    name = reader.heading(part.axis, at)
                    inner = self._drafts(part.parts, at, (*varying, *part.axis.varying), level + bool(name))
                    if any(each.cells for each in inner):
                        found += [_Draft("heading", [Cell(name)], level), *inner] if name else inner
            elif isinstance(part, Rows) and part.entries:
                found += self._section(part, place, (*varying, *part.axis.dims), level)
            elif isinstance(part, Rows):
                heading = _Draft("heading", [Cell(plain(reader.text(part.label, place)))], level, part)
                inner = self._drafts(part.parts, place, varying, level + 1)
                for each in inner:
                    each.under = each.under or heading
                found += [heading, *inner] if inner or not part.parts else []
        return without_bare_headings(laid)

    def _section(self, rows: Rows, place: Place, varying: Dims, level: int) -> list[_Draft]:
        reader, found, before = self.reader, [], list[str]()
        deciding = _deciding(rows.entries, set(varying))
        for at in reader.places(rows.axis, place):
            if rows.apart:
                cells = [reader.entry(rows.entries[0], at)]
                filled = bool(cells[0].text)
            else:
                cells = [reader.entry(rows.entries[s.index], {**at, **s.place}, s.entry.show) for s in self.slots]
                filled = any(cell.text and deciding[s.index] for s, cell in zip(self.slots, cells, strict=True))
            if not filled:
                continue
            names = [reader.name(each, at) for each in _stubs(rows)] or [self._label(rows, at)]
            labels = [Cell(name) for name in names]
            for index in range(len(names) - 1):
                labels[index] = EMPTY if names[: index + 1] == before[: index + 1] else labels[index]
            if rows.axis.mark:
                labels[-1] = reader.marked(labels[-1], rows.axis.mark, at)
            found.append(_Draft(rows.kind, labels, level, rows, cells))
            before = names
        return found

    def _label(self, rows: Rows, place: Place) -> str:
        if rows.label or rows.kind != "line":
            return plain(self.reader.text(rows.label, place))
        return next(filter(None, map(self._title, rows.entries)), "")

    def _title(self, entry: Entry) -> str:
        if pick := entry.content.pick:
            return self.reader.figures[pick.target.name].title
        own = [each.source for each in entry.content.options if isinstance(each.source, Own)]
        return own[0].dimension.label if own else ""

    def table(self, said: Said | None) -> PrintedTable | None:
        drafts = self.drafts
        if not any(each.cells for each in drafts):
            return None
        spread = [each for each in drafts if each.cells and each.section and not each.section.apart]
        kept = self._filled_slots(spread)
        selectors = self._stub_selectors(spread)
        stubs = max(len(each.labels) for each in drafts)
        numbers = self._number(selectors, spread)
        columns = [PrintedColumn((self._stub_heading(each),), each.number, False) for each in selectors]
        columns += [PrintedColumn((), "", False)] * (stubs - len(columns))
        for at in kept:
            slot = self.slots[at]
            numeric = _is_numeric(slot.index, spread)
            columns.append(PrintedColumn(self._headings(slot, spread), numbers.get(slot.index, ""), numeric))
        own = self._own_column(kept)
        columns = _lettered([*columns, own] if own else columns)
        rows, shown = [], []
        for draft in drafts:
            values = [draft.cells[at] for at in kept] if draft.cells and not _is_apart(draft) else draft.cells
            values = [*values, EMPTY] if own and kept and values and not _is_apart(draft) else values
            gap = len(columns) - len(draft.labels) - len(values)
            span = 1 if len(draft.labels) > 1 else gap + 1
            cells = (*draft.labels, *[EMPTY] * gap, *values)
            rows.append(Row(draft.kind, cells, span, draft.number, draft.level))
            line = draft.number or (draft.under.number if draft.under else "")
            for column, cell in zip(columns, cells, strict=True):
                if cell.figure and draft.section:
                    number = line or ("" if _is_apart(draft) else column.number)
                    shown.append(Numbered(cell, number, draft.section, draft.labels[-1].text, bool(line)))
        notes = in_order([*(generated_notes(self.reader, shown, self.place, said) if said else ()), *self.notes])
        title, caption = (self.reader.text(each, self.place) for each in (self.grid.title, self.grid.caption))
        table = PrintedTable(
            title, tuple(columns), tuple(rows), stubs, notes, self.grid.panels, self.grid.depth, caption
        )
        return marked_where_backed_out(self.reader, table, said.remarks) if said else table

    def _own_column(self, kept: list[int]) -> PrintedColumn | None:
        """A line that belongs to no column must not pass for one member's value, nor a selection for an indication."""
        picks = [each.section.entries[0].content.pick for each in self.drafts if each.section and each.section.apart]
        if not kept:
            return PrintedColumn(())
        if picks and all(each and original(self.reader, each.target.name).kind == "selection" for each in picks):
            return PrintedColumn(("Selected",))
        return PrintedColumn(()) if picks and self.slots[kept[-1]].group.across.varying else None

    def _filled_slots(self, drafts: list[_Draft]) -> list[int]:
        """A column needs a value; one that is `across` also needs a value that belongs to its own members."""
        filled, wanted = [], set()
        for at, slot in enumerate(self.slots):
            sections = {each.section for each in drafts if each.section and each.cells[at].text}
            filled += [at] if sections else []
            across = set(slot.group.across.varying)
            if not across or any(across & set(each.entries[slot.index].content.dims) for each in sections):
                wanted.add(id(slot.place))
        return [at for at in filled if id(self.slots[at].place) in wanted]

    def _stub_selectors(self, drafts: list[_Draft]) -> tuple[Selector, ...]:
        """The first columns are headed only if all sections agree on what their rows are."""
        sections = dict.fromkeys(each.section for each in drafts if each.section and each.section.axis.varying)
        found = [_stubs(each) for each in sections if each.kind == "row"] or [_stubs(each) for each in sections]
        if not found:
            return ()
        last: set[Dimension] = {each[-1].dimension for each in found}
        return max(found, key=len) if len(last) == 1 or found[0][0].heading is not None else ()

    def _stub_heading(self, selector: Selector) -> str:
        if selector.heading is None:
            return selector.dimension.label
        return plain(self.reader.text(selector.heading, _Anywhere(self.place)))

    def _headings(self, slot: _Slot, drafts: list[_Draft]) -> tuple[str, ...]:
        reader, group = self.reader, slot.group
        titles = (self._title(each.section.entries[slot.index]) for each in drafts if each.section)
        written = slot.entry.heading
        own = next(filter(None, titles), "") if written is None else plain(reader.text(written, slot.place))
        members = [reader.name(each, slot.place) for each in group.across.selectors if not each.fixed or each.name]
        if members and group.across.mark:
            members[-1] += reader.content(group.across.mark, slot.place).text
        above = [plain(reader.text(group.under, self.place))]
        above += [plain(reader.text(each.heading, self.place)) for each in group.across.selectors]
        if not members or len(group.entries) > 1:
            return tuple(filter(None, [*above, *members, own]))
        if written is None:
            # A figure's label heads the members only if it is true of every section that has rows of its own.
            sections = {each.section for each in drafts if each.section and each.kind != "total"}
            running = {
                self._title(each.entries[slot.index]) for each in sections if each.axis.dims or each.kind == "line"
            }
            own = own if len(running) == 1 and all(each.kind != "line" for each in sections) and not group.under else ""
            last = group.across.selectors[-1]
            by = last.dimension.label if last.dimension.ordered and last.heading is None and not group.under else ""
            own = f"{own} by {lowered(by)}" if by and own else own or by
        return tuple(filter(None, [above[0], own, *above[1:], *members]))

    def _number(self, selectors: tuple[Selector, ...], spread: list[_Draft]) -> dict[int, str]:
        """Number the columns, then the lines. A written number sets where the count goes on from."""
        count = 0

        def take(written: str | None, automatic: bool) -> str:
            nonlocal count
            if written is None:
                count += automatic
                return str(count) if automatic else ""
            if digits := re.match(r"[0-9]{1,6}", written):
                count = int(digits[0])
            return written

        for selector in selectors:
            take(selector.number, False)
        lines = [each for each in self.drafts if each.section and each.section.kind == "line"]
        by_lines = not any(each.kind == "row" and not each.under for each in spread)
        automatic = self.grid.numbered and self.entries > 1 and not (lines and by_lines)
        numbers = {}
        entries = [entry for group in self.grid.columns for entry in group.entries]
        for index, entry in enumerate(entries):
            numbers[index] = take(entry.number, automatic and _is_numeric(index, spread))
        given: dict[Rows | None, str] = {}
        for section, _ in groupby(lines, lambda each: each.section):
            if section and section not in given:
                given[section] = take(section.number, self.grid.numbered and (len(lines) > 1 or count > 0))
        for each in lines:
            each.number = given[each.section]
        return numbers


class _Anywhere(dict[Dimension, int]):
    """A table has one head, so a heading that is written inside a block reads that block's first member."""

    def __missing__(self, dimension: Dimension) -> int:
        return 0


def _lettered(columns: list[PrintedColumn]) -> list[PrintedColumn]:
    """A number that several columns have goes on with a letter: (2a), (2b). A point sets it off from written ones."""
    numbers, found = [each.number for each in columns], []
    for at, column in enumerate(columns):
        if column.number and numbers.count(column.number) > 1:
            rounds, letter = divmod(numbers[:at].count(column.number), len(ascii_lowercase))
            apart = any(each.startswith(column.number) and each[-1].isalpha() for each in numbers)
            column = evolve(column, letter="." * apart + ascii_lowercase[letter] * (rounds + 1))
        found.append(column)
    return found


def _is_numeric(index: int, drafts: list[_Draft]) -> bool:
    """Whether any section puts numbers or dates under an entry of the `columns` lines."""
    sections = {each.section for each in drafts if each.section}
    sources = (option.source for each in sections for option in each.entries[index].content.options)
    formulas = (each.formula if isinstance(each, Pick) else each for each in sources if not isinstance(each, tuple))
    return any(each.type.kind in ("number", "date") for each in formulas)


def _is_apart(draft: _Draft) -> bool:
    return bool(draft.section and draft.section.apart)


def _stubs(rows: Rows) -> tuple[Selector, ...]:
    selectors = rows.axis.selectors
    return tuple(each for each in selectors if not each.fixed or each.name) or selectors[-1:]


def _deciding(entries: Sequence[Entry], dims: set[Dimension]) -> list[bool]:
    """Which entries can keep a row on the page: not one that only repeats a value which other rows share."""
    spans = [set(each.content.dims) & dims for each in entries]
    return [not any(each < other for other in spans) for each in spans]
