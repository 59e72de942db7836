"""Fitted models against statsmodels, and against themselves with the rows in another order."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from models.book import FREQUENCY, RULES, policies, text
from ratewright.dsl.evaluation import fitting
from scipy import stats

BOOK = policies()
AREA, USE = "C(area, Treatment('country'))", "C(use, Treatment('pleasure'))"
VARIABLES = """factors: [area, use], numbers: [p.value, p.age], base: [area = country, use = pleasure],
    interactions: [use * area, area * value, value * age], confidence: 90%, holdout: p.year = 2024"""
TERMS = {"area": AREA, "use": USE, "value": "value", "age": "age"}
TERMS |= {"use_area": f"{AREA}:{USE}", "area_value": f"{AREA}:value", "value_age": "value:age"}
LOG = sm.families.links.Log()
OFFSET, WEIGHT = {"offset": "np.log(years)"}, {"var_weights": "years"}
MODELS = {
    "poisson": ("p.claims, family: poisson, offset: ln(p.years)", "claims", sm.families.Poisson(), OFFSET),
    "poisson rate": (
        "p.claims / p.years, family: poisson, weight: p.years",
        "I(claims / years)",
        sm.families.Poisson(),
        WEIGHT,
    ),
    "negative binomial": (
        "p.claims, family: negative_binomial, shape: 0.4, offset: ln(p.years)",
        "claims",
        sm.families.NegativeBinomial(alpha=0.4),
        OFFSET,
    ),
    "negative binomial rate": (
        "p.claims / p.years, family: negative_binomial, shape: 0.4, weight: p.years",
        "I(claims / years)",
        sm.families.NegativeBinomial(alpha=0.4),
        WEIGHT,
    ),
    "gamma": (
        "p.cost / p.claims, family: gamma, weight: p.claims",
        "I(cost / claims)",
        sm.families.Gamma(LOG),
        {"var_weights": "claims"},
    ),
    "tweedie": (
        "p.cost / p.years, family: tweedie, power: 1.6, weight: p.years, offset: ln(1 + p.age / 100)",
        "I(cost / years)",
        sm.families.Tweedie(LOG, var_power=1.6),
        WEIGHT | {"offset": "np.log(1 + age / 100)"},
    ),
}
CELLS = {
    "intercept.{}": "Intercept",
    "area.{}[town]": f"{AREA}[T.town]",
    "use.{}[work]": f"{USE}[T.work]",
    "value.{}": "value",
    "age.{}": "age",
    "use_area.{}[area=suburb,use=work]": f"{AREA}[T.suburb]:{USE}[T.work]",
    "area_value.{}[suburb]": f"{AREA}[T.suburb]:value",
    "value_age.{}": "value:age",
}


def columns(formulas, rows):
    return {name: eval(formula, {"np": np}, dict(rows.items())) for name, formula in formulas.items()}


@pytest.mark.parametrize("name", MODELS)
def test_every_result_agrees_with_statsmodels(name, compute):
    written, response, family, given = MODELS[name]
    rows = BOOK[(BOOK.year < 2024) & ((BOOK.claims > 0) | (name != "gamma"))]

    def fit(terms):
        formula = f"{response} ~ {' + '.join(['1', *terms])}"
        return smf.glm(formula, rows, family=family, **columns(given, rows)).fit(tol=1e-13, tol_criterion="params")

    ours, theirs = compute(f"{RULES}m = glm({written}, {VARIABLES})", policies=text(BOOK)), fit(TERMS.values())
    assert not ours.warnings
    for cell, term in CELLS.items():
        lower, upper = np.exp(theirs.conf_int(0.1).loc[term])
        expected = {"relativity": np.exp(theirs.params[term]), "lower": lower, "upper": upper}
        expected |= {"standard_error": theirs.bse[term], "p_value": theirs.pvalues[term]}
        assert {each: ours["m." + cell.format(each)] for each in expected} == pytest.approx(expected, rel=1e-7)
    totals = [ours[f"m.{each}"] for each in ("rows", "degrees_of_freedom", "deviance", "null_deviance", "dispersion")]
    dispersion = theirs.pearson_chi2 / theirs.df_resid
    assert totals == pytest.approx(
        [len(rows), theirs.df_resid, theirs.deviance, fit([]).deviance, dispersion], rel=1e-9
    )
    if given == OFFSET:
        assert ours["m.aic"] == pytest.approx(theirs.aic)
    predicted = theirs.predict(BOOK, offset=columns(given, BOOK).get("offset"))
    assert ours["m.fitted"][BOOK.policy].to_numpy() == pytest.approx(predicted.to_numpy(), rel=1e-8)
    for dropped in ("area", "age", "use_area"):
        smaller = fit([term for each, term in TERMS.items() if each != dropped and dropped not in each.split("_")])
        rise, freed = smaller.deviance - theirs.deviance, smaller.df_resid - theirs.df_resid
        found = [ours[f"m.without_{dropped}.{each}"] for each in ("deviance_rise", "degrees_of_freedom", "p_value")]
        assert found == pytest.approx([rise, freed, stats.chi2.sf(rise / theirs.scale, freed)], rel=1e-6)


def test_the_shape_of_a_negative_binomial_is_that_of_greatest_likelihood(compute):
    ours = compute(RULES + FREQUENCY.replace("poisson", "negative_binomial"), policies=text(BOOK))
    model = smf.negativebinomial(f"claims ~ {AREA} + {USE}", BOOK, offset=np.log(BOOK.years))
    theirs = model.fit(model.fit(disp=0).params, method="newton", tol=1e-12, disp=0)
    assert ours["m.fitted_shape"] == pytest.approx(theirs.params["alpha"], rel=1e-7)
    assert ours["m.area.coefficient[town]"] == pytest.approx(theirs.params[f"{AREA}[T.town]"], rel=1e-7)
    assert ours["m.aic"] == pytest.approx(theirs.aic, rel=1e-9)


def test_a_weight_counts_a_row_so_many_times_in_the_shape(compute):
    rules = RULES + FREQUENCY.replace("poisson", "negative_binomial, weight: if(p.age > 50, 2, 1)")
    twice = BOOK.loc[[*BOOK.index, *BOOK.index[BOOK.age > 50]]].reset_index(drop=True)
    model = smf.negativebinomial(f"claims ~ {AREA} + {USE}", twice, offset=np.log(twice.years))
    theirs = model.fit(model.fit(disp=0).params, method="newton", tol=1e-12, disp=0)
    assert compute(rules, policies=text(BOOK))["m.fitted_shape"] == pytest.approx(theirs.params["alpha"], rel=1e-7)


@pytest.mark.parametrize("name", ["negative binomial", "gamma", "tweedie"])
def test_the_order_of_the_rows_changes_no_figure_beyond_the_ninth_digit(name, compute):
    rules = f"{RULES}m = glm({MODELS[name][0].replace('shape: 0.4, ', '')}, {VARIABLES})"
    first, second = (compute(rules, policies=text(each)) for each in (BOOK, BOOK.sample(frac=1, random_state=1)))
    for figure in (each for each in first if each.startswith("m")):
        one, other = first[figure], second[figure]
        if isinstance(one, pd.Series):
            pd.testing.assert_series_equal(one.sort_index(), other.sort_index(), rtol=1e-9, atol=1e-12)
        else:
            assert other == one or other == pytest.approx(one, rel=1e-9, abs=0), figure


def test_a_year_and_its_square_are_not_confounded(compute):
    rules = RULES + "m = glm(p.claims, family: poisson, offset: ln(p.years), numbers: [p.year, square = p.year ^ 2])"
    theirs = smf.glm(
        "claims ~ I(year - 2022) + I((year - 2022) ** 2)", BOOK, family=sm.families.Poisson(), offset=np.log(BOOK.years)
    ).fit(tol=1e-13)
    ours = compute(rules, policies=text(BOOK))
    assert ours["m.square.coefficient"] == pytest.approx(theirs.params.iloc[2], rel=1e-6)
    assert ours["m.square.standard_error"] == pytest.approx(theirs.bse.iloc[2], rel=1e-6)
    assert ours["m.deviance"] == pytest.approx(theirs.deviance)


@pytest.mark.parametrize(
    ("variable", "relativity"),
    [
        ("factors: [age_from <= min(p.age, 59)], base: [age_from = 25]", "age_from.relativity[18]"),
        ("numbers: [young = (p.age < 25)]", "young.relativity"),
        ("numbers: [power = (p.age < 25)]", "power.relativity"),
        ("factors: [shape], base: [shape = 25]", "shape.relativity[18]"),
    ],
)
def test_one_variable_alone_gives_a_ratio_of_frequencies(variable, relativity, compute):
    rules = f"""{RULES}m = glm(p.claims, family: poisson, offset: ln(p.years), {variable})
