"""Formulas for aggregates and running totals."""

import math
from collections.abc import Sequence

import numpy as np

from ...dsl.model.dimensions import NUMBER
from ...dsl.model.formulas import Aggregate, Running
from . import terms as t
from .areas import At, CellValue
from .arithmetic import noise_of
from .lookups import rank_of, translate_end
from .references import Spot, stretches
from .selection import Member, Selection, fits
from .terms import ATOM, COMPARISON, PRODUCT, SUM, Term, derived
from .translator import LONG_LIST, SHORT, Translator


def translate_aggregate(translator: Translator, node: Aggregate, at: At) -> Term | None:
    if node.aggregator.result == "end":
        return translate_end(translator, node, at)
    return _Total(translator, node, at).term()


class _Total(Selection):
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

    def _combined(self, members: list[Member]) -> Term | None:
        node, aggregator, result = self.node, self.node.aggregator, self.node.aggregator.result
        if aggregator.deciding is not None:
            deciding = t.YES if aggregator.deciding else t.NO
            if any(each.value.certain == deciding.known for each in members):
                return deciding
            if any(not each.value.guard for each in members):
                members = [e for e in members if e.value.known in (None, deciding.known)] + [
                    e for e in members if e.value.certain is not None
                ][:1]
            if len(members) == 1:
                return members[0].value
            texts = [each.value.text for each in members if each.value.known is None]
            if not any(each.value.guard for each in members) and fits(texts):
                values = [each.value for each in members]
                return derived(f"{'OR' if aggregator.deciding else 'AND'}({','.join(texts)})", ATOM, *values)
        risky = any(each.value.risky or (each.weight and each.weight.risky) for each in members)
        if result == "count" and not node.drop and not any(each.value.guard for each in members):
            return t.number(len(members))
        if self.as_numbers:
            members = [each._replace(value=self._as_number(each.value)) for each in members]
        drop = self.translator.part(node.drop, members[0].at, self.dims, SHORT) if node.drop else t.NO
        if drop is None:
            return None
        even = not node.drop or node.over[0] not in node.drop.dims
        dropped = drop.certain != 0 or not even
        if dropped and not node.groups:
            if result == "mean" and not node.weight and drop.integer and even:
                return self._trimmed(members, drop)._replace(risky=risky or drop.risky)
            if not (members := self._without_extremes(members)):
                return None
        if node.weight:
            text, rank, terms = self._weighted(members, dropped)
        elif aggregator.operator == "+" and (products := _products([each.value for each in members])):
            text, rank, terms = products, SUM if ")+" in products else ATOM, ""
        elif (result, self.kind.kind) == ("common value", "text"):
            return self._only_text(members)
        else:
            terms = self._arguments(members, dropped)
            text, rank = self._reduced(terms, members)
        exists = t.Presence(f"IF(ISERROR(SUM({terms})),TRUE,COUNT({terms})>0)" if risky else f"COUNT({terms})>0")
        guard = (exists,) if all(each.value.guard for each in members) else ()
        whole = result == "count" or (result != "mean" and all(each.value.integer for each in members))
        clean = whole or (aggregator.combine in (np.minimum, np.maximum) and all(each.value.clean for each in members))
        return Term(
            text, rank, guard, risky=risky or bool(node.weight) or result == "common value", clean=clean, integer=whole
        )

    def _as_number(self, term: Term) -> Term:
        if self.node.aggregator.result == "count":
            return t.number(1)._replace(guard=term.guard)
        if self.kind.dimension:
            return rank_of(self.translator, self.kind.dimension, term)
        if term.known is not None:
            return t.number(term.known)._replace(guard=term.guard)
        return derived(f"IF({term.text},1,0)", ATOM, term)

    def _reduced(self, terms: str, members: list[Member]) -> tuple[str, int]:
        result = self.node.aggregator.result
        text = self.node.aggregator.spreadsheet.format(terms)
        if result == "count":
            faults = f"+0*SUM({terms})" if any(each.value.risky for each in members) else ""
            return text + faults, SUM if faults else ATOM
        if result == "common value":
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
            above = _products(terms) or (f"SUM({','.join(texts)})" if fits(texts, LONG_LIST // 2) else "")
            if fits(below, LONG_LIST // 2):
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

    def _only_text(self, members: list[Member]) -> Term:
        terms, _ = self._range(self._listed(members))
        last = f'INDEX({terms},SUMPRODUCT(MAX(({terms}<>"")*ROW({terms})))-ROW(INDEX({terms},1))+1)'
        count = f'SUMPRODUCT(--({terms}<>""))'
        text = f"IF(SUMPRODUCT(--EXACT({terms},{last}))={count},{last},NA())"
        return Term(text, guard=(f"{count}>0",) if all(each.value.guard for each in members) else (), risky=True)


def _products(terms: Sequence[Term]) -> str:
    """A sum of products as SUMPRODUCT, if its factors lie in a few ranges."""
    width = len(terms[0].factors)
    if width < 2 or len(terms) < 3 or any(each.guard or len(each.factors) != width for each in terms):
        return ""
    parts = [
        f"SUMPRODUCT({','.join(each)})"
        for each in stretches(*zip(*sorted(each.factors for each in terms), strict=True))
    ]
    return "+".join(parts) if 3 * len(parts) <= len(terms) and fits(parts, LONG_LIST // 2) else ""


def translate_running(translator: Translator, node: Running, at: At) -> Term | None:
    name, size = node.dimension.name, len(translator.run.data.members[node.dimension])
    own = translator.term(node.value, at)
    if own is None:
        return None
    if node.moving:
        return _moving(translator, node, at)
    places = range(at[name], size) if node.onward else range(at[name] + 1)
    found = [(there, term) for p in places if (term := translator.term(node.value, there := {**at, name: p}))]
    if all(term.certain is not None or (node.aggregator.result == "count" and not term.guard) for _, term in found):
        cell = len(found) if node.aggregator.result == "count" else translator.now(node, at)
        return translator.literal(cell, node.type) if math.isfinite(cell) else t.FAULT
    key = (node, "terms", tuple(at[each.name] for each in node.dims if each.name != name))
    cells = translator.remembered(key, lambda: _running_cells(translator, node, at))
    ranges = ",".join(each for (each,) in stretches([cells[there[name]] for there, _ in found]))
    counting = node.aggregator.result == "count"
    guard = own.at(cells[at[name]]).guard
    risky = any(term.risky for _, term in found)
    return Term(node.aggregator.spreadsheet.format(ranges), ATOM, guard, risky=risky, clean=counting, integer=counting)


def _moving(translator: Translator, node: Running, at: At) -> Term | None:
    """The window is laid out for the length that the run has. Another length makes the cell an error."""
    assert node.moving
    name, count = node.dimension.name, translator.now(node.moving, at)
    length = translator.part(node.moving, at, node.dims, SHORT)
    if length is None or not count <= at[name] + 1:
        return None
    window = range(at[name] - int(count) + 1, at[name] + 1)
    terms = [term for each in window if (term := translator.term(node.value, {**at, name: each}))]
    if len(terms) < count:
        return None
    key = (node, "terms", tuple(at[each.name] for each in node.dims if each.name != name))
    cells = translator.remembered(key, lambda: _running_cells(translator, node, at))
    text = node.aggregator.spreadsheet.format(",".join(e for (e,) in stretches([cells[each] for each in window])))
    text = text if length.known is not None else f"IF({length.inside(SUM)}={int(count)},{text},NA())"
    return derived(text, ATOM, length, *(term.at(cells[each]) for each, term in zip(window, terms, strict=True)))


def _running_cells(translator: Translator, node: Running, at: At) -> dict[int, Spot]:
    """The cell of each term along the dimension. Where they are scattered, or are not numbers, they are listed."""
    name, value = node.dimension.name, node.value
    places = [{**at, name: each} for each in range(len(translator.run.data.members[node.dimension]))]
    terms = [(each, term) for each in places if (term := translator.term(value, each))]
    spots = [term.spot for _, term in terms if term.spot]
    numeric = value.type.kind in ("number", "date")
    if not numeric or len(spots) < len(terms) or not fits([each for (each,) in stretches(spots)], LONG_LIST // 2):
        heading, kind = translator.heading(node, "terms of"), value.type if numeric else NUMBER

        def source(there: At) -> CellValue:
            return lambda values: values.cell(value, there) if numeric else values.cell(value, there) * 0 + 1

        spots = [
            translator.working(
                node, heading, node.dims, each, kind, term if numeric else Term("1", guard=term.guard), source(each)
            )
            for each, term in terms
        ]
    return {each[name]: spot for (each, _), spot in zip(terms, spots, strict=True)}
