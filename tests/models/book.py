"""A small made-up book of policies, and rules that read it."""

import numpy as np
import pandas as pd

RULES = """
use methods.models
dimension policy records
dimension area = town, suburb, country, island
dimension use = work, pleasure
dimension age_from = 18, 25, 60
dimension quintile = 1 to 5
p = data "policies.csv" [policy]
    year
    area sparse
    use
    age
    years
    value sparse
    claims
    cost
"""
FREQUENCY = "m = glm(p.claims, family: poisson, offset: ln(p.years), factors: [area, use], base: [area = country])\n"


def policies(count=1_500):
    random = np.random.default_rng(7)
    book = pd.DataFrame(
        {
            "policy": [f"P{each}" for each in range(count)],
            "year": random.integers(2020, 2025, count),
            "area": random.choice(["town", "suburb", "country"], count),
            "use": random.choice(["work", "pleasure"], count, p=[0.3, 0.7]),
            "age": random.integers(18, 80, count),
            "years": random.uniform(0.2, 1, count).round(2),
            "value": random.uniform(1, 5, count).round(2),
        }
    )
    mean = 0.5 * book.years * book.area.map({"town": 1.6, "suburb": 1.2, "country": 1}) * 1.1**book.value
    book["claims"] = random.poisson(mean * random.gamma(2, 0.5, count))
    book["cost"] = (book.claims * random.gamma(2, 500, count) * np.where(book.use == "work", 1.3, 1)).round(2)
    return book


def text(book):
    return book.to_csv(index=False, lineterminator="\n")
