"""Figures as pandas objects."""

from typing import Any

import numpy as np
import pandas as pd

from .dsl.data.dataset import Members
from .dsl.evaluation.addresses import Address
from .dsl.evaluation.run import Run
from .dsl.evaluation.spelling import to_python
from .dsl.model.program import flat


def figure_series(run: Run, address: Address) -> Any:
    figure, members = address.figure, run.data.members
    array = run.part(address)
    if address.is_cell:
        return to_python(float(array), figure.type, members)
    free = [each for each in figure.key if each not in address.positions]
    remaining = [each for each in figure.dims if each in free]
    array = array.transpose([remaining.index(each) for each in free])
    positions = np.nonzero(~np.isnan(array))
    levels = [_index(members[each]).take(found) for each, found in zip(free, positions, strict=True)]
    values: Any = array[positions]
    if figure.type.kind == "date" and not figure.type.period:
        values = values.astype("int64").astype("datetime64[D]")
    elif figure.type.kind != "number":
        values = [to_python(each, figure.type, members) for each in values]
    index = levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)
    return pd.Series(values, index=index, name=flat(figure.name))


def _index(members: Members) -> "pd.Index[Any]":
    """Codes and periods stay text; numbers and dates become what pandas users expect."""
    values: Any = members.values
    if members.dimension.kind == "dates" and not members.dimension.period:
        values = values.astype("int64").astype("datetime64[D]")
    elif members.dimension.kind != "numbers":
        values = list(members.codes)
    elif (values == np.rint(values)).all():
        values = values.astype("int64")
    index: pd.Index[Any] = pd.Index(values, name=members.dimension.short)
    return index
