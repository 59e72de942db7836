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
_THE_REST = re.compile(r"\ball[ _-]+(others?|else|remaining|the rest)(\b|_)", re.IGNORECASE)
_INJURY = re.compile(r"\b(perm(anent)?|temp(orary)?)\.?[ _-]+total(?![a-z])|\btotal[ _-]+disab", re.IGNORECASE)
_TOTAL_LOSS = re.compile(r"\btotal[ -]+(loss|theft)\b|\b(constructive|actual) total\b", re.IGNORECASE)
_WHOLE = re.compile(rf"\W*(?:{_WHOLES})\W*|all \w+ combined|(?:\w+ )?(?:state|country)wide", re.IGNORECASE)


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
    if _NAMED.search(_INJURY.sub("", text)):
        return Claim.NAMED
    if _THE_REST.search(text) and "total" not in text.lower():
        return Claim.NONE
    return Claim.WHOLE if _WHOLE.fullmatch(text) else Claim.HINT


def is_kind_of_loss(label: str) -> bool:
    """`Permanent Total` and `Total Loss` have the word in another sense."""
    return bool(_INJURY.search(label) or _TOTAL_LOSS.search(label))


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
