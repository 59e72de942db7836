"""`accept warning`, `--strict`, and the warnings in the manifest."""

import json
from pathlib import Path

import pytest
from ratewright import ReviewError

LOSSES = """
dimension year = 2019 to 2022
dimension state = east, west
losses[year] = 100, 900, 110, 800
warn unless losses < 500 "Losses are far from those of other years. Look for a storm."
"""
CAPS = """
use methods.manual
dimension class = shops, farms
cap[class] = 1.5, 2.5
first = capped_rates(100, 100, upper: cap, lower: -20%)
second = capped_rates(100, 100, upper: 1.25, lower: -20%)
"""
IDLE = "This acceptance matches no warning"


def accept(words, rest=""):
    return f'accept warning "{words}" {rest} because "It is real."\n'


@pytest.mark.parametrize(
    "lines",
    [
        accept("Losses are far"),
        accept("losses  ARE far from those of other years."),
        accept("warning: Losses are far from those of other years for [year=2020] and [year=2022]."),
        accept("Losses are far", "for year in [2020, 2022]"),
        accept("Losses are far", "for year = 2020") + accept("Losses are far", "for losses = 800"),
    ],
)
def test_an_accepted_warning_is_not_open(compute, lines):
    assert compute(LOSSES + lines).warnings == []


def test_only_the_named_cells_are_accepted_even_under_a_what_if(compute):
    result = compute(LOSSES + accept("Losses are far", "for year = 2020"))
    (warning,) = result.warnings
    assert "other years for [year=2022]." in warning and "`losses` is 800" in warning
    still, idle = result.what_if({"losses[2020]": 1, "losses[2021]": 700}).warnings
    assert "for [year=2021] and [year=2022]." in still and IDLE in idle


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        (accept("Premium is far"), "copy its first words"),
        (accept("Losses are fa"), "copy its first words"),
        (accept("other years for [year=2020]"), "without the cells"),
        (accept("Losses are far", "for year = 2021"), "is for other cells"),
        (accept("Losses are far", "for state = east"), "does not go by `state`"),
        (accept("Losses are far", "for absent = 1"), "is for other cells"),
        (accept("Losses are far", "in developed"), "copy its first words"),
    ],
)
def test_an_acceptance_that_matches_nothing_warns_and_hides_nothing(compute, line, hint):
    warning, idle = compute(LOSSES + line).warnings
    assert "[year=2020] and [year=2022]" in warning
    assert IDLE in idle and hint in idle and "line 5" in idle


def test_a_second_acceptance_of_one_warning_is_pointed_out(compute):
    (idle,) = compute(LOSSES + 2 * accept("Losses are far")).warnings
    assert "line 6" in idle and "already accepts" in idle


@pytest.mark.parametrize(
    ("line", "left"),
    [
        (accept("`upper` of `capped_rates`"), []),
        (accept("upper of capped_rates", "in first"), ["it is 1.25"]),
        (accept("such as +5%, but it is 1.25"), ["`cap` is not"]),
        (accept("but it is 1"), ["`cap` is not", "it is 1.25", IDLE]),
        (accept("should be a change", "in first for class = shops"), ["2.5 for [class=farms]", "it is 1.25"]),
        (accept("such as +5%, but `cap` is", "for class = farms"), ["1.5 for [class=shops]", "it is 1.25"]),
    ],
)
def test_a_methods_warning_is_accepted_by_use_by_cell_or_by_the_words_shown(compute, line, left):
    warnings = compute(CAPS + line).warnings
    assert len(warnings) == len(left)
    assert all(any(words in each for each in warnings) for words in left)


def test_the_words_may_name_the_use_of_a_method(compute):
    rules = "use methods.credibility\na = full_standard(10%, 5%)\nb = full_standard(10%, 5%)\n"
    (warning,) = compute(rules + accept("The probability is under 50% in `a`")).warnings
    assert "in `b`" in warning


