"""Rule files as editors save them."""

from pathlib import Path

from .. import limits
from ..decoding import decode
from ..diagnostics import Place, Source, error


def read_source(path: Path, name: str, library: bool = False) -> Source:
    try:
        with path.open("rb") as file:
            content = file.read(limits.RULE_FILE_BYTES + 1)
    except OSError as problem:
        hint = "Close any program that holds it, and check that you may read it."
        raise error(f"This rule file cannot be read: {problem.strerror}.", Place(name), hint) from None
    if len(content) > limits.RULE_FILE_BYTES:
        message = f"This rule file is larger than {limits.RULE_FILE_BYTES // 1_000_000} MB."
        raise error(message, Place(name), "Split it, and move long lists of numbers into data files.")
    # A wrong guess at the code page can garble a label, but no number.
    text, _ = decode(content, name)
    if "\0" in text or text.startswith("{\\rtf"):
        raise error("This rule file is not plain text.", Place(name), "Save it as plain text with the encoding UTF-8.")
    return Source(name, text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n"), path, library)
