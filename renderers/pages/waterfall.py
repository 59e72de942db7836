"""The waterfall of a bridge: a bar for each step, from the level before it to the level after."""

import textwrap
from typing import TYPE_CHECKING

from ..book.model import Chart
from ..drawing import COLOURS, GREY, svg_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROOMY_ROWS, _TALLEST = 20, 7.5


def waterfall_svg(chart: Chart) -> str:
    """The first and last values are bars from zero if the steps can be seen on that scale, and marks if they cannot."""
    cells = chart.series[0].cells
    levels, last, roomy = [each.value for each in cells], len(cells) - 1, len(cells) <= _ROOMY_ROWS
    low, high = min(levels), max(levels)
    from_zero = high - low >= max(abs(low), abs(high)) / 12 or low == high
    low, high = (min(low, 0), max(high, 0)) if from_zero else (low, high)
    room = (high - low) or 1

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        for place, (level, cell) in enumerate(zip(levels, cells, strict=True)):
            is_end = place in (0, last)
            start = (0 if from_zero else level) if is_end else levels[place - 1]
            if is_end and not from_zero:
                axes.plot([level, level], [place - 0.31, place + 0.31], color=GREY, linewidth=3)
            else:
                axes.barh(place, level - start, 0.62, left=start, color=GREY if is_end else COLOURS[level < start])
            at, weight = (max(start, level), place), "bold" if is_end else "normal"
            axes.annotate(cell.text, at, (5, 0), textcoords="offset points", va="center", fontweight=weight)
            if place < last:
                axes.plot([level, level], [place - 0.31, place + 1.31], color="#555555", linewidth=0.6)
        names = [textwrap.fill(each, 52, max_lines=1 + roomy, placeholder=" …") for each in chart.labels]
        axes.set_yticks(range(last + 1), names, ha="left")
        axes.set_ylim(last + 0.5, -0.5)
        axes.set_xlim(low - 0.04 * room * bool(low), high + 0.22 * room)
        axes.set_xticks([0] if from_zero else [])
        axes.xaxis.grid(True, color="#888888")
        axes.spines[["left", "bottom"]].set_visible(False)
        axes.tick_params(length=0)
        axes.tick_params(axis="y", pad=225)

    return svg_of(min(0.25 + (0.33 if roomy else 0.2) * len(cells), _TALLEST), draw, "constrained")
