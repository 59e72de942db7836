"""The review with only some of the changes made.

Checking costs as much as evaluating, so a partial review is checked only when its shape is new. A definition
whose figures read the same things in the same way on both sides is exchanged inside a program that is already
checked. And a figure's value is remembered under the changes that feed it, so each is computed once.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
from attrs import astuple, evolve, frozen

from ..checking.checker import check_program
from ..checking.dimensions import code_of
from ..checking.extending import Placed
from ..data.dataset import Dataset
from ..diagnostics import ReviewError, raise_any
from ..evaluation.addresses import Override
from ..evaluation.completeness import table_problems
from ..evaluation.frames import Frame
from ..evaluation.streaming.frame import new_frame
from ..evaluation.values import Value
from ..guard import guarded
from ..model import formulas as f
from ..model.graph import downstream, explore
from ..model.periods import read_period
from ..model.program import Check, Figure, Loop, Program, Recurrence, Step, outer_span, step_names
from ..syntax import tree
from .arguments import with_old_arguments
from .cells import Joint
from .definitions import Locator, Unit, Version, place_of, without_clauses
from .mixed_data import MixedData
from .records import Key, Piece, State

SET = "set "
"""Before a figure's name, the key of its what-ifs."""


@frozen(eq=False)
class _Base:
    """A checked program, and the redefined units that it has in their new form."""

    program: Program
    taken: State
    made: Mapping[str, list[str]]


