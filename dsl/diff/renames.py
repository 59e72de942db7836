"""Finding what was renamed, and putting the old review in the new names so that no later stage meets a rename."""

from collections import Counter
from collections.abc import Iterator
from difflib import SequenceMatcher
from typing import Any

import numpy as np
from attrs import evolve, fields

from ..checking.checker import check_program
from ..checking.extending import Placed
from ..data.dataset import Dataset
from ..diagnostics import ReviewError
from ..evaluation.run import evaluate
from ..model.dimensions import Dims, axes
from ..model.formulas import Constant, walk
from ..model.program import Figure, Program
from ..syntax import tree
from .definitions import Unit, Version, place_of, without_clauses
from .meaning import NO_RENAMES, Renames, counterparts
from .other_reviews import their_tables


def find_renames(old: Version, new: Version) -> Renames:
    """A definition is renamed if a new one says the same, or has its label and has taken over its uses."""
    gone, come = ({name for name in one.owners if name not in other.owners} for one, other in ((old, new), (new, old)))
    if not gone or not come:
        return NO_RENAMES
    finder = _Finder(old, new, gone, come)
    for key in sorted(old.units.keys() & new.units.keys()):
        finder.learn(old.units[key], new.units[key])
    while pair := finder.best():
        finder.accept(*pair)
    dimensions = [(was, now) for was, now in finder.names.items() if was in old.program.dimensions]
    return Renames(finder.names, {_short(was): _short(now) for was, now in dimensions})


def with_inner_renames(old: Version, new: Version, renames: Renames) -> Renames:
    """Also the figures that a method or a `for each` now makes under another name, one word of which differs."""
    kept = {renames(name) for name in old.program.figures}
    come = [each for each in _inner(new) if each.name not in kept]
    names = dict(renames.names)
    for figure in (each for each in _inner(old) if renames(each.name) not in new.program.figures):
        words, dims = renames(figure.name).split("."), {renames(each.name) for each in figure.dims}
        for other in come:
            others = other.name.split(".")
            near = len(words) == len(others) and sum(a != b for a, b in zip(words, others, strict=True)) == 1
            if near and (figure.label, dims) == (other.label, {each.name for each in other.dims}):
                names[figure.name] = other.name
                come.remove(other)
                break
    return Renames(names, renames.shorts)


def _inner(version: Version) -> list[Figure]:
    """In the order in which they are written."""
    repeated = {key for key, unit in version.units.items() if isinstance(unit.statement, tree.ForEach)}
    inner = (each for each in version.program.named.values() if each.call or version.unit_of[each.name] in repeated)
    return sorted(inner, key=lambda each: (each.name.rpartition(".")[0], each.span.start))


def _short(name: str) -> str:
    return name.rpartition(".")[2]


