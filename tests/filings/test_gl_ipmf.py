"""General liability with limits on its implicit package modification factors, against arithmetic done here."""

import csv
import math

import pytest
from ratewright.renderers.figures import listed_cells
from support import bundled

MONOLINE = "10"


def rows(name, **wanted):
    with (bundled("nm-gl-2020")[0].folder / "data" / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return [row for row in csv.DictReader(file) if wanted.items() <= row.items()]


def analysis(cells, current, held, standard):
    """Credibility-weighted relativities by type of policy and by group, with the held types restated as monoline."""
    scale = {top: held[top] / current[top] for top in held}
    fitted_as = {top: MONOLINE if top in held else top for top, *_ in cells}
    fit = [(fitted_as[t], g, w * scale.get(t, 1), r / scale.get(t, 1), n) for t, g, w, r, n in cells]
    levels = [dict.fromkeys((cell[side] for cell in fit), 1.0) for side in (0, 1)]
    for _ in range(600):
        for side in (0, 1):
            for level in levels[side]:
                own = [cell for cell in fit if cell[side] == level]
                expected = sum(cell[2] * levels[1 - side][cell[1 - side]] for cell in own)
                levels[side][level] = sum(cell[2] * cell[3] for cell in own) / expected
    for side in (0, 1):
        for level in levels[side]:
            count = sum(cell[4] for cell in fit if cell[side] == level)
            levels[side][level] **= min(1, math.floor(1000 * math.sqrt(count / standard)) / 1000)
    return {top: levels[0][fitted] * scale.get(top, 1) for top, fitted in fitted_as.items()}, levels[1]


def limited(part, subline, lowest, highest, standard):
    """The indicated IPMFs, the monoline factor before the experience ratio, and the types held in each round."""
    region = {"region": "multistate"} if part == "products" else {}
    numbers = ("latest_loss_costs", "five_year_ratio", "occurrences")
    cells = [
        (row["top"], row["class_group"], *(float(row[name]) for name in numbers))
        for row in rows(f"{part}_relativity_experience", subline=subline, **region)
    ]
    volume = sum(w for _, _, w, _, _ in cells)
    mean = sum(w * r for _, _, w, r, _ in cells) / volume
    cells = [(t, g, w, round(r / mean, 3) if region else r / mean, n) for t, g, w, r, n in cells]
    current = {row["top"]: float(row["current_ipmf"]) for row in rows(f"{part}_ipmf", subline=subline)}
    held, rounds = {}, []
    while True:
        tops, groups = analysis(cells, current, held, standard)
        ipmf = {top: current[top] * tops[top] / tops[MONOLINE] for top in current}
        past = {top: x for top, x in ipmf.items() if top not in held and not lowest <= x <= highest}
        if not past:
            monoline = sum(w * tops[MONOLINE] * groups[g] for _, g, w, _, _ in cells)
            return ipmf, monoline / sum(w * tops[t] * groups[g] for t, g, w, _, _ in cells), rounds
        held |= {top: min(highest, max(lowest, x)) for top, x in past.items()}
        rounds.append(sorted(past))


def values(run):
    return {(figure, key): value for figure, _, key, value in listed_cells(run)}


def test_types_past_a_limit_are_held_and_the_analysis_is_run_again():
    cases = [("premops", "mc", 0.95, 1.12, 18_000), ("premops", "olt", 0.85, 1.02, 18_000)]
    cases.append(("products", "prod", 0.5, 0.92, 20_000))
    limits = {}
    for part, subline, lowest, highest, _ in cases:
        limits[f"{part}.ipmf_limit.lowest[subline={subline}]"] = str(lowest)
        limits[f"{part}.ipmf_limit.highest[subline={subline}]"] = str(highest)
    ours = values(bundled("nm-gl-2020")[0].run(None, limits))
    counts = []
    for part, subline, *settings in cases:
        ipmf, monoline, rounds = limited(part, subline, *settings)
        counts.append(len(rounds))
        found = {top: ours[f"{part}_indicated_ipmf", f"subline={subline};top={top}"] for top in ipmf}
        assert found == pytest.approx(ipmf, rel=1e-8)
        if part == "premops":
            change = ours["premops_credibility_weighted_ratio", f"subline={subline}"] * monoline - 1
            assert ours["premops_indicated_monoline_change", f"subline={subline}"] == round(change, 3)
        else:
            assert ours["products_top_balanced_relativity", "subline=prod;top=10"] == pytest.approx(monoline)
    assert min(counts) >= 1 and max(counts) >= 2


def test_a_limit_that_cannot_be_applied_warns_and_one_that_is_not_reached_moves_nothing():
    loaded, filed = bundled("nm-gl-2020")
    limits = {"products.ipmf_limit.highest[subline=lpco]": "1.1", "premops.ipmf_limit.lowest[subline=mc]": "0.5"}
    run = loaded.run(None, limits)
    [warning] = map(str, run.warnings)
    assert "passes its limit, and is not held" in warning and "top=34" in warning
    before, after = values(filed), values(run)
    assert [key for key in before if "ipmf_limit" not in key[0] and before[key] != after[key]] == []
