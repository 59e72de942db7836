"""The live cells behind the charts."""

import math
from itertools import pairwise

from attrs import define

from ...dsl.model.dimensions import NUMBER
from ..book.model import Chart, plain
from .number_formats import number_format
from .printed import Printed
from .references import Spot, resolved
from .sheets import Content, Part, Plot, Sheet
from .terms import number
from .waterfalls import waterfall_plot

_BANDS = 16


@define
class ChartData:
    printed: Printed
    _sheet: Sheet | None = None

    def plot(self, chart: Chart, row: int) -> Plot:
        """Write a chart's values, and give the chart for a row of its exhibit."""
        sheets = self.printed.calculation.sheets
        sheet = self._sheet = self._sheet or sheets.add("Charts", Part.LISTS, "Charts", "The values that charts draw.")
        sheet.widths = {0: 46, **dict.fromkeys(range(1, 20), 16)}
        sheet.line(plain(chart.title), style="subsection", gap=1)
        if chart.is_waterfall:
            return waterfall_plot(sheet, chart, row, number_format(chart.series[0].cells[0].format, NUMBER))
        first = sheet.line(chart.axis, *(each.name for each in chart.series), style="head") + 1
        for at, label in enumerate(chart.labels):
            line = sheet.line(label, style="right")
            for column, series in enumerate(chart.series, 1):
                # A chart would draw the empty text of an absent cell as zero.
                if series.cells[at].figure:
                    sheet.put(line, column, self.printed.cell(series.cells[at], sheet.name, ""))
        if any(each.drawn == "histogram" for each in chart.series):
            return _histogram(sheet, chart, row, first)
        shown = next(cell.format for cell in chart.series[0].cells if cell.figure)
        drawn = tuple(each.drawn for each in chart.series)
        return Plot(row, sheet.name, first, sheet.end - 1, drawn, number_format(shown, NUMBER))


def _histogram(sheet: Sheet, chart: Chart, row: int, first: int) -> Plot:
    """Counts by band. The two outer bands are open, so that changed values are still counted."""
    last = sheet.end - 1
    values = [[cell.value for cell in each.cells if cell.figure] for each in chart.series]
    low, high = min(map(min, values)), max(map(max, values))
    power = 10.0 ** math.floor(math.log10((high - low) / _BANDS or 1))
    width = next(each * power for each in (1, 2, 5, 10) if (high - low) / (each * power) <= _BANDS)
    edges = [round(each * width, 12) for each in range(math.floor(low / width) + 1, math.floor(high / width) + 2)]
    percent = any("%" in cell.format for cell in chart.series[0].cells)
    names = [f"{each * 100:.6g}%" if percent else f"{each:,.10g}" for each in edges]
    labels = [f"under {names[0]}", *(f"{a} to {b}" for a, b in pairwise(names)), f"{names[-1]} or more"]
    top = sheet.line("Band", *(each.name for each in chart.series), style="head", gap=1) + 1
    for label, (start, stop) in zip(labels, pairwise([-math.inf, *edges, math.inf]), strict=True):
        line = sheet.line(label, style="right")
        for column, found in enumerate(values, 1):
            cells = Spot(sheet.name, first, column).to(Spot(sheet.name, last, column))
            bounds = [(op, edge - width * 1e-9) for op, edge in ((">=", start), ("<", stop)) if math.isfinite(edge)]
            tests = ",".join(f'{cells},"{op}"&{number(float(f"{edge:.15g}")).text}' for op, edge in bounds)
            count = sum(start <= each + width * 1e-9 < stop for each in found)
            sheet.put(line, column, Content(count, "", resolved(f"COUNTIFS({tests})", sheet.name)))
    return Plot(row, sheet.name, top, sheet.end - 1, ("bars",) * len(values))
