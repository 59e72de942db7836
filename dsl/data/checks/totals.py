"""A row of totals, read as data, would count every amount twice."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from ...diagnostics import Diagnostic
from ...model.cells import Array, Positions
from ...model.dimensions import Dimension
from ..files.grids import Block, Cell, Field, Problems, as_text, as_texts, cell_at, quoted

_TOTAL = re.compile(r"\W*(grand[ _]?|sub[ -]?)?totals?\W*|sum:?", re.IGNORECASE)
_SUBTOTAL = re.compile(r"(.*?) (?:sub-?)?total|(?:sub-?)?total:? (?:for )?(.*)", re.IGNORECASE)
_MAYBE = re.compile(r"\b(totals?|all|overall|combined|statewide|countrywide|summe|gesamt)\b", re.IGNORECASE)
_DELETE = "Delete the row: totals are worked out by the rules."


def is_total(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) < 40 and bool(_TOTAL.fullmatch(as_text(cell)))


def _is_listed(code: str, dimension: Dimension) -> bool:
    return any(code == each for each, _ in dimension.listed) or any(_is_listed(code, p) for p in dimension.parts)


def _total_row(block: Block, line: int, word: Cell, column: int, dimension: Dimension | None = None) -> Diagnostic:
    hint = _DELETE
    if dimension and dimension.kind == "codes" and not dimension.listed:
        hint += f" If it really is a member, list the members of {dimension.short} in the rules."
    message = f"This row is a total: it has {quoted(word)} in column {quoted(block.headings[column])}."
    return Diagnostic(message, block.document.place(line, column), hint)


def refuse_total_rows(block: Block, keys: Mapping[Dimension, Field], problems: Problems) -> None:
    """Refuse rows that call themselves totals: in a key or, where they have no key, in any column."""
    unkeyed = set() if any(each.column(0) >= 0 for each in keys.values()) or not keys else {int(block.lines[-1])}
    for dimension, key in keys.items():
        if isinstance(key.cells, np.ndarray) or key.lines[0] == block.heading_line:
            continue
        texts = as_texts(key.coded.distinct)
        unkeyed.update(key.lines[key.coded.where([not text for text in texts])[:20]].tolist())
        if "total" in (joined := "".join(texts).casefold()) or "sum" in joined:
            _refuse_keys(dimension, key, texts, problems)
    for line in sorted(unkeyed) if not problems.errors else ():
        row = int(np.searchsorted(block.lines, line))
        cells = [cell_at(column, row) for column in block.columns]
        # Among records, a full row with `Total` in a later column is more likely a total loss.
        suspects = cells if not all(map(as_text, cells)) else cells[:1]
        column = next((at for at, cell in enumerate(suspects) if is_total(cell)), None)
        if column is not None:
            problems.add(_total_row(block, line, cells[column], column))


def _refuse_keys(dimension: Dimension, key: Field, texts: list[str], problems: Problems) -> None:
    present = set(texts)

    def totals(text: str) -> bool:
        part = _SUBTOTAL.fullmatch(text[:200])
        found = is_total(text) or (part and ((part[1] or part[2]) in present or dimension.kind in ("numbers", "dates")))
        return bool(found) and not _is_listed(text, dimension)

    rows = key.coded.where([totals(text) for text in texts])
    rows = rows[np.unique(key.lines[rows], return_index=True)[1]]
    problems.add_rows(
        rows, lambda row: _total_row(key.block, int(key.lines[row]), key.coded[row], key.column(row), dimension)
    )


def check_last_row(
    block: Block, keys: Mapping[Dimension, Field], lines: Positions, amounts: Iterable[Array], problems: Problems
) -> None:
    """Doubt a last row that is the sum of the others, when its key hints at that or it has none.

    `lines` has the line of each amount, for a wide table has several on a line.
    """
    if not keys or len(block.lines) < 3:
        return
    last = [as_text(cell_at(column, len(block.lines) - 1)) for column in block.columns]
    keyed = {key: last[field.column(0)] for key, field in keys.items() if field.column(0) >= 0 and not field.title}
    words = [code for key, code in keyed.items() if not _is_listed(code, key)] if keyed else last
    hinted = any(map(_MAYBE.search, words))
    if not (hinted or (not keyed and (len(block.lines) > 4 or not all(last)))):
        return
    own = lines == block.lines[-1]
    with np.errstate(all="ignore"):
        if not any(abs(np.nansum(each[~own]) / np.nansum(each[own]) - 1) < 1e-4 for each in amounts):
            return
    gaps = [at for at, text in enumerate(last) if not text and not keyed]
    stands_out = any(len(block.field(at).blank_rows()) == 1 for at in gaps)
    place = block.document.place(int(block.lines[-1]))
    if stands_out or any("total" in word.lower() for word in words):
        problems.add(Diagnostic("The last row is a total of the rows above it.", place, _DELETE))
    else:
        hint = "If it is a row of totals, delete it, or its amounts will be counted twice."
        problems.add(Diagnostic("The last row is the sum of the rows above it.", place, hint, severity="warning"))
