"""What a trace knows from the rules alone: each formula cut into steps, and the figures that it depends on.

A step either works cell by cell or is one aggregate. An aggregate inside a formula becomes a *part*: a working figure
of its own. A sum that a thousand cells divide by is then read once, and shown once.

That a table has a row is a fact of its layout, and no operand. But whether a cell exists can also hang on a value, as
with `where amounts <> 0`. Such a cell is *contingent*, and the values that decide it belong in the trace.
"""

from collections.abc import Iterable, Mapping

from attrs import define, evolve, field

from ..model import formulas as f
from ..model.dimensions import NUMBER, Dims
from ..model.functions import Default, Existence, Logic
from ..model.graph import downstream, explore
from ..model.printing import adjustments, around
from ..model.program import Figure, Loop, Program, step_names

Needs = frozenset[tuple[str, bool]]
"""Figures by name, each with True if its values are needed, and False if only which of its cells exist."""
_LEAVES = (f.Ref, f.Constant, f.Own)


@define(eq=False)
class Dependence:
    program: Program
    parts: Mapping[str, Figure]
    _operands: dict[f.Formula, list[f.Formula]] = field(factory=dict, init=False)
    _needs: dict[tuple[f.Formula, bool], Needs] = field(factory=dict, init=False)
    _swayed: dict[tuple[f.Formula, bool], bool] = field(factory=dict, init=False)
    _contingent: dict[str, bool] = field(factory=dict, init=False)

    def operands(self, node: f.Formula) -> list[f.Formula]:
        if isinstance(node, _LEAVES):
            return []
        if isinstance(node, f.Apply):
            return list(node.operands)
        if isinstance(node, f.Rank):
            return [each for each in (node.value, node.weight, *node.reads) if each]
        if isinstance(node, f.Estimate):
            return [*node.reads, *node.bases]
        if node not in self._operands:
            self._operands[node] = f.operands(node)
        return self._operands[node]

    def varies(self, node: f.Formula) -> bool:
        """Whether any figure's value can change the formula's."""
        key = (node, True)
        if key not in self._swayed:
            if isinstance(node, f.Apply) and isinstance(node.function, Existence):
                self._swayed[key] = self.contingent(node.operands[0])
            else:
                self._swayed[key] = isinstance(node, f.Ref) or any(map(self.varies, self.operands(node)))
        return self._swayed[key]

    def contingent(self, node: f.Formula) -> bool:
        """Whether any figure's value can change which of the formula's cells exist."""
        key = (node, False)
        if key not in self._swayed:
            self._swayed[key] = any(
                value or self._figure_is_contingent(name) for name, value in self.needs(node, False)
            )
        return self._swayed[key]

    def compares(self, covers: f.Formula) -> bool:
        """Whether what a rule covers turns on a comparison of values, which its working should show."""
        tests = (each for each in f.walk(covers) if isinstance(each, f.Apply) and each.op in f.COMPARISONS)
        return any(map(self.varies, tests))

    def only_covering(self, figure: Figure) -> set[str]:
        """The figures that a rule reads only to say which cells it has, as with `[top in package]`."""
        if not figure.covers or self.compares(figure.covers):
            return set()
        return {name for name, value in self.needs(figure.covers, True) - self.needs(figure.formula, True) if value}

    def needs(self, node: f.Formula, value: bool) -> Needs:
        """The figures that decide a formula's value or, if `value` is False, which of its cells exist."""
        if (node, value) not in self._needs:
            self._needs[node, value] = frozenset(self._find_needs(node, value))
        return self._needs[node, value]

    def _find_needs(self, node: f.Formula, value: bool) -> Iterable[tuple[str, bool]]:
        if isinstance(node, f.Ref):
            return [(node.name, value)]
        if isinstance(node, f.Apply) and isinstance(node.function, Existence):
            return self.needs(node.operands[0], False) if value else ()
        defaulted = isinstance(node, f.Apply) and isinstance(node.function, Default)
        if defaulted and not value and isinstance(default := self.operands(node)[1], f.Constant):
            return () if default.value is not None else self.needs(self.operands(node)[0], False)
        if isinstance(node, f.Supplied) and node.by != "table":
            states = self.program.loops[node.owner].states
            return [(name, value) for state in states for name in (state.start, state.after)]
        deciding = deciders(node)
        return [need for each in self.operands(node) for need in self.needs(each, value or each in deciding)]

    def _figure_is_contingent(self, name: str) -> bool:
        """Whether any value, however far back, decides which of a figure's cells exist."""

        def turns_on_value(each: str) -> bool:
            return self._contingent[each] if each in self._contingent else any(v for _, v in self._existence(each))

        def hangs_on(each: str) -> list[str]:
            return [] if each in self._contingent or turns_on_value(each) else [n for n, _ in self._existence(each)]

        if name not in self._contingent:
            graph = explore([name], hangs_on)
            contingent = downstream(graph, filter(turns_on_value, graph))
            self._contingent |= {each: each in contingent for each in graph}
        return self._contingent[name]

    def _existence(self, name: str) -> Needs:
        """What decides which cells a figure has. If it must fill all that it covers, its formula has no say."""
        figure = self.parts.get(name) or self.program.figures[name]
        covers = self.needs(figure.covers, True) if figure.covers else frozenset()
        return covers if figure.complete else covers | self.needs(figure.formula, False)


