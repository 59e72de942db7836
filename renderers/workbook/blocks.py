"""Labelled blocks of cells: a list for single values, a grid for a triangle, and otherwise a row for each key."""

from collections.abc import Sequence

from attrs import define, field

from ...dsl.evaluation.spelling import AllMembers
from ...dsl.model.dimensions import Dimension, Dims
from ...dsl.model.program import Figure
from .areas import At, Index, at_of
from .references import Spot
from .sheets import Content, Sheet

_MOST_COLUMNS, _WIDEST_GRID, _LONG_TABLE, _WIDEST_LABEL = 10, 60, 100, 80


def member_title(members: AllMembers, dimension: Dimension, position: int) -> str:
    code, label = members[dimension].codes[position], members[dimension].label(position)
    return f"{code} {label}" if dimension.kind == "codes" and code.isdigit() and code not in label else label


def key_title(members: AllMembers, dims: Dims, at: At) -> str:
    return " · ".join(member_title(members, each, at[each.name]) for each in dims)


def dimensions_title(dims: Dims) -> str:
    return " · ".join(each.label for each in dims)


@define
class _Table:
    top: int
    rows: dict[Index, int]
    columns: int = 1


@define
class Tables:
    """Figures with the same keys share a table, a column each, in the order in which they come."""

    sheet: Sheet
    members: AllMembers
    _open: dict[tuple[Dims, str], _Table] = field(factory=dict)
    _list_end: int = -1

    def __attrs_post_init__(self) -> None:
        self.sheet.widths = {0: 46, **dict.fromkeys(range(1, _WIDEST_GRID + 1), 16)}
        self.sheet.frozen = (0, 1)

    def section(self, title: str, notes: Sequence[str] = ()) -> None:
        """A heading. What follows shares no table with what came before."""
        self.sheet.line(title, style="section", gap=1)
        for note in notes:
            self.sheet.line(note, style="note")
        self._open.clear()

    def place(self, figure: Figure, cells: Sequence[Index], notes: Sequence[str] = ()) -> dict[Index, Spot]:
        """Write the labels for these cells of a figure, and give the place of each."""
        if not cells:
            return {}
        if not figure.dims:
            return {(): self._single(figure, notes)}
        order = [figure.dims.index(each) for each in figure.key]
        keys = dict(sorted((tuple(index[axis] for axis in order), index) for index in cells))
        triangle = len(order) > 1 and all(each.ordered for each in figure.key[-2:])
        if triangle and len({key[-1] for key in keys}) <= _WIDEST_GRID:
            spots = self._grid(figure, list(keys))
        else:
            spots = self._column(figure, list(keys), alone=bool(notes))
        for note in notes:
            self.sheet.line(note, style="note")
        return dict(zip(keys.values(), spots, strict=True))

    def _single(self, figure: Figure, notes: Sequence[str]) -> Spot:
        sheet = self.sheet
        row = sheet.line(figure.title, style="label wrap", gap=int(sheet.end != self._list_end))
        sheet.put(row, 2, Content(" — ".join([figure.shown_name, *notes]), "name"))
        self._list_end = sheet.end
        return Spot(sheet.name, row, 1)

    def _label(self, row: int, dims: Dims, key: Index) -> None:
        title = key_title(self.members, dims, at_of(dims, key))
        self.sheet.put(row, 0, Content(title, "label"))
        self.sheet.widths[0] = max(self.sheet.widths[0], min(0.9 * len(title), _WIDEST_LABEL))

    def _grid(self, figure: Figure, keys: list[Index]) -> list[Spot]:
        sheet, (*down, across) = self.sheet, figure.key
        sheet.line(figure.title, style="subsection", gap=1)
        sheet.line(figure.shown_name, style="name")
        top = sheet.line(f"{dimensions_title(tuple(down))} \\ {dimensions_title((across,))}", style="head left")
        columns = {each: number for number, each in enumerate(sorted({key[-1] for key in keys}), 1)}
        rows = {each: number for number, each in enumerate(dict.fromkeys(key[:-1] for key in keys), top + 1)}
        for position, column in columns.items():
            sheet.put(top, column, Content(member_title(self.members, across, position), "head"))
        for key, row in rows.items():
            self._label(row, tuple(down), key)
        return [Spot(sheet.name, rows[key[:-1]], columns[key[-1]]) for key in keys]

    def _column(self, figure: Figure, keys: list[Index], alone: bool) -> list[Spot]:
        sheet, room = self.sheet, _WIDEST_GRID if len(keys) > _LONG_TABLE else _MOST_COLUMNS
        fitting = (
            table
            for (dims, _), table in reversed(self._open.items())
            if dims == figure.key and table.columns <= room and len(table.rows) <= 2 * len(keys)
            if all(key in table.rows for key in keys)
        )
        table = None if alone else next(fitting, None)
        if table is None:
            top = sheet.line(dimensions_title(figure.key), style="head left", gap=1)
            sheet.line("", style="subhead")
            table = _Table(top, {key: row for row, key in enumerate(keys, top + 2)})
            for key, row in table.rows.items():
                self._label(row, figure.key, key)
            if not alone:
                self._open[figure.key, figure.name] = table
        sheet.put(table.top, table.columns, Content(figure.title, "head"))
        sheet.put(table.top + 1, table.columns, Content(figure.shown_name, "subhead"))
        table.columns += 1
        return [Spot(sheet.name, table.rows[key], table.columns - 1) for key in keys]
