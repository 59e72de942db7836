"""One run of a program over its data."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

import numpy as np
from attrs import frozen

from .. import limits
from ..data.dataset import Dataset
from ..data.streaming.streams import stream_of
from ..diagnostics import Diagnostic, ReviewError, error, raise_any
from ..guard import guarded
from ..model.cells import Array
from ..model.dimensions import Dimension, Dims
from ..model.formulas import Aggregate, Lookup, Ref, references, walk
from ..model.graph import downstream, upstream
from ..model.program import Acceptance, Check, Figure, Program, Step, step_names
from .addresses import Address, Override, read_address, read_override
from .aggregates import term_dims
from .completeness import table_problems
from .frames import Frame
from .lists import list_order_warnings
from .lookups import locate
from .selections import Inherited, stale_selection
from .settling import settled, stop_at_errors
from .streaming.frame import StreamingFrame, new_frame

Settings = Mapping[str, object]
"""What-ifs: a value, or the text of one, for each cell."""


@frozen(eq=False)
class Run:
    program: Program
    data: Dataset
    overrides: tuple[Override, ...]
    frame: Frame
    warnings: tuple[Diagnostic, ...]
    """The open ones: those that no rule file accepts."""
    failed_examples: tuple[Diagnostic, ...] = ()
    accepted: tuple[tuple[Diagnostic, Acceptance], ...] = ()
    inherited: tuple[Inherited, ...] = ()

    def array(self, name: str) -> Array:
        """A figure's cells, with its dimensions in array order."""
        return self.frame.values[name].cells

    def part(self, address: Address) -> Array:
        """The cells at an address, with its open dimensions in array order. Of streamed records, it must name one."""
        figure, index = address.figure, address.index
        if isinstance(self.frame, StreamingFrame) and self.frame.jobs.runs_over(address.positions):
            with np.errstate(all="ignore"), guarded():
                return np.asarray(self.frame.record(figure, address.positions[figure.dims[0]]).cells[0][index[1:]])
        return np.asarray(self.array(figure.name)[index])

    def address(self, text: str) -> Address:
        return read_address(text, self.program, self.data.members)

    def cells_in_page_order(self, address: Address) -> list[tuple[dict[Dimension, int], float]]:
        """As `cells`, with the members in the order in which pages list them."""
        members = self.data.members
        ranks = {d: {at: rank for rank, at in enumerate(members[d].page_order)} for d in address.figure.key}
        return sorted(self.cells(address), key=lambda cell: [ranks[d].get(at, at) for d, at in cell[0].items()])

    def cells(self, address: Address) -> Iterator[tuple[dict[Dimension, int], float]]:
        """The cells that exist at an address: their positions, in the order of the figure's key, and their values."""
        figure = address.figure
        free = [each for each in figure.key if each not in address.positions]
        remaining = [each for each in figure.dims if each in free]
        array = np.transpose(self.part(address), [remaining.index(each) for each in free])
        present = ~np.isnan(array)
        for index, value in zip(np.argwhere(present).tolist(), array[present].tolist(), strict=True):
            at = {**address.positions, **dict(zip(free, index, strict=True))}
            yield {each: at[each] for each in figure.key}, value

    def headlines(self) -> list[Address]:
        found = []
        evaluator = self.frame.evaluator
        for formula in self.program.headlines:
            keys = formula.keys if isinstance(formula, Lookup) else ()
            target = formula.value if isinstance(formula, Lookup) else formula
            assert isinstance(target, Ref)
            positions = {key.dimension: int(locate(evaluator, key, evaluator.value(key.value).cells)) for key in keys}
            found.append(Address(self.program.figures[target.name], positions))
        return found

    def again(self, settings: Settings) -> "Run":
        """The same review with other what-ifs. Only what they feed is computed again."""
        overrides = read_overrides(self.program, self.data, settings)

        def setting(each: Override) -> tuple[object, ...]:
            return each.address.figure.name, each.address.index, str(each.value)

        before, after = [setting(each) for each in self.overrides], [setting(each) for each in overrides]
        names = {each.address.figure.name for each in (*self.overrides, *overrides)}
        changed = {n for n in names if [s for s in before if s[0] == n] != [s for s in after if s[0] == n]}
        copies = [name for name, figure in self.program.figures.items() if figure.copy_of in changed]
        return evaluate(
            self.program,
            self.data,
            overrides,
            self,
            downstream(self.program.graph, [*changed, *copies]),
            self.inherited,
        )


def read_overrides(program: Program, data: Dataset, settings: Settings) -> tuple[Override, ...]:
    return tuple(read_override(cell, value, program, data.members) for cell, value in settings.items())


