"""Whether each table has the rows that its declaration calls for, and no others."""

from collections.abc import Iterator

import numpy as np

from ..data.dataset import Provenance
from ..diagnostics import Diagnostic, Place, counted, listing
from ..model.cells import Mask
from ..model.dimensions import axes
from ..model.program import Table
from .context import Evaluator
from .problems import fault_problem, first_cells


def table_problems(evaluator: Evaluator, table: Table, origin: Provenance) -> Iterator[Diagnostic]:
    dims, rows = axes(table.key), evaluator.values[table.rows].present
    expected = np.ones(rows.shape, bool)
    declared = [(table.span, "the table is declared here")]

    def described(where: Mask) -> str:
        keys = [f"[{evaluator.key(dims, index, table.key)}]" for index in first_cells(where)]
        others = int(where.sum()) - len(keys)
        return listing([*keys, f"{others:,} more"] if others else keys)

    if table.covers:
        covers = evaluator.aligned(table.covers, dims).spread(rows.shape)
        if covers.faults is not None:
            yield fault_problem(evaluator, "What this table covers", table.span, dims, table.key, covers.faults)
            return
        expected = covers.cells == 1
    for dimension in table.own:
        axis = dims.index(dimension)
        mentioned = np.asarray(rows.any(tuple(each for each in range(len(dims)) if each != axis), keepdims=True))
        expected = expected & (_between(mentioned, axis) if dimension.every else mentioned)
    missing = np.zeros(rows.shape, bool) if table.sparse else expected & ~rows
    for dimension in table.unbroken:
        missing = missing | (_between(rows, dims.index(dimension)) & expected & ~rows)
    if missing.any():
        count = int(missing.sum())
        hint = "Add what is missing. If the table is not meant to have it, change what its declaration covers."
        if not table.sparse and (across := next((each.across for each in table.columns if each.across), None)):
            hint = (
                f"For a triangle, add the lines `sparse` and `unbroken {across.short}`. Never fill its blanks with 0."
            )
        message = f"`{origin.file}` has no {'row' if count == 1 else 'rows'} for {described(missing)}."
        yield Diagnostic(message, table.span, hint)
    if (extra := rows & ~expected).any():
        hint = "Remove such rows, or change what the table's declaration covers."
        message = f"`{origin.file}` has {counted(int(extra.sum()), 'row')} that it should not: {described(extra)}."
        yield Diagnostic(message, Place(origin.file, int(origin.lines[first_cells(extra)[0]])), hint, declared)


def _between(present: Mask, axis: int) -> Mask:
    """From the first cell that exists to the last."""
    before = np.logical_or.accumulate(present, axis)
    return np.asarray(before & np.flip(np.logical_or.accumulate(np.flip(present, axis), axis), axis))
