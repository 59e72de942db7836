"""A `changes` line laid out: what differs from an earlier review, why, and what each change did."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path, PurePosixPath

from attrs import evolve

from ...dsl.diagnostics import counted, listing
from ...dsl.diff.comparison import compare
from ...dsl.diff.records import Change, Comparison, Spread
from ...dsl.evaluation.run import Run
from ...dsl.model.program import flat, in_words
from ...dsl.review import LoadedReview
from ..diff.sections import (
    POINTS,
    BridgeTable,
    bridge_table,
    grouped,
    mover_rows,
    numbers_of,
    runs_of,
    spread_summary,
)
from .cells import lowered
from .model import EMPTY, Block, Cell, Chart, Paragraph, PrintedColumn, PrintedTable, Row, Series
from .warnings import without_files

_MOST_SENTENCES, _FEW = 12, 5
_ORDER = "Each step recomputes the review with its own change and all those above it, so the effects add up."
_ALONE = "Alone is the effect of making only that step in the earlier review."
_NOT_ALONE = "A step marked n/a cannot be made without an earlier one."
Wording = Callable[[str], str]


def changes_blocks(loaded: LoadedReview, run: Run, folder: Path) -> list[Block]:
    earlier, before = loaded.earlier[folder]
    comparison = compare(earlier.sources, before, loaded.sources, run)
    comparison = evolve(comparison, changes=tuple(_of_substance(comparison, before, run)))
    numbers, say = numbers_of(comparison), _wording(before, run)
    bridges = (evolve(e, no_effect=tuple(c for c in e.no_effect if c in numbers)) for e in comparison.bridges)
    tables = [bridge_table(each, numbers) for each in bridges]
    blocks: list[Block] = [_opening(comparison, tables, say), *_headlines(tables, say)]
    for heading, changes in grouped(comparison):
        blocks.append(_heading(heading))
        blocks += [_item(f"{number}.", _sentences(each), each.reasons, say) for number, each in changes]
    if confirmed := [each for each in comparison.wording if each.piece == "confirmed"]:
        blocks.append(_heading("Reviewed and kept"))
        blocks += [_item("•", [each.title], each.reasons, say) for each in confirmed]
    blocks += _bridges([each for each in tables if each.rows], say)
    blocks += _without_effect(tables, numbers, say)
    if spreads := [each for each in comparison.spreads if each.moved or each.added or each.removed]:
        blocks.append(_heading("Effect on individual values"))
        blocks += [_item("•", [_spread(each)], (), say) for each in spreads]
    return blocks


def waterfall_of(table: BridgeTable, labels: Sequence[str]) -> Chart:
    """`labels` are for the old value, each step and the new value."""
    levels = [table.bridge.old or 0, *(row.step.value for row in table.rows), table.bridge.new or 0]
    texts = [table.old, *(row.effect for row in table.rows), table.new]
    cells = tuple(Cell(t, value=at, format=table.scale.level_format) for t, at in zip(texts, levels, strict=True))
    return Chart((), "step", tuple(labels), (), (Series("the effects", "waterfall", cells),))


def _of_substance(comparison: Comparison, *runs: Run) -> Iterator[Change]:
    """Not a new name, nor the line that reads another review, unless rules now compute with other figures of it."""
    reviews = {flat(other.prefix[:-1]): other.prefix for run in runs for other in run.program.others}
    read = {name for each in runs[-1].program.figures.values() if not each.origin.review for name in each.reads}
    moving = {each for bridge in comparison.bridges for step in bridge.steps if step.moves for each in step.changes}
    for each in comparison.changes:
        prefix = reviews.get(each.name)
        counts = not prefix or (each.kind == "data" and any(name.startswith(prefix) for name in read))
        if each in moving or (counts and each.kind != "rename"):
            yield each


def _wording(*runs: Run) -> Wording:
    """Puts in words the names that can be left in a sentence: a module's, a code's, or those in a check's message."""
    files = {name for run in runs for each in run.program.tables.values() for name in _spellings(each.file)}
    modules = {each.name.rpartition(".")[0] for run in runs for each in run.program.named.values()}
    titles = {name: each.title for run in runs for name, each in run.program.named.items()}

    def module(name: re.Match[str]) -> str:
        return f"({', '.join(map(in_words, name[1].split('.')))})" if name[1] in modules else name[0]

    def figure(name: re.Match[str]) -> str:
        return lowered(titles.get(flat(name[0]), "")) or re.sub("[_.]", " ", name[0])

    def say(text: str) -> str:
        text = without_files(text, files)
        text = re.sub(r"\(([\w.]+)\)", module, re.sub("[`{}]", "", text))
        return re.sub(r"\b(?:[^\W\d]\w*\.)*[^\W\d]\w*_\w+", figure, text)

    return say


def _spellings(file: str) -> set[str]:
    return {file, PurePosixPath(file).name} if PurePosixPath(file).suffix else set()


def _text(*sentences: str) -> Paragraph:
    return Paragraph("text", (Cell(" ".join(filter(None, sentences))),))


def _heading(title: str) -> Paragraph:
    return Paragraph("heading", (Cell(title),), 1)


def _item(marker: str, sentences: Sequence[str], reasons: Sequence[str], say: Wording) -> Paragraph:
    lines = [*(Cell(say(each)) for each in sentences), *(Cell(f"Reason: {e}", styles=("emphasis",)) for e in reasons)]
    return Paragraph("item", tuple(each for line in lines for each in (Cell("\n"), line))[1:], 1, marker)


