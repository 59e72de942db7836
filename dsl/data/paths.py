"""Rules may name only files that lie inside the folders they were given."""

import os
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

from ..diagnostics import Span, did_you_mean, error, listing


def inside(folder: Path, name: str, where: Span | None = None) -> Path:
    """The real path of `name` in `folder`, whether or not it exists. A name that leads out of the folder is refused.

    Names are judged by Windows rules everywhere, so that a review means the same on every machine.
    """
    written = PureWindowsPath(name)
    if not written.parts or any(character < " " for character in name):
        raise error(f"{name!r} is not the name of a file.", where, 'Write a name such as "experience.csv".')
    hint = f"Copy the file into `{folder.name or folder}` and give just its name."
    if written.anchor or ".." in written.parts or ":" in name:
        raise error(f"`{name}` is outside the folder that this review may read.", where, hint)
    try:
        path = folder.joinpath(*written.parts).resolve()
        contained = path.is_relative_to(folder.resolve())
    except (OSError, RuntimeError, ValueError):
        raise error(f"`{name}` cannot be followed to a file.", where, hint) from None
    if not contained:
        raise error(f"`{name}` is a link that leads outside the folder that this review may read.", where, hint)
    return path


def find_file(name: str, folders: Sequence[Path], where: Span | None = None) -> tuple[Path, str]:
    """The file in the first folder that has it, and the name to show for it."""
    for folder in folders:
        path = inside(folder, name, where)
        if os.path.isfile(path):
            return path, f"{Path(os.path.abspath(folder)).name}/{PureWindowsPath(name).as_posix()}"
    searched = listing([f"`{folder.as_posix()}`" for folder in folders], "or") or "any data folder"
    present = [entry for folder in folders for entry in _entries(folder)]
    hint = did_you_mean(name, present, "Put the file there, or correct its name in the rule.")
    raise error(f"There is no data file `{name}` in {searched}.", where, hint)


def _entries(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)
    except OSError:
        return []
