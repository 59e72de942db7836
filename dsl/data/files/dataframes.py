"""pandas DataFrames as blocks. This module is imported only when there is one to read."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...diagnostics import Place, error
from .grids import Block, Cell, Cells, Coded, Document
from .typed_cells import cell_of, widened


def read_frame(frame: object, key: str, value_heading: str) -> Block:
    """Rows are numbered as in a CSV file saved from the frame. `value_heading` names a Series that has no name."""
    name = f'DataFrame "{key}"'
    if isinstance(frame, pd.Series):
        frame = frame.to_frame(value_heading if frame.name is None else frame.name)
    if not isinstance(frame, pd.DataFrame):
        message = f"The table given for `{key}` is of type {type(frame).__name__}, not a pandas DataFrame or Series."
        raise error(message, Place(name), "Make one with `pandas.DataFrame(...)`.")
    # A pivoted frame has the name of its values above each member.
    headings = [_cell(each[-1] if isinstance(each, tuple) and each else each) for each in frame.columns]
    columns = [_cells(frame.iloc[:, position]) for position in range(frame.shape[1])]
    for level, title in reversed(list(enumerate(frame.index.names))):
        index = frame.index.get_level_values(level)
        if (title is not None and title not in headings) or (title is None and index.inferred_type == "string"):
            headings.insert(0, _cell(title))
            columns.insert(0, _cells(index.to_series()))
    document = Document(name, None, _digest(headings, columns))
    return Block(document, headings, columns, np.arange(2, len(frame) + 2, dtype=np.intp))


def _cell(value: Any) -> Cell:
    if value is pd.NA or value is pd.NaT:
        return ""
    return cell_of(value.to_pydatetime(warn=False) if isinstance(value, pd.Timestamp) else value)


def _cells(column: "pd.Series[Any]") -> Cells:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
        return widened(column.to_numpy())
    if column.dtype == object:
        return [_cell(value) for value in column]
    index, distinct = pd.factorize(column, use_na_sentinel=False)
    return Coded([_cell(value) for value in distinct], index.astype(np.intp))


def _digest(headings: Sequence[Cell], columns: Sequence[Cells]) -> str:
    digest = hashlib.sha256(ascii(headings).encode())
    for cells in columns:
        if isinstance(cells, Coded):
            digest.update(ascii(cells.distinct).encode() + cells.index.astype("<i8").tobytes())
        elif isinstance(cells, np.ndarray):
            digest.update(cells.dtype.str.encode() + cells.tobytes())
        else:
            digest.update(ascii(cells).encode())
    return digest.hexdigest()
