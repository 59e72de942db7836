"""From typed columns to arrays over a table's dimensions."""

import math
from collections.abc import Mapping

import numpy as np
from attrs import evolve

from .. import limits
from ..diagnostics import Diagnostic, error, listing
from ..model.cells import Array, Positions, number_of_text
from ..model.dimensions import Dimension, axes, has_records
from ..model.periods import NOUNS
from .checks.spacing import cleared
from .columns.rows import Rows, Texts, Values, distinct_cells
from .dataset import Members, Provenance
from .files.grids import SHOWN_OF_A_KIND, Document, Field, Problems, among_records, as_text, printable, quoted
from .members import ZEROS_HINT


def arrays_of(rows: Rows, members: Mapping[Dimension, Members]) -> tuple[dict[str, Array], Provenance]:
    """Each figure of the table, its `rows` figure, and where they came from."""
    table, document = rows.table, rows.block.document
    dims = axes(table.key)
    shape = tuple(len(members[each]) for each in dims)
    if (size := math.prod(shape)) > limits.CELLS:
        sizes = " x ".join(f"{len(members[each]):,} {each.short}" for each in table.key)
        raise error(
            f"The table would have {size:,} cells ({sizes}), which is past the limit of {limits.CELLS:,}.",
            table.span,
            "If each row is a policy or a claim, key the table by a `records` dimension and read the rest as columns.",
        )
    problems = Problems(document)
    keys = {each: positions_of(rows.shape.keys[each], rows.keys[each], members[each], problems) for each in table.key}
    figures = {
        column.figure: _numbers(rows, column.figure, column.type.dimension, members, problems)
        for column in table.columns
    }
    problems.raise_any()
    cells = np.zeros(len(rows.shape.lines), np.intp)
    for each, length in zip(dims, shape, strict=True):
        cells = cells * length + keys[each]
    lines = np.zeros(size, np.intp)
    lines[cells] = rows.shape.lines
    if np.count_nonzero(lines) < len(cells):
        _refuse_duplicates(rows, cells, keys, members, problems)

    def spread(values: Array | float) -> Array:
        array = np.full(size, np.nan)
        array[cells] = values
        return array.reshape(shape)

    arrays = {name: spread(values) for name, values in figures.items()} | {table.rows: spread(1.0)}
    headers = _headers(rows, keys, members)
    origin = Provenance(
        document.name,
        document.path,
        document.digest,
        lines.reshape(shape),
        headers,
        document.sheet,
        rows.shape.lines_down,
    )
    return arrays, origin


def positions_of(
    field: Field, values: Values, members: Members, problems: Problems, records: bool = False
) -> Positions:
    """Each row's member, or -1 for a blank. A cell that names no member is a problem."""
    if isinstance(values, Texts):
        index = values.index
        # The table that gave a million members often has them in order, which spares looking each one up.
        if len(values.distinct) == len(members) and tuple(values.distinct) == members.codes:
            return index
        known_codes = members.positions
        found = [known_codes.get(code, -2) if code else -1 for code in values.distinct]
    else:
        distinct, index = np.unique(values, return_inverse=True)
        known = {value: position for position, value in enumerate(cleared(members.values).tolist())}
        found = [known.get(value, -2) if value == value else -1 for value in cleared(distinct).tolist()]
    positions: Positions = np.array(found, np.intp)[index]
    if -2 in found:
        strangers = distinct_cells(field, (positions == -2).nonzero()[0])
        if records:
            further = [(field, row) for row in strangers[1:SHOWN_OF_A_KIND].tolist()]
            problems.add(among_records(stranger(field, int(strangers[0]), members), len(strangers), further))
        else:
            problems.add_rows(strangers, lambda row: stranger(field, row, members))
    return positions


