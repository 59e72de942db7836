"""Writes the made-up records of `example-auto-models`: python -m benchmarks.auto_models FOLDER [POLICIES]"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

POLICIES = 8_000
EMPLOYEE_EXPONENT, NO_EMPLOYEES, ONE_EMPLOYEE, ROAD_EXPONENT = 0.69, 4.04, 1.87, 0.39
"""The true factors, which are those that the New Mexico filing reports."""
SHAPE = 0.5
BASE_FREQUENCY, BASE_SEVERITY = 0.06, 700
"""Far more claims than a real book would have, so that a small sample shows the factors."""
YEARS = {2012: (1.00, 1.00), 2013: (0.98, 1.04), 2014: (1.03, 1.08), 2015: (1.00, 1.12), 2016: (0.95, 1.17)}
"""Each accident year's factors for frequency and severity."""
STATES = {"A": 120, "B": 170, "C": 230, "D": 300, "E": 380, "F": 470, "G": 600, "H": 780}
"""Each state's average loss cost for private passenger liability."""
CLASSES = {0: 0.10, 1: 0.12, 2: 0.36, 10: 0.14, 20: 0.12, 26: 0.09, 101: 0.045, 501: 0.015, 1_001: 0.01}
"""The share of policies from each number of employees up to the next."""


def policies(count: int = POLICIES, seed: int = 2019) -> pd.DataFrame:
    random, edges = np.random.default_rng(seed), np.array([*CLASSES, 2_500])
    size = random.choice(len(CLASSES), count, p=list(CLASSES.values()))
    employees = random.integers(edges[size], edges[size + 1])
    year, state = random.integers(0, len(YEARS), count), random.integers(0, len(STATES), count)
    policy_years = np.where(random.random(count) < 0.85, 1, 0.5)
    by_year = np.array(list(YEARS.values()))[year]
    frequency = BASE_FREQUENCY * by_year[:, 0] * np.maximum(employees, 1) ** EMPLOYEE_EXPONENT
    frequency *= np.select([employees == 0, employees == 1], [NO_EMPLOYEES, ONE_EMPLOYEE], 1)
    # Each policy-year has a luck of its own, so a short term varies more for each year of it.
    occurrences = random.poisson(frequency * random.gamma(policy_years / SHAPE, SHAPE))
    severity = BASE_SEVERITY * by_year[:, 1] * np.array(list(STATES.values()))[state] ** ROAD_EXPONENT
    owners = np.repeat(np.arange(count), occurrences)
    losses = np.minimum(random.gamma(1.5, severity[owners] / 1.5), 100_000)
    columns = {
        "policy": np.arange(1, count + 1),
        "year": np.array(list(YEARS))[year],
        "state": np.array(list(STATES))[state],
        "employees": employees,
        "policy_years": policy_years,
        "occurrences": occurrences,
        "losses": np.bincount(owners, losses, count).round().astype(int),
    }
    return pd.DataFrame(columns)


def write(folder: Path, count: int = POLICIES) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    states = pd.DataFrame({"state": list(STATES), "road_loss_cost": list(STATES.values())})
    for name, table in (("policies", policies(count)), ("states", states)):
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n", float_format="%g")


if __name__ == "__main__":
    write(Path(sys.argv[1]), *map(int, sys.argv[2:]))
