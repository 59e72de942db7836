"""Time and memory at ten times the rules and ten times the members. The part `large` does the same for records."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from unittest import mock

import psutil
from ratewright.dsl.review import load_review

from . import classes
from .timing import line, ms, peak_memory, race

MOST = 13
"""Ten, with room for caches that hold the small job and not the large."""


def many_rules(folder, count):
    """A chain of rules, each also reading an earlier one, with a method and a rounding in every fifth."""
    lines = ["use methods.credibility", "dimension year = 2015 to 2024", "x0[year] = year / 2000"]
    for n in range(1, count):
        formula = f"x{n - 1} * 0.5 + average(x{n // 2} over year) * 0.5"
        weighted = f"credibility_weighted(x{n - 1}, x{n // 2}, 0.4)\n    round to 0.001"
        lines.append(f"x{n}[year] = {formula if n % 5 else weighted}")
    (folder / "review.rules").write_text("\n".join(lines) + "\n", encoding="utf-8")


def many_members(folder, count):
    classes.review_of(folder, *classes.inputs(count))


def whole_run(folder):
    load_review(folder).run()


def peak_of(folder):
    """The bytes that a run adds to a fresh process."""
    command = [sys.executable, "-m", __name__, str(folder)]
    return int(subprocess.run(command, capture_output=True, text=True, check=True).stdout)


def growth():
    for what, write, count in (("rules", many_rules, 1_000), ("members", many_members, 100_000)):
        with tempfile.TemporaryDirectory() as scratch, mock.patch.dict(os.environ, RATEWRIGHT_CACHE="off"):
            runs = {}
            for size in (count, 10 * count):
                (folder := Path(scratch, str(size))).mkdir()
                write(folder, size)
                runs[size] = partial(whole_run, folder)
            times, peaks = race(runs, 3)[0].values(), [peak_of(Path(scratch, str(size))) for size in runs]
        title = f"{count:,} to {10 * count:,} {what}"
        for kind, (few, many), show in (("time", times, ms), ("memory", peaks, lambda size: f"{size / 1e6:,.0f} MB")):
            found = f"{show(few)} to {show(many)}, {many / few:.1f}x"
            yield line(f"{title}: {kind}", found, f"at most {MOST}x", many / few <= MOST)


if __name__ == "__main__":
    whole_run("example-records")  # Loads the parser and all the modules.
    before = psutil.Process().memory_info().rss
    with peak_memory() as seen:
        whole_run(sys.argv[1])
    print(max(seen) - before)
