"""The cells that each primitive reads.

A cell is read for its value, or only for whether it exists. What is read is enough: while those cells stay as they
are, so does the result, whatever happens to all the others. Where one reason is enough, only one is read.
"""

import numpy as np

from ..evaluation.aggregates import Terms
from ..evaluation.lists import series_positions
from ..evaluation.lookups import locate, lookup_positions, neighbour_positions
from ..model import formulas as f
from ..model.cells import Mask, Positions
from ..model.dimensions import Dimension
from ..model.functions import Aggregator, Default, Existence, Logic
from .batches import Batch, batch_of, firsts, matches
from .steps import Stage, Step

Read = tuple[Step, bool, Positions, Positions]
"""A step, whether it is read for its values, and the owner and cell of each reading."""


class Reader:
    """Follows formulas of one stage down to the figures that they name."""

    def __init__(self, stage: Stage) -> None:
        self.stage, self.dependence = stage, stage.plan.dependence
        self.found: list[Read] = []

    def read(self, node: f.Formula, batch: Batch) -> None:
        """Read the value of each cell that exists and, for each of the others, what makes it absent."""
        if len(batch) and self.wanted(node, True):
            absent = np.isnan(self.stage.at(node, batch))
            self.follow(node, batch.where(~absent), True)
            if absent.any():
                self.follow(node, batch.where(absent), False)

    def wanted(self, node: f.Formula, value: bool) -> bool:
        return self.dependence.varies(node) if value else self.dependence.contingent(node)

    def follow(self, node: f.Formula, batch: Batch, value: bool) -> None:
        """Note what a node reads for its value or, if `value` is False, for whether it exists.

        For its value, all the cells of the batch must exist.
        """
        if not len(batch) or not self.wanted(node, value):
            return
        match node:
            case f.Ref():
                cells = batch.cells(node.dims, self.stage.members)
                self.found.append((self.stage.step(node.name), value, batch.owners, cells))
            case f.Apply(function=Existence()):
                self.follow(node.operands[0], batch, False)
            case f.Apply(function=Default()):
                self._fallback(node, batch, value)
            case f.Apply(function=Logic(deciding=deciding)):
                self._logic(node, deciding, batch)
            case f.Apply() | f.Round() | f.Convert() | f.Rank():
                self._arithmetic(node, batch, value)
            case f.Estimate():
                for each in self.dependence.operands(node):
                    self.read(each, batch)
            case f.Cases():
                self._cases(node, batch, value)
            case f.Lookup():
                self._lookup(node, batch, value)
            case f.Neighbour() | f.Aggregate(aggregator=Aggregator(result="end")):
                self._nearest(node, batch, value)
            case f.Series():
                self._series(node, batch, value)
            case f.Aggregate() | f.Running():
                self.gather(node, batch, value)

    def _fallback(self, node: f.Apply, batch: Batch, value: bool) -> None:
        first, default = node.operands
        absent = ~batch.pick(self.stage.evaluator.value(first).present, first.dims)
        self.follow(first, batch.where(~absent), value)
        self.follow(first, batch.where(absent), False)
        self.follow(default, batch.where(absent), value)

    def _logic(self, node: f.Apply, deciding: float, batch: Batch) -> None:
        one, other = sorted(node.operands, key=self.dependence.varies)
        decides = [self.stage.at(each, batch) == deciding for each in (one, other)]
        self.read(one, batch.where(decides[0] | ~decides[1]))
        self.read(other, batch.where(~decides[0]))

    def _arithmetic(self, node: f.Formula, batch: Batch, value: bool) -> None:
        operands = self.dependence.operands(node)
        for each in () if value else sorted(operands, key=self.dependence.contingent):
            absent = np.isnan(self.stage.at(each, batch))
            if absent.any():
                self.follow(each, batch.where(absent), False)
                batch = batch.where(~absent)
        for each in operands:
            self.follow(each, batch, value)

    def _cases(self, node: f.Cases, batch: Batch, value: bool) -> None:
        for branch in node.branches:
            if branch.condition is None or not len(batch):
                self.follow(branch.value, batch, value)
                return
            self.read(branch.condition, batch)
            test = self.stage.at(branch.condition, batch)
            self.follow(branch.value, batch.where(test == 1), value)
            batch = batch.where(test == 0)

    def _lookup(self, node: f.Lookup, batch: Batch, value: bool) -> None:
        evaluator = self.stage.evaluator
        table = evaluator.value(node.value)
        if table.cells.size:
            keys = [evaluator.aligned(key.value, node.dims) for key in node.keys]
            index, hit = lookup_positions(evaluator, node, table, keys)
            found = batch.pick(hit, node.dims)
            axis = node.value.dims.index
            moved = batch.moved({k.dimension: batch.pick(index[axis(k.dimension)], node.dims) for k in node.keys})
            self.follow(node.value, moved.where(found), value)
            for key, wanted in zip(node.keys, keys, strict=True):
                if key.match != "=":
                    start = batch.pick(locate(evaluator, key, wanted.cells), node.dims)
                    stop = np.where(found, moved.at[key.dimension], -1)
                    known, shift = start >= 0, -1 if key.match == "<=" else 1
                    self._passed_over(node.value, moved.where(known), key.dimension, start[known], stop[known], shift)
        for key in node.keys:
            self.read(key.value, batch)

    def _nearest(self, node: f.Neighbour | f.Aggregate, batch: Batch, value: bool) -> None:
        if isinstance(node, f.Neighbour):
            dimension, shift = node.dimension, node.shift
            present = self.stage.evaluator.value(node.value).present
            positions = neighbour_positions(present, node.dims.index(dimension), shift)
            start = batch.at[dimension] + shift
        else:
            dimension, shift, terms = node.over[0], node.aggregator.shift, self.stage.terms(node)
            size, axis = len(self.stage.members[dimension]), terms.dims.index(dimension)
            if not size:
                return
            positions = np.where(terms.included.any(axis), terms.included.argmax(axis), -1)
            start = np.full(len(batch), 0 if shift > 0 else size - 1)
        stop = batch.pick(positions, node.dims)
        self.follow(node.value, batch.moved({dimension: stop}).where(stop >= 0), value)
        self._passed_over(node.value, batch, dimension, start, stop, shift)

    def _passed_over(
        self, node: f.Formula, batch: Batch, dimension: Dimension, start: Positions, stop: Positions, shift: int
    ) -> None:
        """The absent cells from `start` to the one that was found at `stop`, or to the end where that is -1."""
        if self.wanted(node, False):
            if shift > 0:
                stop = np.where(stop < 0, len(self.stage.members[dimension]), stop)
            first, last = (start, stop - 1) if shift > 0 else (stop + 1, start)
            self.follow(node, batch.along(dimension, first, last), False)

    def _series(self, node: f.Series, batch: Batch, value: bool) -> None:
        positions = batch.pick(series_positions(self.stage.evaluator, node)[0], node.dims)
        for number, each in enumerate(node.values):
            self.follow(each, batch.where(positions == number), value)
        if node.within and self.dependence.varies(node.within):
            self.read_all(node.within, batch, node.dimension)

    def read_all(self, node: f.Formula, batch: Batch, dimension: Dimension) -> None:
        first = np.zeros(len(batch), np.intp)
        self.read(node, batch.along(dimension, first, first + len(self.stage.members[dimension]) - 1))

    def gather(self, node: f.Aggregate | f.Running, batch: Batch, value: bool) -> None:
        if isinstance(node, f.Running):
            if node.moving:
                self.read(node.moving, batch)
            if value:
                self.read(node.value, running_terms(self.stage, node, batch))
            else:
                self.follow(node.value, running_terms(self.stage, node, batch) if node.moving else batch, False)
            return
        for count in filter(None, (node.latest, node.drop, node.at)):
            self.read(count, batch)
        terms = self.stage.terms(node)
        if not node.drop and not node.at and (not value or node.aggregator.deciding is not None):
            batch = self._witnessed(node, terms, batch, value)
        chosen = terms_at(self.stage, node, batch, terms.candidates)[1]
        for each in filter(None, (node.value, node.weight, node.order)):
            self.follow(each, chosen, value)
        self._left_out(node, terms, batch)

    def _witnessed(self, node: f.Aggregate, terms: Terms, batch: Batch, value: bool) -> Batch:
        """One term shows that an aggregate exists, or decides an `any` or `all`. Gives the cells that have none."""
        enough = terms.included & (terms.value.cells == node.aggregator.deciding) if value else terms.included
        if node.latest and value:
            return batch
        rows, found = terms_at(self.stage, node, batch, enough)
        witnesses = found.where(firsts(rows))
        for each in filter(None, (node.value, node.weight)):
            self.follow(each, witnesses, value)
        for each in filter(None, (node.where, *(key.value for key in node.groups))):
            self.read(each, witnesses)
        return batch.where(np.bincount(rows, minlength=len(batch)) == 0)

    def _left_out(self, node: f.Aggregate, terms: Terms, batch: Batch) -> None:
        """Read what keeps other cells from being terms: their groups, the `where`, and that they are absent."""
        stage = self.stage
        for key in node.groups:
            if key in stage.plan.groupings or set(key.value.dims).isdisjoint(node.over):
                self.read(stage.plan.groupings.get(key, key.value), batch)
        sides = [(node.value, terms.value), *([(node.weight, terms.weight)] if node.weight and terms.weight else [])]
        sides += [(node.order, stage.evaluator.aligned(node.order, terms.dims))] if node.order else []
        possible: Mask = np.ones(terms.candidates.shape, bool)
        for formula, side in sides:
            possible = possible if self.dependence.contingent(formula) else possible & side.present
        if node.latest:
            axis = terms.dims.index(node.over[0])
            later: Positions = np.flip(np.cumsum(np.flip(terms.candidates, axis), axis), axis) - terms.candidates
            possible = possible & (later + 1 <= stage.evaluator.aligned(node.latest, terms.dims).cells)
        if node.where:
            if self.dependence.varies(node.where):
                self.read(node.where, terms_at(stage, node, batch, possible)[1])
            possible = possible & (stage.evaluator.aligned(node.where, terms.dims).cells == 1)
        for formula, side in sides:
            if self.dependence.contingent(formula) and (missing := possible & ~side.present).any():
                self.follow(formula, terms_at(stage, node, batch, missing)[1], False)
                possible = possible & side.present


