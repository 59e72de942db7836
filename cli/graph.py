"""`ratewright graph`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import ReviewArgument, say


def graph(
    review: ReviewArgument,
    figure: Annotated[
        str | None, typer.Argument(metavar="[FIGURE]", help="Draw only the part around this figure.")
    ] = None,
    form: Annotated[str, typer.Option("--format", metavar="NAME", help="mermaid or dot.")] = "mermaid",
    depth: Annotated[int, typer.Option(metavar="N", min=1, help="How many arrows to follow each way from FIGURE.")] = 2,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write to this file, not the screen.")] = None,
) -> None:
    """Write which figures feed which, as Mermaid or DOT. No data is read.

    Examples:

        ratewright graph nm-package-2021 proposed_pmf

        ratewright graph my-review --format dot --out review.dot
    """
    from ..dsl.diagnostics import error
    from ..dsl.review import load_review
    from ..renderers.audit.graph import dot, figure_graph, mermaid

    write = {"mermaid": mermaid, "dot": dot}.get(form.lower())
    if write is None:
        raise error(f"There is no graph format named `{form}`.", hint="The formats are mermaid and dot.")
    program = load_review(review).program
    around = program.figure(figure.partition("[")[0].strip()) if figure else None
    if around and around.hidden:
        raise error(f"`{figure}` is a working figure.", hint="Name the figure that it is part of.")
    lines = write(program, figure_graph(program, around, depth), around)
    if out is None:
        say(lines)
    else:
        out.write_text("\n".join([*lines, ""]), encoding="utf-8", newline="\n")
        say([f"Wrote {out}"])
