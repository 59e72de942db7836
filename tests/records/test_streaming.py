"""Streamed records mean what records in memory do, and their mistakes are told in the same words."""

import math
import os
import random
from datetime import date
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest
import ratewright
from hypothesis import given, settings
from hypothesis import strategies as st
from ratewright.dsl import limits
from ratewright.dsl.evaluation.exact import ExactSums
from ratewright.dsl.evaluation.streaming.frame import StreamingFrame
from streaming import streamed

HEAD = """
dimension policy records
dimension zone from "zones.csv"
dimension year = 2021 to 2023
p = data "policies.csv" [policy]
    zone
    amount
    start as date
    extra sparse
    note as text
data "zones.csv" [zone]
    rate sparse
"""
ZONES = "zone,rate\nn,1.5\ns,2.5\nw,\n"
RANDOM = random.Random(3)
BOOK = [
    (
        f"P{n}",
        RANDOM.choice("ns"),
        RANDOM.randrange(1, 10**6) / 100,
        f"202{n % 3 + 1}-03-0{n % 9 + 1}",
        n if n % 7 == 0 else "",
    )
    for n in range(60)
]
AMOUNTS = [row[2] for row in BOOK]
TOTAL = math.fsum(AMOUNTS)


def table(**changes):
    """`r5_1="x"` puts x in row 5, column 1."""
    lines = [
        [changes.get(f"r{r}_{c}", cell) for c, cell in enumerate((*row, f"note {row[1]}"))]
        for r, row in enumerate(BOOK)
    ]
    return "policy,zone,amount,start,extra,note\n" + "".join(",".join(map(str, line)) + "\n" for line in lines)


def both(folder, look):
    """What `look` sees in memory, after checking that it sees the same when streamed."""
    whole = look(folder)
    with streamed(partition=12, block=5):
        assert look(folder) == whole
    return whole


MEANINGS = {
    "sum(p.amount over policy)": TOTAL,
    "count(policy over policy)": 60,
    "count(p.extra over policy)": 9,
    "max(p.amount over policy) - min(p.amount over policy)": max(AMOUNTS) - min(AMOUNTS),
    "product(2 + 0 * p.extra over policy)": 512,
    "average(p.extra over policy)": 28,
    "average(p.amount weighted by p.amount over policy)": math.fsum(each * each for each in AMOUNTS) / TOTAL,
    "average(p.amount weighted by (p.extra where p.extra < 0) over policy) else 7": 7,
    'if(only(p.note over policy by p.zone)[n] = "note n" and all(p.amount > 0 over policy), 1, 0)': 1,
    "sum(share over policy)\nshare[policy] = p.amount / sum(p.amount over policy)": 1,
    "max(p.amount / sum(p.amount over policy) over policy)": max(AMOUNTS) / TOTAL,
    "sum(p.amount * year over [policy, year] where year(p.start) = year)": sum(r[2] * int(r[3][:4]) for r in BOOK),
    "(sum(capped over policy) with cap = 0.5)\ncap = 9\ncapped[policy] = min(p.amount, cap)": 30,
    "sum(grown[year = 2023] over policy)\ngrown[policy, year] = (grown[previous year] else p.amount) * 2": 8 * TOTAL,
    # A loop in each record, and a total in each pass.
    "sum(root ^ 2 over policy)\nrepeat until settled within 1e-12, at most 60 passes\n"
    "    root[policy] starts at 1\n    next root = (root + p.amount / root) / 2": TOTAL,
    "sum(held over policy)\nheld[policy] = min(p.amount * scale, 7_000)\n"
    "repeat until settled within 1e-12, at most 60 passes\n"
    "    scale starts at 1\n    next scale = scale * 200_000 / sum(held over policy)": 200_000,
}


@pytest.mark.parametrize(("rules", "expected"), MEANINGS.items(), ids=[each[:40] for each in MEANINGS])
def test_meaning(rules, expected, review, cli):
    folder = review(f"{HEAD}answer = {rules}\n", policies=table(), zones=ZONES)
    assert both(folder, lambda f: ratewright.load(f).run()["answer"]) == pytest.approx(expected, rel=1e-10)
    with streamed(partition=30, block=30):
        assert isinstance(ratewright.load(folder).run()._run.frame, StreamingFrame)
        assert cli("trace", folder, "answer").status == 0


MISTAKES = {
    "key in no table": (
        "",
        {f"r{n}_1": "x" for n in (4, 20, 41, 59)},
        ["first of 4 such records", "line 6", "line 22", "line 43"],
    ),
    "key without a value": (
        "cost[policy] = rate[p.zone]",
        {f"r{n}_1": "w" for n in (4, 20, 41, 59)},
        ["for 4 records", "no value for zone = w", "line 6: policy P4", "line 22", "line 43"],
    ),
    "the same inside a sum": (
        "cost = sum(rate[p.zone] over policy)",
        {f"r{n}_1": "w" for n in (4, 20, 41, 59)},
        ["one of 4 records", "no value for zone = w at [policy=P4]", "line 6", "line 43"],
    ),
    "no group": (
        "cost[year] = sum(p.amount over policy by year = year(p.start))",
        {"r30_3": "2019-01-01", "r50_3": "2019-01-01"},
        ["`2019` is not a member of year", "one of 2 records", "line 32"],
    ),
    "gap": ("cost[policy] = p.extra * 2", {}, ["no value for 51 records", "line 3"]),
    "no weight": ("cost = average(p.amount weighted by p.extra over policy)", {}, ["one of 51 records"]),
    "check": (
        'require p.amount > 0 "Too low"',
        {"r33_2": -1, "r58_2": 0},
        ["Too low for 2 records", "is -1", "line 60"],
    ),
    "different texts": ("word = only(p.note over policy)", {}, ["several different values"]),
    "too large": ("cost = sum(p.amount over policy)", {"r1_2": "1e308", "r40_2": "1e308"}, ["too large"]),
    "not a number": ("", {"r40_2": "lots"}, ["`lots`, which is not a number", "line 42"]),
    "nan": ("", {"r40_2": "nan"}, ["`nan`, which is not a number"]),
    "blank": ("", {"r40_3": ""}, ["Column `start` is blank", "line 42"]),
    "blank code": ("", {"r40_0": ""}, ["Column `policy` is blank", "line 42"]),
    "twice": ("", {"r50_0": "P3"}, ["second row for policy `P3`", "line 52", "line 5"]),
    "total row": ("", {"r59_0": "Total"}, ["This row is a total"]),
    "unclear date": ("", {"r40_3": "01/02/2021"}, ["read dates day first"]),
    "multiplied out": (
        "cost[zone] = sum(p.amount * rate over policy)",
        {},
        ["every policy with every zone", "x[p.zone]"],
    ),
}


