"""The edit loop: a whole command against the libraries' imports, and a warm what-if."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from itertools import islice

from ratewright import ReviewError
from ratewright.dsl.evaluation.addresses import Address
from ratewright.dsl.evaluation.run import downstream
from ratewright.dsl.review import load_review

from .timing import line, ms, race

REVIEW = "nm-gl-2020"


def start():
    def command(*arguments, cache):
        environment = os.environ | {"RATEWRIGHT_CACHE": cache}
        subprocess.run([sys.executable, *arguments], env=environment, check=True, stdout=subprocess.DEVNULL)

    def cold():
        with tempfile.TemporaryDirectory() as empty:
            tieout(cache=empty)

    tieout = partial(command, "-m", "ratewright", "tieout", REVIEW)
    with tempfile.TemporaryDirectory() as cache:
        tieout(cache=cache)
        imports = partial(command, "-c", "import attrs, jinja2, lark, networkx, numpy, pandas", cache=cache)
        times = race({"imports": imports, "warm": partial(tieout, cache=cache), "cold": cold}, 9)[0]
    warm, first = times["warm"] / times["imports"], times["cold"] / times["imports"]
    yield line("importing the six libraries", ms(times["imports"]))
    yield line(f"tieout {REVIEW}", f"{ms(times['warm'])}, {warm:.2f}x", "at most 2x", warm <= 2)
    yield line("the same with an empty cache", f"{ms(times['cold'])}, {first:.2f}x")


def recompute():
    """Every constant that is a number is changed in turn, by a little, in its first cell."""
    run = load_review(REVIEW).run()
    times = {}
    for name, figure in run.program.named.items():
        if (
            figure.kind == "constant"
            and figure.type.kind == "number"
            and len(downstream(run.program, [figure.name])) > 1
        ):
            for cell, value in _first_cell(run, name):
                for changed in (value * 1.01, value + 1, value + 12):
                    try:
                        times[cell] = race({cell: partial(run.again, {cell: changed})}, 3)[0][cell]
                    except ReviewError:
                        continue
                    break
    ordered = sorted(times.values())
    slowest = max(times, key=times.get)
    yield line(
        f"median of {len(times)} constants",
        ms(ordered[len(ordered) // 2]),
        "under 100 ms",
        ordered[len(ordered) // 2] < 0.1,
    )
    yield line(f"slowest, {slowest}"[:52], ms(ordered[-1]), "under 100 ms", ordered[-1] < 0.1)


def _first_cell(run, name):
    address = run.address(name)
    for positions, value in islice(run.cells(address), 1):
        yield Address(address.figure, positions).text(run.data.members), value
