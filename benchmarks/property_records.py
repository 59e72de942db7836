"""Made-up premium and claim records, and class loss costs, for the review `example-property-records`.

python -m benchmarks.property_records other-book --seed 7
ratewright run example-property-records --data other-book
"""

import argparse
import csv
import math
import random
import shutil
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from ratewright.dsl.folders import find_review

Row = dict[str, Any]

SEED = 4
SAMPLE = find_review("example-property-records") / "data"
LAST_YEAR, YEARS = 2023, {"bg1": 5, "bg2": 10, "scl": 5}
TYPES = ["10", "31", "32", "33", "34", "35", "36", "37", "38"]
CONSTRUCTIONS = {"1": 1.0, "2": 0.9, "3": 0.8, "4": 0.6, "5-6": 0.45}
CLASSES = [
    "0311",
    "0074",
    "0541",
    "0431",
    "0701",
    "0900",
    "1052",
    "0702",
    "0755",
    "0742",
    "0851",
    "0931",
    "0911",
    "1200",
    "2000",
    "3809",
    "6810",
    "2750",
]
"""One class of each rating group that does not follow another."""

RATE = {"bg1": 0.10, "bg2": 0.08, "scl": 0.12}
"""About what $100 of insurance costs a year."""
CLAIMS_A_YEAR = {"bg1": 1.2, "bg2": 1.4, "scl": 1.2}
LOSS_RATIO = {"bg1": 0.55, "bg2": 0.33, "scl": 0.50}
WORSE = {("bg2", "31"): 1.6, ("bg2", "38"): 2.2, ("scl", "36"): 5.0}
"""Types of policy whose losses are high enough to take their package factors to the limit."""
STORMS = [date(2015, 6, 12), date(2018, 7, 30), date(2021, 5, 28)]
FREEZE = date(2021, 2, 15)
CODING = [
    "coverage",
    "policy_type",
    "coverage_code",
    "territory",
    "zone",
    "class_code",
    "category",
    "construction",
    "protection",
]


