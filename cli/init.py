"""`ratewright init`."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from .options import say


class Template(NamedTuple):
    review: str
    what: str
    about: str
    slots: str = "selections.rules"
    further_steps: tuple[str, ...] = ()
    fits_a_model: bool = False


TEMPLATES = {
    "indication": Template(
        "example-company",
        "a rate indication",
        "Overall and territory changes",
        slots="memorandum.rules",
    ),
    "adoption": Template(
        "example-adoption",
        "an adoption of a bureau's loss costs",
        "A bureau's loss costs, with impact",
    ),
    "class-plan": Template(
        "example-class-plan",
        "a class plan",
        "Modeled factors (needs glum)",
        further_steps=("Write the factor tables for your rating system with `ratewright export`, as the README shows",),
        fits_a_model=True,
    ),
}
_DEFAULT = "indication"
_LISTED = "\n".join(f"{name}: {each.about}" for name, each in TEMPLATES.items())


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
    template: Annotated[
        str | None,
        typer.Option(metavar="NAME", help=f"The kind of review; {_DEFAULT} unless you say.\n\n\b\n{_LISTED}"),
    ] = None,
) -> None:
    """Write a review to start from, on made-up data.

    Examples:

        ratewright init my-review

        ratewright init my-plan --template class-plan

        ratewright init my-gl --from nm-gl-2020

        ratewright init 2025 --extends 2024
    """
    from ..dsl.diagnostics import counted, error, listing
    from ..dsl.folders import find_review
    from ..renderers.new_review import copy_review, extend_review

    name = _as_argument(str(folder))
    if template is not None and (source is not None or earlier is not None):
        other = "--from" if source is not None else "--extends"
        hint = f"Use --template to start from made-up data, or {other} to start from another review."
        raise error(f"--template and {other} cannot be used together.", hint=hint)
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
    if source is None:
        _write_template(_DEFAULT if template is None else template, folder)
    else:
        copy_review(find_review(source), folder)
        say([f"Copied {source} to {folder}. Edit its rules or data, then run it:", f"  ratewright run {name}"])


def _write_template(template: str, folder: Path) -> None:
    from ..dsl.diagnostics import error, listing
    from ..dsl.folders import BUNDLED
    from ..renderers.new_review import copy_review

    if template not in TEMPLATES:
        hint = f"The templates are {listing([f'`{each}`' for each in TEMPLATES])}. To copy a review, use --from."
        raise error(f"There is no template named `{template}`.", hint=hint)
    chosen, run = TEMPLATES[template], f"ratewright run {_as_argument(str(folder))}"
    copy_review(BUNDLED / chosen.review, folder)
    steps = [
        f"Run it:  {run}",
        f"Paste your own tables over those in {folder / 'data'}, as {folder / 'README.md'} describes",
        f"Make your selections in {folder / 'selections.rules'}",
        f"Fill in the slots at the top of {folder / chosen.slots}",
        f"Make the filing copy:  {run} --final --format pdf",
    ]
    if chosen.fits_a_model and not find_spec("glum"):
        steps.insert(0, 'Install glum, which it needs to fit its model:  pip install "glum>=3.4"')
    elif chosen.fits_a_model:
        steps[0] = f"Run it (it needs glum, which is installed):  {run}"
    steps += chosen.further_steps
    say([f"Wrote {chosen.what} on made-up data to {folder}. Next:", *(f"  {n}. {e}" for n, e in enumerate(steps, 1))])


def _as_argument(folder: str) -> str:
    # A bare name that starts with a dash would be read as an option.
    name = f"./{folder}" if folder.startswith("-") else folder
    return name if all(each.isalnum() or each in "-_./\\:" for each in name) else f'"{name}"'
