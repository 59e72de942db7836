"""The pipeline from a folder to a run."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from attrs import frozen

from .cache import pack, recall, remember, unpack
from .data.dataset import Dataset
from .data.loading import load_data
from .data.streaming.workers import Workers
from .diagnostics import ReviewError, error
from .evaluation.run import Run, Settings, evaluate, read_overrides
from .folders import data_folders, find_review, rule_files
from .model.program import Program
from .paths import inside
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
        return load_data(self.program, data_folders(self.folders, data), frames or {}, workers)

    def run(
        self,
        data: Path | None = None,
        settings: Settings | None = None,
        frames: Mapping[str, object] | None = None,
        workers: Workers | None = None,
    ) -> Run:
        dataset = self.read_data(data, frames, workers)
        return evaluate(self.program, dataset, read_overrides(self.program, dataset, settings or {}))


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
    # What an `extends` line names can change without any file changing, so such a review is always checked afresh.
    if len(sources.folders) == 1 and len(program.figures) >= _WORTH_CACHING:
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
