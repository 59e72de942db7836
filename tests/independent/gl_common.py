"""Procedures that both parts of the general liability review use."""

from collections import defaultdict
from math import exp, log, prod, sqrt

from .arithmetic import key, mean, read, rnd, to_step

FIRST_YEAR, LATEST_YEAR = 1999, 2018
YEAR_WEIGHTS = {2016: 0.2, 2017: 0.3, 2018: 0.5}
YEARS = tuple(YEAR_WEIGHTS)
LINK_AGES = range(15, 243, 12)
ALAE_AGES = range(15, 171, 12)
TAIL = 243
ULAE_FACTOR = 1.085
INDEX_YEAR = 2021


class Part:
    """The tables and the figures of one part, whose names all start with its prefix."""

    def __init__(self, folder, prefix):
        self.folder, self.prefix, self.figures = folder, prefix, {}

    def rows(self, name):
        """Rows with years and ages as integers, codes as text and amounts as floats (None where empty)."""
        return [{c: parse(c, text) for c, text in row.items()} for row in read(self.folder, f"{self.prefix}_{name}")]

    def column(self, name, dimensions, column):
        return {members(row, dimensions): row[column] for row in self.rows(name)}

    def triangles(self, name, dimensions, column):
        found = defaultdict(dict)
        for row in self.rows(name):
            found[members(row, dimensions)][row["year"], row["age"]] = row[column]
        return dict(found)

    def put(self, name, value, **at):
        self.figures.setdefault(f"{self.prefix}_{name}", {})[key(**at)] = float(value)
        return value

    def put_all(self, name, dimensions, values, **at):
        for cell, value in values.items():
            cell = cell if isinstance(cell, tuple) else (cell,)
            self.put(name, value, **dict(zip(dimensions.split(), cell, strict=True)), **at)
        return values

    def get(self, name, **at):
        return self.figures[f"{self.prefix}_{name}"][key(**at)]


CODES = {
    *("subline", "segment", "region", "deductible", "loss_type", "policy", "top", "class_group", "class_code"),
    *("territory", "state", "exposure_index", "category", "quarter_end", "period_end", "rating_variable", "label"),
}


def parse(column, text):
    if column in CODES:
        return text
    if column in ("year", "age", "calendar_year"):
        return int(text)
    return float(text) if text else None


def members(row, dimensions):
    found = tuple(row[dimension] for dimension in dimensions.split())
    return found if len(found) > 1 else found[0]


def pick(row, dimensions):
    return {dimension: row[dimension] for dimension in dimensions.split()}


def grouped(rows, dimensions):
    groups = defaultdict(list)
    for row in rows:
        groups[members(row, dimensions)].append(row)
    return dict(groups)


def total(rows, column):
    return sum(row[column] for row in rows)


def r3(value):
    return rnd(value, 3)


def age_of(year):
    return 15 + 12 * (LATEST_YEAR - year)


def latest_years(age, count):
    """The newest years that are old enough for a link from this age."""
    last = LATEST_YEAR - (age - 3) // 12
    return range(max(FIRST_YEAR, last - count + 1), last + 1)


def best_of_five(values):
    _, *middle, _ = sorted(values)
    assert len(middle) == 3
    return sum(middle) / 3


def real_links(triangle, rounding=r3):
    return {
        (year, age): rounding(triangle[year, age + 12] / amount)
        for (year, age), amount in triangle.items()
        if amount > 0 and (year, age + 12) in triangle
    }


def bondy_power(a, b):
    return log(b) / log(a) if a > b > 1 or a < b < 1 else 1


def tail_power(a, b):
    a, b = log(a), log(b)
    return b / (a - b) if 0.8 * a > b > 0 or 0.8 * a < b < 0 else 4


