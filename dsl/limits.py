"""Limits far above real use. They turn a runaway review into a quick, clear refusal."""

from .diagnostics import Place, ReviewError, Span, error

RULE_FILE_BYTES = 5_000_000
NESTING = 60
WORDS_IN_A_FORMULA = 2_000
FIGURES = 30_000
DIMENSIONS = 16
PASSES = 100_000
NESTED_PASSES = 10_000_000
CELLS = 100_000_000
CELLS_IN_ALL = 1_000_000_000
MEMBERS = 10_000_000
FITTED_ROWS = 5_000_000
"""Of a model or a ranking, which holds them all. So many take about 3 GB."""
GENERATED_MEMBERS = 2_000_000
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


def too_many_to_fit(rows: int) -> tuple[str, str]:
    """The cause and the next step."""
    cause = f"a model or a ranking takes at most {FITTED_ROWS:,} rows, and this has {rows:,}"
    return cause, "Sum the records that are alike and use those totals, or use a sample of the rows."
