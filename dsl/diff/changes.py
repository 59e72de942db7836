"""The list of what differs between two reviews that use the same names."""

from collections.abc import Iterator, Sequence

import numpy as np
from attrs import evolve, frozen

from ..evaluation.addresses import Address, Override
from ..evaluation.spelling import spell_key, to_python
from ..model.graph import downstream, explore
from ..model.program import Figure, flat, in_words
from ..syntax import tree
from .arguments import differing_arguments
from .cells import Joint, cell_title, exactly
from .constants import cell_parts, respelled
from .data_changes import data_changes, declaration_changes
from .definitions import Unit, Version
from .describing import (
    figure_title,
    kind_of,
    one_line,
    plain_sentence,
    plain_title,
    sentence,
    tier_parts,
    unit_name,
    unit_title,
    written,
)
from .headings import Grid
from .meaning import Renames, checked_alike, declaration, written_alike
from .other_reviews import review_change
from .partial_reviews import SET
from .records import Change, Key, Part, Piece, whole_change
from .rule_parts import RuleParts

_KINDS = {tree.Tiers: "tiers", tree.Method: "method", tree.Dimension: "dimension"}
_LONGEST_TITLE = 110


@frozen
class Differences:
    changes: list[Change]
    redefined: set[Key]
    """The keys whose definitions differ."""
    idle: set[Key]
    """The dimensions whose members have only come in another order."""


def find_changes(old: Version, new: Version, same: set[str], joint: Joint) -> Differences:
    keys = sorted({*old.units, *new.units} - same)
    tables = [key for key in keys if all(side.table(key) for side in (old, new) if key in side.units)]
    changes, idle = data_changes(old, new, joint)
    defined = list(declaration_changes(old, new, tables))
    for key in (each for each in keys if each not in tables):
        if key not in old.units or key not in new.units:
            defined.append(_one_sided(old, new, key))
        elif old.is_review(key) and new.is_review(key):
            defined.append(review_change(old, new, key))
        elif change := _redefinition(old, new, joint, key):
            defined += _by_argument(change, key, old.units[key].statement, new.units[key].statement)
    # A list of members says no more than the members themselves.
    told = idle.union(*(each.subjects for each in changes if each.kind == "members"))
    changes += [each for each in defined if not (each.keys <= told and _lists_other_members(old, new, each))]
    changes += _what_ifs(old, new)
    changes += _unexplained(old, new, joint, changes)
    return Differences(changes, {key for each in defined for key in each.keys}, idle)


def _lists_other_members(old: Version, new: Version, change: Change) -> bool:
    was, now = (side.program.dimensions.get(str(min(change.keys, key=str))) for side in (old, new))
    return was is not None and now is not None and declaration(was) == declaration(now)


def _unexplained(old: Version, new: Version, joint: Joint, changes: Sequence[Change]) -> list[Change]:
    """The last resort: the first figures that moved although nothing behind them is known to differ."""
    graph = explore(new.units, lambda key: new.needs.get(key, ()))
    subjects = {str(key) for each in changes for key in each.subjects}
    subjects |= {new.unit_of.get(e.address.figure.name) or "" for side in (old, new) for e in side.run.overrides}
    quiet = new.units.keys() - downstream(graph, subjects)
    moved = {key for key in quiet if any(_moved(old, new, joint, each) for each in new.made[key])}
    found = []
    for key in sorted(moved - downstream(graph, (each for one in moved for each in graph.successors(one)))):
        title = f"{plain_title(new, key)}: other values, from a rule that reads the same"
        before, after = written(old.units.get(key, new.units[key]).statement), written(new.units[key].statement)
        found.append(whole_change(flat(unit_name(new, key)), "formula", title, before, after, [key]))
    return found


def _moved(old: Version, new: Version, joint: Joint, name: str) -> bool:
    before, after = (side.program.listed.get(flat(name)) for side in (old, new))
    if not before or not after or (before.dims, before.type) != (after.dims, after.type):
        return False
    was, now = joint.arrays(old.run.array(before.name), new.run.array(after.name), after.dims, after.type)
    return was is not now and not np.allclose(was, now, rtol=1e-7, atol=1e-9, equal_nan=True)


