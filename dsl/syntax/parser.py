"""Words to a syntax tree, by way of lark. Lark's own trees and errors stop here."""

import io
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.resources import files
from itertools import takewhile
from typing import Any

from lark import Lark, Token, Tree
from lark.exceptions import UnexpectedToken

from ... import grammar
from .. import limits
from ..cache import recall, remember
from ..diagnostics import Diagnostic, ReviewError, Source, Span, error, raise_any
from ..guard import guarded
from . import tree
from .lexer import Line, Word, descriptions, join_lines, mark_branches, scan
from .mistakes import explain
from .statements import StatementBuilder

# Where both a keyword and a name could stand, these words are keywords only before a certain word or type of word.
_KEYWORD_BEFORE = {
    "data": "STRING",
    "note": "STRING",
    "review": "STRING",
    "up": "to",
    "down": "to",
    "toward": "zero",
    "half": "even",
    "backed": "out",
    "sparse": "_NL",
    "accept": "warning",
}
# Any other is a name before one of these.
_AFTER_A_NAME = {"[", "]", ")", "=", ",", ":", "*", "/", "^", "<", "<=", ">", ">=", "<>", "_NL", "like", "as", "starts"}
# These are names before some more.
_ALSO_A_NAME_BEFORE = {
    "ensure": {"STRING"},
    "confirm": {"STRING"},
    "moving": {"where", "by", "so", "onward", "dropping", "except"},
}
_CHANGES = ("replace", "amend", "remove", "confirm")
_ALWAYS_KEYWORDS = {"not", "or", "to"}


@cache
def _grammar() -> tuple[Lark, Mapping[str, str]]:
    """The parser, and the terminal that stands for each keyword and symbol."""
    text = "".join(files(grammar).joinpath(name).read_text("utf-8") for name in ("rules.lark", "exhibits.lark"))
    saved = recall("grammar", text)
    if isinstance(saved, bytes):
        parser = Lark.load(io.BytesIO(saved))
    else:
        parser = Lark(text, parser="lalr", lexer="basic", keep_all_tokens=True, maybe_placeholders=False)
        parser.save(buffer := io.BytesIO())
        remember("grammar", text, buffer.getvalue)
    return parser, {terminal.pattern.value: terminal.name for terminal in parser.terminals}


def parse(source: Source) -> tree.File:
    """Parse a rule file. A mistake in one statement does not hide those in the others."""
    found = scan(source)
    builder = StatementBuilder(source, descriptions(found, source))
    statements: list[tree.Statement] = []
    problems: list[Diagnostic] = []
    with guarded():
        for lines in _top_level(join_lines(found.lines)):
            try:
                statements += builder.statements(_feed(list(_words(_with_reasons_lifted(lines), source)), source))
            except ReviewError as problem:
                problems += problem.diagnostics
    raise_any(problems)
    return tree.File(source, tuple(statements))


def parse_formula(words: list[Word], span: Span) -> tree.Expression:
    """One formula, from the words of a live value in an exhibit's text."""
    ends = [Word(kind, "", span.end - 1, span.end) for kind in ("_NL", "$END")]
    parsed = _feed([Word("NAME", "headline", span.start, span.start), *words, *ends], span.source)
    found = StatementBuilder(span.source, {}).statements(parsed)[0]
    if not isinstance(found, tree.Headline) or len(found.figures) > 1:
        raise error("Braces hold one live value.", span, "Write it as {figure}.")
    return found.figures[0]


def _top_level(lines: list[Line]) -> list[list[Line]]:
    groups: list[list[Line]] = []
    for line in lines:
        if not groups or line.indent == 0:
            groups.append([])
        groups[-1].append(line)
    return groups


def _with_reasons_lifted(lines: list[Line]) -> list[Line]:
    """Any change can give its reason, at the end of its first line or on a line of its own under that.

    It moves to just after the first word, so that the grammar of tables, methods and exhibits need not know of it. A
    selection keeps its own.
    """
    found = [Line(each.indent, list(each.words)) for each in lines]
    for at, line in enumerate(found):
        words = [each.bare or each.type for each in line.words[:3]]
        if len(words) < 2 or words[0] not in _CHANGES or words[1] == "select" or line.words[1].type != "NAME":
            continue
        under = list(takewhile(lambda each: each.indent > line.indent, found[at + 1 :]))  # noqa: B023
        own = (each for each in under if each.indent == under[0].indent and len(each.words) == 2)
        for holder in (line, *own) if words[1] not in _AFTER_A_NAME else ():
            if [each.bare or each.type for each in holder.words[-2:]] == ["because", "STRING"]:
                reason, holder.words = holder.words[-1], holder.words[:-2]
                line.words.insert(1, Word("REASON", reason.text, line.words[0].end, line.words[0].end))
                break
    return [each for each in found if each.words]


def _words(lines: list[Line], source: Source) -> Iterator[Word]:
    indents, end = [0], 0
    for line in lines:
        first = line.words[0]
        if line.indent > indents[-1]:
            indents.append(line.indent)
            yield Word("_INDENT", "", first.start, first.end)
        while line.indent < indents[-1]:
            indents.pop()
            yield Word("_DEDENT", "", end, end)
        if len(indents) > limits.NESTING:
            message = f"Lines are nested more than {limits.NESTING} deep."
            raise error(message, Span(source, first.start, first.end), "Move some of them out.")
        if line.indent != indents[-1]:
            hint = "Line it up with the lines that it belongs with."
            raise error("This line's indentation matches none above it.", Span(source, first.start, first.end), hint)
        yield from mark_branches(line, source)
        end = line.words[-1].end
        yield Word("_NL", "", end, end)
    for _ in indents[1:]:
        yield Word("_DEDENT", "", end, end)
    yield Word("$END", "", end, end)


def _feed(words: list[Word], source: Source) -> Tree[Token]:
    parser, terminals = _grammar()
    session = parser.parse_interactive()
    state: Any = session.parser_state
    result: Any = None
    for index, word in enumerate(words):
        kind = word.type
        if kind == "SYMBOL":
            kind = terminals[word.text]
        elif kind == "NAME" and word.text in terminals:
            possible = state.parse_conf.states[state.position]
            if terminals[word.text] in possible and ("NAME" not in possible or _is_keyword(word, words[index + 1])):
                kind = terminals[word.text]
        try:
            result = state.feed_token(Token(kind, word.text, word.start, end_pos=word.end), kind == "$END")
        except UnexpectedToken:
            spelling = {name: text for text, name in terminals.items()}
            expected = {spelling.get(name, name) for name in state.parse_conf.states[state.position] if name.isupper()}
            raise explain(words, index, expected, source) from None
    assert isinstance(result, Tree)
    return result


def _is_keyword(word: Word, following: Word) -> bool:
    after = following.bare or following.type
    if word.text in _KEYWORD_BEFORE:
        return after == _KEYWORD_BEFORE[word.text]
    return word.text in _ALWAYS_KEYWORDS or not (
        after in _AFTER_A_NAME or after in _ALSO_A_NAME_BEFORE.get(word.text, ())
    )
