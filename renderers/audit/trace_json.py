"""A trace as JSON. docs/auditor.md describes the format.

A full trace can have a hundred thousand nodes, so the text is put together a step at a time, and not from a
dictionary for each node.
"""

import json
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ...dsl.evaluation.spelling import to_python
from ...dsl.model.cells import Positions
from ...dsl.model.dimensions import Dims
from ...dsl.trace.cells import Cell, Traced, collect
from ...dsl.trace.labels import keys, naming, pass_mark, source_of
from ...dsl.trace.operands import KEPT_RECORDS
from ...dsl.trace.steps import Step, evaluating
from ...dsl.trace.working import working_of


def trace_json(root: Cell, depth: int | None = None, passes: tuple[int, ...] = ()) -> str:
    return "".join(json_pieces(root, depth, passes))


def json_pieces(root: Cell, depth: int | None = None, passes: tuple[int, ...] = ()) -> Iterator[str]:
    """All ASCII, so that no console's code page can spoil it."""
    traced = collect([(root.step, root.only)], depth, passes)
    keys, ids = _Keys(), {}
    for step, each in traced.items():
        before, after = f'"{_inner(step.name)}', f'{pass_mark(step)}"'
        before, after = (f"{before}[", f"]{after}") if step.figure.dims else (before, after)
        ids[step] = np.empty(len(step.values), object)
        ids[step][each.cells] = [f"{before}{key}{after}" for key in keys.of(step, each.cells, ",")]
    yield f'{{"root": {ids[root.step][root.index]}, "nodes": {{'
    for step, each in traced.items():
        with evaluating():
            nodes = _nodes(step, each, ids, keys.of(step, each.cells, ";"))
        yield "\n" if step is root.step else ",\n"
        yield ",\n".join(nodes)
    yield "\n}}\n"


def _inner(text: str) -> str:
    return json.dumps(text)[1:-1]


class _Keys:
    """Many steps have the same cells of the same dimensions."""

    def __init__(self) -> None:
        self._known: dict[tuple[Dims, bytes, str], list[str]] = {}

    def of(self, step: Step, cells: Positions, separator: str) -> list[str]:
        which = (step.figure.key, cells.tobytes(), separator)
        if which not in self._known:
            self._known[which] = keys(step.batch(cells), step.figure.key, step.stage.members, separator, _inner)
        return self._known[which]


def _nodes(step: Step, traced: Traced, ids: dict[Step, np.ndarray], keys: list[str]) -> list[str]:
    cells, named = traced.cells, naming(step)
    common = {"label": named.label, **({"within": named.setting} if named.setting else {})}
    head, tail = f'{{"figure": "{_inner(step.name)}", "key": "', json.dumps(common)[1:]
    columns = (
        ids[step][cells].tolist(),
        keys,
        _values(step, cells),
        _places(step, traced),
        _operands(traced, cells, ids),
    )
    return [
        f'{own}: {head}{key}", "value": {value}, {place}, "operands": [{operands}, {tail}'
        for own, key, value, place, operands in zip(*columns, strict=True)
    ]


def _values(step: Step, cells: Positions) -> list[str]:
    kind, values = step.figure.type, (step.values[cells] + 0.0).tolist()
    if kind.kind == "number":
        return list(map(repr, values))
    spelled = {each: json.dumps(to_python(each, kind, step.stage.members), default=str) for each in set(values)}
    return [spelled[each] for each in values]


def _operands(traced: Traced, cells: Positions, ids: dict[Step, np.ndarray]) -> list[str]:
    """Each list from after its opening bracket."""
    if not traced.operands:
        lists = ["]"] * len(cells)
    else:
        owners = np.concatenate([each.owners for each in traced.operands])
        order = np.argsort(owners, stable=True)
        read = np.concatenate([ids[each.step][each.cells] for each in traced.operands])[order].tolist()
        bounds = [*owners[order].searchsorted(cells).tolist(), len(read)]
        lists = [", ".join(read[first:last]) + "]" for first, last in pairwise(bounds)]
    for row in np.flatnonzero(~traced.opened[cells]).tolist():
        lists[row] = '], "cut": true'
    return lists


def _places(step: Step, traced: Traced) -> list[str]:
    """The kind, file and line of each cell, and what else its kind calls for."""
    figure, cells = step.figure, traced.cells
    rule = {"kind": figure.kind, "file": figure.span.source.name, "line": figure.span.line}
    if step.folded:
        places = [
            json.dumps({**rule, **_records(step.folded, step.records[each], int(step.values[each]))})[1:-1]
            for each in cells.tolist()
        ]
    elif figure.kind == "data":
        source = source_of(step, cells)
        more = {"sheet": source.sheet, "note": source.note, "backed_out": source.backed_out}
        before, after = json.dumps(source.file), json.dumps({"": 0, **{k: v for k, v in more.items() if v}})[6:-1]
        headings = {each: json.dumps(each) for each in set(source.columns)}
        places = [
            f'"kind": "data", "file": {before}, "line": {line}, "column": {headings[column]}{after}'
            for line, column in zip(source.lines, source.columns, strict=True)
        ]
    else:
        places = [json.dumps(rule)[1:-1]] * len(cells)
    if not step.folded and (figure.kind == "selection" or _amended(step)):
        for way in working_of(step, cells).ways:
            span = way.excerpt[0][0] if way.excerpt else figure.span
            reason = (way.branch and way.branch.reason) or figure.reason
            own = {**rule, "file": span.source.name, "line": span.line, **({"reason": reason} if reason else {})}
            for row in way.rows.tolist():
                places[row] = json.dumps(own)[1:-1]
    if figure.kind in ("rule", "constant"):
        # The kind goes by the cell: one branch of a rule may be a written value, and a constant may cover by a rule.
        reads = np.zeros(len(step.values), bool)
        for each in traced.operands:
            reads[each.owners] = True
        other = "constant" if figure.kind == "rule" else "rule"
        for row in np.flatnonzero(traced.opened[cells] & (reads[cells] == (other == "rule"))).tolist():
            places[row] = places[row].replace(figure.kind, other, 1)
    if step.overrides:
        for row, number in enumerate(step.override_of(step.batch(cells)).tolist()):
            if number >= 0:
                setting = f"{step.overrides[number].cell}={step.overrides[number].text}"
                places[row] = json.dumps({**rule, "kind": "constant", "override": setting})[1:-1]
    return places


def _amended(step: Step) -> bool:
    """Whether a review that extends another has given the rule branches of its own."""
    return any(each.span.source is not step.figure.span.source for each in step.figure.headings)


def _records(step: Step, cells: Positions, count: int) -> dict[str, object]:
    found: dict[str, object] = {"records": count}
    if step.figure.kind == "data":
        source = source_of(step, cells[:KEPT_RECORDS])
        found |= {"file": source.file, "line": min(source.lines), "column": source.columns[0]}
        found |= {"lines": sorted(source.lines), **({"note": source.note} if source.note else {})}
    return found
