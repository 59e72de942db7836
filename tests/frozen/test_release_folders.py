"""`release-1.0.0/` holds a starter and an output folder just as that release wrote them. Never edit either."""

import json
import shutil
from pathlib import Path

import pytest

RELEASE = Path(__file__).parent / "release-1.0.0"


@pytest.fixture
def kept(tmp_path):
    return Path(shutil.copytree(RELEASE, tmp_path / "kept"))


def edit(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))


def test_the_folder_verifies_and_says_that_no_figure_moved(cli):
    assert json.loads((RELEASE / "filed" / "manifest.json").read_bytes())["version"] == "1.0.0"
    outcome = cli("verify", RELEASE / "filed")
    assert outcome.status == 0 and "No figure moved" in outcome.out and outcome.err == ""


def test_the_starter_runs_with_no_warning(cli):
    outcome = cli("run", RELEASE / "starter", "--strict", "--format", "html", "--out", "out")
    assert outcome.status == 0 and "+10.6%" in outcome.out


def test_it_verifies_with_the_line_ends_of_windows(cli, kept):
    for path in (each for each in kept.rglob("*") if each.is_file()):
        path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    outcome = cli("verify", kept / "filed")
    assert outcome.status == 0 and "Only the line ends differ in data/" in outcome.out


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("filed/manifest.json", b'"indicated_change": "0.106"', b'"indicated_change": "0.196"', "json: edited since"),
        ("filed/manifest.json", b'"Rate indication"', b'"Another"', "manifest.json: edited since"),
        ("starter/data/experience.csv", b",171", b",271", "Since the review has changed too"),
    ],
)
def test_an_edit_is_not_put_down_to_the_upgrade(file, old, new, words, cli, kept):
    edit(kept / file, old, new)
    outcome = cli("verify", kept / "filed")
    assert outcome.status == 1 and words in outcome.out and "No figure moved" not in outcome.out
