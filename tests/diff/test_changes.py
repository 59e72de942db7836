"""What counts as a change, and how each kind is put into words."""

import pytest

RULES = """
headline change
use methods.credibility

dimension subline "Subline" = mc "M&C", olt "OL&T"
dimension year "Year" numbers every 1

experience = data "experience.csv" [subline, year]
    premium "Premium"
    losses "Losses"

## The largest increase.
upper_cap[subline] "Upper cap" = mc: +28%, olt: +25%
year_weight[year] "Year weight" = 40%, 60% ending at latest
target "Target" = 0.65
tiers steps = below 1: 0.001, otherwise: 0.01

method ratio_of(top, bottom, year: dimension)
    each = top / bottom
    result = average(each weighted by year_weight over year)

ratio[subline] "Ratio" = ratio_of(experience.losses, experience.premium)
    round to steps

indicated[subline] "Indicated" = ratio / target - 1
    at most upper_cap
    round to 0.1%

select selected[subline] "Selected" = indicated
    olt: 0.0% because "One poor year."

module totals
    volume[subline] = sum(experience.premium over year)
    mean = average(selected weighted by volume over subline)

change "Change" = totals.mean
    show +0.0%
require target > 0 "The target must be above zero"
"""
EXPERIENCE = "subline,year,premium,losses\nmc,2023,1000,700\nmc,2024,1100,880\nolt,2023,500,300\nolt,2024,600,330\n"


@pytest.fixture
def changed(edited, diff):
    return lambda *edits: diff(*edited(RULES, *edits, experience=EXPERIENCE))


def said(changes):
    return [(each["kind"], *each["text"]) for each in changes]


@pytest.mark.parametrize(
    "edits",
    [
        ("## The largest increase.", "## Another description.\n# And a comment.\n"),
        ("mc: +28%, olt: +25%", '\n    "olt": +25%\n    mc: +28%'),
        ("mc: +28%, olt: +25%", "mc: +28%, otherwise: +25%"),
        ("mc: +28%, olt: +25%", "+28%, +25%"),
        ("ratio / target - 1", "(\n        (ratio/target) - 1.00)"),
        ('target "Target" = 0.65\n', "", "require", 'target "Target" = 0.650\nrequire'),
        (
            "ratio_of(experience.losses, experience.premium)",
            "ratio_of(bottom: experience.premium, top: experience.losses)",
        ),
        ("(top, ", "(upper, ", "each = top", "part = upper", "(each ", "(part "),
        ('    premium "Premium"\n    losses "Losses"', '    losses "Losses"\n    premium "Premium"'),
        ('csv" [subline, year]', 'csv" [year, subline]'),
        ("mc,2023,1000,700\nmc,2024,1100,880", "mc,2024,1100.0,880\nmc,2023,1000,700"),
        ("module totals\n    volume", "totals.volume", "    mean =", "module totals\n    mean ="),
    ],
)
def test_layout_is_no_change(changed, edits):
    found = changed(*edits)
    assert (found["changes"], found["wording"], found["bridge"]["steps"]) == ([], [], [])


def test_moving_rules_between_files_is_no_change(edited, diff):
    old, new = edited(RULES, experience=EXPERIENCE)
    blocks = RULES.split("\n\n")
    (new / "review.rules").write_text("\n\n".join(blocks[::-2]), encoding="utf-8")
    (new / "other.rules").write_text("\n\n".join(blocks[-2::-2]), encoding="utf-8")
    assert diff(old, new)["changes"] == []


