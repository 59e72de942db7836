"""Copying a review into a new folder, where it must run as it did and be free to edit."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from ..dsl.checking.sources import extends_line, find_parent
from ..dsl.diagnostics import error
from ..dsl.folders import BUNDLED, rule_files
from ..dsl.paths import inside
from ..dsl.syntax.files import read_source
from ..dsl.syntax.parser import parse


def copy_review(source: Path, target: Path) -> None:
    """Copy all of a review or, if a step fails, none of it. `target` must be new or empty."""
    _check_target(source, target)
    files = {name: inside(source, name) for name in _names(source)}
    rewritten = dict(_repointed(source, target))
    made = [each for each in (target, *target.parents) if not each.exists()]
    try:
        for name, path in files.items():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            if name in rewritten:
                (target / name).write_text(rewritten[name], encoding="utf-8")
            else:
                # The contents alone: an installed review may be read-only.
                shutil.copyfile(path, target / name)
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
        hint = "Put the copy beside it, since a review reads the rules in the folders directly inside it."
        raise error(f"`{target}` is inside the review to be copied.", hint=hint)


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
    """The name and new text of the file whose `extends` line would lead elsewhere from the new folder, if any."""
    for path in rule_files(source):
        name = path.relative_to(source).as_posix()
        file = read_source(path, name)
        line = extends_line(parse(file).statements) if "extends" in file.text else None
        if line is None:
            continue
        way = _way_to(find_parent(source, line), target)
        if way != line.review.text:
            span, quoted = line.review.span, way.replace('"', '""')
            yield name, f'{file.text[: span.start]}"{quoted}"{file.text[span.end :]}'


def _way_to(parent: Path, target: Path) -> str:
    if parent.parent.resolve() == BUNDLED.resolve():
        return parent.name
    try:
        return Path(os.path.relpath(parent, target.resolve())).as_posix()
    except ValueError:
        # On Windows there is no relative way to another drive.
        return parent.as_posix()
