"""Every search of what reads what. An edge runs from an operand to its reader."""

from collections.abc import Callable, Collection, Hashable, Iterable
from typing import TypeVar

import networkx as nx

Node = TypeVar("Node", bound=Hashable)


def explore(ends: Iterable[Node], operands: Callable[[Node], Iterable[Node]]) -> "nx.DiGraph[Node]":
    """The graph of the ends and all that they read. `operands` is asked once for each node that is reached."""
    graph: nx.DiGraph[Node] = nx.DiGraph()
    graph.add_nodes_from(ends)
    found = list(graph)
    for reader in found:
        for operand in operands(reader):
            if operand not in graph:
                found.append(operand)
            graph.add_edge(operand, reader)
    return graph


def downstream(graph: "nx.DiGraph[Node]", nodes: Iterable[Node]) -> set[Node]:
    """These nodes, and all that they feed."""
    nodes = set(nodes)
    return nodes.union(*nx.bfs_layers(graph, [each for each in nodes if each in graph]))


def upstream(graph: "nx.DiGraph[Node]", nodes: Iterable[Node]) -> set[Node]:
    """These nodes, and all that feeds them."""
    return downstream(graph.reverse(copy=False), nodes)


def bypassing(graph: "nx.DiGraph[Node]", kept: Collection[Node]) -> "nx.DiGraph[Node]":
    """The graph of the `kept` nodes alone, with an edge wherever a path between two passes only through others."""
    result: nx.DiGraph[Node] = nx.DiGraph()
    result.add_nodes_from(kept)
    for reader in kept:
        behind = explore(graph.predecessors(reader), lambda each: () if each in result else graph.predecessors(each))
        result.add_edges_from((each, reader) for each in behind if each in result and each != reader)
    return result


def near(graph: "nx.DiGraph[Node]", node: Node, depth: int) -> set[Node]:
    """What is within so many edges of a node, upstream or downstream."""
    sides = (graph, graph.reverse(copy=False))
    return {each for side in sides for each in nx.single_source_shortest_path_length(side, node, depth)}


def connected_pairs(edges: Iterable[tuple[Node, Node]]) -> list[tuple[Node, Node]]:
    """Each pair of different nodes of which the first leads to the second."""
    return list(nx.transitive_closure(nx.DiGraph(edges), reflexive=None).edges)
