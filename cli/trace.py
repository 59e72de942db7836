"""`ratewright trace`."""

import re
import sys
from typing import Annotated

import typer

from .options import DataOption, ReviewArgument, SchedulerOption, SetOption, run_review, say

CellArgument = Annotated[
    str, typer.Argument(metavar="CELL", help="figure, or figure\\[dimension=member,dimension=member].")
]


def trace(
    review: ReviewArgument,
    cell: CellArgument,
    depth: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="How many rules deep to go. By default, a screen or two.")
    ] = None,
    opened: Annotated[
        bool | None,
        typer.Option(
            "--open/--closed",
            help="Show the steps inside library methods, or each method as one step. --depth and --pass open them.",
            show_default=False,
        ),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Write JSON: the whole trace, unless --depth is given.")
    ] = False,
    terms: Annotated[int, typer.Option(metavar="N", min=1, help="How many terms of a long sum to list.")] = 12,
    which_pass: Annotated[
        str, typer.Option("--pass", metavar="N", help="Show this pass of a loop; 2.5 is pass 5 of a loop in pass 2.")
    ] = "",
    data: DataOption = None,
    settings: SetOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Show where a number comes from: each rule with its numbers put in, down to the constants and the data.

    Examples:

        ratewright trace nm-package-2021 "proposed_pmf\\[top=32,side=property]"
        ratewright trace nm-auto-2019 "overall_change\\[basis=filed]" --depth 4 --closed
    """
    from ..dsl.diagnostics import error
    from ..dsl.trace.cells import find_cell
    from ..dsl.trace.steps import review_stage
    from ..renderers.audit.trace_json import json_pieces
    from ..renderers.audit.trace_text import View, trace_lines

    if which_pass and not re.fullmatch(r"[1-9][0-9]{0,8}(\.[1-9][0-9]{0,8})*", which_pass):
        raise error(f"`{which_pass}` is not a pass.", hint="Write 3 for the third, or 3.5 for a loop inside that pass.")
    passes = tuple(int(each) for each in which_pass.split(".") if each)
    _, run = run_review(review, data, settings)
    root = find_cell(review_stage(run), cell)
    if as_json:
        sys.stdout.writelines(json_pieces(root, depth, passes))
        return
    lines, more = trace_lines(root, View(depth, terms, passes, opened))
    further = [
        "To go further, trace any figure named above, or add --open (steps inside methods), --depth N (rules deep),",
        "--terms N (of a long sum), --pass N (of a loop) or --json (everything).",
    ]
    say([*lines, *(further if more else ["That is the whole trace."])])
