"""Lines of text with blanks, which many cells of a step share, and formulas written as such lines."""

import re
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
from attrs import evolve, field, frozen

from ..model import formulas as f
from ..model.cells import Array, Positions
from ..model.dimensions import Dimension, Type
from ..model.printing import Printer
from .batches import Batch
from .labels import numbers, texts
from .plan import gathers
from .reading import Reader
from .steps import Stage, Step

_MARK = re.compile("\0([0-9]+)\0")


@frozen(eq=False)
class Blank:
    """For each row, a cell of another step, or else one of some `words`."""

    picks: Positions
    step: Step | None = None
    words: Sequence[str] = ()
    tight: bool = False
    """Whether a negative number needs brackets here."""

    def text(self, row: int) -> str:
        pick = self.picks[row : row + 1]
        text = texts(self.step, pick)[0] if self.step else self.words[pick[0]]
        return f"({text})" if self.tight and text.startswith("-") else text


Pieces = tuple[str | Blank, ...]
Kind = Literal["branch", "formula", "clause", "term", "note"]


@frozen(eq=False)
class Line:
    kind: Kind
    pieces: Pieces

    def text(self, row: int) -> str:
        return "".join(each if isinstance(each, str) else each.text(row) for each in self.pieces)


def words(each: Sequence[str]) -> Blank:
    return Blank(np.arange(len(each)), words=each)


def alike(columns: Sequence[np.ndarray], count: int) -> list[Positions]:
    """The rows, in groups that agree in every column."""
    codes = np.zeros(count, np.intp)
    for column in columns if count > 1 else ():
        if (column != column[0]).any():
            codes = np.unique(codes * (count + 1) + np.unique(column, return_inverse=True)[1], return_inverse=True)[1]
    order = np.argsort(codes, stable=True)
    return np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if count else []


def own_copy(formula: f.Formula) -> f.Formula:
    """A method's argument is one node wherever it is used, but each use may be at other cells."""
    return f.rewrite(formula, lambda node: evolve(node) if isinstance(node, f.Ref | f.Constant | f.Own) else node)


class Course(Reader):
    """Notes the nodes whose values each row reads, and at which cells. A row's owner is its number."""

    def __init__(self, stage: Stage, count: int) -> None:
        super().__init__(stage)
        self.count = count
        self.reached: dict[f.Formula, Batch] = {}

    def wanted(self, node: f.Formula, value: bool) -> bool:
        return value

    def follow(self, node: f.Formula, batch: Batch, value: bool) -> None:
        if value and len(batch):
            self.reached[node] = batch
            if not gathers(node):
                super().follow(node, batch, value)

    def read_all(self, node: f.Formula, batch: Batch, dimension: Dimension) -> None:
        """What places a list of values is no part of the written formula."""

    def column(self, node: f.Formula, values: np.ndarray | int = 1) -> np.ndarray:
        """Something about a node for every row; -1 for the rows that do not reach it."""
        column = np.full(self.count, -1, np.intp)
        column[self.reached[node].owners] = values
        return column

    def turns(self) -> Iterator[np.ndarray]:
        """Columns that part the rows that go different ways."""
        for node, batch in self.reached.items():
            if len(batch) < self.count:
                yield self.column(node)


@frozen(eq=False)
class Writer:
    """Writes formulas with the numbers put in, for rows that all go the same way."""

    course: Course
    rows: Positions
    show: str
    blanks: list[Blank] = field(factory=list)

    def batch(self, node: f.Formula) -> Batch | None:
        if (found := self.course.reached.get(node)) is None or len(found) == len(self.rows) == self.course.count:
            return found
        places = np.minimum(found.owners.searchsorted(self.rows), len(found) - 1)
        return found.rows(places) if found.owners[places[0]] == self.rows[0] else None

    def values(self, node: f.Formula) -> Array:
        batch = self.batch(node)
        assert batch is not None
        return self.course.stage.at(node, batch)

    def number(self, values: Array, kind: Type, show: str | None = None) -> Blank:
        kept, picks = np.unique(values, return_inverse=True)
        return Blank(picks, words=numbers(kept, kind, self.course.stage.members, self.show if show is None else show))

    def result(self, node: f.Formula) -> Blank:
        return self.number(self.values(node), node.type)

    def formula(self, node: f.Formula) -> Pieces:
        text = Printer(replace=self._replace).text(node)
        parts = _MARK.split(text)
        pieces: list[str | Blank] = [parts[0]]
        for before, number, after in zip(parts[::2], parts[1::2], parts[2::2], strict=False):
            tight = before.endswith(("+ ", "-", "- ", "* ", "/ ", "^ ")) or after.startswith(" ^")
            pieces += [evolve(self.blanks[int(number)], tight=tight), after]
        return tuple(each for each in pieces if each)

    def worked(self, node: f.Formula) -> Pieces:
        """`2 * 3 = 6`, or just `6`."""
        pieces = self.formula(node)
        plain = len(pieces) == 1 and (isinstance(pieces[0], Blank) or not any(each in pieces[0] for each in " ("))
        return pieces if plain else (*pieces, " = ", self.result(node))

    def _replace(self, node: f.Formula) -> str | f.Formula | None:
        stage, batch = self.course.stage, self.batch(node)
        if batch is None:
            return node.text if isinstance(node, f.Constant) and node.value is None else "..."
        if isinstance(node, f.Ref):
            self.blanks.append(Blank(batch.cells(node.dims, stage.members), stage.step(node.name)))
        elif isinstance(node, f.Own) or gathers(node) or (isinstance(node, f.Apply) and node.op == "exists"):
            self.blanks.append(self.number(stage.at(node, batch), node.type, ""))
        elif isinstance(node, f.Lookup | f.Neighbour | f.Aggregate):
            return node.value
        elif isinstance(node, f.Apply) and node.op == "else":
            return next(each for each in node.operands if self.batch(each) is not None)
        elif isinstance(node, f.Series):
            return next(each for each in node.values if self.batch(each) is not None)
        elif isinstance(node, f.Cases):
            return self.taken(node).value
        else:
            return None
        return f"\0{len(self.blanks) - 1}\0"

    def taken(self, node: f.Cases) -> f.Branch:
        return next(each for each in node.branches if self.batch(each.value) is not None)
