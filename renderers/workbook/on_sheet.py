"""Formulas on an exhibit's own sheet: where a note says (3) = (1) × (2), the cell multiplies its neighbours.

Such a formula is the figure's own, in which each reference to a cell that the page shows points at the page instead. So
it gives the same value whatever the inputs are.
"""

import re
from collections.abc import Iterator, Mapping
from itertools import product

from attrs import define, field

from .number_formats import is_at_a_half, noise_places
from .references import Reference, Spot, resolved, split
from .sheets import Sheet
from .terms import ATOM, Term

_LONGEST, _DEEPEST, _LARGEST_RANGE = 400, 4, 2_000
_ANY_SHAPE = re.compile(r"\b(SUM|AVERAGE|PRODUCT|COUNT|MIN|MAX)\($")


@define
class PageCells:
    """The numbers of one page."""

    sheet: Sheet
    formulas: Mapping[Spot, Term]
    """What each computed number outside loops holds."""
    named: set[Spot]
    """Those that belong to a named figure. Any other may be written out where it is read."""
    _terms: dict[Spot, Term] = field(factory=dict)
    _noted: list[Spot] = field(factory=list)
    _showing: dict[Spot, list[Spot]] = field(factory=dict)
    """The cells of the page that show a value, by the cell at the end of its chain of links."""
    _read: set[Spot] = field(factory=set)
    _ranges: dict[tuple[Reference, bool], tuple[Spot, ...]] = field(factory=dict)

    def add(self, at: Spot, term: Term, noted: bool) -> None:
        """`noted` is whether a note gives the formula of its column or line."""
        self._terms[at] = term
        if term.spot:
            self._showing.setdefault(self._source(term.spot), []).append(at)
            self._noted += [at] * noted

    def finish(self) -> None:
        own = {at: term for at in self._noted if (term := self._own_formula(at))}
        for at, term in self._terms.items():
            content = self.sheet.cells[at[1:]]
            value, form = content.value, content.number_format
            found = own.get(at, term)
            # Clearing the noise from a cell that others read could upset a tie further on.
            noisy = not term.clean and form and not re.search("[ye]", form)
            if noisy and isinstance(value, float) and (is_at_a_half(form, value) or self._ends_in_a_difference(at)):
                found, value = cleared(found, form, value)
            if found is not term:
                self.sheet.cells[at[1:]] = content._replace(value=value, formula=resolved(found.whole, self.sheet.name))

    def _links(self, spot: Spot) -> Iterator[Spot]:
        """The cells that one only passes on, nearest first."""
        while (term := self.formulas.get(spot)) and (link := term.spot):
            yield (spot := link)

    def _source(self, spot: Spot) -> Spot:
        return [spot, *self._links(spot)][-1]

    def _ends_in_a_difference(self, at: Spot) -> bool:
        """Only a difference has more noise than the 15 digits of a spreadsheet hide."""
        spot = self._terms[at].spot
        formula = self.formulas.get(self._source(spot)) if spot and at not in self._read else None
        return formula is not None and any("-" in each for each in split(formula.text)[0])

    def _own_formula(self, at: Spot) -> Term | None:
        spot = self._terms[at].spot
        assert spot
        source = self._source(spot)
        for link in self._links(spot):
            if others := [each for each in self._showing[source] if self._terms[each].spot == link]:
                self._read.add(other := _nearest(others, at))
                return self._terms[at].at(other)
        formula, read = self.formulas.get(source), set[Spot]()
        if formula is None or formula.size > 4 * _LONGEST:
            return None
        whole = self._moved(formula.whole, at, read, 0)
        if not read or len(resolved(whole, self.sheet.name)) > _LONGEST:
            return None
        self._read |= read
        if not formula.guard:
            return formula._replace(text=whole)
        guard = tuple(type(each)(self._moved(each, at, read, 0)) for each in formula.guard)
        return formula._replace(text=self._moved(formula.text, at, read, 0), guard=guard, blankable=whole)

    def _moved(self, formula: str, at: Spot, read: set[Spot], depth: int) -> str:
        texts, references = split(formula)
        parts = [texts[0]]
        for reference, before, after in zip(references, texts, texts[1:], strict=False):
            sheet, numbers = reference
            if len(numbers) == 2:
                alone = before[-1:] in "(," and after[:1] in ",)"
                parts += [self._cell(Spot(sheet, *numbers), at, read, depth, alone), after]
                continue
            cells = self._range(reference, bool(_ANY_SHAPE.search(before)) and after.startswith(")"))
            first, last = (cells[0], cells[-1]) if cells else (Spot(sheet, *numbers[:2]), Spot(sheet, *numbers[2:]))
            read.update(cells)
            parts += [first.to(last), after]
        return "".join(parts)

    def _cell(self, spot: Spot, at: Spot, read: set[Spot], depth: int, alone: bool) -> str:
        source = self._source(spot)
        if shown := self._showing.get(source):
            read.add(found := _nearest([each for each in shown if self._terms[each].spot == spot] or shown, at))
            return found.text
        inner = self.formulas.get(source)
        if inner and not inner.guard and source not in self.named and depth < _DEEPEST and inner.size < _LONGEST:
            reached: set[Spot] = set()
            text = self._moved(inner.text, at, reached, depth + 1)
            if reached:
                read |= reached
                return text if alone or inner.rank >= ATOM else f"({text})"
        return spot.text

    def _range(self, reference: Reference, any_shape: bool) -> tuple[Spot, ...]:
        """The cells of the page that show a range as one block, if there are such."""
        if (reference, any_shape) not in self._ranges:
            self._ranges[reference, any_shape] = next(self._blocks(reference, any_shape), ())
        return self._ranges[reference, any_shape]

    def _blocks(self, reference: Reference, any_shape: bool) -> Iterator[tuple[Spot, ...]]:
        sheet, (top, left, bottom, right) = reference
        rows, columns = bottom - top + 1, right - left + 1
        corners = (
            self._showing.get(self._source(Spot(sheet, top, left)), ()) if rows * columns <= _LARGEST_RANGE else ()
        )
        for corner, turned in product(corners, (False, True)[: 1 + any_shape]):
            cells = []
            for down, across in product(range(rows), range(columns)):
                row, column = (across, down) if turned else (down, across)
                cells.append(Spot(corner.sheet, corner.row + row, corner.column + column))
                if cells[-1] not in self._showing.get(self._source(Spot(sheet, top + down, left + across)), ()):
                    break
            else:
                yield tuple(cells)


def _nearest(cells: list[Spot], to: Spot) -> Spot:
    return min(cells, key=lambda each: (abs(each.row - to.row), abs(each.column - to.column)))


def cleared(term: Term, form: str, value: float) -> tuple[Term, float]:
    """A term and its value without binary noise, so that a half is shown rounded away from zero."""
    decimals = noise_places(form, value)
    return Term(f"ROUND({term.text},{decimals})", guard=term.guard), round(value, decimals)
