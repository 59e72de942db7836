"""How two versions of a rule differ, part by part, and the titles and sentences that say so."""

import math
import textwrap
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
from attrs import evolve

from ..diagnostics import Source, Span
from ..evaluation.spelling import spell_key, to_python
from ..evaluation.values import align
from ..model.cells import Array, plain_number
from ..model.dimensions import Dimension, Dims, axes
from ..model.formulas import Series, Tiers, references, walk
from ..model.program import Figure, Program, in_words
from ..syntax import tree
from ..syntax.lexer import Word, scan
from .cells import Joint, cell_title, exactly, unequal
from .definitions import Version, place_of, spelled_form
from .records import NONE, Part, Written

_CLAUSES = {"round": "rounding", "at most": "upper limit", "at least": "lower limit", "where": "condition"}
_KINDS = {"rounding": "rounding", "upper limit": "cap", "lower limit": "cap"}
_SHORT = 32


def one_line(span: Span) -> str:
    """Without its comments. Only the lexer can tell one from a `#` in a format or a text."""
    text = span.text
    for comment in reversed(_comments(span.source)) if "#" in text else ():
        if span.start <= comment.start < span.end:
            text = text[: comment.start - span.start] + text[comment.end - span.start :]
    return " ".join(text.split())


@lru_cache(maxsize=32)
def _comments(source: Source) -> list[Word]:
    return scan(source).comments


def written(statement: tree.Statement) -> Written:
    """As it now stands: with its amendments, and with the label that a replacement has inherited."""
    span, place = statement.span, statement.span.place
    margin = len(place.text) - len(place.text.lstrip())
    text = textwrap.dedent(place.text[:margin] + span.text).rstrip()
    if isinstance(statement, tree.Rule) and statement.head.label and '"' not in statement.head.span.text:
        end = _head_length(statement)
        text = f'{text[:end]} "{statement.head.label}"{text[end:]}'
    if isinstance(statement, tree.Rule | tree.Tiers):
        body = statement.body
        if amendment := next((each.span for each in body.branches if each.span.source is not span.source), None):
            head = span.text[: span.text.index("=", _head_length(statement)) + 1]
            lines = [f"{head} {one_line(body.value.span)}" if body.value else head]
            for branch in body.branches:
                inner = [one_line(each.span) for each in branch.clauses]
                lines += [f"    {branch.label}: {one_line(branch.value.span)}", *(f"        {each}" for each in inner)]
            text, place = "\n".join([*lines, *(f"    {one_line(c.span)}" for c in body.clauses)]), amendment.place
    return Written(text, place.file, place.line)


def _head_length(statement: tree.Rule | tree.Tiers) -> int:
    return (statement.head if isinstance(statement, tree.Rule) else statement.name).span.end - statement.span.start


def kind_of(parts: Sequence[tuple[str, Part]], old: Figure | None, new: Figure | None) -> str:
    """`parts` are each with the piece of the rule that they are in."""
    kinds = {_KINDS.get(piece, "formula") for piece, _ in parts}
    if len(kinds) == 1 and kinds != {"formula"}:
        return kinds.pop()
    figures = {each.kind if each else "rule" for each in (old, new)}
    return "selection" if "selection" in figures else "constant" if figures == {"constant"} else "formula"


# ---------------------------------------------------------------- Constants, by member


def cell_parts(old: Version, new: Version, joint: Joint, name: str) -> list[Part] | None:
    """None unless both sides are written values that can be compared cell by cell."""
    before, after = old.program.figures.get(name), new.program.figures.get(name)
    if not before or not after or before.type != after.type or references(before.formula, after.formula):
        return None
    dims = axes(before.dims, after.dims)
    written_values = {before.kind, after.kind} <= {"constant", "selection"}
    if not written_values or not joint.has((*dims, *filter(None, [after.type.dimension]))):
        return None
    # Weights that go by position have not changed merely because the years have moved on.
    if joint.differs(dims) and any(isinstance(each, Series) for each in walk(before.formula, after.formula)):
        return None
    was, now = joint.arrays(_as_written(old, before, dims), _as_written(new, after, dims), dims, after.type)
    differing = np.argwhere(unequal(was, now)).tolist()
    alike = was.size > 1 and len(differing) == was.size and all((each == each.flat[0]).all() for each in (was, now))
    parts = []
    for index in differing[:1] if alike else differing:
        at = dict(zip(dims, index, strict=True))
        positions = {} if alike else {each: at[each] for each in (*after.key, *dims)}
        parts.append(cell_part(before, after, float(was[*index]), float(now[*index]), positions, joint))
    return parts


