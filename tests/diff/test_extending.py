"""`extends`, `replace`, `amend` and `remove`."""

from pathlib import Path

import pytest
import ratewright
from ratewright.dsl.review import load_review
from ratewright.renderers.figures import listed_cells
from support import assert_snapshot, write_review

PARENT = """
    review "Last year"
    headline total
    dimension peril = fire, wind, theft
    data "volume.csv" [peril]
        volume "Volume"
        spare
    data "load.csv"
        load
    tiers steps = below 10: 0.1, otherwise: 1
    rate[peril] "Rate" = fire: 1, wind or theft: 2
    flat[peril] = 5 where peril <> theft
    select chosen[peril] = rate
        fire: 3 because "Judgment."
    total = sum(rate * volume over peril) * load
    rounded = 14.26
        round to steps
    method twice(x)
        result = 2 * x
    doubled = twice(total)
    module part
        dimension zone = a, b
        cap[zone] = a: 10, b: 20
    repeat until unchanged, at most 9 passes
        level starts at 0
        next level = min(level + 1, 3)
    require total < 1_000 "The total is too large"
    example "Last year's total"
        expect total = 110
"""


@pytest.fixture
def child(tmp_path):
    volume = "peril,volume,spare\nfire,10,0\nwind,20,0\ntheft,30,0\n"
    write_review(tmp_path / "last", PARENT, volume=volume, load="load\n1\n")
    return lambda rules, name="next", parent="last", **tables: write_review(
        tmp_path / name, f'extends "../{parent}"\n{rules}\n', **tables
    )


def figures(folder):
    found = {}
    for figure, _, key, value in listed_cells(load_review(folder).run()):
        found.setdefault(figure, []).append(value) if key else found.update({figure: value})
    return found


@pytest.mark.parametrize(
    ("rules", "figure", "expected"),
    [
        ("", "total", 110),
        ("extra = total + 1", "extra", 111),
        ("replace rate[peril] = 3", "total", 180),
        ("replace load = 2", "total", 220),
        ("replace volume[peril] = 1", "total", 5),
        ("replace method twice(x)\n    result = 3 * x", "doubled", 330),
        ("replace tiers steps = below 20: 0.5, otherwise: 1", "rounded", 14.5),
        ("replace part.cap[zone] = 7", "part_cap", [7, 7]),
        ("module part\n    replace dimension zone = a, b, c\n    amend cap\n        c: 30", "part_cap", [10, 20, 30]),
        ("amend rate\n    fire: 4", "rate", [4, 2, 2]),
        ("amend rate\n    theft: 9", "rate", [1, 2, 9]),
        ("amend flat\n    wind: 6", "flat", [5, 6]),
        ('amend chosen\n    wind: 7 because "More judgment."', "chosen", [3, 7, 2]),
        ("amend steps\n    below 20: 0.25", "rounded", 14.25),
        ("amend part.cap\n    b: 25", "part_cap", [10, 25]),
        ("remove doubled\nremove twice", "doubled", None),
        ("remove spare", "spare", None),
        ("level = 8\nremove level", "level", 8),
        ('replace load = 10\nremove check "The total is too large"', "total", 1100),
    ],
)
def test_a_change_has_the_effect_of_editing_a_copy(child, rules, figure, expected):
    assert figures(child(rules)).get(figure) == expected


def test_data_is_looked_for_in_the_review_and_then_in_its_parent(child):
    assert figures(child("", load="load\n3\n"))["total"] == 330


def test_a_table_can_be_read_from_another_file(child):
    folder = child('replace data "other.csv"\n    load column "x"', other="x\n4\n")
    assert figures(folder)["total"] == 440


def test_the_latest_amendment_of_a_chain_wins(child):
    child("amend rate\n    wind: 5", name="middle")
    assert figures(child("amend rate\n    wind or theft: 8", parent="middle"))["rate"] == [1, 8, 8]


def test_inherited_files_are_told_from_own_ones(child):
    child("", name="middle")
    program = load_review(child("", parent="middle")).program
    assert [each.name for each in program.sources] == ["review.rules", "../middle/review.rules", "../last/review.rules"]


