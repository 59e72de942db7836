"""The property review's histories, trend, development, excess losses and expense, none of which reach the manual."""

from datetime import date
from math import exp, log, prod
from statistics import correlation, fmean, linear_regression

from .arithmetic import rnd
from .cells import avg, avg_by, column, groups, rounded, sum_by

COVERAGES = "bg1", "bg2", "scl"
ITEMS = "buildings", "contents", "time_element"
RISING = 0.10, 0.15, 0.20, 0.25, 0.30
YEAR_WEIGHTS = {"bg1": RISING, "bg2": (0.10,) * 10, "scl": RISING}
EFFECTIVE, INDEX_MIDPOINT, WRITTEN_MIDPOINT = date(2025, 3, 1), date(2024, 2, 15), date(2023, 7, 1)
STUDY_EFFECTIVE, STUDY_QUARTER, STUDY_MIDPOINT = date(2024, 7, 1), "2022Q4", date(2022, 11, 15)
EXPERIENCE_MIDPOINT = {"bg1": date(2021, 1, 1), "bg2": date(2018, 1, 1), "scl": date(2021, 1, 1)}
EARNING_SHARES = 9 / 32, 11 / 16, 1 / 32
EXCESS_CUTOFF, STATE_LIMIT = 0.939, 2.2
LAE_RATIO = {"bg1": 0.090, "bg2": 0.105, "scl": 0.105}


def by_item(**coverages):
    return {(coverage, item): x for coverage, row in coverages.items() for item, x in zip(ITEMS, row, strict=False)}


SEVERITY = by_item(bg1=(1.070, 1.040, 1.100), bg2=(1.060, 1.100, 1.100), scl=(1.110, 1.075, 1.100))
FREQUENCY = by_item(bg1=(0.990, 0.990, 1.000), bg2=(1.000, 1.000, 1.000), scl=(1.000, 0.990, 1.000))
PREMIUM_RATE = by_item(bg1=(0.044, 0.037), bg2=(0.041, 0.033), scl=(0.042, 0.029))
EXPOSURE_RATE = {"buildings": 0.055, "contents": 0.044, "time_element": 0.026}


def months(start, end):
    half = ((end.day == 15) - (start.day == 15)) / 2
    return 12 * (end.year - start.year) + end.month - start.month + half


def by_year_weights(table, coverage):
    weights = YEAR_WEIGHTS[coverage]
    years = sorted(table)[-len(weights) :]
    return rnd(sum(table[year] * weight for year, weight in zip(years, weights, strict=True)), 3)


def level_history(out, data, coverage, name, prefix):
    change = column(data, name, "effective_date", f"{prefix}level_change", coverage=coverage)
    index = {day: rnd(prod(1 + change[d] for d in sorted(change) if d <= day), 3) for day in change}
    for figure, table in {
        "level_index": index,
        "on_level_factor": {day: rnd(index[max(index)] / x, 3) for day, x in index.items()},
        "year_portion": {day: rnd((13 - date.fromisoformat(day).month) / 12, 3) for day in index},
    }.items():
        out.put(prefix + figure, "effective_date", table, coverage=coverage)


def external_trend(out, data, item, index):
    """An item's annual change, and its cost factors as they stood at the trend study."""
    quarters = sorted(index)[-12:]
    times, logs = [int(q[:4]) + int(q[-1]) / 4 for q in quarters], [log(index[q]) for q in quarters]
    change = out.put("external_annual_change", "", rnd(exp(linear_regression(times, logs).slope) - 1, 4), item=item)
    out.put("external_fit_r_squared", "", rnd(correlation(times, logs) ** 2, 3), item=item)
    period = out.put("projection_months", "", months(INDEX_MIDPOINT, EFFECTIVE) + 12)
    out.put("loss_projection_factor", "", rnd((1 + change) ** (period / 12), 4), item=item)

    years = {quarter[:4]: [x for q, x in index.items() if q[:4] == quarter[:4]] for quarter in index}
    places = 3 if item == "time_element" else 1
    averages = {year: rnd(fmean(values), places) for year, values in years.items() if len(values) == 4}
    out.put("year_average_index", "year", averages, item=item)
    averages = column(data, "annual_indices", "year", "annual_index", item=item) | averages
    out.put("current_cost_factor", "year", {y: rnd(index[max(index)] / x, 3) for y, x in averages.items()}, item=item)
    factors = column(data, "lta_early_cost_factors", "year", "early_cost_factor", item=item)
    factors |= {year: index[STUDY_QUARTER] / x for year, x in averages.items() if year <= STUDY_QUARTER[:4]}
    return change, out.put("lta_cost_factor", "year", factors, item=item)


