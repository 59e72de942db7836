"""The notes under a table that come from the rules: each numbered formula, and each selection's reason."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
from attrs import define, field

from ...dsl.diagnostics import listing
from ...dsl.model.dimensions import Dimension, Dims
from ...dsl.model.program import in_words
from .cells import Place, Reader, lowered
from .model import Cell, Text, plain
from .note_checking import formula_note
from .note_citations import Citations, Stretch, original, stretches
from .note_citations import Numbered as Numbered
from .selections import indication, reason_for


@define
class Said:
    """What the tables of a page have numbered and explained so far."""

    tables: list[list[Stretch]] = field(factory=list)
    remarks: set[str] = field(factory=set)


def generated_notes(reader: Reader, shown: list[Numbered], place: Place, said: Said) -> list[Text]:
    """An earlier table is cited only if no other table on the page shares a number with it."""
    own = stretches(reader, shown)
    numbers = [{each.first.number for each in table} for table in (*said.tables, own)]
    alone = [table for at, table in enumerate(said.tables) if sum(bool(numbers[at] & each) for each in numbers) == 1]
    said.tables.append(own)
    citations = Citations(reader, [each for table in (own, *alone) for each in table])
    formulas = [
        note
        for number in dict.fromkeys(each.first.number for each in own)
        for note in _formulas(citations, citations.by_number[number], place)
    ]
    remarks = {
        re.sub(r"^\(\w+\) ", "", plain(each)): each for each in (*_reasons(reader, shown), *_what_ifs(reader, shown))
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


def _place(reader: Reader, cell: Cell) -> Place:
    return dict(zip(reader.figures[cell.figure].dims, cell.positions, strict=True))


def _is_set(reader: Reader, cell: Cell) -> bool:
    """Whether a what-if has taken the place of the cell's rule."""
    return any(
        each.address.figure.name in (cell.figure, original(reader, cell.figure).name)
        and each.address.positions.items() <= _place(reader, cell).items()
        for each in reader.run.overrides
    )


def _formulas(citations: Citations, column: Sequence[Stretch], page: Place) -> Iterator[Text]:
    """A note for each section that has a formula of its own. A column's totals are left to the author's notes."""
    column = [each for each in column if each.first.section.kind != "total"]
    column = [each for each in column if each.first.section.axis.dims] or column
    worded = [(each, text) for each in column if (text := _formula(citations, each, page)) is not None]
    if len({plain(text) for _, text in worded}) == 1:
        worded = worded[:1]
    names = _told_apart([each for each, _ in worded]) if len(worded) > 1 else [""] * len(worded)
    texts = [plain(text) for _, text in worded]
    for at, ((stretch, text), name) in enumerate(zip(worded, names, strict=True)):
        if text and names.index(name) == at and len({t for t, n in zip(texts, names, strict=True) if n == name}) == 1:
            yield (Cell(f"({stretch.first.number}){name} = "), *text)


def _formula(citations: Citations, stretch: Stretch, page: Place) -> Text | None:
    """None where the cells need no formula, and empty where they have none."""
    reader = citations.reader
    wanted = np.array([not (reader.run.overrides and _is_set(reader, each.cell)) for each in stretch.cells])
    if not wanted.any():
        return None
    return formula_note(citations, stretch, wanted, page) if stretch.figure.kind == "rule" else ()


def _told_apart(column: Sequence[Stretch]) -> list[str]:
    """Words for each part of a column: what its rows are, what else it runs over, or else its figure's label."""

    def by(stretch: Stretch, dims: Dims) -> str:
        return f" by {listing([lowered(each.label) for each in dims])}" if dims else f" for {stretch.first.label}"

    rows = [by(each, each.first.section.axis.varying[-1:]) for each in column]
    spans = [
        by(each, tuple(d for d in each.figure.key if d in each.varying and d in each.pick.dims)) for each in column
    ]
    titles = [f" for {lowered(each.reader.figures[each.first.cell.figure].title)}" for each in column]
    return max(rows, spans, titles, key=lambda names: len(set(names)))


def _reasons(reader: Reader, shown: list[Numbered]) -> Iterator[Text]:
    by_reason: dict[tuple[str, str], list[Numbered]] = {}
    for each in shown:
        figure = original(reader, each.cell.figure)
        # A what-if is nobody's selection, so it has no reason.
        selected = figure.kind == "selection" and not _is_set(reader, each.cell)
        if selected and (reason := reason_for(reader, figure, _place(reader, each.cell))):
            by_reason.setdefault((figure.name, reason), []).append(each)
    for (name, reason), group in by_reason.items():
        figure, cells = reader.figures[name], list(dict.fromkeys(each.cell for each in group))
        other = figure.origin.review
        if other and (name.removeprefix(other), reason) in by_reason:
            continue
        lead = Cell(_subject(reader, group, shown) + f" of {lowered(in_words(other[:-1]))}" * bool(other))
        beside = indication(reader, figure, _place(reader, cells[0])) if len(cells) == 1 else None
        versus = (Cell(", "), cells[0], Cell(" against an indicated "), beside) if beside else ()
        yield (lead, *versus, Cell(f": {reason}"))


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


def _what_ifs(reader: Reader, shown: list[Numbered]) -> Iterator[Text]:
    changed = [each for each in shown if _is_set(reader, each.cell)] if reader.run.overrides else []
    for name in dict.fromkeys(each.cell.figure for each in changed):
        subject = _subject(reader, [each for each in changed if each.cell.figure == name], shown)
        yield (Cell(f"{subject} is set by the what-if."),)
