"""What a page has printed under each number, and the words with which a note can point at it."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
from attrs import define, evolve, frozen

from ...dsl.model import formulas as f
from ...dsl.model.cells import Array, Positions
from ...dsl.model.dimensions import Dimension, Dims
from ...dsl.model.exhibits import Entry, Pick, Rows
from ...dsl.model.program import Figure
from .cells import Place, Reader, lowered
from .model import Cell


@frozen(eq=False)
class Numbered:
    """A printed cell, with the number of its column or line if that has one, and the label of its row."""

    cell: Cell
    number: str
    section: Rows
    label: str
    on_line: bool


def original(reader: Reader, name: str) -> Figure:
    """A figure or, for an alias, the one that it stands for."""
    figure = reader.figures[name]
    while figure.alias_of:
        figure = reader.figures[figure.alias_of]
    return figure


@define(eq=False, slots=False)
class Stretch:
    """The cells of one figure that one entry of a section prints: a column's rows, its total, or a line."""

    reader: Reader
    entry: Entry
    cells: list[Numbered]
    places: list[Place]
    """The members that each cell's page, block, row and column stand for."""

    @property
    def first(self) -> Numbered:
        return self.cells[0]

    @cached_property
    def figure(self) -> Figure:
        return original(self.reader, self.first.cell.figure)

    @cached_property
    def column(self) -> int | None:
        """Which entry of the `columns` lines it stands under. None for a line that stands at the right."""
        section = self.first.section
        return None if section.apart else next((at for at, e in enumerate(section.entries) if e is self.entry), None)

    @cached_property
    def pick(self) -> f.Formula:
        picks = (each.source for each in self.entry.content.options if isinstance(each.source, Pick))
        return next(each.formula for each in picks if each.target.name == self.first.cell.figure)

    @cached_property
    def positions(self) -> Mapping[Dimension, Positions]:
        """Each cell's members as a reader takes them: those of its row and column, whatever a lookup made of them."""
        own = zip(*(each.cell.positions for each in self.cells), strict=True)
        found = {dimension: np.array(at) for dimension, at in zip(self.figure.dims, own, strict=True)}
        return found | {each: np.array([place[each] for place in self.places]) for each in self.pick.dims}

    @cached_property
    def varying(self) -> Dims:
        return tuple(each for each, at in self.positions.items() if (at != at[0]).any())

    @cached_property
    def values(self) -> Array:
        return np.array([each.cell.value for each in self.cells])

    def index(self, dims: Dims) -> tuple[Positions, ...]:
        return tuple(self.positions[each] for each in dims)

    def array(self, dims: Dims) -> Array:
        """What the page shows, and absent wherever it shows nothing."""
        if not dims:
            return np.array(self.values[0])
        cells = np.full([len(self.reader.members[each]) for each in dims], np.nan)
        cells[self.index(dims)] = self.values
        return cells

    def count_at(self, dims: Dims, place: Place) -> int:
        """How many of its cells have the members of a place."""
        found = np.ones(len(self.cells), bool)
        for dimension in dims:
            if dimension in place:
                found &= self.positions[dimension] == place[dimension]
        return int(found.sum())


def stretches(reader: Reader, shown: Sequence[Numbered]) -> list[Stretch]:
    found: dict[Hashable, Stretch] = {}
    for each in shown:
        if each.number and each.cell.origin:
            entry, place = each.cell.origin
            key = each.number, each.section, entry, each.cell.figure
            if key not in found:
                found[key] = Stretch(reader, entry, [], [])
            found[key].cells.append(each)
            found[key].places.append(place)
    return list(found.values())


@frozen
class Citation:
    """`words` are such as `(3)` or `total (3)`. `apart` tells its rows from other rows that have the same number."""

    stretch: Stretch
    words: str
    apart: Dimension | None = None


