"""From a block of cells to typed columns."""

import re
from collections.abc import Collection, Mapping
from datetime import date
from functools import partial

import numpy as np
from attrs import evolve, frozen

from ...diagnostics import Diagnostic, ReviewError
from ...model.cells import Array, Positions
from ...model.dimensions import Dimension, Type, has_records
from ...model.periods import NOUNS
from ...model.program import Table
from ..checks.totals import without_totals
from ..files.grids import (
    SHOWN_OF_A_KIND,
    UNCALCULATED,
    Block,
    Coded,
    Field,
    Problems,
    among_records,
    as_text,
    as_texts,
    cell_at,
    coded,
)
from ..regions.glance import NOTHING
from ..regions.read_lines import Reading
from ..regions.shapes import Shape, column_named, shape_of
from .dates import date_hint, period_problem, read_dates
from .numbers import UnclearDecimalMark, read_numbers

YES_NO = dict.fromkeys(("yes", "y", "true", "t", "1", "1.0"), 1.0) | dict.fromkeys(
    ("no", "n", "false", "f", "0", "0.0"), 0.0
)
ERROR_VALUE = re.compile(r"#(N/A|NV|NAME\?|DIV/0!|[A-Z_]{3,}!|##+)")
_SHORTENED = re.compile(r"[0-9][.,][0-9]+E\+[0-9]{2}")
DATE_KINDS = {"date": 0} | {noun: months for months, noun in NOUNS.items()}
"""The length in months of each kind of period; 0 for a date."""
_EXPECTED = {"number": "a number", "date": "a date", "yes/no": "yes or no"}


@frozen(eq=False)
class Texts:
    """Codes or text: the distinct ones in order of appearance, and which each row has. A blank is the empty text."""

    distinct: list[str]
    index: Positions


Values = Array | Texts
"""Numbers, dates and yes/no as in the model, with NaN for a blank."""


@frozen(eq=False)
class Rows:
    """A table's typed columns, with one value for each row. Codes are not yet matched with members."""

    table: Table
    block: Block
    shape: Shape
    keys: Mapping[Dimension, Values]
    figures: Mapping[str, Values]
    labels: Texts | None
    decimal_mark: str
    """`point` or `comma` if the cells had to show it, and did."""
    warnings: tuple[Diagnostic, ...]


def read_rows(block: Block, table: Table, reading: Reading, spoken_for: Collection[str], labelled: bool) -> Rows:
    """When `labelled`, a column headed `label` is read as well, if there is one."""
    problems = Problems(block.document)
    if reading.stand_ins:
        block = _with_stand_ins(block, table, reading)
    down, spoken_for = reading.layout == "down", {*spoken_for, "label"}
    shape = shape_of(block, table, down, spoken_for, problems)
    rest = without_totals(block, shape, table, reading, problems)
    problems.raise_any()
    if rest is not block:
        problems = Problems(block.document)
        block, shape = rest, shape_of(rest, table, down, spoken_for, problems)
    problems.warnings += block.warnings
    kinds = {shape.keys[key]: kind_of(key.type) for key in table.key}
    kinds |= {shape.figures[column.figure]: kind_of(column.type) for column in table.columns}
    values, mark, _ = typed_values(kinds, reading, problems)
    if has_records(table.key):
        # As for a streamed table, spellings and codes are settled before any other cell is looked at.
        for field in (each for each in shape.keys.values() if each in values):
            _check(field, kinds[field], values[field], True, False, True, problems)
        problems.raise_any()
    may_be_blank = {shape.figures[column.figure] for column in table.columns if column.sparse}
    for field, each in values.items():
        is_key = field in shape.keys.values()
        if not (is_key and has_records(table.key)):
            _check(field, kinds[field], each, is_key, field in may_be_blank, has_records(table.key), problems)
    problems.raise_any()
    figures = {name: values[field] for name, field in shape.figures.items()}
    labels = None
    if labelled and (column := column_named(block, "label")) is not None:
        labels = _texts(block.field(column), problems)
        labels = evolve(labels, index=labels.index[np.searchsorted(block.lines, shape.lines)])
    keys = {key: values[field] for key, field in shape.keys.items()}
    return Rows(table, block, shape, keys, figures, labels, mark, tuple(problems.warnings))


def kind_of(type: Type) -> str:
    type = type.dimension.type if type.dimension else type
    return NOUNS[type.period] if type.period else "code" if type.kind == "member" else type.kind


def _with_stand_ins(block: Block, table: Table, reading: Reading) -> Block:
    keys = {column_named(block, header) for header in table.headers}
    columns = list(block.columns)
    for at, cells in enumerate(columns):
        if at not in keys:
            each = block.field(at).coded
            replaced = list(map(reading.stood_for, each.distinct))
            columns[at] = cells if replaced == each.distinct else Coded(replaced, each.index)
    return evolve(block, columns=columns)


def typed_values(
    kinds: Mapping[Field, str], reading: Reading, problems: Problems
) -> tuple[dict[Field, Values], str, str]:
    """The values of each field, the decimal mark if the cells had to show it, and the order of day and month.

    Numbers or dates whose spelling is in doubt are left out, with a problem noted.
    """
    values: dict[Field, Values] = {}
    numbers = [field for field, kind in kinds.items() if kind == "number"]
    dates = {field: DATE_KINDS[kind] for field, kind in kinds.items() if kind in DATE_KINDS}
    mark = order = ""
    try:
        read, mark = read_numbers(numbers, reading.decimal, problems)
        values.update(zip(numbers, read, strict=True))
    except UnclearDecimalMark:
        raise
    except ReviewError as fault:
        problems.add(*fault.diagnostics)
    try:
        read, order = read_dates(dates, reading.dates)
        values.update(zip(dates, read, strict=True))
    except ReviewError as fault:
        problems.add(*fault.diagnostics)
    for field, kind in kinds.items():
        if kind == "yes/no":
            answers = [YES_NO.get(as_text(cell).lower(), np.nan) for cell in field.coded.distinct]
            values[field] = np.array(answers)[field.coded.index]
        elif kind != "number" and kind not in DATE_KINDS:
            values[field] = _texts(field, problems)
    return values, mark, order


