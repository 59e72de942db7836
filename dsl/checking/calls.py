"""Everything written as `name(...)`: functions, aggregates, rounding and methods."""

from itertools import count
from typing import Any

from attrs import evolve

from ..diagnostics import ReviewError, Span, did_you_mean, error
from ..model.dimensions import ANY, DATE, NUMBER, YES_NO, Dimension, Type, axes
from ..model.formulas import Aggregate, Branch, Constant, Formula, Rank, Round, Running, Tiers
from ..model.functions import AGGREGATORS, Aggregator
from ..model.periods import periods_from
from ..syntax import tree
from . import operations as ops
from . import periods
from .declarations import instantiate
from .lookups import need_order, translate_groups
from .models import MODEL_FUNCTIONS, Model, translate_in_model
from .other_reviews import lined_up, only_theirs, reaching_new_members
from .scopes import Method, Pending, RoundingArgument, Scope
from .sources import library_file, library_topics
from .workspace import Context, spanning

AGGREGATES = tuple(name for name, each in AGGREGATORS.items() if each.result != "end")
BUILT_IN = (*AGGREGATES, *ops.CALLED, *periods.CALLED, "if", "round", "rank", "glm")
_SPREADSHEET_FUNCTIONS = {
    ("sumproduct",): "sum(a * b over dimension)",
    ("sumif", "sumifs"): "sum(x over dimension where condition)",
    ("countif", "countifs"): "count(x over dimension where condition)",
    ("averageif", "averageifs"): "average(x over dimension where condition)",
    ("vlookup", "hlookup", "xlookup", "lookup"): "x[dimension = key], or for a band x[dimension <= key]",
    ("iferror", "ifna"): "`x else y` for a missing value, or if(b = 0, 0, a / b) for a division",
    ("power",): "a ^ b",
    ("log", "log10"): "ln(x) for the natural logarithm, or ln(x) / ln(10)",
    ("mround",): "round(x to step)",
    ("roundup", "ceiling"): "round(x up to step)",
    ("rounddown", "trunc"): "round(x toward zero to step)",
    ("floor", "int"): "round(x down to step)",
    ("edate",): "add_months(date, months)",
}


def translate_call(context: Context, node: tree.Call, want: Type | None) -> Formula:
    name = node.name.text
    if method := context.work.symbols.find_method(name, context.scope):
        return _use_method(context, node, method)
    model = context.work.methods.get(context.scope.call) if context.scope.call else None
    if isinstance(model, Model) and name in MODEL_FUNCTIONS:
        return translate_in_model(context, model, node)
    if name == "glm":
        hint = "Write `name = glm(...)` as a rule of its own, then use `name.fitted` and the like."
        raise error("`glm` makes several figures, so it cannot stand in a formula.", node.span, hint)
    if name == "rank":
        return _rank(context, node)
    if name in AGGREGATES and AGGREGATORS[name].result == "sorted":
        return _sorted(context, AGGREGATORS[name], node)
    if name not in BUILT_IN:
        raise _unknown(context, node.name)
    first = node.arguments[0] if len(node.arguments) == 1 and not node.arguments[0].name else None
    if name == "round":
        if not first or not first.rounding or first.weight:
            hint = "Write round(value to 0.01), giving the step to round to and not the number of decimals."
            raise error("`round` is not in its usual form.", node.span, hint)
        return rounded(context, context.formula(first.value), first.rounding, node.span)
    if first and first.each and name in ("sum", "product") and not first.weight:
        return _for_each(context, name, first, node.span)
    if first and first.over and name in AGGREGATES:
        return lined_up(
            context, reaching_new_members(context, _aggregate(context, AGGREGATORS[name], first, node.span))
        )
    plain = all(each == tree.Argument(each.span, each.value) for each in node.arguments)
    values = [each.value for each in node.arguments]
    if name in AGGREGATES and not (plain and name in ("min", "max") and len(values) > 1):
        hint = f"Write {name}(figure over dimension), and several dimensions as `over [a, b]`."
        raise error(f"`{name}` needs one figure and the dimension to work over.", node.span, hint)
    if not plain:
        raise error(f"`{name}` takes only plain values.", node.span, "Separate them with commas.")
    if name == "if":
        return _if(context, values, node.span, want)
    operands = [context.formula(each) for each in values]
    if name in periods.CALLED:
        return periods.period_function(name, operands, node.span)
    return ops.chain(name, operands, node.span) if name in AGGREGATES else ops.apply(name, operands, node.span)


