"""Rules may name only files that lie inside the folders they were given."""

import os
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

from .diagnostics import Span, did_you_mean, error, listing

_LAST_RESORTS = (".xls", ".xlsb", ".ods", ".gz")
"""A file with one of these endings stands in for another only if no other does."""


def is_litter(name: str) -> bool:
    """Whether a file is one that git, an editor, Excel or a file browser leaves in a folder."""
    return name.startswith((".", "~$")) or name.endswith("~") or name.lower() in ("thumbs.db", "desktop.ini")


def stem_of(name: str) -> str:
    """`losses` for `losses.csv` and for `losses.csv.gz`."""
    return PureWindowsPath(name[:-3] if name.casefold().endswith(".gz") else name).stem


def inside(folder: Path, name: str, where: Span | None = None) -> Path:
    """The real path of `name` in `folder`, whether or not it exists. A name that leads out of the folder is refused.

    Names are judged by Windows rules everywhere, so that a review means the same on every machine.
    """
    written = PureWindowsPath(name)
    if not written.parts or not name.replace("\xa0", " ").isprintable():
        raise error(f"{name!r} is not the name of a file.", where, 'Write a name such as "experience.csv".')
    hint = f"Copy the file into `{folder.name or folder}` and give just its name."
    if written.anchor or ".." in written.parts or ":" in name:
        raise error(f"`{name}` is outside the folder that this review may read.", where, hint)
    path = Path(os.path.realpath(folder.joinpath(*written.parts)))
    if not path.is_relative_to(os.path.realpath(folder)):
        raise error(f"`{name}` is a link that leads outside the folder that this review may read.", where, hint)
    return path


def find_file(
    name: str, folders: Sequence[Path], where: Span | None = None, endings: Sequence[str] = (), or_folder: bool = False
) -> tuple[Path, str]:
    """The file in the first folder that has it, and the name to show for it.

    A folder without the very name may have it in other letter case or, failing that, with another of `endings`.
    A later folder belongs to an extended review, so the name shown begins with that review's folder.
    With `or_folder`, a folder will do, named with or without the ending.
    """
    written = PureWindowsPath(name)
    present: list[str] = []

    def exists(path: Path) -> bool:
        return os.path.isfile(path) or (or_folder and os.path.isdir(path))

    for folder in folders:
        path, found = inside(folder, name, where), [written.name]
        if not exists(path):
            entries = sorted(_entries(path.parent))
            present += entries
            others = {(stem_of(written.name) + ending).casefold() for ending in endings}
            found = [entry for entry in entries if entry.casefold() == written.name.casefold()]
            found = found or [entry for entry in entries if entry.casefold() in others]
            found = [entry for entry in found if not entry.casefold().endswith(_LAST_RESORTS)] or found
            found = found or [written.stem] * (or_folder and os.path.isdir(path.parent / written.stem))
        if len(found) > 1:
            message = f"`{name}` could be {listing([f'`{entry}`' for entry in found], 'or')}."
            raise error(message, where, f"Keep just one of them in `{folder.as_posix()}`, or write its exact name.")
        for entry in found:
            relative = (written.parent / entry).as_posix()
            path = path if entry == written.name else inside(folder, relative, where)
            if exists(path):
                shown = Path(os.path.abspath(folder)).parts[1:][-1 if folder == folders[0] else -2 :]
                return path, "/".join([*shown, relative])
    searched = listing([f"`{folder.as_posix()}`" for folder in folders], "or") or "any data folder"
    hint = did_you_mean(written.name, present, "Put the file there, or correct its name in the rule.")
    raise error(f"There is no data file `{name}` in {searched}.", where, hint)


def shown_from_outside(name: str, review: Path) -> str:
    """Another review's file, by the name that `find_file` gave it there. `data/...` would be taken for our own."""
    return f"{review.name}/{name}" if name.startswith("data/") else name


def _entries(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)
    except OSError:
        return []