def accounts(rng: random.Random) -> Iterator[Row]:
    """Groups of like risks, each of which renews every year. Together they reach every level that is reviewed.

    They give over 2,000 records of each kind, so that the workbook takes their sums as values. Laid out with a live
    formula for every record, year and cell, it would take minutes to write.
    """
    for coverage, count in {"bg1": 126, "bg2": 63, "scl": 108}.items():
        for n in range(count):
            policy_type = TYPES[n % 9]
            code = rng.choices([1, 2, 3, 4], [55, 25, 10, 10])[0]
            category = f"{rng.randint(2, 14):02}" if code == 2 else "01"
            if coverage == "scl":
                code, category = (rng.choice([1, 1, 3, 4]), "01") if n < 36 else (2, f"{2 + n % 13:02}")
            amount = int(round(rng.lognormvariate(14.3, 0.7), -4))
            yield {
                "coverage": coverage,
                "policy_type": policy_type,
                "coverage_code": code,
                "territory": ["albuquerque", "balance"][n // 9 % 2],
                "zone": 2 if n // 9 % 3 == 1 else 1,
                "class_code": CLASSES[(n + n // 18 * 5) % 18],
                "category": category,
                "construction": rng.choice(list(CONSTRUCTIONS)),
                "protection": rng.randint(1, 10),
                "symbol": rng.choice(["AA", "A", "AB", "B"]),
                "rating_id": "specific" if coverage == "bg1" and rng.random() < 0.2 else "class",
                "risks": math.ceil(rng.uniform(0.6e8, 1.3e8) / amount * (2 if coverage == "bg2" else 1)),
                "amount": amount,
                "deductible": rng.choice([500, 1_000, 5_000, 25_000]),
                "modification": rng.choice([0.8, 0.9, 1.0, 1.1]),
                "multiplier": rng.choice([1.3, 1.45, 1.6]),
            }


def renewals(rng: random.Random, account: Row) -> Iterator[Row]:
    """The account's one-year terms, from the one that runs into the first accident year."""
    month, day = rng.randint(1, 12), rng.randint(1, 28)
    first = LAST_YEAR - YEARS[account["coverage"]] - (month > 3)
    for year in range(first, first + YEARS[account["coverage"]] + 1):
        amount = int(round(account["amount"] * 1.03 ** (year - LAST_YEAR), -3))
        loss_costs = account["risks"] * amount / 100 * RATE[account["coverage"]]
        yield account | {
            "business": "commercial" if rng.random() > 0.01 else rng.choice(["dwelling", "farm", "large_deductible"]),
            "inception": date(year, month, day),
            "expiry": date(year + 1, month, day),
            # A few amounts are reported in thousands, and so fail the edit.
            "amount": amount if rng.random() > 0.02 else amount // 1_000,
            "premium": round(loss_costs * account["modification"] * account["multiplier"]),
            "loss_costs": loss_costs,
            "value": amount,
        }


def losses(rng: random.Random, policy: Row) -> Iterator[tuple[date, list[float]]]:
    """A term's occurrences, each with its date and the damage of its claims."""
    coverage = policy["coverage"]
    cost = LOSS_RATIO[coverage] * WORSE.get((coverage, policy["policy_type"]), 1)
    cost *= 2.6 if coverage == "bg2" and policy["zone"] == 2 else 1
    usual = policy["loss_costs"] * cost / CLAIMS_A_YEAR[coverage]
    spread = 1.5 if coverage == "bg1" else 0.5
    for _ in range(int(CLAIMS_A_YEAR[coverage] + rng.random())):
        damage = usual * rng.lognormvariate(-(spread**2) / 2, spread)
        on = policy["inception"] + timedelta(rng.randrange(365))
        yield on, [0.7 * damage, 0.3 * damage] if coverage == "bg1" and damage > 2 * usual else [damage]
    for on in {"bg1": [], "bg2": STORMS, "scl": [FREEZE]}[coverage]:
        if policy["inception"] <= on < policy["expiry"] and rng.random() < 0.4:
            yield on, [usual * rng.uniform(0.5, 2)]


def records(seed: int) -> tuple[list[Row], list[Row]]:
    rng = random.Random(seed)
    policies: list[Row] = []
    claims: list[Row] = []
    fires = 0
    for account in accounts(rng):
        start = date(LAST_YEAR - YEARS[account["coverage"]], 4, 1)
        for policy in renewals(rng, account):
            for on, damages in losses(rng, policy):
                paid = [round(min(each, policy["value"])) - policy["deductible"] for each in damages]
                if min(paid) <= 0 or not start <= on < date(LAST_YEAR, 4, 1):
                    continue
                fires += policy["coverage"] == "bg1"
                claims += [
                    {"claim": f"C{len(claims) + n + 1:04}", "business": policy["business"]}
                    | {name: policy[name] for name in CODING}
                    | {"amount": policy["value"], "deductible": policy["deductible"], "loss_date": on, "incurred": x}
                    | {"occurrence": f"F{fires:03}" if policy["coverage"] == "bg1" else ""}
                    for n, x in enumerate(paid)
                ]
            del policy["loss_costs"], policy["value"]
            policies.append({"policy": f"P{len(policies) + 1:04}", "business": policy["business"]} | policy)
    return policies, claims


def class_loss_costs() -> list[Row]:
    rng = random.Random(0)
    levels = {code: rng.uniform(0.07, 0.16) for code in sorted(CLASSES)}
    return [
        {"class_code": code, "class_item": item, "construction": kind, "current_loss_cost": f"{level * a * b:.3f}"}
        for code, level in levels.items()
        for item, a in {"building": 1, "contents": 1.2}.items()
        for kind, b in CONSTRUCTIONS.items()
    ]


def generate(folder: Path, seed: int = SEED) -> None:
    """Write a whole data folder: the three generated tables, and a copy of the sample's others."""
    if folder.resolve() != SAMPLE.resolve():
        shutil.copytree(SAMPLE, folder, dirs_exist_ok=True)
    policies, claims = records(seed)
    for name, rows in {"policies": policies, "claims": claims, "bg1_current_loss_costs": class_loss_costs()}.items():
        with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=SEED)
    arguments = parser.parse_args()
    generate(arguments.folder, arguments.seed)
