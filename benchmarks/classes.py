"""Class loss costs: base by group x differential, caps of +25% and -20%, tiered rounding and ten buildback passes.

Each rival starts with its inputs in memory and ends with the proposed loss cost of every class.
"""

import tempfile
import time
from bisect import bisect_right
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Decimal
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from ratewright.dsl.evaluation.run import evaluate
from ratewright.dsl.review import load_review

from .timing import line, ms, race

RULES = """
use methods.manual

dimension class
dimension group

data "groups.parquet" [group]
    base
classes = data "classes.parquet" [class]
    group
    differential
    current
    weight

tiers manual_steps = below 0.25: 0.001, below 10: 0.01, below 100: 0.1, otherwise: 1

priced = cap_and_build_back(base[classes.group] * classes.differential, classes.current, classes.weight, across: class,
    target: +6%, upper: +25%, lower: -20%, steps: manual_steps, level_rounding: 0.001,
    measured: after_rounding, tolerance: 0, passes: 10, keep_last: yes)
"""
TARGET, UPPER, LOWER, PASSES = 1.06, 1.25, 0.8, 10
BOUNDS, SCALES = (0.25, 10, 100), np.array([1000.0, 100.0, 10.0, 1.0])


def inputs(count):
    random = np.random.default_rng(1)
    base = np.round(random.lognormal(0.5, 1.8, 500) + 0.05, 3)
    group = random.integers(len(base), size=count)
    differential = np.round(random.uniform(0.3, 3, count), 2)
    current = base[group] * differential * random.lognormal(0, 0.25, count)
    classes = {
        "class": [f"{each:07}" for each in range(count)],
        "group": group,
        "differential": differential,
        "current": rounded(current, nearest),
        "weight": random.integers(1, 100_000, count).astype(float),
    }
    return pd.DataFrame({"group": np.arange(len(base)), "base": base}), pd.DataFrame(classes)


def nearest(steps):
    return np.floor(steps + 0.5)


def rounded(values, how):
    """To the tier's step, with binary noise cleared first. Without that, many ties and limits come out wrong."""
    scale = SCALES[sum((values >= bound - 1e-12).view(np.int8) for bound in BOUNDS)]
    return how(np.round(values * scale, 9)) / scale


def level_of(trial):
    return float(nearest(np.round(TARGET * trial * 1000, 9)) / 1000)


def with_numpy(base, group, differential, current, weight):
    rate, share = base[group] * differential, weight / current / weight.sum()
    upper, lower = rounded(current * UPPER, np.floor), rounded(current * LOWER, np.ceil)

    def priced(trial):
        return np.minimum(np.maximum(rounded(rate * level_of(trial), nearest), lower), upper)

    trial = 1.0
    for _ in range(PASSES):
        trial *= TARGET / (priced(trial) * share).sum()
    return priced(trial)


def with_pandas(groups, classes):
    def tiered(values, how):
        scale = SCALES[sum((values >= bound - 1e-12).astype("int8") for bound in BOUNDS)]
        return how((values * scale).round(9)) / scale

    table = classes.merge(groups, on="group", how="left")
    rate, share = table["base"] * table["differential"], table["weight"] / table["current"] / table["weight"].sum()
    upper, lower = tiered(table["current"] * UPPER, np.floor), tiered(table["current"] * LOWER, np.ceil)

    def priced(trial):
        return np.minimum(np.maximum(tiered(rate * level_of(trial), nearest), lower), upper)

    trial = 1.0
    for _ in range(PASSES):
        trial *= TARGET / (priced(trial) * share).sum()
    return priced(trial).to_numpy()