def _unknown(context: Context, name: tree.Name) -> ReviewError:
    message = f"There is no function or method named `{name.text}`."
    in_library = {
        each.name.text: topic
        for topic in library_topics()
        for each in library_file(topic).statements
        if isinstance(each, tree.Method)
    }
    if name.text in in_library:
        return error(message, name.span, f"It is in the library: add the line `use methods.{in_library[name.text]}`.")
    if context.work.symbols.find(name.text, context.scope):
        return error(message, name.span, f"To pick cells of a figure, use square brackets: {name.text}[...].")
    for names, formula in _SPREADSHEET_FUNCTIONS.items():
        if name.text.lower() in names:
            return error(message, name.span, f"Write {formula}.")
    choices = [*BUILT_IN, *in_library, *context.work.symbols.methods]
    return error(message, name.span, did_you_mean(name.text, choices, "Check the spelling, or define the method."))


def _use_method(context: Context, node: tree.Call, method: Method) -> Formula:
    if not method.has_result:
        hint = f"Write `name = {node.name.text}(...)` as a rule of its own, then use `name.figure`."
        raise error(f"`{node.name.text}` makes several figures, so it cannot stand in a formula.", node.span, hint)
    work, use = context.work, (id(node), context.scope)
    if use not in work.instances:
        origins = (context.owner.piece(node.name.text, number) for number in count(1))
        origin = next(each for each in origins if f"{each.name}.result" not in work.symbols.names)
        work.instances[use] = instantiate(context, node, method, origin)
    name = work.instances[use].qualify("result")
    result, work.results[name] = work.symbols.names[name], node
    if not isinstance(result, Pending):
        raise error(f"The `result` of `{node.name.text}` is not one figure.", node.span, "Give it a formula.")
    return context.reference(result, node.span)


def _if(context: Context, values: list[tree.Expression], span: Span, want: Type | None) -> Formula:
    if len(values) != 3:
        raise error("`if` takes three values.", span, "Write if(condition, value if yes, value if no).")
    test = ops.expect(context.formula(values[0]), YES_NO, "a condition")
    if (decided := ops.known(test)) is not None:
        return context.formula(values[1 if decided else 2], want)
    yes, no = (context.formula(each, want) for each in values[1:])
    return ops.cases([Branch(test, yes, yes.span), Branch(None, no, no.span)], span)


def _for_each(context: Context, name: str, argument: tree.Argument, span: Span) -> Formula:
    assert argument.each
    variable, dimensions = argument.each
    terms = []
    for dimension in context.dimensions(dimensions):
        scope = Scope(context.scope.prefix, context.scope, {variable.text: dimension}, context.scope.call)
        terms.append(ops.expect(context.but(scope=scope).formula(argument.value), NUMBER, f"each term of a {name}"))
    op, neutral = AGGREGATORS[name].operator, AGGREGATORS[name].neutral
    return ops.chain(op, terms, span) if terms else Constant((), NUMBER, span, neutral, f"{neutral:g}")


def rounded(context: Context, value: Formula, rounding: tree.Expression, span: Span) -> Formula:
    found = _rounding(context, rounding)
    if found is None:
        return value
    mode: Any = found[0] or "nearest"
    step = found[1]
    ops.expect(value, NUMBER, "what is rounded")
    return Round(spanning(value, None if isinstance(step, Tiers) else step), NUMBER, span, value, mode, step)


def _rounding(context: Context, node: tree.Expression) -> tuple[str, Formula | Tiers] | None:
    """The mode and step that an expression stands for, or None for `none`."""
    if isinstance(node, tree.Rounding):
        inner = _rounding(context, node.step)
        return inner and (node.mode or inner[0], inner[1])
    if isinstance(node, tree.Name):
        symbol = context.work.symbols.follow(node.text, context.scope)
        if isinstance(symbol, RoundingArgument):
            return _rounding(context.but(scope=symbol.scope, owner=symbol.owner), symbol.expression)
        if isinstance(symbol, Tiers):
            return "", symbol
        if symbol is None and node.text == "none":
            return None
    step = ops.expect(context.formula(node), NUMBER, "a rounding step")
    if isinstance(step, Constant) and isinstance(step.value, float) and step.value <= 0:
        raise error("A rounding step must be above zero.", step.span, "For whole numbers, round to 1.")
    return "", step


