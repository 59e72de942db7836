"""The table of contents, and the names by which pages are linked."""

import re
from collections.abc import Sequence
from itertools import groupby

from attrs import frozen

from ..book.model import Page, exhibit_name


@frozen
class Listed:
    """An exhibit's line in the contents. `anchor` is that of its first sheet."""

    label: str
    title: str
    anchor: str


def anchors(pages: Sequence[Page]) -> list[str]:
    """`exhibit-C-2`, and `exhibit-C-2.2` for its second sheet."""
    found: dict[str, None] = {}
    for page in pages:
        name = "exhibit-" + re.sub(r"[^A-Za-z0-9]+", "-", page.label).strip("-") + f".{page.sheet}" * (page.sheet > 1)
        while name in found:
            name += "-"
        found[name] = None
    return list(found)


def contents(pages: Sequence[Page], covers: bool = False) -> list[tuple[str, list[Listed]]]:
    """Each section's name, which may be empty, and its exhibits. `covers` lists those on the cover too."""
    listed = []
    for page, anchor in zip(pages, anchors(pages), strict=True):
        if page.sheet == 1 and (covers or page.position != "cover"):
            alike = {each.subtitle.partition(": ")[0] for each in pages if each.label == page.label}
            subtitle = page.subtitle if page.sheets == 1 else alike.pop() if len(alike) == 1 else ""
            listed.append((page.section, Listed(page.label, " — ".join(filter(None, [page.title, subtitle])), anchor)))
    return [(section, [each for _, each in group]) for section, group in groupby(listed, lambda each: each[0])]


def caption(page: Page) -> str:
    return exhibit_name(page.label)
