"""The pipeline from a folder to a run."""

from collections.abc import Mapping
from pathlib import Path

from attrs import frozen

from .checking.checker import check_program
from .checking.sources import Sources, find_review, load_sources
from .data.dataset import Dataset
from .data.loading import load_data
from .diagnostics import error
from .evaluation.run import Run, Settings, evaluate, read_overrides
from .model.program import Program


@frozen(eq=False)
class LoadedReview:
    """A review whose rules are checked, and whose data is not yet read."""

    sources: Sources
    program: Program

    @property
    def folder(self) -> Path:
        return self.sources.folders[0]

    def read_data(self, data: Path | None = None, frames: Mapping[str, object] | None = None) -> Dataset:
        """`data` is a folder to read in place of the review's own; `frames` are DataFrames in place of files."""
        if data is not None and not data.is_dir():
            raise error(f"There is no data folder `{data}`.", hint="Give the folder that holds the review's tables.")
        own, *inherited = (folder / "data" for folder in self.sources.folders)
        return load_data(self.program, [data or own, *inherited], frames or {})

    def run(
        self, data: Path | None = None, settings: Settings | None = None, frames: Mapping[str, object] | None = None
    ) -> Run:
        dataset = self.read_data(data, frames)
        return evaluate(self.program, dataset, read_overrides(self.program, dataset, settings or {}))


def load_review(review: str | Path, examples: bool = False) -> LoadedReview:
    """`review` is a folder or the name of a bundled review."""
    sources = load_sources(find_review(review))
    return LoadedReview(sources, check_program(sources, examples))
