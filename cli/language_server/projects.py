"""Which review a file belongs to, and what is known of that review as the editor has it."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ...dsl.checking.sources import library_file, library_topics, load_sources
from ...dsl.diagnostics import Diagnostic, ReviewError, Source
from ...dsl.evaluation.run import Run
from ...dsl.evaluation.unused import unused
from ...dsl.folders import LIBRARY, SUFFIX, rule_files
from ...dsl.syntax import tree
from ...dsl.syntax.files import read_source
from ...dsl.syntax.parser import parse
from ..live import LiveReview
from .names import Names
from .unfinished_files import mended

Texts = Mapping[Path, str]
"""The text of each file that is open, by resolved path."""
_OPENING = re.compile(r"^(review|extends)\s+[\"“„]", re.MULTILINE)


def review_folder(file: Path) -> Path:
    """A rule file lies in its review's folder, or in one directly inside it."""
    folder = file.parent
    if folder == LIBRARY.resolve() or (folder / "data").is_dir() or any(map(_opens_review, _own_files(folder))):
        return folder
    return folder.parent if _own_files(folder.parent) else folder


def _own_files(folder: Path) -> list[Path]:
    with suppress(OSError):
        return [each for each in folder.iterdir() if each.suffix.lower() == SUFFIX]
    return []


def _opens_review(path: Path) -> bool:
    with suppress(ReviewError):
        return bool(_OPENING.search(read_source(path, path.name).text))
    return False


class Project:
    """A review. The library counts as one too, but only its syntax is checked."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.is_library = folder, folder == LIBRARY.resolve()
        self.live = LiveReview(folder, examples=True)
        self.run: Run | None = None
        """The latest that worked."""
        self.failed = False
        """Whether the rules or data have had errors since."""
        self._names: Names | None = None

    def names(self, texts: Texts) -> Names:
        files: list[tree.File] = []

        def parser(source: Source) -> tree.File:
            files.append(mended(source))
            return files[-1]

        with suppress(ReviewError):
            if not self.is_library:
                load_sources(self.folder, texts, parser)
        library = [_as_open(library_file(topic), texts) for topic in library_topics()]
        if self._names is None or [each.source for each in self._names.files] != [f.source for f in files + library]:
            self._names = Names(files, library)
        return self._names

    def problems(self, texts: Texts) -> list[Diagnostic]:
        """What `ratewright check` would say, but for the mistakes that show only once the exhibits are laid out."""
        if self.is_library:
            return [each for path in rule_files(self.folder) for each in _syntax_problems(path, texts)]
        try:
            self.run, self.failed = self.live.compute(texts).run, False
        except ReviewError as problem:
            self.failed = True
            return list(problem.diagnostics)
        return [*self.run.warnings, *self.run.failed_examples, *unused(self.run.program)]

    def path_of(self, name: str) -> Path | None:
        """The file that a message means. Data of an extended review goes by the name of that review's folder."""
        first, _, rest = name.partition("/")
        paths = [self.live.paths.get(name), self.folder / name]
        paths += [each / rest for each in (*self.live.folders[1:], LIBRARY) if each.name == first]
        return next((each.resolve() for each in paths if each and each.is_file()), None)


def _as_open(file: tree.File, texts: Texts) -> tree.File:
    source = file.source
    text = texts.get(source.path.resolve()) if source.path else None
    return file if text in (None, source.text) else mended(Source(source.name, text or "", source.path, True))


def _syntax_problems(path: Path, texts: Texts) -> tuple[Diagnostic, ...]:
    try:
        parse(Source(path.name, texts.get(path, "")))
    except ReviewError as problem:
        return problem.diagnostics
    return ()
