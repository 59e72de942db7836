"""New Mexico commercial auto, CA-2019-BRLA1, in plain Python: the major coverages and the summary."""

from fractions import Fraction
from math import ceil
from statistics import fmean

from . import auto_minor
from .arithmetic import mean, read, rnd
from .auto_changes import SCENARIOS
from .auto_tools import (
    Cell,
    best_three,
    expense_ratios,
    fit,
    latest,
    leaves,
    links,
    months,
    onward,
    table,
    trend_period,
    unallocated_expense,
)

__all__ = ["SCENARIOS", "compute"]

EFFECTIVE, LAST_REVISION, EVALUATED = "2019-10-01", "2018-10-01", "2018-06-30"
VEHICLES = ("ttt", "ppt")
LOSS_TYPES = {"liability": ("bi", "pd"), "otc": ("otc",), "collision": ("collision",)}
REVIEWS = [(vehicle, coverage) for vehicle in VEHICLES for coverage in LOSS_TYPES]
STANDARD = dict(zip(REVIEWS, (11_500, 11_000, 4_500, 11_500, 8_500, 3_500), strict=False))
THRESHOLD = dict(zip(REVIEWS, (1_380, 1_350, 550, 1_380, 1_050, 450), strict=False))
OCN_TREND = dict(zip(REVIEWS, (0, 0.010, 0.016, 0, 0.011, 0.006), strict=False))
PRIOR_OCN_TREND = dict(zip(REVIEWS, (0, 0.009, 0.013, 0, 0.010, 0.006), strict=False))
SEVERITY_TREND = {"ttt": {"otc": 0.070, "collision": 0.050}, "ppt": {"otc": 0.065, "collision": 0.045}}
PRIOR_LOSS_TREND = {
    "ttt": {"bi": 0.027, "pd": 0.060, "otc": 0.065, "collision": 0.055},
    "ppt": {"bi": 0.027, "pd": 0.060, "otc": 0.050, "collision": 0.050},
}
FREQUENCY_TREND = 0
NO_CHANGE = {("ttt", "collision"), ("ppt", "liability"), ("ppt", "collision")}
LAE_FACTOR = {"bi": 1.075, "pd": 1.100, "otc": 1.130, "collision": 1.130}
TREND_K = {"bi": 25_000, "pd": 10_000}
YEAR_WEIGHTS = {2: (0.70, 0.30), 3: (0.50, 0.30, 0.20), 5: (0.30, 0.25, 0.20, 0.15, 0.10)}
HIGHEST_DEDUCTIBLE = {"otc": 1_000, "collision": 2_000}
LEVELS = [Fraction(step, 20) for step in range(21)]
LEGAL_SYSTEM = "tort"
DEVELOPMENT_K = {
    "tort": {
        "ttt": {("bi", 15): 2_500_000, ("bi", 27): 11_000_000, ("pd", 15): 1_500_000},
        "ppt": {("bi", 15): 1_500_000, ("bi", 27): 4_000_000, ("pd", 15): 600_000},
    },
    "no fault": {
        "ttt": {("bi", 15): 900_000, ("bi", 27): 3_000_000, ("pd", 15): 1_500_000},
        "ppt": {("bi", 15): 700_000, ("bi", 27): 1_700_000, ("pd", 15): 600_000},
    },
}


def compute(data_dir):
    """Every figure of the answer key, as {figure: {frozenset of (dimension, member): value}}."""
    top = Cell({})
    for step in (expense, trend, trend_support, development, credibility_tables, wind, statewide, territories):
        step(top, data_dir)
    current_liability = classes(top, data_dir)
    auto_minor.medical_payments(top, data_dir, current_liability)
    auto_minor.non_ownership(top, data_dir)
    auto_minor.motorists(top, data_dir)
    summary(top, data_dir)
    return top.figures


def expense(top, data):
    unallocated_expense(top, "ulae_ratio", data, "lae_liability")
    losses, lae = (table(data, "lae_physical_damage", column, "calendar_year") for column in ("incurred_losses", "lae"))
    expense_ratios(top, "physical_damage_lae_ratio", {y: (losses[y] + lae[y]) / losses[y] for y in losses})
    for loss_type, factor in LAE_FACTOR.items():
        top.at(loss_type=loss_type).lae_factor = factor


