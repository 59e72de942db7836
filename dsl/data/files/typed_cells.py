"""The typed values of DataFrames and Parquet files as cells."""

from datetime import date, datetime
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .grids import Cell


def cell_of(value: object) -> Cell:
    if isinstance(value, str):
        return str(value)
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, int | np.integer) and abs(int(value)) < 10**300:
        return int(value)
    if isinstance(value, Decimal) and value.is_finite() and value == value.to_integral_value():
        # A long code would lose its last digits as a float.
        return cell_of(int(value))
    if isinstance(value, float | np.floating | Decimal):
        # By way of its digits, so that a 32-bit 0.1 is read as 0.1.
        return "" if value != value else float(str(value))
    if isinstance(value, np.datetime64):
        return cell_of(value.astype("datetime64[D]").item())
    if isinstance(value, datetime):
        return value.date()
    if isinstance(value, bytes):
        try:
            return value.decode()
        except UnicodeDecodeError:
            return value.hex()
    return value if isinstance(value, date) else "" if value is None else str(value)


def widened(numbers: NDArray[Any]) -> NDArray[Any]:
    """Short floats as the 64-bit numbers with the same digits; other numbers as they are."""
    if numbers.dtype.kind != "f" or numbers.dtype.itemsize >= 8:
        return numbers
    distinct, index = np.unique(numbers, return_inverse=True)
    return distinct.astype(str).astype(np.float64)[index]
