"""What a note's formula is made of, for those who draft, check and word it."""

from attrs import field, frozen

from ...dsl.model import formulas as f
from .cells import Place
from .model import Cell
from .note_citations import Citation


class NoNote(Exception):
    """Part of a rule cannot be said in terms that the reader of a page has."""


@frozen
class Cited:
    """`members` are those that neither the note's own row nor the citation tells."""

    citation: Citation
    members: Place = field(factory=dict)


@frozen
class Stated:
    """A value that is the same for all cells. Without a label it is just a number or a member."""

    cell: Cell
    label: str = ""


@frozen
class Labelled:
    label: str


@frozen
class Sentence:
    parts: tuple[str | f.Formula, ...]


Leaf = Cited | Stated | Labelled | Sentence


def bare(node: f.Formula) -> f.Formula:
    """A part of a draft, without what only spreads it over more dimensions."""
    return node.branches[0].value if isinstance(node, f.Cases) else node