def terms_at(stage: Stage, node: f.Aggregate, batch: Batch, among: Mask) -> tuple[Positions, Batch]:
    """The terms that go to each cell of a batch, in array order, and for each term that cell's row in the batch."""
    terms, members = stage.terms(node), stage.members
    cells = np.flatnonzero(among)
    every = batch_of(cells, cells, terms.dims, members)
    groups = {key.dimension: every.pick(each, terms.dims) for key, each in zip(node.groups, terms.groups, strict=True)}
    slots = every.moved(groups).cells(node.dims, members)
    for each in groups.values():
        slots = np.where(each < 0, -1, slots)
    order = np.argsort(slots, stable=True)
    rows, found = matches(batch.cells(node.dims, members), slots[order])
    return rows, Batch(batch.owners[rows], every.rows(order[found]).at)


def running_terms(stage: Stage, node: f.Running, batch: Batch) -> Batch:
    """Each cell and those before it, or after it; absent ones too."""
    own = batch.at[node.dimension]
    if node.moving:
        length = int(np.nan_to_num(stage.evaluator.value(node.moving).cells))
        return batch.along(node.dimension, np.maximum(own - length + 1, 0), own)
    end = np.full(len(batch), len(stage.members[node.dimension]) - 1 if node.onward else 0)
    return batch.along(node.dimension, *((own, end) if node.onward else (end, own)))
