"""A rule made into a formula over what its page shows.

Each reference in such a formula is to a `Leaf`: numbered cells of the page, a stated value, a figure that goes by its
label, or a method's sentence. The same formula is evaluated, to check the note, and put into words, to print it.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress

import numpy as np
from attrs import evolve, frozen

from ...dsl.data.streaming.streams import stream_of
from ...dsl.evaluation.context import Evaluator
from ...dsl.evaluation.primitives import PRIMITIVES
from ...dsl.evaluation.spelling import show, shown_step
from ...dsl.evaluation.values import FaultLog, Value, align
from ...dsl.model import formulas as f
from ...dsl.model.cells import Array
from ...dsl.model.dimensions import Dimension, Dims
from ...dsl.model.formats import read_format
from ...dsl.model.origins import Argument, MethodStep, Named
from ...dsl.model.printing import adjustments, around
from ...dsl.model.program import Figure
from .cells import Place, Reader, lowered, precise
from .model import Cell
from .note_citations import Citation, Citations, Stretch, original
from .note_leaves import Cited, Labelled, Leaf, NoNote, Sentence, Stated, bare

_MOST_STEPS = 40


@frozen
class _View:
    """Where a part of the formula reads. Lookups and aggregates move it away from the cell's own place."""

    place: Place
    steady: frozenset[Dimension]
    """The dimensions whose member is the same for every cell that the note is about."""
    bound: frozenset[Dimension] = frozenset()
    """Those that a lookup or an aggregate has taken over."""


