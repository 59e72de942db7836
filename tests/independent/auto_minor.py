"""Commercial auto's three small reviews: medical payments, non-ownership, uninsured and underinsured motorists."""

from statistics import fmean

from .arithmetic import mean, read, rnd
from .auto_tools import best_three, fit, latest, leaves, links, onward, table, trend_period, unallocated_expense

MEDPAY_TREND, MEDPAY_MARGIN = 0.028, 0.05
NONOWNED_EFFECTIVE, NONOWNED_FREQUENCY_TREND = "2019-01-01", 0
NONOWNED_ULAE = {"bi": 0.085, "pd": 0.110}
NONOWNED_WEIGHTS = (0.10, 0.15, 0.20, 0.25, 0.30)
UM_EFFECTIVE, UM_FREQUENCY_TREND, UM_LAE = "2019-10-01", 0, 1.075
UIM_TREND, UIM_K = 0.04, 20_000_000
NAMED_INSURED = 1.25
STACKING = {"1": 1, "2": 2, "3_4": 3.5, "5_9": 7, "10_30": 20, "over_30": 40}


def age_of(year, years):
    return 15 + 12 * (max(years) - year)


def medical_payments(top, data, current_liability):
    for row in read(data, "medpay_state_trends"):
        z = float(row["credibility"])
        weighted = z * float(row["state_trend"]) + (1 - z) * MEDPAY_TREND
        top.at(jurisdiction=row["jurisdiction"]).medpay_weighted_trend = weighted
    triangles = table(data, "medpay_triangles", "losses", "medpay_group", "limit", "age", "accident_year")
    for group, limit, triangle in leaves(triangles, 2):
        here = top.at(medpay_group=group, limit=limit)
        average = {age: rnd(best_three(r), 3) for age, r in links(here, "medpay_link_ratio", triangle).items()}
        for age, link in average.items():
            here.at(age=age).medpay_average_link = link
            here.at(age=age).medpay_development_factor = rnd(onward(average, age), 3)

    columns = [
        table(data, "medpay_experience", column, "vehicle_class", "limit", "year")
        for column in ("earned_car_years", "aggregate_loss_cost", "losses", "claims")
    ]
    current = table(data, "medpay_current_relativities", "current_relativity", "vehicle_class", "limit")
    for name, limit, relativity in leaves(current, 2):
        here = top.at(vehicle_class=name, limit=limit)
        cars, loss_costs, losses, claims = (column[name][limit] for column in columns)
        for year in losses:
            here.at(year=year).medpay_yearly_change = losses[year] / loss_costs[year] - 1
        here.medpay_total_exposure = 12 * sum(cars.values())
        here.medpay_total_aggregate_loss_cost = sum(loss_costs.values())
        here.medpay_total_losses = sum(losses.values())
        here.medpay_total_claims = sum(claims.values())
        here.medpay_indicated_change = here.medpay_total_losses / here.medpay_total_aggregate_loss_cost - 1
        here.medpay_selected_change = here.medpay_indicated_change + MEDPAY_MARGIN
        here.medpay_selected_relativity = rnd(relativity * (1 + here.medpay_selected_change), 4)

    factors = table(data, "medpay_territory_factors", "territory_factor", "vehicle_class", "territory")
    for (name, territory), old in current_liability.items():
        here = top.at(vehicle_class=name, territory=territory)
        factor = factors[name][territory] if name in factors else 1
        new = here.at(coverage="liability").class_loss_cost
        below = 0
        for limit, relativity in current[name].items():
            cell = here.at(limit=limit)
            cell.medpay_relativity = rnd(top.at(vehicle_class=name, limit=limit).medpay_selected_relativity * factor, 4)
            cell.medpay_loss_cost = below = max(rnd(new * cell.medpay_relativity, 0), below + 1)
            cell.medpay_loss_cost_change = cell.medpay_loss_cost / rnd(old * relativity, 0) - 1


