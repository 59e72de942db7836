"""One record of a table that is too large to hold can still be named."""

import pytest
from streaming import streamed

RULES = """
    headline total
    dimension policy records
    data "policies.csv" [policy]
        amount
    rate = 2
    fee = 1
    premium[policy] = amount * rate + fee
    total = sum(premium over policy)
"""


@pytest.fixture
def folder(review):
    with streamed(partition=7, block=4):
        yield review(RULES, policies="policy,amount\n" + "".join(f"P{n},{n}\n" for n in range(20)))


@pytest.mark.parametrize(
    ("setting", "old", "effect"), [("amount[policy=P3]=10", "3", 14), ("premium[policy=P3]=10", "7", 3)]
)
def test_a_what_if_on_it(setting, old, effect, folder, diff):
    found = diff(folder, "--set", setting)
    assert [(each["old"], each["new"]) for each in found["changes"]] == [(old, "10")]
    assert (found["bridge"]["old"], found["bridge"]["new"]) == (400, 400 + effect)


def test_a_what_if_on_it_beside_another(folder, diff):
    steps = diff(folder, "--set", "amount[policy=P3]=10", "--set", "rate=3")["bridge"]["steps"]
    assert [(each["name"], each["effect"], each["alone"]) for each in steps] == [("amount", 14, 14), ("rate", 197, 190)]


def test_a_bridge_for_it(folder, diff):
    bridge = diff(folder, "--set", "rate=3", "--set", "fee=5", "--figure", "premium[policy=P12]")["bridge"]
    assert (bridge["old"], [each["effect"] for each in bridge["steps"]], bridge["new"]) == (25, [4, 12], 41)


def test_a_printed_figure_for_it(folder, cli, tmp_path):
    (tmp_path / "key.csv").write_text("figure,key,printed\npremium,policy=P12,25\n", encoding="utf-8")
    assert cli("tieout", folder, "--against", "key.csv").status == 0
