"""The promise to users: what was written against a release keeps working.

A review in `language-1/` is never edited. `surface.txt` may only gain lines; rewrite it with UPDATE_SNAPSHOTS=1.
"""

import inspect
import json
import re
from pathlib import Path

import pytest
import ratewright
import typer
from ratewright.cli.main import app
from ratewright.dsl.checking.calls import BUILT_IN
from ratewright.dsl.checking.sources import library_file, library_topics
from ratewright.dsl.model.kinds import KINDS
from ratewright.dsl.syntax import tree
from support import ROOT, assert_snapshot

HERE = Path(__file__).parent
EARLIER, LATER = HERE / "language-1" / "earlier", HERE / "language-1" / "later"


def keywords():
    grammar = "".join(path.read_text(encoding="utf-8") for path in sorted((ROOT / "grammar").glob("*.lark")))
    return sorted(set(re.findall(r'"([a-z]+)"', re.sub(r"//.*", "", grammar))))


@pytest.mark.parametrize("folder", [EARLIER, LATER], ids=lambda path: path.name)
def test_the_frozen_reviews_still_run(folder, cli):
    assert cli("tieout", folder).status == 0
    assert cli("check", folder).status == 0
    assert cli("run", folder, "--format", "html,pdf,xlsx,csv,json").status == 0


ADDED = sorted({each.parent for each in HERE.glob("language-*/*/*.rules")} - {EARLIER, LATER})


@pytest.mark.parametrize("folder", ADDED, ids=lambda path: path.name)
def test_the_examples_of_later_constructs_still_hold(folder, cli):
    assert cli("check", folder).status == 0


def test_the_frozen_reviews_use_every_construct():
    text = "".join(path.read_text(encoding="utf-8") for path in HERE.glob("language-*/*/*.rules"))
    used = set(re.findall(r"\w+", re.sub(r'"[^"]*"|#.*', "", text)))
    assert [word for word in (*keywords(), *BUILT_IN) if word not in used] == []


def python_names():
    for name in ratewright.__all__:
        item = getattr(ratewright, name)
        yield f"python {name}{parameters(item) if inspect.isfunction(item) else ''}"
        for member, value in sorted(vars(item).items()) if inspect.isclass(item) else ():
            if not member.startswith("_") or member in ("__getitem__", "__iter__", "__contains__"):
                yield f"python {name}.{member}{parameters(value) if inspect.isfunction(value) else ''}"


def parameters(function):
    found = inspect.signature(function).parameters.values()
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in found]))


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            yield f"command {name} {parameter.opts[0] if parameter.opts[0].startswith('-') else parameter.name.upper()}"
        yield f"command {name}"


def library():
    for topic in library_topics():
        for method in library_file(topic).statements:
            if isinstance(method, tree.Method) and not method.name.text.startswith("_"):
                name = f"method {topic}.{method.name.text}"
                public = [each for each in method.parameters if not each.name.text.startswith("_")]
                for number, parameter in enumerate(public, 1):
                    yield f"{name} takes {number} {without_kind(parameter)}"
                made = list(figures(method.statements))
                yield from (f"{name} makes {each}" for each in (["result"] if "result" in made else made))


def without_kind(parameter):
    """A figure's kind adds checks, and changes nothing that a caller writes. Any other kind does."""
    is_figure = parameter.kind is None or parameter.kind.span.text in KINDS
    kind = "" if is_figure else f": {parameter.kind.span.text}"
    default = f" = {parameter.default.span.text}" if parameter.default else ""
    return " ".join(f"{parameter.name.text}{kind}{default}".split())


def figures(statements):
    for each in statements:
        if isinstance(each, tree.Rule | tree.State):
            yield each.head.name.text
        elif isinstance(each, tree.Include):
            yield f"those of {each.call.name.text}"
        elif isinstance(each, tree.Loop | tree.ForEach):
            yield from figures(each.statements)


def shape(value, path):
    """The keys of a JSON document. Mappings from names or IDs count as lists."""
    if isinstance(value, list):
        return {line for each in value for line in shape(each, f"{path}[]")}
    if isinstance(value, dict) and (
        path.endswith((".nodes", ".figures")) or any(not key.isidentifier() for key in value)
    ):
        return shape(list(value.values()), path)
    if isinstance(value, dict):
        return {line for key, each in value.items() for line in {f"{path}.{key}", *shape(each, f"{path}.{key}")}}
    return set()


def outputs(cli):
    cli("run", EARLIER, "--format", "html,pdf,xlsx,csv,json", "--out", "out", "--set", "obsolete=2")
    yield from (f"file {path.name}" for path in Path("out").iterdir())
    yield f"format figures.csv {Path('out/figures.csv').read_text(encoding='utf-8').splitlines()[0]}"
    for name in ("figures.json", "manifest.json"):
        yield from shape(json.loads(Path("out", name).read_text(encoding="utf-8")), f"format {name}")
    yield from shape(json.loads(cli("trace", EARLIER, "change", "--json").out), "format trace")
    yield from shape(json.loads(cli("diff", EARLIER, LATER, "--json").out), "format diff")


def test_the_public_surface(cli):
    words = [*(f"keyword {each}" for each in keywords()), *(f"function {each}" for each in BUILT_IN)]
    words += [f"kind {each}" for each in KINDS]
    lines = sorted({*python_names(), *commands(), *library(), *words, *outputs(cli)})
    assert_snapshot(HERE / "surface.txt", "".join(f"{line}\n" for line in lines))


def test_all_that_the_first_release_offered_is_still_there():
    """Two defaults now follow a dimension of periods. That release had none, so its reviews get what they got."""
    today = (HERE / "surface.txt").read_text(encoding="utf-8")
    today = today.replace(" = _period_months(start)", " = 12").replace(" = in_years(along)", "")
    first = (HERE / "release-1.0.0" / "surface.txt").read_text(encoding="utf-8")
    assert sorted(set(first.splitlines()) - set(today.splitlines())) == []