def cell_part(
    before: Figure, after: Figure, was: float, now: float, positions: dict[Dimension, int], joint: Joint
) -> Part:
    members = joint.members
    values = to_python(was, after.type, members), to_python(now, after.type, members)
    texts = exactly(was, before, members), exactly(now, after, members)
    return Part(cell_title(positions, members), *texts, key=spell_key(positions, members), values=values)


def _as_written(version: Version, figure: Figure, dims: Dims) -> Array:
    """Without any what-if."""
    evaluator = version.run.frame.evaluator
    with np.errstate(all="ignore"):
        cells = evaluator.aligned(figure.formula, figure.dims).cells
        if figure.covers:
            cells = np.where(evaluator.aligned(figure.covers, figure.dims).cells == 1, cells, np.nan)
    return np.broadcast_to(align(cells, figure.dims, dims), evaluator.shape(dims))


def tier_parts(old: Tiers, new: Tiers) -> list[Part]:
    """One for each stretch of sizes whose step changed."""
    stretches: list[tuple[float, float, float, float]] = []
    for low, high in pairwise(sorted({0.0, *old.bounds, *new.bounds, math.inf})):
        was, now = (each.steps[bisect_right(each.bounds, low)] for each in (old, new))
        joins = bool(stretches) and stretches[-1][2:] == (was, now)
        stretches.append((stretches.pop()[0] if joins else low, high, was, now))
    parts = []
    for low, high, was, now in stretches:
        sizes = [
            f"{word} {plain_number(each)}"
            for word, each in (("from", low), ("to under" if low else "below", high))
            if 0 < each < math.inf
        ]
        parts += [Part(" ".join(sizes), plain_number(was), plain_number(now))] * (was != now)
    return parts


# ---------------------------------------------------------------- Rules, by what is written


def by_heading(rule: tree.Rule, figures: Sequence[Figure | None]) -> dict[object, tree.Branch]:
    """A rule's branches by the normal forms of their headings. Those of a method go by their spelling."""
    headings = {place_of(each.span): each for figure in figures if figure for each in figure.headings}
    return {headings.get(place_of(e.span)) or spelled_form((e.heading, e.condition)): e for e in rule.body.branches}


def written_parts(
    old: tree.Statement, new: tree.Statement, labels: dict[str, str], figures: Sequence[Figure | None] = ()
) -> list[tuple[str, Part]]:
    """Each with the piece of the rule that it is in. `labels` are those of the members that headings may name."""
    found: list[tuple[str, Part]] = []
    if isinstance(old, tree.Include) and isinstance(new, tree.Include):
        found += _values("", old.call, new.call, NONE, NONE)
    elif isinstance(old, tree.Rule) and isinstance(new, tree.Rule):
        if spelled_form((old.head.keys, old.head.like)) != spelled_form((new.head.keys, new.head.like)):
            found.append(("formula", Part("cells covered", _covered(old.head), _covered(new.head))))
        found += _bodies(old, new, labels, figures)
        found += _clauses("", old.body.clauses, new.body.clauses)
    elif isinstance(old, tree.Method | tree.Loop | tree.ForEach) and type(old) is type(new):
        found += _blocks(old, new, labels)
    return found


def _covered(head: tree.Head) -> str:
    keys = f"[{', '.join(one_line(each.span) for each in head.keys)}]" if head.keys else ""
    return f"{keys} like {head.like.text}".strip() if head.like else keys or "one value"


