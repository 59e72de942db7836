"""A row of totals, read as data, would count every amount twice. This finds the rows that may be such."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np
from attrs import evolve

from ...diagnostics import ReviewError
from ...model.cells import Array, Mask
from ...model.dimensions import Dimension
from ...model.program import Table
from ..columns.numbers import both_ways, read_numbers
from ..columns.spellings import TwoWays
from ..files.grids import Block, Cell, Coded, Field, Problems, as_text, as_texts, cell_at, coded, quoted
from ..regions.read_lines import Reading
from ..regions.shapes import Shape
from .total_sums import Ledger, Suspect, judge_totals
from .total_words import Claim, claim_of, group_of, is_kind_of_loss, is_total, may_name_totals

COMMON = 10_000
"""A label in more rows than this is an ordinary value."""
RECENT = 1_000
"""How many of the rows above it a last row is compared with, before all are added up."""


def is_listed(code: str, dimension: Dimension | None) -> bool:
    return bool(dimension and (code in dimension.listed_codes or any(is_listed(code, p) for p in dimension.parts)))


def record_claim(cell: Cell, count: int, is_key: bool, leads_last_row: bool) -> Claim:
    """What a label in so many rows says of a record. `Total` in a later column is more likely a total loss."""
    claim = claim_of(cell)
    if count > COMMON or (claim < Claim.NAMED and count > 1):
        return Claim.NONE
    plain = as_text(cell).lower().strip(": ") in ("total", "totals", "sum")
    return Claim.NAMED if claim == Claim.CERTAIN and plain and not is_key and not leads_last_row else claim


def last_row_claim(count: int, cells: Sequence[Cell], above: Sequence[Sequence[Cell]], amounts: Sequence[int]) -> Claim:
    """For records without codes, whose total may have no label at all. `above` has the recent cells of each column."""

    def size(cell: Cell) -> float:
        return float(np.fmax.reduce(np.abs(both_ways(cell)), initial=0))

    if count < 3 or not any(all(size(cells[at]) > size(each) for each in above[at]) for at in amounts):
        return Claim.NONE
    gaps = [at for at, cell in enumerate(cells) if not as_text(cell)]
    if any(all(map(as_text, above[at])) for at in gaps):
        return Claim.NAMED
    return Claim.HINT if count > 4 or gaps else Claim.NONE


def without_totals(block: Block, shape: Shape, table: Table, reading: Reading, problems: Problems) -> Block:
    """The block less the totals that the rules leave out. Any other total is a problem."""
    if not table.key:
        return block
    amounts = [shape.figures[each.figure] for each in table.columns if each.type.kind == "number"]
    columns = list(dict.fromkeys(int(at) for each in amounts for at in np.unique(each.columns)))
    keys = {
        key: each.columns for key, each in shape.keys.items() if isinstance(each.columns, int) and each.columns >= 0
    }
    if any(key.kind == "records" for key in table.key) and len(table.key) == 1:
        suspects = _among_records(block, shape, table, columns)
    else:
        suspects = _among_members(block, keys)
    rows: list[int] = []
    if suspects:
        ledger = Ledger.of(
            _amounts(block, columns, reading), [f"column {quoted(block.headings[at])}" for at in columns]
        )
        keyed = not any(key.kind == "records" for key in table.key)
        rows = judge_totals(ledger, suspects, reading.without_totals, keyed, problems)
    across = next((c.across for c in table.columns if c.across and c.across.kind == "codes"), None)
    wide = [each for each in amounts if not isinstance(each.columns, int)]
    spare = _total_columns(block, wide[0], across, reading, problems) if across and len(wide) == 1 else []
    return block.without(rows, spare) if rows or spare else block


def _amounts(block: Block, columns: Sequence[int], reading: Reading) -> Array:
    """NaN for what is no number. Such cells are reported later."""
    fields = [block.field(at) for at in columns]
    try:
        values, _ = read_numbers(fields, reading.decimal, Problems(block.document))
    except ReviewError:
        values = [TwoWays.of(each, both_ways).read(int(reading.decimal == "comma")) for each in fields]
    return np.array(values).T.reshape(len(block.lines), len(columns))


def _suspect(block: Block, row: int, column: int, claim: Claim, labelled: bool = True) -> Suspect:
    label = quoted(cell_at(block.columns[column], row))[1:-1] if labelled else ""
    place = partial(block.document.place, int(block.lines[row]), column if labelled else None)
    return Suspect(row, claim, label, quoted(block.headings[column]), place)


def _labels(block: Block, column: int) -> Iterator[tuple[str, Sequence[int]]]:
    """Each text of a column that may name a total, and its rows."""
    if isinstance(cells := block.columns[column], np.ndarray):
        return
    if not may_name_totals(
        [each for each in (cells.distinct if isinstance(cells, Coded) else cells) if isinstance(each, str)]
    ):
        return
    found = coded(cells)
    rows: dict[str, list[int]] = {}
    for row in found.where([claim_of(each) > Claim.NONE for each in found.distinct]).tolist():
        rows.setdefault(as_text(found[row]), []).append(row)
    yield from rows.items()


def _unkeyed(block: Block, row: int, column: int) -> Suspect:
    """A row whose key is blank, and which may have its label in any other column."""
    claims = [claim_of(cell_at(cells, row)) for cells in block.columns]
    if max(claims) == Claim.NONE:
        return _suspect(block, row, column, Claim.NAMED, labelled=False)
    return _suspect(block, row, claims.index(max(claims)), max(*claims, Claim.NAMED))


def label_columns(table: Table, shape: Shape) -> dict[int, Dimension | None]:
    """Where a total among records has its name: in their codes or, without any, in the first column or one of text."""
    if (key := shape.keys[table.key[0]].column(0)) >= 0:
        return {key: None}
    texts = [each for each in table.columns if each.type.kind != "number"]
    return {0: None} | {shape.figures[each.figure].column(0): each.type.dimension for each in texts}


def _among_records(block: Block, shape: Shape, table: Table, amounts: Sequence[int]) -> list[Suspect]:
    key, last = shape.keys[table.key[0]].column(0), len(block.lines) - 1
    found: dict[int, Suspect] = {}
    columns = label_columns(table, shape)
    for column, dimension in columns.items():
        for label, rows in _labels(block, column):
            for row in rows if not is_listed(label, dimension) else ():
                claim = record_claim(label, len(rows), column == key, (row, column, len(rows)) == (last, 0, 1))
                if claim > (found[row].claim if row in found else Claim.NONE):
                    found[row] = _suspect(block, row, column, claim)
    if key >= 0:
        found |= {row: _unkeyed(block, row, key) for row in shape.keys[table.key[0]].blank_rows()[:COMMON].tolist()}
    elif last not in found:
        seen = list(dict.fromkeys([*columns, *amounts]))
        recent = [[cell_at(block.columns[at], row) for row in range(max(0, last - RECENT), last + 1)] for at in seen]
        cells, above = [each[-1] for each in recent], [each[:-1] for each in recent]
        if claim := last_row_claim(last + 1, cells, above, [seen.index(at) for at in amounts]):
            found[last] = _suspect(block, last, 0, claim, labelled=False)
    return sorted(found.values(), key=lambda each: each.at)


def _among_members(block: Block, keys: Mapping[Dimension, int]) -> list[Suspect]:
    found: dict[int, Suspect] = {}
    cells = {}
    for key, column in keys.items():
        each = coded(block.columns[column])
        cells[key] = Coded(as_texts(each.distinct), each.index)
    for key, column in keys.items():
        present = set(cells[key].distinct)
        for label, rows in _labels(block, column):
            claim, group = claim_of(label), group_of(label)
            if (
                (claim == Claim.NAMED or is_kind_of_loss(label))
                and group
                and (group in present or key.kind in ("numbers", "dates"))
            ):
                claim = Claim.CERTAIN
            listable = key.short if key.kind == "codes" and not key.listed else ""
            for row in rows[:COMMON] if not is_listed(label, key) else ():
                if claim > (found[row].claim if row in found else Claim.NONE):
                    found[row] = evolve(_suspect(block, row, column, claim), listable=listable)
    for key, column in keys.items():
        for row in cells[key].where([not text for text in cells[key].distinct])[:COMMON].tolist():
            if row not in found and (int(block.lines[row]), column) not in block.merged:
                found[row] = _unkeyed(block, row, column)
    return [evolve(found[row], groups=partial(_same_keys, list(cells.values()), row)) for row in sorted(found)]


def _same_keys(keys: Sequence[Coded], row: int) -> list[Mask]:
    """The rows that share a total's other keys, such as the zones of one year."""
    named = [(each, group_of(text) if claim_of(text) else text) for each in keys if (text := as_text(each[row]))]
    masks = [np.array([text == code for text in each.distinct])[each.index] for each, code in named if code]
    masks = [each for each in masks if each.any()]
    return [np.logical_and.reduce(masks)] if masks and len(keys) > 1 else []


def _total_columns(block: Block, amounts: Field, across: Dimension, reading: Reading, problems: Problems) -> list[int]:
    """Columns such as `Statewide` among the members along the top. One headed `Total` is never read."""
    totals = [at for at, each in enumerate(block.headings) if is_total(each) and reading.without_totals]
    columns = sorted({*np.unique(amounts.columns).tolist(), *totals})
    suspects = [
        Suspect(number, claim, quoted(heading)[1:-1], "", partial(block.document.place, block.heading_line, at))
        for number, at in enumerate(columns)
        if (claim := claim_of(heading := block.headings[at])) and not is_listed(as_text(heading), across)
    ]
    if not suspects:
        return []
    ledger = Ledger.of(_amounts(block, columns, reading).T, [f"line {line}" for line in block.lines.tolist()])
    return [columns[at] for at in judge_totals(ledger, suspects, reading.without_totals, True, problems, "column")]