class _Finder:
    def __init__(self, old: Version, new: Version, gone: set[str], come: set[str]) -> None:
        self.old, self.new, self.gone, self.come = old, new, gone, come
        self.names: dict[str, str] = {}
        self.evidence: Counter[tuple[str, str]] = Counter()
        """How often a new name stands just where an old one stood."""
        before, after = (sorted({side.owners[n] for n in names}) for side, names in ((old, gone), (new, come)))
        outlines: dict[object, list[str]] = {}
        for key in after:
            outlines.setdefault(_outline(new, key), []).append(key)
        self.alike = [(a, b) for a in before for b in outlines.get(_outline(old, a), ()) if self._fits(a, b)]
        self.choices = Counter(key for pair in self.alike for key in enumerate(pair))

    def _places(self, before: Unit, after: Unit) -> Iterator[tuple[str, str]]:
        """The pairs of names that differ between two definitions that are written alike."""
        if before.form.skeleton == after.form.skeleton:
            for was, now in zip(self.old.resolved(before), self.new.resolved(after), strict=True):
                if was and now and was != now:
                    yield (
                        was if was in self.old.owners else self.old.owner(was) or was,
                        now if now in self.new.owners else self.new.owner(now) or now,
                    )

    def _fits(self, a: str, b: str) -> bool:
        before, after = self.old.units[a], self.new.units[b]
        slots = zip(
            before.form.slots, self.old.resolved(before), after.form.slots, self.new.resolved(after), strict=False
        )
        words = isinstance(before.statement, tree.Data | tree.Dimension) or all(
            (was and now) or one.node.text == other.node.text for one, was, other, now in slots
        )
        places = self._places(before, after)
        return words and all(was == now or (was in self.gone and now in self.come) for was, now in places)

    def learn(self, before: Unit, after: Unit) -> None:
        self.evidence.update(
            (was, now) for was, now in self._places(before, after) if was in self.gone and now in self.come
        )

    def best(self) -> tuple[str, str] | None:
        old, new, ranked = self.old, self.new, []
        alike = {(a, b) for a, b in self.alike if self._free(a, b)}
        used = {(was, now) for was, now in self.evidence if was in self.gone and now in self.come}
        for a, b in alike | {(old.owners[was], new.owners[now]) for was, now in used}:
            labels = {_label(old, a), _label(new, b)}
            same_label, same_short = len(labels) == 1 and "" not in labels, _short(a) == _short(b)
            evidence = self.evidence[a, b]
            if (a, b) in alike:
                alone = self.choices[0, a] == self.choices[1, b] == 1 and ("" in labels or len(labels) == 1)
                sure = evidence or same_label or same_short or alone
            else:
                same_kind = type(old.units[a].statement) is type(new.units[b].statement)
                ruled = isinstance(old.units[a].statement, tree.Rule | tree.Data | tree.Tiers)
                sure = same_kind and a in self.gone and b in self.come and (same_label or same_short or not ruled)
            if sure:
                rank = (evidence > 0, (a, b) in alike, same_short, same_label, evidence)
                ranked.append((rank, a, b))
        top = max((rank for rank, _, _ in ranked), default=None)
        tied = sorted((a, b) for rank, a, b in ranked if rank == top)
        rivals = [pair for pair in tied if pair[0] == tied[0][0] or pair[1] == tied[0][1]]
        return max(rivals, key=lambda pair: SequenceMatcher(None, *pair).ratio(), default=None)

    def _free(self, a: str, b: str) -> bool:
        return any(self.old.owners[n] == a for n in self.gone) and any(self.new.owners[n] == b for n in self.come)

    def accept(self, a: str, b: str) -> None:
        before, after = self.old.units[a], self.new.units[b]
        inner = [(was, now) for was, now in self._places(before, after) if self.old.owners.get(was) == a]
        mine = {name.removeprefix(before.prefix): name for name in self.gone if self.old.owners[name] == a}
        theirs = {name.removeprefix(after.prefix): name for name in self.come if self.new.owners[name] == b}
        moved = [(mine[each], theirs[each]) for each in sorted(mine.keys() & theirs.keys())]
        whole = [] if isinstance(before.statement, tree.Include | tree.ForEach) else [(a, b)]
        for was, now in (*inner, *moved, *whole):
            if was in self.gone and now in self.come:
                self.names[was] = now
                self.gone.remove(was)
                self.come.remove(now)
        self.gone -= set(mine.values())
        self.learn(before, after)


def _outline(version: Version, key: str) -> object:
    """What must be equal for two definitions to be one. For data it is the values, whatever file holds them."""
    unit, data = version.units[key], version.run.data
    if isinstance(unit.statement, tree.Dimension):
        members = data.members.get(version.program.dimensions[key])
        return "dimension", members and members.codes
    if isinstance(unit.statement, tree.Data):
        if (name := version.array_name(key)) in data.streamed:
            return "streamed", unit.statement.file.text, data.streamed[name] and data.streamed[name].column.header
        cells = data.columns[name]
        return "data", key in version.program.columns, np.sort(cells[~np.isnan(cells)]).tobytes()
    return unit.form.skeleton


def _label(version: Version, key: str) -> str:
    statement = version.units[key].statement
    if isinstance(statement, tree.Data):
        return (statement.columns[0].label if statement.columns else "") or statement.file.text
    return statement.head.label if isinstance(statement, tree.Rule) else getattr(statement, "label", "")


def restated(old: Version, new: Version, renames: Renames, same: set[str]) -> Version | None:
    """None if that would alter any figure, which shows that the renames were guessed wrongly."""
    statements = [
        each for each in (*old.sources.statements, *new.sources.statements) if isinstance(each.statement, tree.Use)
    ]
    for key, unit in counterparts(old, new, renames).items():
        placed = new.units[key].placed if key in same else _Rewriter(old, unit, new, key, renames).placed()
        statements.append(evolve(placed, statement=without_clauses(placed.statement, ("beside", "described"))))
    library = {**new.sources.library, **old.sources.library}
    others = {renames(name): each for name, each in old.sources.others.items()}
    sources = evolve(old.sources, statements=tuple(statements), library=library, others=others)
    try:
        program = check_program(sources)
        run = evaluate(program, _restated_data(old, program, renames))
    except (ReviewError, KeyError):
        return None
    for name, figure in old.program.figures.items():
        if not figure.hidden:
            cells = _transposed(old.run.array(name), figure.dims, renames)
            now = run.array(renames(name)) if renames(name) in program.figures else cells
            if now.shape != cells.shape or not np.allclose(now, cells, rtol=1e-9, atol=1e-12, equal_nan=True):
                return None
    return Version(sources, run, new)


