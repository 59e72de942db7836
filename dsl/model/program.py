"""A checked review: its figures, tables, loops and checks, and the order in which to evaluate them."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Literal

import networkx as nx
from attrs import Factory, field, frozen

from ..diagnostics import Source, Span, did_you_mean, error
from .dimensions import Dimension, Dims, Type, has_records
from .exhibits import Changes, Exhibit
from .formulas import Formula, Heading, Tiers, references
from .origins import Copy, Named, Origin


@frozen(eq=False)
class Call:
    """One use of a method. Its figures are named after its `origin`, unless it is included."""

    method: str
    origin: Origin
    span: Span = field(repr=False)
    caller: "Call | None"
    """The use of a method inside which this one is written."""
    arguments: dict[str, Formula] = field(factory=dict, repr=False)
    """What stands for each figure parameter that the caller gave and the method reads."""
    comment: str = field(default="", repr=False)
    """The method's own."""

    @property
    def outermost(self) -> "Call":
        return self.caller.outermost if self.caller else self

    def is_within(self, other: "Call") -> bool:
        return self is other or (self.caller is not None and self.caller.is_within(other))


@frozen(eq=False)
class Description:
    """A `described as` line: a rule's own sentence for its formula. It applies where `when` is yes, or always."""

    parts: tuple[str | Formula, ...]
    """Plain text, and what stands in braces: a figure, a written value or a dimension."""
    when: Formula | None = None

    @property
    def formulas(self) -> list[Formula]:
        return [each for each in (*self.parts, self.when) if isinstance(each, Formula)]


@frozen(eq=False)
class Figure:
    """A named quantity over dimensions.

    One whose origin is not `Named` is a working figure. Those appear in traces and workbooks, but not in lists of
    figures, and their faults count only if they reach a figure that is `strict`.
    """

    origin: Origin
    name: str = field(init=False, default=Factory(lambda self: self.origin.name, takes_self=True))
    formula: Formula
    """The whole rule: branches, caps and rounding included. It may lack some of the figure's dimensions."""
    dims: Dims
    """In array order."""
    key: Dims
    """The same dimensions, in the order in which the rule declares them."""
    kind: Literal["rule", "constant", "selection", "data"]
    span: Span = field(repr=False)
    """The whole rule as written, without its comment."""
    label: str = ""
    comment: str = ""
    show: str = ""
    covers: Formula | None = None
    """Yes for the cells that the rule covers; the others are absent. None for all."""
    complete: bool = False
    """Whether a covered cell without a value is an error."""
    reason: str = ""
    """Why a selection was made, when one reason serves all its branches."""
    indication: Formula | None = None
    """What a selection stands beside. It is shown, and is no operand."""
    alias_of: str = ""
    uncapped: Formula | None = None
    """What a `capped from` line names: this figure before its caps. It is no operand."""
    descriptions: tuple[Description, ...] = ()
    """The first that applies is the one to use. What they name is no operand."""
    headings: tuple[Heading, ...] = ()
    """Those of the rule's branches, in the order in which they are tried once every `amend` is applied."""
    call: Call | None = None
    """The use of a method that made this figure."""
    loop: str = ""
    """The innermost loop that evaluates this figure once in each pass."""

    @property
    def type(self) -> Type:
        return self.formula.type

    @property
    def hidden(self) -> bool:
        """Whether it is a working figure."""
        return not isinstance(self.origin, Named)

    @property
    def copy_of(self) -> str:
        """For a copy in a loop or a `with`, the name of the figure first copied."""
        return self.origin.original.name if isinstance(self.origin, Copy) else ""

    @cached_property
    def strict(self) -> bool:
        """Whether a fault or a hole stops the run. One under a `with` may be in a branch that is not taken."""
        return isinstance(self.origin.original, Named) and not self.origin.reruns and self.kind != "data"

    @property
    def title(self) -> str:
        return self.label or in_words(self.name)

    @property
    def shown_name(self) -> str:
        """As in output files and addresses. A working figure keeps its dots."""
        return self.name if self.hidden else flat(self.name)

    @property
    def site(self) -> Span:
        """Where the user would look for the figure: its rule, or their use of the library method that made it."""
        call, span = self.call, self.span
        while call and span.source.library:
            span = call.span
            call = call.caller
        return span

    @property
    def mentions(self) -> tuple[str, ...]:
        """The figures that it names without reading them."""
        return references(self.indication, self.uncapped, *(part for e in self.descriptions for part in e.formulas))

    @cached_property
    def reads(self) -> tuple[str, ...]:
        return references(self.formula, self.covers)


@frozen(eq=False)
class Column:
    figure: str
    header: str
    type: Type
    span: Span = field(repr=False)
    sparse: bool = False
    across: Dimension | None = None
    """For a wide table, the dimension whose members head the columns of this figure."""
    note: str = ""
    backed_out: bool = False


@frozen(eq=False)
class Table:
    name: str
    file: str
    key: Dims
    headers: tuple[str, ...]
    """The column heading of each key dimension."""
    columns: tuple[Column, ...]
    span: Span = field(repr=False)
    sheet: str = ""
    reading: tuple[tuple[tuple[str, ...], Span], ...] = ()
    """The words of each `read` line."""
    covers: Formula | None = None
    own: Dims = ()
    """Key dimensions of which the table covers just the members that it mentions."""
    unbroken: Dims = ()
    sparse: bool = False
    comment: str = ""

    @cached_property
    def rows(self) -> str:
        """The name of a working figure that is yes where the table has a row."""
        return Origin(self.name, self.name).rows().name


@frozen(eq=False)
class State:
    """The names of the figures that carry one quantity through a loop."""

    final: str
    start: str
    before: str
    after: str


