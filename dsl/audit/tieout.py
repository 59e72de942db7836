"""Comparing a run with the figures that a filing printed."""

import csv
import io
import math
from collections.abc import Iterable, Iterator
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from ..decoding import decode
from ..diagnostics import Place, ReviewError, error
from ..evaluation.addresses import Address, read_key, read_number
from ..evaluation.rounding import round_to
from ..evaluation.run import Run
from ..evaluation.spelling import spell
from ..model.cells import Array
from ..model.dimensions import Dims, has_records
from ..model.program import Figure

_ALLOWED = {"exact": ("equal",), "close": ("equal", "within"), "differs": ("equal", "within", "beyond")}
STATUSES = tuple(_ALLOWED)
_NEEDED = ("figure", "key", "printed")
_TYPOGRAPHY = str.maketrans("−", "-", "$,")


class Printed(NamedTuple):
    """A row of an answer key. `tolerance` is in the printed unit."""

    exhibit: str
    figure: str
    key: str
    text: str
    status: str
    tolerance: Decimal
    note: str


class Comparison(NamedTuple):
    """`computed` is rounded as the printed figure is, or says why there is no value."""

    printed: Printed
    computed: str
    outcome: Literal["equal", "within", "beyond", "missing"]

    @property
    def holds(self) -> bool:
        return self.outcome in _ALLOWED[self.printed.status]


def answer_keys(folder: Path) -> list[Path]:
    found = sorted((folder / "published").glob("*.csv"))
    if not found:
        hint = "Put them in its `published` folder, or name a file with --against."
        raise error("This review has no printed figures to compare with.", hint=hint)
    return found


def read_answer_key(path: Path) -> list[Printed]:
    try:
        rows = list(_rows(decode(path.read_bytes(), path.name)[0], path.name))
    except csv.Error as problem:
        raise error(f"This is not a CSV file: {problem}.", Place(path.name), "Save it as CSV.") from None
    if not rows:
        raise error("The answer key has no rows.", Place(path.name), "Add a row for each printed figure.")
    return rows


def _rows(text: str, name: str) -> Iterator[Printed]:
    reader = csv.reader(io.StringIO(text, newline=""))
    header = [each.strip().lower() for each in next(reader, [])]
    if missing := [each for each in _NEEDED if each not in header]:
        hint = "Its first line should be exhibit,figure,key,printed,status,tolerance,note."
        raise error(f"The answer key has no column `{missing[0]}`.", Place(name, 1), hint)
    for cells in reader:
        if not any(cells):
            continue
        row = dict(zip(header, map(str.strip, cells), strict=False))
        status = row.get("status", "").lower() or "exact"
        if status not in STATUSES:
            raise error(f"`{status}` is not a status.", Place(name, reader.line_num), "Write exact, close or differs.")
        tolerance = _decimal(row.get("tolerance", "").removesuffix("%") or "0")
        if tolerance is None:
            raise error(
                f"The tolerance `{row['tolerance']}` is not a number.",
                Place(name, reader.line_num),
                "Write it as 0.001.",
            )
        figure, key, printed = (row.get(each, "") for each in _NEEDED)
        yield Printed(row.get("exhibit", ""), figure, key, printed, status, tolerance, row.get("note", ""))


@lru_cache(maxsize=65_536)
def _decimal(text: str) -> Decimal | None:
    try:
        number = Decimal(text)
    except InvalidOperation:
        return None
    return number if number.is_finite() and abs(number.adjusted()) < 100 else None


@lru_cache(maxsize=65_536)
def _printed_number(text: str) -> Decimal | None:
    """With the decimals that it has. It may be copied from a page, as `$1,234` or `−5.0%`."""
    if (plain := text.translate(_TYPOGRAPHY)) != text:
        try:
            read_number(text)
        except ValueError:
            return None
    return _decimal(plain.removesuffix("%"))


def tie_out(run: Run, rows: Iterable[Printed]) -> list[Comparison]:
    rows = list(rows)
    cells = list(map(_Finder(run).cell, rows))
    printed = [_printed_number(row.text) for row in rows]
    places = [-int(each.as_tuple().exponent) if each is not None else 0 for each in printed]
    steps = np.array([float(f"1e{-p - 2 * row.text.endswith('%')}") for p, row in zip(places, rows, strict=True)])
    values = np.array([math.nan if isinstance(each, str) else each[1] for each in cells])
    units = np.rint(round_to(values, steps) / steps).tolist()
    return [_compare(run, *each) for each in zip(rows, cells, printed, places, units, strict=True)]


class _Finder:
    """Finds the cells of an answer key's rows, which name few figures and share many keys."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self._figures: dict[str, tuple[Figure, Array | None, dict[str, tuple[int, ...]]]] = {}
        self._indexes: dict[Dims, dict[str, tuple[int, ...]]] = {}

    def cell(self, row: Printed) -> tuple[Figure, float] | str:
        """A row's figure and value, or why there is none."""
        run = self.run
        try:
            if row.figure not in self._figures:
                figure = run.program.figure(row.figure)
                # Records may be streamed, and are then read one at a time.
                whole = None if has_records(figure.dims) else run.array(figure.name)
                self._figures[row.figure] = figure, whole, self._indexes.setdefault(figure.dims, {})
            figure, array, indexes = self._figures[row.figure]
            if (index := indexes.get(row.key)) is None:
                positions = read_key(row.key, figure, run.data.members)
                if len(positions) < len(figure.dims):
                    return f"The figure also varies by {next(d.short for d in figure.key if d not in positions)}."
                index = indexes[row.key] = tuple([positions[each] for each in figure.dims])
        except ReviewError as problem:
            return problem.diagnostics[0].message
        if array is None:
            value = float(run.part(Address(figure, dict(zip(figure.dims, index, strict=True)))))
        else:
            value = array.item(index)
        return "The cell is absent." if math.isnan(value) else (figure, value)


def _compare(
    run: Run, row: Printed, cell: tuple[Figure, float] | str, printed: Decimal | None, places: int, units: float
) -> Comparison:
    if isinstance(cell, str):
        return Comparison(row, cell, "missing")
    figure, value = cell
    if printed is None or figure.type.kind not in ("number", "yes/no"):
        text = spell(value, figure.type, run.data.members)
        return Comparison(row, text, "equal" if text == row.text else "beyond")
    computed = Decimal(int(units)).scaleb(-places)
    gap = abs(computed - printed)
    shown = f"{computed:f}{'%' * row.text.endswith('%')}"
    return Comparison(row, shown, "equal" if not gap else "within" if gap <= row.tolerance else "beyond")
