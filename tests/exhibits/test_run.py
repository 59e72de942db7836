"""`ratewright run`: its formats, and what it does to the output folder."""

import json
import os
import re
import subprocess
import sys

import pytest
from ratewright.cli.progress import progress
from ratewright.renderers import folder as writer
from support import ROOT


def contents(path):
    return {each.name: each.read_bytes() for each in path.iterdir()}


def test_the_default_is_html_in_a_folder_named_for_the_review(folder, cli, tmp_path):
    outcome = cli("run", folder())
    assert outcome.status == 0 and re.search(r"Change, North +\+20.0%", outcome.out)
    assert sorted(contents(tmp_path / "out" / "review1")) == ["index.html", "manifest.json"]


def test_the_command_in_the_docs(cli, tmp_path):
    command = re.search(r"```sh\nratewright (.*)\n", (ROOT / "docs" / "exhibits.md").read_text("utf-8"))[1]
    assert cli(*command.split()).status == 0
    assert sorted(contents(tmp_path / "filing")) == ["exhibits.pdf", "figures.csv", "index.html", "manifest.json"]


@pytest.mark.parametrize(("formats", "message"), [("html,xls", "Did you mean `xlsx`?"), (",", "No format is given")])
def test_an_unknown_format_is_refused_before_anything_is_written(folder, cli, tmp_path, formats, message):
    outcome = cli("run", folder(), "--format", formats)
    assert outcome.status == 2 and message in outcome.err and not (tmp_path / "out").exists()


def test_the_same_inputs_give_the_same_bytes_in_another_process_and_place(folder, tmp_path):
    rules = 'exhibit "A" "T"\n    rows area\n    columns change\n    chart "C" along year with ratio across area\n'
    first, second = folder(rules), tmp_path / "elsewhere" / "review1"
    second.parent.mkdir()
    folder(rules).rename(second)
    for seed, each in enumerate((first, second)):
        command = [
            sys.executable,
            "-m",
            "ratewright",
            "run",
            each,
            "--format",
            "html,pdf",
            "--out",
            tmp_path / str(seed),
        ]
        subprocess.run(command, check=True, capture_output=True, env={**os.environ, "PYTHONHASHSEED": str(seed)})
    assert contents(tmp_path / "0") == contents(tmp_path / "1")


def test_only_our_own_unedited_files_are_removed(folder, cli, tmp_path):
    review, out = folder(), tmp_path / "o"
    cli("run", review, "--out", out, "--format", "html,csv,json")
    (out / "figures.json").write_text("edited")
    (out / "exhibits.pdf").write_text("somebody's own")
    assert cli("run", review, "--out", out).status == 0
    assert sorted(contents(out)) == ["exhibits.pdf", "figures.json", "index.html", "manifest.json"]


def test_a_doctored_manifest_removes_nothing(folder, cli, tmp_path):
    review, out = folder(), tmp_path / "o"
    cli("run", review, "--out", out, "--format", "csv")
    manifest = json.loads((out / "manifest.json").read_text("utf-8"))
    for name in ("../kept.csv", "kept.csv"):
        (out / name).write_bytes((out / "figures.csv").read_bytes())
        manifest["outputs"][name] = manifest["outputs"]["figures.csv"]
    (out / "manifest.json").write_text(json.dumps(manifest))
    cli("run", review, "--out", out, "--format", "json")
    assert (out / "kept.csv").exists() and (tmp_path / "kept.csv").exists()


@pytest.mark.parametrize("failing", range(7))
def test_a_failure_at_any_step_leaves_the_folder_as_it_was(folder, cli, tmp_path, monkeypatch, failing):
    review, out = folder(), tmp_path / "o"
    cli("run", review, "--out", out, "--format", "html,csv,json")
    before, calls, replace = contents(out), iter(range(99)), os.replace

    def flaky(source, target):
        if next(calls) == failing:
            raise PermissionError(13, "Permission denied")
        replace(source, target)

    monkeypatch.setattr(writer.os, "replace", flaky)
    outcome = cli("run", review, "--out", out, "--format", "csv,json", "--set", "target=60%")
    assert outcome.status == 2 and contents(out) == before
    assert ("is open in another program, such as Excel" if failing < 4 else "Cannot write to") in outcome.err


def test_another_programs_manifest_is_not_replaced(folder, cli, tmp_path):
    (tmp_path / "manifest.json").write_text('{"name": "web site"}')
    outcome = cli("run", folder(), "--out", ".", "--format", "csv")
    assert outcome.status == 2 and "belongs to another program" in outcome.err
    assert "web site" in (tmp_path / "manifest.json").read_text()


def test_a_file_in_place_of_the_folder(folder, cli, tmp_path):
    (tmp_path / "taken").write_text("mine")
    outcome = cli("run", folder(), "--out", "taken", "--format", "csv")
    assert outcome.status == 2 and "is a file" in outcome.err and (tmp_path / "taken").read_text() == "mine"


def test_progress_shows_only_on_a_terminal(capsys, monkeypatch):
    with progress("Writing") as report:
        report("typesetting")
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with progress("Writing") as report:
        report("typesetting")
    assert "typesetting" in capsys.readouterr().err
