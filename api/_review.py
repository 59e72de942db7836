"""Reviews and results as notebooks use them. The engine is imported when first needed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._trace import Trace

if TYPE_CHECKING:
    import pandas as pd

    from .dsl.evaluation.run import Run
    from .dsl.review import LoadedReview


def load(review: str | Path) -> Review:
    """Read and check a review's rules. `review` is a folder or the name of a bundled review.

    Raises `ReviewError` with every problem found.
    """
    from .dsl.review import load_review

    return Review(load_review(review))


class Review:
    """A checked review, ready to run any number of times. Get one from `load`."""

    def __init__(self, loaded: LoadedReview) -> None:
        self._loaded = loaded

    def __repr__(self) -> str:
        return f"<Review: {self._loaded.program.title}>"

    def run(
        self,
        *,
        overrides: Mapping[str, object] | None = None,
        data: str | Path | None = None,
        tables: Mapping[str, pd.DataFrame] | None = None,
        scheduler: str | None = None,
    ) -> Result:
        """Compute every figure.

        `overrides` sets cells, as `--set` does: `{"upper_cap[subline=olt]": 0.15}`. `data` is a folder to read in place
        of the review's own. `tables` gives DataFrames in place of some files, by file name or table name.
        `scheduler` is the address of a Dask scheduler, on whose workers large tables of records are read.

        Raises `ReviewError` for bad data, a failed `require`, or a cell that cannot be computed.
        """
        from .dsl.data.streaming.workers import Workers

        workers = Workers(scheduler or "")
        workers.check()
        return Result(self._loaded.run(None if data is None else Path(data), overrides, tables, workers))


class Result:
    """The figures of one run. Iterating gives their names."""

    def __init__(self, run: Run) -> None:
        self._run = run

    def __repr__(self) -> str:
        from .renderers.summary import columns, headline_rows

        return "\n".join([f"<Result: {self._run.program.title}>", *columns(headline_rows(self._run), "  ")])

    def __iter__(self) -> Iterator[str]:
        return iter(self._run.program.named)

    def __contains__(self, name: object) -> bool:
        from .dsl.model.program import flat

        return isinstance(name, str) and flat(name) in self._run.program.named

    def __getitem__(self, cell: str) -> Any:
        """A figure or part of one: `result["pmf"]`, `result["pmf[side=property]"]`.

        Gives a pandas Series indexed by the dimensions left open, holding the cells that exist. When none is left open
        it gives the value itself, or None for an absent cell.
        """
        from ._series import figure_series

        return figure_series(self._run, self._run.address(cell))

    @property
    def warnings(self) -> list[str]:
        return [str(each) for each in self._run.warnings]

    def trace(self, cell: str, *, depth: int | None = None) -> Trace:
        """Where one cell comes from: `result.trace("pmf[top=32,side=property]")`. `depth` is as `--depth`.

        Raises `ReviewError` if that is not exactly one cell with a value.
        """
        from .dsl.trace.cells import find_cell
        from .dsl.trace.steps import review_stage

        return Trace(find_cell(review_stage(self._run), cell), depth)

    def what_if(self, overrides: Mapping[str, object]) -> Result:
        """This result with further overrides. Only the figures that they feed are computed again."""
        kept = {each.cell: each.text for each in self._run.overrides if each.cell not in overrides}
        return Result(self._run.again({**kept, **overrides}))
