"""The property review from premium and claim records, computed without the engine.

The records are turned into the tables that the filing prints, and `property.py` does the rest from those.
"""

import csv
import shutil
from collections import defaultdict
from datetime import date
from itertools import pairwise
from math import prod

from . import property as filing
from .arithmetic import key, read, rnd
from .cells import Figures, column
from .property_support import ITEMS, excess, supporting_exhibits

YEARS = {"bg1": range(2019, 2024), "bg2": range(2014, 2024), "scl": range(2019, 2024)}
FUTURE = date(2026, 3, 1)
BUILDINGS = {"bg1": 0.70, "bg2": 0.75, "scl": 0.50}
PROTECTION = {"1-4": 0.9, "5-7": 1.0, "8-10": 1.3}
OFF_BALANCE = {"bg1": 1.06, "bg2": 1.04, "scl": 1.09}
CUTOFF = {"bg2": 2.5, "scl": 2.0}
LARGE_LOSS_TREND = 2.4
CELLS = {"bg1": ("territory", "policy_type", "rating_group"), "scl": ("policy_type", "category")}


def write(folder, name, headings, rows):
    with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([headings.split(), *rows])


def overwrite(folder, name, values):
    """Put `values`, which are keyed like the table, in its last column."""
    rows = [list(row.values()) for row in read(folder, name)]
    headings = " ".join(read(folder, name)[0])
    write(folder, name, headings, [[*row[:-1], values.get(tuple(row[:-1]), row[-1])] for row in rows])


def total(rows, value, *fields):
    sums = defaultdict(float)
    for row in rows:
        sums[tuple(row[field] for field in fields)] += row[value]
    return sums


def reviewed(data, name):
    group = column(data, "classes", "class_code", "rating_group", str)
    for row in read(data, name):
        if row["business"] == "commercial" and row["coverage_code"] != "8":
            share, grade = BUILDINGS[row["coverage"]], int(row["protection"])
            items = {"1": (1, 0, 0), "2": (0, 1, 0), "3": (share, 1 - share, 0)}.get(row["coverage_code"], (0, 0, 1))
            yield row | {
                "rating_group": group[row["class_code"]],
                "protection": "1-4" if grade < 5 else "5-7" if grade < 8 else "8-10",
                "items": dict(zip(ITEMS, items, strict=True)),
                "amount": float(row["amount"]),
            }


class Manual:
    def __init__(self, data):
        self.bg1 = column(data, "bg1_current_loss_costs", "class_code class_item construction", "current_loss_cost")
        self.bg2 = column(data, "bg2_current_loss_costs", "zone item symbol", "current_loss_cost")
        self.scl = column(data, "scl_current_loss_costs", "category", "current_loss_cost")
        self.territory = column(data, "territories", "territory", "current_multiplier")
        self.limits = column(data, "limit_factors", "coverage amount_from", "limit_factor")
        self.deductibles = column(data, "deductible_factors", "coverage deductible", "deductible_factor")
        names = "bg1_level_history", "level_history", "scl_level_history", "time_element_history"
        self.histories = {name: [list(row.values()) for row in read(data, name)] for name in names}

    def loss_cost(self, p):
        if p["coverage_code"] not in "12":
            return None
        building = p["coverage_code"] == "1"
        if p["coverage"] == "bg2":
            return self.bg2[p["zone"], "buildings" if building else "contents", p["symbol"]]
        if p["coverage"] == "scl":
            return self.scl[p["category"]]
        base = self.bg1.get((p["class_code"], "building" if building else "contents", p["construction"]))
        if base is None or p["rating_id"] == "specific":
            return None
        return base * self.territory[p["territory"]] * PROTECTION[p["protection"]]

    def since(self, history, day, *codes):
        return prod(1 + float(x) for *mine, on, x in self.histories[history] if tuple(mine) == codes and on > day)

    def current(self, p, written):
        coverage, day, hundreds = p["coverage"], p["inception"], float(p["risks"]) * p["amount"] / 100
        limit = max(
            (float(low), x) for (c, low), x in self.limits.items() if c == coverage and float(low) <= p["amount"]
        )
        if (rate := self.loss_cost(p)) is not None and hundreds and 0.005 <= float(p["premium"]) / hundreds <= 5:
            return hundreds * rate * limit[1] * self.deductibles[coverage, p["deductible"]]
        if coverage == "bg1":
            written *= self.since("bg1_level_history", day, p["territory"], p["rating_id"], p["rating_group"])
        elif coverage == "bg2":
            written *= self.since("level_history", day, "bg2")
        else:
            written *= self.since("scl_level_history", day, p["category"])
        if p["items"]["time_element"]:
            return written * self.since("time_element_history", day, coverage)
        return written * OFF_BALANCE[coverage] * limit[1] if day < "2013-04-01" else written


