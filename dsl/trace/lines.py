"""Lines of text with blanks, which many cells of a step share, and formulas written as such lines."""

import re
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
from attrs import evolve, field, frozen

from ..model import formulas as f
from ..model.cells import Array, Positions
from ..model.dimensions import Dimension, Type
from ..model.functions import Comparison, Default, Existence, Logic
from ..model.printing import Printer
from .batches import Batch
from .labels import numbers, texts, written
from .plan import gathers
from .reading import Reader
from .steps import Stage, Step

_MARK = re.compile("\0([0-9]+)\0")
_OPPOSITES = {"=": "<>", "<>": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}
_RELATIONS = {"=": "is", "<>": "is not", "<": "is below", "<=": "is at most", ">": "is above", ">=": "is at least"}
_IN_TIME = {**_RELATIONS, "<": "is before", "<=": "is not after", ">": "is after", ">=": "is not before"}
_MOST_FACTS = 6


@frozen(eq=False)
class Blank:
    """A gap in a line. Each row fills it with its pick among the cells of `step` or, without one, among `words`."""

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
Kind = Literal["decided", "sentence", "branch", "formula", "clause", "term", "note"]
"""`decided` tells of the cap or selection that gave a number, and `sentence` is a rule's `described as` line."""


@frozen(eq=False)
class Line:
    kind: Kind
    pieces: Pieces
    idle: bool = False
    """Whether it is a cap that does not apply."""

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
    """A copy in which no node stands twice. A method's argument is one node, though each use may read other cells."""
    return f.rewrite(formula, lambda node: evolve(node) if isinstance(node, f.Ref | f.Constant | f.Own) else node)


def _is_test(node: f.Formula) -> bool:
    """Whether a node is a comparison, an `exists`, an `and`, an `or` or a `not`."""
    return isinstance(node, f.Apply) and (isinstance(node.function, Comparison | Existence | Logic) or node.op == "not")


class Course(Reader):
    """The way that each row takes through a formula: the nodes whose values it reads, and at which cells."""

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
        """Reads nothing: the condition that places a list of values is not shown in the working."""

    def column(self, node: f.Formula, values: np.ndarray | int = 1) -> np.ndarray:
        """A column with `values` in the rows that reach a node, and -1 in the others."""
        column = np.full(self.count, -1, np.intp)
        column[self.reached[node].owners] = values
        return column

    def turns(self) -> Iterator[np.ndarray]:
        """For each node that only some rows reach, a column that tells those rows from the others."""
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
        """`2 * 3 = 6`, or just `6`; for a test, `yes, since 6 is above 5`."""
        if _is_test(node):
            return (self.result(node), *self.reasons(node))
        pieces = self.formula(node)
        plain = len(pieces) == 1 and (isinstance(pieces[0], Blank) or not any(each in pieces[0] for each in " ("))
        return pieces if plain else (*pieces, " = ", self.result(node))

    def reasons(self, node: f.Formula) -> Pieces:
        """Why a test came out as it did: `, since 3 is below 5 and link has a value`. Empty if that needs no saying."""
        facts = list(self._facts(node, set())) if _is_test(node) else []
        pieces = [piece for fact in facts[:_MOST_FACTS] for piece in (" and ", *fact)]
        return (", since ", *pieces[1:], *[", and so on"] * (len(facts) > _MOST_FACTS)) if facts else ()

    def _facts(self, node: f.Formula, told: set[Dimension]) -> Iterator[Pieces]:
        """A true statement for each part of a test that had a say in it. A member is `told` only once."""
        if self.batch(node) is None or isinstance(node, f.Constant):
            return
        if not isinstance(node, f.Apply) or not (_is_test(node) or isinstance(node.function, Default)):
            yield (f"{written(node)} is ", *(self.formula(node) if isinstance(node, f.Ref) else [self.result(node)]))
        elif all(isinstance(each, f.Constant) for each in node.operands):
            return
        elif isinstance(node.function, Existence):
            said = [f"{written(node.operands[0])} has {each} value" for each in ("no", "a")]
            yield (Blank(self.values(node).astype(np.intp), words=said),)
        elif node.op in ("=", "<>") and isinstance(own := node.operands[0], f.Own) and not f.references(node):
            yield from [(f"{own.dimension.short} is ", *self.formula(own))] * (own.dimension not in told)
            told.add(own.dimension)
        elif isinstance(node.function, Comparison):
            left, right = node.operands
            relations = _IN_TIME if left.type.kind == "date" else _RELATIONS
            said = [f" {relations[each]} " for each in (_OPPOSITES[node.op], node.op)]
            yield (*self.formula(left), Blank(self.values(node).astype(np.intp), words=said), *self.formula(right))
        else:
            first = node.operands[0]
            if isinstance(node.function, Default) and self.batch(first) is None and not isinstance(first, f.Constant):
                yield (f"{written(first)} has no value",)
            for each in node.operands:
                yield from self._facts(each, told)

    def _replace(self, node: f.Formula) -> str | f.Formula | None:
        stage, batch = self.course.stage, self.batch(node)
        if batch is None:
            return node.text if isinstance(node, f.Constant) and node.value is None else "..."
        if isinstance(node, f.Ref):
            self.blanks.append(Blank(batch.cells(node.dims, stage.members), stage.step(node.name)))
        elif (
            isinstance(node, f.Own | f.Computed) or gathers(node) or (isinstance(node, f.Apply) and node.op == "exists")
        ):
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
