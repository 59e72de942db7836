"""The reasons that a review gives with `replace`, `amend`, `remove` and `confirm`, each put with its change."""

from collections import Counter
from collections.abc import Iterator, Sequence

from attrs import evolve

from ..checking.extending import Reason
from ..checking.sources import place
from ..diagnostics import Span
from ..model.program import flat, in_words
from ..syntax import tree
from .definitions import Version, place_of, stems
from .describing import plain_title
from .records import Change


def with_reasons(
    old: Version, new: Version, changes: Sequence[Change], wording: Sequence[Change]
) -> tuple[list[Change], list[Change]]:
    """Both lists again. A reason that no change takes, and each new `confirm`, is added to the wording."""
    confirmed = dict(_confirmations(old, new))
    earlier = {(each.name, each.text, each.span.text) for each in old.sources.reasons}
    later = [each for each in new.sources.reasons if (each.name, each.text, each.span.text) not in earlier]
    given = [each for each in later if place_of(each.span) not in confirmed and _stands(each, new)]
    used: set[Reason] = set()

    def explained(change: Change) -> Change:
        own = [each for each in given if _is_for(each, change, old, new)]
        used.update(own)
        return evolve(change, reasons=tuple(dict.fromkeys([*change.reasons, *(each.text for each in own)])))

    changes = list(map(explained, changes))
    given = [each for each in given if each not in used]
    wording = list(map(explained, wording))
    wording += [
        _entry(new, each.name, "written again, to the same effect", [each.text]) for each in given if each not in used
    ]
    for where, name in confirmed.items():
        reasons = [each.text for each in new.sources.reasons if place_of(each.span) == where]
        wording.append(evolve(_entry(new, name, "confirmed", reasons), piece="confirmed"))
    return changes, wording


def _entry(new: Version, name: str, said: str, reasons: Sequence[str]) -> Change:
    key = new.owner(name)
    title = f"{plain_title(new, key) if key else in_words(name)}: {said}"
    return Change(flat(name), "reason", title, (title,), None, " ".join(reasons) or None, reasons=tuple(reasons))


def _confirmations(old: Version, new: Version) -> Iterator[tuple[object, str]]:
    """The place of each `confirm` that the old review lacks, and its selection. Each year may repeat the last one's."""
    before, after = (
        [
            (each.prefix + each.statement.name.text, each.statement)
            for file in reversed(side.sources.parsed)
            for each in place(file)
            if isinstance(each.statement, tree.Confirm)
        ]
        for side in (old, new)
    )
    earlier = Counter(before)
    for name, statement in after:
        earlier[name, statement] -= 1
        if earlier[name, statement] < 0:
            yield place_of(statement.span), name


def _stands(reason: Reason, new: Version) -> bool:
    """Whether what a reason was given for is still there, and has not been replaced by a still later review."""
    if reason.name.startswith('exhibit "') or not (key := new.owner(reason.name)):
        return [each for each in new.sources.reasons if each.name == reason.name][-1] is reason
    statement = new.units[key].statement
    branches = statement.body.branches if isinstance(statement, tree.Rule | tree.Tiers) else ()
    # A name can be removed, with a reason, and then defined afresh.
    afresh = (
        reason.span.text.startswith("remove") and len({*map(new.sources.layer_of, (reason.span, statement.span))}) == 1
    )
    return afresh or any(_holds(reason.span, each.span) for each in (statement, *branches))


def _holds(outer: Span, inner: Span) -> bool:
    return outer.source.text == inner.source.text and outer.start <= inner.start < outer.end


def _is_for(reason: Reason, change: Change, old: Version, new: Version) -> bool:
    if change.kind in ("check", "exhibit"):
        return reason.name in (change.name, f'exhibit "{change.name}"')
    if change.kind in ("what-if", "library", "title", "heading"):
        return False
    names = {stem for each in change.subjects if isinstance(each, str) for stem in stems(each)}
    keys = {reason.name, old.owners.get(reason.name), new.owners.get(reason.name)}
    named = change.kind not in ("data", "members") and flat(reason.name.removesuffix("()")) in (
        change.name,
        change.kind == "rename" and change.old,
    )
    return named or bool(keys & names)
