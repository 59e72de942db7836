"""An exhibit's `changes` line. The expected numbers are worked by hand from the reviews below."""

import io
import json
import re
import zipfile

import openpyxl
import pytest
from markupsafe import Markup
from ratewright.cli.live import LiveReview
from ratewright.cli.preview.pages import Edition
from ratewright.dsl.review import load_review
from ratewright.renderers.book.layout import build_book
from ratewright.renderers.book.model import Chart, PrintedTable, plain
from support import write_review

FIRST = """\
review "First"
headline rate_change
dimension year "Year" numbers every 1
data "losses.csv" [year]
    losses "Losses"
target_loss "Target" = 100
spare_cap "Cap" = 25%
select load "Load" = 1 because "Usual."
rate_change "Rate change" = average(losses over year) * load / target_loss - 1 show +0.0%
"""
SECOND = """\
extends "../first"
review "Second"
replace target_loss = 125 because "Expenses fell."
replace spare_cap = 20% because "Smaller steps."
confirm load because "Still usual."
exhibit "Changes" "Changes since the last review"
    changes
"""


@pytest.fixture
def years(tmp_path):
    def write(second=SECOND, first=FIRST, **tables):
        write_review(tmp_path / "first", first, losses="year,losses\n2022,100\n2023,120\n", **tables)
        return write_review(tmp_path / "second", second, losses="year,losses\n2022,100\n2023,120\n2024,140\n")

    return write


def blocks_of(folder, data=None, settings=None):
    loaded = load_review(folder)
    book = build_book(loaded.run(data, settings), loaded=loaded)
    return [block for page in book.pages if page.label == "Changes" for block in page.blocks]


def lines_of(folder, data=None, settings=None):
    lines = []
    for block in blocks_of(folder, data, settings):
        if isinstance(block, PrintedTable):
            lines += [plain(block.title), *(" | ".join(e.text for e in row.cells) for row in block.rows)]
        else:
            lines += block.labels if isinstance(block, Chart) else [f"{block.marker} {plain(block.text)}".strip()]
    return lines


def test_it_gives_each_change_with_its_reason_and_its_effect(years):
    folder = years()
    lines = lines_of(folder)
    assert lines[0] == (
        "This exhibit compares this review with the earlier one, “First”. There are 4 changes: 2 of data and 2 of "
        "constants. With them, “Rate change” moves from +10.0% to -4.0%."
    )
    assert "4. Target: 100 to 125\nReason: Expenses fell." in lines
    assert "• Load: confirmed\nReason: Still usual." in lines
    assert "Year: 2024 added, with its data | 1, 2 | +10.0% | +20.0% | +10.0%" in lines
    assert "Target: 100 to 125 | 4 | -24.0% | -4.0% | -22.0%" in lines
    assert lines[-2:] == ["Change 3 has no effect on “Rate change”. It may move other figures.", "3. Cap: 25% to 20%"]
    (chart,) = (each for each in blocks_of(folder) if isinstance(each, Chart))
    assert [each.value for each in chart.series[0].cells] == pytest.approx([0.1, 0.2, -0.04, -0.04])


def test_a_what_if_and_other_data_apply_to_this_review_alone(years, tmp_path):
    folder = years()
    assert "from +10.0% to +50.0%" in lines_of(folder, settings={"target_loss": "80"})[0]
    other = write_review(tmp_path / "other", "", losses="year,losses\n2022,100\n2023,200\n") / "data"
    lines = lines_of(folder, other)
    assert "from +10.0% to +20.0%" in lines[0] and "1. Losses, 2023: 120 to 200" in lines


def test_the_next_year_inherits_it_and_compares_with_this_one(years, tmp_path):
    years()
    third = write_review(tmp_path / "third", 'extends "../second"\nreview "Third"\nreplace target_loss = 150\n')
    lines = lines_of(third)
    assert "“Second”. There is 1 change. With it, “Rate change” moves from -4.0% to -20.0%." in lines[0]
    assert not any("Reason" in each for each in lines)


def test_a_copy_names_the_review_to_compare_with(years):
    exhibit = 'last_year = review "../first"\nexhibit "Changes" "Changes"\n    changes since last_year\n'
    lines = lines_of(years(FIRST + exhibit))
    assert lines[0].endswith("one. There are 2 changes. With them, “Rate change” moves from +10.0% to +20.0%.")


@pytest.mark.parametrize("side", ["old", "new"])
def test_a_review_that_only_one_side_reads_for_its_pages_is_no_step(edited, diff, side, tmp_path):
    write_review(tmp_path / "first", FIRST, losses="year,losses\n2022,100\n")
    line = 'last_year = review "../first"\n'
    rules = f"headline total\n{line * (side == 'old')}#\ntiers steps = otherwise: 1\na = 1\nb = 10\n"
    rules += "total = a + b\n    round to steps\n"
    edits = ("#", line) if side == "new" else (line, "")
    (bridge,) = diff(*edited(rules, *edits, "otherwise: 1", "otherwise: 5", "a = 1", "a = 6", "b = 10", "b = 20"))[
        "bridges"
    ]
    assert [each["value"] for each in bridge["steps"]] == [10, 15, 25] and bridge["no_effect"] == ["last_year"]


@pytest.mark.parametrize("rule", ["", "prior_target = last_year.target_loss\n"])
def test_last_year_moving_on_is_a_change_only_if_a_rule_reads_it(years, tmp_path, rule):
    years(f'{SECOND}last_year = review "../first"\n{rule}')
    third = write_review(tmp_path / "third", 'extends "../second"\nreplace last_year = review "../second"\n')
    assert ("1. Last year: First to Second" in lines_of(third)) == bool(rule)


