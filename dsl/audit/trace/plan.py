"""A program's formulas, cut so that each step either works cell by cell or is one aggregate.

An aggregate inside a formula becomes a *part*: a working figure of its own. A sum that a thousand cells divide by is
then read once, and shown once.
"""

from attrs import define, evolve, field

from ...model import formulas as f
from ...model.dimensions import NUMBER, Dims
from ...model.printing import adjustments
from ...model.program import Figure, Loop, Program, step_names
from .dependence import Dependence


def gathers(node: f.Formula) -> bool:
    """Whether a node has terms. `x[latest year]` has none: it picks one cell."""
    return isinstance(node, f.Running) or (isinstance(node, f.Aggregate) and node.op not in ("first", "latest"))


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
        nodes = (node for each in self.held(loop).values() for node in self.dependence.nodes(each.formula))
        summed = {d for node in nodes if isinstance(node, f.Aggregate) and node.op != "any" for d in node.over}
        first, *others = (self.program.figures[state.final].dims for state in loop.states)
        return tuple(d for d in first if d in loop.slices or (d not in summed and all(d in each for each in others)))

    def _cut_up(self, figure: Figure) -> Figure:
        nodes = [
            *self.dependence.nodes(figure.formula),
            *(self.dependence.nodes(figure.covers) if figure.covers else ()),
        ]
        if not any(map(gathers, nodes)):
            return figure
        made: list[Figure] = []

        def part(node: f.Formula, word: str, label: str = "") -> f.Ref:
            name = f"{figure.name}/{word}#{len(made) + 1}"
            key = tuple(dict.fromkeys(each for each in (*figure.key, *node.dims) if each in node.dims))
            made.append(
                Figure(name, node, node.dims, key, "rule", node.span, label, call=figure.call, loop=figure.loop)
            )
            return f.Ref(node.dims, node.type, node.span, name)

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
        if isinstance(clause, f.Round):
            core = evolve(clause, value=core)
        else:
            core = evolve(clause, operands=(core, clause.operands[1]))
    return core
