"""Laying out prose: its live values, the words that follow them, its slots, references and formulas."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from attrs import evolve

from ...dsl.evaluation.spelling import show
from ...dsl.model.exhibits import Entry, Remark, Styled, Words, Writing
from .model import Cell, Paragraph, Text, exhibit_name, plain

if TYPE_CHECKING:
    from .cells import Place, Reader

ABSENT = "—"
"""A live value that is absent reads as a dash, so that a sentence never closes over the gap."""


def paragraph(reader: "Reader", remark: Remark, place: "Place") -> Paragraph | None:
    """None for one whose words are all optional, and all left out."""
    text = running_text(reader, remark.text, place)
    rows = tuple(tuple(running_text(reader, cell, place) for cell in row) for row in remark.rows)
    if rows:
        text = (Cell("\n".join("  |  ".join(map(plain, row)) for row in rows)),)
    if remark.text and not plain(text).strip():
        return None
    return Paragraph(remark.kind, text, remark.level, remark.marker, rows, remark.right)


def running_text(reader: "Reader", writing: Writing, place: "Place") -> Text:
    found: list[Cell] = []
    for piece in writing:
        if isinstance(piece, str):
            found.append(Cell(piece))
        elif isinstance(piece, Entry):
            found += _live(reader, piece, place)
        elif piece.style == "formula":
            found.append(_formula(reader, piece, place))
        else:
            inner = running_text(reader, piece.parts, place)
            found += [evolve(each, styles=(*each.styles, piece.style)) for each in inner]
    return tuple(found)


def _live(reader: "Reader", entry: Entry, place: "Place") -> Iterator[Cell]:
    if entry.link:
        yield Cell(exhibit_name(entry.link.label), link=entry.link.label)
        return
    source = reader.chosen(entry.content, place)
    if isinstance(source, tuple) and any(isinstance(each, Entry) for each in source):
        yield from _chosen_by(entry, place, running_text(reader, source, place))
        return
    cell, pick = reader.entry(entry, place), entry.content.pick
    if entry.slot and pick and not cell.text.strip():
        figure = reader.figures[pick.target.name]
        members = [reader.member_name(each, place[each]) for each in figure.key if each in pick.formula.dims]
        name = ", ".join([figure.title, *members])
        reader.empty_slots.setdefault(name, figure.site)
        yield Cell(f"[{name}]", styles=("slot",))
    elif entry.words:
        yield from _chosen_by(entry, place, tuple(_worded(reader, entry, entry.words, cell, place)))
    else:
        # Optional words, as in {"not" where low}, and a text that is empty, leave no dash.
        optional = cell.text or cell.figure or pick is None
        yield cell if optional else evolve(cell, text=ABSENT)


def _chosen_by(entry: Entry, place: "Place", text: Text) -> Text:
    return tuple(evolve(each, choice=(entry, place)) for each in text or (Cell(),))


def _worded(reader: "Reader", entry: Entry, words: Words, cell: Cell, place: "Place") -> Iterator[Cell]:
    """The words go by the numbers as they are printed, so that nothing ever rises by 0.0%."""
    other = reader.content(words.against, place, entry.show) if words.against else Cell(value=0.0)
    if not cell.figure or (words.against and not other.figure):
        yield Cell(ABSENT)
        return
    value, base = reader.as_printed(cell), reader.as_printed(other)
    for piece in words.choices[0 if value > base else 1 if value < base else 2]:
        if isinstance(piece, Entry):
            yield from _live(reader, piece, place)
            continue
        for at, stretch in enumerate([piece] if words.against else piece.split("#")):
            if at:
                size = show(abs(value), reader.figures[cell.figure].type, reader.members, cell.format.lstrip("+"))
                yield evolve(cell, text=size, format=cell.format.lstrip("+"), origin=None, styles=("unsigned",))
            yield Cell(stretch)


def _formula(reader: "Reader", part: Styled, place: "Place") -> Cell:
    inner = [each for each in part.parts if isinstance(each, Styled)]
    if not inner:
        cells = running_text(reader, part.parts, place)
        cell = evolve(cells[0] if len(cells) == 1 else Cell(plain(cells)), form=part.style)
        # A negative value needs brackets to stand after an operator or under a power.
        if cell.figure and cell.text.startswith("-"):
            return Cell(
                f"({cell.text})", form="brackets", parts=(Cell("(", form="fence"), cell, Cell(")", form="fence"))
            )
        return cell
    parts = tuple(_formula(reader, each, place) for each in inner)
    return Cell(_on_one_line(part.style, parts), form=part.style, parts=parts)


def _on_one_line(form: str, parts: Text) -> str:
    """A formula for places that cannot stack it, such as a workbook's cell."""

    def grouped(part: Cell) -> str:
        while part.form == "row" and len(part.parts) == 1:
            part = part.parts[0]
        compound = part.form == "fraction" or (part.form == "row" and any(e.form != "letter" for e in part.parts))
        return f"({part.text})" if compound else part.text

    if form == "fraction":
        return " / ".join(map(grouped, parts))
    if form == "root":
        return f"√({parts[0].text})"
    if form == "scripts":
        return parts[0].text + "".join(sign + grouped(e) for sign, e in zip("_^", parts[1:], strict=True) if e.text)
    text = ""
    for at, part in enumerate(parts):
        between = part.form == "operator" and at and parts[at - 1].form != "operator"
        text += f"{' ' * (part.text not in ',;:')}{part.text} " if between else part.text
    return text
