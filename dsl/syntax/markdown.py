"""The lines under `prose`: Markdown, with live values in braces and formulas between pairs of dollar signs.

Braces and formulas are lifted out before the Markdown is parsed. So nothing in them, and no value that they come to
show, is ever read as markup.
"""

import re
import textwrap
from collections.abc import Iterator, Sequence
from functools import cache
from typing import TYPE_CHECKING, Literal

from attrs import evolve

from ..diagnostics import Span, error
from .exhibit_tree import Passage, Piece, Styled
from .mathematics import BRACED, read_formula
from .prose import live_value, lone_brace

if TYPE_CHECKING:
    from markdown_it import MarkdownIt
    from markdown_it.tree import SyntaxTreeNode

_LIFTED = re.compile(
    rf"\{{\{{|\}}\}}|\\\$|\$\$(?:[^$\n]|\$(?!\$)|\n(?![ \t]*\n))*\$\$|\$\$|{BRACED}|[{{}}\ufdd0\ufdd1]"
)
_STAND_IN = re.compile("\ufdd0([0-9]+)\ufdd1")
"""Unicode sets these two characters aside for a program's own use."""
_DEEPEST = 12


@cache
def _parser() -> "MarkdownIt":
    """Links, pictures, HTML and code blocks are left off, so they print as they are typed."""
    from markdown_it import MarkdownIt

    rules = ["heading", "list", "blockquote", "table", "emphasis", "escape", "newline", "backticks"]
    return MarkdownIt("zero", {"maxNesting": 100}).enable(rules)


def read_markdown(span: Span) -> list[Passage]:
    from markdown_it.tree import SyntaxTreeNode

    lifted: list[Piece] = []

    def lift(match: re.Match[str]) -> str:
        lifted.append(_lifted(Span(span.source, span.start + match.start(), span.start + match.end())))
        return f"\ufdd0{len(lifted) - 1}\ufdd1"

    text = textwrap.dedent(_LIFTED.sub(lift, span.text).replace("\u00a0", " ").expandtabs(4))
    tokens = _parser().parse(text)
    if any(each.level > 2 * _DEEPEST for token in tokens for each in (token, *(token.children or ()))):
        raise error(f"This prose is nested more than {_DEEPEST} deep.", span, "Use fewer levels of lists and quotes.")
    _check_rows(text.split("\n"), [each.map for each in tokens if each.type == "table_open" and each.map], span)
    return list(_Reader(span, lifted).blocks(SyntaxTreeNode(tokens).children))


def _lifted(span: Span) -> Piece:
    text = span.text
    if text in ("{{", "}}", "\\$"):
        return text[1]
    if text in ("{", "}"):
        raise lone_brace(span)
    if text == "$$":
        raise error("This formula is never closed.", span, "End it with $$ before the next blank line.")
    if text.startswith("$$"):
        return read_formula(Span(span.source, span.start + 2, span.end - 2))
    return live_value(span, text[1:-1]) if text.startswith("{") else ""


def _check_rows(lines: Sequence[str], tables: Sequence[Sequence[int]], span: Span) -> None:
    """Markdown drops the cells that a row has too many, without a word."""
    for start, stop in tables:
        counts = [len(re.split(r"(?<!\\)\|", each.strip(" >").strip("|"))) for each in lines[start:stop]]
        if longer := [lines[start + at] for at, count in enumerate(counts) if count > counts[1]]:
            row = _STAND_IN.sub("...", longer[0].strip())
            hint = "Give it as many as the heading has. Write \\| for a bar within a cell."
            raise error(f"This table's row `{row}` has too many cells.", span, hint)


class _Reader:
    def __init__(self, span: Span, lifted: Sequence[Piece]) -> None:
        self.span, self.lifted = span, lifted

    def blocks(
        self, nodes: Sequence["SyntaxTreeNode"], level: int = 0, kind: Literal["text", "quote"] = "text"
    ) -> Iterator[Passage]:
        """`level` counts the lists around the nodes."""
        for node in nodes:
            if node.type == "heading":
                yield Passage(self.span, "heading", self.inline(node.children), min(int(node.tag[1]), 3))
            elif node.type == "paragraph":
                text = self.inline(node.children)
                alone = len(text) == 1 and isinstance(text[0], Styled) and text[0].style == "formula"
                yield Passage(self.span, "formula" if alone else kind, text, level)
            elif node.type == "blockquote":
                yield from self.blocks(node.children, level, "quote")
            elif node.type == "table":
                rows = [row for part in node.children for row in part.children]
                cells = tuple(tuple(self.inline(each.children) for each in row.children) for row in rows)
                right = tuple("right" in str(each.attrs.get("style")) for each in rows[0].children)
                yield Passage(self.span, "table", (), level, rows=cells, right=right)
            else:
                yield from self._items(node, level)

    def _items(self, node: "SyntaxTreeNode", level: int) -> Iterator[Passage]:
        for number, item in enumerate(node.children, int(node.attrs.get("start", 1))):
            marker = {".": f"{number}.", ")": f"({number})"}.get(node.markup, "–" if level else "•")
            passages = list(self.blocks(item.children, level + 1))
            if passages and passages[0].kind in ("text", "formula") and not passages[0].marker:
                yield evolve(passages.pop(0), kind="item", marker=marker)
            else:
                yield Passage(self.span, "item", (), level + 1, marker)
            yield from passages

    def inline(self, nodes: Sequence["SyntaxTreeNode"]) -> tuple[Piece, ...]:
        found: list[Piece] = []
        for node in nodes:
            if node.type == "inline":
                found += self.inline(node.children)
            elif node.type in ("strong", "em"):
                style = "strong" if node.type == "strong" else "emphasis"
                found.append(Styled(self.span, style, self.inline(node.children)))
            elif node.type in ("softbreak", "hardbreak"):
                found.append(" " if node.type == "softbreak" else "\n")
            else:
                parts = _STAND_IN.split(node.content)
                found += [self.lifted[int(each)] if at % 2 else each for at, each in enumerate(parts)]
        return tuple(each for each in found if each != "")
