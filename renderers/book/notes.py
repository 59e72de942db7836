"""The notes under a table that come from the rules: each numbered formula, and each selection's reason."""

import re
from collections.abc import Iterator, Sequence
from functools import partial

from attrs import define, field, frozen

from ...dsl.diagnostics import listing
from ...dsl.model.dimensions import Dimension, Dims
from ...dsl.model.exhibits import Rows
from ...dsl.model.formulas import Cases, Ref, Supplied
from ...dsl.model.printing import adjustments
from ...dsl.model.program import Figure
from .cells import Place, Reader, lowered
from .model import Cell, Text, plain
from .note_formulas import Wording

_LONGEST, _MOST_BRANCHES, _MOST_NAMED = 190, 3, 3


@frozen(eq=False)
class Numbered:
    """A printed cell, with the number of its column or line if that has one, and the label of its row."""

    cell: Cell
    number: str
    section: Rows
    label: str
    on_line: bool


@define
class Said:
    """What the tables of a page have numbered and explained so far."""

    tables: list[list[Numbered]] = field(factory=list)
    remarks: set[str] = field(factory=set)


def generated_notes(reader: Reader, shown: list[Numbered], place: Place, said: Said) -> list[Text]:
    """An earlier table's number is cited only if no other table on the page has the same."""
    numbers = [{each.number for each in table} for table in (*said.tables, shown)]
    unique = [e for table in said.tables for e in table if sum(e.number in each for each in numbers) == 1]
    said.tables.append(shown)
    notes = _Notes(reader, [each for each in (*shown, *unique) if each.number], place)
    by_number: dict[str, list[Numbered]] = {}
    for each in (each for each in shown if each.number):
        by_number.setdefault(each.number, []).append(each)
    formulas = [note for number, cells in by_number.items() for note in notes.formulas(number, cells)]
    remarks = {
        re.sub(r"^\(\w+\) ", "", plain(each)): each
        for each in (*_reasons(reader, shown), *_backed_out(reader, shown), *_what_ifs(reader, shown))
    }
    fresh = [text for words, text in remarks.items() if words not in said.remarks]
    said.remarks.update(remarks)
    return [*formulas, *fresh]


def in_order(notes: list[Text]) -> tuple[Text, ...]:
    """Those that begin with a column's or line's number come first, by that number."""

    def rank(note: Text) -> tuple[bool, int, str]:
        number = re.match(r"\(([0-9]{1,6})(\w*)\)", plain(note))
        return (False, int(number[1]), number[2]) if number else (True, 0, "")

    return tuple(sorted(notes, key=rank))


def _original(reader: Reader, name: str) -> Figure:
    figure = reader.figures[name]
    while figure.alias_of:
        figure = reader.figures[figure.alias_of]
    return figure


def _place(reader: Reader, cell: Cell) -> Place:
    return dict(zip(reader.figures[cell.figure].dims, cell.positions, strict=True))


def _is_set(reader: Reader, cell: Cell) -> bool:
    """Whether a what-if has taken the place of the cell's rule."""
    return any(
        each.address.figure.name in (cell.figure, _original(reader, cell.figure).name)
        and each.address.positions.items() <= _place(reader, cell).items()
        for each in reader.run.overrides
    )


@frozen
class _Branch:
    """The cells of a column that have one formula."""

    cells: list[Numbered]
    formula: Text
    clauses: Text
    wording: Wording


