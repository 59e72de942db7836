"""A tree for a file that is being typed. Lines with mistakes are left out; all the others keep their places."""

from functools import lru_cache
from pathlib import Path

from ...dsl.diagnostics import ReviewError, Source
from ...dsl.syntax import tree
from ...dsl.syntax.parser import parse

_ATTEMPTS = 8
STAND_IN = "_"
"""The name of the rule that takes a faulty line's place, so that the block around it is not left empty."""


def indent_of(line: str) -> int:
    return len(line[: len(line) - len(line.lstrip())].expandtabs(4))


def mended(source: Source) -> tree.File:
    return _mended(source.name, source.text, source.path, source.library)


@lru_cache(maxsize=256)
def _mended(name: str, text: str, path: Path | None, library: bool) -> tree.File:
    lines = text.split("\n")
    for _ in range(_ATTEMPTS):
        try:
            return parse(Source(name, "\n".join(lines), path, library))
        except ReviewError as problem:
            for number in {each.place.line for each in problem.diagnostics if each.place}:
                _leave_out(lines, number - 1)
    return tree.File(Source(name, text, path, library), ())


def _leave_out(lines: list[str], at: int) -> None:
    """The line goes, with those that belong to it. Where a rule cannot stand in for it, the next attempt drops that."""
    margin = " " * indent_of(lines[at])
    stand_in = f"{margin}{STAND_IN} = 0"
    # Inside brackets or among clauses, the lines around this one make sense without it.
    lines[at] = "" if lines[at] == stand_in else stand_in
    for below in range(at + 1, len(lines)):
        if lines[below].strip() and indent_of(lines[below]) <= len(margin):
            break
        lines[below] = ""
