"""Figures written out for another system."""

from contextlib import nullcontext
from datetime import date

import pandas as pd
import pytest
from streaming import streamed

RULES = """dimension policy records
dimension zone = north, south
dimension cover = fire, theft
policies = data "t.csv" [policy]
    zone
    amount
    written as date
rate[zone, cover] = north: 1%, 2%, south: 3%, 4%
premium[policy, cover] = policies.amount * rate[policies.zone]
share[policy] = policies.amount / sum(policies.amount over policy) where policies.amount > 2
is_large[policy] = policies.amount > 500
total = sum(premium over [policy, cover])
"""
COUNT = 1_000
TABLE = "policy,zone,amount,written\n" + "".join(
    f"{n * 7 % COUNT:04},{'north' if n % 2 else 'south'},{n},2024-02-{n % 29 + 1:02}\n" for n in range(COUNT)
)
NAMES = ["premium", "share", "is_large", "policies.zone", "policies.written"]


@pytest.mark.parametrize("way", [nullcontext, streamed])
@pytest.mark.parametrize("file", ["out.csv", "out.parquet"])
def test_each_record_gets_its_own_figures(way, file, review, cli):
    with way():
        outcome = cli("export", review(RULES, t=TABLE), *NAMES, "--out", file, "--set", "policies.amount[0007]=900")
    assert outcome.out == f"Wrote 1,000 records to {file}\n"
    found = pd.read_csv(file, dtype={"policy": str}) if file.endswith("csv") else pd.read_parquet(file)
    amounts = [900 if n == 1 else n for n in range(COUNT)]
    assert found["policy"].tolist() == [f"{n * 7 % COUNT:04}" for n in range(COUNT)]
    assert found["premium[cover=theft]"].tolist() == pytest.approx(
        [a * (0.02 if n % 2 else 0.04) for n, a in enumerate(amounts)]
    )
    assert found["share"].fillna(-1).tolist() == pytest.approx([a / sum(amounts) if a > 2 else -1 for a in amounts])
    assert found["is_large"].tolist() == [each > 500 for each in amounts]
    assert (found["policies_zone"][3], str(found["policies_written"][28])) == ("north", str(date(2024, 2, 29)))


@pytest.mark.parametrize(
    ("figure", "file", "cause"),
    [
        ("total share", "out.csv", "`total` does not have a value for each record"),
        ("rate total", "out.csv", "do not have the same dimensions"),
        ("share", "out.xlsx", "End its name in .csv or .parquet"),
        ("share", "review1/data/t.csv", "is data that this review reads"),
    ],
)
def test_mistakes_write_nothing(figure, file, cause, review, cli, tmp_path):
    outcome = cli("export", review(RULES, t=TABLE), *figure.split(), "--out", file)
    assert outcome.status == 2 and cause in outcome.err
    assert [each.name for each in tmp_path.iterdir()] == ["review1"]
    assert (tmp_path / "review1" / "data" / "t.csv").read_text(encoding="utf-8") == TABLE


PLAIN = """use methods.impact
dimension zone = "01", "02", "a,b"
dimension cover = fire, theft
step = 0.05
raw[cover, zone] = fire: 1, 1.23456, 0.00001, theft "01": 2
    sparse
factor[cover, zone] like raw = raw
    round to 0.001
copy[zone, cover] = factor
stepped[cover, zone] like raw = round(raw to step)
capped[cover, zone] like raw = factor
    at most 1.0625
is_high[cover, zone] like raw = raw > 1
base = policy_premium(99.999, rounding: 0.01)
start = 2025-07-01
"""


def test_ordinary_figures_make_a_plain_table_at_the_digits_of_their_rounding(review, cli, tmp_path):
    folder, names = review(PLAIN), ["factor", "copy", "stepped", "capped", "raw", "is_high"]
    assert cli("export", folder, *names, "--out", "t.csv").out == "Wrote 4 rows to t.csv\n"
    assert (tmp_path / "t.csv").read_text(encoding="utf-8").splitlines() == [
        "cover,zone,factor,copy,stepped,capped,raw,is_high",
        "fire,01,1.000,1.000,1.00,1.000,1,false",
        "fire,02,1.235,1.235,1.25,1.0625,1.23456,true",
        'fire,"a,b",0.000,0.000,0.00,0.000,0.00001,false',
        "theft,01,2.000,2.000,2.00,1.0625,2,true",
    ]
    cli("export", folder, "copy", "--out", "t.parquet")
    assert pd.read_parquet("t.parquet").values.tolist()[:3] == [
        ["01", "fire", 1],
        ["01", "theft", 2],
        ["02", "fire", 1.235],
    ]
    cli("export", folder, "base", "start", "--out", "t.csv")
    assert (tmp_path / "t.csv").read_text(encoding="utf-8") == "base,start\n100.00,2025-07-01\n"