def non_ownership(top, data):
    model = {name: float(value) for name, value in read(data, "nonowned_model")[0].items()}
    for employees, factor in table(data, "nonowned_employee_counts", "frequency_factor", "employees").items():
        relative = factor * (max(employees, 1) / 2) ** model["frequency_exponent"]
        top.at(employees=employees).nonowned_relative_frequency = relative
    top.nonowned_frequency_response = 1.1 ** model["frequency_exponent"] - 1
    top.nonowned_severity_response = 1.1 ** model["severity_exponent"] - 1
    top.nonowned_severity_spread = model["state_loss_cost_spread"] ** model["severity_exponent"]
    unallocated_expense(top, "nonowned_ulae_ratio", data, "nonowned_lae")

    endings = table(data, "nonowned_experience", "year_ending", "year", kind=str)
    costs = table(data, "nonowned_claim_costs", "average_claim_cost", "loss_type", "period")
    triangles = table(data, "nonowned_triangles", "losses", "loss_type", "age", "accident_year")
    losses = table(data, "nonowned_losses", "losses", "loss_type", "year")
    for year, ending in endings.items():
        top.at(year=year).nonowned_trend_period = trend_period(ending, NONOWNED_EFFECTIVE)
    mix = []
    for t, provision in NONOWNED_ULAE.items():
        here = top.at(loss_type=t)
        here.nonowned_ulae_factor = 1 + provision
        fitted, change, _ = fit(costs[t].values(), 4)
        for period, value in zip(costs[t], fitted, strict=False):
            here.at(period=period).nonowned_fitted_claim_cost = value
        here.nonowned_claim_cost_trend = rnd(change, 3)
        here.nonowned_loss_trend = rnd((1 + here.nonowned_claim_cost_trend) * (1 + NONOWNED_FREQUENCY_TREND) - 1, 3)
        average = {}
        for age, ratios in links(here, "nonowned_link_ratio", triangles[t], 3).items():
            here.at(age=age).nonowned_average_link = average[age] = rnd(best_three(ratios), 3)
        for age in triangles[t]:
            here.at(age=age).nonowned_development_factor = rnd(onward(average, age), 3)
        for year in endings:
            cell = here.at(year=year)
            factor = here.at(age=age_of(year, endings)).nonowned_development_factor
            cell.nonowned_year_development_factor = factor
            cell.nonowned_developed_losses = rnd(losses[t][year] * here.nonowned_ulae_factor * factor, 0)
            trend_factor = rnd((1 + here.nonowned_loss_trend) ** top.at(year=year).nonowned_trend_period, 3)
            cell.nonowned_trended_losses = cell.nonowned_developed_losses * trend_factor
        mix.append((here.nonowned_loss_trend, here.at(year=max(endings)).nonowned_developed_losses))
    top.nonowned_combined_trend = rnd(mean(mix), 3)

    products = []
    loss_costs = table(data, "nonowned_experience", "aggregate_loss_cost", "year")
    for year, weight in zip(endings, NONOWNED_WEIGHTS, strict=True):
        cell = top.at(year=year)
        cell.nonowned_combined_losses = sum(cell.at(loss_type=t).nonowned_trended_losses for t in NONOWNED_ULAE)
        cell.nonowned_experience_ratio = rnd(cell.nonowned_combined_losses / loss_costs[year], 3)
        products.append(rnd(weight * cell.nonowned_experience_ratio, 3))
    top.nonowned_average_experience_ratio = rnd(sum(products), 3)
    top.nonowned_filed_change = top.nonowned_indicated_change = top.nonowned_average_experience_ratio - 1
    rows = read(data, "nonowned_classes")
    for row in rows:
        cell = top.at(employee_class=row["employee_class"])
        current, intermediate = float(row["current_loss_cost"]), float(row["intermediate_loss_cost"])
        cell.nonowned_new_relationship = intermediate / float(rows[0]["intermediate_loss_cost"])
        cell.nonowned_intermediate_change = intermediate / current - 1
        cell.nonowned_loss_cost = rnd(intermediate * (1 + top.nonowned_filed_change), 0)
        cell.nonowned_loss_cost_change = cell.nonowned_loss_cost / current - 1


