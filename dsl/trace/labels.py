"""Steps and their cells in words: ids, names that a reader knows, and numbers good enough for a calculator."""

from collections.abc import Callable

import numpy as np
from attrs import frozen

from ..data.streaming.streams import stream_of
from ..evaluation.spelling import AllMembers, spell
from ..model import formulas as f
from ..model.cells import Array, Positions
from ..model.dimensions import Dims, Type
from ..model.formats import read_format
from ..model.origins import Argument, Copy, LoopStep, Named, Origin, Replacement, With
from ..model.printing import Printer
from ..model.program import flat, in_words
from .batches import Batch
from .steps import Step

DIGITS = 10
"""The significant digits of a number that its format would cut short."""


def keys(
    batch: Batch, dims: Dims, members: AllMembers, separator: str, escape: Callable[[str], str] = str
) -> list[str]:
    """`dim=member` for each of `dims`, for each entry."""
    columns = []
    for dimension in dims:
        codes, positions = members[dimension].codes, batch.at[dimension].tolist()
        name = escape(dimension.short)
        words = {each: f"{name}={codes[each]}" for each in set(positions)}
        if escape(whole := "".join(words.values())) != whole:
            words = {each: f"{name}={escape(codes[each])}" for each in words}
        columns.append(map(words.__getitem__, positions))
    return list(map(separator.join, zip(*columns, strict=True))) if dims else [""] * len(batch)


def pass_mark(step: Step) -> str:
    """What ends the id of a cell in a loop: `@3`, or `@3.12` in a loop inside that pass."""
    return f"@{'.'.join(map(str, step.stage.path))}" if step.stage.path else ""


def addresses(step: Step, cells: Positions) -> list[str]:
    """The id of each cell, by which it can be traced."""
    found = keys(step.batch(cells), step.figure.key, step.stage.members, ",")
    return [f"{step.name}{f'[{key}]' if key else ''}{pass_mark(step)}" for key in found]


def written(node: f.Formula) -> str:
    """A formula in the words of its rule. A method's argument is in the words of the caller."""
    return " ".join(node.span.text.split()) or Printer().text(node)


def texts(step: Step, cells: Positions) -> list[str]:
    return numbers(step.values[cells], step.figure.type, step.stage.members, step.figure.show)


def numbers(values: Array, kind: Type, members: AllMembers, number_format: str = "") -> list[str]:
    """Values as the format would print them, but with more decimals where it would hide some."""
    if kind.kind != "number":
        return [spell(each, kind, members) for each in values.tolist()]
    form = read_format(number_format or "0")
    scaled, end = (values * 100, "%") if form.percent else (values, "")
    units = scaled * 10.0**form.decimals
    exact = (np.abs(units - np.rint(units)) <= np.abs(units) * 1e-13) | (np.abs(scaled) >= 10.0 ** (DIGITS - 1))
    comma = "," if form.grouped else ""
    forms = (f",.{DIGITS}g", f"{comma}.{form.decimals}f", f",.{form.decimals}f")
    which = np.where(exact, 1 + (np.abs(scaled) >= 1e5), 0)
    pairs = zip((scaled + 0.0).tolist(), which.tolist(), strict=True)
    return [format(value, forms[each]) + end if value == value else "absent" for value, each in pairs]


@frozen
class Naming:
    label: str
    name: str
    """The figure as the user would name it. Empty for a working figure, whose name means nothing to them."""
    setting: str
    """Where it is worked out, if not by a rule of the review: `step of method bailey, in pass 3`."""


def naming(step: Step) -> Naming:
    plan, figure = step.stage.plan, step.figure
    if step.folded:
        inner = naming(step.folded)
        return Naming(f"{inner.label}, number of records", "", f"{inner.name} in these records")
    owner = plan.owners.get(figure.name, figure)
    original = _first_written(owner.origin)
    moment = original.moment if isinstance(original, LoopStep) and step.role == "figure" else ""
    original = _first_written(original.of) if isinstance(original, LoopStep) else original
    label = owner.label or in_words(original.name)
    setting = []
    if step.role == "loop":
        label = "Passes of the loop"
    elif step.role == "part":
        assert isinstance(figure.formula, f.Aggregate | f.Running)
        setting.append(f'part of "{label}"')
        label = figure.label or _part_label(figure.formula)
    elif isinstance(original, Argument) and original.given_to:
        setting.append(f"given to method {original.given_to}")
    if figure.call and not setting:
        setting.append(f"step of method {figure.call.method}")
    setting += ["start of a loop"] * (moment == "start")
    setting += map(_replaced, owner.origin.reruns if step.role != "loop" else ())
    if path := step.stage.path:
        when = {"before": "before", "next": "after"}.get(moment, "in")
        setting.append(" within ".join([f"{when} pass {path[-1]}", *(f"outer pass {n}" for n in path[-2::-1])]))
    named = isinstance(original, Named) and step.role == "figure"
    return Naming(label, flat(original.name) if named else "", ", ".join(setting))


def _first_written(origin: Origin) -> Origin:
    return _first_written(origin.of) if isinstance(origin, Copy | Replacement) else origin


def _part_label(node: f.Aggregate | f.Running) -> str:
    if isinstance(node, f.Running) and node.moving:
        return f"Moving {node.aggregator.wording} over {node.dimension.short}"
    if isinstance(node, f.Running):
        return f"{node.op.capitalize()} over {node.dimension.short} {'onward' if node.onward else 'so far'}"
    word = "Weighted average" if node.weight else node.op.capitalize()
    return f"{word} over {' and '.join(each.short for each in node.over)}".removesuffix(" over ")


def _replaced(rerun: With) -> str:
    changes = []
    for old, formula in rerun.replacements:
        word = old.name if isinstance(old, Named) and not rerun.span.source.library else old.words.rpartition(".")[2]
        value = " ".join(formula.span.text.split()) if f.references(formula) else Printer().text(formula)
        changes.append(f"{word} = {value}")
    return f"with {' and '.join(changes)}"


@frozen
class DataPlaces:
    """Where data cells were read."""

    file: str
    sheet: str
    lines: list[int]
    columns: list[str]
    note: str
    backed_out: bool


def source_of(step: Step, cells: Positions) -> DataPlaces:
    """For a step of kind `data` that is no bundle of records."""
    name, frame = step.figure.name, step.stage.frame
    table, column = frame.program.columns[name]
    origin, batch = frame.data.provenance[table.name], step.batch(cells)
    headers = origin.headers[name]
    columns = [headers[each] for each in batch.at[column.across].tolist()] if column.across else [*headers] * len(cells)
    streamed = stream_of(step.stage.members, step.figure.dims)
    lines = (cells + 2 if streamed else batch.pick(origin.lines_of(name), step.figure.dims)).tolist()
    return DataPlaces(origin.file, origin.sheet, lines, columns, column.note, column.backed_out)


def member_labels(step: Step, cell: int) -> str:
    """A cell's members as pages name them."""
    at, members = step.batch(np.array([cell])).at, step.stage.members
    return ", ".join(members[each].label(int(at[each][0])) for each in step.figure.key)
