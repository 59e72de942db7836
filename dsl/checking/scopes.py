"""Names and what they stand for."""

from collections.abc import Iterator, Mapping
from functools import cached_property

from attrs import define, field, frozen

from ..diagnostics import ReviewError, Span, did_you_mean, error
from ..model.dimensions import Dimension, Dims
from ..model.formulas import Tiers
from ..model.origins import MethodStep, Named, Origin
from ..model.program import Call, flat
from ..syntax import tree


@frozen(eq=False)
class Scope:
    """Where a statement stands: a module, one use of a method, or one round of a `for each`."""

    prefix: str
    parent: "Scope | None" = None
    bound: dict[str, "Symbol"] = field(factory=dict)
    """Parameters and `for each` names."""
    call: Call | None = None
    methods: Mapping[str, "Method"] = field(factory=dict)
    """The library methods that can be used here. Only an outermost scope has any."""
    example: bool = False
    other: bool = False
    """Whether this is the outermost scope of another review that is read."""

    def outward(self) -> Iterator["Scope"]:
        scope: Scope | None = self
        while scope:
            yield scope
            scope = scope.parent

    def qualify(self, name: str) -> str:
        """The full name of something defined here."""
        return self.prefix + self.spelled_out(name)

    @property
    def in_example(self) -> bool:
        return self.call.origin.in_example if self.call else any(each.example for each in self.outward())

    @property
    def review(self) -> str:
        """As `Origin.review`."""
        return self.call.origin.review if self.call else next((e.prefix for e in self.outward() if e.other), "")

    @property
    def formula_use(self) -> Origin | None:
        """The nearest use of a method inside a formula that this is part of. What it defines are working figures."""
        origin = self.call.origin if self.call else None
        return origin.use if isinstance(origin, MethodStep) else None if isinstance(origin, Named) else origin

    def origin(self, name: str) -> Origin:
        """That of something defined here."""
        full = self.qualify(name)
        if use := self.formula_use:
            return MethodStep(full, use.owner, use, name == "result", in_example=self.in_example, review=self.review)
        return Named(full, full, in_example=self.in_example, review=self.review)

    def spelled_out(self, name: str) -> str:
        """In `d.fit` and `fit.d.relativity`, `d` gives way to the dimension that it stands for."""
        *parts, last = name.split(".")
        for index, part in enumerate(parts):
            bound = next((scope.bound[part] for scope in self.outward() if part in scope.bound), None)
            parts[index] = bound.short if isinstance(bound, Dimension) else part
        return ".".join([*parts, last])


@frozen(eq=False)
class Method:
    statement: tree.Method
    scope: Scope

    @cached_property
    def replaced(self) -> set[str]:
        """The names that its `with`s replace."""
        reruns = (each for each in tree.descendants(self.statement.statements) if isinstance(each, tree.Rerun))
        return {name.text for each in reruns for name, _ in each.replacements}

    @property
    def has_result(self) -> bool:
        return _defines_result(self.statement.statements)


def _defines_result(statements: tuple[tree.Statement, ...]) -> bool:
    return any(
        _defines_result(each.statements)
        if isinstance(each, tree.Loop)
        else isinstance(each, tree.Rule | tree.State) and each.head.name.text == "result"
        for each in statements
    )


@frozen(eq=False)
class Pending:
    """A figure that is declared, and is checked when first needed."""

    origin: Origin
    span: Span
    scope: Scope

    @property
    def name(self) -> str:
        return self.origin.name


@frozen(eq=False)
class PendingRule(Pending):
    statement: tree.Rule


@frozen(eq=False)
class PendingState(Pending):
    statement: tree.State
    loop: Origin


@frozen(eq=False)
class PendingStep(Pending):
    """A loop figure's start value or its update."""

    head: tree.Head
    body: tree.Body
    comment: str


@frozen(eq=False)
class PendingArgument(Pending):
    """What a caller gave for a figure parameter. `scope` is the one in which it is written."""

    expression: tree.Expression
    parameter: tree.Parameter
    call: Call
    replaced: bool = False
    """Whether a `with` in the method replaces it, so that even a written value must be a figure."""


