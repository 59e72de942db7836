"""`ratewright run`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import DataOption, ReviewArgument, SchedulerOption, SetOption, StrictOption, fail_if_open, run_review, say
from .progress import progress


def run(
    review: ReviewArgument,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder to write to.", show_default="out/ and the review's name"),
    ] = None,
    formats: Annotated[
        list[str] | None,
        typer.Option("--format", metavar="LIST", help="Any of html, pdf, xlsx, csv and json.", show_default="html"),
    ] = None,
    data: DataOption = None,
    settings: SetOption = None,
    scheduler: SchedulerOption = None,
    strict: StrictOption = False,
    final: Annotated[
        bool, typer.Option("--final", help="Make the filing copy: no what-ifs, open warnings or empty slots.")
    ] = False,
) -> None:
    """Compute a review, print its headline figures and write its exhibits.

    The formats are written as index.html, exhibits.pdf, exhibits.xlsx, figures.csv and figures.json.

    Examples:

        ratewright run nm-package-2021

        ratewright run my-review --final --format html,pdf,xlsx --out filing

        ratewright run nm-package-2021 --set pmf_cap=1.05 --out what-if
    """
    from ..renderers.outputs import read_formats, write_outputs
    from ..renderers.summary import columns, headline_rows

    wanted = read_formats(",".join(formats or ["html"]))
    loaded, result = run_review(review, data, settings)
    say([result.program.title, *columns(headline_rows(result), "  ")])
    with progress("Writing") as report:
        folder = out or Path("out", loaded.folder.resolve().name)
        written = write_outputs(loaded, result, folder, wanted, data, report, final)
    say(["", *(f"Wrote {each}" for each in written)])
    if final and "xlsx" in wanted:
        say(["The workbook is the working model: unlike the filing's pages, it names files and prints rules."])
    fail_if_open(result.warnings if strict else ())
