"""Changes to what a review says rather than to what it computes: labels, reasons, notes, formats and exhibits."""

from collections.abc import Iterator

from ..model.program import flat
from ..syntax import tree
from ..syntax.exhibit_tree import Exhibit
from .definitions import Unit, Version
from .describing import one_line, unit_name, unit_title, written
from .meaning import Renames, counterparts, written_alike
from .records import NONE, Change, Part, whole_change

_Words = dict[tuple[str, str], str]
"""Texts by their kind and the part of the definition that has them."""


def wording_changes(old: Version, new: Version, renames: Renames) -> Iterator[Change]:
    yield from _compared("review", "Review", _heading(old), _heading(new))
    for key, unit in sorted(counterparts(old, new, renames).items()):
        if key in new.units:
            before, after = _words(old, unit), _words(new, new.units[key])
            if before != after:
                yield from _compared(flat(unit_name(new, key)), unit_title(new, key), before, after)
    yield from _exhibits(old, new, renames)


def _compared(name: str, title: str, before: _Words, after: _Words) -> Iterator[Change]:
    for kind, where in {**after, **before}:
        was, now = before.get((kind, where)), after.get((kind, where))
        # A member or an inner rule that comes or goes takes its words with it.
        if (was or "") != (now or "") and (("label", where) in before) == (("label", where) in after):
            texts = [f'"{each}"' if each else NONE for each in (was, now)]
            line = f"{', '.join(filter(None, (title, where, kind * (kind != 'heading'))))}: {texts[0]} to {texts[1]}"
            yield Change(name, kind, line, (line,), was or None, now or None, (Part(where, *texts),))


def _heading(version: Version) -> _Words:
    statements = [each.statement for each in version.sources.statements]
    found: _Words = {}
    for each in statements:
        if isinstance(each, tree.Review):
            found |= {("title", ""): each.title} | {("heading", name): text for name, text in each.details}
    return found


def _words(version: Version, unit: Unit) -> _Words:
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
    return _rule_words(unit.statement, "")


def _rule_words(statement: tree.Statement, where: str) -> _Words:
    found: _Words = {}
    if isinstance(statement, tree.Rule | tree.State):
        found = {("label", where): statement.head.label} | _clauses(where, statement.body.clauses)
        for branch in statement.body.branches:
            found |= _clauses(f"{where} {branch.label}".strip(), branch.clauses)
    for inner in getattr(statement, "statements", ()):
        found |= _rule_words(inner, inner.head.name.text if isinstance(inner, tree.Rule | tree.State) else "")
    return found


def _clauses(where: str, clauses: tuple[tree.Clause, ...]) -> _Words:
    kinds = {"because": "reason", "show": "format", "note": "note", "backed out": "note"}
    return {(kinds[each.kind], where): " ".join(each.words) for each in clauses if each.kind in kinds}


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
        line = f"Exhibit {label}: {'changed' if was and now else 'added' if now else 'removed'}"
        one, other = (written(each.statement) if each else None for each in (was, now))
        yield whole_change(label, "exhibit", line, one, other)


def _same_exhibit(old: Version, was: Unit, new: Version, now: Unit, renames: Renames) -> bool:
    return one_line(was.statement.span) == one_line(now.statement.span) or written_alike(old, was, new, now, renames)
