"""A statement without its layout and wording, so that two can be compared."""

from functools import cache
from typing import Any

from attrs import fields, frozen

from ...syntax import tree

_WORDING = ("show", "because", "note", "backed out")
_NAME = ("name",)


@frozen
class Slot:
    """A name in a statement. `method` says that brackets follow it."""

    node: tree.Name
    method: bool


@frozen
class Form:
    """`skeleton` has a gap for each name, and `slots` are the names in order."""

    skeleton: object
    slots: tuple[Slot, ...]
    numbers: tuple[str, ...]
    """As written: `01` and `1` are one number, but two codes."""
    calls: tuple[tree.Call, ...]


def form_of(node: object) -> Form:
    reader = _Reader()
    return Form(reader.read(node), tuple(reader.slots), tuple(reader.numbers), tuple(reader.calls))


def spelled_form(node: object) -> object:
    """A form with its names as written, for comparing parts of two statements."""
    form = form_of(node)
    return form.skeleton, tuple(each.node.text for each in form.slots)


@cache
def _parts(kind: type) -> tuple[str, ...]:
    return tuple(each.name for each in fields(kind) if each.eq and each.name != "label")


class _Reader:
    def __init__(self) -> None:
        self.slots: list[Slot] = []
        self.numbers: list[str] = []
        self.calls: list[tree.Call] = []

    def read(self, node: Any) -> object:
        kind = type(node)
        if kind is tuple:
            kept = (each for each in node if type(each) is not tree.Clause or each.kind not in _WORDING)
            return tuple([self.read(each) for each in kept]) if node else ()
        if kind is tree.Name:
            self.slots.append(Slot(node, False))
            return _NAME
        if not isinstance(node, tree.Node):
            return node
        if kind is tree.Brackets:
            return self.read(node.inner)  # type: ignore[attr-defined]
        return (kind.__name__, *self._inside(node))

    def _inside(self, node: tree.Node) -> list[object]:
        kind: type = type(node)
        values = {name: getattr(node, name) for name in _parts(kind)}
        match node:
            case tree.Number():
                self.numbers.append(node.text)
            case tree.Call() | tree.Method():
                self.slots.append(Slot(values.pop("name"), True))
                if isinstance(node, tree.Call):
                    self.calls.append(node)
                else:
                    values["statements"] = tuple(sorted(node.statements, key=_rule_name))
            case tree.Argument(name=tree.Name(text=text)) | tree.Parameter(name=tree.Name(text=text)):
                values["name"] = text
            case tree.Dimension():
                values["members"] = tuple(code for code, _ in node.members)
            case tree.Check():
                del values["message"]
            case tree.Body(branches=branches) if _in_any_order(branches):
                values["branches"] = tuple(sorted(branches, key=lambda each: each.label))
        return [self.read(each) if each else each for each in values.values()]


def _rule_name(statement: tree.Statement) -> tuple[str, str]:
    return type(statement).__name__, statement.head.name.text if isinstance(statement, tree.Rule) else ""


def _in_any_order(branches: tuple[tree.Branch, ...]) -> bool:
    """Headings never overlap, except for those of an amendment. Conditions may."""
    return all(each.condition is None and each.span.source is branches[0].span.source for each in branches)
