"""The formatter's part within a line: how each word is written, and which words touch."""

from bisect import bisect_left
from collections.abc import Sequence

from . import tree
from .lexer import Word
from .tree import descendants

_CLOSE_UP_BEFORE = (")", "]", ",", ":")
_CLOSE_UP_AFTER = ("(", "[")


def touching(file: tree.File, words: Sequence[Word]) -> set[int]:
    """Where each word starts that has no space before it. The tree tells a sign from a subtraction, and so on."""
    starts = [each.start for each in words]
    close: set[int] = set()
    infix: set[int] = set()

    def after(node: tree.Node) -> int:
        return bisect_left(starts, node.span.end)

    for node in descendants(file.statements):
        match node:
            case tree.Operation(op="+" | "-", operands=(left, _)):
                infix.add(after(left))
            case tree.Dimension(union=parts):
                infix.update(map(after, parts[:-1]))
            case tree.Call(name=first) | tree.Method(name=first) | tree.Head(name=first, keys=tuple()):
                close.add(after(first))
            case tree.Index(target=target):
                close.add(after(target))
            case tree.Name(text=text) if "/" in text:
                close.update((after(node), after(node) + 1))
    for index, word in enumerate(words):
        if word.bare in _CLOSE_UP_BEFORE:
            close.add(index)
        elif word.bare in _CLOSE_UP_AFTER or (word.type == "SYMBOL" and word.text in "+-" and index not in infix):
            close.add(index + 1)
    return {starts[each] for each in close if each < len(starts)}


def spelled(word: Word, text: str) -> list[str]:
    """A word in the keyboard's characters. A quoted text that runs on has a piece for each of its lines."""
    if word.type != "STRING":
        return [word.text.replace("‑", "-")]
    pieces = text[word.start + 1 : word.end - 1].replace("\u00a0", " ").split("\n")
    pieces = [each.strip(" \t") for each in pieces] if len(pieces) > 1 else pieces
    return '"{}"'.format("\n".join(pieces)).split("\n")


def tidy_comment(comment: Word) -> str:
    """A space goes between the signs and a first word. The rest is the author's."""
    words = comment.text.rstrip().lstrip("#")
    signs = comment.text.rstrip().removesuffix(words)
    return f"{signs} {words}" if words[:1].isalnum() and len(signs) <= 2 else signs + words
