"""The manifest, and `ratewright verify`."""

import hashlib
import json
import shutil

import pytest
from support import write_review

RULES = """
    use methods.credibility
    headline total
    dimension area from "areas.csv"
    data "claims.csv" [area]
        claims
    standard = 400
    credibility[area] = square_root_rule(claims, standard)
    total = sum(claims over area)
"""


def written(folder):
    return write_review(folder, RULES, areas="area,label\na,Town\nb,Country\n", claims="area,claims\na,100\nb,400\n")


def edit(path, old, new):
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")


@pytest.fixture
def filed(cli, tmp_path):
    """A review named `mine`, and its outputs in `filed`."""
    assert cli("run", written(tmp_path / "mine"), "--out", "filed", "--format", "csv").status == 0
    return tmp_path


def test_the_manifest_hashes_all_that_went_in_and_came_out(filed):
    found = json.loads((filed / "filed" / "manifest.json").read_bytes())
    hashes = {name: hashlib.sha256((filed / "mine" / name).read_bytes()).hexdigest() for name in found["data"]}
    assert found["data"] == hashes and set(hashes) == {"data/areas.csv", "data/claims.csv"}
    assert found["outputs"] == {"figures.csv": hashlib.sha256((filed / "filed/figures.csv").read_bytes()).hexdigest()}
    assert list(found["rules"]) == ["review.rules"] and "methods/credibility.rules" in found["library"]
    assert found["headlines"] == {"total": "500"}


def test_the_same_inputs_give_the_same_bytes_anywhere(cli, tmp_path):
    for place in ("one", "two"):
        folder = written(tmp_path / place / "mine")
        cli("run", folder, "--out", f"{place}/out", "--format", "html,csv,json", "--set", "standard=900")
    one, two = ({each.name: each.read_bytes() for each in (tmp_path / p / "out").iterdir()} for p in ("one", "two"))
    assert one == two and len(one) == 4
    assert json.loads(one["manifest.json"])["overrides"] == [{"cell": "standard", "value": "900"}]
    outcome = cli("verify", "one/out")
    assert outcome.status == 0 and "It is a what-if: standard=900" in outcome.out


@pytest.mark.parametrize(
    ("file", "old", "new", "lines"),
    [
        (
            "mine/data/claims.csv",
            "a,100",
            "a,25",
            ["data/claims.csv: changed", "total: 500 -> 425", "3 figures moved:", "credibility[area=a]: 0.5 -> 0.25"],
        ),
        (
            "mine/review.rules",
            "= 400",
            "= 1_600",
            ["review.rules: changed", "credibility[area=a]: 0.5 -> 0.25, and 1 other cell"],
        ),
        ("mine/review.rules", "total", "all_claims", ["all_claims: new", "total: gone"]),
        (
            "mine/data/areas.csv",
            "Town",
            "City",
            ["data/areas.csv: changed", "The review still gives the same figures."],
        ),
        ("filed/figures.csv", "500", "501", ["figures.csv: edited since the run"]),
    ],
)
def test_verify_names_what_moved(file, old, new, lines, cli, filed):
    assert cli("verify", "filed").status == 0
    edit(filed / file, old, new)
    outcome = cli("verify", "filed")
    assert outcome.status == 1
    assert set(lines) <= {line.strip() for line in outcome.out.splitlines()}


def test_figures_are_named_even_if_the_folder_does_not_list_them(cli, filed):
    (filed / "filed" / "figures.csv").unlink()
    edit(filed / "mine" / "review.rules", "= 400", "= 1_600")
    assert "figures.csv: missing\n\n2 figures moved:\n  credibility\n  standard\n" in cli("verify", "filed").out


def test_a_review_or_data_folder_that_has_moved_can_be_named(cli, filed):
    shutil.copytree(filed / "mine" / "data", filed / "next-year")
    cli("run", "mine", "--data", "next-year", "--out", "other", "--format", "json")
    assert cli("verify", "other").status == 0
    (filed / "next-year").rename(filed / "archive")
    (filed / "mine").rename(filed / "ours")
    assert "Name it with --review" in cli("verify", "other").err
    assert "Say where it is with --data" in cli("verify", "other", "--review", "ours").err
    assert cli("verify", "other", "--review", "ours", "--data", "archive").status == 0


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("{", "[", "damaged"),
        ('"overrides": []', '"overrides": [1]', "damaged"),
        ('"review": "mine"', '"review": 5', "damaged"),
        ('"format": 1', '"format": 2', "a later release"),
        ('"figures.csv"', '"../mine/review.rules"', "outside the folder"),
    ],
)
def test_a_bad_manifest_is_refused(old, new, words, cli, filed):
    edit(filed / "filed" / "manifest.json", old, new)
    outcome = cli("verify", "filed")
    assert outcome.status == 2 and words in outcome.err
    assert "no manifest.json" in cli("verify", "mine").err


def test_a_folder_whose_name_is_not_valid_unicode(cli, tmp_path):
    try:
        folder = write_review(tmp_path / "r\udce9vue", "headline a\na = 1\n")
    except (OSError, UnicodeError):
        pytest.skip("this file system refuses such a name")
    assert cli("run", folder, "--format", "html,xlsx,csv", "--out", "filed").status == 0
    assert cli("verify", "filed").status == 0