def evaluate(
    program: Program,
    data: Dataset,
    overrides: Sequence[Override] = (),
    earlier: Run | None = None,
    stale: Collection[str] = (),
    inherited: Sequence[Inherited] = (),
) -> Run:
    """Compute every figure and make every check. From an `earlier` run, all that is not `stale` is taken over."""
    by_figure: dict[str, list[Override]] = {}
    for override in overrides:
        by_figure.setdefault(override.address.figure.name, []).append(override)
    frame = new_frame(program, data, by_figure, earlier=earlier.frame if earlier else None)
    if earlier:
        frame.values.update((name, each) for name, each in earlier.frame.values.items() if name not in stale)
        frame.outcomes.update((name, each) for name, each in earlier.frame.outcomes.items() if name not in stale)
    with np.errstate(all="ignore"), guarded():
        if not earlier or earlier.data is not data:
            _check_sizes(program, data)
        runner = _Runner(frame)
        runner.check_tables(stale if earlier and earlier.data is data and earlier.program is program else None)
        runner.run(frame.steps(""))
        outcomes = [(check, runner.check(check)) for check in program.checks]
        for formula in program.headlines:
            if not runner.skipped.intersection(references(formula)):
                frame.evaluator.value(formula)
        failed = [(check, problem) for check, problem in outcomes if problem]
        stop_at_errors(program, runner.problems, runner.failed, failed)
        selections = filter(None, (stale_selection(program, frame.evaluator, each) for each in inherited))
        others = (*data.warnings, *list_order_warnings(program, frame.evaluator), *selections)
    warnings, accepted = settled(program, others, failed)
    examples = tuple(problem for check, problem in failed if check.kind == "expect")
    return Run(program, data, tuple(overrides), frame, warnings, examples, accepted, tuple(inherited))


class _Runner:
    """Goes on past a figure that fails, leaving out what it feeds, so that independent problems are all reported."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.problems: list[Diagnostic] = []
        self.failed: list[str] = []
        self.skipped: set[str] = set()

    def run(self, steps: Iterable[Step]) -> None:
        frame = self.frame
        for step in steps:
            names = step_names(step)
            if names[0] not in self.skipped and names[0] not in frame.values and names[0] not in frame.outcomes:
                try:
                    frame.run(step)
                except ReviewError as problem:
                    self.problems += problem.diagnostics
                    self.failed += names
                    self.skipped |= downstream(frame.program.graph, names)

    def check_tables(self, stale: Collection[str] | None) -> None:
        """A missing row comes first: all else that goes wrong would only be its echo.

        After a run on the same data, only a table that reads something `stale` can have become wrong.
        """
        program = self.frame.program
        tables = [each for each in program.tables.values() if each.rows not in self.frame.data.streamed]
        if stale is not None:
            tables = [each for each in tables if any(name in stale for name in (each.rows, *references(each.covers)))]
        needed = upstream(
            program.graph, [*(each.rows for each in tables), *references(*(each.covers for each in tables))]
        )
        self.run(step for step in program.steps[""] if step_names(step)[0] in needed)
        missing: list[Diagnostic] = []
        for table in tables:
            if not self.skipped.intersection(references(table.covers)):
                missing += table_problems(self.frame.evaluator, table, self.frame.data.provenance[table.name])
        raise_any(missing)

    def check(self, check: Check) -> Diagnostic | None:
        if self.skipped and self.skipped.intersection(references(check.condition)):
            return None
        return self.frame.check(check)


def _check_sizes(program: Program, data: Dataset) -> None:
    """Refuse figures that would not fit, before any memory is taken."""
    # Streamed records are held a block at a time, and a block is never less than a few records.
    sizes = {d: 16 if stream_of(data.members, [d]) else len(members) for d, members in data.members.items()}
    figures = program.figures.values()
    held = {figure: math.prod([sizes[each] for each in figure.dims]) for figure in figures}
    for figure in figures if math.prod(sizes.values()) > limits.CELLS else ():
        for dims in _shapes(figure):
            if (cells := math.prod([sizes[each] for each in dims])) > limits.CELLS:
                by = " x ".join(f"{sizes[each]:,} {each.short}" for each in dims)
                message = f"`{figure.origin.owner}` needs {cells:,} cells ({by}); the limit is {limits.CELLS:,}."
                raise error(message, figure.site, "Use a lookup or a roll-up in place of pairing every member.")
    if (total := sum(held.values())) > limits.CELLS_IN_ALL:
        largest = max(held, key=held.__getitem__)
        message = f"The review's figures have {total:,} cells in all; the limit is {limits.CELLS_IN_ALL:,}."
        hint = f"`{largest.origin.owner}` is one of the largest. Use a lookup or a roll-up in place of pairing members."
        raise error(message, largest.site, hint)


def _shapes(figure: Figure) -> tuple[Dims, ...]:
    nodes = walk(figure.formula, figure.covers)
    return (figure.dims, *{term_dims(node) if isinstance(node, Aggregate) else node.dims for node in nodes})
