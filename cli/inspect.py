"""`ratewright inspect`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import say


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A workbook, a CSV file, or a Parquet file or folder.")],
) -> None:
    """List the tables in a file, and print the lines that read each, to paste into a review.

    Example:

        ratewright inspect my-review/data/study.xlsx
    """
    from ..dsl.inspection.report import inspect_file

    say(inspect_file(file))
