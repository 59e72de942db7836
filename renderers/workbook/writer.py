"""From sheets in memory to the bytes of an xlsx file."""

import io
import re
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import cache
from itertools import groupby
from typing import Any

import xlsxwriter
from xlsxwriter.worksheet import Worksheet

from ...dsl.diagnostics import error
from .checks import OK
from .number_formats import variant_for, variants
from .references import Spot, address, quoted, resolved, stretches
from .sheets import LONGEST_FORMULA, ROW_HEIGHT, Part, Plot, Sheet
from .terms import valid
from .waterfalls import waterfall_chart

_NAVY, _GREY, _RULE = "#1F3A5F", "#6B7280", "#C5CBD3"
_BASE = {"font_name": "Arial", "font_size": 9, "valign": "vcenter"}
_STYLES: dict[str, dict[str, object]] = {
    "title": {"bold": True, "font_size": 14, "font_color": _NAVY},
    "section": {"bold": True, "font_size": 11, "font_color": _NAVY},
    "subsection": {"bold": True, "font_size": 10},
    "note": {"font_color": _GREY},
    "remark": {"font_color": _GREY, "indent": 1, "align": "left"},
    "name": {"font_color": _GREY, "font_size": 8, "indent": 1, "align": "left"},
    "head": {"bold": True, "bg_color": "#E8ECF2", "text_wrap": True, "align": "right", "valign": "bottom"},
    "subhead": {
        "font_color": _GREY,
        "font_size": 7,
        "bg_color": "#E8ECF2",
        "text_wrap": True,
        "align": "right",
        "bottom": 1,
    },
    "label": {},
    "input": {"font_color": "#0000FF", "bg_color": "#FFFBE6", "align": "right"},
    "fixed": {"font_color": "#374151", "bg_color": "#E5E7EB", "align": "right"},
    "plain": {"font_color": "#7C2D12", "bg_color": "#FED7AA"},
    "flag": {"bold": True, "font_color": "#166534", "align": "right"},
    "warning": {"bold": True, "font_color": "#B91C1C"},
    "link": {"font_color": "#1D4ED8", "underline": 1},
    "ruled": {"top": 1, "top_color": _RULE},
    "total": {"bold": True, "top": 1},
    "underlined": {"bottom": 1},
    "struck": {"font_strikeout": True, "font_color": _GREY},
    "italic": {"italic": True},
    "bold": {"bold": True},
    "wrap": {"text_wrap": True},
    "left": {"align": "left"},
    "right": {"align": "right"},
    "center": {"align": "center"},
    **{f"indent{level}": {"indent": level, "align": "left"} for level in range(1, 6)},
}
_TABS = {Part.COVER: _NAVY, Part.INPUTS: "#EAB308", Part.EXHIBITS: "#2563EB", Part.CHECKS: "#16A34A"}
_SERIES_COLORS = (_NAVY, "#D97706", "#0F766E", "#9333EA", "#B91C1C", _GREY)
_CREATED = datetime(2000, 1, 1)
"""Fixed, so that the same review gives the same bytes."""
_TO_ESCAPE = re.compile(r"[\x01-\x08\x0b-\x1f]|_(?=x[0-9A-Fa-f]{4}_)")
_OVER_A_RANGE = re.compile(r"SUMPRODUCT\((--)?\(*(EXACT|ABS)\(")
"""Some spreadsheets give a range to such a function only in an array formula, which a merged cell cannot hold."""
Formats = Callable[[str, str], Any]


class _Page(Worksheet):  # type: ignore[misc]
    def _write_ignored_errors(self) -> None:
        """XlsxWriter would write a rule for each kind of green triangle, and Excel honours only one for a range."""
        self._xml_start_tag("ignoredErrors")
        self._xml_empty_tag("ignoredError", [("sqref", "A1:XFD1048576"), ("numberStoredAsText", 1), ("formula", 1)])
        self._xml_end_tag("ignoredErrors")


def write_file(sheets: Sequence[Sheet], title: str) -> bytes:
    output = io.BytesIO()
    book = xlsxwriter.Workbook(output, {"in_memory": True, "default_format_properties": _BASE})
    book.set_properties({"title": " ".join(re.sub(r"[\x00-\x1f]", " ", valid(title)).split()), "created": _CREATED})

    @cache
    def formats(style: str, number_format: str) -> Any:
        properties = {key: value for name in style.split() for key, value in _STYLES[name].items()}
        return book.add_format(properties | ({"num_format": number_format} if number_format else {}))

    @cache
    def digits(number_format: str) -> Any:
        return book.add_format({"num_format": number_format})

    alarm = book.add_format({"font_color": "#FFFFFF", "bg_color": "#B91C1C"})
    for sheet in sheets:
        page = book.add_worksheet(sheet.name, _Page)
        _set_up(page, sheet)
        for number_format, cells in _write_cells(page, sheet, formats).items():
            _follow_values(page, number_format, cells, digits)
        for row, column in sheet.alarms:
            rule = {"type": "cell", "criteria": "!=", "value": f'"{OK}"', "format": alarm}
            page.conditional_format(row, column, row, column, rule)
        for plot in sheet.charts:
            page.insert_chart(plot.row, 0, (waterfall_chart if "waterfall" in plot.drawn else _chart)(book, plot))
    book.close()
    return output.getvalue()


