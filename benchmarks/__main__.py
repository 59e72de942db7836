"""Run the benchmarks, or some of them. The exit status is 1 if a target is missed.

python -m benchmarks
python -m benchmarks classes records
"""

import argparse
import gc
import os
import platform
import subprocess
import sys
from importlib import import_module
from pathlib import Path

# A part is a function that yields whether each figure met its target, or a script that prints its own.
PARTS = {
    "start": ("editing.start", "a whole command, against the imports"),
    "recompute": ("editing.recompute", "general liability after one changed constant"),
    "classes": ("classes.classes", "class loss costs, against numpy, pandas and OpenFisca"),
    "records": ("exposures.records", "extension of exposures, against pandas and DuckDB"),
    "large": ("exposures.large", "the same up to 100 million records"),
    "impact": ("impact.impact", "policyholder impact on 10 million policies, also on Dask"),
    "growth": ("growth.growth", "ten times the rules and the members"),
    "trace": ("trace", "traces of the bundled reviews"),
    "diff": ("diff", "a diff, against one run"),
    "exhibits": ("exhibits", "writing and opening the HTML and PDF"),
    "workbook": ("workbook", "writing and recalculating workbooks"),
    "serve": ("serve", "from saving a file to the new preview"),
}


def run(target):
    module, _, function = target.partition(".")
    if function:
        return all(list(getattr(import_module(f".{module}", __package__), function)()))
    return (
        subprocess.run([sys.executable, "-m", f"{__package__}.{module}"], cwd=Path(__file__).parent.parent).returncode
        == 0
    )


def main():
    listed = "\n".join(f"  {name:<10} {about}" for name, (_, about) in PARTS.items())
    parser = argparse.ArgumentParser(
        "python -m benchmarks",
        description=__doc__,
        epilog=f"parts:\n{listed}",
        formatter_class=argparse.RawTextHelpFormatter,
    )
    parser.add_argument("parts", nargs="*", metavar="PART")
    chosen = parser.parse_args().parts or list(PARTS)
    if unknown := [each for each in chosen if each not in PARTS]:
        parser.error(f"there is no part named {unknown[0]}; the parts are {', '.join(PARTS)}")
    gc.set_threshold(200_000, 50, 50)  # As the command line does.
    print(f"Python {platform.python_version()} on {platform.system()} {platform.machine()}, {os.cpu_count()} cores")
    missed = []
    for name in chosen:
        print(f"\n{name}: {PARTS[name][1]}", flush=True)
        missed += [] if run(PARTS[name][0]) else [name]
    if missed:
        sys.exit(f"\nMissed in: {', '.join(missed)}")


if __name__ == "__main__":
    main()
