"""Dimensions, and the types that a cell can have."""

import re
from collections.abc import Iterable, Mapping
from datetime import date
from functools import cached_property
from typing import Literal

from attrs import field, frozen

from ..diagnostics import Span
from .cells import days_of
from .periods import NOUNS, read_period

_BARE = re.compile(r"[A-Za-z_]\w*|0|[1-9][0-9]{0,14}")
_HEADING_WORDS = ("or", "to", "when", "otherwise")
_TYPE_NAMES = {"number": "a number", "date": "a date", "text": "text", "yes/no": "yes or no", "any": "absent"}


@frozen(cache_hash=True)
class Dimension:
    """A declared dimension. Two are the same when their qualified names are, also across two reviews."""

    name: str
    kind: Literal["codes", "numbers", "dates", "records"] = field(eq=False)
    span: Span = field(eq=False, repr=False)
    label: str = field(default="", eq=False, repr=False)
    """As written, or else the name in words."""
    comment: str = field(default="", eq=False, repr=False)
    ordered: bool = field(default=False, eq=False, repr=False)
    listed: tuple[tuple[str, str], ...] = field(default=(), eq=False, repr=False)
    """(code, label) of members that the rules list or generate. Empty when the data supplies them."""
    file: str = field(default="", eq=False, repr=False)
    """The table that defines the members. Without one, they are those of every table keyed by the dimension."""
    every: float = field(default=0, eq=False, repr=False)
    """The regular gap between members, in months for dates; 0 for none."""
    parts: tuple["Dimension", ...] = field(default=(), eq=False, repr=False)
    """The dimensions of which this is the union."""
    period: int = field(default=0, eq=False, repr=False)
    """For a dimension of periods, their length in months. Its kind is `dates`, and `every` is that length."""
    review: str = field(default="", eq=False, repr=False)
    """If it belongs to another review that this one reads, what goes before that review's names."""

    @cached_property
    def listed_codes(self) -> Mapping[str, str]:
        """The label of each listed member, by its code."""
        return dict(self.listed)

    @cached_property
    def listed_values(self) -> Mapping[float, int]:
        """Listed numbers or dates in rising order, each with its position."""
        return {value: position for position, value in enumerate(sorted(map(self.value_of, self.listed_codes)))}

    def value_of(self, code: str) -> float:
        """What a number, date or period is in a cell. Raises ValueError for text of another kind."""
        if not self.period:
            return float(days_of(date.fromisoformat(code)) if self.kind == "dates" else code)
        days, months = read_period(code) or (0, 0)
        if months != self.period:
            raise ValueError(code)
        return float(days)

    @property
    def short(self) -> str:
        """The unqualified name, as used in keys and column headings."""
        return self.name.rpartition(".")[2]

    @property
    def type(self) -> "Type":
        """What the dimension's name stands for in a formula."""
        return {"numbers": NUMBER, "dates": Type("date", period=self.period)}.get(self.kind) or Type("member", self)


Dims = tuple[Dimension, ...]


def axes(*groups: Iterable[Dimension]) -> Dims:
    """The union of dimensions in array order: records first, then by name, so that no rule's layout matters."""
    return tuple(sorted({each for group in groups for each in group}, key=lambda d: (d.kind != "records", d.name)))


def written_member(code: str, dimension: Dimension) -> str:
    """A member for rule text: bare where that is safe, and otherwise in quotes."""
    if (dimension.kind in ("numbers", "dates") and not dimension.period) or (
        _BARE.fullmatch(code) and code not in _HEADING_WORDS
    ):
        return code
    return in_quotes(code)


def in_quotes(text: str) -> str:
    """As a rule file writes a text."""
    return '"{}"'.format(text.replace('"', '""'))


def has_records(dims: Iterable[Dimension]) -> bool:
    return any(each.kind == "records" for each in dims)


@frozen
class Type:
    """What a cell holds. `any` is the type of `absent`, which fits everywhere."""

    kind: Literal["number", "date", "text", "yes/no", "member", "any"]
    dimension: Dimension | None = None
    period: int = 0
    """Above 0 for a period of so many months, which is held as its first day."""

    def __str__(self) -> str:
        if self.period:
            return f"a {NOUNS[self.period]}"
        return f"a member of {self.dimension.short}" if self.dimension else _TYPE_NAMES[self.kind]


NUMBER, DATE, TEXT, YES_NO, ANY = Type("number"), Type("date"), Type("text"), Type("yes/no"), Type("any")
