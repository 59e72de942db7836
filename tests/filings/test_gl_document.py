"""The text of the general liability filing: as filed, and in a later review that inherits it."""

import html
import re

import pytest
from attrs import evolve
from markupsafe import Markup
from ratewright.dsl.review import load_review
from ratewright.renderers.book.layout import build_book
from ratewright.renderers.pages.html import html_bytes
from support import bundled, write_review

LABELS = ("Circular", "ES-1", "ES-2", "B-17", "B-26", "Supplement", "Manual")
LATER = """
    extends "nm-gl-2020"
    replace document.is_that_filing = no
    replace products.ulae_load = 7.0%
    replace products.ipmf_limit.highest[products.subline] = prod: 0.92, lpco: 2
    amend premops.selected_monoline_change
        mc: -15% because "Made up."
        olt: +5% because "Made up."
    amend premops.severity_trend
        mc: +4.0%, +4.0%, +3.0% because "Made up."
    """


def printed(loaded, run):
    """The words of the pages that have prose, by label, and the book."""
    wanted = tuple(each for each in run.program.exhibits if each.label in LABELS)
    book = build_book(evolve(run, program=evolve(run.program, exhibits=wanted)), final=True)
    texts = {}
    for label in LABELS:
        pages = tuple(each for each in book.pages if each.label == label)
        page = html_bytes(loaded.sources, run, evolve(book, pages=pages), panel=Markup("")).decode()
        page = re.sub(r"(?s)<(script|style).*?</\1>|</?(span|a|strong|em|data)\b[^>]*>", "", page)
        texts[label] = " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).replace("−", "-").split())
    return texts, book


@pytest.fixture(scope="module")
def filed():
    return printed(*bundled("nm-gl-2020"))


def test_the_text_says_what_the_filing_does(filed):
    texts, _ = filed
    assert "raises the loss costs by 4.6%" in texts["Circular"] and "LI-GL-2020-010" in texts["Circular"]
    assert "combined single limit of $100,000" in texts["ES-1"]
    assert "2016 to 2018 set the level, and 2014 to 2018" in texts["ES-2"] and "2019-03-31" in texts["ES-2"]
    assert "this review applies none" in texts["B-17"]
    assert "1.177†. That is up from 1.084" in texts["Supplement"] and "is 1, where it was 3" in texts["Supplement"]
    assert "Bodily injury +4.5% +4.5% Unchanged Property damage +4.0% +4.5% Higher" in texts["Supplement"]
    sections = dict.fromkeys(each.label.partition("-")[0] for each in bundled("nm-gl-2020")[1].program.exhibits)
    assert list(sections) == ["Title page", "Circular", "ES", *"ABCDEFG", "Supplement", "Manual"]


def test_the_manual_has_the_filings_pages(filed):
    texts, book = filed
    ranges = "10010–15063 15070–43470 43517–49618 49619–53632 53731–59693 59695–91606 91618–99004 99080–99988"
    assert re.findall(r"CLASSES (\S+) PREM/OPS TERR. 001", texts["Manual"]) == ranges.split()
    assert {each.subtitle for each in book.pages if each.masthead} == {"$100,000/200,000 BASIC LIMIT OCCURRENCE"}


def test_a_later_review_gets_its_own_words_and_none_of_the_filings_story(tmp_path):
    loaded = load_review(write_review(tmp_path / "later", LATER))
    texts, _ = printed(loaded, loaded.run())
    assert "lowers the loss costs by" in texts["Circular"] and "LI-GL-2020-010" not in texts["Circular"]
    assert "The selected change of +5.0% is above the indication of +3.7%" in texts["ES-2"]
    assert "this review sets its own" in texts["B-17"] and "Products 0.920" in texts["B-17"]
    assert "the selection is 7.0%, a factor of 1.070" in texts["B-26"]
    assert "Bodily injury +4.5% +4.0% Lower Property damage +4.0% +4.0% Unchanged" in texts["Supplement"]
    assert not re.search("Montrose|Mix of companies|60.8%|54.1%|did badly", texts["Supplement"])
