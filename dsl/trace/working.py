"""The working of a step: the choices made, the formula with its numbers, each cap and rounding, or a loop's passes."""

from collections.abc import Iterator

import numpy as np
from attrs import evolve, field, frozen

from ..diagnostics import Span, counted, listing
from ..evaluation.rounding import tier_of
from ..model import formulas as f
from ..model.cells import Positions, equal, plain_number
from ..model.printing import adjustments
from ..model.program import Loop, State
from .batches import Batch
from .labels import numbers, texts, written
from .lines import Blank, Course, Line, Pieces, Writer, alike, own_copy, words
from .operands import state_of
from .plan import gathers
from .sentences import described, sentence
from .steps import Stage, Step, evaluating
from .terms import TermList, list_terms

TERMS = 12
"""How many terms of an aggregate are listed before the rest are folded."""
_WHOLE_RULE = 5
"""A rule of more lines than this is shown without the branches that were not taken."""
_LIMITS = {"at most": "cap", "at least": "floor"}
_FIRST, _LAST = 3, 2
"""How many passes at each end of a long loop have their values listed."""


@frozen(eq=False)
class Way:
    """The working of the cells that go the same way through a rule. The blanks of its lines run over `rows`."""

    rows: Positions
    lines: list[Line]
    excerpt: list[tuple[Span, int]] = field(factory=list)
    """The lines of the rule as written that bear on these cells: a span in the file, and a line's number."""
    branch: f.Branch | None = None
    overridden: bool = False
    formula: str = ""
    """The formula of the branch taken, as written; empty if it is a lone value or an aggregate."""

    @property
    def passed_on(self) -> Blank | None:
        """The cells of another step, if the formula only picks them. Caps and rounding may follow."""
        only = next((each.pieces[1:] for each in self.lines if each.kind == "formula"), ())
        return only[0] if len(only) == 1 and isinstance(only[0], Blank) and only[0].step else None


@frozen(eq=False)
class Working:
    """How some cells of a step come about. Its rows are those cells, in the order in which they were asked for."""

    ways: list[Way]
    terms: TermList | None = None


def working_of(
    step: Step, cells: Positions, most: int = TERMS, passes: tuple[int, ...] = (), show: str = ""
) -> Working:
    """The cells must all exist. `most` is the number of terms to list, and `show` a format for a step that has none."""
    with evaluating():
        batch, figure = step.batch(cells, np.arange(len(cells))), step.figure
        which = step.override_of(batch)
        ways = []
        for number, override in enumerate(step.overrides):
            if (which == number).any():
                said = f"Set for this run, in place of its own value: {override.cell}={override.text}"
                ways.append(Way(np.flatnonzero(which == number), [Line("note", (said,))], overridden=True))
        batch = batch.where(which < 0)
        if not len(batch):
            return Working(ways)
        if figure.kind == "data" or step.role == "records":
            return Working([*ways, Way(batch.owners, [], _excerpt(figure.span, []) if figure.kind != "data" else [])])
        if step.role == "loop" or state_of(step):
            found = loop_lines(step, batch, passes)
            span = evolve(figure.span, end=figure.span.start + 1) if step.role == "loop" else figure.span
            return Working([*ways, *(Way(rows, lines, _excerpt(span, [])) for rows, lines in found)])
        if isinstance(figure.formula, f.Estimate):
            return Working([*ways, *_estimated(step, batch)])
        rule = _Rule(step, batch, cells, most, step.figure.show or show)
        return Working([*ways, *rule.ways()], rule.terms)


def _estimated(step: Step, batch: Batch) -> Iterator[Way]:
    """A result of a fit has no arithmetic to show. It has its sentence, and the figures that the sentence names."""
    stage, figure = step.stage, step.figure
    which = described(step, batch)
    for rows in alike([which], len(batch)):
        some, lines = batch.rows(rows), []
        for description in figure.descriptions[which[rows[0]] :][: int(which[rows[0]] >= 0)]:
            lines.append(Line("sentence", (sentence(step, description),)))
            for node in description.parts:
                if isinstance(node, f.Ref) and set(node.dims) <= set(figure.dims):
                    other = stage.step(node.name)
                    blank = Blank(some.cells(node.dims, stage.members), other)
                    lines.append(Line("note", (f"{other.figure.title}: ", blank)))
        value = words(texts(step, some.cells(figure.dims, stage.members)))
        yield Way(some.owners, [*lines, Line("formula", ("= ", value))], _excerpt(figure.span, []))


