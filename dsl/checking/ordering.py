"""The graph of figures, and the order in which to evaluate it."""

from collections.abc import Iterator, Mapping

import networkx as nx

from ..diagnostics import Diagnostic, Span, raise_any
from ..model.dimensions import Dimension
from ..model.formulas import (
    Aggregate,
    Computed,
    Formula,
    Lookup,
    Neighbour,
    Ref,
    Running,
    Series,
    Supplied,
    operands,
    walk,
)
from ..model.origins import MethodStep
from ..model.program import Figure, Loop, Recurrence, Step

_ANYWHERE = 2
"""In place of a shift of -1, 0 or 1: a reference that may read any member of a dimension."""


def build_graph(figures: Mapping[str, Figure], loops: Mapping[str, Loop]) -> "nx.DiGraph[str]":
    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_nodes_from(sorted([*figures, *loops]))
    graph.add_edges_from((read, name) for name, figure in figures.items() for read in figure.reads)
    for name, loop in loops.items():
        graph.add_edges_from((read, name) for read in loop.controls)
        for state in loop.states:
            graph.add_edges_from([(state.start, state.before), (state.after, state.before)])
            graph.add_edges_from([(state.before, name), (state.after, name), (name, state.final)])
    return graph


def order_steps(
    graph: "nx.DiGraph[str]", figures: Mapping[str, Figure], loops: Mapping[str, Loop]
) -> dict[str, tuple[Step, ...]]:
    """Each loop is ordered by itself, and counts as one step of whatever holds it."""
    holder = {name: figure.loop for name, figure in figures.items()} | {n: loop.parent for n, loop in loops.items()}
    carried = {(state.after, state.before) for loop in loops.values() for state in loop.states}
    levels: dict[str, nx.DiGraph[str]] = {level: nx.DiGraph() for level in ("", *loops)}
    for name in graph:
        levels[holder[name]].add_node(name)
    for operand, reader in graph.edges:
        if (operand, reader) not in carried and holder[operand] != reader:
            while holder[reader] != holder[operand]:
                reader = holder[reader]
            levels[holder[reader]].add_edge(operand, reader)
    problems: dict[frozenset[Span], Diagnostic] = {}
    steps = {level: tuple(_order(inner, figures, loops, problems)) for level, inner in levels.items()}
    raise_any(problems.values())
    return steps


def _order(
    graph: "nx.DiGraph[str]",
    figures: Mapping[str, Figure],
    loops: Mapping[str, Loop],
    problems: dict[frozenset[Span], Diagnostic],
) -> Iterator[Step]:
    groups = nx.condensation(graph)
    for group in nx.lexicographical_topological_sort(groups, key=lambda each: min(groups.nodes[each]["members"])):
        names = sorted(groups.nodes[group]["members"])
        if len(names) == 1 and not graph.has_edge(names[0], names[0]):
            yield loops.get(names[0], names[0])
        elif recurrence := (None if set(names) & set(loops) else _recurrence([figures[name] for name in names])):
            yield recurrence
        else:
            problem = _circle(graph.subgraph(names), figures, loops)
            problems.setdefault(frozenset((figures.get(name) or loops[name]).span for name in names), problem)


def _recurrence(members: list[Figure]) -> Recurrence | None:
    """Figures may read each other if every way round the circle steps the same way along one dimension."""
    for dimension in members[0].dims:
        if dimension.ordered and all(dimension in figure.dims for figure in members):
            level, shifts = _same_member_graph(members, dimension)
            if shifts in ({-1}, {1}) and nx.is_directed_acyclic_graph(level):
                return Recurrence(tuple(nx.lexicographical_topological_sort(level)), dimension, shifts == {-1})
    return None


def _same_member_graph(members: list[Figure], dimension: Dimension) -> tuple["nx.DiGraph[str]", set[int]]:
    level: nx.DiGraph[str] = nx.DiGraph()
    level.add_nodes_from(figure.name for figure in members)
    shifts = set()
    for figure in members:
        for formula in filter(None, (figure.formula, figure.covers)):
            for name, shift in _shifts(formula, dimension, 0):
                if name in level and shift:
                    shifts.add(shift)
                elif name in level:
                    level.add_edge(name, figure.name)
    return level, shifts


def _shifts(node: Formula, dimension: Dimension, so_far: int) -> Iterator[tuple[str, int]]:
    if isinstance(node, Ref):
        yield node.name, so_far
    for operand in operands(node):
        shift = 0
        if isinstance(node, Neighbour) and node.dimension == dimension:
            shift = node.shift
        elif isinstance(node, Lookup) and operand is node.value:
            shift = next((key.shift or _ANYWHERE for key in node.keys if key.dimension == dimension), 0)
        elif (isinstance(node, Aggregate | Computed) and dimension in node.over) or (
            isinstance(node, Running | Series) and node.dimension == dimension
        ):
            shift = _ANYWHERE
        yield from _shifts(operand, dimension, _ANYWHERE if so_far and shift not in (0, so_far) else shift or so_far)


def _circle(graph: "nx.DiGraph[str]", figures: Mapping[str, Figure], loops: Mapping[str, Loop]) -> Diagnostic:
    start = min(graph, key=lambda name: (name in loops or figures[name].hidden, name))
    shown = {name: _shown(figures.get(name) or loops[name]) for name in graph}
    path = min((nx.shortest_path(graph, start, operand) for operand in graph.predecessors(start)), key=len)
    names = [start, *reversed(path[1:])]
    links = []
    for reader, operand in zip(names, [*names[1:], start], strict=True):
        links.append(
            (_link(figures.get(reader), operand) or (figures.get(reader) or loops[reader]).span, reader, operand)
        )
    related = [(span, f"`{shown[reader]}` reads `{shown[operand]}`") for span, reader, operand in links]
    hint = "Break the circle. If it is meant to be solved by iteration, write it as a `repeat` loop."
    return Diagnostic(f"`{shown[start]}` is computed from itself.", None, hint, related)


def _link(reader: Figure | None, operand: str) -> Span | None:
    nodes = walk(reader.formula, reader.covers) if reader else ()
    return next((e.span for e in nodes if isinstance(e, Supplied) or (isinstance(e, Ref) and e.name == operand)), None)


def _shown(thing: Figure | Loop) -> str:
    origin = thing.origin
    return (origin.use if isinstance(origin, MethodStep) and origin.is_result else origin).words
