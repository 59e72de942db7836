"""Each table of a file, with lines that have been tried on it."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from attrs import Factory, define, evolve

from .. import limits
from ..data.files.delimited import read_delimited
from ..data.files.grids import Block, Document, Grid, printable
from ..data.files.opening import read_content, unreadable_reported
from ..data.files.parquet import is_parquet, parquet_files, read_parquet
from ..data.files.sheets import NamedRange
from ..data.files.workbooks import is_workbook, open_workbook
from ..data.regions.choosing import naming_line
from ..data.regions.discovering import discover_tables
from ..data.regions.finding import Region
from ..data.regions.headings import Wanted
from ..data.regions.read_lines import rule_text
from ..diagnostics import Diagnostic, Place, ReviewError, counted, error
from ..model.periods import LENGTHS, NOUNS
from ..paths import stem_of
from ..review import load_review
from .drafts import Draft, drafts_of

_START = 2_000_000
"""How many bytes of a large text file are looked at."""
_GUESS = "  # A guess, since the file does not show it. The other way is `{}`."
_MENDS = {
    "read without totals": "read without totals",
    "read dates month first": "read dates month first" + _GUESS.format("read dates day first"),
    "read decimal point": "read decimal point" + _GUESS.format("read decimal comma"),
    'read encoding "cp1252"': 'read encoding "cp1252"'
    + _GUESS.format('read encoding "cp1250"').replace("The other way", "Another"),
}
"""The line to add when a message's next step names it."""


@define
class _Table:
    place: str
    title: str
    sheet: str
    drafts: list[Draft]
    naming: Sequence[str] = ()
    """The words that would pick it out, the best first."""
    rows: int | None = None
    """None if just the start of the file was seen."""
    problems: Sequence[Diagnostic] = Factory(list)


def inspect_file(path: Path) -> list[str]:
    """The text of a rule file: comments that describe each table, and the lines that read it."""
    if not path.exists():
        raise error(f"There is no file `{path}`.", hint="Give the path of a workbook, a CSV file or a Parquet file.")
    with unreadable_reported(path.name):
        tables = list(_tables(path))
    if not tables:
        raise error("No table is found in the file.", Place(path.name), "A table has headings, and rows under them.")
    with TemporaryDirectory() as scratch:
        trial = _Trial(path.resolve(), Path(scratch))
        for table in tables:
            trial.settle(table)
        sound = [each for each in tables if not _refused(each.problems)]
        uses = Counter((key.name, key.kind) for each in sound for key in each.drafts[0].keys if key.kind != "records")
        shared = {name for (name, _), count in uses.items() if count > 1}
        if shared and _refused(trial.problems(_lines(path, sound, shared))):
            shared = set()
    return [f"# {printable(path.name)} has {counted(len(tables), 'table')}.", *_lines(path, tables, shared)]


def _refused(problems: Sequence[Diagnostic]) -> bool:
    return any(each.severity == "error" for each in problems)


def _tables(path: Path) -> Iterator[_Table]:
    stem = stem_of(path.name)
    if path.is_dir() or is_parquet(path):
        block = read_parquet(path, path.name, lambda _: True, most=50_000)
        rows = sum(sum(each.groups) for each in parquet_files(path, path.name))
        yield from [_Table("Parquet", "", "", drafts_of(block, stem, False), rows=rows)] if len(block.lines) else ()
        return
    with path.open("rb") as stream:
        content = stream.read(_START)
    large = path.stat().st_size > limits.STREAMED_BYTES and not is_workbook(content) and b"\0" not in content
    document, content = (
        (Document(path.name, path, ""), content.rpartition(b"\n")[0]) if large else read_content(path, path.name)
    )
    if not is_workbook(content):
        for table in _in_grid(read_delimited(document, content, Wanted(()), ""), stem, ()):
            yield evolve(table, place="From line 1", naming=(), rows=None) if large else table
        return
    book = open_workbook(document, content)
    ranges = book.ranges()
    for sheet in book.visible:
        name = stem if re.fullmatch(r"(?i)(sheet|tabelle|feuil|hoja) ?\d+", sheet) else sheet
        for table in _in_grid(book.grid(evolve(document, sheet=sheet)), name, ranges):
            place = f"Sheet {printable(sheet)}{'' if book.visible[sheet] else ' (hidden)'}, {table.place}"
            yield evolve(table, place=place, sheet=sheet if len(book.visible) > 1 else "")


