"""The pipeline from a folder to a run."""

from collections.abc import Iterable, Mapping
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from attrs import evolve, frozen

from .cache import pack, recall, remember, unpack
from .data.dataset import Dataset
from .data.files.opening import ENDINGS
from .data.loading import load_data
from .data.members import united_members
from .data.streaming.workers import Workers
from .diagnostics import ReviewError, Span, error
from .evaluation.run import Run, Settings, evaluate, read_overrides
from .evaluation.selections import Indications, Inherited, behind_choice, fixed_values, indications_of
from .folders import data_folders, find_review, rule_files
from .guard import guarded
from .model.program import Figure, Program
from .paths import inside, shown_from_outside
from .syntax.files import read_source

if TYPE_CHECKING:
    from .checking.sources import Sources

_WORTH_CACHING = 200
"""The number of figures from which checking takes longer than storing its result."""


@frozen(eq=False)
class LoadedReview:
    """A review whose rules are checked, and whose data is not yet read."""

    program: Program
    folders: tuple[Path, ...]
    """The review's folder, then those of the reviews that it extends."""
    _trees: "Sources | bytes"

    @property
    def folder(self) -> Path:
        return self.folders[0]

    @cached_property
    def sources(self) -> "Sources":
        """The syntax trees. Most commands need none, so those from the cache are unpacked only now."""
        trees: Sources = unpack(self._trees, self.program.sources) if isinstance(self._trees, bytes) else self._trees
        return trees

    def read_data(
        self, data: Path | None = None, frames: Mapping[str, object] | None = None, workers: Workers | None = None
    ) -> Dataset:
        """`data` is a folder to read in place of the review's own; `frames` are DataFrames in place of files."""
        if data is not None and not data.is_dir():
            raise error(f"There is no data folder `{data}`.", hint="Give the folder that holds the review's tables.")
        folders = data_folders(self.folders, data)
        if self.program.others:
            return _with_others(self.program, folders, frames or {}, workers)
        return load_data(self.program, folders, frames or {}, workers)

    @cached_property
    def inherited(self) -> tuple[Inherited, ...]:
        """The fixed selections that come from earlier reviews, each of which is run for its indications."""
        by_layer: dict[int, list[tuple[Figure, Span]]] = {}
        for figure, span in fixed_values(self.program) if len(self.folders) > 1 else ():
            lines = [span, *(line for name, line in self.sources.confirmed if name == figure.name)]
            lines += [each for each in behind_choice(self.program, figure, span) if not each.source.library]
            by_layer.setdefault(min(map(self.sources.layer_of, lines)), []).append((figure, span))
        found = []
        for layer in sorted(by_layer.keys() - {0}):
            folder = self.folders[layer]
            try:
                with np.errstate(all="ignore"), guarded():
                    then, files = _indications(folder, _stamps(self.folders[layer:]))
            except ReviewError as problem:
                # A review that holds only a method, and cannot run by itself, has no indications.
                if any(each.suffix.lower() in ENDINGS for each in (folder / "data").rglob("*")):
                    failure = f"the earlier review, {folder.name}, does not run. {problem.diagnostics[0].message}"
                    found += [Inherited(each.name, span, {}, failure) for each, span in by_layer[layer]]
            else:
                found += [
                    Inherited(each.name, span, then.get(each.name, {}), "", files) for each, span in by_layer[layer]
                ]
        return tuple(found)

    @cached_property
    def earlier(self) -> Mapping[Path, tuple["LoadedReview", Run]]:
        """The reviews that its `changes` lines compare it with, by folder, each run on its own data."""
        found = {}
        for folder, span in {each.folder: each.span for each in self.program.compared}.items():
            try:
                review = load_review(folder)
                found[folder] = review, review.run()
            except ReviewError as problem:
                lead, asked = f"In the earlier review, {folder.name}: ", (span.place, "compared with it here")
                said = (evolve(e, message=lead + e.message, related=(*e.related, asked)) for e in problem.diagnostics)
                raise ReviewError(*said) from None
        return found

    def run(
        self,
        data: Path | None = None,
        settings: Settings | None = None,
        frames: Mapping[str, object] | None = None,
        workers: Workers | None = None,
    ) -> Run:
        dataset = self.read_data(data, frames, workers)
        overrides = read_overrides(self.program, dataset, settings or {})
        return evaluate(self.program, dataset, overrides, inherited=self.inherited)


