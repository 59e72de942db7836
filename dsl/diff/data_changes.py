"""Changes to data, each as small as a bridge can take it: members added or dropped, rows, and revised values."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Literal

import numpy as np
from attrs import evolve

from ..data.streaming.streams import stream_of
from ..diagnostics import counted, listing
from ..model import formulas as f
from ..model.cells import Mask
from ..model.dimensions import YES_NO, Dimension, axes
from ..model.program import Table, flat
from .cells import Joint, is_calendar, spread_along, unequal
from .definitions import Version
from .describing import cell_part, figure_title, sentence, written
from .meaning import declaration
from .mixed_data import comparable
from .records import Change, Key, Part, Piece, whole_change

_MOST_CELLS, _SHORT_LIST = 50, 10
_NEW_PERIODS, _OTHER_MEMBERS, _DROPPED = range(3)


class Movement:
    """The members that one dimension gains and loses. `fresh` and `gone` are over the members of both reviews."""

    def __init__(self, dimension: Dimension, old: Version, new: Version, joint: Joint) -> None:
        self.dimension, self.sides, self.axis = dimension, (old, new), joint.axis(dimension)
        self.before, self.after = joint.old[dimension], joint.new[dimension]
        places = np.arange(len(self.axis.members))
        self.fresh, self.gone = ~np.isin(places, self.axis.old), ~np.isin(places, self.axis.new)
        self.streamed = _streamed_over(dimension, old, new)

    @cached_property
    def is_new_period(self) -> bool:
        return is_calendar(self.after) and bool(self.fresh[self.axis.new[-1]])

    @cached_property
    def is_split(self) -> bool:
        """Whether a review can have the new members and still keep the dropped ones. A new code is one change."""
        was, now = self.before.dimension, self.dimension
        in_a_row = now.ordered or now.kind == "records" or is_calendar(self.after)
        alike = declaration(was) == declaration(now) and bool(was.listed) == bool(now.listed) and not now.parts
        overlapping = self.fresh.any() and self.gone.any() and not (self.fresh | self.gone).all()
        return bool(in_a_row and alike and overlapping and not self.streamed)

    @property
    def adding(self) -> Key:
        return self.dimension.name

    @property
    def dropping(self) -> Key:
        return Piece("dropped", self.dimension.name) if self.is_split else self.dimension.name

    @property
    def is_idle(self) -> bool:
        """Whether the same members come in another order, which nothing goes by."""
        if self.fresh.any() or self.gone.any() or self.dimension.ordered:
            return False
        formulas = (each.formula for side in self.sides for each in side.program.figures.values())
        dealt = {node.dimension for node in f.walk(*formulas) if isinstance(node, f.Series)}
        return not any(self.dimension in (each, *each.parts) for each in dealt)

    def changes(self, along: Sequence[Key]) -> Iterator[Change]:
        """`along` is what the added members go with."""
        added, dropped = (self.fresh, "added"), (self.gone, "dropped")
        gained, lost = int(self.fresh.sum()), int(self.gone.sum())
        regular = self.dimension.every or self.dimension.kind != "dates"
        phase = _NEW_PERIODS if self.is_new_period and regular else _OTHER_MEMBERS if gained else _DROPPED
        if self.is_split:
            yield evolve(self._change([added], gained, 0, phase, [self.adding, *along[:1]]), piece="added")
            yield evolve(self._change([dropped], 0, lost, _DROPPED, [self.dropping, *along[1:]]), piece="dropped")
        else:
            keys = [self.adding, *along[: bool(gained)], *self.streamed]
            yield self._change([added, dropped], gained, lost, phase, keys)

    def _said(self, some: Mask, word: str, labelled: bool) -> str:
        if self.dimension.kind == "records" and some.any():
            return f"{counted(int(some.sum()), 'record')} {word}"
        members, places = self.axis.members, np.flatnonzero(some).tolist()
        codes = ((at, members.codes[at]) for at in places)
        names = [members.label(at) if labelled and code[:1].isalpha() else code for at, code in codes]
        return f"{listing(names, most=8)} {word}" if names else ""

    def _change(
        self, moves: Sequence[tuple[Mask, str]], added: int, removed: int, phase: int, keys: Sequence[Key]
    ) -> Change:
        said = ("; ".join(filter(None, (self._said(*each, labelled) for each in moves))) for labelled in (True, False))
        title, line = (f"{self.dimension.label}: {each or 'members in another order'}" for each in said)
        name = self.dimension.name
        before, after = listing(self.before.codes), listing(self.after.codes)
        counts = {"added": added, "removed": removed}
        change = Change(flat(name), "members", title, (line,), before, after, counts=counts, keys=frozenset(keys))
        return evolve(change, subjects=frozenset([name]), phase=phase, sentences=(title,))


def _streamed_over(dimension: Dimension, *sides: Version) -> set[str]:
    """Streamed columns are bound to the members that they were read with, and so must change with them."""
    found = set()
    for side in (each for each in sides if each.run.data.streamed):
        for key in side.units:
            if (table := side.table(key)) and table.rows in side.run.data.streamed:
                shaping = [*table.key, *filter(None, [side.program.figures[side.array_name(key)].type.dimension])]
                found |= {key} if any(dimension in (each, *each.parts) for each in shaping) else set()
    return found


def data_changes(old: Version, new: Version, joint: Joint) -> tuple[list[Change], set[Key]]:
    """Also the keys of the dimensions whose members have only come in another order."""
    changes, movements = [], {}
    for dimension in new.program.dimensions.values():
        theirs = any(each.review for each in (dimension, *dimension.parts))
        if theirs or not joint.has((dimension,)) or not joint.differs((dimension,)):
            continue
        if stream := stream_of(joint.new, [dimension]) or stream_of(joint.old, [dimension]):
            changes.append(_other_records(old, new, joint, dimension, stream.name))
        else:
            movements[dimension] = Movement(dimension, old, new, joint)
    # A union only follows its parts.
    movements = {each: found for each, found in movements.items() if not set(each.parts) & movements.keys()}
    files: dict[tuple[str, str, object], list[str]] = {}
    for key in sorted(new.units):
        if comparable(old, new, key) and (table := new.table(key)):
            files.setdefault((table.file, table.sheet, axes(table.key)), []).append(key)
    along: dict[Dimension, list[Key]] = {}
    for keys in files.values():
        file = _File(old, new, joint, keys, movements)
        changes += file.changes()
        along |= file.followers()
    idle = {dimension for dimension, each in movements.items() if each.is_idle}
    for dimension, movement in movements.items():
        changes += () if dimension in idle else movement.changes(along.get(dimension, ()))
    return changes, {each.name for each in idle}


def _other_records(old: Version, new: Version, joint: Joint, dimension: Dimension, file: str) -> Change:
    """Streamed files are not compared row by row."""
    before, after = (counted(len(side[dimension]), "record") for side in (joint.old, joint.new))
    said = f"other records, {after} in place of {len(joint.old[dimension]):,}"
    title, line = f"{dimension.label}: {said}", f"{file.rpartition('/')[2]}: {said}"
    keys = frozenset({dimension.name, *_streamed_over(dimension, old, new)})
    return Change(flat(dimension.name), "data", title, (line,), before, after, keys=keys, sentences=(title,))


class _File:
    """One file's rows, in the columns that both reviews read."""

    def __init__(
        self, old: Version, new: Version, joint: Joint, keys: Sequence[str], movements: dict[Dimension, Movement]
    ) -> None:
        table = new.table(keys[0])
        assert table
        self.old, self.new, self.joint, self.keys, self.table = old, new, joint, keys, table
        self.dims, self.columns = axes(table.key), [each for each in keys if each in new.program.columns]
        self.was, self.now = (e == 1 for e in joint.arrays(_rows(old, keys), _rows(new, keys), self.dims, YES_NO))
        self.movements = movements
        moving = [(each, movements[part]) for each in self.dims for part in (each, *each.parts) if part in movements]
        self.moving = sorted(moving, key=lambda each: (not each[1].is_new_period, each[1].dimension.name))
        self.period = next((each for _, each in self.moving if each.is_new_period), None)

    def changes(self) -> list[Change]:
        found = [*self._rows("added rows"), *self._rows("removed rows"), *self._revisions()]
        return [evolve(each, piece="") for each in found] if len(found) == 1 else found

    def followers(self) -> dict[Dimension, list[Key]]:
        """Members that come with a new period: the last age of a triangle, or the period's own records."""
        added, removed = self.now & ~self.was, self.was & ~self.now
        if self.period and self._apart(added, "added rows")[-1][1].any():
            ages = (each for _, each in self.moving if each is not self.period and each.dimension.kind == "numbers")
            return {each.dimension: [self.period.adding] for each in ages}
        for key in self.columns if self.dims and self.dims[0].kind == "records" else ():
            figure = self.new.program.figures[key]
            period = next((m for d, m in self.movements.items() if m.is_new_period and figure.type == d.type), None)
            if period is None:
                continue
            was, now = self._cells(key)
            if not figure.type.dimension:
                come, go = now[added] > period.before.values[-1], was[removed] < period.after.values[0]
            else:
                come, go = (
                    np.isin(now[added], np.flatnonzero(period.fresh)),
                    np.isin(was[removed], np.flatnonzero(period.gone)),
                )
            if come.any() and (figure.type.dimension or period.dimension.short in (key, key.rpartition(".")[2])):
                return {self.dims[0]: [period.adding, *([period.dropping] if go.any() else [])]}
        return {}

    # ------------------------------------------------------------ Rows

    def _apart(self, rows: Mask, kind: str) -> list[tuple[Movement | None, Mask]]:
        """A row goes with the last of its members to come, or the first to go. Last are those at no such member."""
        found: list[tuple[Movement | None, Mask]] = []
        for dimension, movement in reversed(self.moving) if kind == "added rows" else self.moving:
            some = movement.fresh if kind == "added rows" else movement.gone
            codes = {movement.axis.members.codes[at] for at in np.flatnonzero(some).tolist()}
            here = np.array([code in codes for code in self.joint.axis(dimension).members.codes], bool)
            here = spread_along(here, dimension, self.dims)
            found.append((movement, rows & here))
            rows = rows & ~here
        return [*found, (None, rows)]

    def _rows(self, kind: Literal["added rows", "removed rows"]) -> Iterator[Change]:
        adding = kind == "added rows"
        *moved, (_, rest) = self._apart(self.now & ~self.was if adding else self.was & ~self.now, kind)
        # A triangle's new diagonal is the new period's data, though its rows are those of old periods.
        leader = (
            self.period if adding else next((m for _, m in self.moving if m.gone.any() and is_calendar(m.after)), None)
        )
        followers = self.followers() if adding else {}
        counts: dict[Movement | None, int] = {}
        for movement, rows in (*moved, (leader, rest)):
            owner = self.period if self.period and movement and movement.dimension in followers else movement
            counts[owner] = counts.get(owner, 0) + int(rows.sum())
        word = "added" if adding else "removed"
        for owner, count in ((each, count) for each, count in counts.items() if count):
            keys: list[Key] = [Piece(kind, each) for each in self.keys] if owner is leader else []
            keys += [owner.adding if adding else owner.dropping] if owner else []
            cause = f" for {owner.dimension.label.lower()}" if owner and sum(map(bool, counts.values())) > 1 else ""
            said = f"{counted(count, 'row')} {word}{cause}"
            labels = listing([self.new.program.figures[each].title for each in self.columns], most=4)
            labels = labels or _keys_title(self.table)
            title = f"{labels}: {said}"
            if not owner and (periods := self._own_periods(adding)):
                title = f"{periods} {'added to' if adding else 'dropped from'} {labels}"
                said += f" ({periods.replace(':', '', 1)})"
            change = self._change(title, said, {word: count}, keys)
            yield evolve(change, piece=word + cause, phase=int(not adding), subjects=frozenset(self.keys))

    def _own_periods(self, adding: bool) -> str:
        """Those that this table gains or loses, although both reviews have them: `Year: 2020`."""
        for dimension in (each for each in self.dims if is_calendar(self.joint.new[each])):
            others = tuple(at for at, each in enumerate(self.dims) if each != dimension)
            had, has = self.was.any(others), self.now.any(others)
            if some := np.flatnonzero(has & ~had if adding else had & ~has).tolist():
                return f"{dimension.label}: {listing([self.joint.members[dimension].codes[at] for at in some], most=8)}"
        return ""

    # ------------------------------------------------------------ Values

    def _cells(self, key: str) -> tuple[np.ndarray, np.ndarray]:
        columns = self.old.run.data.columns[key], self.new.run.data.columns[key]
        return self.joint.arrays(*columns, self.dims, self.new.program.figures[key].type)

    def _revisions(self) -> Iterator[Change]:
        """One for each column or, in a list of parameters, for each value."""
        found = {key: unequal(*self._cells(key)) & self.was & self.now for key in self.columns}
        found = {key: differing for key, differing in found.items() if differing.any()}
        for key, differing in found.items():
            along = self._lists_parameters(key)
            if along is None or differing.sum() > _MOST_CELLS:
                yield self._revision(Piece("revised", key), differing, len(found) > 1)
                continue
            codes = self.joint.members[along].codes
            for at in np.unique(np.nonzero(differing)[self.dims.index(along)]).tolist():
                own = differing & spread_along(np.arange(len(codes)) == at, along, self.dims)
                yield self._revision(Piece("revised", key, codes[at], along), own, len(found) > 1)

    def _lists_parameters(self, key: str) -> Dimension | None:
        """The dimension whose members are each a parameter: one that rules pick from by code, or a short list's."""
        program, members = self.new.program, self.joint.new
        if any(each.kind == "records" or is_calendar(members[each]) for each in self.dims):
            return None
        readers = (program.figures[each].formula for each in program.graph.successors(key) if each in program.figures)
        lookups = (e for e in f.walk(*readers) if isinstance(e, f.Lookup) and f.references(e.value) == (key,))
        picked = Counter(k.dimension for each in lookups for k in each.keys if isinstance(k.value, f.Constant))
        short = len(self.dims) == 1 and len(members[self.dims[0]]) <= _SHORT_LIST and len(self.columns) <= 2
        found = (each for each in self.dims if each.kind == "codes" and (short or each in picked))
        return max(found, key=picked.__getitem__, default=None)

    def _revision(self, piece: Piece, differing: Mask, named: bool) -> Change:
        before, after = self.old.program.figures[piece.name], self.new.program.figures[piece.name]
        (was, now), count = self._cells(piece.name), int(differing.sum())
        parts: list[Part] = []
        for index in np.argwhere(differing)[:_MOST_CELLS].tolist():
            positions = {each: index[self.dims.index(each)] for each in self.table.key}
            part = cell_part(before, after, float(was[*index]), float(now[*index]), positions, self.joint)
            parts.append(evolve(part, what=f"{after.title}, {part.what}".rstrip(", ")))
        cells = tuple(sentence("", each) for each in parts)
        title = (
            cells[0] if count == 1 else f"{figure_title(after, self.new.program)}: {counted(count, 'value')} revised"
        )
        title = title.replace(":", f", {piece.part}:", 1) if piece.part and count > 1 else title
        said = f"{counted(count, 'row')} changed" + f" in {after.title}" * named
        change = self._change(title, said, {"changed": count}, [piece])
        return evolve(
            change,
            lines=(f"{file_title(self.table)}, {title}",) if not self.dims else (*change.lines, *cells),
            parts=tuple(parts),
            unlisted=count - len(parts),
            piece=", ".join(filter(None, (flat(piece.name), piece.part))),
            phase=2,
            subjects=frozenset([piece.name]),
        )

    def _change(self, title: str, said: str, counts: dict[str, int], keys: Sequence[Key]) -> Change:
        before, after = counted(int(self.was.sum()), "row"), f"{counted(int(self.now.sum()), 'row')} ({said})"
        lines, counts = (f"{file_title(self.table)}: {said}",), {"added": 0, "removed": 0, "changed": 0} | counts
        return Change(
            self.table.file,
            "data",
            title,
            lines,
            before,
            after,
            counts=counts,
            keys=frozenset(keys),
            sentences=(title,),
        )


