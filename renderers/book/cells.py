"""Finding in a run what an exhibit asks for: the cell at a place, live text, and the members along an axis."""

import math
import re
from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, partial
from pathlib import Path

import numpy as np
from attrs import evolve

from ...dsl.diagnostics import ReviewError, Span, error
from ...dsl.evaluation.lookups import locate
from ...dsl.evaluation.problems import fault_problem
from ...dsl.evaluation.rounding import round_to
from ...dsl.evaluation.run import Run
from ...dsl.evaluation.spelling import show, shown_step, written
from ...dsl.evaluation.values import Value, align
from ...dsl.model.cells import Array, text_of
from ...dsl.model.dimensions import Dimension, Type, axes
from ...dsl.model.exhibits import Axis, Content, Entry, Pick, Prose, Selector, Words, Writing
from ...dsl.model.formats import Format, read_format
from ...dsl.model.formulas import Aggregate, Formula, Key, Lookup, Neighbour, Ref
from .model import EMPTY, Block, Cell, Text, exhibit_name, plain
from .prose import ABSENT, printed_formula

Place = Mapping[Dimension, int]
"""The member of each dimension that a page, block, row or column stands for."""
MOST_PLACES = 50_000
SIZE_MARK = re.compile(r"#(?![0-9])")
"""Where words take their number. The sign in "item #3" is only a sign."""
_POSITIONS = "#positions"


