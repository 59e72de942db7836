"""The one layout of a rule file. Lines break where the author broke them; all other white space is decided here."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

from attrs import define

from ..diagnostics import Place, ReviewError, Source, error
from ..guard import guarded
from . import tree
from .exhibit_tree import Exhibit
from .lexer import Scan, Word, join_lines, scan
from .parser import parse
from .spacing import spelled, tidy_comment, touching
from .tree import descendants

_STEP = "    "
_WIDTH = 120
_REACH, _SHORT_REACH = 26, 18
"""How far a comment is moved to line up with its neighbours: when one column serves them all, and otherwise."""
_SET_APART = (Exhibit, tree.Method, tree.Example, tree.Loop)


@define
class _Row:
    """A line of the result. `first` and `last` are its lines in the file as it was; a text that runs on makes two."""

    first: int
    last: int
    level: int
    code: str = ""
    comment: str = ""
    margins: tuple[int, ...] = ()
    """How far the author indented each level that is open here. Empty on a line that continues another."""


def format_rules(source: Source) -> str:
    """A file's text in the standard layout. It raises the usual error if the file cannot be parsed."""
    file, found = parse(source), scan(source)
    rows = _with_comments(list(_code_rows(file, found)), found.comments, source)
    text = "".join(f"{line}\n" for line in _lines(rows, _edges(file)))
    if text != source.text and not _means_the_same(file, found, Source(source.name, text)):
        hint = "It was left as it is. Check for a figure named like a keyword, such as `show`, and rename it."
        raise error("Tidying this file would change its meaning.", Place(source.name), hint)
    return text


def _code_rows(file: tree.File, found: Scan) -> Iterator[_Row]:
    source, margins = file.source, [0]
    close = touching(file, [word for line in found.lines for word in line.words])
    for line in join_lines(found.lines):
        margins = [*(each for each in margins if each < line.indent), line.indent]
        level, rows = len(margins) - 1, list[_Row]()
        opened: list[int] = []
        """For each open bracket, the level of the row that it is in."""
        for word in line.words:
            number, closing = source.line_of(word.start), word.bare in (")", "]")
            if not rows:
                rows.append(_Row(number, number, level, margins=tuple(margins)))
            elif number > rows[-1].last:
                rows.append(_Row(number, number, opened[-1] + (not closing) if opened else level + 1))
            row = rows[-1]
            row.code += " " * bool(row.code and word.start not in close)
            if word.type == "MARKDOWN":
                row.code = re.sub(r"\n(?!\n)", f"\n{_STEP * row.level}", word.text)
            else:
                row.code += f"\n{_STEP * (row.level + 1)}".join(spelled(word, source.text))
            row.last = source.line_of(word.end - 1)
            if closing:
                opened.pop()
            elif word.bare in ("(", "["):
                opened.append(row.level)
        yield from rows


def _with_comments(code: Sequence[_Row], comments: Sequence[Word], source: Source) -> list[_Row]:
    waiting = [(source.line_of(each.start), each) for each in reversed(comments)]
    rows: list[_Row] = []
    margins: tuple[int, ...] = ()
    end = len(source.line_starts) + 1
    for row in (*code, _Row(end, end, 0, margins=(0,))):
        alone: list[_Row] = []
        indents: list[int] = []
        while waiting and waiting[-1][0] < row.first:
            number, comment = waiting.pop()
            alone.append(_Row(number, number, row.level + row.code.startswith((")", "]")), "", tidy_comment(comment)))
            indents.append(len(source.text[source.line_starts[number - 1] : comment.start].expandtabs(4)))
        if row.margins:
            _keep_with_lines_above(alone, indents, margins, row)
        if waiting and waiting[-1][0] == row.last:
            row.comment = tidy_comment(waiting.pop()[1])
        rows += [*alone, row]
        margins = row.margins or margins
    return rows[:-1]


def _keep_with_lines_above(alone: list[_Row], indents: list[int], margins: tuple[int, ...], following: _Row) -> None:
    """A comment goes with the line below it, unless it is indented further: then it ends the block above."""
    for index, (row, indent) in enumerate(zip(alone, indents, strict=True)):
        describes = row.comment.startswith("##") and following.first - row.first == len(alone) - index
        if describes or indent <= following.margins[-1]:
            return
        row.level = max(sum(each < indent for each in margins), following.level)


def _edges(file: tree.File) -> set[int]:
    """The first lines of the statements that begin or follow a block, which a blank line sets apart."""
    edges, after_block = set(), False
    for statement in file.statements:
        inner = statement.statement if isinstance(statement, tree.Replace) else statement
        block = isinstance(inner, _SET_APART) or (isinstance(inner, tree.Module) and bool(inner.statements))
        if block or after_block:
            edges.add(statement.span.line)
        after_block = block
    return edges


def _lines(rows: Sequence[_Row], edges: set[int]) -> Iterator[str]:
    apart = {index for index in range(1, len(rows)) if rows[index].first > rows[index - 1].last + 1}
    apart -= {index for index in apart if rows[index - 1].code and rows[index].level > rows[index - 1].level}
    for index in (index for index, row in enumerate(rows) if row.first in edges):
        # The comments just above a statement stay with it.
        while index and index not in apart and not rows[index - 1].code and not rows[index - 1].level:
            index -= 1
        if index:
            apart.add(index)
    paragraph = 0
    keys = [(paragraph := paragraph + (index in apart), row.level) for index, row in enumerate(rows)]
    for _, run in groupby(range(len(rows)), keys.__getitem__):
        indices = list(run)
        yield from [""] * (indices[0] in apart)
        yield from _aligned([rows[each] for each in indices])


def _aligned(rows: Sequence[_Row]) -> Iterator[str]:
    """The comments at the ends of neighbouring lines share a column. Much longer lines share another."""
    texts = [_STEP * row.level + row.code for row in rows]
    widths = {at: len(texts[at].rpartition("\n")[2]) for at, row in enumerate(rows) if row.code and row.comment}
    reach = _REACH if widths and max(widths.values()) - min(widths.values()) <= _REACH else _SHORT_REACH
    groups: list[list[int]] = []
    for at in sorted(widths, key=widths.__getitem__):
        last = groups[-1] if groups else []
        fits = all(widths[at] + 2 + len(rows[each].comment) <= _WIDTH for each in last)
        if last and fits and widths[at] - widths[last[0]] <= reach:
            last.append(at)
        else:
            groups.append([at])
    gaps = {at: widths[group[-1]] + 2 - widths[at] for group in groups for at in group}
    return (text + " " * gaps.get(at, 0) + rows[at].comment for at, text in enumerate(texts))


def _means_the_same(file: tree.File, found: Scan, tidied: Source) -> bool:
    """Trees leave out comments and the spelling of numbers, which pages show. So those are compared too."""

    def content(file: tree.File, found: Scan) -> tuple[object, ...]:
        words = [(word.type, word.text.replace("‑", "-")) for line in found.lines for word in line.words]
        described = [getattr(each, "comment", "") for each in descendants(file.statements)]
        return file, words, described, [tidy_comment(each) for each in found.comments]

    try:
        with guarded():
            return content(file, found) == content(parse(tidied), scan(tidied))
    except ReviewError:
        return False