def loss_trend(out, data):
    xci, ppi, imsep, rsales = (
        column(data, "quarterly_indices", "quarter", h) for h in ("xci", "ppi", "imsep", "rsales")
    )
    blend = out.put("time_element_index", "quarter", {q: rnd(0.3 * imsep[q] + 0.7 * rsales[q], 3) for q in imsep})
    projection = column(data, "lta_projection_factors", "item", "lta_projection_factor")
    period = out.put("lta_projection_months", "", months(STUDY_MIDPOINT, STUDY_EFFECTIVE) + 12)
    out.put("lta_index_annual_factor", "item", {item: x ** (12 / period) for item, x in projection.items()})
    span = {coverage: months(midpoint, STUDY_EFFECTIVE) + 12 for coverage, midpoint in EXPERIENCE_MIDPOINT.items()}
    out.put("lta_trend_months", "coverage", span)

    final = {}
    for item, index in zip(ITEMS, (xci, ppi, blend), strict=True):
        change, cost_factors = external_trend(out, data, item, index)
        for coverage in COVERAGES:
            average = by_year_weights(cost_factors, coverage)
            total = rnd(average * projection[item], 3)
            external = rnd(total ** (12 / span[coverage]), 3)
            indicated = SEVERITY[coverage, item] / external - 1
            formula = rnd(0.5 * indicated, 3)
            final[coverage, item] = rnd((1 + formula) * FREQUENCY[coverage, item] - 1, 3)
            for name, value in {
                "lta_average_cost_factor": average,
                "lta_total_trend_factor": total,
                "lta_external_factor": external,
                "indicated_severity_lta": indicated,
                "formula_severity_lta": formula,
                "frequency_effect": FREQUENCY[coverage, item] - 1,
                "final_lta": final[coverage, item],
                "total_annual_loss_trend": rnd((1 + change) * (1 + final[coverage, item]) - 1, 3),
            }.items():
                out.put(name, "", value, coverage=coverage, item=item)

    losses = column(data, "lta_weights", "coverage item", "multistate_losses")
    out.put("multistate_losses_by_item", "item", sum_by(losses, 1))
    out.put("multistate_losses_total", "", sum_by(losses))
    out.put("lta_by_item", "item", rounded(avg_by(final, losses, 1)))
    out.put("lta_total", "", rnd(avg(final, losses), 3))


def amount_trend(out, data, prefix, rate, **where):
    """Written, projected and earned factors of one series. Gives its latest increase."""
    increase = column(data, f"{prefix}_increases", "year", f"{prefix}_increase", **where)
    years = sorted(increase)
    period = out.put("writing_months", "", months(WRITTEN_MIDPOINT, EFFECTIVE) + 6)
    written = {year: rnd(prod(1 + increase[y] for y in years if y > year), 3) for year in years}
    projected = {year: rnd(x * (1 + rate) ** (period / 12), 3) for year, x in written.items()}
    earned = {
        years[n]: rnd(sum(share * projected[y] for share, y in zip(EARNING_SHARES, years[n - 2 :], strict=False)), 3)
        for n in range(2, len(years))
    }
    for name, table in {"written": written, "projected": projected, "earned": earned}.items():
        out.put(f"{prefix}_{name}_factor", "year", table, **where)
    return increase[years[-1]]


def amounts_of_insurance(out, data):
    exposure = {item: amount_trend(out, data, "exposure", rate, item=item) for item, rate in EXPOSURE_RATE.items()}
    latest = {(coverage, "time_element"): exposure["time_element"] for coverage in COVERAGES}
    for (coverage, item), rate in PREMIUM_RATE.items():
        latest[coverage, item] = amount_trend(out, data, "premium", rate, coverage=coverage, item=item)
    out.put("summary_premium_trend", "coverage item", latest)


