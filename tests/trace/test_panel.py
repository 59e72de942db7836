"""The trace panel in real Chromium, from a file and with no network."""

import random
from pathlib import Path

import numpy as np
import pytest
from browser import browser, page  # noqa: F401
from ratewright.dsl.review import load_review
from ratewright.dsl.trace.cells import Cell, collect
from ratewright.dsl.trace.labels import addresses, texts
from ratewright.dsl.trace.operands import operands_of
from ratewright.dsl.trace.steps import evaluating
from ratewright.dsl.trace.working import TERMS, working_of
from ratewright.renderers.outputs import write_outputs
from ratewright.renderers.panel import panel_html
from ratewright.renderers.panel.payload import payload
from support import write_review

# ruff: noqa: F811
READ = """async (id) => {
    const panel = document.getElementById("trace");
    location.hash = "#cell=" + encodeURIComponent(id);
    while (panel.dataset.shown !== id) await new Promise((done) => setTimeout(done, 1));
    const all = (selector) => [...panel.querySelectorAll(selector)].filter((each) => !each.closest(".trace-next"));
    return {
        value: panel.querySelector(".trace-value").textContent,
        lines: all(".trace-working > ul > li[class]").map((each) => each.textContent.replace("→", "->")),
        terms: all(".trace-term").map((each) => each.textContent),
        operands: all(".trace-operands a").map((each) => decodeURIComponent(each.hash.slice(6))),
        folded: all(".trace-operands .trace-rest").length > 0,
    };
}"""


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder, loaded = tmp_path_factory.mktemp("pages"), load_review(Path(__file__).parent / "tour")
    write_outputs(loaded, loaded.run(), folder, ["html"])
    return (folder / "index.html").as_uri()


def alone(run, folder):
    (folder / "panel.html").write_text(f'<meta charset="utf-8"><body>{panel_html(run)}', encoding="utf-8")
    return (folder / "panel.html").as_uri()


def shows(page, cell):
    page.wait_for_function("id => document.getElementById('trace').dataset.shown === id", arg=cell)
    return page.inner_text("#trace")


@pytest.mark.parametrize("name", ["tour", "nm-package-2021"])
def test_the_panel_agrees_with_the_terminal(name, page, run_of, random_cells, tmp_path):
    page.goto(alone(run_of(name), tmp_path))
    chance, traced = random.Random(name), collect((each.step, each.only) for each in random_cells(name, 40))
    for step in chance.sample(list(traced), 60):
        cell = Cell(step, int(chance.choice(traced[step].cells)))
        shown, working = page.evaluate(READ, addresses(step, cell.only)[0]), working_of(step, cell.only)
        assert shown["value"] == texts(step, cell.only)[0]
        assert shown["lines"] == [line.text(0) for line in working.ways[0].lines]
        ways = working.terms.ways if working.terms else []
        terms = sorted((term, line.text(row)) for rows, line in ways for row, term in enumerate(rows))
        assert shown["terms"] == [text for _, text in terms[:TERMS]]
        with evaluating():
            operands = {name for each in operands_of(step, cell.only) for name in addresses(each.step, each.cells)}
        assert set(shown["operands"]) < operands if shown["folded"] else set(shown["operands"]) == operands


def test_clicks_lead_down_to_the_data_row_and_back(page, pages):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(pages)
    page.locator('td[data-cell="rate[class=101]"]').first.click()
    assert "1.2 * (1 + 25.0%) = 1.500" in shows(page, "rate[class=101]")
    path = ["selected", "indicated", "weighted"]
    path = [*(f"{each}[class=101]" for each in path), "ratio[class=101,year=2023]", "losses[class=101,year=2023]"]
    for cell in path:
        page.locator(f'.trace-operands a[href^="#cell={cell.partition("[")[0]}%5B"]').first.click()
        text = shows(page, cell)
    assert "data/losses.csv, line 6, column Paid losses" in text and "premium\n114" in text
    page.go_back()
    assert 'ratio[class, year] "Loss ratio" = losses / premium' in shows(page, path[-2])
    page.get_by_text("Show the whole file").click()
    assert "A tour of what a step can read" in page.inner_text(".trace-code")
    assert all(url.startswith(("file:", "data:", "blob:")) for url in requests)


def test_a_step_that_only_hands_on_a_number_shows_the_next_too(page, pages):
    page.goto(f"{pages}#cell=best[age=12]")
    assert "year=2021: 1.9 (dropped: highest)" in shows(page, "best[age=12]")


def test_the_keyboard_reaches_any_number(page, pages):
    page.goto(pages)
    page.keyboard.press("Tab")
    table = page.locator('table:has(td[data-cell="ratio[class=101,year=2020]"])').first
    table.locator('[data-cell][tabindex="0"]').focus()
    seen = [page.evaluate("document.activeElement.dataset.cell")]
    for key in ("ArrowDown", "ArrowRight"):
        page.keyboard.press(key)
        seen.append(page.evaluate("document.activeElement.dataset.cell"))
    assert len(set(seen)) == 3 and table.locator('[data-cell][tabindex="0"]').count() == 1
    page.keyboard.press("Enter")
    shows(page, seen[-1])
    assert page.evaluate("document.activeElement.closest('#trace') !== null")
    page.keyboard.press("Escape")
    page.wait_for_selector("#trace", state="hidden")
    assert page.evaluate("document.activeElement.dataset.cell") == seen[-1]


def test_a_link_opens_a_cell_and_its_words_stay_text(page, pages):
    page.goto(f"{pages}#cell=selected[class=201]")
    assert "Reason: One <b>poor</b> year." in shows(page, "selected[class=201]")
    assert page.locator("td.trace-current").first.is_visible()
    page.goto(f"{pages}#cell=ratio[year=2020]")
    assert shows(page, "ratio[year=2020]").count("year=2020") == 4
    page.goto(f"{pages}#cell=<img src=x>")
    assert "No such cell" in shows(page, "<img src=x>") and page.locator("#trace img").count() == 0


@pytest.mark.parametrize(
    "cell", ["best[age=12]", "losses[class=101,year=2020]", "outer", "ratio[year=2020]", "nothing"]
)
def test_the_payload_around_a_cell_shows_it_as_the_whole_does(cell, page, run_of, tmp_path, monkeypatch):
    page.goto(f"{alone(run_of('tour'), tmp_path)}#cell={cell}")
    whole = shows(page, cell)
    monkeypatch.setattr("ratewright.renderers.panel.payload", lambda run: payload(run, around=cell))
    alone(run_of("tour"), tmp_path)
    page.reload()
    assert shows(page, cell) == whole


def test_a_long_sum_unfolds_and_many_records_stay_out(page, tmp_path):
    rules = """
        dimension item = 1 to 30
        dimension policy records
        data "policies.csv" [policy]
            premium
        listed = sum(item * rate over item)
        rate = 2
        total = sum(premium over policy)
    """
    rows = "".join(f"P{number},{each}\n" for number, each in enumerate(np.arange(6_000) ** 2))
    run = load_review(write_review(tmp_path / "review", rules, policies=f"policy,premium\n{rows}")).run()
    page.goto(f"{alone(run, tmp_path)}#cell=listed")
    shows(page, "listed")
    page.get_by_text("and 18 more, adding to 342").click()
    page.get_by_text("item=1: 1 * 2 = 2").wait_for()
    assert page.locator(".trace-term").count() == 30
    page.evaluate("location.hash = '#cell=total'")
    assert 'ratewright trace REVIEW "total"' in shows(page, "total")
    assert len(panel_html(run)) < 30_000
