"""Which region a table means: the one that fits, or the one that its sheet, range or title names."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

from attrs import evolve

from ...diagnostics import Diagnostic, ReviewError, did_you_mean, error, listing
from ..checks.total_words import names_a_total
from ..files.grids import Block, Document, Grid, as_text, printable, quoted
from ..files.sheets import Area, Workbook
from .finding import Region, find_regions, likeliest_region
from .glance import filled, is_value
from .headings import Wanted, folded
from .read_lines import Reading, rule_text


def sheets_meant(book: Workbook, document: Document, sheet: str, reading: Reading) -> tuple[list[str], Area | None]:
    """The sheets to search, and the part of them that a `range` names."""
    area = reading.area
    if reading.range and not area:
        area = _named_area(book, document, sheet, reading.range)
    if area and area.sheet and sheet and folded(area.sheet) != folded(sheet):
        message = f"The range `{reading.range}` is on sheet {quoted(area.sheet)}, not on `{sheet}`."
        raise error(message, document.place(), "Correct the name of the sheet in the rule, or leave it out.")
    names, sheet = list(book.visible), sheet or (area.sheet if area else "")
    if not sheet:
        return [name for name in names if book.visible[name]] or names, area
    if not (chosen := [name for name in names if name.strip().casefold() == sheet.strip().casefold()]):
        hint = did_you_mean(sheet, names, f"Its sheets are {listing([quoted(name) for name in names])}.")
        raise error(f"The workbook has no sheet named {quoted(sheet)}.", document.place(), printable(hint))
    return chosen[:1], area


def _named_area(book: Workbook, document: Document, sheet: str, name: str) -> Area:
    ranges = book.ranges()
    found = [each for each in ranges if each.name.casefold() == name.strip().casefold()]
    found = [each for each in found if folded(each.scope) == folded(sheet)] or found
    if not found:
        names = [each.name for each in ranges if each.area]
        others = f"Its ranges are {listing([quoted(each) for each in names])}." if names else ""
        hint = did_you_mean(name, names, others or 'Give its address, as in `range "B4:F9"`.')
        raise error(f"No range or table named `{name}` is found in the workbook.", document.place(), printable(hint))
    if len(found) > 1:
        message = f"Sheets {listing([quoted(each.scope) for each in found])} each have a range named `{name}`."
        raise error(
            message, document.place(), f"Say which, after the file's name: `sheet {rule_text(found[0].scope)}`."
        )
    if found[0].area is None:
        hint = 'Correct it in the Name Manager, or give the address, as in `range "B4:F9"`.'
        raise error(f"The name `{name}` does not stand for one rectangle of cells.", document.place(), hint)
    return found[0].area


def _cropped(grid: Grid, area: Area) -> Grid:
    first, last = bisect_left(grid.lines, area.top), bisect_right(grid.lines, area.bottom)
    rows = [row[area.left : area.right + 1] for row in grid.rows[first:last]]
    merged = {(line, column - area.left): cell for (line, column), cell in grid.merged.items()}
    return Grid(evolve(grid.document, margin=area.left), rows, grid.lines[first:last], merged)


def chosen_block(grids: Sequence[Grid], wanted: Wanted, reading: Reading, area: Area | None) -> Block:
    """`grids` are a text file, or the sheets that could hold the table."""
    whole = {grid.document.sheet: grid for grid in grids}
    file = evolve(grids[0].document, sheet="") if len(grids) > 1 else grids[0].document
    if area:
        grids = [_cropped(grid, area) for grid in grids]
        if not any(filled(row) for grid in grids for row in grid.rows):
            raise error(f"The range `{reading.range}` is empty.", file.place(), "Correct the `range` in the rule.")
    regions = [region for grid in grids for region in find_regions(grid, wanted)]
    regions = [each for each in regions if each.sound] or regions
    if reading.title and (regions or wanted.down):
        regions = _titled(regions, reading.title, file)
    holders = [grid for grid in grids if any(each.grid is grid for each in regions)] or list(grids)
    fits = [wanted.fit(grid.rows)[0] for grid in holders] if len(holders) > 1 else [0]
    best = [grid for grid, fit in zip(holders, fits, strict=True) if fit == max(fits)]
    if len(best) > 1 and (max(fits) or regions):
        raise error(
            f"The table could be on sheet {listing([quoted(grid.document.sheet) for grid in best], 'or')}.",
            file.place(),
            f"Say which, after the name of the file: `sheet {rule_text(best[0].document.sheet)}`.",
        )
    regions = [each for each in regions if each.grid is best[0]] or [likeliest_region(best[0], wanted)]
    if len(regions) > 1:
        raise _several(regions)
    block = regions[0].block()
    cut = _cut_short(whole[block.document.sheet], regions[0], area, wanted) if area else []
    return evolve(block, warnings=(*block.warnings, *cut))


def _titled(regions: Sequence[Region], title: str, file: Document) -> list[Region]:
    if found := [each for each in regions if folded(title) in map(folded, each.titles)]:
        return found
    titles = [text for each in regions for text in each.titles]
    others = f"The titles are {listing([quoted(each) for each in titles])}." if titles else ""
    hint = did_you_mean(title, titles, others or 'Give its address instead, as in `range "B4:F9"`.')
    raise error(f"No table with these headings stands under the title `{title}`.", file.place(), printable(hint))


def naming_line(region: Region, rivals: Sequence[Region]) -> str:
    """The words that pick a region out. A title is better than an address, since tables grow."""
    taken = {folded(title) for each in rivals if each is not region for title in each.titles}
    titles = [each for each in region.titles if folded(each) not in taken and each.isprintable() and len(each) < 80]
    return f"read under {rule_text(titles[0])}" if titles else f'range "{region.area}"'


def _several(regions: Sequence[Region]) -> ReviewError:
    document = regions[0].grid.document
    related = [
        (
            document.place(each.grid.lines[each.heading_row], each.left),
            f"for {each.area}, `{naming_line(each, regions)}`",
        )
        for each in regions[:6]
    ]
    message = (
        f"There are {'two' if len(regions) == 2 else len(regions)} tables here with the headings that the rules name."
    )
    return error(
        message,
        document.place(),
        "Say which is meant. A `range` goes after the file's name and sheet, and a `read` line among the columns.",
        related,
    )


def _cut_short(grid: Grid, region: Region, area: Area, wanted: Wanted) -> list[Diagnostic]:
    """A range that was right last year may leave out the row or the age that has been added since."""
    own, under = region.area, bisect_right(grid.lines, area.bottom)
    last = grid.rows[under - 1][own.left : own.right + 1]
    row = grid.rows[under][own.left : own.right + 1] if own.bottom == area.bottom and under < len(grid.rows) else ()
    heading = bisect_left(grid.lines, region.grid.lines[region.heading_row])
    beside = grid.rows[heading][area.right + 1 : area.right + 2] if own.right == area.right else ()
    alike = row and last and as_text(row[0]) and is_value(row[0]) == is_value(last[0]) and any(map(is_value, row[1:]))
    if alike and not any(map(names_a_total, row)) and not wanted.is_met_by(row) and not wanted.down and wanted.keys:
        place, what = grid.document.place(grid.lines[under]), "this row"
    elif wanted.across != "codes" and any(map(wanted.is_member, beside)):
        place, what = grid.document.place(grid.lines[heading], area.right + 1), f"the column {quoted(beside[0])}"
    else:
        return []
    message = f"The range stops short of {what}, which looks like part of the table."
    return [Diagnostic(message, place, "Widen the range if the table has grown.", severity="warning")]
