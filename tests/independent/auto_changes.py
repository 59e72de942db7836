"""Changes to a copy of the commercial auto data. Each keeps the rows and keys, and is the same on every run."""

from functools import partial
from pathlib import Path
from random import Random

from .arithmetic import edit, read
from .auto_tools import latest, table

# Columns that identify or describe a row; every other column is an amount.
FIXED = {
    *("vehicle", "coverage", "loss_type", "vehicle_class", "base_vehicle", "medpay_group", "hired_coverage"),
    *("year", "accident_year", "calendar_year", "age", "period", "year_ending", "prospective_loss_date"),
    *("territory", "example_territory", "region", "jurisdiction", "cost_series", "label", "basis"),
    *("deductible", "limit", "um_limit", "rated_limit", "per_person", "per_accident", "exposure_band"),
    *("employee_class", "prior_class", "employees"),
}


def scaled(text, factor):
    """A number times a factor, written with as many decimals as before."""
    return f"{float(text) * factor:.{len(text.partition('.')[2])}f}"


def put(folder, name, column, value, **where):
    """Set a column in the rows that match. `value` is the new value, or a function of the row."""

    def change(row):
        if all(row[dimension] == str(member) for dimension, member in where.items()):
            row[column] = value(row) if callable(value) else value

    edit(folder, name, change)


