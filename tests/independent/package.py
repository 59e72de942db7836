"""New Mexico package modification factors (ML-2021-RLA1), computed without the engine."""

from math import sqrt
from typing import NamedTuple

from .arithmetic import mean, rnd
from .cells import Figures, avg, avg_by, column, groups, held, over, rebased, rounded, sum_by
from .package_changes import SCENARIOS

__all__ = ["SCENARIOS", "compute"]

MONOLINE = "10"
IPMF_LIMITS = 0.5, 1.5
BG2_K = 45e6
FULL_STANDARD = {"olt": 18_000, "mc": 18_000, "products": 20_000, "local_products": 15_000}
OTHER_SIDE = {"property": "liability", "liability": "property"}
SUMMED = "latest_loss_costs", "five_year_loss_costs", "occurrences"


class Experience(NamedTuple):
    latest: dict
    five_year: dict
    ratio: dict

    def columns(self):
        return {
            "latest_loss_costs": self.latest,
            "five_year_loss_costs": self.five_year,
            "experience_ratio": self.ratio,
        }

    def restated(self, capped):
        """The same losses against loss costs at the limited IPMF of each capped type of policy."""
        factor = {cell: capped.get(cell[0], 1) for cell in self.latest}
        return Experience(
            {cell: self.latest[cell] * f for cell, f in factor.items()},
            {cell: self.five_year[cell] * f for cell, f in factor.items()},
            {cell: self.ratio[cell] / f for cell, f in factor.items()},
        )


def experience(data, name, dimensions, **where):
    headings = "latest_loss_costs", "five_year_loss_costs", "experience_ratio"
    return Experience(*(column(data, name, dimensions, heading, **where) for heading in headings))


def exceeds(a, b):
    return rnd(a - b, 9) > 0


def outside_limits(ipmf):
    return exceeds(IPMF_LIMITS[0], ipmf) or exceeds(ipmf, IPMF_LIMITS[1])


def truncated(value):
    return rnd(value, 3, "toward zero")


def subtotals(out, prefix, second, columns, **fixed):
    margins = [("top", "top", [0]), (second.removesuffix("_group"), second, [1]), ("total", "", [])]
    for name, table in columns.items():
        for margin, dimension, axes in margins:
            values = sum_by(table, *axes) if name in SUMMED else avg_by(table, columns["latest_loss_costs"], *axes)
            out.put(f"{prefix}_{margin}_{name}", dimension, values, **fixed)


def volume_credibility(volumes, k):
    return {member: rnd(volume / (volume + k), 3) for member, volume in volumes.items()}


def weight_and_balance(out, prefix, dimension, formula, credibility, weights, **fixed):
    weighted = {member: relativity ** credibility[member] for member, relativity in formula.items()}
    out.put(f"{prefix}_weighted_relativity", dimension, weighted, **fixed)
    return out.put(f"{prefix}_balanced_relativity", dimension, rounded(rebased(weighted, weights)), **fixed)


def against_monoline(relativities):
    return {top: rnd(value / relativities[MONOLINE] - 1, 3) for top, value in relativities.items() if top != MONOLINE}


def two_way_fit(latest, relativity, power, start, order):
    """Alternate between the two dimensions until they settle. Power 2 is least squares; power 1 is Bailey's balance."""
    members = [groups(latest, [axis]) for axis in (0, 1)]
    fit = [{member: start.get((axis, member), 1) for member in members[axis]} for axis in (0, 1)]
    for _ in range(1_000_000):
        moved = 0
        for axis in order:
            for member, cells in members[axis].items():
                other = {cell: fit[1 - axis][cell[1 - axis]] for cell in cells}
                value = sum(latest[c] ** power * relativity[c] * other[c] ** (power - 1) for c in cells)
                value /= sum((latest[c] * other[c]) ** power for c in cells)
                moved = max(moved, abs(value - fit[axis][member]))
                fit[axis][member] = value
        if moved < 1e-12:
            return fit
    raise ArithmeticError("the relativities do not settle")


