"""Records that have no code go by their line numbers. Here the old ones are matched to the new by what they hold."""

from collections import defaultdict, deque

import numpy as np
from attrs import evolve

from ..data.dataset import Members
from ..model.dimensions import Dimension
from .definitions import Version
from .mixed_data import comparable


def matched_members(old: Version, new: Version) -> dict[Dimension, Members]:
    """The old review's members, in which each such record has the code of its counterpart."""
    found = dict(old.run.data.members)
    for dimension, before in old.run.data.members.items():
        after = new.run.data.members.get(dimension)
        if after is not None and before is not after and _by_line(before) and _by_line(after):
            keys = [
                k
                for k in sorted(new.program.columns)
                if comparable(old, new, k) and new.program.figures[k].dims == (dimension,)
            ]
            codes = _codes(before, after, _rows(old, keys), _rows(new, keys)) if keys else before.codes
            found[dimension] = evolve(before, codes=codes)
    return found


def _by_line(members: Members) -> bool:
    records = members.records
    held = records is not None and isinstance(members.codes, tuple) and len(records.lines) == len(members)
    return held and records is not None and members.codes == tuple(map(str, records.lines.tolist()))


def _rows(version: Version, keys: list[str]) -> list[tuple[object, ...]]:
    columns = []
    for key in keys:
        cells, held = version.run.data.columns[key], version.program.figures[key].type.dimension
        values = np.nan_to_num(cells, nan=-1 if held else np.inf).tolist()
        codes = [*version.run.data.members[held].codes, ""] if held else []
        columns.append([codes[int(each)] for each in values] if held else values)
    return list(zip(*columns, strict=True))


def _codes(
    before: Members, after: Members, old: list[tuple[object, ...]], new: list[tuple[object, ...]]
) -> tuple[str, ...]:
    """A row that the new table lacks was revised if its line now holds a row that differs in just one column."""
    waiting: dict[tuple[object, ...], deque[str]] = defaultdict(deque)
    for code, row in zip(after.codes, new, strict=True):
        waiting[row].append(code)
    codes = [waiting[row].popleft() if waiting[row] else "" for row in old]
    free = {code: row for row, some in waiting.items() for code in some}
    for at, (code, row) in enumerate(zip(before.codes, old, strict=True)):
        if not codes[at]:
            revised = code in free and sum(a != b for a, b in zip(row, free[code], strict=True)) == 1
            codes[at] = code if revised else f"{code} (old)"
    return tuple(codes)