def _in_grid(grid: Grid, name: str, ranges: Sequence[NamedRange]) -> Iterator[_Table]:
    found = discover_tables(grid)
    regions = [each.region for each in found]
    for sighting in found:
        region = sighting.region
        area, titles = region.area, region.titles
        own = evolve(area, sheet=grid.document.sheet)
        names = [f"range {rule_text(each.name)}" for each in ranges if each.area == own]
        naming = list(dict.fromkeys([*names, naming_line(region, regions), f'range "{area}"']))
        title = titles[0] if titles and len(found) > 1 else name
        drafts = drafts_of(_block(region), title, sighting.listed)
        yield _Table(str(area), titles[0] if titles else "", "", drafts, naming, len(region.body) + sighting.listed)


def _block(region: Region) -> Block:
    """Rows of the wrong length are left for the trial to report."""
    return evolve(region, sound=False).block()


@define
class _Trial:
    path: Path
    scratch: Path

    def problems(self, lines: Sequence[str]) -> Sequence[Diagnostic]:
        (self.scratch / "review.rules").write_text("\n".join([*lines, ""]), encoding="utf-8")
        try:
            found = load_review(self.scratch).run(self.path.parent).warnings
        except ReviewError as fault:
            return fault.diagnostics
        return [each for each in found if not each.message.startswith("Nothing reads the file")]

    def settle(self, table: _Table) -> None:
        """Put first the first draft that passes, with the lines that it turns out to need."""
        outcomes = []
        for draft in table.drafts:
            outcomes.append((draft, self._mended(table, draft)))
            if not _refused(outcomes[-1][1]):
                break
        draft, table.problems = outcomes[0] if _refused(outcomes[-1][1]) else outcomes[-1]
        table.drafts = [draft]

    def _mended(self, table: _Table, draft: Draft) -> Sequence[Diagnostic]:
        namings, named = list(table.naming), ""
        for _ in range(12):
            problems = self.problems(draft.text(self.path.name, table.sheet, {}, set(), set()))
            said = " ".join(f"{each.message} {each.hint}" for each in problems)
            mends = [line for words, line in _MENDS.items() if f"`{words}`" in said]
            mends += ["sparse"] * bool(re.search("has no rows? for", said))
            if new := [each for each in mends if each not in draft.lines]:
                draft.lines = sorted([*draft.lines, *new], key=lambda line: line != "sparse")
            elif "write `sparse` after" in said and not all(
                each.sparse for each in draft.columns if f"`{each.heading}` is" in said
            ):
                draft.columns = [
                    evolve(each, cells=[*each.cells, ""]) if f"`{each.heading}` is" in said else each
                    for each in draft.columns
                ]
            elif namings and (_refused(problems) or "taken to end" in said):
                draft.lines = [*(each for each in draft.lines if each != named), named := namings.pop(0)]
            else:
                break
        return problems


def _lines(path: Path, tables: Sequence[_Table], shared: set[str]) -> list[str]:
    lines: list[str] = []
    dimensions: dict[str, str] = {}
    taken: set[str] = set()
    for table in tables:
        draft, refused = table.drafts[0], _refused(table.problems)
        title = f", under {rule_text(table.title[:80])}" if table.title else ""
        size = "" if table.rows is None else f": {counted(table.rows, 'row')}"
        lines += ["", f"# {table.place}{title}{size}", *(f"#   {each}" for each in _columns(draft))]
        if refused:
            lines.append("# The lines below will not work until this is mended:")
        lines += [f"# {printable(line)}" for each in table.problems[:3] for line in str(each).splitlines()]
        if refused:
            lines += [f"# {each}" for each in draft.text(path.name, table.sheet, {}, set(), set())]
        else:
            draft.name += "_table" * any(key.name == draft.name for each in tables for key in each.drafts[0].keys)
            lines += draft.text(path.name, table.sheet, dimensions, taken, shared)
    return lines


def _columns(draft: Draft) -> list[str]:
    def noun(kind: str) -> str:
        return (
            NOUNS[LENGTHS[kind]]
            if kind in LENGTHS
            else {"numbers": "number", "dates": "date", "": "code", "records": "code"}.get(kind, kind)
        )

    found = [(key.heading, noun(key.kind)) for key in draft.keys if key.heading]
    found += [(each.heading, noun(each.kind)) for each in draft.columns]
    found += [(each.heading, f"{noun(each.kind)}, by {draft.keys[-1].name} along the top") for each in draft.across]
    width = max((len(heading) for heading, _ in found), default=0)
    return [f"{printable(heading):{min(width, 40)}}  {kind}" for heading, kind in found]
