"""Rules that once gave a wrong number in silence, and their sound neighbours, which must stay quiet."""

import gc
import sys
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest
from ratewright import ReviewError
from ratewright.dsl.checking import appearance
from ratewright.dsl.guard import guarded
from ratewright.dsl.model.formulas import walk
from ratewright.dsl.review import load_review
from support import write_review

LOSSES = "dimension year = 2019 to 2024\nloss[year] = 1, 2, 4, 8, 16, 80\n"
COUNTED = {
    "x = average(loss over year dropping #)": 6,
    "x = average(loss over latest # of year)": 48,
    "repeat until unchanged, at most # passes, then keep the last\n    x starts at 0\n    next x = x + 1": 2,
}


@pytest.mark.parametrize("rule", COUNTED)
@pytest.mark.parametrize("count", ["2 * (0.1 + 0.2) / 0.3", "2 * 0.3 / (0.1 + 0.2)"])
def test_a_count_is_cleared_of_noise(rule, count, compute):
    assert compute(LOSSES + rule.replace("#", count))["x"] == COUNTED[rule]


@pytest.mark.parametrize("rule", COUNTED)
@pytest.mark.parametrize("count", ["10%", "2.5", "-1", "6 * 20%", "2.000001"])
def test_a_count_that_is_not_whole_is_an_error(rule, count, compute):
    with pytest.raises(ReviewError, match="Give a whole number"):
        compute(LOSSES + rule.replace("#", count))


@pytest.mark.parametrize("word", ["rows", "table", "start", "update", "before", "next", "loop"])
def test_a_parameter_may_have_any_name(word, compute):
    rules = f"""{LOSSES}
method total(amount, {word}, year: dimension)
    kept[year in {word}] = amount
    result = sum(kept over year)
method sheet({word})
    twice = 2 * {word}
x = total(loss, year >= 2023)
sheet = data "t.csv" [year]
    premium
include sheet(premium_total + 1)
premium_total = sum(sheet.premium over year in_sheet)
""".replace(" in_sheet", " where year in sheet")
    result = compute(rules, t="year,premium\n" + "".join(f"{year},1\n" for year in range(2019, 2025)))
    assert (result["x"], result["twice"]) == (96, 14)


def test_checking_visits_each_operand_of_max_once(review, monkeypatch):
    visits, implied = [], appearance.implied_format
    monkeypatch.setattr(appearance, "implied_format", lambda *given: visits.append(0) or implied(*given))
    names = [f"c{n}" for n in range(60)]
    load_review(review(f"x = max({', '.join(names)})\n" + "".join(f"{each} = 1\n" for each in names)))
    assert 60 <= len(visits) < 200


def test_lists_inside_lists_do_not_multiply_a_formula(review):
    formula = "a"
    for _ in range(20):
        formula = f"if({formula} in [1, 2, 3], 2, 9)"
    loaded = load_review(review(f"a = 3\nx = {formula}"))
    assert sum(1 for _ in walk(*(each.formula for each in loaded.program.figures.values()))) < 5_000
    assert loaded.run().array("x") == 2


ZONES = 'dimension zone ordered\ndata "t.csv" [zone]\n    premium\n'
YEARS = 'dimension year numbers\ndata "t.csv" [year]\n    premium\n'


@pytest.mark.parametrize(
    ("rules", "members", "warns"),
    [
        ("dimension year = 2024, 2023\nw[year] = 1, 2", "", True),
        ("dimension day = 2024-01-01, 2023-01-01\nw[day] = 1, 2", "", True),
        ("dimension k = a, b, c\nw[k in [c, a]] = 1, 2", "", True),
        (f"{ZONES}w[zone] = 1, 2, 3", "Low Medium High", True),
        (f"{YEARS}w[year] = 1, 2, 3", "2024 2023 2022", True),
        ("dimension year = 2024, 2023\nw[year] = 1, 2 ending at latest", "", True),
        (f"{YEARS}w[year] = 1, 2 ending at latest", "2024 2023 2022", False),
        ("dimension year = 2024, 2023\nw[year] = 50%, 0.5", "", False),
        ("dimension year = 2024, 2022, 2023\nw[year to 2023] = 1, 2", "", False),
        ("dimension k = c, b, a\nw[k in [c, a]] = 1, 2", "", False),
        (f"{ZONES}w[zone] = 1, 2, 3", "High Low Medium", False),
        (f"{ZONES}w[zone] = 1, 2, 3", "Z2 Z10 Z1", False),
        (f"{YEARS}w[year] = 1, 2, 3", "2023 2024 2022", False),
    ],
)
def test_a_list_warns_if_its_members_are_written_in_another_order(rules, members, warns, compute):
    table = f"{'zone' if 'zone' in rules else 'year'},premium\n" + "".join(f"{each},1\n" for each in members.split())
    result = compute(rules, **{"t": table} if members else {})
    assert ["in the order" in each for each in result.warnings] == [True] * warns


