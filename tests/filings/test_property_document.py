"""The property filing's text and manual pages: as filed, on changed data, and in a review that extends it.

Expected values come from the filing's printed figures and the arithmetic shown beside them.
"""

import html
import re
import shutil

import pytest
from markupsafe import Markup
from ratewright.dsl.review import load_review
from ratewright.renderers.book.layout import build_book
from ratewright.renderers.pages.html import html_bytes
from support import bundled, write_review

NAME = "nm-property-2024"


def printed(loaded, run):
    page = html_bytes(loaded.sources, run, build_book(run, final=True), panel=Markup("")).decode()
    page = re.sub(r"</(td|th|p|li|h\d)>", " ", re.sub(r"(?s)<(script|style).*?</\1>", "", page))
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", page)).split())


def missing(text, *sentences):
    return [each for each in sentences if each not in text]


@pytest.fixture(scope="module")
def filed():
    return printed(*bundled(NAME))


def test_the_text_gives_the_filed_results(filed):
    assert not missing(
        filed,
        "This is not ISO's document.",
        "(Fire and Allied Lines) is unchanged (0.0%).",
        "experience to 2023-03-31, valued at 2023-06-30",
        "Basic Group I falls by 1.5%, Basic Group II rises by 2.5% and Special Causes of Loss falls by 2.0%.",
        "All are selected as indicated.",
        "2024-04-01 CF-2023-RLA1 -8.2% +2.7% +3.6% -1.1% 2020-11-01 CF-2020-RLA1 +0.3% +5.2% +6.2% +3.6% Source",
        "The Motel/Hotel package is capped, at an IPMF of 1.500.",
        "at the limit of 1.250 before balancing, and 1.250 after it. That indicates an increase of 28.1%.",
        "Here it is below in 1 of the 5 years.",  # 68.4% against 71.2%, in 2019
        "That minimum applies to 3 of the 3 coverages.",
        "IPMF† As pooled 10 Monoline $1,169,176 $1,169,176 31 Motel/Hotel $789,449 $854,382",
    )
    assert "whose latest accident year was" not in filed and "has not been repeated" not in filed


def test_each_class_is_on_its_page_of_the_manual(filed):
    _, *parts = re.split(r"Class Loss Costs \((E\d+)\) The protection", filed)
    pages = dict(zip(parts[::2], parts[1::2], strict=True))
    assert list(pages) == [f"E{number}" for number in range(4, 16)]
    assert "0074 Building (1) .043 .040 .035 .027 .025" in pages["E4"]
    assert "0313 Apartments without Mercantile Occupancies – Over 30 Units" in pages["E5"]
    assert [page for page, text in pages.items() if "Class 1180, Vacant Buildings" in text] == ["E13"]
    assert sum(text.count("Building (1)") for text in pages.values()) == 104
    assert all("carried from the review's data" in text for text in pages.values())
    assert all(re.search(r"Albuquerque 1\.056 ?1\.192", text) for text in pages.values())


def test_the_words_follow_a_review_that_extends_it(tmp_path):
    rules = f"""
        extends "{NAME}"
        replace minimum_credibility = 0.1
        replace deductible_off_balance[coverage] = 1
        replace substandard_off_balance = 1
        replace lowest_ipmf = 0.7
        replace document.filed_year = 2022
        replace document.computes_class_loss_costs = yes
        amend selected_change
            bg1: +10.0% because "Judgment."
            bg2: -1.0% because "Judgment."
            scl: 0.0% because "Judgment."
        """
    loaded = load_review(write_review(tmp_path / "next", rules))
    text = printed(loaded, loaded.run())
    assert not missing(
        text,
        "(Fire and Allied Lines) rises by 3.3%.",  # (10% x 9,034,506 - 1% x 9,711,944) / 24,690,244
        "Basic Group I rises by 10.0%, Basic Group II falls by 1.0% and Special Causes of Loss is unchanged.",
        "Not all are selected as indicated.",
        "With a credibility of 0.198, the indication over all types of policy is a decrease of 3.9%.",
        "That minimum applies to 0 of the 3 coverages.",
        "the review of its coverage has not been repeated",
        "whose latest accident year was 2022. This review's is 2023.",
    )
    assert "for new deductible factors" not in text and "The off-balances keep" not in text
    assert "carried from the review's data" not in text


def test_the_manual_follows_the_classes_and_zones_of_the_data(tmp_path):
    loaded, _ = bundled(NAME)
    data = shutil.copytree(loaded.folder / "data", tmp_path / "data")
    for table in ("classes.csv", "bg1_filed_class_loss_costs.csv"):
        text = (data / table).read_text(encoding="utf-8")
        (data / table).write_text(text.replace("\n0074,", "\n9999,"), encoding="utf-8")
    for table in ("zones.csv", "bg2_zones.csv", "bg2_current_loss_costs.csv", "county_zones.csv"):
        text = re.sub(r"(?m)^2,", "3,", (data / table).read_text(encoding="utf-8"))
        text = re.sub(r"(?m)^(\D+),2$", r"\1,3", text).replace("Zone 2", "Zone 3")
        (data / table).write_text(text, encoding="utf-8")

    text = printed(loaded, loaded.run(data))
    last_page = text.partition("Class Loss Costs (E15) The protection")[2]
    assert re.search(r"9999 [^.]*Building \(1\) \.043 \.040 \.035 \.027 \.025", last_page)
    assert "0074" not in text and "Chaves Zone 3 (Eastern New Mexico)" in text
