"""A formula in prose, such as `Z = sqrt(N / {standard})`. It is only printed, and never worked out."""

import re
import unicodedata

from .. import limits
from ..diagnostics import ReviewError, Span, error
from .exhibit_tree import Piece, Styled
from .prose import live_value, lone_brace

BRACED = r'\{(?:[^{}"]|"[^"]*")*+\}'
"""A live value in prose. The quoted words in it may hold live values of their own."""
_TOKENS = re.compile(
    rf"""(?P<live>{BRACED})
    | (?P<quoted>["“][^"“”]*["”])
    | (?P<number>\$?(?:[0-9]+(?:,[0-9]{{3}})*(?:\.[0-9]+)?|\.[0-9]+)%?)
    | (?P<word>[^\W\d_]+(?:['’][a-z]+)?)
    | (?P<sign><=|>=|<>|\.\.\.|\S)""",
    re.VERBOSE,
)
_OPERATORS = {"*": "×", "-": "−", "<=": "≤", ">=": "≥", "<>": "≠", **{each: each for each in "+=<>×−≤≥≠≈±·÷,;:"}}
_LARGE = {"sum": "∑", "product": "∏", "Σ": "∑", "∑": "∑", "∏": "∏"}
_GREEK = "alpha beta gamma delta epsilon theta kappa lambda mu nu pi rho sigma tau phi chi omega"
_LETTERS = {
    name: unicodedata.lookup(f"GREEK SMALL LETTER {name.upper().replace('LAMBDA', 'LAMDA')}") for name in _GREEK.split()
}
_CLOSING = {"(": ")", "[": "]"}
_DEEPEST = 24


def read_formula(span: Span) -> Styled:
    """`span` is what stands between the dollar signs."""
    reader = _Reader(span)
    found = reader.row()
    if reader.next:
        raise reader.mistake(f"This `{reader.next}` closes nothing.", "Remove it, or add the opening bracket.")
    if not found.parts:
        raise reader.mistake("This formula is empty.", "Write it between the dollar signs: $$ Z = P / (P + K) $$.")
    if _depth(found) > _DEEPEST:
        raise error("This formula has too many levels to print.", span, "Split it into several.")
    return Styled(span, "formula", (found,))


def _depth(part: Piece) -> int:
    return 1 + max(map(_depth, part.parts), default=0) if isinstance(part, Styled) else 0


class _Reader:
    """From the loosest binding to the tightest: operators, `/`, things side by side, then `_` and `^`."""

    def __init__(self, span: Span) -> None:
        self.span, self.tokens, self.at, self.depth = span, list(_TOKENS.finditer(span.text)), 0, 0
        if len(self.tokens) > 10 * limits.NESTING:
            raise error("This formula is too long to print.", span, "Split it into several.")

    @property
    def next(self) -> str:
        return self.tokens[self.at][0] if self.at < len(self.tokens) else ""

    @property
    def here(self) -> Span:
        if not self.tokens:
            return self.span
        start, end = self.tokens[min(self.at, len(self.tokens) - 1)].span()
        return Span(self.span.source, self.span.start + start, self.span.start + end)

    def mistake(self, message: str, hint: str) -> ReviewError:
        return error(message, self.here, hint)

    def _made(self, style: str, *parts: Piece) -> Styled:
        return Styled(self.span, style, parts)

    def _take(self) -> str:
        self.at += 1
        return self.tokens[self.at - 1][0]

    def row(self) -> Styled:
        parts: list[Styled] = []
        while self.next not in ("", ")", "]"):
            if self.next in _OPERATORS:
                parts.append(self._made("operator", _OPERATORS[self._take()]))
                continue
            found = self._phrase()
            while self.next == "/":
                self._take()
                found = self._made("fraction", _bare(found), _bare(self._phrase()))
            parts.append(found)
        return self._made("row", *parts)

    def _phrase(self) -> Styled:
        parts = [self._scripted()]
        while self.next not in ("", ")", "]", "/", *_OPERATORS):
            if self.tokens[self.at].start() > self.tokens[self.at - 1].end():
                parts.append(self._made("space", " "))
            parts.append(self._scripted())
        return parts[0] if len(parts) == 1 else self._made("row", *parts)

    def _scripted(self) -> Styled:
        base, scripts = self._atom(), dict[str, Styled]()
        while self.next in ("_", "^"):
            if self.next in scripts:
                raise self.mistake(f"This is a second `{self.next}`.", "Use brackets, or put a name in quotes.")
            sign = self._take()
            scripts[sign] = _bare(self._atom(small=sign == "_"))
        empty = self._made("row")
        return self._made("scripts", base, scripts.get("_", empty), scripts.get("^", empty)) if scripts else base

    def _atom(self, small: bool = False) -> Styled:
        """In a subscript, a few small letters together are so many indices."""
        if self.next in ("-", "−"):
            return self._made("row", self._made("operator", _OPERATORS[self._take()]), self._atom())
        if self.next in ("", ")", "]", "/", "_", "^", *_OPERATORS):
            raise self.mistake(
                "Something is missing here in the formula.", "Give each `/`, `_` and `^` both its sides."
            )
        if self.next == "\\":
            raise self.mistake("A formula takes no backslash.", "Write it as in a spreadsheet: sqrt(a / b) * c^2.")
        if self.next in ("{", "}"):
            raise lone_brace(self.here)
        if self.next in _CLOSING:
            return self._brackets()
        span, kind, text = self.here, self.tokens[self.at].lastgroup, self._take()
        if kind == "live":
            return self._made("number", live_value(span, text[1:-1]))
        if kind == "quoted":
            return self._made("word", " ".join(text[1:-1].split()))
        if text == "sqrt" and self.next in _CLOSING:
            return self._made("root", _bare(self._brackets()))
        if text in _LARGE and (self.next in ("_", "(", "[") or len(text) == 1):
            return self._made("large", _LARGE[text])
        if kind == "word" and (text in _LETTERS or len(text) == 1):
            return self._made("letter", _LETTERS.get(text, text))
        if kind == "word" and small and len(text) <= 3 and text.islower():
            return self._made("row", *(self._made("letter", each) for each in text))
        return self._made("number" if kind == "number" else "word", {"...": "…", "'": "′"}.get(text, text))

    def _brackets(self) -> Styled:
        span, opening = self.here, self._take()
        self.depth += 1
        if self.depth > limits.NESTING:
            raise error(f"Brackets are nested more than {limits.NESTING} deep.", span, "Split the formula.")
        inner = self.row()
        self.depth -= 1
        if self.next != _CLOSING[opening]:
            raise error(
                f"This `{opening}` is never closed.", span, f"Add the `{_CLOSING[opening]}` that belongs to it."
            )
        return self._made("brackets", self._made("fence", opening), inner, self._made("fence", self._take()))


def _bare(part: Styled) -> Styled:
    """A fraction's bar, a root's and a raised position do the work of round brackets. `(3)` names a column."""
    if part.style != "brackets":
        return part
    opening, inner, _ = part.parts
    assert isinstance(opening, Styled) and isinstance(inner, Styled)
    first = inner.parts[0] if len(inner.parts) == 1 else None
    column = isinstance(first, Styled) and first.style == "number" and isinstance(first.parts[0], str)
    return inner if opening.parts == ("(",) and not column else part
