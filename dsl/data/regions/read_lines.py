"""A table's `read` lines, which settle what a file cannot tell by itself."""

from collections.abc import Mapping

from attrs import field, frozen

from ...diagnostics import did_you_mean, error, listing
from ...model.dimensions import in_quotes
from ...model.program import Table
from ..files.grids import Cell, as_text, printable
from ..files.sheets import Area

_CHOICES = {
    "dates day first": ("dates", "day"),
    "dates month first": ("dates", "month"),
    "decimal comma": ("decimal", "comma"),
    "decimal point": ("decimal", "point"),
    "down": ("layout", "down"),
    "without totals": ("totals", "without"),
}
_EXAMPLES = ('encoding "cp1250"', '"n/a" as blank', '"-" as zero', 'under "Paid losses"')
_FORMS = [f"read {form}" for form in (*_CHOICES, *_EXAMPLES)]
_MEANINGS: dict[str, Cell] = {"blank": "", "zero": 0.0}


@frozen
class Reading:
    """Each setting is empty when the rules leave it to the file."""

    dates: str = ""
    decimal: str = ""
    encoding: str = ""
    layout: str = ""
    totals: str = ""
    range: str = ""
    """An address, a named range or an Excel table."""
    title: str = ""
    stand_ins: Mapping[str, Cell] = field(factory=dict)
    """What to read in place of a text, by the text in lower case. Keys are never replaced."""

    def stood_for(self, cell: Cell) -> Cell:
        return self.stand_ins.get(as_text(cell).casefold(), cell)

    @property
    def without_totals(self) -> bool:
        return self.totals == "without"

    @property
    def area(self) -> Area | None:
        return Area.parse(self.range)


def rule_text(text: str) -> str:
    """A text as a rule file writes it."""
    return in_quotes(printable(text))


def reading_of(table: Table) -> Reading:
    settings: dict[str, str] = {}
    stand_ins: dict[str, Cell] = {}
    for written, span in table.reading:
        words = [word[1:-1].replace('""', '"') if word.startswith('"') else word for word in written]
        line = " ".join(words)
        if len(words) == 3 and words[1] == "as" and words[2] in _MEANINGS and words[0].strip():
            meaning = _MEANINGS[words[2]]
            agrees = stand_ins.setdefault(words[0].strip().casefold(), meaning) == meaning
        elif line in _CHOICES:
            name, value = _CHOICES[line]
            agrees = settings.setdefault(name, value) == value
        elif len(words) == 2 and words[0] in ("range", "under") and words[1].strip():
            agrees = settings.setdefault("range" if words[0] == "range" else "title", words[1]) == words[1]
        elif len(words) == 2 and words[0] == "encoding":
            if not _is_encoding(words[1]):
                hint = 'Windows code pages are written "cp1250", "cp1251", "cp932" and so on.'
                raise error(f"`{words[1]}` is not the name of a text encoding.", span, hint)
            agrees = settings.setdefault("encoding", words[1]) == words[1]
        else:
            choices = f"The choices are {listing([f'`{form}`' for form in _FORMS])}."
            raise error(f"`read {line}` is not a way to read a table.", span, did_you_mean(span.text, _FORMS, choices))
        if not agrees:
            raise error("This `read` line contradicts an earlier one.", span, "Keep one of them.")
        if line == "down" and table.key:
            hint = "Take away the table's keys, or this line."
            raise error("`read down` is for a table of single values, but this table has keys.", span, hint)
    return Reading(stand_ins=stand_ins, **settings)


def _is_encoding(name: str) -> bool:
    try:
        b"text".decode(name, "replace")
    except (LookupError, ValueError):
        return False
    return "escape" not in name.lower() and name.lower() != "punycode"
