"""`ratewright init`, and the review that it writes."""

import csv
import json
import os
import re
import shutil
import stat
import subprocess

import numpy as np
import pytest
import ratewright
from ratewright.dsl.folders import BUNDLED
from support import write_review


@pytest.fixture
def starter(cli, tmp_path):
    assert cli("init", "mine").status == 0
    return tmp_path / "mine"


def paste(folder, **tables):
    for name, text in tables.items():
        (folder / "data" / f"{name}.csv").write_text(text.replace(" / ", "\r\n"), encoding="utf-8-sig")


def test_the_starter_agrees_with_plain_arithmetic(starter):
    def amounts(name):
        rows = list(csv.reader((starter / "data" / name).read_text(encoding="utf-8").splitlines()))[1:]
        return [[float(re.sub("[$,]", "", each)) for each in row[1:] if each] for row in rows]

    triangle, (premium, _, claims) = amounts("triangle.csv"), np.array(amounts("experience.csv")).T
    pairs = [np.array([row[age : age + 2] for row in triangle if len(row) > age + 1][-3:]) for age in range(5)]
    links = [each[:, 1].sum() / each[:, 0].sum() for each in pairs]
    ultimate = np.array([row[-1] * np.prod(links[len(row) - 1 :]) * 1.005 for row in triangle[1:]])
    # The changes fall 15, 30 and 45.5 months after 2020 begins; the ramps are read at the middle of each half month.
    months = np.arange(0.25, 60, 0.5)
    level = 1 + sum(
        step * np.clip((months - at) / 12, 0, 1)
        for at, step in zip((15, 30, 45.5), np.diff(np.cumprod([1, 1.03, 1.045, 1.05])), strict=True)
    )
    current = premium * 1.03 * 1.045 * 1.05 / level.reshape(5, -1).mean(axis=1)
    years = np.arange(6, 1, -1)
    ratio = ultimate @ 1.05**years * 1.08 / (current @ 1.015**years)
    change = (ratio + 0.092) / (1 - 0.173 - 0.05) - 1
    z = (claims.sum() / 1082) ** 0.5

    result = ratewright.load(starter).run()
    assert result["experience_change"] == pytest.approx(change)
    assert result["indicated_change"] == round(z * change + (1 - z) * (1.05 / 1.015 - 1), 3)
    assert result["achieved_change"] == pytest.approx(result["indicated_change"])
    assert result["territory_change"]["City"] == pytest.approx(result["indicated_change"] + 0.08)


def test_no_year_is_buried_in_the_rules(starter):
    before = ratewright.load(starter).run()
    for path in (starter / "data").iterdir():
        text = re.sub(r"^20\d\d", lambda year: str(int(year[0]) + 7), path.read_text("utf-8"), flags=re.MULTILINE)
        path.write_text(text, encoding="utf-8")
    after = ratewright.load(starter).run()
    assert after["latest_year"] == before["latest_year"] + 7
    assert after["experience_change"] == pytest.approx(before["experience_change"])


@pytest.mark.parametrize(
    "tables",
    [
        {
            "triangle": "Year,Age 1,Age 2 / 1998,50,60 / 1999,0,",
            "territories": "Territory,Premium at Current Rates,Losses,Claim Count,Current Relativity / All,220,60,5,1",
        },
        {
            "triangle": "Paid /  / ,6,18,30,42 / 1995,0,9,9,9 / 1996,9,9,9,9 / 1997,4,5,6 / 1998,50,60 / 1999,70",
            "territories": "territory,premium at current rates,losses,claim count,current relativity"
            " / 01,80,0,0,0.9 / 1,80,70,4,1.1 / 10,60,30,1,1.1",
        },
    ],
)
def test_other_years_ages_and_territories_can_be_pasted_in(starter, cli, tables):
    paste(
        starter,
        experience="Year,Earned Premium,Earned Exposure,Claim Count / 1998,100,10,5 / 1999,120,11,0",
        rate_changes="Effective Date,Rate Change / 1/1/1990,0%",
        expenses="Category,Expense Ratio,Fixed Share / Everything,0.25,0",
        **tables,
    )
    outcome = cli("run", starter)
    assert (outcome.status, outcome.err) == (0, "")
    result = ratewright.load(starter).run()
    assert result["achieved_change"] == pytest.approx(result["indicated_change"])


