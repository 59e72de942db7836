"""The reasons of `replace`, `amend`, `remove` and `confirm`, and sentences for a reader who has not seen the rules."""

import pytest
from ratewright.dsl.diff.comparison import compare
from ratewright.dsl.review import load_review
from support import write_review

FIRST = """
    headline total
    dimension year = 2023 to 2025
    data "losses.csv" [year]
        losses "Losses"
    ladder[year] "Chain ladder" = losses * 2
    bf[year] "Bornhuetter-Ferguson" = losses + 50
    select ultimate[year] "Ultimate" =
        2023: ladder because "Mature."
        2024 to 2025: bf because "Too young."
    weight[year] = 2023: 1, otherwise: 2
    tiers steps = below 10: 0.1, otherwise: 1
    method loaded(x, margin = 0)
        result = x * 1.1 + margin
    spare = 1
    total "Total" = loaded(sum(ultimate * weight over year))
        round to steps
    module auto
        select load "Load" = 5% because "Usual."
    require total > 0 "Above zero"
    warn unless total < 0 "The total is high"
    exhibit "A" "Totals"
        lines total
"""


@pytest.fixture
def later(tmp_path):
    """Writes a review for each text, each extending the one before, and gives the first folder and the last."""

    def write(*texts):
        write_review(tmp_path / "0", FIRST, losses="year,losses\n2023,10\n2024,20\n2025,30\n")
        for at, text in enumerate(texts, 1):
            write_review(
                tmp_path / str(at), f'extends "../{at - 1}"\n{text}\n', other="year,losses\n2023,11\n2024,20\n2025,30\n"
            )
        return tmp_path / "0", tmp_path / str(len(texts))

    return write


def reasons(document):
    return [(each["name"], *each["reasons"]) for each in document["changes"] + document["wording"] if "reasons" in each]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ('replace spare = 2 because "Why."', "spare"),
        ('replace spare = 2\n    because "Why."', "spare"),
        ('replace spare = 1 because "Why."', "spare"),
        ('remove spare because "Why."', "spare"),
        ('remove spare because "Why."\nspare = 3', "spare"),
        ('amend weight because "Why."\n    2025: 3', "weight"),
        ('amend weight\n    2025: 3 because "Why."', "weight"),
        ('amend ultimate because "Why."\n    2024: ladder', "ultimate"),
        ('amend steps because "Why."\n    below 20: 0.5', "steps"),
        ('replace method loaded(x, margin = 0) because "Why."\n    result = x * 1.2 + margin', "loaded"),
        ('replace data "other.csv" [year] because "Why."\n    losses "Losses"', "other.csv"),
        ('remove check "Above zero" because "Why."', "Above zero"),
        ('remove exhibit "A" because "Why."', "A"),
        ('confirm auto.load because "Why."', "auto_load"),
        ('module auto\n    confirm load because "Why."', "auto_load"),
        ('accept warning "The total is high" because "Why."', "The total is high"),
    ],
)
def test_a_reason_is_printed_once_with_its_change(later, diff, cli, tmp_path, text, name):
    folders = later(text)
    assert reasons(diff(*folders)) == [(name, "Why.")]
    assert cli("diff", *folders).out.count("Reason: Why.") == 1


def test_the_page_has_the_reasons(later, cli, tmp_path):
    cli("diff", *later('replace spare = 2 because "One."\nconfirm ultimate because "Two."'), "--out", "page")
    page = (tmp_path / "page" / "diff.html").read_text("utf-8")
    assert "Reason: One." in page and "Ultimate: confirmed" in page and "Reason: Two." in page


def test_a_reason_is_not_carried_to_a_later_change(later, diff):
    first, last = later(
        'replace spare = 2 because "Then."\namend weight because "Old."\n    2025: 3',
        "replace spare = 3\namend weight\n    2023: 5",
    )
    assert reasons(diff(first, last)) == [("weight", "Old.")]
    assert reasons(diff("1", last)) == []


def test_a_confirmation_counts_in_each_year_that_makes_it(later, diff):
    later(*['confirm ultimate because "Still right."'] * 2, "")
    assert (reasons(diff("1", "2")), reasons(diff("2", "3"))) == ([("ultimate", "Still right.")], [])


@pytest.mark.parametrize(
    ("text", "sentences"),
    [
        (
            'amend ultimate\n    2023 to 2024: ladder because "Now mature."',
            ["Ultimate, 2024: Bornhuetter-Ferguson to Chain ladder"],
        ),
        ("replace ladder[year] = losses * 2.1", ["Chain ladder: 2.1 in place of 2 in its formula"]),
        ("replace bf[year] = ladder + 50", ["Bornhuetter-Ferguson: Chain ladder in place of Losses in its formula"]),
        ("replace bf[year] = max(losses, 50)", ["Bornhuetter-Ferguson: formula changed"]),
        ("replace bf[year] = loaded(losses)", ["Bornhuetter-Ferguson: a formula to the loaded method"]),
        ("amend bf\n    when losses > 25: 70", ["Bornhuetter-Ferguson, in one case: a formula to 70"]),
        (
            "replace total = loaded(sum(ultimate * weight over year), margin: 5)\n    at most 2 * spare",
            [
                "Total, margin: not given to 5",
                "Total, rounding: steps to none",
                "Total, upper limit: none to a formula",
            ],
        ),
        (
            "replace method loaded(x: amount, margin = 0)\n    result = x * 1.1 + margin",
            ["Loaded method, parameter x: changed"],
        ),
        ("fresh_load = 2%", ["Fresh load: added at 2%"]),
    ],
)
def test_sentences_and_titles_hold_no_rule_text(later, text, sentences):
    old, new = map(load_review, later(text))
    (change,) = compare(old.sources, old.run(), new.sources, new.run()).changes
    assert list(change.sentences) == sentences
    assert not set(change.title) & set("`_*[(")
