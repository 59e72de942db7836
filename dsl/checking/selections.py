"""A judgment that applies to no cell is a slip, such as last year's selection for a year that has since dropped out."""

from collections.abc import Iterable, Iterator

from ..model.dimensions import YES_NO
from ..model.formulas import Aggregate, Cases, walk
from ..model.program import Check, Figure
from . import operations as ops

_MESSAGE = "The selection for `{}` applies to no cell of `{}`. Correct its heading, or remove it."


def idle_selection_checks(figures: Iterable[Figure]) -> Iterator[Check]:
    for figure in figures:
        if figure.kind != "selection" or figure.hidden:
            continue
        for branch in (each for node in walk(figure.formula) if isinstance(node, Cases) for each in node.branches):
            test, span = branch.condition, branch.span
            if test is None or not branch.label or branch.label.startswith("when "):
                continue
            # A code that is no member is an error already.
            if figure.covers or any(each.kind != "codes" and not each.listed for each in test.dims):
                applies = ops.apply("and", [test, figure.covers], span) if figure.covers else test
                anywhere = Aggregate((), YES_NO, span, "any", applies, applies.dims)
                yield Check("warn", anywhere, _MESSAGE.format(branch.label, figure.name), span)
