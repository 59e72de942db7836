"""What each name in a review's files stands for.

This works from the syntax trees alone, so it also serves while the rules have errors, and in a method that nothing
uses yet. It looks names up in the checker's order: the innermost scope first.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import product
from typing import Literal

from attrs import define, field, frozen

from ...dsl.checking.dimensions import code_of
from ...dsl.diagnostics import ReviewError, Source, Span
from ...dsl.guard import guarded
from ...dsl.syntax import tree
from ...dsl.syntax.prose import split_prose
from ...dsl.syntax.tree import children
from .unfinished_files import STAND_IN

Kind = Literal["figure", "dimension", "member", "table", "tiers", "method", "parameter", "module", "each"]


@define(eq=False)
class Namespace:
    """The review, a module, a method, an example, a `for each` or a named table."""

    parent: "Namespace | None" = None
    prefix: str | None = ""
    """What goes before its figures' names in a program. None in a method or an example."""
    names: dict[str, "Definition"] = field(factory=dict)
    methods: dict[str, "Definition"] = field(factory=dict)
    included: list[str] = field(factory=list)
    """The included methods whose figures are not yet among the names."""

    def outward(self) -> Iterator["Namespace"]:
        yield self
        yield from self.parent.outward() if self.parent else ()


@frozen(eq=False)
class Definition:
    name: str
    kind: Kind
    span: Span
    """Of the name."""
    node: tree.Node
    scope: Namespace
    inner: Namespace | None = None
    """What it holds: a module's or method's names, a table's columns, or a dimension's listed members."""
    repeated: bool = False
    """Whether it stands under `for each`."""


@frozen
class Mention:
    span: Span
    definition: Definition
    figure: str = ""
    """The name in the program, if it is a figure there."""


Steps = list[tuple[int, Definition]]
"""Each with the number of parts of the name up to its end."""