@pytest.mark.parametrize(
    ("edits", "kind", "lines"),
    [
        (("olt: +25%", "olt: +15%"), "constant", ["Upper cap, OL&T: +25% to +15%"]),
        (("mc: +28%, olt: +25%", "+25%"), "constant", ["Upper cap, M&C: +28% to +25%"]),
        (("= 0.65", "= 0.65 show 0.0", "0.65 show", "0.6504 show"), "constant", ["Target: 0.65 to 0.6504"]),
        (("40%, 60%", "30%, 70%"), "constant", ["Year weight, 2023: 40% to 30%", "Year weight, 2024: 60% to 70%"]),
        (("olt: 0.0%", "olt: +2.0%"), "selection", ["Selected, OL&T: 0.0% to +2.0%"]),
        (
            ("olt: 0.0%", "mc: +5.0%"),
            "selection",
            ["Selected, M&C: as indicated to +5.0%", "Selected, OL&T: 0.0% to as indicated"],
        ),
        (("/ target - 1", "- target"), "formula", ["Indicated: `ratio / target - 1` to `ratio - target`"]),
        (("round to 0.1%", "round to 1%"), "rounding", ["Indicated, rounding: 0.1% to 1%"]),
        (("at most upper_cap", "at most 10%"), "cap", ["Indicated, upper limit: upper_cap to 10%"]),
        (("below 1: 0.001", "below 0.7: 0.001"), "tiers", ["Steps, from 0.7 to under 1: 0.001 to 0.01"]),
        (
            ("top / bottom", "1.1 * top / bottom"),
            "method",
            ["Method ratio_of, each: `top / bottom` to `1.1 * top / bottom`"],
        ),
        (("1100,880", "1100,800"), "data", ["experience.csv: 1 row changed", "Losses, M&C, 2024: 880 to 800"]),
    ],
)
def test_a_change_is_one_entry_and_one_step(changed, edits, kind, lines):
    found = changed(*edits)
    assert said(found["changes"]) == [(kind, *lines)]
    assert [each["name"] for each in found["bridge"]["steps"]] == [found["changes"][0]["name"]]


def test_a_constant_gives_its_values_by_cell(changed):
    (change,) = changed("olt: +25%", "olt: +15%")["changes"]
    assert (change["name"], change["old"], change["new"]) == ("upper_cap", "+25%", "+15%")
    assert [(each["key"], each["old_value"], each["new_value"]) for each in change["parts"]] == [
        ("subline=olt", 0.25, 0.15)
    ]


def test_the_order_of_a_cap_and_a_rounding_is_method(changed):
    found = changed("at most upper_cap\n    round to 0.1%", "round to 0.1%\n    at most upper_cap")
    assert [each["kind"] for each in found["changes"]] == ["rounding"]


def test_a_column_can_become_a_selection(review, diff):
    old = review('headline x\ndata "t.csv"\n    x\n', t="x\n9\n")
    found = diff(old, review('headline x\nselect x = 4 because "Judgment."\n'))
    assert [(each["kind"], each["reasons"]) for each in found["changes"]] == [("selection", ["Judgment."])]
    assert found["bridge"]["steps"][0]["effect"] == -5


def test_a_figure_that_a_method_makes_can_be_renamed(edited, diff):
    rules = "headline y\nmethod m(x)\n    half = x / 2\n    more = half + 1\np = m(1)\nq = m(3)\ny = p.half + q.more\n"
    assert said(diff(*edited(rules, "half", "part"))["changes"]) == [("rename", "Rule p.half is now named p.part")]


def test_codes_that_are_equal_as_numbers_differ(review, diff):
    rules = 'headline y\ndimension code = "01", "1"\nx[code] = 5, 7\ny = x[code = {}]\n'
    assert diff(review(rules.format("01")), review(rules.format("1")))["bridge"]["steps"][0]["effect"] == 2


@pytest.mark.parametrize(
    ("edits", "renames"),
    [
        (("upper_cap", "ceiling"), ["Rule upper_cap is now named ceiling"]),
        (
            ("experience =", "history =", "experience.l", "history.l", "experience.p", "history.p"),
            ["Table experience is now named history"],
        ),
        (("losses", "claims"), ["Column experience.losses is now named experience.claims"]),
        (("subline", "zone"), ["Dimension subline is now named zone"]),
        (
            (
                "dimension year",
                "dimension a_year",
                ", year]",
                ', a_year column "year"]',
                "[year]",
                "[a_year]",
                "premium over year",
                "premium over a_year",
                ".premium)\n",
                ".premium, a_year)\n",
            ),
            ["Dimension year is now named a_year"],
        ),
        (("ratio_of", "weighted"), ["Method ratio_of is now named weighted"]),
        (("steps", "grid"), ["Tiers steps is now named grid"]),
        (("volume", "size"), ["Rule totals.volume is now named totals.size"]),
        (("totals", "sums"), ["Module totals is now named sums"]),
        (("headline change", "headline answer", "\nchange ", "\nanswer "), ["Rule change is now named answer"]),
        (
            ("indicated", "found", "upper_cap", "ceiling"),
            ["Rule upper_cap is now named ceiling", "Rule indicated is now named found"],
        ),
    ],
)
def test_a_rename_is_no_step(changed, edits, renames):
    found = changed(*edits)
    assert said(found["changes"]) == [("rename", each) for each in renames]
    assert found["bridge"]["steps"] == []


