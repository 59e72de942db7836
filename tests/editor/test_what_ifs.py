"""What the preview computes after an edit is what a fresh run of the edited files gives."""

import re
import shutil

import numpy as np
import pytest
from ratewright.cli.live import LiveReview
from ratewright.cli.preview.session import Session
from ratewright.dsl.diagnostics import ReviewError
from ratewright.dsl.folders import BUNDLED
from ratewright.dsl.review import load_review
from support import write_review

FIRST = """\
dimension side = property, liability
dimension code = "01", "1"
module part
  ## Indented by two.
  cap[side] "Cap" = property: +10%, liability: +20%  # Both.
  floor = -10%
  load[side] =
    property: 1.234
      round to 0.01
    otherwise: 2
  weight[side] = 40%, 60%
  tiers steps = below 1: 0.01, otherwise: 1
  indicated[side, code] = 5%
  select change[side, code] = indicated
    property: 0% because "Flat."
  select overall = sum(change * weight over [side, code])
  stepped = round(17.3 to steps)
"""
SECOND = 'extends "../first"\n\nmodule part\n    amend cap\n        liability: +25%\n\n    replace floor = -5%\n'
THIRD = 'extends "../second"\n'
TYPED = {
    "part.cap:property": ("+11%", "part.cap[side=property]", 0.11),
    "part.cap:liability": ("22%", "part.cap[side=liability]", 0.22),
    "part.floor:": ("−7%", "part.floor", -0.07),
    "part.load:property": ("3.456", "part.load[side=property]", 3.46),
    "part.load:otherwise": ("2 + 2", "part.load[side=liability]", 4),
    "part.weight:": ("30%, 70%", "part.weight[side=liability]", 0.7),
    "part.steps:otherwise": ("5", "part.stepped", 15),
    'part.change:side liability code "01"': ("3%", "part.change[side=liability,code=01]", 0.03),
    "part.overall:": ("0.5%", "part.overall", 0.005),
}


def value(run, cell):
    ((_, found),) = run.cells(run.address(cell))
    return found


def assert_same(run, fresh):
    assert run.program.figures.keys() == fresh.program.figures.keys()
    for name in fresh.frame.values:
        assert np.array_equal(run.array(name), fresh.array(name), equal_nan=True), name


def paste(folder, edits):
    """As a person would, from what the panel says; the lowest first, so that the line numbers hold."""
    for edit in sorted(edits, key=lambda each: -int((re.findall(r"\d+", each["instruction"]) or [10**6])[0])):
        where, _, name = edit["instruction"].rpartition(" of ")
        lines = (folder / name).read_text(encoding="utf-8").splitlines()
        numbers = [int(each) for each in re.findall(r"\d+", where)] or [len(lines) + 1]
        lines[numbers[0] - 1 : numbers[-1]] = [edit["text"]]
        (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")


@pytest.mark.parametrize("name", ["first", "second", "third"])
def test_pasted_text_gives_what_the_what_if_gave(tmp_path, name):
    for each, rules in {"first": FIRST, "second": SECOND, "third": THIRD}.items():
        write_review(tmp_path / each, rules)
    others = {path: path.read_bytes() for path in tmp_path.glob("*/*.rules") if path.parent.name != name}
    session = Session(LiveReview(tmp_path / name))
    session.what_if({key: typed for key, (typed, _, _) in TYPED.items()})
    tried = session.edition.computed.run
    assert [value(tried, cell) for _, cell, _ in TYPED.values()] == [expected for _, _, expected in TYPED.values()]
    assert value(tried, "part.change[side=liability,code=1]") == 0.05
    paste(tmp_path / name, session.state["edits"])
    assert_same(tried, load_review(tmp_path / name).run())
    assert others == {path: path.read_bytes() for path in others}
    session.refresh()
    assert (session.state["typed"], session.state["edits"]) == ({}, [])


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("1,500", "could be one number or several"),
        ("15", "would be 1500%"),
        ("15% # why", "more than a value"),
        ("15%\nx = 1", "Cap"),
        ("property: 1%", "more than a value"),
        ("nonsense", "no figure named `nonsense`"),
        ("1% / 0", "zero"),
    ],
)
def test_a_what_if_that_does_not_run_changes_nothing(small, typed, message):
    session = Session(LiveReview(small))
    state = session.state
    with pytest.raises(ReviewError, match=message):
        session.what_if({"cap:": typed})
    assert session.state is state


def test_a_what_if_that_a_save_breaks_is_set_aside_and_said_so(small):
    session = Session(LiveReview(small))
    session.what_if({"cap:": "+10%"})
    (small / "more.rules").write_text('require cap > 20% "Too low"\n')
    session.refresh()
    assert "Too low" in session.state["whatIfProblem"]
    assert (session.state["headlines"][0][2], session.state["edits"]) == ("+22.5%", [])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("base = 2", "base = 3"),
        ("ratio[code = 01]", "ratio[code = 1]"),
        ("below 10: 1,", "below 10: 5,"),
        ("x * 2", "x * 3"),
        ("twice(4)", "twice(5)"),
        ('"01", "1"', '"1", "01"'),
        ('ratio column "a"', 'ratio column "b"'),
    ],
)
def test_nothing_stale_is_kept_between_saves(review, old, new):
    rules = """
        dimension code = "01", "1"
        data "t.csv" [code]
            ratio column "a"
        tiers steps = below 10: 1, otherwise: 10
        base = 2
        method twice(x)
            result = x * 2
        picked = round(ratio[code = 01] * base to steps)
        select chosen = 1 because "So."
            beside twice(4)
        repeat until settled within 1e-9, at most 99 passes
            root starts at 1
            next root = (root + base / root) / 2
        again = root * other with other = base
        other = 1
    """
    folder = review(rules, t="code,a,b\n01,1,7\n1,4,9\n")
    live = LiveReview(folder)
    live.compute()
    write_review(folder, rules.replace(old, new))
    assert_same(live.compute().run, load_review(folder).run())


def test_a_bundled_review(tmp_path):
    folder = shutil.copytree(BUNDLED / "nm-package-2021", tmp_path / "review")
    session = Session(LiveReview(folder))
    session.what_if({"pmf_cap:": "0.95", "top_k:scl": "10_000_000"})
    (bridge, *_), tried = session.bridge()["bridges"], session.edition.computed.run
    assert bridge["steps"] and bridge["old"] != bridge["new"]
    with_settings = load_review("nm-package-2021").run(settings={"pmf_cap": 0.95, "top_k[coverage=scl]": 1e7})
    assert_same(tried, with_settings)