def stranger(field: Field, row: int, members: Members) -> Diagnostic:
    text, dimension = as_text(field.coded[row]), members.dimension
    message = f"{field.holds(row)}, which is not a member of {dimension.short}."
    twins = [code for code in members.codes[:100_000] if code.lstrip("0") == text.lstrip("0")]
    if twins and text.isdigit():
        loser = "this table" if len(twins[0]) > len(text) else "the list of members"
        hint = f"There is {quoted(twins[0])}, so {loser} seems to have lost its leading zeros. {ZEROS_HINT}"
    else:
        hint = printable(members.suggest(text[:200]))
        if dimension.file:
            hint += f" The members are read from `{dimension.file}`."
    return Diagnostic(message, field.place(row), hint)


def _numbers(
    rows: Rows, figure: str, dimension: Dimension | None, members: Mapping[Dimension, Members], problems: Problems
) -> Array:
    values = rows.figures[figure]
    if dimension:
        records = has_records(rows.table.key)
        positions = positions_of(rows.shape.figures[figure], values, members[dimension], problems, records)
        return np.where(positions < 0, np.nan, positions)
    if isinstance(values, Texts):
        return np.array([number_of_text(text) if text else np.nan for text in values.distinct], float)[values.index]
    return values


def _key_text(codes: Mapping[Dimension, str]) -> str:
    return listing([f"{each.short} {quoted(code)}" for each, code in codes.items()])


def second_row(document: Document, codes: Mapping[Dimension, str], line: int, first: int) -> Diagnostic:
    hint = "Delete or combine the rows, or add the column that tells them apart to the table's keys."
    for each in codes:
        if each.kind == "records":
            hint = f"If a code may repeat, give the dimension a name that heads no column, such as `{each.short}_row`."
        elif each.period:
            hint += f" A date is read as the {NOUNS[each.period]} that it falls in."
    related = [(document.place(first), "the first")]
    return Diagnostic(f"There is a second row for {_key_text(codes)}.", document.place(line), hint, related)


def _refuse_duplicates(
    rows: Rows,
    cells: Positions,
    keys: Mapping[Dimension, Positions],
    members: Mapping[Dimension, Members],
    problems: Problems,
) -> None:
    _, firsts, index = np.unique(cells, return_index=True, return_inverse=True)
    lines, document = rows.shape.lines, rows.block.document

    def describe(row: int) -> Diagnostic:
        codes = {each: members[each].codes[positions[row]] for each, positions in keys.items()}
        first = int(lines[firsts[index[row]]])
        if first == lines[row]:
            place = document.place(rows.block.heading_line)
            return Diagnostic(f"Two columns both give {_key_text(codes)}.", place, "Rename or delete one of them.")
        problem = second_row(document, codes, int(lines[row]), first)
        for each, code in codes.items():
            if each.kind == "codes" and code.isdigit():
                twins = [other for other in members[each].codes if other != code and other.lstrip("0") == code]
                problem = (
                    evolve(problem, hint=f"One of them may be {quoted(twins[0])}. {ZEROS_HINT}") if twins else problem
                )
        return problem

    again = (firsts[index] != np.arange(len(cells))).nonzero()[0]
    problems.add_rows(again[np.unique(lines[again], return_index=True)[1]], describe)
    problems.raise_any()


def _headers(
    rows: Rows, keys: Mapping[Dimension, Positions], members: Mapping[Dimension, Members]
) -> dict[str, tuple[str, ...]]:
    headings = [as_text(heading) for heading in rows.block.headings]
    headers: dict[str, tuple[str, ...]] = {}
    for column in rows.table.columns:
        field = rows.shape.figures[column.figure]
        if column.across is None:
            headers[column.figure] = (headings[field.column(0)],)
        elif isinstance(field.columns, int):
            headers[column.figure] = (headings[field.columns],) * len(members[column.across])
        else:
            found = dict(zip(keys[column.across].tolist(), field.columns.tolist(), strict=True))
            codes = enumerate(members[column.across].codes)
            headers[column.figure] = tuple(headings[found[at]] if at in found else code for at, code in codes)
    return headers
