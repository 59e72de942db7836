"""The state of checking: symbols, the figures made so far, and the problems found.

Figures are made on demand, because a formula's meaning depends on the dimensions and types of what it reads.
"""

from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from attrs import define, evolve, field, frozen

from .. import limits
from ..diagnostics import Diagnostic, ReviewError, Span, error
from ..model.dimensions import ANY, Dimension, Dims, Type, axes
from ..model.exhibits import Changes
from ..model.formulas import Constant, Formula, Own, Ref
from ..model.origins import Origin
from ..model.program import Call, Check, Figure
from ..syntax import tree
from .scopes import Method, Pending, PendingArgument, Scope, Symbols

_ROUNDS = 20
_LINKS_A_STACK = 400


class AlreadyReported(Exception):
    """A formula cannot be checked because of a problem elsewhere."""


@frozen
class Signature:
    dims: Dims
    type: Type = ANY


@define
class OpenLoop:
    """A loop as declared, before the figures that it must evaluate in each pass are known."""

    origin: Origin
    statement: tree.Loop
    scope: Scope
    depth: int
    states: list[Origin]


@define
class Workspace:
    translate: Callable[["Context", tree.Expression, Type | None], Formula]
    build: Callable[["Context", Pending], Figure]
    declared: Callable[["Context", Pending], Signature | None]
    """What a figure's heading says of it, or None if its dimensions follow from its formula."""
    symbols: Symbols = field(factory=Symbols)
    figures: dict[str, Figure] = field(factory=dict)
    problems: list[Diagnostic] = field(factory=list)
    waiting: list[Pending] = field(factory=list)
    loops: list[OpenLoop] = field(factory=list)
    checks: list[tuple[tree.Check, Scope, Origin]] = field(factory=list)
    instances: dict[tuple[int, Scope], Scope] = field(factory=dict)
    methods: dict[Call, Method] = field(factory=dict)
    """The method of each use."""
    results: dict[str, tree.Call] = field(factory=dict)
    """Each use of a method inside a formula, by the name of its result."""
    doubts: dict[tuple[Hashable, Scope], Check | None] = field(factory=dict)
    """Warnings that a formula may not mean what it seems to, by the node or nodes that are written."""
    theirs: Dims = ()
    """The dimensions of the other reviews that this one reads."""
    earlier: dict[str, Path] = field(factory=dict)
    """The folder of each review that this one reads, by name, and under "" that of the one it extends."""
    compared: list[Changes] = field(factory=list)
    _outcomes: dict[str, Signature | None] = field(factory=dict)
    _assumed: dict[str, Signature] = field(factory=dict)
    _active: dict[str, bool] = field(factory=dict)
    """The figures being made, and whether each has been read on the way to itself."""

    def add(self, pending: Pending, required: bool) -> None:
        self.symbols.define(pending.name, pending, pending.span)
        if len(self.symbols.names) > limits.FIGURES:
            raise TooLarge(pending.scope.call.outermost.span if pending.scope.call else pending.span)
        if required and not pending.origin.review:
            self.waiting.append(pending)

    def report(self, problem: ReviewError, scope: Scope) -> None:
        self.problems += [from_user_side(each, scope.call) for each in problem.diagnostics]

    @contextmanager
    def reporting(self, scope: Scope) -> Iterator[None]:
        """Note a problem and go on, so that independent ones are reported together."""
        try:
            yield
        except ReviewError as problem:
            self.report(problem, scope)
        except AlreadyReported:
            pass

    def signature(self, pending: Pending) -> Signature:
        """Make a figure if need be, and give its dimensions and type."""
        name = pending.name
        if name in self._active:
            self._active[name] = True
            return self._assumed[name]
        if name not in self._outcomes and len(self._active) % _LINKS_A_STACK == _LINKS_A_STACK - 1:
            # A chain of thousands of rules would overflow the machine's stack, so it goes on with a fresh one.
            with ThreadPoolExecutor(1) as fresh:
                fresh.submit(self._make, pending).result()
        elif name not in self._outcomes:
            self._make(pending)
        if (outcome := self._outcomes[name]) is None:
            raise AlreadyReported
        return outcome

    def _make(self, pending: Pending) -> None:
        """A figure that reads itself is made again and again from a guess at its signature, until the guess holds."""
        name, context = pending.name, Context(self, pending.scope, pending.origin)
        outcome = declared = None
        self._active[name] = False
        self._assumed.setdefault(name, Signature(()))
        with self.reporting(pending.scope):
            if outcome := (declared := self.declared(context, pending)):
                self._assumed[name] = Signature(outcome.dims, self._assumed[name].type)
            made, problems = len(self._outcomes), len(self.problems)
            for _ in range(_ROUNDS):
                figure = self.build(context, pending)
                outcome = Signature(figure.dims, figure.type)
                if not self._active[name] or outcome == self._assumed[name]:
                    self.figures[name] = figure
                    break
                self._assumed[name], self._active[name], outcome = outcome, False, declared
                while len(self._outcomes) > made:
                    self.figures.pop(self._outcomes.popitem()[0], None)
                del self.problems[problems:]
            else:
                raise error("This figure's dimensions keep changing.", pending.span, "List them in its heading.")
        del self._active[name]
        self._outcomes[name] = outcome


