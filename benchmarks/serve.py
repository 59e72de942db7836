"""How long `ratewright serve` takes from a save to new numbers on the page in view. The aim is under a second.

python benchmarks/serve.py [REVIEW ...]

It times the server's side over HTTP, on a copy of the review: noticing the save, computing, and sending one exhibit.
"""

import gc
import json
import re
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path
from urllib.parse import quote
from urllib.request import ProxyHandler, build_opener

from ratewright.cli.live import LiveReview
from ratewright.cli.preview.server import serving
from ratewright.cli.preview.session import Session
from ratewright.dsl.folders import BUNDLED

# A constant to change in each review: its file, a pattern and the replacement.
EDITS = {
    "nm-package-2021": ("constants.rules", r"(pmf_cap .*= )1.00", r"\g<1>0.95"),
    "nm-gl-2020": ("constants.rules", r"mc: \+28%, olt: \+25%", "mc: +28%, olt: +15%"),
    "nm-auto-2019": ("constants.rules", r"(?m)^(\w+ \"[^\"]*\" = [0-9]+\.[0-9]+)$", r"\g<1>0"),
    "nm-property-2024": ("constants.rules", r"(?m)^(\w+ \"[^\"]*\" = [0-9]+\.[0-9]+)$", r"\g<1>0"),
}


def edits_of(review, folder):
    """By kind: a file, and two contents to alternate between."""
    name, pattern, replacement = EDITS[review]
    rules, table = (folder / name).read_bytes(), min((folder / "data").glob("*.csv"))
    changed = re.sub(pattern, replacement, rules.decode(), count=1).encode()
    assert changed != rules
    return {
        "constant": (folder / name, changed, rules),
        "rule": (folder / name, rules + b"\nadded_rule = 1\n", rules),
        "data": (table, table.read_bytes() + b"\n", table.read_bytes()),
    }


def measure_refresh(review, saves=4):
    """For each kind of save, the median seconds on the clock and of CPU; and the same for the first whole page."""
    opener, found = build_opener(ProxyHandler({})), {}
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(BUNDLED / review, Path(scratch, review)))
        start = time.perf_counter(), time.process_time()

        def since(start):
            return time.perf_counter() - start[0], time.process_time() - start[1]

        with serving(Session(LiveReview(folder)), 0) as address:

            def get(path):
                with opener.open(address + path) as response:
                    return response.read()

            get("")
            found["start"] = dict(zip(("seconds", "cpu"), since(start), strict=True))
            state = json.loads(get("state"))
            for kind, (path, *contents) in edits_of(review, folder).items():
                times = []
                for number in range(saves):
                    start = time.perf_counter(), time.process_time()
                    path.write_bytes(contents[number % 2])
                    state = json.loads(get(f"state?after={state['id']}"))
                    assert not state["problem"], state["problem"]
                    get(f"pages?label={quote(state['labels'][0])}")
                    times.append(since(start))
                found[kind] = dict(
                    zip(("seconds", "cpu"), map(statistics.median, zip(*times, strict=True)), strict=True)
                )
    return found


if __name__ == "__main__":
    gc.set_threshold(200_000, 50, 50)  # As the command line does.
    for name in sys.argv[1:] or EDITS:
        times = (
            f"{kind} {each['seconds']:.2f} s ({each['cpu']:.2f} CPU)" for kind, each in measure_refresh(name).items()
        )
        print(f"{name}: {', '.join(times)}")
