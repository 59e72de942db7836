"""From a run to a book."""

from collections.abc import Iterator, Sequence
from functools import partial

from attrs import evolve, frozen

from ...dsl.evaluation.run import Run
from ...dsl.guard import guarded
from ...dsl.model.dimensions import Dims
from ...dsl.model.exhibits import Changes, Exhibit, Grid, Masthead, Part, Plot, Prose, Remark, Repeat, Sheet
from ...dsl.review import LoadedReview
from .cells import Place, Reader
from .defaults import exhibits_of
from .headings import without_bare_headings
from .model import Block, Book, Cell, Chart, Page, Paragraph, PrintedTable, Series, plain
from .notes import Said
from .prose import paragraph
from .table_layout import lay_table
from .warnings import in_plain_words

SUMMARY, BODY = "Executive summary", "Exhibits"
PAPERS = {"letter": "Letter", "a4": "A4"}


@frozen
class _Sheet:
    subtitle: str
    blocks: list[Block]
    masthead: tuple[tuple[str, ...], ...] = ()


Flow = Block | _Sheet


def build_book(run: Run, data: str = "", final: bool = False, loaded: LoadedReview | None = None) -> Book:
    """`data` names the folder that was read in place of the review's own, if one was. A filing copy does not say.

    Without `loaded`, the review that was run, a `changes` line prints nothing.
    """
    reader, program = Reader(run), run.program
    exhibits = exhibits_of(run)
    if loaded and program.compared:
        from .changes import changes_blocks

        folders = dict.fromkeys(each.folder for each in program.compared)
        reader.changes = {folder: changes_blocks(loaded, run, folder) for folder in folders}
    pages: list[Page] = []
    section = BODY if any(each.position in ("front", "summary") for each in exhibits) else ""
    for exhibit in exhibits:
        with guarded():
            places = reader.places(exhibit.axis, {})
            own = _named(reader, exhibit.section, places)
            section = own or section if exhibit.position == "body" else section
            under = {"body": section, "summary": SUMMARY}.get(exhibit.position, own)
            pages += _pages(reader, exhibit, places, under)
    departures = [f"{each.cell} is set to {each.text}" for each in run.overrides]
    departures += [f"the data is from the folder “{data}”"] if data and not final else []
    paper = PAPERS.get(program.details.get("paper", "").strip().casefold())
    return Book(
        program.title,
        {name: text for name, text in program.details.items() if not (paper and name == "paper")},
        tuple(_headlines(reader)),
        tuple(pages),
        tuple(departures),
        tuple(each.message for each in run.warnings),
        tuple((in_plain_words(reader, e.message) if final else e.message, by.reason) for e, by in run.accepted),
        final,
        paper or "Letter",
        reader.empty_slots,
    )


def _named(reader: Reader, text: Prose, places: Sequence[Place]) -> str:
    """A text as it reads on an exhibit's first sheet or, if there is none, without its live values."""
    if places:
        return plain(reader.text(text, places[0]))
    return "".join(each for each in text if isinstance(each, str)).strip(" :,")


def _headlines(reader: Reader) -> Iterator[tuple[str, Cell]]:
    for address in reader.run.headlines():
        figure = address.figure
        for positions, _ in reader.run.cells_in_page_order(address):
            which = [reader.member_name(dimension, position) for dimension, position in positions.items()]
            cell = reader.figure_cell(figure.name, tuple(positions[each] for each in figure.dims))
            yield ", ".join([figure.title, *which]), cell


def _pages(reader: Reader, exhibit: Exhibit, places: Sequence[Place], section: str) -> list[Page]:
    pages = []
    for place in places:
        title = plain(reader.text(exhibit.title, place))
        names = _untold(reader, exhibit, place, title)
        sheets: list[_Sheet] = []
        open_sheet = False
        for item in _flow(reader, exhibit.parts, place, exhibit.axis.varying, None if exhibit.masthead else Said()):
            if isinstance(item, _Sheet):
                sheets.append(item)
            elif open_sheet or (sheets and isinstance(item, Paragraph)):
                sheets[-1].blocks.append(item)
                continue
            else:
                sheets.append(_Sheet("", [item]))
            open_sheet = not isinstance(item, _Sheet)
        if (
            exhibit.axis.varying
            and not any(_has_figures(each.blocks) for each in sheets)
            and _has_tables(exhibit.parts)
        ):
            continue
        for sheet in sheets:
            masthead = sheet.masthead or _masthead(reader, exhibit.masthead, place)
            pages.append(
                Page(exhibit.label, title, _joined(names, sheet.subtitle), tuple(sheet.blocks), masthead=masthead)
            )
    nothing = Paragraph("text", (Cell("This exhibit has no values in this run."),))
    pages = pages or [Page(exhibit.label, _named(reader, exhibit.title, ()), "", (nothing,))]
    openings = {id(blocks[0]) for blocks in reader.changes.values()}
    pages = [evolve(page, compares=True) if openings & set(map(id, page.blocks)) else page for page in pages]
    return [
        evolve(page, section=section, sheet=number, sheets=len(pages), position=exhibit.position)
        for number, page in enumerate(pages, 1)
    ]