class Draft:
    """The formula for one cell of a stretch, with just the branches that this cell takes.

    It may leave out the rounding of inner steps (`terse`), and may name by label what an aggregate reads (not `close`).
    """

    def __init__(self, citations: Citations, own: Stretch, cell: int, terse: bool, close: bool) -> None:
        self.reader: Reader = citations.reader
        self.citations, self.own, self.terse, self.close = citations, own, terse, close
        place = dict(zip(own.figure.dims, own.cells[cell].cell.positions, strict=True))
        self.view = _View(place, frozenset(place).difference(own.varying))
        self.leaves: dict[str, Leaf] = {}
        self.conditions: list[f.Formula] = []
        """Those of the branches taken, as the rules have them."""
        self.may_vary = False
        """Whether `terse` or `close` made a difference."""
        self._values: dict[str, Value] = {}
        self._evaluator = Evaluator(PRIMITIVES, self.reader.members, self._values, FaultLog())
        self._steps, self._inside = 0, False

    def rule(self) -> f.Formula:
        """Rounding to the very digits that are printed needs no mention."""
        core, clauses = adjustments(self._open(self.own.figure, True))
        step = shown_step(read_format(self.own.first.cell.format or "0"))
        for each in clauses:
            written = each.step if isinstance(each, f.Round) and each.mode == "nearest" else None
            if not (isinstance(written, f.Constant) and written.value == step):
                core = around(each, core)
        return core

    def cells(self, formula: f.Formula) -> Array:
        """A formula's value in each cell of the stretch."""
        return np.broadcast_to(self._array(formula)[self.own.index(formula.dims)], len(self.own.cells))

    def single_value(self, formula: f.Formula) -> float | None:
        """That of a part of the formula, if it is the same in all cells."""
        values = np.unique(self._array(formula))
        return float(values[0]) if len(values) == 1 else None

    def has_gaps(self, formula: f.Formula, along: Dimension, to_end: bool = False) -> bool:
        """Whether a part of the formula is absent between two values or, with `to_end`, after its only run of them."""
        if along not in formula.dims:
            return False
        known = np.moveaxis(~np.isnan(self._array(formula)), formula.dims.index(along), -1)
        begun = np.logical_or.accumulate(known, axis=-1)
        goes_on = np.logical_or.accumulate(known[..., ::-1], axis=-1)[..., ::-1]
        return bool((~known & begun & (goes_on | (to_end and known.ndim == 1))).any())

    def _array(self, formula: f.Formula) -> Array:
        with np.errstate(all="ignore"):
            return self._evaluator.value(formula).spread(self._evaluator.shape(formula.dims)).cells

    def _leaf(self, node: f.Formula, leaf: Leaf, cells: Array | float) -> f.Ref:
        name = f"#{len(self.leaves)}"
        self.leaves[name] = leaf
        self._values[name] = Value(np.asarray(cells)).spread(self._evaluator.shape(node.dims))
        return f.Ref(node.dims, node.type, node.span, name)

    def _here(self, node: f.Formula, dims: Dims | None = None) -> Array:
        """The true cells of a part of the rule at the view's place, with an axis for each of `dims` that is open."""
        dims = node.dims if dims is None else dims
        if stream_of(self.reader.members, [d for each in f.walk(node) for d in each.dims]):
            raise NoNote
        cells = np.broadcast_to(align(self.reader.unchecked(node), node.dims, dims), self._evaluator.shape(dims))
        return np.asarray(cells[tuple(self.view.place.get(each, slice(None)) for each in dims)])

    def _is_steady(self, node: f.Formula) -> bool:
        return self.view.steady.issuperset(node.dims)

    @contextmanager
    def _along(self, dims: Iterable[Dimension], moved: Place | None = None, inside: bool = False) -> Iterator[None]:
        """For a part of the formula that reads other members of some dimensions than this cell's."""
        before, was_inside, taken, moved = self.view, self._inside, len(self.conditions), dict(moved or {})
        dims = frozenset(dims)
        place = {each: at for each, at in before.place.items() if each not in dims} | moved
        self.view = _View(place, (before.steady - dims).union(moved), before.bound | dims)
        self._inside = was_inside or inside
        try:
            yield
        finally:
            self.view, self._inside = before, was_inside
            del self.conditions[taken:]

    def formula(self, node: f.Formula, outermost: bool = False) -> f.Formula:
        """Over the same dimensions. In the `outermost` part, a figure that is only passed on is written out."""
        found = self._formula(node, outermost)
        return found if found.dims == node.dims else _spread(found, node.dims)

    def _formula(self, node: f.Formula, outermost: bool) -> f.Formula:
        if stream_of(self.reader.members, node.dims):
            raise NoNote
        if isinstance(node, f.Lookup | f.Neighbour | f.Aggregate) and (
            cited := self._cited(node, self.citations.of_lookup(self.own, node, self.view.place))
        ):
            return cited
        match node:
            case f.Constant() | f.Own():
                return node
            case f.Ref():
                return self._reference(node, outermost)
            case f.Cases():
                return self.formula(self._branch(node), outermost)
            case f.Apply():
                return self._apply(node, outermost)
            case f.Round():
                return self._round(node, outermost)
            case f.Convert():
                return evolve(node, value=self.formula(node.value))
            case f.Lookup():
                return self._lookup(node)
            case f.Neighbour() | f.Running():
                with self._along([node.dimension], inside=True):
                    found = evolve(node, value=self.formula(node.value))
                if isinstance(found, f.Running) and found.moving:
                    return evolve(found, moving=self._count(found.moving))
                return found
            case f.Aggregate():
                return self._aggregate(node)
            case f.Rank():
                with self._along(node.over, inside=True):
                    weight = self.formula(node.weight) if node.weight else None
                    return evolve(node, value=self.formula(node.value), weight=weight, reads=())
            case f.Computed():
                raise NoNote
        return self._stated(node)

    def _branch(self, node: f.Cases) -> f.Formula:
        """The one that the cell takes or, inside an aggregate, that most terms do."""
        left, counts = np.array(True), []
        for branch in node.branches:
            taken = left & (self._here(branch.condition, node.dims) == 1 if branch.condition else True)
            if taken.ndim and len(node.branches) > 1:
                taken = taken & ~np.isnan(self._here(node))
            counts.append(int(taken.sum()))
            left = left & ~taken
        branch = node.branches[int(np.argmax(counts))]
        self.conditions += [branch.condition] if branch.condition and len(node.branches) > 1 else []
        return branch.value

    def _apply(self, node: f.Apply, outermost: bool) -> f.Formula:
        first, last = node.operands[0], node.operands[-1]
        if node.op == "else":
            return self.formula(last if np.isnan(self._here(first)).all() else first, outermost)
        if node.op in ("at most", "at least"):
            value = self.formula(first, outermost)
            return value if np.isnan(self._here(last)).all() else evolve(node, operands=(value, self.formula(last)))
        if node.function.wording.text == "{0}" and len(node.operands) == 1:
            return self.formula(first)
        operands = tuple(map(self.formula, node.operands))
        written = [each.value if isinstance(each, f.Constant) else None for each in map(bare, operands)]
        if written[-1] == {"*": 1, "/": 1, "^": 1, "+": 0, "-": 0}.get(node.op, math.nan):
            return operands[0]
        if written[0] == {"*": 1, "+": 0}.get(node.op, math.nan):
            return operands[1]
        if node.op == "*" and 0 in written:
            return operands[written.index(0)]
        return evolve(node, operands=operands)

    def _round(self, node: f.Round, outermost: bool) -> f.Formula:
        value = self.formula(node.value, outermost)
        if node.mode == "nearest" and not outermost:
            self.may_vary = True
            if self.terse:
                return value
        return evolve(node, value=value, step=self._step(node))

    def _step(self, node: f.Round) -> f.Formula | f.Tiers:
        return node.step if isinstance(node.step, f.Tiers) else self._count(node.step)

    def _count(self, node: f.Formula) -> f.Formula:
        """A number of cells, or a rounding step, is given without its label."""
        if isinstance(node, f.Constant):
            return node
        try:
            found = self.formula(node)
        except NoNote:
            return self._stated(node)
        core = bare(found)
        if isinstance(core, f.Ref) and isinstance(leaf := self.leaves[core.name], Stated):
            self.leaves[core.name] = Stated(leaf.cell)
        plain = isinstance(core, f.Ref | f.Constant) or not core.span.source.library
        return found if plain else self._stated(node)

    def _stated(self, node: f.Formula) -> f.Formula:
        """Just its value at this cell, if it has only one."""
        cells = self._here(node)
        values = np.unique(cells[~np.isnan(cells)])
        if len(values) != 1 or node.type.kind == "yes/no":
            raise NoNote
        value = float(values[0])
        if node.type.kind == "number":
            if float(text := f"{value:.6g}") != value or "e" in text:
                raise NoNote
            return _spread(f.Constant((), node.type, node.span, value, text), node.dims)
        kind = node.type
        text = self.reader.member_name(kind.dimension, int(value)) if kind.dimension else show(value, kind, {})
        return self._leaf(node, Stated(Cell(text)), value)

    def _lookup(self, node: f.Lookup) -> f.Formula:
        keys, moved = [], {}
        for key in node.keys:
            if isinstance(key.value, f.Own) and key.value.dimension == key.dimension:
                keys.append(key)
            elif key.match == "=" and self._is_steady(key.value):
                value = float(self._here(key.value))
                if (position := self.reader.located(key, self.view.place)) < 0:
                    raise NoNote
                moved[key.dimension] = position
                name = Stated(Cell(self.reader.member_name(key.dimension, position)))
                keys.append(evolve(key, value=self._leaf(key.value, name, value)))
            else:
                keys.append(evolve(key, value=self._key(key)))
        taken = [
            key.dimension for key in keys if not isinstance(key.value, f.Own) or key.value.dimension != key.dimension
        ]
        with self._along(taken, moved):
            return evolve(node, value=self.formula(node.value), keys=tuple(keys), strict=False)

    def _key(self, key: f.Key) -> f.Formula:
        """A member that each row has, such as its group, needs no formula."""
        if key.match == "=" and key.dimension.type.dimension and key.dimension not in key.value.dims:
            self._here(key.value)
            return self._leaf(key.value, Labelled(""), self.reader.unchecked(key.value))
        return self.formula(key.value)

    def _aggregate(self, node: f.Aggregate) -> f.Formula:
        latest, drop, at = (self._count(each) if each else None for each in (node.latest, node.drop, node.at))
        if drop and isinstance(count := bare(drop), f.Constant | f.Ref) and not self._array(count).any():
            drop = None
        here = tuple(self.view.place[each] if each in self.view.steady else slice(None) for each in node.dims)
        with self._along([*node.over, *(key.dimension for key in node.groups)], inside=True):
            value, where = node.value, node.where
            if isinstance(value, f.Cases) and len(value.branches) == 1 and not where:
                where = value.branches[0].condition
            weight = self.formula(node.weight) if node.weight else None
            groups = tuple(evolve(key, value=self._key(key)) for key in node.groups)
            found = evolve(
                node, value=self.formula(value), weight=weight, where=None, latest=latest, drop=drop, groups=groups
            )
            found = evolve(found, at=at, order=self.formula(node.order) if node.order else None)
            if where is None:
                return found
            # A test of which cells exist, or of a method's own making, is not given unless it makes a difference.
            if not where.span.source.library and not (isinstance(where, f.Apply) and where.op == "exists"):
                with suppress(NoNote):
                    return evolve(found, where=self.formula(where))
            self._here(where)
            narrowed = self._array(evolve(found, where=self._leaf(where, Labelled(""), self.reader.unchecked(where))))
            if (np.isnan(narrowed[here]) | (narrowed[here] == self._array(found)[here])).all():
                return found
            return evolve(found, where=self.formula(where))

    def _cited(self, node: f.Formula, citations: Iterable[Citation]) -> f.Formula | None:
        for citation in citations:
            stretch, view = citation.stretch, self.view
            shown = [each for each in stretch.varying if each in stretch.pick.dims]
            untold = [each for each in shown if each not in view.bound and each not in self.own.places[0]]
            if not view.steady.issuperset(untold):
                continue
            if self._inside and any(each not in view.place for each in node.dims):
                self.may_vary = True
                if not self.close:
                    return None
            leaf = Cited(citation, {each: view.place[each] for each in untold})
            return self._leaf(node, leaf, stretch.array(node.dims))
        return None

    def _reference(self, node: f.Ref, outermost: bool) -> f.Formula:
        if cited := self._cited(node, self.citations.of_figure(self.own, node.name, self.view.place)):
            return cited
        figure = self.reader.figures[node.name]
        if figure.copy_of and isinstance(figure.origin.original, Named):
            return self._labelled(node, figure)
        if figure.hidden:
            return self._working(node, figure, outermost)
        source = original(self.reader, node.name)
        if source.kind == "rule" and source is not self.own.figure:
            conditions = len(self.conditions)
            taken = self._branch(source.formula) if isinstance(source.formula, f.Cases) else None
            if isinstance(taken, f.Ref) and any(self.citations.of_figure(self.own, taken.name, self.view.place)):
                return self.formula(taken)
            del self.conditions[conditions:]
            if outermost and not _is_supplied(source):
                try:
                    return self._open(source, True)
                except NoNote:
                    del self.conditions[conditions:]
        return self._labelled(node, figure)

    def _working(self, node: f.Ref, figure: Figure, outermost: bool) -> f.Formula:
        """A method's argument or result is written out. An inner step of a library method never is."""
        origin = figure.origin.original
        inner = isinstance(origin, MethodStep) and not origin.is_result and figure.span.source.library
        if not isinstance(origin, Argument | MethodStep) or (inner and not figure.descriptions):
            raise NoNote
        return self._open(figure, outermost)

    def _open(self, figure: Figure, outermost: bool) -> f.Formula:
        self._steps += 1
        if self._steps > _MOST_STEPS:
            raise NoNote
        before = len(self.leaves)
        if figure.descriptions and (sentence := self._described(figure, outermost)):
            if not figure.span.source.library or self.cites_since(before) or _is_recursive(self.reader, figure):
                return sentence
            # The sentence speaks of what the method was given, and the page may show its own figures instead.
            with suppress(NoNote):
                formula = self.formula(figure.formula, outermost)
                return formula if self.cites_since(before) else sentence
            return sentence
        if _is_recursive(self.reader, figure):
            raise NoNote
        return self.formula(figure.formula, outermost)

    def cites_since(self, count: int) -> bool:
        """Whether any leaf but the first so many is on the page."""
        return any(isinstance(each, Cited) for each in list(self.leaves.values())[count:])

    def _labelled(self, node: f.Ref, figure: Figure) -> f.Formula:
        reader, view = self.reader, self.view
        source = reader.figures.get(figure.copy_of, figure)
        label = lowered(source.title)
        for rerun in figure.origin.reruns:
            replaced = (lowered(reader.figures[old.original.name].title) for old, _ in rerun.replacements)
            label += f" with another {' and '.join(replaced)}"
        if self._is_steady(node) and node.type.kind in ("number", "date"):
            positions = tuple(view.place[each] for each in node.dims)
            if (cell := reader.figure_cell(node.name, positions)).figure:
                cell = reader.figure_cell(node.name, positions, precise(cell.format.removeprefix("+"), cell.value))
                return self._leaf(node, Stated(Cell(cell.text) if figure.hidden else cell, label), cell.value)
        namesake = self.citations.titles.get(label.casefold())
        # A total that has the label of a column must not be taken for that column.
        coarser = namesake and set(node.dims) < set(namesake.dims)
        if coarser and (varying := [each for each in node.dims if each not in view.steady]):
            label += f" by {' and '.join(lowered(each.label) for each in varying)}"
        return self._leaf(node, Labelled(label), reader.run.array(node.name))

    def _described(self, figure: Figure, outermost: bool) -> f.Formula | None:
        """A rule's own sentence. Its cells are the rule's, worked out again from what the sentence points at."""
        applies = np.array(True)
        for description in figure.descriptions:
            if (when := description.when) is None:
                break
            if not set(when.dims) <= set(figure.dims):
                if (self._here(when) == 1).any():
                    break
                continue
            taken, tests = (self._here(when) == 1).any(), self.reader.unchecked(when) == 1
            applies = applies & align(tests == taken, when.dims, figure.dims)
            if taken:
                break
        else:
            return None
        words = "".join(each for each in description.parts if isinstance(each, str))
        if figure.span.source.library and not re.search(r"[^\W\d]", words) and not _is_recursive(self.reader, figure):
            # A sentence that is all signs reads best as a formula, with no idle brackets and no "× 1".
            with suppress(NoNote):
                return self.formula(figure.formula, outermost)
        parts: list[str | f.Formula] = []
        given: dict[str, Value] = {}
        for part in description.parts:
            if isinstance(part, str | f.Own | f.Constant):
                parts.append(part)
                continue
            with self._along([each for each in part.dims if each not in figure.dims], inside=True):
                try:
                    parts.append(found := self.formula(part))
                except NoNote:
                    parts.append(found := self._stated(part))
            if isinstance(part, f.Ref):
                given[part.name] = Value(self._array(found))
        cells = np.where(applies, _Again(self.reader, figure, given)[figure.name].cells, np.nan)
        found = self._leaf(f.Ref(figure.dims, figure.type, figure.span, figure.name), Sentence(tuple(parts)), cells)
        return self._adjusted(found, figure, description.parts) if outermost else found

    def _adjusted(self, sentence: f.Formula, figure: Figure, parts: tuple[str | f.Formula, ...]) -> f.Formula:
        """With the caps and rounding of its rule, as far as the sentence does not speak of them."""
        words = " ".join(each for each in parts if isinstance(each, str))
        named = set(f.references(*(each for each in parts if not isinstance(each, str))))
        for clause in adjustments(figure.formula)[1]:
            with suppress(NoNote):
                if isinstance(clause, f.Round):
                    if "round" not in words:
                        sentence = evolve(clause, dims=figure.dims, value=sentence, step=self._step(clause))
                    continue
                limit = clause.operands[1]
                told = clause.op in words or named.intersection(f.references(limit))
                if not told and not np.isnan(self._here(limit)).all():
                    sentence = evolve(clause, dims=figure.dims, operands=(sentence, self.formula(limit)))
        return sentence