def trend(top, data):
    costs = table(data, "liability_claim_cost", "average_claim_cost", "region", "loss_type", "period")
    for region, loss_type, series in leaves(costs, 2):
        here = top.at(region=region, loss_type=loss_type)
        fitted, change, _ = fit(series.values(), 4)
        here.claim_cost_trend = rnd(change, 3)
        for period, value in zip(series, fitted, strict=False):
            here.at(period=period).fitted_claim_cost = value
    for loss_type, claims in table(data, "trend_claims", "claims", "loss_type", kind=Fraction).items():
        here = top.at(loss_type=loss_type)
        share = claims / (claims + TREND_K[loss_type])
        here.trend_credibility = z = float(max(level for level in LEVELS if level - Fraction(1, 40) <= share))
        state, multistate = (here.at(region=region).claim_cost_trend for region in ("state", "multistate"))
        here.weighted_claim_cost_trend = rnd(z * state + (1 - z) * multistate, 3)
        here.liability_trend = rnd((1 + here.weighted_claim_cost_trend) * (1 + FREQUENCY_TREND) - 1, 3)
        for vehicle in VEHICLES:
            here.at(vehicle=vehicle).loss_trend = here.liability_trend
    for vehicle, loss_type, severity in leaves(SEVERITY_TREND, 2):
        top.at(vehicle=vehicle, loss_type=loss_type).loss_trend = rnd((1 + severity) * (1 + FREQUENCY_TREND) - 1, 3)


def yearly_changes(series, per_year):
    periods = list(series)
    return [(now, series[now] / series[before] - 1) for before, now in zip(periods, periods[per_year:], strict=False)]


def trend_support(top, data):
    for v, t, series in leaves(table(data, "liability_frequency", "frequency", "vehicle", "loss_type", "period"), 2):
        for period, change in yearly_changes(series, 4):
            top.at(vehicle=v, loss_type=t, period=period).liability_frequency_change = change
    frequency, severity = (
        table(data, "physical_damage_trend", column, "vehicle", "coverage", "deductible", "period")
        for column in ("frequency", "severity")
    )
    for v, c, deductible, series in leaves(severity, 3):
        here = top.at(vehicle=v, coverage=c, deductible=deductible)
        for period, change in yearly_changes(frequency[v][c][deductible], 2):
            here.at(period=period).physical_damage_frequency_change = change
        for points in (10, 8, 6):
            here.at(points=points).physical_damage_severity_fit = fit(latest(series, points), 2)[1]
    distribution = table(data, "deductible_distribution", "share_of_losses", "vehicle", "coverage", "deductible")
    for v, c, shares in leaves(distribution, 2):
        above = [share for deductible, share in shares.items() if deductible > HIGHEST_DEDUCTIBLE[c]]
        top.at(vehicle=v, coverage=c).excluded_deductible_share = sum(above)
    relativities = table(data, "ocn_relativities", "average_relativity", "vehicle", "coverage", "period")
    for v, c, series in leaves(relativities, 2):
        for points in (9, 7, 5):
            top.at(vehicle=v, coverage=c, points=points).ocn_fit = fit(latest(series, points), 2)[1]
    cpi = table(data, "bodywork_cpi", "cpi", "period")
    for period, value in zip(list(cpi)[-16:], fit(latest(cpi, 16), 4)[0], strict=False):
        top.at(period=period).fitted_bodywork_cpi = value
    for points in (16, 12):
        here = top.at(points=points)
        _, here.bodywork_trend, here.bodywork_r_squared = fit(latest(cpi, points), 4)


def development(top, data):
    multistate, state = (
        table(data, name, "losses", "vehicle", "loss_type", "age", "accident_year")
        for name in ("triangles_multistate", "triangles_state")
    )
    for vehicle, loss_type, triangle in leaves(multistate, 2):
        here = top.at(vehicle=vehicle, loss_type=loss_type)
        average = {}
        for age, ratios in links(here, "multistate_link_ratio", triangle, 3).items():
            here.at(age=age).multistate_average_link = average[age] = rnd(best_three(ratios), 3)
        for age in triangle:
            cell = here.at(age=age)
            cell.factor_to_ultimate = cell.multistate_factor_to_ultimate = rnd(onward(average, age), 3)
        if loss_type not in LOSS_TYPES["liability"]:
            continue
        own = state[vehicle][loss_type]
        ratios = links(here, "state_link_ratio", own, 3)
        for age in (27, 15):
            cell = here.at(age=age)
            cell.state_average_link = rnd(best_three(ratios[age]), 3)
            volume = sum(own[age][year] for year in list(ratios[age])[-3:])
            k = DEVELOPMENT_K[LEGAL_SYSTEM][vehicle].get((loss_type, age))
            cell.development_credibility = z = rnd(volume / (volume + k), 2) if k else 0
            cell.weighted_link = rnd(z * cell.state_average_link + (1 - z) * average[age], 3)
            cell.factor_to_ultimate = rnd(cell.weighted_link * here.at(age=age + 12).factor_to_ultimate, 3)


