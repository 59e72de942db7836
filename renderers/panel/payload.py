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
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from ...dsl.data.streaming.streams import stream_of
from ...dsl.diagnostics import ReviewError, Span
from ...dsl.evaluation.aggregates import term_dims
from ...dsl.evaluation.run import Run
from ...dsl.model.cells import Positions
from ...dsl.model.dimensions import Dimension, Dims
from ...dsl.model.formulas import Aggregate
from ...dsl.model.graph import explore
from ...dsl.model.printing import adjustments
from ...dsl.trace.cells import Traced, collect, find_cells
from ...dsl.trace.labels import naming, pass_mark, source_of, texts
from ...dsl.trace.lines import Blank, Line
from ...dsl.trace.operands import state_of
from ...dsl.trace.sentences import fallback_sentence, is_inner, is_literal, library_use
from ...dsl.trace.steps import Stage, Step, evaluating, review_stage
from ...dsl.trace.summaries import is_given
from ...dsl.trace.working import TERMS, lines_of, working_of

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
        traced = _around(stage, around, opens) if around else collect(((s, s.present) for s in roots), opens=opens)
        packer = _Packer(run, traced)
        # Readers first, since a working figure takes its format from the rule that passes it on.
        chunks = {step: _packed(packer.step(step)) for step in sorted(traced, key=lambda s: s.rank, reverse=True)}
        index = {**packer.index(), "partial": not all(small(each.dims) for each in figures)}
        files = [each.text for each in packer.files]
        return "\n".join([_packed(index), _packed(files), *(chunks[step] for step in traced)])


def _around(stage: Stage, cell: str, opens: Callable[[Step], bool]) -> dict[Step, Traced]:
    """What the panel shows of one cell: its summary, the methods in that, and the named figures that it feeds."""
    near, plan = list(_near(stage, cell)), stage.plan
    steps, program = {step for step, _ in near}, plan.program
    uses = {library_use(step) for step in steps} - {None}

    def name_of(step: Step) -> str:
        return plan.owners.get(step.figure.name, step.figure).name

    def readers(name: str) -> Iterable[str]:
        return (
            program.graph.successors(name)
            if name in program.graph and (name in own or not program.is_named(name))
            else ()
        )

    own = [name_of(step) for step, _ in near[:1]]
    fed = set(explore(own, readers))
    named = (stage.step(name) for name in sorted(fed) if program.is_named(name))
    roots = [*near, *((step, step.present) for step in named if opens(step))]
    return collect(roots, opens=lambda s: opens(s) and (s in steps or name_of(s) in fed or library_use(s) in uses))


def _near(stage: Stage, cell: str) -> Iterator[tuple[Step, Positions]]:
    """The cells of an id; for one cell, also those that it passes on, and the rest of a data cell's row."""
    try:
        step, cells = find_cells(stage, cell)
    except ReviewError:
        return
    yield step, cells[:MOST_RECORDS]
    while len(cells) == 1 and (passed := working_of(step, cells).ways[0].passed_on) and passed.step:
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
        # A fitted model's rules are in no file.
        sources = dict.fromkeys((*run.program.sources, *(step.figure.span.source for step in traced)))
        self.files = {source: number for number, source in enumerate(sources)}
        dimensions = dict.fromkeys(each for step in traced for each in step.figure.dims)
        self.dimensions = {each: number for number, each in enumerate(dimensions)}
        self.uses = {use: number for number, use in enumerate(dict.fromkeys(filter(None, map(library_use, traced))))}
        self.formats: dict[Step, str] = {}
        """For a working figure, the format of the rule that passes it on."""

    def index(self) -> dict[str, Any]:
        return {
            "terms": TERMS,
            "files": [each.name for each in self.files],
            "dimensions": [self._dimension(each) for each in self.dimensions],
            "uses": [{"method": each.method, "excerpt": self._excerpt(lines_of(each.span))} for each in self.uses],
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
        heading: dict[str, Any] = {
            "id": step.name,
            "mark": pass_mark(step),
            "name": named.name,
            "label": named.label,
            "setting": named.setting,
            "kind": figure.kind,
            "comment": figure.comment,
            "dims": [self.dimensions[each] for each in figure.dims],
            "key": [figure.dims.index(each) for each in figure.key],
            "reads": sorted({self.numbers[each.step] for each in self.traced[step].operands if each.direct}),
        }
        flags = {"hidden": figure.hidden, "leaf": is_given(step), "inner": is_inner(step), "literal": is_literal(step)}
        heading |= {name: 1 for name, each in {**flags, "carried": state_of(step)}.items() if each}
        if use := library_use(step):
            heading |= {"use": self.uses[use], "about": "" if flags["inner"] else fallback_sentence(step)}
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
            return {**packed, "tooLarge": [self.files[span.source], span.line]}
        show = step.figure.show or self.formats.get(step, "")
        working = working_of(step, cells, show=show)
        for way in working.ways:
            if (passed := way.passed_on) and passed.step and passed.step.figure.hidden:
                self.formats.setdefault(passed.step, show)
            packed["ways"].append(
                {
                    "rows": _differences(way.rows),
                    "lines": [self._line(each) for each in way.lines],
                    "excerpt": self._excerpt(way.excerpt),
                    "formula": way.formula if library_use(step) else "",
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

    def _excerpt(self, lines: list[tuple[Span, int]]) -> list[tuple[int, int]]:
        return [(self.files[span.source], number) for span, number in lines]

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
