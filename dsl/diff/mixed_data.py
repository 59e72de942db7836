"""The data of a partial review: the old tables, with only some periods, rows and revised values taken from the new."""

from collections.abc import Iterable

import numpy as np
from attrs import evolve

from ..data.dataset import Dataset, Members
from ..data.members import listed_members, united_members
from ..diagnostics import ReviewError
from ..model.cells import Array, Mask
from ..model.dimensions import Dimension, axes
from ..model.program import Figure, Program, Table
from .cells import Joint, spread_along
from .definitions import Version
from .records import Key, Piece, State


def comparable(old: Version, new: Version, key: str) -> bool:
    """Whether both reviews hold a column, or a table's rows, in one shape. Streamed files are not held."""
    if any(not (table := side.table(key)) or table.rows in side.run.data.streamed for side in (old, new)):
        return False
    before, after = (side.program.figures[side.array_name(key)] for side in (old, new))
    return (before.dims, before.type) == (after.dims, after.type)


class MixedData:
    """A row comes and goes with its members. Any other row, and each revised value, waits for its `Piece`."""

    def __init__(self, old: Version, new: Version, joint: Joint, differing: Iterable[Key]) -> None:
        self.old, self.new, self.joint = old, new, joint
        self.pieces: dict[str, set[Piece]] = {}
        for each in differing:
            if isinstance(each, Piece):
                self.pieces.setdefault(each.name, set()).add(each)
        self._between: dict[tuple[Dimension, bool], Members] = {}

    def dataset(self, program: Program, needed: set[Key], state: State) -> tuple[Dataset, dict[Table, str]]:
        """Also the tables that are needed, each with the key of one of its units."""
        members = {d: found for d in program.dimensions.values() if (found := self._members(d, state)) is not None}
        columns, origins, tables = dict[str, Array](), {}, {}
        streamed: dict[str, object] = {}
        theirs = {name: self._reader(each.prefix) for each in program.others for name in each.tables}
        for table in program.tables.values():
            if table.name in theirs:
                if theirs[table.name] not in needed:
                    continue
                data = (self.new if theirs[table.name] in state else self.old).run.data
                names = (table.rows, *(column.figure for column in table.columns))
                columns |= {name: data.columns[name] for name in names if name in data.columns}
                streamed |= {name: data.streamed[name] for name in names if name in data.streamed}
                origins[table.name] = data.provenance[table.name]
                continue
            for key in (table.name, *(column.figure for column in table.columns)):
                side = self._source(key, program, state)
                if key not in needed or not (source := side.table(key)):
                    continue
                name, data = side.array_name(key), side.run.data
                if source.rows in data.streamed:
                    streamed |= {name: data.streamed[name], table.rows: None}
                    origins[table.name] = data.provenance[source.name]
                    continue
                columns[name], rows = self._column(side, key, members, state)
                if table not in tables:
                    columns[table.rows], tables[table] = rows, key
                    origins[table.name] = evolve(data.provenance[source.name], lines=np.zeros(rows.shape, np.intp))
        return Dataset(members, columns, origins, streamed=streamed), tables

    def _reader(self, prefix: str) -> str:
        """The unit that reads the review whose names start so."""
        return self.new.owner(prefix[:-1]) or self.old.owner(prefix[:-1]) or ""

    def _source(self, key: str, program: Program, state: State) -> Version:
        """A column that holds members takes its type from its dimension, and so follows that one's declaration."""
        side, other = (self.new, self.old) if key in state else (self.old, self.new)
        if all(key in each.columns for each in (program, side.program, other.program)):
            return side if side.program.figures[key].type == program.figures[key].type else other
        return side

    # ------------------------------------------------------------ Members

    def _members(self, dimension: Dimension, state: State) -> Members | None:
        key = self._reader(dimension.review) if dimension.review else dimension.name
        added, dropped = key in state, Piece("dropped", key)
        own = (self.joint.new if added else self.joint.old).get(dimension)
        if dimension.parts and not dimension.review:
            parts = [self._members(each, state) for each in dimension.parts]
            return united_members(dimension, [each for each in parts if each is not None])
        if dropped not in self.pieces.get(key, ()) or added == (dropped in state):
            return own
        if dimension.listed:
            return listed_members(dimension)
        if (dimension, added) not in self._between:
            self._between[dimension, added] = self._halfway(dimension, added)
        return self._between[dimension, added]

    def _halfway(self, dimension: Dimension, added: bool) -> Members:
        """The members that either review has or, if only the dropping is done, those that both have."""
        old, new = self.joint.old[dimension], self.joint.new[dimension]
        both = united_members(
            evolve(dimension, kind="codes") if old.records else evolve(dimension, ordered=True), [old, new]
        )
        kept = [at for at, code in enumerate(both.codes) if added or (code in old.positions and code in new.positions)]
        values = np.arange(len(kept), dtype=float) if dimension.type.dimension else both.values[kept]
        return Members(dimension, tuple(both.codes[at] for at in kept), values)

    # ------------------------------------------------------------ Columns

    def _column(self, side: Version, key: str, members: dict[Dimension, Members], state: State) -> tuple[Array, Array]:
        """A column's cells and its table's rows, over the members of the partial review."""
        figure = side.program.figures[side.array_name(key)]
        cells, rows = self._moved(side, key, members)
        shaping = (*figure.dims, *filter(None, [figure.type.dimension]))
        if comparable(self.old, self.new, key) and (key in self.pieces or self.joint.differs(shaping)):
            (was, had), (now, has) = (self._moved(each, key, members) for each in (self.old, self.new))
            fresh, gone = (self._strange(each, figure, members) for each in (self.old, self.new))
            come = (has == 1) & (had != 1) & (fresh | (Piece("added rows", key) in state))
            stay = (had == 1) & ((has == 1) | gone | (Piece("removed rows", key) not in state))
            revised = (has == 1) & self._revised(key, figure, members, state)
            rows = np.where(come | stay, 1.0, np.nan)
            cells = np.where(come | (stay & revised), now, np.where(stay, was, np.nan))
        if figure.type.dimension and (cells < 0).any():
            raise ReviewError
        return (cells if key in side.program.columns else rows), rows

    def _own_members(self, side: Version, dimension: Dimension) -> Members:
        return (self.joint.new if side is self.new else self.joint.old)[dimension]

    def _moved(self, side: Version, key: str, members: dict[Dimension, Members]) -> tuple[Array, Array]:
        """One review's column and rows over other members. A cell that holds a member that is not among them is -1."""
        table, data = side.table(key), side.run.data
        assert table
        cells, rows = data.columns[side.array_name(key)], data.columns[table.rows]
        if held := side.program.figures[side.array_name(key)].type.dimension:
            places = np.append(self.joint.places(self._own_members(side, held), members[held]), np.nan)
            cells = np.asarray(places[np.nan_to_num(cells, nan=-1).astype(np.intp)])
        for axis, dimension in enumerate(axes(table.key)):
            if (own := self._own_members(side, dimension)) is not members[dimension]:
                at = self.joint.places(members[dimension], own)
                cells, rows = _taken(cells, at, axis), _taken(rows, at, axis)
        return cells, rows

    def _strange(self, side: Version, figure: Figure, members: dict[Dimension, Members]) -> Mask:
        """The cells at a member that a review lacks."""
        found = np.array(False)
        for dimension in figure.dims:
            lacking = self.joint.places(members[dimension], self._own_members(side, dimension)) < 0
            found = found | spread_along(lacking, dimension, figure.dims)
        return found

    def _revised(self, key: str, figure: Figure, members: dict[Dimension, Members], state: State) -> Mask:
        found = np.array(False)
        for piece in (each for each in self.pieces.get(key, set()) & state if each.kind == "revised"):
            codes = members[piece.along].codes if piece.along else [piece.part]
            found = found | spread_along(np.array([each == piece.part for each in codes]), piece.along, figure.dims)
        return found


def _taken(cells: Array, at: np.ndarray, axis: int) -> Array:
    """Position -1 gives an absent cell."""
    padding = [(0, int(each == axis)) for each in range(cells.ndim)]
    return np.asarray(np.pad(cells, padding, constant_values=np.nan).take(at, axis))
