"""The package review's index.html, opened from disk in Chromium."""

import io

import pypdf
import pytest
from browser import browser, page  # noqa: F401
from ratewright.renderers.outputs import write_outputs
from support import bundled


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    return write_outputs(*bundled("nm-package-2021"), tmp_path_factory.mktemp("pages"), ["html"])[0].as_uri()


@pytest.fixture
def tab(page, address):  # noqa: F811
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)
    yield page
    assert {each for each in requests if not each.startswith("data:")} == {address}


def in_view(tab, selector):
    top = "document.querySelector(s)?.getBoundingClientRect().top"
    tab.wait_for_function(f"s => {top} > -2 && {top} < innerHeight", arg=selector)


def test_contents_lead_to_an_exhibit_whose_numbers_open_their_trace(tab):
    tab.click("#cover a:has-text('Summary of this review')")
    in_view(tab, "#exhibit-A1")
    assert tab.inner_text("#exhibit-A1 header").split("\n") == [
        "New Mexico",
        "Commercial Package Policy",
        "Exhibit A1",
        "ML-2021-RLA1",
    ]
    number = tab.locator('#exhibit-A1 [data-cell="proposed_pmf[top=32,side=property]"]')
    assert number.inner_text() == "0.93"
    number.click()
    tab.wait_for_selector("#trace >> text=adjusted_pmf")


def test_search_finds_a_code_and_a_figure(tab):
    tab.keyboard.press("/")
    tab.keyboard.type("16 governmental")
    tab.keyboard.press("Enter")
    in_view(tab, "#exhibit-B8 tr.sought")
    tab.fill("#search", "bayes_k")
    tab.click("#found a")
    tab.wait_for_selector("#trace >> text=Empirical Bayes constant")
    tab.go_back()
    tab.fill("#search", "no such words")
    assert tab.text_content("#found") == "Nothing found"


def test_the_methodology_has_rules_comments_selections_and_backed_out_inputs(tab):
    text = tab.text_content("#methodology")
    for expected in (
        'pmf_cap "Highest PMF" = 1.00',
        "No factor in the manual is above this.",
        "Not reviewed this year.",
        "Fitted to the weighted ratios of Exhibit B4.",
        "method minimum_bias(",
    ):
        assert expected in text


def test_no_table_is_cut_off_on_screen_or_on_paper_and_the_chart_loads(tab):
    cut = "[...document.querySelectorAll('.tables')].filter(e => e.scrollWidth > e.clientWidth + 1).length"
    assert tab.evaluate(cut) == 0
    assert tab.evaluate("document.querySelector('figure img').naturalWidth") > 0
    tab.set_viewport_size({"width": 691, "height": 900})
    tab.emulate_media(media="print")
    assert tab.evaluate(cut) == 0 and not tab.is_visible("#side")


def test_each_exhibit_starts_a_printed_page(tab):
    printed = pypdf.PdfReader(io.BytesIO(tab.pdf(prefer_css_page_size=True, page_ranges="1-20")))
    heads = [each.extract_text()[:120] for each in printed.pages]
    assert [sum(label in each for each in heads) for label in ("Exhibit A1", "Exhibit A2, sheet 1 of 3")] == [1, 1]
