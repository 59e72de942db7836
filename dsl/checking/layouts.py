"""`like "E-87"`: an exhibit that takes another's lines, and reads them with the names of its own module."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar, cast

from attrs import evolve, fields, frozen

from ..diagnostics import ReviewError, did_you_mean, error
from ..syntax import exhibit_tree as written
from ..syntax import tree

HEAD = ("also", "summary", "front", "cover", "section", "after", "before")
"""The lines that label and place an exhibit. All others are its layout."""
Renames = tuple[tuple[str, tree.Name], ...]
Written = TypeVar("Written")


@frozen
class _Renaming(tree.Text):
    """A text whose live values, once they are parsed, are to take other names. Each `like` on the way adds a step."""

    steps: tuple[Renames, ...]


def no_exhibit(label: tree.Text, labels: Collection[str], otherwise: str) -> ReviewError:
    hint = did_you_mean(label.text, labels, otherwise)
    return error(f"There is no exhibit labelled `{label.text}`.", label.span, hint)


def words_left_out(statements: Iterable[tree.Statement]) -> frozenset[str]:
    """The words in the inherited exhibits that were replaced or removed. Their names are not resolved."""
    former = {old.span for each in statements if isinstance(each, written.Exhibit) for old in each.former.values()}
    return frozenset(word for span in former for word in re.findall(r"\w+", span.text))


def expanded(
    parts: Sequence[written.Part], exhibits: Mapping[str, written.Exhibit], inside: tuple[written.Exhibit, ...]
) -> tuple[written.Part, ...]:
    """These lines with each `like` written out. `inside` are the exhibits on the way to them."""
    found: list[written.Part] = []
    for part in parts:
        if part.kind == "like":
            found += _borrowed(part, exhibits, inside)
        else:
            found.append(evolve(part, parts=expanded(part.parts, exhibits, inside)) if part.parts else part)
    return tuple(found)


def _borrowed(
    like: written.Part, exhibits: Mapping[str, written.Exhibit], inside: tuple[written.Exhibit, ...]
) -> tuple[written.Part, ...]:
    label, exhibits = like.texts[0], {**exhibits, **inside[-1].former}
    if label.text not in exhibits:
        raise no_exhibit(label, exhibits, "Name the exhibit whose lines this one takes.")
    other = exhibits[label.text]
    if any(other is each for each in inside):
        raise error("This exhibit would be like itself.", label.span, "Write the lines out in one of the exhibits.")
    parts = expanded([each for each in other.parts if each.kind not in HEAD], exhibits, (*inside, other))
    if len(like.texts) > 1:
        titled, title = {each.texts[0].text: each for each in reversed(list(_titled(parts)))}, like.texts[1]
        if title.text not in titled:
            hint = did_you_mean(title.text, titled, "Copy the title of one of its tables, pages or charts.")
            raise error(f"Exhibit `{label.text}` has nothing titled `{title.text}`.", title.span, hint)
        parts = (titled[title.text],)
    return renamed(parts, tuple((old.text, new) for old, new in like.renames)) if like.renames else parts


def _titled(parts: Sequence[written.Part]) -> Iterator[written.Part]:
    for part in parts:
        if part.kind in ("table", "page", "chart") and part.texts:
            yield part
        yield from _titled(part.parts)


def renamed(item: Written, names: Renames) -> Written:
    """A renamed table or use of a method takes its figures along."""
    found: Any = item
    if isinstance(item, tree.Name):
        for old, new in sorted(names, key=lambda each: -len(each[0])):
            if f"{item.text}.".startswith(f"{old}."):
                return cast(Written, tree.Name(new.span, new.text + item.text.removeprefix(old)))
    elif isinstance(item, tree.Text):
        found = _Renaming(item.span, item.text, (*getattr(item, "steps", ()), names))
    elif isinstance(item, tree.Node):
        found = evolve(item, **{each.name: renamed(getattr(item, each.name), names) for each in fields(type(item))})
    elif isinstance(item, tuple):
        found = tuple(renamed(each, names) for each in item)
    return cast(Written, found)


def as_borrowed(pieces: Written, text: tree.Text) -> Written:
    """What was parsed from a text, with the names that the `like` lines over it ask for."""
    for names in text.steps if isinstance(text, _Renaming) else ():
        pieces = renamed(pieces, names)
    return pieces