class Reader:
    def __init__(self, run: Run) -> None:
        self.run, self.members, self.figures = run, run.data.members, run.program.figures
        self.array = cache(self._array)
        self.unchecked = cache(self._unchecked)
        self._positions = cache(self._picked_positions)
        self.member_name = cache(self._member_name)
        self._rounded = cache(self._rounded_array)
        self._show = cache(self._shown)
        self.changes: dict[Path, list[Block]] = {}
        """What a `changes` line prints, by the folder of the review that it compares with."""
        self.empty_slots: dict[str, Span] = {}
        """Those met so far, each with the rule that would fill it."""

    def _array(self, formula: Formula) -> Array:
        evaluator = self.run.frame.evaluator
        with np.errstate(all="ignore"):
            value = evaluator.value(formula).spread(evaluator.shape(formula.dims))
            if value.faults is not None:
                dims = formula.dims
                raise ReviewError(fault_problem(evaluator, "This exhibit", formula.span, dims, dims, value.faults))
        return value.cells

    def _picked_positions(self, pick: Pick) -> Array:
        """The same lookups, made in an array whose cells hold their own flat positions."""
        cells, evaluator = self.run.array(pick.target.name), self.run.frame.evaluator
        numbers = np.where(np.isnan(cells), np.nan, np.arange(cells.size, dtype=float).reshape(cells.shape))
        values = ChainMap({_POSITIONS: Value(numbers)}, self.run.frame.values)
        with np.errstate(all="ignore"):
            found = evolve(evaluator, values=values).value(_retargeted(pick.formula))
        return found.spread(evaluator.shape(pick.formula.dims)).cells

    def _unchecked(self, formula: Formula) -> Array:
        """For a part of a rule, which may be faulty in cells that take another branch."""
        evaluator = self.run.frame.evaluator
        with np.errstate(all="ignore"):
            return evaluator.value(formula).spread(evaluator.shape(formula.dims)).cells

    def picked(self, pick: Pick, place: Place) -> tuple[int, ...] | None:
        """The positions of the cell that a pick stands for at a place, if there is one."""
        index = tuple([place[each] for each in pick.formula.dims])
        if pick.formula is pick.target:
            return None if math.isnan(self.run.array(pick.target.name)[index]) else index
        flat = self._positions(pick)[index]
        if math.isnan(flat):
            return None
        return tuple(map(int, np.unravel_index(int(flat), self.run.array(pick.target.name).shape)))

    def located(self, key: Key, place: Place) -> int:
        """The position of the member that a lookup's key stands for at a place, or -1."""
        value = self.unchecked(key.value)[tuple(place[each] for each in key.value.dims)]
        return int(locate(self.run.frame.evaluator, key, np.asarray(value)))

    def value(self, formula: Formula, place: Place) -> float:
        return float(self.array(formula)[tuple(place[each] for each in formula.dims)])

    def holds(self, conditions: Iterable[Formula], place: Place) -> bool:
        return all(self.value(each, place) == 1 for each in conditions)

    def _shown(self, value: float, kind: Type, number_format: str) -> str:
        if kind.dimension:
            return self.member_name(kind.dimension, int(value))
        return show(value, kind, self.members, number_format)

    def figure_cell(self, name: str, positions: tuple[int, ...], number_format: str = "") -> Cell:
        figure, value = self.figures[name], float(self.run.array(name)[positions])
        if math.isnan(value):
            return EMPTY
        number_format = (number_format or figure.show) if figure.type.kind == "number" else ""
        if not number_format:
            return Cell(self._show(value, figure.type, ""), name, positions, value)
        form, rounded = self._rounded(name, number_format)
        return Cell(written(float(rounded[positions]), form), name, positions, value, number_format)

    def _rounded_array(self, name: str, number_format: str) -> tuple[Format, Array]:
        form = read_format(number_format)
        with np.errstate(all="ignore"):
            return form, round_to(self.run.array(name), shown_step(form))

    def as_printed(self, cell: Cell) -> float:
        if cell.format:
            return float(self._rounded(cell.figure, cell.format)[1][cell.positions])
        return float(cell.text.replace(",", "")) if cell.figure else cell.value

    def chosen(self, content: Content, place: Place) -> tuple[Pick | Formula | Prose | None, tuple[int, ...]]:
        """The first option that has a value at a place, and whose conditions hold; for a pick, also its cell."""
        for option in content.options:
            source = option.source
            if option.conditions and not self.holds(option.conditions, place):
                continue
            if isinstance(source, Pick):
                if (positions := self.picked(source, place)) is not None:
                    return source, positions
            elif isinstance(source, tuple) or not math.isnan(self.value(source, place)):
                return source, ()
        return None, ()

    def content(self, content: Content, place: Place, number_format: str = "") -> Cell:
        source, positions = self.chosen(content, place)
        if source is None:
            return EMPTY
        if isinstance(source, tuple):
            return Cell(plain(self.text(source, place)))
        if isinstance(source, Pick):
            return self.figure_cell(source.target.name, positions, number_format)
        return Cell(self._show(self.value(source, place), source.type, number_format))

    def entry(self, entry: Entry, place: Place, number_format: str = "") -> Cell:
        number_format = entry.show or number_format
        cell = self.content(entry.content, place, number_format)
        if cell.text and entry.mark:
            cell = self.marked(cell, entry.mark, place)
        if cell.text and entry.old:
            old = self.content(entry.old, place, number_format or cell.format)
            cell = evolve(cell, old=old) if old.text not in ("", cell.text) else cell
        return Cell(
            cell.text,
            cell.figure,
            cell.positions,
            cell.value,
            cell.format,
            cell.mark,
            cell.flag,
            cell.old,
            (entry, place),
        )

    def marked(self, cell: Cell, mark: Content, place: Place) -> Cell:
        sign = self.content(mark, place)
        return evolve(cell, mark=sign.text, flag=sign if sign.figure else None) if sign.text else cell

    def text(self, writing: Writing | None, place: Place) -> Text:
        found: list[Cell] = []
        for piece in writing or ():
            if isinstance(piece, str):
                found.append(Cell(piece))
            elif isinstance(piece, Entry):
                found += self._live(piece, place)
            elif piece.style == "formula":
                found.append(printed_formula(piece, partial(self.text, place=place)))
            else:
                inner = self.text(piece.parts, place)
                found += [evolve(each, styles=(*each.styles, piece.style)) for each in inner]
        return tuple(found)

    def _live(self, entry: Entry, place: Place) -> Iterator[Cell]:
        if entry.link:
            label = entry.link.label
            printed = any(each.label == label for each in self.run.program.exhibits)
            yield Cell(exhibit_name(label), link=label) if printed else Cell(f"{exhibit_name(label)} (not included)")
            return
        source, _ = self.chosen(entry.content, place)
        if isinstance(source, tuple) and any(isinstance(each, Entry) for each in source):
            yield from _chosen_by(entry, place, self.text(source, place))
            return
        cell, pick = self.entry(entry, place), entry.content.pick
        if entry.slot and pick and not cell.text.strip():
            figure = self.figures[pick.target.name]
            members = [self.member_name(each, place[each]) for each in figure.key if each in pick.formula.dims]
            name = ", ".join([figure.title, *members])
            self.empty_slots.setdefault(name, figure.site)
            yield Cell(f"[{name}]", styles=("slot",))
        elif entry.words:
            yield from _chosen_by(entry, place, tuple(self._worded(entry, entry.words, cell, place)))
        else:
            # Optional words, as in {"not" where low}, and a text that is empty, leave no dash.
            optional = cell.text or cell.figure or pick is None
            yield cell if optional else evolve(cell, text=ABSENT)

    def _worded(self, entry: Entry, words: Words, cell: Cell, place: Place) -> Iterator[Cell]:
        """The words go by the numbers as they are printed, so that nothing ever rises by 0.0%."""
        other = self.content(words.against, place, entry.show) if words.against else Cell(value=0.0)
        if not cell.figure or (words.against and not other.figure):
            yield Cell(ABSENT)
            return
        value, base = self.as_printed(cell), self.as_printed(other)
        for piece in words.choices[0 if value > base else 1 if value < base else 2]:
            if isinstance(piece, Entry):
                yield from self._live(piece, place)
                continue
            for at, stretch in enumerate([piece] if words.against else SIZE_MARK.split(piece)):
                if at:
                    size = show(abs(value), self.figures[cell.figure].type, self.members, cell.format.lstrip("+"))
                    yield evolve(cell, text=size, format=cell.format.lstrip("+"), origin=None, styles=("unsigned",))
                yield Cell(stretch)

    def _member_name(self, dimension: Dimension, position: int) -> str:
        members = self.members[dimension]
        if dimension.kind == "numbers" and members.label(position) == members.codes[position]:
            value = float(members.values[position])
            # Amounts are grouped in thousands, and years are not.
            return f"{value:,.0f}" if np.abs(members.values).max() > 2_999 and value == int(value) else f"{value:.15g}"
        return members.label(position)

    def name(self, selector: Selector, place: Place) -> str:
        """What a row, column or block is called. A code made of digits is printed before its label."""
        dimension, position = selector.dimension, place[selector.dimension]
        if selector.name and (cell := self.content(selector.name, place)) is not EMPTY:
            name, pick = cell.text, selector.name.pick
            if not (pick and cell.figure and pick.target.name.rpartition(".")[2] == "label"):
                return name
        else:
            name = self.member_name(dimension, position)
        code = self.members[dimension].codes[position]
        return f"{code} {name}" if dimension.kind == "codes" and code.isdigit() and code not in name else name

    def heading(self, axis: Axis, place: Place) -> str:
        """The members that a page or block is for. One that has no label is told by its dimension."""
        names = []
        for selector in axis.selectors:
            if not selector.fixed or selector.name:
                name, members = self.name(selector, place), self.members[selector.dimension]
                bare = not selector.name and not name[:1].isalpha() and " " not in name
                names.append(f"{members.dimension.label} {name}" if bare else name)
        return ", ".join(filter(None, names))

    def places(self, axis: Axis, place: Place) -> list[Place]:
        dims = axis.dims
        if not dims:
            return [place]
        ordered = axes(dims)
        chosen = np.ones([len(self.members[each]) for each in ordered], bool)
        for condition in axis.conditions:
            part = self.array(condition)[tuple(place.get(each, slice(None)) for each in condition.dims)]
            chosen &= align(part == 1, tuple(each for each in condition.dims if each in dims), ordered)
        if chosen.sum() > MOST_PLACES:
            message = f"This would print {chosen.sum():,} combinations of members; the limit is {MOST_PLACES:,}."
            raise error(message, dims[0].span, "Choose fewer with `where`, or write them with `--format csv`.")
        orders = [self._order(each) for each in axis.selectors]
        chosen = chosen.transpose([ordered.index(each) for each in dims])[np.ix_(*orders)]
        found: list[Place] = [
            {**place, **{each: order[at] for each, order, at in zip(dims, orders, index, strict=True)}}
            for index in np.argwhere(chosen).tolist()
        ]
        return self._sorted(found, axis.sort, axis.descending) if axis.sort else found

    def _order(self, selector: Selector) -> list[int]:
        members = self.members[selector.dimension]
        listed = [position for code in selector.order if (position := members.find(code)) is not None]
        return list(dict.fromkeys([*listed, *(members.page_order or range(len(members)))]))

    def _sorted(self, places: list[Place], by: Formula, descending: bool) -> list[Place]:
        """Ties keep their order, and places without a value come last."""
        values = [(self.value(by, each), each) for each in places]
        known = [each for each in values if not math.isnan(each[0])]
        if by.type.kind == "text":
            known.sort(key=lambda each: text_of(each[0]).casefold(), reverse=descending)
        else:
            known.sort(key=lambda each: each[0], reverse=descending)
        return [each for _, each in known] + [each for value, each in values if math.isnan(value)]


