"""Data and constants that nothing uses. One is often the sign of a rule that reads the wrong name."""

from collections.abc import Iterator
from functools import lru_cache

from ..diagnostics import Diagnostic
from ..model.acceptances import is_for_message
from ..model.dimensions import TEXT
from ..model.formulas import Formula, Round, references, walk
from ..model.program import Figure, Program, flat


def unused(program: Program) -> list[Diagnostic]:
    """Those that no rule file accepts."""
    found = all_unused(program)
    return [each for each in found if not any(is_for_message(line, each.message) for line in program.acceptances)]


@lru_cache(maxsize=8)
def all_unused(program: Program) -> list[Diagnostic]:
    """A use in an example does not count, since it changes no result."""
    formulas = list(_formulas(program))
    used = set(references(*formulas))
    found = []
    for figure in program.named.values():
        if figure.name in used or figure.origin.in_example or _gives_labels(program, figure):
            continue
        if figure.kind == "data":
            table, column = program.columns[figure.name]
            message = f"Nothing uses the column `{column.header}` of `{table.file}`."
            hint = "Use it in a rule or an exhibit, or remove this line. The file can keep the column."
        elif figure.name.rpartition(".")[2] in program.words_left_out:
            continue
        elif figure.kind == "constant" or (figure.kind == "selection" and not figure.reads):
            message = f"Nothing uses the {figure.kind} `{flat(figure.name)}`, so changing it changes nothing."
            hint = "Use it in a rule or an exhibit, or remove it."
        else:
            continue
        found.append(Diagnostic(message, figure.span, hint, severity="warning"))
    steps = {node.step for node in walk(*formulas) if isinstance(node, Round)}
    for tiers in program.tiers.values():
        if tiers not in steps and not tiers.in_example:
            hint = f"Write `round to {tiers.name}` under a rule, or remove them."
            found.append(Diagnostic(f"Nothing uses the tiers `{tiers.name}`.", tiers.span, hint, severity="warning"))
    return sorted(found, key=lambda each: (each.place.file, each.place.line) if each.place else ("", 0))


def _formulas(program: Program) -> Iterator[Formula | None]:
    for figure in program.figures.values():
        if not figure.origin.in_example:
            yield from (figure.formula, figure.covers, figure.indication, figure.uncapped)
    for loop in program.loops.values():
        yield from (loop.tolerance, loop.limit, loop.keep_last)
    yield from (check.condition for check in program.checks if check.kind != "expect")
    yield from (table.covers for table in program.tables.values())
    yield from program.headlines
    yield from (each.cells for each in program.acceptances)
    for exhibit in program.exhibits:
        yield from exhibit.formulas


def _gives_labels(program: Program, figure: Figure) -> bool:
    if figure.name not in program.columns or figure.type != TEXT or len(figure.dims) != 1:
        return False
    return "label" in (program.columns[figure.name][1].header, figure.name.rpartition(".")[2])