def motorists(top, data):
    for name, series in table(data, "um_claim_costs", "average_claim_cost", "cost_series", "period").items():
        for points in (24, 12):
            cell = top.at(cost_series=name, points=points)
            _, cell.um_fitted_trend, cell.um_r_squared = fit(latest(series, points), 4)
    for step in (uninsured, underinsured_development, underinsured, motorists_manual):
        step(top, data)


def experience(data, name):
    """Year endings, aggregate loss costs, reported losses and claims, each by vehicle and year."""
    kinds = {"year_ending": str, "aggregate_loss_cost": float, "reported_losses": float, "claims": float}
    return [table(data, name, column, "vehicle", "year", kind=kind) for column, kind in kinds.items()]


def uninsured(top, data):
    endings, loss_costs, reported, _ = experience(data, "um_experience")
    for v, triangle in table(data, "um_triangles", "losses", "vehicle", "age", "accident_year").items():
        here = top.at(vehicle=v)
        factor = 1
        for age, ratios in reversed(links(here, "um_link_ratio", triangle).items()):
            cell = here.at(age=age)
            for span in (3, 5):
                cell.at(span=span).um_latest_link = fmean(latest(ratios, span))
            cell.um_average_link = best_three(ratios)
            cell.um_selected_link = rnd(cell.um_average_link, 3)
            cell.um_development_factor = factor = rnd(cell.um_selected_link * factor, 3)
        cells = {year: here.at(year=year) for year in endings[v]}
        for year, cell in cells.items():
            cell.um_year_development_factor = here.at(age=age_of(year, cells)).um_development_factor
            cell.um_developed_losses = rnd(reported[v][year] * cell.um_year_development_factor * UM_LAE, 0)
            cell.um_trend_period = trend_period(endings[v][year], UM_EFFECTIVE)
            cell.um_trended_losses = cell.um_developed_losses * (1 + UM_FREQUENCY_TREND) ** cell.um_trend_period
            cell.um_experience_ratio = cell.um_trended_losses / loss_costs[v][year]
        here.um_total_aggregate_loss_cost = sum(loss_costs[v].values())
        here.um_total_reported_losses = sum(reported[v].values())
        here.um_total_developed_losses = sum(cell.um_developed_losses for cell in cells.values())
        here.um_total_trended_losses = sum(cell.um_trended_losses for cell in cells.values())
        here.um_total_experience_ratio = rnd(here.um_total_trended_losses / here.um_total_aggregate_loss_cost, 3)
        here.um_selected_change = here.um_indicated_change = here.um_total_experience_ratio - 1


def underinsured_development(top, data):
    multistate, state = (
        table(data, name, "losses", "vehicle", "age", "accident_year")
        for name in ("um_uim_triangles", "um_uim_state_triangles")
    )
    for v, triangle in multistate.items():
        here = top.at(vehicle=v)
        average = {age: best_three(ratios) for age, ratios in links(here, "um_uim_link_ratio", triangle).items()}
        ratios = links(here, "um_uim_state_link_ratio", state[v], allow_zero=True)
        blended = dict(average)
        for age in (15, 27):
            cell = here.at(age=age)
            amounts = latest(state[v][age], 3)
            cell.um_uim_state_volume = volume = sum(amounts)
            z = 0
            if all(amounts) and None not in latest(ratios[age], 5):
                z = volume / (volume + UIM_K)
                cell.um_uim_state_average_link = best_three(ratios[age])
                blended[age] = z * cell.um_uim_state_average_link + (1 - z) * average[age]
            cell.um_uim_state_credibility = z
            cell.um_uim_weighted_link = blended[age]
        for age, link in average.items():
            cell = here.at(age=age)
            cell.um_uim_average_link = link
            cell.um_uim_multistate_development_factor = onward(average, age)
            cell.um_uim_development_factor = rnd(onward(blended, age), 3)


