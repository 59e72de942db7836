"""Decimal rounding and table handling shared by the independent computations."""

import csv
from decimal import ROUND_CEILING, ROUND_DOWN, ROUND_FLOOR, ROUND_HALF_EVEN, ROUND_HALF_UP, Context, Decimal
from pathlib import Path

MODES = {
    "nearest": ROUND_HALF_UP,
    "up": ROUND_CEILING,
    "down": ROUND_FLOOR,
    "toward zero": ROUND_DOWN,
    "half even": ROUND_HALF_EVEN,
}
WIDE = Context(prec=400)


def to_step(value, step, mode="nearest"):
    """Round to a multiple of `step`, once value / step is cleared to 9 decimals and 15 significant digits."""
    step = Decimal(str(step))
    steps = WIDE.divide(Decimal(repr(float(value))), step)
    places = min(9, 14 - steps.adjusted())
    steps = steps.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP, WIDE)
    return float(WIDE.multiply(steps.quantize(Decimal(1), MODES[mode], WIDE), step)) + 0.0


def rnd(value, places, mode="nearest"):
    return to_step(value, Decimal(1).scaleb(-places), mode)


def mean(pairs):
    """The weighted mean of (value, weight) pairs."""
    pairs = list(pairs)
    return sum(value * weight for value, weight in pairs) / sum(weight for _, weight in pairs)


def key(**members):
    return frozenset((dimension, str(member)) for dimension, member in members.items())


def read(folder, name):
    with open(Path(folder) / f"{name}.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def edit(folder, name, change):
    """Rewrite a table after `change` has altered each row, a dict, in place."""
    rows = read(folder, name)
    for row in rows:
        change(row)
    with open(Path(folder) / f"{name}.csv", "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
