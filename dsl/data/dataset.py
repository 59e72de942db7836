"""A review's data once read: the members of each dimension, and each column as an array."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from attrs import field, frozen

from ..diagnostics import Diagnostic, Place, did_you_mean, listing
from ..model.cells import Array, Positions
from ..model.dimensions import Dimension


@frozen(eq=False)
class Records:
    """Where the members of a `records` dimension are in their table."""

    file: str
    lines: Positions = field(repr=False)
    places: tuple[Place, ...] = ()
    """In place of `file` and `lines`, where the table may be a folder of files."""
    partial: bool = False
    """Whether these are just some of a streamed table's records."""
    beyond: int = 0
    """If they were picked for having a problem, how many others have it too."""

    def place(self, position: int) -> Place:
        return self.places[position] if self.places else Place(self.file, int(self.lines[position]))


class Digestible(Protocol):
    @property
    def digest(self) -> str: ...


@frozen(eq=False)
class Members:
    """A dimension's members in array order.

    That is the listed order for listed codes, and otherwise rising order (codes sort with their digits read as
    numbers), so that the order of rows in a file changes no result.
    """

    dimension: Dimension
    codes: Sequence[str]
    """As written in keys: dates as 2020-06-01."""
    values: Array = field(repr=False)
    """What each member is in a formula: its number, its days since 1970, or for codes its position."""
    labels: tuple[str, ...] = ()
    """Empty when the members have none."""
    page_order: tuple[int, ...] = ()
    """Positions in the order of the table that defines the members. Empty when pages follow array order."""
    records: Records | None = None
    as_written: Sequence[str] = field(default=(), repr=False)
    """For an ordered dimension, the codes in the order in which its list or its files first have them."""

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def positions(self) -> Mapping[str, int]:
        return dict(zip(self.codes, range(len(self.codes)), strict=True))

    def label(self, position: int) -> str:
        return (self.labels and self.labels[position]) or self.codes[position]

    def find(self, text: str) -> int | None:
        """The position of the member that a user wrote. `0.10` finds the number 0.1, but `1` never the code `01`."""
        if text in self.positions or self.dimension.kind in ("codes", "records"):
            return self.positions.get(text)
        try:
            value = self.dimension.value_of(text)
        except ValueError:
            return None
        found = (self.values == value).nonzero()[0]
        return int(found[0]) if len(found) else None

    def suggest(self, text: str) -> str:
        """A next step for someone who wrote a member that does not exist."""
        padded = [code for code in self.codes[:100_000] if code.lstrip("0") == text.lstrip("0")]
        if padded:
            return f'Did you mean "{padded[0]}"? Codes are text, so leading zeros count.'
        return did_you_mean(text, self.codes[:5_000], f"Its members are {listing(self.codes)}.")


@frozen(eq=False)
class Provenance:
    """Where a table was read from."""

    file: str
    """The name to show in messages and traces, with forward slashes: `data/experience.csv`."""
    path: Path | None
    """None for a table given as a DataFrame."""
    _digest: str | Digestible
    lines: Positions = field(repr=False)
    """For each cell of the table's dimensions, in array order, its line in the file (the first is 1); 0 for none."""
    headers: Mapping[str, tuple[str, ...]] = field(repr=False)
    """For each data figure, its column's heading as in the file; for a wide one, a heading for each member."""
    sheet: str = ""
    """The sheet that was read, if the file is a workbook."""
    lines_down: Mapping[str, int] = field(factory=dict, repr=False)
    """For a table that is `read down`, the line of each figure, which `lines` cannot tell."""

    @property
    def digest(self) -> str:
        """The SHA-256 of the file's bytes, or of a DataFrame's content. A streamed file is read for it only now."""
        return self._digest if isinstance(self._digest, str) else self._digest.digest

    def lines_of(self, figure: str) -> Positions:
        """`lines` for one of the table's figures."""
        return np.array(self.lines_down[figure], np.intp) if figure in self.lines_down else self.lines


@frozen(eq=False)
class Dataset:
    members: Mapping[Dimension, Members]
    columns: Mapping[str, Array]
    """By figure name, over the table's dimensions in array order. Each table's `rows` figure is here too."""
    provenance: Mapping[str, Provenance]
    """By table name."""
    warnings: tuple[Diagnostic, ...] = ()
    streamed: Mapping[str, Any] = field(factory=dict)
    """In place of `columns` for a streamed table: the `StreamedColumn` of each figure, and None for `rows`."""

    @cached_property
    def is_large(self) -> bool:
        """Whether some dimension has thousands of members."""
        return any(len(each) >= 5_000 and not (each.records and each.records.partial) for each in self.members.values())
