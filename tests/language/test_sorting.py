"""Percentiles, the largest and ranks against numpy and SciPy, for held records and for streamed ones."""

from contextlib import nullcontext

import numpy as np
import pytest
from ratewright import ReviewError
from scipy.stats import rankdata
from streaming import streamed

RULES = """dimension policy records
dimension zone = north, south
dimension place = 1 to 4
dimension percent = 0 to 100 every 25
policies = data "t.csv" [policy]
    zone
    x
    w
"""


def book(seed):
    chance = np.random.default_rng(seed)
    zone, x, w = chance.choice(["north", "south"], 300), chance.integers(0, 40, 300) / 10, chance.integers(1, 9, 300)
    return (
        zone,
        x,
        w,
        "policy,zone,x,w\n"
        + "".join(f"P{n},{a},{b},{c}\n" for n, (a, b, c) in enumerate(zip(zone, x, w, strict=True))),
    )


@pytest.mark.parametrize("way", [nullcontext, streamed])
@pytest.mark.parametrize("seed", range(3))
def test_percentiles_and_the_largest(seed, way, compute):
    zone, x, w, text = book(seed)
    rules = """
plain[zone, percent] = percentile(policies.x over policy by policies.zone, percent / 100)
weighted[percent] = percentile(policies.x weighted by policies.w over policy where policies.x > 1, percent / 100)
top[place] = largest(policies.x over policy, place, giving: policies.w)
bottom[zone, place] = smallest(policies.x over policy by policies.zone, place)
"""
    with way():
        result = compute(RULES + rules, t=text)
    shares = [0, 25, 50, 75, 100]
    assert result["plain[zone=south]"].tolist() == pytest.approx(np.percentile(x[zone == "south"], shares))
    assert (
        result["weighted"].tolist() == np.percentile(x[x > 1], shares, weights=w[x > 1], method="inverted_cdf").tolist()
    )
    assert result["top"].tolist() == w[np.argsort(-x, stable=True)[:4]].tolist()
    assert result["bottom[zone=north]"].tolist() == sorted(x[zone == "north"])[:4]


def test_ranks_pool_ties(compute):
    _, x, w, text = book(0)
    rules = "plain[policy] = rank(policies.x + 0.1 - 0.1 over policy)\n"
    rules += "weighted[policy] = rank(policies.x weighted by policies.w over policy)"
    result = compute(RULES + rules, t=text)
    assert result["plain"].tolist() == rankdata(x).tolist()
    assert result["weighted"].tolist() == [w[x < each].sum() + w[x == each].sum() / 2 for each in x]


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("percentile(x over k, 50)", "a share from 0% to 100%"),
        ("percentile(1 / x over k, 50%)", "division by zero"),
        ("largest(x over k, 1.5)", "a place counts from 1"),
        ("largest(x over k, 4)", "has no value"),
        ("largest(x over k)", "not in its usual form"),
        ("rank(1 / x over k)[a]", "division by zero"),
        ("rank(x weighted by x - 1 over k)[a]", "is negative"),
    ],
)
def test_slips(formula, cause, compute):
    with pytest.raises(ReviewError, match=cause):
        compute(f"dimension k = a, b, c\nx[k] = 2, 0, 1\ny = {formula}")
