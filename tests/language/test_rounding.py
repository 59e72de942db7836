"""Rounding, against exact decimal arithmetic."""

from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from independent.arithmetic import MODES, WIDE, to_step
from ratewright.dsl.evaluation.rounding import round_to
from ratewright.dsl.model.formulas import Tiers

modes = st.sampled_from(list(MODES))
steps = st.sampled_from(["0.00001", "0.001", "0.01", "0.05", "0.1", "0.25", "1", "5", "1000"]).map(Decimal)
TIERS = Tiers("steps", (0.25, 10.0, 100.0), (0.001, 0.01, 0.1, 1.0), None)


def decimals(places, largest):
    return st.integers(-largest * 10**places, largest * 10**places).map(lambda n: Decimal(n).scaleb(-places))


def exact(value, step, mode):
    return float(WIDE.divide(value, step).quantize(Decimal(1), MODES[mode], WIDE) * step) + 0.0


def ours(value, step, mode):
    return float(round_to(np.array(value), step if step is TIERS else float(step), mode))


@settings(max_examples=500)
@given(st.integers(-(10**12), 10**12), st.sampled_from(["0", "0.5"]), steps, modes)
def test_ties_and_whole_steps(count, part, step, mode):
    value = (count + Decimal(part)) * step
    if len(value.normalize().as_tuple().digits) <= 15:
        assert ours(float(value), step, mode) == exact(value, step, mode)


@settings(max_examples=500)
@given(decimals(3, 1000), decimals(2, 3), steps, modes)
def test_products_round_on_their_decimal_value(amount, factor, step, mode):
    assert ours(float(amount) * float(factor), step, mode) == exact(amount * factor, step, mode)


@given(st.integers(0, 3000), modes)
def test_ties_after_taking_one_from_a_ratio(thousandths, mode):
    ratio, step = (thousandths + Decimal("0.5")) / 1000, Decimal("0.001")
    assert ours(float(ratio) - 1, step, mode) == exact(ratio - 1, step, mode)


@settings(max_examples=500)
@given(decimals(3, 200), st.sampled_from(["1.25", "0.8", "1.28", "1.45"]).map(Decimal), modes)
def test_a_capped_amount_takes_the_tier_of_its_decimal_value(current, cap, mode):
    value = current * cap
    tier = sum(abs(value) >= Decimal(str(bound)) for bound in TIERS.bounds)
    found = ours(min(1e9, float(current) * (1 + float(cap - 1))), TIERS, mode)
    assert found == exact(value, Decimal(str(TIERS.steps[tier])), mode)


@pytest.mark.parametrize(
    ("value", "mode", "expected"),
    [
        (0.2495, "nearest", 0.25),
        (0.2494, "nearest", 0.249),
        (0.35 - 0.1, "down", 0.25),
        (0.2549, "nearest", 0.25),
        (9.995, "nearest", 10.0),
        (10.04, "nearest", 10.0),
        (99.96, "down", 99.9),
        (100.5, "nearest", 101.0),
        (-0.2551, "nearest", -0.26),
    ],
)
def test_tier_edges(value, mode, expected):
    assert ours(value, TIERS, mode) == expected


@settings(max_examples=500)
@given(st.integers(-(10**13), 10**13), st.integers(-40, 40), steps, modes)
def test_very_large_and_very_small_values(digits, exponent, step, mode):
    value = float(Decimal(digits).scaleb(exponent))
    expected = to_step(value, step, mode)
    # Past 15 digits the clearing itself is what rounds, and floats can only come within a digit of that.
    assert ours(value, step, mode) == (expected if abs(value) < 1e14 * float(step) else pytest.approx(expected, 1e-14))


def test_no_negative_zero():
    assert str(ours(-0.0004, Decimal("0.001"), "nearest")) == "0.0"


def test_caps_and_rounding_apply_in_the_order_written(compute):
    result = compute("""
        capped_first = 2
            at most 1.25 * 1.002
            round to 0.001
        rounded_first = 2
            round to 0.001
            at most 1.2525
        at_the_cap = 0.1 + 0.2 > 0.3
    """)
    assert [result[name] for name in ("capped_first", "rounded_first", "at_the_cap")] == [1.253, 1.2525, False]
