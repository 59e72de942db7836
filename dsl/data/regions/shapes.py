"""Match a block's columns to a table's keys and figures, whether it is long, wide or runs down the page."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from attrs import evolve, field, frozen

from ...diagnostics import Diagnostic, did_you_mean, error, listing
from ...model.cells import Positions
from ...model.dimensions import Dimension
from ...model.program import Column, Table
from ..checks.total_words import is_total
from ..columns.numbers import is_number
from ..files.grids import Block, Cell, Coded, Field, Problems, as_text, cell_at, coded, printable, quoted
from .glance import is_value
from .headings import Wanted, folded

_UNITS = re.compile(r"(m(on)?ths?|mos?|years?|yrs?|days?|quarters?|qtrs?|age|at|dev|development|lag|[acp]y|\.)*")
_BREAK = re.compile(r"[ _-]|(?<=[A-Za-z])(?=[0-9])")
_LINK = re.compile(r"([0-9]+) ?(?:-|–|:|to) ?([0-9]+)")
_NUMBERED = re.compile(r"([^0-9]*?)([0-9](?:[0-9.,]*[0-9])?)([^0-9]*)")


@frozen(eq=False)
class Shape:
    """A table in long form: every field has one cell for each row."""

    lines: Positions
    keys: Mapping[Dimension, Field]
    figures: Mapping[str, Field]
    lines_down: Mapping[str, int] = field(factory=dict)
    """The line of each figure, when they ran down the file."""


def column_named(block: Block, heading: str) -> int | None:
    found = [at for at, each in enumerate(block.headings) if folded(each) == folded(heading)]
    if len(found) > 1:
        exact = [at for at in found if as_text(block.headings[at]) == heading]
        if len(exact) == 1:
            return exact[0]
        first = block.document.margin + 1
        message = f"Columns {found[0] + first} and {found[1] + first} are both headed `{heading}`."
        raise error(message, block.document.place(block.heading_line, found[1]), "Rename or delete one of them.")
    return found[0] if found else None


def shape_of(block: Block, table: Table, down: bool, spoken_for: Collection[str], problems: Problems) -> Shape:
    """`spoken_for` are the headings that other tables read from the same file, which are no members of a wide one."""
    if down and (shape := _down(block, table, problems)):
        return shape
    headers = dict(zip(table.key, table.headers, strict=True))
    wide = [column for column in table.columns if column.across]
    if len({column.across for column in wide}) > 1 or any(column.across not in headers for column in wide):
        raise error("A table can run across just one dimension, which must be among its keys.", wide[-1].span)
    across = wide[0].across if wide else None
    if across and all(column_named(block, name) is not None for name in (headers[across], wide[0].header)):
        across, wide = None, []
    if across and len(headers) == 2:
        block = _with_corner(block, next(header for key, header in headers.items() if key != across))
    keys = {key: _key(block, table, key, header, problems) for key, header in headers.items() if key != across}
    figures = {c.figure: _named(block, table, c.header, problems) for c in table.columns if c not in wide}
    problems.raise_any()
    if not len(block.lines):
        hint = "Check that the export finished, and that the rows are under the headings."
        raise error("The table has headings but no rows.", block.document.place(block.heading_line), hint)
    if not table.key and len(block.lines) > 1:
        message = f"The table has no keys, so it must have one row, but it has {len(block.lines):,}."
        hint = f'Name the columns that tell the rows apart, as in `data "{table.file}" [year]`.'
        raise error(message, block.document.place(int(block.lines[1])), hint)
    shape = Shape(block.lines, keys, figures)
    return _lengthened(block, shape, across, headers[across], wide, spoken_for, problems) if across else shape


def _with_corner(block: Block, header: str) -> Block:
    """A triangle often has nothing in its corner, above the years."""
    filled = (at for at in range(len(block.columns)) if len(block.field(at).blank_rows()) < len(block.lines))
    if column_named(block, header) is not None or (corner := next(filled, None)) is None:
        return block
    # Any other heading that is no member means that the first column is an export's row numbers.
    beside = [text for text in map(as_text, block.headings[corner + 1 :]) if text]
    if as_text(block.headings[corner]) or not beside or not re.search("[0-9]", beside[0]):
        return block
    return evolve(block, headings=[header if at == corner else each for at, each in enumerate(block.headings)])


def _key(block: Block, table: Table, key: Dimension, header: str, problems: Problems) -> Field:
    if key.kind == "records" and header == key.short and column_named(block, header) is None:
        return Field(block, block.lines, block.lines, -1, "The line number")
    found = _named(block, table, header, problems)
    if not block.merged:
        # Keys repeat, so each distinct one is read just once.
        return found if isinstance(found.cells, np.ndarray) else evolve(found, cells=coded(found.cells))
    cells = zip(block.lines.tolist(), _listed(found), strict=True)
    return evolve(found, cells=[block.merged.get((line, found.column(0)), cell) for line, cell in cells])


def _listed(cells: Field) -> list[Cell]:
    return [cells.coded.distinct[at] for at in cells.coded.index.tolist()]


def _named(block: Block, table: Table, header: str, problems: Problems) -> Field:
    """The column with a heading. If there is none, a problem is noted and the field is of no use."""
    if (column := column_named(block, header)) is not None:
        return block.field(column)
    headings = [text for text in map(as_text, block.headings[:1_000]) if text]
    wanted = Wanted((*table.headers, *(column.header for column in table.columns)))
    spare = [heading for heading in headings if folded(heading) not in wanted.folded]
    place = block.document.place(block.heading_line)
    if not table.key and block.columns and wanted.found_in(coded(block.columns[0]).distinct):
        message = "The names of the figures run down the first column, not along the top."
        raise error(message, place, "Add the line `read down` to the table.")
    if not wanted.found_in(headings) and len(wanted.folded) > 1:
        wide = any(column.across for column in table.columns)
        names = f"`{header}`" if wide else listing([f"`{each}`" for each in wanted.headings], "or")
        found = f"The file has {listing([quoted(each) for each in headings])}. " if headings else ""
        hint = f'{found}Correct the headings, or give each after its name in the rule: `{header} column "..."`.'
        raise error(f"The table has no column headed {names}.", place, hint)
    if len(table.columns) == 1 and header in table.headers and sum(map(is_number, spare)) > 1:
        across = table.key[table.headers.index(header)].short
        hint = f"If its members run along the top, write `across {across}` after `{table.columns[0].header}`."
        raise error(f"The table has no column headed `{header}`.", place, hint)
    near = did_you_mean(header, spare) or f"The headings are {listing([quoted(each) for each in headings])}."
    hint = f'{printable(near)} To read another heading, write `column "..."` after the name in the rule.'
    problems.add(Diagnostic(f"The table has no column headed `{header}`.", place, hint))
    return Field(block, [], block.lines, -1)


def _down(block: Block, table: Table, problems: Problems) -> Shape | None:
    """Names in one column and values in the next. None if this file has the names along the top after all."""
    wanted = Wanted(tuple(column.header for column in table.columns))
    if len(block.lines) == 1 and wanted.found_in(block.headings) == len(wanted.folded):
        first = next(at for at, each in enumerate(block.headings) if folded(each) in wanted.folded)
        beside = block.headings[first + 1 : first + 2]
        if len(wanted.folded) > 1 or not any(re.search("[0-9]", as_text(each)) for each in beside):
            return None
    # A list of this kind may have no headings, so the first row is searched like the others.
    columns = [[heading, *_listed(block.field(at))] for at, heading in enumerate(block.headings)]
    lines = np.concatenate([[block.heading_line], block.lines])
    if len(columns) < 2:
        hint = "Put each name in the first column, and its value beside it."
        raise error("`read down` needs two columns.", block.document.place(block.heading_line), hint)
    names = max(range(len(columns)), key=lambda at: wanted.found_in(columns[at]))
    values = column_named(block, "value")
    values = min(names + 1, len(columns) - 1) if values is None else values
    figures = {}
    for column in table.columns:
        rows = [row for row, name in enumerate(columns[names]) if folded(name) == folded(column.header)]
        if not rows:
            hint = did_you_mean(column.header, map(as_text, columns[names][:1_000]), "Add a row with its value.")
            problems.add(Diagnostic(f"The table has no row named `{column.header}`.", block.document.place(), hint))
        elif len(rows) > 1:
            first_place, again = (block.document.place(int(lines[row]), names) for row in rows[:2])
            related = [(first_place, "first given here")]
            problems.add(Diagnostic(f"`{column.header}` is given twice.", again, "Keep one of the rows.", related))
        else:
            title = f"Row {quoted(columns[names][rows[0]])}"
            figures[column.figure] = Field(block, [columns[values][rows[0]]], lines[rows], values, title)
    problems.raise_any()
    lines_down = {name: int(each.lines[0]) for name, each in figures.items()}
    return Shape(np.array([min(lines_down.values(), default=1)], np.intp), {}, figures, lines_down=lines_down)


def _lengthened(
    block: Block,
    named: Shape,
    across: Dimension,
    header: str,
    wide: Sequence[Column],
    spoken_for: Collection[str],
    problems: Problems,
) -> Shape:
    """A wide table with a row for each cell that is filled."""
    taken = {each.column(0) for each in (*named.keys.values(), *named.figures.values())}
    ignored = set(map(folded, spoken_for))
    found: dict[str, dict[Column, int]] = {}
    spare = [at for at, heading in enumerate(block.headings) if at not in taken and folded(heading) not in ignored]
    named_as = {at: _member_heading(as_text(block.headings[at]), across, header, wide) for at in spare}
    others, first = _of_other_figures(named_as, across), block.document.margin + 1
    for at, (column, member) in named_as.items():
        heading = block.headings[at]
        if at in others or not any(map(as_text, coded(block.columns[at]).distinct)):
            continue
        if not _heads_a_member(block, at, member, across, column or wide[0], problems):
            continue
        place = block.document.place(block.heading_line, at)
        if column is None:
            hint = f"Begin each heading with the name of its figure, as in `{wide[0].header} {member}`."
            problems.add(Diagnostic(f"The heading {quoted(heading)} does not say which figure it holds.", place, hint))
        elif found.setdefault(member, {}).setdefault(column, at) != at:
            both = f"{found[member][column] + first} and {at + first}"
            message = f"Columns {both} are both for {across.short} {quoted(member)}."
            problems.add(Diagnostic(message, place, "Rename or delete one of them."))
    problems.raise_any()
    if not found:
        message = f"No column with values in it is headed by a member of {across.short}."
        hint = "The members go in the same row as the other headings."
        raise error(message, block.document.place(block.heading_line), hint)
    cells = {at: _listed(block.field(at)) for columns in found.values() for at in columns.values()}
    filled = [
        [any(as_text(cells[at][row]) for at in each.values()) for each in found.values()]
        for row in range(len(block.lines))
    ]
    rows, members = np.array(filled).nonzero()
    lines = block.lines[rows]

    def repeated(each: Field) -> Field:
        return evolve(each, cells=Coded(each.coded.distinct, each.coded.index[rows]), lines=lines)

    firsts = np.array([next(iter(each.values())) for each in found.values()], np.intp)[members]
    top = Field(block, Coded(list(found), members), np.full_like(lines, block.heading_line), firsts, "The heading row")
    figures = {name: repeated(each) for name, each in named.figures.items()}
    for column in wide:
        where = np.array([each.get(column, -1) for each in found.values()], np.intp)[members]
        values = [cells[at][row] if at >= 0 else "" for row, at in zip(rows.tolist(), where.tolist(), strict=True)]
        figures[column.figure] = Field(block, values, lines, np.where(where < 0, firsts, where))
    return Shape(lines, {key: repeated(each) for key, each in named.keys.items()} | {across: top}, figures)


def _member_heading(text: str, across: Dimension, header: str, wide: Sequence[Column]) -> tuple[Column | None, str]:
    """The figure and the member that a heading such as `12`, `12 months` or `paid 12` names."""
    column = wide[0] if len(wide) == 1 else None
    if column is None or across.kind != "codes":
        for each in sorted(wide, key=lambda each: -len(each.header)):
            words = r"[\s_-]*".join(map(re.escape, re.split(r"[\s_-]+", each.header)))
            if prefix := re.match(words + r"(?:[\s_]+|(?=[0-9]))", text, re.IGNORECASE):
                column, text = each, text[prefix.end() :]
                break
    if across.kind == "numbers" and not is_number(text) and (parts := _NUMBERED.fullmatch(text[:100])):
        words = folded(parts[1] + parts[3]).replace(folded(header), "").replace(folded(across.short), "")
        if _UNITS.fullmatch(words):
            text = parts[2]
    return column, text


def _of_other_figures(headings: Mapping[int, tuple[Column | None, str]], across: Dimension) -> set[int]:
    """Columns such as `incurred_12` or `12-24` beside `paid_12`. A mistyped `piad_36` is not among them, since its
    words go with no member that the table has."""

    def is_own(column: Column | None, member: str) -> bool:
        if across.kind == "numbers":
            return column is not None and is_number(member)
        return column is not None and (across.kind == "codes" or is_value(member))

    own = {member for column, member in headings.values() if is_own(column, member)}
    rest = {at: member for at, (column, member) in headings.items() if not is_own(column, member)}
    before, after = set(), set()
    for text in rest.values():
        for cut in (each.start() for each in _BREAK.finditer(text[:200])):
            if text[cut:].strip(" _-") in own and re.search(r"[^\W\d_]", text[:cut]):
                before.add(text[:cut])
            if text[:cut].strip(" _-") in own and re.search(r"[^\W\d_]", text[cut:]):
                after.add(text[cut:])
    links = {at for at, text in rest.items() if (ends := _LINK.fullmatch(text)) and {ends[1], ends[2]} <= own}
    return links | {at for at, text in rest.items() if text.startswith(tuple(before)) or text.endswith(tuple(after))}


def _heads_a_member(block: Block, at: int, member: str, across: Dimension, column: Column, problems: Problems) -> bool:
    """Whether a filled column of a wide table belongs to it. A column of totals or of remarks does not."""
    distinct = coded(block.columns[at]).distinct
    remarks = column.type.kind == "number" and not any(map(is_number, distinct))
    place = block.document.place(block.heading_line, at)
    if not member:
        # An export's row numbers stand in a first column that has no heading.
        if at and not remarks:
            number = block.document.margin + at + 1
            message = f"Column {number} has values, such as {quoted(_first_filled(block, at))}, but no heading."
            problems.add(Diagnostic(message, place, f"Head it with its {across.short}, or delete it."))
        return False
    if across.kind in ("numbers", "dates"):
        if re.search(r"\d|^#", member):
            return True
        if not remarks and not is_total(member):
            message = f"Column {quoted(member)} is left out, as its heading is no {across.short}."
            hint = f"Head it with its {across.short}, or delete it."
            problems.add(Diagnostic(message, place, hint, severity="warning"))
        return False
    if any(member == code for code, _ in across.listed):
        return True
    if is_total(member) or remarks:
        if not across.listed:
            message = f"Column {quoted(member)} is left out, as it seems to hold {'remarks' if remarks else 'totals'}."
            mend = "Delete the column" if remarks else "Add the line `read without totals` to the table"
            hint = f"{mend} or, if it is a member of {across.short}, list the members in the rules."
            problems.add(Diagnostic(message, place, hint, severity="warning"))
        return False
    return True


def _first_filled(block: Block, at: int) -> Cell:
    cells = (cell_at(block.columns[at], row) for row in range(len(block.lines)))
    return next(cell for cell in cells if as_text(cell))
