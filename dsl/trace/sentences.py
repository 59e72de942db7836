"""What a step is in words: the sentence of its `described as` line, and the library method that it belongs to."""

import re

import numpy as np

from ..model import formulas as f
from ..model.cells import Positions
from ..model.dimensions import has_records
from ..model.origins import Argument, MethodStep
from ..model.program import Call, Description
from .batches import Batch
from .labels import naming, numbers, written
from .steps import Step


def library_use(step: Step) -> Call | None:
    """For a step that is written in the library, the use of a method in the review's own rules that brought it in."""
    call = step.figure.call
    if not step.figure.span.source.library or step.folded:
        return None
    while call and call.span.source.library and call.caller:
        call = call.caller
    return call


def is_inner(step: Step) -> bool:
    """Whether a step is inside a library method, and is neither the method's result nor a figure with a name."""
    use, origin = library_use(step), step.figure.origin.original
    result = isinstance(origin, MethodStep) and origin.is_result and step.figure.call is use
    return use is not None and not result and not naming(step).name


def is_literal(step: Step) -> bool:
    """Whether a step is a value that is written out in a use of a method, as the 3 in `years: 3` is."""
    return isinstance(step.figure.origin.original, Argument) and step.figure.kind == "constant"


def fallback_sentence(step: Step) -> str:
    """For a step of a library method with no `described as` line: the first sentence of its comment or the method's."""
    use = library_use(step)
    comment = step.figure.comment or (use.comment if use else "")
    return re.split(r"(?<=[.?!])\s+(?=[A-Z`])", " ".join(comment.split()))[0]


def described(step: Step, batch: Batch) -> Positions:
    """For each cell of a batch, the number of the first `described as` line that applies; -1 for none."""
    found, figure = np.full(len(batch), -1, np.intp), step.figure
    for number, each in reversed(list(enumerate(figure.descriptions))):
        if each.when is None:
            found[:] = number
        elif set(each.when.dims) <= set(figure.dims):
            found[step.stage.at(each.when, batch) == 1] = number
        elif not has_records(each.when.dims):
            # A condition on the terms of a sum, such as "a value is left out", applies if it holds for any of them.
            axes = tuple(axis for axis, d in enumerate(each.when.dims) if d not in figure.dims)
            kept = tuple(d for d in each.when.dims if d in figure.dims)
            found[batch.pick((step.stage.evaluator.value(each.when).cells == 1).any(axes), kept)] = number
    return found


def sentence(step: Step, description: Description) -> str:
    """`Average of the latest 3 years of link ratio.`"""
    text = "".join(each if isinstance(each, str) else _in_words(step, each) for each in description.parts)
    return f"{text[:1].upper()}{text[1:].rstrip('.')}."


def _in_words(step: Step, node: f.Formula) -> str:
    """A written value or a single constant is given by its value, and any other figure by its label."""
    stage = step.stage
    if isinstance(node, f.Constant):
        return node.text
    if isinstance(node, f.Own):
        return _lowered(node.dimension.label or node.dimension.short)
    figure = stage.plan.program.figures.get(node.name) if isinstance(node, f.Ref) else None
    if not node.dims and (figure is None or figure.hidden or figure.kind != "rule"):
        value = stage.evaluator.value(node).cells.reshape(1)
        if not np.isnan(value[0]):
            return numbers(value, node.type, stage.members, figure.show if figure else "")[0]
    if figure is None:
        return written(node)
    if isinstance(figure.origin.original, Argument):
        return _in_words(step, figure.formula)
    return _lowered(figure.label or figure.origin.original.name.rpartition(".")[2].replace("_", " "))


def _lowered(label: str) -> str:
    """A label as it stands inside a sentence. One that starts with an abbreviation keeps its capitals."""
    return label[0].lower() + label[1:] if label[1:2].islower() else label