class _Rule:
    def __init__(self, step: Step, batch: Batch, cells: Positions, most: int, show: str) -> None:
        self.show = show
        self.step, self.batch, self.cells, figure = step, batch, cells, step.figure
        self.formula, self.covers = own_copy(figure.formula), figure.covers and own_copy(figure.covers)
        self.course = Course(step.stage, len(cells))
        self.course.follow(self.formula, batch, True)
        if self.covers and step.stage.plan.dependence.compares(self.covers):
            self.course.follow(self.covers, batch, True)
        if isinstance(own := adjustments(self.formula)[0], f.Aggregate):
            for count in filter(None, (own.latest, own.drop, own.at)):
                self.course.read(count, batch)
        core = adjustments(figure.formula)[0]
        self.terms = list_terms(step, core, batch, len(cells), most) if gathers(core) else None

    def ways(self) -> Iterator[Way]:
        course, owners = self.course, self.batch.owners
        sentences = np.full(len(self.cells), -1)
        sentences[owners] = described(self.step, self.batch)
        columns = [*course.turns(), sentences]
        for node, batch in course.reached.items():
            if isinstance(node, f.Round) and isinstance(node.step, f.Tiers):
                columns.append(course.column(node, tier_of(course.stage.at(node.value, batch), node.step)))
            elif isinstance(node, f.Aggregate) and node.drop in course.reached and node.drop:
                columns.append(course.column(node.drop, course.stage.at(node.drop, course.reached[node.drop]) > 0))
            elif isinstance(node, f.Apply) and node.op in ("at most", "at least"):
                held = equal(course.stage.at(node.operands[0], batch), course.stage.at(node, batch))
                columns.append(course.column(node, held))
        for group in alike([each[owners] for each in columns], len(owners)):
            yield self._way(Writer(course, owners[group], self.show), int(sentences[owners[group[0]]]))

    def _way(self, writer: Writer, description: int) -> Way:
        figure, rows = self.step.figure, writer.rows
        core, clauses = adjustments(self.formula)
        branch = None
        while isinstance(core, f.Cases) and (core.branches[0].heading or len(core.branches) == 1):
            branch = branch or (writer.taken(core) if core.branches[0].heading else None)
            core, inner = adjustments(writer.taken(core).value)
            clauses = inner + clauses
        lines = [*self._choices(writer, self.formula, clauses)]
        if self.covers and writer.batch(self.covers) is not None:
            plain = isinstance(self.covers, f.Apply) and self.covers.op in f.COMPARISONS
            why = (": ", *writer.formula(self.covers)) if plain else writer.reasons(self.covers)
            lines.insert(0, Line("branch", (f"Covered where {written(self.covers)}", *why)))
        if description >= 0:
            lines.insert(0, Line("sentence", (sentence(self.step, figure.descriptions[description]),)))
        if self.terms:
            total = writer.result(core)
            lines += self._counts(writer, core)
            lines.append(Line("formula", ("= ", evolve(self.terms.summary, picks=rows), " = ", total)))
        else:
            lines.append(Line("formula", ("= ", *writer.worked(core))))
        for each in clauses:
            idle = isinstance(each, f.Apply) and not _applies(writer, each)
            lines.append(Line("clause", self._clause(writer, each), idle))
        lines[:0] = self._deciding_cap(writer, clauses)
        if figure.kind == "selection":
            lines[:0] = self._selection(writer, branch)
        spans = [core.span, *(each.span for each in clauses), *([branch.span] if branch else [])]
        spans += [self.covers.span] if self.covers else []
        return Way(rows, lines, _excerpt(figure.span, spans, branch), branch, formula=self._formula(writer, core))

    def _counts(self, writer: Writer, node: f.Formula) -> Iterator[Line]:
        """How an aggregate chooses among its terms. A count that is absent does not apply."""
        if not isinstance(node, f.Aggregate):
            return
        if node.latest and writer.batch(node.latest) is not None:
            along = f" by {node.over[0].short}, or all if there are fewer."
            yield Line("branch", ("It takes the latest ", *evolve(writer, show="").worked(node.latest), along))
        if node.drop and writer.batch(node.drop) is not None and (writer.values(node.drop) > 0).all():
            yield Line("branch", ("It drops ", *evolve(writer, show="").worked(node.drop), " at each end."))
        if node.at:
            what = "place" if node.aggregator.shift else "share"
            yield Line("note", (f"The {what} asked for is ", *evolve(writer, show="").worked(node.at), "."))

    def _formula(self, writer: Writer, core: f.Formula) -> str:
        while isinstance(core, f.Cases):
            core = writer.taken(core).value
        return written(core) if isinstance(core, f.Apply | f.Round) else ""

    def _deciding_cap(self, writer: Writer, clauses: list[f.Apply | f.Round]) -> list[Line]:
        """A line for the last cap or floor that changed the value, if any did."""
        for node in reversed(clauses):
            if isinstance(node, f.Apply) and _applies(writer, node):
                limit, before = writer.result(node), writer.result(node.operands[0])
                return [Line("decided", (f"Held at the {_LIMITS[node.op]} of ", limit, ", in place of ", before, "."))]
        return []

    def _choices(self, writer: Writer, node: f.Formula, outer: list[f.Apply | f.Round]) -> Iterator[Line]:
        """The branches, defaults and inner roundings of a formula, in the order in which they come about."""
        if writer.batch(node) is None or gathers(node):
            return
        if isinstance(node, f.Cases):
            taken = writer.taken(node)
            for branch in node.branches[: node.branches.index(taken) + 1]:
                if branch.condition and not branch.by_member:
                    word = "when" if branch.heading else "if" if len(node.branches) > 1 else "where"
                    test = f"{word} {written(branch.condition)}: {'yes' if branch is taken else 'no'}"
                    yield Line("branch", (test, *writer.reasons(branch.condition)))
            if taken.heading and taken.by_member:
                yield Line("branch", (f"Branch taken: {taken.heading.text}",))
            yield from self._choices(writer, taken.value, outer)
            return
        if isinstance(node, f.Apply) and node.op == "else" and writer.batch(node.operands[0]) is None:
            yield Line("branch", (f"{written(node.operands[0])} has no value here, so what follows `else` is used",))
        for each in self.course.dependence.operands(node):
            yield from self._choices(writer, each, outer)
        if isinstance(node, f.Rank):
            among = (" among ", *writer.formula(node.reads[0]), f" cells by {listing([d.short for d in node.over])}")
            how = ", counted from the lowest" + (" by weight" if node.weight else "")
            yield Line(
                "note", ("The place of ", *writer.formula(node.value), *among, how, ", is ", writer.result(node))
            )
        if isinstance(node, f.Round) and node not in outer:
            yield Line("note", ("Inside the formula, ", *self._clause(writer, node)))

    def _clause(self, writer: Writer, node: f.Apply | f.Round) -> Pieces:
        before = node.value if isinstance(node, f.Round) else node.operands[0]
        change = (": ", writer.result(before), " -> ", writer.result(node))
        if isinstance(node, f.Apply):
            outcome = f" (the {_LIMITS[node.op]} applies)" if _applies(writer, node) else ""
            return (f"{node.op} ", *writer.worked(node.operands[1]), *change, outcome)
        how = "round to " if node.mode == "nearest" else f"round {node.mode} to "
        if not isinstance(node.step, f.Tiers):
            return (how, *writer.formula(node.step), *change)
        tiers, tier = node.step, int(tier_of(writer.values(before)[:1], node.step)[0])
        bounds = [*map(plain_number, tiers.bounds)]
        size = [*(f"from {each}" for each in bounds[:tier][-1:]), *(f"below {each}" for each in bounds[tier:][:1])]
        return (f"{how}{plain_number(tiers.steps[tier])}", *change, f" (the tier of {tiers.name} {', '.join(size)})")

    def _selection(self, writer: Writer, branch: f.Branch | None) -> Iterator[Line]:
        figure, stage = self.step.figure, self.step.stage
        indication, reason = figure.indication, (branch and branch.reason) or figure.reason
        if branch:
            stands = branch.condition is None and not branch.reason and indication and branch.span == indication.span
        else:
            stands = not reason and indication and adjustments(figure.formula)[0].span == indication.span
        if stands:
            yield Line("note", ("Nothing is selected here, so the indication stands.",))
            return
        if indication and set(indication.dims) <= set(figure.dims):
            batch = self.step.batch(self.cells[writer.rows])
            values, name = stage.at(indication, batch), written(indication)
            shown = writer.number(values, indication.type)
            if isinstance(indication, f.Ref) and not np.isnan(values).any():
                shown = Blank(batch.cells(indication.dims, stage.members), stage.step(indication.name))
            yield Line("decided", (f"Selected beside the indication, {name} = ", shown))
        if reason:
            yield Line("decided", (f"Reason: {reason}",))


