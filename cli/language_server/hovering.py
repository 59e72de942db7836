"""What the editor says about a name, in Markdown."""

import math
import re
import textwrap
from collections.abc import Iterator
from itertools import islice

from ...dsl.checking.dimensions import code_of
from ...dsl.diagnostics import counted, listing
from ...dsl.evaluation.addresses import Address, read_number
from ...dsl.evaluation.run import Run
from ...dsl.evaluation.spelling import show, spell
from ...dsl.model.dimensions import has_records
from ...dsl.model.kinds import KINDS, Kind
from ...dsl.model.program import Figure
from ...dsl.syntax import tree
from .names import Definition, Mention, Names

_CELLS, _LINES = 12, 8
_MARKUP = re.compile(r"`[^`\n]*`|([\\*_\[\]<>|$#!~&`])")


def plain(text: str) -> str:
    """An author's words, which must not be read as links or pictures. Backticks keep their use."""
    return _MARKUP.sub(lambda found: f"\\{found[1]}" if found[1] else found[0], text)


def label_of(definition: Definition) -> str:
    node = definition.node
    if definition.kind == "member" and isinstance(node, tree.Dimension):
        return next(label for code, label in node.members if code_of(code) == definition.name)
    return str(getattr(getattr(node, "head", node), "label", ""))


def comment_of(definition: Definition) -> str:
    return "" if definition.kind in ("member", "each") else plain(getattr(definition.node, "comment", ""))


def hover_text(mention: Mention, names: Names, run: Run | None, outdated: bool) -> str:
    """`run` is the latest that worked, and is `outdated` if there have been errors since."""
    definition, node = mention.definition, mention.definition.node
    figure = run.program.figures.get(mention.figure) if run else None
    label = label_of(definition) or (figure.label if figure else "")
    parts = [" — ".join(filter(None, [f"**{plain(definition.name)}**", plain(label)]))]
    parts.append(comment_of(definition) or (plain(figure.comment) if figure else ""))
    if isinstance(node, tree.Method):
        parts += _method(node, definition, names)
    elif isinstance(node, tree.Dimension) and definition.kind == "member":
        parts.append(f"A member of `{node.name.text}`.")
    elif definition.kind not in ("module", "each"):
        parts.append(_code(node))
    if isinstance(node, tree.Parameter) and (kind := _kind_of(node)):
        parts += [f"It takes {kind.what}.", f"The run warns {kind.warns}." if kind.warns else ""]
    if definition.kind != "module" and (inside := names.inside(definition)):
        parts.append(f"Holds {listing([f'`{each}`' for each in inside], most=30)}.")
    current = list(_values(figure, run)) if run and figure else list(_members(mention, run)) if run else []
    if current and outdated:
        current.append("*From before the errors that the review has now.*")
    return "\n\n".join(filter(None, [*parts, *current]))


def _code(node: tree.Node) -> str:
    lines = textwrap.dedent(" " * node.span.place.start + node.span.text).replace("```", "'''").split("\n")
    return "\n".join(["```ratewright", *lines[:_LINES], *["    ..."] * (len(lines) > _LINES), "```"])


def _kind_of(parameter: tree.Parameter) -> Kind | None:
    return KINDS.get(parameter.kind.text) if isinstance(parameter.kind, tree.Name) else None


def _meaning(parameter: tree.Parameter) -> str:
    kind = _kind_of(parameter)
    return parameter.comment or (f"{kind.what[0].upper()}{kind.what[1:]}." if kind else "")


def _method(method: tree.Method, definition: Definition, names: Names) -> Iterator[str]:
    yield "\n".join(
        f"- `{' '.join(each.span.text.split())}` {plain(' '.join(_meaning(each).split()))}".rstrip()
        for each in method.parameters
        if not (each.span.source.library and each.name.text.startswith("_"))
    )
    made = (
        [name for name, each in names.held(definition.inner).items() if each.kind == "figure"]
        if definition.inner
        else []
    )
    if made and "result" not in made:
        yield f"Makes {listing([f'`{each}`' for each in made], most=30)}."


def _members(mention: Mention, run: Run) -> Iterator[str]:
    dimension = run.program.dimensions.get(mention.figure)
    if dimension and mention.definition.kind == "dimension":
        members = run.data.members[dimension]
        codes = [plain(members.codes[at]) for at in range(min(len(members), _CELLS))]
        yield f"{counted(len(members), 'member')}: {', '.join(codes)}{', ...' * (len(members) > _CELLS)}"


def _in_full(value: float, figure: Figure) -> str:
    """The number itself, if its format hides some of it."""
    if figure.type.kind != "number" or math.isclose(read_number(show(value, figure.type, {}, figure.show)), value):
        return ""
    return f" (in full {spell(value, figure.type, {}, 12)})"


def _values(figure: Figure, run: Run) -> Iterator[str]:
    members = run.data.members
    if has_records(figure.dims):
        yield f"By {listing([f'`{each.short}`' for each in figure.key])}, for each record."
        return
    cells = list(islice(run.cells(Address(figure, {})), _CELLS))
    values = [plain(" ".join(show(value, figure.type, members, figure.show).split())) for _, value in cells]
    if not figure.key:
        yield f"Value: **{values[0]}**{_in_full(cells[0][1], figure)}" if values else "Value: absent"
        return
    count = int(run.frame.values[figure.name].present.sum())
    by = listing([f"`{each.short}`" for each in figure.key])
    yield f"By {by}: {counted(count, 'value')}{f', of which the first {_CELLS} are' * (count > _CELLS)}"
    rows = [[plain(each.short) for each in figure.key] + ["Value"], [":--"] * len(figure.key) + ["--:"]]
    rows += [
        [*(plain(members[each].codes[position]) for each, position in at.items()), value]
        for (at, _), value in zip(cells, values, strict=True)
    ]
    yield "\n".join(f"| {' | '.join(row)} |" for row in rows) if cells else ""
