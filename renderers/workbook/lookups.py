"""Formulas that find cells by their members.

A key that the structure decides becomes a plain reference. One that the inputs decide becomes INDEX and MATCH.
"""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np
from attrs import evolve

from ...dsl.evaluation.lists import series_positions
from ...dsl.evaluation.lookups import locate
from ...dsl.model import formulas as f
from ...dsl.model.cells import ABSOLUTE_NOISE, RELATIVE_NOISE
from ...dsl.model.dimensions import NUMBER, YES_NO, Dimension, Type
from . import terms as t
from .areas import At, CellValue, Values, index_of
from .number_formats import as_text
from .references import stretches
from .terms import ATOM, SUM, Term, derived
from .translator import SHORT, Translator


def as_code(term: Term, kind: Type) -> str:
    """A value as the text that stands for it in a key."""
    if kind.kind == "date":
        return as_text(term.text, "", kind)
    return term.text if kind.kind == "text" else f'({term.inside(SUM)}&"")'


def _find_code(translator: Translator, dimension: Dimension, code: str) -> str:
    """A code's place among the members, from 1; 0 if it is none. MATCH would ignore capitals, and read wildcards."""
    members = translator.members_range(dimension)
    return f"SUMPRODUCT(EXACT({members},{code})*ROW({members}))"


def rank_of(translator: Translator, dimension: Dimension, member: Term) -> Term:
    """A member's place in its dimension, from 1."""
    if member.known is not None:
        return t.number(member.known + 1)._replace(guard=member.guard)
    return derived(_find_code(translator, dimension, member.text), ATOM, member, clean=True)


def position(translator: Translator, key: f.Key, at: At) -> Term | None:
    """Where a key points, from 1; 0 if it finds no member. Known if the key is, and otherwise in a cell of its own."""
    index = index_of(key.value.dims, at)

    def source(values: Values) -> float:
        cell = values.cell(key.value, at)
        return float(locate(values.frame.evaluator, key, np.array(cell))) + 1 if math.isfinite(cell) else cell

    def find() -> Term | None:
        value = translator.part(key.value, at, key.value.dims, SHORT)
        if value is None:
            return None
        if value.known is not None:
            found = locate(translator.area.frames[0].frame.evaluator, key, np.array(value.known))
            return t.number(float(found) + 1)._replace(guard=value.guard)
        term = derived(_search(translator, key, value), ATOM, value, clean=True)
        heading = translator.heading(key.value, f"place in {key.dimension.short} of")
        return term.at(translator.working(key.value, heading, key.value.dims, at, NUMBER, term, source))

    return translator.remembered((key, index), find)


def _search(translator: Translator, key: f.Key, value: Term) -> str:
    if key.dimension.type.dimension:
        kind = key.value.type
        return _find_code(translator, key.dimension, value.text if kind.dimension else as_code(value, kind))
    members, wanted = translator.members_range(key.dimension), value.inside(SUM + 1)
    noise = "0" if value.clean else f"MAX(ABS({value.text})*{RELATIVE_NOISE:G},{ABSOLUTE_NOISE:G})"
    if key.match == "=":
        return f"SUMPRODUCT((ABS({members}-{wanted})<={noise})*ROW({members}))"
    if key.match == "<=":
        return f"SUMPRODUCT(--({members}-{wanted}<={noise}))"
    size = len(translator.run.data.members[key.dimension])
    return f"MOD(SUMPRODUCT(--({wanted}-{members}>{noise}))+1,{size + 1})"


def translate_convert(translator: Translator, node: f.Convert, at: At) -> Term | None:
    value, dimension = translator.part(node.value, at, node.dims, SHORT), node.type.dimension
    if value is None:
        return None
    if value.certain is not None:
        cell = translator.now(node, at)
        return translator.literal(cell, node.type) if math.isfinite(cell) else t.FAULT
    code = value.text if node.value.type.dimension else as_code(value, node.value.type)
    if dimension is None:
        return derived(code, ATOM, value)
    return derived(f"IF({_find_code(translator, dimension, code)}>0,{code},NA())", ATOM, value, risky=True)


def translate_lookup(translator: Translator, node: f.Lookup, at: At) -> Term | None:
    places = []
    for key in node.keys:
        if (place := position(translator, key, at)) is None:
            return None
        places.append(place)
    pairs = list(zip(node.keys, places, strict=True))
    inner = {**at, **{key.dimension.name: int(place.known) - 1 for key, place in pairs if place.known}}
    live = [(key.dimension, place) for key, place in pairs if place.known is None]
    table = translator.made((node, "table"), lambda: _table(node))
    if any(place.known == 0 for place in places):
        found = None
    elif live:
        found = _indexed(translator, table, inner, live)
    else:
        shared = any(len(key.value.dims) for key in node.keys)
        found = translator.part(table, inner, table.dims, SHORT) if shared else translator.term(table, inner)
    if node.strict and (found is None or found.guard):
        filled = translator.part(translator.made((node, "filled"), lambda: _filled(node)), at, node.dims, SHORT)
        if filled and filled.certain != 0:
            found = t.required(found) if filled.certain else t.otherwise(found, t.only_where(t.FAULT, filled))
    for place in places:
        found = t.only_where(found, t.present(place))
    return found


def _table(node: f.Lookup) -> f.Formula:
    """What a lookup reads. For the nearest member at or beyond a key, gaps are filled from that side."""
    key = next((each for each in node.keys if each.match != "="), None)
    return _or_nearest(node.value, key.dimension, -1 if key.match == "<=" else 1) if key else node.value


