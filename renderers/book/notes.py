"""The notes under a table that come from the rules: each numbered formula, and each selection's reason."""

from collections.abc import Iterable, Iterator, Sequence

from attrs import frozen

from ...dsl.diagnostics import listing
from ...dsl.model.dimensions import Dimension
from ...dsl.model.exhibits import Rows
from ...dsl.model.formulas import Cases, Ref, Supplied
from ...dsl.model.printing import adjustments
from ...dsl.model.program import Figure
from ..summary import title_of
from .cells import Place, Reader, dimension_title, lowered
from .model import Cell, Text, plain
from .wording import Wording

_LONGEST, _MOST_BRANCHES, _MOST_NAMED = 190, 3, 3


@frozen(eq=False)
class Numbered:
    """A printed cell, with the number of its column or line if that has one, and the label of its row."""

    cell: Cell
    number: str
    section: Rows
    label: str
    on_line: bool


def generated_notes(reader: Reader, shown: list[Numbered], earlier: list[list[Numbered]]) -> list[Text]:
    """`earlier` are the page's tables so far. Their numbers are cited only where no other table has the same."""
    tables = [*earlier, shown]
    numbers = [{each.number for each in table} for table in tables]
    unique = [e for table in earlier for e in table if sum(e.number in each for each in numbers) == 1]
    earlier.append(shown)
    notes = _Notes(reader, [each for each in (*shown, *unique) if each.number])
    by_number: dict[str, list[Numbered]] = {}
    for each in sorted((each for each in shown if each.number), key=lambda each: (each.on_line, _rank(each.number))):
        by_number.setdefault(each.number, []).append(each)
    formulas = [note for number, cells in by_number.items() for note in notes.formulas(number, cells)]
    return [*formulas, *_reasons(reader, shown), *_backed_out(reader, shown)]


def _rank(number: str) -> tuple[int, str]:
    return len(number.rstrip("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ")), number


def _original(reader: Reader, name: str) -> Figure:
    figure = reader.figures[name]
    while figure.alias_of:
        figure = reader.figures[figure.alias_of]
    return figure


def _place(reader: Reader, cell: Cell) -> Place:
    return dict(zip(reader.figures[cell.figure].dims, cell.positions, strict=True))


class _Notes:
    def __init__(self, reader: Reader, citable: Iterable[Numbered]) -> None:
        self.reader = reader
        self.printed: dict[str, list[Numbered]] = {}
        for each in citable:
            self.printed.setdefault(_original(reader, each.cell.figure).name, []).append(each)

    def formulas(self, number: str, cells: list[Numbered]) -> Iterator[Text]:
        """A note for each section that has a formula of its own. A column's totals are left to the author's notes."""
        cells = [each for each in cells if each.section.kind != "total"]
        cells = [each for each in cells if each.section.axis.dims] or cells
        by_figure: dict[str, list[Numbered]] = {}
        for each in cells:
            by_figure.setdefault(each.cell.figure, []).append(each)
        worded = [(group, text) for group in by_figure.values() if (text := self._formula(group)) is not None]
        if len({plain(text) for _, text in worded}) == 1:
            worded = worded[:1]
        for group, text in worded:
            if text:
                yield (Cell(f"({number}){self._for(group) if len(worded) > 1 else ''} = "), *text)

    def _for(self, group: list[Numbered]) -> str:
        section = group[0].section
        if section.axis.varying and not group[0].on_line:
            return f" by {lowered(dimension_title(section.axis.varying[-1]))}"
        figure = self.reader.figures[group[0].cell.figure]
        return f" for {lowered(title_of(figure)) if group[0].on_line else group[0].label}"

    def _formula(self, cells: list[Numbered]) -> Text | None:
        """Empty if there is no formula short enough to help, and None for subtotals of the column itself."""
        figure = _original(self.reader, cells[0].cell.figure)
        if figure.kind != "rule" or isinstance(figure.formula, Supplied):
            return ()
        branches: dict[str, tuple[list[Numbered], Text, Wording]] = {}
        for _ in range(4 * _MOST_BRANCHES):
            probe = self._wording(cells[:1])
            probe.rule(figure, "")
            places = [_place(self.reader, each.cell) for each in cells]
            alike = [all(test(at) == answer for test, answer in probe.decisions) for at in places]
            group = [each for each, same in zip(cells, alike, strict=True) if same]
            cells = [each for each, same in zip(cells, alike, strict=True) if not same]
            wording = self._wording(group)
            text = wording.rule(figure, group[0].cell.format)
            if not wording.complete or len(plain(text)) > _LONGEST:
                return ()
            if wording.totals == f"({group[0].number})":
                return None
            branches.setdefault(plain(text), ([], text, wording))[0].extend(group)
            if not cells:
                break
        if cells or len(branches) > _MOST_BRANCHES or not any(each.cites for _, _, each in branches.values()):
            return ()
        return _joined(sorted(branches.values(), key=lambda each: (-len(each[0]), bool(each[2].conditions))))

    def _wording(self, group: list[Numbered]) -> Wording:
        own = group[0]
        place = _place(self.reader, own.cell)
        steady = tuple(d for at, d in enumerate(place) if all(e.cell.positions[at] == place[d] for e in group))

        def cite(name: str, at: Place) -> str:
            figure = _original(self.reader, name)
            wanted = [(axis, at[each]) for axis, each in enumerate(figure.dims) if each in at]
            for other in self.printed.get(figure.name, ()):
                if all(other.cell.positions[axis] == position for axis, position in wanted):
                    apart = not other.on_line and other.section is not own.section and not other.section.axis.dims
                    return f"{lowered(other.label)} ({other.number})" if apart else f"({other.number})"
            return ""

        return Wording(self.reader, cite, place, steady)