def _transposed(array: np.ndarray, dims: Dims, renames: Renames) -> np.ndarray:
    """Axes are in the order of their dimensions' names."""
    named = [evolve(each, name=renames(each.name)) for each in dims]
    return np.transpose(array, [named.index(each) for each in axes(named)])


def _restated_data(old: Version, program: Program, renames: Renames) -> Dataset:
    data, columns, origins = old.run.data, {}, {}
    streamed: dict[str, object] = {}
    members = {}
    for was, found in data.members.items():
        dimension = program.dimensions[renames(was.name)]
        members[dimension] = evolve(found, dimension=dimension)
    theirs = (name for each in their_tables(old) for name in (each.name, *(column.figure for column in each.columns)))
    for key in (*old.units, *theirs):
        if table := old.table(key):
            name, dims = renames(key), axes(table.key)
            now = program.columns[name][0] if key in old.program.columns else program.tables[name]
            if table.rows in data.streamed:
                origins[now.name], streamed[now.rows] = data.provenance[table.name], None
                if key in old.program.columns:
                    source = data.streamed[key]
                    streamed[name] = evolve(source, column=evolve(source.column, type=program.columns[name][1].type))
                continue
            columns[now.rows] = _transposed(data.columns[table.rows], dims, renames)
            origin = data.provenance[table.name]
            origins[now.name] = evolve(origin, lines=_transposed(origin.lines, dims, renames))
            if key in old.program.columns:
                columns[name] = _transposed(data.columns[key], dims, renames)
    return Dataset(members, columns, origins, streamed=streamed)


class _Rewriter:
    """One old definition with the new names in it, in the module of its counterpart."""

    def __init__(self, old: Version, unit: Unit, new: Version, key: str, renames: Renames) -> None:
        self.old, self.unit, self.renames = old, unit, renames
        self.prefix = new.units[key].prefix if key in new.units else unit.prefix
        figures = [old.program.figures[name] for name in old.made[unit.key] if name in old.program.figures]
        nodes = walk(*(part for each in figures for part in (each.formula, each.covers, each.indication)))
        members = {place_of(node.span) for node in nodes if isinstance(node, Constant)}
        self.texts: dict[int, str] = {}
        for slot, name in zip(unit.form.slots, old.resolved(unit), strict=True):
            node = slot.node
            if place_of(node.span) in members:
                continue
            if name and (renames(name) != name or self.prefix != unit.prefix):
                self.texts[id(node)] = renames(name).removeprefix(self.prefix).removesuffix("()")
            elif not name and node.text in renames.shorts and not isinstance(unit.statement, tree.Method):
                self.texts[id(node)] = renames.shorts[node.text]

    def placed(self) -> Placed:
        return Placed(self.prefix, self._visit(self.unit.statement))

    def _visit(self, node: Any) -> Any:
        if isinstance(node, tuple):
            return tuple(map(self._visit, node))
        if isinstance(node, tree.Name):
            return evolve(node, text=self.texts.get(id(node), node.text))
        if not isinstance(node, tree.Node):
            return node
        copy = evolve(node, **{each.name: self._visit(getattr(node, each.name)) for each in fields(type(node))})
        if isinstance(node, tree.Call) and isinstance(copy, tree.Call):
            return evolve(copy, arguments=(*copy.arguments, *self._implied(node)))
        return copy

    def _implied(self, call: tree.Call) -> Iterator[tree.Argument]:
        """A renamed dimension that a method found by its name must now be given."""
        method = self.old.method(call.name.text, self.unit.prefix)
        parameters = method.parameters if method else ()
        given = {each.name.text for each in call.arguments if each.name}
        given |= {each.name.text for each in parameters[: sum(not each.name for each in call.arguments)]}
        dimensional = [each for each in parameters if getattr(each.kind, "text", "").startswith("dimension")]
        for parameter in dimensional[any(each.over for each in call.arguments) :]:
            name = self.old.resolve(parameter.name.text, self.unit.prefix)
            if parameter.name.text not in given and not parameter.default and name in self.renames.names and name:
                yield tree.Argument(call.span, tree.Name(call.span, self.renames(name)), parameter.name)