def _set_up(page: Any, sheet: Sheet) -> None:
    page.set_default_row(ROW_HEIGHT)
    for column, width in sheet.widths.items():
        page.set_column(column, column, width)
    for row, height in sheet.heights.items():
        page.set_row(row, height)
    if any(sheet.frozen):
        page.freeze_panes(*sheet.frozen)
    page.set_tab_color(_TABS.get(sheet.part, _RULE))
    page.set_margins(0.5, 0.5, 0.6, 0.7)
    page.set_footer("&L&8&A&R&8Page &P of &N")
    if sheet.part in (Part.COVER, Part.EXHIBITS):
        page.hide_gridlines(2)
    if sheet.part != Part.EXHIBITS or sum(sheet.widths.values()) > 135:
        page.set_landscape()
    if sheet.part != Part.LOOPS:
        page.fit_to_pages(1, 0)
    page.set_h_pagebreaks(sheet.breaks)


def _write_cells(page: Any, sheet: Sheet, formats: Formats) -> dict[str, list[Spot]]:
    """Gives the cells whose format depends on their value, by format."""
    varying: dict[str, list[Spot]] = {}
    for top, left, bottom, right in sheet.merges:
        page.merge_range(top, left, bottom, right, "", formats(sheet.cells[top, left].style, ""))
    for (row, column), (value, style, formula, number_format) in sheet.cells.items():
        if number_format and variants(number_format):
            varying.setdefault(number_format, []).append(Spot(sheet.name, row, column))
            number_format = variant_for(number_format, value)
        form = formats(style, number_format)
        if formula:
            if len(formula) >= LONGEST_FORMULA:
                message = f"The formula for {address((row, column))} on the sheet `{sheet.name}` is too long for Excel."
                raise error(message, hint="Split its rule into several.")
            saved = _saved(value) if isinstance(value, str) else value
            if "SUMPRODUCT(" in formula and _OVER_A_RANGE.search(formula) and sheet.part != Part.EXHIBITS:
                page.write_array_formula(row, column, row, column, f"{{={formula}}}", form, saved)
            else:
                page.write_formula(row, column, f"={formula}", form, saved)
        elif isinstance(value, bool):
            page.write_boolean(row, column, value, form)
        elif not isinstance(value, str):
            page.write_number(row, column, value, form)
        elif value:
            page.write_string(row, column, _literal(value), form)
        elif style:
            page.write_blank(row, column, None, form)
    for (row, column), spot in sheet.links.items():
        target, text = f"internal:{quoted(spot.sheet)}!{address(spot[1:])}", str(sheet.cells[row, column].value)
        page.write_url(row, column, target, formats("link", ""), _literal(text))
    return varying


def _follow_values(page: Any, number_format: str, cells: list[Spot], digits: Callable[[str], Any]) -> None:
    """Conditional formats choose among a format's variants when the inputs change."""
    cells = sorted(cells, key=lambda each: (each.column, each.row))
    for _, column in groupby(cells, lambda each: each.column):
        spots = list(column)
        ranges = " ".join(resolved(each, spots[0].sheet) for (each,) in stretches(spots))
        first = spots[0][1:]
        for each in variants(number_format):
            rule = {"type": "formula", "criteria": each.test.format(address(first)), "multi_range": ranges}
            page.conditional_format(*first, *first, rule | {"format": digits(each.number_format)})


def _saved(text: str) -> str:
    """XlsxWriter escapes the control characters of a text, but not those of a formula's saved value."""
    return _TO_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", valid(text)) if text else text


def _literal(text: str) -> str:
    """XlsxWriter passes a text between these tags into the file as markup."""
    text = valid(text)
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text


def _chart(book: Any, plot: Plot) -> Any:
    charts: dict[str, Any] = {}
    for number, drawn in enumerate(plot.drawn):
        kind, color = "column" if drawn == "bars" else "line", _SERIES_COLORS[number % len(_SERIES_COLORS)]
        column = number + 1
        series: dict[str, object] = {
            "name": [plot.source, plot.first - 1, column],
            "categories": [plot.source, plot.first, 0, plot.last, 0],
            "values": [plot.source, plot.first, column, plot.last, column],
        }
        if drawn == "bars":
            series |= {"fill": {"color": color}, "gap": 60}
        elif drawn == "points":
            marker = {"type": "circle", "size": 5, "fill": {"color": color}, "border": {"color": color}}
            series |= {"line": {"none": True}, "marker": marker}
        else:
            series |= {"line": {"color": color, "width": 1.5}}
        if kind not in charts:
            charts[kind] = book.add_chart({"type": kind})
        charts[kind].add_series(series)
    chart, *others = charts.values()
    for other in others:
        chart.combine(other)
    font = {"name": "Arial", "size": 8}
    chart.set_title({"none": True})
    chart.set_x_axis({"num_font": font, "label_position": "low", "text_axis": True})
    chart.set_y_axis(
        {
            "num_font": font,
            "num_format": plot.number_format if plot.number_format and not variants(plot.number_format) else "General",
            "major_gridlines": {"visible": True, "line": {"color": "#E5E7EB"}},
        }
    )
    chart.set_legend({"position": "bottom", "font": font} if len(plot.drawn) > 1 else {"none": True})
    chart.set_size({"width": 600, "height": 300})
    return chart
