"""The size of each bundled review's workbook, and the processor time to write it and to recalculate it.

Run it as `python benchmarks/workbook.py [REVIEW ...]`. Recalculation is timed only if LibreOffice is installed.
"""

import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

from ratewright.dsl.review import load_review
from ratewright.renderers.book.layout import build_book
from ratewright.renderers.workbook import workbook_bytes

REVIEWS = ["nm-package-2021", "nm-property-2024", "nm-gl-2020", "nm-auto-2019"]


def recalculation_seconds(parts: dict[str, bytes], soffice: str) -> float:
    """To open a copy that has no cached values, and to save its cover, whose flags read every figure."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with zipfile.ZipFile(folder / "book.xlsx", "w") as copy:
            for part, content in parts.items():
                copy.writestr(part, re.sub(rb"</f><v>[^<]*</v>", b"</f>", content))
        command = [soffice, f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless"]
        subprocess.run([*command, "--terminate_after_init"], check=True, capture_output=True)
        before = sum(os.times()[2:4])
        subprocess.run([*command, "--convert-to", "csv", "book.xlsx"], cwd=folder, check=True, capture_output=True)
        return sum(os.times()[2:4]) - before


def main() -> None:
    soffice = shutil.which("soffice")
    for review in sys.argv[1:] or REVIEWS:
        run = load_review(review).run()
        book, start = build_book(run), time.process_time()
        content = workbook_bytes(run, book)
        seconds = time.process_time() - start
        with zipfile.ZipFile(io.BytesIO(content)) as file:
            parts = {name: file.read(name) for name in file.namelist()}
        live = re.search(rb">([0-9,]+ of [0-9,]+), not counting", parts["xl/sharedStrings.xml"])
        formulas = sum(part.count(b"<f>") for name, part in parts.items() if name.startswith("xl/worksheets/"))
        line = f"{review}: {live[1].decode() if live else '?'} cells live, {formulas:,} formulas"
        line += f", {len(content) / 1e6:.1f} MB, written in {seconds:.0f} s"
        print(line + (f", recalculated in {recalculation_seconds(parts, soffice):.0f} s" if soffice else ""))


if __name__ == "__main__":
    main()
