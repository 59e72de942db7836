"""`solve`, against trying every value and against algebra."""

import math
import random

import pytest
import ratewright

USE = "use methods.solving\n"


def listed(values):
    return ", ".join(map(str, values))


@pytest.mark.parametrize("sign", [1, -1], ids=["rising", "falling"])
@pytest.mark.parametrize("taking", ["at_least", "at_most", "nearest"])
def test_a_staircase_with_flat_ends_agrees_with_trying_every_step(compute, taking, sign):
    def outcome(x):
        return sign * min(max(x * x // 997, 20), 700)

    values = range(0, 1_001, 5)
    reached = [outcome(x) for x in values]
    pick = random.Random(18)
    targets = [*pick.sample(reached, 20), *(sign * pick.randint(20, 700) for _ in range(20)), sign * 20, sign * 700]
    found = compute(f"""{USE}
dimension case = 1 to {len(targets)}
target[case] = {listed(targets)}
x[case] = solve(y, target, changing: x, lowest: -2, highest: 1_003, step: 5, taking: {taking})
y[case] = {sign} * min(max(round(x * x / 997 down to 1), 20), 700)
""")["x"]
    for target, x in zip(targets, found, strict=True):
        if taking == "nearest":
            assert abs(outcome(x) - target) == min(abs(each - target) for each in reached)
        else:
            side = 1 if taking == "at_least" else -1
            allowed = [each for each in values if side * (outcome(each) - target) >= 0]
            assert x == (min(allowed) if side * sign > 0 else max(allowed)), target


@pytest.mark.parametrize(
    ("outcome", "target", "lowest", "highest", "root"),
    [
        ("x ^ 15", 2, 0, 1_000, 2 ** (1 / 15)),
        ("exp(-x)", 0.25, -20, 20, math.log(4)),
        ("1 / x", 1e6, 1e-9, 1e9, 1e-6),
        ("x * 1e9", 0, -1, 3, 0),
        ("x", 1, 1, 3, 1),
        ("x", 3, 1, 3, 3),
        ("x", "1 - x", 0, 9, 0.5),
    ],
)
def test_a_smooth_outcome_is_met(compute, outcome, target, lowest, highest, root):
    result = compute(f"{USE}x = solve({outcome}, {target}, changing: x, lowest: {lowest}, highest: {highest})")
    assert result["x"] == pytest.approx(root, rel=1e-9, abs=1e-13)


def test_another_figure_keeps_its_value_and_a_solution_can_need_another(compute):
    result = compute(f"""{USE}
side = 3
root = solve(root ^ 2, side, changing: root, lowest: 0, highest: 10)
needed = solve(root, 2, changing: side, lowest: 1, highest: 50, step: 0.5)
""")
    assert (result["side"], result["root"], result["needed"]) == (3, pytest.approx(3**0.5), 4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("min(x, 5), 7, x, 0, 10", "does not pass the target"),
        ("x + 20, 7, x, 0, 10", "does not pass the target"),
        ("round(x to 1), 2.5, x, 0, 10", "jumps over the target"),
        ("if(x > 1, 1 + exp(5 * x), 0), 0.5, x, 0, 10", "jumps over the target"),
        ("x, 7, x, 10, 0", "must be below the highest"),
        ("other, 7, x, 0, 10", "would change nothing"),
        ("x where x < 9, 7, x, 0, 10", "has no value"),
        ("x where abs(x - 7) > 2, 7, x, 0, 10", "has no value"),
    ],
)
def test_no_answer_is_an_error(compute, arguments, message):
    with pytest.raises(ratewright.ReviewError, match=message):
        compute(f"{USE}other = 1\nx = solve({arguments})")


def test_members_that_share_an_outcome_are_refused(compute):
    with pytest.raises(ratewright.ReviewError, match=r"own value alone|depend on it alone"):
        compute(f"""{USE}
dimension part = a, b
target[part] = 10, 14
x[part] = solve(x + sum(x over part), target, changing: x, lowest: 0, highest: 100, step: 0.01)
""")
