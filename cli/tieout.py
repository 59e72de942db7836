"""`ratewright tieout`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import DataOption, ReviewArgument, SchedulerOption, SetOption, run_review, say


def tieout(
    review: ReviewArgument,
    against: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="An answer key. By default, those in the review's published folder."),
    ] = None,
    data: DataOption = None,
    settings: SetOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Compare a review with printed figures. The exit status is 1 if any is missed.

    Examples:

        ratewright tieout nm-package-2021
        ratewright tieout my-review --against last-filing.csv
    """
    from ..dsl.audit.tieout import answer_keys, read_answer_key, tie_out
    from ..renderers.audit.tieout import tieout_report

    loaded, run = run_review(review, data, settings)
    comparisons = tie_out(run, [row for path in against or answer_keys(loaded.folder) for row in read_answer_key(path)])
    say(tieout_report(run, comparisons))
    if not all(each.holds for each in comparisons):
        raise typer.Exit(1)
