"""Which sheets may follow one another on the same paper, and which notes must stay with a table."""

from collections.abc import Sequence

from attrs import evolve, frozen

from ..book.model import Block, Page, Paragraph, PrintedTable
from .contents import caption, contents
from .paper import Paper, Sheet, masthead_room, sheet_of

_SHARED_SIZES, _BETWEEN = (10.25, 9.5, 9.0, 8.5), 48.0
"""In points: the sizes of type for sheets that share a page, and the space between two."""


@frozen
class Placed:
    """A sheet in the PDF. `exhibit` counts the exhibits from 1, and `number` the sheets."""

    page: Page
    sheet: Sheet
    exhibit: int
    number: int
    bookmark: str
    opens_section: bool
    kept_whole: bool = False
    """Whether it moves to the next page, if it fits there, and is not spread over two."""

    @property
    def label(self) -> str:
        return caption(self.page) + f", sheet {self.page.sheet} of {self.page.sheets}" * (self.page.sheets > 1)

    @property
    def masthead_room(self) -> float:
        return masthead_room(self.page)


def runs(pages: Sequence[Page], paper: Paper) -> list[list[Placed]]:
    """Each run starts on new paper. So does a section, and a circular or a manual's page has its own."""
    pages = [each for each in pages if each.position != "cover"]
    listed = [each for _, exhibits in contents(pages) for each in exhibits]
    found: list[list[Placed]] = []
    exhibit = 0
    for number, page in enumerate(pages, 1):
        exhibit += page.sheet == 1
        last = found[-1][-1] if found else None
        opens = not last or last.page.section != page.section
        page = evolve(page, blocks=_with_notes_joined(page.blocks))
        placed = Placed(page, sheet_of(page, paper), exhibit, number, listed[exhibit - 1].title, opens)
        if (
            last
            and not opens
            and last.sheet.landscape == placed.sheet.landscape
            and _shares(page)
            and _shares(last.page)
        ):
            found[-1].append(placed)
        else:
            found.append([placed])
    return [_packed(each) for each in found]


def _packed(run: list[Placed]) -> list[Placed]:
    """Type a little smaller is worth it if sheets can then share a page. Estimated heights err on the tall side."""
    found: list[Placed] = []
    nearly_empty = False
    while rest := run[len(found) :]:
        room, count = rest[0].sheet.height, 1
        while count < len(rest) and _together(rest[: count + 1], _SHARED_SIZES[-1]) <= 1.06 * room:
            count += 1
        group = rest[:count]
        if count > 1:
            size = next((each for each in _SHARED_SIZES if _together(group, each) <= room), _SHARED_SIZES[-1])
            group = [evolve(each, sheet=evolve(each.sheet, size=_at_most(each.sheet, size))) for each in group]
        for each in group:
            # Prose may break anywhere. Tables are parted only to fill a page that would otherwise be mostly empty.
            blocks = each.page.blocks
            paragraphs = sum(isinstance(block, Paragraph) and block.kind != "note" for block in blocks)
            parted = paragraphs > 4 or (nearly_empty and count == 1 and len(blocks) - paragraphs > 1)
            found.append(evolve(each, kept_whole=not parted and min(each.sheet.heights.values()) <= 1.1 * room))
        nearly_empty = found[-1].kept_whole and _together(group, group[0].sheet.size) < 0.42 * room
    return found


def _at_most(sheet: Sheet, size: float) -> float:
    return next((each for each in sheet.heights if each <= size), min(sheet.heights))


def _together(sheets: Sequence[Placed], size: float) -> float:
    return sum(each.sheet.heights[_at_most(each.sheet, size)] + _BETWEEN for each in sheets) - _BETWEEN


def _shares(page: Page) -> bool:
    """A table that is set in pages of panels needs the whole height of each."""
    paged = any(isinstance(e, PrintedTable) and e.depth and len(e.rows) > e.depth * e.panels for e in page.blocks)
    return not page.masthead and page.position != "front" and not paged


def _with_notes_joined(blocks: Sequence[Block]) -> tuple[Block, ...]:
    found: list[Block] = []
    for block in blocks:
        last = found[-1] if found else None
        if isinstance(block, Paragraph) and block.kind == "note" and isinstance(last, PrintedTable) and last.columns:
            found[-1] = evolve(last, notes=(*last.notes, block.text))
        else:
            found.append(block)
    return tuple(found)
