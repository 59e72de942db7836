"""`ratewright export`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import DataOption, ReviewArgument, SchedulerOption, SetOption, say, settings_of, warn


def export(
    review: ReviewArgument,
    figures: Annotated[
        list[str],
        typer.Argument(metavar="FIGURE...", help="Figures over the same records, or with the same dimensions."),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write, ending in .csv or .parquet.")],
    data: DataOption = None,
    settings: SetOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Write figures to a file for another system, with a row for each policy, claim or level.

    Examples:

        ratewright export my-review territory_factor --out territory.csv

        ratewright export my-review current_premium proposed_premium --out rerated.csv
    """
    from ..dsl.diagnostics import counted
    from ..dsl.model.dimensions import has_records
    from ..dsl.review import load_review
    from ..renderers.records import exported_figures, write_figures

    loaded = load_review(review)
    chosen = exported_figures(loaded.program, figures, out)
    run = loaded.run(data, settings_of(settings))
    warn(run.warnings)
    noun = "record" if has_records(chosen[0].dims) else "row"
    say([f"Wrote {counted(write_figures(run, chosen, out), noun)} to {out}"])
