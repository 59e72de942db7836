"""A checked formula as rule text again, with no more brackets than it needs."""

import re
from collections.abc import Callable, Mapping

from attrs import evolve, field, frozen

from . import formulas as f
from .dimensions import Dims, in_quotes
from .functions import SAME, Binding
from .origins import MethodStep, Named
from .program import Call, Figure

Replace = Callable[[f.Formula], "str | f.Formula | None"]
"""Asked about each node before it is printed: text or another formula to stand in its place, or None to go on."""

_BARE = re.compile(r"[A-Za-z_]\w*|0|[1-9][0-9]*")
_Printed = tuple[str, int]


def adjustments(formula: f.Formula) -> tuple[f.Formula, list[f.Apply | f.Round]]:
    """A formula without the caps and rounding around it, and those in the order in which they apply."""
    found: list[f.Apply | f.Round] = []
    while isinstance(formula, f.Round) or (isinstance(formula, f.Apply) and formula.op in ("at most", "at least")):
        found.insert(0, formula)
        formula = formula.value if isinstance(formula, f.Round) else formula.operands[0]
    return formula, found


def around(clause: f.Apply | f.Round, value: f.Formula) -> f.Formula:
    """The same cap or rounding, of another value."""
    if isinstance(clause, f.Round):
        return evolve(clause, value=value)
    return evolve(clause, operands=(value, clause.operands[1]))


