"""A sweep's comparison table: a row for each case and a column for each cell."""

import csv
import io
from collections.abc import Sequence

from ...dsl.audit.sweep import Answer
from ..figures import as_text
from ..summary import columns


def _cells(answers: Sequence[Answer]) -> list[str]:
    return list(dict.fromkeys(cell for answer in answers for cell in answer.cells))


def sweep_lines(answers: Sequence[Answer]) -> list[str]:
    cells = _cells(answers)
    rows = [
        [answer.case.name, *(answer.cells.get(cell, ("", "failed" if answer.problem else ""))[1] for cell in cells)]
        for answer in answers
    ]
    return columns([["case", *cells], *rows])


def sweep_csv(answers: Sequence[Answer]) -> bytes:
    output, cells = io.StringIO(), _cells(answers)
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(["case", *cells, "error"])
    for answer in answers:
        values = [_value(answer.cells[cell][0]) if cell in answer.cells else "" for cell in cells]
        writer.writerow([as_text(answer.case.name), *values, answer.problem.partition("\n")[0].removeprefix("error: ")])
    return output.getvalue().encode()


def _value(text: str) -> str:
    try:
        float(text)
    except ValueError:
        return as_text(text)
    return text