@pytest.mark.parametrize("template", ["indication", "adoption", "class-plan"])
def test_each_template_is_listed_and_names_the_file_with_its_slots(cli, tmp_path, template):
    assert f"{template}: " in cli("init", "--help").out
    slots = re.search(r"slots at the top of (.*)", cli("init", "mine", "--template", template).out)[1]
    assert 'company "Name of the company" = ""' in (tmp_path / slots).read_text(encoding="utf-8")
    header = (tmp_path / "mine" / "review.rules").read_text(encoding="utf-8")
    assert [each.name for each in tmp_path.glob("mine/*.rules") if f" {each.name}" not in header] == ["review.rules"]


def test_it_says_what_to_do_next_and_takes_an_empty_folder(cli, tmp_path):
    (tmp_path / "my review").mkdir()
    assert 'ratewright run "my review"' in cli("init", "my review").out
    assert cli("check", "my review").out.startswith("No errors")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["taken"], "is not empty"),
        (["taken/notes.txt"], "is a file"),
        (["taken/notes.txt/below"], "Cannot use the file or folder"),
        (["new", "--from", "nm-gl-2021"], "Did you mean `nm-gl-2020`"),
        (["new", "--from", "taken"], "holds no rule files"),
        (["old/new", "--from", "old"], "inside the review"),
        (["old/new", "--extends", "old"], "inside the review"),
        (["taken", "--extends", "old"], "is not empty"),
        (["new", "--extends", "nowhere"], "no folder or bundled review"),
        (["new", "--extends", "broken"], "no figure named `z`"),
        (["new", "--template", "classplan"], "The templates are `indication`, `adoption` and `class-plan`"),
        (["new", "--template", "adoption", "--from", "old"], "--template and --from cannot"),
        (["new", "--template", "adoption", "--extends", "old"], "--template and --extends cannot"),
        (["taken", "--template", "adoption"], "is not empty"),
        (["new", "--extends", "old", "--from", "old"], "cannot be used together"),
    ],
)
def test_a_refusal_changes_nothing(cli, tmp_path, arguments, message):
    write_review(tmp_path / "old", "x = 1")
    write_review(tmp_path / "broken", "x = z")
    (tmp_path / "taken").mkdir()
    (tmp_path / "taken" / "notes.txt").write_text("mine")
    before = sorted(tmp_path.rglob("*"))
    outcome = cli("init", *arguments)
    assert (outcome.status, sorted(tmp_path.rglob("*"))) == (2, before)
    assert message in outcome.err


@pytest.mark.parametrize("target", ["new/deep", "empty"])
def test_a_copy_that_fails_leaves_nothing(cli, tmp_path, monkeypatch, target):
    def copy(source, to, real=shutil.copyfile):
        if to.name == "review.rules":
            raise OSError(28, "No space left on device")
        real(source, to)

    (tmp_path / "empty").mkdir()
    monkeypatch.setattr(shutil, "copyfile", copy)
    assert cli("init", target).status == 2
    assert list(tmp_path.rglob("*")) == [tmp_path / "empty"]


def test_a_bundled_review_is_copied_whole(cli, tmp_path):
    def contents(folder):
        return {each.relative_to(folder): each.read_bytes() for each in folder.rglob("*") if each.is_file()}

    assert cli("init", "copy", "--from", "nm-auto-2019-prior-trends").status == 0
    (tmp_path / "copy" / ".gitattributes").unlink()
    assert contents(tmp_path / "copy") == contents(BUNDLED / "nm-auto-2019-prior-trends")
    assert cli("check", "copy").status == 0


def test_a_copy_is_writable_has_no_litter_and_still_finds_the_review_that_it_extends(cli, tmp_path):
    write_review(tmp_path / "last-year", "rate = 1\nheadline rate")
    source = write_review(tmp_path / "this-year", 'extends "../last-year"\nreplace rate = 2', notes="a\n1")
    for name in ("__pycache__/x.pyc", ".git/config", "data/~$notes.xlsx"):
        (source / name).parent.mkdir(exist_ok=True)
        (source / name).touch()
    (source / "data" / "notes.csv").chmod(stat.S_IREAD)
    assert cli("init", "far/away", "--from", source).status == 0
    copy = tmp_path / "far" / "away"
    assert sorted(each.name for each in copy.rglob("*")) == [".gitattributes", "data", "notes.csv", "review.rules"]
    assert all(each.stat().st_mode & stat.S_IWRITE for each in copy.rglob("*"))
    assert ratewright.load(copy).run()["rate"] == 2


