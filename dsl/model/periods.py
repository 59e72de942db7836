"""Years, halves, quarters and months. A period is held as its first day, and its type gives its length in months."""

import re
from datetime import date

from .cells import date_of, days_of

LENGTHS = {"years": 12, "halves": 6, "quarters": 3, "months": 1}
NOUNS = {12: "year", 6: "half-year", 3: "quarter", 1: "month"}
EXAMPLES = {12: "2020", 6: "2020H1", 3: "2020Q1", 1: "2020-01"}
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_GAP = r"[-/_.,:'’ ]*"
_YEAR, _SHORT_YEAR = r"(?:[acpfu]y ?)?(?P<year>[12][0-9]{3})", r"(?:[acpfu]y ?)?(?P<year>[12][0-9]{3}|[0-9]{2})"
_LETTER = r"(?P<letter>q|qtr|quarter|h|half|s)"
_SPELLINGS = [
    re.compile(each)
    for each in (
        rf"{_YEAR}(?:\.0+)?",
        rf"{_SHORT_YEAR}{_GAP}{_LETTER}{_GAP}0?(?P<number>[1-4])",
        rf"{_YEAR}[-/_ ]?(?P<number>[1-4]){_LETTER}",
        rf"{_LETTER}{_GAP}(?P<number>[1-4]){_GAP}{_SHORT_YEAR}",
        rf"(?P<number>[1-4])(?:st|nd|rd|th)?{_GAP}{_LETTER}{_GAP}{_SHORT_YEAR}",
        rf"{_YEAR}(?:[-/_ ]|-?m)(?P<number>[0-9]{{1,2}})",
        rf"{_YEAR}(?P<number>[0-9]{{2}})",
        rf"(?P<number>[0-9]{{1,2}})[-/]{_YEAR}",
        rf"(?P<month>[a-z]{{3,9}}){_GAP}{_SHORT_YEAR}",
        rf"{_YEAR}{_GAP}(?P<month>[a-z]{{3,9}})",
    )
]


def read_period(text: str) -> tuple[int, int] | None:
    """The first day and the length of a period such as `2020Q1`, `Q1 2020`, `1Q20`, `2020-01`, `202001` or `Jan-20`.

    A year of two digits is from 1950 to 2029, as in a date; 30 to 49 could be in either century, and are no period.
    """
    words = " ".join(text.casefold().split())
    parts = next((match.groupdict() for each in _SPELLINGS if (match := each.fullmatch(words))), None)
    if parts is None or 30 <= (year := int(parts["year"])) < 50:
        return None
    year += 0 if year >= 100 else 2000 if year < 30 else 1900
    if name := parts.get("month"):
        months, number = 1, next((at for at, each in enumerate(_MONTHS, 1) if each.startswith(name)), 0)
    else:
        letter = (parts.get("letter") or " ")[0]
        months, number = (
            {"q": 3, "h": 6, "s": 6}.get(letter, 1 if "number" in parts else 12),
            int(parts.get("number", 1)),
        )
    return (days_of(date(year, (number - 1) * months + 1, 1)), months) if 1 <= number <= 12 // months else None


def period_code(days: float, months: int) -> str:
    """The one spelling that keys and pages use: 2020, 2020H1, 2020Q1 or 2020-01."""
    day = date_of(days)
    number = (day.month - 1) // months + 1
    return f"{day.year}{ {12: '', 6: f'H{number}', 3: f'Q{number}', 1: f'-{number:02}'}[months] }"


def periods_from(first: float, last: float, months: int) -> list[int]:
    """The first day of each period from one to another."""
    start, end = (12 * each.year + each.month - 1 for each in map(date_of, (first, last)))
    return [days_of(date(each // 12, each % 12 + 1, 1)) for each in range(start, end + 1, months)]