def _one_sided(old: Version, new: Version, key: str) -> Change:
    side, kind = (new, "added") if key in new.units else (old, "removed")
    statement = side.units[key].statement
    line, said = f"{unit_title(side, key)}: {kind}", f"{plain_title(side, key)}: {kind}"
    figure, reasons = side.program.figures.get(key), tuple[str, ...]()
    if isinstance(statement, tree.Rule) and kind == "added":
        line += f" as `{one_line(statement.body.span)}`"
        reasons = _reasons([each.clauses for each in statement.body.branches] or [()], statement)
        if figure and not figure.dims and not figure.reads and figure.kind in ("constant", "selection"):
            said += f" at {exactly(float(side.run.array(key)), figure, side.run.data.members)}"
    before, after = (None, written(statement)) if kind == "added" else (written(statement), None)
    change = whole_change(flat(unit_name(side, key)), kind, said, before, after, [key])
    return evolve(change, lines=(line,), reasons=reasons)


def _redefinition(old: Version, new: Version, joint: Joint, key: str) -> Change | None:
    """None for a constant that is written in another way, but gives every cell the value that it had."""
    before, after = old.units[key].statement, new.units[key].statement
    was, now = old.program.figures.get(key), new.program.figures.get(key)
    rule = RuleParts(old, new, key)
    pieces = rule.all()
    kind = _KINDS.get(type(after)) or kind_of(pieces, was, now)
    parts = [part for _, part in pieces]
    cells = cell_parts(old, new, joint, key) if kind in ("constant", "selection") else None
    limits = [part for piece, part in pieces if piece not in ("formula", "condition")]
    if cells == [] and not limits and was and now and respelled(was, now, joint):
        return None
    if key in old.program.tiers and key in new.program.tiers:
        parts = tier_parts(old.program.tiers[key], new.program.tiers[key])
    parts = [*cells, *limits] if cells else parts or [_whole(old, new, key)]
    named = [bool(each.key) or each.what in rule.labels.values() for each in parts]
    lines, sentences = (
        tuple(say(_lead(now, title, by_member), each) for each, by_member in zip(parts, named, strict=True))
        for say, title in ((sentence, unit_title(new, key)), (plain_sentence, plain_title(new, key)))
    )
    sentences = tuple(dict.fromkeys(sentences))
    texts = [", ".join(f"{p.what}: {getattr(p, side)}".lstrip(": ") for p in parts) for side in ("old", "new")]
    changed: list[tuple[tree.Clause, ...]] = []
    if isinstance(after, tree.Rule):
        kept = {k: each.value for k, each in rule.by_heading(before).items()} if isinstance(before, tree.Rule) else {}
        changed = [each.clauses for k, each in rule.by_heading(after).items() if kept.get(k) != each.value]
    return Change(
        flat(unit_name(new, key)),
        kind,
        _title(plain_title(new, key), sentences, parts),
        lines,
        parts[0].old if len(parts) == 1 else texts[0],
        parts[0].new if len(parts) == 1 else texts[1],
        tuple(parts),
        written(before),
        written(after),
        _reasons(changed or [()], after) if isinstance(after, tree.Rule) else (),
        keys=frozenset([key]),
        sentences=sentences,
    )


def _by_argument(change: Change, key: str, old: tree.Statement, new: tree.Statement) -> Iterator[Change]:
    names = differing_arguments(old, new)
    if len(names) < 2 or len(names) != len(change.sentences):
        yield change
        return
    for name, part, line, said in zip(names, change.parts, change.lines, change.sentences, strict=True):
        told = evolve(change, title=said, lines=(line,), sentences=(said,), old=part.old, new=part.new, parts=(part,))
        yield evolve(told, piece=name, keys=frozenset([Piece("argument", key, name)]))


def _title(subject: str, sentences: Sequence[str], parts: Sequence[Part]) -> str:
    if len(sentences) == 1 and len(sentences[0]) <= _LONGEST_TITLE:
        return sentences[0]
    values = len(parts) > 1 and all(each.values for each in parts)
    return f"{subject}: {len(parts):,} values changed" if values else f"{subject}: changed"


def _reasons(branches: Sequence[tuple[tree.Clause, ...]], rule: tree.Rule) -> tuple[str, ...]:
    """Those among the lines of these branches; that of the whole selection serves any that has none."""

    def given(clauses: tuple[tree.Clause, ...]) -> list[str]:
        return [" ".join(each.words) for each in clauses if each.kind == "because"]

    return tuple(dict.fromkeys(each for clauses in branches for each in given(clauses) or given(rule.body.clauses)))


