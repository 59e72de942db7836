"""`ratewright fmt`: the layout, and that nothing else changes."""

import codecs
import os
import random
import re

import pytest
from ratewright.dsl.diagnostics import ReviewError, Source
from ratewright.dsl.syntax import formatting
from ratewright.dsl.syntax.files import read_source
from ratewright.dsl.syntax.formatting import format_rules
from ratewright.dsl.syntax.lexer import scan
from ratewright.dsl.syntax.parser import parse
from support import ROOT

BUNDLED = sorted(path for folder in ("filings", "methods") for path in (ROOT / folder).rglob("*.rules"))
UNTIDY, TIDY = "x=1  # café\n\n\ny  =  x*2\n", "x = 1  # café\n\ny = x * 2\n"
LAYOUTS = {
    "spacing": ("x [a,b]“L”=f (1,y :2)*-z [a=1]-b^2-+3", 'x[a, b] "L" = f(1, y: 2) * -z[a = 1] - b ^ 2 - +3\n'),
    "keywords before brackets": ("x=not(a in[1, 2])or(b)", "x = not (a in [1, 2]) or (b)\n"),
    "Word's symbols": (
        "x = (a − 1) × 2 ÷ 3 ≥ –4 and d ≠ 2020‑06‑01",
        "x = (a - 1) * 2 / 3 >= -4 and d <> 2020-06-01\n",
    ),
    "text is kept": ('x "A – “B”  ""C""" = 1', 'x "A – “B”  ""C""" = 1\n'),
    "signs in headings": ("x[d] =\n\t- 5 to 5 :- 1\n\ta - 2:2", "x[d] =\n    -5 to 5: -1\n    a -2: 2\n"),
    "unions and types": (
        'dimension d=a.d+b.d\ndata "t.csv"[d]\n  f as yes / no show   #,##0',
        'dimension d = a.d + b.d\ndata "t.csv" [d]\n    f as yes/no show #,##0\n',
    ),
    "continued lines": (
        "x =\n          a +\n   f(b,\nc(\n1,\n     ),\n)\n round to 1",
        "x =\n    a +\n    f(b,\n        c(\n            1,\n        ),\n    )\n    round to 1\n",
    ),
    "text that runs on": (
        'module m\n select x = 1 because "One\n         two"',
        'module m\n    select x = 1 because "One\n        two"\n',
    ),
    "blank lines": (
        "\n\na = 1\n## About.\nmethod f(x)\n\n  result = x\nb = 2\n\n\n\nc = 3  \n\n",
        "a = 1\n\n## About.\nmethod f(x)\n    result = x\n\nb = 2\n\nc = 3\n",
    ),
    "comments": (
        "module m\n  a = 1 #one\n       # round to 1\n#b\n  b = 2\n  # The end.\n\n   ##About c.\nc = 3\n#-----",
        "module m\n    a = 1  # one\n        # round to 1\n    # b\n    b = 2\n"
        "    # The end.\n\n## About c.\nc = 3\n#-----\n",
    ),
    "a comment that describes nothing still does not": ("## Apart.\n\n\nx = 1", "## Apart.\n\nx = 1\n"),
    "parameters": (
        "method f(\n a, ## One.\n b,\n steps:rounding=none,      ## Two.\n)\n result = a",
        f"method f(\n    a,{' ' * 23}## One.\n    b,\n    steps: rounding = none,  ## Two.\n)\n    result = a\n",
    ),
    "nothing": (" \n\n", ""),
}


def formatted(text):
    return format_rules(Source("x.rules", text))


@pytest.mark.parametrize(("written", "expected"), LAYOUTS.values(), ids=LAYOUTS)
def test_the_layout(written, expected):
    assert formatted(written) == expected
    assert formatted(expected) == expected


def test_all_bundled_rules_are_in_the_standard_layout(cli):
    outcome = cli("fmt", "--check", ROOT / "filings", ROOT / "methods")
    assert (outcome.out, outcome.err) == (f"{len(BUNDLED)} files are in the standard layout already.\n", "")


def mangled(text, rng):
    """The same words on the same lines, with other margins, gaps, blank lines, quotes and symbols."""
    found = scan(Source("", text))
    words = sorted([*found.comments, *(word for line in found.lines for word in line.words)], key=lambda w: w.start)
    step, pieces, before = rng.choice(["\t", " ", "  ", "       "]), [], None
    fancy = {"-": "−–", "*": "×", "/": "÷", "<=": "≤", ">=": "≥", "<>": "≠"}
    for word in words:
        gap, written = text[before.end if before else 0 : word.start], text[word.start : word.end]
        if "\n" in gap or not before:
            breaks = gap.count("\n") + (gap.count("\n") > 1) * rng.randrange(3)
            gap = (rng.choice(["", "  "]) + "\n") * breaks + gap.rpartition("\n")[2].replace("    ", step)
        else:
            may_touch = "SYMBOL" in (before.type, word.type) and before.text != "," and word.type != "FORMAT"
            may_touch = may_touch and not {before.type, word.type} <= {"SYMBOL", "NUMBER", "DATE"}
            gap = rng.choice([" ", "   ", "\t", "\u00a0", *[""] * 3 * may_touch])
        if word.type == "SYMBOL" and written in fancy:
            written = rng.choice([written, *fancy[written]])
        elif word.type == "STRING":
            written = re.sub(r"\n +", "\n" + " " * 60, written)
            written = written if re.search('["“”]', written[1:-1]) or rng.random() < 0.5 else f"“{written[1:-1]}”"
        pieces += [gap, written]
        before = word
    return "".join(pieces)


