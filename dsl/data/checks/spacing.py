"""Dimensions declared with `every`, whose members lie at regular steps."""

from collections.abc import Sequence

import numpy as np

from ... import limits
from ...diagnostics import error
from ...model.cells import Array, Mask, date_of, plain_number
from ...model.dimensions import Dimension
from ..files.grids import Field


def cleared(values: Array) -> Array:
    """Numbers to 15 digits, so that a key worked out in a spreadsheet as 0.1 + 0.2 is the member 0.3."""
    result = values.copy()
    fractional = values != np.floor(values)
    result[fractional] = [float(f"{value:.15g}") for value in values[fractional].tolist()]
    return result


def filled_in(dimension: Dimension, values: Array, columns: Sequence[tuple[Field, Array]]) -> Array:
    """Every step from the lowest of the sorted values to the highest. A value between steps is refused."""
    with np.errstate(all="ignore"):
        regular, steps = (_date_steps if dimension.kind == "dates" else _number_steps)(dimension, values)
    for field, column in columns if not regular.all() else ():
        rows = np.isin(cleared(column), values[~regular]).nonzero()[0]
        rows = rows[np.sort(np.unique(column[rows], return_index=True)[1])]
        if len(rows):
            start = values[regular][0]
            gap = plain_number(dimension.every) + (" months" if dimension.kind == "dates" else "")
            origin = date_of(start) if dimension.kind == "dates" else plain_number(start)
            raise error(
                f"{field.holds(int(rows[0]))}, but {dimension.short} runs every {gap} from {origin}.",
                field.place(int(rows[0])),
                "Correct the cell, or the `every` of the dimension.",
            )
    return steps


def _number_steps(dimension: Dimension, values: Array) -> tuple[Mask, Array]:
    # The steps are those that most values keep to, so that the odd one is blamed even if it is the lowest.
    def fits(start: float) -> Mask:
        counts = (values - start) / dimension.every
        found: Mask = ~(abs(counts - np.round(counts)) > 1e-9)
        return found

    regular = max(map(fits, values[:5].tolist()), key=np.count_nonzero)
    count = (values[-1] - values[0]) / dimension.every + 1
    if not count <= limits.MEMBERS:
        raise error(
            f"{dimension.short} would have more than {limits.MEMBERS:,} members, "
            f"every {plain_number(dimension.every)} from {plain_number(values[0])} to {plain_number(values[-1])}.",
            dimension.span,
            "Look for a mistyped key in the tables that it keys.",
        )
    if not regular.all():
        return regular, values
    steps = cleared(np.round(values[0] + dimension.every * np.arange(round(count)), 12))
    steps[np.round((values - values[0]) / dimension.every).astype(np.intp)] = values
    return regular, steps + 0.0


def _date_steps(dimension: Dimension, values: Array) -> tuple[Mask, Array]:
    every = max(1, int(min(dimension.every, 1e6)))
    months = values.astype(np.int64).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)

    def first_days(months: np.ndarray) -> Array:
        return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.float64)

    def on_day(months: np.ndarray, day: int) -> Array:
        """That day of each month, or its last if it is shorter."""
        days: Array = np.minimum(first_days(months) + day - 1, first_days(months + 1) - 1)
        return days

    def fits(choice: tuple[int, int]) -> Mask:
        found: Mask = ((months - choice[0]) % every == 0) & (on_day(months, choice[1]) == values)
        return found

    # Month ends come first, so that 30 June is followed by 31 December unless a value says otherwise.
    days = dict.fromkeys([31, *(date_of(value).day for value in values[:5].tolist())])
    best = max(((month, day) for day in days for month in months[:5].tolist()), key=lambda each: fits(each).sum())
    return fits(best), on_day(np.arange(months[0], months[-1] + 1, every), best[1])