def _rows(version: Version, keys: Sequence[str]) -> np.ndarray:
    tables = {table.rows for key in keys if (table := version.table(key))}
    return np.asarray(np.fmax.reduce([version.run.data.columns[each] for each in tables]))


def file_title(table: Table) -> str:
    return f"{table.file}, sheet {table.sheet}" if table.sheet else table.file


def _keys_title(table: Table) -> str:
    """For a table that has no columns to name it by."""
    return f"Table by {listing([each.label.lower() for each in table.key])}" if table.key else "Table"


def declaration_changes(old: Version, new: Version, keys: Sequence[str]) -> Iterator[Change]:
    """For columns that are read on one side only, or in another way: one change for each table."""
    groups: dict[tuple[str, Table], list[str]] = {}
    for key in keys:
        table = new.table(key) or old.table(key)
        assert table
        kind = "added" if key not in old.units else "removed" if key not in new.units else "table"
        groups.setdefault((kind, table), []).append(key)
    for (kind, table), own in groups.items():
        side = old if kind == "removed" else new
        labels = listing([side.program.figures[key].title for key in own if key in side.program.columns])
        said = {"added": f"now read for {labels}", "removed": f"no longer read for {labels}"}
        line = f"{file_title(table)}: {said.get(kind, 'its keys, its types or what it covers changed')}"
        plain = {"added": "added to the data", "removed": "removed from the data", "table": "read in another way"}
        title = f"{labels or _keys_title(table)}: {plain[kind]}"
        before, after = (written(s.units[own[0]].statement) if own[0] in s.units else None for s in (old, new))
        name = flat(own[0]) if len(own) == 1 else table.file
        yield evolve(whole_change(name, kind, title, before, after, own), lines=(line.removesuffix(" for "),))