def share_claims(folder):
    """Scale each coverage's territory claims so that they add up to its statewide claims."""
    statewide = table(folder, "statewide_experience", "claims", "vehicle", "coverage", "year", kind=int)
    local = table(folder, "territory_experience", "claims", "vehicle", "coverage", "territory", kind=int)

    def share(row):
        total = sum(statewide[row["vehicle"]][row["coverage"]].values())
        old = local[row["vehicle"]][row["coverage"]]
        new = {territory: total * claims // sum(old.values()) for territory, claims in old.items()}
        new[min(new)] += total - sum(new.values())
        return new[int(row["territory"])]

    put(folder, "territory_experience", "claims", share)


def move_everything(folder, seed, spread):
    """Move each amount by up to `spread`. An accident year or a time series moves mostly as one."""

    def draw(size, *identity):
        return 1 + Random(repr((seed, identity))).uniform(-size, size)

    def move(name, row):
        place = {column: row[column] for column in row if column in FIXED}
        series = {column: member for column, member in place.items() if column not in ("age", "period")}
        if name == "wind_water":  # the wind losses and the rest move apart, so the total stays the larger
            wind = int(row["wind_water_losses"])
            rest = round((int(row["total_losses"]) - wind) * draw(spread, "rest", place))
            row["wind_water_losses"] = wind = round(wind * draw(spread, "wind", place))
            row["total_losses"] = wind + rest
            return
        for column in row.keys() - FIXED:
            if name == "nonowned_classes" and column != "intermediate_loss_cost":
                factor = draw(spread, column, row["prior_class"])
            elif series != place:
                factor = draw(spread, name, column, series) * draw(spread / 4, name, column, place)
            else:
                factor = draw(spread, name, column, place)
            if column == "statewide_change":
                row[column] = f"{(1 + float(row[column])) * factor - 1:.3f}"
            else:
                row[column] = scaled(row[column], factor)

    uim_before = table(folder, "um_uim_experience", "aggregate_loss_cost", "vehicle", "year")
    for path in sorted(Path(folder).glob("*.csv")):
        if path.stem != "um_statewide":
            edit(folder, path.stem, partial(move, path.stem))
    uim_after = table(folder, "um_uim_experience", "aggregate_loss_cost", "vehicle", "year")

    def um_and_uim(row):
        (before,), (after,) = (latest(uim[row["vehicle"]], 1) for uim in (uim_before, uim_after))
        return round((float(row["aggregate_loss_cost"]) - before) * draw(spread, row["vehicle"]) + after)

    shares = table(folder, "deductible_distribution", "share_of_losses", "vehicle", "coverage", "deductible")

    def share(row):
        return scaled(row["share_of_losses"], 1 / sum(shares[row["vehicle"]][row["coverage"]].values()))

    put(folder, "um_statewide", "aggregate_loss_cost", um_and_uim)
    put(folder, "deductible_distribution", "share_of_losses", share)
    share_claims(folder)


def set_claims(folder, counts):
    """Replace statewide claims, given oldest year first by (vehicle, coverage)."""
    years = sorted(row["year"] for row in read(folder, "experience_years"))

    def change(row):
        if (review := (row["vehicle"], row["coverage"])) in counts:
            row["claims"] = counts[review][years.index(row["year"])]

    edit(folder, "statewide_experience", change)
    share_claims(folder)


def large_state(folder):
    """Two-year and three-year weights, full credibility, state trends that count, and UIM credibility for ppt."""
    move_everything(folder, 3, 0.05)
    counts = {
        ("ttt", "liability"): (11_200, 11_900, 12_400, 12_100, 12_800),
        ("ttt", "otc"): (1_900, 2_100, 2_000, 2_300, 2_250),
        ("ttt", "collision"): (4_100, 4_400, 4_300, 4_700, 4_900),
        ("ppt", "liability"): (4_200, 4_000, 4_300, 4_500, 4_400),
        ("ppt", "collision"): (380, 420, 470, 510, 490),
    }
    set_claims(folder, counts)
    put(folder, "trend_claims", "claims", 19_000, loss_type="bi")
    put(folder, "trend_claims", "claims", 420_000, loss_type="pd")
    random = Random(3)

    def fill(row):
        return row["losses"] if int(row["losses"]) else random.randint(900, 1_100) * int(row["age"]) * 10

    put(folder, "um_uim_state_triangles", "losses", fill)


def small_state(folder):
    """Minimum and zero credibility, the medical payments floor and steps, and zeros in the UIM state triangle."""
    move_everything(folder, 4, 0.05)
    counts = {
        ("ttt", "otc"): (5, 3, 6, 4, 2),
        ("ppt", "liability"): (0, 0, 1, 0, 0),
        ("ppt", "otc"): (0, 0, 0, 0, 0),
    }
    set_claims(folder, counts)
    put(folder, "trend_claims", "claims", 0, loss_type="pd")
    for name in ("ttt", "ppt", "school_buses"):
        put(folder, "medpay_experience", "losses", lambda row: scaled(row["losses"], 0.02), vehicle_class=name)
    # The zero at 15 months is under no link ratio: it costs the credibility only as one of the three volume years.
    put(folder, "um_uim_state_triangles", "losses", 0, vehicle="ttt", accident_year=2017)
    put(folder, "um_uim_experience", "reported_losses", 0, vehicle="ttt", year=2017)
    put(folder, "um_uim_experience", "claims", 0, vehicle="ttt", year=2017)


def on_the_edges(folder):
    """Claim counts exactly at, or one claim beside, the thresholds and the bounds of the credibility tables."""
    counts = {
        ("ttt", "liability"): (11_000, 11_200, 11_300, 11_400, 11_600),  # two-year mean at the standard: 3 years
        ("ttt", "otc"): (1_300, 1_250, 1_340, 1_350, 1_360),  # three-year mean at the threshold: 5 years
        ("ttt", "collision"): (4_300, 4_400, 4_450, 4_500, 4_501),  # just over the standard: 2 years
        ("ppt", "liability"): (200, 210, 205, 215, 205),  # 1,035 claims, the least for 0.30
        ("ppt", "otc"): (150, 155, 160, 149, 150),  # 764 claims, the most for 0.25
        ("ppt", "collision"): (430, 440, 450, 450, 451),  # just over the threshold: 3 years
    }
    set_claims(folder, counts)
    for territory, claims in {101: 460, 103: 115, 104: 114, 105: 318, 106: 28}.items():
        put(folder, "territory_experience", "claims", claims, vehicle="ppt", coverage="liability", territory=territory)
    put(folder, "trend_claims", "claims", 15_000, loss_type="bi")  # a tie between 0.35 and 0.40
    put(folder, "trend_claims", "claims", 5_999, loss_type="pd")  # one claim short of that tie
    # This undefined ratio is older than the latest five, so the credibility stays.
    put(folder, "um_uim_state_triangles", "losses", 0, vehicle="ttt", accident_year=2011, age=15)


def other_dates_and_falling_costs(folder):
    """The small reviews' years end in other months, and liability claim costs fall."""
    move_everything(folder, 6, 0.10)
    for name, day in {"um_experience": "06-30", "um_uim_experience": "09-30", "nonowned_experience": "06-30"}.items():
        put(folder, name, "year_ending", lambda row, day=day: f"{row['year']}-{day}")

    def fall(row):
        years = int(row["period"][:4]) - 2015 + int(row["period"][5:7]) / 12
        return scaled(row["average_claim_cost"], 0.91**years)

    for name in ("liability_claim_cost", "nonowned_claim_costs"):
        put(folder, name, "average_claim_cost", fall)


SCENARIOS = {
    "small_moves": partial(move_everything, seed=1, spread=0.04),
    "large_moves": partial(move_everything, seed=2, spread=0.40),
    "large_state": large_state,
    "small_state": small_state,
    "on_the_edges": on_the_edges,
    "other_dates_and_falling_costs": other_dates_and_falling_costs,
}
