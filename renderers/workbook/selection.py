"""Which terms go into one cell of an aggregate.

Terms that stand in cells are read there. Any others are listed in the workings, each left empty unless it counts, so
that an ordinary SUM or COUNT over the list does the rest.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from ...dsl.evaluation.aggregates import term_dims
from ...dsl.model.dimensions import NUMBER, YES_NO, Type
from ...dsl.model.formulas import Aggregate
from . import terms as t
from .areas import At, CellValue, Index, Values, cell_of, index_of
from .lookups import position
from .references import Spot, stretches
from .terms import COMPARISON, PRODUCT, SUM, Term, derived
from .translator import LONG_LIST, SHORT, Translator

_MOST_ARGUMENTS = 60


class Member(NamedTuple):
    """A term of an aggregate. The value's guard says whether it counts."""

    at: At
    value: Term
    weight: Term | None


class Selection:
    def __init__(self, translator: Translator, node: Aggregate, at: At) -> None:
        self.translator, self.node, self.at = translator, node, at
        self.dims = translator.made((node, "dims"), lambda: term_dims(node))
        self.kind = node.value.type
        self.as_numbers = self.kind.kind not in ("number", "date") and (node.op, self.kind.kind) != ("only", "text")
        """Whether yes is listed as 1, and a member as its place, since only numbers can be counted and compared."""
        self.group: list[int] | None = None
        """In a roll-up, the members whose terms are being listed."""

    # ------------------------------------------------------------ Which terms count

    def _places(self) -> Iterator[At]:
        names = [each.name for each in self.node.over]
        sizes = [len(self.translator.run.data.members[each]) for each in self.node.over]
        return ({**self.at, **dict(zip(names, each, strict=True))} for each in product(*map(range, sizes)))

    def _candidates(self) -> list[Member]:
        node, part = self.node, self.translator.part
        members = []
        for at in self._places():
            passes = part(node.where, at, self.dims) if node.where else t.YES
            if passes is None or passes.known == 0 or (value := part(node.value, at, self.dims)) is None:
                continue
            weight = part(node.weight, at, self.dims) if node.weight else None
            if node.weight and weight is None:
                continue
            counted = t.only_where(t.only_where(value, t.present(weight)) if weight else value, passes)
            assert counted
            members.append(Member(at, counted, weight))
        return self._latest(members) if node.latest else members

    def _latest(self, members: list[Member]) -> list[Member]:
        assert self.node.latest
        counts = [self.translator.part(self.node.latest, each.at, self.dims, SHORT) for each in members]
        if counts and all(each and each.certain is not None for each in counts):
            # Nothing before enough certain terms can ever count.
            later, start = 0, len(members)
            while start and (count := counts[start - 1]) and later + 1 <= (count.known or 0):
                start -= 1
                later += not members[start].value.guard
            members, counts = members[start:], counts[start:]
        spots: list[Spot] = []
        found = []
        for number, (member, count) in enumerate(zip(members, counts, strict=True)):
            if count is None:
                continue
            place = len(members) - number
            if count.certain is not None and place <= count.certain:
                found.append(member)
                continue
            rank = str(place)
            if any(each.value.guard for each in members[number + 1 :]):
                spots = spots or self._existing(members)
                rank = f"COUNT({spots[number + 1].to(spots[-1])})+1"
            value = t.only_where(member.value, derived(f"{rank}<={count.inside(SUM)}", COMPARISON, count))
            assert value
            found.append(member._replace(value=value))
        return found

    def _existing(self, members: list[Member]) -> list[Spot]:
        """A range that holds a number for each term that exists and passes `where`."""
        spots = [each.value.spot for each in members if each.value.spot]
        if len(spots) == len(members) and len(stretches(spots)) == 1 and self.kind.kind in ("number", "date"):
            return spots
        node = self.node

        def source(at: At) -> CellValue:
            def exists(values: Values) -> float:
                parts = [values.cell(each, at) for each in (node.value, node.weight) if each]
                passes = node.where is None or values.cell(node.where, at) == 1
                return 1.0 if passes and not any(map(math.isnan, parts)) else math.nan

            return exists

        ones = [t.only_where(t.number(1), t.present(each.value)) for each in members]
        return [
            self._row("which exist of", m.at, NUMBER, one, source(m.at)) for m, one in zip(members, ones, strict=True)
        ]

    def _groups(self) -> tuple[dict[Index, list[Member]], list[tuple[Member, list[Term]]]]:
        """The terms of each group, and the terms whose group the inputs decide."""
        fixed: dict[Index, list[Member]] = {}
        moving = []
        members = self._candidates()
        for member in self._without_extremes(members) if self.node.drop and members else members:
            places = [t.required(position(self.translator, key, member.at)) for key in self.node.groups]
            if all(each.known for each in places):
                fixed.setdefault(tuple(int(each.known or 0) - 1 for each in places), []).append(member)
            else:
                moving.append((member, places))
        return fixed, moving

    def _grouped(self, fixed: dict[Index, list[Member]], moving: list[tuple[Member, list[Term]]]) -> list[Member]:
        group = tuple(self.at[key.dimension.name] for key in self.node.groups)
        members, self.group = list(fixed.get(group, ())), list(group)
        for member, places in moving:
            if all(not place.known or place.known == own + 1 for place, own in zip(places, group, strict=True)):
                # A term that belongs to no group is an error in all of them.
                pairs = [(place.text, own + 1) for place, own in zip(places, group, strict=True) if not place.known]
                tests = [f"IF({text}=0,NA(),{text}={own})" for text, own in pairs]
                value = member.value._replace(guard=(*member.value.guard, *tests), blankable="", risky=True)
                members.append(member._replace(value=value))
        return members

    def _without_extremes(self, members: list[Member]) -> list[Member]:
        """Ties are dropped in the order of their members."""
        terms, listed = self._range(members)
        first = listed[0].value.factors[0]
        kept = []
        for member in listed:
            own = member.value
            drop = self.node.drop and self.translator.part(self.node.drop, member.at, self.dims, SHORT)
            if not drop:
                continue
            lower = f"SUMPRODUCT(ISNUMBER({terms})*({terms}<{own.text}))"
            rank = f"({lower}+SUMPRODUCT(--({first.to(own.factors[0])}={own.text})))"
            test = f"AND({rank}-1>={drop.inside(SUM)},{rank}-1<COUNT({terms})-{drop.inside(PRODUCT)})"
            kept.append(member._replace(value=own._replace(guard=(*own.guard, *drop.guard, test), blankable="")))
        return kept

    def _unmatched(self) -> str:
        """A test for a value with no weight or a weight with no value, which the engine refuses."""
        node, part = self.node, self.translator.part
        assert node.weight
        if node.groups or not set(node.over) <= set(node.value.dims) & set(node.weight.dims):
            return ""
        tests = []
        for at in self._places():
            passes = part(node.where, at, self.dims) if node.where else t.YES
            if passes is None or passes.known == 0:
                continue
            value, weight = part(node.value, at, self.dims), part(node.weight, at, self.dims)
            if (value.guard if value else None) == (weight.guard if weight else None):
                continue
            weighs = t.only_where(t.YES, weight and derived(f"{weight.inside(SUM)}<>0", COMPARISON, weight))
            alone = t.logic("and", t.present(value), t.negated(t.present(weight)))
            alone = t.logic("or", alone, t.logic("and", t.negated(t.present(value)), t.present(weighs)))
            alone = t.present(t.only_where(t.only_where(t.YES, alone), passes))
            if alone.known != 0:
                tests.append((at, alone))
        if sum(each.size for _, each in tests) <= LONG_LIST // 3 and len(tests) <= _MOST_ARGUMENTS:
            return f"OR({','.join(each.text for _, each in tests)})" if tests else ""
        spots = [self._row("unmatched in", at, YES_NO, each, self._is_unmatched(at)) for at, each in tests]
        return f"OR({spots[0].to(spots[-1])})"

    def _is_unmatched(self, at: At) -> CellValue:
        node = self.node

        def source(values: Values) -> float:
            assert node.weight
            value, weight = values.cell(node.value, at), values.cell(node.weight, at)
            passes = node.where is None or values.cell(node.where, at) == 1
            return float(passes and math.isnan(value) != math.isnan(weight) and weight != 0)

        return source

    # ------------------------------------------------------------ Lists in the workings

    def _row(self, role: str, at: At, kind: Type, term: Term | None, source: CellValue) -> Spot:
        heading = self.translator.heading(self.node, role)
        return self.translator.working(self.node, heading, self.dims, at, kind, term, source)

    def _listed(self, members: Sequence[Member], weights: bool = False, dropped: bool = False) -> list[Member]:
        """The same terms, or their weights, in one range."""
        kind = NUMBER if weights or self.as_numbers else self.kind
        role = "weights of" if weights else "kept terms of" if dropped else "terms of"
        found = []
        for member in members:
            term = t.only_where(member.weight, t.present(member.value)) if weights else member.value
            assert term
            spot = self._row(role, member.at, kind, term, self._source(member.at, weights, dropped))
            found.append(member._replace(value=term.at(spot)))
        return found

    def _source(self, at: At, weights: bool, dropped: bool) -> CellValue:
        node, index = self.node, index_of(self.dims, at)
        group = self.group
        shift = 1 if self.kind.dimension and not weights else 0
        counting = self.as_numbers and node.aggregator.result == "count"

        def source(values: Values) -> float:
            terms = values.terms(node)
            own = [each[tuple(i * (n > 1) for i, n in zip(index, each.shape, strict=True))] for each in terms.groups]
            if not (terms.included if dropped else terms.candidates)[index] or group not in (None, own):
                return math.nan
            return (
                1.0 if counting else cell_of(terms.weight if weights and terms.weight else terms.value, index) + shift
            )

        return source

    def _range(self, members: list[Member], weights: bool = False, dropped: bool = False) -> tuple[str, list[Member]]:
        spots = [each.value.spot for each in members if each.value.spot]
        if weights or len(spots) < len(members) or len(stretches(spots)) > 1:
            members = self._listed(members, weights, dropped)
            spots = [each.value.factors[0] for each in members]
        return spots[0].to(spots[-1]), members

    def _arguments(self, members: list[Member], dropped: bool) -> str:
        """The terms as the arguments of a function such as SUM."""
        spots = [each.value.spot for each in members if each.value.spot]
        if len(spots) == len(members):
            parts = [each for (each,) in stretches(sorted(spots))]
        else:
            parts = [] if any(each.value.guard for each in members) else [each.value.text for each in members]
        longest = LONG_LIST // (
            4 if self.node.aggregator.result == "common value" or all(each.value.guard for each in members) else 1
        )
        return ",".join(parts) if fits(parts, longest) else self._range(members, dropped=dropped)[0]


def fits(arguments: Sequence[str], longest: int = LONG_LIST) -> bool:
    return 0 < len(arguments) <= _MOST_ARGUMENTS and sum(map(len, arguments)) <= longest
