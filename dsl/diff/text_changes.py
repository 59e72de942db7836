"""Changes to what a review says rather than to what it computes: labels, reasons, notes, formats and exhibits."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from ..model.program import flat
from ..syntax import tree
from ..syntax.exhibit_tree import Exhibit
from .definitions import Unit, Version, place_of
from .describing import one_line, plain_title, unit_name, written
from .meaning import NO_RENAMES, Renames, counterparts, written_alike
from .records import NONE, Change, Part, whole_change

_MENTIONS = {"beside": "indication", "capped from": "uncapped"}
_Words = dict[tuple[str, str], str]
"""Texts by their kind and the part of the definition that has them."""


def wording_changes(old: Version, new: Version, renames: Renames) -> Iterator[Change]:
    yield from _compared("review", "Review", _heading(old), _heading(new))
    for key, unit in sorted(counterparts(old, new, renames).items()):
        if key in new.units:
            labels: dict[object, str] = {}
            after, before = _words(new, new.units[key], labels), _words(old, unit, labels)
            before = {place: _renamed(text, place[0], old, unit, renames) for place, text in before.items()}
            after = {place: _renamed(text, place[0], new, new.units[key], NO_RENAMES) for place, text in after.items()}
            if before != after:
                yield from _compared(flat(unit_name(new, key)), plain_title(new, key), before, after)
    yield from _exhibits(old, new, renames)


def _renamed(text: str, kind: str, version: Version, unit: Unit, renames: Renames) -> str:
    """What a rule only mentions, in the new review's names."""

    def name(word: re.Match[str]) -> str:
        full = version.resolve(word[0], unit.prefix)
        return renames(full).removeprefix(unit.prefix) if full else word[0]

    def formula(match: re.Match[str]) -> str:
        return re.sub(r"[A-Za-z_][\w.]*", name, match[0])

    if kind == "description":
        return re.sub(r"\{[^{}]*\}", formula, text)
    return re.sub(".+", formula, text) if kind in _MENTIONS.values() else text


def _compared(name: str, title: str, before: _Words, after: _Words) -> Iterator[Change]:
    for kind, where in {**after, **before}:
        was, now = before.get((kind, where)), after.get((kind, where))
        # A member or an inner rule that comes or goes takes its words with it.
        if (was or "") != (now or "") and (("label", where) in before) == (("label", where) in after):
            texts = [f'"{each}"' if each else NONE for each in (was, now)]
            line = f"{', '.join(filter(None, (title, where, kind * (kind != 'heading'))))}: {texts[0]} to {texts[1]}"
            if kind == "reason" and where and not was and any(each == "reason" for each, _ in before):
                # Its cells may have had a reason under another heading.
                line = f"{title}, {where}, reason: now {texts[1]}"
            yield Change(name, kind, line, (line,), was or None, now or None, (Part(where, *texts),))


def _heading(version: Version) -> _Words:
    statements = [each.statement for each in version.sources.statements]
    found: _Words = {}
    for each in statements:
        if isinstance(each, tree.Review):
            found |= {("title", ""): each.title} | {("heading", name): text for name, text in each.details}
    return found


def _words(version: Version, unit: Unit, spellings: dict[object, str]) -> _Words:
    """`spellings` has one for each heading, so that both reviews give a branch the same name."""
    if dimension := version.program.dimensions.get(unit.key):
        assert isinstance(unit.statement, tree.Dimension)
        members = None if dimension.parts else version.run.data.members.get(dimension)
        labels = zip(members.codes, members.labels, strict=False) if members and members.labels else ()
        return {("label", ""): unit.statement.label} | {("label", code): label for code, label in labels}
    if isinstance(unit.statement, tree.Data):
        found = _clauses("", unit.statement.clauses) if unit.statement.columns else {}
        for column in unit.statement.columns:
            found |= {("label", ""): column.label} | _clauses("", column.clauses)
        return found
    figure = version.program.figures.get(unit.key)
    headings = (
        {place_of(each.span): spellings.setdefault(each, each.text) for each in figure.headings} if figure else {}
    )
    return _rule_words(unit.statement, "", headings)


def _rule_words(statement: tree.Statement, where: str, headings: Mapping[Any, str]) -> _Words:
    found: _Words = {}
    if isinstance(statement, tree.Rule | tree.State):
        found = {("label", where): statement.head.label} | _clauses(where, statement.body.clauses)
        for branch in statement.body.branches:
            found |= _clauses(f"{where} {headings.get(place_of(branch.span), branch.label)}".strip(), branch.clauses)
    for inner in getattr(statement, "statements", ()):
        found |= _rule_words(inner, inner.head.name.text if isinstance(inner, tree.Rule | tree.State) else "", headings)
    return found


def _clauses(where: str, clauses: tuple[tree.Clause, ...]) -> _Words:
    kinds = {"because": "reason", "show": "format", "note": "note", "backed out": "note"}
    found = {(kinds[each.kind], where): " ".join(each.words) for each in clauses if each.kind in kinds}
    for each in clauses:
        if each.kind == "described" and isinstance(each.value, tree.List):
            text, *when = each.value.items
            assert isinstance(text, tree.Text)
            said = " when ".join([text.text, *(one_line(one.span) for one in when)])
            found["description", where] = "; ".join(filter(None, (found.get(("description", where)), said)))
        elif each.kind in _MENTIONS and each.value:
            found[_MENTIONS[each.kind], where] = one_line(each.value.span)
    return found


def _exhibits(old: Version, new: Version, renames: Renames) -> Iterator[Change]:
    before, after = (
        {
            each.statement.label: Unit(f'exhibit "{each.statement.label}"', each.prefix, each.statement)
            for each in side.sources.statements
            if isinstance(each.statement, Exhibit)
        }
        for side in (old, new)
    )
    for label in {**after, **before}:
        was, now = before.get(label), after.get(label)
        if was and now and _same_exhibit(old, was, new, now, renames):
            continue
        said = (
            "added"
            if not was
            else "removed"
            if not now
            else "its text changed"
            if _layout(was) == _layout(now)
            else "changed"
        )
        line = f"Exhibit {label}: {said}"
        one, other = (written(each.statement) if each else None for each in (was, now))
        yield whole_change(label, "exhibit", line, one, other)


def _layout(exhibit: Unit) -> list[object]:
    """All but what stands in quotes."""
    nodes = tree.descendants([exhibit.statement])
    return [
        each if isinstance(each, tree.Name | tree.Number) else (type(each), getattr(each, "kind", "")) for each in nodes
    ]


def _same_exhibit(old: Version, was: Unit, new: Version, now: Unit, renames: Renames) -> bool:
    return one_line(was.statement.span) == one_line(now.statement.span) or written_alike(old, was, new, now, renames)
