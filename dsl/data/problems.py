"""One damaged column can spoil a million rows, so a table reports its first few problems and counts the rest."""

from collections.abc import Callable, Sequence

from attrs import Factory, define, evolve

from ..diagnostics import Diagnostic, Place, ReviewError, counted
from ..model.cells import Positions
from .raw import Document, Field, cell_at, quoted

SHOWN_OF_A_KIND, SHOWN_IN_A_TABLE = 3, 6


def among_records(first: Diagnostic, count: int, further: Sequence[tuple[Field, int]]) -> Diagnostic:
    """The problem of the first record at fault, with how many there are and the next few."""
    if count == 1:
        return first
    related = [
        (field.place(row), f"this has {quoted(cell_at(field.cells, row))}".replace("``", "a blank"))
        for field, row in further
    ]
    return evolve(first, message=f"{first.message} It is the first of {count:,} such records.", related=related)


@define
class Problems:
    document: Document
    errors: list[Diagnostic] = Factory(list)
    warnings: list[Diagnostic] = Factory(list)
    unshown: int = 0

    def add(self, problem: Diagnostic) -> None:
        if problem.severity == "warning":
            self.warnings.append(problem)
        elif len(self.errors) >= SHOWN_IN_A_TABLE:
            self.unshown += 1
        elif problem not in self.errors:
            self.errors.append(problem)

    def add_rows(self, rows: Positions, describe: Callable[[int], Diagnostic]) -> None:
        for row in rows[:SHOWN_OF_A_KIND].tolist():
            self.add(describe(row))
        self.unshown += max(0, len(rows) - SHOWN_OF_A_KIND)

    def raise_any(self) -> None:
        if not self.errors:
            return
        found = sorted(self.errors, key=lambda each: each.place.line if each.place else 0)
        if self.unshown:
            place: Place = self.document.place()
            found.append(Diagnostic(f"This table has {counted(self.unshown, 'more problem')}.", place))
        raise ReviewError(*found)
