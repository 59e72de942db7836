"""Finding a review's rule files, those of the reviews that it extends, and the parts of the library that they use."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path, PureWindowsPath

from attrs import evolve, field, frozen

from ..diagnostics import Diagnostic, ReviewError, Source, Span, did_you_mean, error, listing, raise_any
from ..folders import BUNDLED, LIBRARY, SUFFIX, bundled_reviews, rule_files
from ..paths import inside
from ..syntax import tree
from ..syntax.files import read_source
from ..syntax.parser import parse
from ..version import LANGUAGE
from .extending import Placed, Reason, extend, refuse_changes


@frozen
class Sources:
    folders: tuple[Path, ...]
    """The review's folder, then those of the reviews that it extends."""
    files: tuple[Source, ...]
    statements: tuple[Placed, ...]
    library: Mapping[str, tree.File]
    """Every library file that is needed, directly or not, by topic."""
    parsed: tuple[tree.File, ...] = ()
    """The trees of `files`, as written."""
    reasons: tuple[Reason, ...] = ()
    """Those that this review gives for its changes, after those of the reviews that it extends."""
    confirmed: tuple[tuple[str, Span], ...] = ()
    """The name and place of each `confirm` line, in this review and in those that it extends."""
    others: Mapping[str, "Sources"] = field(factory=dict)
    """The reviews that lines such as `last_year = review "../2024"` read, by the line's full name."""

    @property
    def texts(self) -> tuple[Source, ...]:
        """The review's files, then those of the library that it uses."""
        return (*self.files, *(file.source for file in self.library.values()))

    def layer_of(self, span: Span) -> int:
        """0 if it is written in the review itself, 1 if in the one that this extends, and so on."""
        homes = span.source.path.parents[:2] if span.source.path else ()
        return next((at for at, each in enumerate(self.folders) if each in homes), 0)


Parser = Callable[[Source], tree.File]


def load_sources(folder: Path, unsaved: Mapping[Path, str] | None = None, parser: Parser = parse) -> Sources:
    """Parse a review. `unsaved` gives an editor's text for some of its files, by resolved path."""
    parsed: dict[Path, list[tree.File]] = {}

    def files_of(each: Path) -> list[tree.File]:
        if each.resolve() not in parsed:
            prefix = _inherited_prefix(each, folder) if parsed else ""
            parsed[each.resolve()] = _parse_folder(each, prefix, unsaved or {}, parser)
        return parsed[each.resolve()]

    return _load(folder, files_of, ())


def _load(folder: Path, files_of: Callable[[Path], list[tree.File]], readers: tuple[Path, ...]) -> Sources:
    """`readers` are the reviews on the way to this one, each of which reads the next."""
    folders, layers, lines = [folder], [], []
    while True:
        layers.append([placed for file in files_of(folders[-1]) for placed in place(file)])
        line = extends_line(each.statement for each in layers[-1])
        if line is None:
            break
        lines.append(line)
        parent = find_parent(folders[-1], line)
        _check_apart(parent, folders, lines)
        folders.append(parent)
    files = [file for each in folders for file in files_of(each)]
    confirms = ((e.prefix, e.statement) for layer in layers for e in layer if isinstance(e.statement, tree.Confirm))
    confirmed = tuple((prefix + line.name.text, line.span) for prefix, line in confirms)
    statements = tuple(layers.pop())
    refuse_changes(statements)
    reasons: list[Reason] = []
    for own in reversed(layers):
        statements, given = extend(statements, own)
        reasons += given
    sources = with_library(tuple(folders), tuple(file.source for file in files), statements)
    others, readers = {}, (*readers, folder.resolve())
    for placed in statements:
        if isinstance(other := placed.statement, tree.OtherReview):
            home = find_parent(folders[sources.layer_of(other.span)], other)
            if home.resolve() in readers:
                raise error("This review would read itself.", other.review.span, "Name an earlier review.")
            _check_apart(home, [folder], [other])
            others[placed.prefix + other.name.text] = _load(home, files_of, readers)
    return evolve(sources, parsed=tuple(files), reasons=tuple(reasons), confirmed=confirmed, others=others)


def extends_line(statements: Iterable[tree.Statement]) -> tree.Extends | None:
    found = [each for each in statements if isinstance(each, tree.Extends)]
    if len(found) > 1:
        hint = "Keep one. The review that it names can extend another in turn."
        raise error("A review can extend only one other.", found[1].span, hint, [(found[0].span, "the other")])
    return found[0] if found else None