def _applies(writer: Writer, cap: f.Apply) -> bool:
    return not equal(writer.values(cap.operands[0])[:1], writer.values(cap)[:1]).all()


def lines_of(span: Span) -> list[tuple[Span, int]]:
    """All the lines of a stretch of a rule file, as a way's `excerpt` has them."""
    return _excerpt(span, [])


def _excerpt(rule: Span, used: list[Span], branch: f.Branch | None = None) -> list[tuple[Span, int]]:
    def numbers(span: Span) -> range:
        return range(span.line, span.source.line_of(max(span.start, span.start + len(span.text.rstrip()) - 1)) + 1)

    lines = list(numbers(rule))
    if branch and not (branch.span.source is rule.source and rule.start <= branch.span.start < rule.end):
        # A review that extends another has amended the rule with this branch.
        return [(branch.span, each) for each in numbers(branch.span)]
    if len(lines) > _WHOLE_RULE and used:
        kept = {rule.line, *(n for span in used if span.source is rule.source for n in numbers(span))}
        lines = [each for each in lines if each in kept]
    return [(rule, each) for each in lines]


def loop_lines(step: Step, batch: Batch, passes: tuple[int, ...]) -> Iterator[tuple[Positions, list[Line]]]:
    """For a loop or a figure that it carries: the rows of the batch that read alike, and their lines."""
    stage, carried = step.stage, state_of(step)
    if carried and step.figure.name == carried[1].before:
        yield batch.owners, _before(step, carried[1], batch)
        return
    loop = carried[0] if carried else stage.plan.program.loops[step.figure.name]
    outcome = stage.outcome(loop)
    made, settled = batch.pick(outcome.passes, loop.slices), batch.pick(outcome.settled, loop.slices)
    for rows in alike([made, settled], len(batch)):
        count, some = int(made[rows[0]]), batch.rows(rows)
        ending = "It settled after" if settled[rows[0]] else "It did not settle, and the last pass stands after"
        lines = [Line("note", (f"{_stop_rule(stage, loop)} {ending} {counted(count, 'pass', 'passes')}.",))]
        if carried:
            lines += _passes(step, *carried, some, count, passes[len(stage.path) :][:1])
        else:
            lines.append(Line("note", ("These are its inputs: all that any pass reads from outside the loop.",)))
        yield some.owners, lines


