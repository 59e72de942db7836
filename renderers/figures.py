"""`figures.csv` and `figures.json`: every cell of every named figure."""

import csv
import io
import json
from collections.abc import Iterator
from datetime import date

from ..dsl.evaluation.addresses import Address
from ..dsl.evaluation.run import Run
from ..dsl.evaluation.spelling import spell, spell_key, to_python
from ..dsl.model.program import Figure

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def listed_cells(run: Run) -> Iterator[tuple[str, Figure, str, float]]:
    """Name, figure, key and value, in name order. Figures over records are left out."""
    for name, figure in run.program.listed.items():
        for positions, value in run.cells(Address(figure, {})):
            yield name, figure, spell_key(positions, run.data.members), value


def as_text(text: str) -> str:
    """Keep a spreadsheet from taking a text in a CSV file for a formula."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def figures_csv(run: Run) -> bytes:
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(["figure", "key", "value"])
    for name, figure, key, value in listed_cells(run):
        text = spell(value, figure.type, run.data.members)
        writer.writerow([name, key, text if figure.type.kind == "number" else as_text(text)])
    return output.getvalue().encode()


def figures_json(run: Run) -> bytes:
    rows = []
    for name, figure, key, cell in listed_cells(run):
        value = to_python(cell, figure.type, run.data.members)
        row = {"figure": name, "key": key, "value": value.isoformat() if isinstance(value, date) else value}
        rows.append(json.dumps(row, ensure_ascii=False))
    return ("[\n" + ",\n".join(rows) + "\n]\n").encode()
