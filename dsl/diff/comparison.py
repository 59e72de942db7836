"""Two reviews, or two runs of one, compared from end to end."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from ..checking.checker import check_program
from ..checking.sources import Sources, load_sources, place
from ..diagnostics import ReviewError, Source, error
from ..evaluation.addresses import Address
from ..evaluation.run import Run
from ..guard import guarded
from ..model.dimensions import Dimension
from ..model.program import flat
from ..review import LoadedReview, load_review
from ..syntax import tree
from ..syntax.parser import parse
from .bridge import Target, build_bridges
from .cells import Joint, cell_title
from .changes import check_changes, find_changes, library_changes, rename_changes
from .definitions import Version
from .describing import figure_title
from .histograms import manuals, spread_of
from .matching_records import matched_members
from .meaning import NO_RENAMES, Renames, unchanged
from .reasons import with_reasons
from .records import Comparison, Spread
from .renames import find_renames, restated, with_inner_renames
from .stepping import in_order
from .text_changes import wording_changes

MANY = 24
"""A figure with more cells than this gets a spread, and bridges only for the cells that moved most."""
_SEVERAL = 4


def load_beside(folder: Path, other: Sources) -> LoadedReview:
    """A review to compare with `other`. A file with the text of one of that one's is not parsed again."""
    trees = {each.source.text: each for each in other.parsed}

    def parser(source: Source) -> tree.File:
        # Its path tells which of the reviews in a chain a line belongs to, so an inherited file must be the same one.
        if (known := trees.pop(source.text, None)) is None:
            return parse(source)
        own = source.path is not None and folder in source.path.parents[:2]
        plain = own and not any(isinstance(each.statement, tree.Change) for each in place(known))
        return known if plain or known.source.path == source.path else parse(source)

    try:
        sources = load_sources(folder, None, parser)
        return LoadedReview(check_program(sources), sources.folders, sources)
    except ReviewError:
        # So that the messages name this review's own files.
        return load_review(folder)


def compare(
    old_sources: Sources, old_run: Run, new_sources: Sources, new_run: Run, cells: Sequence[str] = ()
) -> Comparison:
    """`cells` are those to explain, as on the command line. By default they are the headline figures."""
    with guarded():
        new = Version(new_sources, new_run)
        as_written = Version(old_sources, old_run, new)
        old, renames, same = _in_new_names(as_written, new)
        joint = Joint(matched_members(old, new), new_run.data.members)
        found = find_changes(old, new, same, joint)
        asked = [_asked(as_written, old, new, renames, each) for each in cells] or _headlines(as_written, new, renames)
        spreads = [each for each in _spreads(old.run, new_run, joint, asked, bool(cells)) if each]
        targets = [target for run, address in asked for target in _targets(old.run, new_run, run, address)]
        if not cells:
            targets.sort(key=lambda each: bool(each.codes))
        checks = list(check_changes(as_written, new, renames))
        changes = [*found.changes, *rename_changes(as_written, new, renames), *library_changes(as_written, new)]
        changes += [each for each in checks if each.kind == "check"]
        wording = [*wording_changes(as_written, new, renames), *(each for each in checks if each.kind != "check")]
        changes, wording = with_reasons(as_written, new, in_order(changes), wording)
        bridges = build_bridges(old, new, joint, found, changes, targets)
    titles = old_run.program.title, new_run.program.title
    return Comparison(*titles, tuple(changes), tuple(wording), bridges, tuple(spreads))


def _in_new_names(old: Version, new: Version) -> tuple[Version, Renames, set[str]]:
    """The old review, the renames, and the keys of the definitions that did not change."""
    if old.program is new.program:
        return old, NO_RENAMES, set(new.units)
    plain = find_renames(old, new)
    fuller = with_inner_renames(old, new, plain)
    for renames in [fuller] * (fuller != plain) + [plain] * bool(plain.names):
        same = unchanged(old, new, renames)
        if renamed := restated(old, new, renames, same):
            return renamed, renames, same
    return old, NO_RENAMES, unchanged(old, new, NO_RENAMES)


