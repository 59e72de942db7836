"""Problems as data, so that the terminal, the editor and the preview all say the same thing."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher, get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Literal

from attrs import field, frozen

MOST_SHOWN = 20
"""How many problems one message shows."""


@frozen(eq=False)
class Source:
    """A rule file. `name` is how messages and traces refer to it: relative, with forward slashes."""

    name: str
    text: str = field(repr=False)
    path: Path | None = None
    library: bool = False

    @cached_property
    def line_starts(self) -> list[int]:
        starts = [0]
        for line in self.text.split("\n"):
            starts.append(starts[-1] + len(line) + 1)
        return starts

    def line_of(self, offset: int) -> int:
        return min(bisect_right(self.line_starts, offset), len(self.line_starts) - 1)


@frozen
class Place:
    """Where a problem is. `line` counts from 1, or is 0 for a whole file; `start:end` is the part to underline."""

    file: str
    line: int = 0
    text: str = ""
    start: int = 0
    end: int = 0


@frozen
class Span:
    """A stretch of a rule file, by character offsets."""

    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def line(self) -> int:
        return self.source.line_of(self.start)

    @property
    def place(self) -> Place:
        line = self.line
        first, after = self.source.line_starts[line - 1 : line + 1]
        text = self.source.text[first : after - 1]
        return Place(self.source.name, line, text, self.start - first, min(self.end - first, len(text)))

    def through(self, other: "Span") -> "Span":
        return Span(self.source, self.start, other.end)


def _place(where: Span | Place | None) -> Place | None:
    return where.place if isinstance(where, Span) else where


def _places(related: Iterable[tuple[Span | Place, str]]) -> tuple[tuple[Place, str], ...]:
    return tuple((where.place if isinstance(where, Span) else where, text) for where, text in related)


@frozen
class Diagnostic:
    """One problem: its cause, where it is, the next step, and other places that bear on it."""

    message: str
    place: Place | None = field(default=None, converter=_place)
    hint: str = ""
    related: tuple[tuple[Place, str], ...] = field(default=(), converter=_places)
    severity: Literal["error", "warning"] = "error"

    def __str__(self) -> str:
        lines = [f"{self.severity}: {self.message}"]
        if self.place:
            lines += _excerpt(self.place, "")
        for place, remark in self.related:
            lines += _excerpt(place, remark)
        if self.hint:
            lines.append(f"  {self.hint}")
        return "\n".join(lines)


def _excerpt(place: Place, remark: str) -> list[str]:
    where = f"{place.file}, line {place.line}" if place.line else place.file
    lines = [f"  {where}: {remark}" if remark else f"  {where}"]
    if place.text.strip():
        skipped = max(0, place.start - 80) if len(place.text) > 160 else 0
        text = place.text.replace("\t", " ")[skipped : skipped + 160].rstrip()
        lines.append(f"    | {text}")
        if place.end > place.start or place.start:
            width = max(1, min(place.end - skipped, len(text)) - (place.start - skipped))
            lines.append(f"    | {' ' * (place.start - skipped)}{'^' * width}")
    return lines


class ReviewError(Exception):
    """Bad rules, data or arguments. `diagnostics` holds each problem; `str()` gives the text to show."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = tuple(dict.fromkeys(diagnostics))

    def __str__(self) -> str:
        shown = [str(each) for each in self.diagnostics[:MOST_SHOWN]]
        if len(self.diagnostics) > MOST_SHOWN:
            shown.append(f"... and {len(self.diagnostics) - MOST_SHOWN} more.")
        return "\n\n".join(shown)


def error(
    message: str, where: Span | Place | None = None, hint: str = "", related: Iterable[tuple[Span | Place, str]] = ()
) -> ReviewError:
    """An exception that holds one problem."""
    return ReviewError(Diagnostic(message, where, hint, related))


def raise_any(problems: Iterable[Diagnostic]) -> None:
    """Report independent problems together, in the order of their files and lines."""
    ordered = sorted(problems, key=lambda each: (each.place.file, each.place.line) if each.place else ("", 0))
    if ordered:
        raise ReviewError(*ordered)


def did_you_mean(word: str, choices: Iterable[str], otherwise: str = "") -> str:
    """A hint that names the nearest choices, or `otherwise` when none is near."""
    by_folded = {choice.casefold(): choice for choice in sorted(choices)}
    folded = word.casefold()
    near = get_close_matches(folded, by_folded, n=3, cutoff=0.7)
    likeness = [SequenceMatcher(None, folded, each).ratio() for each in near]
    near = [each for each, ratio in zip(near, likeness, strict=True) if ratio >= max(likeness) - 0.05]
    # Two letters swapped in a short word leave too little in common for the measure above.
    near = near or [each for each in by_folded if len(each) == len(folded) and sorted(each) == sorted(folded)][:3]
    return f"Did you mean {listing([f'`{by_folded[each]}`' for each in near], 'or')}?" if near else otherwise


def listing(items: Sequence[str], joiner: str = "and", most: int = 12) -> str:
    """`a, b and c`, cut short when there are many."""
    if len(items) > most:
        return f"{', '.join(items[:most])} and {len(items) - most:,} more"
    return f"{', '.join(items[:-1])} {joiner} {items[-1]}" if len(items) > 1 else "".join(items)


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
