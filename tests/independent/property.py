"""New Mexico commercial property loss costs (CF-2024-RLA1), computed without the engine."""

from math import prod, sqrt
from statistics import NormalDist

from .arithmetic import mean, rnd
from .cells import Figures, avg, avg_by, column, groups, held, over, rebased, rounded, sum_by
from .property_changes import SCENARIOS
from .property_support import by_year_weights, supporting_exhibits

__all__ = ["SCENARIOS", "compute"]

MONOLINE, BASE_TERRITORY = "10", "balance"
IPMF_LIMITS = 0.5, 1.5
ZONE_LIMITS = 0.75, 1.25
BG1_K = {"policy_type": 100e6, "territory": 55e6, "rating_group": 40e6}
SCL_K = {"policy_type": 40e6, "category": 15e6}
BG2_K = 45e6
PASSES = 350
BORROWED_GROUPS = {"12": "14", "19": "22", "20": "22"}


def statewide(out, data, coverage):
    """The coverage's indicated factor and its latest-year loss costs."""

    def put(name, value):
        return out.put(name, "", value, coverage=coverage)

    def given(heading):
        return column(data, "coverage_data", "", heading, coverage=coverage)

    loss_costs = column(data, "experience", "year", "aggregate_loss_costs", coverage=coverage)
    losses = column(data, "experience", "year", "adjusted_losses", coverage=coverage)
    frequency = out.put("frequency_claims_standard", "", rnd((rnd(NormalDist().inv_cdf(0.975), 2) / 0.05) ** 2, 0))
    severity = column(data, "bg1_multistate", "", "severity_modification")
    claims = put("claims_standard", {"bg1": rnd(frequency * severity, 0), "bg2": 30_000, "scl": 25_000}[coverage])
    risks = put("risks_standard", rnd(claims * given("risks_per_claim"), 0))
    period = put("period_loss_costs", sum_by(loss_costs))
    per_risk = put("loss_costs_per_risk", rnd(period / given("earned_risks"), 3))
    standard = put("loss_costs_standard", rnd(risks * per_risk, 0))
    z = put("credibility", held(rnd(sqrt(period / standard), 3), 0.25, 1))
    ratios = {year: rnd(losses[year] / loss_costs[year], 3) for year in loss_costs}
    out.put("experience_ratio", "year", ratios, coverage=coverage)
    weighted = put("weighted_experience_ratio", by_year_weights(ratios, coverage))
    factor = put("coverage_factor", rnd(z * weighted + (1 - z) * given("expected_experience_ratio"), 3))
    put("coverage_change", factor - 1)
    return factor, put("latest_year_loss_costs", loss_costs[max(loss_costs)])


def cell_table(data, name, dimensions):
    headings = "latest_loss_costs", "five_year_loss_costs", "five_year_ratio", "credibility_weighted_ratio"
    return [column(data, name, dimensions, heading) for heading in headings]


