"""Figures over records, written out for another system."""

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
        ("total", "out.csv", "does not have a value for each record"),
        ("share", "out.xlsx", "End its name in .csv or .parquet"),
        ("share", "review1/data/t.csv", "is data that this review reads"),
    ],
)
def test_mistakes_write_nothing(figure, file, cause, review, cli, tmp_path):
    outcome = cli("export", review(RULES, t=TABLE), figure, "--out", file)
    assert outcome.status == 2 and cause in outcome.err
    assert [each.name for each in tmp_path.iterdir()] == ["review1"]
    assert (tmp_path / "review1" / "data" / "t.csv").read_text(encoding="utf-8") == TABLE
