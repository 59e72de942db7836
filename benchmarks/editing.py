"""The edit loop: a whole command against the libraries' imports, and a warm what-if."""

import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import partial
from itertools import islice
from statistics import median

from ratewright import ReviewError
from ratewright.dsl.evaluation.addresses import Address
from ratewright.dsl.evaluation.run import evaluate
from ratewright.dsl.review import load_review

from .timing import line, ms, race

REVIEW = "nm-gl-2020"


def start():
    def command(*arguments, cache):
        # Both sides have their compiled modules, as after `pip install`.
        compiled = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": bytecode}
        environment = os.environ | compiled | {"RATEWRIGHT_CACHE": cache}
        subprocess.run([sys.executable, *arguments], env=environment, check=True, stdout=subprocess.DEVNULL)

    def cold():
        with tempfile.TemporaryDirectory() as empty:
            tieout(cache=empty)

    tieout = partial(command, "-m", "ratewright", "tieout", REVIEW)
    with tempfile.TemporaryDirectory() as cache, tempfile.TemporaryDirectory() as bytecode:
        tieout(cache=cache)
        imports = partial(command, "-c", "import attrs, jinja2, lark, networkx, numpy, pandas", cache=cache)
        times = race({"imports": imports, "warm": partial(tieout, cache=cache), "cold": cold}, 9)[0]
    warm, first = times["warm"] / times["imports"], times["cold"] / times["imports"]
    yield line("importing the six libraries", ms(times["imports"]))
    yield line(f"tieout {REVIEW}", f"{ms(times['warm'])}, {warm:.2f}x", "at most 2x", warm <= 2)
    yield line("the same with an empty cache", f"{ms(times['cold'])}, {first:.2f}x")


def recompute():
    """Every constant and selection that is a number is changed in turn, in its first cell."""
    run = load_review(REVIEW).run()
    figures = [each for each in run.program.named.values() if each.kind in ("constant", "selection")]
    times = {}
    for figure in (each for each in figures if each.type.kind == "number"):
        for positions, value in islice(run.cells(Address(figure, {})), 1):
            cell = Address(figure, positions).text(run.data.members)
            # Some must stay whole, or members; and weights that must add up can only be written in another way.
            for changed in (value * 1.01 or 0.01, value + 1, value + 12, value + 1e-15):
                with suppress(ReviewError):
                    times[cell] = race({cell: partial(run.again, {cell: changed})}, 3)[0][cell]
                    break
    slowest = max(times, key=times.get)
    yield line(f"median of {len(times)} constants", ms(median(times.values())))
    yield line(f"slowest, {slowest}"[:52], ms(times[slowest]), "under 100 ms", times[slowest] < 0.1)
    whole = race({"all": partial(evaluate, run.program, run.data)})[0]["all"]
    yield line("every figure, from data in memory", ms(whole))
