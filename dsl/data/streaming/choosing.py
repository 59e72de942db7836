"""Which tables are streamed: large tables of records, if the rules take each record by itself."""

from collections.abc import Iterator
from pathlib import Path

from ... import limits
from ...diagnostics import Place, Span, error
from ...model import formulas as f
from ...model.dimensions import Dimension
from ...model.program import Program, Recurrence, Table
from ..files.opening import unreadable_reported
from ..files.parquet import is_parquet, parquet_files
from ..regions.headings import Wanted
from ..regions.read_lines import Reading
from .opening import StreamedTable, checked_stream
from .partitions import IrregularText, parquet_partitions
from .streams import Stream
from .text_files import text_partitions
from .workers import Workers

Obstacle = tuple[str, Span]


def open_stream(
    program: Program, table: Table, reading: Reading, wanted: Wanted, path: Path, name: str, workers: Workers
) -> StreamedTable | None:
    """None for a table of records that is to be read whole."""
    with unreadable_reported(name):
        files = parquet_files(path, name) if path.is_dir() or is_parquet(path) else []
        size = 0 if files else path.stat().st_size
        searched = size > limits.STREAMED_BYTES and not (reading.range or reading.title)
        partitions = (text_partitions(path, name, wanted) or []) if searched else parquet_partitions(files)
    rows = sum(each.count for each in partitions)
    too_large = size > limits.FILE_BYTES or rows > limits.MEMBERS
    if too_large and not partitions:
        hint = "It must be Parquet, or UTF-8 text with one table in it, a line for each row and no blank lines."
        raise error("The file is too large to hold in memory, and cannot be read in parts.", Place(name), hint)
    if not partitions or (files and rows <= limits.STREAMED_ROWS):
        return None
    if rows > limits.FITTED_ROWS:
        _refuse_to_fit(program, table, name, rows)
    if obstacle := next(obstacles(program, table), None):
        if not too_large:
            return None
        message = f"`{name}` is too large to hold in memory, and cannot be read in parts, because {obstacle[0]}."
        hint = (
            f"At most {limits.MEMBERS:,} rows, or {limits.FILE_BYTES:,} bytes of text, can be held. "
            "Use a sample of the rows, or compute each record from its own row and from tables, and then sum them."
        )
        raise error(message, obstacle[1], hint)
    try:
        return checked_stream(Stream(name, tuple(partitions), "", workers, files), table, reading, path)
    except IrregularText:
        if too_large:
            raise
        return None


def _refuse_to_fit(program: Program, table: Table, name: str, rows: int) -> None:
    """Before the memory is taken."""
    for figure in program.figures.values():
        for node in f.walk(figure.formula):
            if isinstance(node, f.Computed) and set(table.key) <= set(node.over):
                cause, hint = limits.too_many_to_fit(rows)
                raise error(f"`{name}` is too large: {cause}.", figure.site, hint)


def obstacles(program: Program, table: Table) -> Iterator[Obstacle]:
    """Whatever needs several of a table's records at hand at once."""
    dimension = next(each for each in table.key if each.kind == "records")
    short = dimension.short
    if len(table.key) > 1 or table.covers or table.own or table.unbroken or any(c.across for c in table.columns):
        yield f"its table is not simply keyed by {short}", table.span
    for other in program.tables.values():
        if other is not table and (dimension in other.key or any(c.type.dimension == dimension for c in other.columns)):
            yield f"this table is matched with it by {short}", other.span
    for column in table.columns:
        if column.type.dimension and column.type.dimension.kind != "codes":
            yield f"this column holds members of {column.type.dimension.short}", column.span
    over = {name for name, figure in program.figures.items() if dimension in figure.dims}
    for formula in program.headlines:
        if over.intersection(f.references(formula)):
            yield "a headline shows single records", formula.span
    for exhibit in program.exhibits:
        for name in over.intersection(exhibit.reads):
            yield f'exhibit "{exhibit.label}" lists this figure record by record', program.figures[name].site
    for loop in program.loops.values():
        if over.intersection(each.final for each in loop.states) and dimension not in loop.slices:
            yield "this loop carries every record from pass to pass", loop.span
    for step in (step for level in program.steps.values() for step in level if isinstance(step, Recurrence)):
        figures = [program.figures[name] for name in step.figures]
        nodes = f.walk(*(formula for each in figures for formula in (each.formula, each.covers)))
        totals = [node for node in nodes if isinstance(node, f.Aggregate) and dimension in node.over]
        if set(step.figures).intersection(f.references(*totals)):
            yield "this rule reads a total of its own earlier values", figures[0].site
    formulas = [formula for each in program.figures.values() for formula in (each.formula, each.covers)]
    for root in filter(None, (*formulas, *(check.condition for check in program.checks))):
        yield from _in_formula(root, dimension)


def _in_formula(root: f.Formula, dimension: Dimension) -> Iterator[Obstacle]:
    counted: set[f.Formula] = set()
    for node in f.walk(root):
        if isinstance(node, f.Aggregate) and dimension in node.over:
            counted |= {node.value} if node.aggregator.result == "count" and isinstance(node.value, f.Own) else set()
            # `largest(x over policy, 1, giving: policy)` gives a record by its row, which needs no other record.
            counted |= {node, node.value} if node.order and isinstance(node.value, f.Own) else set()
            if node.drop or node.latest or node.aggregator.result == "end":
                yield "this ranks the records", node.span
            if node.weight and not all(set(node.over) <= set(each.dims) for each in (node.value, node.weight)):
                yield "the value or weight of this average is not given for each record", node.span
        elif isinstance(node, f.Computed) and dimension in node.over:
            fitted = isinstance(node, f.Estimate)
            yield "a model is fitted to all the records at once" if fitted else "this ranks the records", node.span
        elif isinstance(node, f.Neighbour | f.Running | f.Series) and node.dimension == dimension:
            yield "this runs along the records in order", node.span
        keys = node.keys if isinstance(node, f.Lookup) else node.groups if isinstance(node, f.Aggregate) else ()
        named = node.type.dimension == dimension and node not in counted
        if any(key.dimension == dimension for key in keys) or (
            named and (dimension in node.dims or isinstance(node, f.Constant))
        ):
            yield "this picks out records by their codes", node.span
