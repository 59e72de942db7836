"""`ratewright lsp`, as an editor uses it: pygls's client speaks to the real command over its standard streams."""

import asyncio
import sys
from pathlib import PureWindowsPath

import pytest
from ratewright.dsl.folders import LIBRARY
from support import write_review

lsp = pytest.importorskip("lsprotocol.types")
clients = pytest.importorskip("pygls.lsp.client")

RULES = """\
review "A review"
use methods.credibility, methods.manual
dimension side = property "Property", liability
dimension code from "claims.csv"

data "claims.csv" [code]
    claims "Claims"

## Claims for full credibility.
standard[side] "Standard" = property: 400, liability: 1_600
weight[side] "😀 Weight" = square_root_rule(sum(claims over code), standard: standard)
    show 0.00
current = 10
rates = capped_rates(14, current, upper: 25%, lower: -20%)
"""
PART = """\
module part
current = 3
doubled = current * 2 + rates.proposed
exhibit "A" "Doubled"
    text "It is {doubled} at {weight[property]}."
"""


class Editor:
    def __init__(self):
        self.loop, self.client, self.problems = asyncio.new_event_loop(), clients.LanguageClient("test", "1"), {}
        self.texts = {}

        @self.client.feature(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
        def published(params):
            self.problems[params.uri] = list(params.diagnostics)

        self.loop.run_until_complete(self.client.start_io(sys.executable, "-m", "ratewright", "lsp"))
        self.ask("initialize", lsp.InitializeParams(lsp.ClientCapabilities()))
        self.tell("initialized", lsp.InitializedParams())

    def ask(self, method, params):
        async def request():
            return await asyncio.wait_for(getattr(self.client, f"{method}_async")(params), 120)

        return self.loop.run_until_complete(request())

    def tell(self, method, params):
        async def notify():
            getattr(self.client, method)(params)

        self.loop.run_until_complete(notify())

    def type(self, uri, text):
        if uri in self.texts:
            change = lsp.TextDocumentContentChangeWholeDocument(text)
            params = lsp.DidChangeTextDocumentParams(lsp.VersionedTextDocumentIdentifier(2, uri), [change])
            self.tell("text_document_did_change", params)
        else:
            item = lsp.TextDocumentItem(uri, "ratewright", 1, text)
            self.tell("text_document_did_open", lsp.DidOpenTextDocumentParams(item))
        self.texts[uri] = text

    def close(self, uri):
        del self.texts[uri]
        self.tell("text_document_did_close", lsp.DidCloseTextDocumentParams(lsp.TextDocumentIdentifier(uri)))

    def at(self, uri, words):
        """The place of the `|` in some words of a file."""
        before, _, after = words.partition("|")
        text = self.texts[uri]
        *lines, last = text[: text.index(before + after) + len(before)].split("\n")
        position = lsp.Position(len(lines), len(last.encode("utf-16-le")) // 2)
        return {"text_document": lsp.TextDocumentIdentifier(uri), "position": position}

    def hover(self, uri, words):
        found = self.ask("text_document_hover", lsp.HoverParams(**self.at(uri, words)))
        return found and found.contents.value

    def errors(self):
        """By file name. A hover is answered only once the checks are done and published."""
        self.hover(next(iter(self.texts)), "|")
        found = {uri: [d for d in each if d.severity == 1] for uri, each in self.problems.items()}
        return {uri.rpartition("/")[2]: each for uri, each in found.items() if each}

    def definition(self, uri, words):
        return place(self.ask("text_document_definition", lsp.DefinitionParams(**self.at(uri, words))))

    def references(self, uri, words, declaration=True):
        params = lsp.ReferenceParams(context=lsp.ReferenceContext(declaration), **self.at(uri, words))
        return [place(each) for each in self.ask("text_document_references", params)]

    def complete(self, uri, text):
        self.type(uri, text.replace("|", ""))
        found = self.ask("text_document_completion", lsp.CompletionParams(**self.at(uri, text)))
        return [each.label for each in sorted(found, key=lambda each: each.sort_text)]


def place(location):
    return location and (location.uri.rpartition("/")[2], location.range.start.line + 1, location.range.start.character)


@pytest.fixture(scope="module")
def connected():
    editor = Editor()
    yield editor
    editor.ask("shutdown", None)
    editor.tell("exit", None)
    editor.loop.run_until_complete(editor.client.stop())
    editor.loop.close()


@pytest.fixture
def editor(connected, tmp_path):
    """With `review.rules` open as `main`, and `part/part.rules` as `part`."""
    folder = write_review(tmp_path / "my révision", RULES, claims="code,claims\n01,60\n02,40\n")
    (folder / "part").mkdir()
    (folder / "part" / "part.rules").write_text(PART, encoding="utf-8")
    connected.folder = folder
    connected.main, connected.part = (folder / "review.rules").as_uri(), (folder / "part" / "part.rules").as_uri()
    connected.problems.clear()
    connected.type(connected.part, PART)
    connected.type(connected.main, RULES)
    yield connected
    for uri in list(connected.texts):
        connected.close(uri)


def test_errors_follow_unsaved_text_into_the_file_that_they_are_in(editor):
    assert editor.errors() == {}
    editor.type(editor.main, RULES.replace("rates =", "rated ="))
    ((name, [problem]),) = editor.errors().items()
    assert (name, problem.range) == ("part.rules", lsp.Range(lsp.Position(2, 24), lsp.Position(2, 38)))
    assert problem.message == "There is no figure named `rates.proposed`.\nDid you mean `rated.proposed`?"
    editor.close(editor.main)
    assert editor.errors() == {}


def test_positions_count_utf16_units_whatever_the_line_endings(editor):
    editor.type(editor.main, RULES.replace("sum(claims", "sum(clams").replace("\n", "\r\n"))
    [problem] = editor.errors()["review.rules"]
    assert problem.range == lsp.Range(lsp.Position(10, 48), lsp.Position(10, 53))
    assert editor.definition(editor.main, "over |code") == ("review.rules", 4, 10)


def test_a_data_error_is_shown_in_the_data_file(editor):
    assert editor.errors() == {}
    table = editor.folder / "data" / "claims.csv"
    table.write_text("code,claims\n01,60\n02,forty\n")
    event = lsp.FileEvent(table.as_uri(), lsp.FileChangeType.Changed)
    editor.tell("workspace_did_change_watched_files", lsp.DidChangeWatchedFilesParams([event]))
    [problem] = editor.errors()["claims.csv"]
    assert problem.range.start.line == 2 and "forty" in problem.message


def test_hover_gives_comment_dimensions_and_current_values(editor):
    assert "Claims for full credibility." in editor.hover(editor.main, "standard: stan|dard")
    # The square roots of 100 / 400 and 100 / 1,600.
    text = editor.hover(editor.part, "{wei|ght")
    assert "By `side`" in text and "| property | 0.50 |\n| liability | 0.25 |" in text
    editor.type(editor.main, RULES.replace("400", "10_000"))
    assert "| property | 0.10 |" in editor.hover(editor.part, "{wei|ght")
    assert "Value: **3**" in editor.hover(editor.part, "= cur|rent")
    assert "12.5" in editor.hover(editor.part, "rates.pro|posed")
    assert "2 members: 01, 02" in editor.hover(editor.main, "over co|de")
    editor.type(editor.main, RULES + "broken = (\n")
    assert "From before the errors" in editor.hover(editor.part, "{wei|ght")


def test_hover_gives_a_methods_parameters(editor):
    text = editor.hover(editor.main, "capped_|rates")
    assert "- `upper: change` The largest increase" in text and "`proposed`" in text
    assert "The largest decrease" in editor.hover(editor.main, "low|er:")
    assert "- `current: size` A number that is not negative." in text
    assert "It takes a change, such as +5%.\n\nThe run warns unless `value >= -100% and" in editor.hover(
        editor.main, "low|er:"
    )
    assert editor.hover(editor.main, "sh|ow 0.00") is None


def test_definitions(editor):
    assert editor.definition(editor.part, "= cur|rent") == ("part.rules", 2, 0)
    assert editor.definition(editor.main, "14, cur|rent") == ("review.rules", 13, 0)
    assert editor.definition(editor.part, "ra|tes.proposed") == ("review.rules", 14, 0)
    assert editor.definition(editor.part, "[prop|erty]") == ("review.rules", 3, 17)
    library = (LIBRARY / "manual.rules").read_text(encoding="utf-8")
    for uri, words, word in [
        (editor.main, "capped_|rates", "capped_rates("),
        (editor.main, "up|per:", "upper: change,"),
        (editor.part, "rates.pro|posed", 'proposed "'),
    ]:
        name, line, column = editor.definition(uri, words)
        assert name == "manual.rules" and library.split("\n")[line - 1][column:].startswith(word)
    editor.type(uri := (LIBRARY / "manual.rules").resolve().as_uri(), library)
    assert editor.definition(uri, "= held_|within(uncapped")[0] == "manual.rules"
    assert ("review.rules", 14, 8) in editor.references(uri, "method capped_|rates")
    assert editor.errors() == {}


def test_references_tell_names_that_are_spelled_alike_apart(editor):
    assert editor.references(editor.main, "cur|rent = 10") == [("review.rules", 13, 0), ("review.rules", 14, 25)]
    assert editor.references(editor.part, "cur|rent = 3", declaration=False) == [("part.rules", 3, 10)]
    assert editor.references(editor.main, "wei|ght[") == [("part.rules", 5, 30), ("review.rules", 11, 0)]


def test_next_years_review_leads_into_last_years(editor, tmp_path):
    text = 'extends "../my révision"\namend standard\n    liability: 100\nmore = part.doubled + 1\n'
    editor.type(uri := (write_review(tmp_path / "next", text) / "review.rules").as_uri(), text)
    assert editor.definition(uri, "part.dou|bled") == ("part.rules", 3, 0)
    assert "| liability | 100 |" in editor.hover(uri, "amend stan|dard")
    editor.type(editor.part, PART.replace("= 3", "= 4"))
    assert "Value: **21.5**" in editor.hover(uri, "mo|re")


@pytest.mark.parametrize(
    ("typed", "first", "among", "missing"),
    [
        ("x = 2 * (cu|", [], ["current", "part", "sum", "square_root_rule", "over"], ["doubled", "chain_ladder"]),
        ("x = part.|", ["current", "doubled"], [], ["sum"]),
        ("x = rates.pro|", [], ["proposed", "flag"], ["upper"]),
        ("x = weight[|", ["side", "property", "liability"], [], []),
        ("x = claims[code = |]", ['"01"', '"02"'], [], []),
        ("x = capped_rates(1, |", ["indicated:", "current:", "upper:"], [], []),
        ("x = capped_rates(\n    1,\n    up|\n)", ["indicated:"], ["upper:"], []),
        ("x = cap_and_build_back(measured: |", ["before_rounding", "after_rounding"], [], []),
        ("x[side] =\n    |", ["property", "liability", "round to"], [], []),
        ("method f(amount)\n    result = am| +", ["amount"], [], []),
        ('exhibit "B" "T"\n    col|', ["also"], ["columns"], ["round to"]),
        ('exhibit "B" "T"\n    note "It is {part.|}"', ["current", "doubled"], [], []),
        ("dim|", ["dimension"], [], ["round to"]),
        ("use methods.|", [], ["methods.trend"], ["current"]),
        ("x = 1  # cu|", [], [], ["current"]),
        ('x "cu|', [], [], ["current"]),
    ],
)
def test_completion_on_unfinished_lines(editor, typed, first, among, missing):
    if "claims" in typed:
        assert editor.errors() == {}
    found = editor.complete(editor.main, f"{RULES}{typed}\n")
    assert found[: len(first)] == first
    assert set(among) <= set(found) and not set(missing) & set(found)


def test_formatting(editor):
    params = lsp.DocumentFormattingParams(lsp.TextDocumentIdentifier(editor.main), lsp.FormattingOptions(4, True))
    editor.type(editor.main, "x=1\r\n  round to 1 # 😀")
    [edit] = editor.ask("text_document_formatting", params)
    assert (edit.new_text, edit.range.end) == ("x = 1\r\n    round to 1  # 😀\r\n", lsp.Position(1, 17))
    editor.type(editor.main, "x=(1")
    assert not editor.ask("text_document_formatting", params)


def test_answers_use_the_editors_own_spelling_of_a_file(editor):
    editor.close(editor.main)
    editor.type(uri := editor.main.replace("review.rules", "%72eview.rules"), RULES + "x = y\n")
    assert list(editor.errors()) == ["%72eview.rules"]
    assert editor.definition(uri, "14, cur|rent")[0] == "%72eview.rules"


@pytest.mark.parametrize(
    ("uri", "path"),
    [
        ("file:///c%3A/My%20reviews/r%C3%A9v/a.rules", r"C:\My reviews\rév\a.rules"),
        ("file:///C:/reviews/a.rules", r"c:\reviews\a.rules"),
        ("file://server/share/a.rules", r"\\server\share\a.rules"),
    ],
)
def test_windows_addresses(uri, path, monkeypatch):
    from ratewright.cli.language_server import positions

    class Windows(PureWindowsPath):
        def resolve(self):
            return self

    monkeypatch.setattr(positions, "Path", Windows)
    assert positions.path_of(uri) == Windows(path)
    assert positions.path_of("untitled:Untitled-1") is None


def test_a_plain_message_without_pygls(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "pygls", None)
    outcome = cli("lsp")
    assert outcome.status == 2 and "pip install" in outcome.err