@frozen
class Printer:
    """With `figures`, a working figure is written out where it is read, since the user knows no name for it.

    A method's result is then `method(arguments)`, or with `expand` the method's own formula.
    """

    figures: Mapping[str, Figure] = field(factory=dict)
    replace: Replace | None = None
    expand: bool = False
    for_notes: bool = False
    """Whether to write functions as the notes under an exhibit do."""
    _open: list[str] = field(factory=list, init=False)
    """The working figures being written out, which stops one that reads itself."""

    def text(self, formula: f.Formula) -> str:
        return self._print(formula)[0]

    def rule(self, formula: f.Formula) -> str:
        """As `text`, but with the outer caps and rounding as clauses: `a / b, at most 15%, round to 0.1%`."""
        core, clauses = adjustments(formula)
        return ", ".join([self.text(core), *map(self.clause, clauses)])

    def clause(self, node: f.Apply | f.Round) -> str:
        """`at most 15%` or `round down to 0.01`."""
        if isinstance(node, f.Apply):
            return f"{node.op} {self._within(node.operands[1], Binding.ELSE)}"
        return f"round {self._rounding(node)}"

    def _rounding(self, node: f.Round) -> str:
        step = node.step.name if isinstance(node.step, f.Tiers) else self._within(node.step, Binding.SUM)
        return f"to {step}" if node.mode == "nearest" else f"{node.mode} to {step}"

    def _within(self, node: f.Formula, level: int) -> str:
        text, own = self._print(node)
        return text if own >= level else f"({text})"

    def _print(self, node: f.Formula) -> _Printed:
        given = self.replace(node) if self.replace else None
        if isinstance(given, str):
            return given, Binding.SIGN if given.startswith(("-", "+")) else Binding.ATOM
        if given is not None and given is not node:
            return self._print(given)
        match node:
            case f.Constant():
                return _constant(node)
            case f.Ref():
                return self._reference(node)
            case f.Own():
                return node.dimension.short, Binding.ATOM
            case f.Apply():
                return self._apply(node)
            case f.Cases():
                return self._cases(node)
            case f.Round():
                return f"round({self._within(node.value, Binding.ELSE)} {self._rounding(node)})", Binding.ATOM
            case f.Convert():
                return self._print(node.value)
            case f.Lookup():
                return f"{self._within(node.value, Binding.ATOM)}[{', '.join(map(self._key, node.keys))}]", Binding.ATOM
            case f.Neighbour():
                way = "next" if node.shift > 0 else "previous"
                return f"{self._within(node.value, Binding.ATOM)}[{way} {node.dimension.short}]", Binding.ATOM
            case f.Aggregate():
                return self._aggregate(node), Binding.ATOM
            case f.Running():
                over = f"{node.dimension.short} {'onward' if node.onward else 'so far'}"
                if node.moving:
                    over = f"moving {self._within(node.moving, Binding.ATOM)} of {node.dimension.short}"
                return f"{node.op}({self._within(node.value, Binding.ELSE)} over {over})", Binding.ATOM
            case f.Rank():
                weighted = f" weighted by {self._within(node.weight, Binding.OR)}" if node.weight else ""
                return (
                    f"rank({self._within(node.value, Binding.ELSE)}{weighted} over {_listed(node.over)})",
                    Binding.ATOM,
                )
            case f.Estimate():
                return f"the {node.result} of a {node.family.replace('_', ' ')} model", Binding.LIST
            case f.Series():
                values = ", ".join(self._within(each, Binding.ELSE) for each in node.values)
                return values + (" ending at latest" if node.at_end else ""), Binding.LIST
        return " ".join(node.span.text.split()), Binding.LIST

    def _apply(self, node: f.Apply) -> _Printed:
        form = node.function.wording if self.for_notes else node.function.written
        operands = [self._print(each) for each in node.operands]
        if form.binds in (Binding.SUM, Binding.PRODUCT) and operands[-1][0].startswith(("-", "+")):
            operands[-1] = operands[-1][0], Binding.LIST
        return operands[0] if form is SAME else (form.filled(operands), form.binds)

    def _cases(self, node: f.Cases) -> _Printed:
        first, last = node.branches[0], node.branches[-1]
        if first.condition is None:
            return self._print(first.value)
        if not first.heading and len(node.branches) == 1:
            return (
                f"{self._within(first.value, Binding.OR)} where {self._within(first.condition, Binding.OR)}",
                Binding.WHERE,
            )
        if not first.heading:
            parts = (self._within(each, Binding.ELSE) for each in (first.condition, first.value, last.value))
            return f"if({', '.join(parts)})", Binding.ATOM
        return "; ".join(f"{self.heading(each)}: {self.rule(each.value)}" for each in node.branches), Binding.LIST

    def heading(self, branch: f.Branch) -> str:
        """`olt`, `when x > 0` or `otherwise`."""
        if branch.condition is None:
            return "otherwise"
        if branch.heading and branch.by_member:
            return branch.heading.text
        return f"when {self._within(branch.condition, Binding.ELSE)}"

    def _key(self, key: f.Key) -> str:
        value = self._within(key.value, Binding.SUM)
        stepping = key.shift and value.startswith(f"{key.dimension.short} ")
        return value if stepping else f"{key.dimension.short} {key.match} {value}"

    def _aggregate(self, node: f.Aggregate) -> str:
        if node.aggregator.result == "end":
            return f"{self._within(node.value, Binding.ATOM)}[{node.op} {node.over[0].short}]"
        words = [self._within(node.order or node.value, Binding.ELSE)]
        words += ["weighted by", self._within(node.weight, Binding.OR)] if node.weight else []
        words += ["over", "latest", self._within(node.latest, Binding.ATOM), "of"] if node.latest else ["over"]
        words.append(_listed(node.over))
        groups = [
            self.text(key.value) if key.value.type.dimension == key.dimension else self._key(key) for key in node.groups
        ]
        words += ["by", groups[0] if len(groups) == 1 else f"[{', '.join(groups)}]"] if groups else []
        words += ["where", self._within(node.where, Binding.OR)] if node.where else []
        words += ["dropping", self._within(node.drop, Binding.ATOM)] if node.drop else []
        more = [self._within(node.at, Binding.ELSE)] if node.at else []
        more += [f"giving: {self._within(node.value, Binding.ELSE)}"] if node.order else []
        return f"{node.op}({', '.join([' '.join(words), *more])})"

    def _reference(self, node: f.Ref) -> _Printed:
        figure = self.figures.get(node.name)
        if figure is None or not figure.hidden:
            return node.name, Binding.ATOM
        if node.name in self._open:
            return " ".join(node.span.text.split()), Binding.ATOM
        self._open.append(node.name)
        try:
            return self._working(node, figure)
        finally:
            self._open.pop()

    def _working(self, node: f.Ref, figure: Figure) -> _Printed:
        original, as_written = figure.origin.original, " ".join(node.span.text.split())
        if figure.origin.reruns and not original.reruns and len(self._open) == 1:
            text = original.name if isinstance(original, Named) else as_written
            for number, rerun in enumerate(figure.origin.reruns):
                changes = (f" with {old.name} = {self._within(new, Binding.ELSE)}" for old, new in rerun.replacements)
                text = (f"({text})" if number else text) + "".join(changes)
            return text, Binding.WITH
        if isinstance(original, Named):
            return original.name, Binding.ATOM
        if figure.call and isinstance(original, MethodStep) and original.is_result and not self.expand:
            return self._call(figure.call), Binding.ATOM
        return (as_written, Binding.ATOM) if isinstance(figure.formula, f.Supplied) else self._print(figure.formula)

    def _call(self, call: Call) -> str:
        """The figures that the method was given, in the order written."""

        def start(argument: f.Formula) -> int:
            figure = self.figures.get(argument.name) if isinstance(argument, f.Ref) else None
            return (figure if figure and figure.hidden else argument).span.start

        known = [
            (name, each)
            for name, each in call.arguments.items()
            if not isinstance(each, f.Ref) or each.name in self.figures
        ]
        given = (
            f"{name}: {self._within(each, Binding.ELSE)}" for name, each in sorted(known, key=lambda a: start(a[1]))
        )
        return f"{call.method}({', '.join(given)})"


def _constant(node: f.Constant) -> _Printed:
    if node.type.period:
        return f'"{node.text}"', Binding.ATOM
    if isinstance(node.value, str):
        bare = node.type.dimension and _BARE.fullmatch(node.value)
        return node.value if bare else in_quotes(node.value), Binding.ATOM
    return node.text, Binding.SIGN if node.text.startswith(("-", "+")) else Binding.ATOM


def _listed(dims: Dims) -> str:
    return dims[0].short if len(dims) == 1 else f"[{', '.join(each.short for each in dims)}]"