def basic_group_1(out, data):
    latest, five_year, ratio = experience(data, "bg1_experience", "top")
    out.put("bg1_total_latest_loss_costs", "", sum_by(latest))
    out.put("bg1_total_five_year_loss_costs", "", sum_by(five_year))
    overall = out.put("bg1_total_experience_ratio", "", rnd(avg(ratio, latest), 3))
    relativity = out.put("bg1_relativity", "top", over(ratio, overall))
    out.put("bg1_total_relativity", "", avg(relativity, latest))
    headings = "formula_relativity", "credibility", "loss_cost_share"
    territories = (column(data, "bg1_territories", "territory", heading) for heading in headings)
    weight_and_balance(out, "bg1_territory", "territory", *territories)
    formula = column(data, "bg1_top_relativities", "top", "formula_relativity")
    credibility = out.put("property_top_credibility", "top", volume_credibility(five_year, 100e6), coverage="bg1")
    return against_monoline(
        weight_and_balance(out, "property_top", "top", formula, credibility, latest, coverage="bg1")
    )


def special_causes(out, data, coverage, capped):
    cells = experience(data, "scl_experience", "top category").restated(capped)
    latest, five_year, ratio = cells
    top_group = column(data, "types_of_policy", "top", "top_group", str)
    weighted = {}
    for group, k in column(data, "scl_bayes_constants", "top_group", "bayes_k").items():
        peers = [cell for cell in latest if top_group[cell[0]] == group]
        least, complement = 3 / len(peers), avg(ratio, five_year, peers)
        for cell in peers:
            z = (1 - least) * five_year[cell] / (five_year[cell] + k) + least
            weighted[cell] = z * ratio[cell] + (1 - z) * complement if latest[cell] else 1
    overall = rnd(avg(weighted, latest), 3)
    relativity = {cell: rnd(value, 3) / overall if latest[cell] else 1 for cell, value in weighted.items()}
    out.put("scl_weighted_ratio", "top category", weighted)
    out.put("scl_relativity", "top category", relativity)
    subtotals(out, "scl", "category", cells.columns() | {"weighted_ratio": weighted, "relativity": relativity})

    fit = two_way_fit(latest, relativity, power=2, start={}, order=(0, 1))
    variables = [("top", "property_top", 40e6, {"coverage": coverage}), ("category", "scl_category", 15e6, {})]
    balanced = []
    for axis, (dimension, prefix, k, fixed) in enumerate(variables):
        weights = sum_by(latest, axis)
        formula = out.put(f"scl_{dimension}_formula_relativity", dimension, rounded(rebased(fit[axis], weights)))
        z = out.put(f"{prefix}_credibility", dimension, volume_credibility(sum_by(five_year, axis), k), **fixed)
        balanced.append(weight_and_balance(out, prefix, dimension, formula, z, weights, **fixed))
    return against_monoline(balanced[0])


def basic_group_2(out, data, coverage, capped):
    headings = "latest_loss_costs", "experience_ratio", "credibility"
    latest, ratio, z = (column(data, "bg2_experience", "top", heading) for heading in headings)
    multiline_z = column(data, "bg2_multiline_credibility", "", "multiline_credibility")
    multiline_volume = BG2_K * multiline_z / (1 - multiline_z)
    for top, factor in capped.items():
        volume = BG2_K * z[top] / (1 - z[top])
        latest[top] *= factor
        ratio[top] /= factor
        z[top] = rnd(factor * volume / (factor * volume + BG2_K), 3)
        multiline_volume += (factor - 1) * volume
    if capped:
        multiline_z = rnd(multiline_volume / (multiline_volume + BG2_K), 3)
    packages = [top for top in latest if top != MONOLINE]
    package_volume = out.put("bg2_multiline_latest_loss_costs", "", sum(latest[top] for top in packages))
    out.put("bg2_total_latest_loss_costs", "", sum_by(latest))

    def lines(name, by_top, multiline, places=3):
        out.put(f"bg2_{name}", "top", by_top)
        out.put(f"bg2_multiline_{name}", "", multiline)
        return out.put(f"bg2_average_{name}", "", rnd(avg(by_top, latest, packages), places))

    def total(name, by_top, multiline, places):
        both = mean([(by_top[MONOLINE], latest[MONOLINE]), (multiline, package_volume)])
        return out.put(f"bg2_total_{name}", "", rnd(both, places))

    multiline = out.put("bg2_multiline_experience_ratio", "", rnd(avg(ratio, latest, packages), 3))
    overall = total("experience_ratio", ratio, multiline, 3)

    formula, multiline = rounded(over(ratio, overall)), rnd(multiline / overall, 3)
    lines("formula_relativity", formula, multiline)
    total("formula_relativity", formula, multiline, 3)

    weighted = {top: rnd(z[top] * formula[top] + 1 - z[top], 3) for top in latest}
    multiline = rnd(multiline_z * multiline + 1 - multiline_z, 3)
    average = lines("weighted_relativity", weighted, multiline)

    balanced = weighted | {top: rnd(weighted[top] * multiline / average, 3) for top in packages}
    balanced |= {top: rnd(weighted[MONOLINE] * factor, 3) for top, factor in capped.items()}
    lines("balanced_relativity", balanced, multiline)
    overall = total("balanced_relativity", balanced, multiline, 4)

    normalized, multiline = rounded(over(balanced, overall), 4), rnd(multiline / overall, 4)
    lines("normalized_relativity", normalized, multiline, 4)
    total("normalized_relativity", normalized, multiline, 4)
    return against_monoline(normalized)


