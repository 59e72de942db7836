"""Which tables are streamed: large tables of records, if the rules take each record by itself."""

from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path

from attrs import frozen

from ... import limits
from ...diagnostics import Place, Span, error
from ...model import formulas as f
from ...model.dimensions import Dimension, has_records
from ...model.program import Program, Recurrence, Table
from ...paths import find_file
from ..dataset import Provenance
from ..files.grids import Problems
from ..files.opening import ENDINGS
from ..files.parquet import is_parquet, parquet_files
from ..regions.headings import Wanted
from ..regions.read_lines import reading_of
from ..regions.shapes import shape_of
from .converting import StreamedColumn
from .partitions import Partition, parquet_partitions, text_partitions
from .streams import Stream, block_of_file, heading_in
from .survey import check_codes
from .workers import Workers

Obstacle = tuple[str, Span]


@frozen(eq=False)
class StreamedTable:
    stream: Stream
    columns: dict[str, StreamedColumn]
    """By figure name."""
    origin: Provenance


def open_stream(program: Program, table: Table, folders: Sequence[Path], workers: Workers) -> StreamedTable | None:
    """None for a table that is to be read whole."""
    if not has_records(table.key):
        return None
    path, name = find_file(table.file, folders, table.span, ENDINGS, or_folder=True)
    try:
        partitions, too_large = _partitions(table, path, name)
    except OSError as fault:
        hint = "If it is open in Excel or another program, close it and try again."
        raise error(f"The file cannot be read: {fault.strerror or fault}.", Place(name), hint) from None
    if not partitions:
        return None
    if obstacle := next(obstacles(program, table), None):
        if not too_large:
            return None
        message = f"`{name}` is too large to hold in memory, and cannot be read in parts, because {obstacle[0]}."
        raise error(message, obstacle[1], "Compute each record from its own row and from tables, and then sum them.")
    file, reading = partitions[0].file, reading_of(table)
    block = block_of_file(file, rows=[0])
    shape = shape_of(block, table, False, (), Problems(block.document))
    key = table.headers[0] if shape.keys[table.key[0]].column(0) >= 0 else ""
    stream = Stream(name, tuple(partitions), key, workers)
    for each in stream.files:
        for header in (*filter(None, [key]), *(column.header for column in table.columns)):
            heading_in(each, header)
    if key:
        check_codes(stream, table.key[0])
    columns = {each.figure: StreamedColumn(each, reading, file.separator == ";") for each in table.columns}
    headers = {each.figure: (heading_in(file, each.header),) for each in table.columns}
    return StreamedTable(stream, columns, Provenance(name, path, stream, block.lines[:0], headers))


def _partitions(table: Table, path: Path, name: str) -> tuple[list[Partition], bool]:
    """No partitions for a small table. Also, whether the table is too large to be read whole."""
    if path.is_dir() or is_parquet(path):
        partitions = parquet_partitions(parquet_files(path, name))
        rows = sum(each.count for each in partitions)
        return partitions if rows > limits.STREAMED_ROWS else [], rows > limits.MEMBERS
    size = path.stat().st_size
    if size <= limits.STREAMED_BYTES or (not find_spec("pyarrow") and size <= limits.FILE_BYTES):
        return [], False
    wanted = Wanted((*table.headers, *(column.header for column in table.columns)))
    found = text_partitions(path, name, wanted) if find_spec("pyarrow") else None
    if found is None and size > limits.FILE_BYTES:
        hint = (
            "It must be Parquet, or UTF-8 text with the headings on its first line and no blank lines or totals. "
            "That needs `pip install pyarrow`."
        )
        raise error("The file is too large to hold in memory, and cannot be read in parts.", Place(name), hint)
    return found or [], size > limits.FILE_BYTES or sum(each.count for each in found or ()) > limits.MEMBERS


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
    counted = set()
    for node in f.walk(root):
        if isinstance(node, f.Aggregate) and dimension in node.over:
            counted |= {node.value} if node.aggregator.result == "count" and isinstance(node.value, f.Own) else set()
            if node.drop or node.latest or node.aggregator.result == "end":
                yield "this ranks the records", node.span
            if node.weight and not all(set(node.over) <= set(each.dims) for each in (node.value, node.weight)):
                yield "the value or weight of this average is not given for each record", node.span
        elif isinstance(node, f.Neighbour | f.Running | f.Series) and node.dimension == dimension:
            yield "this runs along the records in order", node.span
        keys = node.keys if isinstance(node, f.Lookup) else node.groups if isinstance(node, f.Aggregate) else ()
        if any(key.dimension == dimension for key in keys) or (
            node.type.dimension == dimension and node not in counted
        ):
            yield "this picks out records by their codes", node.span
