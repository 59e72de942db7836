"""Leaving out a heading when all that was written under it has nothing to show."""

from collections.abc import Sequence
from typing import TypeVar

Item = TypeVar("Item")


def without_bare_headings(parts: Sequence[tuple[int | None, Sequence[Item]]]) -> list[Item]:
    """Each part comes with what it shows and, if it is a heading, its rank. A heading's parts end at one as high."""
    found: list[Item] = []
    for at, (rank, items) in enumerate(parts):
        under = []
        for other, shown in parts[at + 1 :] if rank is not None else ():
            if other is None:
                under.append(shown)
            elif rank is not None and other <= rank:
                break
        found += items if not under or any(under) else ()
    return found