class Development:
    """One triangle's links, the fillers that make them up to five, and their averages (the tail at 243)."""

    def __init__(self, triangle, first_age=15, rounding=r3):
        ages = range(first_age, TAIL, 12)
        self.links = {cell: link for cell, link in real_links(triangle, rounding).items() if cell[1] in ages}
        self.filled = dict(self.links)
        self.bondy, self.three_year, self.average = {}, {}, {}
        for age in ages:
            old_enough = latest_years(age, 5)
            five = range(old_enough[0], old_enough[0] + 5)
            if len(old_enough) < 5:
                a, b = self.average[age - 24], self.average[age - 12]
                self.bondy[age] = rounding(b ** bondy_power(a, b))
            for year in five:
                self.filled.setdefault((year, age), 1.0 if year in old_enough else self.bondy[age])
            self.average[age] = rounding(best_of_five(self.filled[year, age] for year in five))
            recent = [self.links[year, age] for year in latest_years(age, 3) if (year, age) in self.links]
            if recent:
                self.three_year[age] = r3(sum(recent) / len(recent))
        a, b = self.average[TAIL - 24], self.average[TAIL - 12]
        self.average[TAIL] = rounding(b ** tail_power(a, b))


def to_ultimate(links, years=YEARS):
    return {year: r3(prod(link for age, link in links.items() if age >= age_of(year))) for year in years}


def premium_averages(links):
    return {age: r3(best_of_five(links[year, age] for year in latest_years(age, 5))) for age in (15, 27)}


def state_credibility(triangle, age, constant):
    volume = sum(triangle[year, age] for year in latest_years(age, 3))
    return rnd(volume / (volume + constant), 4)


def blend(credibility, state, multistate):
    return {age: z * state[age] + (1 - z) * multistate[age] for age, z in credibility.items() if age in state}


def rounded(values):
    return {cell: r3(value) for cell, value in values.items()}


def alae_emergence(triangle, bases):
    """Increments, their ratios to each year's base, and the average ratio by age."""
    increments = {
        (year, age): triangle[year, age + 12] - amount
        for (year, age), amount in triangle.items()
        if age in ALAE_AGES and (year, age + 12) in triangle
    }
    ratios = {(year, age): increment / bases[year] for (year, age), increment in increments.items()}
    averages = {age: best_of_five(ratios[year, age] for year in latest_years(age, 5)) for age in ALAE_AGES}
    return increments, ratios, averages


def still_to_emerge(ratios):
    return {start: r3(sum(ratio for age, ratio in ratios.items() if age >= start)) for start in (*ALAE_AGES, 171)}


def ulae(part, rounding):
    ratios = []
    for row in part.rows("ulae"):
        at = pick(row, "calendar_year")
        base = part.put("ulae_base", row["direct_losses"] + row["alae"], **at)
        ratios.append(part.put("ulae_ratio", rounding(row["ulae"] / base), **at))
    part.put("ulae_mean_ratio", rounding(sum(ratios) / len(ratios)))
    part.put("ulae_factor", ULAE_FACTOR)


def exposure_trends(part, factor_name, rounding):
    index = part.column("exposure_indices", "exposure_index quarter_end", "index_value")
    for name in dict.fromkeys(name for name, _ in index):
        for year in YEARS:
            at = {"exposure_index": name, "year": year}
            change = r3(index[name, f"{INDEX_YEAR}-12-31"] / index[name, f"{year}-12-31"])
            part.put("exposure_change", change, **at)
            factor = part.put(factor_name, r3(change ** (1 / (INDEX_YEAR - year))), **at)
            part.put("annual_exposure_trend", rounding(factor - 1), **at)


def loss_trends(part, period, points_a_year):
    """Severity with its exponential fits, and frequency."""
    for (subline, loss_type), rows in grouped(part.rows("severity"), "subline loss_type").items():
        at = {"subline": subline, "loss_type": loss_type}
        severity = {row[period]: rnd(row["ultimate_losses"] / row["ultimate_occurrences"], 0) for row in rows}
        part.put_all("severity", period, severity, **at)
        for span in (10, 8, 6):
            periods = sorted(severity)[-span * points_a_year :]
            xs = [(i - (len(periods) - 1) / 2) / points_a_year for i in range(len(periods))]
            ys = [log(severity[p]) for p in periods]
            level = sum(ys) / len(ys)
            sxx, sxy = sum(x * x for x in xs), sum(x * (y - level) for x, y in zip(xs, ys, strict=False))
            fitted = {p: exp(level + x * sxy / sxx) for p, x in zip(periods, xs, strict=False)}
            part.put_all("fitted_severity", period, fitted, fit_years=span, **at)
            part.put("fitted_severity_trend", exp(sxy / sxx) - 1, fit_years=span, **at)
            part.put("severity_r_squared", sxy**2 / sxx / sum((y - level) ** 2 for y in ys), fit_years=span, **at)
    for row in part.rows("frequency"):
        frequency = 1e6 * row["ultimate_occurrences"] / row["loss_costs_at_current_level"]
        part.put("frequency", frequency, **pick(row, "subline year"))


