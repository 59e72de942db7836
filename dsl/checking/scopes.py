"""Names and what they stand for."""

from collections.abc import Iterator, Mapping

from attrs import define, field, frozen

from ..diagnostics import ReviewError, Span, did_you_mean, error
from ..model.dimensions import Dimension, Dims
from ..model.formulas import Tiers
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

    def outward(self) -> Iterator["Scope"]:
        scope: Scope | None = self
        while scope:
            yield scope
            scope = scope.parent

    def qualify(self, name: str) -> str:
        """The full name of something defined here."""
        return self.prefix + self.spelled_out(name)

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

    name: str
    span: Span
    scope: Scope


@frozen(eq=False)
class PendingRule(Pending):
    statement: tree.Rule


@frozen(eq=False)
class PendingState(Pending):
    statement: tree.State
    loop: str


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


@frozen(eq=False)
class RoundingArgument:
    expression: tree.Expression
    scope: Scope
    owner: str


@frozen(eq=False)
class Choice:
    text: str
    options: tuple[str, ...]


@frozen(eq=False)
class Group:
    """A named table or use of a method: its figures are reached as `name.figure`."""

    name: str
    span: Span
    rows: str = ""
    """For a table, the figure that says where it has rows."""


@frozen(eq=False)
class Column:
    name: str
    span: Span


Symbol = Dimension | Dims | Tiers | Pending | Column | Group | RoundingArgument | Choice


@define
class Symbols:
    """Everything that a review defines, by qualified name."""

    names: dict[str, Symbol] = field(factory=dict)
    methods: dict[str, Method] = field(factory=dict)
    _taken: dict[str, tuple[str, Span]] = field(factory=dict)

    def define(self, name: str, symbol: Symbol, span: Span) -> None:
        self._claim(name if "/" in name else flat(name), name, span)
        self.names[name] = symbol

    def define_method(self, name: str, method: Method) -> None:
        self._claim(f"{flat(name)}()", name, method.statement.name.span)
        self.methods[name] = method

    def _claim(self, spelling: str, name: str, span: Span) -> None:
        if spelling in self._taken:
            other, first = self._taken[spelling]
            same = "" if other == name else f" It is the same name as `{other}`, since dots read as underscores."
            shown = name.rpartition("/")[2]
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

    def visible(self, scope: Scope) -> set[str]:
        found: set[str] = set()
        for level in scope.outward():
            found.update(level.bound)
            found.update(name.removeprefix(level.prefix) for name in self.names if name.startswith(level.prefix))
        return {name for name in found if "/" not in name}

    def unknown(self, name: tree.Name, scope: Scope, what: str = "figure") -> ReviewError:
        visible = self.visible(scope)
        longer = sorted(each for each in visible if each.endswith(f".{name.text}") or flat(each) == flat(name.text))
        hint = "Define it, or put it in quotes if it is a code or text." if what == "figure" else "Declare it first."
        hint = f"Did you mean `{longer[0]}`?" if len(longer) == 1 else did_you_mean(name.text, visible, hint)
        return error(f"There is no {what} named `{name.text}`.", name.span, hint)