def test_title_and_headline_are_replaced_and_a_label_is_kept(child):
    program = load_review(child('review "This year"\nheadline doubled\nreplace rate[peril] = 3')).program
    assert (program.title, [each.name for each in program.headlines]) == ("This year", ["doubled"])
    assert program.figures["rate"].label == "Rate"


def test_examples_are_not_inherited(child, cli):
    assert cli("check", child("replace load = 2")).status == 0


def test_exhibits_are_replaced_and_removed(tmp_path):
    write_review(tmp_path / "last", 'x = 1\nexhibit "A" "One"\n    lines x\nexhibit "B" "Two"\n    lines x\n')
    rules = 'extends "../last"\nremove exhibit "A"\nreplace exhibit "B" "Three"\n    lines x\n'
    sources = load_review(write_review(tmp_path / "next", rules)).sources
    assert [each.statement.title.text for each in sources.statements if hasattr(each.statement, "parts")] == ["Three"]


@pytest.mark.parametrize("change", ['remove exhibit "A"', 'replace exhibit "A" "New"\n    lines y'])
def test_changing_an_exhibit_leaves_those_that_lean_on_it(change, tmp_path, cli):
    rules = 'x = 1234\n    show $0\ny = 5678\nexhibit "A" "One"\n    lines x\n'
    rules += 'exhibit "B" "Two"\n    after "A"\n    like "A"\n    note "See {exhibit ""A""}."\n'
    write_review(tmp_path / "last", rules)
    folder = write_review(tmp_path / "next", f'extends "../last"\n{change}\n')
    assert cli("run", folder, "--format", "html,xlsx", "--out", tmp_path / "out").status == 0
    page = (tmp_path / "out" / "index.html").read_text(encoding="utf-8")
    assert "$1,234" in page and ("Exhibit A (not included)" in page) == change.startswith("remove")
    assert "Exhibit B" not in cli("diff", tmp_path / "last", folder).out


def test_a_constant_that_only_a_removed_exhibit_showed_is_no_slip(tmp_path, cli):
    write_review(tmp_path / "last", 'x = 1\ny = 2\nexhibit "A" "One"\n    lines x\nexhibit "B" "Two"\n    lines y\n')
    assert (
        cli("check", write_review(tmp_path / "next", 'extends "../last"\nremove exhibit "A"'), "--strict").status == 0
    )


def test_a_label_of_ones_own_goes_before_a_bundled_reviews(tmp_path):
    rules = 'extends "nm-property-2024"\nmine = 1\nexhibit "Circular" "Ours"\n    lines mine\n'
    exhibits = load_review(write_review(tmp_path / "next", rules)).program.exhibits
    assert [each.reads for each in exhibits if each.label == "Circular"] == [("mine",)]


MISTAKES = [
    "rate[peril] = 3",
    "replace rates[peril] = 3",
    "replace cap[zone] = 3",
    "replace level = 3",
    'replace data "new.csv"\n    fresh',
    "replace load = 1\nremove load",
    "amend volume\n    fire: 1",
    "amend rate\n    fire: 1\n    fire: 2",
    "amend rate\n    flood: 1",
    "remove rate",
    'remove exhibit "Z"',
    'remove check "The total is large"',
    'extends "../last"',
]


def test_messages(child, tmp_path):
    folders = [child(rules, name=f"wrong{number}") for number, rules in enumerate(MISTAKES)]
    child("", name="ring1", parent="ring2")
    folders += [child("", name="ring2", parent="ring1"), child("", name="astray", parent="lost")]
    folders.append(write_review(tmp_path / "orphan", "replace x = 1\n"))
    folders.append(write_review(tmp_path / "remote", 'extends "//server/share/review"\n'))
    folders.append(write_review(tmp_path / "outer" / "inner", 'extends ".."\n'))
    messages = []
    for folder in folders:
        with pytest.raises(ratewright.ReviewError) as problem:
            load_review(folder)
        messages.append(str(problem.value))
    assert_snapshot(Path(__file__).with_name("extending.txt"), "\n\n".join(messages) + "\n")
