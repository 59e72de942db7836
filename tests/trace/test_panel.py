"""The trace panel in real Chromium, from a file and with no network."""

from pathlib import Path

import numpy as np
import pytest
from browser import browser, page  # noqa: F401
from ratewright.dsl.review import load_review
from ratewright.dsl.trace.labels import addresses, texts
from ratewright.dsl.trace.steps import evaluating
from ratewright.dsl.trace.summaries import Summaries, View
from ratewright.dsl.trace.working import TERMS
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
        decided: all(".trace-decided").map((each) => each.textContent),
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
    for cell in random_cells(name, 45):
        shown = page.evaluate(READ, addresses(cell.step, cell.only)[0])
        with evaluating():
            summary = Summaries(View()).of(cell)
            lines, inputs = [(line.kind, line.text(row)) for line, row in summary.rows], summary.inputs
            decided = [line.text(row) for line, row in summary.decided[1]]
        assert shown["value"] == texts(cell.step, cell.only)[0] and shown["decided"] == decided
        method = [each for each in shown["lines"] if each.startswith(("By method", "Its formula", "Each pass"))]
        assert shown["lines"][len(method) :] == [text for kind, text in lines if kind != "term"]
        assert method[0].endswith(summary.sentence[0]) if summary.inside else not method
        assert shown["terms"] == [text for kind, text in lines if kind == "term"][:TERMS]
        operands = {name for each in inputs for name in addresses(each.step, each.cells)}
        own = {each for each in shown["operands"] if "/groups#" not in each}
        assert own <= operands and (shown["folded"] or len(own) < len(shown["operands"]) or own == operands)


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


def test_a_method_is_one_step_until_it_is_opened(page, pages):
    page.goto(f"{pages}#cell=best[age=12]")
    text = shows(page, "best[age=12]")
    assert "By method best_3_of_5: " in text and "year=2021: 1.9 (dropped: highest)" in text
    assert "methods/development.rules" not in text and page.locator('.trace-operands a[href*="=link%5B"]').count() == 5
    page.get_by_text("Open method best_3_of_5").click()
    page.get_by_text("methods/development.rules").first.wait_for()


def fed_by(page, cell):
    page.evaluate("id => { location.hash = '#cell=' + encodeURIComponent(id) }", cell)
    shows(page, cell)
    return set(
        page.locator(".trace-feeds a").evaluate_all("all => all.map((a) => decodeURIComponent(a.hash.slice(6)))")
    )


def test_the_way_back_up_lists_the_cells_that_a_number_feeds(page, pages):
    page.goto(pages)
    assert fed_by(page, "weighted[class=102]") == {"indicated[class=102]", "lenient[class=102]"}
    assert fed_by(page, "indicated[class=101]") == {"selected[class=101]"}
    assert fed_by(page, "link[year=2021,age=12]") == {"best[age=12]"}
    assert "root[class=102]" in (found := fed_by(page, "classes_size[class=102]")) and "root[class=101]" not in found
    assert fed_by(page, "indicated[class=201]") == set()
    assert "No other figure is worked from this number." in page.inner_text(".trace-feeds")


def test_the_cap_that_decided_a_number_heads_the_panel(page, pages):
    page.goto(f"{pages}#cell=selected[class=101]")
    shows(page, "selected[class=101]")
    assert "Held at the cap of 25.0%, in place of 25.1%." in page.inner_text("#trace header")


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
    "cell",
    [
        "best[age=12]",
        "selected[class=101]",
        "cap",
        "fit_class_relativity[class=101]",
        "losses[class=101,year=2020]",
        "outer",
        "ratio[year=2020]",
        "nothing",
    ],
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
    page.get_by_text("and 18 more, adding to 774").click()
    page.get_by_text("item=30: 30 * 2 = 60").wait_for()
    assert page.locator(".trace-term").count() == 30
    page.evaluate("location.hash = '#cell=total'")
    assert 'ratewright trace REVIEW "total"' in shows(page, "total")
    assert len(payload(run)) < 6_000