class _Notes:
    def __init__(self, reader: Reader, citable: Sequence[Numbered], page: Place) -> None:
        self.reader, self.page = reader, page
        self.printed: dict[str, list[Numbered]] = {}
        by_figure: dict[str, list[Numbered]] = {}
        for each in citable:
            by_figure.setdefault(each.cell.figure, []).append(each)
        for name, cells in by_figure.items():
            self.printed.setdefault(_original(reader, name).name, []).extend(cells)
        # A figure that only keeps some cells of another stands for that one too.
        for name, cells in list(self.printed.items()):
            figure = reader.figures[name]
            if figure.kind == "rule" and isinstance(figure.formula, Ref) and figure.formula.dims == figure.dims:
                self.printed.setdefault(_original(reader, figure.formula.name).name, cells)

    def formulas(self, number: str, cells: list[Numbered]) -> Iterator[Text]:
        """A note for each section that has a formula of its own. A column's totals are left to the author's notes."""
        cells = [each for each in cells if each.section.kind != "total" and not _is_set(self.reader, each.cell)]
        cells = [each for each in cells if each.section.axis.dims] or cells
        by_figure: dict[str, list[Numbered]] = {}
        for each in cells:
            by_figure.setdefault(each.cell.figure, []).append(each)
        worded = [(group, text) for group in by_figure.values() if (text := self._formula(group)) is not None]
        if len({plain(text) for _, text in worded}) == 1:
            worded = worded[:1]
        names = [self._for(group) for group, _ in worded]
        if len(set(names)) < len(names):
            names = [f" for {lowered(self.reader.figures[group[0].cell.figure].title)}" for group, _ in worded]
        for (_, text), name in zip(worded, names, strict=True):
            if text:
                yield (Cell(f"({number}){name if len(worded) > 1 else ''} = "), *text)

    def _for(self, group: list[Numbered]) -> str:
        varying = group[0].section.axis.varying
        return f" by {lowered(varying[-1].label)}" if varying else f" for {group[0].label}"

    def _formula(self, cells: list[Numbered]) -> Text | None:
        """Empty if there is no formula short enough to help; None for a column's own subtotals, and for selections."""
        own = cells[0]
        figure = _original(self.reader, own.cell.figure)
        if figure.kind != "rule" or isinstance(figure.formula, Supplied):
            return None if figure.kind == "selection" else ()
        steady = tuple(each for each in figure.dims if each not in _spread(figure, cells))
        branches: dict[str, _Branch] = {}
        for _ in range(4 * _MOST_BRANCHES):
            wording = Wording(
                self.reader, partial(self._cite, own), _place(self.reader, cells[0].cell), steady, self.page
            )
            formula, clauses = wording.rule(figure, own.cell.format)
            if not wording.complete or len(plain(formula + clauses)) > _LONGEST:
                return ()
            if wording.totals == f"({own.number})":
                return None
            branch = branches.setdefault(plain(formula + clauses), _Branch([], formula, clauses, wording))
            waiting, cells = cells, []
            for each in waiting:
                place = _place(self.reader, each.cell) if wording.decisions else {}
                (branch.cells if all(test(place) == answer for test, answer in wording.decisions) else cells).append(
                    each
                )
            if not cells:
                break
        if cells or len(branches) > _MOST_BRANCHES or not any(each.wording.cites for each in branches.values()):
            return ()
        return _joined(sorted(branches.values(), key=lambda each: (-len(each.cells), bool(each.wording.conditions))))

    def _cite(self, own: Numbered, name: str, place: Place) -> tuple[str, Dims] | None:
        figure = _original(self.reader, name)
        wanted = [(axis, place[each]) for axis, each in enumerate(figure.dims) if each in place]
        printed = self.printed.get(figure.name, [])
        other = next((e for e in printed if all(e.cell.positions[axis] == at for axis, at in wanted)), None)
        if other is None or (
            other.cell.figure == own.cell.figure and figure is not _original(self.reader, own.cell.figure)
        ):
            return None
        apart = not other.on_line and other.section is not own.section and not other.section.axis.dims
        alike = [each for each in printed if each.number == other.number and (not apart or each.label == other.label)]
        return f"{lowered(other.label)} ({other.number})" if apart else f"({other.number})", _spread(figure, alike)


def _spread(figure: Figure, cells: Sequence[Numbered]) -> Dims:
    """The dimensions in which some cells differ."""
    columns = zip(*(each.cell.positions for each in cells), strict=True)
    return tuple(each for each, positions in zip(figure.dims, columns, strict=True) if len(set(positions)) > 1)


