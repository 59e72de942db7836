"""General liability: Premises/Operations."""

from collections import defaultdict
from math import prod, sqrt

from . import gl_common as gl
from .arithmetic import mean, rnd
from .gl_common import YEARS, cell_mean, grouped, pick, r3, total

SUBLINES = ("mc", "olt")
TREND_YEARS = {2016: 59 / 12, 2017: 47 / 12, 2018: 35 / 12}
MONTHS_SINCE_REVIEW = 12
SEVERITY_TRENDS = {
    "mc": {"bi": 0.045, "pd": 0.045, "medpay": 0.045, "fringe": 0.0},
    "olt": {"bi": 0.04, "pd": 0.05, "medpay": 0.04, "fringe": 0.01},
}
FREQUENCY_TRENDS = {"mc": 0.0, "olt": -0.005}
STATEWIDE_STANDARDS = {"mc": 6500, "olt": 6000}
RELATIVITY_STANDARD = 18000
VARIABLES = {"mc": ("top", "class_group"), "olt": ("top", "class_group", "territory")}
PREFIXES = {"top": "top", "class_group": "group", "territory": "territory"}
SELECTED_CHANGES = {"olt": 0.0}
CAPS = {"mc": (-0.2, 0.28), "olt": (-0.2, 0.25)}
CLASS_CAPS = {}  # Class code to its own caps, or to None if it is exempt.


def compute(folder):
    part = gl.Part(folder, "premops")
    develop_exposure(part)
    develop_alae(part, develop_indemnity(part))
    gl.ulae(part, float)
    support_trends(part)
    indicate(part)
    for subline, cells in grouped(part.rows("relativity_experience"), "subline").items():
        balanced = relativities(part, subline, cells)
        selected = monoline_changes(part, subline, cells, balanced)
        price_classes(part, subline, cells, balanced, selected)
    for name in ("indicated_change", "indicated_monoline_change", "selected_monoline_change"):
        pairs = [(part.get(name, subline=s), part.get("total_latest_loss_costs", subline=s)) for s in SUBLINES]
        part.put(f"combined_{name}", r3(mean(pairs)))
    return part.figures


def develop_exposure(part):
    triangles = part.triangles("premium_triangles", "region subline", "premium")
    constants = part.column("premium_constants", "subline age", "credibility_constant")
    for subline in SUBLINES:
        averages = []
        for region in ("state", "multistate"):
            at = {"region": region, "subline": subline}
            links = part.put_all("premium_link", "year age", gl.real_links(triangles[region, subline]), **at)
            averages.append(part.put_all("premium_average_link", "age", gl.premium_averages(links), **at))
        z = {age: gl.state_credibility(triangles["state", subline], age, constants[subline, age]) for age in (15, 27)}
        part.put_all("premium_credibility", "age", z, subline=subline)
        weighted = part.put_all("premium_weighted_link", "age", gl.rounded(gl.blend(z, *averages)), subline=subline)
        part.put_all("exposure_development_factor", "year", gl.to_ultimate(weighted), subline=subline)


def develop_indemnity(part):
    """Returns the state's credibility by subline and loss type, then age."""
    dimensions = "region subline deductible loss_type"
    triangles = part.triangles("indemnity_triangles", dimensions, "indemnity")
    constants = part.column("development_constants", "subline loss_type age", "credibility_constant")
    averages, credibility = {}, {}
    for name, triangle in triangles.items():
        at = dict(zip(dimensions.split(), name, strict=False))
        development = gl.Development(triangle)
        average = averages[name] = development.average
        part.put_all("link", "year age", development.links, **at)
        part.put_all("three_year_link", "age", development.three_year, **at)
        part.put_all("bondy_link", "age", development.bondy, **at)
        part.put_all("average_link", "age", {age: average[age] for age in gl.LINK_AGES}, **at)
        part.put("tail_factor", average[gl.TAIL], **at)
        part.put_all("triangle_factor", "year", gl.to_ultimate(average, range(2014, 2019)), **at)
    for name in grouped(part.rows("indemnity"), "subline deductible loss_type"):
        subline, deductible, loss_type = name
        at = {"subline": subline, "loss_type": loss_type}
        links = {} if loss_type == "medpay" else averages["multistate", *name]
        if deductible == "full" and loss_type in ("bi", "pd"):
            state = triangles["state", *name]
            z = {age: gl.state_credibility(state, age, constants[subline, loss_type, age]) for age in gl.LINK_AGES}
            credibility[subline, loss_type] = part.put_all("development_credibility", "age", z, **at)
            weighted = gl.rounded(gl.blend(z, averages["state", *name], links))
            links = links | part.put_all("weighted_link", "age", weighted, **at)
        part.put_all("loss_development_factor", "year", gl.to_ultimate(links), deductible=deductible, **at)
    return credibility


