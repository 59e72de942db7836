"""Limits on data files, which are checked before a file's content is taken into memory."""

from ..diagnostics import Place, ReviewError, Span, error

FILE_BYTES = 500_000_000
UNPACKED_BYTES = 1_000_000_000
SHEET_CELLS = 30_000_000

STREAMED_ROWS, STREAMED_BYTES = 200_000, 20_000_000
"""A table of records is streamed if it has more rows of Parquet, or more bytes of text."""
PARTITION_ROWS, PARTITION_BYTES = 400_000, 16_000_000
BLOCK_ROWS = 65_536


def too_large(what: str, limit: int, where: Place | Span) -> ReviewError:
    hint = "Leave out the rows and columns that the review does not use, or sum the rows first."
    return error(f"{what}, which is past the limit of {limit:,}.", where, hint)
