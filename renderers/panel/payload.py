"""The working of every cell of a run, packed for store.js.

The script holds no rule of the language: it gets the same lines and operands as the terminal, and fills in blanks.
Each line of the payload is deflated JSON in base 64, so that only the steps that are looked at are ever unpacked.
The first is the index, the second the rule files, and then comes one for each step. Whole numbers are stored as
differences, which mostly repeat.
"""

import base64
import json
import math
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...dsl.data.streaming.streams import stream_of
from ...dsl.diagnostics import ReviewError
from ...dsl.evaluation.aggregates import term_dims
from ...dsl.evaluation.run import Run
from ...dsl.model.cells import Positions
from ...dsl.model.dimensions import Dimension, Dims
from ...dsl.model.formulas import Aggregate
from ...dsl.model.printing import adjustments
from ...dsl.trace.cells import Traced, collect, find_cells
from ...dsl.trace.labels import naming, pass_mark, source_of, texts
from ...dsl.trace.lines import Blank, Line
from ...dsl.trace.steps import Stage, Step, evaluating, review_stage
from ...dsl.trace.working import TERMS, working_of

MOST_CELLS, MOST_MEMBERS, MOST_RECORDS = 1_000_000, 50_000, 5_000
"""A step with more cells or terms is left to `ratewright trace`, so that large data makes no large page."""


def payload(run: Run, around: str = "") -> str:
    """With `around`, a cell's id, just what the panel needs in order to show that."""
    stage, members = review_stage(run), run.data.members

    def small(dims: Dims) -> bool:
        if stream_of(members, dims) or any(len(members[each]) > MOST_MEMBERS for each in dims):
            return False
        records = (len(members[each]) for each in dims if each.kind == "records")
        return math.prod(len(members[each]) for each in dims) <= MOST_CELLS and math.prod(records) <= MOST_RECORDS

    def opens(step: Step) -> bool:
        core = adjustments(step.figure.formula)[0]
        return small(step.figure.dims) and (not isinstance(core, Aggregate) or small(term_dims(core)))

    with evaluating():
        shown = {name for exhibit in run.program.exhibits for name in exhibit.shows}
        figures = [each for each in run.program.figures.values() if not each.hidden or each.name in shown]
        roots = (stage.step(each.name) for each in figures if small(each.dims))
        cells = _near(stage, around) if around else ((step, step.present) for step in roots)
        packer = _Packer(run, collect(cells, depth=1 if around else None, opens=opens))
        chunks = [_packed(packer.step(step)) for step in packer.traced]
        return "\n".join([_packed(packer.index()), _packed([each.text for each in run.program.sources]), *chunks])


def _near(stage: Stage, cell: str) -> Iterator[tuple[Step, Positions]]:
    """The cells of an id; for one cell, also those that it hands on, and the rest of a data cell's row."""
    try:
        step, cells = find_cells(stage, cell)
    except ReviewError:
        return
    yield step, cells[:MOST_RECORDS]
    while len(cells) == 1 and (passed := working_of(step, cells).ways[0].handed_on) and passed.step:
        yield (step := passed.step), (cells := passed.picks)
    if len(cells) == 1 and step.figure.kind == "data":
        for other in _row(step):
            yield other, cells[~np.isnan(other.values[cells])]


def _row(step: Step) -> list[Step]:
    """The columns of a data figure's table."""
    return [step.stage.step(each.figure) for each in step.stage.plan.program.columns[step.figure.name][0].columns]


def _packed(content: object) -> str:
    text = json.dumps(content, separators=(",", ":"))
    return base64.b64encode(zlib.compress(text.encode(), 4)).decode()


def _differences(numbers: Any) -> list[int]:
    numbers = np.asarray(numbers, np.intp)
    return [*numbers[:1].tolist(), *(numbers[1:] - numbers[:-1]).tolist()]


