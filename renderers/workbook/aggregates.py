"""Formulas for many cells made into one, and for running totals.

Terms that stand in cells are read there. Any others are listed in the workings, each left empty unless it counts, so
that an ordinary SUM or COUNT over the list does the rest.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from ...dsl.evaluation.aggregates import term_dims
from ...dsl.model.dimensions import NUMBER, YES_NO, Type
from ...dsl.model.formulas import Aggregate, Running
from . import terms as t
from .arithmetic import noise_of
from .lookups import position, rank_of, translate_end
from .references import Spot, stretches
from .scopes import At, Index, Source, Values, cell_of, index_of
from .terms import ATOM, COMPARISON, PRODUCT, SUM, Term, derived
from .translator import LONG_LIST, SHORT, Translator

_MOST_ARGUMENTS = 60
_FUNCTIONS = {"any": "MAX", "all": "MIN", "only": "MAX"}


class Member(NamedTuple):
    """A term of an aggregate. The value's guard says whether it counts."""

    at: At
    value: Term
    weight: Term | None


def translate_aggregate(translator: Translator, node: Aggregate, at: At) -> Term | None:
    if node.op in ("first", "latest"):
        return translate_end(translator, node, at)
    return _Total(translator, node, at).term()


class _Total:
    def __init__(self, translator: Translator, node: Aggregate, at: At) -> None:
        self.translator, self.node, self.at = translator, node, at
        self.dims = translator.made((node, "dims"), lambda: term_dims(node))
        self.kind = node.value.type
        self.as_numbers = self.kind.kind not in ("number", "date") and (node.op, self.kind.kind) != ("only", "text")
        """Whether yes is listed as 1, and a member as its place, since only numbers can be counted and compared."""
        self.group: list[int] | None = None
        """In a roll-up, the members whose terms are being listed."""

    def term(self) -> Term | None:
        translator, node = self.translator, self.node
        kept = tuple(self.at[each.name] for each in self.dims if each not in node.over)
        if node.groups:
            members = self._grouped(*translator.remembered((node, "groups", kept), self._groups))
        else:
            members = list(self._candidates())
        if not members:
            return None
        if all(
            each.value.certain is not None and (not each.weight or each.weight.known is not None) for each in members
        ):
            known = self._known(members)
            if known:
                return known
        result = self._combined(members)
        unmatched = self._unmatched() if result and node.weight else ""
        if result and unmatched:
            return result._replace(text=f"IF({unmatched},NA(),{result.text})", rank=ATOM, risky=True)
        return result

    def _known(self, members: list[Member]) -> Term | None:
        drop = self.translator.term(self.node.drop, self.at) if self.node.drop else t.NO
        cell = self.translator.now(self.node, self.at)
        if drop and drop.certain is not None and math.isfinite(cell):
            return self.translator.literal(cell, self.node.type)
        return None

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
            while start and (count := counts[start - 1]) and later + 1 <= (count.known or 0) + 1e-9:
                start -= 1
                later += not members[start].value.guard
            members, counts = members[start:], counts[start:]
        spots: list[Spot] = []
        found = []
        for number, (member, count) in enumerate(zip(members, counts, strict=True)):
            if count is None:
                continue
            place = len(members) - number
            if count.certain is not None and place <= count.certain + 1e-9:
                found.append(member)
                continue
            rank = str(place)
            if any(each.value.guard for each in members[number + 1 :]):
                spots = spots or self._existing(members)
                rank = f"COUNT({spots[number + 1].to(spots[-1])})+1"
            limit = count.text if count.clean else f"{count.text}+1E-9"
            value = t.only_where(member.value, derived(f"{rank}<={limit}", COMPARISON, count))
            assert value
            found.append(member._replace(value=value))
        return found

    def _existing(self, members: list[Member]) -> list[Spot]:
        """A range that holds a number for each term that exists and passes `where`."""
        spots = [each.value.spot for each in members if each.value.spot]
        if len(spots) == len(members) and len(stretches(spots)) == 1 and self.kind.kind in ("number", "date"):
            return spots
        node = self.node

        def source(at: At) -> Source:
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

    def _is_unmatched(self, at: At) -> Source:
        node = self.node

        def source(values: Values) -> float:
            assert node.weight
            value, weight = values.cell(node.value, at), values.cell(node.weight, at)
            passes = node.where is None or values.cell(node.where, at) == 1
            return float(passes and math.isnan(value) != math.isnan(weight) and weight != 0)

        return source

    # ------------------------------------------------------------ Lists in the workings

    def _row(self, role: str, at: At, kind: Type, term: Term | None, source: Source) -> Spot:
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

    def _source(self, at: At, weights: bool, dropped: bool) -> Source:
        node, index = self.node, index_of(self.dims, at)
        group = self.group
        shift = 1 if self.kind.dimension and not weights else 0
        counting = self.as_numbers and node.op == "count"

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
        longest = LONG_LIST // (4 if self.node.op == "only" or all(each.value.guard for each in members) else 1)
        return ",".join(parts) if _fits(parts, longest) else self._range(members, dropped=dropped)[0]

    # ------------------------------------------------------------ The result

    def _combined(self, members: list[Member]) -> Term | None:
        node, op = self.node, self.node.op
        if op in ("any", "all"):
            deciding = t.YES if op == "any" else t.NO
            if any(each.value.certain == deciding.known for each in members):
                return deciding
            if any(not each.value.guard for each in members):
                members = [e for e in members if e.value.known in (None, deciding.known)] + [
                    e for e in members if e.value.certain is not None
                ][:1]
            if len(members) == 1:
                return members[0].value
            texts = [each.value.text for each in members if each.value.known is None]
            if not any(each.value.guard for each in members) and _fits(texts):
                values = [each.value for each in members]
                return derived(f"{'OR' if op == 'any' else 'AND'}({','.join(texts)})", ATOM, *values)
        risky = any(each.value.risky or (each.weight and each.weight.risky) for each in members)
        if op == "count" and not node.drop and not any(each.value.guard for each in members):
            return t.number(len(members))
        if self.as_numbers:
            members = [each._replace(value=self._as_number(each.value)) for each in members]
        drop = self.translator.part(node.drop, members[0].at, self.dims, SHORT) if node.drop else t.NO
        if drop is None:
            return None
        even = not node.drop or node.over[0] not in node.drop.dims
        dropped = drop.certain != 0 or not even
        if dropped and not node.groups:
            if op == "average" and not node.weight and drop.integer and even:
                return self._trimmed(members, drop)._replace(risky=risky or drop.risky)
            if not (members := self._without_extremes(members)):
                return None
        if node.weight:
            text, rank, terms = self._weighted(members, dropped)
        elif op == "sum" and (products := _products([each.value for each in members])):
            text, rank, terms = products, SUM if ")+" in products else ATOM, ""
        elif (op, self.kind.kind) == ("only", "text"):
            return self._only_text(members)
        else:
            terms = self._arguments(members, dropped)
            text, rank = self._reduced(terms, members)
        uncertain = all(each.value.guard for each in members)
        guard = (t.Presence(f"COUNT({terms})>0"),) if uncertain and not risky else ()
        guard = (f"IF(ISERROR(SUM({terms})),TRUE,COUNT({terms})>0)",) if uncertain and risky else guard
        whole = op == "count" or (op != "average" and all(each.value.integer for each in members))
        clean = whole or (op in ("min", "max", "only") and all(each.value.clean for each in members))
        return Term(text, rank, guard, risky=risky or bool(node.weight) or op == "only", clean=clean, integer=whole)

    def _as_number(self, term: Term) -> Term:
        if self.node.op == "count":
            return t.number(1)._replace(guard=term.guard)
        if self.kind.dimension:
            return rank_of(self.translator, self.kind.dimension, term)
        if term.known is not None:
            return t.number(term.known)._replace(guard=term.guard)
        return derived(f"IF({term.text},1,0)", ATOM, term)

    def _reduced(self, terms: str, members: list[Member]) -> tuple[str, int]:
        op = self.node.op
        if op == "count":
            faults = f"+0*SUM({terms})" if any(each.value.risky for each in members) else ""
            return f"COUNT({terms}){faults}", SUM if faults else ATOM
        text = f"{_FUNCTIONS.get(op, op.upper())}({terms})"
        if op == "only":
            text = f"IF({text}-MIN({terms})>{noise_of(text)},NA(),{text})"
        if self.kind.dimension:
            return f"INDEX({self.translator.members_range(self.kind.dimension)},{text})", ATOM
        return (f"{text}=1", COMPARISON) if self.as_numbers else (text, ATOM)

    def _weighted(self, members: list[Member], dropped: bool) -> tuple[str, int, str]:
        weights = [each.weight for each in members if each.weight]
        if not any(each.value.guard for each in members):
            pairs = zip((each.value for each in members), weights, strict=True)
            terms = [
                Term(
                    f"{a.inside(PRODUCT)}*{b.inside(PRODUCT + 1)}",
                    factors=a.factors and b.factors and a.factors + b.factors,
                )
                for a, b in pairs
            ]
            spots = [each.spot for each in weights if each.spot]
            below = (
                [each for (each,) in stretches(sorted(spots))]
                if len(spots) == len(weights)
                else [w.text for w in weights]
            )
            texts = [each.text for each in terms]
            above = _products(terms) or (f"SUM({','.join(texts)})" if _fits(texts, LONG_LIST // 2) else "")
            if _fits(below, LONG_LIST // 2):
                in_line = len(spots) == len(weights) and len(stretches(spots)) == 1
                if not above and in_line and spots[0].column == spots[-1].column:
                    above = f"SUMPRODUCT({self._column(members, dropped)},{below[0]})"
                if above:
                    return f"{f'({above})' if ')+SUMP' in above else above}/SUM({','.join(below)})", PRODUCT, ""
        values, below_range = self._column(members, dropped), self._range(members, True, dropped)[0]
        return f"SUMPRODUCT({values},{below_range})/SUM({below_range})", PRODUCT, values

    def _column(self, members: list[Member], dropped: bool) -> str:
        """The terms in a range that runs down, as lists in the workings do."""
        spots = [each.value.spot for each in members if each.value.spot]
        across = len(spots) == len(members) and spots[0].column != spots[-1].column
        return self._range(self._listed(members, dropped=dropped) if across else members, dropped=dropped)[0]

    def _trimmed(self, members: list[Member], drop: Term) -> Term:
        terms, _ = self._range(members)
        both = t.number(2 * drop.known).text if drop.known is not None else f"2*{drop.inside(PRODUCT + 1)}"
        text = f"TRIMMEAN({terms},({both}+0.5)/COUNT({terms}))"
        if drop.known == 1:
            text = f"(SUM({terms})-MAX({terms})-MIN({terms}))/(COUNT({terms})-2)"
        enough = drop.known is not None and sum(not each.value.guard for each in members) > 2 * drop.known
        return Term(text, PRODUCT, (*drop.guard, *([] if enough else [f"COUNT({terms})>{both}"])))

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
            rank = f"(SUMPRODUCT(ISNUMBER({terms})*({terms}<{own.text}))+SUMPRODUCT(--({first.to(own.factors[0])}={own.text})))"
            test = f"AND({rank}-1>={drop.inside(SUM)},{rank}-1<COUNT({terms})-{drop.inside(PRODUCT)})"
            kept.append(member._replace(value=own._replace(guard=(*own.guard, *drop.guard, test), blankable="")))
        return kept

    def _only_text(self, members: list[Member]) -> Term:
        terms, _ = self._range(self._listed(members))
        last = f'INDEX({terms},SUMPRODUCT(MAX(({terms}<>"")*ROW({terms})))-ROW(INDEX({terms},1))+1)'
        count = f'SUMPRODUCT(--({terms}<>""))'
        text = f"IF(SUMPRODUCT(--EXACT({terms},{last}))={count},{last},NA())"
        return Term(text, guard=(f"{count}>0",) if all(each.value.guard for each in members) else (), risky=True)


def _fits(arguments: Sequence[str], longest: int = LONG_LIST) -> bool:
    return 0 < len(arguments) <= _MOST_ARGUMENTS and sum(map(len, arguments)) <= longest


def _products(terms: Sequence[Term]) -> str:
    """A sum of products as SUMPRODUCT, if its factors lie in a few ranges."""
    width = len(terms[0].factors)
    if width < 2 or len(terms) < 3 or any(each.guard or len(each.factors) != width for each in terms):
        return ""
    parts = [
        f"SUMPRODUCT({','.join(each)})"
        for each in stretches(*zip(*sorted(each.factors for each in terms), strict=True))
    ]
    return "+".join(parts) if 3 * len(parts) <= len(terms) and _fits(parts, LONG_LIST // 2) else ""


def translate_running(translator: Translator, node: Running, at: At) -> Term | None:
    name, size = node.dimension.name, len(translator.run.data.members[node.dimension])
    own = translator.term(node.value, at)
    if own is None:
        return None
    places = range(at[name], size) if node.onward else range(at[name] + 1)
    found = [(there, term) for p in places if (term := translator.term(node.value, there := {**at, name: p}))]
    if all(term.certain is not None or (node.op == "count" and not term.guard) for _, term in found):
        cell = len(found) if node.op == "count" else translator.now(node, at)
        return translator.literal(cell, node.type) if math.isfinite(cell) else t.FAULT
    key = (node, "terms", tuple(at[each.name] for each in node.dims if each.name != name))
    cells = translator.remembered(key, lambda: _running_cells(translator, node, at))
    ranges = ",".join(each for (each,) in stretches([cells[there[name]] for there, _ in found]))
    counting = node.op == "count"
    guard = own.at(cells[at[name]]).guard
    risky = any(term.risky for _, term in found)
    return Term(f"{node.op.upper()}({ranges})", ATOM, guard, risky=risky, clean=counting, integer=counting)


def _running_cells(translator: Translator, node: Running, at: At) -> dict[int, Spot]:
    """The cell of each term along the dimension. Where they are scattered, or are not numbers, they are listed."""
    name, value = node.dimension.name, node.value
    places = [{**at, name: each} for each in range(len(translator.run.data.members[node.dimension]))]
    terms = [(each, term) for each in places if (term := translator.term(value, each))]
    spots = [term.spot for _, term in terms if term.spot]
    numeric = value.type.kind in ("number", "date")
    if not numeric or len(spots) < len(terms) or not _fits([each for (each,) in stretches(spots)], LONG_LIST // 2):
        heading, kind = translator.heading(node, "terms of"), value.type if numeric else NUMBER

        def source(there: At) -> Source:
            return lambda values: values.cell(value, there) if numeric else values.cell(value, there) * 0 + 1

        spots = [
            translator.working(
                node, heading, node.dims, each, kind, term if numeric else Term("1", guard=term.guard), source(each)
            )
            for each, term in terms
        ]
    return {each[name]: spot for (each, _), spot in zip(terms, spots, strict=True)}
