"""Limits far above real use. They turn a runaway review into a quick, clear refusal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

RULE_FILE_BYTES = 5_000_000
NESTING = 60
WORDS_IN_A_FORMULA = 2_000
FIGURES = 30_000
DIMENSIONS = 16
PASSES = 100_000
NESTED_PASSES = 10_000_000
CELLS = 100_000_000
CELLS_IN_ALL = 1_000_000_000
MEMBERS = 10_000_000
GENERATED_MEMBERS = 2_000_000


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Checking follows chains of rules by recursion, and a chain may be as long as the review."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(max(before, 40 * FIGURES))
    try:
        yield
    finally:
        sys.setrecursionlimit(before)
