"""The waterfall of a bridge and the histogram of a spread, drawn in the style of the exhibits' charts."""

import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING

from ...dsl.diff.records import Spread
from ..drawing import COLOURS, SCREEN_FONT, in_font, svg_address, svg_of
from .sections import BridgeTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GREY = "#777777"


def _picture(height: float, draw: Callable[["Axes"], None]) -> str:
    svg = svg_of(height, lambda figure: draw(figure.subplots()), "constrained")
    return svg_address(in_font(svg, SCREEN_FONT))


def waterfall(table: BridgeTable) -> str:
    """Old and new are bars from zero if the steps can be seen on that scale, and marks if they cannot."""
    levels = [table.bridge.old or 0, *(row.step.value for row in table.rows)]
    low, high, last = min(levels), max(levels), len(levels)
    from_zero = high - low >= max(abs(low), abs(high)) / 12 or low == high
    low, high = (min(low, 0), max(high, 0)) if from_zero else (low, high)
    room = (high - low) or 1

    def draw(axes: "Axes") -> None:
        def label(place: int, right: float, text: str, weight: str = "normal") -> None:
            axes.annotate(text, (right, place), (5, 0), textcoords="offset points", va="center", fontweight=weight)

        for place, level, text in ((0, levels[0], table.old), (last, levels[-1], table.new)):
            if from_zero:
                axes.barh(place, level, 0.62, color=_GREY)
            else:
                axes.plot([level, level], [place - 0.31, place + 0.31], color=_GREY, linewidth=3)
            label(place, max(level, 0) if from_zero else level, text, "bold")
        for place, row in enumerate(table.rows, 1):
            start, end = levels[place - 1], levels[place]
            axes.barh(place, end - start, 0.62, left=start, color=COLOURS[end < start])
            label(place, max(start, end), row.effect)
        for place, level in enumerate(levels):
            axes.plot([level, level], [place - 0.31, place + 1.31], color="#555555", linewidth=0.6)
        names = [textwrap.fill(row.title.replace("`", ""), 48, max_lines=2, placeholder=" …") for row in table.rows]
        axes.set_yticks(range(last + 1), ["Old", *names, "New"], ha="left")
        axes.set_ylim(last + 0.5, -0.5)
        axes.set_xlim(low - 0.04 * room * bool(low), high + 0.22 * room)
        axes.set_xticks([0] if from_zero else [])
        axes.xaxis.grid(True, color="#888888")
        axes.spines[["left", "bottom"]].set_visible(False)
        axes.tick_params(length=0)
        axes.tick_params(axis="y", pad=215)

    return _picture(0.25 + 0.33 * (last + 1), draw)


def histogram(spread: Spread) -> str:
    def draw(axes: "Axes") -> None:
        still = [band.label for band in spread.bands].index("no change")
        colours = [_GREY if at == still else COLOURS[at < still] for at in range(len(spread.bands))]
        places, counts = range(len(colours)), [band.count for band in spread.bands]
        bars = axes.bar(places, counts, 0.88, color=colours)
        axes.bar_label(bars, [f"{each:,}" if each else "" for each in counts], padding=2)
        axes.set_xticks(places, [band.label.replace(" ", "\n", 1) for band in spread.bands], fontsize=7.5)
        axes.set_yticks([])
        axes.spines["left"].set_visible(False)
        axes.margins(y=0.12)

    return _picture(2.3, draw)
