"""A waterfall as stacked bars, each step standing on a bar that is not drawn."""

from typing import Any

from ..book.model import Chart
from ..drawing import COLOURS, GREY
from .sheets import Content, Plot, Sheet

_BARS = {
    "Blank": None,
    "Result": GREY,
    "Rise above zero": COLOURS[0],
    "Rise below zero": COLOURS[0],
    "Fall above zero": COLOURS[1],
    "Fall below zero": COLOURS[1],
}
ROW_PIXELS, _BAR_PIXELS = 17, 34


def waterfall_plot(sheet: Sheet, chart: Chart, row: int, shown: str) -> Plot:
    """Write the lengths of the bars, in the number format `shown`."""
    cells = chart.series[0].cells
    first = sheet.line("Step", *_BARS, style="head") + 1
    for at, (label, cell) in enumerate(zip(chart.labels, cells, strict=True)):
        if at in (0, len(cells) - 1):
            lengths, label = [0, cell.value, 0, 0, 0, 0], f"{label}: {cell.text}"
        else:
            low, high = sorted((cells[at - 1].value, cell.value))
            parts = [max(high, 0) - max(low, 0), min(low, 0) - min(high, 0)]
            moved = [*parts, 0, 0] if cell.value == high else [0, 0, *parts]
            lengths, label = [max(low, 0) + min(high, 0), 0, *moved], f"{label} ({cell.text})"
        line = sheet.line(label, style="right")
        for column, length in enumerate(lengths, 1):
            sheet.put(line, column, Content(float(length), "", "", shown))
    return Plot(row, sheet.name, first, sheet.end - 1, ("waterfall",), shown)


def waterfall_height(bars: int) -> int:
    """In pixels."""
    return _BAR_PIXELS * (bars + 1)


def waterfall_chart(book: Any, plot: Plot) -> Any:
    chart, font = book.add_chart({"type": "bar", "subtype": "stacked"}), {"name": "Arial", "size": 8}
    for column, colour in enumerate(_BARS.values(), 1):
        chart.add_series(
            {
                "name": [plot.source, plot.first - 1, column],
                "categories": [plot.source, plot.first, 0, plot.last, 0],
                "values": [plot.source, plot.first, column, plot.last, column],
                "fill": {"color": colour} if colour else {"none": True},
                "border": {"none": True},
                "gap": 60,
            }
        )
    lines = {"visible": True, "line": {"color": "#E5E7EB"}}
    chart.set_title({"none": True})
    chart.set_legend({"none": True})
    chart.set_y_axis({"num_font": font, "reverse": True, "label_position": "low"})
    chart.set_x_axis({"num_font": font, "num_format": plot.number_format or "General", "major_gridlines": lines})
    chart.set_size({"width": 660, "height": waterfall_height(plot.last - plot.first + 1)})
    return chart
