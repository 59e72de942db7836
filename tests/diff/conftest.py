import json
import shutil
import subprocess

import pytest


@pytest.fixture
def diff(cli):
    """Runs `diff --json`, and gives the document, once it has seen that every bridge adds up."""

    def run(*arguments):
        outcome = cli("diff", *arguments, "--json")
        assert outcome.status == 0, outcome.err
        document = json.loads(outcome.out)
        for bridge in document["bridges"]:
            if None not in (bridge["old"], bridge["new"]):
                total = sum(step["effect"] for step in bridge["steps"])
                assert total == pytest.approx(bridge["new"] - bridge["old"], rel=1e-14, abs=1e-15)
        return document

    return run


@pytest.fixture
def edited(review):
    """Writes a review and a copy with some texts replaced, in its rules and tables alike, and gives both folders."""

    def write(rules, *edits, **tables):
        texts = {"": rules, **tables}
        for old, new in zip(edits[::2], edits[1::2], strict=True):
            assert any(old in text for text in texts.values()), old
            texts = {name: text.replace(old, new) for name, text in texts.items()}
        return review(rules, **tables), review(texts.pop(""), **texts)

    return write


@pytest.fixture
def commit():
    """Commits all that a folder holds, in a git repository of its own."""
    if not shutil.which("git"):
        pytest.skip("git is not installed")

    def run(folder):
        who = "-c user.name=t -c user.email=t@example.com -c commit.gpgsign=false"
        for line in ("init -q", "add -A", f"{who} commit -qmx"):
            subprocess.run(["git", "-C", folder, *line.split()], check=True)

    return run
