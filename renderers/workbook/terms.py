"""The spreadsheet formula of one cell, with what is certain about it whatever the inputs are.

A cell that can never exist is None, and takes no room in the workbook. One that comes and goes with the inputs has a
guard, and holds the empty text while it is absent. A fault is a spreadsheet error.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ...dsl.model.cells import plain_number
from ...dsl.model.functions import FUNCTIONS, Binding, Logic
from .references import Spot

COMPARISON, SUM, PRODUCT, POWER, ATOM = Binding.COMPARE, Binding.SUM, Binding.PRODUCT, Binding.POWER, Binding.ATOM
NOTHING = '""'
_LONGEST_TEXT = 250


class Presence(str):
    """A test of whether a cell exists. It cannot fail, so it may be made ahead of any other."""


class Term(NamedTuple):
    text: str
    """The value. It means nothing unless the guard holds."""
    rank: int = ATOM
    guard: tuple[str, ...] = ()
    """Conditions for the cell to exist. Each may count on those before it."""
    blankable: str = ""
    """If not empty, a short way to write the value where the guard holds and the empty text where it does not."""
    known: float | None = None
    """The value as the engine holds it, if the structure of keys decides it."""
    factors: tuple[Spot, ...] = ()
    """The cells of which this is the plain product."""
    risky: bool = False
    """Whether it can be a fault in a run that succeeds, because a branch discards it."""
    clean: bool = False
    """Whether it is free of binary noise, like a typed or a rounded number."""
    integer: bool = False

    def inside(self, rank: int) -> str:
        return self.text if self.rank >= rank else f"({self.text})"

    @property
    def whole(self) -> str:
        """What a cell holding this term says."""
        return self.blankable or guarded(self.guard, self.text, NOTHING)

    @property
    def spot(self) -> Spot | None:
        """The cell that holds just this, present or absent."""
        return self.factors[0] if len(self.factors) == 1 and (not self.guard or self.blankable == self.text) else None

    @property
    def size(self) -> int:
        return len(self.text) + sum(map(len, self.guard))

    @property
    def reads_cells(self) -> bool:
        return "\x01" in self.text

    @property
    def certain(self) -> float | None:
        return None if self.guard else self.known

    def at(self, spot: Spot) -> "Term":
        """A reference to a cell that holds this term."""
        text = spot.text
        guard = (Presence(f"ISNONTEXT({text})" if self.risky else f'{text}<>""'),) if self.guard else ()
        blankable = text if guard else ""
        return Term(text, ATOM, guard, blankable, self.known, (spot,), self.risky, self.clean, self.integer)


YES, NO = Term("TRUE", known=1.0, clean=True), Term("FALSE", known=0.0, clean=True)
FAULT = Term("NA()", risky=True)


def number(value: float) -> Term:
    rank = SUM if value < 0 else ATOM
    return Term(plain_number(value).upper(), rank, known=value, clean=True, integer=value == int(value))


def valid(text: str) -> str:
    """Without what no spreadsheet can hold. A folder's name, which titles quote, need not be valid Unicode."""
    return text if text.isprintable() else re.sub(r"[\x00\ud800-\udfff\ufffe\uffff]", "\ufffd", text)


def quote(text: str) -> str:
    """A text in a formula. Excel takes at most 255 characters between one pair of quotes."""
    text = valid(text)
    parts = re.findall(f"[\x00-\x1f]|[^\x00-\x1f]{{1,{_LONGEST_TEXT}}}", text) or [""]
    written = [f"CHAR({ord(each)})" if "" < each < " " else '"' + each.replace('"', '""') + '"' for each in parts]
    return written[0] if len(written) == 1 else f"({'&'.join(written)})"


def joined(*guards: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(each for guard in guards for each in guard))


def derived(text: str, rank: int, *operands: Term, risky: bool = False, clean: bool = False) -> Term:
    """A result that is absent where any operand is."""
    guards = [each.guard for each in operands if each.guard]
    risky = risky or any(each.risky for each in operands)
    return Term(text, rank, guards[0] if len(guards) == 1 else joined(*guards), risky=risky, clean=clean)


def _tests(guard: tuple[str, ...]) -> list[str]:
    safe: list[str] = [each for each in guard if isinstance(each, Presence)]
    first = [f"AND({','.join(safe)})"] if len(safe) > 1 else safe
    return first + [each for each in guard if not isinstance(each, Presence)]


def guarded(guard: tuple[str, ...], text: str, otherwise: str) -> str:
    for test in reversed(_tests(guard)) if guard else ():
        text = f"IF({test},{text},{otherwise})"
    return text