def develop_alae(part, credibility):
    bases = part.column("alae_bases", "region subline loss_type year", "backed_out_ultimate_indemnity_500k")
    averages = {}
    for name, triangle in part.triangles("alae_triangles", "region subline loss_type", "alae").items():
        at = dict(zip(("region", "subline", "loss_type"), name, strict=False))
        own_bases = {cell[-1]: base for cell, base in bases.items() if cell[:-1] == name}
        increments, ratios, averages[name] = gl.alae_emergence(triangle, own_bases)
        part.put_all("alae_increment", "year age", increments, **at)
        part.put_all("alae_ratio", "year age", ratios, **at)
        part.put_all("alae_average_ratio", "age", averages[name], **at)
    for name, rows in grouped(part.rows("alae"), "subline loss_type").items():
        at = pick(rows[0], "subline loss_type")
        ratios = averages["multistate", *name]
        if name in credibility:
            ratios = gl.blend(credibility[name], averages["state", *name], ratios)
        part.put_all("alae_weighted_ratio", "age", ratios, **at)
        to_come = part.put_all("alae_to_ultimate", "age", gl.still_to_emerge(ratios), **at)
        for row in rows:
            factor = part.put("alae_factor", to_come[gl.age_of(row["year"])], year=row["year"], **at)
            cell = pick(row, "subline deductible loss_type year")
            additional = part.put("additional_alae", rnd(row["ultimate_indemnity_500k"] * factor, 0), **cell)
            part.put("ultimate_alae", row["reported_alae"] + additional, **cell)


def support_trends(part):
    gl.exposure_trends(part, "annual_exposure_factor", float)
    gl.loss_trends(part, "period_end", 2)
    index = part.column("consumption_indices", "category quarter_end", "index_value")
    trends = []
    for category, weight in part.column("consumption_weights", "category", "volume_weight").items():
        change = r3(index[category, "2021-12-31"] / index[category, "2016-12-31"])
        part.put("consumption_change", change, category=category)
        trends.append((part.put("consumption_trend", r3(change ** (1 / 5) - 1), category=category), weight))
    part.put("olt_exposure_trend", r3(mean(trends)))


def indicate(part):
    loss_costs, losses = defaultdict(float), defaultdict(float)
    for row in part.rows("aggregate_loss_costs"):
        development = part.get("exposure_development_factor", **pick(row, "subline year"))
        developed = rnd(row["loss_costs_at_current_level"] * development, 0)
        trended = rnd(developed * row["exposure_trend_factor"] * row["average_ipmf"], 0)
        part.put("trended_loss_costs", trended, **pick(row, "subline policy year"))
        loss_costs[row["subline"], row["year"]] += trended
    multipliers = gl.loss_multipliers(part, SEVERITY_TRENDS, FREQUENCY_TRENDS, TREND_YEARS)
    for kind in ("indemnity", "alae"):
        for row in part.rows(kind):
            at = pick(row, "subline deductible loss_type year")
            if kind == "alae":
                ultimate = part.get("ultimate_alae", **at)
            else:
                ultimate = row["reported_indemnity"] * part.get("loss_development_factor", **at)
            trended = ultimate * multipliers[row["subline"], row["loss_type"], row["year"]]
            losses[row["subline"], row["deductible"], row["year"]] += part.put(f"trended_{kind}", trended, **at)
    part.put_all("trended_losses", "subline deductible year", losses)

    occurrences = part.column("occurrences", "subline year", "occurrences")
    span = part.put("net_trend_years", r3(MONTHS_SINCE_REVIEW / 12))
    for subline, trend in part.column("net_trend", "subline", "annual_net_trend").items():
        weighted = gl.weighted_experience(part, subline, loss_costs, losses)
        expected = part.put("expected_experience_ratio", r3((1 + trend) ** span), subline=subline)
        count = sum(occurrences[subline, year] for year in YEARS)
        z = part.put("credibility", rnd(min(1, sqrt(count / STATEWIDE_STANDARDS[subline])), 2), subline=subline)
        ratio = part.put("credibility_weighted_ratio", r3(z * weighted + (1 - z) * expected), subline=subline)
        part.put("indicated_change", ratio - 1, subline=subline)


