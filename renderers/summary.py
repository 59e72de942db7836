"""A run's headline figures as rows of text, and any rows in columns."""

from collections.abc import Sequence

from ..dsl.evaluation.run import Run
from ..dsl.evaluation.spelling import show


def headline_rows(run: Run) -> list[tuple[str, str]]:
    rows, members = [], run.data.members
    for address in run.headlines():
        figure = address.figure
        for positions, value in run.cells_in_page_order(address):
            which = [members[dimension].label(position) for dimension, position in positions.items()]
            rows.append((", ".join([figure.title, *which]), show(value, figure.type, members, figure.show)))
    return rows


def columns(rows: Sequence[Sequence[str]], indent: str = "") -> list[str]:
    """Text in columns: the first to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        indent + "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows
    ]
