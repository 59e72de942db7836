"""The command: its outputs, git revisions, spreads and mistakes."""

import html
import json
import re
import subprocess
from pathlib import Path

import pytest
import ratewright
from ratewright.dsl.audit.revisions import review_folder
from support import assert_snapshot, write_review

MANUAL = """
    review "A <small> manual"
    use methods.manual
    headline change
    dimension class "Class"
    data "classes.csv" [class]
        current
        indicated
    upper "Upper cap" = +25%
    lower "Lower cap" = -20%
    select load "Load" = 1.00 because "As <last> year."
    rates = capped_rates(indicated * load, current, upper, lower, steps: 0.01)
    rate[class] "Rate" = rates.proposed
    change "Change" = sum(rate over class) / sum(current over class) - 1 show +0.0%
"""
CLASSES = "class,current,indicated\n101,100,150\n102,100,120\n103,100,100\n104,100,85\n105,100,50\n"


@pytest.fixture
def manuals(tmp_path):
    write_review(tmp_path / "old", MANUAL, classes=CLASSES)
    rules = """
        extends "../old"
        replace upper = +15%
        replace lower = -10%
        replace select load = 1.02 because "Costs <rose>."
    """
    write_review(tmp_path / "new", rules)
    return "old", "new"


def test_the_terminal_report(cli, manuals):
    assert_snapshot(Path(__file__).with_name("terminal.txt"), cli("diff", *manuals).out)


def test_the_spread_of_a_manual(diff, manuals):
    # The rates go from 125, 120, 100, 85 and 80 to 115, 115, 102, 90 and 90.
    (spread,) = diff(*manuals)["spreads"]
    assert spread["capped"] == {"old": {"upper": 1, "lower": 1}, "new": {"upper": 2, "lower": 2}}
    assert [each["key"][6:] for each in spread["rises"] + spread["falls"]] == ["105", "104", "103", "101", "102"]
    assert spread["rises"][0] == {"key": "class=105", "old": 80, "new": 90, "change": 0.125}
    assert {each["label"]: each["count"] for each in spread["histogram"] if each["count"]} == {
        "-10% to -5%": 1,
        "-5% to 0": 1,
        "0 to +5%": 1,
        "+5% to +10%": 1,
        "+10% to +15%": 1,
    }


def test_a_rule_with_caps_of_its_own_has_a_spread_when_asked(review, diff):
    folder = review("dimension k = 1 to 40\ncap = 30\nx[k] = k\n    at most cap\n    at least 3\n")
    found = diff(folder, "--set", "cap=20", "--figure", "x")
    assert found["spreads"][0]["capped"] == {"old": {"upper": 10, "lower": 2}, "new": {"upper": 20, "lower": 2}}
    assert [each["key"] for each in found["bridges"]] == ["k=30", "k=31", "k=32"]


def test_the_html_report(cli, manuals, tmp_path):
    printed = cli("diff", *manuals, "--out", "report", "--json").out
    page = (tmp_path / "report" / "diff.html").read_text(encoding="utf-8")
    assert json.loads(printed) == json.loads((tmp_path / "report" / "diff.json").read_bytes())
    assert "= <mark>+25%</mark>" in page and "= <mark>+15%</mark>" in page
    assert page.count('src="data:image/svg+xml') == 2
    assert not re.search("<(small|last|rose)>[^o<n]|https?://|<script", page)
    assert "Reason: Costs <rose>." in html.unescape(page)


def test_other_data_applies_to_the_new_side(diff, manuals, tmp_path):
    write_review(tmp_path / "other", "", classes=CLASSES.replace("103,100,100", "103,100,110"))
    found = diff("old", "--data", "other/data")
    assert [(each["name"], each["effect"]) for each in found["bridge"]["steps"]] == [
        ("classes.csv", pytest.approx(0.02))
    ]
    assert diff(*manuals, "--data", "other/data")["bridge"]["steps"][0] == found["bridge"]["steps"][0]


def test_a_revision_is_read_with_its_parent_and_its_data(commit, cli, diff, manuals, tmp_path):
    commit(tmp_path)
    assert diff("new@HEAD", "new")["changes"] == []
    rules, table = tmp_path / "old" / "review.rules", tmp_path / "old" / "data" / "classes.csv"
    rules.write_text(rules.read_text("utf-8").replace("steps: 0.01", "steps: 5"), "utf-8")
    commit(tmp_path)
    table.write_text(CLASSES.replace("103,100,100", "103,100,105"), "utf-8")
    assert [each["name"] for each in diff("new@HEAD~1", "new")["changes"]] == ["classes.csv", "rates"]
    assert [each["name"] for each in diff("new@HEAD~1", "new@HEAD@{0}")["changes"]] == ["rates"]
    status = subprocess.run(["git", "-C", tmp_path, "status", "--porcelain"], capture_output=True, text=True).stdout
    assert status == " M old/data/classes.csv\n"
    for revision in ("HEAD~9", "--all", ""):
        assert f"Git has no revision `{revision}`" in cli("diff", f"new@{revision}", "new").err
    assert "had no rule files" in cli("diff", "newer@HEAD", "new").err


def test_a_revision_is_copied_without_its_long_path(commit, tmp_path):
    deep = tmp_path / "repository" / ("company filings " * 5).strip() / "liability"
    write_review(deep / "past" / "2024", "x = 1\n")
    write_review(deep / "2025", 'extends "../past/2024"\ny = x + 1\n')
    commit(tmp_path / "repository")
    copy = review_folder(f"{deep / '2025'}@HEAD", tmp_path / "scratch")
    assert len(str(copy.relative_to(tmp_path / "scratch"))) < 10
    assert ratewright.load(copy).run()["y"] == 2


def test_a_review_can_be_the_whole_repository(commit, diff, manuals, tmp_path, monkeypatch):
    commit(tmp_path / "new")
    monkeypatch.chdir(tmp_path / "new")
    Path("more.rules").write_text("replace current[class] = 100\n", "utf-8")
    assert [each["name"] for each in diff(".@HEAD", ".")["changes"]] == ["current"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["old"], "nothing to compare this review with"),
        (["old", "nowhere"], "no folder or bundled review named `nowhere`"),
        (["old", "new", "--figure", "chang"], "Did you mean `change`"),
        (["old", "new", "--figure", "rate[class=9]"], "`9` is not a member of class"),
        (["old", "--set", "upper=high"], "cannot be set to `high`"),
        (["old", "broken"], "In the new review, broken: There is no figure named `y`"),
        (["dated", "dated", "--figure", "day"], "`day` holds a date, so it has no bridge"),
    ],
)
def test_mistakes(cli, manuals, tmp_path, arguments, message):
    write_review(tmp_path / "broken", "x = y\n")
    write_review(tmp_path / "dated", "day = 2020-01-01\n")
    outcome = cli("diff", *arguments)
    assert (outcome.status, outcome.out) == (2, "") and message in outcome.err
