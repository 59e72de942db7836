"""One review run for many cases, in parallel. A case that fails is reported in its row, and the others go on."""

import multiprocessing
import re
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import cache
from pathlib import Path

import numpy as np
from attrs import frozen

from ..checking.checker import check_program
from ..checking.sources import place, with_library
from ..data.loading import load_data
from ..diagnostics import Place, ReviewError, Source, error
from ..evaluation.addresses import Address
from ..evaluation.run import Run
from ..evaluation.spelling import show, spell
from ..model.cells import text_of
from ..review import LoadedReview, load_review
from ..syntax.parser import parse

_CASES = 'dimension case\ndimension cell\ndata "{}" [case, cell]\n    sparse\n    value as text sparse\n'
_MOST_PROCESSES = 61
"""Windows refuses a larger pool."""


@frozen
class Case:
    name: str
    data: Path | None
    settings: Mapping[str, object]


@frozen
class Answer:
    """`cells` gives each cell's value at full precision and as shown. It is empty if there is a `problem`."""

    case: Case
    cells: Mapping[str, tuple[str, str]]
    problem: str = ""
    warnings: tuple[str, ...] = ()


def read_what_ifs(path: Path) -> dict[str, dict[str, object]]:
    """The settings of each case, in the order of a table with the columns case, cell and value."""
    if not path.is_file():
        raise error(f"There is no file `{path}`.", hint="Give a table with the columns case, cell and value.")
    source = Source("--cases", _CASES.format(path.name.replace('"', '""')))
    program = check_program(with_library((path.parent,), (source,), tuple(place(parse(source)))))
    data = load_data(program, [path.resolve().parent])
    cases, cells = (data.members[program.dimensions[name]].codes for name in ("case", "cell"))
    (origin,) = data.provenance.values()
    found: dict[str, dict[str, object]] = {}
    for case, cell in sorted(np.argwhere(origin.lines).tolist(), key=lambda at: origin.lines[tuple(at)]):
        where, text = Place(origin.file, int(origin.lines[case, cell])), data.columns["value"][case, cell]
        if np.isnan(text):
            raise error(f"`{cells[cell]}` is given no value.", where, "Fill it in, or write `absent`.")
        if re.search(r"\d,\d", value := text_of(text)):
            raise error(f"The comma in `{value}` is not clear.", where, "Write numbers as 1500 or 0.15.")
        found.setdefault(cases[case], {})[cells[cell]] = value
    return found


def sweep(
    review: str, cases: Sequence[Case], figures: Sequence[str], jobs: int, done: Callable[[int], None]
) -> list[Answer]:
    """`figures` are the cells to report; without any, the headline figures. `done` hears how many cases are."""
    runner = _Runner(load_review(review), figures)
    answers: list[Answer] = []
    while len(answers) < len(cases):
        if min(jobs, len(cases)) == 1:
            answers.append(runner.answer(cases[len(answers)]))
            done(len(answers))
        elif not _in_processes(review, cases[len(answers) :], figures, jobs, answers, done):
            # A process died, and any of the cases under way may be the cause: try the next one by itself.
            case = cases[len(answers)]
            if not _in_processes(review, [case], figures, 1, answers, done):
                answers.append(Answer(case, {}, "error: The case stopped its process, most likely for lack of memory."))
    return answers


def _in_processes(
    review: str,
    cases: Sequence[Case],
    figures: Sequence[str],
    jobs: int,
    answers: list[Answer],
    done: Callable[[int], None],
) -> bool:
    """Add answers in order, and say whether all the processes lived."""
    pool = ProcessPoolExecutor(min(jobs, len(cases), _MOST_PROCESSES), multiprocessing.get_context("spawn"))
    try:
        for future in [pool.submit(_answer, review, tuple(figures), case) for case in cases]:
            answers.append(future.result())
            done(len(answers))
    except BrokenProcessPool:
        return False
    finally:
        pool.shutdown(cancel_futures=True)
    return True


def _answer(review: str, figures: tuple[str, ...], case: Case) -> Answer:
    return _runner(review, figures).answer(case)


@cache
def _runner(review: str, figures: tuple[str, ...]) -> "_Runner":
    return _Runner(load_review(review), figures)


class _Runner:
    """Keeps its last run, so that the next case on the same data computes only what differs."""

    def __init__(self, loaded: LoadedReview, figures: Sequence[str]) -> None:
        if not figures and not loaded.program.headlines:
            raise error("The review has no headline figures.", hint="Name the figures to compare with --figure.")
        for figure in figures:
            loaded.program.figure(figure.partition("[")[0].strip())
        self.loaded, self.figures = loaded, figures
        self.last: tuple[Path | None, Run] | None = None

    def answer(self, case: Case) -> Answer:
        try:
            same_data = self.last and self.last[0] == case.data
            run = (
                self.last[1].again(case.settings)
                if self.last and same_data
                else self.loaded.run(case.data, case.settings)
            )
            self.last = case.data, run
            cells, members = {}, run.data.members
            for address in [run.address(each) for each in self.figures] or run.headlines():
                figure = address.figure
                for positions, value in run.cells(address):
                    texts = spell(value, figure.type, members), show(value, figure.type, members, figure.show)
                    cells[Address(figure, positions).text(members)] = texts
        except (ReviewError, OSError, MemoryError) as problem:
            return Answer(case, {}, str(problem) or "error: The case needs more memory than there is.")
        return Answer(case, cells, warnings=tuple(map(str, run.warnings)))
