"""The values that the panel offers: those of constants, selections and tiers, as the rules write them."""

from collections.abc import Iterator

import numpy as np
from attrs import evolve, frozen

from ...dsl.checking.extending import Placed, as_amended
from ...dsl.diagnostics import ReviewError, Source, Span, error
from ...dsl.diff.describing import figure_title
from ...dsl.evaluation.addresses import Address
from ...dsl.evaluation.run import Run
from ...dsl.evaluation.spelling import show
from ...dsl.model.dimensions import written_member
from ...dsl.model.formulas import Cases
from ...dsl.model.printing import adjustments
from ...dsl.model.program import Figure, in_words
from ...dsl.syntax import tree
from ...dsl.syntax.formatting import format_rules
from ...dsl.syntax.lexer import scan
from ...dsl.syntax.parser import parse
from ..live import Computed

_MOST_CELLS = 24
"""A selection that takes its indication in more cells than this gets no field for each."""


@frozen(eq=False)
class Field:
    placed: Placed
    name: str
    title: str
    kind: str
    heading: str = ""
    """That of its branch; empty for the rule's own value."""
    span: Span | None = None
    """The value as written. None for a cell of a selection that has no branch yet."""
    branch: tree.Branch | None = None
    indicated: str = ""
    """The value that stands, if it is the indication."""

    @property
    def id(self) -> str:
        """The same after a save, also once a new branch has been pasted."""
        return f"{self.name}:{self.heading}"

    @property
    def text(self) -> str:
        if self.span is None or self.indicated:
            return ""
        return " ".join(each.strip() for each in self.span.text.split("\n"))


def fields_of(computed: Computed) -> dict[str, Field]:
    """By id, in the order of the files."""
    statements = as_amended(computed.sources.statements, computed.run.program)
    found = (each for placed in statements for each in _fields(placed, computed.run))
    # A comment in the middle of a value would not survive being put on one line.
    return {each.id: each for each in found if not (each.span and "\n" in each.span.text and "#" in each.span.text)}


def _fields(placed: Placed, run: Run) -> Iterator[Field]:
    statement = placed.statement
    if isinstance(statement, tree.Tiers):
        name = placed.prefix + statement.name.text
        whole = Field(placed, name, in_words(name), "tiers")
    elif isinstance(statement, tree.Rule):
        figure = run.program.figures.get(placed.prefix + statement.head.name.text)
        if figure is None or figure.kind not in ("constant", "selection"):
            return
        whole = Field(placed, figure.name, figure_title(figure, run.program), figure.kind)
        value, clauses = statement.body.value, statement.body.clauses
        if value and figure.indication and not any(each.kind == "beside" for each in clauses):
            yield from _indicated(whole, value, figure, run)
        elif value and not is_amended(statement):
            yield evolve(whole, span=value.span)
    else:
        return
    yield from (
        evolve(whole, heading=each.label, span=each.value.span, branch=each) for each in statement.body.branches
    )


def is_amended(statement: tree.Rule | tree.Tiers) -> bool:
    return any(each.span.source is not statement.span.source for each in statement.body.branches)


def _indicated(whole: Field, value: tree.Expression, figure: Figure, run: Run) -> Iterator[Field]:
    """A field for each cell of a selection that no branch takes."""
    members, evaluator, core = run.data.members, run.frame.evaluator, adjustments(figure.formula)[0]
    if not figure.dims and isinstance(core, Cases):
        return
    free = run.frame.values[figure.name].present
    with np.errstate(all="ignore"):
        for branch in core.branches if isinstance(core, Cases) else ():
            if branch.heading and branch.condition:
                free = free & (evaluator.aligned(branch.condition, figure.dims).cells != 1)
    for at, cell in run.cells(Address(figure, {})) if free.sum() <= _MOST_CELLS else ():
        if free[tuple(at[each] for each in figure.dims)]:
            named = len(at) > 1
            words = [
                f"{d.short} " * named + written_member(members[d].codes[position], d) for d, position in at.items()
            ]
            indicated = show(cell, figure.type, members, figure.show)
            yield evolve(whole, heading=" ".join(words), span=None if at else value.span, indicated=indicated)


def read_value(field: Field, typed: str) -> str:
    """What was typed for a field, in the standard layout. It must be a value or a list of them, and nothing more."""
    source = Source(field.title, f"value = {' '.join(typed.splitlines())}")
    try:
        rule, *others = parse(source).statements
        body = rule.body if isinstance(rule, tree.Rule) and not others and not scan(source).comments else None
    except ReviewError as problem:
        first = problem.diagnostics[0]
        raise error(f"{field.title}: {first.message}", hint=first.hint) from None
    if body is None or body.value is None or body.branches or body.clauses:
        raise error(f"{field.title}: `{typed}` is more than a value.", hint="Type it as in 0.15, 15% or 1_500.")
    values = body.value.values if isinstance(body.value, tree.Series) else [body.value]
    for each in values if "%" in field.text + field.indicated else ():
        # In a spreadsheet's percentage cell, 15 would mean 15%.
        if isinstance(each, tree.Number) and abs(each.value) >= 1 and "%" not in each.text:
            hint = f"Type {each.text}% or, if you mean it, {each.value * 100:g}%."
            raise error(f"{field.title} is a percentage, and {each.text} would be {each.value * 100:g}%.", hint=hint)
    return format_rules(source).removeprefix("value = ").strip()
