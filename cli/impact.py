"""`ratewright impact`."""

from typing import Annotated

import typer

from .options import DataOption, ReviewArgument, SchedulerOption, SetOption, run_review, say
from .trace import CellArgument


def impact(
    review: ReviewArgument,
    cell: CellArgument,
    as_json: Annotated[bool, typer.Option("--json", help="Write JSON, with the key of every cell.")] = False,
    data: DataOption = None,
    settings: SetOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Show the figures and exhibits that a number feeds. CELL may leave dimensions open.

    Example:

        ratewright impact nm-package-2021 pmf_cap
    """
    from ..dsl.audit.impact import impact_of
    from ..dsl.diagnostics import error
    from ..dsl.trace.cells import find_cells
    from ..dsl.trace.steps import evaluating, review_stage
    from ..renderers.audit.impact import impact_json, impact_lines

    _, run = run_review(review, data, settings)
    with evaluating():
        source, cells = find_cells(review_stage(run), cell)
    if source.figure.hidden:
        raise error(f"`{cell}` is a working figure.", hint="Name the figure that it is part of.")
    found = impact_of(source, cells)
    say([impact_json(run, found)] if as_json else impact_lines(run, found, cell.strip()))
