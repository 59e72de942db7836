"""The manifest, and `ratewright verify`."""

import hashlib
import json
import shutil

import pytest
from ratewright.dsl.audit.hashes import digests_by_line_end
from ratewright.dsl.audit.manifest import seal_of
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


def resealed(folder, change):
    """The manifest as another release might have written it."""
    path = folder / "manifest.json"
    document = json.loads(path.read_bytes())
    change(document)
    path.write_text(json.dumps({**document, "seal": seal_of(document)}), encoding="utf-8")


@pytest.mark.parametrize("how", ["changed", "new", "gone"])
def test_a_template_or_picture_is_an_input(how, cli, filed):
    templates = filed / "mine" / "templates"
    (templates / "pictures").mkdir(parents=True)
    logo = templates / "pictures" / "logo.svg"
    if how != "new":
        logo.write_bytes(b"<svg>\n</svg>\n")
    cli("run", "mine", "--out", "filed", "--format", "csv")
    (templates / "Thumbs.db").write_bytes(b"\0")
    if how != "new":
        logo.write_bytes(b"<svg>\r\n</svg>\r\n")
    assert cli("verify", "filed").status == 0
    logo.unlink() if how == "gone" else logo.write_bytes(b"<svg/>")
    outcome = cli("verify", "filed")
    assert outcome.status == 1 and f"Templates:\n  templates/pictures/logo.svg: {how}" in outcome.out


def test_an_added_output_fails_and_any_other_file_is_named(cli, filed):
    for name in ("letter.docx", ".gitattributes", "~$exhibits.xlsx"):
        (filed / "filed" / name).write_text("x")
    outcome = cli("verify", "filed")
    assert outcome.status == 0 and "also holds letter.docx, which the run did not write" in outcome.out
    (filed / "filed" / "exhibits.pdf").write_text("x")
    outcome = cli("verify", "filed")
    assert outcome.status == 1 and "exhibits.pdf: not written by this run" in outcome.out


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"total": "500"', '"total": "900"'),
        ('"copy": "working"', '"copy": "filing"'),
        ('"version": "', '"version": "0'),
        ('"seal"', '"other"'),
        ('"title": "', '"title": "Approved '),
    ],
)
def test_an_edited_manifest_is_noticed(old, new, cli, filed):
    edit(filed / "filed" / "manifest.json", old, new)
    outcome = cli("verify", "filed")
    assert outcome.status == 1 and "manifest.json: edited since the run" in outcome.out
    assert "filing copy" not in outcome.out and "No figure moved" not in outcome.out


@pytest.mark.parametrize("written", [b"\n", b"\r\n", None])
@pytest.mark.parametrize("checked_out", [b"\n", b"\r\n"])
def test_line_ends_are_overlooked_and_edits_are_not(written, checked_out, cli, filed):
    table, rows = filed / "mine" / "data" / "claims.csv", [b"area,claims", b"a,100", b"b,400", b""]
    table.write_bytes(written.join(rows) if written else b"area,claims\r\na,100\nb,400\n")
    cli("run", "mine", "--out", "filed", "--format", "html,csv,json")
    for path in (each for each in filed.rglob("*") if each.is_file()):
        path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", checked_out))
    assert cli("verify", "filed").status == 0
    table.write_bytes(table.read_bytes().replace(b"100", b"25"))
    outcome = cli("verify", "filed")
    assert outcome.status == 1 and "credibility[area=a]: 0.5 -> 0.25" in outcome.out


def test_a_pdf_with_other_line_ends_is_spoiled(tmp_path):
    (tmp_path / "a.pdf").write_bytes(b"%PDF-1.7\r\n")
    assert digests_by_line_end(tmp_path / "a.pdf") == set()


def test_a_filing_copy_verifies(cli, filed):
    assert cli("run", "mine", "--final", "--format", "html,csv", "--out", "filed").status == 0
    outcome = cli("verify", "filed")
    assert outcome.status == 0 and "It is a filing copy." in outcome.out


def test_an_upgrade_says_whether_a_figure_moved(cli, filed):
    def earlier(document):
        document["version"], document["library"]["methods/credibility.rules"] = "0.9", "0" * 64
        del document["figures"]["standard"]

    resealed(filed / "filed", earlier)
    outcome = cli("verify", "filed")
    assert outcome.status == 0 and "No figure moved" in outcome.out and "adds 1 figure: standard" in outcome.out
    resealed(filed / "filed", lambda document: document["figures"].update(credibility="0" * 16))
    assert cli("verify", "filed").status == 0, "figures.csv shows that the cells are the same"
    edit(filed / "filed" / "figures.csv", "area=a,0.5", "area=a,0.4")
    now = hashlib.sha256((filed / "filed" / "figures.csv").read_bytes()).hexdigest()
    resealed(filed / "filed", lambda document: document["outputs"].update({"figures.csv": now}))
    outcome = cli("verify", "filed")
    assert outcome.status == 1 and "credibility[area=a]: 0.4 -> 0.5" in outcome.out
    assert "1 figure moved. The rules and data are as they were, so the upgrade is why." in outcome.out


def test_the_files_of_a_review_that_is_read_are_inputs_too(cli, filed):
    rules = 'dimension area from "areas.csv"\nlast_year = review "../mine"\nx[area] = last_year.total\n'
    write_review(filed / "next", rules, areas="area,label\nc,Coast\n")
    assert cli("run", "next", "--out", "later", "--format", "csv").status == 0
    listed = json.loads((filed / "later" / "manifest.json").read_bytes())["data"]
    assert set(listed) == {"data/areas.csv", "mine/data/areas.csv", "mine/data/claims.csv"}
    edit(filed / "mine" / "data" / "areas.csv", "Town", "City")
    outcome = cli("verify", "later")
    assert outcome.status == 1 and "  mine/data/areas.csv: changed" in outcome.out