def test_a_rule_can_be_renamed_and_changed_at_once(changed):
    found = changed("upper_cap", "ceiling", "mc: +28%", "mc: +10%", "subline", "zone")
    assert [each["kind"] for each in found["changes"]] == ["constant", "rename", "rename"]
    # M&C goes from 0.76 / 0.65 - 1 to the cap, and has 2,100 of the 3,200 of premium.
    assert [(each["name"], each["effect"]) for each in found["bridge"]["steps"]] == [
        ("ceiling", pytest.approx((0.10 - 0.169) * 2100 / 3200))
    ]


def test_equal_constants_are_told_apart_by_their_uses(edited, diff):
    found = diff(*edited("headline y\naa = 2\nbb = 2\ny = aa ^ (bb + 1)\n", "aa", "q", "bb", "p"))
    assert [(each["old"], each["new"]) for each in found["changes"]] == [("bb", "p"), ("aa", "q")]


def test_a_member_spelled_like_a_renamed_rule_is_left_alone(edited, diff):
    rules = "headline y\ndimension p = fire, wind\nfire = 2\ny[p] = if(p = fire, 1, 0) + 3 * fire\n"
    found = diff(*edited(rules, "\nfire = 2", "\nblaze = 2", "3 * fire", "4 * blaze"))
    assert [each["kind"] for each in found["changes"]] == ["formula", "rename"]


def test_labels_reasons_and_formats_are_listed_apart(changed):
    found = changed('"Upper cap"', '"Ceiling"', "One poor year.", "Two poor years.", "show +0.0%", "show +0.00%")
    assert (found["changes"], found["bridge"]["steps"]) == ([], [])
    assert said(found["wording"]) == [
        ("format", 'Change, format: "+0.0%" to "+0.00%"'),
        ("reason", 'Selected, olt, reason: "One poor year." to "Two poor years."'),
        ("label", 'Ceiling, label: "Upper cap" to "Ceiling"'),
    ]


def test_library_methods_checks_and_unused_rules_are_listed(changed):
    found = changed("require target > 0", "z = square_root_rule(100, 400)\nrequire target > 0.5")
    assert said(found["changes"]) == [
        ("added", "Z: added as `square_root_rule(100, 400)`"),
        ("check", 'Check "The target must be above zero": changed'),
        ("library", "Library method square_root_rule: now used"),
    ]
    assert found["bridge"]["steps"] == []


def test_a_new_rule_that_hides_another_is_a_step(changed):
    found = changed("    mean =", "    selected[subline] = 1%\n    mean =")
    assert [each["name"] for each in found["bridge"]["steps"]] == ["totals_mean + totals_selected"]
    assert found["bridge"]["new"] == pytest.approx(0.01)


def test_a_hash_sign_is_a_comment_only_where_the_language_says_so(edited, diff):
    rules = (
        'headline y\nx = 1\ny = x #0 is low\n    + 2\nform = “A #1”\nexhibit "A" "Title"\n    lines y show 0.0#, form\n'
    )
    found = diff(*edited(rules, "+ 2", "+ 3", "0.0#, form", "0.0#, y", "form = “A #1”", "form = “A #1”\nnew = “B #2”"))
    assert [each["text"] for each in found["changes"]] == [["Y: `x + 2` to `x + 3`"], ["New: added as `“B #2”`"]]
    assert said(found["wording"]) == [("exhibit", "Exhibit A: changed")]
