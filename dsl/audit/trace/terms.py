"""The terms of an aggregate, one to a line. A long list has the largest first, and folds the rest."""

import numpy as np
from attrs import evolve, frozen

from ...diagnostics import counted
from ...model import formulas as f
from ...model.cells import Array, Mask, Positions
from ...model.dimensions import NUMBER, Dims
from .batches import Batch
from .lines import Blank, Course, Line, Writer, alike, own_copy, words
from .reading import running_terms, terms_at
from .steps import Step
from .wording import keys, numbers

_VERBS = {"min": "least", "max": "greatest", "only": "one value", "any": "any", "all": "all"}
_FATES = ("", "  (dropped: lowest)", "  (dropped: highest)")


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
    order = np.lexsort((np.where(sizes[owners] > most, -_size(node, values, weights, kept), 0), owners))
    totals = _Totals(step, node, owners, values[order], weights[order], kept[order], count)
    summary, rest = words(totals.summaries()), words(totals.rests(places >= most))
    # A list of records is never whole: there may be millions.
    listed = order[places < most] if any(each.kind == "records" for each in over) else order
    ways = _ways(step, node.value, weight, terms.rows(listed), over, fates[listed])
    return TermList(owners[listed], ways, summary, rest)


def _size(node: f.Aggregate | f.Running, values: Array, weights: Array, kept: Mask) -> Array:
    """What puts a term early in a long list: being dropped, or else mattering most."""
    if node.op in ("min", "all"):
        size = -values
    elif node.op == "product":
        size = np.abs(np.log(np.abs(values)))
    else:
        size = np.zeros(len(values)) if node.op in ("count", "only") else values * weights
    return np.where(kept, np.abs(size) if node.op in ("sum", "average") else size, np.inf)


def _ways(
    step: Step, value: f.Formula, weight: f.Formula | None, terms: Batch, over: Dims, fates: Positions
) -> list[tuple[Positions, Line]]:
    stage, terms = step.stage, evolve(terms, owners=np.arange(len(terms)))
    course, value, weight = Course(stage, len(terms)), own_copy(value), weight and own_copy(weight)
    for each in filter(None, (value, weight)):
        course.follow(each, terms, True)
    ways = []
    for rows in alike([*course.turns(), fates], len(terms)):
        writer, some = Writer(course, rows, step.figure.show), terms.rows(rows)
        _, first, picks = np.unique(some.cells(over, stage.members), return_index=True, return_inverse=True)
        label = Blank(picks, words=keys(some.rows(first), over, stage.members, ", "))
        weighted = (", weight ", *evolve(writer, show="").worked(weight)) if weight else ()
        ways.append((rows, Line("term", (label, ": ", *writer.worked(value), *weighted, _FATES[fates[rows[0]]]))))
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
        members, show = self.step.stage.members, "" if self.weighted else self.step.figure.show
        return numbers(total, NUMBER, members, show), numbers(weight, NUMBER, members)

    def summaries(self) -> list[str]:
        op, sizes = self.node.op, np.bincount(self.owners[self.kept], minlength=self.count).tolist()
        if op != "average":
            return [f"{_VERBS.get(op, op)} of {counted(size, 'term')}" for size in sizes]
        what = "sum of value * weight, over sum of weights" if self.weighted else "sum over count"
        return [f"{what}: {total} / {weight}" for total, weight in zip(*self._added(self.kept), strict=True)]

    def rests(self, folded: Mask) -> list[str]:
        if not folded.any():
            return [""] * self.count
        found = []
        sizes = np.bincount(self.owners[folded], minlength=self.count).tolist()
        for size, total, weight in zip(sizes, *self._added(folded), strict=True):
            if self.weighted:
                amount = f", whose value * weight adds to {total} and weight to {weight}"
            elif self.node.op in ("sum", "average", "product"):
                amount = f", {'multiplying' if self.node.op == 'product' else 'adding'} to {total}"
            else:
                amount = ""
            found.append(f"and {size:,} more{amount}" if size else "")
        return found
