"""Cells as users name them, `figure[dim=member,dim=member]`, and the what-ifs that set them."""

import math
import re
from collections.abc import Mapping
from datetime import date
from functools import lru_cache

from attrs import frozen

from ..diagnostics import ReviewError, did_you_mean, error, listing
from ..model.cells import days_of, number_of_text
from ..model.dimensions import Dimension
from ..model.periods import EXAMPLES, read_period
from ..model.program import Figure, Program, flat
from .spelling import AllMembers, spell_key

_ADDRESS = re.compile(r"\s*([^\s\[\]=]+)\s*(?:\[(.*)\])?\s*", re.DOTALL)
_NUMBER = re.compile(r"([-+]?)\$?((?:[0-9]{1,3}(?:,[0-9]{3})+|[0-9_]*)(?:\.[0-9]*)?)(?:e([-+]?[0-9]{1,3}))?(%?)")
# A separator counts only before the next `dim=`, since a code may hold one.
_SEPARATOR = re.compile(r"[,;](?=[^,;=]*=)")
_YES_NO = {"yes": 1.0, "true": 1.0, "1": 1.0, "no": 0.0, "false": 0.0, "0": 0.0}


@frozen
class Address:
    """A figure, and positions along some or all of its dimensions."""

    figure: Figure
    positions: Mapping[Dimension, int]

    @property
    def index(self) -> tuple[int | slice, ...]:
        return tuple(self.positions.get(each, slice(None)) for each in self.figure.dims)

    @property
    def is_cell(self) -> bool:
        return len(self.positions) == len(self.figure.dims)

    def text(self, members: AllMembers) -> str:
        key = spell_key({d: self.positions[d] for d in self.figure.key if d in self.positions}, members, ",")
        name = self.figure.shown_name
        return f"{name}[{key}]" if key else name


def read_address(text: str, program: Program, members: AllMembers) -> Address:
    match = _ADDRESS.fullmatch(text)
    if not match:
        raise error(
            f"`{text}` does not name a cell.", hint="Write figure, or figure[dimension=member,dimension=member]."
        )
    figure = program.figure(match[1])
    return Address(figure, read_key(match[2] or "", figure, members))


def read_key(text: str, figure: Figure, members: AllMembers) -> dict[Dimension, int]:
    """`dim=member` pairs, separated by commas or semicolons."""
    by_name = _by_name(figure)
    positions: dict[Dimension, int] = {}
    for pair in _SEPARATOR.split(text) if text.strip() else ():
        name, equals, code = pair.partition("=")
        name, code = name.strip(), code.strip().strip('"')
        if not equals and len(figure.key) == 1:
            name, code = figure.key[0].short, name.strip('"')
        elif not equals:
            raise _bad_key(figure, f"`{name}` does not say which dimension it is for.", "Write dimension=member.")
        if (dimension := by_name.get(name)) is None:
            raise _bad_key(figure, f"`{flat(figure.name)}` has no dimension `{name}`.", did_you_mean(name, by_name))
        if dimension in positions:
            raise error(f"{name} is given twice.", hint="Give one member for each dimension.")
        if (position := members[dimension].find(code)) is None:
            raise _bad_key(figure, f"`{code}` is not a member of {name}.", members[dimension].suggest(code))
        positions[dimension] = position
    return positions


@lru_cache(maxsize=16)
def _by_name(figure: Figure) -> dict[str, Dimension]:
    return {name: each for each in figure.key for name in (each.short, each.name)}


def _bad_key(figure: Figure, message: str, hint: str) -> ReviewError:
    varies = listing([each.short for each in figure.key]) or "no dimension"
    return error(message, hint=f"{hint} `{flat(figure.name)}` varies by {varies}.".strip())


@frozen
class Override:
    """A what-if: some cells of a figure, set to one value. `cell` and `text` are as the user gave them."""

    cell: str
    text: str
    address: Address
    value: float


def split_setting(setting: str) -> tuple[str, str]:
    """`CELL=VALUE` in its two parts."""
    match = re.fullmatch(r"([^\[\]=]+(?:\[.*\])?)\s*=(.*)", setting, re.DOTALL)
    if not match:
        raise error(f"`{setting}` does not set a cell.", hint="Write figure=value or figure[dimension=member]=value.")
    return match[1].strip(), match[2].strip()


def read_override(cell: str, value: object, program: Program, members: AllMembers) -> Override:
    address = read_address(cell, program, members)
    figure = address.figure
    # An alias for a method's figure is that figure: the method's later steps must see the new value too.
    while figure.alias_of and (target := program.figures[figure.alias_of]).call and not target.hidden:
        figure = target
    text = "absent" if value is None else str(value).strip()
    return Override(cell, text, Address(figure, address.positions), _read_value(text, figure, members))


def _read_value(text: str, figure: Figure, members: AllMembers) -> float:
    kind = figure.type
    if text == "absent":
        return math.nan
    if kind.kind == "text":
        return float(number_of_text(text.strip('"')))
    hint = {"date": "Write a date as 2020-06-01.", "yes/no": "Write yes or no."}.get(kind.kind, "")
    try:
        if kind.dimension:
            hint = members[kind.dimension].suggest(text.strip('"'))
            return float(members[kind.dimension].positions[text.strip('"')])
        if kind.period:
            hint, (days, months) = f"Write it as {EXAMPLES[kind.period]}.", read_period(text.strip('"')) or (0, 0)
            return {kind.period: float(days)}[months]
        if kind.kind == "date":
            return float(days_of(date.fromisoformat(text.removesuffix(" 00:00:00"))))
        if kind.kind == "yes/no":
            return _YES_NO[text.lower()]
        return read_number(text)
    except (KeyError, ValueError):
        hint = hint or "Write a number such as 0.15, 15% or 1_500."
        raise error(f"`{flat(figure.name)}` holds {kind}, so it cannot be set to `{text}`.", hint=hint) from None


def read_number(text: str) -> float:
    """A number as typed on a command line or printed in a filing. Raises ValueError for anything else."""
    match = _NUMBER.fullmatch(text.lower().replace("−", "-"))
    if not match or re.match("0+,", match[2]):
        raise ValueError(text)
    number = float(f"{match[1]}{match[2].replace(',', '')}e{int(match[3] or 0) - 2 * len(match[4])}")
    if not math.isfinite(number):
        raise ValueError(text)
    return number
