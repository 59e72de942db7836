"""Pausing Python's search for garbage while a large document is made."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """A book is a million small objects that all stay alive. Searching them for garbage takes a sixth of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        # This counts them as old without a search; a later full collection still frees any garbage.
        gc.freeze()
        gc.unfreeze()
        if was_enabled:
            gc.enable()