def development(out, data, coverage):
    triangle = column(data, "loss_triangles", "year age", "losses", coverage=coverage)
    losses = {(year, int(age)): x for (year, age), x in triangle.items()}
    links = {(y, age): rnd(losses[y, age + 12] / x, 3) for (y, age), x in losses.items() if (y, age + 12) in losses}
    averages = {age: rnd(fmean(links[c] for c in sorted(cells)[-5:]), 3) for age, cells in groups(links, [1]).items()}
    ultimate = {age: rnd(prod(x for later, x in averages.items() if later >= age), 3) for age in averages}
    out.put("link_ratio", "year age", links, coverage=coverage)
    out.put("average_link_ratio", "age", averages, coverage=coverage)
    out.put("development_factor", "age", ultimate, coverage=coverage)


def excess(out, data, coverage):
    premium = column(data, "earned_premiums", "year", "earned_premium", coverage=coverage)
    incurred = column(data, "incurred_losses", "year", "incurred_losses", coverage=coverage)
    incurred = {year: incurred[year] for year in premium}
    monthly = column(data, "monthly_normal_losses", "year", "monthly_normal_losses", coverage=coverage)
    normal = {y: monthly.get(y, min(incurred[y], rnd(EXCESS_CUTOFF * premium[y], 0))) for y in premium}
    normal_ratio = {year: rnd(normal[year] / premium[year], 3) for year in premium}
    state = all_excess = {year: rnd(incurred[year] / premium[year], 3) - normal_ratio[year] for year in premium}
    regional_component = 0
    if coverage == "bg2":
        by_month = column(data, "bg2_monthly_state_excess", "year", "monthly_state_excess_ratio")
        above = {year: max(incurred[year] / premium[year] - EXCESS_CUTOFF, 0) for year in premium}
        state = {year: by_month.get(year, rnd(STATE_LIMIT * e / (e + STATE_LIMIT), 3)) for year, e in above.items()}
        regional = out.put("regional_excess_ratio", "year", {y: max(all_excess[y] - state[y], 0) for y in premium})
        out.put("regional_excess_ratio_total", "", sum_by(regional))
        regional_component = column(data, "bg2_region", "", "regional_excess_component")

    yearly = {"normal_incurred_losses": normal, "normal_loss_ratio": normal_ratio, "state_excess_ratio": state}
    for name, table in yearly.items():
        out.put(name, "year", table, coverage=coverage)
    for name, table in (yearly | {"earned_premium": premium, "incurred_losses": incurred}).items():
        out.put(f"{name}_total", "", sum_by(table), coverage=coverage)
    component = out.put("state_excess_component", "", rnd(sum_by(state) / sum_by(normal_ratio), 3), coverage=coverage)
    out.put("excess_multiplier", "", rnd((1 + component) * (1 + regional_component), 3), coverage=coverage)


def plain_ratios(out, data):
    def put(name, dimensions, top, bottom):
        out.put(name, dimensions, {cell: rnd(top[cell] / bottom[cell], 3) for cell in top if cell in bottom})

    incurred = column(data, "incurred_losses", "coverage year", "incurred_losses")
    put(
        "average_trend_factor", "coverage year", column(data, "experience", "coverage year", "trended_losses"), incurred
    )
    unadjusted = column(data, "experience", "coverage year", "unadjusted_loss_costs")
    put("unadjusted_experience_ratio", "coverage year", incurred, unadjusted)
    normal = column(data, "bg1_large_losses", "year", "normal_losses")
    put("state_normal_share", "year", normal, column(data, "experience", "year", "trended_losses", coverage="bg1"))
    put("average_excess_factor", "year", column(data, "bg1_large_losses", "year", "smoothed_losses"), normal)
    expense, losses = (column(data, "lae_experience", "line year", h) for h in ("direct_lae", "direct_losses"))
    put("lae_ratio", "line year", expense, losses)
    out.put("lae_factor", "coverage", {coverage: 1 + ratio for coverage, ratio in LAE_RATIO.items()})


def supporting_exhibits(out, data):
    for coverage in COVERAGES:
        level_history(out, data, coverage, "level_history", "")
        level_history(out, data, coverage, "time_element_history", "time_element_")
        development(out, data, coverage)
    for coverage in "bg2", "scl":
        excess(out, data, coverage)
    loss_trend(out, data)
    amounts_of_insurance(out, data)
    plain_ratios(out, data)
