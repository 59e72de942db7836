"""The rows under a row of headings, before it is known which of them are the table's."""

import re
from collections.abc import Sequence
from functools import cached_property

from attrs import frozen

from ..files.grids import Cell
from .headings import Row, Wanted, folded

YEAR = re.compile(r"(19|20)\d\d")
ORIGIN = re.compile(r"((accident|policy|calendar|report|origin)[ _]?)?(year|quarter)|origin|[acp]y", re.IGNORECASE)


def cell_in(row: Row, at: int) -> Cell:
    return row[at] if at < len(row) else ""


@frozen
class Body:
    """The filled rows. `gaps` counts the blank lines above those that have any."""

    headings: Row
    wanted: Wanted
    rows: Sequence[Row]
    gaps: dict[int, int]

    def columns(self, headings: Sequence[str]) -> list[int]:
        names = set(map(folded, headings))
        return [at for at, each in enumerate(self.headings) if folded(each) in names]

    @cached_property
    def keys(self) -> list[int]:
        found = self.columns(self.wanted.keys)
        return found or ([0] if self.wanted.across and self.wanted.keys else [])

    @cached_property
    def typed(self) -> list[int]:
        """The columns that should hold numbers or dates."""
        wanted = self.wanted
        found = self.columns(wanted.typed)
        if wanted.across and wanted.keys and wanted.keys[0] in wanted.typed:
            found += self.keys[:1]
        if set(wanted.figures_across) & set(wanted.typed):
            found += [at for at, each in enumerate(self.headings) if wanted.is_member(each)]
        return sorted(set(found))

    @cached_property
    def coded(self) -> bool:
        return not any(each in self.typed for each in self.keys[:1])

    @cached_property
    def key_suffices(self) -> bool:
        """Whether a line of words alone would be a sound row."""
        return self.wanted.sparse and self.coded
