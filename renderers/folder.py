"""Writing a set of files into a folder: all of them or none, and never at the cost of a file that is not ours."""

import json
import os
import shutil
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path

from ..dsl.audit.hashes import digest
from ..dsl.audit.manifest import MANIFEST
from ..dsl.diagnostics import ReviewError, error

_STAGING = ".ratewright-"


def earlier_outputs(folder: Path) -> list[str]:
    """The files that the folder's manifest lists and that nobody has changed since. These are ours to remove."""
    try:
        listed = json.loads((folder / MANIFEST).read_bytes())["outputs"]
        return [
            each.name
            for each in sorted(folder.iterdir())
            if each.name in listed and each.is_file() and digest(each.read_bytes()) == listed[each.name]
        ]
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return []


def check_manifest_is_ours(folder: Path) -> None:
    """Other programs use the name too, and nobody who asks for exhibits expects to lose such a file."""
    try:
        document = json.loads((folder / MANIFEST).read_bytes())
    except (OSError, ValueError, RecursionError):
        return
    if not (isinstance(document, dict) and "outputs" in document):
        message = f"`{folder / MANIFEST}` belongs to another program, and a run would replace it."
        raise error(message, hint="Name another folder with --out.")


def write_folder(folder: Path, files: Mapping[str, bytes], remove: Iterable[str] = ()) -> None:
    """Write `files` by name and remove those named in `remove`. If any step fails, the folder is left as it was."""
    stale = [name for name in remove if name not in files]
    if folder.exists() and not folder.is_dir():
        raise error(f"`{folder}` is a file, so nothing can be written into it.", hint="Name a folder with --out.")
    for name in files:
        if (folder / name).is_dir():
            raise error(f"`{folder / name}` is a folder, so the file cannot be written.", hint="Move or rename it.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Not `mkdtemp`: on Windows, files made in its folder stay private to their owner when moved out.
        staging = folder / f"{_STAGING}{uuid.uuid4().hex[:12]}"
        staging.mkdir()
    except OSError as problem:
        raise _unwritable(folder, problem) from None
    try:
        _swap(folder, staging, files, stale)
    finally:
        # If putting the old files back has failed too, they are still in here.
        if not any(staging.glob("old-*")):
            shutil.rmtree(staging, ignore_errors=True)


def _swap(folder: Path, staging: Path, files: Mapping[str, bytes], stale: list[str]) -> None:
    old = [name for name in (*files, *stale) if os.path.lexists(folder / name)]
    moves = [(folder / name, staging / f"old-{name}") for name in old]
    moves += [(staging / f"new-{name}", folder / name) for name in files]
    try:
        for name, content in files.items():
            (staging / f"new-{name}").write_bytes(content)
    except OSError as problem:
        raise _unwritable(folder, problem) from None
    done = 0
    try:
        for source, target in moves:
            os.replace(source, target)
            done += 1
    except BaseException as problem:
        for source, target in reversed(moves[:done]):
            os.replace(target, source)
        # Windows refuses to move a file that a program holds open.
        if isinstance(problem, PermissionError) and done < len(old):
            message = f"`{folder / old[done]}` is open in another program, such as Excel, or is protected."
            raise error(message, hint="Close it and run again. Nothing was changed.") from None
        if isinstance(problem, OSError):
            raise _unwritable(folder, problem) from None
        raise
    for name in old:
        (staging / f"old-{name}").replace(staging / f"gone-{name}")


def _unwritable(folder: Path, problem: OSError) -> ReviewError:
    hint = "Nothing was changed. Make room there, or name another folder with --out."
    return error(f"Cannot write to `{folder}`: {problem.strerror or problem}.", hint=hint)