def _branches(body: tree.Body) -> str:
    return ", ".join(f"{each.label}: {one_line(each.value.span)}" for each in body.branches)


def _bodies(
    old: tree.Rule, new: tree.Rule, labels: dict[str, str], figures: Sequence[Figure | None]
) -> Iterator[tuple[str, Part]]:
    before, after = (by_heading(rule, figures) for rule in (old, new))
    rest = [_rest(old), _rest(new)]
    if old.body.value and new.body.value:
        yield from _values("", old.body.value, new.body.value, NONE, NONE)
    elif old.body.value or new.body.value:
        texts = [one_line(rule.body.value.span) if rule.body.value else _branches(rule.body) for rule in (old, new)]
        branched = new if old.body.value else old
        if not any(each.is_otherwise for each in branched.body.branches) or rest[0] != rest[1]:
            yield "formula", Part("", *texts)
            return
        before, after = ({k: b for k, b in each.items() if not b.is_otherwise} for each in (before, after))
    for heading in {**after, **before}:
        was, now = before.get(heading), after.get(heading)
        branch = now or was
        assert branch
        words = branch.label.split()
        what = branch.label if branch.condition else " ".join(labels.get(each.strip('"'), each) for each in words)
        yield from _values(what, was.value if was else None, now.value if now else None, *rest)
        if was and now:
            yield from _clauses(f"{what}, ", was.clauses, now.clauses)


def _rest(rule: tree.Rule) -> str:
    """What a cell gets if it has no branch of its own."""
    rest = rule.body.value or next((each.value for each in rule.body.branches if each.is_otherwise), None)
    return NONE if rest is None else "as indicated" if rule.selected and _is_name(rest) else one_line(rest.span)


def _is_name(value: tree.Expression) -> bool:
    return isinstance(value, tree.Name) and value.text not in ("yes", "no", "absent")


def _values(
    what: str, old: tree.Expression | None, new: tree.Expression | None, old_rest: str, new_rest: str
) -> Iterator[tuple[str, Part]]:
    if spelled_form(old) == spelled_form(new):
        return
    if isinstance(old, tree.Call) and isinstance(new, tree.Call) and old.name == new.name:
        (unnamed, before), (also, after) = _arguments(old), _arguments(new)
        if spelled_form(unnamed) == spelled_form(also):
            for name in {**after, **before}:
                was, now = before.get(name), after.get(name)
                if spelled_form(was) != spelled_form(now):
                    texts = (one_line(a.span).partition(":")[2].strip() if a else "not given" for a in (was, now))
                    piece = "rounding" if "rounding" in name else "formula"
                    yield piece, Part(f"{what}, {name.replace('_', ' ')}".lstrip(", "), *texts)
            return
    if isinstance(old, tree.Series) and isinstance(new, tree.Series) and old.ending == new.ending:
        yield "formula", Part(what, *(", ".join(one_line(v.span) for v in each.values) for each in (old, new)))
        return
    yield "formula", Part(what, one_line(old.span) if old else old_rest, one_line(new.span) if new else new_rest)


def _arguments(call: tree.Call) -> tuple[tuple[tree.Argument, ...], dict[str, tree.Argument]]:
    named = {each.name.text: each for each in call.arguments if each.name}
    return tuple(each for each in call.arguments if not each.name), named


def _clauses(lead: str, old: Sequence[tree.Clause], new: Sequence[tree.Clause]) -> Iterator[tuple[str, Part]]:
    def text(clauses: Sequence[tree.Clause]) -> str:
        return ", then ".join(one_line(each.span).removeprefix("round to ") for each in clauses) or NONE

    found = False
    for kind, piece in _CLAUSES.items():
        was, now = (tuple(each for each in side if each.kind == kind) for side in (old, new))
        if spelled_form(was) != spelled_form(now):
            found = True
            yield piece, Part(lead + piece, *(text(each).removeprefix(f"{kind} ") for each in (was, now)))
    was, now = (tuple(each for each in side if each.kind in _CLAUSES and each.kind != "where") for side in (old, new))
    if not found and spelled_form(was) != spelled_form(now):
        orders = (", then ".join(one_line(each.span) for each in side) for side in (was, now))
        yield "rounding", Part(f"{lead}order of limits and rounding", *orders)


