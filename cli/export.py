"""`ratewright export`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import DataOption, ReviewArgument, SchedulerOption, SetOption, say, settings_of, warn


def export(
    review: ReviewArgument,
    figures: Annotated[list[str], typer.Argument(metavar="FIGURE...", help="Figures over the same records.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write, ending in .csv or .parquet.")],
    data: DataOption = None,
    settings: SetOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Write figures over records to a file, with a row for each policy or claim.

    Example:

        ratewright export my-review current_premium proposed_premium --out rerated.csv
    """
    from ..dsl.diagnostics import counted
    from ..dsl.review import load_review
    from ..renderers.records import record_figures, write_records

    loaded = load_review(review)
    chosen = record_figures(loaded.program, figures, out)
    run = loaded.run(data, settings_of(settings))
    warn(run.warnings)
    say([f"Wrote {counted(write_records(run, chosen, out), 'record')} to {out}"])
