"""Quoted text with live values in braces: "The change is {change show +0.0%}."."""

import re

from attrs import evolve

from ..diagnostics import ReviewError, Source, Span, error
from . import tree
from .exhibit_tree import Item
from .lexer import Word, scan
from .parser import parse_formula

_BRACES = re.compile(r"\{\{|\}\}|\{([^{}]*)\}|[{}]")
_HINT = "Write a live value as {figure}. For a brace itself, write it twice."


def split_prose(text: tree.Text) -> list[str | Item]:
    """The plain stretches of a text and its live values, in order."""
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
            raise error(f"This `{match[0]}` has no partner.", span, _HINT)
        else:
            pieces.append(_live_value(span))
    return [each for each in (*pieces, text.text[done:]) if each != ""]


def _live_value(span: Span) -> Item:
    inside = re.sub(r'""([^"]*)""', r' "\1" ', span.text[1:-1].replace("\n", " "))
    try:
        lines = scan(Source(span.source.name, inside)).lines
    except ReviewError as problem:
        raise ReviewError(*(evolve(each, place=span) for each in problem.diagnostics)) from None
    if not lines:
        raise error("These braces are empty.", span, _HINT)
    shift = span.start + 1
    words = [Word(each.type, each.text, each.start + shift, each.end + shift) for each in lines[0].words]
    show = None
    if words[-1].type == "FORMAT":
        show = tree.Text(Span(span.source, words[-1].start, words[-1].end), words[-1].text)
        del words[-2:]
    return Item(span, parse_formula(words, span), show=show)
