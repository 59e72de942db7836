import io
import textwrap

import pypdf
import pytest
from ratewright.dsl.review import load_review
from ratewright.renderers.book.layout import build_book

RULES = """\
review "Example review"
    state "Utopia"
    line "Fire"
    filing "F-1"
headline change

dimension area "Area" = north "North", south "South"
dimension year "Year" numbers every 1

data "experience.csv" [area, year]
    premium "Premium" show $0
    losses "Losses" show $0

## The ratio that rates aim at.
target "Target ratio" = 50%
ratio[area, year] "Ratio" = losses / premium show 0.000
total_premium[area] "Premium" = sum(premium over year)
total_losses[area] "Losses" = sum(losses over year)
total_ratio[area] "Ratio" = total_losses / total_premium show 0.000
change[area] "Change" = total_ratio / target - 1 show +0.0%
"""
EXPERIENCE = """\
area,year,premium,losses
north,2023,1000,700
north,2024,3000,1700
south,2023,500,200
south,2024,1500,600
"""


@pytest.fixture
def folder(review):
    """Writes the small review above with more rules, and gives its folder."""
    return lambda more="", **tables: review(RULES + textwrap.dedent(more), experience=EXPERIENCE, **tables)


@pytest.fixture
def book(folder):
    return lambda more="", settings=None, **tables: build_book(load_review(folder(more, **tables)).run(None, settings))


@pytest.fixture
def written(cli, tmp_path):
    def write(review, *arguments):
        outcome = cli("run", review, "--out", "o", "--format", "html,pdf", *arguments)
        assert outcome.status == 0, outcome.err
        pdf = pypdf.PdfReader(io.BytesIO((tmp_path / "o" / "exhibits.pdf").read_bytes()))
        return (tmp_path / "o" / "index.html").read_text("utf-8"), pdf

    return write
