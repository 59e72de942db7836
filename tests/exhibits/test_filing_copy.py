"""`run --final`, and the pages that say what was selected, accepted and backed out."""

import html
import json
import re

import pytest
from markupsafe import Markup
from ratewright.dsl.folders import bundled_reviews
from ratewright.dsl.review import load_review
from ratewright.renderers.book.layout import build_book
from ratewright.renderers.book.model import plain
from ratewright.renderers.pages.html import html_bytes
from ratewright.renderers.pages.methodology import methodology

CODE = re.compile(r"\S*(?:\w_\w|[{}`]|\.(?:csv|rules|xlsx|parquet|md)\b|\b(?:data|methods)/|\[\w+=)\S*")
SIGNED = 'signer "Signer" = ""\nexhibit "A" "Title"\n    prose\n        By {slot signer}.\n'
WARNED = 'warn unless losses < 1_000 "`losses` are large"\n'


def text_of(page):
    return html.unescape(re.sub(r"<[^>]*>", " ", re.sub(r"(?s)<(script|style).*?</\1>", "", page)))


@pytest.mark.parametrize("name", bundled_reviews())
def test_no_name_brace_or_file_reaches_a_filing_copy(name):
    loaded = load_review(name)
    run = loaded.run()
    page = html_bytes(loaded.sources, run, build_book(run, final=True), panel=Markup("")).decode()
    assert sorted(set(CODE.findall(text_of(page)))) == []


@pytest.mark.parametrize(
    ("rules", "arguments", "message"),
    [
        (SIGNED, (), "needs the slot “Signer” filled in.\n  review.rules, line"),
        (SIGNED.replace('""', '"  "'), ("--format", "csv"), "needs the slot “Signer”"),
        (WARNED, (), "with 1 open warning"),
        ("", ("--set", "target=60%"), "cannot be a what-if, and this sets `target`"),
    ],
)
def test_a_filing_copy_is_refused_and_nothing_written(folder, cli, tmp_path, rules, arguments, message):
    review = folder(rules)
    outcome = cli("run", review, "--final", *arguments)
    assert outcome.status == 2 and message in outcome.err and not (tmp_path / "out").exists()
    assert cli("run", review, "--out", "o", *arguments).status == 0
    assert json.loads((tmp_path / "o" / "manifest.json").read_text("utf-8"))["copy"] == "working"


def test_a_filing_copy_has_no_stamp_and_gives_accepted_warnings_in_words(folder, review, written, cli, tmp_path):
    earlier = folder(SIGNED + WARNED + 'accept warning "are large" for year = 2024 because "Hail in May."\n')
    later = review('extends "../review1"\nreplace signer = "Jo Doe"\n')
    page, pdf = written(later, "--final", "--data", earlier / "data")
    for text in (text_of(page.partition('<aside id="trace"')[0]), " ".join(e.extract_text() for e in pdf.pages)):
        text = " ".join(text.split())
        assert "Jo Doe" in text and "Hail in May." in text and "are large for area North, year 2024" in text
        assert "What-if" not in text and "Working copy" not in text and not CODE.search(text)
    assert json.loads((tmp_path / "o" / "manifest.json").read_text("utf-8"))["copy"] == "filing"


def test_every_page_says_that_a_warning_is_open(folder, written):
    page, pdf = written(folder(SIGNED + WARNED))
    assert page.count("1 open warning") == page.count('<section class="page') - 1 and "<mark>[Signer]</mark>" in page
    assert "are large" in pdf.pages[0].extract_text()
    assert all("open warnings" in each.extract_text() for each in pdf.pages[1:])


def selections(path, settings=None):
    loaded = load_review(path)
    run = loaded.run(None, settings)
    found = methodology(loaded.sources, run, build_book(run)).selections
    return [(e.label, row.members, plain(row.indicated), row.selected.text, e.reason) for e in found for row in e.rows]


def test_selections_are_values_beside_their_indications(folder):
    review = folder("""
        select a[area] "A" = change
            when change < 0: change + 25% because "Mild."
        select b "B" = 7% because "One cell."
            beside change[north]
        select c "C" = 7.0% because "A formula."
            beside target / 4
        select d "D" = 20_000 because "Several."
            beside change
        select e[area, year] "E" = 1% because "All alike."
        """)
    assert selections(review) == [
        ("A", "South", "-20.0%", "+5.0%", "Mild."),
        ("A", "North", "+20.0%", "+20.0%", "The indication is selected."),
        ("B", "", "+20.0%", "7%", "One cell."),
        ("C", "", "12.5%", "7.0%", "A formula."),
        ("D", "", "North: +20.0%; South: -20.0%", "20,000", "Several."),
        ("E", "", "", "1%", "All alike."),
    ]
    assert ("B", "", "+20.0%", "9%", "Set by the what-if.") in selections(review, {"b": "9%"})


def test_a_selection_that_no_cell_takes_is_left_out(folder, review):
    folder("""
        select a[area] "A" =
            north: 1 because "Amended away."
            when target > 1: 2 because "Never so."
            otherwise: 3 because "The rest."
        """)
    later = review('extends "../review1"\namend a\n    north: 4 because "New."\n')
    assert selections(later) == [("A", "North", "", "4", "New."), ("A", "South", "", "3", "The rest.")]


def test_backed_out_inputs_are_marked_and_their_remarks_gathered(folder, written):
    rules = """
        data "fitted.csv" [area]
            fitted "Fitted"
                backed out "Solved from the totals."
        exhibit "A" "Title"
            rows area
            columns change, fitted
        exhibit "B" "Other"
            lines target, fitted[north]
        """
    page, pdf = written(folder(rules, fitted="area,fitted\nnorth,1\nsouth,2\n"), "--final")
    text = re.sub(r"\s", "", "".join(each.extract_text() for each in pdf.pages))
    assert text.count("Fitted†") == 2 and "Change†" not in text and "ratio†" not in text
    assert text.count("Solvedfromthetotals.A,B") == text.count("Solvedfrom") == 1 and "Fitted†" in page
