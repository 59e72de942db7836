"""Where reviews and the library are kept, and which files make up a review."""

from collections.abc import Sequence
from pathlib import Path

from .. import filings, methods
from .diagnostics import did_you_mean, error, listing

BUNDLED = Path(filings.__file__).parent
LIBRARY = Path(methods.__file__).parent
SUFFIX = ".rules"


def bundled_reviews() -> list[str]:
    return sorted(each.name for each in BUNDLED.iterdir() if each.is_dir() and any(each.glob(f"*{SUFFIX}")))


def find_review(review: str | Path) -> Path:
    """The folder that a user means: their own if it holds rules, else the bundled review of that name."""
    folder = Path(review)
    if str(review) in bundled_reviews() and not (folder.is_dir() and rule_files(folder)):
        return BUNDLED / review
    if folder.is_dir():
        return folder
    if folder.is_file():
        raise error(f"`{review}` is a file, but a review is a folder.", hint="Give the folder that holds it.")
    hint = did_you_mean(str(review), bundled_reviews(), f"The bundled reviews are {listing(bundled_reviews())}.")
    raise error(f"There is no folder or bundled review named `{review}`.", hint=hint)


def rule_files(folder: Path) -> list[Path]:
    """The rule files in a review's folder and in the folders directly inside it."""
    found = [*folder.glob("*"), *folder.glob("*/*")]
    return sorted(
        (
            path
            for path in found
            if path.suffix.lower() == SUFFIX
            and not any(part.startswith((".", "~")) for part in path.relative_to(folder).parts)
        ),
        key=lambda path: path.relative_to(folder).as_posix(),
    )


def data_folders(reviews: Sequence[Path], data: Path | None) -> list[Path]:
    """Where tables are looked for, given a review's folder and those it extends. `data` replaces only its own."""
    own, *inherited = (folder / "data" for folder in reviews)
    return [data or own, *inherited]
