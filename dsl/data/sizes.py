"""Limits on data files, which are checked before a file's content is taken into memory."""

from ..diagnostics import Place, ReviewError, Span, error

FILE_BYTES = 500_000_000
UNPACKED_BYTES = 1_000_000_000
SHEET_CELLS = 30_000_000


def too_large(what: str, limit: int, where: Place | Span) -> ReviewError:
    hint = "Leave out the rows and columns that the review does not use, or sum the rows first."
    return error(f"{what}, which is past the limit of {limit:,}.", where, hint)
