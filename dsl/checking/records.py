"""Records look their factors up. A formula that pairs each record with every territory instead is refused."""

from collections.abc import Iterator

from ..diagnostics import Diagnostic, Span, raise_any
from ..model.dimensions import Dimension, Dims, axes, has_records
from ..model.formulas import Aggregate, Formula, operands
from ..model.program import Program

Attributes = dict[tuple[Dimension, Dimension], str]
"""The column that gives each record its member of a dimension."""


def check_records(program: Program) -> Program:
    if not has_records(program.dimensions.values()):
        return program
    attributes: Attributes = {
        (table.key[0], column.type.dimension): column.figure
        for table in program.tables.values()
        for column in table.columns
        if len(table.key) == 1 and table.key[0].kind == "records" and column.type.dimension
    }
    found: dict[Span, Diagnostic] = {}
    for figure in program.figures.values():
        nodes = (node for each in (figure.formula, figure.covers) if each for node in _innermost_first(each))
        for dims, span in (*((_paired(node), node.span) for node in nodes), (figure.dims, figure.site)):
            if problem := _problem(dims, figure.site if span.source.library else span, attributes):
                found.setdefault(figure.call.outermost.span if figure.call else figure.site, problem)
                break
    for check in program.checks:
        site = check.call.outermost.span if check.call else check.span
        for node in _innermost_first(check.condition):
            if problem := _problem(_paired(node), site, attributes):
                found.setdefault(site, problem)
    raise_any(found.values())
    return program


def _innermost_first(node: Formula) -> Iterator[Formula]:
    for each in operands(node):
        yield from _innermost_first(each)
    yield node


def _paired(node: Formula) -> Dims:
    return axes(node.over, *(each.dims for each in operands(node))) if isinstance(node, Aggregate) else node.dims


def _problem(dims: Dims, span: Span, attributes: Attributes) -> Diagnostic | None:
    for other in dims[1:] if dims and dims[0].kind == "records" else ():
        record, short = dims[0].short, other.short
        message = f"This pairs every {record} with every {short}."
        if column := attributes.get((dims[0], other)):
            hint = (
                f"Each {record} has its own {short}. Look a figure up with it, as in `x[{column}]`, "
                f"or sum with `over {record} by {column}`."
            )
            return Diagnostic(message, span, hint)
        if other.kind == "records":
            hint = f"Give one table a column `as` the other's dimension, and look the {short} or {record} up with it."
            return Diagnostic(message, span, hint)
    return None
