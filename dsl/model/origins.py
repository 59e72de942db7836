"""Where each figure comes from: a rule, or one of the ways in which checking makes a working figure.

An origin's `name` is the figure's id in traces and workbooks. Ids are built here, and nothing reads meaning back out of
them: ask the origin.
"""

from typing import Any, Literal

from attrs import field, frozen

from ..diagnostics import Span
from .formulas import Formula

Moment = Literal["loop", "start", "update", "before", "next"]
_OTHER_IDS = ("rows", "table", "loop", "start", "update", "before", "next")


@frozen(eq=False)
class With:
    """One `with`, as written in the rule or check named `owner`. `number` tells it from that rule's others."""

    owner: str
    number: int
    span: Span = field(repr=False)
    replacements: tuple[tuple["Origin", Formula], ...] = field(repr=False)

    def id_of(self, name: str) -> str:
        return f"{name}/with:{self.owner}{_ordinal(self.number)}"


@frozen(eq=False)
class Origin:
    """As a class of its own, a piece of something else: a use of a method inside a formula, a check, a table."""

    name: str
    owner: str
    """The name under which the user would look for it."""
    in_example: bool = field(default=False, kw_only=True)
    review: str = field(default="", kw_only=True)
    """If it belongs to another review that this one reads, what goes before that review's names: `last_year.`."""
    reruns: tuple[With, ...] = field(default=(), kw_only=True)
    """Each `with` that it is worked out under, innermost first."""

    @property
    def original(self) -> "Origin":
        """Itself or, for a copy, what was first copied."""
        return self

    @property
    def words(self) -> str:
        """The id as headings and messages show it."""
        return self.name.replace("/", ", ")

    @property
    def _home(self) -> dict[str, Any]:
        return {"in_example": self.in_example, "review": self.review}

    def piece(self, word: str, number: int = 1) -> "Origin":
        return Origin(f"{self.name}/{word}{_ordinal(number)}", self.owner, **self._home)

    def rows(self) -> "TableRows":
        return TableRows(f"{self.name}/rows", self.owner, **self._home)

    def argument(self, parameter: str, given_to: str, included: bool) -> "Argument":
        # An `include` goes by its method's name, which a table or a loop's figure may have as well.
        piece = self.piece(parameter, 2 if included and parameter in _OTHER_IDS else 1)
        return Argument(piece.name, self.owner, given_to, **self._home)

    def at(self, moment: Moment) -> "LoopStep":
        name = f"{self.name}/{moment}"
        return LoopStep(name, self.owner, self, moment, **self._home, reruns=self.reruns)

    def in_pass(self, first_state: str, update: int) -> "Copy":
        """A copy that a loop evaluates in each pass, for the `next` line of that number."""
        name = f"{self.name}/in:{first_state}{_ordinal(update)}"
        return Copy(name, self.owner, self, **self._home, reruns=self.reruns)

    def copied_by(self, rerun: With) -> "Copy":
        return Copy(rerun.id_of(self.name), self.owner, self, **self._home, reruns=(*self.reruns, rerun))

    def replaced_by(self, rerun: With) -> "Replacement":
        return Replacement(rerun.id_of(self.name), self.owner, self, **self._home, reruns=(rerun,))


@frozen(eq=False)
class Named(Origin):
    """A rule, a column, or a figure of a named use of a method. Every other origin makes a working figure."""


@frozen(eq=False)
class MethodStep(Origin):
    """A rule of a method that is used inside a formula. `use` is the nearest such use around it."""

    use: Origin
    is_result: bool


@frozen(eq=False)
class Argument(Origin):
    """The formula that stands for a method's parameter. `given_to` is the method, or empty if this is the default."""

    given_to: str


@frozen(eq=False)
class TableRows(Origin):
    """Yes where a table has a row."""


@frozen(eq=False)
class LoopStep(Origin):
    """For a figure that a loop carries: its start, its `next` line, its value before or after a pass, or the loop."""

    of: Origin
    moment: Moment


@frozen(eq=False)
class Copy(Origin):
    """A figure or loop that is worked out again, by a `with` or in a loop's pass."""

    of: Origin

    @property
    def original(self) -> Origin:
        return self.of.original


@frozen(eq=False)
class Replacement(Origin):
    """What a `with` puts in the place of a figure."""

    of: Origin


def _ordinal(number: int) -> str:
    return f"~{number}" if number > 1 else ""