def loss_multipliers(part, severity_trends, frequency_trends, trend_years):
    """ULAE x severity trend x frequency trend, by subline, loss type and year."""
    multipliers = {}
    for subline, trends in severity_trends.items():
        for year, span in trend_years.items():
            at = {"subline": subline, "year": year}
            frequency = part.put("frequency_trend_factor", r3((1 + frequency_trends[subline]) ** span), **at)
            for loss_type, trend in trends.items():
                severity = part.put("severity_trend_factor", r3((1 + trend) ** span), loss_type=loss_type, **at)
                multipliers[subline, loss_type, year] = ULAE_FACTOR * severity * frequency
    return multipliers


def weighted_experience(part, subline, loss_costs, losses):
    """From loss costs by subline and year, and losses by subline, deductible and year."""
    weighted = 0
    for year, weight in YEAR_WEIGHTS.items():
        at = {"subline": subline, "year": year}
        incurred = part.put("incurred_losses", losses[subline, "full", year] + losses[subline, "ded", year], **at)
        aggregate = part.put("aggregate_loss_costs", loss_costs[subline, year], **at)
        weighted += weight * part.put("experience_ratio", r3(incurred / aggregate), **at)
    return part.put("weighted_experience_ratio", r3(weighted), subline=subline)


def cell_mean(cells, value):
    return mean((value(cell), cell["latest_loss_costs"]) for cell in cells)


def summarise(part, name, cells, volume_name="latest_loss_costs", **at):
    part.put(f"{name}_{volume_name}", total(cells, "latest_loss_costs"), **at)
    part.put(f"{name}_five_year_loss_costs", total(cells, "five_year_loss_costs"), **at)
    part.put(f"{name}_occurrences", total(cells, "occurrences"), **at)
    part.put(f"{name}_five_year_ratio", cell_mean(cells, lambda cell: cell["five_year_ratio"]), **at)


def bailey(cells, variables):
    """Minimum bias relativities for the cells' `relativity`, updating the variables in the order given."""
    groups = {variable: grouped(cells, variable) for variable in variables}
    fit = {variable: dict.fromkeys(groups[variable], 1.0) for variable in variables}
    for _ in range(1000):
        moved = 0
        for variable in variables:
            others = [other for other in variables if other != variable]
            for member, own in groups[variable].items():
                observed = sum(c["latest_loss_costs"] * c["relativity"] for c in own)
                expected = sum(c["latest_loss_costs"] * prod(fit[v][c[v]] for v in others) for c in own)
                moved = max(moved, abs(observed / expected - fit[variable][member]))
                fit[variable][member] = observed / expected
        if moved < 1e-12:
            return fit
    raise ArithmeticError("the minimum bias fit did not settle in 1,000 passes")


def cut_credibility(occurrences, standard):
    return rnd(min(1, sqrt(occurrences / standard)), 3, "down")


def tier(value, mode="nearest"):
    clean = rnd(value, 9)
    step = 0.001 if clean < 0.25 else 0.01 if clean < 10 else 0.1 if clean < 100 else 1
    return to_step(value, step, mode)


def limits(base, caps):
    """The lowest and highest loss cost allowed, rounded inward. Caps of None exempt the class."""
    if caps is None:
        return 0, float("inf")
    return tier(base * (1 + caps[0]), "up"), tier(base * (1 + caps[1]), "down")


def capped(value, bounds):
    return min(bounds[1], max(bounds[0], value))
