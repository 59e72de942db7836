"""Whether two definitions mean the same, by how they are written or, failing that, by their checked formulas."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import groupby
from typing import Any

from attrs import evolve, fields, frozen

from ..model import formulas as f
from ..model.dimensions import Dimension, Type
from ..model.graph import explore
from ..model.origins import Replacement
from ..model.program import Figure, Loop
from ..syntax import tree
from .definitions import Unit, Version, form_of, place_of, stems
from .headings import Grid
from .other_reviews import reads_the_same

_INVERSES = {"+": "-", "*": "/"}


@frozen
class Renames:
    """New full names by old ones."""

    names: Mapping[str, str]
    shorts: Mapping[str, str]
    """The same for dimensions, unqualified. A method can build these into the names of its figures."""

    def __call__(self, name: str) -> str:
        if not self.names or name in self.names:
            return self.names.get(name, name)
        stem = next((each for each in stems(name) if each in self.names), name.partition(".")[0])
        *inner, last = name[len(stem) :].split(".")
        return self.names.get(stem, stem) + ".".join([*(self.shorts.get(each, each) for each in inner), last])


NO_RENAMES = Renames({}, {})


def declaration(dimension: Dimension) -> object:
    """All that is said of a dimension but its members. Listed numbers are the same with a step as without."""
    stepped = not dimension.listed or dimension.kind == "dates"
    return dimension.kind, dimension.ordered, dimension.period, dimension.every * stepped


def counterparts(old: Version, new: Version, renames: Renames) -> dict[str, Unit]:
    """The old units by their keys in the new review, or their own if they are gone."""
    found = {}
    for key, unit in old.units.items():
        name = renames(key) if key not in new.units else key
        found[new.owners.get(name, key) if name != key else key] = unit
    return found


def unchanged(old: Version, new: Version, renames: Renames) -> set[str]:
    """The keys of the new units that mean what their counterparts did."""
    pairs = {key: (unit, new.units[key]) for key, unit in counterparts(old, new, renames).items() if key in new.units}
    written = {key for key, (a, b) in pairs.items() if written_alike(old, a, new, b, renames)}

    grid = Grid(old, new, renames)

    @cache
    def alike(key: str) -> bool:
        return key in pairs and checked_alike(grid, *pairs[key], renames)

    methods = set(filter(new.is_method, new.units))
    uses = {key: set(explore(new.needs[key] & methods, lambda each: new.needs[each] & methods)) for key in new.units}
    changed_methods = set()
    for method in (methods & pairs.keys()) - written:
        users = [key for key in new.units if key not in methods and method in uses[key]]
        if (
            _safeguards(pairs[method][0]) != _safeguards(pairs[method][1])
            or _edited(*pairs[method])
            or not users
            or not all(map(alike, users))
        ):
            changed_methods.add(method)
    same = (methods & pairs.keys()) - changed_methods
    reviews = {key for key, (a, b) in pairs.items() if old.is_review(a.key) or new.is_review(key)}
    both = (key for key in reviews if old.is_review(pairs[key][0].key) and new.is_review(key))
    same |= {key for key in both if reads_the_same(old, pairs[key][0].key, new, key)}
    for key in pairs.keys() - methods - reviews:
        before, after = (each.form for each in pairs[key])
        # A changed method is part of the checked formula of all that uses it, which then proves nothing.
        if uses[key] & changed_methods:
            same.update([key] if key in written else ())
        elif (key in written and before.numbers == after.numbers) or alike(key):
            same.add(key)
    return same


def checked_alike(grid: Grid, before: Unit, after: Unit, renames: Renames) -> bool:
    return not _edited(before, after) and any(
        _Signature(grid, grid.old, before, renames, in_order).whole()
        == _Signature(grid, grid.new, after, NO_RENAMES, in_order).whole()
        for in_order in (False, True)
    )


def _edited(before: Unit, after: Unit) -> bool:
    """Whether a number was edited where it stands. It may be one that checking drops, such as a default not used."""
    if isinstance(after.statement, tree.Dimension):
        return False
    return len(before.form.values) == len(after.form.values) and before.form.values != after.form.values


def _safeguards(method: Unit) -> object:
    """What a method asks of its arguments and of its answer, which is in no figure's formula."""
    nodes = list(tree.descendants([method.statement]))
    checks = (form_of(each).skeleton for each in nodes if isinstance(each, tree.Check))
    kinds = (each.kind.text for each in nodes if isinstance(each, tree.Parameter) and isinstance(each.kind, tree.Name))
    return Counter([*checks, *kinds])


