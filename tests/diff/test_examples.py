"""The two bundled examples."""

import csv

import pytest
from ratewright.dsl.diff.comparison import compare
from support import bundled


def test_the_prior_trends_bridge_from_the_supplement_to_the_filed_indications():
    (old, before), (new, after) = bundled("nm-auto-2019-prior-trends"), bundled("nm-auto-2019")
    with (new.folder / "published" / "main.csv").open(encoding="utf-8") as file:
        printed = {(row["figure"], row["key"]): row["printed"] for row in csv.DictReader(file)}
    bridges = compare(old.sources, before, new.sources, after, ["indicated_change"]).bridges
    assert sorted(each.old for each in bridges) == [0.006, 0.01, 0.013, 0.043, 0.055, 0.061]
    for bridge in bridges:
        for figure, value in (("prior_trend_indicated_change", bridge.old), ("indicated_change", bridge.new)):
            assert float(printed[figure, bridge.key].rstrip("%")) == pytest.approx(100 * value)
        assert [each.name for each in bridge.steps] == ["loss_trend", "ocn_trend"]


def test_the_made_up_year_has_reasons_and_real_steps():
    (old, before), (new, after) = bundled("nm-gl-2020"), bundled("example-gl-2021")
    comparison = compare(old.sources, before, new.sources, after)
    assert "Made-up" in comparison.new_title and [e.name for e in comparison.changes if not e.reasons] == ["last_year"]
    assert len(comparison.changes) == 12
    assert ("Upper cap, Owners, Landlords and Tenants: +25% to +15%",) in [each.lines for each in comparison.changes]
    (bridge,) = (each for each in comparison.bridges if each.figure.name == "gl_indicated_change")
    (step,) = (each for each in bridge.steps if each.name == "year_weight")
    weights = {f"year_weight[year={year}]": each for year, each in ((2016, 0.15), (2017, 0.25), (2018, 0.6))}
    assert step.alone == before.again(weights).array("gl_indicated_change") - bridge.old != 0
    products = next(each for each in comparison.spreads if each.figure.name == "products.proposed_loss_cost")
    flags = before.array("products.cap_flag")
    assert (products.capped[0].upper, products.capped[0].lower) == ((flags == 1).sum(), (flags == -1).sum())


def test_a_branch_with_a_reason_does_not_hide_that_of_the_others(cli):
    printed = cli("diff", "nm-auto-2019-prior-trends", "nm-auto-2019").out
    assert "Reason: Liability is not rated" in printed and "Reason: Based on the least squares" in printed
