"""Lark's trees for statements, turned into ours. Each `_kind` method builds the grammar rule of that name."""

from collections.abc import Mapping
from typing import Any

from attrs import evolve

from ..diagnostics import Source, Span, error
from . import tree
from .exhibits import ExhibitBuilder
from .expressions import Parsed, phrase, quoted, subtree, subtrees, tokens

_CLAUSES = (
    *("round", "at_most", "at_least", "where", "sparse", "show", "because", "beside", "capped_from", "described"),
    *("unbroken", "note", "backed_out", "reading"),
)


class StatementBuilder(ExhibitBuilder):
    def __init__(self, source: Source, descriptions: Mapping[int, str]) -> None:
        super().__init__(source)
        self.descriptions = descriptions

    def statements(self, block: Parsed | None) -> tuple[tree.Statement, ...]:
        return tuple(self.statement(each) for each in subtrees(block)) if block else ()

    def statement(self, parsed: Parsed) -> tree.Statement:
        span = self.span(parsed)
        built: tree.Statement = getattr(self, f"_{parsed.data}")(parsed, span)
        if isinstance(built, tree.Change):
            built = evolve(built, reason="".join(tokens(parsed, "REASON")))
        comment = self.descriptions.get(span.line)
        return evolve(built, comment=comment) if comment else built

    def _block(self, parsed: Parsed) -> tuple[tree.Statement, ...]:
        return self.statements(subtree(parsed, "block"))

    def _names(self, parsed: Parsed) -> tuple[tree.Name, ...]:
        return tuple(tree.Name(self.span(each), str(each)) for each in tokens(parsed, "NAME"))

    def _name_in(self, parsed: Parsed, kind: str) -> tree.Name | None:
        found = subtree(parsed, kind)
        return tree.Name(self.span(found.children[1]), "/".join(tokens(found, "NAME"))) if found else None

    def _text(self, parsed: Parsed) -> tree.Text:
        return tree.Text(self.span(tokens(parsed, "STRING")[0]), quoted(parsed))

    # ------------------------------------------------------------ The review

    def _review(self, parsed: Parsed, span: Span) -> tree.Review:
        details = tuple((self.name(each).text, quoted(each)) for each in subtrees(parsed))
        return tree.Review(span, quoted(parsed), details)

    def _language(self, parsed: Parsed, span: Span) -> tree.Language:
        number = self.values(parsed)[0]
        assert isinstance(number, tree.Number)
        return tree.Language(span, number.value)

    def _use(self, parsed: Parsed, span: Span) -> tree.Use:
        return tree.Use(span, self._names(parsed))

    def _headline(self, parsed: Parsed, span: Span) -> tree.Headline:
        return tree.Headline(span, tuple(self.values(parsed)))

    def _module(self, parsed: Parsed, span: Span) -> tree.Module:
        return tree.Module(span, self.name(parsed), self._block(parsed) or None)

    def _extends(self, parsed: Parsed, span: Span) -> tree.Extends:
        return tree.Extends(span, self._text(parsed))

    def _other_review(self, parsed: Parsed, span: Span) -> tree.OtherReview:
        head = self._head(parsed)
        if head != tree.Head(head.span, head.name):
            raise error(
                "A review takes just a name before the `=`.", head.span, f"Write `{head.name.text} = review ...`."
            )
        return tree.OtherReview(span, head.name, self._text(parsed))

    def _replace(self, parsed: Parsed, span: Span) -> tree.Replace:
        return tree.Replace(span, self.statements(parsed)[0])

    def _amend(self, parsed: Parsed, span: Span) -> tree.Amend:
        branches = [branch for line in subtrees(parsed) for branch in self._branch_line(line)]
        return tree.Amend(span, self.name(parsed), tuple(branches))

    def _confirm(self, parsed: Parsed, span: Span) -> tree.Confirm:
        return tree.Confirm(span, self.name(parsed))

    def _remove(self, parsed: Parsed, span: Span) -> tree.Remove:
        return tree.Remove(span, self.name(parsed) if tokens(parsed, "NAME") else self._text(parsed))

    # ------------------------------------------------------------ Dimensions and data

    def _dimension(self, parsed: Parsed, span: Span) -> tree.Dimension:
        more: dict[str, Any] = {"kind": phrase(subtree(parsed, "kind")), "file": quoted(subtree(parsed, "file"))}
        every = subtree(parsed, "every")
        if members := subtree(parsed, "members"):
            listed = [self.values(each) for each in subtrees(members)]
            more["members"] = tuple((code, getattr(rest[0], "text", "") if rest else "") for code, *rest in listed)
        if run := subtree(parsed, "range"):
            more["range"] = tuple(self.values(run, "every"))
            every = subtree(run, "every") or every
        if union := subtree(parsed, "union"):
            more["union"] = self._names(union)
        if every:
            more.update(every=self.values(every)[0], months="months" in phrase(every))
        return tree.Dimension(span, self.name(parsed), quoted(parsed), ordered=bool(subtree(parsed, "ordered")), **more)

    def _table(self, parsed: Parsed, span: Span) -> tree.Data:
        head = self._head(parsed) if subtree(parsed, "head") else None
        if head and head != tree.Head(head.span, head.name):
            hint = f'Write `{head.name.text} = data "file" [dimensions]`.'
            raise error("A table takes just a name before the `=`.", head.span, hint)
        columns = tuple(self._column(each) for each in subtrees(parsed, "column"))
        sheet = quoted(subtree(parsed, "sheet"))
        name = head.name if head else None
        regions = (tree.Clause(self.span(e), "reading", words=("range", quoted(e))) for e in subtrees(parsed, "region"))
        return tree.Data(
            span, name, self._text(parsed), sheet, self._keys(parsed) or (), columns, (*regions, *self._clauses(parsed))
        )

    def _column(self, parsed: Parsed) -> tree.DataColumn:
        span = self.span(parsed)
        return tree.DataColumn(
            span,
            self.name(parsed),
            quoted(parsed),
            quoted(subtree(parsed, "header")),
            self._name_in(parsed, "type"),
            self._name_in(parsed, "across"),
            self._clauses(parsed),
            self.descriptions.get(span.line, ""),
        )

    def _keys(self, parsed: Parsed) -> tuple[tree.Key, ...] | None:
        keys = subtree(parsed, "keys")
        return tuple(self._key(each) for each in subtrees(keys)) if keys else None

    def _key(self, parsed: Parsed) -> tree.Key:
        subset = [self.value_of(parsed, kind) for kind in ("within", "lowest", "highest")]
        own, header = bool(subtree(parsed, "own")), quoted(subtree(parsed, "header"))
        return tree.Key(self.span(parsed), self.name(parsed), own, header, *subset)

    # ------------------------------------------------------------ Rules

    def _head(self, parent: Parsed) -> tree.Head:
        parsed = subtrees(parent, "head")[0]
        like, kind = self._name_in(parsed, "like"), self._name_in(parsed, "type")
        return tree.Head(self.span(parsed), self.name(parsed), self._keys(parsed), like, kind, quoted(parsed))

    def _rule(self, parsed: Parsed, span: Span) -> tree.Rule:
        return tree.Rule(span, self._head(parsed), self._body(parsed))

    def _selection(self, parsed: Parsed, span: Span) -> tree.Rule:
        return tree.Rule(span, self._head(parsed), self._body(parsed), selected=True)

    def _tiers(self, parsed: Parsed, span: Span) -> tree.Tiers:
        return tree.Tiers(span, self.name(parsed), self._body(parsed))

    def _body(self, parent: Parsed) -> tree.Body:
        parsed = subtrees(parent, "body")[0]
        value, clauses = self._value(parsed) if subtree(parsed, "value") else (None, ())
        branches = self._branch_line(parsed, ()) if subtree(parsed, "branches") else []
        branches += [branch for line in subtrees(parsed, "branch_line") for branch in self._branch_line(line)]
        if value is None and not branches:
            raise error("This rule has no formula.", self.span(parent), "Write one after the `=`.")
        return tree.Body(self.span(parsed), value, tuple(branches), clauses + self._clauses(parsed))

    def _value(self, parent: Parsed) -> tuple[tree.Expression, tuple[tree.Clause, ...]]:
        parsed = subtrees(parent, "value")[0]
        values, ending = self.values(parsed, "ending", "show", "because"), self.value_of(parsed, "ending")
        if len(values) == 1 and ending is None:
            return values[0], self._clauses(parsed)
        span = values[0].span.through((ending or values[-1]).span)
        return tree.Series(span, tuple(values), ending), self._clauses(parsed)

    def _branch_line(self, line: Parsed, shared: tuple[tree.Clause, ...] | None = None) -> list[tree.Branch]:
        shared = self._clauses(line) if shared is None else shared
        branches = []
        for parsed in subtrees(subtrees(line, "branches")[0]):
            value, clauses = self._value(parsed)
            opening = subtrees(parsed)[0]
            condition = self.value_of(parsed, "when")
            heading = () if condition else tuple(self.expression(each) for each in opening.children)
            label = " ".join(self.span(opening).text.split())
            branches.append(tree.Branch(self.span(parsed), heading, condition, value, clauses + shared, label))
        return branches

    def _clauses(self, parent: Parsed) -> tuple[tree.Clause, ...]:
        return tuple(self._clause(each) for each in subtrees(parent, *_CLAUSES))

    def _clause(self, parsed: Parsed) -> tree.Clause:
        kind, span = str(parsed.data).replace("_", " "), self.span(parsed)
        if kind in ("round", "at most", "at least", "where", "beside", "capped from"):
            return tree.Clause(span, kind, self.values(parsed)[0])
        if kind == "described":
            return tree.Clause(span, kind, tree.List(span, tuple(self.values(parsed))))
        if kind == "unbroken":
            return tree.Clause(span, kind, tree.List(span, self._names(parsed)))
        return tree.Clause(span, kind, words=tuple(map(str, tokens(parsed, "NAME", "STRING", "NUMBER", "FORMAT"))))

    # ------------------------------------------------------------ Methods, loops and checks

    def _method(self, parsed: Parsed, span: Span) -> tree.Method:
        parameters = tuple(self._parameter(each, span.line) for each in subtrees(parsed, "parameter"))
        return tree.Method(span, self.name(parsed), parameters, self._block(parsed))

    def _parameter(self, parsed: Parsed, method_line: int) -> tree.Parameter:
        span = self.span(parsed)
        kind = next(iter(self.values(parsed, "default")[1:]), None)
        assert kind is None or isinstance(kind, tree.Name | tree.List)
        comment = self.descriptions.get(span.line, "") if span.line != method_line else ""
        return tree.Parameter(span, self.name(parsed), kind, self.value_of(parsed, "default"), comment)

    def _include(self, parsed: Parsed, span: Span) -> tree.Include:
        call = self.values(parsed)[0]
        assert isinstance(call, tree.Call)
        return tree.Include(span, call)

    def _for_each(self, parsed: Parsed, span: Span) -> tree.ForEach:
        return tree.ForEach(span, self.name(parsed), self.values(parsed, "block")[1], self._block(parsed))

    def _loop(self, parsed: Parsed, span: Span) -> tree.Loop:
        limit = self.values(parsed, "tolerance", "keep_last", "block")[0]
        keep_last = None
        if keep := subtree(parsed, "keep_last"):
            keep_last = next(iter(self.values(keep)), tree.Name(self.span(keep), "yes"))
        return tree.Loop(span, self.value_of(parsed, "tolerance"), limit, keep_last, self._block(parsed))

    def _state(self, parsed: Parsed, span: Span) -> tree.State:
        return tree.State(span, self._head(parsed), self._body(parsed))

    def _update(self, parsed: Parsed, span: Span) -> tree.Update:
        return tree.Update(span, self.name(parsed), self._body(parsed))

    def _check(self, parsed: Parsed, span: Span) -> tree.Check:
        condition, *message = self.values(parsed)
        kind: Any = phrase(parsed).split()[0]
        return tree.Check(span, kind, condition, getattr(message[0], "text", "") if message else "")

    def _accept(self, parsed: Parsed, span: Span) -> tree.Accept:
        use = self.name(parsed) if tokens(parsed, "NAME") else None
        return tree.Accept(
            span, quoted(parsed), use, self.value_of(parsed, "cells"), quoted(subtree(parsed, "because"))
        )

    def _example(self, parsed: Parsed, span: Span) -> tree.Example:
        return tree.Example(span, quoted(parsed), self._block(parsed))