def written_alike(old: Version, before: Unit, new: Version, after: Unit, renames: Renames) -> bool:
    if before.form.skeleton != after.form.skeleton:
        return False
    slots = zip(before.form.slots, old.resolved(before), after.form.slots, new.resolved(after), strict=True)
    return all(
        renames(was) == now if was and now else one.node.text == other.node.text and not (one.method and (was or now))
        for one, was, other, now in slots
    )


@cache
def _parts(kind: type) -> tuple[str, ...]:
    return tuple(
        each.name for each in fields(kind) if each.name not in ("span", "dims", "text", "heading", "listed", "reason")
    )


class _Signature:
    """What a unit was checked into, as plain values. Working figures are numbered, since their names are chance."""

    def __init__(self, grid: Grid, version: Version, unit: Unit, renames: Renames, in_order: bool) -> None:
        self.grid, self.version, self.unit, self.renames, self.in_order = grid, version, unit, renames, in_order
        self.numbers: dict[str, int] = {}

    def whole(self) -> object:
        program, key = self.version.program, self.unit.key
        if dimension := program.dimensions.get(key):
            codes = [code for code, _ in dimension.listed]
            listed = codes if dimension.kind == "codes" else list(dimension.listed_values)
            return declaration(dimension), listed, self._of(dimension.parts)
        if isinstance(statement := self.unit.statement, tree.Check):
            tests = (each.test for each in program.checks if place_of(each.span) == place_of(statement.span))
            return statement.kind, self._of(next(tests, statement))
        if isinstance(statement, tree.Accept):
            accepted = (each for each in program.acceptances if place_of(each.span) == place_of(statement.span))
            return [(each.text, self.renames(each.use), self._of(each.cells)) for each in accepted]
        if tiers := program.tiers.get(key):
            return tiers.bounds, tiers.steps
        if table := self.version.table(key):
            column = program.columns[key][1] if key in program.columns else None
            parts = (self._dims(each) for each in (table.key, table.own, table.unbroken))
            return *parts, table.sparse, self._of(table.covers), column and (self._of(column.type), column.sparse)
        own = [name for name in self.version.made[key] if name in program.figures]
        named = sorted((self.renames(name), name) for name in own if program.is_named(name))
        found = [(new_name, self._figure(program.figures[name])) for new_name, name in named]
        # What a `with` puts in is read only by copies of other rules.
        origins = (program.figures[name].origin for name in own if name not in self.numbers)
        put_in = sorted(
            (e.reruns[0].number, self.renames(e.owner), e.name) for e in origins if isinstance(e, Replacement)
        )
        return found, [(ordinal, replaced, self._name(name)) for ordinal, replaced, name in put_in]

    def _dims(self, dims: tuple[Dimension, ...]) -> frozenset[str]:
        return frozenset(self.renames(each.name) for each in dims)

    def _figure(self, figure: Figure) -> object:
        return self._dims(figure.dims), figure.kind == "selection", self._of((figure.formula, figure.covers))

    def _loop(self, loop: Loop) -> object:
        states = tuple((self._name(each.start), self._name(each.after)) for each in loop.states)
        return states, self._of((loop.tolerance, loop.limit, loop.keep_last))

    def _name(self, name: str) -> object:
        program = self.version.program
        if program.is_named(name):
            return self.renames(name)
        if self.version.unit_of[name] not in (self.unit.key, None):
            return self.renames(program.origin(name).owner), *(each.number for each in program.origin(name).reruns[:1])
        if name in self.numbers:
            return self.numbers[name]
        self.numbers[name] = number = len(self.numbers)
        return number, self._loop(program.loops[name]) if name in program.loops else self._figure(program.figures[name])

    def _cells(self, branch: f.Branch) -> object:
        """The normal form of a heading of members."""
        return frozenset((self.renames(name), ends) for name, ends in (branch.heading.form if branch.heading else ()))

    def _by_cell(self, branches: Sequence[f.Branch]) -> object:
        """For neighbouring branches that are headed by members: each formula, with the cells that get it."""
        headings = [each.heading for each in branches if each.heading]
        if (axes := self.grid.axes((self.version, headings))) is None:
            return self._of(tuple(branches))
        served = self.grid.served(self.version, headings, axes)
        cells: dict[object, Any] = {}
        spare = []
        for at in sorted(range(len(branches)), key=lambda each: (not served[each].any(), int(served[each].argmax()))):
            if served[at].any():
                value = self._of(branches[at].value)
                cells[value] = cells.get(value, False) | served[at]
            elif headings[at].kind == "otherwise" or not self.grid.named(self.version, headings[at], axes).any():
                # One whose cells an amendment has taken is gone, but this one is only waiting for a member.
                spare.append(self._of(branches[at]))
        return frozenset((value, self.grid.form(each, axes)) for value, each in cells.items()), frozenset(spare)

    def _in_any_order(self, terms: Iterable[tuple[bool, f.Formula]]) -> object:
        """Working figures are numbered as they are met, so the terms are visited in an order of their own."""
        ordered = (
            terms if self.in_order else sorted(terms, key=lambda each: "".join(each[1].span.text.split()).strip("()"))
        )
        return frozenset(Counter((inverted, self._of(each)) for inverted, each in ordered).items())

    def _of(self, node: Any) -> object:
        match node:
            case f.Ref():
                return "figure", self._name(node.name)
            case f.Supplied():
                return node.by, node.by == "table" or self._name(node.owner)
            case Dimension() | f.Tiers():
                return self.renames(node.name)
            case Type():
                return node.kind, node.period, self._of(node.dimension)
            case tuple():
                return self._dims(node) if node and isinstance(node[0], Dimension) else tuple(map(self._of, node))
            case f.Cases(branches=branches) if not self.in_order:
                runs = ((by_member, tuple(some)) for by_member, some in groupby(branches, lambda each: each.by_member))
                return "Cases", *(self._by_cell(some) if by_member else self._of(some) for by_member, some in runs)
            case f.Apply(op="+" | "-" | "*" | "/" | "and" | "or" | "min" | "max"):
                op = {"-": "+", "/": "*"}.get(node.op, node.op)
                return op, self._of(node.type), self._in_any_order(_terms(node, op, False))
            case f.Apply(op="=" | "<>"):
                return node.op, self._in_any_order((False, each) for each in node.operands)
            case f.Apply(op=">" | ">="):
                return self._of(evolve(node, op=node.op.replace(">", "<"), operands=node.operands[::-1]))
            case f.Branch() if node.by_member and not f.references(node.condition):
                return self._cells(node), self._of(node.value)
            case f.Lookup():
                keys = sorted(node.keys, key=lambda each: self.renames(each.dimension.name))
                return "Lookup", node.strict, self._of((node.value, *keys))
            case f.Formula() | f.Branch() | f.Key():
                kind: type = type(node)
                return kind.__name__, *(self._of(getattr(node, name)) for name in _parts(kind))
        return node


def _terms(node: f.Formula, op: str, inverted: bool) -> Iterator[tuple[bool, f.Formula]]:
    """The operands of a chain of one operator, each with whether it is taken away or divided by."""
    if isinstance(node, f.Apply) and node.op in (op, _INVERSES.get(op)):
        for at, each in enumerate(node.operands):
            yield from _terms(each, op, inverted != (at > 0 and node.op != op))
    else:
        yield inverted, node
