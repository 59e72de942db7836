"""Pages for a review that declares no exhibits: one for each rule file, with its figures in the order written."""

from collections.abc import Iterator, Sequence
from itertools import count, groupby
from pathlib import PurePosixPath

import numpy as np

from ...dsl.diagnostics import listing
from ...dsl.evaluation.run import Run
from ...dsl.model.dimensions import Dims, has_records
from ...dsl.model.exhibits import (
    Axis,
    Changes,
    Columns,
    Content,
    Entry,
    Exhibit,
    Grid,
    Option,
    Part,
    Pick,
    Remark,
    Repeat,
    Rows,
    Selector,
    parts_of,
)
from ...dsl.model.formulas import Ref
from ...dsl.model.program import Figure, outer_span
from .cells import lowered

_MOST_COLUMNS, _MOST_SLOTS, _MOST_ACROSS = 7, 20_000, 24


def exhibits_of(run: Run) -> list[Exhibit]:
    """A review keeps its default pages if its only exhibits are those of its changes."""
    own = list(run.program.exhibits)
    if not all(run.program.compared and any(isinstance(part, Changes) for part in parts_of(each)) for each in own):
        return own
    return [*own, *_default_exhibits(run, {each.label for each in own})]


def _default_exhibits(run: Run, taken: set[str]) -> list[Exhibit]:
    figures = sorted(
        run.program.named.values(),
        key=lambda each: (outer_span(each).source.name, outer_span(each).start, each.span.start),
    )
    exhibits, labels = [], (each for each in map(str, count(1)) if each not in taken)
    for name, group in groupby(figures, lambda each: outer_span(each).source.name):
        own = list(group)
        title = PurePosixPath(name).stem.replace("_", " ").capitalize()
        exhibits.append(Exhibit(next(labels), (title,), Axis(), tuple(_parts(run, own)), outer_span(own[0])))
    return exhibits


def _parts(run: Run, figures: list[Figure]) -> Iterator[Part]:
    large = [each for each in figures if has_records(each.dims) or run.array(each.name).size > _MOST_SLOTS]
    by_key: dict[Dims, list[Figure]] = {}
    for figure in figures:
        if figure not in large:
            by_key.setdefault(figure.dims, []).append(figure)
    for dims, group in by_key.items():
        if not dims:
            yield Grid((), (), tuple(Rows("line", (_entry(each),), apart=True) for each in group))
            continue
        triangles = [each for each in group if _is_triangle(run, each)]
        for figure in triangles:
            yield _table([figure], figure.key[:-1], figure.key[-1:])
        group = [each for each in group if each not in triangles]
        for start in range(0, len(group), _MOST_COLUMNS):
            yield _table(group[start : start + _MOST_COLUMNS], group[start].key, ())
    if large:
        yield Remark("note", (f"Too long to print: {listing([lowered(each.title) for each in large])}.",))


def _is_triangle(run: Run, figure: Figure) -> bool:
    """Whether it has two ordered dimensions last, and reads better as a grid than as one long column."""
    last = figure.key[-2:]
    ordered = len(last) == 2 and all(each.ordered for each in last)
    return ordered and len(run.data.members[last[1]]) <= _MOST_ACROSS and not np.isnan(run.array(figure.name)).all()


def _table(figures: Sequence[Figure], down: Dims, across: Dims) -> Part:
    entries = tuple(map(_entry, figures))
    rows: Part = Rows("row", entries, _axis(down[-2:] if not across else down[-1:]))
    blocks = down[: -1 if across else -2]
    rows = Repeat(_axis(blocks), (rows,)) if blocks else rows
    return Grid((), (Columns(entries, _axis(across)),), (rows,))


def _axis(dims: Dims) -> Axis:
    return Axis(tuple(map(Selector, dims)))


def _entry(figure: Figure) -> Entry:
    """A method's figure is told from its namesakes by the name of that use of the method."""
    target = Ref(figure.dims, figure.type, figure.span, figure.name)
    owner = figure.name.rpartition(".")[0].replace("_", " ").replace(".", ", ")
    heading = (f"{figure.title} ({owner})",) if owner and figure.call else None
    return Entry(Content((Option(Pick(target, target)),), figure.dims, figure.span), heading)
