"""How long a ten-change diff of general liability takes, against one run. The aim is under three times as long.

python benchmarks/diff.py
"""

import os
import subprocess
import sys
import tempfile
import time
from unittest import mock

from ratewright.dsl.diff.comparison import compare, load_beside
from ratewright.dsl.folders import find_review
from ratewright.dsl.review import load_review
from ratewright.renderers.diff.text import comparison_lines

OLD, NEW = "nm-gl-2020", "example-gl-2021"


def one_run():
    """Parse, check, read and evaluate, without writing any exhibit."""
    load_review(OLD).run()


def one_diff():
    """The same for both reviews, then every step and every effect alone for all the headline figures."""
    old = load_review(OLD)
    new = load_beside(find_review(NEW), old.sources)
    comparison = compare(old.sources, old.run(), new.sources, new.run())
    comparison_lines(comparison, OLD, NEW)
    return comparison


def best_of(repeats, clock, run, diff):
    def seconds(work):
        start = clock()
        work()
        return clock() - start

    run_time, diff_time = map(min, zip(*((seconds(run), seconds(diff)) for _ in range(repeats)), strict=True))
    return {"run": run_time, "diff": diff_time, "ratio": diff_time / run_time}


def measure_diff(repeats=3):
    """Seconds for the commands as typed; and CPU seconds for the engine alone, with no start-up, cache or output."""
    with mock.patch.dict(os.environ, RATEWRIGHT_CACHE="off"):
        changes = len(one_diff().changes)
        engine = best_of(repeats, time.process_time, one_run, one_diff)
    with tempfile.TemporaryDirectory() as folder:

        def command(*arguments):
            line = [sys.executable, "-m", "ratewright", *arguments]
            return lambda: subprocess.run(line, check=True, capture_output=True, cwd=folder)

        commands = best_of(repeats, time.perf_counter, command("run", OLD), command("diff", OLD, NEW))
    return {"changes": changes, "engine": engine, "commands": commands}


if __name__ == "__main__":
    found = measure_diff()
    for name in ("engine", "commands"):
        each = found[name]
        print(f"{name}: {found['changes']} changes in {each['diff']:.2f} s, {each['ratio']:.2f} times one run")