def _lead(figure: Figure | None, title: str, by_member: bool) -> str:
    """A member that belongs to the figure's module makes it needless to name the module."""
    module = figure.name.rpartition(".")[0] if figure else ""
    own = figure is not None and any(each.name == f"{module}.{each.short}" for each in figure.key[:1])
    return figure.title if figure and by_member and own else title


def _whole(old: Version, new: Version, key: str) -> Part:
    before, after = old.units[key], new.units[key]
    texts = [" ".join(written(each.statement).text.split()) for each in (before, after)]
    if before.form.skeleton == after.form.skeleton and texts[0] == texts[1]:
        for was, now in zip(old.resolved(before), new.resolved(after), strict=True):
            if was != now:
                names = ((each or "the library's").removesuffix("()") for each in (was, now))
                return Part("what it reads", *names, plain=("", "now reads another definition of the same name"))
    kinds = [side.program.figures[key].kind if key in side.program.figures else "" for side in (old, new)]
    words = {"data": "read from a table", "selection": "selected", "constant": "a written value", "rule": "computed"}
    said = f"{words[kinds[1]]}, and no longer {words[kinds[0]]}" if all(kinds) and kinds[0] != kinds[1] else "changed"
    return Part("", *texts, plain=("", said))


def _what_ifs(old: Version, new: Version) -> Iterator[Change]:
    for name in sorted({each.address.figure.name for side in (old, new) for each in side.run.overrides}):
        before, after = ([o for o in side.run.overrides if o.address.figure.name == name] for side in (old, new))
        if list(map(_setting, before)) != list(map(_setting, after)):
            both = [*((old, each) for each in before), *((new, each) for each in after)]
            cells = {each.address.text(side.run.data.members): (side, each) for side, each in both}
            parts = tuple(_what_if_part(old, new, side, each) for side, each in cells.values())
            side, first = next(iter(cells.values()))
            figure = first.address.figure
            title = figure_title(figure, side.program)
            lines = tuple(sentence(_lead(figure, title, bool(each.key)), each) for each in parts)
            texts = ", ".join(each.old for each in parts), ", ".join(each.new for each in parts)
            title = _title(title, lines, parts)
            yield Change(flat(name), "what-if", title, lines, *texts, parts, keys=frozenset([SET + name]))


def _setting(override: Override) -> object:
    return override.address.index, str(override.value)


def _what_if_part(old: Version, new: Version, side: Version, override: Override) -> Part:
    figure, members = override.address.figure, side.run.data.members
    positions = {each: override.address.positions[each] for each in figure.key if each in override.address.positions}
    texts, values = [], []
    for version in (old, new):
        here, known = version.program.figures.get(figure.name), version.run.data.members
        at = {d: known[d].find(members[d].codes[p]) for d, p in positions.items() if here and d in here.dims}
        cells = np.array([])
        if here and None not in at.values():
            cells = np.unique(version.run.part(Address(here, {d: p for d, p in at.items() if p is not None})))
            cells = cells[~np.isnan(cells)]
        shown = [exactly(float(each), here, known) for each in cells[:3] if here]
        texts.append(" or ".join(shown) or "none" if len(cells) <= 3 else "various values")
        values.append(to_python(float(cells[0]), here.type, known) if here and len(cells) == 1 else None)
    key = spell_key(positions, members)
    return Part(cell_title(positions, members), texts[0], texts[1], key=key, values=(values[0], values[1]))


# ---------------------------------------------------------------- Changes that are no step of a bridge


