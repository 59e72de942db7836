"""The pieces of an exhibit's lines: what cells show, text with live values, and choices of members."""

from typing import cast, get_args

from attrs import evolve

from ..diagnostics import Span, error, listing
from ..model.dimensions import Dimension, Dims, axes
from ..model.exhibits import Axis, Content, Drawing, Entry, Link, Option, Pick, Prose, Selector, Words, picked_figure
from ..model.formulas import Formula, Own, Rerun, references, walk
from ..syntax import exhibit_tree as written
from ..syntax import tree
from ..syntax.prose import split_prose
from . import operations as ops
from .appearance import check_format
from .coverage import subset_conditions
from .dimensions import code_of
from .formulas import condition
from .layouts import as_borrowed
from .workspace import Context, spanning


def check_entry(context: Context, entry: written.Item, bound: Dims, heading_bound: Dims | None = None) -> Entry:
    """`bound` are the dimensions of which the entry's place gives one member."""
    if entry.drawn and entry.drawn.text not in get_args(Drawing):
        hint = f"Write {listing([f'`as {each}`' for each in get_args(Drawing)], 'or')}."
        raise error(f"A chart cannot draw a figure as `{entry.drawn.text}`.", entry.drawn.span, hint)
    if entry.role or entry.words:
        return _in_braces(context, entry, bound)
    heading_bound = bound if heading_bound is None else heading_bound
    return Entry(
        check_content(context, entry.value, bound),
        check_prose(context, entry.heading, heading_bound) if entry.heading else None,
        check_format(tree.Clause(entry.show.span, "show", words=(entry.show.text,))) if entry.show else "",
        check_content(context, entry.mark, bound) if entry.mark else None,
        check_content(context, entry.old, bound) if entry.old else None,
        entry.number.text if entry.number else None,
        cast(Drawing, entry.drawn.text) if entry.drawn else None,
    )


def _in_braces(context: Context, item: written.Item, bound: Dims) -> Entry:
    """A reference to an exhibit, a slot, or words that follow a number."""
    if isinstance(item.value, tree.Text) and item.role == "exhibit":
        return Entry(Content((), (), item.span), link=Link(item.value.text, item.value.span))
    entry = check_entry(context, evolve(item, role="", words=None), bound)
    if not item.words:
        if not _picks(entry.content, "text"):
            hint = 'Give it a rule such as `actuary "Name of the actuary" = ""`, and write {slot actuary}.'
            raise error("A slot is a figure that holds text.", item.span, hint)
        return evolve(entry, slot=True)
    against = check_content(context, item.words.against, bound) if item.words.against else None
    contents = [entry.content, *filter(None, [against])]
    if not all(_picks(each, "number") for each in contents):
        raise error("Words can follow only a figure that holds numbers.", item.span, "Choose them with `where`.")
    choices = tuple(check_prose(context, each, bound) for each in item.words.choices)
    if against and any("#" in piece for each in choices for piece in each if isinstance(piece, str)):
        hint = "Give the difference a rule of its own, and let the words follow that."
        raise error("With `against`, there is no figure for `#` to print.", item.span, hint)
    content = evolve(entry.content, dims=axes(*(each.dims for each in contents)))
    return evolve(entry, content=content, words=Words(choices, against))


def _picks(content: Content, kind: str) -> bool:
    sources = [each.source for each in content.options]
    return bool(sources) and all(isinstance(each, Pick) and each.formula.type.kind == kind for each in sources)


def check_prose(context: Context, text: tree.Text | None, bound: Dims) -> Prose:
    pieces = as_borrowed(tuple(split_prose(text)), text) if text else ()
    return tuple(each if isinstance(each, str) else check_entry(context, each, bound) for each in pieces)


def check_content(context: Context, node: tree.Expression, bound: Dims) -> Content:
    options = _options(context, node, bound, ())
    dims = [spanning(*each.conditions) for each in options]
    for source in (each.source for each in options):
        if isinstance(source, tuple):
            dims += [each.content.dims for each in source if isinstance(each, Entry)]
        else:
            dims.append((source.formula if isinstance(source, Pick) else source).dims)
    return Content(tuple(options), axes(*dims), node.span)


