"""Table declarations: their columns become figures."""

from pathlib import PurePosixPath

from attrs import evolve

from ..diagnostics import error
from ..model.dimensions import NUMBER, YES_NO, Dimension, Dims, Type, axes
from ..model.formulas import Supplied
from ..model.origins import Named, Origin
from ..model.program import Column, Figure, Table
from ..syntax import tree
from . import operations as ops
from . import scopes
from .appearance import check_format
from .coverage import all_of, key_dimensions, named_type, subset_conditions
from .formulas import condition
from .lookups import need_order
from .workspace import Context


def table_origin(statement: tree.Data, scope: scopes.Scope) -> Origin:
    if statement.name:
        return scope.origin(statement.name.text)
    first = statement.columns[0].name.text if statement.columns else PurePosixPath(statement.file.text).stem
    return scope.origin(first).piece("table")


def declare_table(context: Context, statement: tree.Data) -> Table:
    """Enter a table's figures. What it covers may depend on other figures, and is added by `with_coverage`."""
    work, name, rows = context.work, context.owner.name, context.owner.rows()
    prefix = f"{name}." if statement.name else context.scope.prefix
    if statement.name:
        work.symbols.define(name, scopes.Group(context.owner, statement.name.span, rows.name), statement.name.span)
    for column in statement.columns:
        symbol = scopes.DataFigure(prefix + column.name.text, column.span)
        with work.reporting(context.scope):
            work.symbols.define(symbol.name, symbol, column.name.span)
    key = key_dimensions(context, statement.keys)
    columns = tuple(_column(context, statement, each, prefix + each.name.text, key) for each in statement.columns)
    unbroken = [
        d
        for each in statement.clauses
        if each.kind == "unbroken" and each.value
        for d in _along(context, each.value, key)
    ]
    table = Table(
        name,
        statement.file.text,
        key,
        tuple(each.header or dimension.short for each, dimension in zip(statement.keys, key, strict=True)),
        columns,
        statement.span,
        statement.sheet,
        tuple((each.words, each.span) for each in statement.clauses if each.kind == "reading"),
        own=tuple(dimension for each, dimension in zip(statement.keys, key, strict=True) if each.own),
        unbroken=tuple(unbroken),
        sparse=any(each.kind == "sparse" for each in statement.clauses),
        comment=statement.comment,
    )
    present = Supplied(axes(key), YES_NO, statement.file.span, "table", name)
    work.figures[rows.name] = Figure(rows, present, axes(key), key, "data", statement.span, "Rows")
    return table


def _along(context: Context, names: tree.Expression, key: Dims) -> Dims:
    found = context.dimensions(names)
    for dimension in found:
        if dimension not in key:
            raise error(f"This table has no {dimension.short}.", names.span, f"It is keyed by {ops.shorts(key)}.")
        need_order(dimension, names)
    return found


def _column(context: Context, table: tree.Data, column: tree.DataColumn, name: str, key: Dims) -> Column:
    kind = _type(context, column)
    across = context.dimension(column.across) if column.across else None
    if column.across and across not in key:
        hint = "Add it to the dimensions in square brackets."
        raise error(f"The table is not keyed by {column.across.text}.", column.across.span, hint)
    notes = [each for each in (*table.clauses, *column.clauses) if each.kind in ("note", "backed out")]
    shown = [check_format(each) for each in column.clauses if each.kind == "show"]
    formula = Supplied(axes(key), kind, column.span, "table", context.owner.name)
    context.work.figures[name] = Figure(
        Named(name, name),
        formula,
        axes(key),
        key,
        "data",
        column.span,
        column.label,
        column.comment,
        "".join(shown[-1:]),
    )
    return Column(
        name,
        column.header or column.name.text,
        kind,
        column.span,
        sparse=any(each.kind == "sparse" for each in column.clauses),
        across=across,
        note=" ".join(each.words[0] for each in notes),
        backed_out=any(each.kind == "backed out" for each in notes),
    )


def _type(context: Context, column: tree.DataColumn) -> Type:
    """A column named after a dimension holds its members; any other holds numbers unless it says otherwise."""
    if column.type:
        return named_type(context, column.type)
    symbol = context.work.symbols.find(column.name.text, context.scope)
    return symbol.type if isinstance(symbol, Dimension) else NUMBER


def with_coverage(context: Context, statement: tree.Data, table: Table) -> Table:
    filters = [condition(context, each.value) for each in statement.clauses if each.kind == "where" and each.value]
    covers = all_of([*subset_conditions(context, statement.keys), *filters], statement.span)
    if covers and (extra := [each for each in covers.dims if each not in table.key]):
        message = f"What this table covers varies by {ops.shorts(extra)}, but the table does not."
        raise error(message, covers.span, "Add the dimension to the table, or take it out of the condition.")
    return evolve(table, covers=covers)