def _chosen_by(entry: Entry, place: Place, text: Text) -> Text:
    return tuple(evolve(each, choice=(entry, place)) for each in text or (Cell(),))


def _retargeted(node: Formula) -> Formula:
    if isinstance(node, Lookup | Neighbour | Aggregate):
        return evolve(node, value=_retargeted(node.value))
    assert isinstance(node, Ref)
    return evolve(node, name=_POSITIONS)


def precise(number_format: str, value: float) -> str:
    """The format with the decimals that a value needs: all, if four more will do, or enough to come within 0.1%."""
    if not number_format or not math.isfinite(value):
        return number_format
    end = max(number_format.rfind("0"), number_format.rfind("#")) + 1
    head, tail = number_format[:end], number_format[end:]
    longer = head + "." * ("." not in head)
    forms = [number_format, *(longer + ("#" if head.endswith("#") else "0") * more + tail for more in range(1, 5))]
    step = shown_step(read_format(number_format))
    for tolerance in (1e-12, 1e-3):
        for more, form in enumerate(forms):
            if abs(math.remainder(value, step / 10**more)) <= tolerance * abs(value):
                return form
    return forms[-1]


def lowered(label: str) -> str:
    """A label for use inside a sentence. One that begins with an abbreviation or is a proper name stays as it is."""
    first, _, rest = label.partition(" ")
    proper = rest[:1].isupper() and not rest.split()[0].rstrip("s").isupper()
    return label if proper or first[1:] != first[1:].lower() or len(first) == 1 else label[:1].lower() + label[1:]
