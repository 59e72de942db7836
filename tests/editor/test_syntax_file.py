"""The editor's syntax file and extension. The patterns keep to what Python's `re` and Oniguruma read alike."""

import json
import re

import pytest
from ratewright.dsl.checking.calls import BUILT_IN
from ratewright.dsl.syntax.files import read_source
from ratewright.dsl.syntax.lexer import scan
from support import ROOT

FOLDER = ROOT / "grammar" / "vscode"
SYNTAX = json.loads((FOLDER / "ratewright.tmLanguage.json").read_text(encoding="utf-8"))
RULES = [rule for each in SYNTAX["patterns"] for rule in SYNTAX["repository"][each["include"][1:]]["patterns"]]


def scopes(text):
    """The scope of each character, as TextMate finds it: line by line, the earliest match and then the first rule."""
    found, inside = [], None
    for line in text.split("\n"):
        names, at = [inside["name"] if inside else ""] * len(line), 0
        while True:
            rules = (
                [{"match": inside["end"], "name": inside["name"], "ends": True}, *inside["patterns"]]
                if inside
                else RULES
            )
            matches = [(match, rule) for rule in rules if (match := pattern(rule).search(line, at))]
            if not matches:
                break
            match, rule = min(matches, key=lambda each: each[0].start())
            if "begin" in rule:
                inside = {**rule, "end": rule["end"].replace(r"\1", match[1]) if match.groups() else rule["end"]}
            elif "ends" in rule:
                inside = None
            names[match.start() :] = [inside["name"] if inside else ""] * (len(line) - match.start())
            for group, scope in rule.get("captures", {"0": rule}).items():
                start, end = match.span(int(group))
                names[max(start, 0) : max(end, 0)] = [scope["name"]] * (end - start)
            at = match.end()
        found += [*names, ""]
    return found


def pattern(rule):
    return re.compile(rule.get("match") or rule["begin"])


@pytest.mark.parametrize(
    ("line", "word", "scope"),
    [
        ("## Recent years count.", "Recent", "comment.line.documentation"),
        ("x = 1  # why", "why", "comment.line.number-sign"),
        ("x = 1 show #,##0", "#,##0", "constant.other.format"),
        ('x "No. #1" = 1', "#1", "string.quoted"),
        ("x “Label” = 1", "Label", "string.quoted"),
        ('    note "The target is {target}."', "{target}", "variable.other.placeholder"),
        ('ratio[year in a] like b "Ratio" = 1', "ratio", "variable.other.definition"),
        ("replace select load = 8.5%", "load", "variable.other.definition"),
        ("replace select load = 8.5%", "8.5%", "constant.numeric"),
        ("start = 2020-06-01", "2020-06-01", "constant.numeric.date"),
        ("method share(amount, across: dimensions)", "share", "entity.name.function"),
        ("method share(amount, across: dimensions)", "across", "variable.other"),
        ("dimension year numbers every 1", "numbers", "storage.type"),
        ("x = average(a weighted by w over latest 5 of year)", "weighted by", "keyword.operator.word"),
        ("    round down to 0.05", "round down to", "keyword.other"),
        ("    columns a, b across side", "columns", "keyword.control"),
        ("    total[year] = 1", "total", "variable.other.definition"),
        ("x = cells.data + bg2", "cells.data", "variable.other"),
        ("x = cells.data + bg2", "bg2", "variable.other"),
        ('x "Never closed = 1\ny = 25', "25", "constant.numeric"),
        ('    prose\n        # Title\n\n        a " {b}\n    lines c', "Title", "markup.heading"),
        ('    prose\n        # Title\n\n        a " {b}\n    lines c', "{b}", "variable.other.placeholder"),
        ('    prose\n        # Title\n\n        a " {b}\n    lines c', "lines", "keyword.control"),
        *((f"z = {name}(1)", name, "entity.name.function") for name in BUILT_IN),
    ],
)
def test_words_get_their_scopes(line, word, scope):
    start = line.index(word)
    assert all(each.startswith(scope) for each in scopes(line)[start : start + len(word)])


def test_it_agrees_with_the_lexer_on_bundled_rules():
    kinds = {"STRING": ("string", "variable.other.placeholder", "constant.character"), "COMMENT": "comment"}
    kinds |= {"NUMBER": "constant.numeric", "DATE": "constant.numeric.date", "FORMAT": "constant.other.format"}
    kinds["MARKDOWN"] = (*kinds["STRING"], "markup")
    paths = sorted((ROOT / "filings" / "nm-package-2021").rglob("*.rules"))
    assert paths
    for path in [*paths, ROOT / "methods" / "manual.rules", ROOT / "filings" / "example-company" / "memorandum.rules"]:
        source = read_source(path, path.name)
        found, coloured = scan(source), scopes(source.text)
        for word in [*found.comments, *(word for line in found.lines for word in line.words)]:
            ends = coloured[word.start], coloured[word.end - 1]
            if ends[0].startswith("meta.condition"):
                continue
            if word.type in kinds:
                assert all(each.startswith(kinds[word.type]) for each in ends), (path, word)
            else:
                assert not any(each.startswith(("string", "comment", "constant.numeric")) for each in ends), (
                    path,
                    word,
                )


def test_the_extension_names_files_that_it_ships():
    package = json.loads((FOLDER / "package.json").read_text(encoding="utf-8"))
    (language,), (grammar,) = package["contributes"]["languages"], package["contributes"]["grammars"]
    named = {each.removeprefix("./") for each in (package["main"], language["configuration"], grammar["path"])}
    assert named == {each.name for each in FOLDER.iterdir()} & set(package["files"])
    assert (grammar["scopeName"], language["extensions"]) == (SYNTAX["scopeName"], [".rules"])


def test_a_review_cannot_choose_the_program_that_the_editor_starts():
    package = json.loads((FOLDER / "package.json").read_text(encoding="utf-8"))
    assert package["contributes"]["configuration"]["properties"]["ratewright.program"]["scope"] == "machine"
