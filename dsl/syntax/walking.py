"""Going through a syntax tree without regard to the kinds of its nodes."""

from collections.abc import Iterable, Iterator

from attrs import fields

from .tree import Node


def children(node: Node) -> Iterator[Node]:
    """The nodes directly inside one."""
    waiting = [getattr(node, each.name) for each in reversed(fields(type(node)))]
    while waiting:
        item = waiting.pop()
        if isinstance(item, Node):
            yield item
        elif isinstance(item, tuple):
            waiting += reversed(item)


def descendants(nodes: Iterable[Node]) -> Iterator[Node]:
    """These nodes and all inside them, each before its own."""
    waiting = list(nodes)[::-1]
    while waiting:
        node = waiting.pop()
        yield node
        waiting += list(children(node))[::-1]
