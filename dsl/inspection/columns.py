"""What type a column seems to have."""

import re
from collections.abc import Sequence

from attrs import frozen

from ..data.columns import dates, numbers
from ..data.columns.rows import ERROR_VALUE, YES_NO
from ..data.files.grids import UNCALCULATED, Cell, as_text
from ..data.regions.glance import NOTHING
from ..model.periods import LENGTHS, read_period

_CODES = re.compile(
    r"terr|class|zone|code|\bid\b|_id|zip|postal|\bno\b|number$|^policy$|^claim$|group|symbol|form\b", re.I
)
_TIMES = re.compile(r"month|period|yyyymm", re.I)


@frozen
class Guess:
    heading: str
    kind: str
    """`number`, `date`, `yes/no`, `text`, or the kind of dimension for a period, such as `quarters`."""
    cells: Sequence[str]
    """As text, with a blank for each that only stands for one."""
    stand_ins: tuple[str, ...] = ()

    @property
    def sparse(self) -> bool:
        return "" in self.cells

    @property
    def whole(self) -> bool:
        return self.kind == "number" and all(each.isdigit() for each in self.cells)


def guess_of(heading: str, cells: Sequence[Cell]) -> Guess:
    texts = list(map(as_text, cells))
    distinct = set(texts) - {""}
    missing = {
        each for each in distinct if each != UNCALCULATED and (NOTHING.fullmatch(each) or ERROR_VALUE.fullmatch(each))
    }
    kind = _kind(heading, distinct - missing - {UNCALCULATED}) if distinct - missing else "number"
    missing = {each for each in missing if kind != "text" or each.startswith("#")}
    return Guess(heading, kind, ["" if each in missing else each for each in texts], tuple(sorted(missing)))


def _kind(heading: str, texts: set[str]) -> str:
    digits = all(each.isdigit() for each in texts)
    if texts and digits and (_CODES.search(heading) or any(re.fullmatch(r"0\d+|\d{16,}", each) for each in texts)):
        return "text"
    lengths = {(read_period(each[:100]) or (0, 0))[1] for each in texts}
    is_dates = all(any(day == day for day in dates.both_ways(each)) for each in texts)
    if all(map(numbers.is_number, texts)):
        if digits and is_dates and "date" in heading.lower():
            return "date"
        return "months" if digits and lengths == {1} and _TIMES.search(heading) else "number"
    if len(lengths) == 1 and lengths != {0}:
        return next(word for word, months in LENGTHS.items() if {months} == lengths)
    if is_dates:
        return "date"
    return "yes/no" if all(each.lower() in YES_NO for each in texts) and len(texts) > 1 else "text"
