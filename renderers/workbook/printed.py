"""The live form of what a page prints: a cell, its flag, or a sentence with values in it."""

import math
import re
from itertools import groupby

from attrs import define, field

from ...dsl.model import exhibits as declared
from ...dsl.model.dimensions import Type
from ...dsl.model.formulas import Formula, references
from ..book.cells import SIZE_MARK, Place, Reader
from ..book.marks import DAGGER
from ..book.model import Cell, Text, plain
from ..book.prose import ABSENT
from . import terms as t
from .calculation import Calculation
from .number_formats import as_shown, as_text, default_show, is_at_a_half, noise_places, number_format, scientific
from .plan import must_be_plain
from .references import Spot, resolved, split
from .sheets import LONGEST_FORMULA, Content, stored
from .terms import Term, quote

_DASH = Term(quote(ABSENT))


@define
class Printed:
    calculation: Calculation
    reader: Reader
    read: set[Spot] = field(factory=set)
    """The cells that some page shows."""
    _last: tuple[Cell | None, Term | None] = (None, None)

    def can_follow(self, *formulas: Formula) -> bool:
        calculation = self.calculation

        def judge() -> bool:
            left_out = calculation.plan.left_out.intersection(references(*formulas))
            return not left_out and not must_be_plain(calculation.run, (), *formulas)

        return calculation.translator.made((formulas, "can follow"), judge)

    def cell(self, cell: Cell, home: str, style: str, usual_format: str = "") -> Content:
        """`usual_format` is for a cell that is empty now, and so has none of its own."""
        entry, place = cell.origin or (None, {})
        content = entry.content if entry else None
        return self._content(
            cell, content, place, home, style, (entry.show if entry else "") or ("" if cell.figure else usual_format)
        )

    def number(self, cell: Cell) -> Term | None:
        """The formula of a cell that shows a number or a date now, if it is live."""
        if (
            not cell.figure
            or cell.figure in self.calculation.plan.left_out
            or self._type(cell).kind not in ("number", "date")
        ):
            return None
        entry, place = cell.origin or (None, {})
        term = self._live(cell, entry.content if entry else None, place)
        return term if term and term.reads_cells else None

    def _live(self, cell: Cell, content: declared.Content | None, place: Place) -> Term | None:
        if self._last[0] is not cell:
            self._last = cell, self._term(content, place) if content and self._follows(content) else self._own(cell)
        return self._last[1]

    def mark(self, cell: Cell, home: str, style: str) -> Content:
        entry, place = cell.origin or (None, {})
        if entry is None or entry.mark is None or not self._follows(entry.mark) or not self._follows(entry.content):
            return Content(cell.mark, style)
        term = t.only_where(self._term(entry.mark, place, as_text=True), t.present(self._term(entry.content, place)))
        if term and cell.mark.endswith(DAGGER):
            term = Term(f"({term.whole})&{quote(DAGGER)}", t.SUM)
        return self._written(term, cell.mark, home, style, "")

    def old(self, cell: Cell, home: str, style: str) -> Content:
        """The struck-out value, which shows only while it differs from the new one."""
        entry, place = cell.origin or (None, {})
        if entry is None or entry.old is None or not self._follows(entry.old) or not self._follows(entry.content):
            return self.cell(cell.old, home, style) if cell.old else Content("", style)
        shown = cell.format or entry.show
        new, old = (self._term(each, place, True, shown) for each in (entry.content, entry.old))
        differs = t.derived(f"{new.text}<>{old.text}", t.COMPARISON, new, old) if new and old else None
        value, form = self._value(cell.old or Cell(), entry.old, shown)
        return self._written(t.only_where(self._term(entry.old, place), differs), value, home, style, form)

    def text(self, text: Text, home: str, style: str) -> Content:
        formulas: list[tuple[Cell, str]] = []
        for choice, run in groupby(text, lambda each: each.choice):
            cells = tuple(run)
            term = self._words(*choice) if choice and self._follows(choice[0]) else None
            if term and term.reads_cells:
                formulas.append((cells[0], term.inside(t.SUM)))
            else:
                formulas += [(each, self._piece(each)) for each in cells]
        pieces: list[str] = []
        for live, group in groupby(formulas, lambda each: bool(each[1])):
            cells, own = zip(*group, strict=True)
            pieces += own if live else [quote(plain(cells))]
        formula = "&".join(pieces)
        term = Term(formula) if len(resolved(formula, home)) < LONGEST_FORMULA else None
        return self._written(term, plain(text), home, style, "")

    def _piece(self, cell: Cell) -> str:
        """The formula for a part of a sentence, if it is live."""
        entry, place = cell.origin or (None, {})
        if entry and self._follows(entry.content):
            term = t.otherwise(self._term(entry.content, place, True, cell.format or entry.show), _gap(entry))
        else:
            term = self._own(cell) if cell.figure else None
            if term and "unsigned" in cell.styles:
                term = t.derived(f"ABS({term.text})", t.ATOM, term)
            term = term and self._as_text(term, self._type(cell), cell.format, cell.text)
        return term.inside(t.SUM) if term and term.reads_cells else ""

    def _content(
        self, cell: Cell, content: declared.Content | None, place: Place, home: str, style: str, show: str
    ) -> Content:
        value, form = self._value(cell, content, show)
        term = self._live(cell, content, place)
        if cell.figure and cell.figure in self.calculation.plan.left_out:
            self.calculation.plain_printed += 1
            return Content(value, f"{style} plain", "", form)
        if term and not term.reads_cells and not term.guard:
            return Content(value if cell.figure and not isinstance(value, str) else cell.text, style, "", form)
        return self._written(term, value, home, style, form)

    def _written(self, term: Term | None, value: float | str, home: str, style: str, form: str) -> Content:
        found = split(term.whole)[1] if term else []
        self.read.update(Spot(sheet, *numbers[:2]) for sheet, numbers in found)
        return Content(value, style, resolved(term.whole, home) if term and found else "", form)

    def _type(self, cell: Cell) -> Type:
        return self.calculation.run.program.figures[cell.figure].type

    def _own(self, cell: Cell) -> Term | None:
        term = self.calculation.translator.cells.get(cell.figure, {}).get(cell.positions)
        if term and self._type(cell).kind not in ("number", "date"):
            return self._as_text(term, self._type(cell), "", cell.text)
        return term

    def _value(self, cell: Cell, content: declared.Content | None, show: str) -> tuple[float | str, str]:
        """The cached value and the number format."""
        pick = content.pick if content else None
        figure = self.calculation.run.program.figures.get(cell.figure or (pick.target.name if pick else ""))
        if figure is None or figure.type.kind not in ("number", "date"):
            return cell.text, ""
        form = number_format(cell.format or show or figure.show or default_show(cell.text), figure.type)
        form = form or scientific(cell.text)
        value = stored(cell.value, figure.type, self.calculation.run.data.members) if cell.figure else cell.text
        if isinstance(value, float) and figure.type.kind == "number" and form and is_at_a_half(form, value):
            value = round(value, noise_places(form, value))
        return value, form

    def _follows(self, content: declared.Content | declared.Entry) -> bool:
        def formulas() -> bool:
            return self.can_follow(*(each for each in declared.parts_of(content) if isinstance(each, Formula)))

        return self.calculation.translator.made((content, "follows"), formulas)

    def _term(self, content: declared.Content, place: Place, as_text: bool = False, show: str = "") -> Term | None:
        """The first option that has a value and whose conditions hold."""
        translator, found = self.calculation.translator, None
        at = {each.name: place[each] for each in (*place, *content.dims)}
        for option in content.options:
            source, term = option.source, None
            tests = [translator.part(each, at, each.dims) for each in option.conditions]
            if any(each is None or each.known == 0 for each in tests):
                continue
            if isinstance(source, declared.Pick):
                term, kind = translator.part(source.formula, at, source.formula.dims), source.formula.type
                if term and (as_text or kind.kind not in ("number", "date")):
                    now = self.reader.content(
                        declared.Content((declared.Option(source),), content.dims, content.span), place
                    )
                    own = self.calculation.run.program.figures[source.target.name].show
                    term = self._as_text(term, kind, show or own, now.text)
            elif isinstance(source, tuple):
                term = self._prose(source, place)
            elif not math.isnan(self.reader.value(source, place)):
                alone = declared.Content((declared.Option(source),), content.dims, content.span)
                term = Term(quote(self.reader.content(alone, place, show).text))
            for test in tests:
                term = t.only_where(term, test)
            found = t.otherwise(found, term)
            if found and not found.guard:
                break
        return found

    def _prose(self, prose: declared.Prose, place: Place, size: Term | None = None) -> Term:
        """`size` stands for each `#`."""
        pieces = []
        for each in prose:
            if not isinstance(each, str):
                pieces.append(self._words(each, place).inside(t.SUM))
            elif size:
                pieces.append(f"&{size.inside(t.SUM)}&".join(map(quote, SIZE_MARK.split(each))))
            else:
                pieces.append(quote(each))
        return Term("&".join(pieces) or t.NOTHING, t.SUM)

    def _words(self, entry: declared.Entry, place: Place) -> Term:
        """What a live value says in a sentence. Words such as "rises by #" go by the numbers as they are printed."""
        if entry.link or entry.slot:
            return Term(quote(plain(self.reader.text((entry,), place))))
        words, pick = entry.words, entry.content.pick
        if words is None or pick is None:
            return t.otherwise(self._term(entry.content, place, True, entry.show), _gap(entry)) or t.FAULT
        value, show = self._as_printed(entry.content, place, entry.show)
        base = self._as_printed(words.against, place, entry.show)[0] if words.against else t.number(0)
        if value is None or base is None:
            return _DASH
        size = Term(f"ABS({value.text})")
        size = self._as_text(size, pick.formula.type, show.lstrip("+"), self.reader.content(entry.content, place).text)
        above, below, equal = (self._prose(each, place, None if words.against else size).text for each in words.choices)
        text = f"IF({value.text}>{base.text},{above},IF({value.text}<{base.text},{below},{equal}))"
        return t.otherwise(t.derived(text, t.ATOM, value, base), _DASH) or _DASH

    def _as_printed(self, content: declared.Content, place: Place, show: str) -> tuple[Term | None, str]:
        """A number rounded as the page prints it, and its format."""
        term, now = self._term(content, place), self.reader.content(content, place, show)
        if term is None or not now.format:
            return term, show
        return t.derived(as_shown(term.text, now.format, now.value), t.ATOM, term), now.format

    def _as_text(self, term: Term, kind: Type, show: str, now: str) -> Term:
        if kind.kind == "yes/no":
            return t.derived(f'IF({term.text},"yes","no")', t.ATOM, term)
        if kind.dimension and term.known is not None:
            return Term(quote(self.reader.member_name(kind.dimension, int(term.known))), guard=term.guard)
        if kind.dimension and (code := self.reader.members[kind.dimension].codes) and now not in ("", *code):
            # The page prints the member's label. Another member is shown by its code.
            named = [each for at, each in enumerate(code) if self.reader.member_name(kind.dimension, at) == now]
            return t.derived(f"IF(EXACT({term.text},{quote(named[0])}),{quote(now)},{term.text})", t.ATOM, term)
        if kind.kind not in ("number", "date"):
            return term
        if not show and (form := scientific(now)):
            return t.derived(f"TEXT({term.text},{quote(form)})", t.ATOM, term)
        show, size = show or default_show(now) or "0.000", re.sub(r"[^0-9.]", "", now) if kind.kind == "number" else ""
        return t.derived(as_text(term.text, show, kind, float(size or 0) / 100 ** ("%" in now)), t.ATOM, term)


def _gap(entry: declared.Entry) -> Term:
    """An absent value reads as a dash, and optional words as nothing."""
    return _DASH if entry.content.pick else Term(t.NOTHING)
