"""A trace for the terminal: numbered steps, the nearest first, each with what it is worked from."""

import heapq
import textwrap
from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np
from attrs import define, field, frozen

from ...dsl.diagnostics import counted, listing
from ...dsl.evaluation.spelling import show
from ...dsl.trace.cells import Cell
from ...dsl.trace.labels import keys, member_labels, naming, source_of, texts
from ...dsl.trace.lines import Blank, Line
from ...dsl.trace.operands import Operands, operands_of, state_of
from ...dsl.trace.steps import Step, evaluating
from ...dsl.trace.working import TERMS, Way, Working, working_of

SCREENS = 100
"""The lines that a trace may take when no depth is given."""
_WIDTH, _INDENT = 116, "    "
_ONE_BY_ONE = 3
"""More cells of one figure than this share a line."""


@frozen
class View:
    depth: int | None = None
    terms: int = TERMS
    passes: tuple[int, ...] = ()


@define(eq=False)
class _Shown:
    cell: Cell
    working: Working
    lines: list[tuple[Line, int]]
    """The working, each line with the row of its blanks."""
    operands: list[tuple[Operands, list[Cell]]] = field(factory=list)
    """What it reads, each with the cells among them that its lines lead to."""

    @property
    def way(self) -> Way:
        return self.working.ways[0]


def trace_lines(root: Cell, view: View) -> tuple[list[str], bool]:
    """The text, and whether there are steps beyond it."""
    with evaluating():
        return _Page(view).lines(root)


