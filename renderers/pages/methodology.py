"""The method as a reader wants it: the judgments, the inputs that prove nothing, and every rule with its comment."""

import math
import textwrap
from collections.abc import Mapping

from attrs import frozen

from ...dsl.checking.sources import Sources
from ...dsl.diagnostics import Span, counted
from ...dsl.evaluation.run import Run
from ...dsl.model.exhibits import Pick, Rows, parts_of
from ...dsl.model.program import Figure, flat, outer_span
from ...dsl.syntax import tree
from ...dsl.syntax.exhibit_tree import Exhibit
from ..book.cells import Reader
from ..book.model import Book, Cell, Page
from ..book.note_citations import original
from ..book.selections import AS_INDICATED, Choice, choices

_NOT_METHOD = (Exhibit, tree.Example, tree.Review, tree.Language, tree.Use, tree.Headline)
_MOST_AS_INDICATED, _MOST_ROWS = 8, 24
_OTHER = "Other selections"


@frozen
class Rule:
    """`figures` has a name and a label for each figure that the statement defines."""

    line: int
    text: str
    comment: str
    figures: tuple[tuple[str, str], ...]


@frozen
class Selection:
    """The cells of a selection that share a reason. `exhibit` is the label of the first that prints the figure."""

    figure: str
    label: str
    rows: tuple[Choice, ...]
    reason: str
    exhibit: str
    section: str

    @property
    def choice(self) -> str:
        return "; ".join(": ".join(filter(None, [each.members, each.selected.text])) for each in self.rows)


@frozen
class DataNote:
    """A note on where a table's columns came from. A filing copy has no `file`."""

    file: str
    labels: str
    note: str
    backed_out: bool
    exhibits: tuple[str, ...]


@frozen
class Methodology:
    selections: tuple[Selection, ...]
    sources: tuple[DataNote, ...]
    files: tuple[tuple[str, tuple[Rule, ...]], ...]
    """The review's rule files, then those of the library that it uses. A filing copy has none."""


def methodology(sources: Sources, run: Run, book: Book) -> Methodology:
    reader = Reader(run)
    printed: dict[str, list[Page]] = {}
    pages = {each.label: each for each in reversed(book.pages) if each.position != "cover"}
    for exhibit in sorted(run.program.exhibits, key=lambda each: each.position != "body"):
        sections = (each for each in parts_of(exhibit) if isinstance(each, Rows))
        picks = (each for rows in sections for each in parts_of(rows.entries) if isinstance(each, Pick))
        for name in {original(reader, each.target.name).name for each in picks} if exhibit.label in pages else ():
            printed.setdefault(name, []).append(pages[exhibit.label])
    files = () if book.final else _files(sources, run)
    return Methodology(_selections(reader, book, printed), _sources(run, book, printed), files)


def _position(span: Span) -> tuple[str, int]:
    return span.source.name, span.start


def _selections(reader: Reader, book: Book, printed: Mapping[str, list[Page]]) -> tuple[Selection, ...]:
    """By section. One that no table prints goes with those of its file."""
    figures = [each for each in reader.run.program.named.values() if each.kind == "selection"]
    figures.sort(key=lambda each: _position(each.span))
    by_file = {each.site.source: printed[each.name][0].section for each in reversed(figures) if each.name in printed}
    found = []
    for figure in figures:
        page = next(iter(printed.get(figure.name, ())), None)
        label, section = (page.label, page.section) if page else ("", by_file.get(figure.site.source, _OTHER))
        for reason, rows in choices(reader, figure).items():
            found.append(
                Selection(flat(figure.name), figure.title, _shortened(rows, reason, label), reason, label, section)
            )
    order = list(dict.fromkeys([*(each.section for each in book.pages), _OTHER]))
    return tuple(sorted(found, key=lambda each: order.index(each.section)))


def _shortened(rows: list[Choice], reason: str, exhibit: str) -> tuple[Choice, ...]:
    """A long list is left to the exhibit that has it, or to the indications that it repeats."""
    if len(rows) > (_MOST_AS_INDICATED if reason == AS_INDICATED else _MOST_ROWS if exhibit else math.inf):
        return (Choice("", Cell(counted(len(rows), "value")), ()),)
    return tuple(rows)


def _sources(run: Run, book: Book, printed: Mapping[str, list[Page]]) -> tuple[DataNote, ...]:
    """The notes on another review's inputs belong on its own pages, unless an exhibit here prints the input."""
    names: dict[tuple[bool, str, str], list[str]] = {}
    for name, (table, column) in run.program.columns.items():
        if (column.note or column.backed_out) and run.program.is_named(name):
            if run.program.figures[name].origin.review and not printed.get(name):
                continue
            names.setdefault((not column.backed_out, run.data.provenance[table.name].file, column.note), []).append(
                name
            )
    return tuple(
        DataNote(
            "" if book.final else file,
            ", ".join(run.program.figures[each].title for each in found),
            note,
            not given,
            tuple(dict.fromkeys(page.label for each in found for page in printed.get(each, ()))),
        )
        for (given, file, note), found in sorted(names.items())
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
