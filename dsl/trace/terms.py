"""The terms of an aggregate, one to a line. A long list shows some terms, and gives a total for the rest.

Terms along years, ages or another ordered dimension keep their order. Others are listed with the largest first.
"""

import numpy as np
from attrs import evolve, frozen

from ..diagnostics import counted
from ..evaluation.streaming.jobs import Job
from ..model import formulas as f
from ..model.cells import Array, Mask, Positions
from ..model.dimensions import NUMBER, Dims, has_records
from .batches import Batch
from .labels import keys, numbers
from .lines import Blank, Course, Line, Writer, alike, own_copy, words
from .reading import running_terms, terms_at
from .steps import Step, blocks_of, excerpt_of, streamed_total

_FATES = ("", "  (dropped: lowest)", "  (dropped: highest)")
_EVEN = ("sum", "average", "product", "count")
"""The aggregates that no single term decides."""
_IN_ORDER = 10
"""An ordered list shows its first terms. One that is over this many times too long shows its largest."""


@frozen(eq=False)
class TermList:
    owners: Positions
    """For each term, the row of the cell that it goes into. In rising order, and then in the order of listing."""
    ways: list[tuple[Positions, Line]]
    """Terms that are written alike, and their line."""
    summary: Blank
    """For each row, what is done with its terms."""
    rest: Blank
    """For each row, the terms beyond the first so many; empty if there are none."""


def list_terms(step: Step, node: f.Formula, batch: Batch, count: int, most: int) -> TermList:
    """The batch's owners are rows, of which there are `count`."""
    assert isinstance(node, f.Aggregate | f.Running)
    if not (job := streamed_total(step)):
        return _list_terms(step, node, batch, count, most)
    assert isinstance(node, f.Aggregate)
    key = (batch.owners.tobytes(), batch.cells(node.dims, step.stage.members).tobytes(), most)
    if key not in step.scanned:
        rows, sums = _leading(step, job, node, batch, count, most + 1)
        few = Step(excerpt_of(step.stage, job, rows), step.figure, step.role)
        step.scanned[key] = _list_terms(few, node, batch, count, most, sums)
    found: TermList = step.scanned[key]
    return found


def _leading(step: Step, job: Job, node: f.Aggregate, batch: Batch, count: int, most: int) -> tuple[list[int], Array]:
    """The streamed records that lead each row's list, and the `_sums` of all the terms."""
    sums, owners, sizes, rows = np.zeros((3, count)), np.empty(0, np.intp), np.empty(0), np.empty(0, np.intp)
    for block, first in blocks_of(step, job):
        stage = block.stage
        terms = terms_at(stage, node, batch, stage.terms(node).candidates)[1]
        values = stage.at(node.value, terms)
        weights = stage.at(node.weight, terms) if node.weight else np.ones(len(terms))
        sums += _sums(terms.owners, values, weights, count)
        owners, rows = np.r_[owners, terms.owners], np.r_[rows, terms.at[job.dimension] + first]
        sizes = np.r_[sizes, _size(node, stage.at(node.order or node.value, terms), weights, np.ones(len(terms), bool))]
        order = np.lexsort((-sizes, owners))
        order = order[np.arange(len(order)) - owners[order].searchsorted(owners[order]) < most]
        owners, sizes, rows = owners[order], sizes[order], rows[order]
    return np.unique(rows).tolist() or [0], sums


def _sums(owners: Positions, values: Array, weights: Array, count: int) -> Array:
    """For each row: how many terms, their total, and that of their weights."""
    return np.array([np.bincount(owners, each, count) for each in (None, values * weights, weights)], np.float64)


def _list_terms(
    step: Step, node: f.Aggregate | f.Running, batch: Batch, count: int, most: int, sums: Array | None = None
) -> TermList:
    """`sums` are those of all the terms, when the stage has only some."""
    stage = step.stage
    if isinstance(node, f.Running):
        over: Dims = (node.dimension,)
        terms, weight = running_terms(stage, node, batch), None
        terms = terms.where(~np.isnan(stage.at(node.value, terms)))
        kept = np.ones(len(terms), bool)
    else:
        found, over, weight = stage.terms(node), node.over, node.weight
        terms = terms_at(stage, node, batch, found.candidates)[1]
        kept = terms.pick(found.included, found.dims)
    values = stage.at(node.value, terms)
    weights = stage.at(weight, terms) if weight else np.ones(len(terms))
    owners = terms.owners
    sizes = np.bincount(owners, minlength=count)
    places = np.arange(len(terms)) - (sizes.cumsum() - sizes)[owners]
    fates = np.zeros(len(terms), np.intp)
    if not kept.all():
        fates[np.lexsort((values, owners))] = np.where(2 * places < sizes[owners], 1, 2)
        fates[kept] = 0
    by = node.order if isinstance(node, f.Aggregate) else None
    importance = _size(node, stage.at(by, terms) if by else values, weights, kept)
    if all(each.ordered for each in over) and node.op in _EVEN:
        importance = np.where(kept & (sizes[owners] <= _IN_ORDER * most), 0, importance)
    order = np.lexsort((np.where(sizes[owners] > most, -importance, 0), owners))
    if any(each.ordered for each in over) and not has_records(over):
        order = order[np.lexsort((*_in_order(terms.rows(order), over), places >= most, owners))]
    unseen = np.zeros((3, count)) if sums is None else sums - _sums(owners, values, weights, count)
    totals = _Totals(step, node, owners, values[order], weights[order], kept[order], count, unseen)
    summary, rest = words(totals.summaries()), words(totals.rests(places >= most))
    # A list of records is never whole: there may be millions.
    listed = order[places < most] if has_records(over) else order
    beside = ("weight", weight) if weight else ("sorted by", by) if by else None
    # The count that a rank or a fit reads is of a formula that nobody wrote, and whose values mean nothing.
    value = None if node.op == "count" and node.value.span == node.span else node.value
    ways = _ways(step, value, beside, terms.rows(listed), over, fates[listed])
    return TermList(owners[listed], ways, summary, rest)