class _Page:
    def __init__(self, view: View) -> None:
        self.view = view
        self.numbers: dict[Cell, int] = {}
        self._shown: dict[Cell, _Shown] = {}
        self._said: set[str] = set()
        """Comments and notes, which are given only the first time."""

    def lines(self, root: Cell) -> tuple[list[str], bool]:
        """The inner steps of a method cost no depth, so that one level always gets from a rule to the next."""
        order, depth, room, more = count(), self.view.depth, SCREENS, False
        waiting, chosen = [(1, next(order), root)], list[_Shown]()
        while waiting:
            level, _, cell = heapq.heappop(waiting)
            if cell in self.numbers:
                continue
            if depth is not None and level > depth and chosen:
                more = True
                break
            shown = self._open(cell)
            room -= len(self._block(shown)) + 1
            if depth is None and room < 0 and chosen:
                more = True
                break
            chosen.append(shown)
            self.numbers[cell] = len(chosen)
            for operands, cells in shown.operands:
                onward = [each for each in cells if not _is_leaf(each) and (operands.direct or depth is not None)]
                more = more or not operands.direct
                more = more or (depth is None and len(onward) > _ONE_BY_ONE) or len(cells) < len(operands.cells)
                for each in onward[:1] if depth is None and len(onward) > _ONE_BY_ONE else onward:
                    heapq.heappush(waiting, (level + _cost(cell, each), next(order), each))
        self._said = set()
        return [line for shown in chosen for line in (*self._block(shown), "")], more

    def _work(self, cell: Cell) -> _Shown:
        working = working_of(cell.step, cell.only, self.view.terms, self.view.passes)
        lines = [(line, 0) for line in working.ways[0].lines]
        if terms := working.terms:
            listed = {term: (line, row) for rows, line in terms.ways for row, term in enumerate(rows.tolist())}
            folded = [(Line("term", (terms.rest,)), 0)] if terms.rest.text(0) else []
            at = next(index for index, (line, _) in enumerate(lines) if line.kind == "formula")
            lines[at:at] = [*(listed[term] for term in range(min(len(listed), self.view.terms))), *folded]
        return _Shown(cell, working, lines)

    def _open(self, cell: Cell) -> _Shown:
        if cell not in self._shown:
            shown = self._shown[cell] = self._work(cell)
            written = dict.fromkeys(
                Cell(piece.step, int(piece.picks[row]))
                for line, row in shown.lines
                for piece in line.pieces
                if isinstance(piece, Blank) and piece.step
            )
            found = operands_of(cell.step, cell.only, self.view.passes)
            asked = min(
                (each.step.stage.path for each in found if each.step.stage.outer is cell.step.stage), default=()
            )
            for operands in found:
                stage = operands.step.stage
                if stage.outer is cell.step.stage and stage.path != asked:
                    continue
                cells = [each for each in written if each.step is operands.step]
                if not cells:
                    cells = [Cell(operands.step, each) for each in operands.cells[: self.view.terms].tolist()]
                shown.operands.append((operands, [self._skipping(each) for each in cells]))
        return self._shown[cell]

    def _skipping(self, cell: Cell) -> Cell:
        """Past the working figures that only hand on another cell."""
        while cell.step.figure.hidden and not (naming(cell.step).name and cell.step.figure.copy_of):
            way = self._work(cell).way
            if len(way.lines) > 1 or not (passed := way.handed_on) or not passed.step:
                break
            if sum(each.direct for each in operands_of(cell.step, cell.only)) > 1:
                break
            cell = Cell(passed.step, int(passed.picks[0]))
        return cell

    def _block(self, shown: _Shown) -> list[str]:
        cell, step, way = shown.cell, shown.cell.step, shown.way
        figure, named = step.figure, naming(step)
        which = member_labels(step, cell.index)
        value = texts(step, cell.only)[0]
        if self.numbers.get(cell) == 1 and figure.show:
            printed = show(float(step.values[cell.index]), figure.type, step.stage.members, figure.show)
            value += f", printed as {printed}" if printed.strip("+$").lstrip("0") != value.lstrip("0") else ""
        title = f"[{self.numbers.get(cell, 0)}] {named.label}{f' ({which})' if which else ''} = {value}"
        place = [_reference(cell) if named.name else named.setting]
        place += [f"{span.source.name}, line {span.line}" for span, _ in way.excerpt[:1]]
        body = [*filter(None, place)]
        body = ["; ".join(body)] if sum(map(len, body)) < _WIDTH - 2 else body
        body += [] if way.overridden else self._source(step, cell.only)
        if figure.comment and not way.overridden and self._first_time(figure.comment):
            body += textwrap.wrap(figure.comment, _WIDTH, initial_indent="  | ## ", subsequent_indent="  | ## ")
        body += _excerpt(way)
        for line, row in shown.lines:
            lead = "  " if line.kind == "term" else ""
            body += textwrap.wrap(line.text(row), _WIDTH, initial_indent=lead, subsequent_indent=lead + _INDENT)
        uses = [line for operands, cells in shown.operands if operands.direct for line in self._uses(operands, cells)]
        body += [f"{'from' if number == 0 else '':4} {line}" for number, line in enumerate(uses)]
        if deciding := [each.step for each, _ in shown.operands if not each.direct]:
            names = list(dict.fromkeys(map(_name, deciding)))
            body += textwrap.wrap(f"Which cells exist also depends on {listing(names, most=5)}.", _WIDTH)
        return [title, *(_INDENT + line for line in body)]

    def _uses(self, operands: Operands, cells: list[Cell]) -> Iterator[str]:
        step = operands.step
        if len(operands.cells) <= _ONE_BY_ONE:
            for cell in cells or [Cell(step, each) for each in operands.cells.tolist()]:
                number = f"[{self.numbers[cell]}] " if cell in self.numbers else ""
                yield f"{number}{_reference(cell)} = {texts(cell.step, cell.only)[0]}"
                yield from (_INDENT + line for line in self._origin(cell.step, cell.only))
            return
        first = cells[0].step if cells and all(each.step is cells[0].step for each in cells) else step
        numbers = [f"[{self.numbers[each]}]" for each in cells if each in self.numbers]
        sample = cells and not first.figure.hidden and not _is_leaf(cells[0])
        see = f"; see {listing(numbers)}" if numbers else f", such as {_address(cells[0])}" if sample else ""
        yield f"{_name(first)}, {counted(len(operands.cells), 'cell')}{_within(first)}{see}"
        yield from (_INDENT + line for line in self._origin(step, operands.cells))

    def _first_time(self, text: str) -> bool:
        new = text not in self._said
        self._said.add(text)
        return new

    def _origin(self, step: Step, cells: np.ndarray) -> list[str]:
        """Where cells that are worked from nothing were given."""
        figure, which = step.figure, step.override_of(step.batch(cells))
        settings = [step.overrides[each] for each in sorted(set(which.tolist())) if each >= 0]
        lines = [f"set for this run: {each.cell}={each.text}" for each in settings]
        if (which >= 0).all():
            return lines
        if figure.kind == "constant":
            span = working_of(step, cells[which < 0][:1]).ways[0].excerpt[0][0]
            comment = f": {figure.comment}" if figure.comment and self._first_time(figure.comment) else ""
            return [*lines, *textwrap.wrap(f"constant, {span.source.name}, line {span.line}{comment}", _WIDTH - 8)]
        return [*lines, *self._source(step, cells[which < 0])]

    def _source(self, step: Step, cells: np.ndarray) -> list[str]:
        if step.figure.kind != "data":
            return []
        count = int(step.values[cells].sum()) if step.folded else len(cells)
        if step.folded:
            step, cells = step.folded, np.concatenate([step.records[each] for each in cells.tolist()])
        source = source_of(step, cells)
        sheet = f", sheet {source.sheet}" if source.sheet else ""
        columns = list(dict.fromkeys(source.columns))
        which = f"column{'s' * (len(columns) > 1)} {listing(columns, most=6)}"
        lines = [f"{source.file}{sheet}, {_stretches(source.lines, count > len(cells))}, {which}"]
        notes = ["Backed out of printed results."] if source.backed_out else []
        notes += [f"Note: {source.note}"] if source.note and self._first_time(source.note) else []
        return lines + textwrap.wrap(" ".join(notes), _WIDTH - 8)


