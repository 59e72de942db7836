"""The exhibits' charts: lines, points, bars and histograms."""

import math
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from ...dsl.evaluation.spelling import show
from ...dsl.model.dimensions import NUMBER
from ...dsl.model.formats import read_format
from ..book.model import Chart
from ..drawing import COLOURS, WIDTH, in_font, svg_of
from .waterfall import waterfall_svg

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DASHES = ("-", "--", "-.", ":")
_HEIGHT, _MOST_SIDEWAYS, _LABEL_ROOM = 2.7, 40, 75
_LETTER = 0.068
"""The width to allow for a character, in inches."""


def chart_svg(chart: Chart, font: str) -> str:
    return in_font(_drawn(chart, _values(chart)), font)


def _values(chart: Chart) -> bytes:
    """Cells compare by their text, and a drawing depends on their unrounded values."""
    return np.array([[cell.value for cell in each.cells] for each in chart.series]).tobytes()


@lru_cache(maxsize=256)
def _drawn(chart: Chart, values: bytes) -> str:
    if chart.is_waterfall:
        return waterfall_svg(chart)
    rows = np.frombuffer(values).reshape(len(chart.series), -1)
    kinds = {each.drawn for each in chart.series}
    sideways = kinds == {"bars"} and not chart.places and len(chart.labels) <= _MOST_SIDEWAYS
    names = [_shortened(each.name) for each in chart.series]
    columns = max(1, min(len(names), _LABEL_ROOM // (max(map(len, names)) + 6)))
    legend_rows = math.ceil(len(names) / columns) if len(names) > 1 else 0
    height = min(0.55 + len(chart.labels) * (0.09 + 0.12 * len(rows)), 7) if sideways else _HEIGHT
    height += 0.2 * legend_rows

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        drawn = (_histogram if kinds == {"histogram"} else _sideways if sideways else _along)(axes, chart, rows)
        if legend_rows:
            figure.legend(drawn, names, loc="lower center", ncols=columns, frameon=False, borderaxespad=0)
        # Margins from the length of the labels: measuring them would mean drawing every chart twice.
        ticks = axes.yaxis.get_major_formatter().format_ticks(list(axes.get_yticks()))
        left = 0.15 + _LETTER * max(map(len, ticks), default=0) + 0.25 * bool(axes.get_ylabel())
        bottom = 0.28 + 0.2 * bool(axes.get_xlabel()) + 0.2 * legend_rows
        figure.subplots_adjust(left / WIDTH, bottom / height, 1 - 0.3 / WIDTH, 1 - 0.1 / height)

    return svg_of(height, draw)


def _format_values(axis: Any, chart: Chart) -> None:
    """Ticks in the figure's own format, at steps that the format can tell apart."""
    from matplotlib.ticker import FixedLocator, MaxNLocator

    number_format = next(cell.format for each in chart.series for cell in each.cells if cell.figure)
    low, high = sorted(axis.get_view_interval())
    ticks = [each for each in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high) if low <= each <= high]
    if number_format:
        form = read_format(number_format)
        unit = 10.0 ** (form.decimals + form.optional_decimals + 2 * form.percent)
        ticks = [each for each in ticks if abs(each * unit - round(each * unit)) < 1e-6] or ticks
    axis.set_major_locator(FixedLocator(ticks))
    axis.set_major_formatter(lambda value, _: show(round(value, 12), NUMBER, {}, number_format))
    axis.grid(True)


def _shortened(text: str) -> str:
    text = "".join(each if each.isprintable() else " " for each in text)
    return text if len(text) <= 46 else f"{text[:45]}…"


def _colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def _sideways(axes: "Axes", chart: Chart, rows: np.ndarray) -> list[Any]:
    thickness, drawn = 0.72 / len(rows), []
    for index, (series, values) in enumerate(zip(chart.series, rows, strict=True)):
        places = np.arange(len(values)) + (index - (len(rows) - 1) / 2) * thickness
        drawn.append(axes.barh(places, np.nan_to_num(values), thickness, color=_colour(index)))
        axes.bar_label(drawn[-1], [each.text for each in series.cells], padding=3, fontsize=7.5)
    axes.set_yticks(range(len(chart.labels)), [_shortened(each) for each in chart.labels])
    axes.set_ylim(len(chart.labels) - 0.5, -0.5)
    axes.axvline(0, color="#555555", linewidth=0.7)
    axes.spines["left"].set_visible(False)
    axes.tick_params(axis="y", length=0)
    axes.margins(x=0.12)
    _format_values(axes.xaxis, chart)
    return drawn


def _along(axes: "Axes", chart: Chart, rows: np.ndarray) -> list[Any]:
    bars = [index for index, each in enumerate(chart.series) if each.drawn == "bars"]
    places = np.array(chart.places if chart.places and not bars else range(len(chart.labels)), float)
    drawn: list[Any] = []
    lines = 0
    for index, (series, values) in enumerate(zip(chart.series, rows, strict=True)):
        known, colour = ~np.isnan(values), _colour(index)
        if series.drawn == "bars":
            shift = (bars.index(index) - (len(bars) - 1) / 2) * 0.72 / len(bars)
            drawn.append(axes.bar(places[known] + shift, values[known], 0.72 / len(bars), color=colour))
        elif series.drawn == "points" or known.sum() == 1:
            drawn += axes.plot(places, values, "o", color=colour, markersize=3.5, zorder=3)
        else:
            drawn += axes.plot(places[known], values[known], _DASHES[lines % 4], color=colour, linewidth=1.4)
            lines += 1
    every = math.ceil(len(places) * (max(map(len, chart.labels)) + 2) / _LABEL_ROOM)
    every = 4 if every == 3 else every
    ticks = range(len(places) - 1, -1, -every)
    axes.set_xticks([places[at] for at in ticks], [_shortened(chart.labels[at]) for at in ticks])
    axes.set_xlabel(chart.axis)
    _format_values(axes.yaxis, chart)
    return drawn


def _histogram(axes: "Axes", chart: Chart, rows: np.ndarray) -> list[Any]:
    from matplotlib.ticker import MaxNLocator

    known = [np.round(each[~np.isnan(each)], 12) for each in rows]
    low, high = min(each.min() for each in known), max(each.max() for each in known)
    low, high = (low, high) if high > low else (low - 0.01 * max(abs(low), 1), high + 0.01 * max(abs(low), 1))
    edges = np.round(MaxNLocator(30, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high), 12).tolist()
    colours = [_colour(index) for index in range(len(known))]
    drawn: Any = axes.hist(known, edges, stacked=True, color=colours, edgecolor="white", linewidth=0.6)[2]
    axes.set_xlabel(chart.series[0].name if len(known) == 1 else "")
    axes.set_ylabel(f"Count ({chart.axis})")
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.yaxis.grid(True)
    _format_values(axes.xaxis, chart)
    axes.xaxis.grid(False)
    return list(drawn) if len(known) > 1 else [drawn]