class _Packer:
    def __init__(self, run: Run, traced: dict[Step, Traced]) -> None:
        self.run, self.traced = run, traced
        self.numbers = {step: number for number, step in enumerate(traced)}
        self.files = {source: number for number, source in enumerate(run.program.sources)}
        dimensions = dict.fromkeys(each for step in traced for each in step.figure.dims)
        self.dimensions = {each: number for number, each in enumerate(dimensions)}

    def index(self) -> dict[str, Any]:
        return {
            "terms": TERMS,
            "files": [each.name for each in self.files],
            "dimensions": [self._dimension(each) for each in self.dimensions],
            "steps": [self._heading(each) for each in self.traced],
        }

    def _dimension(self, dimension: Dimension) -> dict[str, Any]:
        """Of many records, only the codes that some step needs."""
        members = self.run.data.members[dimension]
        codes: Any = members.codes
        labels = members.labels
        if len(members) > MOST_RECORDS:
            steps = [(step, each.cells) for step, each in self.traced.items() if dimension in step.figure.dims]
            used = np.unique(np.concatenate([step.batch(cells).at[dimension] for step, cells in steps])).tolist()
            codes, labels = {each: codes[each] for each in used}, ()
        return {"name": dimension.short, "size": len(members), "codes": codes, "labels": labels}

    def _heading(self, step: Step) -> dict[str, Any]:
        figure, named = step.figure, naming(step)
        heading = {
            "id": step.name,
            "mark": pass_mark(step),
            "name": named.name,
            "label": named.label,
            "setting": named.setting,
            "kind": figure.kind,
            "comment": figure.comment,
            "dims": [self.dimensions[each] for each in figure.dims],
            "key": [figure.dims.index(each) for each in figure.key],
        }
        if figure.kind == "data" and not step.folded:
            heading["row"] = [self.numbers[each] for each in _row(step) if each in self.numbers]
        return heading

    def step(self, step: Step) -> dict[str, Any]:
        traced = self.traced[step]
        cells, span = traced.cells, step.figure.span
        packed: dict[str, Any] = {"cells": _differences(cells), "values": texts(step, cells), "ways": []}
        if step.figure.kind == "data":
            packed["source"] = self._source(step, cells)
        if not traced.opened.any():
            return {**packed, "closed": [self.files[span.source], span.line]}
        working = working_of(step, cells)
        for way in working.ways:
            packed["ways"].append(
                {
                    "rows": _differences(way.rows),
                    "lines": [self._line(each) for each in way.lines],
                    "excerpt": [(self.files[span.source], number) for span, number in way.excerpt],
                    "overridden": way.overridden,
                }
            )
        if terms := working.terms:
            ways = [{"rows": _differences(rows), "lines": [self._line(line)]} for rows, line in terms.ways]
            packed["terms"] = {"owners": _differences(terms.owners), "ways": ways, "rest": self._blank(terms.rest)}
        packed["operands"] = [
            {
                "step": self.numbers[each.step],
                "direct": each.direct,
                "owners": _differences(each.owners),
                "cells": _differences(each.cells),
            }
            for each in traced.operands
        ]
        return packed

    def _source(self, step: Step, cells: Positions) -> dict[str, Any]:
        if step.folded:
            source = source_of(step.folded, np.array([step.records[each][0] for each in cells.tolist()], np.intp))
        else:
            source = source_of(step, cells)
        return {
            "file": source.file,
            "sheet": source.sheet,
            "lines": _differences(source.lines),
            "columns": source.columns,
            "note": source.note,
            "backedOut": source.backed_out,
            "folded": step.folded is not None,
        }

    def _line(self, line: Line) -> list[Any]:
        return [line.kind, *(each if isinstance(each, str) else self._blank(each) for each in line.pieces)]

    def _blank(self, blank: Blank) -> dict[str, Any]:
        step, picks, words = blank.step, blank.picks, blank.words
        if step in self.traced and self.traced[step].held[picks].all():
            return {"step": self.numbers[step], "picks": _differences(picks), "tight": blank.tight}
        used, picks = np.unique(picks, return_inverse=True)
        words = texts(step, used) if step else [words[each] for each in used.tolist()]
        return {"words": words, "picks": _differences(picks), "tight": blank.tight}
