"""From a text file's bytes to its characters."""

import codecs

from .diagnostics import Place, error

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def decode(content: bytes, name: str, code_page: str = "") -> tuple[str, bool]:
    """The text, and whether its code page had to be assumed. `code_page` serves only if the file is not Unicode."""
    if wide := _wide_encoding(content):
        return _strictly(content, wide, name), False
    content = content.removeprefix(codecs.BOM_UTF8)
    try:
        return content.decode("utf-8"), False
    except UnicodeDecodeError:
        if code_page:
            return _strictly(content, code_page, name), False
    # Byte by byte, since a file edited in two programs can be part UTF-8 and part Windows-1252.
    return content.decode("utf-8", "surrogateescape").translate(_WESTERN), True


def _wide_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:400]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return ""


def _strictly(content: bytes, encoding: str, name: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeError as fault:
        line = content[: getattr(fault, "start", 0)].count(b"\n") + 1
        hint = "It may be cut short or damaged. Save it again as CSV UTF-8."
        raise error(f"The file is not valid {encoding} text.", Place(name, line), hint) from None
