"""The library's reference pages, made from the comments and rules in the library's own files."""

import re
import textwrap
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import takewhile

from ratewright.dsl.checking.sources import library_file, library_topics
from ratewright.dsl.model.kinds import KINDS
from ratewright.dsl.syntax import tree

_INTRODUCTION = """\
# The method library

<!-- Made from methods/*.rules by `nox -s snapshots`. -->

The library is written in [the rule language](language.md#methods), so its figures are traced, compared and exported \
like your own. A line such as `use methods.level, methods.trend` brings in the topics that a review names. \
`ratewright docs chain_ladder` prints one method's page.

| A method that | Is used as | |
|---|---|---|
| gives a value | `z = square_root_rule(claims, 1_082)` | It can stand anywhere in a formula |
| makes figures | `level = parallelogram(change, start)` | Its figures are then `level.factor` and so on |

- Give arguments in order, or as `name: value`. A parameter with a default can be left out.
- So can a `dimension`, if yours has the same name. Otherwise name it, as in `year: accident_year`.
- Dimensions that a method does not mention pass through: give it figures by coverage, and it works on each coverage.
- Nothing is rounded unless you ask. A `rounding` takes a step such as `0.001`, or `down to 0.05` and the like, and \
later steps use the rounded value.
- A rule that takes a value with gaps, such as a triangle of links, needs a line `sparse` under it.

The review of [the tutorial](tutorial.md) shows many of the methods at work together. [Data files](data.md) covers \
triangles, rate histories and files of parameters.
"""
_ABOUT_KINDS = """\
## Kinds

Each parameter that takes a figure has a kind, which says what a sound value looks like. Your own methods can use the \
same kinds.

```rules
method capped(indicated: change, cap: change)
    result = indicated
        at most cap

selected_change = capped(+31%, cap: +25%)
```

With `cap: 1.25` in the last line, the run warns that `cap` should be a change, and shows that line. The number is \
still used as given. A value of another type, such as a date for an amount, is an error.
"""
_AFTER_KINDS = """\
A `change` or a `rate` that is written in the rules with a plus sign and as a percentage, such as `+150%`, can be no \
slip, and passes. To keep any other unusual value, [accept the warning](language.md#accepting-a-warning). The kinds \
`dimension`, `dimensions` and `rounding`, and lists of choices, are in [the language](language.md#methods).
"""
_APPEARANCE = re.compile(r'\n *(show |described as "[^"]*").*')
_KINDS = {"dimension": "a dimension", "dimensions": "a dimension or a list", "rounding": "a rounding"}


def library_pages() -> dict[str, str]:
    """By their paths under docs/."""
    topics = {topic: library_file(topic) for topic in library_topics()}
    methods = {each.name.text: each for file in topics.values() for each in _methods(file)}
    index = [
        (
            re.split(r"(?<=\w\w)\. |\.?\n| \(", _opening(file, {}))[0].rstrip("."),
            f"[`{topic}`](library/{topic}.md)",
            ", ".join(_link(each.name.text, "library/") for each in _methods(file)),
        )
        for topic, file in topics.items()
    ]
    kinds = [(f"`{each.name}`", _sentence(each.what), _sentence(each.warns)) for each in KINDS.values()]
    blocks = [_INTRODUCTION, _table(("Your task", "Topic", "Methods"), index), _ABOUT_KINDS]
    pages = {"library.md": [*blocks, _table(("Kind", "Takes", "The run warns"), kinds), _AFTER_KINDS]}
    pages |= {f"library/{topic}.md": list(_topic(topic, file, methods)) for topic, file in topics.items()}
    return {path: "\n\n".join(each.rstrip() for each in blocks) + "\n" for path, blocks in pages.items()}


def _opening(file: tree.File, methods: dict[str, tree.Method]) -> str:
    lines = takewhile(lambda line: line.startswith("##"), file.source.text.split("\n"))
    return _prose("\n".join(line[2:].strip() for line in lines), methods)


def _topic(topic: str, file: tree.File, methods: dict[str, tree.Method]) -> Iterator[str]:
    yield from (f"# methods.{topic}", f"<!-- Made from methods/{topic}.rules by `nox -s snapshots`. -->")
    yield _opening(file, methods)
    examples = [each for each in file.statements if isinstance(each, tree.Example)]
    for statement in file.statements:
        if isinstance(statement, tree.Method) and statement.name.text in methods:
            yield from _method(statement, methods, examples)
        elif isinstance(statement, tree.Example):
            yield from (f"### {statement.title}", f"```example\n{statement.span.text.rstrip()}\n```")


@cache
def _topics_of_methods() -> dict[str, str]:
    return {each.name.text: topic for topic in library_topics() for each in _methods(library_file(topic))}


