"""Laying out prose: its paragraphs and formulas."""

from collections.abc import Callable

from attrs import evolve

from ...dsl.model.exhibits import Remark, Styled, Writing
from .model import Cell, Paragraph, Text, plain

ABSENT = "—"
"""A live value that is absent reads as a dash, so that a sentence never closes over the gap."""
Read = Callable[[Writing], Text]
"""Gives a text with its live values, as they are at one place on a page."""


def paragraph(remark: Remark, read: Read) -> Paragraph | None:
    """None for one whose words are all optional, and all left out."""
    text = read(remark.text)
    rows = tuple(tuple(map(read, row)) for row in remark.rows)
    if rows:
        text = (Cell("\n".join("  |  ".join(map(plain, row)) for row in rows)),)
    if remark.text and not plain(text).strip():
        return None
    return Paragraph(remark.kind, text, remark.level, remark.marker, rows, remark.right)


def printed_formula(part: Styled, read: Read) -> Cell:
    inner = [each for each in part.parts if isinstance(each, Styled)]
    if not inner:
        cells = read(part.parts)
        cell = evolve(cells[0] if len(cells) == 1 else Cell(plain(cells)), form=part.style)
        # A negative value needs brackets to stand after an operator or under a power.
        if cell.figure and cell.text.startswith("-"):
            return Cell(
                f"({cell.text})", form="brackets", parts=(Cell("(", form="fence"), cell, Cell(")", form="fence"))
            )
        return cell
    parts = tuple(printed_formula(each, read) for each in inner)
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
