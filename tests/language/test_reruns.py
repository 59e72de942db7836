"""`x with a = b` is what `x` would be if the rule of `a` were edited."""

import random

import pytest
from ratewright import ReviewError

TWICE = "method twice(value)\n    result = 2 * value\n"


def random_rules(chance):
    """Rules that each read earlier ones: plainly, through a method or a loop, or under a `with`."""
    rules, behind = {"r0": "1", "r1": "2"}, {"r0": set(), "r1": set()}
    for name in (f"r{number}" for number in range(2, 9)):
        a, b = chance.choices(list(rules)[-4:], k=2)
        forms = [f"{a} + 3 * {b}", f"twice({a} + 1) - {b}", f"max({a}, {b}) + 0.5", f"looped({a}, {b})"]
        if behind[a]:
            forms += [f"({a} with {chance.choice(sorted(behind[a]))} = {chance.randint(3, 99)}) + {b} + {a}"] * 4
        rules[name], behind[name] = chance.choice(forms), {a, b} | behind[a] | behind[b]
    return rules, behind


LOOPED = """
method looped(start, step)
    repeat until settled within 0, at most 2 passes, then keep the last
        result starts at start
        next result = result / 2 + step
"""


def by_hand(rules, name):
    """Plain Python, in which a `with` edits the rules."""

    class Names(dict):
        def __missing__(self, other):
            return by_hand(rules, other)

    text = rules[name]
    if " with " in text:
        target, _, edited, _, value = text[1 : text.index(")")].split()
        text = repr(by_hand(rules | {edited: value}, target)) + text[text.index(")") + 1 :]
    return eval(text, {}, Names(twice=lambda x: 2 * x, max=max, looped=lambda x, step: (x / 2 + step) / 2 + step))


@pytest.mark.parametrize("seed", range(40))
def test_with_equals_an_edit_however_deeply_nested(seed, compute):
    chance = random.Random(seed)
    rules, behind = random_rules(chance)
    edited = chance.choice(sorted(behind["r8"]))
    text = "".join(f"{name} = {formula}\n" for name, formula in rules.items())
    result = compute(f"{TWICE}{LOOPED}{text}again = r8 with {edited} = 1000\n")
    assert result["r8"] == pytest.approx(by_hand(rules, "r8"))
    assert result["again"] == pytest.approx(by_hand(rules | {edited: "1000"}, "r8"))
    assert result.warnings == []


def test_a_replacement_that_an_inner_with_would_move_is_worked_out_once_and_warns(compute):
    result = compute("a = 1\nb = a * 10\ne = b + a\nc = e with a = 2\nagain = c with b = a * 100")
    assert result["again"] == 100 + 2
    assert "The new value of `b` is worked out once" in result.warnings[0]


HARMFUL = [
    ("y = 10 / a", "0", "division by zero"),
    ("y = a + 3", "absent", "`y` has no value when it is run again"),
    ("dimension k = 2, 3\nt[k] = 5, 6\ny = t[k = a]", "9", "has no value for k = 9"),
    ("repeat until unchanged, at most a passes\n    y starts at 5\n    next y = 5", "0", "cannot make 0 passes"),
    ("repeat until unchanged, at most 9 passes\n    y starts at 5\n    next y = y + a - 2", "3", "has not settled"),
    ("dimension k = 1, 2\nt[k] = 2, 3\ny = sum(t over latest a of k)", "1.5", "cannot take 1.5"),
]


@pytest.mark.parametrize(("rule", "value", "cause"), HARMFUL)
def test_a_with_does_harm_only_in_the_branch_taken(rule, value, cause, review, compute, cli):
    rules = f"a = 2\n{rule}\nx =\n    when taken: (y with a = {value})\n    otherwise: y\n"
    assert compute(f"{rules}taken = no")["x"] == 5
    assert cli("run", review(f"{rules}taken = no"), "--format", "html,xlsx").status == 0
    with pytest.raises(ReviewError, match=f"`x` cannot be computed.*{cause}"):
        compute(f"{rules}taken = yes")


def test_a_hole_under_a_with_is_not_skipped_by_a_sum(compute):
    with pytest.raises(ReviewError, match="`y` has no value when it is run again"):
        compute("dimension k = p, q\na[k] = 1, 2\ny[k] = a * 2\nx = sum(y over k) with a = (1 where k = p)")


def test_a_with_can_give_a_loop_its_limit(compute):
    loop = "repeat until unchanged, at most (n with k = 2) passes, then keep the last"
    loop += "\n    x starts at 0\n    next x = x + 1"
    assert compute(f"k = 1\nn = k * 3\n{loop}")["x"] == 6


@pytest.mark.parametrize(
    ("given", "value", "warns"), [("3, a", 30, 0), ("a + 0, a", 30, 0), ("a, 4", 40, 0), ("a, a + 1", 110, 1)]
)
def test_a_replaced_parameter_is_the_callers_own_figure(given, value, warns, compute):
    result = compute(f"method m(u, v)\n    result = (u * v) with u = 10\na = 3\nz = m({given})")
    assert (result["z"], len(result.warnings)) == (value, warns)
