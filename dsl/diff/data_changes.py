"""Changes to data: the members of dimensions, and the rows of tables."""

from collections.abc import Iterator, Sequence

import numpy as np
from attrs import evolve

from ..data.streaming.streams import stream_of
from ..diagnostics import counted, listing
from ..model.dimensions import YES_NO, Dimension, axes
from ..model.program import Table, flat
from .cells import Joint, unequal
from .definitions import Version
from .describing import cell_part, sentence, written
from .records import Change, Part, whole_change

_MOST_CELLS = 50


def member_changes(old: Version, new: Version, joint: Joint) -> Iterator[Change]:
    """The tables and unions over a dimension are shaped by its members, and so must change with them."""
    changed = [each for each in new.program.dimensions.values() if joint.has((each,)) and joint.differs((each,))]
    for dimension in (each for each in changed if not set(each.parts) & set(changed)):
        moving = {dimension, *(each for each in changed if dimension in each.parts)}
        keys = {key for side in (old, new) for key in side.units if moving & _shaped_by(side, key)}
        if stream := stream_of(joint.new, [dimension]) or stream_of(joint.old, [dimension]):
            before, after = (counted(len(side[dimension]), "record") for side in (joint.old, joint.new))
            title = (
                f"{stream.name.rpartition('/')[2]}: other records, {after} in place of {len(joint.old[dimension]):,}"
            )
            keys.add(dimension.name)
            yield Change(flat(dimension.name), "data", title, (title,), before, after, keys=frozenset(keys))
            continue
        axis = joint.axis(dimension)
        codes, was, now = axis.members.codes, set(axis.old.tolist()), set(axis.new.tolist())
        added, removed = ([codes[each] for each in sorted(some)] for some in (now - was, was - now))
        said = [f"{listing(some, most=8)} {word}" for some, word in ((added, "added"), (removed, "dropped")) if some]
        title = f"{dimension.label}: {'; '.join(said) or 'members in another order'}"
        yield Change(
            flat(dimension.name),
            "members",
            title,
            (title,),
            listing(joint.old[dimension].codes),
            listing(joint.new[dimension].codes),
            counts={"added": len(added), "removed": len(removed)},
            keys=frozenset({*keys, *(each.name for each in moving)}),
        )


def _shaped_by(version: Version, key: str) -> set[Dimension | None]:
    table = version.table(key)
    return {*table.key, version.program.figures[version.array_name(key)].type.dimension} if table else set()


def data_changes(old: Version, new: Version, joint: Joint) -> Iterator[Change]:
    """One for each file whose rows differ, in the columns that both reviews read."""
    files: dict[tuple[str, str, object], list[str]] = {}
    for key in sorted(new.units):
        # Streamed files are not compared row by row: any difference in them is a change of their records.
        if (
            (table := new.table(key))
            and (was := old.table(key))
            and not (table.rows in new.run.data.streamed or was.rows in old.run.data.streamed)
        ):
            before, after = (side.program.figures[side.array_name(key)] for side in (old, new))
            if (before.dims, before.type) == (after.dims, after.type):
                files.setdefault((table.file, table.sheet, after.dims), []).append(key)
    for keys in files.values():
        if change := _file_change(old, new, joint, keys):
            yield change


def _file_change(old: Version, new: Version, joint: Joint, keys: Sequence[str]) -> Change | None:
    table = new.table(keys[0])
    assert table
    dims = axes(table.key)
    was, now = (each == 1 for each in joint.arrays(_rows(old, keys), _rows(new, keys), dims, YES_NO))
    changed = np.zeros(now.shape, bool)
    parts: list[Part] = []
    cells = 0
    for key in (each for each in keys if each in new.program.columns):
        before, after = old.program.figures[key], new.program.figures[key]
        one, other = joint.arrays(old.run.data.columns[key], new.run.data.columns[key], dims, after.type)
        differing = unequal(one, other) & was & now
        changed, cells = changed | differing, cells + int(differing.sum())
        for index in np.argwhere(differing)[: _MOST_CELLS - len(parts)].tolist():
            positions = {each: index[dims.index(each)] for each in table.key}
            part = cell_part(before, after, float(one[*index]), float(other[*index]), positions, joint)
            parts.append(evolve(part, what=f"{after.title}, {part.what}".rstrip(", ")))
    counts = {"added": int((now & ~was).sum()), "removed": int((was & ~now).sum()), "changed": int(changed.sum())}
    if not any(counts.values()):
        return None
    said = ", ".join(f"{counted(count, 'row')} {word}" for word, count in counts.items() if count)
    title = f"{file_title(table)}: {said}"
    return Change(
        table.file,
        "data",
        title,
        (title, *(sentence("", each) for each in parts)),
        counted(int(was.sum()), "row"),
        f"{counted(int(now.sum()), 'row')} ({said})",
        tuple(parts),
        unlisted=cells - len(parts),
        counts=counts,
        keys=frozenset(keys),
    )


def _rows(version: Version, keys: Sequence[str]) -> np.ndarray:
    tables = {table.rows for key in keys if (table := version.table(key))}
    return np.asarray(np.fmax.reduce([version.run.data.columns[each] for each in tables]))


def file_title(table: Table) -> str:
    return f"{table.file}, sheet {table.sheet}" if table.sheet else table.file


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
        title = f"{file_title(table)}: {said.get(kind, 'its keys, its types or what it covers changed')}"
        before, after = (written(s.units[own[0]].statement) if own[0] in s.units else None for s in (old, new))
        name = flat(own[0]) if len(own) == 1 else table.file
        yield whole_change(name, kind, title.removesuffix(" for "), before, after, own)
