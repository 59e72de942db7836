"""The library's pages are made from its rules. UPDATE_SNAPSHOTS=1 rewrites them."""

import re

from company.library_page import library_pages
from support import ROOT, assert_snapshot


def library_page():
    return "\n".join(library_pages().values())


def test_the_pages_are_up_to_date():
    for path, text in (pages := library_pages()).items():
        assert_snapshot(ROOT / "docs" / path, text)
    assert [each for each in (ROOT / "docs" / "library").iterdir() if f"library/{each.name}" not in pages] == []


def test_a_method_is_shown_with_its_parameters_figures_and_example():
    section = library_page().split("## square_root_rule\n")[1].split("\n## ")[0]
    assert "Limited fluctuation credibility" in section
    assert (
        "| `floor` | [share](../library.md#kinds) | `absent` | The least credibility, applied after rounding. |"
        in section
    )
    assert 'result "Credibility" = sqrt(volume / standard)\n    at most 1\n' in section
    assert "- The least credibility must lie between 0 and 1." in section
    assert "expect square_root_rule(250, 1_000) = 0.5" in section


def test_the_steps_of_a_method_that_gives_a_value_are_not_listed_as_figures():
    sections = library_page().split("\n## ")[1:]
    giving = [each for each in sections if "It gives a value" in each]
    assert any(each.startswith("bornhuetter_ferguson\n") for each in giving)
    assert [each.split()[0] for each in giving if "| Figure |" in each] == []


def test_neither_private_methods_nor_sentences_for_notes_are_listed():
    assert not re.search(r"## _|\[`_|described as", library_page())
