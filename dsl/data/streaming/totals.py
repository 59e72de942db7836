"""Rows of totals in a streamed table. The rows between them are summed, and judged as those of a held table are."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from attrs import evolve

from ...model.cells import Array, Positions
from ...model.dimensions import Dimension
from ..checks.total_sums import Ledger, Suspect, judge_totals
from ..checks.total_words import Claim, claim_of
from ..checks.totals import RECENT, is_listed, last_row_claim, record_claim
from ..files.grids import Problems, as_text, quoted
from .converting import BAD, Converter, StreamedColumn
from .notable import Notes
from .partitions import Partition
from .streams import Stream, heading_in


def total_rows(
    stream: Stream,
    notes: Notes,
    labelled: Mapping[str, Dimension | None],
    amounts: Sequence[StreamedColumn],
    leave_out: bool,
    problems: Problems,
) -> list[int]:
    """The rows to leave out. Any other total is a problem."""
    suspects = _suspects(stream, notes, labelled, [each.column.header for each in amounts])
    if not suspects:
        return []
    rows = np.array([each.at for each in suspects])
    sums, counts, least, most = _empty(2 * len(rows) + 1, len(amounts))
    for part in stream.workers.map(partial(_gathered, rows, amounts), stream.partitions) if amounts else ():
        sums, counts, least, most = sums + part[0], counts + part[1], np.fmin(least, part[2]), np.fmax(most, part[3])
    # Between two suspects that touch there is no row of the ledger.
    used = np.ones(len(sums), bool)
    used[::2] = np.diff(rows, prepend=-1, append=len(stream)) > 1
    places = (np.cumsum(used) - 1)[1::2].tolist()
    headings = [f"column {quoted(heading_in(stream.files[0], each.column.header))}" for each in amounts]
    ledger = Ledger(sums[used], counts[used], least[used], most[used], headings)
    placed = [evolve(each, at=at) for at, each in zip(places, suspects, strict=True)]
    left_out = judge_totals(ledger, placed, leave_out, False, problems)
    return [int(row) for row in rows[np.isin(places, left_out)]]


def _suspects(
    stream: Stream, notes: Notes, labelled: Mapping[str, Dimension | None], amounts: Sequence[str]
) -> list[Suspect]:
    file, last = stream.files[0], len(stream) - 1
    found: dict[int, Suspect] = {}

    def add(row: int, claim: Claim, header: str = "", label: str = "") -> None:
        if claim > (found[row].claim if row in found else Claim.NONE):
            column = file.headings.index(heading := heading_in(file, header)) if header else None
            place = partial(stream.document.place, stream.line(row), column)
            found[row] = Suspect(row, claim, quoted(label)[1:-1], quoted(heading) if header else "", place)

    for header, dimension in labelled.items():
        for (own, label), rows in notes.labels.items():
            leads = rows == [last] and heading_in(file, header) == file.headings[0]
            for row in rows if own == header and not is_listed(label, dimension) else ():
                add(row, record_claim(label, len(rows), header == stream.key, leads), header, label)
    blank = [row for row, code in notes.bad_codes if not code]
    others = [each for each in file.headings if each and file.headings.count(each) == 1] if blank else []
    for header, cells in zip(others, stream.columns(blank, others), strict=True):
        for row, cell in zip(blank, cells, strict=True):
            add(row, claim_of(cell) and max(claim_of(cell), Claim.NAMED), header, as_text(cell))
    for row in blank:
        add(row, Claim.NAMED)
    if not stream.key and last not in found and amounts:
        seen = [*labelled, *amounts]
        recent = stream.columns(range(max(0, last - RECENT), last + 1), seen)
        cells, above = [each[-1] for each in recent], [each[:-1] for each in recent]
        add(last, last_row_claim(last + 1, cells, above, range(len(labelled), len(seen))))
    return [found[row] for row in sorted(found)]


def _empty(rows: int, columns: int) -> tuple[Array, Array, Array, Array]:
    zeros, blanks = np.zeros((rows, columns)), np.full((rows, columns), np.nan)
    return zeros, zeros.copy(), blanks, blanks.copy()


def _gathered(suspects: Positions, amounts: Sequence[StreamedColumn], partition: Partition) -> tuple[Array, ...]:
    """A partition's share of the ledger, in which each suspect has an odd row and those between them the even ones."""
    sums, counts, least, most = _empty(2 * len(suspects) + 1, len(amounts))
    headings, first = [heading_in(partition.file, each.column.header) for each in amounts], partition.first
    for batch in partition.batches(list(dict.fromkeys(headings)), 262_144, headings):
        rows = first + np.arange(len(batch[headings[0]]))
        places = np.searchsorted(suspects, rows) + np.searchsorted(suspects, rows, "right")
        used, starts = np.unique(places, return_index=True)
        for at, (heading, source) in enumerate(zip(headings, amounts, strict=True)):
            cells = Converter(source, {})(batch[heading])[0]
            cells = np.where(cells == BAD, np.nan, cells)
            with np.errstate(all="ignore"):
                sums[used, at] += np.add.reduceat(np.nan_to_num(cells), starts)
            counts[used, at] += np.add.reduceat(np.nan_to_num(cells) != 0, starts, dtype=float)
            least[used, at] = np.fmin(least[used, at], np.fmin.reduceat(cells, starts))
            most[used, at] = np.fmax(most[used, at], np.fmax.reduceat(cells, starts))
        first += len(rows)
    return sums, counts, least, most
