"""Tables in the data folder that nothing reads. One is often this year's export, under a name that no rule has."""

import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from ...diagnostics import Diagnostic, Place, did_you_mean
from ...paths import stem_of
from ..files.opening import ENDINGS


def unread_files(folder: Path, read: Mapping[Path, str], own: bool) -> Iterator[Diagnostic]:
    """`read` has the name to show for each file that is read. A folder that is not the review's `own` may hold
    anything, so there only a file that is named much like one of those is worth a word."""
    root = Path(os.path.realpath(folder))
    inherited = {stem_of(path.name): name for path, name in read.items() if not path.is_relative_to(root)}
    for parent in sorted({root, *(path.parent for path in read if path.is_relative_to(root))}):
        stems = {_plain(path.name): name for path, name in read.items() if path.parent == parent}
        for path in _tables(parent, read):
            name = "/".join([Path(os.path.abspath(folder)).name, *path.relative_to(root).parts])
            stem = _plain(path.name)
            like = [shown for each, shown in inherited.items() if _plain(each) in stem or did_you_mean(stem, [each])]
            if used := stems.get(stem) or next(iter(like), ""):
                hint = f"The review reads `{used}`. If this is newer, put it in that one's place. If not, move it away."
            elif own and (path.suffix.lower() != ".txt" or _has_columns(path)):
                hint = "Name it in a `data` line, or move it out of the data folder or into a folder inside it."
            else:
                continue
            yield Diagnostic(f"Nothing reads the file `{name}`.", Place(name), hint, severity="warning")


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, stem_of(name).casefold()))


def _tables(folder: Path, read: Collection[Path]) -> list[Path]:
    """Names that start with `~` or `.` are what Excel and other programs leave while a file is open."""
    with suppress(OSError):
        found = [each for each in sorted(folder.iterdir()) if each.name[0] not in "~._"]
        tables = [each for each in found if each.name.lower().endswith(ENDINGS) or _is_export(each, read)]
        others = [each for each in tables if each not in read]
        return [each for each in others if not any(each.exists() and each.samefile(path) for path in read)]
    return []


def _is_export(folder: Path, read: Collection[Path]) -> bool:
    parts = ("part-*.parquet", "*=*/*.parquet")
    return any(any(folder.glob(each)) for each in parts) and not any(path.is_relative_to(folder) for path in read)


def _has_columns(path: Path) -> bool:
    """Whether a text file's lines all split alike, as those of a note do not."""
    with suppress(OSError):
        if not path.is_file() or path.is_symlink():
            return False
        with path.open("rb") as stream:
            lines = [each for each in stream.read(20_000).replace(b"\0", b"").splitlines() if each.strip()][:10]
        splits = ({line.count(mark) - line.count(mark + b" ") for line in lines} for mark in (b",", b";", b"\t", b"|"))
        return len(lines) > 1 and any(len(counts) == 1 and counts != {0} for counts in splits)
    return False