def _options(context: Context, node: tree.Expression, bound: Dims, conditions: tuple[Formula, ...]) -> list[Option]:
    match node:
        case tree.Brackets(inner=inner):
            return _options(context, inner, bound, conditions)
        case tree.Operation(op="else", operands=operands):
            return [option for each in operands for option in _options(context, each, bound, conditions)]
        case tree.Operation(op="where", operands=(value, test)):
            return _options(context, value, bound, (*conditions, check_condition(context, test, bound)))
        case tree.Text():
            return [Option(check_prose(context, node, bound), conditions)]
        case tree.Name(text="blank"):
            return []
    formula = placed(context.but(has_default=True).formula(node), bound, node.span)
    if (target := picked_figure(formula)) and context.work.symbols.is_named(target.name):
        return [Option(Pick(formula, target), conditions)]
    if formula.dims and not references(formula):
        return [Option(formula, conditions)]
    hint = "Give it a rule of its own and name that here, so that the number can be traced."
    raise error(f"An exhibit shows figures, and does not work out `{ops.brief(node.span)}`.", node.span, hint)


def check_condition(context: Context, node: tree.Expression, bound: Dims) -> Formula:
    return placed(condition(context, node), bound, node.span)


def placed(formula: Formula, bound: Dims, span: Span) -> Formula:
    """Refuse a formula of which a place on the page would need several cells."""
    if any(isinstance(each, Rerun) for each in walk(formula)):
        raise error("An exhibit cannot run part of the review again.", span, "Give this a rule of its own.")
    free = [each for each in formula.dims if each not in bound]
    if not free:
        return formula
    name = free[0].short
    hint = f"Add `{name}` to a `rows`, `across` or `for each`, or pick one member with [{name} = ...]."
    if any(each.short == name for each in bound):
        hint = f"`{free[0].name}` is another dimension, though spelled alike. Match them with [{name} = {name}]."
    message = f"`{ops.brief(span)}` varies by {ops.shorts(free)}, but nothing here says which member to show."
    raise error(message, span, hint)


def axis_dimensions(context: Context, axis: written.Axis | None, bound: Dims) -> Dims:
    found: list[Dimension] = []
    for selector in axis.selectors if axis else ():
        dimension = context.dimension(selector.key.name)
        if dimension in (*bound, *found):
            hint = "A dimension makes pages, blocks, rows or columns, but only one of them. Remove one of the two."
            raise error(f"{dimension.short} is already laid out here.", selector.key.name.span, hint)
        found.append(dimension)
    return tuple(found)


def check_axis(context: Context, axis: written.Axis | None, bound: Dims) -> Axis:
    if axis is None:
        return Axis()
    dims = axis_dimensions(context, axis, bound)
    inner = (*bound, *dims)
    selectors, conditions = [], []
    for dimension, selector in zip(dims, axis.selectors, strict=True):
        tests = subset_conditions(context, [selector.key])
        if selector.fixed:
            member = context.formula(selector.fixed, dimension.type)
            ops.check_listed(member, dimension)
            own = Own((dimension,), dimension.type, selector.span, dimension)
            tests.append(ops.compare("=", own, member, selector.span))
        conditions += [placed(each, inner, selector.span) for each in tests]
        listed = selector.key.within.items if isinstance(selector.key.within, tree.List) else ()
        selectors.append(
            Selector(
                dimension,
                selector.fixed is not None,
                tuple(code_of(each) for each in listed if isinstance(each, tree.Name | tree.Text | tree.Number)),
                check_prose(context, selector.heading, bound) if selector.heading else None,
                check_content(context, selector.name, inner) if selector.name else None,
                selector.number.text if selector.number else "",
            )
        )
    if axis.where:
        conditions.append(check_condition(context, axis.where, inner))
    return Axis(
        tuple(selectors),
        tuple(conditions),
        placed(context.formula(axis.sort), inner, axis.sort.span) if axis.sort else None,
        axis.descending,
        check_content(context, axis.mark, inner) if axis.mark else None,
    )


def expect_numbers(entry: Entry) -> Entry:
    if not (_picks(entry.content, "number") or _picks(entry.content, "any")):
        raise error("A chart draws figures that hold numbers.", entry.content.span, "Name such a figure.")
    return entry
