"""A first draft of the `dimension` and `data` lines for one table."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

from attrs import Factory, define

from ..data.checks.total_words import Claim, claim_of, is_total
from ..data.columns.numbers import is_number
from ..data.files.grids import Block, Cell, as_text, cell_at
from ..data.regions.glance import is_value
from ..data.regions.headings import folded
from ..data.regions.read_lines import rule_text
from ..model.periods import LENGTHS, NOUNS
from .columns import Guess, guess_of

_SAMPLE, _MEMBERS = 50_000, 1_000
_KEY_WORDS = re.compile(r"year|\b[acp]y\b|age|lag|dev|month|quarter|period|limit|deduct|origin|tier|band", re.I)
_NUMBERED = re.compile(r"(?P<stem>[^\d($]*?)[ _]*(?P<member>\d+)[ _]*(?:m(?:on)?ths?|mos?|years?|yrs?)?\.?", re.I)
_UNIT = re.compile(r"|age|at|dev|development|lag|months?|years?|[acp]y", re.I)
_TAKEN = ("not", "or", "to", "own", "read", "where", "sparse", "unbroken", "note", "backed", "absent", "yes", "no")
"""Words that would mean something else among the lines of a table."""
_DIMENSION_KINDS = {"number": "numbers", "date": "dates", "text": "", "yes/no": ""}


def name_for(text: str, otherwise: str) -> str:
    """A heading as a name in a rule."""
    plain = unicodedata.normalize("NFKD", text.replace("&", " and ")).encode("ascii", "ignore").decode().lower()
    name = "_".join(re.findall(r"[a-z0-9]+", plain)[:6]) or otherwise
    name = f"{otherwise}_{name}" if name[0].isdigit() else name
    return f"{name}_{otherwise}" if name in _TAKEN else name


def unused(name: str, taken: set[str]) -> str:
    """The name, with a number if it is taken. It is taken from now on."""
    found = next(each for n in range(1, len(taken) + 2) if (each := name if n == 1 else f"{name}_{n}") not in taken)
    taken.add(found)
    return found


@define
class Key:
    name: str
    kind: str
    """The words after the dimension's name."""
    heading: str = ""


@define
class Draft:
    name: str
    keys: list[Key]
    columns: list[Guess]
    across: list[Guess] = Factory(list)
    """Figures that run across the last key."""
    lines: list[str] = Factory(list)
    """Those that follow the columns, and any `range`."""
    rows: int = 0

    def text(self, file: str, sheet: str, dimensions: dict[str, str], taken: set[str], shared: set[str]) -> list[str]:
        """`dimensions` has the kind of each that is declared already, and `taken` every name. Both are added to."""
        found, keys = [], []
        for key in self.keys:
            name = key.name
            if dimensions.get(name) != key.kind or name not in shared:
                name = unused(name, taken)
                dimensions[name] = key.kind
                found.append(f"dimension {name} {key.kind}".strip())
            keys.append((name, f"{'own ' * (name in shared)}{name}{_heading(name, key.heading)}"))
        where = f"{rule_text(file)}{f' sheet {rule_text(sheet)}' if sheet else ''}"
        where = " ".join([where, *(each for each in self.lines if each.startswith("range "))])
        lines = [each for each in self.lines if not each.startswith("range ")]
        listed = f" [{', '.join(text for _, text in keys)}]" if keys else ""
        found.append(f"{unused(self.name, taken)} = data {where}{listed}")
        # A column with the name of a dimension would hold its members.
        names = {*dimensions, *shared}
        for each in (*self.columns, *self.across):
            name = unused(name_for(each.heading, "column"), names)
            kind = {"number": ""}.get(each.kind, f" as {'text' if each.kind in LENGTHS else each.kind}")
            rest = f" across {keys[-1][0]}" if each in self.across else ""
            sparse = " sparse" * (each.sparse and (not rest or len(self.across) > 1))
            found.append(f"    {name}{_heading(name, each.heading)}{kind}{rest}{sparse}")
        stand_ins = sorted(
            {text.casefold(): text for each in (*self.columns, *self.across) for text in each.stand_ins}.values()
        )
        return [
            *found,
            *(f"    {each}" for each in (*lines, *(_as_blank(text) for text in stand_ins))),
        ]


def _as_blank(text: str) -> str:
    return f"read {rule_text(text)} as blank{'  # Better, correct these cells.' * text.startswith('#')}"


def _heading(name: str, heading: str) -> str:
    return f" column {rule_text(' '.join(heading.split()))}" if heading and folded(heading) != folded(name) else ""


