"""The one place that changes the interpreter's recursion limit and garbage collection.

Both are settings of the whole process. They are changed when the first thread comes in and put back when the last one
leaves, so that a program that uses Ratewright finds them as it left them.
"""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Lock

from . import limits

_LOCK = Lock()
_holders: dict[object, tuple[int, Callable[[], None]]] = {}
"""For each setting that is changed, how many callers need it so, and the way to put it back."""


@contextmanager
def guarded(deep: bool = True, pause_collector: bool = False) -> Iterator[None]:
    """`deep` gives room to follow a chain of rules by recursion, which may be as long as the review. A user's template
    must not have it, since one that includes itself would overflow the machine's stack.

    `pause_collector` is for making a million small objects that all stay alive, such as a table's rows or a book's
    cells. Searching those for garbage takes a sixth of the time.
    """
    changes = [_deepen_recursion] * deep + [_pause_collector] * pause_collector
    with _LOCK:
        for change in changes:
            count, undo = _holders.get(change) or (0, change())
            _holders[change] = count + 1, undo
    try:
        yield
    finally:
        with _LOCK:
            for change in changes:
                count, undo = _holders.pop(change)
                if count > 1:
                    _holders[change] = count - 1, undo
                else:
                    undo()


def _deepen_recursion() -> Callable[[], None]:
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(ours := max(before, 40 * limits.FIGURES))
    return lambda: sys.setrecursionlimit(before) if sys.getrecursionlimit() == ours else None


def _pause_collector() -> Callable[[], None]:
    was_enabled = gc.isenabled()
    gc.disable()

    def undo() -> None:
        if was_enabled and not gc.get_freeze_count():
            # This counts the new objects as old without a search; a later full collection still frees any garbage.
            gc.freeze()
            gc.unfreeze()
        if was_enabled:
            gc.enable()

    return undo