def rename_changes(old: Version, new: Version, renames: Renames) -> Iterator[Change]:
    """What only follows from another rename is left out, and a module that moved whole is one change."""
    modules = [{unit.prefix for unit in side.units.values()} for side in (old, new)]
    moved: dict[str, str] = {}
    for prefix in sorted(modules[0] - modules[1]):
        keys = [key for key, unit in old.units.items() if unit.prefix == prefix and key in renames.names]
        if len(homes := {new.units[new.owners[renames(key)]].prefix for key in keys}) == 1 and not homes & modules[0]:
            moved[prefix[:-1]] = homes.pop()[:-1]
    for was, now in moved.items():
        yield _rename("Module", was, now)
    inner: dict[object, Change] = {}
    for was, now in sorted(renames.names.items()):
        others = {name: each for name, each in renames.names.items() if was.startswith(f"{name}.")}
        expected = evolve(renames, names={**moved, **others, "": ""})(was)
        if expected == now:
            continue
        if now not in new.owners or isinstance(new.units[new.owners[now]].statement, tree.Include | tree.ForEach):
            # Every use of a method has the figure, but its rule was renamed once.
            inner.setdefault(old.program.figures[was].span, _rename("Rule", was, now))
        else:
            statement = new.units[new.owners[now]].statement
            words = {tree.Data: "Table", tree.Dimension: "Dimension", tree.Method: "Method", tree.Tiers: "Tiers"}
            change = _rename("Column" if now in new.program.columns else words.get(type(statement), "Rule"), was, now)
            yield evolve(change, before=written(old.units[old.owners[was]].statement), after=written(statement))
    yield from inner.values()


def _rename(what: str, was: str, now: str) -> Change:
    was, now = was.removesuffix("()"), now.removesuffix("()")
    line = f"{what} {was} is now named {now}"
    said = f"{in_words(now)}: renamed in the rules"
    return Change(flat(now), "rename", said, (line,), flat(was), flat(now), sentences=(said,))


def check_changes(old: Version, new: Version, renames: Renames) -> Iterator[Change]:
    """Those of checks and of accepted warnings. One of the kind `note` or `reason` is only of their wording."""
    before, after, grid = list(old.checks), list(new.checks), Grid(old, new, renames)

    def alike(was: Unit, now: Unit) -> bool:
        same_kind = type(was.statement) is type(now.statement)
        return same_kind and (written_alike(old, was, new, now, renames) or checked_alike(grid, was, now, renames))

    for same_message, same_test in ((True, True), (False, True), (True, False)):
        for now in list(after):
            fitting = (each for each in before if (_message(each) == _message(now)) == same_message)
            if was := next((each for each in fitting if not same_test or alike(each, now)), None):
                before.remove(was)
                after.remove(now)
                yield from _reworded(was, now) if same_test else [_check_change(was, now)]
    yield from (_check_change(None, each) for each in after)
    yield from (_check_change(each, None) for each in before)


def _message(check: Unit) -> str:
    if isinstance(check.statement, tree.Accept):
        return check.statement.text
    assert isinstance(check.statement, tree.Check)
    return check.statement.message or one_line(check.statement.condition.span)


def _reworded(old: Unit, new: Unit) -> Iterator[Change]:
    accepts = isinstance(new.statement, tree.Accept)
    was, now = (getattr(each.statement, "reason" if accepts else "message") for each in (old, new))
    if was != now:
        lead = f'Accepted warning "{_message(new)}", reason' if accepts else "Check, message"
        line = f'{lead}: "{was}" to "{now}"'
        yield Change(_message(new), "reason" if accepts else "note", line, (line,), was or None, now or None)


def _check_change(old: Unit | None, new: Unit | None) -> Change:
    either = new or old
    assert either
    before, after = (written(each.statement) if each else None for each in (old, new))
    if isinstance(either.statement, tree.Accept):
        said = "accepted for other cells" if old and new else "now accepted" if new else "no longer accepted"
        change = whole_change(_message(either), "check", f'Warning "{_message(either)}": {said}', before, after)
        return evolve(change, reasons=(either.statement.reason,) if new else ())
    said = "changed" if old and new else "added" if new else "removed"
    line = f'Check "{_message(either)}": {said}'
    title = line if getattr(either.statement, "message", "") else f"A check: {said}"
    return evolve(whole_change(_message(either), "check", title, before, after), lines=(line,))


def library_changes(old: Version, new: Version) -> Iterator[Change]:
    before, after = _library_used(old), _library_used(new)
    for name in sorted(before ^ after):
        line = f"Library method {name}: {'now used' if name in after else 'no longer used'}"
        said = f"{in_words(name)} method: {line.rpartition(': ')[2]}"
        was, now = ("used", None) if name in before else (None, "used")
        yield Change(name, "library", said, (line,), was, now, sentences=(said,))


def _library_used(version: Version) -> set[str]:
    return {
        slot.node.text
        for unit in version.units.values()
        for slot, name in zip(unit.form.slots, version.resolved(unit), strict=True)
        if slot.method and not name and slot.node.text in version.library
    }
