"""Writing a new review's folder: a copy that runs as the original did, or a review that extends an earlier one."""

import os
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path

from ..dsl.audit.revisions import lines_naming_reviews
from ..dsl.checking.sources import find_parent
from ..dsl.diagnostics import ReviewError, error
from ..dsl.folders import BUNDLED, SUFFIX, rule_files
from ..dsl.model.dimensions import in_quotes
from ..dsl.paths import inside
from ..dsl.review import load_review
from ..dsl.syntax.files import read_source
from .next_review import NextReview

_ATTRIBUTES = ".gitattributes"
_KEEP_BYTES = "# Git must not change line ends: `ratewright verify` checks that every file is as it was.\n* -text\n"


def copy_review(source: Path, target: Path) -> None:
    """`target` must be new or empty."""
    _check_target(source, target)
    names = [*_names(source), *[_ATTRIBUTES] * (source / _ATTRIBUTES).is_file()]
    _write(target, {**{name: inside(source, name) for name in names}, **dict(_repointed(source, target))})


def extend_review(source: Path, target: Path) -> NextReview:
    """The earlier review is run, so that the new one is known to run and can list its values."""
    _check_target(source, target)
    earlier = load_review(source)
    found = NextReview(earlier.sources, earlier.run())
    way, name = _way_to(source.resolve(), target), f"review{SUFFIX}"
    _write(target, {name: found.text(way, moved_on=True), "data": None})
    if found.last_year:
        try:
            load_review(target).run()
        except ReviewError:
            # The rules read a figure that only the review before last has.
            (target / name).write_text(found.text(way, moved_on=False), encoding="utf-8")
    return found


def _write(target: Path, given: Mapping[str, Path | str | None]) -> None:
    """Each name is a file to copy, a text or, for None, a folder. If a step fails, none of it is left."""
    files = {_ATTRIBUTES: _KEEP_BYTES, **given}
    made = [each for each in (target, *target.parents) if not each.exists()]
    try:
        for name, content in files.items():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            if content is None:
                (target / name).mkdir()
            elif isinstance(content, str):
                (target / name).write_text(content, encoding="utf-8")
            else:
                # The contents alone: an installed review may be read-only.
                shutil.copyfile(content, target / name)
    except BaseException:
        for each in made[-1:] or [target / first for first in {name.partition("/")[0] for name in files}]:
            if each.is_dir():
                shutil.rmtree(each, ignore_errors=True)
            elif each.is_file():
                each.unlink()
        raise


def _check_target(source: Path, target: Path) -> None:
    if not rule_files(source):
        raise error(f"The folder `{source}` holds no rule files.", hint="Name a review's folder or a bundled review.")
    if os.path.lexists(target) and not target.is_dir():
        raise error(f"`{target}` is a file.", hint="Name a new or empty folder.")
    if target.is_dir() and any(target.iterdir()):
        raise error(f"The folder `{target}` is not empty.", hint="Name a new or empty folder. Nothing was changed.")
    if target.resolve().is_relative_to(source.resolve()):
        hint = "Put it beside that one, since a review reads the rules in the folders directly inside it."
        raise error(f"`{target}` is inside the review that it starts from.", hint=hint)


def _names(folder: Path, prefix: str = "") -> Iterator[str]:
    """The review's files, without hidden ones, Excel's lock files and Python's caches."""
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "~")) or path.name == "__pycache__":
            continue
        if path.is_dir() and not path.is_symlink():
            yield from _names(path, f"{prefix}{path.name}/")
        else:
            yield prefix + path.name


def _repointed(source: Path, target: Path) -> Iterator[tuple[str, str]]:
    """The name and new text of each file with a line that names a review, and would lead elsewhere from `target`."""
    for path in rule_files(source):
        name = path.relative_to(source).as_posix()
        file = read_source(path, name)
        text = file.text
        for line in reversed(lines_naming_reviews(file)):
            if (way := _way_to(find_parent(source, line), target)) != line.review.text:
                text = text[: line.review.span.start] + in_quotes(way) + text[line.review.span.end :]
        if text != file.text:
            yield name, text


def _way_to(parent: Path, target: Path) -> str:
    if parent.parent.resolve() == BUNDLED.resolve():
        return parent.name
    try:
        return Path(os.path.relpath(parent, target.resolve())).as_posix()
    except ValueError:
        # On Windows there is no relative way to another drive.
        return parent.as_posix()