def underinsured(top, data):
    endings, loss_costs, reported, claims = experience(data, "um_uim_experience")
    for v, years in endings.items():
        here = top.at(vehicle=v)
        cells = {year: here.at(year=year) for year in years}
        for year, cell in cells.items():
            cell.um_uim_trend_period = trend_period(years[year], UM_EFFECTIVE)
            cell.um_uim_trended_losses = reported[v][year] * (1 + UIM_TREND) ** cell.um_uim_trend_period
            cell.um_uim_year_development_factor = here.at(age=age_of(year, years)).um_uim_development_factor
            cell.um_uim_reported_share = 1 / cell.um_uim_year_development_factor
            cell.um_uim_apportioned_loss_cost = loss_costs[v][year] * cell.um_uim_reported_share
        here.um_uim_total_aggregate_loss_cost = sum(loss_costs[v].values())
        here.um_uim_total_reported_losses = sum(reported[v].values())
        here.um_uim_total_trended_losses = sum(cell.um_uim_trended_losses for cell in cells.values())
        here.um_uim_total_apportioned_loss_cost = sum(cell.um_uim_apportioned_loss_cost for cell in cells.values())

    def total(figure):
        return sum(top.figures[figure].values())

    top.um_uim_expected_ratio = total("um_uim_trended_losses") / total("um_uim_apportioned_loss_cost")
    for year in endings["ttt"]:
        here = top.at(year=year)
        here.um_uim_combined_aggregate_loss_cost = loss_cost = sum(loss_costs[v][year] for v in endings)
        here.um_uim_combined_claims = sum(claims[v][year] for v in endings)
        trended = sum(here.at(vehicle=v).um_uim_trended_losses for v in endings)
        unreported = loss_cost - sum(here.at(vehicle=v).um_uim_apportioned_loss_cost for v in endings)
        here.um_uim_ultimate_losses = trended + unreported * top.um_uim_expected_ratio
        here.um_uim_ultimate_losses_with_lae = here.um_uim_ultimate_losses * UM_LAE
        here.um_uim_experience_ratio = here.um_uim_ultimate_losses_with_lae / loss_cost
    top.um_uim_total_ultimate_losses = total("um_uim_ultimate_losses")
    top.um_uim_total_ultimate_losses_with_lae = with_lae = total("um_uim_ultimate_losses_with_lae")
    top.um_uim_grand_aggregate_loss_cost = total("um_uim_combined_aggregate_loss_cost")
    top.um_uim_total_experience_ratio = rnd(with_lae / top.um_uim_grand_aggregate_loss_cost, 3)
    top.um_uim_selected_change = top.um_uim_indicated_change = top.um_uim_total_experience_ratio - 1


def motorists_manual(top, data):
    def amounts(row, multiple=1):
        return float(row["per_person"]) * multiple, float(row["per_accident"]) * multiple

    rated = {amounts(row): row["rated_limit"] for row in read(data, "um_rated_limits")}
    parts = {
        (row["vehicle"], row["rated_limit"]): [float(row[part]) for part in ("um_part", "uim_part", "pd_part")]
        for row in read(data, "um_current_parts")
    }
    uim_loss_costs = table(data, "um_uim_experience", "aggregate_loss_cost", "vehicle", "year")
    for v, whole in table(data, "um_statewide", "aggregate_loss_cost", "vehicle").items():
        here = top.at(vehicle=v)
        um, uim = here.um_selected_change, top.um_uim_selected_change
        (uim_weight,) = latest(uim_loss_costs[v], 1)
        here.um_statewide_change = rnd(((whole - uim_weight) * um + uim_weight * uim) / whole, 3)
        current = {limit: sum(parts[v, name]) for limit, name in rated.items()}
        revised = {
            limit: sum(part * (1 + change) for part, change in zip(parts[v, name], (um, uim, 0), strict=False))
            for limit, name in rated.items()
        }
        for row in read(data, "um_limits"):
            line = here.at(um_limit=row["um_limit"])
            line.um_loss_cost = rnd(revised[amounts(row)], 2)
            for band, multiple in STACKING.items():
                if (stacked := amounts(row, multiple)) in current:
                    cell = line.at(exposure_band=band)
                    cell.um_current_stacked_loss_cost = rnd(current[stacked] + NAMED_INSURED, 2)
                    cell.um_stacked_loss_cost = rnd(revised[stacked] + NAMED_INSURED * (1 + um), 2)
