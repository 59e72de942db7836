"""The quick ways with large arrays give what the plain ways and decimal arithmetic do."""

import calendar
import re
from bisect import bisect_right
from datetime import date, timedelta
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, ROUND_HALF_UP, Decimal

import numpy as np
import pytest
import ratewright
from ratewright.dsl.evaluation import blocks
from ratewright.dsl.evaluation.rounding import round_to

MODES = {"nearest": ROUND_HALF_UP, "up": ROUND_CEILING, "down": ROUND_FLOOR, "half even": ROUND_HALF_EVEN}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("step", ["0.01", "0.05", "1"])
def test_many_positive_values_round_as_decimals(mode, step):
    left, right = np.random.default_rng(1).integers(1, 4_000, (2, 3_000))
    exact = [Decimal(int(a * b)) / 2_000 / Decimal(step) for a, b in zip(left, right, strict=True)]
    expected = [float(each.quantize(1, MODES[mode]) * Decimal(step)) for each in exact]
    assert round_to(left / 100 * (right / 20), float(step), mode).tolist() == expected


def test_dates_and_bands_from_tables(compute):
    result = compute("""
        dimension n = 1 to 6_000
        dimension since = 2023-12-01, 2024-02-29, 2024-07-01
        dimension band = 0, 0.3, 250
        level[since] = 1, 2, 3
        factor[band] = 10, 20, 30
        on[n] = 2024-01-01 + round(n / 17 to 1)
        found[n] = level[since <= on] + factor[band <= n * 0.1] + 100 * day(add_months(on, 1))
        """)
    expected = []
    for n in range(1, 6_001):
        on = date(2024, 1, 1) + timedelta(round(n / 17))
        level = 1 + bisect_right([date(2024, 2, 29), date(2024, 7, 1)], on)
        day = min(on.day, calendar.monthrange(2024, on.month % 12 + 1)[1])
        expected.append(level + 10 + 10 * bisect_right([3, 2_500], n) + 100 * day)
    assert result["found"].tolist() == expected


RULES = """
dimension side = a, b
dimension n = 1 to 5_000
tiers steps = below 10: 0.01, otherwise: 0.5
base[side] = 1.5, 2.25
x[side, n] = base * n / 7 where n <> 77
share[side, n] like x = x / sum(x over n) + (x[previous n] else 0) + (x[n = n + 1] else 1)
    at most 900
    round to steps
guarded[side, n] = if(n = 9, 0, round(base / (n - 9) to 0.001))
"""


def test_blocks_change_no_cell_and_no_message(review, monkeypatch):
    good, bad = review(RULES), review(f"{RULES}broken[side, n] = round(base / (n - 4_000) to 1)")
    whole = ratewright.load(good).run()
    monkeypatch.setattr(blocks, "BLOCK", 700)
    parted = ratewright.load(good).run()
    assert all(parted[name].equals(whole[name]) for name in whole)
    with pytest.raises(ratewright.ReviewError, match=r"n=4000\] and 1 other cell: division by zero"):
        ratewright.load(bad).run()


@pytest.mark.parametrize(
    "codes", [["A10", "A09", "A11"], ["10", "9", "009", "100"], ["x10", "x", "x9"], ["b2", "a10", "a9"]]
)
def test_codes_sort_with_their_digits_as_numbers(codes, compute):
    result = compute('dimension code\ndata "t.csv" [code]\n    x', t="code,x\n" + "".join(f"{c},1\n" for c in codes))
    assert list(result["x"].index) == sorted(codes, key=lambda c: (re.sub(r"\d+", lambda m: m[0].zfill(9), c), c))
