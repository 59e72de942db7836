"""A review as a git revision has it, copied to a scratch folder. Git is only asked to read."""

import os
import re
import shutil
import subprocess
from pathlib import Path, PureWindowsPath

from ..diagnostics import ReviewError, Source, error
from ..folders import SUFFIX, bundled_reviews, find_review, rule_files
from ..paths import inside
from ..syntax import tree
from ..syntax.files import read_source
from ..syntax.parser import parse

_FILE_MODES = (b"100644", b"100755")


def review_folder(review: str, scratch: Path) -> Path:
    """`review` is a folder, a bundled review, or `folder@revision`."""
    if "@" not in review or os.path.isdir(review):
        return find_review(review)
    # Both a folder's name and a revision can hold an @.
    splits = [(review[:at] or ".", review[at + 1 :]) for at, each in enumerate(review) if each == "@"]
    name, revision = next((each for each in reversed(splits) if os.path.isdir(each[0])), splits[0])
    folder = (find_review(name) if name in bundled_reviews() else Path(name)).resolve()
    nearest = next(each for each in (folder, *folder.parents) if each.is_dir())
    outside = error(f"`{name}` is not kept in git.", hint="Compare it with a copy of the earlier folder instead.")
    root = Path(os.fsdecode(_git(nearest, outside, "rev-parse", "--show-toplevel").rstrip(b"\r\n"))).resolve()
    hint = "Give a commit, tag or branch, such as HEAD~1 for the commit before the latest. `git log` lists them."
    unknown = error(f"Git has no revision `{revision}`.", hint=hint)
    if not revision or revision.startswith("-"):
        raise unknown
    commit = _git(root, unknown, "rev-parse", "--verify", "--quiet", f"{revision}^{{commit}}").decode().strip()
    copy = _copy(folder, root, commit, scratch)
    if not rule_files(copy):
        raise error(f"`{name}` had no rule files at revision `{revision}`.", hint="Check the folder, and commit it.")
    return copy


def _git(folder: Path, failure: ReviewError, *arguments: str, given: bytes = b"") -> bytes:
    git = shutil.which("git")
    # Windows looks in the current folder first, where a stranger's review could keep a program of that name.
    if git is None or not os.path.isabs(git):
        raise error("Git is not installed.", hint="Install it, or compare with a copy of the earlier folder.")
    command = [git, "-C", str(folder), "--literal-pathspecs", *arguments]
    done = subprocess.run(command, input=given, capture_output=True, check=False)
    if done.returncode:
        raise failure
    return done.stdout


def _copy(folder: Path, root: Path, commit: str, scratch: Path) -> Path:
    """The copies lie to each other as the originals do, so that `extends "../last-year"` finds that revision's.

    They keep only as much of their paths as those lines climb, since Windows limits the length of a path.
    """
    staged: dict[Path, Path] = {}
    waiting, tops = [folder], [folder]
    while waiting:
        if (original := waiting.pop()) in staged:
            continue
        copy = staged[original] = scratch / str(len(staged))
        copy.mkdir(parents=True)
        files = _committed(original, root, commit) if original.is_relative_to(root) else _untracked(original)
        for name, content in files.items():
            path = inside(copy, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        for way in _ways_out(copy):
            tops.append(Path(os.path.normpath(original.joinpath(*[".."] * way.parts.count("..")))))
            waiting.append(Path(os.path.normpath(original / way)))
    top = os.path.commonpath(tops)
    for original, copy in staged.items():
        shutil.copytree(copy, scratch / "at" / original.relative_to(top), copy_function=shutil.move, dirs_exist_ok=True)
    return scratch / "at" / folder.relative_to(top)


def _untracked(folder: Path) -> dict[str, bytes]:
    """A review outside the repository has no revisions, and is taken as it is."""
    rules = rule_files(folder) if folder.is_dir() else []
    tables = (each for each in (folder / "data").rglob("*") if each.is_file()) if rules else ()
    names = (each.relative_to(folder).as_posix() for each in (*rules, *tables))
    return {name: inside(folder, name).read_bytes() for name in names}


def lines_naming_reviews(source: Source) -> list[tree.Extends | tree.OtherReview]:
    """A file's `extends` line and its `name = review` lines, in order."""
    statements = parse(source).statements if re.search(r"extends|=\s*review", source.text) else ()
    return [each for each in tree.descendants(statements) if isinstance(each, tree.Extends | tree.OtherReview)]


def _ways_out(copy: Path) -> list[Path]:
    """The relative paths by which a review names other reviews' folders."""
    sources = [read_source(path, path.relative_to(copy).as_posix()) for path in rule_files(copy)]
    names = [each.review.text.replace("\\", "/") for source in sources for each in lines_naming_reviews(source)]
    relative = (each for each in names if each and not PureWindowsPath(each).anchor and each not in bundled_reviews())
    return [Path(os.path.normpath(each)) for each in relative]


def _committed(folder: Path, root: Path, commit: str) -> dict[str, bytes]:
    """The rule files and data of a folder, by their names within it."""
    within = folder.relative_to(root).as_posix()
    failure = error(f"Git cannot read `{within}`.", hint="Run `git status` there to see what is wrong.")
    blobs: dict[str, bytes] = {}
    for entry in _git(root, failure, "ls-tree", "-r", "-z", commit, "--", within).split(b"\0")[:-1]:
        facts, _, path = entry.partition(b"\t")
        name = os.fsdecode(path).removeprefix(f"{within}/")
        if facts.split()[0] in _FILE_MODES and (name.lower().endswith(SUFFIX) or name.startswith("data/")):
            blobs[name] = facts.split()[2]
    stream = _git(root, failure, "cat-file", "--batch", given=b"".join(each + b"\n" for each in blobs.values()))
    files, start = {}, 0
    for name in blobs:
        end = stream.index(b"\n", start)
        size = stream[start:end].split()[-1]
        if not size.isdigit():
            raise failure
        files[name], start = stream[end + 1 : end + 1 + int(size)], end + 2 + int(size)
    return files