def test_an_acceptance_in_a_module_is_for_its_own_use(compute):
    module = "module {}\n    x = full_standard(10%, 5%)\n"
    rules = f"use methods.credibility\n{module.format('a')}{module.format('b')}    {accept('under 50%', 'in x')}"
    (warning,) = compute(rules).warnings
    assert "in `a.x`" in warning


def test_a_warning_about_a_file_is_accepted_whole(compute):
    rules = 'dimension zone\ndata "t.csv" [zone]\n    premium\n'
    table = "zone,premium\nnorth,11\nNorth,23\n"
    (warning,) = compute(rules, t=table).warnings
    assert "spell them alike" in warning
    assert compute(rules + accept(warning.splitlines()[0]), t=table).warnings == []


def test_a_warning_over_records_is_accepted_by_their_columns(compute):
    rules = 'dimension claim records\ndata "t.csv" [claim]\n    paid\nwarn unless paid < 500 "A large claim"\n'
    (warning,) = compute(
        rules + accept("A large claim", "for paid = 900"), t="claim,paid\nA,900\nB,1\nC,700\n"
    ).warnings
    assert "[claim=C]" in warning and "claim=A" not in warning


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (accept("Losses"), "which warning it accepts"),
        ('accept warning "Losses are far" because " "', "which warning it accepts"),
        (accept("Losses are far", "for year"), "condition"),
        (accept("Losses are far", "for state = south"), "south"),
        ('require losses < 500 "Too large by far"\n' + accept("Too large"), "Too large by far"),
    ],
)
def test_what_cannot_be_accepted(compute, line, words):
    with pytest.raises(ReviewError, match=words):
        compute(LOSSES + line)


@pytest.mark.parametrize("command", [("check",), ("run", "--format", "csv")])
def test_strict_fails_just_while_a_warning_is_open(review, cli, command):
    open_one = review(LOSSES + accept("Losses are far", "for year = 2020"))
    assert cli(*command, open_one).status == 0
    strict = cli(*command, open_one, "--strict")
    assert strict.status == 1 and "[year=2022]" in strict.err and "--strict: 1 open" in strict.err
    settled = cli(*command, review(LOSSES + accept("Losses are far")), "--strict")
    assert (settled.status, settled.err) == (0, "")
    assert cli(*command, review(LOSSES + accept("Losses are far") + accept("long gone")), "--strict").status == 1


def test_the_manifest_lists_open_and_accepted_warnings(review, cli):
    cli("run", review(LOSSES + accept("Losses are far", "for year = 2020")), "--format", "csv", "--out", "out")
    listed = json.loads(Path("out/manifest.json").read_text(encoding="utf-8"))["warnings"]
    said = {"message": "Losses are far from those of other years for [year={}].", "file": "review.rules", "line": 4}
    assert listed["open"] == [said | {"message": said["message"].format(2022)}]
    assert listed["accepted"] == [said | {"message": said["message"].format(2020), "reason": "It is real."}]


def test_a_later_review_inherits_an_acceptance_and_can_drop_it(review, compute):
    later = f'review "Later"\nextends "../{review(LOSSES + accept("Losses are far")).name}"\n'
    assert compute(later).warnings == []
    assert "Losses are far" in compute(later + 'remove check "Losses are far"').warnings[0]


@pytest.mark.parametrize("command", [("check",), ("run", "--format", "csv")])
def test_what_nothing_uses_can_be_accepted(review, cli, command):
    assert cli("check", review("kept = 5\n"), "--strict").status == 1
    outcome = cli(*command, review("kept = 5\n" + accept("Nothing uses the constant `kept`")), "--strict")
    assert (outcome.status, outcome.err) == (0, "")


def test_a_figure_that_only_an_acceptance_reads_is_used_and_computed(review, cli):
    rules = LOSSES + "storm[year] = 2020 or 2022: yes, otherwise: no\n" + accept("Losses are far", "for storm")
    assert cli("check", review(rules), "--strict").status == 0