def _texts(field: Field, problems: Problems) -> Texts:
    if field.cells is field.lines:  # Records that are known by their line numbers.
        return Texts(list(map(str, field.lines.tolist())), np.arange(len(field.lines)))
    cells = field.coded
    first_rows = np.full(len(cells.distinct), len(cells), np.intp)
    first_rows[cells.index[::-1]] = np.arange(len(cells) - 1, -1, -1)
    used = np.argsort(first_rows, kind="stable")[: np.count_nonzero(first_rows < len(cells))]
    found = as_texts(list(map(cells.distinct.__getitem__, used.tolist())))
    distinct, renumbered = list(dict.fromkeys(found)), np.zeros(len(cells.distinct), np.intp)
    renumbered[used] = np.arange(len(used)) if len(distinct) == len(used) else coded(found).index
    texts = Texts(distinct, renumbered[cells.index])
    if problems.document.encoding_assumed and not any("code page" in each.message for each in problems.warnings):
        for row in _rows_with(texts, [not text.isascii() for text in texts.distinct])[:1].tolist():
            message = f"{field.holds(row)}, if the file is in the Western European code page, as is assumed."
            hint = 'Save the file as CSV UTF-8, or name its code page in the table: `read encoding "cp1252"`.'
            problems.add(Diagnostic(message, field.place(row), hint, severity="warning"))
    return texts


def _rows_with(texts: Texts, chosen: list[bool]) -> Positions:
    return Coded(texts.distinct, texts.index).where(chosen)


def _check(
    field: Field, kind: str, values: Values, is_key: bool, may_be_blank: bool, records: bool, problems: Problems
) -> None:
    if isinstance(values, Texts):
        suspect = "" in values.distinct or re.search(r"#|E\+", "".join(values.distinct))
        rows = _rows_with(values, [not text or is_spoiled(text, kind) for text in values.distinct] if suspect else [])
    else:
        rows = np.isnan(values).nonzero()[0]
    if len(rows) and may_be_blank:
        rows = np.setdiff1d(rows, field.blank_rows(), assume_unique=True)
    if not len(rows):
        return
    rows, describe = distinct_cells(field, rows), partial(describe_cell, field, kind=kind, is_key=is_key)
    if records:
        further = [(field, row) for row in rows[1:SHOWN_OF_A_KIND].tolist()]
        problems.add(among_records(describe(int(rows[0])), len(rows), further))
    else:
        problems.add_rows(rows, describe)


def is_spoiled(text: str, kind: str) -> bool:
    """Whether a spreadsheet has left an error value, or cut a long code short."""
    return bool(ERROR_VALUE.fullmatch(text) or (kind == "code" and _SHORTENED.fullmatch(text)))


def distinct_cells(field: Field, rows: Positions) -> Positions:
    """Of rows that share one cell of the file, as the rows of a wide table share their keys, just the first."""
    columns = field.columns if isinstance(field.columns, int) else field.columns[rows]
    return rows[np.sort(np.unique(field.lines[rows] * len(field.block.headings) + columns, return_index=True)[1])]


def describe_cell(field: Field, row: int, kind: str, is_key: bool) -> Diagnostic:
    cell = cell_at(field.cells, row)
    text, place = as_text(cell), field.place(row)
    if not text and is_key:
        return Diagnostic(
            f"{field.name(row)} is blank.", place, "Every row needs its key. Fill it in, or delete the row."
        )
    if not text:
        fill = "Write 0 if it is zero" if kind == "number" else "Fill it in"
        hint = f"{fill}. If it may have no value, write `sparse` after the column's name in the rules."
        return Diagnostic(f"{field.name(row)} is blank.", place, hint)
    if text == UNCALCULATED:
        hint = "Open the workbook in Excel and save it, so that its formulas are worked out."
        return Diagnostic(f"{field.name(row)} has a formula that was saved without its result.", place, hint)
    if ERROR_VALUE.fullmatch(text):
        hint = "Correct the cell in the spreadsheet, and save the file again."
        return Diagnostic(f"{field.holds(row)}, which is a spreadsheet error.", place, hint)
    if kind == "code":
        hint = "Format the column as text in Excel, and enter or import the codes again."
        return Diagnostic(f"{field.holds(row)}, which is a long code that Excel has cut short.", place, hint)
    if DATE_KINDS.get(kind) and (is_key or not NOTHING.fullmatch(text)):
        what, hint = period_problem(text, DATE_KINDS[kind])
        return Diagnostic(f"{field.holds(row)}, which is {what}.", place, hint)
    if NOTHING.fullmatch(text) and not is_key:
        zero = f' or `read "{text}" as zero`' if kind == "number" else ""
        hint = f'Correct the cell, or say in the table what it means: `read "{text}" as blank`{zero}.'
    elif kind == "date":
        hint = date_hint(text)
    elif kind == "yes/no":
        hint = "Write yes or no, true or false, or 1 or 0."
    elif isinstance(cell, date):
        hint = "The cell is formatted as a date. Format it as a number, and check its value."
    elif is_key:
        hint = "Correct the cell. If the keys are codes, declare the dimension with `codes`."
    else:
        hint = "Correct the cell. If the column does not hold numbers, give its type, such as `as text` or `as date`."
    return Diagnostic(f"{field.holds(row)}, which is not {_EXPECTED.get(kind, f'a {kind}')}.", place, hint)