class PartialReviews:
    """`differing` are the keys of the changes, and `redefined` those whose definition differs.

    `idle` keys differ in a way that is no change, such as the order of records, and every step takes them.
    """

    def __init__(
        self,
        old: Version,
        new: Version,
        joint: Joint,
        differing: set[Key],
        redefined: set[Key],
        idle: set[Key],
        targets: Sequence[str],
    ) -> None:
        self.old, self.new, self.targets, self.idle = old, new, targets, idle
        self.data = MixedData(old, new, joint, differing)
        self.needs: dict[Key, set[Key]] = {
            key: {*old.needs.get(key, ()), *new.needs.get(key, ()), *self.data.pieces.get(key, ())}
            for key in {*old.units, *new.units}
        }
        for side in (old, new):
            for name in {each.address.figure.name for each in side.run.overrides}:
                self.needs[side.unit_of[name] or name].add(SET + name)
        wanted: set[Key] = {side.unit_of[name] or name for side in (old, new) for name in targets}
        graph = explore(wanted, lambda key: self.needs.get(key, ()))
        self.needed = set(graph)
        self.differing = frozenset(differing | idle) & self.needed
        dropping = {Piece("dropped", each) for each in redefined if isinstance(each, str)}
        self.redefined = self.differing & (redefined | dropping)
        self.feeding: dict[Key, set[Key]] = {key: set() for key in self.needed}
        for key in self.differing:
            for fed in downstream(graph, [key]):
                self.feeding[fed].add(key)
        self._bases = [_Base(old.program, frozenset(), old.made), _Base(new.program, self.redefined, new.made)]
        self._known: dict[tuple[str, State], Value] = {}
        self._exchangeable: dict[tuple[_Base, Key], bool] = {}
        self._frames: dict[State, Frame | None] = {frozenset(): old.run.frame, self.differing: new.run.frame}

    def frame(self, state: State) -> Frame | None:
        """The targets' values, or None if this mixture is no review that can be run."""
        if state not in self._frames:
            try:
                with np.errstate(all="ignore"), guarded():
                    self._frames[state] = self._evaluate(state)
            except ReviewError:
                self._frames[state] = None
        return self._frames[state]

    def _side(self, key: Key, state: State) -> Version:
        return self.new if key in state else self.old

    # ------------------------------------------------------------ The program

    def _base(self, state: State) -> _Base:
        taken = state & self.redefined
        for base in sorted(self._bases, key=lambda each: len(each.taken ^ taken)):
            if all(self._can_exchange(base, key) for key in base.taken ^ taken):
                return base
        dimensions = {*self.old.program.dimensions, *self.new.program.dimensions}
        keys = sorted(dimensions.union(each for each in self.needed if isinstance(each, str)))
        units = [unit for key in keys if (unit := self._unit(key, taken))]
        both = (*self.old.sources.statements, *self.new.sources.statements)
        statements: list[Placed] = [each for each in both if isinstance(each.statement, tree.Use)]
        # What a rule only mentions may not be there yet, or any more.
        statements += [
            Placed(e.prefix, without_clauses(e.statement, ("beside", "described", "capped from"))) for e in units
        ]
        library = {**self.old.sources.library, **self.new.sources.library}
        others = {key: found for key in keys if (found := self._side(key, taken).sources.others.get(key))}
        program = check_program(evolve(self.new.sources, statements=tuple(statements), library=library, others=others))
        locator, made = Locator(units), dict[str, list[str]]()
        things: Mapping[str, Figure | Loop] = {**program.figures, **program.loops}
        for name, thing in things.items():
            made.setdefault(locator.key_of(thing) or "", []).append(name)
        self._bases.append(_Base(program, taken, made))
        return self._bases[-1]

    def _unit(self, key: str, taken: State) -> Unit | None:
        unit, dropping = self._side(key, taken).units.get(key), Piece("dropped", key)
        if unit and dropping in self.redefined and (key in taken) != (dropping in taken):
            before, after = self.old.units[key].statement, self.new.units[key].statement
            assert isinstance(before, tree.Dimension) and isinstance(after, tree.Dimension)
            return evolve(unit, statement=_halfway(before, after, key in taken))
        if arguments := {each for each in self.data.pieces.get(key, ()) if each.kind == "argument"}:
            was, now = self.old.units[key], self.new.units[key]
            waiting = {each.part for each in arguments - taken}
            return evolve(now, statement=with_old_arguments(was.statement, now.statement, waiting))
        return unit

    def _can_exchange(self, base: _Base, key: Key) -> bool:
        if (base, key) not in self._exchangeable:
            self._exchangeable[base, key] = isinstance(key, str) and self._has_same_shape(base, key)
        return self._exchangeable[base, key]

    def _has_same_shape(self, base: _Base, key: str) -> bool:
        kinds = {type(side.units[key].statement) if key in side.units else None for side in (self.old, self.new)}
        if len(kinds) > 1 or not kinds <= {tree.Rule, tree.Loop, tree.Include, tree.Tiers}:
            return False
        start: list[Key] = [key]
        methods = explore(start, lambda each: filter(self._is_method, self.needs.get(each, ())))
        if any(map(self._is_method, self.feeding[key].intersection(methods))):
            return False
        source = self.old if key in base.taken else self.new
        mine = base.made.get(key, ())
        named = set(filter(source.program.is_named, source.made[key]))
        return named <= set(mine) and all(_shape(base.program, n) == _shape(source.program, n) for n in mine)

    def _is_method(self, key: Key) -> bool:
        return isinstance(key, str) and (self.old.is_method(key) or self.new.is_method(key))

    def _program(self, base: _Base, state: State) -> Program:
        figures, loops = dict(base.program.figures), dict(base.program.loops)
        for key in map(str, base.taken ^ (state & self.redefined)):
            source = self._side(key, state).program
            figures |= {name: source.figures[name] for name in base.made.get(key, ()) if name in figures}
            loops |= {name: source.loops[name] for name in base.made.get(key, ()) if name in loops}

        def current(step: Step) -> Step:
            return loops[step.name] if isinstance(step, Loop) else step

        steps = {level: tuple(map(current, inner)) for level, inner in base.program.steps.items()}
        return evolve(base.program, figures=figures, loops=loops, steps=steps)

    def _with_tiers(self, program: Program, names: Iterable[str], state: State) -> Program:
        """A formula holds its tiers, and may have come from the side that has the other ones."""
        tiers = {
            key: found for key in map(str, self.redefined) if (found := self._side(key, state).program.tiers.get(key))
        }

        def outdated(node: f.Formula) -> bool:
            step = node.step if isinstance(node, f.Round) else None
            return isinstance(step, f.Tiers) and tiers.get(step.name, step) != step

        def change(node: f.Formula) -> f.Formula:
            step = node.step if isinstance(node, f.Round) else None
            if isinstance(node, f.Round) and isinstance(step, f.Tiers):
                return evolve(node, step=tiers.get(step.name, step))
            return node

        figures = dict(program.figures)
        for figure in (figures[name] for name in names if tiers and name in figures):
            if any(map(outdated, f.walk(figure.formula, figure.covers))):
                covers = figure.covers and f.rewrite(figure.covers, change)
                figures[figure.name] = evolve(figure, formula=f.rewrite(figure.formula, change), covers=covers)
        return evolve(program, figures=figures)

    # ------------------------------------------------------------ What-ifs

    def _overrides(self, program: Program, data: Dataset, state: State) -> dict[str, list[Override]]:
        """A what-if holds positions, so it can be made only on a figure with the very members that it was set on."""
        found: dict[str, list[Override]] = {}
        for side in (self.old, self.new):
            for each in side.run.overrides:
                figure = each.address.figure
                if SET + figure.name in self.needed and self._side(SET + figure.name, state) is side:
                    here = program.figures.get(figure.name)
                    dims = (*figure.dims, *filter(None, [figure.type.dimension]))
                    if here and (here.dims, here.type) != (figure.dims, figure.type):
                        raise ReviewError
                    if here and any(data.members[d].codes != side.run.data.members[d].codes for d in dims):
                        raise ReviewError
                    found.setdefault(figure.name, []).append(each)
        return found

    # ------------------------------------------------------------ Evaluation

    def _mixed(self, keys: Iterable[str], state: State) -> bool:
        """Whether these units are fed by some changes that are made and some that are not."""
        feeding = {each for key in keys for each in self.feeding[key]}
        return bool(feeding & state and feeding - state)

    @cached_property
    def _requirements(self) -> list[tuple[Check, set[str]]]:
        """The `require` lines that both reviews have, over figures that are computed anyway."""
        kept = {each.statement for each in self.old.checks}
        needs = {place_of(c.statement.span): self.new.needs[c.key] for c in self.new.checks if c.statement in kept}
        return [
            (check, keys)
            for check in self.new.program.checks
            if check.kind in ("require", "ensure") and (keys := needs.get(place_of(check.span))) and keys <= self.needed
        ]

    def _checks_of_methods(self, base: _Base, stale: set[str], state: State) -> list[Check]:
        """What the methods that are about to run require. Those of an exchanged rule were made for its other form."""
        exchanged, program = base.taken ^ (state & self.redefined), base.program
        running = (
            each for key, names in base.made.items() if key not in exchanged for each in stale.intersection(names)
        )
        uses = {place_of(outer_span(program.figures[each])) for each in running if each in program.figures}
        strict = (each for each in program.checks if each.kind in ("require", "ensure") and each.call)
        return [each for each in strict if place_of(outer_span(each)) in uses]

    def _evaluate(self, state: State) -> Frame:
        base = self._base(state)
        program = self._program(base, state)
        data, tables = self.data.dataset(program, self.needed, state)
        doubtful = [table for table, key in tables.items() if self._mixed([key], state)]
        checks = [
            check
            for check, keys in self._requirements
            if self._mixed(keys, state) and all(_reads_alike(node, program) for node in f.walk(check.condition))
        ]
        if any(name not in program.figures for name in self.targets):
            raise ReviewError
        formulas = [*(each.covers for each in doubtful), *(each.condition for each in checks)]
        roots = [*self.targets, *(each.rows for each in doubtful), *f.references(*formulas)]
        known, stale = self._plan(program, roots, state)
        if inner := self._checks_of_methods(base, stale, state):
            checks += inner
            known, stale = self._plan(program, [*roots, *f.references(*(each.condition for each in inner))], state)
        program = self._with_tiers(program, stale, state)
        frame = new_frame(program, data, self._overrides(program, data, state), known)
        for step in frame.steps(""):
            if step_names(step)[0] in stale:
                frame.run(step)
        for table in doubtful:
            raise_any(table_problems(frame.evaluator, table, data.provenance[table.name]))
        for check in checks:
            raise_any(filter(None, [frame.check(check)]))
        for name in stale:
            if key := self._key(name):
                self._known[name, state & self.feeding[key]] = frame.values[name]
        return frame

    def _key(self, name: str) -> str | None:
        """The unit of a named figure. Working figures are not remembered: their names differ between programs."""
        if not (self.old.program.is_named(name) or self.new.program.is_named(name)):
            return None
        keys = [key for side in (self.old, self.new) if (key := side.unit_of.get(name)) in self.needed and key]
        return keys[0] if keys and keys[0] == keys[-1] else None

    def _recall(self, name: str, state: State) -> Value | None:
        if (key := self._key(name)) is None:
            return None
        made = state & self.feeding[key]
        if not made or made == self.feeding[key]:
            return (self.new if made else self.old).run.frame.values.get(name)
        return self._known.get((name, made))

    def _plan(self, program: Program, roots: Sequence[str], state: State) -> tuple[dict[str, Value], set[str]]:
        """The values at hand, and the figures and loops to compute from them."""
        together = {n: s.figures for s in program.steps[""] if isinstance(s, Recurrence) for n in s.figures}
        known: dict[str, Value] = {}

        def operands(name: str) -> list[str]:
            if value := self._recall(name, state):
                known[name] = value
                return []
            return [operand for each in together.get(name, [name]) for operand in program.graph.predecessors(each)]

        stale = {each for name in explore(roots, operands) if name not in known for each in together.get(name, [name])}
        return known, stale


