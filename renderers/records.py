"""Figures over records as a CSV or Parquet file, with a row for each record. A streamed table is never held."""

import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

from ..dsl.data.streaming.partitions import Partition
from ..dsl.data.streaming.streams import Stream, key_batches
from ..dsl.diagnostics import error, listing
from ..dsl.evaluation.run import Run
from ..dsl.evaluation.spelling import AllMembers, spell, spell_key
from ..dsl.evaluation.streaming.frame import StreamingFrame
from ..dsl.evaluation.streaming.scans import Findings
from ..dsl.evaluation.values import Value
from ..dsl.guard import guarded
from ..dsl.model.cells import Array
from ..dsl.model.dimensions import Type, has_records
from ..dsl.model.program import Figure, Program

_WRITERS = {".csv": csv.CSVWriter, ".parquet": parquet.ParquetWriter}
_PLAIN = {"number": pa.float64(), "any": pa.float64(), "yes/no": pa.bool_(), "date": pa.date32()}


def record_figures(program: Program, names: Sequence[str], path: Path) -> list[Figure]:
    """The figures that the names mean. This refuses a mistake before any data is read."""
    if path.suffix.lower() not in _WRITERS:
        raise error(f"It is not clear in which format to write `{path}`.", hint="End its name in .csv or .parquet.")
    figures = list(dict.fromkeys(map(program.figure, names)))
    for figure in figures:
        if figure.hidden or not has_records(figure.dims):
            choices = listing([f"`{name}`" for name, each in program.named.items() if has_records(each.dims)])
            hint = f"Those that have are {choices}." if choices else "`run --format csv` writes all other figures."
            raise error(f"`{figure.shown_name}` does not have a value for each record.", hint=hint)
        if figure.dims[0] != figures[0].dims[0]:
            message = f"`{figure.shown_name}` and `{figures[0].shown_name}` are over different records."
            raise error(message, hint="Write each to a file of its own.")
    return figures


def write_records(run: Run, figures: Sequence[Figure], path: Path) -> int:
    """Gives the number of rows. An earlier file of that name is replaced only once the new one is whole."""
    inputs = (each.path.resolve() for each in run.data.provenance.values() if each.path)
    if any(path.resolve().is_relative_to(each) for each in inputs):
        raise error(f"`{path}` is data that this review reads.", hint="Write to another file.")
    members, dimension = run.data.members, figures[0].dims[0]
    columns = [(each, *column) for each in figures for column in _columns(each, members)]
    fields = [(dimension.short, pa.string()), *((name, _arrow_type(each.type)) for each, name, _ in columns)]
    schema, count = pa.schema(fields), 0
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".") as scratch, np.errstate(all="ignore"), guarded():
            with _WRITERS[path.suffix.lower()](str(draft := Path(scratch, "records")), schema) as writer:
                for codes, values in _blocks(run, figures):
                    cells = (_array(values[e.name].cells[index], e.type, members) for e, _, index in columns)
                    writer.write_batch(pa.record_batch([codes, *cells], schema=schema))
                    count += len(codes)
            os.replace(draft, path)
    except OSError as problem:
        hint = "If it is open in Excel or another program, close it and try again."
        raise error(f"`{path}` cannot be written: {problem.strerror or problem}.", hint=hint) from None
    return count


def _columns(figure: Figure, members: AllMembers) -> Iterator[tuple[str, tuple[slice | int, ...]]]:
    """A column for each combination of the figure's other dimensions: its heading, and where its cells are."""
    others = figure.dims[1:]
    for index in product(*(range(len(members[each])) for each in others)):
        at = dict(zip(others, index, strict=True))
        key = spell_key({each: at[each] for each in figure.key if each in at}, members)
        yield f"{figure.shown_name}[{key}]" if key else figure.shown_name, (slice(None), *index)


def _blocks(run: Run, figures: Sequence[Figure]) -> Iterator[tuple[Any, Mapping[str, Value]]]:
    """The codes and the values of the records, in the order of their file."""
    frame, dimension = run.frame, figures[0].dims[0]
    if not isinstance(frame, StreamingFrame) or not frame.jobs.runs_over([dimension]):
        yield pa.array(run.data.members[dimension].codes, pa.string()), frame.values
        return
    scan, stream = frame.prepared([frame.jobs.job_for(each) for each in figures]), frame.stream(dimension)
    with stream.workers.progress(f"Writing the records of {stream.name}", len(stream)) as advance:
        for partition in stream.partitions:
            codes = _codes(stream, partition)
            for block, first in scan.blocks(partition, Findings(), frame.values):
                yield codes.slice(first - partition.first, len(block.data.members[dimension])), block.values
            advance(partition.count)


def _codes(stream: Stream, partition: Partition) -> Any:
    if stream.key:
        batches = [each.cast(pa.string()) for _, each in key_batches(partition, stream.key)]
        return pa.chunked_array(batches, pa.string()).combine_chunks()
    return pa.array(stream.codes(range(partition.first, partition.first + partition.count)), pa.string())


def _arrow_type(kind: Type) -> Any:
    return pa.string() if kind.period else _PLAIN.get(kind.kind, pa.string())


def _array(cells: Array, kind: Type, members: AllMembers) -> Any:
    """An absent cell is null, which a CSV file leaves empty."""
    absent, wanted = np.isnan(cells), _arrow_type(kind)
    if wanted == pa.float64():
        return pa.array(cells + 0.0, mask=absent)
    if wanted != pa.string():
        return pa.array(np.nan_to_num(cells).astype(np.int32), mask=absent).cast(wanted)
    distinct, which = np.unique(cells, return_inverse=True)
    return pa.array([None if each != each else spell(each, kind, members) for each in distinct], wanted).take(which)