def credibility(claims, standard):
    return float(max(level for level in LEVELS if level**2 * standard <= claims))


def credibility_tables(top, data):
    def record(place, figure, bounds):
        for index, level in enumerate(LEVELS):
            cell = place.at(level=f"{float(level):.2f}")
            setattr(cell, f"{figure}_min_claims", ceil(bounds[index]))
            if level < 1:
                setattr(cell, f"{figure}_max_claims", ceil(bounds[index + 1]) - 1)

    for (vehicle, coverage), standard in STANDARD.items():
        record(top.at(vehicle=vehicle, coverage=coverage), "credibility", [level**2 * standard for level in LEVELS])
    edges = [max(level - Fraction(1, 40), Fraction(0)) for level in LEVELS]
    for loss_type, k in TREND_K.items():
        record(top.at(loss_type=loss_type), "trend_credibility", [k * edge / (1 - edge) for edge in edges])


def wind(top, data):
    windy, total = (table(data, "wind_water", c, "vehicle", "year") for c in ("wind_water_losses", "total_losses"))
    for vehicle in VEHICLES:
        here = top.at(vehicle=vehicle)
        cells = {year: here.at(year=year) for year in total[vehicle]}
        for year, cell in cells.items():
            cell.non_wind_losses = total[vehicle][year] - windy[vehicle][year]
            cell.wind_ratio = rnd(windy[vehicle][year] / cell.non_wind_losses, 3)
        here.normal_wind_ratio = rnd(fmean(cell.wind_ratio for cell in cells.values()), 3)
        for year, cell in cells.items():
            cell.wind_variation = rnd(here.normal_wind_ratio - cell.wind_ratio, 3)
            cell.wind_adjustment = rnd(cell.non_wind_losses * cell.wind_variation, 0)
            cell.wind_adjusted_losses = total[vehicle][year] + cell.wind_adjustment
    rows = read(data, "wind_water_example")
    expected = [float(row["capped_wind_ratio"]) * float(row["five_year_non_wind_losses"]) for row in rows]
    for row, amount in zip(rows, expected, strict=False):
        cell = top.at(example_territory=row["example_territory"])
        cell.example_expected_wind = amount
        cell.example_wind_share = amount / sum(expected)
        cell.example_wind_provision = cell.example_wind_share * 100_000
        cell.example_adjusted_losses = cell.example_wind_provision + float(row["non_wind_losses"])
        cell.example_wind_claims = cell.example_wind_provision / float(row["average_wind_claim_cost"])
        cell.example_adjusted_claims = cell.example_wind_claims + float(row["non_wind_claims"])


