"""One numbered step of a trace, as lines for the terminal: in full, or in brief."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

import numpy as np

from ...dsl.diagnostics import Span, counted, listing
from ...dsl.evaluation.spelling import show
from ...dsl.model.formulas import Estimate
from ...dsl.trace.cells import Cell
from ...dsl.trace.labels import keys, member_labels, naming, source_of, texts, written
from ...dsl.trace.operands import state_of
from ...dsl.trace.steps import Step
from ...dsl.trace.summaries import FEW, Input, Link, Summaries, Summary, is_leaf
from ...dsl.trace.working import lines_of, working_of

WIDTH, _INDENT = 116, "    "
_MENTIONS = 6
"""How many inputs a step in brief names."""
_INTERIM, _LISTS = 5, 2
"""How many of a closed method's own figures are explained, and how many of those have their terms listed."""


class StepWriter:
    """Writes the steps of one trace. A comment or a note is given only the first time."""

    def __init__(self, summaries: Summaries, numbers: Mapping[Cell, int]) -> None:
        """`numbers` are those of the steps that are shown, by their cores."""
        self.summaries, self.numbers = summaries, numbers
        self._said: set[str] = set()

    def full(self, summary: Summary) -> list[str]:
        body = self._decided(summary)
        for link in summary.links:
            if not link.closed or link.cell == summary.core:
                body += self._rule(link, link in summary.aliases)
        body += self._method(summary, True)
        for line, row in summary.rows:
            body += _wrapped(line.text(row), "  " if line.kind == "term" else "")
        lists = 0
        for each in islice(summary.interim(), _INTERIM):
            terms = [line.text(row) for line, row in each.rows if line.kind == "term" and lists < _LISTS]
            body += [*_wrapped(f"where {_interim(each)}"), *(line for t in terms for line in _wrapped(t, "  "))]
            lists += bool(terms)
        uses = [line for each in summary.inputs if each.direct for line in self._uses(each, summary.own_cell(each))]
        body += [f"{'from' if number == 0 else '':4} {line}" for number, line in enumerate(uses)]
        if deciding := list(dict.fromkeys(_name(each.step) for each in summary.inputs if not each.direct)):
            body += textwrap.wrap(f"Which cells exist also depends on {listing(deciding, most=5)}.", WIDTH)
        return [self._title(summary), *(_INDENT + line for line in body)]

    def brief(self, summary: Summary) -> list[str]:
        """The name, the arithmetic and the inputs, without the rule's text or the terms of a sum."""
        title, place = self._title(summary), "; ".join(self._place(summary.links[0]))
        head = [f"{title}  ({place})"] if len(title) + len(place) < WIDTH else [title, _INDENT + place]
        sums = "; ".join(_arithmetic(summary))
        body = [*self._decided(summary), *self._method(summary, False), *_wrapped(sums)]
        uses = [self._mention(each) for each in summary.inputs if each.direct]
        if len(uses) > _MENTIONS:
            uses.sort(key=lambda each: not each.startswith("[") and "column" not in each)
        body += _wrapped(f"from {listing(uses, most=_MENTIONS)}") if uses else []
        return [*head, *(_INDENT + line for line in body)]

    def _number(self, cell: Cell) -> int:
        """That of the step that shows a cell; 0 for none."""
        return 0 if is_leaf(cell) else self.numbers.get(self.summaries.of(cell).core, 0)

    def _shown_among(self, used: Input) -> list[str]:
        """`[4]` for each step that shows one of an input's cells."""
        cells = [*used.shown[:FEW], *(c for c in self.numbers if c.step is used.step and c.index in used.cells)]
        numbers = {self.numbers.get(each) or self._number(each) for each in cells}
        return [f"[{each}]" for each in sorted(numbers) if each]

    def _title(self, summary: Summary) -> str:
        cell, number = summary.cell, self.numbers.get(summary.core, 0)
        step, figure = cell.step, cell.step.figure
        which, value = member_labels(step, cell.index), texts(step, cell.only)[0]
        if number == 1 and figure.show:
            printed = show(float(step.values[cell.index]), figure.type, step.stage.members, figure.show)
            value += f", printed as {printed}" if printed.strip("+$").lstrip("0") != value.lstrip("0") else ""
        return f"[{number}] {naming(step).label}{f' ({which})' if which else ''} = {value}"

    def _decided(self, summary: Summary) -> list[str]:
        cell, rows = summary.decided
        lead = [f"It is decided in {_reference(cell)}:"] if cell else []
        return [each for text in (*lead, *(line.text(row) for line, row in rows)) for each in _wrapped(text)]

    def _place(self, link: Link) -> list[str]:
        """A cell's name, and its file and line. Inside a closed method, those are of the review's use of it."""
        named = naming(link.cell.step)
        if link.closed:
            name = _reference(link.cell) if named.name else named.setting
            return [name, f"{link.closed.span.source.name}, line {link.closed.span.line}"]
        lines = [f"{span.source.name}, line {span.line}" for span, _ in link.way.excerpt[:1]]
        return [*filter(None, [_reference(link.cell) if named.name else named.setting, *lines])]

    def _rule(self, link: Link, alias: bool) -> list[str]:
        """Where a cell's rule is, and its text."""
        step, place = link.cell.step, self._place(link)
        if alias:
            return _wrapped(f"{'; '.join(place)}, is the same as")
        body = ["; ".join(place)] if sum(map(len, place)) < WIDTH - 2 else place
        if link.closed:
            return body + _excerpt(lines_of(link.closed.span))
        if link.way.overridden:
            return body
        body += self._source(step, link.cell.only)
        if step.figure.comment and self._first_time(step.figure.comment):
            body += textwrap.wrap(step.figure.comment, WIDTH, initial_indent="  | ## ", subsequent_indent="  | ## ")
        return body + _excerpt(link.way.excerpt)

    def _method(self, summary: Summary, in_full: bool) -> list[str]:
        """A closed method's sentence and, where that does not give it or in a loop, its formula."""
        if not summary.inside or not (use := summary.inside[0].closed):
            return []
        (sentence, own), last = summary.sentence, summary.links[-1]
        span = summary.inside[0].cell.step.figure.span
        lines = _wrapped(f"By method {use.method}{f' ({span.source.name}, line {span.line})' * in_full}: {sentence}")
        looping = any(state_of(each.cell.step) for each in summary.inside)
        if last.way.formula and (looping or (in_full and not own)):
            lines += _wrapped(f"{'Each pass works out' if looping else 'Its formula is'} {last.way.formula}")
        return lines

    def _mention(self, used: Input) -> str:
        """An input in a few words, with its step or its place in the data."""
        cell = used.shown[0]
        name = _name(cell.step) + (f" ({counted(len(used.cells), 'cell')})" if len(used.cells) > 1 else "")
        leaf = None if is_leaf(cell) or len(used.cells) > 1 else self.summaries.of(cell).renamed_leaf
        source = self._source(*((leaf.step, leaf.only) if leaf else (used.step, used.cells)), notes=False)
        return " ".join([*self._shown_among(used), name, *(f"({each})" for each in source)])

    def _uses(self, used: Input, own: Cell | None) -> Iterator[str]:
        if len(used.cells) <= FEW:
            for cell in used.shown:
                number = self._number(cell)
                yield f"{f'[{number}] ' if number else ''}{_reference(cell)} = {texts(cell.step, cell.only)[0]}"
                if not number and not is_leaf(cell) and (leaf := self.summaries.of(cell).renamed_leaf):
                    yield f"{_INDENT}the same as {_reference(leaf)}"
                    cell = leaf
                yield from (_INDENT + line for line in self._origin(cell.step, cell.only))
            return
        if own:
            value = texts(own.step, own.only)[0]
            numbered = " ".join([*self._shown_among(used), _reference(own)])
            yield f"{numbered} = {value}, and {counted(len(used.cells) - 1, 'other cell')}"
            yield from (_INDENT + line for line in self._origin(used.step, used.cells))
            return
        first = used.shown[0]
        step = first.step if all(each.step is first.step for each in used.shown) else used.step
        sample = f", such as {_address(first)}" if not step.figure.hidden and not is_leaf(first) else ""
        see = f"; see {listing(numbers)}" if (numbers := self._shown_among(used)) else sample
        yield f"{_name(step)}, {counted(len(used.cells), 'cell')}{_within(step)}{see}"
        yield from (_INDENT + line for line in self._origin(used.step, used.cells))

    def _first_time(self, text: str) -> bool:
        new = text not in self._said
        self._said.add(text)
        return new

    def _origin(self, step: Step, cells: np.ndarray) -> list[str]:
        """Where constants, data cells and cells set for this run come from. Empty for cells that a rule works out."""
        figure, which = step.figure, step.override_of(step.batch(cells))
        settings = [step.overrides[each] for each in sorted(set(which.tolist())) if each >= 0]
        lines = [f"set for this run: {each.cell}={each.text}" for each in settings]
        if (which >= 0).all():
            return lines
        if figure.kind == "constant":
            span = working_of(step, cells[which < 0][:1]).ways[0].excerpt[0][0]
            comment = f": {figure.comment}" if figure.comment and self._first_time(figure.comment) else ""
            return [*lines, *textwrap.wrap(f"constant, {span.source.name}, line {span.line}{comment}", WIDTH - 8)]
        return [*lines, *self._source(step, cells[which < 0])]

    def _source(self, step: Step, cells: np.ndarray, notes: bool = True) -> list[str]:
        """The file, lines and columns of data cells, and what the rules say of their source."""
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
        if not notes:
            return lines
        said = ["Backed out of printed results."] if source.backed_out else []
        said += [f"Note: {source.note}"] if source.note and self._first_time(source.note) else []
        return lines + textwrap.wrap(" ".join(said), WIDTH - 8)


