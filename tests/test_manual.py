"""`ratewright docs`."""

import re

from browser import browser, page  # noqa: F401
from ratewright.dsl.checking.sources import library_topics


def test_a_method_is_printed_with_its_example(cli):
    printed = cli("docs", "square_root_rule").out
    assert "Limited fluctuation credibility" in printed and "expect square_root_rule(250, 1_000) = 0.5" in printed
    assert "](" not in printed and printed == cli("docs", "methods.credibility.square_root_rule").out


def test_topics_and_pages_have_names(cli):
    for topic in library_topics()[:2]:
        assert f"# methods.{topic}\n" in cli("docs", topic).out
    assert cli("docs", "language").out.startswith("# ")


def test_a_name_that_is_misspelled(cli):
    outcome = cli("docs", "chainladder")
    assert outcome.status == 2 and "Did you mean `chain_ladder`?" in outcome.err


def test_the_manual_stands_alone_and_is_searched(cli, tmp_path, page):  # noqa: F811
    assert cli("docs", "--no-browser").status == 0
    text = (path := tmp_path / "out" / "manual.html").read_text(encoding="utf-8")
    targets = set(re.findall(r'(?:href|src)="([^"]*)"', text))
    places = {f"#{each}" for each in re.findall(r' id="([^"]*)"', text)}
    assert sorted(each for each in targets - places if not each.startswith(("data:", "https://"))) == []
    page.goto(path.as_uri())
    page.fill("input", "chain ladder")
    page.get_by_role("link", name=re.compile(": chain_ladder$")).click()
    page.get_by_role("heading", name="chain_ladder", exact=True).wait_for()
    assert page.locator("article:visible").count() == 1