def _methods(file: tree.File) -> list[tree.Method]:
    """One whose name starts with `_` only serves others."""
    return [each for each in file.statements if isinstance(each, tree.Method) and not each.name.text.startswith("_")]


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def _method(method: tree.Method, methods: dict[str, tree.Method], examples: list[tree.Example]) -> Iterator[str]:
    name = method.name.text
    yield f"## {name}"
    yield _prose(method.comment, methods)
    parameters = [
        (f"`{each.name.text}`", _takes(each), _default(each), _prose(each.comment, methods))
        for each in method.parameters
        if not each.name.text.startswith("_")
    ]
    yield _table(("Parameter", "Takes", "Default", "Meaning"), parameters)
    statements = list(_flattened(method.statements))
    if _has_result(method):
        yield "It gives a value, which is worked out as follows. The steps show in traces, but a rule cannot name them."
        yield _workings(statements)
    else:
        yield "It makes these figures."
        yield _table(("Figure", "Label", "Rule"), [row for each in statements for row in _figure(each, methods)])
    checks = list(_checks(method))
    for kinds, verb in ((("require", "ensure"), "It stops the run if"), (("warn",), "It warns if")):
        causes = dict.fromkeys(each.message.partition(". ")[0].rstrip(".") for each in checks if each.kind in kinds)
        causes.pop("", None)
        if causes:
            yield f"{verb}:"
            yield "\n".join(f"- {each}." for each in causes)
    using = [each.title for each in examples if re.search(rf"\b{name}\(", each.span.text)]
    yield f"Example: {'; '.join(f'[{title}](#{_anchor(title)})' for title in using)}."


def _workings(statements: list[tree.Statement]) -> str:
    """The rules as they are written, without their formats and sentences."""
    steps = [each for each in statements if isinstance(each, tree.Rule | tree.State | tree.Update | tree.Include)]
    texts = (textwrap.dedent(" " * each.span.place.start + _APPEARANCE.sub("", each.span.text)) for each in steps)
    return "\n".join(["```text", *(each.rstrip() for each in texts), "```"])


def _checks(method: tree.Method) -> Iterator[tree.Check]:
    """Its own, and those of the private methods that it uses."""
    yield from (each for each in _flattened(method.statements) if isinstance(each, tree.Check))
    for name in dict.fromkeys(re.findall(r"\b(_\w+)\(", method.span.text)):
        for topic in library_topics() if name != method.name.text else ():
            for each in library_file(topic).statements:
                if isinstance(each, tree.Method) and each.name.text == name:
                    yield from _checks(each)


def _flattened(statements: Iterable[tree.Statement]) -> Iterator[tree.Statement]:
    for each in statements:
        if isinstance(each, tree.Loop | tree.ForEach):
            yield from _flattened(each.statements)
        else:
            yield each


def _has_result(method: tree.Method) -> bool:
    heads = [each.head for each in _flattened(method.statements) if isinstance(each, tree.Rule | tree.State)]
    return any(each.name.text == "result" for each in heads)


def _figure(statement: tree.Statement, methods: dict[str, tree.Method]) -> Iterator[tuple[str, str, str]]:
    match statement:
        case tree.Include(call=call):
            yield "", f"The figures of {_link(call.name.text)}", _code(call)
        case tree.Rule(head=head, body=tree.Body(value=tree.Call(name=called) as call)) if (
            called.text in methods and not _has_result(methods[called.text])
        ):
            yield f"`{head.name.text}.`", f"The figures of {_link(called.text)}", _code(call)
        case tree.Rule(head=head) | tree.State(head=head):
            label = ". ".join(filter(None, (head.label, _prose(statement.comment, methods))))
            yield f"`{head.name.text}`", label, _rule(statement.span.text[head.span.end - statement.span.start :])
        case tree.Update(name=name):
            yield "", "In each pass", _rule(f"next {statement.span.text[name.span.start - statement.span.start :]}")


def _rule(text: str) -> str:
    """A rule's lines after its name and label, without its number format and sentences."""
    lines = [line.strip() for line in _APPEARANCE.sub("", text).strip().removeprefix("=").split("\n")]
    return "<br>".join(f"`{line}`" for line in lines if line)


def _takes(parameter: tree.Parameter) -> str:
    if isinstance(parameter.kind, tree.List):
        return " or ".join(map(_code, parameter.kind.items))
    kind = parameter.kind.text if parameter.kind else "figure"
    return _KINDS.get(kind) or f"[{kind}](../library.md#kinds)"


def _default(parameter: tree.Parameter) -> str:
    code = _code(parameter.default)
    return "the period's length, or 12" if code.startswith("`_period_months(") else code


def _code(node: tree.Expression | None) -> str:
    return f"`{' '.join(node.span.text.split())}`" if node else ""


def _prose(comment: str, methods: dict[str, tree.Method]) -> str:
    """A comment with a line for each paragraph, and links to the methods that it names."""
    text = "\n\n".join(" ".join(each.split()) for each in comment.split("\n\n"))
    return re.sub(r"`(\w+)`", lambda found: _link(found[1]) if found[1] in methods else found[0], text)


def _link(name: str, folder: str = "") -> str:
    return f"[`{name}`]({folder}{_topics_of_methods()[name]}.md#{name})"


def _anchor(heading: str) -> str:
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def _table(headings: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (headings, *rows)]
    return "\n".join([lines[0], "|---" * len(headings) + "|", *lines[1:]])
