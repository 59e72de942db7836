"""`ratewright run`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import DataOption, ReviewArgument, SetOption, run_review, say


def run(
    review: ReviewArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")] = Path("out"),
    formats: Annotated[str, typer.Option("--format", help="csv or json.")] = "csv",
    data: DataOption = None,
    settings: SetOption = None,
) -> None:
    """Compute a review, print its headline figures and write its exhibits."""
    from ..renderers.figures import figures_csv, figures_json
    from ..renderers.summary import columns, headline_rows

    _, result = run_review(review, data, settings)
    say([result.program.title, *columns(headline_rows(result), "  ")])
    out.mkdir(parents=True, exist_ok=True)
    for each in formats.split(","):
        (out / f"figures.{each}").write_bytes({"csv": figures_csv, "json": figures_json}[each](result))