def simultaneous_review(out, prefix, dimensions, order, k, margins, latest, five_year, ratio, weighted=None):
    """Cell relativities, subtotals and the least squares fit. Gives the balanced relativities by dimension."""
    names = dimensions.split()
    basis = weighted or ratio
    relativity = out.put(f"{prefix}_cell_relativity", dimensions, rounded(over(basis, rnd(avg(basis, latest), 3))))
    ratios = {"ratio": ratio, "cell_relativity": relativity} | ({"weighted_ratio": weighted} if weighted else {})
    for margin in [*margins, ""]:
        axes = [names.index(name) for name in margin.split()]
        suffix = "by_" + margin.replace("rating_group", "group").replace(" ", "_") if margin else "total"
        out.put(f"{prefix}_latest_loss_costs_{suffix}", margin, sum_by(latest, *axes))
        out.put(f"{prefix}_five_year_loss_costs_{suffix}", margin, sum_by(five_year, *axes))
        for name, table in ratios.items():
            out.put(f"{prefix}_{name}_{suffix}", margin, rounded(avg_by(table, latest, *axes)))

    members = {axis: groups(latest, [axis]) for axis in map(names.index, order.split())}
    fit = {axis: dict.fromkeys(members[axis], 1) for axis in members}
    for _ in range(PASSES):
        for axis, by_member in members.items():
            for member, cells in by_member.items():
                others = {cell: prod(fit[a][cell[a]] for a in members if a != axis) for cell in cells}
                numerator = sum(latest[cell] ** 2 * relativity[cell] * o for cell, o in others.items())
                fit[axis][member] = numerator / sum((latest[cell] * o) ** 2 for cell, o in others.items())

    balanced = {}
    for axis in members:
        name, weights = names[axis], sum_by(latest, axis)
        formula = out.put(f"{prefix}_{name}_formula_relativity", name, rounded(rebased(fit[axis], weights)))
        z = {member: rnd(p / (p + k[name]), 3) for member, p in sum_by(five_year, axis).items()}
        out.put(f"{prefix}_{name}_credibility", name, z)
        tempered = out.put(f"{prefix}_{name}_weighted_relativity", name, {m: rnd(formula[m] ** z[m], 3) for m in z})
        balanced[name] = out.put(f"{prefix}_{name}_relativity", name, rounded(rebased(tempered, weights)))
    return balanced


def indicated_ipmfs(data, coverage, relativity):
    current = column(data, "current_ipmf", "policy_type", "current_ipmf", coverage=coverage)
    return {t: held(rnd(ipmf * relativity[t] / relativity[MONOLINE], 3), *IPMF_LIMITS) for t, ipmf in current.items()}


def distribute(out, data, coverage, factor, dimension, balanced, latest):
    """Changes by territory or category and their monoline average. `latest` is by policy type, then `dimension`."""
    types = balanced["policy_type"]
    factors = {member: rnd(factor * types[MONOLINE] * x, 3) for member, x in balanced[dimension].items()}
    out.put(f"{coverage}_{dimension}_factor", dimension, factors)
    change = out.put(f"{coverage}_{dimension}_change", dimension, {member: x - 1 for member, x in factors.items()})
    impact = rounded(avg_by({cell: change[cell[1]] for cell in latest if cell[0] != MONOLINE}, latest, 0))
    out.put("package_impact", "policy_type", impact, coverage=coverage)
    out.put("indicated_ipmf", "policy_type", indicated_ipmfs(data, coverage, types), coverage=coverage)
    return change, rnd(avg(change, sum_by(latest, 1)), 3)


def revision_factors(data, coverage, change):
    off_balance = column(data, "coverage_data", "", "deductible_off_balance", coverage=coverage)
    return {member: rnd((1 + x) * off_balance, 3) for member, x in change.items()}


def basic_group_1(out, data, factor):
    dimensions = "policy_type territory"
    latest, five_year, ratio, _ = cell_table(data, "bg1_cells", f"{dimensions} rating_group")
    ratio = out.put("bg1_ratio", dimensions, rounded(avg_by(ratio, five_year, 0, 1)))
    latest = out.put("bg1_latest_loss_costs", dimensions, sum_by(latest, 0, 1))
    five_year = out.put("bg1_five_year_loss_costs", dimensions, sum_by(five_year, 0, 1))
    margins = dimensions.split()
    balanced = simultaneous_review(out, "bg1", dimensions, dimensions, BG1_K, margins, latest, five_year, ratio)

    territories = balanced["territory"]
    off_balance = column(data, "territories", "territory", "multiplier_off_balance")
    current = column(data, "territories", "territory", "current_multiplier")
    change = {t: rnd(x / territories[BASE_TERRITORY] * off_balance[t], 3) - 1 for t, x in territories.items()}
    out.put("territory_multiplier_change", "territory", change)
    out.put("revised_territory_multiplier", "territory", {t: rnd(current[t] * (1 + change[t]), 3) for t in change})

    substandard = column(data, "bg1_multistate", "", "substandard_off_balance")
    charges = column(data, "substandard_current_charges", "condition charge_construction", "current_charge")
    revised = {cell: rnd(charge * substandard, 3) for cell, charge in charges.items()}
    out.put("revised_substandard_charge", "condition charge_construction", revised)
    return distribute(out, data, "bg1", factor, "territory", balanced, latest)[1]


