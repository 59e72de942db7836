"""The files that a run can write, by format. Each renderer is imported only if its format is asked for."""

import re
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path

from ..dsl.audit.manifest import MANIFEST, manifest
from ..dsl.diagnostics import Diagnostic, ReviewError, counted, did_you_mean, error, listing
from ..dsl.evaluation.run import Run
from ..dsl.guard import guarded
from ..dsl.model.formulas import Cases, walk
from ..dsl.review import LoadedReview
from .book.layout import build_book
from .book.model import Book
from .figures import figures_csv, figures_json
from .folder import check_manifest_is_ours, earlier_outputs, write_folder

FILES = {
    "html": "index.html",
    "pdf": "exhibits.pdf",
    "xlsx": "exhibits.xlsx",
    "csv": "figures.csv",
    "json": "figures.json",
}
Progress = Callable[[str], None]


def read_formats(formats: str) -> list[str]:
    """Formats from text with commas between them."""
    names = [each.strip().lower() for each in formats.split(",")]
    known = f"The formats are {listing(list(FILES))}; put commas between several."
    for name in filter(None, names):
        if name not in FILES:
            raise error(f"There is no format named `{name}`.", hint=f"{did_you_mean(name, FILES)} {known}".strip())
    if not any(names):
        raise error("No format is given.", hint=known)
    return [each for each in FILES if each in names]


def _render(
    loaded: LoadedReview, run: Run, formats: Iterable[str], book: Callable[[], Book], progress: Progress | None
) -> dict[str, bytes]:
    """The content of each format's file, by its name."""

    def content(kind: str) -> bytes:
        def report(stage: str) -> None:
            if progress:
                progress(f"{FILES[kind]}: {stage}")

        report("laying out")
        if kind == "html":
            from .pages.html import html_bytes

            return html_bytes(loaded.sources, run, book(), report)
        if kind == "pdf":
            from .pages.pdf import pdf_bytes

            return pdf_bytes(loaded.sources, run, book(), report)
        if kind == "xlsx":
            from .workbook import workbook_bytes

            return workbook_bytes(run, book(), report)
        return figures_csv(run) if kind == "csv" else figures_json(run)

    with guarded(deep=False, pause_collector=True):
        return {FILES[each]: content(each) for each in formats}


def _check_ready_to_file(run: Run, book: Book) -> None:
    problems = book.unfilled()
    if run.warnings:
        message = f"A filing copy cannot be made with {counted(len(run.warnings), 'open warning')}."
        hint = "Mend the cause of each, or accept it with an `accept warning` line that gives the reason."
        problems.insert(0, Diagnostic(message, hint=hint))
    if run.overrides:
        message = f"A filing copy cannot be a what-if, and this sets {listing([f'`{e.cell}`' for e in run.overrides])}."
        problems.insert(0, Diagnostic(message, hint="Write the value into the rules, or leave out `--final`."))
    if problems:
        raise ReviewError(*problems)


def write_outputs(
    loaded: LoadedReview,
    run: Run,
    folder: Path,
    formats: Iterable[str],
    data: Path | None = None,
    progress: Progress | None = None,
    final: bool = False,
) -> list[Path]:
    """Write these formats and the manifest, and remove what an earlier run wrote in other formats.

    `data` is the folder that was read in place of the review's own, and `final` asks for the filing copy.
    """
    check_manifest_is_ours(folder)
    book = cache(lambda: build_book(run, data.resolve().name if data else "", final, loaded))
    if final:
        _check_ready_to_file(run, book())
        _check_reasons(loaded, run)
    files = _render(loaded, run, formats, book, progress)
    files[MANIFEST] = manifest(loaded, run, files, data, final)
    write_folder(folder, files, [each for each in earlier_outputs(folder) if each in FILES.values()])
    return [folder / name for name in files]


def _check_reasons(loaded: LoadedReview, run: Run) -> None:
    """A reason is printed as it is written, so braces meant for a live figure would reach the filing."""
    figures = run.program.figures.values()
    branches = [
        e for node in walk(*(each.formula for each in figures)) if isinstance(node, Cases) for e in node.branches
    ]
    reasons = [(each.reason, each.span) for each in figures]
    reasons += [(each.reason, each.span) for each in branches]
    reasons += [(each.reason, each.span) for each in run.program.acceptances]
    reasons += [(each.text, each.span) for each in loaded.sources.reasons] if run.program.compared else []
    for reason, span in reasons:
        if found := re.search(r"\{[^{}]+\}", reason or ""):
            message = f"This reason would be filed with `{found[0]}` in it, since a reason holds no live figures."
            raise error(message, span, "Write the reason out in words, or give the figure in `prose`.")