def _aggregate(context: Context, aggregator: Aggregator, argument: tree.Argument, span: Span) -> Formula:
    assert argument.over
    op = aggregator.name
    # A default outside an aggregate cannot excuse a lookup that misses inside it: the term would just vanish.
    over = context.dimensions(argument.over)
    context = context.but(has_default=False, theirs=(*context.theirs, *(each for each in over if each.review)))
    value = context.formula(argument.value)
    kind = _result_type(aggregator, value)
    weight = _option(context, argument.weight, NUMBER, "a weight")
    where = _option(context, argument.where, YES_NO, "a condition")
    latest = _option(context, argument.latest, NUMBER, "the number of latest members")
    drop = _option(context, argument.drop, NUMBER, "the number to drop")
    theirs = {d.short: found for d in over if context.work.theirs and (found := only_theirs(d, value, weight, where))}
    if theirs and not any(each in context.theirs for each in theirs.values()):
        # A total of last year's figures alone is over last year's members.
        scope = Scope(context.scope.prefix, context.scope, dict(theirs), context.scope.call)
        return _aggregate(
            context.but(scope=scope, theirs=(*context.theirs, *theirs.values())), aggregator, argument, span
        )
    groups = translate_groups(context, argument.groups) if argument.groups else ()
    _check_options(aggregator, argument, len(over), span)
    if latest or argument.running or argument.moving:
        need_order(over[0], argument.over)
    varies = spanning(value, weight)
    if missing := [each for each in over if each not in varies]:
        if value.type != ANY or value.dims:
            message = f"`{ops.brief(value.span)}` does not vary by {ops.shorts(missing)}, so there is no {op} over it."
            context.complain(error(message, argument.over.span, f"It varies by {ops.shorts(varies)}."))
        varies = axes(varies, missing)
    if argument.moving:
        return _moving(context, aggregator, argument.moving, value, weight, over[0], span)
    if argument.running:
        value = ops.only_where(value, where, span) if where else value
        return Running(axes(value.dims, over), kind, span, op, value, over[0], argument.running == "onward")
    latest, drop = latest and ops.whole_count("latest", latest), drop and ops.whole_count("dropping", drop)
    for number in (latest, drop):
        if number and over[0] in number.dims:
            context.complain(error(f"This number varies by {over[0].short} itself.", number.span, "Give one number."))
    kept = [
        each for each in axes(varies, spanning(where, latest, drop, *(g.value for g in groups))) if each not in over
    ]
    made = [key.dimension for key in groups]
    if clash := [each for index, each in enumerate(made) if each in kept or each in made[:index]]:
        hint = "Leave it out after `by`: dimensions that are not named after `over` are kept anyway."
        raise error(f"The result would have {ops.shorts(clash)} twice.", span, hint)
    return Aggregate(axes(kept, made), kind, span, op, value, axes(over), weight, where, latest, drop, groups)


def _sorted(context: Context, aggregator: Aggregator, node: tree.Call) -> Formula:
    """`percentile(x over d, 90%)`, and `largest(x over d, 3)` or `smallest`, which can end with `giving: y`."""
    terms, *others = node.arguments or [tree.Argument(node.span, node)]
    names, plain = (
        [e.name and e.name.text for e in others],
        all(evolve(e, name=None) == tree.Argument(e.span, e.value) for e in others),
    )
    usual = names == [None] or (names == [None, "giving"] and aggregator.shift)
    if not usual or not plain or not terms.over or terms.name or terms.latest or terms.moving:
        hint = f"Write {aggregator.name}(figure over dimension, {'1' if aggregator.shift else '90%'})."
        raise error(f"`{aggregator.name}` is not in its usual form.", node.span, hint)
    found = _aggregate(context, aggregator, terms, node.span)
    assert isinstance(found, Aggregate)
    at = ops.expect(context.formula(others[0].value), NUMBER, "a place or share")
    given = context.formula(others[1].value) if others[1:] else None
    ops.expect(found.value, found.value.type if found.value.type.kind == "date" else NUMBER, "what is sorted")
    made = [key.dimension for key in found.groups]
    if clash := [each for each in (*found.over, *made) if each in at.dims]:
        raise error(f"This varies by {ops.shorts(clash)} itself.", at.span, "Give one number, or one for each place.")
    found = evolve(found, value=given, order=found.value, type=given.type) if given else found
    dims = axes(found.dims, (each for each in spanning(at, given) if each not in found.over))
    return evolve(found, dims=dims, at=ops.whole_count("place", at) if aggregator.shift else at)