def supplement(out, data, factor):
    dimensions, order = "territory policy_type rating_group", "policy_type rating_group territory"
    margins = ["territory policy_type", "territory rating_group", "policy_type rating_group", *dimensions.split()]
    cells = cell_table(data, "bg1_cells", dimensions)
    balanced = simultaneous_review(out, "supp", dimensions, order, BG1_K, margins, *cells)
    level = {t: factor * balanced["policy_type"][MONOLINE] * x for t, x in balanced["territory"].items()}
    out.put("supp_territory_change", "territory", {t: rnd(x, 3) - 1 for t, x in level.items()})
    own = balanced["rating_group"]
    relativity = own | {group: own[lender] for group, lender in BORROWED_GROUPS.items()}
    factors = {(t, group): rnd(level[t] * x, 3) for t in level for group, x in relativity.items()}
    out.put("supp_group_factor", "territory rating_group", factors)
    change = out.put("supp_group_change", "territory rating_group", {cell: x - 1 for cell, x in factors.items()})
    weights = sum_by(cells[0], 0, 2)
    out.put("supp_average_change", "territory", rounded(avg_by({cell: change[cell] for cell in weights}, weights, 0)))


def special_causes(out, data, factor):
    dimensions = "policy_type category"
    cells = cell_table(data, "scl_cells", dimensions)
    balanced = simultaneous_review(out, "scl", dimensions, dimensions, SCL_K, dimensions.split(), *cells)
    change, monoline_change = distribute(out, data, "scl", factor, "category", balanced, cells[0])
    revision = revision_factors(data, "scl", change)
    current = column(data, "scl_current_loss_costs", "category", "current_loss_cost")
    out.put("scl_revised_loss_cost", "category", {c: rnd(x * revision[c], 3) for c, x in current.items()})
    return monoline_change


def basic_group_2(out, data, factor):
    headings = "latest_loss_costs", "ten_year_ratio", "credibility", "capped"
    volume, ratio, z, capped = (column(data, "bg2_policy_types", "policy_type", heading) for heading in headings)
    current = column(data, "current_ipmf", "policy_type", "current_ipmf", coverage="bg2")
    limit = {t: IPMF_LIMITS[1 if flag > 0 else 0] for t, flag in capped.items() if flag}
    volume |= {t: rnd(volume[t] * limit[t] / current[t], 0) for t in limit}
    packages = [t for t in volume if t != MONOLINE]
    free = [t for t in packages if t not in limit]

    def put(name, value):
        return out.put(f"bg2_{name}", "policy_type" if isinstance(value, dict) else "", value)

    pooled_volume = put("latest_loss_costs_monoline", volume[MONOLINE] + sum(volume[t] for t in limit))
    free_volume = put("latest_loss_costs_multiline", sum(volume[t] for t in free))
    put("latest_loss_costs_total", pooled_volume + free_volume)

    def pooled_total(name, table, multiline):
        return put(f"{name}_total", rnd(mean([(table[MONOLINE], pooled_volume), (multiline, free_volume)]), 3))

    def two_step_total(name, table, multiline_places, total_places):
        multiline = put(f"{name}_multiline", rnd(avg(table, volume, packages), multiline_places))
        both = mean([(table[MONOLINE], volume[MONOLINE]), (multiline, sum(volume[t] for t in packages))])
        return put(f"{name}_total", rnd(both, total_places))

    multiline = put("ratio_multiline", rnd(avg(ratio, volume, free), 3))
    overall = pooled_total("ratio", ratio, multiline)
    formula = put("formula_relativity", rounded(over(ratio, overall)) | dict.fromkeys(limit, 0))
    multiline = put("formula_relativity_multiline", rnd(multiline / overall, 3))
    pooled_total("formula_relativity", formula, multiline)

    implied = sum(BG2_K * z[t] / (1 - z[t]) for t in free)
    multiline_z = put("credibility_multiline", rnd(implied / (implied + BG2_K), 3))
    weighted = put("weighted_relativity", {t: rnd(z[t] * formula[t] + 1 - z[t], 3) for t in [MONOLINE, *free]})
    multiline = put("weighted_relativity_multiline", rnd(multiline_z * multiline + 1 - multiline_z, 3))
    average = put("weighted_relativity_average", rnd(avg(weighted, volume, free), 3))

    balanced = weighted | {t: rnd(weighted[t] * multiline / average, 3) for t in free}
    balanced |= {t: rnd(weighted[MONOLINE] * limit[t] / current[t], 3) for t in limit}
    overall = two_step_total("balanced_relativity", put("balanced_relativity", balanced), 3, 4)
    normalized = put("normalized_relativity", rounded(over(balanced, overall), 4))
    two_step_total("normalized_relativity", normalized, 4, 4)
    out.put("indicated_ipmf", "policy_type", indicated_ipmfs(data, "bg2", normalized) | limit, coverage="bg2")
    change = put("policy_type_change", {t: rnd(factor * x, 3) - 1 for t, x in normalized.items()})
    two_step_total("change", change, 3, 3)
    return change[MONOLINE]