class Names:
    """`files` has the review's own first, so that what they define stands in place of what they inherit."""

    def __init__(self, files: Sequence[tree.File], library: Iterable[tree.File]) -> None:
        self.library, self.root = Namespace(prefix=None), Namespace()
        self.used: set[str] = set()
        """The names of the library files that `use` lines bring in."""
        self.blocks: dict[tuple[Source, int], Namespace] = {}
        """The scope of the lines under each line that opens one. Line 0 stands for the whole file."""
        self._lines: dict[Source, list[tuple[tree.Node, Namespace]]] = {}
        self._mentions: dict[Source, list[Mention]] = {}
        self.files = [*files, *library]
        for file in self.files:
            scope = self.library if file.source.library else self.root
            self._lines[file.source] = []
            for each in file.statements:
                if isinstance(each, tree.Module) and each.statements is None:
                    scope = self._module(each, scope)
            self.blocks[file.source, 0] = scope
            self._declare_all(file.statements, scope, scope)

    # ------------------------------------------------------------ Definitions

    def _define(
        self,
        name: tree.Name,
        kind: Kind,
        node: tree.Node,
        scope: Namespace,
        inner: Namespace | None = None,
        each: bool = False,
    ) -> None:
        found = Definition(name.text, kind, name.span, node, scope, inner, each)
        (scope.methods if kind == "method" else scope.names).setdefault(name.text, found)

    def _module(self, statement: tree.Module, scope: Namespace) -> Namespace:
        for part in statement.name.text.split("."):
            inner = Namespace(scope, f"{scope.prefix}{part}.")
            # A module may share its name with a figure, so it is kept with its dot.
            found = Definition(part, "module", statement.name.span, statement, scope, inner)
            scope = scope.names.setdefault(f"{part}.", found).inner or inner
        return scope

    def _declare_all(self, statements: Iterable[tree.Statement], scope: Namespace, home: Namespace) -> None:
        """`home` takes the definitions. It differs from `scope` only under `for each`."""
        for statement in statements:
            self._declare(statement.statement if isinstance(statement, tree.Replace) else statement, scope, home)

    def _declare(self, node: tree.Statement, scope: Namespace, home: Namespace) -> None:
        inner, inner_home = scope, home
        match node:
            case tree.Module(statements=tuple()):
                inner = inner_home = self._module(node, scope)
            case tree.Example():
                inner = inner_home = Namespace(scope, None)
            case tree.ForEach():
                self._define(node.name, "each", node, inner := Namespace(scope, scope.prefix))
            case tree.Method():
                self._define(node.name, "method", node, home, inner := (inner_home := Namespace(scope, None)))
                for parameter in node.parameters:
                    self._define(parameter.name, "parameter", parameter, inner)
            case tree.Rule() | tree.State() if node.head.name.text != STAND_IN:
                self._define(node.head.name, "figure", node, home, each=scope is not home)
            case tree.Tiers():
                self._define(node.name, "tiers", node, home)
            case tree.Dimension():
                self._define(node.name, "dimension", node, home, members := Namespace(prefix=None))
                for code, _ in node.members:
                    self._define(tree.Name(code.span, code_of(code)), "member", node, members)
            case tree.Data():
                if node.name:
                    prefix = None if home.prefix is None else f"{home.prefix}{node.name.text}."
                    self._define(node.name, "table", node, home, columns := Namespace(prefix=prefix))
                for column in node.columns:
                    self._define(column.name, "figure", column, columns if node.name else home)
            case tree.Include():
                home.included.append(node.call.name.text)
            case tree.Use() if not node.span.source.library:
                self.used.update(f"{each.text.replace('.', '/')}.rules" for each in node.names)
        self._lines[node.span.source].append((node, inner))
        if statements := getattr(node, "statements", None):
            self.blocks[node.span.source, node.span.line] = inner
            self._declare_all(statements, inner, inner_home)

    # ------------------------------------------------------------ Looking up

    def method(self, name: str, scope: Namespace) -> Definition | None:
        *modules, last = name.split(".")
        for level in (*scope.outward(), self.library):
            holder: Namespace | None = level
            for part in modules:
                holder = module.inner if holder and (module := holder.names.get(f"{part}.")) else None
            if holder and last in holder.methods:
                return holder.methods[last]
        return None

    def held(self, scope: Namespace) -> dict[str, Definition]:
        """A scope's own names, with the figures of the methods that it includes."""
        while scope.included:
            if (method := self.method(scope.included.pop(), scope)) and method.inner:
                scope.names = _figures(self.held(method.inner)) | scope.names
        return scope.names

    def inside(self, definition: Definition) -> dict[str, Definition]:
        """What can follow a name and a dot."""
        if definition.kind in ("module", "table") and definition.inner:
            return self.held(definition.inner)
        call = definition.node.body.value if isinstance(definition.node, tree.Rule) else None
        method = self.method(call.name.text, definition.scope) if isinstance(call, tree.Call) else None
        made = _figures(self.held(method.inner)) if method and method.inner else {}
        return {} if "result" in made else made

    def path(self, name: str, scope: Namespace) -> Steps:
        """What the parts of a dotted name stand for."""
        parts = name.split(".")
        # A name that is written out anywhere counts before one that a `for each` might make.
        for repeated, level in product((False, True), scope.outward()):
            found = self._path(parts, self.held(level), 0, repeated)
            if found and (found[-1][0] == len(parts) or found[0][1].kind == "parameter"):
                return found
        return []

    def _path(self, parts: list[str], names: dict[str, Definition], done: int, repeated: bool) -> Steps:
        rest = parts[done:]
        if whole := names.get(".".join(rest)):
            return [(len(parts), whole)]
        # A use of a method may have a dot in its own name.
        for count in range(len(rest) - 1, 1, -1):
            if (use := names.get(".".join(rest[:count]))) and (inner := self.inside(use)):
                return [(done + count, use), *self._path(parts, inner, done + count, repeated)]
        first = names.get(f"{rest[0]}.") or names.get(rest[0])
        if first and first.kind != "dimension" and len(rest) > 1:
            return [(done + 1, first), *self._path(parts, self.inside(first), done + 1, repeated)]
        made = [each for each in names.values() if each.repeated and _fits(each.name, rest)] if repeated else []
        return [(len(parts), each) for each in made[:1]]

    def visible(self, scope: Namespace) -> dict[str, Definition]:
        levels = reversed(list(scope.outward()))
        return {name: each for level in levels for name, each in self.held(level).items()}

    def member(self, code: str, scope: Namespace) -> Definition | None:
        holders = (d.inner for level in scope.outward() for d in level.names.values() if d.kind == "dimension")
        return next((each.names[code] for each in holders if each and code in each.names), None)

    # ------------------------------------------------------------ Mentions

    def mentions(self, source: Source) -> list[Mention]:
        """Every name in a file that stands for something, where it is defined too."""
        if source not in self._mentions:
            with guarded():
                found = (each for node, scope in self._lines[source] for each in self._in(node, scope))
                self._mentions[source] = list({each.span: each for each in found}.values())
        return self._mentions[source]

    def _in(self, node: tree.Node, scope: Namespace) -> Iterator[Mention]:
        inner = [each for each in children(node) if not isinstance(each, tree.Statement)]
        match node:
            case tree.Name():
                yield from self._named(node, scope)
            case tree.Text() if "{" in node.text:
                inner = list(_live_values(node))
            case tree.Branch():
                members = [(each, self.member(code_of(each), scope)) for each in node.heading]
                yield from (Mention(each.span, member) for each, member in members if member)
                inner = [each for each in inner if not any(each is word for word, member in members if member)]
            case tree.Method() | tree.Call():
                method = self.method(node.name.text, scope)
                yield from [Mention(node.name.span, method)] if method else ()
                inner.remove(node.name)
                for name in (each.name for each in getattr(node, "arguments", ()) if each.name):
                    if method and method.inner and name.text in method.inner.names:
                        yield Mention(name.span, method.inner.names[name.text])
            case tree.Argument():
                inner = [each for each in inner if each is not node.name]
                if node.each:
                    self._define(node.each[0], "each", node, scope := Namespace(scope, scope.prefix))
            case tree.Data(name=tree.Name() as table):
                inner = [*(each for each in inner if not isinstance(each, tree.DataColumn)), *_column_parts(node)]
                for column in node.columns:
                    for _, found in self.path(f"{table.text}.{column.name.text}", scope)[1:]:
                        yield Mention(column.name.span, found, _figure_name(found.scope, found.name))
            case tree.Parameter():
                inner = [each for each in inner if each is not node.kind]
            case tree.Use() | tree.Module():
                inner = []
        for each in inner:
            yield from self._in(each, scope)

    def _named(self, name: tree.Name, scope: Namespace) -> Iterator[Mention]:
        parts, path, done = name.text.split("."), self.path(name.text, scope), 0
        if not path and (member := self.member(name.text, scope)):
            yield Mention(name.span, member)
        # An included method's figure belongs to the scope that includes it.
        holder = next((each for each in scope.outward() if path and path[0][1] in self.held(each).values()), None)
        for count, definition in path:
            start = name.span.start + len(".".join(parts[:done])) + bool(done)
            span = Span(name.span.source, start, name.span.start + len(".".join(parts[:count])))
            yield Mention(span, definition, _figure_name(holder, ".".join(parts[:count])))
            done = count


def _figure_name(scope: Namespace | None, name: str) -> str:
    return "" if scope is None or scope.prefix is None else scope.prefix + name


def _figures(names: dict[str, Definition]) -> dict[str, Definition]:
    return {name: each for name, each in names.items() if each.kind == "figure"}


def _fits(name: str, parts: list[str]) -> bool:
    """A rule `d.total` under `for each d` makes `use.total`, `area.total` and so on."""
    own = name.split(".")
    return len(own) == len(parts) > 1 and own[1:] == parts[1:]


def _column_parts(table: tree.Data) -> Iterator[tree.Node]:
    return (each for column in table.columns for each in children(column) if each is not column.name)


def _live_values(text: tree.Text) -> Iterator[tree.Node]:
    with suppress(ReviewError, ValueError):
        yield from (each for each in split_prose(text) if not isinstance(each, str))
