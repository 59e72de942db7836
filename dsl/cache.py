"""Results that are slow to make and the same every time, kept in the user's cache folder between commands.

An entry is read only by the very source files and libraries that wrote it. Anything wrong with the cache is a miss.
The folder is the user's own: nothing in a review can write to it or choose it.
"""

import contextlib
import hashlib
import io
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from .. import grammar

_ENTRIES = 40


def _folder() -> Path | None:
    chosen = os.environ.get("RATEWRIGHT_CACHE")
    if chosen:
        return None if chosen.lower() == "off" else Path(chosen)
    from platformdirs import user_cache_path

    return user_cache_path("ratewright", appauthor=False)


@cache
def _engine() -> bytes:
    """A fingerprint of the code that makes and reads the entries."""
    here = Path(__file__).parent
    digest = hashlib.sha256(sys.version.encode())
    stages = [here.glob("*.py"), *((here / stage).glob("*.py") for stage in ("syntax", "checking", "model"))]
    for path in sorted(path for files in (*stages, Path(grammar.__file__).parent.glob("*.*")) for path in files):
        digest.update(path.read_bytes())
    for library in ("attrs", "lark", "networkx"):
        spec = find_spec(library)
        if spec and spec.origin:
            digest.update(f"{spec.origin}{os.stat(spec.origin).st_mtime_ns}".encode(errors="replace"))
    return digest.digest()


def _path(folder: Path, kind: str, key: str) -> Path:
    name = hashlib.sha256(_engine() + key.encode(errors="backslashreplace")).hexdigest()[:32]
    return folder / f"{kind}-{name}.ratewright-cache"


def recall(kind: str, key: str) -> object:
    """What was stored under a key, or None."""
    with contextlib.suppress(Exception):
        if folder := _folder():
            content = _path(folder, kind, key).read_bytes()
            if content[:32] == hashlib.sha256(memoryview(content)[32:]).digest():
                return pickle.loads(content[32:])
    return None


def remember(kind: str, key: str, make: Callable[[], object]) -> None:
    """Store what `make` gives. It is not called if there is no cache."""
    with contextlib.suppress(OSError, RecursionError, pickle.PicklingError):
        if folder := _folder():
            content = pickle.dumps(make(), pickle.HIGHEST_PROTOCOL)
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=folder, suffix=".ratewright-cache", delete=False) as file:
                file.write(hashlib.sha256(content).digest() + content)
            os.replace(file.name, _path(folder, kind, key))
            entries = sorted(folder.glob("*.ratewright-cache"), key=lambda each: each.stat().st_mtime)
            for old in entries[:-_ENTRIES]:
                old.unlink()


def pack(value: object, shared: Sequence[object]) -> bytes:
    """A part of an entry, to be unpacked later or never. It refers to the `shared` objects and does not copy them."""
    positions = {id(each): position for position, each in enumerate(shared)}

    class Packer(pickle.Pickler):
        def persistent_id(self, item: object) -> int | None:
            return positions.get(id(item))

    Packer(buffer := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(value)
    return buffer.getvalue()


def unpack(packed: bytes, shared: Sequence[object]) -> Any:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, position: int) -> object:
            return shared[position]

    return Unpacker(io.BytesIO(packed)).load()
