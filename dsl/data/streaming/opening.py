"""What is checked of a streamed table before any figure. The rows that matter are picked out of it, and go through the
checks of a held table, so that its size changes no result and no message."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

from attrs import evolve, frozen

from ...diagnostics import Diagnostic, error
from ...model.program import Table
from ..checks.totals import label_columns
from ..columns.numbers import UnclearDecimalMark
from ..columns.rows import DATE_KINDS, describe_cell, kind_of, typed_values
from ..dataset import Provenance
from ..files.grids import SHOWN_OF_A_KIND, Problems, among_records
from ..regions.read_lines import Reading
from ..regions.shapes import shape_of
from .converting import StreamedColumn
from .notable import Lookout, Notes
from .partitions import without_rows
from .streams import Stream, heading_in
from .survey import check_codes
from .totals import total_rows


@frozen(eq=False)
class StreamedTable:
    stream: Stream
    columns: dict[str, StreamedColumn]
    """By figure name."""
    origin: Provenance
    decimal_mark: str
    """`point` or `comma`, if the file has semicolons and its cells show which."""
    warnings: tuple[Diagnostic, ...]


def checked_stream(stream: Stream, table: Table, reading: Reading, path: Path) -> StreamedTable:
    file, problems = stream.files[0], Problems(stream.document)
    shape = shape_of(stream.block([0]), table, False, (), problems)
    key = table.headers[0] if shape.keys[table.key[0]].column(0) >= 0 else ""
    headers = [*filter(None, [key]), *(column.header for column in table.columns)]
    headings = {heading_in(each, header) for each in stream.files for header in headers}
    stream = evolve(stream, key=key, headings=sorted(headings))
    labelled = {key: None} if key else {file.headings[at]: each for at, each in label_columns(table, shape).items()}
    labelled = {h: d for h, d in labelled.items() if key or all(each.headings.count(h) == 1 for each in stream.files)}

    def is_text(header: str) -> bool:
        return any(not each.parquet or heading_in(each, header) in each.parquet.texts for each in stream.files)

    kinds = {each.header: kind_of(each.type) for each in table.columns if is_text(each.header)}
    spelled = {header: kind for header, kind in kinds.items() if kind == "number" or kind in DATE_KINDS}
    notes = _surveyed(stream, Lookout(key, [each for each in labelled if key or is_text(each)], spelled))
    likely = reading
    with suppress(UnclearDecimalMark):
        likely, _ = _settled(stream, notes, spelled, (), reading, Problems(stream.document))
    amounts = [StreamedColumn(each, likely) for each in table.columns if each.type.kind == "number"]
    totals = total_rows(stream, notes, labelled, amounts, reading.without_totals, problems)
    problems.raise_any()
    reading, mark = _settled(stream, notes, spelled, set(totals), reading, problems)
    _check_bad_codes(stream, notes, set(totals), problems)
    problems.raise_any()
    if len(totals) == len(stream):
        hint = "Check that the export finished, and that the rows are under the headings."
        raise error("The table has headings but no rows.", stream.document.place(file.heading_line), hint)
    stream = evolve(stream, partitions=without_rows(stream.partitions, totals), doubts=problems.causes)
    if key:
        check_codes(stream, table.key[0], notes.ranges)
    columns = {each.figure: StreamedColumn(each, reading) for each in table.columns}
    named = {each.figure: (heading_in(file, each.header),) for each in table.columns}
    origin = Provenance(stream.name, path, stream, stream.block([]).lines, named)
    return StreamedTable(stream, columns, origin, mark if file.separator == ";" else "", tuple(problems.warnings))


def _surveyed(stream: Stream, lookout: Lookout) -> Notes:
    notes = Notes()
    with stream.workers.progress(f"Checking {stream.name}", len(stream)) as advance:
        for partition, found in zip(stream.partitions, stream.workers.map(lookout, stream.partitions), strict=True):
            notes.merge(found)
            advance(partition.count)
    return notes


def _settled(
    stream: Stream,
    notes: Notes,
    spelled: Mapping[str, str],
    gone: Collection[int],
    reading: Reading,
    problems: Problems,
) -> tuple[Reading, str]:
    """The reading with the decimal mark and the order of day and month that the cells show; and the mark, if shown."""
    kinds = {}
    for header, kind in spelled.items():
        found = sorted(each for some in notes.spellings[header].values() for each in some if each[0] not in gone)
        kinds[stream.field([row for row, _ in found], header, [reading.stood_for(cell) for _, cell in found])] = kind
    _, mark, order = typed_values(kinds, reading, problems)
    return evolve(reading, decimal=mark or reading.decimal, dates=order), mark


def _check_bad_codes(stream: Stream, notes: Notes, gone: Collection[int], problems: Problems) -> None:
    if bad := [each for each in notes.bad_codes if each[0] not in gone]:
        shown = bad[:SHOWN_OF_A_KIND]
        field = stream.field([row for row, _ in shown], stream.key, [cell for _, cell in shown])
        count = notes.bad_count - len(notes.bad_codes) + len(bad)
        further = [(field, at) for at in range(1, len(shown))]
        problems.add(among_records(describe_cell(field, 0, "code", True), count, further))
