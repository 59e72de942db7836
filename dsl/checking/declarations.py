"""Entering rules, loops and uses of methods in the symbol table. No formula is checked here."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from attrs import evolve

from .. import limits
from ..diagnostics import ReviewError, Span, did_you_mean, error, listing
from ..model.kinds import KINDS
from ..model.origins import Named, Origin
from ..model.program import Call
from ..syntax import tree
from .models import model_of
from .scopes import (
    Choice,
    Group,
    Method,
    PendingArgument,
    PendingRule,
    PendingState,
    PendingStep,
    RoundingArgument,
    Scope,
    Symbol,
)
from .workspace import Context, OpenLoop, Workspace

_NOT_FIGURES = ("dimension", "dimensions", "rounding")
Line = TypeVar("Line", tree.State, tree.Update)


def declare(work: Workspace, statements: Iterable[tree.Statement], scope: Scope, depth: int = 0) -> None:
    """`depth` counts the loops and methods around the statements."""
    for statement, inner in _unrolled(work, statements, scope):
        with work.reporting(inner):
            _declare(work, statement, inner, depth)


def _unrolled(
    work: Workspace, statements: Iterable[tree.Statement], scope: Scope
) -> Iterator[tuple[tree.Statement, Scope]]:
    for statement in statements:
        if not isinstance(statement, tree.ForEach):
            yield statement, scope
            continue
        for dimension in Context(work, scope, scope.origin("for")).dimensions(statement.dimensions):
            inner = Scope(scope.prefix, scope, {statement.name.text: dimension}, scope.call)
            yield from _unrolled(work, statement.statements, inner)


def _declare(work: Workspace, statement: tree.Statement, scope: Scope, depth: int) -> None:
    match statement:
        case tree.Rule(head=head, body=tree.Body(value=value)):
            origin = scope.origin(head.name.text)
            method = work.symbols.find_method(value.name.text, scope) if isinstance(value, tree.Call) else None
            if isinstance(value, tree.Call) and not method and value.name.text == "glm":
                try:
                    value, method = model_of(Context(work, scope, origin), value)
                except ReviewError:
                    # So that each use of its figures is not reported too.
                    work.symbols.define(origin.name, Group(origin, head.name.span), head.name.span)
                    raise
            if isinstance(value, tree.Call) and method and not method.has_result:
                _declare_instance(Context(work, scope, origin), statement, value, method, depth)
            else:
                work.add(PendingRule(origin, head.name.span, scope, statement), required=isinstance(origin, Named))
        case tree.Include(call=call):
            _include(Context(work, scope, scope.origin(call.name.text)), call, depth)
        case tree.Loop():
            _declare_loop(work, statement, scope, depth + 1)
        case tree.Check(kind="expect") if not scope.in_example:
            raise error("`expect` belongs in an `example`.", statement.span, "To stop a run, write `require`.")
        case tree.Check() if scope.review:
            pass
        case tree.Check():
            work.checks.append((statement, scope, scope.origin("check").piece(str(len(work.checks) + 1))))
        case tree.State() | tree.Update():
            raise error("This line belongs in a loop.", statement.span, "Indent it under a `repeat` line.")
        case _:
            word = statement.span.text.split()[0]
            what = "A table" if isinstance(statement, tree.Data) else f"`{word}`"
            hint = "Move it to the left margin, outside any method, loop or example."
            raise error(f"{what} cannot stand here.", statement.span, hint)


def _declare_instance(context: Context, rule: tree.Rule, call: tree.Call, method: Method, depth: int) -> None:
    head, body = rule.head, rule.body
    if head.keys or head.like or head.type or body.branches or body.clauses or rule.selected:
        message = f"`{call.name.text}` makes several figures, so this line can only give them a name."
        hint = f"Write `{head.name.text} = {call.name.text}(...)`, and use them as `{head.name.text}.figure`."
        raise error(message, head.span, hint)
    context.work.symbols.define(context.owner.name, Group(context.owner, head.name.span), head.name.span)
    instantiate(context, call, method, context.owner, depth)


def _include(context: Context, call: tree.Call, depth: int) -> None:
    method = context.work.symbols.find_method(call.name.text, context.scope)
    if method is None or method.has_result:
        hint = "Check its name and the `use` lines. A method with a `result` is used in a formula."
        raise error(f"`{call.name.text}` is not a method that makes several figures.", call.name.span, hint)
    instantiate(context, call, method, context.owner, depth, context.scope.prefix)


def _declare_loop(work: Workspace, loop: tree.Loop, scope: Scope, depth: int) -> None:
    starts: dict[str, tuple[tree.State, Scope]] = {}
    updates: dict[str, tuple[tree.Update, Scope]] = {}
    for statement, inner in _unrolled(work, loop.statements, scope):
        if isinstance(statement, tree.State):
            _once(starts, inner.qualify(statement.head.name.text), statement, inner, "start")
        elif isinstance(statement, tree.Update):
            _once(updates, inner.qualify(statement.name.text), statement, inner, "`next` line")
        else:
            declare(work, [statement], inner, depth)
    for name in sorted(starts.keys() - updates.keys()):
        own = starts[name][0].head.name
        raise error(f"`{own.text}` is never updated.", own.span, f"Add a line `next {own.text} = ...` to the loop.")
    for name in sorted(updates.keys() - starts.keys()):
        own = updates[name][0].name
        raise error(f"`{own.text}` has no start.", own.span, f"Add a line `{own.text} starts at ...` to the loop.")
    if not updates:
        raise error("This loop updates nothing.", loop.span, "Give it a `starts at` line and a `next` line.")
    origins = {name: inner.origin(update.name.text) for name, (update, inner) in updates.items()}
    whole = next(iter(origins.values())).at("loop")
    for name, origin in origins.items():
        (state, at_start), (update, at_update) = starts[name], updates[name]
        work.add(PendingState(origin, state.head.name.span, at_start, state, whole), isinstance(origin, Named))
        work.add(PendingStep(origin.at("start"), state.span, at_start, state.head, state.body, state.comment), False)
        step = PendingStep(origin.at("update"), update.span, at_update, state.head, update.body, update.comment)
        work.add(step, required=False)
    work.loops.append(OpenLoop(whole, loop, scope, depth, list(origins.values())))


def _once(seen: dict[str, tuple[Line, Scope]], name: str, statement: Line, scope: Scope, what: str) -> None:
    if name in seen:
        related = [(seen[name][0].span, "the first one")]
        raise error(f"This figure has a second {what}.", statement.span, "Remove one of the two.", related)
    seen[name] = (statement, scope)


def instantiate(
    context: Context, call: tree.Call, method: Method, origin: Origin, depth: int = 0, prefix: str | None = None
) -> Scope:
    """Declare the figures of one use of a method, named after its origin unless an `include` gives a `prefix`."""
    use = Call(method.statement.name.text, origin, call.span, context.scope.call, comment=method.statement.comment)
    chain, caller = 0, use.caller
    while caller:
        chain, caller = chain + 1, caller.caller
        if chain >= limits.NESTING:
            hint = "A method cannot use itself. To do something many times, write a `repeat` loop."
            raise error(f"Methods are nested more than {limits.NESTING} deep.", call.span, hint)
    scope = Scope(f"{origin.name}." if prefix is None else prefix, method.scope, {}, use)
    context.work.methods[use] = method
    given = _match_arguments(call, method.statement)
    for parameter in method.statement.parameters:
        key = parameter.name.text
        own = origin.argument(key, use.method if key in given else "", included=prefix is not None)
        if key in given:
            scope.bound[key] = _bind(context, parameter, given[key], use, own, key in method.replaced)
        elif parameter.default:
            scope.bound[key] = _bind(
                context.but(scope=scope), parameter, parameter.default, use, own, key in method.replaced
            )
        elif _kind(parameter) == "dimension" and context.work.symbols.find(key, context.scope):
            scope.bound[key] = context.dimension(tree.Name(call.name.span, key))
        else:
            hint = f"Add `{key}: ...` inside the brackets. {parameter.comment}".strip()
            raise error(f"`{call.name.text}` needs `{key}`.", call.span, hint)
    declare(context.work, method.statement.statements, scope, depth + limits.NESTING * (chain + 1))
    return scope


def _kind(parameter: tree.Parameter) -> str:
    return parameter.kind.text if isinstance(parameter.kind, tree.Name) else "choice" if parameter.kind else "figure"


def _match_arguments(call: tree.Call, method: tree.Method) -> dict[str, tree.Expression]:
    names = [each.name.text for each in method.parameters]
    takes = f"It takes {listing([f'`{each}`' for each in names], most=30) or 'nothing'}."
    given: dict[str, tree.Expression] = {}

    def give(name: str, value: tree.Expression, span: Span) -> None:
        if name in given:
            raise error(f"`{name}` is given twice.", span, "Remove one of the two.")
        given[name] = value

    by_name = False
    for argument in call.arguments:
        if evolve(argument, name=None, over=None) != tree.Argument(argument.span, argument.value):
            hint = f"Give it as a parameter, or work it out in a rule of its own. {takes}"
            raise error(f"The method `{call.name.text}` takes only `over` after a value.", argument.span, hint)
        free = [name for name in names if name not in given]
        if argument.name and argument.name.text not in names:
            hint = did_you_mean(argument.name.text, names, takes)
            raise error(f"`{call.name.text}` takes no `{argument.name.text}`.", argument.name.span, hint)
        if not argument.name and (by_name or not free):
            hint = f"Write it as `name: value`, or remove it. {takes}"
            raise error(f"It is not clear what `{call.name.text}` should do with this value.", argument.span, hint)
        by_name = by_name or bool(argument.name)
        give(argument.name.text if argument.name else free[0], argument.value, argument.span)
        if argument.over:
            dimensional = [each.name.text for each in method.parameters if _kind(each).startswith("dimension")]
            if not dimensional:
                raise error(f"`{call.name.text}` does not work over a dimension.", argument.over.span, takes)
            give(dimensional[0], argument.over, argument.over.span)
    return given


def _bind(
    context: Context, parameter: tree.Parameter, value: tree.Expression, use: Call, origin: Origin, replaced: bool
) -> Symbol:
    match _kind(parameter):
        case "dimension":
            found = context.dimensions(value)
            if len(found) != 1:
                raise error(f"`{parameter.name.text}` takes one dimension.", value.span, "Name just one.")
            return found[0]
        case "dimensions":
            return context.dimensions(value)
        case "rounding":
            return RoundingArgument(value, context.scope, origin)
        case "choice":
            return _choose(context, parameter, value)
    pending = PendingArgument(origin, value.span, context.scope, value, parameter, use, replaced)
    context.work.add(pending, required=False)
    return pending


def _choose(context: Context, parameter: tree.Parameter, value: tree.Expression) -> Choice:
    assert isinstance(parameter.kind, tree.List)
    options = tuple(each.span.text for each in parameter.kind.items)
    text = value.text if isinstance(value, tree.Name | tree.Text) else value.span.text
    passed_on = context.work.symbols.find(text, context.scope)
    text = passed_on.text if isinstance(passed_on, Choice) else text
    if text not in options:
        hint = f"Choose {listing([f'`{each}`' for each in options], 'or')}."
        raise error(f"`{text}` is not a choice for `{parameter.name.text}`.", value.span, hint)
    return Choice(text, options)


def check_method(method: tree.Method) -> None:
    """Find the mistakes in a method that do not depend on how it is used."""
    seen: set[str] = set()
    for parameter in method.parameters:
        if parameter.name.text in seen or "." in parameter.name.text:
            raise error("Each parameter needs a plain name of its own.", parameter.name.span, "Rename this one.")
        seen.add(parameter.name.text)
        if parameter.kind and _kind(parameter) not in (*_NOT_FIGURES, *KINDS) and isinstance(parameter.kind, tree.Name):
            kinds = [*KINDS, *_NOT_FIGURES]
            hint = did_you_mean(parameter.kind.text, kinds, f"Write a list of choices, or {listing(kinds, 'or', 40)}.")
            raise error("This is not a kind of parameter.", parameter.kind.span, hint)
    waiting = list(method.statements)
    while waiting:
        statement = waiting.pop()
        if isinstance(statement, tree.Loop | tree.ForEach):
            waiting += statement.statements
        elif isinstance(statement, tree.Rule | tree.State) and statement.head.name.text in seen:
            name = statement.head.name
            raise error(f"`{name.text}` is already a parameter of this method.", name.span, "Rename one of the two.")
