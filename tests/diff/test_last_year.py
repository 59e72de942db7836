"""Reviews that read another review's figures."""

import shutil

import pytest
import ratewright
from support import write_review

FIRST = """
    headline level
    dimension year numbers every 1
    data "losses.csv" [year]
        losses
    load = 1
    level = sum(losses over year) * load
"""
SECOND = """
    extends "../2023"
    headline movement
    last_year = review "../2023"
    share = 1
    movement = (level - last_year.level) * share
"""


def steps(document):
    return [(each["name"], each["effect"]) for each in document["bridge"]["steps"]]


@pytest.fixture
def years(tmp_path):
    write_review(tmp_path / "2023", FIRST, losses="year,losses\n2021,1\n2022,2\n")
    write_review(tmp_path / "2024", SECOND, losses="year,losses\n2022,2\n2023,8\n")


def test_a_changed_line_is_one_change_and_one_step(years, cli, diff, tmp_path):
    assert cli("init", "2025", "--extends", "2024").status == cli("check", "2025", "--strict").status == 0
    write_review(tmp_path / "more", "", losses="year,losses\n2023,8\n2024,32\n")
    shutil.copy(tmp_path / "more" / "data" / "losses.csv", tmp_path / "2025" / "data")
    (tmp_path / "2025" / "more.rules").write_text("replace load = 2\nreplace share = 10\n", "utf-8")
    # From 10 - 3, by way of 42 - 3, 40 - 3, 40 - 10 and 80 - 10.
    assert steps(diff("2024", "2025")) == [
        ("year (added) + losses.csv (added)", 32),
        ("year (dropped) + losses.csv (removed)", -2),
        ("last_year", -7),
        ("load", 40),
        ("share", 630),
    ]


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ("replace movement = (level - last_year.losses[year = 2021]) * share", [("movement", 2), ("share", 9)]),
        (
            "replace movement = (level - (last_year.level with last_year.load = share)) * share",
            [("movement", 0), ("share", 1)],
        ),
        ("remove last_year\nreplace movement = level * share", [("movement + last_year", 3), ("share", 10)]),
    ],
)
def test_a_partial_review_reads_it_too(years, diff, tmp_path, rules, expected):
    write_review(tmp_path / "other", f'extends "../2024"\nreplace share = 2\n{rules}\n')
    assert steps(diff("2024", "other")) == expected


def test_a_copy_elsewhere_reads_the_same_review(years, cli, diff, tmp_path):
    assert cli("init", "far/away", "--from", "2024").status == 0
    assert ratewright.load(tmp_path / "far" / "away").run()["movement"] == 7
    rules = tmp_path / "far" / "away" / "review.rules"
    assert diff("2024", rules.parent)["changes"] == []
    rules.write_text(rules.read_text("utf-8").replace("share", "part"), "utf-8")
    assert [each["kind"] for each in diff("2024", rules.parent)["changes"]] == ["rename"]


def test_the_first_review_to_read_it_adds_just_that_line(years, diff):
    added = [each["name"] for each in diff("2023", "2024")["changes"] if each["kind"] == "added"]
    assert added == ["last_year", "movement", "share"]


def test_a_revision_reads_it_as_it_then_was(commit, diff, tmp_path):
    write_review(tmp_path / "past" / "2023", FIRST, losses="year,losses\n2022,2\n")
    write_review(tmp_path / "2024", 'headline x\nlast_year = review "../past/2023"\nx = last_year.level + 1\n')
    commit(tmp_path)
    assert diff("2024@HEAD", "2024")["changes"] == []
    (tmp_path / "past" / "2023" / "data" / "losses.csv").write_text("year,losses\n2022,5\n", "utf-8")
    assert steps(diff("2024@HEAD", "2024")) == [("last_year", 3)]