class TooLarge(Exception):
    """Methods have expanded past the limit. This ends checking at once."""

    def __init__(self, span: Span) -> None:
        message = f"The review has more than {limits.FIGURES:,} figures once its methods are expanded."
        self.diagnostic = Diagnostic(message, span, "Use dimensions in place of many separate uses of a method.")


def from_user_side(problem: Diagnostic, call: Call | None) -> Diagnostic:
    """Point a problem inside a method at the line that uses the method, which is where the user can mend it."""
    if call is None or problem.place is None:
        return problem
    use = call.outermost.span
    if problem.place.file == use.source.name and use.line <= problem.place.line <= use.source.line_of(use.end):
        return problem
    inside = (problem.place, f"in the method `{call.method}`")
    return evolve(problem, place=call.outermost.span, related=(inside, *problem.related))


@frozen
class Context:
    """What is needed to check a formula. `owner` is the figure that it belongs to."""

    work: Workspace
    scope: Scope
    owner: Origin
    has_default: bool = False
    """Inside the left of an `else` or an `exists`, where a lookup may miss."""
    theirs: Dims = ()
    """Dimensions of another review that are meant as they are, and not as this review's of the same name."""

    def formula(self, expression: tree.Expression, want: Type | None = None) -> Formula:
        """`want` is the type that the place calls for. It lets a bare word stand for a member."""
        formula = self.work.translate(self, expression, want)
        limit_dimensions(formula.dims, expression.span)
        return formula

    def but(self, **changes: Any) -> "Context":
        return evolve(self, **changes)

    def complain(self, problem: ReviewError) -> None:
        """Note a problem that need not stop the checking of this formula."""
        self.work.report(problem, self.scope)

    def reference(self, pending: Pending, span: Span) -> Formula:
        signature = self.work.signature(pending)
        found: Formula = Ref(signature.dims, signature.type, span, pending.name)
        if isinstance(pending, PendingArgument):
            figure = self.work.figures.get(pending.name)
            if figure and isinstance(figure.formula, Ref if pending.replaced else Ref | Constant | Own):
                found = figure.formula
            if pending.expression is not pending.parameter.default:
                pending.call.arguments[pending.parameter.name.text] = found
        return found

    def dimension(self, name: tree.Name) -> Dimension:
        symbol = self.work.symbols.follow(name.text, self.scope)
        if isinstance(symbol, Dimension):
            return symbol
        if symbol is None:
            raise self.work.symbols.unknown(name, self.scope, "dimension")
        raise error(f"`{name.text}` is not a dimension.", name.span, "Name a dimension here.")

    def dimensions(self, expression: tree.Expression) -> Dims:
        """A dimension or a list of them, in the order written."""
        match expression:
            case tree.Name(text=text):
                symbol = self.work.symbols.find(text, self.scope)
                if isinstance(symbol, PendingArgument) and expression.span.source.library:
                    return self.work.signature(symbol).dims
                return symbol if isinstance(symbol, tuple) else (self.dimension(expression),)
            case tree.List(items=items):
                return tuple(dict.fromkeys(each for item in items for each in self.dimensions(item)))
            case tree.Operation(op="except", operands=(whole, left_out)):
                return tuple(each for each in self.dimensions(whole) if each not in self.dimensions(left_out))
        raise error("A dimension is needed here.", expression.span, "Name one, or list several as [a, b].")


def limit_dimensions(dims: Dims, span: Span) -> None:
    if len(dims) > limits.DIMENSIONS:
        message = f"This varies by {len(dims)} dimensions; the limit is {limits.DIMENSIONS}."
        raise error(message, span, "Use lookups in place of some of them.")


def spanning(*formulas: Formula | None) -> Dims:
    """The dimensions of a formula made from these, cell by cell."""
    return axes(*(each.dims for each in formulas if each))