class Citations:
    """The stretches that the notes of one table may cite."""

    def __init__(self, reader: Reader, citable: Sequence[Stretch]) -> None:
        self.reader = reader
        self.by_figure: dict[str, list[Stretch]] = {}
        self.by_number: dict[str, list[Stretch]] = {}
        for each in citable:
            self.by_figure.setdefault(each.figure.name, []).append(each)
            self.by_number.setdefault(each.first.number, []).append(each)
        # A figure that only keeps some cells of another stands for that one too.
        for each in citable:
            formula = each.figure.formula
            if each.figure.kind == "rule" and isinstance(formula, f.Ref) and formula.dims == each.figure.dims:
                self.by_figure.setdefault(original(reader, formula.name).name, []).append(each)
        self.titles = {reader.figures[each.first.cell.figure].title.casefold(): each.figure for each in citable}

    def of_figure(self, own: Stretch, name: str, place: Place) -> Iterator[Citation]:
        """Those that show a figure at a place, the likeliest first."""
        figure = original(self.reader, name)
        others = [each for each in self.by_figure.get(figure.name, ()) if each.figure is not own.figure]
        return self._ranked(own, self.by_figure.get(figure.name, ()) if figure is own.figure else others, None, place)

    def of_lookup(self, own: Stretch, node: f.Formula, place: Place) -> Iterator[Citation]:
        """Those whose entry is this very lookup, such as `x[classes.group]` or `x[latest age]`."""
        target = node
        while isinstance(target, f.Lookup | f.Neighbour | f.Aggregate):
            target = target.value
        shown = self.by_figure.get(original(self.reader, target.name).name, ()) if isinstance(target, f.Ref) else ()
        alike = [e for e in shown if e is not own and type(e.pick) is type(node) and self._same(e.pick, node)]
        return self._ranked(own, alike, node.dims, place)

    def _same(self, *formulas: f.Formula) -> bool:
        lenient = (f.rewrite(e, lambda n: evolve(n, strict=False) if isinstance(n, f.Lookup) else n) for e in formulas)
        return len({f.normal_form(each, lambda ref: original(self.reader, ref.name).name) for each in lenient}) == 1

    def _ranked(self, own: Stretch, shown: Sequence[Stretch], dims: Dims | None, place: Place) -> Iterator[Citation]:
        counts = {each: count for each in shown if (count := each.count_at(dims or each.figure.dims, place))}

        def rank(each: Stretch) -> tuple[int, ...]:
            apart = each.first.section is not own.first.section
            return -counts[each], apart, each.first.number == own.first.number, each.column != own.column

        return (citation for each in sorted(counts, key=rank) if (citation := self._citation(own, each)))

    def _citation(self, own: Stretch, cited: Stretch) -> Citation | None:
        """None if no words would tell it from other cells of its number."""
        first, number = cited.first, f"({cited.first.number})"
        others = self.by_number[first.number]
        rivals = [each for each in others if each.entry is not cited.entry or each.first.section is not first.section]
        if any(each.column != cited.column for each in rivals):
            if not (first.on_line and own.first.on_line and own.column == cited.column):
                return None
            rivals = [each for each in rivals if each.column == cited.column]
        if first.section is own.first.section or (first.on_line and not rivals):
            return Citation(cited, number)
        rows = first.section.axis.varying
        if rows:
            running = [each.first.section.axis.varying for each in rivals if each.first.section.axis.varying]
            if any(each[-1] == rows[-1] for each in running):
                return None
            return Citation(cited, number, rows[-1] if running else None)
        if len({each.label for each in cited.cells}) > 1 or not first.label:
            return None
        words = f"{lowered(first.label)} {number}" if first.section.kind == "total" else f"{number} for {first.label}"
        namesakes = [each for each in rivals if any(e.label.casefold() == first.label.casefold() for e in each.cells)]
        blocks = [d for d in cited.varying if all(d not in each.places[0] for each in namesakes)]
        if namesakes and not blocks:
            return None
        return Citation(cited, words, blocks[0] if namesakes else None)
