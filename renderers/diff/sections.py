"""A comparison laid out in headed groups and rows of text, which the terminal and the report share."""

import math
from collections.abc import Sequence

import numpy as np
from attrs import frozen

from ...dsl.diagnostics import counted, listing
from ...dsl.diff.records import Bridge, Change, Comparison, Mover, Spread, Step
from ...dsl.evaluation.rounding import round_to
from ...dsl.evaluation.spelling import show
from ...dsl.model.dimensions import NUMBER
from ...dsl.model.formats import read_format

_GROUPS = {
    "Data": ("members", "dimension", "data", "table"),
    "Method": ("formula", "method", "cap", "rounding", "tiers", "added", "removed", "library", "check"),
    "Constants": ("constant",),
    "Selections": ("selection",),
    "What-ifs": ("what-if",),
    "Renamed": ("rename",),
}
_MORE_DECIMALS = 3
ORDER = (
    "Each step recomputes the review with its change and all those above it, in the order data, method, constants, "
    "selections, what-ifs."
)
ALONE = "Alone is the effect of making only that step in the old review."
POINTS = "Effects on a percentage are in points."


def grouped(comparison: Comparison) -> list[tuple[str, list[tuple[int, Change]]]]:
    """The changes under their headings, numbered from 1."""
    headed = [(name, [c for c in comparison.changes if c.kind in kinds]) for name, kinds in _GROUPS.items()]
    numbers = iter(range(1, len(comparison.changes) + 1))
    return [(name, [(next(numbers), each) for each in changes]) for name, changes in headed if changes]


def numbers_of(comparison: Comparison) -> dict[Change, int]:
    return {change: number for _, changes in grouped(comparison) for number, change in changes}


@frozen
class Scale:
    """The figure's own format, with as many more decimals as its steps need in order to be seen."""

    level_format: str
    effect_format: str
    unit: float

    def rounded(self, value: float) -> float:
        return float(round_to(np.array(value), self.unit))

    def level(self, value: float | None) -> str:
        return "none" if value is None else show(value, NUMBER, {}, self.level_format)

    def effect(self, value: float | None) -> str:
        return "n/a" if value is None else show(value, NUMBER, {}, self.effect_format)


def scale_of(number_format: str, levels: Sequence[float], effects: Sequence[float] = ()) -> Scale:
    largest = max(map(abs, levels), default=0) or 1
    form = read_format(number_format or "#,##0")
    hundred = 2 * form.percent
    decimals = form.decimals + form.optional_decimals
    most = decimals + _MORE_DECIMALS if number_format else min(max(5 - math.floor(math.log10(largest)), 0), 12)

    def enough(places: int) -> bool:
        unit = 10.0 ** -(places + hundred)
        if not number_format:
            return all(abs(each / unit - round(each / unit)) < 1e-6 for each in (*levels, *effects))
        return all(abs(each) >= unit * 0.999 or abs(each) < largest * 1e-12 for each in effects)

    decimals = next((each for each in range(decimals, most) if enough(each)), most)
    digits = f"{'$' * form.currency}{'#,##' * form.grouped}0{'.' * bool(decimals)}{'0' * decimals}{'%' * form.percent}"
    return Scale("+" * form.signed + digits, f"+{digits}", float(f"1e-{decimals + hundred}"))


@frozen
class StepRow:
    numbers: str
    title: str
    effect: str
    level: str
    alone: str
    step: Step


@frozen
class BridgeTable:
    bridge: Bridge
    scale: Scale
    old: str
    new: str
    total: str
    rows: tuple[StepRow, ...]
    idle: str
    """Names every change that is in no row."""
    interaction: str

    @property
    def moved(self) -> bool:
        return bool(self.rows) or self.old != self.new


def bridge_table(bridge: Bridge, numbers: dict[Change, int]) -> BridgeTable:
    """Effects are shown as the differences of the levels shown, so that the column adds up as printed."""
    levels = [each for each in (bridge.old, bridge.new, *(step.value for step in bridge.steps)) if each is not None]
    scale = scale_of(bridge.figure.show, levels, [each.effect for each in bridge.steps])
    start = level = scale.rounded(bridge.old or 0)
    rows, idle, alone = [], [numbers[each] for each in bridge.no_effect], 0.0
    for step in (each for each in bridge.steps if each.moves):
        own = sorted(numbers[each] for each in step.changes)
        level, before = scale.rounded(step.value), level
        single = None if step.alone is None else scale.rounded((bridge.old or 0) + step.alone) - start
        alone += single or 0
        texts = scale.effect(level - before), scale.level(level), scale.effect(single)
        rows.append(StepRow(runs_of(own), step.title, *texts, step))
    gap = scale.rounded(level - start - alone) if bridge.interaction is not None else 0
    return BridgeTable(
        bridge,
        scale,
        scale.level(bridge.old),
        scale.level(bridge.new),
        scale.effect(level - start) if None not in (bridge.old, bridge.new) else "n/a",
        tuple(rows),
        f"No effect: {'change' if len(idle) == 1 else 'changes'} {runs_of(sorted(idle))}." if idle else "",
        f"The effects alone add up to {scale.effect(alone)}; the other {scale.effect(gap)} is interaction." * bool(gap),
    )


def runs_of(numbers: Sequence[int]) -> str:
    """`1-4, 7`."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][-1] == number - 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    return ", ".join(f"{each[0]}-{each[-1]}" if len(each) > 2 else ", ".join(map(str, each)) for each in runs)


def notes(tables: Sequence[BridgeTable]) -> list[str]:
    shown = [each for each in tables if each.rows]
    found = [ORDER, ALONE] if any(len(each.rows) > 1 for each in shown) else []
    found += [POINTS] if any("%" in each.scale.level_format for each in shown) else []
    lacking = any(row.step.alone is None for each in shown for row in each.rows)
    return found + ["A step marked n/a cannot be made without an earlier one."] * lacking


def spread_summary(spread: Spread) -> str:
    others = [f"{count:,} {word}" for count, word in ((spread.added, "new"), (spread.removed, "dropped")) if count]
    return f"{spread.moved:,} of {counted(spread.compared, 'value')} changed" + f"; {listing(others)}" * bool(others)


def mover_rows(spread: Spread, movers: Sequence[Mover]) -> list[tuple[str, str, str, str]]:
    levels = [value for each in movers for value in (each.old, each.new)]
    scale = scale_of(spread.figure.show, levels, [each.new - each.old for each in movers])
    return [
        (
            each.title,
            scale.level(each.old),
            scale.level(each.new),
            show(each.change, NUMBER, {}, "+0.0%") if spread.relative else scale.effect(each.change),
        )
        for each in movers
    ]


def cap_rows(spread: Spread) -> list[tuple[str, str, str]]:
    if not spread.capped:
        return []
    old, new = spread.capped
    return [
        ("At the upper cap", f"{old.upper:,}", f"{new.upper:,}"),
        ("At the lower cap", f"{old.lower:,}", f"{new.lower:,}"),
    ]