def liability(out, data, coverage, capped):
    local = coverage == "local_products"
    cells = experience(data, "gl_experience", "top class_group", coverage=coverage).restated(capped)
    counts = column(data, "gl_experience", "top class_group", "occurrences", coverage=coverage)
    subtotals(out, "gl", "class_group", cells.columns() | {"occurrences": counts}, coverage=coverage)
    relativity = out.put("gl_relativity", "top class_group", rebased(cells.ratio, cells.latest), coverage=coverage)
    variables = [("top", "top"), ("class", "class_group")]
    if local:
        fit = [column(data, f"local_products_{v}_relativities", dim, "formula_relativity") for v, dim in variables]
    else:
        one_way = {(0, top): value for top, value in avg_by(relativity, cells.latest, 0).items()}
        fit = two_way_fit(cells.latest, relativity, power=1, start=one_way, order=(1, 0))

    balanced = []
    for axis, (variable, dimension) in enumerate(variables):
        formula = fit[axis]
        root = {member: min(1, sqrt(n / FULL_STANDARD[coverage])) for member, n in sum_by(counts, axis).items()}
        shown = {member: truncated(z) if local else rnd(z, 3) for member, z in root.items()}
        working = {member: formula[member] ** truncated(z) for member, z in root.items()}
        if local:
            balanced.append(over(working, column(data, "local_products_off_balance", "", f"{variable}_off_balance")))
        else:
            balanced.append(rebased(working, sum_by(cells.latest, axis)))
        for name, table in {
            "formula_relativity": formula,
            "credibility": shown,
            "weighted_relativity": {member: formula[member] ** z for member, z in shown.items()},
            "balanced_relativity": balanced[axis],
        }.items():
            out.put(f"gl_{variable}_{name}", dimension, table, coverage=coverage)

    tops, classes = balanced
    if local:
        local_products_by_state(out, data, tops, classes, avg(cells.ratio, cells.latest))
    else:
        product = {(top, group): tops[top] * classes[group] for top, group in counts}
        out.put("gl_cell_relativity", "top class_group", product, coverage=coverage)
    return against_monoline(rounded(tops))


def local_products_by_state(out, data, tops, classes, multistate_ratio):
    cells = experience(data, "local_products_state_experience", "top class_group")
    counts = column(data, "local_products_state_experience", "top class_group", "occurrences")
    subtotals(out, "local", "class_group", cells.columns() | {"occurrences": counts})
    z = column(data, "local_products_other_state_credibility", "state", "credibility")
    z["nm"] = truncated(min(1, sqrt(sum_by(counts) / 5_500)))
    formula = column(data, "local_products_state_relativities", "state", "formula_relativity")
    weighted = {state: relativity ** z[state] for state, relativity in formula.items()}
    balanced = over(weighted, column(data, "local_products_off_balance", "", "state_off_balance"))
    out.put("state_credibility", "state", z)
    out.put("state_weighted_relativity", "state", weighted)
    out.put("state_balanced_relativity", "state", balanced)
    out.put("local_relativity", "top class_group", over(cells.ratio, multistate_ratio))
    product = {(top, group): tops[top] * classes[group] * balanced["nm"] for top, group in counts}
    out.put("local_cell_relativity", "top class_group", product)


