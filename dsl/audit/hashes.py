"""Hashes of files, and how to know a text file again after git has changed its line ends."""

import hashlib
from collections.abc import Iterator
from pathlib import Path

_BLOCK = 1 << 22
_LARGEST_MIXED = 50_000_000
"""A larger file is not read a second time just to learn whether its line ends are mixed."""


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def is_text(content: bytes) -> bool:
    """Whether a file that starts with these bytes is as good with other line ends. A PDF or a picture is not."""
    return b"\0" not in content[:8_000] and not content.startswith((b"%PDF", b"PAR1"))


def plain_digest(content: bytes) -> str:
    """The hash of a text with plain line ends, or of any other file as it is."""
    return digest(content.replace(b"\r\n", b"\n") if is_text(content) else content)


def mixed_digest(file: Path | bytes) -> str | None:
    """The `plain_digest` of a text with both kinds of line end, whose own bytes a checkout cannot bring back."""
    if isinstance(file, Path):
        file = file.read_bytes() if file.is_file() and file.stat().st_size <= _LARGEST_MIXED else b""
    return plain_digest(file) if is_text(file) and 0 < file.count(b"\r\n") < file.count(b"\n") else None


def digests_by_line_end(path: Path) -> set[str]:
    """The hashes that a text file has with plain line ends and with those of Windows. Empty for any other file."""
    plain, windows = hashlib.sha256(), hashlib.sha256()
    for number, block in enumerate(_whole_lines(path) if path.is_file() else ()):
        if number == 0 and not is_text(block):
            return set()
        block = block.replace(b"\r\n", b"\n")
        plain.update(block)
        windows.update(block.replace(b"\n", b"\r\n"))
    return {plain.hexdigest(), windows.hexdigest()} if path.is_file() else set()


def _whole_lines(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while block := file.read(_BLOCK):
            yield block + file.readline()
