"""What can sway a formula, known from the rules alone.

That a table has a row is a fact of its layout, and no operand. But whether a cell exists can also hang on a value, as
with `where amounts <> 0`. Such a cell is *contingent*, and the values that decide it belong in the trace.
"""

from collections.abc import Iterable, Iterator, Mapping

from attrs import define, field

from ...model import formulas as f
from ...model.program import Figure, Program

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
        if node not in self._operands:
            self._operands[node] = f.operands(node)
        return self._operands[node]

    def nodes(self, formula: f.Formula) -> Iterator[f.Formula]:
        waiting = [formula]
        while waiting:
            yield (node := waiting.pop())
            waiting += self.operands(node)

    def varies(self, node: f.Formula) -> bool:
        """Whether any figure's value can change the formula's."""
        key = (node, True)
        if key not in self._swayed:
            if isinstance(node, f.Apply) and node.op == "exists":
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
        tests = (each for each in self.nodes(covers) if isinstance(each, f.Apply) and each.op in f.COMPARISONS)
        return any(map(self.varies, tests))

    def only_covering(self, figure: Figure) -> set[str]:
        """The figures that a rule reads only to say which cells it has, as with `[top in package]`."""
        if not figure.covers or self.compares(figure.covers):
            return set()
        return {name for name, value in self.needs(figure.covers, True) - self.needs(figure.formula, True) if value}

    def needs(self, node: f.Formula, value: bool) -> Needs:
        """What a formula's value hangs on, or else what its existence does."""
        if (node, value) not in self._needs:
            self._needs[node, value] = frozenset(self._find_needs(node, value))
        return self._needs[node, value]

    def _find_needs(self, node: f.Formula, value: bool) -> Iterable[tuple[str, bool]]:
        if isinstance(node, f.Ref):
            return [(node.name, value)]
        if isinstance(node, f.Apply) and node.op == "exists":
            return self.needs(node.operands[0], False) if value else ()
        if isinstance(node, f.Apply) and node.op == "else" and not value and isinstance(node.operands[1], f.Constant):
            return () if node.operands[1].value is not None else self.needs(node.operands[0], False)
        if isinstance(node, f.Supplied) and node.by != "table":
            states = self.program.loops[node.owner].states
            return [(name, value) for state in states for name in (state.start, state.after)]
        deciding = deciders(node)
        return [need for each in self.operands(node) for need in self.needs(each, value or each in deciding)]

    def _figure_is_contingent(self, name: str) -> bool:
        """A search for a value among all that the figure's existence hangs on. Recurrences and loops make circles."""
        if name not in self._contingent:
            seen, waiting = {name}, [name]
            while waiting:
                for needed, value in self._existence(waiting.pop()):
                    if value or self._contingent.get(needed):
                        self._contingent[name] = True
                        return True
                    if needed not in seen and needed not in self._contingent:
                        seen.add(needed)
                        waiting.append(needed)
            self._contingent |= dict.fromkeys(seen, False)
        return self._contingent[name]

    def _existence(self, name: str) -> Needs:
        """A rule that must fill what it covers has those cells whatever its formula reads, or the run stops."""
        figure = self.parts.get(name) or self.program.figures[name]
        covers = self.needs(figure.covers, True) if figure.covers else frozenset()
        return covers if figure.complete else covers | self.needs(figure.formula, False)


def deciders(node: f.Formula) -> list[f.Formula]:
    """The operands whose values choose which other cells a node reads."""
    found: Iterable[f.Formula | None] = ()
    match node:
        case f.Apply(op="and" | "or"):
            found = node.operands
        case f.Cases():
            found = (each.condition for each in node.branches)
        case f.Lookup():
            found = (key.value for key in node.keys)
        case f.Aggregate():
            tested = node.value if node.op in ("any", "all") else None
            found = (tested, node.where, node.latest, node.drop, *(key.value for key in node.groups))
        case f.Series():
            found = (node.within,)
    return [each for each in found if each]