def _stop_rule(stage: Stage, loop: Loop) -> str:
    limit = int(stage.evaluator.value(loop.limit).cells)
    tolerance = float(stage.evaluator.value(loop.tolerance).cells) if loop.tolerance else None
    if tolerance == 0:
        return f"The loop makes {counted(limit, 'pass', 'passes')}."
    until = "nothing changes" if tolerance is None else f"nothing moves by {plain_number(tolerance)}"
    return f"The loop runs until {until}, for at most {counted(limit, 'pass', 'passes')}."


def _before(step: Step, state: State, batch: Batch) -> list[Line]:
    stage = step.stage
    if stage.number > 1:
        return [Line("note", (f"The result of pass {stage.number - 1}, which follows from the loop's inputs.",))]
    start = stage.step(state.start)
    return [Line("formula", ("= ", Blank(batch.cells(start.figure.dims, stage.members), start)))]


def _passes(step: Step, loop: Loop, state: State, batch: Batch, count: int, asked: tuple[int, ...]) -> Iterator[Line]:
    stage, figure = step.stage, step.figure
    cells = batch.cells(figure.dims, stage.members)
    listed = sorted({*range(1, min(count, _FIRST) + 1), *range(max(count - _LAST, 0) + 1, count + 1)})
    steps = [("start", stage.pass_of(loop, 1).step(state.before))]
    for number in listed:
        gap = "... " if number > 1 and number - 1 not in listed else ""
        steps.append((f", {gap}pass {number}", stage.pass_of(loop, number).step(state.after)))
    pieces: list[str | Blank] = []
    for name, each in steps:
        pieces += [f"{name}: ", words(numbers(each.values[cells], figure.type, stage.members, figure.show))]
    yield Line("note", tuple(pieces))
    for number in (each for each in asked if each < count):
        after = stage.pass_of(loop, number).step(state.after)
        absent = np.isnan(after.values[cells]).any()
        yield Line("note", (f"After pass {number}: ", "absent" if absent else Blank(cells, after)))
    yield Line("formula", ("= ", Blank(cells, stage.pass_of(loop, count).step(state.after))))
