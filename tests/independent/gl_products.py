"""General liability: Products and Local Products/Completed Operations."""

from collections import defaultdict
from math import prod

from . import gl_common as gl
from .arithmetic import mean, rnd
from .gl_common import YEARS, cell_mean, grouped, pick, r3, total

SUBLINES = ("prod", "lpco")
TREND_YEARS = {2016: 5, 2017: 4, 2018: 3}
SEVERITY_TRENDS = {"prod": {"bi": 0.03, "pd": 0.06}, "lpco": {"bi": 0.04, "pd": 0.045}}
FREQUENCY_TRENDS = {"prod": -0.015, "lpco": -0.005}
PREMIUM_CONSTANTS = {15: 5_000_000, 27: 15_000_000}
STANDARDS = {"prod": 20000, "lpco": 15000, "state": 5500}
VARIABLES = ("top", "class_group")
SELECTED_CHANGES = {"lpco": 0.2}  # For prod this would be a multistate change, for lpco it is the state's.
OFF_LEVEL = 1
CAPS = {"prod": (-0.2, 0.25), "lpco": (-0.2, 0.45)}
CLASS_CAPS = {"18707": None}  # Class code to its own caps, or to None if it is exempt.
LEADERS = {"16905": "16900", "16906": "16901"}
LOCAL_PRODUCTS_GROUPS = ("01", "02")


def compute(folder):
    part = gl.Part(folder, "products")
    develop_exposure(part)
    develop_indemnity(part)
    develop_alae(part)
    gl.ulae(part, r3)
    experience = grouped(part.rows("relativity_experience"), "region subline")
    for (region, subline), cells in experience.items():
        gl.summarise(part, "total", cells, region=region, subline=subline)
        for variable in VARIABLES:
            for member, own in grouped(cells, variable).items():
                gl.summarise(part, variable, own, region=region, subline=subline, **{variable: member})
    support_trends(part, experience["multistate", "lpco"])
    indicate(part)
    for subline in SUBLINES:
        relative_changes(part, subline, experience)
        classes = index_classes(part, subline)
        volumes = state_volumes(part, subline, experience)
        price_classes(part, subline, classes, volumes)
    volumes = {subline: part.get("state_loss_costs", subline=subline) for subline in SUBLINES}
    part.put("combined_state_loss_costs", sum(volumes.values()))
    for kind in ("indicated", "selected"):
        pairs = [(part.get(f"{kind}_monoline_change", subline=s), volume) for s, volume in volumes.items()]
        part.put(f"combined_{kind}_change", r3(mean(pairs)))
    return part.figures


def develop_exposure(part):
    triangles = part.triangles("premium_triangles", "region subline", "premium")
    averages = {}
    for (region, subline), triangle in triangles.items():
        at = {"region": region, "subline": subline}
        links = part.put_all("premium_link_ratio", "year age", gl.real_links(triangle), **at)
        averages[region, subline] = part.put_all("premium_link_average", "age", gl.premium_averages(links), **at)
    z = {age: gl.state_credibility(triangles["state", "lpco"], age, k) for age, k in PREMIUM_CONSTANTS.items()}
    part.put_all("exposure_credibility", "age", z)
    weighted = gl.rounded(gl.blend(z, averages["state", "lpco"], averages["multistate", "lpco"]))
    part.put_all("exposure_weighted_link", "age", weighted)
    for subline, links in (("prod", averages["multistate", "prod"]), ("lpco", weighted)):
        part.put_all("exposure_development_factor", "year", gl.to_ultimate(links), subline=subline)


def develop_indemnity(part):
    dimensions = "region segment deductible loss_type"
    triangles = part.triangles("indemnity_triangles", dimensions, "indemnity")
    constants = part.column("development_constants", "loss_type age", "credibility_constant")
    averages = {}
    for name, triangle in triangles.items():
        at = dict(zip(dimensions.split(), name, strict=False))
        development = gl.Development(triangle)
        part.put_all("link_ratio", "year age", development.filled, **at)
        part.put_all("link_three_year_mean", "age", development.three_year, **at)
        averages[name] = part.put_all("link_average", "age", development.average, **at)
        part.put_all("development_factor", "year", gl.to_ultimate(averages[name], range(2014, 2019)), **at)
    for loss_type in ("bi", "pd"):
        state, multistate = ((region, "co", "full", loss_type) for region in ("state", "multistate"))
        z = {age: gl.state_credibility(triangles[state], age, constants[loss_type, age]) for age in gl.LINK_AGES}
        links = averages[multistate] | gl.rounded(gl.blend(z, averages[state], averages[multistate]))
        part.put_all("development_credibility", "age", z, loss_type=loss_type)
        part.put_all("weighted_link", "age", links, loss_type=loss_type)
        part.put_all("weighted_development_factor", "year", gl.to_ultimate(links), loss_type=loss_type)


