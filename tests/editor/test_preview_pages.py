"""`ratewright serve` in Chromium."""

import pytest
from browser import browser, page  # noqa: F401

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=30_000)


@pytest.fixture
def tab(page, preview, small):  # noqa: F811
    page.goto(preview(small))
    page.wait_for_selector("body[data-live=complete]")
    return page


def save(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def cell(tab, name, exhibit):
    return tab.locator(f'#{exhibit} [data-cell="{name}"]')


def test_a_save_refreshes_in_place_and_marks_what_moved(tab, small):
    rate = cell(tab, "proposed[class=100]", "exhibit-B")
    rate.scroll_into_view_if_needed()
    top = rate.bounding_box()["y"]
    # The new exhibit pushes all that follows it down.
    save(small / "review.rules", 'cap "Cap" = +30%', 'cap "Cap" = +40%\nexhibit "A2" "New"\n    lines cap\n')
    expect(rate).to_have_text("250.00")
    tab.wait_for_selector("body[data-live=complete]")
    assert rate.bounding_box()["y"] == pytest.approx(top, abs=2)
    assert rate.get_attribute("title") == "Was 245.00"
    moved = tab.locator("#exhibit-A .moved").evaluate_all("all => all.map((each) => each.dataset.cell)")
    assert moved == ["indicated[side=liability]", "change[side=liability]", "cap"]
    expect(tab.locator("#exhibit-B table .moved")).to_have_count(150)
    expect(tab.locator("#live-status")).to_contain_text(f"{tab.locator('main .moved').count()} numbers moved")
    expect(tab.locator("#listed b")).to_have_text(["A", "A2", "B", "C"])
    expect(tab.locator("#cover .moved")).to_have_text("+25.0%")

    save(small / "data" / "classes.csv", "\n100,200\n", "\n100,400\n")
    expect(rate).to_have_text("500.00")
    tab.wait_for_selector("body[data-live=complete]")
    expect(tab.locator("main .moved")).to_have_text(["400.00", "500.00"])
    tab.fill("#search", "500.00")
    expect(tab.locator("#found a")).to_have_count(1)


def test_an_error_shows_over_the_last_good_pages(tab, small):
    save(small / "review.rules", "/ target", "/ <b>targte")
    expect(tab.locator("#live-problem")).to_contain_text("review.rules, line 16")
    expect(tab.locator("#live-problem")).to_contain_text("<b>targte")
    tab.reload()
    expect(tab.locator("#live-problem")).to_be_visible()
    expect(cell(tab, "overall_change", "cover")).to_have_text("+22.5%")
    save(small / "review.rules", "/ <b>targte", "/ 60%")
    expect(cell(tab, "overall_change", "cover")).to_have_text("+4.2%")
    expect(tab.locator("#live-problem")).to_be_hidden()


def test_a_review_that_starts_broken_appears_once_it_is_mended(page, preview, small):  # noqa: F811
    save(small / "data" / "experience.csv", "180", "lots")
    page.goto(preview(small))
    expect(page.locator("#live-problem")).to_contain_text("experience.csv")
    save(small / "data" / "experience.csv", "lots", "180")
    expect(cell(page, "overall_change", "cover")).to_have_text("+22.5%")


def test_the_trace_panel_follows_a_save(tab, small):
    cell(tab, "indicated[side=property]", "exhibit-A").click()
    expect(tab.locator("#trace .trace-value").first).to_contain_text("20.0%")
    save(small / "data" / "experience.csv", "180", "165")
    expect(tab.locator("#trace .trace-value").first).to_contain_text("10.0%")
    tab.locator("#trace .trace-operands a", has_text="Losses").click()
    expect(tab.locator("#trace .trace-source")).to_contain_text("experience.csv, line 2")
    expect(tab.locator("#trace .trace-source")).to_contain_text("300")


def test_a_what_if_moves_headline_bridge_and_pages_and_can_be_pasted(tab, small):
    rules = small / "review.rules"
    before = {path: path.read_bytes() for path in small.rglob("*") if path.is_file()}
    tab.context.grant_permissions(["clipboard-read", "clipboard-write"])
    tab.click("#what-if-open")
    cap = tab.get_by_label("Cap", exact=True)
    cap.fill("10")
    cap.press("Enter")
    expect(tab.locator("#what-if-problem")).to_contain_text("Type 10%")
    cap.fill("+10%")
    cap.press("Enter")
    expect(tab.locator("#what-if-headlines td").last).to_have_text("+10.0%")
    tab.get_by_label("Change, liability").fill("2%")
    tab.keyboard.press("Enter")
    # 75% of the premium at +10% and 25% at +2%.
    expect(tab.locator("#what-if-bridge td")).to_have_text(["+22.5%", "-12.5%", "-2.0%", "+8.0%"])
    expect(cell(tab, "overall_change", "cover")).to_have_text("+8.0%")
    expect(tab.locator("#cover .departure")).to_contain_text("Cap is set to +10%")
    assert {path: path.read_bytes() for path in small.rglob("*") if path.is_file()} == before

    expect(tab.locator("#what-if-edits p").first).to_contain_text("In place of line 15 of review.rules")
    tab.get_by_role("button", name="Copy").first.click()
    expect(tab.get_by_role("button", name="Copied")).to_be_visible()
    save(rules, 'cap "Cap" = +30%\n', tab.evaluate("navigator.clipboard.readText()").replace("\r\n", "\n"))
    expect(tab.locator("#what-if-headlines td")).to_have_text(["Saved", "What-if", "+10.0%", "+8.0%"])
    expect(tab.locator("#what-if-edits pre")).to_have_count(1)
    tab.click("#what-if-reset")
    expect(cell(tab, "overall_change", "cover")).to_have_text("+10.0%")
    expect(tab.locator("#cover .departure")).to_have_count(0)
