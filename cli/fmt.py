"""`ratewright fmt`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import say


def fmt(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Rule files, or folders that hold them.")],
    check: Annotated[
        bool, typer.Option("--check", help="Change nothing. Name the files that would change, and exit with 1.")
    ] = False,
) -> None:
    """Put rule files into the standard layout. Their comments and their meaning stay as they are.

    Examples:

        ratewright fmt my-review

        ratewright fmt --check my-review
    """
    from ..dsl.diagnostics import Diagnostic, ReviewError, counted, raise_any
    from ..dsl.syntax.rewriting import files_at, format_file

    problems: list[Diagnostic] = []
    untidy = tidy = 0
    for path in files_at(paths):
        try:
            changed = format_file(path, write=not check)
        except ReviewError as problem:
            problems += problem.diagnostics
            continue
        untidy, tidy = untidy + changed, tidy + (not changed)
        if changed:
            say([f"Would tidy {path}" if check else f"Tidied {path}"])
    if tidy:
        say([f"{counted(tidy, 'file is', 'files are')} in the standard layout already."])
    raise_any(problems)
    if check and untidy:
        raise typer.Exit(1)