def cap_and_redo(out, data, coverage, analysis):
    """Repeat an analysis until no further IPMF leaves its limits. Each run overwrites the figures of the one before."""
    current = column(data, "current_ipmf", "top", "current_ipmf", coverage=coverage)
    capped = {}
    while True:
        change = analysis(out, data, coverage, capped)
        indicated = {top: ipmf * (1 + change[top]) for top, ipmf in current.items() if top not in capped}
        crossing = {top: held(x, *IPMF_LIMITS) / current[top] for top, x in indicated.items() if outside_limits(x)}
        if not crossing:
            return change | {top: factor - 1 for top, factor in capped.items()}
        capped |= crossing


def indicated_changes(out, data):
    changes = {"bg1": basic_group_1(out, data)}
    for coverage, analysis in {"scl": special_causes, "bg2": basic_group_2, "olt": liability, "mc": liability}.items():
        changes[coverage] = cap_and_redo(out, data, coverage, analysis)
    for coverage in "products", "local_products":
        changes[coverage] = liability(out, data, coverage, {})
    cells = {(top, coverage): x for coverage, by_top in changes.items() for top, x in by_top.items()}
    return out.put("indicated_change", "top coverage", cells)


def package_volumes(data):
    def latest(name, **where):
        return sum_by(column(data, name, "top class_group", "latest_loss_costs", **where), 0)

    volumes = {
        coverage: column(data, f"{coverage}_experience", "top", "latest_loss_costs") for coverage in ("bg1", "bg2")
    }
    volumes["scl"] = sum_by(column(data, "scl_experience", "top category", "latest_loss_costs"), 0)
    basic = {coverage: latest("gl_experience", coverage=coverage) for coverage in ("olt", "mc")}
    basic["local_products"] = latest("local_products_state_experience")
    for coverage, factor in column(data, "liability_volume_factor", "coverage", "volume_factor").items():
        volumes[coverage] = {top: rnd(volume * factor, 0) for top, volume in basic[coverage].items()}
    cells = {(top, coverage): x for coverage, by_top in volumes.items() for top, x in by_top.items()}
    return cells | column(data, "multistate_coverage_loss_costs", "top coverage", "loss_costs")


def net_indications(data, current, change):
    differential = column(data, "products_differentials", "top", "differential")
    net = {}
    for (top, coverage), ipmf in current.items():
        x = 0 if coverage in ("crime", "inland_marine", "fidelity") else change[top, coverage]
        if coverage == "products":
            x = rnd((1 + x) * differential[top] - 1, 3)
        if outside_limits(ipmf * (1 + x)):
            x = held(ipmf * (1 + x), *IPMF_LIMITS) / ipmf - 1
        net[top, coverage] = x
    return net


def transfer(indicated, base):
    """Move what the cap takes from one side of a type of policy to its other side, if that is below the cap."""
    moved = dict(indicated)
    for (top, side), pmf in indicated.items():
        other = top, OTHER_SIDE[side]
        if exceeds(1, pmf):
            moved[top, side] += max(0, indicated[other] - 1) * base[other] / base[top, side]
        elif exceeds(1, indicated[other]):
            moved[top, side] = 1
    return moved


def spread(pmf, base, fixed):
    """Share the excess over the cap among the PMFs of one side that are still below it."""
    while any(exceeds(x, 1) for x in pmf.values()):
        pool = sum(max(0, x - 1) * base[line] for line, x in pmf.items())
        movable = {line: x * base[line] - fixed[line] for line, x in pmf.items() if exceeds(1, x)}
        raised = {line: pmf[line] + pool * m / sum(movable.values()) / base[line] for line, m in movable.items()}
        pmf = dict.fromkeys(pmf, 1) | raised
    return pmf


def rebalance(ipmf, monoline, free, revenue):
    """Scale the `free` IPMFs of one type of policy and side to yield `revenue`, as far as their limits allow."""
    settled = {cell: x for cell, x in ipmf.items() if cell not in free}
    while free:
        wanted = revenue - sum(monoline[cell] * x for cell, x in settled.items())
        g = wanted / sum(monoline[cell] * ipmf[cell] for cell in free)
        crossing = {cell: held(ipmf[cell] * g, *IPMF_LIMITS) for cell in free if outside_limits(ipmf[cell] * g)}
        settled |= crossing or {cell: ipmf[cell] * g for cell in free}
        free = [cell for cell in free if cell not in settled]
    return settled


