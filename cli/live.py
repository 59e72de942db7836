"""A review that is being edited: computed again and again, each time doing only what the edit calls for."""

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from attrs import frozen

from ..dsl.checking.checker import check_program
from ..dsl.checking.extending import Placed
from ..dsl.checking.sources import Sources, load_sources
from ..dsl.data.dataset import Dataset
from ..dsl.diagnostics import ReviewError, Source
from ..dsl.evaluation.run import Run, Settings, evaluate, read_overrides
from ..dsl.folders import data_folders, rule_files
from ..dsl.guard import guarded
from ..dsl.model.graph import downstream
from ..dsl.model.program import Program
from ..dsl.review import LoadedReview
from ..dsl.syntax import tree
from ..dsl.syntax.parser import parse
from ..dsl.syntax.tree import descendants

Stamps = Mapping[Path, tuple[int, ...]]
"""For each file, numbers that change whenever it is saved."""


@frozen(eq=False)
class Computed:
    sources: Sources
    run: Run


def stamps_of(paths: Iterable[Path]) -> Stamps:
    found = {}
    for path in paths:
        try:
            status = path.stat()
        except OSError:
            continue
        found[path] = (status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino)
    return found


def files_under(folders: Iterable[Path]) -> Iterator[Path]:
    """Without the hidden files and the lock files that Excel leaves beside an open workbook."""
    for folder in folders:
        for where, inner, names in os.walk(folder):
            inner[:] = [each for each in inner if not each.startswith(".")]
            yield from (Path(where, each) for each in names if not each.startswith((".", "~")))


class LiveReview:
    """`data` and `settings` are those of the command line. With `examples`, example blocks are run too."""

    def __init__(
        self, folder: Path, data: Path | None = None, settings: Settings | None = None, examples: bool = False
    ) -> None:
        self.folder, self.data, self.settings, self.examples = folder, data, settings or {}, examples
        self.folders = [folder]
        """The review's folder and those of the reviews that it extends, when they could last be read."""
        self.read = [folder]
        """The same, and those of the other reviews whose figures it reads."""
        self.trees: dict[str, tree.File] = {}
        """The latest good parse of each file, by its name in messages."""
        self.paths: dict[str, Path] = {}
        """Every rule file that was ever read. One with a mistake may be in a folder that is not yet in `folders`."""
        self._last: Computed | None = None
        self._read: tuple[object, Dataset] | None = None

    def stamps(self) -> Stamps:
        """Of all files that bear on the pages."""
        rules = [path for each in self.read for path in rule_files(each)] + list(self.paths.values())
        return {**stamps_of([*rules, *files_under(each / "templates" for each in self.folders)]), **self._data_stamps()}

    def _data_stamps(self) -> Stamps:
        return stamps_of(files_under(data_folders(self.read, self.data)))

    def _parse(self, source: Source) -> tree.File:
        known = self.trees.get(source.name)
        if known is None or (known.source.text, known.source.path) != (source.text, source.path):
            self.paths = self.paths | ({source.name: source.path} if source.path else {})
            known = self.trees[source.name] = parse(source)
        return known

    def compute(self, unsaved: Mapping[Path, str] | None = None) -> Computed:
        """`unsaved` gives texts that stand in for rule files, by resolved path."""
        sources = load_sources(self.folder, unsaved, self._parse)
        self.folders = list(sources.folders)
        last = self._last
        self.read = [folder for each in _and_others(sources) for folder in each.folders]
        if last and _texts(last.sources) == _texts(sources):
            program = last.run.program
        else:
            program = check_program(sources, self.examples)
        data = self._dataset(sources, program)
        overrides = read_overrides(program, data, self.settings)
        stale = _stale(last, sources, program) if last and last.run.data is data else None
        inherited = LoadedReview(program, sources.folders, sources).inherited
        try:
            run = evaluate(
                program, data, overrides, last.run if last and stale is not None else None, stale or (), inherited
            )
        except ReviewError:
            if stale is None:
                raise
            # A fault that is taken over would quote its rule's line as it was.
            run = evaluate(program, data, overrides, inherited=inherited)
        self._last = Computed(sources, run)
        return self._last

    def _dataset(self, sources: Sources, program: Program) -> Dataset:
        """The data is read again if a file has changed, or what the rules say about one."""
        declared = [
            (each.prefix, each.statement.span.place, each.statement.span.text)
            for each in sources.statements
            if isinstance(each.statement, tree.Data | tree.Dimension | tree.Example)
        ]
        columns = [(name, column.type, table.key) for name, (table, column) in program.columns.items()]
        used = {dimension for figure in program.figures.values() for dimension in figure.dims}
        key = (declared, columns, used, self.read, _texts(sources)[1:], self._data_stamps())
        # A table that is streamed is read for one program.
        if self._read is None or self._read[0] != key or self._read[1].streamed:
            self._read = key, LoadedReview(program, sources.folders, sources).read_data(self.data)
        return self._read[1]


def _and_others(sources: Sources) -> list[Sources]:
    return [sources, *(each for other in sources.others.values() for each in _and_others(other))]


def _texts(sources: Sources) -> list[object]:
    return [(each.files, each.folders) for each in _and_others(sources)]


def _stale(last: Computed, sources: Sources, program: Program) -> set[str] | None:
    """What must be evaluated again, if the edit is to the values of constants and selections. None after any other."""
    old, before, after = last.run.program, last.sources.statements, sources.statements
    if (
        old.figures.keys() != program.figures.keys()
        or len(before) != len(after)
        or _texts(last.sources)[1:] != _texts(sources)[1:]
    ):
        return None
    with guarded():
        edited = [(was, now) for was, now in zip(before, after, strict=True) if not _same(was, now)]
    if any(not _written(now, program) or _written(now, program) != _written(was, old) for was, now in edited):
        return None
    names = {_name(now) for _, now in edited}
    copies = [name for name, figure in program.figures.items() if figure.copy_of in names]
    return downstream(program.graph, [*names, *copies])


def _same(was: Placed, now: Placed) -> bool:
    """Equal trees can still differ in a code: `01` and `1` are one number but two members."""

    def numerals(placed: Placed) -> list[str]:
        return [each.text for each in descendants([placed.statement]) if isinstance(each, tree.Number)]

    return was == now and (was.statement is now.statement or numerals(was) == numerals(now))


def _name(placed: Placed) -> str:
    return placed.prefix + placed.statement.head.name.text if isinstance(placed.statement, tree.Rule) else ""


def _written(placed: Placed, program: Program) -> tuple[object, ...]:
    """For a constant or selection, all that the rest of the program can depend on but its values."""
    figure = program.figures.get(_name(placed))
    if figure is None or figure.kind not in ("constant", "selection"):
        return ()
    # A working figure is made by the rule's own text, and can change along with it.
    if not all(map(program.is_named, (*figure.reads, *figure.mentions))):
        return ()
    return figure.name, figure.key, figure.type, set(figure.reads)