class _Again(dict[str, Value]):
    """The figures of a run, but with a rule and its method's inner steps worked out afresh from some given ones."""

    def __init__(self, reader: Reader, figure: Figure, given: Mapping[str, Value]) -> None:
        super().__init__({name: each for name, each in given.items() if name != figure.name})
        self.reader, self.figure = reader, figure
        self.evaluator = Evaluator(PRIMITIVES, reader.members, self, FaultLog())

    def __missing__(self, name: str) -> Value:
        figure, run, call = self.reader.figures[name], self.reader.run, self.figure.call
        inner = figure.hidden and call is not None and figure.call is not None and figure.call.is_within(call)
        dims = [each for node in f.walk(figure.formula) for each in node.dims]
        if stream_of(self.reader.members, figure.dims):
            raise NoNote
        if not (inner or figure is self.figure) or _is_supplied(figure) or name in run.program.recurring:
            return run.frame.values[name]
        if stream_of(self.reader.members, dims):
            return run.frame.values[name]
        with np.errstate(all="ignore"):
            value = self.evaluator.aligned(figure.formula, figure.dims).spread(self.evaluator.shape(figure.dims))
            self[name] = (
                value.only(self.evaluator.aligned(figure.covers, figure.dims).cells == 1) if figure.covers else value
            )
        return self[name]


def _is_recursive(reader: Reader, figure: Figure) -> bool:
    """Whether it comes out of a loop, or is a working figure that reads itself."""
    return _is_supplied(figure) or (figure.hidden and figure.name in reader.run.program.recurring)


def _is_supplied(figure: Figure) -> bool:
    return isinstance(figure.formula, f.Supplied)


def _spread(node: f.Formula, dims: Dims) -> f.Formula:
    """The same for all members of the dimensions that it lacks. Caps and rounding stay outermost."""
    core, clauses = adjustments(node)
    if clauses:
        core = _spread(core, dims)
        for each in clauses:
            core = around(evolve(each, dims=dims), core)
        return core
    return f.Cases(dims, node.type, node.span, (f.Branch(None, bare(node), node.span),))
