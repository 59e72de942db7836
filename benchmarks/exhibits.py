"""How long the general liability exhibits take to write and to open, and how large they are.

python benchmarks/exhibits.py
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

_FIRST_PAINT = "performance.getEntriesByName('first-contentful-paint')[0]?.startTime"


def write(folder: Path, kind: str, name: str) -> None:
    start, before = time.perf_counter(), os.times()
    command = [sys.executable, "-m", "ratewright", "run", "nm-gl-2020", "--format", kind, "--out", str(folder)]
    subprocess.run(command, check=True, capture_output=True)
    after = os.times()
    processor = after.children_user + after.children_system - before.children_user - before.children_system
    size = (folder / name).stat().st_size / 1e6
    print(f"{name}: {time.perf_counter() - start:.1f} s ({processor:.1f} s of processor time), {size:.1f} MB")


def open_page(path: Path) -> None:
    with sync_playwright() as playwright:
        program = os.environ.get("RATEWRIGHT_BROWSER") or shutil.which("chromium")
        page = playwright.chromium.launch(executable_path=program).new_page()
        page.goto(path.as_uri())
        painted = page.wait_for_function(_FIRST_PAINT).json_value()
        loaded = page.evaluate("performance.getEntriesByType('navigation')[0].domComplete")
    print(f"first page shown after {painted / 1000:.2f} s, all loaded after {loaded / 1000:.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write(Path(scratch), "html", "index.html")
        open_page(Path(scratch, "index.html"))
        write(Path(scratch), "pdf", "exhibits.pdf")