def develop_alae(part):
    bases = grouped(part.rows("alae_bases"), "segment loss_type")
    reported = grouped(part.rows("alae"), "segment loss_type")
    for name, triangle in part.triangles("alae_triangles", "segment loss_type", "alae").items():
        at = dict(zip(("segment", "loss_type"), name, strict=False))
        own_bases = {row["year"]: row["backed_out_ultimate_indemnity_500k"] for row in bases[name]}
        increments, ratios, averages = gl.alae_emergence(triangle, own_bases)
        part.put_all("alae_increment", "year age", increments, **at)
        part.put_all("alae_increment_ratio", "year age", ratios, **at)
        part.put_all("alae_increment_average", "age", averages, **at)
        to_come = part.put_all("alae_cumulative_factor", "age", gl.still_to_emerge(averages), **at)
        late = gl.Development(triangle, first_age=171, rounding=float)
        part.put_all("alae_link_ratio", "year age", late.filled, **at)
        part.put_all("alae_link_average", "age", late.average, **at)
        tail = part.put("alae_tail_factor", r3(prod(map(r3, late.average.values()))), **at)
        for row in reported[name]:
            cell = pick(row, "segment loss_type year")
            factor = part.put("alae_factor", to_come[gl.age_of(row["year"])], **cell)
            additional = part.put("additional_alae", rnd(row["ultimate_indemnity_500k"] * factor, 0), **cell)
            at_171 = part.put("alae_at_171_months", row["reported_alae"] + additional, **cell)
            part.put("ultimate_alae", rnd(at_171 * tail, 0), **cell)


def support_trends(part, lpco_cells):
    gl.exposure_trends(part, "annual_exposure_trend_factor", r3)
    gl.loss_trends(part, "year", 1)
    for year in YEARS:
        pairs = []
        for cell in lpco_cells:
            index = "manufacturers" if cell["class_group"] in LOCAL_PRODUCTS_GROUPS else "contractors"
            trend = part.get("annual_exposure_trend", exposure_index=index, year=year)
            pairs.append((trend, cell["latest_loss_costs"]))
        part.put("combined_exposure_trend", r3(mean(pairs)), year=year)


def indicate(part):
    loss_costs, losses, untrended = defaultdict(float), defaultdict(float), defaultdict(float)
    lpco_exposure = part.column("lpco_exposure_development", "year", "average_exposure_development_factor")
    for row in part.rows("aggregate_loss_costs"):
        subline, year = row["subline"], row["year"]
        own = part.get("exposure_development_factor", subline=subline, year=year)
        developed = row["loss_costs_at_current_level"] * (own if subline == "prod" else lpco_exposure[year])
        trended = rnd(developed * row["exposure_trend_factor"] * row["average_ipmf"], 0)
        loss_costs[subline, year] += part.put("trended_loss_costs", trended, **pick(row, "subline policy year"))

    multipliers = gl.loss_multipliers(part, SEVERITY_TRENDS, FREQUENCY_TRENDS, TREND_YEARS)
    lpco_development = part.column("lpco_loss_development", "deductible loss_type year", "average_development_factor")
    dimensions = "subline deductible loss_type year"
    developed_alae = part.column("developed_alae", dimensions, "developed_alae")
    for cell, reported in part.column("indemnity", dimensions, "reported_indemnity").items():
        subline, deductible, loss_type, year = cell
        at = dict(zip(dimensions.split(), cell, strict=False))
        segment = {"segment": "prod", "loss_type": loss_type, "year": year}
        if subline == "prod":
            development = part.get("development_factor", region="multistate", deductible=deductible, **segment)
        else:
            development = lpco_development[deductible, loss_type, year]
        alae = part.get("ultimate_alae", **segment) if cell[:2] == ("prod", "full") else developed_alae[cell]
        multiplier = multipliers[subline, loss_type, year]
        losses[subline, deductible, year] += part.put("trended_indemnity", reported * development * multiplier, **at)
        losses[subline, deductible, year] += part.put("trended_alae", alae * multiplier, **at)
        untrended[subline, deductible, year] += reported + alae
    part.put_all("trended_losses_by_deductible", "subline deductible year", losses)
    part.put_all("untrended_losses_by_deductible", "subline deductible year", untrended)
    for subline in SUBLINES:
        both = {year: untrended[subline, "full", year] + untrended[subline, "ded", year] for year in YEARS}
        part.put_all("untrended_losses", "year", both, subline=subline)
        weighted = gl.weighted_experience(part, subline, loss_costs, losses)
        part.put("indicated_multistate_change", r3(weighted - 1), subline=subline)


