"""`ratewright sweep`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from .options import ReviewArgument, SchedulerOption, SetOption, say, settings_of, warn
from .progress import progress


def sweep(
    review: ReviewArgument,
    cases: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of what-ifs, with the columns case, cell and value.")
    ] = None,
    data: Annotated[
        list[Path] | None, typer.Option(metavar="DIR", help="A data folder to run on. Give it once for each folder.")
    ] = None,
    each: Annotated[Path | None, typer.Option(metavar="DIR", help="Run on every data folder inside this one.")] = None,
    figures: Annotated[
        list[str] | None, typer.Option("--figure", metavar="CELL", help="What to compare.", show_default="headlines")
    ] = None,
    settings: SetOption = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write sweep.csv to this folder.")] = None,
    jobs: Annotated[int | None, typer.Option(min=1, help="Cases to run at once.", show_default="all cores")] = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Run a review for many what-ifs or data folders, and compare the results in one table.

    A case that fails does not stop the others, but the exit status is then 2.

    Examples:

        ratewright sweep my-review --cases caps.csv --out comparison

        ratewright sweep my-review --each states --figure indicated_change
    """
    from ..dsl.audit import sweep as sweeps
    from ..dsl.diagnostics import error
    from ..renderers.audit.sweep import sweep_csv, sweep_lines
    from ..renderers.folder import write_folder

    inside = sorted(path for path in each.iterdir() if path.is_dir() and path.name[0] != ".") if each else []
    folders = [*(data or ()), *inside]
    if not (cases or folders):
        raise error(
            "There are no cases to run.", hint="Give a table with --cases, or data folders with --data or --each."
        )
    names = [os.path.basename(os.path.abspath(path)) for path in folders]
    places: list[tuple[str, Path | None]] = [
        (name if names.count(name) == 1 else path.as_posix(), path) for name, path in zip(names, folders, strict=True)
    ]
    what_ifs = sweeps.read_what_ifs(cases) if cases else {"": {}}
    planned = [
        sweeps.Case(", ".join(filter(None, (place, name))), folder, settings_of(settings, own))
        for place, folder in places or [("", None)]
        for name, own in what_ifs.items()
    ]
    with progress("Running") as report:
        # On a cluster it is each case's partitions that run side by side.
        workers = 1 if scheduler else jobs or min(os.cpu_count() or 1, 32)
        answers = sweeps.sweep(
            review, planned, figures or (), workers, lambda n: report(f"{n} of {len(planned)} cases")
        )
    warn(f"{a.case.name}: {text}" for a in answers for text in (*a.warnings, a.problem) if text)
    say(sweep_lines(answers))
    if out:
        write_folder(out, {"sweep.csv": sweep_csv(answers)})
        say(["", f"Wrote {out / 'sweep.csv'}"])
    if any(answer.problem for answer in answers):
        raise typer.Exit(2)
