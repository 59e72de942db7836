"""The list of what differs between two reviews that use the same names."""

from collections.abc import Iterator, Sequence

import numpy as np
from attrs import evolve

from ..evaluation.addresses import Address, Override
from ..evaluation.spelling import spell_key, to_python
from ..model.formulas import references
from ..model.program import Figure, flat
from ..syntax import tree
from .cells import Joint, cell_title, exactly
from .data_changes import data_changes, declaration_changes, member_changes
from .definitions import Unit, Version
from .describing import (
    by_heading,
    cell_parts,
    figure_title,
    kind_of,
    one_line,
    sentence,
    tier_parts,
    unit_name,
    unit_title,
    written,
    written_parts,
)
from .meaning import Renames, written_alike
from .partial_reviews import SET
from .records import Change, Part, whole_change

_KINDS = {tree.Tiers: "tiers", tree.Method: "method", tree.Dimension: "dimension"}


def find_changes(old: Version, new: Version, same: set[str], joint: Joint) -> tuple[list[Change], set[str]]:
    """Also the keys whose definitions differ."""
    keys = sorted({*old.units, *new.units} - same)
    tables = [key for key in keys if all(side.table(key) for side in (old, new) if key in side.units)]
    members = list(member_changes(old, new, joint))
    defined = list(declaration_changes(old, new, tables))
    for key in (each for each in keys if each not in tables):
        if key not in old.units or key not in new.units:
            defined.append(_one_sided(old, new, key))
        elif change := _redefinition(old, new, joint, key):
            defined.append(change)
    # A list of members says no more than the members themselves.
    listed = {each.name for each in members}
    shown = [each for each in defined if each.kind != "dimension" or each.name not in listed]
    changes = [*members, *data_changes(old, new, joint), *shown, *_what_ifs(old, new)]
    return changes, {key for each in defined for key in each.keys}


def _one_sided(old: Version, new: Version, key: str) -> Change:
    side, kind = (new, "added") if key in new.units else (old, "removed")
    statement = side.units[key].statement
    text, title = written(statement), unit_title(side, key)
    line = f"{title}: {kind}"
    if isinstance(statement, tree.Rule) and kind == "added":
        line += f" as `{one_line(statement.body.span)}`"
    before, after = (None, text) if kind == "added" else (text, None)
    return evolve(
        whole_change(flat(unit_name(side, key)), kind, f"{title} {kind}", before, after, [key]), lines=(line,)
    )


def _redefinition(old: Version, new: Version, joint: Joint, key: str) -> Change | None:
    """None for a constant that is written in another way, but gives every cell the value that it had."""
    before, after = old.units[key].statement, new.units[key].statement
    was, now = old.program.figures.get(key), new.program.figures.get(key)
    labels = _member_labels(new, now)
    pieces = written_parts(before, after, labels, (was, now))
    kind = _KINDS.get(type(after)) or kind_of(pieces, was, now)
    parts = [part for _, part in pieces]
    cells = cell_parts(old, new, joint, key) if kind in ("constant", "selection") else None
    if cells == [] and was and now and _on_equal_terms(was, now, joint):
        return None
    if key in old.program.tiers and key in new.program.tiers:
        parts = tier_parts(old.program.tiers[key], new.program.tiers[key])
    parts = cells or parts or [_whole(old, new, key)]
    title = unit_title(new, key)
    named = [bool(each.key) or each.what in labels.values() for each in parts]
    lines = tuple(sentence(_lead(now, title, by_member), each) for each, by_member in zip(parts, named, strict=True))
    texts = [", ".join(f"{p.what}: {getattr(p, side)}".lstrip(": ") for p in parts) for side in ("old", "new")]
    return Change(
        flat(unit_name(new, key)),
        kind,
        lines[0] if len(lines) == 1 and len(lines[0]) < 90 else title,
        lines,
        parts[0].old if len(parts) == 1 else texts[0],
        parts[0].new if len(parts) == 1 else texts[1],
        tuple(parts),
        written(before),
        written(after),
        _reasons(before, after, (was, now)),
        keys=frozenset([key]),
    )