@frozen(eq=False)
class RoundingArgument:
    expression: tree.Expression
    scope: Scope
    owner: Origin


@frozen(eq=False)
class Choice:
    text: str
    options: tuple[str, ...]


@frozen(eq=False)
class Group:
    """A named table or use of a method: its figures are reached as `name.figure`."""

    origin: Origin
    span: Span
    rows: str = ""
    """For a table, the figure that says where it has rows."""


@frozen(eq=False)
class DataFigure:
    name: str
    span: Span


Symbol = Dimension | Dims | Tiers | Pending | DataFigure | Group | RoundingArgument | Choice


@define
class Symbols:
    """Everything that a review defines, by qualified name."""

    names: dict[str, Symbol] = field(factory=dict)
    methods: dict[str, Method] = field(factory=dict)
    _taken: dict[str, tuple[str, Span]] = field(factory=dict)

    def define(self, name: str, symbol: Symbol, span: Span) -> None:
        # Only the names that reach output files have their dots turned into underscores.
        named = _can_be_named(symbol, None)
        self._claim(flat(name) if named else name, name, span, name if named else span.text)
        self.names[name] = symbol

    def define_method(self, name: str, method: Method) -> None:
        self._claim(f"{flat(name)}()", name, method.statement.name.span, name)
        self.methods[name] = method

    def _claim(self, spelling: str, name: str, span: Span, shown: str) -> None:
        if spelling in self._taken:
            other, first = self._taken[spelling]
            same = "" if other == name else f" It is the same name as `{other}`, since dots read as underscores."
            hint = "Remove one of the two, or rename it."
            raise error(f"`{shown}` is defined twice.{same}", span, hint, [(first, "also defined here")])
        self._taken[spelling] = (name, span)

    def find(self, text: str, scope: Scope) -> Symbol | None:
        head = text.partition(".")[0]
        text = scope.spelled_out(text)
        _, dot, rest = text.partition(".")
        for level in scope.outward():
            bound = level.bound.get(head)
            if bound is not None and not dot:
                return bound
            if isinstance(bound, PendingArgument) and isinstance(bound.expression, tree.Name):
                return self.find(f"{bound.expression.text}.{rest}", bound.scope)
            if level.prefix + text in self.names:
                return self.names[level.prefix + text]
        return None

    def follow(self, text: str, scope: Scope) -> Symbol | None:
        """Like `find`, but through parameters that were given a plain name."""
        symbol = self.find(text, scope)
        if isinstance(symbol, PendingArgument) and isinstance(symbol.expression, tree.Name):
            return self.follow(symbol.expression.text, symbol.scope) or symbol
        return symbol

    def find_method(self, text: str, scope: Scope) -> Method | None:
        for level in scope.outward():
            if found := self.methods.get(level.prefix + text) or level.methods.get(text):
                return found
        return None

    def is_named(self, name: str) -> bool:
        return name in self.names and _can_be_named(self.names[name], None)

    def under(self, prefix: str, use: Origin | None) -> list[str]:
        """The rest of each name that begins with `prefix`, and that a rule inside that use of a method could write."""
        names = (name for name, each in self.names.items() if name.startswith(prefix) and _can_be_named(each, use))
        return [name.removeprefix(prefix) for name in names]

    def visible(self, scope: Scope) -> set[str]:
        return {name for each in scope.outward() for name in (*each.bound, *self.under(each.prefix, each.formula_use))}

    def unknown(self, name: tree.Name, scope: Scope, what: str = "figure") -> ReviewError:
        visible = self.visible(scope)
        longer = sorted(each for each in visible if each.endswith(f".{name.text}") or flat(each) == flat(name.text))
        hint = "Define it, or put it in quotes if it is a code or text." if what == "figure" else "Declare it first."
        hint = f"Did you mean `{longer[0]}`?" if len(longer) == 1 else did_you_mean(name.text, visible, hint)
        return error(f"There is no {what} named `{name.text}`.", name.span, hint)


def _can_be_named(symbol: Symbol, use: Origin | None) -> bool:
    if not isinstance(symbol, Pending | Group) or isinstance(symbol.origin, Named):
        return True
    return isinstance(symbol.origin, MethodStep) and symbol.origin.use is use
