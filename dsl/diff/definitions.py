"""A review as separate definitions, each in a form that ignores layout and wording so that two can be compared."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, cached_property
from typing import Any

from attrs import evolve, fields, frozen

from ..checking.extending import Placed, as_amended
from ..checking.sources import Sources
from ..diagnostics import Span
from ..evaluation.run import Run
from ..model.origins import Replacement
from ..model.program import Figure, Loop, Table, outer_span
from ..syntax import tree

_WORDING = ("show", "because", "beside", "described", "note", "backed out")
_NAME = ("name",)
_SEVERAL = (tree.Loop, tree.Include, tree.ForEach)


@frozen
class Slot:
    """A name in a statement. `method` says that brackets follow it."""

    node: tree.Name
    method: bool


@frozen
class StatementForm:
    """`skeleton` has a gap for each name, and `slots` are the names in order."""

    skeleton: object
    slots: tuple[Slot, ...]
    numbers: tuple[str, ...]
    """As written: `01` and `1` are one number, but two codes."""
    calls: tuple[tree.Call, ...]
    values: tuple[float, ...]
    """The numbers and dates that are written in it, in rising order."""


def form_of(node: object) -> StatementForm:
    reader = _Reader()
    skeleton = reader.read(node)
    return StatementForm(
        skeleton, tuple(reader.slots), tuple(reader.numbers), tuple(reader.calls), tuple(sorted(reader.values))
    )


def spelled_form(node: object) -> object:
    """A form with its names as written, for comparing parts of two statements."""
    form = form_of(node)
    return form.skeleton, tuple(each.node.text for each in form.slots)


@cache
def _parts(kind: type) -> tuple[str, ...]:
    return tuple(each.name for each in fields(kind) if each.eq and each.name != "label")


class _Reader:
    def __init__(self) -> None:
        self.slots: list[Slot] = []
        self.numbers: list[str] = []
        self.calls: list[tree.Call] = []
        self.values: list[float] = []

    def read(self, node: Any) -> object:
        kind = type(node)
        if kind is tuple:
            kept = (each for each in node if type(each) is not tree.Clause or each.kind not in _WORDING)
            return tuple([self.read(each) for each in kept]) if node else ()
        if kind is tree.Name:
            self.slots.append(Slot(node, False))
            return _NAME
        if not isinstance(node, tree.Node):
            return node
        if kind is tree.Brackets:
            return self.read(node.inner)  # type: ignore[attr-defined]
        return (kind.__name__, *self._inside(node))

    def _inside(self, node: tree.Node) -> list[object]:
        kind: type = type(node)
        values = {name: getattr(node, name) for name in _parts(kind)}
        match node:
            case tree.Number():
                self.numbers.append(node.text)
                self.values.append(node.value)
            case tree.Date():
                self.values.append(node.days)
            case tree.Call() | tree.Method():
                self.slots.append(Slot(values.pop("name"), True))
                if isinstance(node, tree.Call):
                    self.calls.append(node)
                else:
                    values["statements"] = tuple(sorted(node.statements, key=_rule_name))
            case tree.Argument(name=tree.Name(text=text)) | tree.Parameter(name=tree.Name(text=text)):
                values["name"] = text
                if isinstance(kind_word := values.get("kind"), tree.Name):
                    values["kind"] = kind_word.text
            case tree.Dimension():
                values["members"] = tuple(code for code, _ in node.members)
            case tree.Check():
                del values["message"]
            case tree.Branch():
                # The members of a heading can be spelled in many ways, and are no values.
                count, heading = len(self.values), self.read(values.pop("heading"))
                del self.values[count:]
                return [heading, *(self.read(each) if each else each for each in values.values())]
            case tree.Accept():
                del values["reason"]
            case tree.Body(branches=branches) if _in_any_order(branches):
                values["branches"] = tuple(sorted(branches, key=lambda each: each.label))
        return [self.read(each) if each else each for each in values.values()]


def without_clauses(statement: tree.Statement, kinds: tuple[str, ...]) -> tree.Statement:
    """A rule, or the rules of a method or loop, without their lines of these kinds."""

    def kept(clauses: tuple[tree.Clause, ...]) -> tuple[tree.Clause, ...]:
        return tuple(each for each in clauses if each.kind not in kinds)

    if isinstance(statement, tree.Method | tree.Loop | tree.ForEach):
        return evolve(statement, statements=tuple(without_clauses(each, kinds) for each in statement.statements))
    if not isinstance(statement, tree.Rule):
        return statement
    body = statement.body
    branches = tuple(evolve(each, clauses=kept(each.clauses)) for each in body.branches)
    return evolve(statement, body=evolve(body, branches=branches, clauses=kept(body.clauses)))


def _rule_name(statement: tree.Statement) -> tuple[str, str]:
    return type(statement).__name__, statement.head.name.text if isinstance(statement, tree.Rule) else ""


def _in_any_order(branches: tuple[tree.Branch, ...]) -> bool:
    """Headings never overlap, except for those of an amendment. Conditions may."""
    return all(each.condition is None and each.precedence == branches[0].precedence for each in branches)


@frozen(eq=False)
class Unit:
    """One definition. Each column of a table is one, and so is the name of a table, and a whole loop.

    `key` is the full name, with `()` after that of a method.
    """

    key: str
    prefix: str
    statement: tree.Statement

    @cached_property
    def form(self) -> StatementForm:
        return form_of(self.statement)

    @property
    def placed(self) -> Placed:
        return Placed(self.prefix, self.statement)


class Version:
    """One side of a comparison. A loop or an `include` takes the key that its counterpart has in `other`."""

    def __init__(self, sources: Sources, run: Run, other: "Version | None" = None) -> None:
        self.sources, self.run, self.program = sources, run, run.program
        self.units: dict[str, Unit] = {}
        self.owners: dict[str, str] = {}
        """The key of the unit that defines each name."""
        self.checks: list[Unit] = []
        self._resolved: dict[str, tuple[str | None, ...]] = {}
        several: list[Placed] = []
        for placed in as_amended(sources.statements, run.program):
            for name, piece in self._pieces(placed.prefix, placed.statement):
                if isinstance(piece, tree.Check | tree.Accept):
                    self.checks.append(Unit(f"{placed.prefix}check {len(self.checks)}", placed.prefix, piece))
                elif isinstance(piece, _SEVERAL):
                    several.append(Placed(placed.prefix, piece))
                else:
                    twin = other.units.get(name) if other else None
                    shared = twin if twin and twin.statement is piece and twin.prefix == placed.prefix else None
                    self.units[name], self.owners[name] = shared or Unit(name, placed.prefix, piece), name
        self._add_several(several, other)
        self.locator = Locator(self.units.values())

    def _pieces(self, prefix: str, statement: tree.Statement) -> Iterator[tuple[str, tree.Statement]]:
        match statement:
            case tree.Rule():
                yield prefix + statement.head.name.text, statement
            case tree.Dimension() | tree.Tiers() | tree.OtherReview():
                yield prefix + statement.name.text, statement
            case tree.Method():
                yield f"{prefix}{statement.name.text}()", statement
            case tree.Data():
                yield from self._columns(prefix, statement)
            case tree.Loop():
                # A rule means the same inside a loop as beside it.
                inner = statement.statements
                yield "", evolve(statement, statements=tuple(each for each in inner if not isinstance(each, tree.Rule)))
                yield from ((prefix + each.head.name.text, each) for each in inner if isinstance(each, tree.Rule))
            case tree.Include() | tree.ForEach() | tree.Check() | tree.Accept():
                yield "", statement

    def _columns(self, prefix: str, table: tree.Data) -> Iterator[tuple[str, tree.Statement]]:
        if table.name:
            yield prefix + table.name.text, evolve(table, columns=())
        for column in table.columns:
            name = f"{table.name.text}.{column.name.text}" if table.name else column.name.text
            # A column's own name can give its type, and is about to become a longer one.
            kind = self.program.figures[prefix + name].type
            written = column.type or tree.Name(column.name.span, column.name.text if kind.dimension else kind.kind)
            own = evolve(column, name=evolve(column.name, text=name), type=written)
            yield prefix + name, evolve(table, name=None, columns=(own,))

    def _add_several(self, several: list[Placed], other: "Version | None") -> None:
        """Only the checked program tells which figures these statements make."""
        drafts = [Unit(str(number), each.prefix, each.statement) for number, each in enumerate(several)]
        locator = Locator([*self.units.values(), *drafts])
        made: dict[str | None, list[str]] = {}
        for name, figure in self.program.figures.items():
            if not figure.hidden:
                made.setdefault(locator.key_of(figure), []).append(name)
        for draft in drafts:
            names = made.get(draft.key, [])
            shared = [other.owners[name] for name in names if name in other.owners] if other else []
            shared = [key for key in shared if other and isinstance(other.units[key].statement, _SEVERAL)]
            key = next(each for each in (*shared, *names, f"block {draft.key}") if each not in self.units)
            self.units[key] = evolve(draft, key=key)
            self.owners |= dict.fromkeys(names, key)

    # ------------------------------------------------------------ Names

    @cached_property
    def _groups(self) -> Mapping[str, set[str]]:
        """The units under each module or other leading part of a name. A method can be given such a part."""
        groups: dict[str, set[str]] = {}
        for name, key in self.owners.items():
            for stem in list(stems(name))[1:]:
                groups.setdefault(stem, set()).add(key)
        return groups

    def owner(self, name: str) -> str | None:
        """The unit that defines a name, or the use of a method that it is a part of."""
        if name in self.owners or "." not in name:
            return self.owners.get(name)
        for stem in stems(name):
            if key := self.owners.get(stem):
                statement = self.units[key].statement
                inside = isinstance(statement, tree.Rule | tree.OtherReview) and stem not in self.program.figures
                return key if stem == name or inside else None
        return None

    def resolve(self, text: str, prefix: str) -> str | None:
        """The full name that `text` stands for in a module; None for a member, a function or a library method."""
        return next((outer + text for outer in _outward(prefix) if self.owner(outer + text)), None)

    def resolved(self, unit: Unit) -> tuple[str | None, ...]:
        """For each name in a unit's form."""
        if unit.key not in self._resolved:
            local = _local_names(unit.statement)
            self._resolved[unit.key] = tuple(
                None
                if not slot.method and slot.node.text.partition(".")[0] in local
                else self.resolve(_spelling(slot), unit.prefix)
                for slot in unit.form.slots
            )
        return self._resolved[unit.key]

    def method(self, text: str, prefix: str) -> tree.Method | None:
        name = self.resolve(f"{text}()", prefix)
        found = self.units[name].statement if name else self.library.get(text)
        return found if isinstance(found, tree.Method) else None

    @cached_property
    def library(self) -> Mapping[str, tree.Method]:
        statements = (each for file in self.sources.library.values() for each in file.statements)
        return {each.name.text: each for each in statements if isinstance(each, tree.Method)}

    # ------------------------------------------------------------ What reads what

    @cached_property
    def unit_of(self) -> Mapping[str, str | None]:
        """The unit behind each figure and loop. A copy belongs to the unit of its original."""
        things: Mapping[str, Figure | Loop] = {**self.program.figures, **self.program.loops}
        found = {name: self.locator.key_of(each) for name, each in things.items()}
        for table in self.program.tables.values():
            theirs = found.get(table.rows) if self.program.figures[table.rows].origin.review else None
            found[table.rows] = table.name if table.name in self.units else theirs
        return found

    @cached_property
    def made(self) -> Mapping[str, list[str]]:
        """The figures and loops of each unit."""
        made: dict[str, list[str]] = {key: [] for key in self.units}
        for name, key in self.unit_of.items():
            if key:
                made[key].append(name)
        return made

    @cached_property
    def needs(self) -> Mapping[str, set[str]]:
        """The units that each unit or check names or reads. It errs on the side of too many."""
        needs = {unit.key: set(self._named_by(unit)) - {unit.key} for unit in (*self.units.values(), *self.checks)}
        for name, figure in self.program.figures.items():
            if (key := self.unit_of[name]) and not self.is_review(key):
                reads = () if figure.copy_of else figure.reads
                needs[key].update(each for each in map(self.unit_of.get, reads) if each and each != key)
                needs[key].update(self.owner(each.name) or each.name for each in figure.dims)
        return needs

    def _named_by(self, unit: Unit) -> Iterator[str]:
        for name in self.resolved(unit):
            if name and (key := self.owner(name)):
                yield key
        for call in unit.form.calls:
            if method := self.method(call.name.text, unit.prefix):
                # A dimension that is not given is found by the parameter's name.
                implied = (self.resolve(each.name.text, unit.prefix) for each in method.parameters if each.kind)
                yield from (each for each in implied if each in self.program.dimensions and each)
                for argument in call.arguments:
                    if isinstance(argument.value, tree.Name):
                        yield from self._group(argument.value.text, unit.prefix)

    def _group(self, text: str, prefix: str) -> set[str]:
        names = (outer + text for outer in _outward(prefix))
        name = next((each for each in names if each in self._groups or self.owner(each)), "")
        return set() if name in self.program.figures else self._groups.get(name, set())

    def is_method(self, key: str) -> bool:
        return key in self.units and isinstance(self.units[key].statement, tree.Method)

    def is_review(self, key: str) -> bool:
        return key in self.units and isinstance(self.units[key].statement, tree.OtherReview)

    def table(self, key: str) -> Table | None:
        """The table of a unit that is a column, or the name of a table."""
        return self.program.columns[key][0] if key in self.program.columns else self.program.tables.get(key)

    def array_name(self, key: str) -> str:
        """The data figure of such a unit."""
        return key if key in self.program.columns else self.program.tables[key].rows