shape[policy] as age_from = if(p.age < 25, 18, 25)"""
    young, old = (each.claims.sum() / each.years.sum() for each in (BOOK[BOOK.age < 25], BOOK[BOOK.age >= 25]))
    assert compute(rules, policies=text(BOOK))[f"m.{relativity}"] == pytest.approx(young / old)


def test_a_summary_gives_the_relativities_of_its_records(compute):
    rules = f"""{RULES}{FREQUENCY}dimension year = 2020 to 2024
claims[area, use, year] = sum(p.claims over policy by [p.area, p.use, year = p.year])
    sparse
years[area, use, year] like claims = sum(p.years over policy by [p.area, p.use, year = p.year])
summed = glm(claims, family: poisson, offset: ln(years), factors: [area, use], base: [area = country])"""
    ours = compute(rules, policies=text(BOOK))
    theirs = smf.glm(f"claims ~ {AREA} + {USE}", BOOK, family=sm.families.Poisson(), offset=np.log(BOOK.years)).fit()
    assert ours["summed.area.coefficient[town]"] == pytest.approx(theirs.params[f"{AREA}[T.town]"])
    assert ours["summed.area.relativity[island]"] is None and not ours.warnings


def test_all_the_figures_of_a_model_share_one_fit(compute, monkeypatch):
    fits, results = [], fitting.Fit.results
    monkeypatch.setattr(fitting.Fit, "results", lambda fit, tests: fits.append(tests) or results(fit, tests))
    rules = f"""{RULES}dimension period years = 2020 to 2024
power = 1.5
m = glm(p.cost, family: tweedie, power: power, factors: [area, period = date(p.year, 7, 1)])
other = m.deviance + m.area.upper[town] with power = 1.7"""
    compute(rules, policies=text(BOOK))
    assert len(fits) == 2
