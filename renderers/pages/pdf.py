"""`exhibits.pdf`: a jinja2 template writes Typst, and the `typst` package sets it."""

import re
import tempfile
from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from pathlib import Path

from ...dsl.checking.sources import Sources
from ...dsl.diagnostics import Place, error
from ...dsl.evaluation.run import Run
from ...dsl.version import VERSION
from ..book.grids import decimal_pads, heading_rows, in_panels, kept_together
from ..book.model import Book, Cell, Chart, PrintedTable, Row, Text, spaced
from .charts import chart_svg
from .contents import caption, contents
from .flow import runs
from .formulas import typst_math
from .methodology import methodology
from .paper import DIGIT, PAPERS, fitted, mark_room, sheet_of
from .templating import FOLDER, Filters, Templates

_FONT = "'Libertinus Serif'"
_STYLES = {"strong": "strong", "emphasis": "emph", "slot": "slot"}
_ESCAPED = re.compile(r'["\\\x00-\x1f\x7f\ud800-\udfff]|i(?=mport|nclude)|e(?=val)|p(?=lugin)|s(?=td)')
# Typst can fetch packages from the network and run plug-ins. These are the only ways to either.
_FORBIDDEN = re.compile(r"(?<![^\W\d_])(?:import|include|eval|plugin|std)(?![^\W\d_])")
_LONG_WORD = re.compile(r"\S{24}(?=\S{4})")
_BEYOND_OUR_FONTS = re.compile(r"[^\x00-\u052f\u1e00-\u22ff]")


def pdf_bytes(sources: Sources, run: Run, book: Book, progress: Callable[[str], None] = lambda _: None) -> bytes:
    import typst

    templates, paper = Templates(sources.folders), PAPERS[book.paper]
    labels = dict.fromkeys(each.label for each in book.pages if each.position != "cover")
    targets = {label: number for number, label in enumerate(labels, 1)}
    filters: Filters = {
        "quoted": _quoted,
        "cells": _cells,
        "decimal_pads": decimal_pads,
        "written": lambda text: _written(text, targets),
        "heading_rows": heading_rows,
        "in_panels": in_panels,
        "kept_together": kept_together,
        "caption": caption,
        "paper": lambda page: sheet_of(page, paper),
        "referring": lambda label: _written((Cell(label, link=label),), targets),
        "fitted": fitted,
        "mark_room": lambda table: [round(mark_room(table, at), 2) for at in range(len(table.columns))],
        "picture": lambda item: (
            f"bytes({_literal(chart_svg(item, _FONT))})"
            if isinstance(item, Chart)
            else f"bytes({tuple(templates.image(item)[1])})"
        ),
    }
    # A review's own template may set every page after the contents, and then needs a line there for each.
    values = {
        "book": book,
        "contents": contents(book.pages, covers=True),
        "after_cover": contents(book.pages),
        "methodology": methodology(sources, run, book),
    }
    values |= {"runs": runs(book.pages, paper), "paper_name": paper.name}
    source = templates.render("exhibits.typ", filters, {**values, "version": VERSION})
    own = Place(next(iter(templates.own), FOLDER))
    if found := _FORBIDDEN.search(source):
        hint = "Remove it: a review's templates read no files and fetch no packages."
        raise error(f"A PDF template may not use the word `{found[0]}`.", own, hint)
    progress("typesetting")
    # On Windows a virus scanner may still hold the file when the folder is to be removed.
    with tempfile.TemporaryDirectory(prefix="ratewright-", ignore_cleanup_errors=True) as empty:
        # The machine's fonts are used only when needed, so that the same review gives the same bytes anywhere.
        ours_suffice = not templates.own and not _BEYOND_OUR_FONTS.search(source)
        try:
            main = Path(empty, "exhibits.typ")
            main.write_bytes(source.encode("utf-8", "replace"))
            return typst.compile(main, root=main.parent, ignore_system_fonts=ours_suffice, pdf_tags=False)
        except typst.TypstError as problem:
            if not templates.own:
                raise
            hint = "Correct it, or remove the file to use the built-in template."
            raise error(f"The PDF cannot be set from this template: {problem.message}.", own, hint) from None


def _literal(text: str) -> str:
    """A Typst string, in which nothing is markup. Words that templates may not use are spelled with an escape."""
    return '"' + _ESCAPED.sub(lambda m: "?" if m[0] >= "\ud800" else f"\\u{{{ord(m[0]):x}}}", text) + '"'


def _quoted(item: str | Cell | Text) -> str:
    """Very long words are given places to break, so that they stay in their column."""
    text = item if isinstance(item, str) else "".join(map(_signed, [item] if isinstance(item, Cell) else item))
    return _literal(_LONG_WORD.sub("\\g<0>\u200b", text))


def _written(text: Text, targets: Mapping[str, int]) -> str:
    """Running text with its emphasis, formulas and links. `targets` numbers the exhibits by their labels."""
    pieces = []
    for plain, cells in groupby(text, lambda each: not (each.styles or each.link or each.form)):
        if plain:
            pieces.append(_quoted(tuple(cells)))
            continue
        for cell in cells:
            piece = f"formula({typst_math(cell, _quoted)})" if cell.form else _quoted(cell)
            piece = f"referring(<exhibit-{targets[cell.link]}>, {piece})" if cell.link in targets else piece
            for function in filter(None, map(_STYLES.get, cell.styles)):
                piece = f"{function}({piece})"
            pieces.append(piece)
    return pieces[0] if len(pieces) == 1 else f"[{''.join(f'#({each})' for each in pieces)}]"


def _signed(cell: Cell) -> str:
    """A negative number with a true minus sign."""
    return f"−{cell.text[1:]}" if cell.format and cell.text.startswith("-") else cell.text


def _cell(cell: Cell, numeric: bool) -> str:
    text = _quoted(cell)
    text = f"replaced({_cell(cell.old, numeric)}, {text})" if cell.old else text
    return f"{'hung' if numeric else 'marked'}({text}, {_quoted(spaced(cell.mark))})" if cell.mark else text


def _cells(row: Row, table: PrintedTable, pads: Sequence[Mapping[str, float]] = ()) -> str:
    """A row's cells as arguments. Only its first is wrapped, which keeps a large book quick to set."""
    number = _quoted(row.number)
    first = _cell(row.cells[0], False)
    cells = [_cell(cell, column.numeric) for cell, column in zip(row.cells, table.columns, strict=True)]
    for at, (cell, pad) in enumerate(zip(row.cells, pads, strict=False)):
        cells[at] = (
            f"[#{cells[at]}#h({DIGIT * pad[cell.text]:.2f}em)]" if cell.figure and cell.text in pad else cells[at]
        )
    cells = cells[row.span :]
    if row.kind != "row" or row.span > 1 or row.level:
        first = f"stub({first}, {_quoted(row.kind)}, {number}, {row.level}, {row.span})"
    return ", ".join([first, *(f"strong({each})" if row.kind == "total" else each for each in cells)])
