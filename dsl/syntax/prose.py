"""Text with live values in braces: "The change is {change show +0.0%}."."""

import re
from functools import lru_cache

from attrs import evolve

from ..diagnostics import ReviewError, Source, Span, error
from . import tree
from .exhibit_tree import Item, Words
from .lexer import Word, scan
from .parser import parse_formula

_BRACES = re.compile(r"\{\{|\}\}|\{([^{}]*)\}|[{}]")
_HINT = "Write a live value as {figure}. For a brace itself, write it twice."
_AFTER_A_FIGURE = ("where", "else", "show", "exists", "in", "not", "and", "or", "with", "against")


def split_prose(text: tree.Text) -> list[str | Item]:
    """The plain stretches of a quoted text and its live values, in order."""
    pieces: list[str | Item] = []
    done, start = 0, text.span.start
    # The words come from the text as read, and the places from the text as written, which has its line breaks.
    for match, written in zip(_BRACES.finditer(text.text), _BRACES.finditer(text.span.text), strict=True):
        span = Span(text.span.source, start + written.start(), start + written.end())
        pieces.append(text.text[done : match.start()])
        done = match.end()
        if match[0] in ("{{", "}}"):
            pieces.append(match[0][0])
        elif match[1] is None:
            raise lone_brace(span)
        else:
            pieces.append(live_value(span, re.sub(r'""([^"]*)""', r' "\1" ', span.text[1:-1])))
    return [each for each in (*pieces, text.text[done:]) if each != ""]


def lone_brace(span: Span) -> ReviewError:
    return error(f"This `{span.text}` has no partner.", span, _HINT)


@lru_cache(maxsize=2048)
def live_value(span: Span, inside: str) -> Item:
    """`inside` is what the braces at `span` hold, letter for letter, but with quotes that are not doubled."""
    try:
        lines = scan(Source(span.source.name, inside.replace("\n", " "))).lines
    except ReviewError as problem:
        raise ReviewError(*(evolve(each, place=span) for each in problem.diagnostics)) from None
    if not lines:
        raise error("These braces are empty.", span, _HINT)
    shift = span.start + 1
    words = [Word(each.type, each.text, each.start + shift, each.end + shift) for each in lines[0].words]
    for word in words if "\n" in inside else ():
        word.text = re.sub(r"[ \t]+", " ", word.text)
    if [each.bare or each.type for each in words] == ["exhibit", "STRING"]:
        return Item(span, _text(words[1], span), role="exhibit")
    if words[0].bare == "slot" and words[1:] and words[1].type == "NAME" and words[1].text not in _AFTER_A_FIGURE:
        return Item(span, parse_formula(words[1:], span), role="slot")
    if (colon := _outside_brackets(words, ":")) is not None:
        return _worded(words[:colon], words[colon + 1 :], span)
    return _shown(words, span)


def _shown(words: list[Word], span: Span) -> Item:
    if words and words[-1].type == "FORMAT":
        return Item(span, parse_formula(words[:-2], span), show=_text(words[-1], span))
    return Item(span, parse_formula(words, span))


def _worded(value: list[Word], choices: list[Word], span: Span) -> Item:
    """`{change: "rises by #", "falls by #", "is unchanged"}`, or the same with `against` a second figure."""
    if [each.bare or each.type for each in choices] != ["STRING", ",", "STRING", ",", "STRING"]:
        hint = 'Write them for up, down and no change: {change: "rises by #", "falls by #", "is unchanged"}.'
        raise error("Words that follow a number are three texts.", span, hint)
    texts = tuple(_text(each, span) for each in choices[::2])
    if (at := _outside_brackets(value, "against")) is None:
        return evolve(_shown(value, span), words=Words(span, texts))
    other = _shown(value[at + 1 :], span)
    return Item(span, parse_formula(value[:at], span), show=other.show, words=Words(span, texts, other.value))


def _outside_brackets(words: list[Word], wanted: str) -> int | None:
    depth = 0
    for at, word in enumerate(words):
        depth += (word.bare in ("(", "[")) - (word.bare in (")", "]"))
        if at and not depth and word.bare == wanted:
            return at
    return None


def _text(word: Word, within: Span) -> tree.Text:
    return tree.Text(Span(within.source, word.start, word.end), word.text)
