"""A large text file, cut into partitions of whole lines. Its table is found as that of any other file is."""

import csv
import re
from pathlib import Path

from ... import limits
from ..files.delimited import separator_of
from ..files.grids import Document, Grid
from ..regions.finding import Region, find_regions
from ..regions.glance import is_blank
from ..regions.headings import Wanted
from .partitions import File, Partition, stamp_of

_ENDS = 40
"""How many lines at each end are searched for titles, headings and footers."""
_WINDOW = 4_000_000


def text_partitions(path: Path, name: str, wanted: Wanted) -> list[Partition] | None:
    """None unless the file is UTF-8 and holds one table, with a line for each row and no blank lines among them."""
    stamp, found, done = stamp_of(path), [], 0
    with path.open("rb") as stream:
        head = [line for _ in range(_ENDS) if (line := stream.readline(1 << 20))]
        stream.seek(start := max(stream.tell(), stamp[0] - _WINDOW))
        tail = stream.read().splitlines(keepends=True)[start > sum(map(len, head)) :][-_ENDS:]
        lines = head + tail
        region = _sole_region(lines, name, wanted)
        if region is None or region.body[0] >= len(head):
            return None
        # A table that ends among the first lines of a long file has something else under it.
        if region.bottom < len(head) and sum(map(len, lines)) < stamp[0]:
            return None
        separator, heading = region.grid.document.separator, lines[region.heading_row].removeprefix(b"\xef\xbb\xbf")
        width = len(region.grid.rows[region.heading_row])
        headings = (*map(str, region.headings), *[""] * (width - len(region.headings)))
        file = File(path, name, stamp, headings, 0, separator, region.heading_row + 1, region.body[0] + 1)
        start, end = sum(map(len, lines[: region.body[0]])), stamp[0] - sum(map(len, lines[region.bottom + 1 :]))
        mark = separator.encode()
        blank = re.compile(b"\n(?:%s*[\r\n]|%s)" % (re.escape(mark), re.escape(heading)))
        stream.seek(start)
        while start < end:
            chunk = stream.read(min(limits.PARTITION_BYTES, end - start))
            chunk += b"" if chunk.endswith(b"\n") else stream.readline(1 << 20)
            # pyarrow would keep the quotes of a cell that has a space before them.
            spaced = b'"' in chunk and mark + b' "' in chunk
            if blank.search(b"\n" + chunk) or spaced or b"\x1a" in chunk or not _is_utf8(chunk):
                return None
            count = chunk.count(b"\n") + (not chunk.endswith(b"\n"))
            found.append(Partition(file, done, count, start, start + len(chunk), done))
            start, done = start + len(chunk), done + count
    return found


def _sole_region(lines: list[bytes], name: str, wanted: Wanted) -> Region | None:
    if not lines or not all(map(_is_utf8, lines)) or b"\0" in lines[0]:
        return None
    texts = [lines[0].decode("utf-8-sig"), *(each.decode() for each in lines[1:])]
    separator = separator_of("".join(texts)[:200_000], wanted)
    try:
        rows = list(csv.reader(texts, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return None
    grid = Grid(Document(name, None, "", separator=separator), rows, range(1, len(rows) + 1))
    regions = find_regions(grid, wanted) if len(rows) == len(lines) else []
    if len(regions) != 1 or not regions[0].sound or regions[0].left or regions[0].warnings:
        return None
    return regions[0] if is_blank(rows[regions[0].heading_row][regions[0].right :]) else None


def _is_utf8(content: bytes) -> bool:
    try:
        return content.isascii() or bool(content.decode())
    except UnicodeDecodeError:
        return False