def months(year):
    """The first day of each month of an accident year, with that of the next month."""
    firsts = [date(year - 1 + n // 12, n % 12 + 1, 1) for n in range(3, 16)]
    return pairwise(firsts)


def earn(data, support):
    """A row for each record and month of the experience in which it earns."""
    manual, ipmf = Manual(data), column(data, "current_ipmf", "coverage policy_type", "current_ipmf")
    for p in reviewed(data, "policies"):
        start, end, coverage = date.fromisoformat(p["inception"]), date.fromisoformat(p["expiry"]), p["coverage"]
        written = float(p["premium"]) / float(p["modification"]) / float(p["multiplier"])
        current = manual.current(p, written)
        for year in YEARS[coverage]:
            trends = [support["premium_earned_factor"][key(coverage=coverage, item=i, year=year)] for i in ITEMS[:2]]
            trends.append(support["exposure_earned_factor"][key(item="time_element", year=year)])
            trend = sum(x * share for x, share in zip(trends, p["items"].values(), strict=True))
            for first, after in months(year):
                if (share := (min(end, after) - max(start, first)).days / (end - start).days) > 0:
                    yield p | {
                        "year": year,
                        "month": str(first)[:7],
                        "premium": float(p["premium"]) * share,
                        "risks": float(p["risks"]) * share,
                        "written": written * share,
                        "monoline": current * share * trend,
                        "loss_costs": current * share * trend * ipmf.get((coverage, p["policy_type"]), 1),
                    }


def trend(data, support):
    """The claims of the experience, each with its trended loss."""
    index = {
        (item, quarter): x
        for item, heading in (("buildings", "xci"), ("contents", "ppi"))
        for quarter, x in column(data, "quarterly_indices", "quarter", heading).items()
    }
    index |= {("time_element", dict(cell)["quarter"]): x for cell, x in support["time_element_index"].items()}
    latest = max(quarter for _, quarter in index)
    yearly = column(data, "annual_indices", "item year", "annual_index")
    for (item, year), factor in column(data, "lta_early_cost_factors", "item year", "early_cost_factor").items():
        yearly[item, year] = index[item, "2022Q4"] / factor
    for c in reviewed(data, "claims"):
        on, factor = date.fromisoformat(c["loss_date"]), 0
        if (year := on.year + (on.month >= 4)) not in YEARS[c["coverage"]]:
            continue
        for item, share in c["items"].items():
            then = index.get((item, f"{on.year}Q{(on.month + 2) // 3}")) or yearly[item, str(on.year)]
            lta = support["formula_severity_lta"][key(coverage=c["coverage"], item=item)]
            projection = support["loss_projection_factor"][key(item=item)]
            factor += share * index[item, latest] / then * projection * (1 + lta) ** ((FUTURE - on).days / 365.25)
        loss, deductible = float(c["incurred"]), float(c["deductible"])
        trended = (loss + deductible) * factor - deductible if loss else 0
        yield c | {"year": year, "month": c["loss_date"][:7], "incurred": loss, "trended": trended}


def monthly_excess(out, folder, earned, claims):
    """Each month's normal share. The months also take the place of the last years of the long record."""
    premium, losses = (
        total(earned, "premium", "coverage", "year", "month"),
        total(claims, "incurred", "coverage", "month"),
    )
    share, normal, state = {}, defaultdict(float), defaultdict(float)
    for (coverage, year, month), volume in premium.items():
        if coverage in CUTOFF:
            loss = losses[coverage, month]
            share[coverage, month] = min(1, CUTOFF[coverage] * volume / loss) if loss else 1
            normal[coverage, str(year)] += min(loss, CUTOFF[coverage] * volume)
            above = max(loss / volume - CUTOFF[coverage], 0)
            state[coverage, year] += volume * 20 * above / (above + 20)
    yearly = total(earned, "premium", "coverage", "year")
    overwrite(folder, "earned_premiums", {(c, str(y)): x for (c, y), x in yearly.items()})
    incurred = total(claims, "incurred", "coverage", "year")
    overwrite(folder, "incurred_losses", {(c, str(y)): incurred[c, y] for c, y in yearly})
    overwrite(folder, "monthly_normal_losses", normal)
    ratios = {(str(y),): rnd(state["bg2", y] / yearly["bg2", y], 3) for y in YEARS["bg2"]}
    overwrite(folder, "bg2_monthly_state_excess", ratios)
    for coverage in CUTOFF:
        excess(out, folder, coverage)
    return out.put("month_share", "coverage loss_month", share)


def adjust(out, data, support, claims, month_share):
    fires = total([c for c in claims if c["coverage"] == "bg1"], "trended", "occurrence")
    factors = column(data, "bg1_excess_factors", "construction_group protection_group amount_band", "excess_factor")
    bands, s = column(data, "amount_bands", "amount_band", "lower_bound"), LARGE_LOSS_TREND
    for c in claims:
        coverage = c["coverage"]
        if coverage == "bg1":
            x = fires[c["occurrence"],]
            share = 1_250_000 * s * (1 - 800_000 * s / (x + 750_000 * s)) / x if x > 250_000 * s else 1
            band = max((low, band) for band, low in bands.items() if low <= c["amount"])[1]
            load = factors["1-3" if c["construction"] in "123" else "4-6", c["protection"], band]
        else:
            share, load = month_share[coverage, c["month"]], out["excess_multiplier"][key(coverage=coverage)]
        c["normal"] = c["trended"] * share
        c["smoothed"] = c["normal"] * load
        period = 2026 + 2 / 12 - (c["year"] - 1 + 9 / 12)
        effects = {item: support["frequency_effect"][key(coverage=coverage, item=item)] for item in ITEMS}
        frequency = sum(part * (1 + effects[item]) ** period for item, part in c["items"].items())
        development = support["development_factor"].get(key(coverage=coverage, age=15 + 12 * (2023 - c["year"])), 1)
        c["adjusted"] = c["smoothed"] * frequency * development * support["lae_factor"][key(coverage=coverage)]


def buhlmann_straub(units):
    """From each unit's yearly (volume, losses): its volume, ratio and P / (P + K), and the ratio of all."""
    p = {unit: sum(w for w, _ in years) for unit, years in units.items()}
    m = {unit: sum(loss for _, loss in years) / p[unit] for unit, years in units.items()}
    whole, freedom = sum(p.values()), sum(len(years) - 1 for years in units.values())
    overall, z = sum(p[u] * m[u] for u in p) / whole, dict.fromkeys(p, 0)
    if freedom and len(p) > 1:
        epv = sum(w * (loss / w - m[u]) ** 2 for u, years in units.items() for w, loss in years) / freedom
        spread = sum(p[u] * (m[u] - overall) ** 2 for u in p) - (len(p) - 1) * epv
        if (vhm := spread / (whole - sum(x * x for x in p.values()) / whole)) > 0:
            z = {u: p[u] / (p[u] + epv / vhm) for u in p}
    return p, m, z, overall


def write_cells(out, folder, coverage, earned, claims, restated):
    fields = CELLS[coverage]
    volume, losses = total(earned, "loss_costs", *fields, "year"), total(claims, "adjusted", *fields, "year")
    groups, latest, rows = defaultdict(lambda: defaultdict(list)), defaultdict(float), []
    for (*cell, year), w in volume.items():
        codes = dict(zip(fields, cell, strict=True))
        w *= restated.get(codes["policy_type"], 1)
        group = codes.get("territory"), codes["policy_type"] == "10", codes["policy_type"] >= "36"
        groups[group][tuple(cell)].append((w, losses[*cell, year]))
        latest[tuple(cell)] += w * (year == 2023)
    for units in groups.values():
        p, m, z, overall = buhlmann_straub(units)
        for cell in units:
            c = len(units)
            credibility = 1 if c <= 3 else (c - 3) / c * z[cell] + 3 / c
            rows.append([*cell, latest[cell], p[cell], m[cell], rnd(overall + credibility * (m[cell] - overall), 3)])
            out.put(f"{coverage}_cells_credibility", " ".join(fields), {cell: credibility})
    headings = "latest_loss_costs five_year_loss_costs five_year_ratio credibility_weighted_ratio"
    write(folder, f"{coverage}_cells", f"{' '.join(fields)} {headings}", rows)


def write_types(folder, earned, claims, restated, side):
    latest = total([row for row in earned if row["year"] == 2023], "loss_costs", "policy_type")
    volume, losses = total(earned, "loss_costs", "policy_type"), total(claims, "adjusted", "policy_type")
    for capped, factor in restated.items():
        volume["10",] += volume[capped,] * factor
        losses["10",] += losses[capped,]
    rows = [
        [t, latest[t,], *((0, 0) if t in side else (losses[t,] / p, p / (p + 45e6))), side.get(t, 0)]
        for (t,), p in volume.items()
    ]
    write(folder, "bg2_policy_types", "policy_type latest_loss_costs ten_year_ratio credibility capped", rows)


def rounds(out, folder, coverage, earned, claims):
    """Leave the coverage's tables as the last round has them, and give each package's final factor."""
    current = column(folder, "current_ipmf", "policy_type", "current_ipmf", coverage=coverage)
    review = {"bg1": filing.basic_group_1, "bg2": filing.basic_group_2, "scl": filing.special_causes}[coverage]
    name = "bg2_normalized_relativity" if coverage == "bg2" else f"{coverage}_policy_type_relativity"
    side, capped_in = {}, dict.fromkeys(current, 0)
    for number in range(1, len(current) + 2):
        restated = {t: (1.5 if s > 0 else 0.5) / current[t] for t, s in side.items()}
        if coverage == "bg2":
            write_types(folder, earned, claims, restated, side)
        else:
            write_cells(out, folder, coverage, earned, claims, restated)
        review(trial := Figures(), folder, 1)
        monoline = trial[name][key(policy_type="10")]
        ipmf = {t: rnd(x * trial[name][key(policy_type=t)] / monoline, 3) for t, x in current.items()}
        if number == 1:
            out.put("ipmf_first_indicated", "policy_type", ipmf, coverage=coverage)
        new = {t: 1 if x > 1.5 else -1 for t, x in ipmf.items() if t not in side and not 0.5 <= x <= 1.5}
        if not new:
            break
        side, capped_in = side | new, capped_in | dict.fromkeys(new, number)
    out.put("ipmf_capped_in", "policy_type", capped_in, coverage=coverage)
    return ipmf | {t: 1.5 if s > 0 else 0.5 for t, s in side.items()}


def write_zones(folder, earned, claims):
    losses, units = total(claims, "adjusted", "zone", "year"), defaultdict(list)
    for (zone, year), w in total(earned, "monoline", "zone", "year").items():
        units[zone].append((w, losses[zone, year]))
    p, m, z, _ = buhlmann_straub(units)
    rows = [[zone, p[zone], p[zone] * m[zone], z[zone]] for zone in p]
    write(folder, "bg2_zones", "zone ten_year_loss_costs ten_year_losses credibility", rows)


def write_statewide(folder, earned, claims):
    sums = [
        total(rows, value, "coverage", "year")
        for rows, value in ((earned, "loss_costs"), (claims, "adjusted"), (earned, "written"), (claims, "trended"))
    ]
    headings = "coverage year aggregate_loss_costs adjusted_losses unadjusted_loss_costs trended_losses"
    write(folder, "experience", headings, [[*cell, *(each[cell] for each in sums)] for cell in sums[0]])
    normal, smoothed = (total(claims, value, "coverage", "year") for value in ("normal", "smoothed"))
    rows = [[year, normal["bg1", year], smoothed["bg1", year]] for year in YEARS["bg1"]]
    write(folder, "bg1_large_losses", "year normal_losses smoothed_losses", rows)
    risks = total(earned, "risks", "coverage")
    rows = [row | {"earned_risks": risks[row["coverage"],]} for row in read(folder, "coverage_data")]
    write(folder, "coverage_data", " ".join(rows[0]), [row.values() for row in rows])
    for name, table in zip(headings.split()[2:], sums, strict=True):
        yield f"experience_{name}", table


def compute(data, scratch):
    """`data` has the filing's tables and the example's. `scratch` is a new folder for the tables made on the way."""
    folder = shutil.copytree(data, scratch)
    out, support = Figures(), Figures()
    supporting_exhibits(support, data)
    earned, claims = list(earn(data, support)), list(trend(data, support))
    adjust(out, data, support, claims, monthly_excess(out, folder, earned, claims))
    for name, table in write_statewide(folder, earned, claims):
        out.put(name, "coverage year", table)
    mine = {c: [[row for row in rows if row["coverage"] == c] for rows in (earned, claims)] for c in YEARS}
    write_zones(folder, *mine["bg2"])
    for coverage, records in mine.items():
        out.put("indicated_ipmf", "policy_type", rounds(out, folder, coverage, *records), coverage=coverage)

    out = Figures(filing.compute(folder) | out)
    latest = total([row for row in mine["bg2"][0] if row["year"] == 2023], "loss_costs", "policy_type", "zone")
    for t in {t for t, _ in latest} - {"10"}:
        moved = sum(latest[t, zone] * out["zone_change"][key(zone=zone)] for zone in "12")
        out.put("package_impact", "", rnd(moved / (latest[t, "1"] + latest[t, "2"]), 3), coverage="bg2", policy_type=t)
    change = {"balance": out["bg1_territory_change"][key(territory="balance")]}
    factor = filing.revision_factors(data, "bg1", change)["balance"]
    revised = {cell: rnd(x * factor, 3) for cell, x in Manual(data).bg1.items()}
    out.put("filed_loss_cost", "class_code class_item construction", revised)
    return dict(out)
