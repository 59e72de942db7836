"""What many tests need: small reviews written to a folder, the command line, and the bundled reviews' runs."""

import os
import textwrap
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pytest
from ratewright.dsl.review import load_review

ROOT = Path(__file__).parent.parent
OUTSIDE = ROOT.parent / "shared" / "outside"
FILINGS = ["nm-package-2021", "nm-property-2024", "nm-gl-2020", "nm-auto-2019"]
NO_OUTSIDE = "the outside cases are not beside the project"
needs_outside = pytest.mark.skipif(not OUTSIDE.is_dir(), reason=NO_OUTSIDE)


@dataclass
class Outcome:
    status: int
    out: str
    err: str


def write_review(folder, rules, **tables):
    """Write `review.rules`, and each keyword as `data/<keyword>.csv`. Texts are dedented."""
    (folder / "data").mkdir(parents=True, exist_ok=True)
    (folder / "review.rules").write_text(textwrap.dedent(rules).lstrip("\n"), encoding="utf-8")
    for name, text in tables.items():
        (folder / "data" / f"{name}.csv").write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
    return folder


@cache
def bundled(name):
    """A bundled review and its plain run, made once for all tests. Neither may be changed."""
    loaded = load_review(name)
    return loaded, loaded.run()


def assert_snapshot(path, text):
    """Compare with a stored text. UPDATE_SNAPSHOTS=1 rewrites it; read each change before keeping it."""
    if os.environ.get("UPDATE_SNAPSHOTS"):
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8", newline="\n")
    assert text == path.read_text(encoding="utf-8")
