"""The method as a reader wants it: the judgments, the inputs that prove nothing, and every rule with its comment."""

import textwrap

from attrs import frozen

from ...dsl.checking.sources import Sources
from ...dsl.diagnostics import Span
from ...dsl.evaluation.run import Run
from ...dsl.model.formulas import Cases
from ...dsl.model.printing import adjustments
from ...dsl.model.program import Figure, flat, outer_span
from ...dsl.syntax import tree
from ...dsl.syntax.exhibit_tree import Exhibit

_NOT_METHOD = (Exhibit, tree.Example, tree.Review, tree.Language, tree.Use, tree.Headline)


@frozen
class Rule:
    """`figures` has a name and a label for each figure that the statement defines."""

    line: int
    text: str
    comment: str
    figures: tuple[tuple[str, str], ...]


@frozen
class Selection:
    figure: str
    label: str
    choice: str
    reason: str


@frozen
class DataNote:
    """A note on where a table's columns came from."""

    file: str
    labels: str
    note: str
    backed_out: bool


@frozen
class Methodology:
    selections: tuple[Selection, ...]
    sources: tuple[DataNote, ...]
    files: tuple[tuple[str, tuple[Rule, ...]], ...]
    """The review's rule files, then those of the library that it uses."""


def methodology(sources: Sources, run: Run) -> Methodology:
    named = run.program.named.values()
    chosen = sorted((each for each in named if each.kind == "selection"), key=lambda each: _position(each.span))
    return Methodology(tuple(s for each in chosen for s in _selections(each)), _sources(run), _files(sources, run))


def _position(span: Span) -> tuple[str, int]:
    return span.source.name, span.start


def _selections(figure: Figure) -> list[Selection]:
    name, label, core = flat(figure.name), figure.title, adjustments(figure.formula)[0]
    if isinstance(core, Cases) and core.branches[0].heading:
        choices = [
            (f"{each.heading.text}: {adjustments(each.value)[0].span.text}", each.reason or figure.reason)
            for each in core.branches
            if each.heading and each.value is not figure.indication
        ]
    else:
        choices = [(core.span.text, figure.reason or "The indication is selected.")]
    by_reason: dict[str, list[str]] = {}
    for choice, reason in choices:
        by_reason.setdefault(reason, []).append(" ".join(choice.split()))
    return [Selection(name, label, "; ".join(found), reason) for reason, found in by_reason.items()]


def _sources(run: Run) -> tuple[DataNote, ...]:
    labels: dict[tuple[bool, str, str], list[str]] = {}
    for name, (table, column) in run.program.columns.items():
        if column.note:
            key = (not column.backed_out, run.data.provenance[table.name].file, column.note)
            labels.setdefault(key, []).append(run.program.figures[name].title)
    return tuple(
        DataNote(file, ", ".join(found), note, not given) for (given, file, note), found in sorted(labels.items())
    )


def _files(sources: Sources, run: Run) -> tuple[tuple[str, tuple[Rule, ...]], ...]:
    """The statements in force, so not those that a later review replaces; and the library methods that are used."""
    used = {each.call.method for each in run.program.figures.values() if each.call}
    statements = [each.statement for each in sources.statements if not isinstance(each.statement, _NOT_METHOD)]
    library = (each for file in sources.library.values() for each in file.statements)
    statements += [each for each in library if isinstance(each, tree.Method) and each.name.text in used]
    defined: dict[str, list[tuple[int, Figure]]] = {}
    for figure in run.program.named.values():
        site = outer_span(figure)
        defined.setdefault(site.source.name, []).append((site.start, figure))
    files: dict[str, list[Rule]] = {}
    for statement in sorted(statements, key=lambda each: (each.span.source.library, _position(each.span))):
        span = statement.span
        figures = [each for start, each in defined.get(span.source.name, ()) if span.start <= start < span.end]
        text = textwrap.dedent(" " * span.place.start + span.text)
        text += "".join(f"\n    {each.text}  # amended in {each.source.name}" for each in _amendments(span, figures))
        names = tuple((flat(each.name), each.title) for each in figures)
        files.setdefault(span.source.name, []).append(Rule(span.line, text, statement.comment, names))
    return tuple((name, tuple(rules)) for name, rules in files.items())


def _amendments(rule: Span, figures: list[Figure]) -> list[Span]:
    """The branches that a later review has put into a rule."""
    headings = (heading for each in figures if not each.call for heading in each.headings)
    return [each.span for each in headings if each.span.source.name != rule.source.name]
