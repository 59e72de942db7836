"""Seeded changes to a copy of the general liability data. Each keeps every row and key."""

from pathlib import Path
from random import Random

from .arithmetic import edit
from .gl_common import CODES, tier

FIXED = {*CODES, "year", "age", "calendar_year", "is_projected", "is_base_class", "backed_out"}
NO_AMOUNTS = ("premops_a_rated_classes", "products_unrated_classes")
LOSS_TRIANGLES = {
    "premops_indemnity_triangles": "indemnity",
    "products_indemnity_triangles": "indemnity",
    "products_alae_triangles": "alae",
}


def scale(row, column, factor):
    """Multiply an entry, keeping a loss cost on its tier and anything else to its decimals."""
    text = row[column]
    if not text:
        return
    if column in ("current_loss_cost", "current_multistate_loss_cost"):
        row[column] = f"{max(0.001, tier(float(text) * factor)):.3f}"
    else:
        row[column] = f"{float(text) * factor:.{len(text.partition('.')[2])}f}"


def is_reference(row):
    """Monoline business and base classes have a factor of 1 by definition."""
    return row.get("policy") == "monoline" or row.get("is_base_class") == "1"


def move_amounts(folder, seed, spread):
    """Move every amount by up to `spread`; factors, indices and the cells within a triangle's year move less."""
    random = Random(seed)
    gentle = ("factor", "ipmf", "index_value", "relativity", "divisor", "differential", "base_loss_cost")
    for name in sorted(path.stem for path in Path(folder).glob("*.csv") if path.stem not in NO_AMOUNTS):
        levels = {}

        def change(row, name=name, levels=levels):
            shared = 1 + random.uniform(-spread, spread)
            for column in [column for column in row if column not in FIXED]:
                if name.endswith("triangles"):
                    year = tuple(text for c, text in row.items() if c not in ("age", column))
                    factor = levels.setdefault(year, shared) * (1 + random.uniform(-spread, spread) / 8)
                elif name.endswith("current_loss_costs"):
                    factor = shared
                elif column in ("average_ipmf", "differential") and is_reference(row):
                    continue
                else:
                    factor = 1 + random.uniform(-spread, spread) / (4 if column.endswith(gentle) else 1)
                scale(row, column, factor)
            if row.get("credibility") and float(row["credibility"]) > 1:
                row["credibility"] = "1.000"

        edit(folder, name, change)


def small_moves(folder):
    move_amounts(folder, 1, 0.04)


def large_moves(folder):
    move_amounts(folder, 2, 0.35)


def binding_caps(folder):
    """Both caps bind in all four sublines, the state leaves the multistate level, and Products reaches the top tier."""
    random = Random(3)

    def reprice(row):
        level = random.choice((1, 1, 1, 40))
        scale(row, "current_loss_cost", level * random.uniform(0.8, 1.2))
        scale(row, "current_multistate_loss_cost", level)

    def scatter(row):
        scale(row, "five_year_ratio", random.choice((0.2, 0.7, 1, 1.3, 2.5)))
        if random.random() < 0.03:
            row.update(latest_loss_costs="0", five_year_loss_costs="0", five_year_ratio="0.00000")

    edit(folder, "premops_current_loss_costs", lambda row: scale(row, "current_loss_cost", random.uniform(0.65, 1.5)))
    edit(folder, "products_current_loss_costs", reprice)
    edit(folder, "products_class_experience", scatter)


def full_credibility(folder):
    """Every square root rule reaches 1 somewhere, so that the fitted relativities count in full."""
    random = Random(4)
    for name, factor in (("premops_occurrences", 15), ("premops_relativity_experience", 120)):
        edit(folder, name, lambda row, factor=factor: scale(row, "occurrences", factor * random.uniform(0.9, 1.1)))
    edit(folder, "products_relativity_experience", lambda row: scale(row, "occurrences", random.uniform(20, 25)))


def long_tails_and_empty_years(folder):
    """Late links decay toward 1 from above or below, and some recent state years start without losses."""
    random = Random(5)
    for name, column in LOSS_TRIANGLES.items():
        excess, amounts = {}, {}

        def change(row, column=column, excess=excess, amounts=amounts):
            triangle = tuple(text for c, text in row.items() if c not in ("year", "age", column))
            year, age = int(row["year"]), int(row["age"])
            start = excess.setdefault(triangle, (0.09, -0.07, 0.05)[len(excess) % 3])
            if age > 171:
                link = 1 + start * 0.65 ** ((age - 183) / 12) * random.uniform(0.9, 1.1)
                row[column] = f"{amounts[triangle, year, age - 12] * link:.0f}"
            elif row.get("region") == "state":
                empty = (2015, 2016, 2017) if row["loss_type"] == "pd" else (2009, 2016)
                if (age == 15 and year in empty) or (age == 27 and year == 2016):
                    row[column] = "0"
            amounts[triangle, year, age] = float(row[column])

        edit(folder, name, change)


def restless_buildback(folder):
    """Penny loss costs move in coarse steps, so neither Products buildback settles and the tenth value stands."""
    random = Random(39)

    def cheapen(row):
        cost = f"{random.randint(8, 14) / 1000:.3f}"
        row.update({column: cost for column in row if column != "class_code" and row[column]})

    def concentrate(row):
        scale(row, "latest_loss_costs", 300 if random.random() < 0.03 else 1)

    edit(folder, "products_current_loss_costs", cheapen)
    edit(folder, "products_class_experience", concentrate)


SCENARIOS = {
    change.__name__: change
    for change in (
        small_moves,
        large_moves,
        binding_caps,
        full_credibility,
        long_tails_and_empty_years,
        restless_buildback,
    )
}
