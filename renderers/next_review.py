"""The rule file that starts next year's review: it extends last year's, and lists in comments what to revisit."""

import re
import textwrap
from collections.abc import Iterator
from itertools import chain, count

import numpy as np

from ..dsl.checking.sources import Sources
from ..dsl.diagnostics import listing
from ..dsl.diff.cells import cell_title, exactly, is_calendar
from ..dsl.diff.data_changes import file_title
from ..dsl.diff.definitions import Unit, Version
from ..dsl.diff.describing import one_line, unit_title, written
from ..dsl.diff.other_reviews import their_tables
from ..dsl.evaluation.addresses import Address
from ..dsl.evaluation.run import Run
from ..dsl.evaluation.spelling import show
from ..dsl.model.dimensions import in_quotes
from ..dsl.model.formulas import Ref
from ..dsl.model.periods import read_period
from ..dsl.model.program import Figure, Table
from ..dsl.syntax import tree
from ..dsl.version import LANGUAGE

_WIDTH, _MOST_CELLS = 120, 6
_WHY = "Say why it still holds."
_YEARS = range(1950, 2101)


class NextReview:
    """Each of its lists holds one block of comment lines for each thing to revisit."""

    def __init__(self, sources: Sources, run: Run) -> None:
        self.version, self.run, self.program = Version(sources, run), run, run.program
        self.files: dict[str, list[Table]] = {}
        theirs = set(their_tables(self.version))
        for table in sorted((each for each in self.program.tables.values() if each not in theirs), key=file_title):
            self.files.setdefault(table.file, []).append(table)
        for dimension in (each for each in self.program.dimensions.values() if not each.review):
            self.files |= {dimension.file: []} if dimension.file and dimension.file not in self.files else {}
        self.dated = [file for file, tables in self.files.items() if any(self._periods(tables))]
        units = list(self.version.units.values())
        self.selections = [each for each in units if isinstance(each.statement, tree.Rule) and each.statement.selected]
        self.dates = [each for each in units if each not in self.selections and self._names_a_time(each)]
        before = sources.folders[1:2]
        self.last_year = [n for n, each in sources.others.items() if n == "last_year" or each.folders[0] in before]
        """The lines by which the earlier review reads the one before it."""

    def text(self, way: str, moved_on: bool) -> str:
        """`way` leads from the new folder to the earlier review, which `last_year` is to read if it is `moved_on`."""
        head = [f"review {in_quotes(self.program.title)}"]
        head += [f"    {name} {in_quotes(text)}" for name, text in self.program.details.items()]
        blocks = [
            _comment(
                "This review runs as the earlier one did until you change something. Work down the lists below. "
                "To use a line of rules that stands in a comment, take away its # and the one space after it."
            ),
            f"extends {in_quotes(way)}\nlanguage {LANGUAGE}",
            _comment("Give this review its own title and details.") + "\n" + "\n".join(head),
            self._reading(way, moved_on),
            *self._changes(),
            *_section(
                "Tables to refresh",
                "Put each new file in this review's data folder, under the same name. It replaces the earlier file "
                "whole, and a file that is not there is read from the earlier review.",
                self._tables(),
            ),
            *_section(
                "Dates and periods to revisit",
                "Each of these has a date, a year or a part of one written in it, which new data does not move.",
                [self._replacement(each) for each in self.dates],
            ),
            *_section(
                "Selections to revisit",
                "Each one stands until you replace it. If it still holds, confirm it and say why.",
                [self._selection(each) for each in self.selections],
            ),
            *_section("Other constants", "Change any of these with `replace`.", self._constants()),
            *_section("Accepted warnings", "These stay accepted until you remove them.", self._acceptances()),
        ]
        return "\n\n".join(blocks) + "\n"

    def _reading(self, way: str, moved_on: bool) -> str:
        if self.last_year:
            lines = "\n".join(f"replace {name} = review {in_quotes(way)}" for name in self.last_year)
            return f"{_comment('Last year moves on by one review.')}\n{lines if moved_on else _rules(lines)}"
        name = "last_review" if self.version.owner("last_year") else "last_year"
        lead = _comment(f"With this line, rules and exhibits can read any earlier figure as {name}.figure.")
        return f"{lead}\n{_rules(f'{name} = review {in_quotes(way)}')}"

    def _changes(self) -> Iterator[str]:
        """An inherited exhibit of changes serves this year too."""
        if not self.program.compared:
            taken = {each.label for each in self.program.exhibits}
            label = next(e for e in chain(["Changes"], (f"Changes {n}" for n in count(2))) if e not in taken)
            lead = _comment("This exhibit lists each change from the earlier review, with its reason and its effect.")
            place = "    summary\n" * any(each.position == "summary" for each in self.program.exhibits)
            yield f'{lead}\nexhibit {in_quotes(label)} "Changes since the last review"\n{place}    changes'

    # ------------------------------------------------------------ Tables

    def _tables(self) -> list[str]:
        lines = [
            _comment(f"{file}: {'; '.join(dict.fromkeys(self._periods(self.files[file])))}", 4) for file in self.dated
        ]
        others = [each for each in self.files if each not in self.dated]
        lead = "These hold no dates or periods, so see whether they have changed: "
        return list(
            filter(None, ["\n".join(lines), _comment(f"{lead}{listing(others, most=len(others))}.") * bool(others)])
        )

    def _periods(self, tables: list[Table]) -> Iterator[str]:
        """How far the tables of one file go in time, and the dates that they hold."""
        data = self.run.data
        for table in tables:
            rows = self.program.figures[table.rows]
            for dimension in (each for each in table.key if is_calendar(data.members[each])):
                others = tuple(at for at, each in enumerate(rows.dims) if each != dimension)
                at = np.flatnonzero((data.columns[table.rows] == 1).any(others)).tolist()
                ends = [data.members[dimension].codes[each] for each in (*at[:1], *at[-1:])]
                yield f"{dimension.label.lower()} {' to '.join(dict.fromkeys(ends))}"
            for figure in (self.program.figures[each.figure] for each in table.columns):
                if not figure.dims and (figure.type.kind == "date" or self._holds_years(figure)):
                    yield f"{figure.title.lower()} is {self._values(figure)}"
                elif figure.type.kind == "date" or self._holds_years(figure):
                    yield f"the column {figure.title}"

    def _holds_years(self, figure: Figure) -> bool:
        if figure.type.dimension:
            return is_calendar(self.run.data.members[figure.type.dimension])
        cells = self.run.data.columns.get(figure.name, np.array([]))
        named = re.search("year|(^|[._])[acp]y$", figure.name, re.IGNORECASE)
        return bool(named and figure.type.kind == "number" and np.isin(cells[~np.isnan(cells)], _YEARS).all())

    # ------------------------------------------------------------ Rules

    def _names_a_time(self, unit: Unit) -> bool:
        """Whether a date, a period or a year is written in a definition. `2_000` is an amount."""
        if isinstance(unit.statement, tree.OtherReview):
            return False
        if isinstance(unit.statement, tree.Data):
            # Each column of a table is a unit, and the table is to be listed once.
            table = self.version.table(unit.key)
            if not table or unit.key != (table.name if table.name in self.version.units else table.columns[0].figure):
                return False
        figure = self.program.figures.get(unit.key)
        if figure and figure.type.kind == "date" and any(each.name.text == "date" for each in unit.form.calls):
            return bool(unit.form.values)
        for node in tree.descendants([unit.statement]):
            year = isinstance(node, tree.Number) and node.text.isdigit() and int(node.text) in _YEARS
            if year or isinstance(node, tree.Date) or (isinstance(node, tree.Text) and read_period(node.text)):
                return True
        return False

    def _replacement(self, unit: Unit) -> str:
        statement, lead = unit.statement, _comment(f"{self._last_value(unit)}.")
        if isinstance(statement, tree.Loop | tree.Include | tree.ForEach):
            return f"{lead}\n{_comment('To change it, remove it and write it again.')}"
        text = f"replace {written(statement).text}"
        if (
            unit.prefix
            and isinstance(statement, tree.Data)
            and not text.startswith(f"replace {unit.key.removeprefix(unit.prefix)} =")
        ):
            text = f"module {unit.prefix[:-1]}\n{textwrap.indent(text, '    ')}"
        else:
            text = re.sub(
                r"^replace (?:(?:select|dimension|tiers|method) +(?=\w))?", lambda m: m[0] + unit.prefix, text
            )
        return f"{lead}\n{_rules(text)}"

    def _selection(self, unit: Unit) -> str:
        return f"{self._replacement(unit)}\n{_rules(f'confirm {unit.key} because {in_quotes(_WHY)}')}"

    def _last_value(self, unit: Unit) -> str:
        """`Loss trend was 5.0%, beside an indication of 4.7%`, or just the title."""
        figure, title = self.program.figures.get(unit.key), unit_title(self.version, unit.key)
        if not figure or figure.kind == "data" or not (values := self._values(figure)):
            return title
        beside = self.program.figures[figure.indication.name] if isinstance(figure.indication, Ref) else None
        indicated = self._values(beside) if beside else ""
        return f"{title} was {values}" + f", beside an indication of {indicated}" * (indicated not in ("", values))

    def _values(self, figure: Figure) -> str:
        """Empty for a figure with many cells."""
        if figure.name not in self.run.frame.values or figure.name not in (
            e.name for e in self.program.listed.values()
        ):
            return ""
        members = self.run.data.members
        if np.count_nonzero(~np.isnan(self.run.array(figure.name))) > _MOST_CELLS:
            return ""
        cells = self.run.cells(Address(figure, {}))
        texts = (
            (
                show(value, figure.type, members, figure.show) if figure.reads else exactly(value, figure, members),
                cell_title(at, members),
            )
            for at, value in cells
        )
        return listing([f"{value} ({cell})" if cell else value for value, cell in texts])

    def _constants(self) -> list[str]:
        lines = []
        for unit in self.version.units.values():
            figure = self.program.figures.get(unit.key)
            if (
                figure
                and figure.kind == "constant"
                and isinstance(unit.statement, tree.Rule)
                and unit not in self.dates
            ):
                body = unit.statement.body
                value = one_line(body.value.span) if body.value and not body.branches else self._values(figure)
                lines.append(_comment(f"{unit.key}: {value}" if value else unit.key, 4))
        return ["\n".join(lines)] if lines else []

    def _acceptances(self) -> list[str]:
        reasons: dict[str, list[str]] = {}
        for each in self.program.acceptances:
            reasons.setdefault(each.text, []).append(each.reason)
        return [
            f"{_comment(' '.join(why))}\n{_rules(f'remove check {in_quotes(text)}')}" for text, why in reasons.items()
        ]


def _section(title: str, lead: str, blocks: list[str]) -> list[str]:
    return [f"# {'-' * 20} {title}\n{_comment(lead)}", *blocks] if blocks else []


def _comment(text: str, hanging: int = 0) -> str:
    further = "# " + " " * hanging
    return textwrap.fill(text, _WIDTH, initial_indent="# ", subsequent_indent=further, break_on_hyphens=False)


def _rules(text: str) -> str:
    return "\n".join(f"# {line}" for line in text.splitlines() if line.strip() and not line.lstrip().startswith("#"))
