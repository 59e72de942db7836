"""`index.html`: the whole book in one file, which needs no server and no network."""

from collections.abc import Callable
from functools import cache

from markupsafe import Markup, escape

from ...dsl.checking.sources import Sources
from ...dsl.evaluation.run import Run
from ...dsl.model.program import flat
from ...dsl.version import VERSION
from ..book.grids import decimal_pads, heading_rows, in_panels
from ..book.model import Book, Cell, Chart, Page, PrintedTable, Row, Text, spaced
from ..drawing import SCREEN_FONT, data_address, svg_address
from ..panel import panel_html
from .charts import chart_svg
from .contents import anchors, caption, contents
from .formulas import mathml
from .methodology import methodology
from .paper import PAPERS, screen_of
from .templating import Filters, Templates

_STYLES = {"strong": "strong", "emphasis": "em", "slot": "mark"}
_SHORT = 32
"""Text of up to so many characters is kept on one line."""
_MANY_CELLS = 15_000
"""Above this, the browser is told to lay out only the pages in view."""


def html_bytes(
    sources: Sources,
    run: Run,
    book: Book,
    progress: Callable[[str], None] = lambda _: None,
    panel: Markup | None = None,
) -> bytes:
    """`panel` stands in for the trace panel, for a preview that fetches traces as they are needed."""
    templates, markup = Templates(sources.folders), _Markup(run, book)
    filters: Filters = {
        "live": markup.live,
        "cells": markup.cells,
        "heading_rows": heading_rows,
        "in_panels": in_panels,
        "caption": caption,
        "height": _height,
        "paper": lambda page: screen_of(page, PAPERS[book.paper]),
        "anchor": markup.anchors.get,
        "picture": lambda item: (
            svg_address(chart_svg(item, SCREEN_FONT))
            if isinstance(item, Chart)
            else data_address(*templates.image(item))
        ),
    }
    progress("gathering traces")
    panel = panel_html(run) if panel is None else panel
    values = {
        "book": book,
        "pages": list(zip(book.pages, anchors(book.pages), strict=True)),
        "contents": contents(book.pages),
        "methodology": methodology(sources, run, book),
        "long": sum(1 for page in book.pages for _ in page.cells()) > _MANY_CELLS,
        "trace_panel": panel,
        "version": VERSION,
    }
    progress("setting the pages")
    return templates.render("index.html", filters, values).encode("utf-8", "replace")


def _height(page: Page) -> int:
    """A guess in pixels, which keeps the scroll bar steady until the page is laid out."""
    tables = [each for each in page.blocks if isinstance(each, PrintedTable)]
    lines = sum(len(each.rows) / each.panels + len(each.notes) + 5 for each in tables)
    return round(220 + 24 * lines + sum(360 if isinstance(each, Chart) else 40 for each in page.blocks))


class _Markup:
    """Cells are marked up here and not in a template, because a large book has a hundred thousand."""

    def __init__(self, run: Run, book: Book) -> None:
        self.anchors = {
            page.label: at for page, at in zip(book.pages, anchors(book.pages), strict=True) if page.sheet == 1
        }
        self.figures, self.members = run.program.figures, run.data.members
        self._padded: tuple[PrintedTable | None, list[dict[str, float]]] = (None, [])
        self._pattern = cache(self._address_pattern)

    def _address_pattern(self, name: str) -> tuple[str, list[tuple[int, list[str]]]]:
        """The figure's name, and for each dimension of its key the axis and every member as an address spells it."""
        figure = self.figures[name]
        keys = [
            (figure.dims.index(each), [str(escape(f"{each.short}={code}")) for code in self.members[each].codes])
            for each in figure.key
        ]
        return str(escape(flat(name))), keys

    def _hook(self, cell: Cell) -> str:
        name, keys = self._pattern(cell.figure)
        key = ",".join([codes[cell.positions[axis]] for axis, codes in keys])
        return f' data-cell="{name}[{key}]"' if keys else f' data-cell="{name}"'

    def _inline(self, cell: Cell) -> str:
        if not cell.text and not cell.mark and not cell.figure:
            return ""
        if cell.form:
            return f"<math>{mathml(cell, self._hook)}</math>"
        text = str(escape(cell.text))
        text = f"<span{self._hook(cell)}>{text}</span>" if cell.figure else text
        text = f'<a href="#{self.anchors[cell.link]}">{text}</a>' if cell.link in self.anchors else text
        for tag in filter(None, map(_STYLES.get, cell.styles)):
            text = f"<{tag}>{text}</{tag}>"
        text = f"<del>{self._inline(cell.old)}</del> {text}" if cell.old else text
        hook = self._hook(cell.flag) if cell.flag else ""
        return f"{text}<sup{hook}>{escape(spaced(cell.mark))}</sup>" if cell.mark else text

    def live(self, text: Text | Cell) -> Markup:
        cells = [text] if isinstance(text, Cell) else text
        return Markup("".join("<br>" if each.text == "\n" else self._inline(each) for each in cells))

    def cells(self, row: Row, table: PrintedTable) -> Markup:
        if self._padded[0] is not table:
            self._padded = (table, decimal_pads(table))
        parts, pads = [], self._padded[1]
        for at, (cell, column) in enumerate(zip(row.cells, table.columns, strict=True)):
            if at == 0:
                number = f'<span class="number">({escape(row.number)})</span> ' if row.number else ""
                span = f' colspan="{row.span}"' if row.span > 1 else ""
                span += ' class="long"' * (len(cell.text) > _SHORT)
                parts.append(f"<th{span}>{number}{self._inline(cell)}</th>")
            elif at >= row.span:
                tag = "th" if at < table.stubs else "td"
                classes = ["words"] * (tag == "td" and not column.numeric) + ["long"] * (len(cell.text) > _SHORT)
                opening = f'{tag} class="{" ".join(classes)}"' if classes else tag
                opening += f' style="--pad:{pads[at][cell.text]:g}"' if cell.figure and cell.text in pads[at] else ""
                if cell.figure and not cell.old and not cell.mark:
                    parts.append(f"<{opening}{self._hook(cell)}>{escape(cell.text)}</{tag}>")
                else:
                    parts.append(f"<{opening}>{self._inline(cell)}</{tag}>")
        return Markup("".join(parts))