def openfisca(base, columns):
    """A function that runs the same method as an OpenFisca system, in which each pass is a year."""
    from openfisca_core.entities import build_entity
    from openfisca_core.periods import DateUnit
    from openfisca_core.simulations import SimulationBuilder
    from openfisca_core.taxbenefitsystems import TaxBenefitSystem
    from openfisca_core.variables import Variable

    entity = build_entity("risk", "risks", "A class", is_person=True)
    system, levels, first = TaxBenefitSystem([entity]), {}, "2000"
    formulas = {
        "rate": lambda risk, period: base[risk("group", period)] * risk("differential", period),
        "upper": lambda risk, period: rounded(risk("current", period) * UPPER, np.floor),
        "lower": lambda risk, period: rounded(risk("current", period) * LOWER, np.ceil),
        "share": lambda risk, period: risk("weight", period) / risk("current", period) / risk("weight", period).sum(),
        "proposed": lambda risk, period: np.minimum(
            np.maximum(rounded(risk("rate", first) * levels[str(period)], nearest), risk("lower", first)),
            risk("upper", first),
        ),
    }
    for name in (*columns, *formulas):
        fields = {"value_type": int if name == "group" else float, "entity": entity, "definition_period": DateUnit.YEAR}
        system.add_variable(type(name, (Variable,), fields | ({"formula": formulas[name]} if name in formulas else {})))

    def run():
        simulation = SimulationBuilder().build_default_simulation(system, len(columns["group"]))
        for name, values in columns.items():
            simulation.set_input(name, first, values)
        trial = 1.0
        for year in map(str, range(2000, 2001 + PASSES)):
            levels[year] = level_of(trial)
            proposed = simulation.calculate("proposed", year)
            trial *= TARGET / float((proposed * simulation.calculate("share", first)).sum(dtype=np.float64))
        return np.round(proposed.astype(np.float64), 3)

    return run


def with_decimals(base, group, differential, current, weight):
    bounds, steps = [Decimal(str(each)) for each in BOUNDS], [Decimal(each) for each in ("0.001", "0.01", "0.1", "1")]
    base, differential, current, weight = (
        [Decimal(repr(each)) for each in column.tolist()] for column in (base, differential, current, weight)
    )

    def tiered(values, factor, how):
        return [each.quantize(steps[bisect_right(bounds, each)], how) for each in (value * factor for value in values)]

    rate, target, total = (
        [base[g] * d for g, d in zip(group.tolist(), differential, strict=True)],
        Decimal("1.06"),
        sum(weight),
    )
    upper, lower = tiered(current, Decimal("1.25"), ROUND_FLOOR), tiered(current, Decimal("0.8"), ROUND_CEILING)
    trial, known = Decimal(1), {}
    for _ in range(PASSES + 1):
        level = (target * trial).quantize(steps[0], ROUND_HALF_UP)
        if level not in known:
            proposed = list(map(min, map(max, tiered(rate, level, ROUND_HALF_UP), lower), upper))
            reached = sum(p / c * w for p, c, w in zip(proposed, current, weight, strict=True)) / total
            known[level] = np.array(proposed, float), reached
        trial *= target / known[level][1]
    return known[level][0]


def review_of(folder, groups, classes):
    (folder / "data").mkdir()
    (folder / "review.rules").write_text(RULES, encoding="utf-8")
    groups.to_parquet(folder / "data" / "groups.parquet")
    classes.to_parquet(folder / "data" / "classes.parquet")
    return load_review(folder)


def classes():
    for count in (100_000, 1_000_000):
        groups, table = inputs(count)
        with tempfile.TemporaryDirectory() as scratch:
            loaded = review_of(Path(scratch), groups, table)
            start = time.perf_counter()
            data = loaded.read_data()
            reading = time.perf_counter() - start
        base, columns = groups["base"].to_numpy(), {name: table[name].to_numpy() for name in table if name != "class"}
        rivals = {
            "Ratewright": lambda loaded=loaded, data=data: evaluate(loaded.program, data).array("priced.proposed"),
            "numpy": partial(with_numpy, base, **columns),
            "pandas": partial(with_pandas, groups, table),
        }
        if find_spec("openfisca_core"):
            rivals["OpenFisca"] = openfisca(base, columns)
        times, results = race(rivals, 25 if count < 500_000 else 7)
        exact, ours = with_decimals(base, **columns), times["Ratewright"]
        yield line(f"{count:,} classes: reading them from Parquet", ms(reading))
        for name, seconds in times.items():
            unlike = int((results[name] != exact).sum())
            found = f"{ms(seconds)}, {unlike:,} cells unlike decimal"
            if name == "Ratewright":
                yield line(name, found, "none unlike", unlike == 0)
            else:
                target, met = ("at most 1.2x", ours <= 1.2 * seconds) if name == "numpy" else ("faster", ours < seconds)
                assert unlike == 0 or name == "OpenFisca", f"{name} does not do the same work"
                yield line(name, f"{found}; ours is {ours / seconds:.2f}x", target, met)
        if "OpenFisca" not in rivals:
            yield line("OpenFisca", "not installed")
