"""A review that another reads, as in `last_year = review "../2024"`. To a diff it is one input, like a table."""

from collections.abc import Iterator

import numpy as np
from attrs import evolve

from ..checking.sources import Sources
from ..model.program import Table, flat, in_words
from ..syntax import tree
from .definitions import Version
from .describing import written
from .records import Change, whole_change


def their_tables(version: Version, key: str = "") -> Iterator[Table]:
    """Those of the review that the unit `key` reads or, without it, of all that are read."""
    others = (each for each in version.program.others if each.prefix.startswith(key and f"{key}."))
    return (version.program.tables[name] for each in others for name in each.tables)


def reads_the_same(old: Version, was: str, new: Version, now: str) -> bool:
    """By its files, wherever they lie. If the line itself is the same, it is enough that what is read of it is."""
    if _contents(old, was) == _contents(new, now):
        return True
    if old.units[was].statement != new.units[now].statement:
        return False
    shared = [each for each in new.made[now] if new.program.is_named(each) and each in old.program.figures]
    dims = {dimension for each in shared for dimension in new.program.figures[each].dims}
    before, after = old.run.data.members, new.run.data.members
    return all(each in before and before[each].codes == after[each].codes for each in dims) and all(
        np.array_equal(old.run.array(each), new.run.array(each), equal_nan=True)
        for each in shared
        if all(each in side.run.frame.values for side in (old, new))
    )


def _contents(version: Version, key: str) -> object:
    def texts(sources: Sources) -> object:
        return [each.text for each in sources.files], [texts(each) for each in sources.others.values()]

    provenance = version.run.data.provenance
    return texts(version.sources.others[key]), [provenance[each.name].digest for each in their_tables(version, key)]


def review_change(old: Version, new: Version, key: str) -> Change:
    lines = [side.units[key].statement for side in (old, new)]
    was, now = (each.review.text for each in lines if isinstance(each, tree.OtherReview))
    before, after = (_title(side.sources.others[key]) for side in (old, new))
    said = f"{before} to {after}" if before != after else "revised" if was == now else "another review"
    line = f'{in_words(key)}: review "{was}" ' + (f'to "{now}"' if was != now else "has other figures")
    change = whole_change(flat(key), "data", f"{in_words(key)}: {said}", written(lines[0]), written(lines[1]), [key])
    return evolve(change, lines=(line,), phase=2)


def _title(sources: Sources) -> str:
    titles = (each.statement.title for each in sources.statements if isinstance(each.statement, tree.Review))
    return next(titles, sources.folders[0].name)
