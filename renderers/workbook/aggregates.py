"""Formulas for many cells made into one."""

import math
from collections.abc import Sequence

from ...dsl.model.formulas import Aggregate
from . import terms as t
from .arithmetic import noise_of
from .lookups import rank_of, translate_end
from .references import stretches
from .scopes import At
from .selection import Member, Selection, fits
from .terms import ATOM, COMPARISON, PRODUCT, SUM, Term, derived
from .translator import LONG_LIST, SHORT, Translator

_FUNCTIONS = {"any": "MAX", "all": "MIN", "only": "MAX"}


def translate_aggregate(translator: Translator, node: Aggregate, at: At) -> Term | None:
    if node.op in ("first", "latest"):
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
            if not any(each.value.guard for each in members) and fits(texts):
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
        exists = t.Presence(f"IF(ISERROR(SUM({terms})),TRUE,COUNT({terms})>0)" if risky else f"COUNT({terms})>0")
        guard = (exists,) if all(each.value.guard for each in members) else ()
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