@pytest.mark.parametrize(("rules", "changes", "said"), MISTAKES.values(), ids=MISTAKES)
def test_mistake(rules, changes, said, review, cli):
    folder = review(f"{HEAD}{rules}\n", policies=table(**changes), zones=ZONES)
    outcomes = [cli("check", folder)]
    with streamed(partition=12, block=5):
        outcomes.append(cli("check", folder))
    for outcome in outcomes:
        assert (outcome.status, [each for each in said if each not in outcome.err]) == (2, []), outcome.err


def test_a_warning_counts_its_records(review):
    folder = review(f'{HEAD}warn unless p.amount < 5_000 "Large"\n', policies=table(), zones=ZONES)
    (warning,) = both(folder, lambda f: ratewright.load(f).run().warnings)
    assert f"for {sum(each >= 5_000 for each in AMOUNTS)} records" in warning


@pytest.mark.parametrize("formula", ['p.amount[policy = "P3"]', "average(p.amount over policy dropping 1)"])
def test_rules_that_need_all_records_at_once(formula, review, monkeypatch):
    folder = review(f"{HEAD}answer = {formula}\n", policies=table(), zones=ZONES)
    assert both(folder, lambda f: ratewright.load(f).run()["answer"]) > 0
    monkeypatch.setattr(limits, "MEMBERS", 50)
    with streamed(), pytest.raises(ratewright.ReviewError, match="too large to hold in memory, and cannot be read in"):
        ratewright.load(folder).run()


TYPES = """
dimension row records
dimension code
p = data "policies.parquet" [row]
    code
    short
    money
    day as date
    moment as date
    open as yes/no
    some sparse
answer[code] = sum(p.short + p.money + day(p.day) + day(p.moment) + (p.some else 100) over row by p.code where p.open)
"""


def typed(folder, name="policies.parquet"):
    columns = {
        "code": pa.array([7, 12, 7], pa.int8()),
        "short": pa.array([0.1, 0.2, 0.3], pa.float32()),
        "money": pa.array([Decimal("1.10")] * 3),
        "day": pa.array([date(2024, 2, 29)] * 3),
        "moment": pa.array([-3_600, 90_000, 0], pa.timestamp("s")),
        "open": [True, True, False],
        "some": pa.array([None, 5, 5]),
    }
    pyarrow.parquet.write_table(pa.table(columns), folder / "data" / name, row_group_size=2)
    return folder


def test_parquet_types(review):
    found = both(typed(review(TYPES)), lambda f: ratewright.load(f).run()["answer"].to_dict())
    assert found == {"7": 0.1 + 1.1 + 29 + 31 + 100, "12": 0.2 + 1.1 + 29 + 2 + 5}


def test_a_folder_holds_only_whole_parquet_files(review, cli):
    folder = review(TYPES)
    (folder / "data" / "policies").mkdir()
    whole = typed(folder, "policies/a.parquet") / "data" / "policies" / "a.parquet"
    for content, said in [(b"a,b\n", "not a Parquet file"), (whole.read_bytes()[:200], "damaged")]:
        whole.with_name("b.parquet").write_bytes(content)
        assert said in both(folder, lambda f: cli("check", f).err) and "b.parquet" in cli("check", folder).err
    pyarrow.parquet.write_table(pa.table({"code": [1]}), whole.with_name("b.parquet"))
    assert "no column headed `short`" in both(folder, lambda f: cli("check", f).err)


def test_a_file_that_changes_is_not_mixed_with_its_old_self(review):
    folder = review(f"{HEAD}load = 1\nanswer = sum(p.amount * load over policy)\n", policies=table(), zones=ZONES)
    with streamed():
        result = ratewright.load(folder).run()
        os.utime(folder / "data" / "policies.csv", (0, 0))
        with pytest.raises(ratewright.ReviewError, match="changed since the run began"):
            result.what_if({"load": 2})


@settings(max_examples=150)
@given(st.lists(st.tuples(st.integers(0, 2), st.floats(-1e280, 1e280)), min_size=1, max_size=30), st.integers(0, 30))
def test_sums_are_exact(terms, cut):
    slots, values = map(np.array, zip(*terms, strict=True))
    one, other = ExactSums(3), ExactSums(3)
    one.add(slots[:cut], values[:cut])
    other.add(slots[cut:], values[cut:])
    one.merge(other)
    assert one.result().tolist() == [math.fsum(values[slots == slot]) for slot in range(3)]
