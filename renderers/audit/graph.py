"""The graph of a review's named figures, as Mermaid or DOT. An arrow runs from a figure to one that reads it."""

import networkx as nx

from ...dsl.model.graph import bypassing, near
from ...dsl.model.program import Figure, Program, flat

_MERMAID_SHAPES = {"rule": "[%s]", "data": "[(%s)]", "constant": "([%s])", "selection": "{{%s}}"}
_DOT_SHAPES = {"rule": "box", "data": "cylinder", "constant": "ellipse", "selection": "hexagon"}


def figure_graph(program: Program, around: Figure | None = None, depth: int = 2) -> "nx.DiGraph[str]":
    """Arrows pass straight through working figures and loops. `around` keeps what is within `depth` arrows."""
    graph = bypassing(program.graph, [figure.name for figure in program.named.values()])
    if around:
        graph.remove_nodes_from(set(graph) - near(graph, around.name, depth))
    return graph


def mermaid(program: Program, graph: "nx.DiGraph[str]", around: Figure | None = None) -> list[str]:
    """Nodes are numbered, since a figure's name may be one of Mermaid's own words, such as `end`."""

    def escaped(text: str) -> str:
        return "".join(
            each if each.isascii() and (each.isalnum() or each in " _,.-") else f"#{ord(each)};" for each in text
        )

    ids = {name: f"n{number}" for number, name in enumerate(graph, 1)}
    lines = ["flowchart LR"]
    for name in graph:
        figure = program.figures[name]
        lines.append(
            f"    {ids[name]}" + _MERMAID_SHAPES[figure.kind] % f'"{"<br>".join(map(escaped, _words(figure)))}"'
        )
    lines += [f"    {ids[operand]} --> {ids[reader]}" for operand, reader in sorted(graph.edges)]
    return [*lines, f"    style {ids[around.name]} stroke-width:3px"] if around else lines


def dot(program: Program, graph: "nx.DiGraph[str]", around: Figure | None = None) -> list[str]:
    def quoted(*words: str) -> str:
        plain = (each.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") for each in words)
        return '"' + "\\n".join(plain).encode("ascii", "xmlcharrefreplace").decode() + '"'

    lines = [f"digraph {quoted(program.title)} {{", "    rankdir=LR"]
    for name in graph:
        figure = program.figures[name]
        marked = ", penwidth=3" if figure is around else ""
        lines.append(
            f"    {quoted(flat(name))} [label={quoted(*_words(figure))}, shape={_DOT_SHAPES[figure.kind]}{marked}]"
        )
    lines += [f"    {quoted(flat(operand))} -> {quoted(flat(reader))}" for operand, reader in sorted(graph.edges)]
    return [*lines, "}"]


def _words(figure: Figure) -> list[str]:
    return [each for each in (flat(figure.name), " ".join(figure.label.split())) if each]
