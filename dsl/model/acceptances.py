"""Whether the words of an `accept warning` line are those of a warning."""

import re

from .formulas import Constant
from .program import Acceptance, Check

_CELLS = re.compile(r" for (\[|[\d,]+ records)")


def is_for_check(acceptance: Acceptance, check: Check) -> bool:
    """The words may be those of the check's message, or those that it is shown with, as far as no data changes them."""
    what, use = check.message.rstrip(".").partition(". ")[0], use_of(check)
    shown = f"{what} in {use}"
    if check.subject:
        shown = f"{what}, but it is {check.span.text}" if isinstance(check.subject, Constant) else ""
        shown = shown or f"{what}, but {check.span.text} is"
    return acceptance.use in ("", use) and (_quotes(acceptance, check.message) or _quotes(acceptance, shown))


def is_for_message(acceptance: Acceptance, message: str, check: Check | None = None) -> bool:
    """For a warning as it is shown. Words that name one cell must not accept the others that are listed with it."""
    if acceptance.cells or acceptance.use not in ("", use_of(check) if check else ""):
        return False
    cells = _CELLS.search(message) if check else None
    if cells is None:
        return _quotes(acceptance, message)
    names_all = not re.search(r"\d (other cells?|records)\b", message)
    return names_all and _plain(acceptance.text) == _plain(message)


def use_of(check: Check) -> str:
    """The name of the use of a method that made a check, if one did."""
    return check.call.outermost.origin.owner if check.call else ""


def _quotes(acceptance: Acceptance, message: str) -> bool:
    """Whole words only, so that "is 1" does not accept "is 1.5"."""
    return bool(re.search(rf"(?<!\w){re.escape(_plain(acceptance.text))}(?!\w|[.,]\d)", _plain(message)))


def _plain(text: str) -> str:
    return " ".join(text.replace("`", "").casefold().split()).removeprefix("warning: ").rstrip(".")