@pytest.mark.parametrize("path", BUNDLED[::4], ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_mangled_copy_comes_back(path):
    text = formatted(read_source(path, path.name).text)
    copy = mangled(text, random.Random(path.name))
    assert copy != text
    assert formatted(copy) == text


def test_stray_comments_and_line_breaks_change_neither_meaning_nor_a_second_pass():
    rng, tried = random.Random(1), 0
    lines = read_source(ROOT / "methods" / "manual.rules", "").text.split("\n")[:47]
    for _ in range(60):
        changed = [re.sub(", ", lambda _: rng.choice([", "] * 9 + [",\n" + " " * 13]), each) for each in lines]
        for _ in range(12):
            stray = rng.choice(["", "#a", "## b", "##", "# ---"])
            changed.insert(rng.randrange(len(changed) + 1), " " * rng.randrange(14) + stray)
        source = Source("x.rules", "\n".join(changed))
        try:
            before = parse(source)
        except ReviewError:
            continue
        once, tried = Source("x.rules", format_rules(source)), tried + 1
        assert parse(once) == before
        assert [each.comment for each in parse(once).statements] == [each.comment for each in before.statements]
        assert len(scan(once).comments) == len(scan(source).comments)
        assert format_rules(once) == once.text
    assert tried > 10


def test_check_names_the_files_and_changes_nothing(cli, tmp_path):
    (tmp_path / "my-review" / "part").mkdir(parents=True)
    untidy, tidy = tmp_path / "my-review" / "part" / "a.rules", tmp_path / "my-review" / "b.rules"
    untidy.write_bytes(UNTIDY.encode())
    tidy.write_bytes(TIDY.encode())
    outcome = cli("fmt", "--check", "my-review")
    assert (outcome.status, outcome.out.splitlines()[0]) == (1, f"Would tidy {untidy.relative_to(tmp_path)}")
    assert untidy.read_bytes() == UNTIDY.encode()
    written = tidy.stat().st_mtime_ns
    assert cli("fmt", "my-review").status == 0
    assert (untidy.read_bytes(), tidy.stat().st_mtime_ns) == (TIDY.encode(), written)
    assert cli("fmt", "--check", "my-review").status == 0


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"), [(b"", "utf-8"), (codecs.BOM_UTF8, "utf-8"), (b"", "cp1252"), (b"\xff\xfe", "utf-16-le")]
)
def test_encoding_and_line_endings_are_kept(cli, tmp_path, mark, encoding, ending):
    path = tmp_path / "a.rules"
    path.write_bytes(mark + UNTIDY.replace("\n", ending).encode(encoding))
    assert cli("fmt", path).status == 0
    assert path.read_bytes() == mark + TIDY.replace("\n", ending).encode(encoding)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"x=(1\n", "This `(` is never closed.\n  a.rules, line 1"),
        (b"x=1 # caf\xc3\xa9 caf\xe9\n", "cannot be written back in the encoding that it has"),
        (b"x=show+1\n", "would change its meaning"),
    ],
)
def test_a_file_that_cannot_be_tidied_is_left_and_the_others_are_done(cli, tmp_path, content, message):
    (tmp_path / "a.rules").write_bytes(content)
    (tmp_path / "b.rules").write_bytes(UNTIDY.encode())
    outcome = cli("fmt", ".")
    assert outcome.status == 2 and message in outcome.err
    assert [(tmp_path / each).read_bytes() for each in ("a.rules", "b.rules")] == [content, TIDY.encode()]


def test_a_fault_in_the_formatter_is_caught_before_writing(monkeypatch):
    monkeypatch.setattr(formatting, "spelled", lambda word, _: [word.text.replace("0.50", "0.5")])
    with pytest.raises(ReviewError, match="would change its meaning"):
        formatted("x = 0.50\n")


def test_a_failed_write_loses_nothing(cli, tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    (tmp_path / "a.rules").write_bytes(UNTIDY.encode())
    monkeypatch.setattr(os, "replace", refuse)
    outcome = cli("fmt", "a.rules")
    assert outcome.status == 2 and "cannot be written: Permission denied" in outcome.err
    assert {each.name: each.read_bytes() for each in tmp_path.iterdir()} == {"a.rules": UNTIDY.encode()}


@pytest.mark.parametrize(
    ("path", "message"), [("gone", "no file or folder"), ("a.csv", "not a rule"), (".", "no rule")]
)
def test_wrong_paths(cli, tmp_path, path, message):
    (tmp_path / "a.csv").write_text("a,b\n")
    outcome = cli("fmt", path)
    assert outcome.status == 2 and message in outcome.err


def test_the_example_in_the_docs():
    page = (ROOT / "docs" / "editing.md").read_text(encoding="utf-8")
    untidy, tidy = re.findall(r"^```(?:text my|rules).*?\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    assert formatted(untidy) == tidy
