"""Writing out the rows of workings: once for the review, and for a loop in a column for each pass.

A loop inside another has a block of rows for each pass of the outer one.
"""

import math
from collections.abc import Callable, Mapping

from attrs import frozen

from ...dsl.evaluation.spelling import AllMembers
from .areas import FIRST_PASS, FIRST_ROW, Area, At, Values, WorkingRow
from .blocks import key_title
from .number_formats import number_format
from .references import LAST, PREVIOUS, Spot, address, column_name, prefix, resolved, split
from .sheets import Content, Sheet, stored
from .terms import NOTHING

_GAP = 2


@frozen
class _Visit:
    """One pass of a loop, or the review itself, as the place in which an inner loop is run."""

    area: Area
    number: int
    """Counted from 0 over all blocks of the area's sheet."""
    values: Values | None
    """None for a spare pass."""
    is_made: Callable[[At], bool]
    corners: Mapping[str, tuple[int, int]]
    """The first row and the column of this pass and of each pass around it, by sheet."""
    title: str


def write_workings(area: Area, members: AllMembers) -> None:
    sheet, values = area.sheet, area.frames[0]
    sheet.widths, sheet.frozen = {0: 90, 1: 56, 2: 16}, (FIRST_ROW, 0)
    for column, text in enumerate(("Figure, and part of its formula", "Key", "Value")):
        sheet.put(FIRST_ROW - 1, column, Content(text, "head" if column == 2 else "head left"))
    _write_labels(sheet, FIRST_ROW, area.entries, members)
    for row, entry in enumerate(area.entries, FIRST_ROW):
        value, formula = stored(entry.source(values), entry.type, members), resolved(entry.formula, sheet.name)
        sheet.put(row, 2, Content(value, "", formula, number_format(entry.show, entry.type)))
    for inner in area.inner:
        _Block(inner, _Visit(area, 0, values, lambda _: True, {}, ""), members).write()


def _write_labels(sheet: Sheet, top: int, entries: list[WorkingRow], members: AllMembers) -> None:
    heading = ""
    for row, entry in enumerate(entries, top):
        if entry.heading != heading:
            sheet.put(row, 0, Content(entry.heading, "ruled wrap"))
        style = "label" if entry.heading == heading else "ruled"
        sheet.put(row, 1, Content(key_title(members, entry.dims, entry.at), style))
        heading = entry.heading


def _top(area: Area, block: int) -> int:
    return FIRST_ROW + block * (len(area.entries) + _GAP)


class _Block:
    """A loop's passes in one visit."""

    def __init__(self, area: Area, outer: _Visit, members: AllMembers) -> None:
        assert area.loop
        self.area, self.loop, self.outer, self.members = area, area.loop, outer, members
        self.sheet, self.top = area.sheet, _top(area, outer.number)
        self.frames = outer.values.passes(area.loop) if outer.values else []
        self.inner = {each.sheet.name: each for each in area.inner}
        self._made: dict[tuple[tuple[str, int], ...], tuple[int, bool]] = {}

    def made(self, at: At) -> tuple[int, bool]:
        """How many passes are made for a cell, and whether its slice has then settled."""
        part = self.area.gate(at)[1]
        if (key := tuple(part.items())) not in self._made:
            values = self.outer.values if self.area.gates and self.outer.is_made(part) else None
            self._made[key] = values.passes_made(self.loop, part) if values else (0, True)
        return self._made[key]

    def write(self) -> None:
        area, sheet, outer = self.area, self.sheet, self.outer
        sheet.widths = {0: 48, 1: 44, **dict.fromkeys(range(FIRST_PASS, FIRST_PASS + area.passes + 1), 13)}
        sheet.frozen = (FIRST_ROW + 1, FIRST_PASS)
        sheet.put(self.top - 1, 0, Content(outer.title, "section"))
        _write_labels(sheet, self.top, area.entries, self.members)
        for column, text in enumerate(("Pass", "", "Start")):
            sheet.put(self.top, column, Content(text, "head" if column else "head left"))
        for number in range(1, area.passes + 1):
            sheet.put(self.top, FIRST_PASS + number, Content(number, "head"))
        for row, entry in enumerate(area.entries[1:], 1):
            self._write_row(row, entry)
        for number in range(1, area.passes + 1) if area.inner else ():
            visit = _Visit(
                area,
                outer.number * area.passes + number - 1,
                self.frames[number - 1] if number <= len(self.frames) else None,
                self._is_made(number),
                {**outer.corners, sheet.name: (self.top, FIRST_PASS + number)},
                f"{outer.title}{'; in' if outer.title else 'In'} pass {number} of the sheet {sheet.name}",
            )
            for inner in area.inner:
                _Block(inner, visit, self.members).write()

    def _is_made(self, number: int) -> Callable[[At], bool]:
        return lambda at: number <= self.made(at)[0]

    def _write_row(self, row: int, entry: WorkingRow) -> None:
        role, (made, settled) = entry.role, self.made(entry.at)
        form, formula = number_format(entry.show, entry.type), entry.formula
        outer_gate = self.outer.area.gate(self.area.gate(entry.at)[1])[0]
        cell = math.nan
        if role in ("state", "moving"):
            start = outer_gate or "TRUE"
            if entry.first:
                start = f"IF({outer_gate},{entry.start},{NOTHING})" if outer_gate else entry.start
                cell = entry.first(self.outer.values) if self.outer.values and made else math.nan
            value = stored(cell, entry.type, self.members) if entry.first else made > 0
            self.sheet.put(self.top + row, FIRST_PASS, Content(value, "", self._template(start)(0), form))
        if role in ("state", "working"):
            idle = Spot(self.sheet.name, row, PREVIOUS).text if role == "state" else NOTHING
            formula = f"IF({self.area.gate(entry.at)[0]},{formula},{idle})"
        template = self._template(formula)
        for number in range(1, self.area.passes + 1):
            if role in ("made", "moving"):
                cell = float(number <= made if role == "made" else number < made or not settled)
            elif number <= made:
                cell = entry.source(self.frames[number - 1])
            elif role == "working":
                cell = math.nan
            content = Content(stored(cell, entry.type, self.members), "", template(number), form)
            self.sheet.put(self.top + row, FIRST_PASS + number, content)

    def _template(self, formula: str) -> Callable[[int], str]:
        """The formula in each pass. What lies outside the pass is locked, so that a pass can be filled right."""
        home, (texts, references) = self.sheet.name, split(formula)
        parts, nested = list[str](), list[tuple[Area, int]]()
        for text, (sheet, numbers) in zip(texts, [*references, ("", ())], strict=True):
            parts.append((text + (prefix(sheet, home) if sheet else "")).replace("{", "{{").replace("}", "}}"))
            corners = list(zip(numbers[::2], numbers[1::2], strict=True))
            if sheet == home:
                parts.append(":".join(f"{{{-column}}}{self.top + row + 1}" for row, column in corners))
            elif sheet in self.inner:
                assert numbers[1] == LAST
                parts.append(f"{{{len(nested) + 2}}}")
                nested.append((self.inner[sheet], numbers[0]))
            else:
                top, left = self.outer.corners.get(sheet, (0, 0))
                parts.append(address(tuple(n for row, column in corners for n in (top + row, left + column)), "$"))
        pattern = "".join(parts)

        def in_pass(number: int) -> str:
            block = self.outer.number * self.area.passes + number - 1
            last = [address((_top(each, block) + row, FIRST_PASS + each.passes)) for each, row in nested]
            return pattern.format(column_name(FIRST_PASS + number), column_name(FIRST_PASS + number - 1), *last)

        return in_pass
