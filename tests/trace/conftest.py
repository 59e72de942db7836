import random
import shutil
from functools import cache
from pathlib import Path

import pytest
from ratewright.dsl.review import load_review
from ratewright.dsl.trace.cells import Cell
from ratewright.dsl.trace.steps import review_stage
from support import bundled

TOUR = Path(__file__).parent / "tour"


@cache
def _run(name):
    return load_review(TOUR).run() if name == "tour" else bundled(name)[1]


@pytest.fixture
def run_of():
    """The plain run of a bundled review, or of `tour`, a small one that uses every primitive."""
    return _run


@pytest.fixture
def tour(tmp_path):
    """A copy of the tour that a test may change."""
    return Path(shutil.copytree(TOUR, tmp_path / "tour"))


@pytest.fixture
def random_cells():
    """One cell each of so many computed figures of a review; always the same ones."""

    def choose(name, count, seed=0):
        run, chance = _run(name), random.Random(f"{name} {seed}")
        stage = review_stage(run)
        steps = [stage.step(each.name) for each in run.program.named.values() if each.reads or each.kind == "rule"]
        steps = [step for step in steps if len(step.present)]
        return [Cell(step, int(chance.choice(step.present))) for step in chance.sample(steps, min(count, len(steps)))]

    return choose
