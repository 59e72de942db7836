"""Between the protocol's places and ours. It counts lines from 0 and, as a rule, characters in UTF-16 units."""

from collections.abc import Mapping
from pathlib import Path

from attrs import frozen
from lsprotocol import types
from pygls.uris import to_fs_path

from ...dsl.diagnostics import Place


def path_of(uri: str) -> Path | None:
    """None for a text that is not a file yet."""
    name = to_fs_path(uri)
    return Path(name).resolve() if name else None


def uri_of(path: Path, open_files: Mapping[Path, str]) -> str:
    """Spelled as the editor spells its neighbours. A real path turns a mapped drive into its server's name, under
    which the editor would open the file a second time."""
    if path in open_files:
        return open_files[path]
    for uri in open_files.values():
        for folder in Path(to_fs_path(uri) or "").parents:
            if (real := folder.resolve()) != folder and path.is_relative_to(real):
                return (folder / path.relative_to(real)).as_uri()
    return path.as_uri()


@frozen
class Units:
    """`encoding` is the one agreed with the editor: utf-8, utf-16 or utf-32."""

    encoding: str

    def count(self, text: str) -> int:
        if self.encoding == "utf-8":
            return len(text.encode("utf-8", "surrogatepass"))
        return len(text) + sum(each > "\uffff" for each in text if self.encoding == "utf-16")

    def column(self, line: str, units: int) -> int:
        """How many of a line's characters come before a position."""
        for column, character in enumerate(line):
            units -= self.count(character)
            if units < 0:
                return column
        return len(line)

    def range(self, place: Place) -> types.Range:
        """A place that names no part of its line stands for all of it."""
        start, end = (place.start, place.end) if place.start or place.end else (0, len(place.text))
        line = max(place.line - 1, 0)
        return types.Range(*(types.Position(line, self.count(place.text[:each])) for each in (start, max(start, end))))