@pytest.mark.skipif(os.name == "nt", reason="making a link needs privileges")
def test_a_link_out_of_the_review_is_not_followed(cli, tmp_path):
    source = write_review(tmp_path / "old", "x = 1")
    (tmp_path / "other.csv").write_text("a\n1\n")
    (source / "data" / "other.csv").symlink_to(tmp_path / "other.csv")
    assert "leads outside" in cli("init", "new", "--from", source).err
    assert not (tmp_path / "new").exists()


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
@pytest.mark.parametrize("options", [[], ["--extends", "example-company"], ["--from", "example-company"]])
def test_git_leaves_the_line_ends_of_a_new_review_alone(cli, tmp_path, options):
    assert cli("init", "mine", *options).status == 0
    rules = tmp_path / "mine" / "review.rules"
    rules.write_bytes(content := rules.read_bytes().replace(b"\r\n", b"\n"))
    git = ["git", "-C", tmp_path / "mine", "-c", "core.autocrlf=true"]
    for words in (["init", "-q"], ["add", "-A"]):
        subprocess.run([*git, *words], check=True, capture_output=True)
    rules.unlink()
    subprocess.run([*git, "checkout", "-q", "--", "."], check=True)
    assert rules.read_bytes() == content


LAST_YEAR = """
    review "The ""Mutual"" review"
        state "Ohio"
    headline total
    dimension year years
    dimension window = 2023 to 2024
    data "losses.csv" [year]
        losses
    data "parameters.csv"
        effective as date
    module auto
        dimension cover = bi, pd
        data "weights.csv" [cover, window from 2024]
            weight
        begins = 2025-07-01
        limit = 2_000
        mean = 4%
        select trend[cover] "Trend" = mean
            bi: 5% because "Medical costs."
    base = losses["2024"]
    total = base * (1 + auto.trend[bi]) + sum(window over window)
    warn unless total < 0 "The total is above zero"
    accept warning "The total is above" because "It always is."
"""


@pytest.fixture
def next_year(cli, tmp_path):
    tables = {"losses": "year,losses\n2023,80\n2024,100\n", "parameters": "effective\n2025-01-01\n"}
    write_review(tmp_path / "past" / "2024", LAST_YEAR, weights="cover,window,weight\nbi,2024,1\npd,2024,2\n", **tables)
    outcome = cli("init", "2025", "--extends", "past/2024")
    assert "ratewright diff past/2024 2025" in outcome.out and "losses.csv" in outcome.out
    return tmp_path / "2025" / "review.rules"


def test_next_years_review_runs_at_once_and_changes_nothing(cli, next_year):
    assert cli("check", "2025").status == cli("fmt", "--check", "2025").status == 0
    assert ratewright.load(next_year.parent).run()["total"] == 105 + 2023 + 2024
    found = json.loads(cli("diff", "past/2024", "2025", "--json").out)
    assert found["changes"] == [] and [each["text"] for each in found["wording"]] == [["Exhibit Changes: added"]]


def test_next_years_review_lists_what_to_revisit(next_year):
    text = next_year.read_text("utf-8")
    for words in (
        "losses.csv: year 2023 to 2024",
        "parameters.csv: effective is 2025-01-01",
        "replace dimension window = 2023 to 2024",
        "replace auto.begins = 2025-07-01",
        'replace base = losses["2024"]',
        "Trend was 5% (bi) and 4% (pd), beside an indication of 4%",
        "confirm auto.trend because",
        "auto.limit: 2_000",
        'remove check "The total is above"',
    ):
        assert words in text


@pytest.mark.parametrize("word", ["replace|module", "confirm"])
def test_the_lines_in_its_comments_are_ready_to_use(cli, next_year, word):
    def uncommented(match):
        return re.sub("^# ", "", match[0], flags=re.MULTILINE)

    text, count = re.subn(rf"^# ({word}) .*\n(#     .*\n)*", uncommented, next_year.read_text("utf-8"), flags=re.M)
    next_year.write_text(text, "utf-8")
    assert count == (1 if word == "confirm" else 5)
    assert '"changes": [],' in cli("diff", "past/2024", "2025", "--json").out