@lru_cache(maxsize=8)
def _indications(folder: Path, stamps: object) -> tuple[dict[str, Indications], dict[str, Path]]:
    """Those of a review's selections, and its data files. `stamps` keep an editing session from using old ones."""
    earlier = load_review(folder)
    run = evaluate(earlier.program, earlier.read_data())
    read = run.data.provenance.values()
    files = {shown_from_outside(each.file, folder): each.path for each in read if each.path}
    return {each.name: indications_of(run.frame.evaluator, each) for each, _ in fixed_values(run.program)}, files


def _stamps(folders: Iterable[Path]) -> object:
    paths = (path for each in folders for path in (*rule_files(each), *(each / "data").rglob("*")) if path.is_file())
    return tuple((path, path.stat().st_mtime_ns, path.stat().st_size) for path in paths)


def _with_others(
    program: Program, folders: list[Path], frames: Mapping[str, object], workers: Workers | None
) -> Dataset:
    """Each review's tables are read from its own folders. The warnings of the others are their own affair."""
    joint = [each for each in program.dimensions.values() if any(part.review != each.review for part in each.parts)]

    def part(prefix: str, tables: Iterable[str]) -> Program:
        dimensions = {name: e for name, e in program.dimensions.items() if e.review == prefix and e not in joint}
        return evolve(program, dimensions=dimensions, tables={name: program.tables[name] for name in tables})

    theirs = {name for other in program.others for name in other.tables}
    data = load_data(part("", (name for name in program.tables if name not in theirs)), folders, frames, workers)
    for other in program.others:
        more = load_data(part(other.prefix, other.tables), data_folders(other.folders, None), {}, workers)
        shown = {n: evolve(e, file=shown_from_outside(e.file, other.folders[0])) for n, e in more.provenance.items()}
        data = evolve(
            data,
            members={**data.members, **more.members},
            columns={**data.columns, **more.columns},
            provenance={**data.provenance, **shown},
            streamed={**data.streamed, **more.streamed},
        )
    united = {each: united_members(each, [data.members[part] for part in each.parts]) for each in joint}
    return evolve(data, members={**data.members, **united})


def load_review(review: str | Path, examples: bool = False) -> LoadedReview:
    """`review` is a folder or the name of a bundled review."""
    folder = find_review(review)
    key = f"{folder.resolve()}|{folder}|{examples}"
    match recall("program", key):
        case (Program() as program, bytes() as trees) if _is_current(program, folder):
            return LoadedReview(program, (folder,), trees)

    from .checking.checker import check_program
    from .checking.sources import load_sources

    sources = load_sources(folder)
    program = check_program(sources, examples)
    # Which folder another review's name leads to can change without any file changing, so it is always found afresh.
    if len(sources.folders) == 1 and not sources.others and len(program.figures) >= _WORTH_CACHING:
        remember("program", key, lambda: (program, pack(sources, program.sources)))
    return LoadedReview(program, sources.folders, sources)


def _is_current(program: Program, folder: Path) -> bool:
    """Whether a program was checked from the very files and texts that are there now."""
    own = [each for each in program.sources if not each.library]
    try:
        return (
            [each.path for each in own] == rule_files(folder)
            and all(inside(folder, each.name) for each in own)
            and all(each.path and read_source(each.path, each.name).text == each.text for each in program.sources)
        )
    except ReviewError:
        return False