def state_relativity(part, divisor):
    """Balances every state's relativity, and returns New Mexico's."""
    occurrences = part.get("total_occurrences", region="state", subline="lpco")
    for row in part.rows("lpco_state_relativities"):
        at = pick(row, "state")
        z = gl.cut_credibility(occurrences, STANDARDS["state"]) if row["state"] == "nm" else row["credibility"]
        part.put("state_credibility", z, **at)
        weighted = part.put("state_weighted_relativity", row["bailey_relativity"] ** z, **at)
        part.put("state_balanced_relativity", weighted / divisor, **at)
    return part.get("state_balanced_relativity", state="nm")


def relative_changes(part, subline, experience):
    multistate = experience["multistate", subline]
    cells = multistate if subline == "prod" else experience["state", subline]
    overall_ratio = part.get("total_five_year_ratio", region="multistate", subline=subline)
    for cell in cells:
        cell["relativity"] = r3(cell["five_year_ratio"] / overall_ratio)
    if subline == "prod":
        fit = gl.bailey(cells, VARIABLES)
    else:
        fit = {v: part.column(f"lpco_{v}_relativities", v, "bailey_relativity") for v in VARIABLES}
    weighted = {variable: {} for variable in VARIABLES}
    for variable in VARIABLES:
        for member, own in grouped(multistate, variable).items():
            at = {"subline": subline, variable: member}
            z = gl.cut_credibility(total(own, "occurrences"), STANDARDS[subline])
            part.put(f"{variable}_credibility", z, **at)
            relativity = part.put(f"{variable}_bailey_relativity", fit[variable][member], **at)
            weighted[variable][member] = part.put(f"{variable}_weighted_relativity", relativity**z, **at)

    if subline == "prod":
        of_groups = cell_mean(cells, lambda c: weighted["class_group"][c["class_group"]])
        of_cells = cell_mean(cells, lambda c: prod(weighted[v][c[v]] for v in VARIABLES))
        divisors = {"class_group": of_groups, "top": of_cells / of_groups}
        state, all_states = 1, defaultdict(lambda: 1)
    else:
        divisors = part.column("lpco_balance", "rating_variable", "backed_out_balance_divisor")
        state = state_relativity(part, divisors["state"])
        all_states = part.column("lpco_class_group_relativities", "class_group", "backed_out_average_state_relativity")
    tops, groups = ({m: value / divisors[v] for m, value in weighted[v].items()} for v in VARIABLES)
    part.put_all("top_balanced_relativity", "top", tops, subline=subline)
    part.put_all("class_group_balanced_relativity", "class_group", groups, subline=subline)
    for cell in cells:
        at = pick(cell, "subline top class_group")
        part.put("cell_relativity", cell["relativity"], **at)
        part.put("balanced_cell_relativity", tops[cell["top"]] * groups[cell["class_group"]] * state, **at)

    level = part.get("weighted_experience_ratio", subline=subline) * tops["10"]
    changes = {group: r3(r3(level * relativity * all_states[group]) - 1) for group, relativity in groups.items()}
    overall = r3(cell_mean(multistate, lambda c: changes[c["class_group"]]))
    relative = {group: r3((1 + change) / (1 + overall)) for group, change in changes.items()}
    part.put_all("class_group_multistate_change", "class_group", changes, subline=subline)
    part.put("indicated_multistate_monoline_change", overall, subline=subline)
    part.put_all("class_group_relative_change", "class_group", relative, subline=subline)
    if subline == "lpco":
        mix = cell_mean(cells, lambda c: groups[c["class_group"]])
        part.put("indicated_monoline_change", r3(level * state * OFF_LEVEL * mix - 1), subline=subline)


