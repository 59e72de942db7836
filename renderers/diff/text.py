"""A comparison for the terminal, in plain characters."""

import textwrap
from collections.abc import Iterator, Sequence

from ...dsl.diagnostics import counted
from ...dsl.diff.records import Change, Comparison, Spread
from ..summary import columns
from .sections import BridgeTable, bridge_table, cap_rows, grouped, mover_rows, notes, numbers_of, spread_summary

_WIDTH, _TITLE_WIDTH, _BAR = 110, 72, 40
_MOST_LINES, _MOST_CELLS = 12, 5


def comparison_lines(comparison: Comparison, old: str, new: str) -> list[str]:
    """`old` and `new` say where each side came from."""
    lines = [f"Old: {comparison.old_title} ({old})", f"New: {comparison.new_title} ({new})"]
    if not comparison.changes:
        lines += ["", "No change of method, constants, selections or data."]
    for heading, changes in grouped(comparison):
        lines += ["", heading, *(line for number, change in changes for line in _change(number, change))]
    if comparison.wording:
        lines += ["", "Wording and layout, which move no figure"]
        for each in comparison.wording:
            lines += [*_wrapped(each.title, "      "), *_reasons(each)]
    numbers = numbers_of(comparison)
    tables = [bridge_table(each, numbers) for each in comparison.bridges]
    for table in (each for each in tables if each.moved):
        lines += ["", *_bridge(table)]
    if still := [(each.bridge.title, each.new) for each in tables if not each.moved]:
        lines += [
            "",
            "Unchanged" + ": no change has any effect on these" * bool(comparison.changes),
            *columns(still, "  "),
        ]
    if not tables:
        lines += ["", "There is no headline figure to explain. Name one with --figure."]
    if said := notes(tables):
        lines += ["", *textwrap.wrap(" ".join(said), _WIDTH)]
    for spread in comparison.spreads:
        lines += ["", *_spread(spread)]
    return lines


def _wrapped(text: str, lead: str) -> list[str]:
    further = " " * (len(lead) + 2)
    return textwrap.wrap(text, _WIDTH, initial_indent=lead, subsequent_indent=further, break_on_hyphens=False)


def _change(number: int, change: Change) -> Iterator[str]:
    lines, inner = change.lines, " " * (8 if change.kind == "data" else 6)
    if change.kind == "data" and len(change.parts) > _MOST_CELLS:
        lines = lines[:1]
    for index, line in enumerate(lines[:_MOST_LINES]):
        yield from _wrapped(line, inner if index else f"{number:>4}. ")
    if len(lines) > _MOST_LINES:
        yield f"{inner}... and {len(lines) - _MOST_LINES:,} more, which --out and --json list."
    yield from _reasons(change)


def _reasons(change: Change) -> Iterator[str]:
    for reason in change.reasons:
        yield from _wrapped(f"Reason: {reason}", " " * 8)


def _bridge(table: BridgeTable) -> Iterator[str]:
    yield f"{table.bridge.title}: {table.old} to {table.new}"
    if not table.rows:
        lacking = None in (table.bridge.old, table.bridge.new)
        yield "  Only one of the reviews has it, so there is no bridge." if lacking else f"  {table.idle}".rstrip()
        return
    rows = [("", "Effect", "Result", "Alone"), ("Old", "", table.old, "")]
    for row in table.rows:
        first, *rest = textwrap.wrap(f"{row.title} ({row.numbers})", _TITLE_WIDTH, break_on_hyphens=False)
        rows += [(f"  {first}", row.effect, row.level, row.alone), *((f"    {each}", "", "", "") for each in rest)]
    rows.append(("New", table.total, table.new, ""))
    yield from columns(rows if len(table.rows) > 1 else [each[:3] for each in rows], "  ")
    yield from (f"  {each}" for each in (table.interaction, table.idle) if each)


def _spread(spread: Spread) -> Iterator[str]:
    yield f"{spread.title}: {spread_summary(spread)}"
    if spread.moved:
        tallest = max(each.count for each in spread.bands)
        counts = columns([(each.label, f"{each.count:,}") for each in spread.bands], "  ")
        for line, band in zip(counts, spread.bands, strict=True):
            yield f"{line}  {'#' * -(-band.count * _BAR // tallest)}".rstrip()
    rows: list[Sequence[str]] = []
    for name, movers in (("rise", spread.rises), ("fall", spread.falls)):
        if movers:
            rows.append((f"Largest {counted(len(movers), name).partition(' ')[2]}", "Old", "New", "Change"))
            rows += [
                (f"  {textwrap.shorten(title, _TITLE_WIDTH)}", *rest) for title, *rest in mover_rows(spread, movers)
            ]
    if capped := cap_rows(spread):
        rows += [("Held at a cap", "Old", "New", ""), *((f"  {title}", *rest, "") for title, *rest in capped)]
    yield from columns(rows, "  ")
