"""Other people's worked examples and bug reports. Each has a folder of rules here, and its data is read in place."""

from pathlib import Path

import pytest
from ratewright.dsl.audit.tieout import read_answer_key, tie_out
from ratewright.dsl.review import load_review
from support import OUTSIDE, needs_outside

HERE = Path(__file__).parent
CASES = sorted(each.parent.name for each in HERE.glob("*/review.rules"))
pytestmark = needs_outside


def test_every_review_here_has_its_case():
    assert set(CASES) <= {each.parent.name for each in OUTSIDE.glob("*/published.csv")}


@pytest.mark.parametrize("case", CASES)
def test_every_published_figure_holds(case):
    run = load_review(HERE / case, examples=True).run(OUTSIDE / case / "inputs")
    comparisons = tie_out(run, read_answer_key(OUTSIDE / case / "published.csv"))
    assert [each for each in comparisons if not each.holds] == []
    assert [*run.warnings, *run.failed_examples] == []
