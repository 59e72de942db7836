"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Sequence
from datetime import date
from typing import cast

import numpy as np
from attrs import evolve

from ...diagnostics import Diagnostic, ReviewError
from ...model.cells import Array, plain_number
from ..files.grids import Cell, Cells, Coded, Field, Problems, as_text
from .spellings import NEITHER, Example, TwoWays, examples, shown_way, unclear

POINT, COMMA = 0, 1
MARKS = ("point", "comma")

# Not Unicode's own folding, which would turn a footnote mark such as ² into a digit.
_LOOKALIKES = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | dict(
    zip(map(ord, "−–‐‑’\u2009\u2007"), map(ord, "----'  "), strict=True)
)
_CURRENCY = re.compile(r"US\$|USD|CAD|EUR|GBP|CHF|[$€£¥]")
_PARTS = re.compile(r"([^0-9.,]*)((?:[0-9.,][0-9.,' ]*)?[0-9][.,]?)(?:[eE]([+-]?[0-9]{1,3}))?([^0-9]*)")
_DIGITS = re.compile(r"[0-9]*(\.[0-9]*)?|[1-9][0-9]{0,2}([, '])[0-9]{3}(\2[0-9]{3})*(\.[0-9]*)?")
_SIGNS = {("", ""): "", ("+", ""): "", ("-", ""): "-", ("", "-"): "-", ("(", ")"): "-"}
_SWAPPED = str.maketrans(".,", ",.")
_UNGROUPED = str.maketrans("", "", ", '")
_UNTIDY = re.compile(r"[^0-9.-]")


class UnclearDecimalMark(ReviewError):
    """A file with semicolons does not show its decimal mark. The files beside it may."""


def both_ways(cell: Cell) -> tuple[float, float]:
    """A cell's value with a decimal point, and with a decimal comma."""
    if not isinstance(cell, str):
        return NEITHER if isinstance(cell, date) or not abs(cell) < np.inf else (float(cell), float(cell))
    text = as_text(cell)
    if len(text) > 100:
        return NEITHER
    text = text if text.isascii() else text.translate(_LOOKALIKES)
    parts = _PARTS.fullmatch(text)
    if not parts:
        # Excel's accounting format shows zero as a dash. Without the currency sign a dash might mean "none".
        return (0.0, 0.0) if _CURRENCY.subn("", text.replace(" ", "")) == ("-", 1) else NEITHER
    marks, currencies = _CURRENCY.subn("", f"{parts[1]}0{parts[4]}".replace(" ", ""))
    before, _, after = marks.partition("0")
    percents = after.count("%")
    sign = _SIGNS.get((before, after.replace("%", "")))
    if sign is None or currencies + percents > 1:
        return NEITHER

    def value(digits: str) -> float:
        if not _DIGITS.fullmatch(digits):
            return np.nan
        # A percentage moves the exponent, since dividing by 100 can miss the nearest float.
        number = float(f"{sign}{digits.translate(_UNGROUPED)}e{int(parts[3] or 0) - 2 * percents}")
        return number + 0.0 if abs(number) < np.inf else np.nan

    return value(parts[2]), value(parts[2].translate(_SWAPPED))


def is_number(cell: Cell) -> bool:
    return any(value == value for value in both_ways(cell))


def _plain(cells: Cells) -> Array | None:
    """A column of nothing but plain numbers and blanks, read at full speed."""
    if isinstance(cells, Coded):
        distinct = _plain(cells.distinct)
        return None if distinct is None else distinct.take(cells.index)
    try:
        if not isinstance(cells, np.ndarray):
            # Joining fails on a workbook's typed cells, which take the slower way.
            if _UNTIDY.search("".join(cast("Sequence[str]", cells))):
                return None
            cells = [cell or "nan" for cell in cells] if "" in cells else cells
        values = np.array(cells, dtype=np.float64)
    except (TypeError, ValueError):
        return None
    return None if np.isinf(values).any() else values + 0.0


def read_numbers(fields: Sequence[Field], declared: str, problems: Problems) -> tuple[list[Array], str]:
    """Each field's numbers, NaN where a cell is none; and the decimal mark, if the cells had to show it."""
    plain = [_plain(field.cells) for field in fields]
    untidy = {at: TwoWays.of(field, both_ways) for at, field in enumerate(fields) if plain[at] is None}
    way, shown = POINT, False
    doubtful = any(each.only(COMMA).any() or each.unclear.any() for each in untidy.values())
    if doubtful or declared == "comma" or problems.document.separator == ";":
        written = [at for at, field in enumerate(fields) if not isinstance(field.cells, np.ndarray)]
        untidy |= {at: TwoWays.of(fields[at], both_ways) for at in written if at not in untidy}
        way, shown = _decimal_mark(list(untidy.values()), declared, problems)
    values = [untidy[at].read(way) if at in untidy else each for at, each in enumerate(plain)]
    return [each for each in values if each is not None], MARKS[way] if shown else ""


def _decimal_mark(columns: Sequence[TwoWays], declared: str, problems: Problems) -> tuple[int, bool]:
    separator = problems.document.separator
    names = ("a decimal point", "a decimal comma")
    way, witnesses = shown_way(columns, names, MARKS.index(declared) if declared else None)
    open_cells = examples(columns, lambda column: column.unclear)
    if way == COMMA and witnesses == 1 and not declared and separator != ";" and (open_cells or separator == ","):
        field, row = examples(columns, lambda column: column.only(COMMA))[0]
        hint = "Correct it or, if the file has decimal commas, add the line `read decimal comma` to the table."
        raise ReviewError(Diagnostic(f"{field.holds(row)}, which is not a number as written.", field.place(row), hint))
    if way is not None or not open_cells:
        return way or POINT, witnesses > 0
    texts = [as_text(each.field.coded.distinct[at]) for each in columns for at in each.unclear.nonzero()[0].tolist()]
    if any("$" in text or "£" in text for text in texts):
        return POINT, False
    if separator == ";":
        raise UnclearDecimalMark(_either(open_cells[0]))
    if any("€" in text and "." in text for text in texts):
        raise ReviewError(_either(open_cells[0]))
    for column in columns:
        cells = [text for text in map(as_text, column.field.coded.distinct) if text]
        # Elsewhere a comma marks thousands, but a column that is all like 1,050 may well be factors.
        like_factors = r"1,[0-9]{3}" if separator == "," else r"[0-9],[0-9]{3}"
        if cells and all(re.fullmatch(like_factors, text) for text in cells):
            doubt = _either(examples([column], lambda each: each.unclear)[0])
            problems.add(evolve(doubt, message=f"{doubt.message} It is read as the first.", severity="warning"))
    return POINT, False


def _either(example: Example) -> Diagnostic:
    field, row = example
    readings = " or ".join(map(plain_number, both_ways(field.coded[row])))
    return unclear(example, readings, "`read decimal point` or `read decimal comma`")
