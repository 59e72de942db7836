"""Changes to a copy of the property review's data."""

from random import Random

from .cells import alter, assign, column, multiply, scale

VOLUMES = "latest_loss_costs", "five_year_loss_costs"
AMOUNTS = {
    "experience": "aggregate_loss_costs adjusted_losses unadjusted_loss_costs trended_losses",
    "coverage_data": "earned_risks",
    "bg1_cells": "latest_loss_costs five_year_loss_costs",
    "scl_cells": "latest_loss_costs five_year_loss_costs",
    "bg2_policy_types": "latest_loss_costs",
    "bg2_zones": "ten_year_loss_costs ten_year_losses",
    "lta_weights": "multistate_losses",
    "incurred_losses": "incurred_losses",
    "earned_premiums": "earned_premium",
    "monthly_normal_losses": "monthly_normal_losses",
    "bg1_large_losses": "normal_losses smoothed_losses",
    "lae_experience": "direct_losses direct_lae",
}
RATIOS = {
    "coverage_data": "risks_per_claim",
    "bg1_multistate": "severity_modification",
    "bg1_cells": "five_year_ratio credibility_weighted_ratio",
    "scl_cells": "five_year_ratio credibility_weighted_ratio",
    "bg2_policy_types": "ten_year_ratio credibility",
    "bg2_current_loss_costs": "current_loss_cost",
    "scl_current_loss_costs": "current_loss_cost",
    "substandard_current_charges": "current_charge",
    "level_history": "level_change",
    "time_element_history": "time_element_level_change",
    "exposure_increases": "exposure_increase",
    "premium_increases": "premium_increase",
    "bg2_monthly_state_excess": "monthly_state_excess_ratio",
    "bg2_region": "regional_excess_component",
}
FACTORS = {
    "coverage_data": "expected_experience_ratio deductible_off_balance",
    "bg1_multistate": "substandard_off_balance",
    "quarterly_indices": "imsep rsales",
    "lta_early_cost_factors": "early_cost_factor",
    "lta_projection_factors": "lta_projection_factor",
}


def shake(folder, seed, spread):
    rng = Random(seed)
    for name, headings in AMOUNTS.items():
        scale(folder, name, rng, spread, *headings.split())
    for name, headings in RATIOS.items():
        scale(folder, name, rng, spread, *headings.split(), places=3)

    # Factors, indices and triangles move a fifth as far as amounts do.
    near = spread / 5
    for name, headings in FACTORS.items():
        scale(folder, name, rng, near, *headings.split(), places=3)
    scale(folder, "loss_triangles", rng, near, "losses")
    scale(folder, "quarterly_indices", rng, near, "xci", "ppi", places=1)
    scale(folder, "annual_indices", rng, near, "annual_index", places=1, item="buildings contents")
    scale(folder, "annual_indices", rng, near, "annual_index", places=3, item="time_element")
    scale(folder, "current_ipmf", rng, near, "current_ipmf", places=3, ceiling=1.5)
    scale(folder, "bg2_zones", rng, near, "credibility", places=3, ceiling=1)
    multipliers = "current_multiplier", "multiplier_off_balance"
    scale(folder, "territories", rng, near, *multipliers, places=3, territory="albuquerque")
    keep_parts_within_wholes(folder)


def keep_parts_within_wholes(folder):
    incurred = column(folder, "incurred_losses", "coverage year", "incurred_losses", int)
    trended = column(folder, "experience", "year", "trended_losses", int, coverage="bg1")

    def monthly(row):
        row["monthly_normal_losses"] = min(int(row["monthly_normal_losses"]), incurred[row["coverage"], row["year"]])

    def large(row):
        row["normal_losses"] = min(int(row["normal_losses"]), int(row["smoothed_losses"]), trended[row["year"]])

    alter(folder, "monthly_normal_losses", monthly)
    alter(folder, "bg1_large_losses", large)
    for name in "bg1_cells", "scl_cells":
        alter(folder, name, lambda row: row.update(five_year_loss_costs=max(int(row[v]) for v in VOLUMES)))


def set_ipmfs(folder, **coverages):
    for coverage, by_type in coverages.items():
        for member, ipmf in by_type.items():
            assign(folder, "current_ipmf", {"current_ipmf": f"{ipmf:.3f}"}, coverage=coverage, policy_type=str(member))


def large_state(folder):
    """Statewide credibility leaves its floor, and is full for bg2. No zone meets a limit."""
    shake(folder, 3, 0.04)
    for coverage, factor in {"bg1": 9, "bg2": 25, "scl": 14}.items():
        multiply(folder, "coverage_data", factor, "earned_risks", coverage=coverage)
        multiply(folder, "experience", factor, "aggregate_loss_costs", "adjusted_losses", coverage=coverage)
    multiply(folder, "bg1_cells", 9, *VOLUMES)
    multiply(folder, "bg2_policy_types", 25, "latest_loss_costs")
    multiply(folder, "scl_cells", 14, *VOLUMES)
    multiply(folder, "bg2_zones", 0.5, "ten_year_losses", zone="2")


def limits_everywhere(folder):
    """A bg2 type is capped at each limit, and uncapped IPMFs of every coverage cross both limits."""
    shake(folder, 4, 0.04)
    capped = {"ten_year_ratio": "0.000", "credibility": "0.000", "capped": "-1"}
    assign(folder, "bg2_policy_types", capped, policy_type="38")
    assign(folder, "bg2_policy_types", {"ten_year_ratio": "0.150", "credibility": "0.250"}, policy_type="37")
    extremes = {31: 0.5, 32: 1.5, 33: 0.5, 34: 1.5, 35: 0.5, 36: 1.5, 37: 0.5, 38: 1.5}
    set_ipmfs(folder, bg1=extremes, scl=extremes, bg2={35: 1.45, 37: 0.51, 38: 0.53})
    multiply(folder, "bg1_cells", 0.3, "five_year_ratio", places=3, policy_type="33")
    multiply(folder, "scl_cells", 3, "credibility_weighted_ratio", places=3, policy_type="34")


def nothing_capped(folder):
    """No bg2 type is pooled with monoline. The zones trade places, and balancing takes one below the lower limit."""
    shake(folder, 5, 0.04)
    freed = {"ten_year_ratio": "1.250", "credibility": "0.120", "capped": "0"}
    assign(folder, "bg2_policy_types", freed, policy_type="31")
    set_ipmfs(folder, bg2={31: 1.2})
    multiply(folder, "bg2_zones", 2, "ten_year_losses", zone="1")
    multiply(folder, "bg2_zones", 0.1, "ten_year_losses", zone="2")


SCENARIOS = {
    "small_moves": lambda folder: shake(folder, 1, 0.04),
    "large_moves": lambda folder: shake(folder, 2, 0.8),
    "large_state": large_state,
    "limits_everywhere": limits_everywhere,
    "nothing_capped": nothing_capped,
}
