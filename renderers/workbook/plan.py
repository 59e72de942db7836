"""What becomes of each figure: live cells, plain values, a part of another formula, or nothing."""

import math
from collections import defaultdict
from collections.abc import Iterator

from attrs import frozen

from ...dsl.data.streaming.streams import stream_of
from ...dsl.evaluation.aggregates import term_dims
from ...dsl.evaluation.run import Run
from ...dsl.model.dimensions import Dims
from ...dsl.model.formulas import (
    Aggregate,
    Apply,
    Cases,
    Computed,
    Constant,
    Formula,
    Ref,
    Supplied,
    operands,
    references,
    walk,
)
from ...dsl.model.graph import explore, upstream
from ...dsl.model.origins import Named
from ...dsl.model.program import Check, Figure, Program

MOST_RECORDS, MOST_SLOTS = 2_000, 1_000_000
_AMOUNTS = ("number", "date")


@frozen
class Plan:
    left_out: set[str]
    """Figures over very many records, and working figures that nothing needs."""
    plain: set[str]
    """Figures that are computed from too many cells to lay out, or in a way that has no spreadsheet formula."""
    inline: set[str]
    """Working figures that are written out in the one formula that reads them."""
    fixed: set[str]
    """Inputs that say which keys go together. The layout follows them, so they cannot be changed."""


def make_plan(run: Run) -> Plan:
    program = run.program
    printed = {name for exhibit in program.exhibits for name in exhibit.reads}
    figures = program.figures.values()
    asked = [*(each.name for each in figures if not each.hidden), *printed]
    needed = upstream(
        program.graph, {*asked, *references(*(each.condition for each in program.checks if _needs_cells(each)))}
    )
    left_out = {each.name for each in figures if each.name not in needed or has_many_records(run, each.dims)}
    plain = {each.name for each in figures if must_be_plain(run, each.dims, each.formula, each.covers)}
    inline = set(_inline(program, printed)) - plain
    return Plan(left_out, plain, inline, set(_fixed(program)))


def _needs_cells(check: Check) -> bool:
    """Whether working figures are laid out for its sake alone. A library method's checks can take very many."""
    return check.kind in ("require", "warn") and not check.span.source.library


def has_many_records(run: Run, dims: Dims) -> bool:
    many = any(each.kind == "records" and len(run.data.members[each]) > MOST_RECORDS for each in dims)
    return many or stream_of(run.data.members, dims) is not None


def has_no_formula(*formulas: Formula | None) -> bool:
    """Whether they sort cells or fit a model."""
    nodes = walk(*formulas)
    return any(isinstance(e, Computed) or (isinstance(e, Aggregate) and e.aggregator.result == "sorted") for e in nodes)


def must_be_plain(run: Run, dims: Dims, *formulas: Formula | None) -> bool:
    """Whether they have no spreadsheet formula, or read too many cells to lay out."""
    if has_no_formula(*formulas):
        return True
    shapes = {dims, *(term_dims(node) if isinstance(node, Aggregate) else node.dims for node in walk(*formulas))}
    sizes = (math.prod(len(run.data.members[each]) for each in shape) for shape in shapes)
    return any(has_many_records(run, shape) for shape in shapes) or max(sizes) > MOST_SLOTS


def _inline(program: Program, printed: set[str]) -> Iterator[str]:
    readers: dict[str, list[Figure]] = defaultdict(list)
    for figure in program.figures.values():
        for node in walk(figure.formula, figure.covers):
            if isinstance(node, Ref):
                readers[node.name].append(figure)
    kept = printed | program.recurring
    kept |= {state.after for loop in program.loops.values() for state in loop.states}
    starts = {state.start for loop in program.loops.values() for state in loop.states}
    for name, figure in program.figures.items():
        if not figure.hidden or name in kept or isinstance(figure.formula, Supplied) or figure.kind != "rule":
            continue
        passed_on = isinstance(figure.formula, Ref | Constant) and not figure.covers
        once = [(each.dims, each.loop) for each in readers[name]] == [(figure.dims, figure.loop)]
        if passed_on or name in starts or (once and (figure.loop or not isinstance(figure.origin.original, Named))):
            yield name


def _fixed(program: Program) -> Iterator[str]:
    """Columns of members; what decides the groups of a roll-up; and what alone decides which cells a rule has."""
    figures = program.figures
    yield from (name for name, each in figures.items() if each.kind == "data" and each.type.dimension)
    nodes = [node for each in figures.values() for node in walk(each.formula)]
    groups = [key.value for node in nodes if isinstance(node, Aggregate) for key in node.groups]
    yield from (each.name for each in _behind(program, *groups) if each.type.kind in ("member", "text"))
    filters = [node.branches[0].condition for node in nodes if isinstance(node, Cases) and len(node.branches) == 1]
    for test in (*filters, *(each.covers for each in figures.values())):
        found = list(_behind(program, test))
        if not any(each.type.kind in _AMOUNTS for each in found):
            yield from (each.name for each in found if each.kind != "rule")


def _behind(program: Program, *formulas: Formula | None) -> Iterator[Figure]:
    """The inputs that formulas rest on, as far back as the first amount. Asking if a cell exists reads no amount."""

    def read(node: Formula) -> list[Formula]:
        if isinstance(node, Ref):
            return [] if node.type.kind in _AMOUNTS else [program.figures[node.name].formula]
        return [] if isinstance(node, Apply) and node.op == "exists" else operands(node)

    figures = (program.figures[each.name] for each in explore(filter(None, formulas), read) if isinstance(each, Ref))
    return (each for each in figures if each.kind != "rule" or each.type.kind in _AMOUNTS)