def deciders(node: f.Formula) -> list[f.Formula]:
    """The operands whose values choose which other cells a node reads."""
    found: Iterable[f.Formula | None] = ()
    match node:
        case f.Apply(function=Logic()):
            found = node.operands
        case f.Cases():
            found = (each.condition for each in node.branches)
        case f.Lookup():
            found = (key.value for key in node.keys)
        case f.Aggregate():
            tested = node.value if node.aggregator.deciding is not None else None
            found = (tested, node.where, node.latest, node.drop, node.at, *(key.value for key in node.groups))
        case f.Series():
            found = (node.within,)
        case f.Running():
            found = (node.moving,)
        case f.Estimate():
            found = node.reads
    return [each for each in found if each]


def gathers(node: f.Formula) -> bool:
    """Whether a node has terms. `x[latest year]` has none: it picks one cell."""
    return isinstance(node, f.Running) or (isinstance(node, f.Aggregate) and node.aggregator.result != "end")


@define(eq=False)
class Plan:
    program: Program
    parts: dict[str, Figure] = field(factory=dict, init=False)
    owners: dict[str, Figure] = field(factory=dict, init=False)
    """The figure that each part was cut from."""
    groupings: dict[f.Key, f.Ref] = field(factory=dict, init=False)
    """For a roll-up's key, the part that reads the group of every term, since any of them might have been another."""
    ranks: dict[str, float] = field(init=False)
    """Within a pass or the review, a figure ranks above what it reads, except in a recurrence."""
    dependence: Dependence = field(init=False)
    _cut: dict[str, Figure] = field(factory=dict, init=False)

    def __attrs_post_init__(self) -> None:
        steps = [step for each in self.program.steps.values() for step in each]
        self.ranks = {name: rank for rank, name in enumerate(name for step in steps for name in step_names(step))}
        self.dependence = Dependence(self.program, self.parts)

    def figure(self, name: str) -> Figure:
        if name not in self._cut:
            self._cut[name] = self.parts.get(name) or self._cut_up(self.program.figures[name])
        return self._cut[name]

    def held(self, loop: Loop) -> dict[str, Figure]:
        """The figures of a loop's pass, with those of the loops inside it."""
        found: dict[str, Figure] = {}
        for step in self.program.steps[loop.name]:
            found |= (
                self.held(step) if isinstance(step, Loop) else {n: self.program.figures[n] for n in step_names(step)}
            )
        return found

    def unsummed(self, loop: Loop) -> Dims:
        """The dimensions that all a loop's states have, and that no pass aggregates over. Its slices are among them."""
        nodes = (node for each in self.held(loop).values() for node in f.walk(each.formula))
        summed = {d for node in nodes if isinstance(node, f.Aggregate) and node.op != "any" for d in node.over}
        first, *others = (self.program.figures[state.final].dims for state in loop.states)
        return tuple(d for d in first if d in loop.slices or (d not in summed and all(d in each for each in others)))

    def _cut_up(self, figure: Figure) -> Figure:
        if not any(map(gathers, f.walk(figure.formula, figure.covers))):
            return figure
        made: list[Figure] = []

        def part(node: f.Formula, word: str, label: str = "") -> f.Ref:
            origin = figure.origin.piece(f"{word}#{len(made) + 1}")
            key = tuple(dict.fromkeys(each for each in (*figure.key, *node.dims) if each in node.dims))
            made.append(
                Figure(origin, node, node.dims, key, "rule", node.span, label, call=figure.call, loop=figure.loop)
            )
            return f.Ref(node.dims, node.type, node.span, origin.name)

        def lift(node: f.Formula) -> f.Formula:
            if not isinstance(node, f.Aggregate | f.Running) or not gathers(node) or not self.dependence.varies(node):
                return node
            for key in node.groups if isinstance(node, f.Aggregate) else ():
                assert isinstance(node, f.Aggregate)
                over = tuple(each for each in key.value.dims if each in node.over)
                if over and self.dependence.varies(key.value):
                    kept = tuple(each for each in key.value.dims if each not in over)
                    count = f.Aggregate(kept, NUMBER, key.value.span, "count", key.value, over)
                    self.groupings[key] = part(count, "groups", f"Cells sorted by {key.dimension.short}")
            return part(node, node.op)

        covers = figure.covers and f.rewrite(figure.covers, lift)
        formula = f.rewrite(figure.formula, lift)
        core = adjustments(formula)[0]
        own = next((each for each in made if isinstance(core, f.Ref) and each.name == core.name), None)
        if own and own.dims == figure.dims:
            made.remove(own)
            formula = _with_core(formula, own.formula)
        for number, each in enumerate(made):
            self.parts[each.name], self.owners[each.name] = each, figure
            self.ranks[each.name] = self.ranks[figure.name] - 1 / (number + 2)
        return evolve(figure, formula=formula, covers=covers)


def _with_core(formula: f.Formula, core: f.Formula) -> f.Formula:
    """The same caps and rounding around another formula."""
    for clause in adjustments(formula)[1]:
        core = around(clause, core)
    return core