def _masthead(reader: Reader, masthead: Masthead, place: Place) -> tuple[tuple[str, ...], ...]:
    return tuple(tuple(plain(reader.text(line, place)) for line in block) for block in masthead)


def _untold(reader: Reader, exhibit: Exhibit, place: Place, title: str) -> str:
    """The members that a page is for, unless its title names them."""
    selectors = [each for each in exhibit.axis.selectors if reader.name(each, place).casefold() not in title.casefold()]
    live = {d for each in exhibit.title if not isinstance(each, str) for d in each.content.dims}
    kept = tuple(evolve(each, fixed=False) for each in selectors if each.dimension not in live)
    return reader.heading(evolve(exhibit.axis, selectors=kept), place)


def _joined(*names: str) -> str:
    return ": ".join(filter(None, names))


def _has_tables(parts: Sequence[Part]) -> bool:
    return any(
        _has_tables(each.parts) if isinstance(each, Repeat | Sheet) else not isinstance(each, Remark | Changes)
        for each in parts
    )


def _has_figures(blocks: Sequence[Block]) -> bool:
    return any(isinstance(each, Chart) or (isinstance(each, PrintedTable) and each.rows) for each in blocks)


def _flow(reader: Reader, parts: Sequence[Part], place: Place, varying: Dims, said: Said | None) -> list[Flow]:
    laid: list[tuple[int | None, list[Flow]]] = []
    for part in parts:
        found: list[Flow] = []
        is_heading = isinstance(part, Grid) and not part.parts
        laid.append(
            (part.level if isinstance(part, Remark) and part.kind == "heading" else 1 if is_heading else None, found)
        )
        match part:
            case Remark() if reader.holds(part.conditions, place):
                found += filter(None, [paragraph(part, partial(reader.text, place=place))])
            case Grid():
                found += filter(None, [lay_table(reader, part, place, varying, said)])
            case Plot():
                found += filter(None, [_chart(reader, part, place)])
            case Changes():
                found += reader.changes.get(part.folder, ())
            case Sheet():
                own = Said() if said and not part.masthead else None
                blocks = [b for b in _flow(reader, part.parts, place, varying, own) if not isinstance(b, _Sheet)]
                if _has_figures(blocks) or (blocks and not _has_tables(part.parts)):
                    found.append(
                        _Sheet(plain(reader.text(part.title, place)), blocks, _masthead(reader, part.masthead, place))
                    )
            case Repeat():
                for at in reader.places(part.axis, place):
                    inner = _flow(reader, part.parts, at, (*varying, *part.axis.varying), said)
                    found += _headed(inner, part, reader.heading(part.axis, at))
    return without_bare_headings(laid)


def _headed(items: list[Flow], repeat: Repeat, name: str) -> list[Flow]:
    """Say which members a repeated page, table or chart is for, unless its title does."""
    if not name or not _has_tables(repeat.parts):
        return items
    if not any(isinstance(each, _Sheet) or _has_figures([each]) for each in items):
        return []
    titles = [piece for part in repeat.parts for piece in getattr(part, "title", ()) if not isinstance(piece, str)]
    if set(repeat.axis.varying) <= {each for piece in titles for each in piece.content.dims}:
        return items
    if any(isinstance(each, _Sheet) for each in items):
        return [evolve(e, subtitle=_joined(name, e.subtitle)) if isinstance(e, _Sheet) else e for e in items]
    first = items[0]
    if isinstance(first, PrintedTable | Chart) and sum(isinstance(each, PrintedTable | Chart) for each in items) == 1:
        return [evolve(first, title=(Cell(f"{name}: " if first.title else name), *first.title)), *items[1:]]
    return [PrintedTable((Cell(name),), (), ()), *items]


def _chart(reader: Reader, plot: Plot, place: Place) -> Chart | None:
    along, dimension = reader.places(plot.along, place), plot.along.dims[-1]
    found = []
    for entry in plot.entries:
        pick = entry.content.pick
        assert pick
        varies = set(plot.across.dims) & set(entry.content.dims)
        for at in reader.places(plot.across, place)[: None if varies else 1]:
            cells = [reader.entry(entry, {**at, **each}) for each in along]
            own = plain(reader.text(entry.heading, at)) or reader.figures[pick.target.name].title
            members = reader.heading(plot.across, at) if varies else ""
            live = any(not isinstance(each, str) for each in entry.heading or ())
            name = own if live or not members else f"{own} ({members})" if len(plot.entries) > 1 else members
            if any(each.figure for each in cells):
                found.append((name, entry.drawn or ("line" if dimension.ordered else "bars"), cells))
    kept = [index for index in range(len(along)) if any(cells[index].figure for _, _, cells in found)]
    if not kept:
        return None
    measured = dimension.kind in ("numbers", "dates") and len(plot.along.varying) == 1 and not plot.along.sort
    return Chart(
        reader.text(plot.title, place),
        plain(reader.text(plot.along.selectors[-1].heading, place)) or dimension.label,
        tuple(", ".join(reader.name(s, along[at]) for s in plot.along.selectors if not s.fixed) for at in kept),
        tuple(float(reader.members[dimension].values[along[at][dimension]]) for at in kept) if measured else (),
        tuple(Series(name, drawn, tuple(cells[at] for at in kept)) for name, drawn, cells in found),
    )
