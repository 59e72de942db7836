"""What a page says of a number is true of it."""

import pytest
from ratewright.dsl.review import load_review
from ratewright.renderers.book.cells import Reader, precise
from ratewright.renderers.book.model import plain
from ratewright.renderers.book.warnings import in_plain_words

LIMITED = """\
ind[area] "Indicated" = -20%, +55.4% show +0.0%
select sel[area] "Selected" = ind
    south: +25% because "Storm."
    at most +10%
    at least -5%
exhibit "A" "Changes"
    rows area
    columns ind, sel
"""


@pytest.fixture
def page(cli, folder, tmp_path):
    def write(more):
        outcome = cli("run", folder(more), "--out", "o")
        assert outcome.status == 0, outcome.err
        return (tmp_path / "o" / "index.html").read_text("utf-8")

    return write


def test_a_cap_or_floor_that_changed_a_selection_is_stated(page):
    text = page(LIMITED)
    assert "Storm. The choice of +25.0% is capped at +10.0%." in text
    assert "The indication is raised to the floor of -5.0%." in text
    assert "The indication is selected." not in text


@pytest.mark.parametrize(
    ("form", "value", "wanted"),
    [("0%", 0.125, "0.0%"), ("0.0", 1.049, "0.000"), ("$0", 1200, "$0"), ("0.0", 4 / 3, "0.000"), ("0%", 0, "0%")],
)
def test_a_stated_value_has_the_digits_that_it_needs(form, value, wanted):
    assert precise(form, value) == wanted


def test_a_number_sign_before_a_digit_is_kept(page):
    assert "(item #3)" in page('exhibit "A" "T"\n    prose\n        {target: "up # (item #3)", "down", "flat"}\n')


@pytest.mark.parametrize("line", ["select load = 5%", 'warn unless 1 > 2 "This is odd"\naccept warning "This is odd"'])
def test_braces_in_a_reason_are_not_filed(line, cli, folder):
    review = folder(line + ' because "From {target}."\n')
    assert cli("run", review, "--out", "o").status == 0
    assert "`{target}`" in cli("run", review, "--out", "o", "--final").err


def test_a_final_workbook_is_said_to_be_the_working_model(cli, folder):
    assert "working model" in cli("run", folder(), "--out", "o", "--final", "--format", "xlsx").out


GAPS = """\
dimension y "Year" = 2021 to 2024
loss[y] = 10, 20, 90, 40
used[y] = loss where y <> 2023
growth[y from 2022] = loss / used[previous y] show 0.00
mean = average(used over latest 3 of y) show 0.0
capped[y] =
    2021 to 2022: loss * 2
        at most 30
    otherwise: loss * 2
exhibit "A" "Gaps"
    rows y
    columns loss, used, growth, capped
    lines mean
"""


def test_notes_tell_of_gaps_exclusions_and_all_that_a_cap_covers(book):
    notes = [plain(note) for block in book(GAPS).pages[0].blocks for note in block.notes]
    assert notes[:4] == [
        "(2) = (1) where year ≠ 2023",
        "(3) = (1) / (2) of the previous year that has a value",
        "(4) = (1) × 2; for 2021 and 2022, (1) × 2, at most 30",
        "(5) = average of (2) over the latest 3 years that have a value",
    ]


def test_words_for_an_absent_number(page):
    words = '{"rises" where no > 0 else "does not rise" where no <= 0 else "is not known"}'
    assert "It is not known." in page(f'no = 1 where target > 1\nexhibit "A" "T"\n    prose\n        It {words}.\n')


def test_a_file_whose_name_ends_as_anothers_is_put_in_words_whole(review):
    rules = 'data "losses.csv"\n    a\ndata "paid_losses.csv"\n    b\n'
    run = load_review(review(rules, losses="a\n1\n", paid_losses="b\n2\n")).run()
    assert in_plain_words(Reader(run), "See `data/paid_losses.csv`.") == "See a data table."