def _on_equal_terms(old: Figure, new: Figure, joint: Joint) -> bool:
    """Whether two constants that agree in both reviews must agree in every mixture of the two."""
    alike = (old.dims, old.kind) == (new.dims, new.kind)
    return alike and not references(old.covers, new.covers) and not joint.differs(new.dims)


def _reasons(old: tree.Statement, new: tree.Statement, figures: Sequence[Figure | None]) -> tuple[str, ...]:
    """Those of the branches that changed; that of the whole selection serves any that has none."""
    if not isinstance(new, tree.Rule):
        return ()
    kept = {key: each.value for key, each in by_heading(old, figures).items()} if isinstance(old, tree.Rule) else {}
    changed = [each.clauses for key, each in by_heading(new, figures).items() if kept.get(key) != each.value]

    def given(clauses: tuple[tree.Clause, ...]) -> list[str]:
        return [" ".join(each.words) for each in clauses if each.kind == "because"]

    return tuple(
        dict.fromkeys(each for clauses in changed or [()] for each in given(clauses) or given(new.body.clauses))
    )


def _lead(figure: Figure | None, title: str, by_member: bool) -> str:
    """A member that belongs to the figure's module makes it needless to name the module."""
    module = figure.name.rpartition(".")[0] if figure else ""
    own = figure is not None and any(each.name == f"{module}.{each.short}" for each in figure.key[:1])
    return figure.title if figure and by_member and own else title


def _member_labels(version: Version, figure: Figure | None) -> dict[str, str]:
    members = [version.run.data.members[each] for each in reversed(figure.key)] if figure else []
    return {code: label for each in members for code, label in zip(each.codes, each.labels, strict=False) if label}


def _whole(old: Version, new: Version, key: str) -> Part:
    before, after = old.units[key], new.units[key]
    texts = [" ".join(written(each.statement).text.split()) for each in (before, after)]
    if before.form.skeleton == after.form.skeleton and texts[0] == texts[1]:
        for was, now in zip(old.resolved(before), new.resolved(after), strict=True):
            if was != now:
                return Part("what it reads", *((each or "the library's").removesuffix("()") for each in (was, now)))
    return Part("", *texts)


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
            title = lines[0] if len(lines) == 1 else title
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
    return Change(flat(now), "rename", line, (line,), flat(was), flat(now))


def check_changes(old: Version, new: Version, renames: Renames) -> Iterator[Change]:
    before, after = list(old.checks), []
    for check in new.checks:
        twin = next((each for each in before if written_alike(old, each, new, check, renames)), None)
        before = [each for each in before if each is not twin]
        after += [] if twin else [check]
    for check in after:
        twin = next((each for each in before if _message(each) == _message(check)), None)
        before = [each for each in before if each is not twin]
        yield _check_change(twin, check)
    yield from (_check_change(each, None) for each in before)


def _message(check: Unit) -> str:
    assert isinstance(check.statement, tree.Check)
    return check.statement.message or one_line(check.statement.condition.span)


def _check_change(old: Unit | None, new: Unit | None) -> Change:
    either = new or old
    assert either
    before, after = (written(each.statement) if each else None for each in (old, new))
    line = f'Check "{_message(either)}": {"changed" if old and new else "added" if new else "removed"}'
    return whole_change(_message(either), "check", line, before, after)


def library_changes(old: Version, new: Version) -> Iterator[Change]:
    before, after = _library_used(old), _library_used(new)
    for name in sorted(before ^ after):
        line = f"Library method {name}: {'now used' if name in after else 'no longer used'}"
        yield Change(name, "library", line, (line,), *(("used", None) if name in before else (None, "used")))


def _library_used(version: Version) -> set[str]:
    return {
        slot.node.text
        for unit in version.units.values()
        for slot, name in zip(unit.form.slots, version.resolved(unit), strict=True)
        if slot.method and not name and slot.node.text in version.library
    }
