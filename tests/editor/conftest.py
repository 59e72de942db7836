from contextlib import ExitStack

import pytest
from ratewright.cli.live import LiveReview
from ratewright.cli.preview.server import serving
from ratewright.cli.preview.session import Session

_RULES = """\
review "A small review"
headline overall_change
dimension side = property "Property", liability "Liability"
dimension class numbers

data "experience.csv" [side]
    premium "Premium" show $0
    losses "Losses" show $0

data "classes.csv" [class]
    rate "Rate" show 0.00

## The loss ratio that rates should produce.
target "Target ratio" = 50%
cap "Cap" = +30%
indicated[side] "Indicated" = losses / premium / target - 1
    at most cap
    show +0.0%
select change[side] "Change" = indicated
    show +0.0%
overall_change "Overall change" = average(change weighted by premium over side) show +0.0%
proposed[class] "Proposed" = rate * (1 + overall_change) show 0.00

exhibit "A" "Indications"
    rows side
    columns premium, losses, indicated, change

exhibit "B" "Rates"
    rows class
    columns rate, proposed

exhibit "C" "Totals"
    lines target, overall_change
"""


@pytest.fixture
def small(review):
    """Indications of +20% and +40%, the second capped at +30%: +22.5% overall."""
    classes = "class,rate\n" + "".join(f"{each},{each * 2}\n" for each in range(1, 151))
    return review(_RULES, experience="side,premium,losses\nproperty,300,180\nliability,100,70\n", classes=classes)


@pytest.fixture
def preview():
    """Serves a review on a free port, and gives the address."""
    with ExitStack() as stack:
        yield lambda folder: stack.enter_context(serving(Session(LiveReview(folder)), 0))
