"""A use of a method whose named arguments alone differ. Each of those is a parameter, and so a change of its own."""

from collections.abc import Collection

from attrs import evolve

from ..syntax import tree
from .definitions import spelled_form


def named_arguments(call: tree.Call) -> dict[str, tree.Argument]:
    return {each.name.text: each for each in call.arguments if each.name}


def _call(statement: tree.Statement) -> tree.Call | None:
    if isinstance(statement, tree.Include):
        return statement.call
    value = statement.body.value if isinstance(statement, tree.Rule) else None
    return value if isinstance(value, tree.Call) else None


def differing_arguments(old: tree.Statement, new: tree.Statement) -> list[str]:
    """Their names; none if anything else differs too."""
    was, now = _call(old), _call(new)
    if not was or not now:
        return []
    before, after = named_arguments(was), named_arguments(now)
    bare = [_with_arguments(statement, call, {}) for statement, call in ((old, was), (new, now))]
    if spelled_form(bare[0]) != spelled_form(bare[1]):
        return []
    return [name for name in {**after, **before} if spelled_form(before.get(name)) != spelled_form(after.get(name))]


def with_old_arguments(old: tree.Statement, new: tree.Statement, names: Collection[str]) -> tree.Statement:
    """The new statement, with these arguments as they were."""
    was, now = _call(old), _call(new)
    assert was and now
    kept = {name: each for name, each in named_arguments(now).items() if name not in names}
    return _with_arguments(new, now, kept | {name: e for name, e in named_arguments(was).items() if name in names})


def _with_arguments(statement: tree.Statement, call: tree.Call, named: dict[str, tree.Argument]) -> tree.Statement:
    call = evolve(call, arguments=(*(each for each in call.arguments if not each.name), *named.values()))
    if isinstance(statement, tree.Rule):
        return evolve(statement, body=evolve(statement.body, value=call))
    assert isinstance(statement, tree.Include)
    return evolve(statement, call=call)
