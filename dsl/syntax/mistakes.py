"""Syntax errors put in the words of someone who writes rules."""

from ..diagnostics import ReviewError, Source, Span, did_you_mean, error, listing
from .lexer import Word

_IN_WORDS = {
    "NAME": "a name",
    "NUMBER": "a number",
    "DATE": "a date",
    "STRING": "text in quotes",
    "FORMAT": "a format such as 0.000, 0.0% or $0",
    "_NL": "the end of the line",
    "_INDENT": "indented lines",
    "_BRANCH": "a branch such as `member: value`",
}
_CLAUSES = {"round", "at", "where", "sparse", "beside", "capped", "described"}
_STATEMENTS = ("dimension", "data", "select", "method", "require", "exhibit", "headline", "example", "review")


def explain(words: list[Word], index: int, expected: set[str], source: Source) -> ReviewError:
    """Say why `words[index]` cannot come next, given the words and types of word that could."""
    word = words[index]
    span = Span(source, word.start, word.end)
    # Prose is cut out before parsing, so it is never what a line lacks.
    wanted = _wanted(expected - {"MARKDOWN"})
    if word.type == "_INDENT":
        hint = "Move it back in line. To continue a formula, start the new line with an operator such as + or *."
        return error("This line is indented, but the line above takes nothing under it.", span, hint)
    if word.type in ("_DEDENT", "$END") or (index and "_INDENT" in expected and "NAME" not in expected):
        last = next(each for each in reversed(words[:index]) if each.text)
        span = Span(source, last.start, last.end)
        return error("This line needs indented lines under it.", span, "Indent the lines that belong to it.")
    if word.type == "_NL":
        return error("This line ends too soon.", span, f"It needs {wanted} next.")
    if word.type in ("_BRANCH", "_NEXT_BRANCH"):
        following = next(each for each in words[index + 1 :] if each.text)
        hint = "Branches such as `member: value` follow a rule's `=`, on its line or indented under it."
        return error("A branch cannot start here.", Span(source, following.start, following.end), hint)
    opens_line = index == 1 or (index > 1 and words[index - 2].type in ("_NL", "_INDENT", "_DEDENT"))
    if opens_line and words[index - 1].type == "NAME" and "=" in expected:
        first = words[index - 1]
        return error("This line is not a rule.", Span(source, first.start, word.end), _opening_advice(first.text))
    return error(f"`{span.text}` is out of place here.", span, _advice(word, expected, wanted))


def _opening_advice(first: str) -> str:
    if first in _CLAUSES:
        return f"If `{first} ...` belongs to the rule above, indent it."
    return did_you_mean(first, _STATEMENTS, "A rule reads `name = formula`, with no spaces in the name.")


def _advice(word: Word, expected: set[str], wanted: str) -> str:
    keywords = [each for each in expected if each.isalpha() and each.islower()]
    if word.bare in _CLAUSES and "_NL" in expected:
        return f"Put `{word.text} ...` on a line of its own, indented under the rule."
    if word.bare == "^" and "^" not in expected:
        return "Use brackets to say which power is taken first."
    if word.type == "NAME" and (near := did_you_mean(word.text, keywords)):
        return near
    if {"+", "*"} <= expected and word.type in ("NAME", "NUMBER"):
        return "An operator such as + or * may be missing before it."
    return f"This place needs {wanted}."


def _wanted(expected: set[str]) -> str:
    if {"NAME", "NUMBER", "("} <= expected:
        return "a value or formula"
    if {"+", "*"} <= expected:
        return "an operator such as + or *, or the end of the formula"
    hidden = {"_DEDENT", "$END", "_NEXT_BRANCH"}
    return listing(sorted(_IN_WORDS.get(each, f"`{each}`") for each in expected - hidden), "or")
