"""The old review in the new names, after which no later stage meets a rename."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from attrs import evolve, fields

from ...checking.checker import check_program
from ...checking.extending import Placed
from ...data.dataset import Dataset
from ...diagnostics import ReviewError
from ...evaluation.run import evaluate
from ...model.dimensions import Dims, axes
from ...model.formulas import Constant, walk
from ...model.program import Program
from ...syntax import tree
from .meaning import Renames, counterparts
from .units import Unit, Version, place_of


def restated(old: Version, new: Version, renames: Renames, same: set[str]) -> Version | None:
    """None if that would alter any figure, which shows that the renames were guessed wrongly."""
    statements = [
        each for each in (*old.sources.statements, *new.sources.statements) if isinstance(each.statement, tree.Use)
    ]
    for key, unit in counterparts(old, new, renames).items():
        statements.append(new.units[key].placed if key in same else _Rewriter(old, unit, new, key, renames).placed())
    sources = evolve(old.sources, statements=tuple(statements), library={**new.sources.library, **old.sources.library})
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
    for key in old.units:
        if table := old.table(key):
            name, dims = renames(key), axes(table.key)
            now = program.columns[name][0] if key in old.program.columns else program.tables[name]
            if table.rows in data.streamed:
                origins[now.name], streamed[now.rows] = data.origins[table.name], None
                if key in old.program.columns:
                    source = data.streamed[key]
                    streamed[name] = evolve(source, column=evolve(source.column, type=program.figures[name].type))
                continue
            columns[now.rows] = _transposed(data.columns[table.rows], dims, renames)
            origin = data.origins[table.name]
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