def _blocks(old: tree.Statement, new: tree.Statement, labels: dict[str, str]) -> Iterator[tuple[str, Part]]:
    before, after = _lines(old), _lines(new)
    for name in {**after, **before}:
        was, now = before.get(name), after.get(name)
        if isinstance(was, tree.Rule) and isinstance(now, tree.Rule):
            for piece, part in written_parts(was, now, labels):
                yield piece, Part(f"{name}, {part.what}".rstrip(", "), part.old, part.new)
        elif _line_form(was) != _line_form(now):
            yield "formula", Part(name, _line_text(was), _line_text(now))


def _lines(block: tree.Statement) -> dict[str, tree.Node]:
    """The parameters and lines of a method or loop, by what they are called."""
    found: dict[str, tree.Node] = {}
    waiting = [block]
    while waiting:
        statement = waiting.pop(0)
        waiting += getattr(statement, "statements", ())
        match statement:
            case tree.Method():
                found |= {f"parameter {each.name.text}": each for each in statement.parameters}
            case tree.Rule():
                found[statement.head.name.text] = statement
            case tree.State():
                found[f"start of {statement.head.name.text}"] = statement
            case tree.Update():
                found[f"next {statement.name.text}"] = statement
            case _:
                word = statement.span.text.split()[0]
                count = sum(each.split()[0] == word for each in found)
                found[f"{word} line {count + 1}" if count else f"{word} line"] = statement
    return found


def _line_form(line: tree.Node | None) -> object:
    return _line_text(line) if isinstance(line, tree.Loop | tree.ForEach) else spelled_form(line)


def _line_text(line: tree.Node | None) -> str:
    if isinstance(line, tree.Loop | tree.ForEach):
        return one_line(evolve(line.span, end=line.span.start + len(line.span.text.partition("\n")[0])))
    return one_line(line.body.span if isinstance(line, tree.State | tree.Update) else line.span) if line else NONE


def figure_title(figure: Figure, program: Program) -> str:
    """With the module or use of a method, if another figure has the same label."""
    label, group = figure.title, figure.name.rpartition(".")[0]
    twins = (each for each in program.named.values() if each is not figure and each.title == label)
    return f"{label} ({group})" if group and any(twins) else label


def unit_name(version: Version, key: str) -> str:
    unit = version.units[key]
    included = isinstance(unit.statement, tree.Include) and unit.statement.call.name.text
    return unit.prefix + included if included else key.removesuffix("()")


def unit_title(version: Version, key: str) -> str:
    unit, name = version.units[key], unit_name(version, key)
    statement, module = unit.statement, f" ({unit.prefix[:-1]})" if unit.prefix else ""
    if isinstance(statement, tree.Method):
        return f"Method {name}"
    if isinstance(statement, tree.Dimension):
        return f"Dimension {name}"
    if isinstance(statement, tree.Loop):
        return f"Loop for {name}"
    if isinstance(statement, tree.ForEach):
        return f"Rules for each of {' '.join(statement.dimensions.span.text.split())}{module}"
    if key in version.program.figures and not isinstance(statement, tree.Include):
        return figure_title(version.program.figures[key], version.program)
    return ((statement.head.label if isinstance(statement, tree.Rule) else "") or in_words(name)) + module


def sentence(title: str, part: Part) -> str:
    """`Upper cap, OL&T: +25% to +15%`. Formulas are quoted, so that one can tell where each ends."""
    plain = all(" " not in each or (len(each) <= _SHORT and not set(each) & set("()[]*/=:")) for each in _sides(part))
    plain = plain and not any(word in each for each in _sides(part) for word in (" to ", " + ", " - "))
    old, new = (each if plain or part.values or each == "none" else f"`{each}`" for each in _sides(part))
    return f"{', '.join(filter(None, (title, part.what)))}: {old} to {new}"


def _sides(part: Part) -> tuple[str, str]:
    return part.old, part.new
