"""A row deleted from any table of the four filings stops the run or brings a warning.

The engine misses a row by itself if its table is complete and other rows keep its members alive. So only the other
rows are tried: in each table the last of them, and the middle row of a table that may have gaps.
"""

import csv
import shutil
from collections import Counter
from contextlib import suppress

import pytest
from ratewright.dsl.diagnostics import ReviewError
from support import FILINGS, bundled


def members_by_row(table, folder):
    with (folder / table.file).open(encoding="utf-8-sig", newline="") as file:
        return [list(zip(table.key, map(row.get, table.headers), strict=True)) for row in csv.DictReader(file)]


def rows_to_try(loaded):
    tables = loaded.program.tables.values()
    rows = {each.file: members_by_row(each, loaded.folder / "data") for each in tables}
    listed = {each.file: each for each in loaded.program.dimensions.values() if each.file}
    for file, dimension in listed.items():
        if file not in rows:
            lines = (loaded.folder / "data" / file).read_text(encoding="utf-8").splitlines()
            rows[file] = [[(dimension, row[0])] for row in csv.reader(lines[1:])]
    everywhere = Counter(member for each in rows.values() for row in each for member in row)
    for file, own_rows in rows.items():
        here = Counter(member for row in own_rows for member in row)
        own = {dimension for each in tables if each.file == file for dimension in each.own}
        alone = [
            line
            for line, row in enumerate(own_rows, 1)
            if any(
                (everywhere[each] == 1 and not each[0].listed) or (here[each] == 1 and each[0] in own) for each in row
            )
        ]
        sparse = any(each.sparse for each in tables if each.file == file)
        yield from ((file, line) for line in ([len(own_rows) // 2] if sparse else alone[-1:]))


@pytest.mark.parametrize("name", FILINGS)
def test_a_deleted_row_is_noticed(name, tmp_path):
    loaded, _ = bundled(name)
    data = shutil.copytree(loaded.folder / "data", tmp_path / "data")
    tried, silent = list(rows_to_try(loaded)), []
    for file, line in tried:
        lines = (data / file).read_bytes().splitlines(keepends=True)
        (data / file).write_bytes(b"".join(lines[:line] + lines[line + 1 :]))
        with suppress(ReviewError):
            silent += [] if loaded.run(data).warnings else [(file, line)]
        (data / file).write_bytes(b"".join(lines))
    assert tried
    assert silent == []