def relativities(part, subline, cells):
    """Returns the balanced relativities by variable, then member."""
    variables = VARIABLES[subline]
    gl.summarise(part, "total", cells, subline=subline)
    for cell in cells:
        cell["relativity"] = cell["five_year_ratio"] / part.get("total_five_year_ratio", subline=subline)
    fit = gl.bailey(cells, variables)
    balanced = {"territory": {cell["territory"]: 1.0 for cell in cells}}
    for variable in variables:
        name, weighted, volume = PREFIXES[variable], {}, {}
        for member, own in grouped(cells, variable).items():
            at = {"subline": subline, variable: member}
            z = gl.cut_credibility(total(own, "occurrences"), RELATIVITY_STANDARD)
            weighted[member], volume[member] = fit[variable][member] ** z, total(own, "latest_loss_costs")
            if variable == "territory":
                part.put("territory_loss_costs", volume[member], **at)
                continue
            gl.summarise(part, name, own, "loss_costs", **at)
            part.put(f"{name}_bailey_relativity", fit[variable][member], **at)
            part.put(f"{name}_credibility", z, **at)
            part.put(f"{name}_weighted_relativity", weighted[member], **at)
        average = mean((weighted[member], volume[member]) for member in weighted)
        balanced[variable] = {member: value / average for member, value in weighted.items()}

    def product(cell):
        return prod(balanced[variable][cell[variable]] for variable in variables)

    off_balance = cell_mean(cells, product)
    live = [variable for variable in variables if len(balanced[variable]) > 1]
    for variable in live:
        balanced[variable] = {m: value / off_balance ** (1 / len(live)) for m, value in balanced[variable].items()}
    for variable in ("top", "class_group"):
        part.put_all(f"{PREFIXES[variable]}_balanced_relativity", variable, balanced[variable], subline=subline)
    for cell in cells:
        at = pick(cell, "subline top class_group territory")
        part.put("cell_relativity", cell["relativity"], **at)
        part.put("cell_balanced_relativity", product(cell), **at)
    return balanced


def monoline_changes(part, subline, cells, balanced):
    """Returns the selected change."""
    level = part.get("credibility_weighted_ratio", subline=subline) * balanced["top"]["10"]

    def factor(cell):
        return level * balanced["class_group"][cell["class_group"]] * balanced["territory"][cell["territory"]]

    indicated = part.put("indicated_monoline_change", r3(cell_mean(cells, factor) - 1), subline=subline)
    selected = part.put("selected_monoline_change", SELECTED_CHANGES.get(subline, indicated), subline=subline)
    for variable in VARIABLES[subline][1:]:
        for member, own in grouped(cells, variable).items():
            name, at = PREFIXES[variable], {"subline": subline, variable: member}
            change = part.put(f"{name}_indicated_change", r3(cell_mean(own, factor) - 1), **at)
            part.put(f"{name}_selected_change", r3((1 + change) * (1 + selected) / (1 + indicated) - 1), **at)
    ipmf = part.column("ipmf", "subline top", "current_ipmf")
    package = [cell for cell in cells if cell["top"] != "10"]
    part.put("latest_average_ipmf", 1 / cell_mean(package, lambda c: 1 / ipmf[subline, c["top"]]), subline=subline)
    return selected


def buildback(classes, target):
    factor = 1
    for _ in range(200):
        achieved = mean(
            (gl.capped(c["start"] * factor, c["limits"]) / c["current_loss_cost"], c["weight"]) for c in classes
        )
        previous, factor = factor, factor * (1 + target) / achieved
        if abs(factor - previous) < 1e-10:
            return r3(factor)
    raise ArithmeticError("the buildback did not settle in 200 passes")


def price_classes(part, subline, cells, balanced, selected):
    sublines = part.column("class_groups", "class_group", "subline")
    bases = part.column("base_loss_costs", "class_group territory", "backed_out_current_base_loss_cost")
    definitions = {row["class_code"]: row for row in part.rows("classes")}
    classes = [row | definitions[row["class_code"]] for row in part.rows("current_loss_costs")]
    classes = [c for c in classes if sublines[c["class_group"]] == subline]
    experience = grouped(cells, "class_group territory")
    for (group, territory), own in grouped(classes, "class_group territory").items():
        relativity = r3(balanced["class_group"][group]) * r3(balanced["territory"][territory])
        for c in own:
            c["start"] = bases[group, territory] * relativity * (1 + selected) * c["differential"]
            c["weight"] = total(experience.get((group, territory), []), "latest_loss_costs") / len(own)
            c["limits"] = gl.limits(c["current_loss_cost"], CLASS_CAPS.get(c["class_code"], CAPS[subline]))
    factor = part.put("buildback_factor", buildback(classes, selected), subline=subline)
    for c in classes:
        at = pick(c, "class_code territory")
        proposed = part.put("proposed_loss_cost", gl.capped(gl.tier(c["start"] * factor), c["limits"]), **at)
        c["change"] = part.put("class_change", proposed / c["current_loss_cost"] - 1, **at)

    def change(some):
        return mean((c["change"], c["weight"]) for c in some)

    part.put("change_after_capping", change(classes), subline=subline)
    for variable in VARIABLES[subline][1:]:
        changes = {member: change(own) for member, own in grouped(classes, variable).items()}
        part.put_all(f"{PREFIXES[variable]}_change_after_capping", variable, changes, subline=subline)
