"""Figures as a CSV or Parquet file, with a row for each record or level. A streamed table is never held."""

import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from csv import writer as text_writer
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

from ..dsl.data.streaming.partitions import Partition
from ..dsl.data.streaming.streams import Stream, key_batches
from ..dsl.diagnostics import error
from ..dsl.evaluation.run import Run
from ..dsl.evaluation.spelling import AllMembers, spell, spell_key
from ..dsl.evaluation.streaming.frame import StreamingFrame
from ..dsl.evaluation.streaming.scans import Findings
from ..dsl.evaluation.values import Value
from ..dsl.guard import guarded
from ..dsl.model.cells import Array
from ..dsl.model.dimensions import Type, has_records
from ..dsl.model.exhibits import picked_figure
from ..dsl.model.formulas import Cases, Constant, Formula, Round, Tiers
from ..dsl.model.printing import adjustments
from ..dsl.model.program import Figure, Program

_WRITERS = {".csv": csv.CSVWriter, ".parquet": parquet.ParquetWriter}
_APART = "Write each to a file of its own."
_PLAIN = {"number": pa.float64(), "any": pa.float64(), "yes/no": pa.bool_(), "date": pa.date32()}


def exported_figures(program: Program, names: Sequence[str], path: Path) -> list[Figure]:
    """The figures that the names mean. This refuses a mistake before any data is read."""
    if path.suffix.lower() not in _WRITERS:
        raise error(f"It is not clear in which format to write `{path}`.", hint="End its name in .csv or .parquet.")
    figures = list(dict.fromkeys(map(program.figure, names)))
    first = figures[0]
    for figure in figures:
        both = f"`{figure.shown_name}` and `{first.shown_name}`"
        if figure.hidden:
            raise error(f"`{figure.shown_name}` is a working figure.", hint="Give it a rule of its own, and name that.")
        if has_records(figure.dims) != has_records(first.dims):
            plain = first if has_records(figure.dims) else figure
            raise error(f"`{plain.shown_name}` does not have a value for each record.", hint=_APART)
        if has_records(figure.dims) and figure.dims[0] != first.dims[0]:
            raise error(f"{both} are over different records.", hint=_APART)
        if not has_records(figure.dims) and figure.dims != first.dims:
            raise error(f"{both} do not have the same dimensions.", hint=_APART)
    return figures


def write_figures(run: Run, figures: Sequence[Figure], path: Path) -> int:
    """Gives the number of rows. An earlier file of that name is replaced only once the new one is whole."""
    inputs = (each.path.resolve() for each in run.data.provenance.values() if each.path)
    if any(path.resolve().is_relative_to(each) for each in inputs):
        raise error(f"`{path}` is data that this review reads.", hint="Write to another file.")
    write = _write_records if has_records(figures[0].dims) else _write_table
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".") as scratch, np.errstate(all="ignore"), guarded():
            count = write(run, figures, draft := Path(scratch, f"draft{path.suffix.lower()}"))
            os.replace(draft, path)
    except OSError as problem:
        hint = "If it is open in Excel or another program, close it and try again."
        raise error(f"`{path}` cannot be written: {problem.strerror or problem}.", hint=hint) from None
    return count


def _write_records(run: Run, figures: Sequence[Figure], path: Path) -> int:
    members, dimension = run.data.members, figures[0].dims[0]
    columns = [(each, *column) for each in figures for column in _columns(each, members)]
    fields = [(dimension.short, pa.string()), *((name, _arrow_type(each.type)) for each, name, _ in columns)]
    schema, count = pa.schema(fields), 0
    with _WRITERS[path.suffix](str(path), schema) as writer:
        for codes, values in _blocks(run, figures):
            cells = (_array(values[e.name].cells[index], e.type, members) for e, _, index in columns)
            writer.write_batch(pa.record_batch([codes, *cells], schema=schema))
            count += len(codes)
    return count


def _write_table(run: Run, figures: Sequence[Figure], path: Path) -> int:
    """A row for each combination of members at which any of the figures has a value."""
    members, key, dims = run.data.members, figures[0].key, figures[0].dims
    arrays = [np.transpose(run.array(each.name), [dims.index(d) for d in key]) for each in figures]
    filled = np.any([~np.isnan(each) for each in arrays], axis=0)
    shorts = [each.short for each in key]
    names = [*(e.name if shorts.count(e.short) > 1 else e.short for e in key), *(e.shown_name for e in figures)]
    columns = [
        pa.array(members[e].codes, pa.string()).take(at) for e, at in zip(key, np.argwhere(filled).T, strict=True)
    ]
    for figure, cells in zip(figures, arrays, strict=True):
        column = _array(cells[filled], figure.type, members)
        if path.suffix == ".csv" and column.type == pa.float64():
            decimals = _decimals(run, figure.formula, {figure.name})
            column = pa.array([_padded(each, decimals) for each in column.to_pylist()], pa.string())
        columns.append(column)
    if path.suffix == ".csv":
        # Arrow's writer would put the padded numbers in quotes.
        with path.open("w", encoding="utf-8", newline="") as file:
            rows = zip(*(each.cast(pa.string()).to_pylist() for each in columns), strict=True)
            text_writer(file).writerows([names, *rows])
    else:
        parquet.write_table(pa.table(columns, names=names), str(path))
    return int(filled.sum())


def _decimals(run: Run, formula: Formula, seen: set[str]) -> int:
    """Those of the finest step to which a formula's values, or those that it passes on, are rounded."""
    core, adjusted = adjustments(formula)
    if steps := [each.step for each in adjusted if isinstance(each, Round)]:
        sizes = steps[-1].steps if isinstance(steps[-1], Tiers) else _values(run, steps[-1])
        return max((len(_padded(each, 0).partition(".")[2]) for each in sizes if each == each), default=0)
    if isinstance(core, Cases):
        return max(_decimals(run, each.value, seen) for each in core.branches)
    source = picked_figure(core)
    if source and source.name not in seen:
        seen.add(source.name)
        return _decimals(run, run.program.figures[source.name].formula, seen)
    return 0


def _values(run: Run, step: Formula) -> Iterable[float]:
    if isinstance(step, Constant) and isinstance(step.value, float):
        return [step.value]
    source = picked_figure(step)
    return np.unique(run.array(source.name)) if source else []


def _padded(value: float | None, decimals: int) -> str:
    """Every digit that the number has, and zeros up to so many decimals. It never has an exponent."""
    return "" if value is None else np.format_float_positional(value, min_digits=decimals, trim="k").rstrip(".")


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