def _joined(branches: Sequence[tuple[list[Numbered], Text, Wording]]) -> Text:
    """The usual formula first. Each other says which rows it is for, or else when it applies."""
    found = list(branches[0][1])
    for group, text, wording in branches[1:]:
        labels = list(dict.fromkeys(each.label for each in group))
        others = {each.label for other, _, _ in branches if other is not group for each in other}
        if len(labels) <= _MOST_NAMED and all(labels) and not others.intersection(labels):
            found += [Cell(f"; for {listing(labels)}, "), *text]
        elif wording.conditions and len(plain(condition := wording.condition())) <= _LONGEST // 2:
            found += [Cell("; or "), *text, Cell(" where "), *condition]
        else:
            found += [Cell("; in some cells, "), *text]
    return tuple(found)


def _reasons(reader: Reader, shown: list[Numbered]) -> Iterator[Text]:
    by_reason: dict[tuple[str, str], list[Numbered]] = {}
    for each in shown:
        figure = _original(reader, each.cell.figure)
        if figure.kind == "selection" and (reason := _reason(reader, figure, each.cell)):
            by_reason.setdefault((figure.name, reason), []).append(each)
    for (name, reason), group in by_reason.items():
        figure, cells = reader.figures[name], list(dict.fromkeys(each.cell for each in group))
        everywhere = {each.cell for each in shown if each.cell.figure == cells[0].figure} == set(cells)
        which = "" if everywhere else _members(reader, figure, cells)
        number = f"({group[0].number}) " if group[0].number else ""
        lead = Cell(f"{number}{title_of(reader.figures[cells[0].figure])}{which}")
        beside = _indication(reader, figure, cells[0]) if len(cells) == 1 else None
        versus = (Cell(", "), cells[0], Cell(" against an indicated "), beside) if beside else ()
        yield (lead, *versus, Cell(f": {reason}"))


def _reason(reader: Reader, figure: Figure, cell: Cell) -> str:
    """A what-if is nobody's selection, so it has no reason."""
    place, core = _place(reader, cell), adjustments(figure.formula)[0]
    for each in reader.run.overrides:
        if each.address.figure.name in (figure.name, cell.figure) and each.address.positions.items() <= place.items():
            return ""
    for branch in core.branches if isinstance(core, Cases) else ():
        if (
            branch.condition is None
            or reader.unchecked(branch.condition)[tuple(map(place.get, branch.condition.dims))] == 1
        ):
            return "" if branch.value is figure.indication else branch.reason or figure.reason
    return figure.reason


def _members(reader: Reader, figure: Figure, cells: list[Cell]) -> str:
    names: dict[Dimension, dict[str, None]] = {each: {} for each in figure.key}
    for cell in cells:
        for dimension, position in _place(reader, cell).items():
            names[dimension][reader.member_name(dimension, position)] = None
    parts = [listing(list(found), most=6) for each, found in names.items() if len(found) < len(reader.members[each])]
    return f" ({'; '.join(parts)})" if parts else ""


def _indication(reader: Reader, figure: Figure, cell: Cell) -> Cell | None:
    place, beside = _place(reader, cell), figure.indication
    if not isinstance(beside, Ref) or not all(each in place for each in beside.dims):
        return None
    found = reader.figure_cell(beside.name, tuple(place[each] for each in beside.dims))
    return found if found.figure else None


def _backed_out(reader: Reader, shown: list[Numbered]) -> Iterator[Text]:
    columns = reader.run.program.columns
    for name in dict.fromkeys(_original(reader, each.cell.figure).name for each in shown):
        if name in columns and columns[name][1].backed_out:
            yield (Cell(f"{title_of(reader.figures[name])} is backed out of printed results. {columns[name][1].note}"),)
