"""From a run to a book."""

from collections.abc import Iterator, Sequence

from attrs import evolve

from ...dsl.evaluation.run import Run
from ...dsl.guard import guarded
from ...dsl.model.dimensions import Dims
from ...dsl.model.exhibits import Exhibit, Grid, Part, Plot, Remark, Repeat, Sheet
from .cells import Place, Reader
from .defaults import default_exhibits
from .model import Block, Book, Cell, Chart, Page, Paragraph, PrintedTable, Series, plain
from .notes import Said
from .table_layout import lay_table

SUMMARY = "Executive summary"


def build_book(run: Run, data: str = "") -> Book:
    """`data` names the folder that was read in place of the review's own, if one was."""
    reader, program = Reader(run), run.program
    pages: list[Page] = []
    section = ""
    for exhibit in program.exhibits or default_exhibits(run):
        section = section if exhibit.summary else exhibit.section or section
        with guarded():
            pages += _pages(reader, exhibit, SUMMARY if exhibit.summary else section)
    departures = [f"{each.cell} is set to {each.text}" for each in run.overrides]
    departures += [f"the data is from the folder “{data}”"] if data else []
    warnings = tuple(each.message for each in run.warnings)
    return Book(program.title, program.details, tuple(_headlines(reader)), tuple(pages), tuple(departures), warnings)


def _headlines(reader: Reader) -> Iterator[tuple[str, Cell]]:
    for address in reader.run.headlines():
        figure = address.figure
        for positions, _ in reader.run.cells(address):
            which = [reader.member_name(dimension, position) for dimension, position in positions.items()]
            cell = reader.figure_cell(figure.name, tuple(positions[each] for each in figure.dims))
            yield ", ".join([figure.title, *which]), cell


def _pages(reader: Reader, exhibit: Exhibit, section: str) -> list[Page]:
    pages = []
    for place in reader.places(exhibit.axis, {}):
        title = plain(reader.text(exhibit.title, place))
        names = _untold(reader, exhibit, place, title)
        sheets: list[tuple[str, list[Block]]] = []
        open_sheet = False
        for item in _flow(reader, exhibit.parts, place, exhibit.axis.varying, Said()):
            if isinstance(item, tuple):
                sheets.append(item)
            elif open_sheet or (sheets and isinstance(item, Paragraph)):
                sheets[-1][1].append(item)
                continue
            else:
                sheets.append(("", [item]))
            open_sheet = not isinstance(item, tuple)
        if (
            exhibit.axis.varying
            and not any(_has_figures(blocks) for _, blocks in sheets)
            and _has_tables(exhibit.parts)
        ):
            continue
        pages += [Page(exhibit.label, title, _joined(names, own), tuple(blocks), section) for own, blocks in sheets]
    nothing = Paragraph("text", (Cell("This exhibit has no values in this run."),))
    title = "".join(each for each in exhibit.title if isinstance(each, str)).strip(" :,")
    pages = pages or [Page(exhibit.label, title, "", (nothing,), section)]
    return [evolve(page, sheet=number, sheets=len(pages)) for number, page in enumerate(pages, 1)]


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
        _has_tables(each.parts) if isinstance(each, Repeat | Sheet) else not isinstance(each, Remark) for each in parts
    )


def _has_figures(blocks: Sequence[Block]) -> bool:
    return any(isinstance(each, Chart) or (isinstance(each, PrintedTable) and each.rows) for each in blocks)


Flow = Block | tuple[str, list[Block]]
"""A block, or a sheet's subtitle and blocks."""


def _flow(reader: Reader, parts: Sequence[Part], place: Place, varying: Dims, said: Said) -> list[Flow]:
    found: list[Flow] = []
    for part in parts:
        match part:
            case Remark() if reader.holds(part.conditions, place):
                found.append(Paragraph(part.kind, reader.text(part.text, place)))
            case Grid():
                found += filter(None, [lay_table(reader, part, place, varying, said)])
            case Plot():
                found += filter(None, [_chart(reader, part, place)])
            case Sheet():
                blocks = [b for b in _flow(reader, part.parts, place, varying, Said()) if not isinstance(b, tuple)]
                if _has_figures(blocks) or (blocks and not _has_tables(part.parts)):
                    found.append((plain(reader.text(part.title, place)), blocks))
            case Repeat():
                for at in reader.places(part.axis, place):
                    inner = _flow(reader, part.parts, at, (*varying, *part.axis.varying), said)
                    found += _headed(inner, part, reader.heading(part.axis, at))
    return found


def _headed(items: list[Flow], repeat: Repeat, name: str) -> list[Flow]:
    """Say which members a repeated page, table or chart is for, unless its title does."""
    if not name or not _has_tables(repeat.parts):
        return items
    if not any(isinstance(each, tuple) or _has_figures([each]) for each in items):
        return []
    titles = [piece for part in repeat.parts for piece in getattr(part, "title", ()) if not isinstance(piece, str)]
    if set(repeat.axis.varying) <= {each for piece in titles for each in piece.content.dims}:
        return items
    if any(isinstance(each, tuple) for each in items):
        return [(_joined(name, each[0]), each[1]) if isinstance(each, tuple) else each for each in items]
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