def _is_leaf(cell: Cell) -> bool:
    """Whether one line under the step that reads it says all there is to say."""
    step = cell.step
    overridden = step.override_of(step.batch(cell.only))[0] >= 0
    carried = state_of(step)
    earlier = carried is not None and step.figure.name == carried[1].before and step.stage.number > 1
    return overridden or earlier or step.role == "records" or step.figure.kind in ("data", "constant")


def _cost(reader: Cell, operand: Cell) -> int:
    figure, other = reader.step.figure, operand.step.figure
    if reader.step.role == "loop":
        return 1
    inner = (other.call is not None and other.call is figure.call) or operand.step.stage.outer is reader.step.stage
    return 0 if figure.alias_of or inner or not naming(operand.step).name else 1


def _name(step: Step) -> str:
    named = naming(step)
    return named.name or f'"{named.label}"'


def _within(step: Step) -> str:
    return f" ({setting})" if (setting := naming(step).setting) else ""


def _address(cell: Cell) -> str:
    step = cell.step
    key = keys(step.batch(cell.only), step.figure.key, step.stage.members, ",")[0]
    return f"{_name(step)}[{key}]" if key else _name(step)


def _reference(cell: Cell) -> str:
    return _address(cell) + _within(cell.step)


def _stretches(lines: Sequence[int], some: bool = False) -> str:
    """`lines 2-5, 9 and 11`. With `some`, there are others between the first few and the last."""
    numbers = np.unique(lines)
    if some:
        return f"lines {', '.join(map(str, numbers[:6]))} and others up to {numbers[-1]}"
    breaks = np.flatnonzero(np.diff(numbers) > 1)
    firsts, lasts = numbers[np.r_[0, breaks + 1]][:7], numbers[np.r_[breaks, -1]][:7]
    parts = [f"{first}-{last}" if last > first else str(first) for first, last in zip(firsts, lasts, strict=True)]
    listed = f"{', '.join(parts[:6])} and others up to {numbers[-1]}" if len(parts) > 6 else listing(parts)
    return f"line{'s' * (len(numbers) > 1)} {listed}"


def _excerpt(way: Way) -> list[str]:
    written, before = [], 0
    for span, number in way.excerpt:
        first, after = span.source.line_starts[number - 1 : number + 1]
        text = span.source.text[first : after - 1].expandtabs(4).rstrip()
        written += [f"{text[: len(text) - len(text.lstrip())]}..."] if before and number > before + 1 else []
        written.append(text if len(text) <= 2 * _WIDTH else f"{text[: 2 * _WIDTH]} ...")
        before = number
    return [f"  | {line}" for line in textwrap.dedent("\n".join(written)).splitlines()]
