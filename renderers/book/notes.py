"""The notes under a table that come from the rules: each numbered formula, and each selection's reason."""

from attrs import frozen

from ...dsl.model.exhibits import Rows
from .cells import Reader
from .model import Cell, Text


@frozen
class Numbered:
    """A printed cell, with the number of its column or line if that has one."""

    cell: Cell
    number: str
    section: Rows
    label: str
    on_line: bool
    heading: str


def generated_notes(reader: Reader, shown: list[Numbered], earlier: list[Numbered]) -> list[Text]:
    return []