@frozen(eq=False)
class Loop:
    origin: Origin
    name: str = field(init=False, default=Factory(lambda self: self.origin.name, takes_self=True))
    states: tuple[State, ...]
    """In the order of their updates."""
    tolerance: Formula | None
    """None to run until nothing changes at all."""
    limit: Formula
    keep_last: Formula | None
    """Yes if the last pass stands when the limit is reached."""
    span: Span = field(repr=False)
    call: Call | None = None
    parent: str = ""
    slices: Dims = ()
    """The dimensions that the loop never mixes: each combination of their members stops by itself."""

    @property
    def controls(self) -> tuple[str, ...]:
        return references(self.tolerance, self.limit, self.keep_last)


@frozen(eq=False)
class Recurrence:
    """Figures that read each other along a dimension, to be evaluated in this order for one member after another."""

    figures: tuple[str, ...]
    dimension: Dimension
    forward: bool


Step = str | Recurrence | Loop


def step_names(step: Step) -> tuple[str, ...]:
    return step.figures if isinstance(step, Recurrence) else (step.name if isinstance(step, Loop) else step,)


@frozen(eq=False)
class Acceptance:
    """An `accept warning` line. `use` is the use of a method that it is for, if it names one."""

    text: str
    use: str
    cells: Formula | None
    reason: str
    span: Span = field(repr=False)


@frozen(eq=False)
class Check:
    kind: Literal["require", "ensure", "warn", "expect"]
    condition: Formula
    message: str
    span: Span = field(repr=False)
    call: Call | None = None
    lenient: bool = False
    """Whether a fault in the condition passes, since what it checks may be in a branch that is not taken."""
    test: Formula = field(default=Factory(lambda self: self.condition, takes_self=True))
    """The condition as written. `condition` leaves out the cells that an acceptance sets apart."""
    subject: Formula | None = None
    """For the check of a parameter's kind, the argument. `span` is then where it is written."""
    accepted: Acceptance | None = None
    """Set if this is the part of a warning that a rule file accepts."""


@frozen(eq=False)
class OtherReview:
    """A review whose figures this one reads. They are figures of the same program, named after `prefix`."""

    prefix: str
    folders: tuple[Path, ...]
    """Its own, then those of the reviews that it extends."""
    tables: tuple[str, ...]
    span: Span = field(repr=False)


@frozen(eq=False)
class Program:
    title: str
    details: Mapping[str, str]
    """The lines under `review`: state, line, filing and any others."""
    sources: tuple[Source, ...]
    dimensions: Mapping[str, Dimension]
    tables: Mapping[str, Table]
    figures: Mapping[str, Figure]
    loops: Mapping[str, Loop]
    tiers: Mapping[str, Tiers]
    checks: tuple[Check, ...]
    headlines: tuple[Formula, ...]
    steps: Mapping[str, tuple[Step, ...]]
    """What to evaluate, in order: under "" for the review, and under each loop's name for one pass of it."""
    graph: "nx.DiGraph[str]"
    """Figures and loops by name. An edge runs from an operand to what reads it; a loop reads all that it holds."""
    exhibits: tuple[Exhibit, ...] = ()
    """In the order of their pages."""
    acceptances: tuple[Acceptance, ...] = ()
    others: tuple[OtherReview, ...] = ()
    compared: tuple[Changes, ...] = ()
    """The `changes` lines of the exhibits."""
    words_left_out: frozenset[str] = frozenset()
    """Those of the inherited exhibits that it drops. A constant that they showed may be unused without a slip."""

    @cached_property
    def named(self) -> Mapping[str, Figure]:
        """The review's own named figures, by name with dots as underscores, in name order."""
        own = (each for each in self.figures.values() if not each.hidden and not each.origin.review)
        return dict(sorted((flat(each.name), each) for each in own))

    @cached_property
    def listed(self) -> Mapping[str, Figure]:
        """The named figures whose cells are written out: all but those over records."""
        return {name: each for name, each in self.named.items() if not has_records(each.dims)}

    @cached_property
    def recurring(self) -> frozenset[str]:
        """The figures that are computed one member at a time."""
        steps = (step for level in self.steps.values() for step in level)
        return frozenset(name for step in steps if isinstance(step, Recurrence) for name in step.figures)

    @cached_property
    def columns(self) -> Mapping[str, tuple[Table, Column]]:
        """The table and column of each data figure."""
        return {column.figure: (table, column) for table in self.tables.values() for column in table.columns}

    def origin(self, name: str) -> Origin:
        """That of a figure or a loop."""
        return (self.figures.get(name) or self.loops[name]).origin

    def is_named(self, name: str) -> bool:
        return name in self.figures and not self.figures[name].hidden

    def figure(self, name: str) -> Figure:
        """The figure that a user means by `name`."""
        found = self.figures.get(name) or self.named.get(flat(name))
        found = found or next((e for e in self.figures.values() if not e.hidden and flat(e.name) == flat(name)), None)
        if found is None:
            hint = did_you_mean(flat(name), self.named, "`ratewright run --format csv` lists every figure.")
            raise error(f"The review has no figure named `{name}`.", hint=hint)
        return found


def outer_span(thing: Figure | Loop | Check) -> Span:
    """Its own text or, if a method made it, the use of a method that stands outside all others."""
    return thing.call.outermost.span if thing.call else thing.span


def flat(name: str) -> str:
    """A name as written in output files and answer keys."""
    return name.replace(".", "_")


def in_words(name: str) -> str:
    """The last part of a name, for something that has no label: `premops.upper_cap` gives `Upper cap`."""
    return name.rpartition(".")[2].replace("_", " ").capitalize()
