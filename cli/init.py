"""`ratewright init`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import say

STARTER = "example-company"


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    source: Annotated[
        str | None,
        typer.Option("--from", metavar="REVIEW", help="Copy this bundled review, or this review's folder, instead."),
    ] = None,
) -> None:
    """Write a review to start from: a small company indication on made-up data.

    Examples:

        ratewright init my-review

        ratewright init my-gl --from nm-gl-2020
    """
    from ..dsl.folders import BUNDLED, find_review
    from ..renderers.new_review import copy_review

    copy_review(BUNDLED / STARTER if source is None else find_review(source), folder)
    # A bare name that starts with a dash would be read as an option.
    name = f"./{folder}" if str(folder).startswith("-") else str(folder)
    name = name if all(each.isalnum() or each in "-_./\\:" for each in name) else f'"{name}"'
    if source is None:
        say(
            [
                f"Wrote a rate indication on made-up data to {folder}. Next:",
                f"  1. Run it:  ratewright run {name}",
                f"  2. Paste your own tables over those in {folder / 'data'}",
                f"  3. Make your selections in {folder / 'selections.rules'}",
            ]
        )
    else:
        say([f"Copied {source} to {folder}. Edit its rules or data, then run it:", f"  ratewright run {name}"])
