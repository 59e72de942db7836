"""Typed values as edits to the review's own files. An inherited rule is changed with `replace` or `amend`."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from attrs import frozen

from ...dsl.checking.sources import Sources
from ...dsl.diagnostics import Source, Span
from ...dsl.syntax import tree
from ...dsl.syntax.lexer import join_lines, scan
from ...dsl.syntax.parser import parse
from ...dsl.syntax.tree import descendants
from .fields import Field, is_amended

_STEP = "    "
_REASON = 'because "Give the reason here."'
Typed = Mapping[Field, str]


@frozen
class Edit:
    """`text` takes the place of whole lines, or is added at the end of a file if `span` is empty."""

    span: Span
    text: str

    @property
    def instruction(self) -> str:
        source, first, last = self.span.source, self.span.line, self.span.source.line_of(self.span.end)
        if not self.span.text:
            return f"Add at the end of {source.name}"
        return f"In place of {f'lines {first} to {last}' if last > first else f'line {first}'} of {source.name}"


def edits_for(sources: Sources, typed: Typed) -> list[Edit]:
    """One edit for each rule."""
    by_rule: dict[str, dict[Field, str]] = {}
    for field, value in typed.items():
        by_rule.setdefault(field.name, {})[field] = value
    own = [each for each in sources.files if each.path and sources.folders[0] in each.path.parents[:2]]
    return [_edit(each, own) for each in by_rule.values()]


def edited_texts(edits: Iterable[Edit]) -> dict[Path, str]:
    """The files as they would be with the edits pasted, by resolved path."""
    changes: dict[Source, list[tuple[Span, str]]] = {}
    for edit in edits:
        changes.setdefault(edit.span.source, []).append(
            (edit.span, edit.text if edit.span.text else f"\n{edit.text}\n")
        )
    return {
        source.path.resolve(): _spliced(Span(source, 0, len(source.text)), each)
        for source, each in changes.items()
        if source.path
    }


def _edit(typed: Typed, own: Sequence[Source]) -> Edit:
    placed = next(iter(typed)).placed
    statement = placed.statement
    assert isinstance(statement, tree.Rule | tree.Tiers)
    written = _own_amendment(statement, own) if is_amended(statement) else statement.span
    if written:
        lines = _whole_lines(written)
        here = {f: v for f, v in typed.items() if f.span and f.span.source is lines.source}
        text = _spliced(lines, [(field.span, value) for field, value in here.items() if field.span])
    else:
        name = statement.name if isinstance(statement, tree.Tiers) else statement.head.name
        here, text = {}, f"amend {name.text}"
    more = [line for field, value in typed.items() for line in _more(field, value, field in here)]
    text = _with_lines(text, [*more, *_kept_ahead(statement, typed, own)])
    if written and written.source in own:
        return Edit(lines, text)
    text = textwrap.dedent(text.expandtabs(4))
    if written and not written.place.text[: written.place.start].strip():
        text = f"replace {text}"
    text = f"module {placed.prefix[:-1]}\n{textwrap.indent(text, _STEP)}" if placed.prefix else text
    home = next((each for each in own if re.search(r"^extends\s+[\"“„]", each.text, re.MULTILINE)), own[0])
    return Edit(Span(home, len(home.text), len(home.text)), text)


def _own_amendment(statement: tree.Rule | tree.Tiers, own: Sequence[Source]) -> Span | None:
    """A review changes a rule in one place only, so further branches must join its `amend`."""
    for branch in (each.span for each in statement.body.branches if each.span.source in own):
        amendments = (
            each.span for each in descendants(parse(branch.source).statements) if isinstance(each, tree.Amend)
        )
        return next(each for each in amendments if each.start <= branch.start < each.end)
    return None


def _more(field: Field, value: str, spliced: bool) -> list[str]:
    """The lines that a typed value needs under its rule."""
    if field.indicated and field.span:
        return [_REASON, f"beside {field.span.text}"]
    if field.indicated:
        return [f"{field.heading}: {value} {_REASON}"]
    if spliced or field.branch is None:
        return []
    return _branch_lines(field.branch, value)


def _branch_lines(branch: tree.Branch, value: str) -> list[str]:
    return [f"{branch.label}: {value}", *(_STEP + _one_line(each.span) for each in branch.clauses)]


def _kept_ahead(statement: tree.Rule | tree.Tiers, typed: Typed, own: Sequence[Source]) -> Iterator[str]:
    """An earlier review's amendments, said again so that a typed branch does not take their cells back."""
    branches = [each.branch for each in typed if each.branch]
    headed = [each.precedence for each in branches if each.heading and not each.is_otherwise]
    for branch in statement.body.branches if headed else ():
        inherited = branch.span.source not in own and not any(each is branch for each in branches)
        if inherited and branch.heading and not branch.is_otherwise and branch.precedence > min(headed):
            yield from _branch_lines(branch, _one_line(branch.value.span))


def _one_line(span: Span) -> str:
    text = span.text
    for comment in scan(Source("", text.replace("\n", f"\n{_STEP}"))).comments:
        text = text.replace(comment.text, "", 1)
    return " ".join(each.strip() for each in text.split("\n"))


def _whole_lines(span: Span) -> Span:
    starts = span.source.line_starts
    return Span(span.source, starts[span.line - 1], starts[span.source.line_of(span.end)] - 1)


def _spliced(whole: Span, changes: Iterable[tuple[Span, str]]) -> str:
    pieces, done = [], whole.start
    for span, text in sorted(changes, key=lambda each: each[0].start):
        pieces += [whole.source.text[done : span.start], text]
        done = span.end
    return "".join([*pieces, whole.source.text[done : whole.end]])


def _with_lines(text: str, lines: Sequence[str]) -> str:
    """More lines under a statement, indented like those that it has."""
    first, *others = join_lines(scan(Source("", text)).lines)
    margin = " " * (others[0].indent if others else first.indent + len(_STEP))
    return "\n".join([text, *(margin + each for each in lines)])