def _or_nearest(value: f.Formula, dimension: Dimension, shift: int) -> f.Formula:
    beyond = f.Neighbour(value.dims, value.type, value.span, value, dimension, shift)
    return f.Apply(value.dims, value.type, value.span, "else", (value, beyond))


def _filled(node: f.Lookup) -> f.Formula:
    value, over = node.value, tuple(key.dimension for key in node.keys)
    exists = f.Apply(value.dims, YES_NO, node.span, "exists", (value,))
    return f.Aggregate(tuple(d for d in value.dims if d not in over), YES_NO, node.span, "any", exists, over)


def _indexed(translator: Translator, table: f.Formula, at: At, live: Sequence[tuple[Dimension, Term]]) -> Term | None:
    names = [dimension.name for dimension, _ in live]
    sizes = [len(translator.run.data.members[dimension]) for dimension, _ in live]

    def listed() -> tuple[str, list[Term | None]]:
        places = [{**at, **dict(zip(names, each, strict=True))} for each in product(*map(range, sizes))]
        cells = [translator.part(table, each, table.dims) for each in places]
        spots = [each.spot for each in cells if each and each.spot]
        if any(cells) and (len(spots) < len(cells) or len(stretches(spots)) > 1):
            heading = translator.heading(table, "choices of")
            spots = [
                translator.working(table, heading, table.dims, each, table.type, cell, _reading(table, each))
                for each, cell in zip(places, cells, strict=True)
            ]
        return spots[0].to(spots[-1]) if spots else "", cells

    fixed = tuple(at[each.name] for each in table.dims if each.name not in names)
    choices, cells = translator.remembered((table, tuple(names), fixed), listed)
    if not choices:
        return None
    number = live[0][1].text
    for (_, place), size in zip(live[1:], sizes[1:], strict=True):
        number = f"({number}-1)*{size}+{place.text}"
    found = [each for each in cells if each]
    text, risky = f"INDEX({choices},{number})", any(each.risky for each in (*found, *(p for _, p in live)))
    guard = tuple(f"{place.text}>0" for _, place in live)
    blankable = t.guarded(guard, text, t.NOTHING)
    if len(found) < len(cells) or any(each.guard for each in found):
        guard += (f'IFERROR({text}<>"",TRUE)' if risky else f'{text}<>""',)
    clean, integer = all(each.clean for each in found), all(each.integer for each in found)
    return Term(text, ATOM, guard, blankable, risky=risky, clean=clean, integer=integer)


def _reading(node: f.Formula, at: At) -> CellValue:
    return lambda values: values.cell(node, at)


def translate_neighbour(translator: Translator, node: f.Neighbour, at: At) -> Term | None:
    name, size = node.dimension.name, len(translator.run.data.members[node.dimension])
    for place in range(at[name] + node.shift, size if node.shift > 0 else -1, node.shift):
        there = {**at, name: place}
        if found := translator.part(node.value, there, node.dims):
            return t.otherwise(found, translator.part(node, there, node.dims, 2 * SHORT)) if found.guard else found
    return None


def translate_end(translator: Translator, node: f.Aggregate, at: At) -> Term | None:
    """The first or the latest cell that exists."""
    dimension, shift = node.over[0], node.aggregator.shift
    size = len(translator.run.data.members[dimension])
    nearest = translator.made((node, "end"), lambda: _or_nearest(node.value, dimension, shift))
    return translator.term(nearest, {**at, dimension.name: 0 if shift > 0 else size - 1}) if size else None


def translate_series(translator: Translator, node: f.Series, at: At) -> Term | None:
    name, size = node.dimension.name, len(translator.run.data.members[node.dimension])

    def is_fixed() -> bool:
        tests = [translator.term(node.within, {**at, name: each}) for each in range(size)] if node.within else []
        return all(each is None or each.certain is not None for each in tests)

    others = tuple(at[each.name] for each in node.dims if each.name != name)
    if not translator.remembered((node, "fixed", others), is_fixed):
        return translator.term(translator.made((node, "dealt"), lambda: _dealt(node)), at)
    evaluator = translator.area.frames[0].frame.evaluator
    positions, room = translator.made((node, "positions"), lambda: series_positions(evaluator, node))
    index = index_of(node.dims, at)
    if positions[index] < 0:
        return None
    short = np.broadcast_to(room, positions.shape)[index] < len(node.values)
    return t.FAULT if short else translator.term(node.values[positions[index]], at)


def _dealt(node: f.Series) -> f.Formula:
    """A list of values as branches, by a running count of the members that it covers."""
    assert node.within
    span, dims = node.span, node.dims

    def constant(value: int) -> f.Constant:
        return f.Constant((), NUMBER, span, float(value), str(value))

    def test(op: str, count: f.Formula, value: int) -> f.Formula:
        return f.Apply(count.dims, YES_NO, span, op, (count, constant(value)))

    inside = f.Cases(dims, NUMBER, span, (f.Branch(node.within, constant(1), span),))
    place = f.Running(dims, NUMBER, span, "count", inside, node.dimension, node.at_end)
    room = f.Aggregate(tuple(d for d in dims if d != node.dimension), NUMBER, span, "count", inside, (node.dimension,))
    values = node.values[::-1] if node.at_end else node.values
    branches = [f.Branch(test("=", place, number), value, span) for number, value in enumerate(values, 1)]
    dealt = f.Cases(dims, node.type, span, tuple(branches))
    fault = f.Apply((), node.type, span, "/", (constant(1), constant(0)))
    too_few = f.Cases(dims, node.type, span, (f.Branch(test(">", place, 0), fault, span),))
    return evolve(dealt, branches=(f.Branch(test("<", room, len(values)), too_few, span), *branches))
