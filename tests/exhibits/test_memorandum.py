"""The starter's memorandum says what its numbers say, whichever way they go."""

import pytest
from ratewright.dsl.review import load_review
from ratewright.renderers.book.layout import build_book
from ratewright.renderers.book.model import plain


@pytest.mark.parametrize(
    ("settings", "said", "unsaid"),
    [
        ({"indicated_change": "4%"}, ["indicates an increase of 4.0%", "+4.0%, the same as"], "a decrease of 4"),
        ({"indicated_change": "-4%", "overall_change": "0%"}, ["a decrease of 4.0%", "0.0%, above"], "the same as"),
        ({"indicated_change": "0%", "overall_change": "-1%"}, ["indicates no change", "-1.0%, below"], "above"),
        ({"claim_count": "100", "full_credibility_claims": "2000"}, ["√(500 / 2,000) = 50.0%"], "meet the"),
        ({"full_credibility_claims": "10"}, ["meet the standard of 10"], "net trend"),
        ({"swing": "90%"}, ["No territory is held"], "At least one"),
        ({"swing": "1%"}, ["At least one territory is held"], "No territory"),
    ],
)
def test_its_words_follow_the_numbers(settings, said, unsaid):
    page = build_book(load_review("example-company").run(None, settings)).pages[0]
    text = " ".join(plain(each.text) for each in page.blocks)
    assert [each for each in said if each not in text] == [] and unsaid not in text and "—" not in text


def test_it_is_true_of_one_year_and_one_territory(cli, tmp_path):
    assert cli("init", "mine").status == 0
    for name, kept in (("experience", -1), ("territories", 1)):
        path = tmp_path / "mine" / "data" / f"{name}.csv"
        lines = path.read_text("utf-8").splitlines()
        path.write_text(f"{lines[0]}\n{lines[kept]}\n", encoding="utf-8")
    book = build_book(load_review(tmp_path / "mine").run())
    text = " ".join(plain(each.text) for each in book.pages[0].blocks)
    assert "of the year 2024." in text and "erritor" not in text and len(book.unfilled()) == 4
