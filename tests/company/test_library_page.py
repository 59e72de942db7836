"""docs/library.md is made from the library. UPDATE_SNAPSHOTS=1 rewrites it."""

import re
from collections import Counter

from company.library_page import library_page
from support import ROOT, assert_snapshot


def test_the_page_is_up_to_date():
    assert_snapshot(ROOT / "docs" / "library.md", library_page())


def test_a_method_is_shown_with_its_parameters_figures_and_example():
    section = library_page().split("### square_root_rule\n")[1].split("\n### ")[0]
    assert "Limited fluctuation credibility" in section
    assert "| `floor` | a figure | `absent` | The least credibility, applied after rounding. |" in section
    assert "| `result` | Credibility | `sqrt(volume / standard)`<br>`at most 1`" in section
    assert "expect square_root_rule(250, 1_000) = 0.5" in section


def test_each_link_within_the_page_leads_to_one_heading():
    page = library_page()
    headings = re.findall(r"^#+ (.*)", page, re.MULTILINE)
    anchors = Counter(
        "".join(c for c in each.lower() if c.isalnum() or c in "_- ").replace(" ", "-") for each in headings
    )
    assert [each for each in re.findall(r"\]\(#([^)]*)\)", page) if anchors[each] != 1] == []
