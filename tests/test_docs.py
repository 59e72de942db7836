"""The examples in the docs. The words after a code fence say how one is run:

rules         a whole review, which must pass `ratewright check` with the `csv NAME` blocks above it as its data
rules wrong   a review that must be refused, with the message in the `error` block that follows
python        statements that must run; the blocks of a page share their names
console       `$` commands and what they print, where `...` stands for any text. They run in order, along with:
csv PATH, text PATH   a file to write
diff PATH     an edit
files PATH    all that a folder now holds, copied from the docs
"""

import re
import shlex
import shutil

import openpyxl
import pytest
import study
import typer
from ratewright.cli.main import app
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```([^\n]*)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def reviews():
    for page in PAGES:
        files, found = {}, blocks(page)
        for index, (kind, text) in enumerate(found):
            if kind.startswith("csv "):
                files = {**files, kind.removeprefix("csv "): text}
            elif kind in ("rules", "rules wrong"):
                message = found[index + 1][1] if kind == "rules wrong" else ""
                yield pytest.param(text, files, message, id=f"{page.stem}-{index}")


@pytest.mark.parametrize(("rules", "files", "message"), list(reviews()))
def test_rule_examples(rules, files, message, review, cli):
    folder = review(rules)
    for name, text in files.items():
        (folder / "data" / name).write_text(text, encoding="utf-8")
    outcome = cli("check", folder)
    assert (outcome.status, outcome.err if outcome.status else "") == (2 if message else 0, message)


@pytest.mark.parametrize("page", [p for p in PAGES if "python" in dict(blocks(p))], ids=lambda page: page.stem)
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "\n".join(text for kind, text in blocks(page) if kind == "python")
    assert "assert " in code, "a page's Python examples should show what they give"
    exec(compile(code, str(page), "exec"), {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    links = [link.partition("#")[0] for link in re.findall(r"\]\(([^)]+)\)", prose) if "://" not in link]
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("page", [p for p in PAGES if "console" in dict(blocks(p))], ids=lambda page: page.stem)
def test_commands_do_what_the_page_shows(page, cli, tmp_path):
    for heading, text in blocks(page):
        kind, _, name = heading.partition(" ")
        path = tmp_path / name
        if kind == "console":
            for step in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
                command, _, shown = step.partition("\n")
                program, *arguments = shlex.split(command)
                outcome = cli(*arguments)
                printed = (outcome.err + outcome.out).replace("\\", "/").strip()
                pattern = ".*".join(re.escape(each.strip()) for each in shown.split("..."))
                assert re.fullmatch(pattern, printed, re.DOTALL), f"{command}\n{printed}"
                status = 2 if shown.startswith("error") else 1 if "Missed:" in shown else 0
                assert (program, outcome.status) == ("ratewright", status)
        elif kind in ("csv", "text") and name:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8")
        elif kind == "files":
            shutil.rmtree(path)
            path.mkdir()
            for each in text.split():
                shutil.copy(ROOT / "docs" / each, path)
        elif kind == "diff":
            old, new = ("".join(line[1:] for line in text.splitlines(True) if line[0] != sign) for sign in "+-")
            before = path.read_text(encoding="utf-8")
            assert before.count(old) == 1
            path.write_text(before.replace(old, new), encoding="utf-8")


def test_the_tutorials_workbook_is_what_its_script_writes(tmp_path):
    def cells(path):
        return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}

    study.write(tmp_path / "study.xlsx")
    assert cells(tmp_path / "study.xlsx") == cells(ROOT / "docs" / "study.xlsx")


def test_the_readme_quotes_a_bundled_rule_and_lists_every_page():
    ((name, text),) = [
        (kind.removeprefix("text "), text) for kind, text in blocks(PAGES[0]) if kind.startswith("text ")
    ]
    assert text in (ROOT / name).read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text(encoding="utf-8")] == []


def test_the_reference_names_every_command_and_option():
    reference = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
    for name, command in typer.main.get_command(app).commands.items():
        options = [each.opts[0] for each in command.params if each.opts[0].startswith("-")]
        assert [each for each in (f"`{name} ", *options) if each not in reference] == []


def test_the_workflow_runs_the_readmes_commands():
    workflow = (ROOT / ".github" / "workflows" / "readme.yml").read_text(encoding="utf-8")
    shown = [line for kind, text in blocks(PAGES[0]) if kind in ("sh", "bat") for line in text.splitlines()]
    assert re.findall(r"run: (.*)", workflow) == shown