def drafts_of(block: Block, title: str, listed: bool) -> list[Draft]:
    """The ways to read a table, the likeliest first."""
    name, headings = name_for(title, "table"), list(map(as_text, block.headings))
    lines = block.lines[:_SAMPLE].tolist()
    cells = [
        [block.merged.get((line, at)) or cell_at(column, row) for row, line in enumerate(lines)]
        for at, column in enumerate(block.columns)
    ]
    if listed or (len(headings) in (2, 3) and "value" in map(folded, headings[1:]) and _is_list(headings, cells)):
        values = 1 if listed else list(map(folded, headings)).index("value")
        pairs = [*([(headings[0], block.headings[1])] * listed), *zip(cells[0], cells[values], strict=True)]
        columns = [guess_of(as_text(label), [value]) for label, value in pairs if as_text(label)]
        return [Draft(name, [], columns, lines=["read down"], rows=len(columns))]
    kept = [
        row
        for row in range(len(cells[0]))
        if as_text(cells[0][row]) and max(claim_of(each[row]) for each in cells[:2]) < Claim.WHOLE
    ]
    cells = [[column[row] for row in kept] for column in cells] if 2 * len(kept) >= len(cells[0]) else cells
    if wide := _wide(name, headings, cells):
        return [wide]
    once = [at for at, each in enumerate(headings) if each and list(map(folded, headings)).count(folded(each)) == 1]
    columns = [guess_of(headings[at], cells[at]) for at in once if any(map(as_text, cells[at]))]
    found, count = [], len(block.lines)
    if keys := _keys(columns):
        rest = [each for each in columns if each not in keys]
        if len(keys) == 1 and count > _MEMBERS and keys[0].kind != "date":
            found.append(Draft(name, [Key(name_for(keys[0].heading, "key"), "records", keys[0].heading)], rest))
        elif rest or len(columns) == 1:
            found.append(Draft(name, list(map(_key, keys)), rest))
    if count == 1 and columns and columns[0].kind == "number" and not _KEY_WORDS.search(columns[0].heading):
        found.insert(0, Draft(name, [], columns))
    row = unused("row", {name_for(each, "column") for each in headings})
    found.append(Draft(name, [Key(row, "records")], columns))
    for each in found:
        each.rows = count
    return found


def _is_list(headings: Sequence[str], cells: Sequence[Sequence[Cell]]) -> bool:
    return bool(re.search("param|setting|name|item|assum|input", headings[0], re.I)) and not any(
        map(is_value, cells[0])
    )


def _key(column: Guess, otherwise: str = "key") -> Key:
    return Key(name_for(column.heading, otherwise), _DIMENSION_KINDS.get(column.kind, column.kind), column.heading)


def _keys(columns: Sequence[Guess]) -> list[Guess]:
    """The fewest of the leading columns that tell the rows apart, unless they leave a table that is nearly empty."""
    keys: list[Guess] = []
    for at, each in enumerate(columns[:5]):
        if each.sparse or (each.kind == "number" and at and not (each.whole and _KEY_WORDS.search(each.heading))):
            break
        keys.append(each)
        if len(set(zip(*(key.cells for key in keys), strict=True))) == len(each.cells):
            return keys if math.prod(len(set(key.cells)) for key in keys) <= 20 * len(each.cells) else []
    return []


def _wide(name: str, headings: Sequence[str], cells: Sequence[Sequence[Cell]]) -> Draft | None:
    """A table with numbers, dates or periods along its top."""
    groups: dict[str, dict[int, str]] = defaultdict(dict)
    for at, heading in enumerate(headings[1:], 1):
        if is_number(heading) or (is_value(heading) and guess_of("", [heading]).kind != "text"):
            groups[""][at] = heading
        elif parts := _NUMBERED.fullmatch(heading[:100]):
            groups["" if _UNIT.fullmatch(parts["stem"].strip()) else parts["stem"].strip()][at] = parts["member"]
    groups = {stem: each for stem, each in groups.items() if len(each) > 1 and (not stem or "" not in groups)}
    if not groups:
        return None
    first = min(at for each in groups.values() for at in each)
    lead = [guess_of(headings[at], cells[at]) for at in range(first) if headings[at] or at == first - 1]
    keys = _keys(lead) or lead[:1]
    members = guess_of("", [each for group in groups.values() for each in group.values()])
    years = members.whole and all(1900 < int(each) < 2200 for each in members.cells)
    top = (
        NOUNS[LENGTHS[members.kind]]
        if members.kind in LENGTHS
        else "date"
        if members.kind == "date"
        else "year"
        if years
        else "age"
    )
    down = [_key(each, "year" if each.whole and not years else "origin") for each in keys]
    top = unused(name_for(top, "column"), {each.name for each in down})
    own = {at for each in groups.values() for at in each}
    others = [
        guess_of(heading, cells[at])
        for at, heading in enumerate(headings)
        if at >= len(keys) and at not in own and heading and not is_total(heading) and not re.search(r"\d", heading)
    ]
    across = [guess_of(stem or "value", [cell for at in group for cell in cells[at]]) for stem, group in groups.items()]
    others = [each for each in others if each.kind == "number" and any(each.cells)]
    along = Key(top, _DIMENSION_KINDS.get(members.kind, members.kind))
    return Draft(name, [*down, along], others, across, rows=len(cells[0]))
