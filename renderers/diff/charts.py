"""The waterfall of a bridge and the histogram of a spread, drawn in the style of the exhibits' charts."""

from typing import TYPE_CHECKING

from ...dsl.diff.records import Spread
from ..book.changes import waterfall_of
from ..drawing import COLOURS, GREY, SCREEN_FONT, in_font, svg_address, svg_of
from ..pages.charts import chart_svg
from .sections import BridgeTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def waterfall(table: BridgeTable) -> str:
    return svg_address(chart_svg(waterfall_of(table, ["Old", *(row.title for row in table.rows), "New"]), SCREEN_FONT))


def histogram(spread: Spread) -> str:
    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        still = [band.label for band in spread.bands].index("no change")
        colours = [GREY if at == still else COLOURS[at < still] for at in range(len(spread.bands))]
        places, counts = range(len(colours)), [band.count for band in spread.bands]
        bars = axes.bar(places, counts, 0.88, color=colours)
        axes.bar_label(bars, [f"{each:,}" if each else "" for each in counts], padding=2)
        axes.set_xticks(places, [band.label.replace(" ", "\n", 1) for band in spread.bands], fontsize=7.5)
        axes.set_yticks([])
        axes.spines["left"].set_visible(False)
        axes.margins(y=0.12)

    return svg_address(in_font(svg_of(2.3, draw, "constrained"), SCREEN_FONT))