class Locator:
    """Finds the unit in whose text a figure is written."""

    def __init__(self, units: Iterable[Unit]) -> None:
        self._stretches: dict[tuple[str, str], list[tuple[int, int, str]]] = {}
        self._reviews: list[str] = []
        for unit in units:
            self._reviews += [unit.key] * isinstance(unit.statement, tree.OtherReview)
            for span in _spans(unit.statement):
                self._stretches.setdefault(place_of(span)[0], []).append((span.start, span.end, unit.key))
        for each in self._stretches.values():
            each.sort()

    def key_of(self, thing: Figure | Loop) -> str | None:
        origin = thing.origin
        # Another review may share its files with this one. But a `with` that reaches into it is this review's own.
        name = origin.reruns[0].owner if isinstance(origin, Replacement) else origin.review
        if review := next((each for each in self._reviews if name.startswith(f"{each}.")), None):
            return review
        span = outer_span(thing)
        stretches = self._stretches.get(place_of(span)[0], [])
        after = bisect_right(stretches, span.start, key=lambda each: each[0])
        return next((stretches[at][2] for at in reversed(range(after)) if stretches[at][1] > span.start), None)


def place_of(span: Span) -> tuple[tuple[str, str], int, int]:
    """Equal for equal text at one place. A cached program and its syntax trees do not share their `Source`s."""
    return (span.source.name, span.source.text), span.start, span.end


def _spans(statement: tree.Statement) -> list[Span]:
    if isinstance(statement, tree.Data) and statement.columns:
        return [statement.columns[0].span]
    amendments = statement.body.branches if isinstance(statement, tree.Rule) else ()
    return [statement.span, *(each.span for each in amendments if each.span.source is not statement.span.source)]


def stems(name: str) -> Iterator[str]:
    """`a.b.c`, `a.b` and `a`."""
    while name:
        yield name
        name = name.rpartition(".")[0]


@cache
def _outward(prefix: str) -> tuple[str, ...]:
    return (*(f"{each}." for each in stems(prefix[:-1])), "")


def _spelling(slot: Slot) -> str:
    return f"{slot.node.text}()" if slot.method else slot.node.text


def _local_names(statement: tree.Statement) -> set[str]:
    if not isinstance(statement, tree.Method):
        return set()
    names, waiting = {each.name.text for each in statement.parameters}, list(statement.statements)
    while waiting:
        inner = waiting.pop()
        if isinstance(inner, tree.Loop | tree.ForEach):
            waiting += inner.statements
        elif isinstance(inner, tree.Rule | tree.State) and "." not in inner.head.name.text:
            names.add(inner.head.name.text)
    return names
