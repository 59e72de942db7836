"""What a cell or a row looks like, before anything says what type it should have."""

import re
from collections.abc import Sequence
from itertools import pairwise

from ..columns.dates import both_ways
from ..columns.numbers import is_number
from ..files.grids import Cell, as_text

NOTHING = re.compile(r"[-–—.]+|n\.?/?a\.?|nan|null|none|nil", re.IGNORECASE)
_PLACEHOLDER = re.compile(rf"{NOTHING.pattern}|tb[acd]|pending|unknown|missing|not \w+|no data|x+|\?+", re.IGNORECASE)
_UNIT = re.compile(r"\(?[$€£]?['’]?000['’]?s?\)?")
_NO_LETTERS = re.compile(r"[\W\d_]*\d[\W\d_]*|#[A-Z].*")
_NUMBERING = re.compile(r"[(\[]([0-9]{1,2}|[A-Za-z])[)\]](?:\s*[-=+*/x×÷].*)?|.*\([0-9]{1,2}\).*", re.DOTALL)


def is_blank(row: Sequence[Cell]) -> bool:
    return not any(map(as_text, row))


def filled(row: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in row if as_text(cell)]


def is_value(cell: Cell) -> bool:
    """A number, a date, a period or a spreadsheet's error."""
    if not isinstance(cell, str):
        return True
    text = as_text(cell)[:100]
    if _NO_LETTERS.fullmatch(text):
        return not _UNIT.fullmatch(text)
    if not any(map(str.isdigit, text)):
        return False
    return is_number(text) or any(day == day for months in (1, 3, 6, 12) for day in both_ways(text, months))


def is_word(cell: Cell) -> bool:
    """Text that could be a heading, and is no way to say that a value is missing."""
    return bool(text := as_text(cell)) and not is_value(cell) and not _PLACEHOLDER.fullmatch(text)


def is_title(row: Sequence[Cell]) -> bool:
    cells = filled(row)
    return len(cells) == 1 and not is_value(cells[0])


def is_rule(row: Sequence[Cell]) -> bool:
    """The line of dashes that a database draws under headings."""
    return all(re.fullmatch(r"[-=_+ ]{2,}", as_text(cell)) for cell in filled(row))


def numbers_columns(row: Sequence[Cell], following: Sequence[Cell]) -> bool:
    """Whether a row is (1), (2), (3)=(2)/(1), or the -1, -2, -3 that Excel makes of such numbers."""
    texts = [as_text(cell) for cell in row]
    first = next(at for at, text in enumerate(texts) if text)
    under, texts = as_text(following[first]) if first < len(following) else "", list(filter(None, texts))
    marks = [f"({text[1:]})" if re.fullmatch("-[0-9]{1,2}", text) else text for text in texts]
    found = [_NUMBERING.fullmatch(each[:200]) for each in marks]
    if (len(texts) < 2 and not first) or not all(found) or (under[:1] == texts[0][0] and len(under) <= 4):
        return False
    numbers = [int(each[1]) if each[1].isdigit() else ord(each[1].lower()) - 96 for each in found if each and each[1]]
    return bool(numbers) and numbers[0] <= 2 and all(0 < b - a <= 2 for a, b in pairwise(numbers))


def counts_columns(row: Sequence[Cell], following: Sequence[Cell]) -> bool:
    """Whether a row is 1, 2, 3 and so on, above a row whose first cell is of quite another kind."""
    texts = [as_text(cell) for cell in filled(row)]
    under = [as_text(cell) for cell in filled(following)][:1]
    counts = len(texts) > 2 and texts == [str(each + 1) for each in range(len(texts))]
    return counts and bool(under) and not re.fullmatch("0|[1-9][0-9]{0,2}", under[0])
