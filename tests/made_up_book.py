"""Made-up policies and claims for `example-class-plan`. To write its tables again:

python tests/made_up_book.py filings/example-class-plan/data
"""

import csv
import random
import sys
from pathlib import Path

# Each level's share of the policies, its true relativity and its current factor.
TERRITORIES = {"City": (3, 1.45, 1.2), "Coast": (2, 1.2, 1.25), "Rural": (2, 0.8, 0.85), "Suburbs": (4, 1, 1)}
CLASSES = {"Frame": (50, 1, 1), "Log": (1, 1.3, 1.25), "Masonry": (30, 0.75, 0.9), "Veneer": (19, 0.9, 0.95)}
AMOUNTS = {0: (3, 0.75, 0.8), 150_000: (5, 1, 1), 300_000: (3, 1.4, 1.3)}


def write_book(folder, years=range(2022, 2025), each_year=1_000, seed=1, levels=(TERRITORIES, CLASSES, AMOUNTS)):
    chance, policies, claims = random.Random(seed), [], []
    for year in years:
        for number in range(1, each_year + 1):
            chosen = [chance.choices(list(each), [share for share, *_ in each.values()])[0] for each in levels]
            place, kind, size = (each[level][1] for each, level in zip(levels, chosen, strict=True))
            code, exposure = f"{year}-{number:04}", chance.choice([1, 1, 1, 1, 1, 0.5])
            policies.append([code, year, *chosen[:2], chosen[2] + 5_000 * chance.randint(10, 29), exposure])
            elapsed = 0
            while (elapsed := elapsed + chance.expovariate(1)) < 0.25 * place * kind * exposure:
                claims.append([f"C{len(claims) + 1:04}", code, round(chance.lognormvariate(7.4, 0.7) * size)])
    tables = {
        "policies": [["policy", "year", "territory", "class", "amount", "exposure"], *policies],
        "claims": [["claim", "policy", "loss"], *claims],
    }
    names = {"territories": "territory", "classes": "class", "amounts": "amount_from"}
    for (name, key), each in zip(names.items(), levels, strict=True):
        tables[name] = [[key, "current_factor"], *([level, f"{factor:.3f}"] for level, (*_, factor) in each.items())]
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    write_book(Path(sys.argv[1]))