RISKS = """dimension risk ordered = a, b
premium[risk] = 1_000, 2_000
manual[risk] = 900, 1_900
mod[risk] = a: 0.9
    sparse
fee[risk] = a: 50
    sparse
usual = 0.95
"""


@pytest.mark.parametrize(
    ("formula", "value", "warns"),
    [
        ("premium * mod else 1", 1, True),
        ("premium / mod else 1", 1, True),
        ("premium + fee else 0", 0, True),
        ("premium * mod else usual", 0.95, True),
        ("5 + premium * mod else 1", 1, True),
        ("mod else 1 * premium", 2000, True),
        ("premium * (mod else 1)", 2000, False),
        ("(premium * mod) else 1", 1, False),
        ("premium * mod else 0", 0, False),
        ("premium * mod else premium", 2000, False),
        ("premium * mod else manual", 1900, False),
        ("fee / mod else 1", 1, False),
        ("premium * manual else 1", 3_800_000, False),
        ("premium / premium[next risk] else 1", 1, False),
        ("mod else 1 + usual", 1.95, False),
    ],
)
def test_else_warns_where_brackets_would_matter(formula, value, warns, compute):
    result = compute(f"{RISKS}x[risk] = {formula}")
    assert result["x[risk=b]"] == value
    assert len(result.warnings) == warns


def test_the_guard_leaves_the_process_as_it_found_it():
    before, inside, first_left = (sys.getrecursionlimit(), gc.isenabled()), Barrier(2), Barrier(2)

    def work(stays):
        with guarded(pause_collector=True):
            inside.wait()
            if stays:
                first_left.wait()
                return sys.getrecursionlimit() > before[0] and not gc.isenabled()
        first_left.wait()
        return True

    gc.freeze()
    try:
        with ThreadPoolExecutor(2) as pool:
            assert all(pool.map(work, [False, True]))
        assert gc.get_freeze_count() > 0
    finally:
        gc.unfreeze()
    assert (sys.getrecursionlimit(), gc.isenabled()) == before


def test_a_new_branch_of_an_amend_warns_if_it_jumps_one_written_above_it(review, compute):
    old = review("dimension y = 1 to 4\nz[y] =\n    when y > 3: 1\n    otherwise: 3")
    result = compute(f'extends "../{old.name}"\namend z\n    when y > 3: 8\n    when y > 1: 7')
    assert result["z[y=4]"] == 7 and "is tried before `when y > 3`" in result.warnings[0]
    assert compute(f'extends "../{old.name}"\namend z\n    when y > 3: 8\n    when y < 2: 7').warnings == []


def test_years_subtract_and_a_moving_total_jumps_no_period(compute):
    assert compute("dimension y years = 2019 to 2021\nz[y] = y - 2018")["z"].tolist() == [1, 2, 3]
    with pytest.raises(ReviewError, match="have a gap"):
        compute('dimension q quarters = "2020Q1", "2020Q3"\nv[q] = 1\nz = sum(sum(v over moving 2 of q) over q)')


def test_each_pair_of_branches_that_an_amendment_reorders_is_checked(tmp_path):
    kept = "".join(f"    when x > {n}: {n}\n" for n in range(6))
    added = "".join(f"    when x > {50 + n}: 1\n" for n in range(6))
    write_review(tmp_path / "last", f"x = 100\ny =\n{kept}    otherwise: 0\n")
    folder = write_review(tmp_path / "next", f'extends "../last"\namend y\n{kept}{added}')
    assert sum("is tried before" in each.message for each in load_review(folder).program.checks) == 6 * 6
