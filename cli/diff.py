"""`ratewright diff`."""

from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .options import SchedulerOption, say, settings_of, warn

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..dsl.diff.records import Comparison


def diff(
    old: Annotated[
        str,
        typer.Argument(metavar="OLD", help="A review's folder, a bundled review, or FOLDER@REVISION for one in git."),
    ],
    new: Annotated[
        str | None, typer.Argument(metavar="NEW", help="The same. Without it, OLD is compared with its what-if.")
    ] = None,
    figures: Annotated[
        list[str] | None,
        typer.Option("--figure", metavar="CELL", help="A figure or cell to explain, in place of the headline figures."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write diff.html and diff.json there.")] = None,
    data: Annotated[
        Path | None,
        typer.Option("--data", metavar="DIR", help="Read NEW's tables from this folder. OLD keeps its own."),
    ] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="CELL=VALUE", help="A what-if in NEW. OLD stays as it is.")
    ] = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Say what changed between two reviews, and what each change did to the answer.

    Examples:

        ratewright diff nm-gl-2020 example-gl-2021 --out changes

        ratewright diff my-review@HEAD~1 my-review

        ratewright diff nm-package-2021 --set pmf_cap=1.05 --figure proposed_pmf
    """
    from ..dsl.diagnostics import error
    from ..renderers.diff.document import comparison_json
    from ..renderers.diff.text import comparison_lines

    if new is None and not settings and not data:
        raise error(
            "There is nothing to compare this review with.", hint="Name a second review, or add --set or --data."
        )
    comparison = _compare(old, new, data, settings_of(settings), figures or [])
    extras = [*([f"data from {data}"] if data else []), *(settings or ())]
    names = old, f"{new or old} with {', '.join(extras)}" if extras else new or old
    if out:
        from ..renderers.diff.report import report_html
        from ..renderers.folder import write_folder

        texts = {"diff.html": report_html(comparison, *names), "diff.json": comparison_json(comparison)}
        write_folder(out, {name: text.encode("utf-8", "replace") for name, text in texts.items()})
    if as_json:
        print(comparison_json(comparison), end="")
    else:
        say([*comparison_lines(comparison, *names), *(["", f"Wrote {out / 'diff.html'}"] if out else [])])


def _compare(
    old: str, new: str | None, data: Path | None, settings: dict[str, object], cells: list[str]
) -> "Comparison":
    from tempfile import TemporaryDirectory

    from ..dsl.audit.revisions import review_folder
    from ..dsl.diff.comparison import compare, load_beside
    from ..dsl.review import load_review

    with TemporaryDirectory(prefix="ratewright-", ignore_cleanup_errors=True) as scratch:
        with _naming("old" if new else "", old):
            before = load_review(review_folder(old, Path(scratch, "old")).resolve())
            first = before.run()
        with _naming("new" if new else "", new or old):
            after = load_beside(review_folder(new, Path(scratch, "new")), before.sources) if new else before
            second = after.run(data, settings) if new or data else first.again(settings)
        warn(dict.fromkeys((*first.warnings, *second.warnings)))
        return compare(before.sources, first, after.sources, second, cells)


@contextmanager
def _naming(side: str, review: str) -> "Iterator[None]":
    """Two reviews have files of the same names, so an error must say which one it is in."""
    from attrs import evolve

    from ..dsl.diagnostics import ReviewError

    try:
        yield
    except ReviewError as problem:
        found = [
            evolve(each, message=f"In the {side} review, {review}: {each.message}") if side and each.place else each
            for each in problem.diagnostics
        ]
        raise ReviewError(*found) from None