def _opening(comparison: Comparison, tables: Sequence[BridgeTable], say: Wording) -> Paragraph:
    named = f", “{comparison.old_title}”" * (comparison.old_title != comparison.new_title)
    lead = f"This exhibit compares this review with the earlier one{named}."
    if not comparison.changes:
        return _text(lead, "There is no change of data, method, constants or selections.")
    kinds = [
        counted(len(changes), "what-if") if name == "What-ifs" else f"{len(changes):,} of {name}"
        for name, changes in grouped(comparison)
    ]
    several = len(comparison.changes) > 1
    count = f"There {'are' if several else 'is'} {counted(len(comparison.changes), 'change')}"
    count += f": {listing(kinds).lower()}." if len(kinds) > 1 else "."
    first = next((each for each in tables if None not in (each.bridge.old, each.bridge.new)), None)
    if first is None:
        return _text(lead, count)
    did = f"moves from {first.old} to {first.new}" if first.old != first.new else f"stays at {first.new}"
    return _text(lead, count, f"With {'them' if several else 'it'}, “{say(first.bridge.title)}” {did}.")


def _table(title: str, headings: Sequence[str], rows: Sequence[Row], notes: Sequence[str] = ()) -> PrintedTable:
    columns = tuple(PrintedColumn((each,), numeric=bool(at)) for at, each in enumerate(headings))
    rows = [evolve(each, cells=each.cells[: len(columns)]) for each in rows]
    return PrintedTable((Cell(title),) * bool(title), columns, tuple(rows), notes=tuple((Cell(e),) for e in notes if e))


def _cells(label: str, *numbers: str) -> tuple[Cell, ...]:
    """A label and its numbers, whose format gives them a true minus sign on paper."""
    return (Cell(label), *(Cell(each, format="0") if each else EMPTY for each in numbers))


def _headlines(tables: Sequence[BridgeTable], say: Wording) -> Iterator[Block]:
    if rows := [Row("row", _cells(say(each.bridge.title), each.old, each.new, each.total)) for each in tables]:
        in_points = any("%" in each.scale.level_format for each in tables)
        notes = ["A difference between percentages is in points." * in_points]
        yield _table("", ["Figure", "Earlier review", "This review", "Difference"], rows, notes)


def _sentences(change: Change) -> list[str]:
    """A few revised values of a table are given one by one."""
    found = list(change.sentences)
    if change.kind == "data" and 1 < len(change.parts) <= _FEW:
        found += [f"{each.what}: {each.old} to {each.new}" for each in change.parts]
    rest = len(found) - _MOST_SENTENCES
    return [*found[:_MOST_SENTENCES], f"and {rest:,} more"] if rest > 1 else found


def _bridges(tables: Sequence[BridgeTable], say: Wording) -> Iterator[Block]:
    """The first has a waterfall, and so has any other with more than one step."""
    if not tables:
        return
    yield _heading("What each change did")
    several = [row for each in tables if len(each.rows) > 1 for row in each.rows]
    yield _text(
        "The column Change gives the numbers of the changes above.",
        f"{_ORDER} {_ALONE}" * bool(several),
        _NOT_ALONE * any(row.step.alone is None for row in several),
        POINTS * any("%" in each.scale.level_format for each in tables),
    )
    for table in tables:
        titles = [say(row.title) for row in table.rows]
        rows = [
            Row("row", _cells("Earlier review", "", "", table.old, "")),
            *(
                Row("row", _cells(t, r.numbers, r.effect, r.level, r.alone))
                for t, r in zip(titles, table.rows, strict=True)
            ),
            Row("total", _cells("This review", "", table.total, table.new, "")),
        ]
        headings = ["Step", "Change", "Effect", "Result", *["Alone"] * (len(titles) > 1)]
        name = say(table.bridge.title)
        yield _table(
            f"{name}: {table.old} to {table.new}", headings, rows, [f"{table.interaction} {table.idle}".strip()]
        )
        if table is tables[0] or len(titles) > 1:
            chart = waterfall_of(table, ["Earlier review", *titles, "This review"])
            yield evolve(chart, title=(Cell(f"{name}, step by step"),))


def _without_effect(tables: Sequence[BridgeTable], numbers: Mapping[Change, int], say: Wording) -> Iterator[Block]:
    """Nothing can be said of a figure that only one review has."""
    whole = [each.bridge for each in tables if None not in (each.bridge.old, each.bridge.new)]
    if idle := [each for each in numbers if whole and all(each in bridge.no_effect for bridge in whole)]:
        which = f"Change{'s' * (len(idle) > 1)} {runs_of([numbers[each] for each in idle])}"
        figures = "the figures that the first table compares" if len(whole) > 1 else f"“{say(whole[0].title)}”"
        others = "They may move other figures." if len(idle) > 1 else "It may move other figures."
        yield _heading("Changes with no effect")
        yield _text(f"{which} {'have' if len(idle) > 1 else 'has'} no effect on {figures}.", others)
        for each in idle:
            yield _item(f"{numbers[each]}.", each.sentences if len(each.sentences) <= _FEW else [each.title], (), say)


def _spread(spread: Spread) -> str:
    said = [f"{spread.title}: {spread_summary(spread)}."]
    for word, movers in (("rise", spread.rises), ("fall", spread.falls)):
        for title, old, new, change in mover_rows(spread, movers[:1]):
            said.append(f"The largest {word} is {change}, from {old} to {new} ({title}).")
    return " ".join(said)