def _wrapped(text: str, lead: str = "") -> list[str]:
    under = " " * len(lead) + _INDENT
    return textwrap.wrap(text, WIDTH, initial_indent=lead, subsequent_indent=under, break_long_words=False)


def _arithmetic(summary: Summary) -> list[str]:
    """The formula with its numbers, each rounding, and the caps that apply."""
    return [line.text(row) for line, row in summary.rows if line.kind in ("formula", "clause") and not line.idle]


def _interim(summary: Summary) -> str:
    """One of a closed method's own figures, on a line: `Upper limit = 0.43 * (1 + 25%) = 0.5375; round ...`."""
    step = summary.cell.step
    sums = _arithmetic(summary)
    if any(state_of(each.cell.step) for each in summary.links):
        sums.append(f"that is the last pass of a loop that works out {summary.links[-1].way.formula or 'this'}")
    if isinstance(step.figure.formula, Estimate):
        said = (line.text(row) for line, row in summary.links[0].of_kind("sentence", "note"))
        sums += [each.rstrip(".") for each in said]
    name = naming(step).label if step.figure.hidden else _address(summary.cell)
    name = written(step.figure.formula) if step.role == "part" else name
    return f"{name} {'; '.join(sums)}" if sums else f"{name} = {texts(step, summary.cell.only)[0]}"


def _name(step: Step) -> str:
    named = naming(step)
    return named.name or f'"{named.label}"'


def _within(step: Step) -> str:
    """Where a working figure is worked out. A named figure needs no more than its name."""
    return f" ({setting})" if step.figure.hidden and (setting := naming(step).setting) else ""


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


def _excerpt(lines: list[tuple[Span, int]]) -> list[str]:
    found, before = [], 0
    for span, number in lines:
        first, after = span.source.line_starts[number - 1 : number + 1]
        text = span.source.text[first : after - 1].expandtabs(4).rstrip()
        found += [f"{text[: len(text) - len(text.lstrip())]}..."] if before and number > before + 1 else []
        found.append(text if len(text) <= 2 * WIDTH else f"{text[: 2 * WIDTH]} ...")
        before = number
    return [f"  | {line}" for line in textwrap.dedent("\n".join(found)).splitlines()]
