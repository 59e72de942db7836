"""The bundled adoption of loss costs, against the bureau's loss costs rerated in decimal arithmetic."""

import csv
import shutil
from decimal import ROUND_HALF_UP, Decimal
from math import ceil, floor

import pytest
import ratewright
from support import ROOT

FOLDER = ROOT / "filings" / "example-adoption"


def rows(name):
    with (FOLDER / "data" / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def result():
    return ratewright.load(FOLDER).run()


def test_the_profit_provision_and_the_multiplier(result):
    def on_surplus(profit):
        funds = 0.48 * (1 - 0.247 - 0.21 * 0.2) - 0.16 + (1 - 0.312 - profit) * 2.4
        return (profit * 0.79 + funds * 0.026) * 1.2 + 0.026

    profit = min((each / 1_000 for each in range(-300, 301)), key=lambda each: abs(on_surplus(each) - 0.11))
    assert (result["profit"], result["multiplier"]) == (profit, round(1 / (1 - 0.312 - profit), 3))
    assert not result.warnings


def test_the_impact(result):
    bureau, limits = ratewright.load("nm-gl-2020").run(), {each["limit"]: each for each in rows("limits.csv")}
    premiums = {}
    for manual, multiplier, minimum in (("current", "1.45", 350), ("proposed", str(result["multiplier"]), 375)):
        premises, products = (bureau[f"{part}.{manual}_loss_cost"].to_dict() for part in ("premops", "products"))
        premiums[manual] = []
        for each in rows("policies.csv"):
            parts = premises[each["class_code"], each["territory"]], products.get(each["class_code"], 0)
            amount = sum(Decimal(str(part)) for part in parts)
            for factor in (each["exposure"], each["schedule_factor"], limits[each["limit"]][manual], multiplier):
                amount *= Decimal(factor)
            premiums[manual].append(max(amount.quantize(1, ROUND_HALF_UP), minimum))
    changes = [
        min(max(new, ceil(old * Decimal("0.85"))), floor(old * Decimal("1.15"))) - old
        for old, new in zip(*premiums.values(), strict=True)
    ]
    assert result["impact.current_premium"] == sum(premiums["current"])
    assert result["impact.premium_change"] == sum(changes)
    assert list(result["top.proposed_premium"] - result["top.current_premium"]) == sorted(changes)[:-11:-1]


def test_another_book_gives_a_filing_copy_once_its_slots_are_filled(cli, tmp_path):
    folder = shutil.copytree(FOLDER, tmp_path / "ours")
    policies = "policy,class_code,territory,exposure,limit,schedule_factor\nA,10010,001,9000,2000000,1\n"
    (folder / "data" / "policies.csv").write_text(policies, encoding="utf-8")
    (folder / "data" / "limits.csv").write_text("limit,current,proposed\n2000000,1.7,1.7\n", encoding="utf-8")
    selections = folder / "selections.rules"
    selections.write_text(selections.read_text(encoding="utf-8").replace('= ""', '= "Example"'), encoding="utf-8")
    outcome = cli("run", folder, "--final", "--out", "filing")
    assert (outcome.status, outcome.err) == (0, "")
    page = (tmp_path / "filing" / "index.html").read_text(encoding="utf-8")
    assert [each for each in ("nm-gl-2020/", "made-up", "Notes on other inputs", "Inputs backed") if each in page] == []
