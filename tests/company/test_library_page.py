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
    assert "| `floor` | [share](#kinds) | `absent` | The least credibility, applied after rounding. |" in section
    assert 'result "Credibility" = sqrt(volume / standard)\n    at most 1\n' in section
    assert "- The least credibility must lie between 0 and 1." in section
    assert "expect square_root_rule(250, 1_000) = 0.5" in section


def test_each_link_within_the_page_leads_to_one_heading():
    page = library_page()
    headings = re.findall(r"^#+ (.*)", page, re.MULTILINE)
    anchors = Counter(
        "".join(c for c in each.lower() if c.isalnum() or c in "_- ").replace(" ", "-") for each in headings
    )
    assert [each for each in re.findall(r"\]\(#([^)]*)\)", page) if anchors[each] != 1] == []


def test_the_steps_of_a_method_that_gives_a_value_are_not_listed_as_figures():
    sections = library_page().split("\n### ")[1:]
    giving = [each for each in sections if "It gives a value" in each]
    assert any(each.startswith("bornhuetter_ferguson\n") for each in giving)
    assert [each.split()[0] for each in giving if "| Figure |" in each] == []


def test_neither_private_methods_nor_sentences_for_notes_are_listed():
    assert not re.search(r"### _|\[`_|described as", library_page())
