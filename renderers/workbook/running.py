"""Formulas for running totals."""

import math

from ...dsl.model.dimensions import NUMBER
from ...dsl.model.formulas import Running
from . import terms as t
from .references import Spot, stretches
from .scopes import At, Source
from .selection import fits
from .terms import ATOM, Term
from .translator import LONG_LIST, Translator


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
    if not numeric or len(spots) < len(terms) or not fits([each for (each,) in stretches(spots)], LONG_LIST // 2):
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