def statewide(top, data):
    endings = table(data, "experience_years", "year_ending", "year", kind=str)
    reported = table(data, "reported_losses", "losses", "vehicle", "loss_type", "year")
    loss_costs, claims = (
        table(data, "statewide_experience", column, "vehicle", "coverage", "year")
        for column in ("aggregate_loss_cost", "claims")
    )
    newest = max(endings)
    for year, ending in endings.items():
        top.at(year=year).loss_projection_period = trend_period(ending, EFFECTIVE)
        top.at(year=year).ocn_projection_period = (12 + months(ending, EFFECTIVE) + 6) / 12
        age = 12 + months(ending, EVALUATED)
        for v in VEHICLES:
            for t, lae in LAE_FACTOR.items():
                cell = top.at(vehicle=v, loss_type=t, year=year)
                wind_adjusted = top.at(vehicle=v, year=year).wind_adjusted_losses
                cell.base_losses = wind_adjusted if t == "otc" else reported[v][t][year]
                cell.development_factor = top.at(vehicle=v, loss_type=t, age=age).factor_to_ultimate
                cell.developed_losses = rnd(cell.base_losses * lae * cell.development_factor, 0)
    longest = top.at(year=newest).loss_projection_period
    top.expected_ratio_period = min(months(LAST_REVISION, EFFECTIVE) / 12, longest)

    def indicate(out, v, c, trends, ocn_trend):
        """Record under `out` the indication at these trends, and return it."""
        here = out.at(vehicle=v, coverage=c)
        counts = claims[v][c]
        if fmean(latest(counts, 2)) > STANDARD[v, c]:
            used = 2
        else:
            used = 3 if fmean(latest(counts, 3)) > THRESHOLD[v, c] else 5
        here.years_used = used
        weights = dict(zip(reversed(endings), YEAR_WEIGHTS[used], strict=False))
        products = []
        for year in endings:
            cell, dates = here.at(year=year), top.at(year=year)
            parts = []
            for t in LOSS_TYPES[c]:
                place = {"vehicle": v, "loss_type": t, "year": year}
                factor = rnd((1 + trends[t]) ** dates.loss_projection_period, 3)
                out.at(**place).trended_losses = trended = top.at(**place).developed_losses * factor
                parts.append(trended)
            cell.coverage_losses = sum(parts)
            ocn_factor = rnd((1 + ocn_trend) ** dates.ocn_projection_period, 3)
            cell.trended_aggregate_loss_cost = rnd(loss_costs[v][c][year] * ocn_factor, 0)
            cell.experience_ratio = rnd(cell.coverage_losses / cell.trended_aggregate_loss_cost, 3)
            cell.year_weight = weights.get(year, 0)
            products.append(rnd(cell.year_weight * cell.experience_ratio, 3))
        here.average_experience_ratio = average = rnd(sum(products), 3)
        mix = [(trends[t], top.at(vehicle=v, loss_type=t, year=newest).developed_losses) for t in LOSS_TYPES[c]]
        here.combined_trend = rnd(mean(mix) if len(mix) > 1 else trends[c], 3)
        net_trend = (1 + here.combined_trend) / (1 + ocn_trend)
        here.expected_experience_ratio = expected = rnd(net_trend**top.expected_ratio_period, 3)
        count = sum(latest(counts, used))
        here.credibility = z = max(credibility(count, STANDARD[v, c]), 0.05 if count else 0)
        here.weighted_experience_ratio = rnd(z * average + (1 - z) * expected, 3)
        here.indicated_change = rnd(here.weighted_experience_ratio - 1, 3)
        return here.indicated_change

    for v, c in REVIEWS:
        here = top.at(vehicle=v, coverage=c)
        trends = {t: top.at(vehicle=v, loss_type=t).loss_trend for t in LOSS_TYPES[c]}
        indicated = indicate(top, v, c, trends, OCN_TREND[v, c])
        here.filed_change = 0 if (v, c) in NO_CHANGE else indicated
        here.prior_trend_indicated_change = indicate(Cell({}), v, c, PRIOR_LOSS_TREND[v], PRIOR_OCN_TREND[v, c])


def territories(top, data):
    dimensions = ("vehicle", "coverage", "territory")
    columns = [
        table(data, "territory_experience", column, *dimensions)
        for column in ("earned_car_years", "underlying_loss_cost", "experience_loss_cost", "claims")
    ]
    for v, c, current in leaves(table(data, "current_base_loss_costs", "loss_cost", *dimensions), 2):
        here = top.at(vehicle=v, coverage=c)
        cars, underlying, experience, claims = (column[v][c] for column in columns)
        cells = {t: here.at(territory=t) for t in current}
        here.statewide_car_years = sum(cars.values())
        here.statewide_territory_claims = sum(claims.values())
        here.statewide_underlying_loss_cost = rnd(mean((underlying[t], cars[t]) for t in cells), 2)
        here.statewide_experience_loss_cost = rnd(mean((experience[t], cars[t]) for t in cells), 2)
        overall = rnd(here.statewide_experience_loss_cost / here.statewide_underlying_loss_cost, 3)
        here.statewide_territory_ratio = overall
        for t, cell in cells.items():
            cell.territory_experience_ratio = rnd(experience[t] / underlying[t], 3)
            cell.territory_credibility = z = credibility(claims[t], STANDARD[v, c])
            cell.territory_formula_ratio = rnd(z * cell.territory_experience_ratio + (1 - z) * overall, 3)
        weighted = [(cell.territory_formula_ratio, cars[t] * underlying[t]) for t, cell in cells.items()]
        here.statewide_formula_ratio = rnd(mean(weighted), 3)
        unchanged = (v, c) in NO_CHANGE
        change = here.indicated_change if unchanged else here.filed_change
        for t, cell in cells.items():
            cell.territory_index = rnd(cell.territory_formula_ratio / here.statewide_formula_ratio, 3)
            cell.indicated_base_loss_cost = rnd(current[t] * cell.territory_index * (1 + change), 0)
            cell.revised_base_loss_cost = current[t] if unchanged else cell.indicated_base_loss_cost
            cell.territory_change = cell.revised_base_loss_cost / current[t] - 1


