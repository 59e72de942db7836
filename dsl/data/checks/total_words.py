"""The words by which a row or a column calls itself a total."""

import re
from enum import IntEnum

from ..files.grids import Cell, as_text

_WHOLES = (
    "all|overall|combined|(?:state|country|nation|company)[ -]?wide|national|aggregate|entire|whole|sum|summe|gesamt"
)
ANY_WORD = rf"\b(?:(?:sub|grand_?)?totals?|{_WHOLES})\b|_totals?\b|\btotals?_|^(?:tot\.?|ttl|state|company)$"
"""Written so that pyarrow can search for it too."""
STEMS = (
    "tot",
    "ttl",
    "state",
    "company",
    "all",
    "combined",
    "wide",
    "national",
    "aggregate",
    "entire",
    "whole",
    "sum",
    "gesamt",
)
"""Each of those words holds one of these."""
_ANY = re.compile(ANY_WORD, re.IGNORECASE)
_NAMED = re.compile(r"\b(sub|grand_?)?totals?\b", re.IGNORECASE)
_TOTAL = re.compile(r"\W*(grand[ _]?|sub[ -]?)?totals?\W*|sum:?", re.IGNORECASE)
_OF_SOMETHING = re.compile(
    r"(.*?)[ :-]+(?:sub[ -]?)?totals?:?|(?:sub[ -]?)?totals?[ :-]+(?:for |of )?(.*)", re.IGNORECASE
)
_WHOLE = re.compile(rf"\W*(?:{_WHOLES})\W*|all (?!other)\w+ combined|(?:\w+ )?(?:state|country)wide", re.IGNORECASE)


class Claim(IntEnum):
    """How plainly a label says that its row is a total."""

    NONE = 0
    HINT = 1
    """`All zones`, but also `All Saints`."""
    WHOLE = 2
    """`Statewide`."""
    NAMED = 3
    """`Metro Total`, but also `Total Loss Creek`."""
    CERTAIN = 4
    """`Total` or `Subtotal`."""


def claim_of(cell: Cell) -> Claim:
    if not isinstance(cell, str) or len(cell) > 200 or not _ANY.search(text := as_text(cell)):
        return Claim.NONE
    if _TOTAL.fullmatch(text):
        return Claim.CERTAIN
    return Claim.NAMED if _NAMED.search(text) else Claim.WHOLE if _WHOLE.fullmatch(text) else Claim.HINT


def is_total(cell: Cell) -> bool:
    return claim_of(cell) == Claim.CERTAIN


def names_a_total(cell: Cell) -> bool:
    return claim_of(cell) > Claim.NONE


def may_name_totals(texts: list[str]) -> bool:
    """A quick look at many labels at once."""
    joined = "\n".join(texts).lower()
    return any(stem in joined for stem in STEMS)


def group_of(label: str) -> str:
    """`North` for `North Total`."""
    found = _OF_SOMETHING.fullmatch(label[:200])
    return (found[1] or found[2] or "") if found else ""