def present(term: Term | None) -> Term:
    """Yes where a term exists."""
    if term is None or not term.guard:
        return YES if term else NO
    *tests, text = _tests(term.guard)
    text = guarded(tuple(map(str, tests)), text, "FALSE")
    safe = all(isinstance(each, Presence) for each in term.guard)
    return Term(Presence(text) if safe else text, COMPARISON, risky=term.risky and not safe)


def negated(test: Term) -> Term:
    if test.known is not None:
        return (NO if test.known else YES)._replace(guard=test.guard)
    return derived(f"NOT({test.text})", ATOM, test)


def only_where(term: Term | None, test: Term | None) -> Term | None:
    """Absent unless the test is yes."""
    if term is None or test is None or test.known == 0:
        return None
    added = test.guard if test.known else (*test.guard, test.text)
    if all(each in term.guard for each in added):
        return term
    blankable = guarded(added, term.blankable, NOTHING) if term.blankable else ""
    return term._replace(guard=joined(added, term.guard), blankable=blankable, risky=term.risky or test.risky)


def _either(text: str, yes: Term, no: Term, risky: bool) -> Term:
    risky = risky or yes.risky or no.risky
    return Term(text, risky=risky, clean=yes.clean and no.clean, integer=yes.integer and no.integer)


def choose(test: Term, yes: Term | None, no: Term | None) -> Term | None:
    """One of two terms by a test that is not known. Absent where the test is."""
    if yes is None or no is None:
        return only_where(yes, test) if yes else only_where(no, negated(test))
    result = _either(f"IF({test.text},{yes.text},{no.text})", yes, no, test.risky)
    shared = tuple(each for each in yes.guard if isinstance(each, Presence) and each in no.guard)
    outer = joined(test.guard, shared)
    yes, no = (_given(each, outer) for each in (yes, no))
    if not yes.guard and not no.guard:
        return result._replace(guard=outer)
    exists = f"IF({test.text},{present(yes).text},{present(no).text})"
    blankable = guarded(outer, f"IF({test.text},{yes.whole},{no.whole})", NOTHING)
    return result._replace(guard=(*outer, exists), blankable=blankable)


def _given(term: Term, holding: tuple[str, ...]) -> Term:
    guard = tuple(each for each in term.guard if each not in holding)
    return term._replace(guard=guard, blankable=term.blankable if guard else "")


def otherwise(first: Term | None, second: Term | None) -> Term | None:
    """The first, or the second where the first is absent."""
    if first is None or second is None or not first.guard:
        return first or second
    test, other = present(first).text, present(second).text
    result = _either(f"IF({test},{first.text},{second.text})", first, second, False)
    if first.known is not None and first.known == second.known and not second.guard:
        return second
    if not second.guard:
        return result
    safe = isinstance(test, Presence) and isinstance(other, Presence)
    exists = Presence(f"OR({test},{other})") if safe else f"IF({test},TRUE,{other})"
    return result._replace(guard=(exists,), blankable=f"IF({test},{first.text},{second.whole})")


def required(term: Term | None) -> Term:
    """An error in place of a gap that the rules do not allow."""
    if term is None or not term.guard:
        return term or FAULT
    return Term(guarded(term.guard, term.text, FAULT.text), risky=True, clean=term.clean, integer=term.integer)


def logic(op: str, left: Term | None, right: Term | None) -> Term | None:
    """`and` or `or`. One side decides even if the other is absent or a fault."""
    function = FUNCTIONS[op]
    assert isinstance(function, Logic)
    deciding, neutral = (YES, NO) if function.deciding else (NO, YES)
    for side, other in ((left, right), (right, left)):
        if side and side.certain is not None:
            return deciding if side.certain == deciding.known else other
    if left is None or right is None:
        lone = left or right
        return only_where(deciding, lone if lone is None or op == "or" else negated(lone))
    a, b = (guarded(each.guard, each.text, neutral.text) for each in (left, right))

    def lazily(first: str, second: str) -> str:
        return f"IF({first},TRUE,{second})" if op == "or" else f"IF({first},{second},FALSE)"

    if left.risky and right.risky:
        text = lazily(f"IFERROR({a},{neutral.text})", lazily(b, a))
    elif left.risky or right.risky:
        text = lazily(b, a) if left.risky else lazily(a, b)
    else:
        text = function.spreadsheet.text.format(a, b)
    result = Term(text, risky=left.risky or right.risky)
    if left.guard == right.guard and not result.risky:
        return Term(function.spreadsheet.text.format(left.text, right.text), guard=left.guard)
    if not left.guard and not right.guard:
        return result
    decided = text if op == "or" else f"NOT({text})"
    return result._replace(guard=(f"IF({present(derived('', ATOM, left, right)).text},TRUE,{decided})",))
