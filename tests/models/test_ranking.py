"""Ranks, percentiles, bands, lift and the Gini index against numpy, and the limit on their rows."""

import numpy as np
import pytest
from models.book import FREQUENCY, RULES, policies, text
from ratewright.dsl import limits

BOOK = policies(500).assign(years=lambda book: book.years.where(book.index % 50 > 0, 0))
AGE, YEARS, COST = (BOOK[each].to_numpy(float) for each in ("age", "years", "cost"))


def places(values, weights):
    return ((values < values[:, None]) @ weights + (values == values[:, None]) @ weights / 2) / weights.sum()


def gini(values, weights, amounts):
    """By trapezoids under the curve, with a corner for each distinct value."""
    x, y = (np.r_[0, [e[values <= each].sum() for each in np.unique(values)]] / e.sum() for e in (weights, amounts))
    return 1 - (np.diff(x) * (y[1:] + y[:-1])).sum()


@pytest.mark.parametrize("shuffled", [False, True])
def test_ranks_and_bands_pool_ties(shuffled, compute):
    rules = """
ranked[policy] = rank(p.age weighted by p.years over policy)
unweighted[policy] = percentile_rank(p.age over policy)
place[policy] = percentile_rank(p.age over policy, weight: p.years)
band[policy] = equal_weight_band(p.age over policy, bands: 7, weight: p.years)
young[policy] = percentile_rank((p.age where p.age < 40) over policy, weight: p.years)
    sparse
median = percentile(p.age weighted by p.years over policy, 50%)
high = percentile(p.cost over policy, 93%)"""
    book = BOOK.sample(frac=1, random_state=2) if shuffled else BOOK
    result, place = compute(f"{RULES}use methods.ranking{rules}", policies=text(book)), places(AGE, YEARS)
    expected = {"ranked": place * YEARS.sum(), "unweighted": places(AGE, AGE * 0 + 1), "place": place}
    for name, values in (expected | {"band": np.minimum(place * 7 // 1 + 1, 7)}).items():
        assert result[name][BOOK.policy].to_numpy() == pytest.approx(values, rel=1e-12), name
    young = AGE < 40
    assert result["young"][BOOK.policy[young]].to_numpy() == pytest.approx(places(AGE[young], YEARS[young]))
    assert result["median"] == min(each for each in AGE if YEARS[each >= AGE].sum() >= YEARS.sum() / 2)
    assert result["high"] == pytest.approx(np.percentile(COST, 93))


def test_lift_and_the_gini_index(compute):
    rules = f"{RULES}use methods.ranking\njudged = lift(20 * p.age, p.cost, p.years, across: policy, band: quintile)"
    result, band = compute(rules, policies=text(BOOK)), np.minimum(places(AGE, YEARS) * 5 // 1, 4).astype(int)
    exposure = np.bincount(band, YEARS)
    assert list(result["judged.band_exposure"]) == pytest.approx(exposure)
    assert list(result["judged.actual_rate"]) == pytest.approx(np.bincount(band, COST) / exposure)
    assert list(result["judged.predicted_rate"]) == pytest.approx(np.bincount(band, 20 * AGE * YEARS) / exposure)
    assert result["judged.gini"] == pytest.approx(gini(AGE, YEARS, COST))


def test_a_band_with_no_exposure_has_no_rates(compute):
    rules = f"{RULES}use methods.ranking\nj = lift(if(p.years = 0, 2, 1), p.claims, p.years, policy, quintile)"
    rates = compute(rules, policies=text(BOOK))["j.actual_rate"]
    assert list(rates) == pytest.approx([BOOK.claims[YEARS > 0].sum() / YEARS.sum()])


def test_a_model_of_severity_by_level_and_on_its_holdout(compute):
    rules = f"""{RULES}m = glm(p.cost / p.claims, family: gamma, weight: p.claims, factors: [age_from <= p.age],
    base: [age_from = 25], holdout: p.year > 2022)
ages = factor_results(m, m.age_from, age_from, exposure: p.claims)
judged = holdout_lift(m, p.claims, across: policy, band: quintile)"""
    result, book = compute(rules, policies=text(BOOK)), BOOK.assign(band=np.digitize(AGE, [25, 60]))
    totals, held = book[book.year <= 2022].groupby("band")[["claims", "cost"]].sum(), book[book.year > 2022]
    means = (totals.cost / totals.claims).to_numpy()
    assert list(result["ages.level_exposure"]) == list(totals.claims)
    for name, values in (("observed_rate", means), ("fitted_rate", means), ("observed_relativity", means / means[1])):
        assert list(result[f"ages.{name}"]) == pytest.approx(values)
    assert result["judged.gini"] == pytest.approx(gini(means[held.band], held.claims.to_numpy(), held.cost.to_numpy()))
    assert result["judged.actual_to_predicted"] == pytest.approx(held.cost.sum() / (means[held.band] @ held.claims))


@pytest.mark.parametrize("rule", [FREQUENCY, "place[policy] = rank(p.age over policy)"])
@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_too_many_rows_are_refused(rule, form, review, cli, monkeypatch):
    monkeypatch.setattr(limits, "STREAMED_ROWS", 100)
    monkeypatch.setattr(limits, "FITTED_ROWS", 499)
    book = BOOK.assign(years=1)
    folder = review(RULES.replace(".csv", f".{form}") + rule, policies=text(book))
    book.to_parquet(folder / "data" / "policies.parquet")
    outcome = cli("check", folder)
    assert (outcome.status, outcome.err.count("error: ")) == (2, 1)
    assert "at most 499 rows, and this has 500" in outcome.err and ("is too large" in outcome.err) == (form != "csv")
