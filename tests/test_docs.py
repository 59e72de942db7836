"""The examples in the docs. The word after a code fence says how one is run:

csv NAME      a data file for the blocks below it on the page
rules         a whole review, which must pass `ratewright check`
rules wrong   a review that must be refused, with the message in the `error` block that follows
python        statements that must run; the blocks of a page share their names
"""

import re

import pytest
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