def _asked(as_written: Version, old: Version, new: Version, renames: Renames, cell: str) -> tuple[Run, Address]:
    """A cell can be given by either review's names."""
    try:
        found = new.run, new.run.address(cell)
    except ReviewError as problem:
        try:
            found = _carried_over(as_written.run.address(cell), as_written, old, renames)
        except ReviewError:
            raise problem from None
    figure = found[1].figure
    if figure.hidden or figure.type.kind != "number":
        what = "is a working figure" if figure.hidden else f"holds {figure.type}"
        raise error(f"`{flat(figure.name)}` {what}, so it has no bridge.", hint="Name a figure that holds numbers.")
    if not any(_targets(old.run, new.run, *found)):
        raise error(f"`{cell}` has no value in either review.", hint="Name a cell that exists.")
    return found


def _carried_over(address: Address, source: Version, to: Version, renames: Renames) -> tuple[Run, Address]:
    figure = to.program.figure(renames(address.figure.name))
    codes = {renames(each.name): source.run.data.members[each].codes[at] for each, at in address.positions.items()}
    places = {each: to.run.data.members[each].find(codes[each.name]) for each in figure.dims if each.name in codes}
    return to.run, Address(figure, {each: at for each, at in places.items() if at is not None})


def _headlines(old: Version, new: Version, renames: Renames) -> list[tuple[Run, Address]]:
    found = [(new.run, each) for each in new.run.headlines()]
    kept = [] if found else [each for each in old.run.headlines() if renames(each.figure.name) in new.program.figures]
    found += [_carried_over(each, old, new, renames) for each in kept]
    return [(run, address) for run, address in found if address.figure.type.kind == "number"]


def _codes(run: Run, positions: Mapping[Dimension, int]) -> dict[Dimension, str]:
    return {each: run.data.members[each].codes[at] for each, at in positions.items()}


def _targets(old: Run, new: Run, run: Run, address: Address) -> Iterator[Target]:
    """The cells that either side has at an address."""
    figure, wanted = address.figure, _codes(run, address.positions)
    title = figure_title(figure, run.program)
    found: dict[frozenset[tuple[Dimension, str]], Target] = {}
    for side in (new, old):
        here = side.program.figures.get(figure.name)
        places = {
            each: side.data.members[each].find(code) for each, code in wanted.items() if here and each in here.dims
        }
        positions = {each: at for each, at in places.items() if at is not None}
        if here and here.dims == figure.dims and len(positions) == len(wanted):
            for at, _ in side.cells_in_page_order(Address(here, positions)):
                codes, name = _codes(side, at), f"{title}, {cell_title(at, side.data.members)}".removesuffix(", ")
                found.setdefault(frozenset(codes.items()), Target(figure, codes, name))
    targets = list(found.values())
    if len(targets) > MANY:
        targets = sorted(
            targets, key=lambda each: -_movement(each.value(old.frame), each.value(new.frame), figure.show)
        )
        targets = targets[:3]
    return iter(targets)


def _movement(old: float | None, new: float | None, number_format: str) -> float:
    if old is None or new is None:
        return -1
    return abs(new - old) if "%" in number_format or not old else abs(new / old - 1)


def _spreads(
    old: Run, new: Run, joint: Joint, asked: Sequence[tuple[Run, Address]], chosen: bool
) -> Iterator[Spread | None]:
    """For large figures that were asked for; otherwise for large headlines, and for the manuals that moved."""
    for run, address in asked:
        if run is new and sum(1 for _ in run.cells(address)) > (_SEVERAL if chosen else MANY):
            yield spread_of(old, new, joint, address.figure.name, _codes(run, address.positions))
    for figure in () if chosen else manuals(new.program):
        spread = spread_of(old, new, joint, figure.name, {})
        yield spread if spread and (spread.moved or spread.added or spread.removed) else None