def compute(data_dir):
    out, data = Figures(), data_dir
    side_of = column(data, "coverages", "coverage", "side", str)
    multistate = column(data, "coverages", "coverage", "multistate", int)
    current = column(data, "current_ipmf", "top coverage", "current_ipmf")
    current_pmf = column(data, "current_pmf", "top side", "current_pmf")

    volumes = package_volumes(data)
    volume = out.put("package_loss_costs", "top coverage", {cell: volumes[cell] for cell in current})
    monoline = {cell: volume[cell] / current[cell] for cell in current}
    net = out.put("net_indication", "top coverage", net_indications(data, current, indicated_changes(out, data)))
    ipmf = out.put("indicated_ipmf", "top coverage", {cell: current[cell] * (1 + net[cell]) for cell in current})

    # A line is a type of policy and a side; its cells are its coverages.
    lines = {line: [cell for cell in current if (cell[0], side_of[cell[1]]) == line] for line in current_pmf}
    line_volume = out.put("side_loss_costs", "top side", {n: sum(volume[c] for c in cs) for n, cs in lines.items()})
    base = {line: sum(monoline[cell] for cell in cells) for line, cells in lines.items()}
    fixed = {line: sum(monoline[c] * ipmf[c] for c in cells if multistate[c[1]]) for line, cells in lines.items()}
    indicated = out.put(
        "indicated_pmf", "top side", {line: avg(ipmf, monoline, cells) for line, cells in lines.items()}
    )

    transferred, adjusted, capped = transfer(indicated, base), {}, {}
    for side_lines in groups(lines, [1]).values():
        adjusted |= spread({line: transferred[line] for line in side_lines}, base, fixed)
    proposed = out.put("proposed_pmf", "top side", rounded(adjusted, 2))
    for line, cells in lines.items():
        free = [cell for cell in cells if not multistate[cell[1]]]
        capped |= rebalance({cell: ipmf[cell] for cell in cells}, monoline, free, adjusted[line] * base[line])
    out.put("capped_ipmf", "top coverage", capped)

    out.put("top_loss_costs", "top", sum_by(line_volume, 0))
    for name, kind, pmf in ("indicated_pmf_change", "indicated", indicated), ("pmf_change", "pmf", proposed):
        change = out.put(name, "top side", {line: pmf[line] / current_pmf[line] - 1 for line in lines})
        out.put(f"top_{kind}_change", "top", avg_by(change, line_volume, 0))
    out.put("current_combined_pmf", "top", rounded(avg_by(current_pmf, base, 0), 2))
    out.put("indicated_combined_pmf", "top", avg_by(indicated, base, 0))
    out.put("capped_combined_pmf", "top", rounded(avg_by(adjusted, base, 0), 2))

    out.put("coverage_loss_costs", "coverage", sum_by(volume, 1))
    level = out.put("coverage_current_ipmf", "coverage", rounded(avg_by(current, monoline, 1)))
    change = out.put("coverage_net_indication", "coverage", rounded(avg_by(net, volume, 1)))
    level = out.put("coverage_indicated_ipmf", "coverage", {c: level[c] * (1 + change[c]) for c in level})
    held_level = {coverage: x for coverage, x in level.items() if multistate[coverage]}
    out.put("coverage_capped_ipmf", "coverage", avg_by(capped, monoline, 1) | held_level)

    statewide = column(data, "current_statewide_pmf", "side", "current_statewide_pmf")
    side_volume = out.put("statewide_loss_costs", "side", sum_by(line_volume, 1))
    out.put("overall_loss_costs", "", sum_by(side_volume))
    for name, kind, table in ("indicated", "indicated", ipmf), ("capped", "pmf", capped):
        pmf = {side: avg(table, monoline, [c for c in table if side_of[c[1]] == side]) for side in statewide}
        out.put(f"statewide_{name}_pmf", "side", pmf)
        change = out.put(f"statewide_{kind}_change", "side", {side: pmf[side] / statewide[side] - 1 for side in pmf})
        out.put(f"overall_{kind}_change", "", avg(change, side_volume))
    return dict(out)
