"""The dagger on inputs that were backed out of printed results. One page at the end gathers the remarks on them."""

from attrs import evolve

from .cells import Reader
from .model import Cell, PrintedTable
from .note_citations import original

DAGGER = "†"
_NOTE = f"{DAGGER} See “Inputs backed out of printed results”, after the exhibits."


def marked_where_backed_out(reader: Reader, table: PrintedTable, said: set[str]) -> PrintedTable:
    """The mark goes on a heading if it is true of the whole column, and else on a row's name or on the cell.

    `said` holds the remarks that the page has so far. The note on the mark is printed only once.
    """
    inputs = reader.run.program.columns
    names = {cell.figure for row in table.rows for cell in row.cells if cell.figure}
    marked = {each for each in names if (name := original(reader, each).name) in inputs and inputs[name][1].backed_out}
    if not marked:
        return table
    columns, whole = list(table.columns), set()
    for at, column in enumerate(columns):
        figures = {row.cells[at].figure for row in table.rows} - {""}
        if figures and figures <= marked and column.headings:
            columns[at] = evolve(column, headings=(*column.headings[:-1], column.headings[-1] + DAGGER))
            whole.add(at)
    rows = []
    for row in table.rows:
        wanted = {at for at, cell in enumerate(row.cells) if cell.figure in marked} - whole
        if wanted and row.cells[0].text and all(each.figure in marked for each in row.cells if each.figure):
            wanted = {0}
        cells = (evolve(each, mark=each.mark + DAGGER) if at in wanted else each for at, each in enumerate(row.cells))
        rows.append(evolve(row, cells=tuple(cells)) if wanted else row)
    notes = table.notes if _NOTE in said else (*table.notes, (Cell(_NOTE),))
    said.add(_NOTE)
    return evolve(table, columns=tuple(columns), rows=tuple(rows), notes=notes)