def _in_order(terms: Batch, over: Dims) -> list[Positions]:
    """Keys for `lexsort` that put terms in the order of their members, with the ordered dimensions running fastest."""
    return [terms.at[each] for each in sorted(over, key=lambda each: each.ordered)][::-1]


def _size(node: f.Aggregate | f.Running, values: Array, weights: Array, kept: Mask) -> Array:
    """How much each term deserves a place in a long list. A dropped one comes before all others."""
    return np.where(kept, node.aggregator.importance(values * weights), np.inf)


def _ways(
    step: Step,
    value: f.Formula | None,
    beside: tuple[str, f.Formula] | None,
    terms: Batch,
    over: Dims,
    fates: Positions,
) -> list[tuple[Positions, Line]]:
    """The terms' lines. `beside` is the weight, or what they are sorted by, with its name."""
    word, weight = beside or ("", None)
    stage, terms = step.stage, evolve(terms, owners=np.arange(len(terms)))
    course, value, weight = Course(stage, len(terms)), value and own_copy(value), weight and own_copy(weight)
    for each in filter(None, (value, weight)):
        course.follow(each, terms, True)
    ways = []
    for rows in alike([*course.turns(), fates], len(terms)):
        writer, some = Writer(course, rows, step.figure.show), terms.rows(rows)
        _, first, picks = np.unique(some.cells(over, stage.members), return_index=True, return_inverse=True)
        label = Blank(picks, words=keys(some.rows(first), over, stage.members, ", "))
        weighted = (f", {word} ", *evolve(writer, show="").worked(weight)) if weight else ()
        worked = (": ", *writer.worked(value)) if value else ()
        ways.append((rows, Line("term", (label, *worked, *weighted, _FATES[fates[rows[0]]]))))
    return ways


@frozen(eq=False)
class _Totals:
    step: Step
    node: f.Aggregate | f.Running
    owners: Positions
    values: Array
    weights: Array
    kept: Mask
    count: int
    unseen: Array
    """The `_sums` of the streamed terms that are not at hand."""

    @property
    def weighted(self) -> bool:
        return isinstance(self.node, f.Aggregate) and self.node.weight is not None

    def _added(self, among: Mask) -> tuple[list[str], list[str]]:
        """For each row, the total of some of its terms, and of their weights."""
        chosen = among & self.kept
        owners, values, weights = self.owners[chosen], self.values[chosen], self.weights[chosen]
        how = np.multiply if self.node.op == "product" else np.add
        total, weight = np.full(self.count, float(how is np.multiply)), np.zeros(self.count)
        how.at(total, owners, values * weights)
        np.add.at(weight, owners, weights)
        total, weight = total + self.unseen[1], weight + self.unseen[2]
        members, show = self.step.stage.members, "" if self.weighted else self.step.figure.show
        return numbers(total, NUMBER, members, show), numbers(weight, NUMBER, members)

    def _sizes(self, among: Mask) -> list[int]:
        return list(map(int, np.bincount(self.owners[among], minlength=self.count) + self.unseen[0]))

    def summaries(self) -> list[str]:
        aggregator, sizes = self.node.aggregator, self._sizes(self.kept)
        if aggregator.result != "mean":
            return [f"{aggregator.wording} of {counted(size, 'term')}" for size in sizes]
        what = "sum of value * weight, over sum of weights" if self.weighted else "sum over count"
        return [f"{what}: {total} / {weight}" for total, weight in zip(*self._added(self.kept), strict=True)]

    def rests(self, folded: Mask) -> list[str]:
        if not folded.any():
            return [""] * self.count
        found = []
        sizes = self._sizes(folded)
        for size, total, weight in zip(sizes, *self._added(folded), strict=True):
            if self.weighted and self.node.op == "average":
                amount = f", whose value * weight adds to {total} and weight to {weight}"
            elif self.node.op in ("sum", "average") or (self.node.op == "product" and not self.unseen.any()):
                amount = f", {'multiplying' if self.node.op == 'product' else 'adding'} to {total}"
            else:
                amount = ""
            found.append(f"and {size:,} more{amount}" if size else "")
        return found
