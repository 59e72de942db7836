"""Lark's trees for exhibits, turned into ours."""

from lark import Token

from ..diagnostics import Span, error
from . import tree
from .exhibit_tree import Axis, Exhibit, Item, Part, Selector
from .expressions import ExpressionBuilder, Parsed, phrase, subtree, subtrees, tokens

_OPTIONS = ("show", "marked", "replacing", "numbered", "drawn", "named")


class ExhibitBuilder(ExpressionBuilder):
    def _exhibit(self, parsed: Parsed, span: Span) -> Exhibit:
        label, title = self._texts(parsed)
        parts = tuple(self._part(each) for each in subtrees(parsed) if each.data != "scope")
        return Exhibit(span, label.text, title, self._axis(subtree(parsed, "scope")), parts)

    def _part(self, parsed: Parsed) -> Part:
        entries, parts = subtree(parsed, "entries"), subtree(parsed, "parts")
        counts = (self.expression(each) for each in tokens(parsed, "NUMBER"))
        return Part(
            self.span(parsed),
            (phrase(parsed) or "for").split()[0],
            self._texts(subtree(parsed, "under") or parsed),
            self._axis(subtree(parsed, "scope") or parsed),
            tuple(self._entry(each) for each in subtrees(entries)) if entries else (),
            tuple(self._part(each) for each in subtrees(parts)) if parts else (),
            self.value_of(parsed, "where"),
            self._first_text(subtree(parsed, "numbered")),
            tuple(each for each in counts if isinstance(each, tree.Number)),
            self._axis(subtree(parsed, "series")),
            tuple(self._rename(each) for each in subtrees(parsed, "rename")),
            self.name(parsed) if tokens(parsed, "NAME") else None,
        )

    def _rename(self, parsed: Parsed) -> tuple[tree.Name, tree.Name]:
        old, new = (tree.Name(self.span(each), str(each)) for each in tokens(parsed, "NAME"))
        return old, new

    def _axis(self, parent: Parsed | None) -> Axis | None:
        parsed = subtree(parent, "axis") if parent else None
        if parsed is None:
            return None
        return Axis(
            self.span(parsed),
            tuple(self._selector(each) for each in subtrees(parsed, "selector")),
            self.value_of(parsed, "where"),
            self.value_of(parsed, "sorting"),
            "descending" in phrase(subtree(parsed, "sorting")),
            self.value_of(parsed, "marked"),
        )

    def _selector(self, parsed: Parsed) -> Selector:
        self._each_once(parsed)
        span = self.span(parsed)
        subset = [self.value_of(parsed, kind) for kind in ("within", "lowest", "highest")]
        return Selector(
            span,
            tree.Key(span, self.name(parsed), False, "", *subset),
            self.value_of(parsed, "fixed"),
            self._first_text(parsed),
            self.value_of(parsed, "named"),
            self._first_text(subtree(parsed, "numbered")),
        )

    def _entry(self, parsed: Parsed) -> Item:
        options = Parsed(parsed.data, parsed.children[1:])
        self._each_once(options)
        drawn = subtree(options, "drawn")
        return Item(
            self.span(parsed),
            self.expression(parsed.children[0]),
            self._first_text(options),
            self._first_text(subtree(options, "show")),
            self.value_of(options, "marked"),
            self.value_of(options, "replacing"),
            self._first_text(subtree(options, "numbered")),
            self.name(drawn) if drawn else None,
        )

    def _each_once(self, parsed: Parsed) -> None:
        repeats: list[Parsed | Token] = [
            *tokens(parsed, "STRING")[1:],
            *(each for kind in _OPTIONS for each in subtrees(parsed, kind)[1:]),
        ]
        if repeats:
            hint = "Remove one of the two, or put a comma between two entries."
            raise error("This is said twice of one entry.", self.span(repeats[0]), hint)

    def _texts(self, parsed: Parsed) -> tuple[tree.Text, ...]:
        return tuple(tree.Text(self.span(each), str(each)) for each in tokens(parsed, "STRING", "FORMAT", "MARKDOWN"))

    def _first_text(self, parsed: Parsed | None) -> tree.Text | None:
        return next(iter(self._texts(parsed)), None) if parsed else None
