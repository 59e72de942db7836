"""A checked formula as rule text again, with no more brackets than it needs."""

import re
from collections.abc import Callable, Mapping

from attrs import field, frozen

from . import formulas as f
from .dimensions import Dims
from .program import Call, Figure

Replace = Callable[[f.Formula], "str | f.Formula | None"]
"""Asked about each node before it is printed: text or another formula to stand in its place, or None to go on."""

# How tightly each form binds, loosest first.
_LIST, _WITH, _ELSE, _WHERE, _OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(13)
_LEVELS = {"else": _ELSE, "or": _OR, "and": _AND, "+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "^": _POWER}
_LEVELS |= dict.fromkeys(f.COMPARISONS, _COMPARE)
_CAPS = {"at most": "min", "at least": "max"}
_BARE = re.compile(r"[A-Za-z_]\w*|0|[1-9][0-9]*")
_Printed = tuple[str, int]


def adjustments(formula: f.Formula) -> tuple[f.Formula, list[f.Apply | f.Round]]:
    """A formula without the caps and rounding around it, and those in the order in which they apply."""
    found: list[f.Apply | f.Round] = []
    while isinstance(formula, f.Round) or (isinstance(formula, f.Apply) and formula.op in _CAPS):
        found.insert(0, formula)
        formula = formula.value if isinstance(formula, f.Round) else formula.operands[0]
    return formula, found


@frozen
class Printer:
    """With `figures`, a working figure is written out where it is read, since the user knows no name for it.

    A method's result is then `method(arguments)`, or with `expand` the method's own formula.
    """

    figures: Mapping[str, Figure] = field(factory=dict)
    replace: Replace | None = None
    expand: bool = False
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
            return f"{node.op} {self._within(node.operands[1], _ELSE)}"
        return f"round {self._rounding(node)}"

    def _rounding(self, node: f.Round) -> str:
        step = node.step.name if isinstance(node.step, f.Tiers) else self._within(node.step, _SUM)
        return f"to {step}" if node.mode == "nearest" else f"{node.mode} to {step}"

    def _within(self, node: f.Formula, level: int) -> str:
        text, own = self._print(node)
        return text if own >= level else f"({text})"

    def _print(self, node: f.Formula) -> _Printed:
        given = self.replace(node) if self.replace else None
        if isinstance(given, str):
            return given, _SIGN if given.startswith(("-", "+")) else _ATOM
        if given is not None and given is not node:
            return self._print(given)
        match node:
            case f.Constant():
                return _constant(node)
            case f.Ref():
                return self._reference(node)
            case f.Own():
                return node.dimension.short, _ATOM
            case f.Apply():
                return self._apply(node)
            case f.Cases():
                return self._cases(node)
            case f.Round():
                return f"round({self._within(node.value, _ELSE)} {self._rounding(node)})", _ATOM
            case f.Convert():
                return self._print(node.value)
            case f.Lookup():
                return f"{self._within(node.value, _ATOM)}[{', '.join(map(self._key, node.keys))}]", _ATOM
            case f.Neighbour():
                way = "next" if node.shift > 0 else "previous"
                return f"{self._within(node.value, _ATOM)}[{way} {node.dimension.short}]", _ATOM
            case f.Aggregate():
                return self._aggregate(node), _ATOM
            case f.Running():
                way = "onward" if node.onward else "so far"
                return f"{node.op}({self._within(node.value, _ELSE)} over {node.dimension.short} {way})", _ATOM
            case f.Series():
                values = ", ".join(self._within(each, _ELSE) for each in node.values)
                return values + (" ending at latest" if node.at_end else ""), _LIST
        return " ".join(node.span.text.split()), _LIST

    def _apply(self, node: f.Apply) -> _Printed:
        op, first, last = node.op, node.operands[0], node.operands[-1]
        if op == "negative":
            return f"-{self._within(first, _ATOM)}", _SIGN
        if op == "not":
            return f"not {self._within(first, _NOT)}", _NOT
        if op == "exists":
            return f"{self._within(first, _SUM)} exists", _COMPARE
        if op not in _LEVELS:
            return f"{_CAPS.get(op, op)}({', '.join(self._within(each, _ELSE) for each in node.operands)})", _ATOM
        level = _LEVELS[op]
        left = self._within(first, level + (level in (_POWER, _COMPARE)))
        right = self._within(last, level + (op not in ("else", "and", "or")))
        if level in (_SUM, _PRODUCT) and right.startswith(("-", "+")):
            right = f"({right})"
        return f"{left} {op} {right}", level

    def _cases(self, node: f.Cases) -> _Printed:
        first, last = node.branches[0], node.branches[-1]
        if first.condition is None:
            return self._print(first.value)
        if not first.label and len(node.branches) == 1:
            return f"{self._within(first.value, _OR)} where {self._within(first.condition, _OR)}", _WHERE
        if not first.label:
            parts = (self._within(each, _ELSE) for each in (first.condition, first.value, last.value))
            return f"if({', '.join(parts)})", _ATOM
        return "; ".join(f"{self.heading(each)}: {self.rule(each.value)}" for each in node.branches), _LIST

    def heading(self, branch: f.Branch) -> str:
        """`olt`, `when x > 0` or `otherwise`."""
        if branch.condition is None:
            return "otherwise"
        if branch.by_member:
            return branch.label
        return f"when {self._within(branch.condition, _ELSE)}"

    def _key(self, key: f.Key) -> str:
        value = self._within(key.value, _SUM)
        stepping = key.shift and value.startswith(f"{key.dimension.short} ")
        return value if stepping else f"{key.dimension.short} {key.match} {value}"

    def _aggregate(self, node: f.Aggregate) -> str:
        if node.op in ("first", "latest"):
            return f"{self._within(node.value, _ATOM)}[{node.op} {node.over[0].short}]"
        words = [self._within(node.value, _ELSE)]
        words += ["weighted by", self._within(node.weight, _OR)] if node.weight else []
        words += ["over", "latest", self._within(node.latest, _ATOM), "of"] if node.latest else ["over"]
        words.append(_listed(node.over))
        groups = [
            self.text(key.value) if key.value.type.dimension == key.dimension else self._key(key) for key in node.groups
        ]
        words += ["by", groups[0] if len(groups) == 1 else f"[{', '.join(groups)}]"] if groups else []
        words += ["where", self._within(node.where, _OR)] if node.where else []
        words += ["dropping", self._within(node.drop, _ATOM)] if node.drop else []
        return f"{node.op}({' '.join(words)})"

    def _reference(self, node: f.Ref) -> _Printed:
        figure = self.figures.get(node.name)
        if figure is None or not figure.hidden:
            return node.name, _ATOM
        if node.name in self._open:
            return " ".join(node.span.text.split()), _ATOM
        self._open.append(node.name)
        try:
            return self._working(node, figure)
        finally:
            self._open.pop()

    def _working(self, node: f.Ref, figure: Figure) -> _Printed:
        original = figure.copy_of or figure.name
        if "/with:" in figure.name and "/with:" not in original and len(self._open) == 1:
            changes = "".join(
                f" with {each.name.partition('/with:')[0]} = {self._within(each.formula, _ELSE)}"
                for each in replacements(self.figures, figure)
            )
            return (original if "/" not in original else " ".join(node.span.text.split())) + changes, _WITH
        if "/" not in original:
            return original, _ATOM
        if figure.call and original == f"{figure.call.instance}.result" and not self.expand:
            return self._call(figure.call), _ATOM
        if isinstance(figure.formula, f.Supplied):
            return " ".join(node.span.text.split()), _ATOM
        return self._print(figure.formula)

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
        given = (f"{name}: {self._within(each, _ELSE)}" for name, each in sorted(known, key=lambda a: start(a[1])))
        return f"{call.method}({', '.join(given)})"


def replacements(figures: Mapping[str, Figure], copy: Figure) -> list[Figure]:
    """For a copy made by `with`, the working figures that hold what was put in."""
    tag = copy.name[copy.name.index("/with:") :]
    return [each for name, each in figures.items() if name.endswith(tag) and "/with:" in (each.copy_of or name)]


def _constant(node: f.Constant) -> _Printed:
    if isinstance(node.value, str):
        bare = node.type.dimension and _BARE.fullmatch(node.value)
        return node.value if bare else '"{}"'.format(node.value.replace('"', '""')), _ATOM
    return node.text, _SIGN if node.text.startswith(("-", "+")) else _ATOM


def _listed(dims: Dims) -> str:
    return dims[0].short if len(dims) == 1 else f"[{', '.join(each.short for each in dims)}]"
