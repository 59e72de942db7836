"""Lark's trees for formulas, turned into ours."""

import math
from datetime import date
from typing import Any

from lark import Token, Tree

from ..diagnostics import Source, Span, error
from ..model.cells import days_of
from . import tree

Parsed = Tree[Token]
_LAYOUT = {"_NL", "_INDENT", "_DEDENT", "_BRANCH", "REASON"}

_VALUES = {"NAME", "NUMBER", "DATE", "STRING"}


def subtrees(parsed: Parsed, *kinds: str) -> list[Parsed]:
    return [each for each in parsed.children if isinstance(each, Tree) and (not kinds or each.data in kinds)]


def subtree(parsed: Parsed, kind: str) -> Parsed | None:
    return next((each for each in parsed.children if isinstance(each, Tree) and each.data == kind), None)


def tokens(parsed: Parsed, *types: str) -> list[Token]:
    return [each for each in parsed.children if isinstance(each, Token) and (not types or each.type in types)]


def quoted(parsed: Parsed | None, index: int = 0) -> str:
    """The quoted text at `index` among a tree's own, or an empty one."""
    found = tokens(parsed, "STRING") if parsed else []
    return str(found[index]) if index < len(found) else ""


def phrase(parsed: Parsed | None) -> str:
    """A tree's own keywords and symbols, such as `toward zero`."""
    return " ".join(each for each in tokens(parsed) if each.type not in _VALUES | _LAYOUT) if parsed else ""


def _edge(part: Parsed | Token, last: bool) -> Token | None:
    if isinstance(part, Token):
        return None if part.type in _LAYOUT else part
    for child in reversed(part.children) if last else part.children:
        if (found := _edge(child, last)) is not None:
            return found
    return None


class ExpressionBuilder:
    def __init__(self, source: Source) -> None:
        self.source = source

    def span(self, part: Parsed | Token) -> Span:
        first, last = _edge(part, False), _edge(part, True)
        if first is None or last is None:
            return Span(self.source, 0, 0)
        return Span(self.source, first.start_pos or 0, last.end_pos or 0)

    def name(self, parsed: Parsed) -> tree.Name:
        """A tree's first name."""
        token = tokens(parsed, "NAME")[0]
        return tree.Name(self.span(token), str(token))

    def values(self, parsed: Parsed, *skipping: str) -> list[tree.Expression]:
        """The formulas among a tree's children."""
        return [
            self.expression(each)
            for each in parsed.children
            if (each.type in _VALUES if isinstance(each, Token) else each.data not in skipping)
        ]

    def value_of(self, parsed: Parsed, kind: str) -> tree.Expression | None:
        """The formula inside the child of some kind, if there is that child."""
        found = subtree(parsed, kind)
        return self.values(found)[0] if found else None

    def expression(self, part: Parsed | Token) -> tree.Expression:
        span = self.span(part)
        if isinstance(part, Token):
            return self._word(part, span)
        match part.data:
            case "binary" | "exists":
                return tree.Operation(span, phrase(part), tuple(self.values(part)))
            case "prefix" | "signed":
                return self._prefix(span, phrase(part), self.values(part)[0])
            case "brackets":
                return tree.Brackets(span, self.values(part)[0])
            case "list":
                return tree.List(span, tuple(self.values(part)))
            case "index":
                target, *items = self.values(part)
                return tree.Index(span, target, tuple(items))
            case "position":
                return tree.Position(span, phrase(part), self.name(part))
            case "call":
                return tree.Call(span, self.name(part), tuple(self._argument(each) for each in subtrees(part)))
            case "rerun":
                pairs = [(self.name(each), self.values(each)[1]) for each in subtrees(part, "replacement")]
                return tree.Rerun(span, self.values(part, "replacement")[0], tuple(pairs))
            case "dimensions":
                parts = self.values(part)
                return parts[0] if len(parts) == 1 else tree.Operation(span, "except", tuple(parts))
            case _:
                return self.rounding(part)

    def rounding(self, parsed: Parsed) -> tree.Rounding:
        return tree.Rounding(self.span(parsed), phrase(subtree(parsed, "mode")), self.values(parsed, "mode")[0])

    def _word(self, token: Token, span: Span) -> tree.Expression:
        text = str(token)
        if token.type == "STRING":
            return tree.Text(span, text)
        if token.type == "DATE":
            try:
                text = text.replace("‑", "-")
                return tree.Date(span, days_of(date.fromisoformat(text)), text)
            except ValueError:
                raise error(f"{text} is not a date.", span, "Write dates as year-month-day: 2020-06-01.") from None
        if token.type == "NUMBER":
            # Moving the decimal point in the text keeps 2.9% the very same number as 0.029.
            digits, _, exponent = text.removesuffix("%").lower().partition("e")
            value = float(f"{digits}e{int(exponent[:8] or 0) - 2 * text.endswith('%')}")
            if not math.isfinite(value):
                raise error("This number is too large.", span, "Numbers can have up to 308 digits.")
            return tree.Number(span, value, text)
        return tree.Name(span, text)

    def _prefix(self, span: Span, op: str, operand: tree.Expression) -> tree.Expression:
        if isinstance(operand, tree.Number) and op != "not":
            return tree.Number(span, 0.0 - operand.value if op == "-" else operand.value, op + operand.text)
        if op == "-" and isinstance(operand, tree.Operation) and operand.op == "^":
            hint = "Write -(a ^ b) or (-a) ^ b."
            raise error("Spreadsheets and textbooks read a minus sign before a power differently.", span, hint)
        return operand if op == "+" else tree.Operation(span, "negative" if op == "-" else op, (operand,))

    def _argument(self, parsed: Parsed) -> tree.Argument:
        *name, value = self.values(parsed, "weighted", "over", "each", "rounding")
        more: dict[str, Any] = {"weight": self.value_of(parsed, "weighted")}
        if name:
            more["name"] = name[0]
        if over := subtree(parsed, "over"):
            more["over"] = self.expression(subtrees(over, "dimensions")[0])
            more["running"] = phrase(subtree(over, "running"))
            for attribute, kind in {
                "latest": "latest",
                "moving": "moving",
                "groups": "groups",
                "where": "where",
                "drop": "dropping",
            }.items():
                more[attribute] = self.value_of(over, kind)
        if each := subtree(parsed, "each"):
            more["each"] = (self.name(each), self.values(each)[1])
        if rounding := subtree(parsed, "rounding"):
            more["rounding"] = self.rounding(rounding)
        return tree.Argument(self.span(parsed), value, **more)