def find_parent(folder: Path, line: tree.Extends | tree.OtherReview) -> Path:
    """The review that a line names: a bundled one, or a folder counted from the review's own."""
    name, span = line.review.text, line.review.span
    if name in bundled_reviews():
        return BUNDLED / name
    # Windows signs in to a server as soon as a path names one, which a stranger's rules must not bring about.
    if PureWindowsPath(name).drive.startswith("\\\\") or not name.strip() or any(each < " " for each in name):
        raise error("This is not a folder that a review may extend.", span, 'Write a path such as "../last-year".')
    parent = Path(os.path.normpath(folder.resolve() / name.replace("\\", "/")))
    if os.path.isdir(parent) and rule_files(parent):
        return parent
    if os.path.isdir(parent):
        raise error(f"The folder `{name}` holds no rule files.", span, "Name the folder of the earlier review.")
    beside = [f"../{each.name}" for each in folder.resolve().parent.glob("*") if os.path.isdir(each)]
    usual = f'Name a folder, such as "../last-year", or one of {listing(bundled_reviews(), "or")}.'
    hint = did_you_mean(name, [*beside, *bundled_reviews()], usual)
    raise error(f"There is no folder or bundled review named `{name}`.", span, hint)


def _check_apart(parent: Path, folders: list[Path], lines: Sequence[tree.Extends | tree.OtherReview]) -> None:
    here, span = parent.resolve(), lines[-1].review.span
    for index, other in enumerate(each.resolve() for each in folders):
        if here == other:
            related = [(each.span, "part of the circle") for each in lines[index:-1]]
            raise error("This review would extend itself.", span, "Name an earlier review.", related)
        if here.parent == other or other.parent == here:
            hint = "Put the two folders side by side, since a review reads the rules in the folders directly inside it."
            raise error("One of these two reviews is inside the other.", span, hint)


def _inherited_prefix(parent: Path, folder: Path) -> str:
    """What goes before the name of an inherited file: the bundled review's name, or the way to it from `folder`."""
    if parent.parent == BUNDLED:
        return f"{parent.name}/"
    try:
        return f"{Path(os.path.relpath(parent, folder.resolve())).as_posix()}/"
    except ValueError:
        return f"{parent.as_posix()}/"


def _parse_folder(folder: Path, prefix: str, unsaved: Mapping[Path, str], parser: Parser) -> list[tree.File]:
    paths = rule_files(folder)
    if not paths:
        hint = f"Rule files end in {SUFFIX}. `ratewright init` writes a review to start from."
        raise error(f"The folder `{folder}` holds no rule files.", hint=hint)
    files: list[tree.File] = []
    problems: list[Diagnostic] = []
    for path in paths:
        name = path.relative_to(folder).as_posix()
        try:
            text = unsaved.get(inside(folder, name))
            source = read_source(path, prefix + name) if text is None else Source(prefix + name, text, path)
            files.append(parser(source))
        except ReviewError as problem:
            problems += problem.diagnostics
    raise_any(problems)
    return files


def place(file: tree.File) -> Iterator[Placed]:
    """A file's statements, taken out of their modules."""
    whole = [each for each in file.statements if isinstance(each, tree.Module) and each.statements is None]
    if len(whole) > 1:
        hint = "To put several modules in one file, indent each one's rules under its `module` line."
        raise error("This file already belongs to a module.", whole[1].span, hint, [(whole[0].span, "said here")])
    prefix = f"{whole[0].name.text}." if whole else ""
    return _place([each for each in file.statements if each not in whole], prefix)


def _place(statements: Iterable[tree.Statement], prefix: str) -> Iterator[Placed]:
    for statement in statements:
        if not isinstance(statement, tree.Module):
            yield Placed(prefix, statement)
        elif statement.statements is None:
            raise error("This module has no rules.", statement.span, "Indent its rules under it.")
        else:
            yield from _place(statement.statements, f"{prefix}{statement.name.text}.")


def with_library(folders: tuple[Path, ...], files: tuple[Source, ...], statements: tuple[Placed, ...]) -> Sources:
    """Complete a review's statements with the library files that they use."""
    library: dict[str, tree.File] = {}
    waiting = [each.statement for each in statements]
    while waiting:
        statement = waiting.pop()
        if isinstance(statement, tree.Language) and statement.version != LANGUAGE:
            message = f"These rules need language {statement.version:g}, but this release reads language {LANGUAGE}."
            raise error(message, statement.span, "Install a later release of Ratewright.")
        for topic in topics_used(statement):
            if topic not in library:
                library[topic] = library_file(topic)
                waiting += library[topic].statements
    return Sources(folders, files, statements, dict(sorted(library.items())))


def topics_used(statement: tree.Statement) -> list[str]:
    names = statement.names if isinstance(statement, tree.Use) else ()
    known = [f"methods.{topic}" for topic in library_topics()] if names else []
    for name in names:
        if name.text not in known:
            hint = did_you_mean(f"methods.{name.text.removeprefix('methods.')}", known, f"It has {listing(known)}.")
            raise error(f"The library has no part named `{name.text}`.", name.span, hint)
    return [name.text.removeprefix("methods.") for name in names]


@cache
def library_topics() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in LIBRARY.glob(f"*{SUFFIX}")))


@cache
def library_file(topic: str) -> tree.File:
    return parse(read_source(LIBRARY / f"{topic}{SUFFIX}", f"methods/{topic}{SUFFIX}", library=True))