def classes(top, data):
    """Price the classes, and return their current liability loss costs by (class, territory)."""
    current = table(data, "current_base_loss_costs", "loss_cost", "vehicle", "coverage", "territory")
    differentials = table(data, "public_differentials", "differential", "vehicle_class", "coverage")
    current_liability = {}
    for name, vehicle in table(data, "vehicle_classes", "base_vehicle", "vehicle_class", kind=str).items():
        for coverage, territory, old in leaves(current[vehicle], 2):
            differential = 1 if name in VEHICLES else differentials[name][coverage]
            new = top.at(vehicle=vehicle, coverage=coverage, territory=territory).revised_base_loss_cost
            here = top.at(vehicle_class=name, territory=territory)
            cell = here.at(coverage=coverage)
            cell.class_loss_cost = rnd(new * differential, 0)
            cell.class_change = cell.class_loss_cost / rnd(old * differential, 0) - 1
            if coverage == "liability":
                current_liability[name, territory] = rnd(old * differential, 0)
            if coverage == "otc" and vehicle == "ttt":
                before, after = (rnd(rnd(base * 0.864, 0) * differential, 0) for base in (old, new))
                here.specified_causes_loss_cost = after
                here.specified_causes_change = after / before - 1
    trucks = top.at(vehicle="ttt", coverage="liability")
    top.hired_auto_loss_cost = rnd(0.0015 * trucks.statewide_underlying_loss_cost * (1 + trucks.filed_change), 2)
    top.current_hired_auto_loss_cost = rnd(0.0015 * trucks.statewide_underlying_loss_cost, 2)
    return current_liability


def summary(top, data):
    newest = max(table(data, "experience_years", "year_ending", "year", kind=str))
    total_limits = table(data, "total_limits_loss_costs", "aggregate_loss_cost", "vehicle")
    um = table(data, "um_statewide", "aggregate_loss_cost", "vehicle")
    medpay, medpay_change = (
        table(data, "medpay_statewide", column, "medpay_group")
        for column in ("aggregate_loss_cost", "statewide_change")
    )
    (nonowned,) = read(data, "nonowned_statewide")
    for basis in ("indicated", "filed"):
        lines = [  # vehicle, section, change, weight
            (None, "liability", medpay_change["public"], medpay["public"]),
            (None, "liability", float(nonowned["statewide_change"]), float(nonowned["aggregate_loss_cost"])),
        ]
        for v in VEHICLES:
            here = top.at(vehicle=v)
            changes = {c: getattr(here.at(coverage=c), f"{basis}_change") for c in LOSS_TYPES}
            changes |= {"medpay": medpay_change[v], "um": here.um_statewide_change}
            damage = {c: here.at(coverage=c, year=newest).trended_aggregate_loss_cost for c in ("otc", "collision")}
            for line, weight in {"liability": total_limits[v], "medpay": medpay[v], "um": um[v], **damage}.items():
                here.at(summary_line=line).line_aggregate_loss_cost = weight
                here.at(summary_line=line, basis=basis).line_change = changes[line]
                lines.append((v, "physical_damage" if line in damage else "liability", changes[line], weight))
        for vehicle in (*VEHICLES, None):
            for section in ("liability", "physical_damage", None):
                members = {name: member for name, member in (("vehicle", vehicle), ("section", section)) if member}
                pairs = [pair for v, s, *pair in lines if vehicle in (v, None) and section in (s, None)]
                name = "_".join(members) or "overall"
                setattr(top.at(**members), f"{name}_aggregate_loss_cost", sum(weight for _, weight in pairs))
                setattr(top.at(**members, basis=basis), f"{name}_change", mean(pairs))
