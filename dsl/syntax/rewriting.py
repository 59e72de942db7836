"""Formatting rule files where they are, with the encoding and line endings that they have."""

import codecs
import os
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

from ..diagnostics import Place, Source, error
from ..folders import SUFFIX
from .files import read_source
from .formatting import format_rules

_ENCODINGS = (
    (b"", "utf-8"),
    (codecs.BOM_UTF8, "utf-8"),
    (b"", "cp1252"),
    *(("\ufeff".encode(each), each) for each in ("utf-16-le", "utf-16-be")),
)


def files_at(paths: Iterable[Path]) -> list[Path]:
    """The rule files that are named, and those at any depth in the folders that are."""
    found: dict[Path, Path] = {}
    for path in paths:
        if not path.exists():
            raise error(f"There is no file or folder `{path}`.", hint="Name a rule file, or a folder that holds some.")
        files = _files_in(path) if path.is_dir() else [path] * (path.suffix.lower() == SUFFIX)
        if not files:
            what = "holds no rule files" if path.is_dir() else "is not a rule file"
            raise error(f"`{path}` {what}.", hint=f"Rule files end in {SUFFIX}.")
        for file in files:
            found.setdefault(file.resolve(), file)
    return list(found.values())


def _files_in(folder: Path) -> list[Path]:
    """Hidden files are passed over, and so are links that lead out of the folder."""
    return sorted(
        path
        for path in folder.rglob("*")
        if path.suffix.lower() == SUFFIX
        and path.is_file()
        and not any(part.startswith((".", "~")) for part in path.relative_to(folder).parts)
        and path.resolve().is_relative_to(folder.resolve())
    )


def format_file(path: Path, write: bool) -> bool:
    """Whether a file is out of the standard layout. With `write`, it is then put into it."""
    source = read_source(path, path.as_posix())
    text = format_rules(source)
    if text != source.text and write:
        try:
            _replace(path.resolve(), _encoded(text, source, path.read_bytes()))
        except OSError as problem:
            hint = "It was left as it is. Close any program that holds it, and check that it is not read-only."
            raise error(f"This file cannot be written: {problem.strerror}.", Place(source.name), hint) from None
    return text != source.text


def _encoded(text: str, source: Source, content: bytes) -> bytes:
    """The new text, in the encoding that gives the old one. So a wrong guess at a code page garbles nothing."""
    for mark, encoding in _ENCODINGS:
        old = content.removeprefix(mark).decode(encoding, "replace").rstrip("\x1a")
        if content.startswith(mark) and old.replace("\r\n", "\n").replace("\r", "\n") == source.text:
            ending = "\r\n" if 2 * old.count("\r\n") > old.count("\n") else "\n"
            if content.startswith(mark + old.encode(encoding, "replace")):
                return mark + text.replace("\n", ending).encode(encoding)
    hint = "It was left as it is. Save it with the encoding UTF-8, and run this again."
    raise error("This file cannot be written back in the encoding that it has.", Place(source.name), hint)


def _replace(path: Path, content: bytes) -> None:
    # Replacing a file asks nothing of its own permissions, so this is what stops at a read-only one.
    path.open("r+b").close()
    handle, name = tempfile.mkstemp(prefix=".ratewright-", dir=path.parent)
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(handle)
        shutil.copymode(path, name)
        os.replace(name, path)
    finally:
        Path(name).unlink(missing_ok=True)