def _halfway(old: tree.Dimension, new: tree.Dimension, added: bool) -> tree.Dimension:
    """A declaration of the members that either lists or, if only the dropping is done, of those that both list."""
    if old.range and new.range:
        lows, highs = (sorted(ends, key=_rank) for ends in zip(old.range, new.range, strict=True))
        return evolve(new, range=(lows[0], highs[1]) if added else (lows[1], highs[0]))
    if old.range or new.range:
        raise ReviewError
    before, after = ({code_of(each[0]): each for each in side.members} for side in (old, new))
    kept = (each for code, each in (before | after).items() if added or (code in before and code in after))
    return evolve(new, members=tuple(kept))


def _rank(end: tree.Expression) -> float:
    if isinstance(end, tree.Number | tree.Date):
        return end.value if isinstance(end, tree.Number) else end.days
    return (read_period(code_of(end)) or (0, 0))[0]


def _reads_alike(node: f.Formula, program: Program) -> bool:
    if not isinstance(node, f.Ref):
        return all(each.name in program.dimensions for each in node.dims)
    figure = program.figures.get(node.name)
    return figure is not None and not figure.hidden and (figure.dims, figure.type) == (node.dims, node.type)


def _shape(program: Program, name: str) -> object:
    """All that the graph, the order of evaluation and the slices of loops depend on."""
    if loop := program.loops.get(name):
        return [astuple(each) for each in loop.states], loop.slices, loop.parent, set(loop.controls)
    figure = program.figures.get(name)
    if figure is None:
        return None
    readings = {each for part in (figure.formula, figure.covers) if part for each in _readings(part, ())}
    return figure.dims, figure.type, figure.loop, readings


def _readings(node: f.Formula, way: tuple[object, ...]) -> Iterator[object]:
    """Each figure that a formula reads, with the sums, lookups and steps on the way to it."""
    match node:
        case f.Ref():
            yield node.name, node.dims, node.type, way
        case f.Supplied():
            yield node.by, node.owner
        case f.Aggregate():
            way = (*way, node.over, tuple(key.dimension for key in node.groups))
        case f.Lookup():
            keys = tuple((key.dimension, key.shift) for key in node.keys)
            yield from _readings(node.value, (*way, keys))
            for key in node.keys:
                yield from _readings(key.value, (*way, keys, "key"))
            return
        case f.Neighbour() | f.Running() | f.Series():
            way = (*way, (type(node), node.dimension, getattr(node, "shift", None)))
    for operand in f.operands(node):
        yield from _readings(operand, way)