def _joined(branches: Sequence[_Branch]) -> Text:
    """The usual formula first. Each other says which rows it is for, or else when it applies."""
    shared = len(branches) > 1 and len({plain(each.clauses) for each in branches}) == 1
    found: list[Cell] = []
    for branch in branches:
        text = branch.formula if shared else branch.formula + branch.clauses
        labels = list(dict.fromkeys(each.label for each in branch.cells))
        others = {each.label for other in branches if other is not branch for each in other.cells}
        if not found:
            found += text
        elif len(labels) <= _MOST_NAMED and all(labels) and not others.intersection(labels):
            found += [Cell(f"; for {listing(labels)}, "), *text]
        elif branch.wording.conditions and len(plain(condition := branch.wording.condition())) <= _LONGEST // 2:
            found += [Cell("; or "), *text, Cell(" where "), *condition]
        else:
            found += [Cell("; in some cells, "), *text]
    return (*found, Cell("; in each case"), *branches[0].clauses) if shared and branches[0].clauses else tuple(found)


def _reasons(reader: Reader, shown: list[Numbered]) -> Iterator[Text]:
    by_reason: dict[tuple[str, str], list[Numbered]] = {}
    for each in shown:
        figure = _original(reader, each.cell.figure)
        if figure.kind == "selection" and (reason := _reason(reader, figure, each.cell)):
            by_reason.setdefault((figure.name, reason), []).append(each)
    for (name, reason), group in by_reason.items():
        figure, cells = reader.figures[name], list(dict.fromkeys(each.cell for each in group))
        lead = Cell(_subject(reader, group, shown))
        beside = _indication(reader, figure, cells[0]) if len(cells) == 1 else None
        versus = (Cell(", "), cells[0], Cell(" against an indicated "), beside) if beside else ()
        yield (lead, *versus, Cell(f": {reason}"))


def _reason(reader: Reader, figure: Figure, cell: Cell) -> str:
    """A what-if is nobody's selection, so it has no reason."""
    place, core = _place(reader, cell), adjustments(figure.formula)[0]
    if _is_set(reader, cell):
        return ""
    for branch in core.branches if isinstance(core, Cases) else ():
        if (
            branch.condition is None
            or reader.unchecked(branch.condition)[tuple(map(place.get, branch.condition.dims))] == 1
        ):
            return "" if branch.value is figure.indication else branch.reason or figure.reason
    return figure.reason


def _subject(reader: Reader, group: list[Numbered], shown: list[Numbered]) -> str:
    """Some printed cells of a figure, as in `(3) Selected change (North)`. Members are named unless all are meant."""
    figure, cells = reader.figures[group[0].cell.figure], list(dict.fromkeys(each.cell for each in group))
    title = f"({group[0].number}) " * bool(group[0].number) + figure.title
    if {each.cell for each in shown if each.cell.figure == figure.name} == set(cells):
        return title
    names: dict[Dimension, dict[str, None]] = {each: {} for each in figure.key}
    for cell in cells:
        for dimension, position in _place(reader, cell).items():
            names[dimension][reader.member_name(dimension, position)] = None
    parts = [listing(list(found), most=6) for each, found in names.items() if len(found) < len(reader.members[each])]
    return f"{title} ({'; '.join(parts)})" if parts else title


def _indication(reader: Reader, figure: Figure, cell: Cell) -> Cell | None:
    place, beside = _place(reader, cell), figure.indication
    if not isinstance(beside, Ref) or not all(each in place for each in beside.dims):
        return None
    found = reader.figure_cell(beside.name, tuple(place[each] for each in beside.dims))
    return found if found.figure else None


def _backed_out(reader: Reader, shown: list[Numbered]) -> Iterator[Text]:
    columns = reader.run.program.columns
    for name in dict.fromkeys(_original(reader, each.cell.figure).name for each in shown):
        if name in columns and columns[name][1].backed_out:
            yield (Cell(f"{reader.figures[name].title} is backed out of printed results. {columns[name][1].note}"),)


def _what_ifs(reader: Reader, shown: list[Numbered]) -> Iterator[Text]:
    changed = [each for each in shown if _is_set(reader, each.cell)] if reader.run.overrides else []
    for name in dict.fromkeys(each.cell.figure for each in changed):
        subject = _subject(reader, [each for each in changed if each.cell.figure == name], shown)
        yield (Cell(f"{subject} is set by the what-if."),)
