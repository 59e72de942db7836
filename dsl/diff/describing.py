"""The titles and sentences of changes, and definitions as they are written."""

import math
import textwrap
from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

from ..diagnostics import Source, Span
from ..evaluation.spelling import spell_key, to_python
from ..model.cells import plain_number
from ..model.dimensions import Dimension
from ..model.formulas import Tiers
from ..model.program import Figure, Program, in_words
from ..syntax import tree
from ..syntax.lexer import Word, scan
from .cells import Joint, cell_title, exactly
from .definitions import Version
from .records import NONE, Part, Written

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


def cell_part(
    before: Figure, after: Figure, was: float, now: float, positions: dict[Dimension, int], joint: Joint
) -> Part:
    members = joint.members
    values = to_python(was, after.type, members), to_python(now, after.type, members)
    texts = exactly(was, before, members), exactly(now, after, members)
    return Part(cell_title(positions, members), *texts, key=spell_key(positions, members), values=values)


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
    old, new = (each if plain or part.values or each in (NONE, "no branch") else f"`{each}`" for each in _sides(part))
    return f"{', '.join(filter(None, (title, part.what)))}: {old} to {new}"


def plain_sentence(title: str, part: Part) -> str:
    """The same without any rule text: `Indicated change: formula changed`."""
    what, said = part.plain or (part.what, f"{part.old} to {part.new}")
    return f"{', '.join(filter(None, (title, what)))}: {said}"


def plain_title(version: Version, key: str) -> str:
    """`unit_title` without the names that only the rules use."""
    statement, name = version.units[key].statement, in_words(unit_name(version, key))
    match statement:
        case tree.Method():
            return f"{name} method"
        case tree.Dimension():
            return version.program.dimensions[key].label
        case tree.Loop():
            return f"Iteration for {name.lower()}"
        case tree.ForEach():
            return f"Rules for {name.lower()} and the like"
    return unit_title(version, key)


def _sides(part: Part) -> tuple[str, str]:
    return part.old, part.new