def _rank(context: Context, node: tree.Call) -> Formula:
    terms = node.arguments[0] if len(node.arguments) == 1 else None
    if (
        not terms
        or not terms.over
        or evolve(terms, over=None, weight=None, where=None) != tree.Argument(terms.span, terms.value)
    ):
        hint = "Write rank(figure over dimension). It can have `weighted by` and `where`."
        raise error("`rank` is not in its usual form.", node.span, hint)
    found = _aggregate(context, AGGREGATORS["average"], terms, node.span)
    assert isinstance(found, Aggregate)
    value = ops.only_where(found.value, found.where, node.span) if found.where else found.value
    both = ops.apply("+", [value, found.weight], node.span) if found.weight else value
    count = Aggregate(found.dims, NUMBER, node.span, "count", both, found.over)
    return Rank(axes(found.dims, found.over), NUMBER, node.span, found.over, (count,), value, found.weight)


def _moving(
    context: Context,
    aggregator: Aggregator,
    written: tree.Expression,
    value: Formula,
    weight: Formula | None,
    along: Dimension,
    span: Span,
) -> Formula:
    """A moving average is one moving sum over another, or over the number of cells."""
    length = ops.whole_count("moving", ops.expect(context.formula(written), NUMBER, "the number of cells"))
    listed = list(along.listed_values) if along.period else []
    if listed and len(periods_from(listed[0], listed[-1], along.period)) > len(listed):
        raise error(f"The periods of {along.short} have a gap, which `moving` would jump.", span, "List them all.")
    if length.dims:
        raise error(f"This number varies by {ops.shorts(length.dims)}.", length.span, "Give one number.")

    def moving(op: str, terms: Formula) -> Formula:
        return Running(
            axes(terms.dims, [along]), _result_type(aggregator, terms), span, op, terms, along, False, length
        )

    if aggregator.result != "mean":
        return moving(aggregator.name, value)
    terms = ops.apply("*", [value, weight], span) if weight else value
    return ops.apply("/", [moving("sum", terms), moving("sum", weight) if weight else length], span)


def _option(context: Context, node: tree.Expression | None, wanted: Type, role: str) -> Formula | None:
    """An optional part of an aggregate. A method's parameter that is left `absent` counts as not written."""
    formula = ops.expect(context.formula(node), wanted, role) if node else None
    unset = isinstance(formula, Constant) and (formula.value is None or ops.known(formula))
    return None if unset else formula


def _result_type(aggregator: Aggregator, value: Formula) -> Type:
    types = dict(aggregator.types)
    if ANY in types:
        return value.type if types[ANY] == ANY else types[ANY]
    if value.type == ANY:
        return ANY if len(types) > 1 else aggregator.types[0][1]
    if value.type.period and DATE in types:
        return value.type
    if value.type not in types:
        ops.expect(value, aggregator.types[0][0], f"for `{aggregator.name}` it")
    return types[value.type]


def _check_options(aggregator: Aggregator, argument: tree.Argument, dimensions: int, span: Span) -> None:
    along = argument.latest or argument.drop or argument.running
    if argument.weight and "weighted by" not in aggregator.options:
        raise error("Only an average is weighted.", span, "Multiply by the weight instead.")
    if along and (dimensions != 1 or argument.groups):
        hint = "Work over one dimension here, and roll up in a rule of its own."
        raise error("`latest`, `dropping`, `so far` and `onward` work along just one dimension.", span, hint)
    slides = aggregator.result == "mean" or ("so far" in aggregator.options and aggregator.result != "count")
    if argument.moving and (not slides or dimensions != 1 or along or argument.groups or argument.where):
        hint = "It works with sum, average, product, min and max, along one dimension. Only a weight can be added."
        raise error("`moving` cannot be used here.", span, hint)
    if argument.running and ("so far" not in aggregator.options or argument.latest or argument.drop):
        running = [name for name, each in AGGREGATORS.items() if "so far" in each.options]
        hint = f"They work with {', '.join(running)}, and without `latest` or `dropping`."
        raise error("`so far` and `onward` cannot be used here.", span, hint)
    if argument.drop and "dropping" not in aggregator.options:
        raise error(f"`dropping` cannot be used with `{aggregator.name}`.", span, "Remove it.")
