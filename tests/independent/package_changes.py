"""Changes to a copy of the package review's data."""

from random import Random

from .cells import alter, assign, multiply, scale

VOLUMES = "latest_loss_costs", "five_year_loss_costs"


def shake(folder, seed, spread):
    rng = Random(seed)
    for name in "bg1_experience", "scl_experience", "gl_experience", "local_products_state_experience":
        scale(folder, name, rng, spread, *VOLUMES)
        scale(folder, name, rng, spread, "experience_ratio", places=3)
        alter(folder, name, lambda row: row.update(five_year_loss_costs=max(int(row[v]) for v in VOLUMES)))
    for name in "gl_experience", "local_products_state_experience":
        scale(folder, name, rng, spread, "occurrences")
    scale(folder, "bg2_experience", rng, spread, "latest_loss_costs")
    scale(folder, "bg2_experience", rng, spread, "experience_ratio", "credibility", places=3)
    scale(folder, "bg2_multiline_credibility", rng, spread / 2, "multiline_credibility", places=3)
    scale(folder, "bg1_territories", rng, spread, "formula_relativity", "credibility", places=3)
    scale(folder, "bg1_top_relativities", rng, spread, "formula_relativity", places=3)
    scale(folder, "scl_bayes_constants", rng, spread, "bayes_k")
    scale(folder, "multistate_coverage_loss_costs", rng, spread, "loss_costs")
    scale(folder, "local_products_other_state_credibility", rng, spread, "credibility", places=3, ceiling=1)

    # Factors that sit near 1 move a fifth as far as amounts do.
    near = spread / 5
    for variable in "top", "class", "state":
        scale(folder, f"local_products_{variable}_relativities", rng, near, "formula_relativity", places=3)
        scale(folder, "local_products_off_balance", rng, near, f"{variable}_off_balance", places=4)
    scale(folder, "liability_volume_factor", rng, near, "volume_factor", places=3)
    scale(folder, "products_differentials", rng, near, "differential", places=3)
    scale(folder, "current_ipmf", rng, near, "current_ipmf", places=3, ceiling=1.5)
    scale(folder, "current_pmf", rng, near, "current_pmf", places=2, ceiling=1)
    scale(folder, "current_statewide_pmf", rng, near, "current_statewide_pmf", places=3, ceiling=1)


def set_ipmfs(folder, **coverages):
    for coverage, by_top in coverages.items():
        for top, ipmf in by_top.items():
            assign(folder, "current_ipmf", {"current_ipmf": f"{ipmf:.3f}"}, top=str(top), coverage=coverage)


def illustration(folder):
    """The method's own example of capping and redoing: one upper limit and one lower."""
    set_ipmfs(folder, bg2={31: 1.45}, olt={36: 0.52})


def limits_everywhere(folder):
    """IPMFs cross a limit in every analysis, both those that are redone and those that are not."""
    shake(folder, 3, 0.03)
    set_ipmfs(
        folder,
        bg1={32: 1.49, 33: 0.505},
        bg2={31: 1.48, 32: 1.47, 38: 0.5},
        scl={32: 0.503, 33: 0.502, 35: 1.49, 36: 1.495, 37: 0.501, 38: 0.502},
        olt={32: 1.49, 36: 0.51},
        mc={33: 0.501, 35: 0.502, 36: 1.495, 38: 0.505},
        products={34: 1.495, 37: 1.49},
        local_products={36: 0.51},
    )


def all_above_the_cap(folder):
    """No PMF is left below 1, so the excess is lost; re-balancing drives some IPMFs to the lower limit."""
    shake(folder, 4, 0.05)
    assign(folder, "current_ipmf", {"current_ipmf": "1.300"}, coverage="bg1 bg2 scl olt mc local_products")
    set_ipmfs(folder, scl={31: 0.56, 34: 0.55}, local_products={38: 0.55})
    multiply(folder, "scl_experience", 0.1, *VOLUMES, top="31 34")
    # A multistate coverage so large that the others on its side cannot offset it, even at their limit.
    set_ipmfs(folder, products={37: 1.35})
    multiply(folder, "multistate_coverage_loss_costs", 30, "loss_costs", top="37", coverage="products")


def large_transfers(folder):
    """Transfers lift the receiving side above 1 or its IPMFs to the upper limit; occurrences earn full credibility."""
    shake(folder, 5, 0.05)
    set_ipmfs(folder, olt={32: 1.35, 35: 1.3}, bg2={35: 1.36}, bg1={35: 0.55}, mc={38: 0.6})
    set_ipmfs(folder, mc={36: 1.42})  # passes its limit only once contractors are capped
    multiply(folder, "gl_experience", 40, "occurrences", coverage="olt mc")
    multiply(folder, "local_products_state_experience", 20, "occurrences")
    set_ipmfs(
        folder, products={37: 0.5}, mc={37: 1.3}, local_products={37: 1.3}, scl={35: 1.34, 37: 1.45}, bg1={37: 1.45}
    )
    multiply(folder, "multistate_coverage_loss_costs", 4, "loss_costs", top="37", coverage="products")


SCENARIOS = {
    "small_moves": lambda folder: shake(folder, 1, 0.04),
    "large_moves": lambda folder: shake(folder, 2, 0.8),
    "illustration": illustration,
    "limits_everywhere": limits_everywhere,
    "all_above_the_cap": all_above_the_cap,
    "large_transfers": large_transfers,
}
