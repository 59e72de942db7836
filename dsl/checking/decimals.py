"""A rounding step such as 2 or 3 is nearly always a number of decimals, written as for a spreadsheet's ROUND."""

from collections.abc import Iterable, Iterator

from ..model.formulas import Constant, Round, walk
from ..model.program import Check, Figure
from . import operations as ops

_STEPS = {"2": "0.01", "3": "0.001", "4": "0.0001", "6": "0.000001"}


def decimals_checks(figures: Iterable[Figure]) -> Iterator[Check]:
    rounds = (node for node in walk(*(figure.formula for figure in figures)) if isinstance(node, Round))
    # One written step can serve many rules of a method.
    steps = {each.step.span: each.step.text for each in rounds if isinstance(each.step, Constant)}
    for span, text in steps.items():
        if text in _STEPS:
            message = (
                f"This rounds to a multiple of {text}, not to {text} decimals. "
                f"For decimals write {_STEPS[text]}. If a multiple is meant, write {text}.0"
            )
            yield Check("warn", ops.constant(False, span), message, span)