def index_classes(part, subline):
    """Returns the subline's classes, each with its experience, current loss costs and `index`."""
    sublines = part.column("class_groups", "class_group", "subline")
    classes = {row["class_code"]: row for row in part.rows("classes") if sublines[row["class_group"]] == subline}
    for row in part.rows("class_experience") + part.rows("current_loss_costs"):
        classes.get(row["class_code"], {}).update(row)
    variances = {row["class_group"]: row["sigma_squared"] / row["tau_squared"] for row in part.rows("class_variances")}
    for group, own in grouped(classes.values(), "class_group").items():
        at, count = {"subline": subline, "class_group": group}, len(own)
        for c in own:
            p = c["five_year_loss_costs"]
            c["credibility"] = rnd((count - 3) / count * p / (p + variances[group]) + 3 / count, 4) if p else 0
        complement = rnd(mean((c["five_year_ratio"], c["credibility"]) for c in own), 5)
        for c in own:
            c["formula_ratio"] = r3(c["credibility"] * c["five_year_ratio"] + (1 - c["credibility"]) * complement)
        average = part.put("x_tilde_monoline", r3(cell_mean(own, lambda c: c["formula_ratio"])), **at)
        for c in own:
            c["index"] = r3(c["formula_ratio"] / average) if c["five_year_loss_costs"] else 1
        part.put("x_tilde", mean((c["five_year_ratio"], c["five_year_loss_costs"]) for c in own), **at)
        shares = [c["five_year_loss_costs"] / total(own, "five_year_loss_costs") for c in own]
        part.put("pi_tilde", sum(share * (1 - share) for share in shares) / (5 * count - 1), **at)
    for code, c in classes.items():
        c["index"] = classes[LEADERS.get(code, code)]["index"]
        for name in ("credibility", "formula_ratio", "index"):
            part.put(f"class_{name}", c[name], class_code=code)
    return list(classes.values())


def state_volumes(part, subline, experience):
    if subline == "prod":
        volumes = part.column("state_loss_costs", "class_group", "latest_loss_costs")
    else:
        groups = grouped(experience["state", subline], "class_group")
        volumes = {group: total(own, "latest_loss_costs") for group, own in groups.items()}
    part.put("state_loss_costs", sum(volumes.values()), subline=subline)
    return volumes


def buildback(achieved, target):
    factor = 1
    for _ in range(10):
        previous, factor = factor, r3(factor * (1 + target) / achieved(factor))
        if factor == previous:
            break
    return factor


def cap_flag(c):
    if c["class_code"] in CLASS_CAPS:
        return 2 if CLASS_CAPS[c["class_code"]] is None else 3
    return (c["proposed"] < c["uncapped"]) - (c["proposed"] > c["uncapped"])


def price_classes(part, subline, classes, volumes):
    on_multistate = subline == "prod"
    indication = "indicated_multistate_monoline_change" if on_multistate else "indicated_monoline_change"
    target = SELECTED_CHANGES.get(subline, part.get(indication, subline=subline))
    mix = part.column("state_mix", "class_group", "backed_out_state_mix_factor")
    for c in classes:
        c["base"] = c["current_multistate_loss_cost" if on_multistate else "current_loss_cost"]
        c["limits"] = gl.limits(c["base"], CLASS_CAPS.get(c["class_code"], CAPS[subline]))
        c["relative"] = part.get("class_group_relative_change", subline=subline, class_group=c["class_group"])

    def price(factor):
        level = r3((1 + target) * factor)
        for c in classes:
            c["factor"] = r3(c["index"] * c["relative"] * level)
            c["uncapped"] = gl.tier(c["base"] * c["factor"])
            c["proposed"] = gl.capped(c["uncapped"], c["limits"])
        return level

    def state_factors():
        return {
            group: cell_mean(own, lambda c: c["proposed"] / c["current_loss_cost"]) * mix[group]
            for group, own in grouped(classes, "class_group").items()
        }

    def in_state(by_group):
        return mean((by_group[group], volume) for group, volume in volumes.items())

    def achieved(factor):
        price(factor)
        return cell_mean(classes, lambda c: c["proposed"] / c["base"]) if on_multistate else in_state(state_factors())

    factor = part.put("buildback_factor", buildback(achieved, target), subline=subline)
    part.put("level_factor", price(factor), subline=subline)
    for c in classes:
        at = pick(c, "class_code")
        part.put("class_change_factor", c["factor"], **at)
        part.put("proposed_loss_cost", c["proposed"], **at)
        part.put("class_change", r3(c["proposed"] / c["current_loss_cost"] - 1), **at)
        part.put("cap_flag", cap_flag(c), **at)

    changes = {group: r3(value - 1) for group, value in state_factors().items()}
    selected = part.put("selected_monoline_change", r3(in_state(changes)) if on_multistate else target, subline=subline)
    if on_multistate:
        part.put("indicated_monoline_change", selected, subline=subline)
    scale = (1 + part.get("indicated_monoline_change", subline=subline)) / (1 + selected)
    for group, change in changes.items():
        at = {"subline": subline, "class_group": group}
        part.put("class_group_selected_change", change, **at)
        part.put("class_group_indicated_change", r3((1 + change) * scale - 1), **at)