def zones(out, data, monoline_change):
    headings = "ten_year_loss_costs", "ten_year_losses", "credibility"
    volume, losses, z = (column(data, "bg2_zones", "zone", heading) for heading in headings)

    def with_total(name, table):
        out.put(name, "zone", table)
        return out.put(f"{name}_total", "", rnd(avg(table, volume), 3))

    out.put("zone_loss_costs_total", "", sum_by(volume))
    out.put("zone_losses_total", "", sum_by(losses))
    ratio = out.put("zone_ratio", "zone", {zone: rnd(losses[zone] / volume[zone], 3) for zone in volume})
    overall = out.put("zone_ratio_total", "", rnd(sum_by(losses) / sum_by(volume), 3))
    weighted = {zone: rnd(z[zone] * ratio[zone] + (1 - z[zone]) * overall, 3) for zone in volume}
    overall = with_total("zone_weighted_ratio", weighted)
    relativity = {zone: held(rnd(x / overall, 3), *ZONE_LIMITS) for zone, x in weighted.items()}
    with_total("zone_limited_relativity", relativity)
    for _ in range(100):
        relativity = {zone: min(x, ZONE_LIMITS[1]) for zone, x in rebased(relativity, volume).items()}
    relativity = rounded(relativity)
    with_total("zone_relativity", relativity)

    factor = out.put("bg2_monoline_factor", "", 1 + monoline_change)
    change = out.put("zone_change", "zone", {zone: rnd(x * factor, 3) - 1 for zone, x in relativity.items()})
    revision = revision_factors(data, "bg2", change)
    dimensions = "zone item symbol"
    current = column(data, "bg2_current_loss_costs", dimensions, "current_loss_cost")
    out.put("bg2_loss_cost_change", dimensions, {cell: change[cell[0]] for cell in current})
    out.put("bg2_revised_loss_cost", dimensions, {cell: rnd(x * revision[cell[0]], 3) for cell, x in current.items()})


def compute(data_dir):
    out, factor, latest, change = Figures(), {}, {}, {}
    for coverage, review in {"bg1": basic_group_1, "bg2": basic_group_2, "scl": special_causes}.items():
        factor[coverage], latest[coverage] = statewide(out, data_dir, coverage)
        change[coverage] = review(out, data_dir, factor[coverage])
    out.put("monoline_change", "coverage", change)
    out.put("monoline_change_total", "", rnd(avg(change, latest), 3))
    out.put("latest_year_loss_costs_total", "", sum_by(latest))
    zones(out, data_dir, change["bg2"])
    supplement(out, data_dir, factor["bg1"])
    supporting_exhibits(out, data_dir)
    return dict(out)
