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
    earlier: Annotated[
        str | None,
        typer.Option("--extends", metavar="REVIEW", help="Start next year's review, as changes to this one, instead."),
    ] = None,
) -> None:
    """Write a review to start from: a small company indication on made-up data.

    Examples:

        ratewright init my-review

        ratewright init my-gl --from nm-gl-2020

        ratewright init 2025 --extends 2024
    """
    from ..dsl.diagnostics import counted, error, listing
    from ..dsl.folders import BUNDLED, find_review
    from ..renderers.new_review import copy_review, extend_review

    name = _as_argument(str(folder))
    if earlier is not None:
        if source is not None:
            hint = "Use --extends for a review that says only what changed, or --from for a full copy."
            raise error("--from and --extends cannot be used together.", hint=hint)
        found = extend_review(find_review(earlier), folder)
        rules = folder / "review.rules"
        lists = ((found.selections, "selection"), (found.dates, "date"))
        counts = listing([*(counted(len(each), noun) for each, noun in lists if each), "the constants"])
        tables = f": {listing(list(found.files), most=8)}" * bool(found.files)
        say(
            [
                f"Wrote {rules}, which extends {earlier} and lists what to revisit. Next:",
                f"  1. Put the new tables in {folder / 'data'}{tables}",
                f"  2. Go through {counts} in {rules}",
                f"  3. Run it:  ratewright run {name}",
                f"  4. See what changed:  ratewright diff {_as_argument(earlier)} {name}",
            ]
        )
        return
    copy_review(BUNDLED / STARTER if source is None else find_review(source), folder)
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


def _as_argument(folder: str) -> str:
    # A bare name that starts with a dash would be read as an option.
    name = f"./{folder}" if folder.startswith("-") else folder
    return name if all(each.isalnum() or each in "-_./\\:" for each in name) else f'"{name}"'
