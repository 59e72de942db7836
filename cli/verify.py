"""`ratewright verify`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import SchedulerOption, say


def verify(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that `ratewright run` wrote.")],
    review: Annotated[
        str | None, typer.Option("--review", metavar="REVIEW", help="The review, if it is not found by its name.")
    ] = None,
    data: Annotated[
        Path | None, typer.Option("--data", metavar="DIR", help="The data folder, if the run was made with --data.")
    ] = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Tell whether an output folder still matches its review. The exit status is 1 if anything moved.

    Examples:

        ratewright verify out/nm-package-2021

        ratewright verify filing --review my-review
    """
    from ..dsl.audit.verify import verify_folder
    from ..renderers.audit.verify import verdict_lines
    from ..renderers.outputs import FILES

    verdict = verify_folder(folder, review, data, FILES.values())
    say(verdict_lines(verdict))
    if not verdict.holds:
        raise typer.Exit(1)
