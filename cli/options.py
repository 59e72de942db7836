"""The arguments that several commands share, and what they do with them."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ..dsl.evaluation.run import Run
    from ..dsl.review import LoadedReview

ReviewArgument = Annotated[
    str, typer.Argument(metavar="REVIEW", help="A review's folder, or the name of a bundled review.")
]
DataOption = Annotated[
    Path | None, typer.Option("--data", metavar="DIR", help="Read the tables from this folder, not the review's own.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="CELL=VALUE", help="A what-if: give a figure or some of its cells another value."),
]


def _choose_workers(context: typer.Context, address: str | None) -> str | None:
    """Called with or without the option, for it also brings the progress bar."""
    from ..dsl.data.streaming.workers import Workers, using
    from .progress import counting

    workers = Workers(address or "", counting)
    workers.check()
    context.with_resource(using(workers))
    return address


SchedulerOption = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        callback=_choose_workers,
        help="Read large tables of records on the workers of this Dask scheduler.",
    ),
]


def settings_of(settings: list[str] | None, more: Mapping[str, object] | None = None) -> dict[str, object]:
    """In the order in which they apply, with `more` last. A cell that is set twice takes its later place."""
    from ..dsl.evaluation.addresses import split_setting

    found: dict[str, object] = {}
    for cell, value in (*map(split_setting, settings or ()), *(more or {}).items()):
        found.pop(cell, None)
        found[cell] = value
    return found


def run_review(review: str, data: Path | None, settings: list[str] | None) -> tuple["LoadedReview", "Run"]:
    """Load and run a review, and show its warnings."""
    from ..dsl.review import load_review

    loaded = load_review(review)
    run = loaded.run(data, settings_of(settings))
    warn(run.warnings)
    return loaded, run


StrictOption = Annotated[bool, typer.Option("--strict", help="Exit with status 1 if a warning is open.")]


def fail_if_open(warnings: Sequence[object]) -> None:
    """For `--strict`."""
    if warnings:
        warn([f"--strict: {len(warnings):,} open. Mend each warning, or accept it with an `accept warning` line."])
        raise typer.Exit(1)


def say(lines: Iterable[str]) -> None:
    print("\n".join(lines))


def warn(problems: Iterable[object]) -> None:
    for problem in problems:
        print(f"{problem}\n", file=sys.stderr)