def test_a_note_says_that_a_reason_is_last_years(years):
    rules = 'extends "../first"\nlast_year = review "../first"\nreplace select load = 2 because "New."\n'
    (table,) = blocks_of(years(rules + 'exhibit "Changes" "Loads"\n    unnumbered\n    lines last_year.load, load\n'))
    assert [plain(each) for each in table.notes] == ["Load of last year: Usual.", "Load: New."]


def test_it_holds_no_name_from_the_rules(years):
    first = FIRST + 'dimension zone "Zone" = far_north "Far north"\nmodule big_risks\n    spare_cap "Cap" = 1\n'
    first += 'data "old_rates.csv"\n    old_rate "Old rate"\n'
    second = SECOND + (
        'replace dimension zone = far_north "Far north", deep_south "Deep south"\n'
        "replace big_risks.spare_cap = max(target_loss, 2)\nremove old_rate\n"
        "replace rate_change = sum(losses over year) * load / (3 * target_loss) - 1 show +0.0%\n"
        'require target_loss > 0 "`target_loss` must fit losses.csv"\n'
    )
    text = "\n".join(lines_of(years(second, first, old_rates="old_rate\n1\n")))
    assert not re.search(r"[_`{}\[\]=*]|\.csv|\.rules", text)
    for words in ("Zone: Deep south added", "Cap (Big risks)", "Old rate: removed", "target must fit a data table"):
        assert words in text


def test_every_format_has_it_and_prose_can_cite_it(years, cli, tmp_path):
    folder = years(SECOND + 'exhibit "A" "Result"\n    text "See {exhibit ""Changes""}."\n    lines rate_change\n')
    assert cli("run", folder, "--final", "--format", "html,pdf,xlsx", "--out", "out").status == 0
    page = (tmp_path / "out" / "index.html").read_text(encoding="utf-8")
    assert "Reason: Expenses fell." in page and 'See <a href="#exhibit-Changes">' in page
    pdf = pytest.importorskip("pypdf").PdfReader(tmp_path / "out" / "exhibits.pdf")
    assert "Rate change, step by step" in "".join(each.extract_text() for each in pdf.pages)
    content = io.BytesIO((tmp_path / "out" / "exhibits.xlsx").read_bytes())
    book = openpyxl.load_workbook(content)
    assert "do not follow its inputs" in " ".join(str(row[0]) for row in book["Changes"].values)
    assert b'grouping val="stacked"' in zipfile.ZipFile(content).read("xl/charts/chart1.xml")
    # The fall from +20% to -4% crosses zero, so it is two bars with no blank one under them.
    (fall,) = (row[1:] for row in book["Charts"].values if str(row[0]).startswith("Target"))
    assert fall == pytest.approx((0, 0, 0, 0, 0.2, -0.04))


def test_a_review_keeps_its_default_pages(years):
    loaded = load_review(years(SECOND.replace('"Changes" "', '"1" "')))
    assert [each.label for each in build_book(loaded.run(), loaded=loaded).pages] == ["1", "2", "3"]


def test_verify_notices_a_change_in_the_earlier_data(years, cli, tmp_path):
    assert cli("run", years(), "--out", "out").status == 0
    listed = json.loads((tmp_path / "out" / "manifest.json").read_text(encoding="utf-8"))["data"]
    assert list(listed) == ["data/losses.csv", "first/data/losses.csv"]
    assert cli("verify", "out").status == 0
    (tmp_path / "first" / "data" / "losses.csv").write_text("year,losses\n2022,100\n2023,121\n", encoding="utf-8")
    outcome = cli("verify", "out")
    assert outcome.status == 1 and "first/data/losses.csv" in outcome.out


def test_the_preview_follows_an_edit_of_either_review(years, tmp_path):
    live = LiveReview(years())

    def page():
        return Edition("v", live.compute()).html(["Changes"], {}, Markup("")).decode()

    assert "from +10.0% to -4.0%" in page()
    stamps = live.stamps()
    (tmp_path / "first" / "data" / "losses.csv").write_text("year,losses\n2022,90\n2023,120\n", encoding="utf-8")
    assert live.stamps() != stamps and "from +5.0% to -4.0%" in page()


def test_init_writes_it_once(years, cli, tmp_path):
    years()
    for new, old in (("a", "first"), ("b", "a")):
        assert cli("init", new, "--extends", old).status == 0
        assert lines_of(tmp_path / new)[0].endswith("There is no change of data, method, constants or selections.")
    assert "exhibit" not in re.sub("#.*", "", (tmp_path / "b" / "review.rules").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("\n    changes", "extends no other"),
        ("\n    changes since load", "`load` is not the name of a review"),
        (" for each year\n    changes since last_year", "cannot be made for some members"),
    ],
)
def test_a_mistake_in_the_line_is_explained(years, cli, lines, message):
    outcome = cli("check", years(f'{FIRST}last_year = review "../first"\nexhibit "A" "B"{lines}\n'))
    assert outcome.status == 2 and message in outcome.err


def test_an_earlier_review_that_cannot_run_is_named(years, cli, tmp_path):
    folder = years()
    (tmp_path / "first" / "data" / "losses.csv").unlink()
    outcome = cli("run", folder)
    assert outcome.status == 2 and "In the earlier review, first:" in outcome.err
