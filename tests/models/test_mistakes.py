"""What a model says of data that it cannot fit, and of the usual slips in writing one."""

import numpy as np
import pytest
from models.book import FREQUENCY, RULES, policies, text
from ratewright.dsl.evaluation import models

BOOK = policies(400)
ONE, TOWN = BOOK.index == 3, BOOK.area == "town"


def changed(rows, **values):
    return BOOK.assign(**{name: BOOK[name].where(~rows, value) for name, value in values.items()})


def model(more="", old="", new=""):
    return FREQUENCY.replace(old, new).replace("factors:", f"{more}, factors:" if more else "factors:")


RATE = model(
    "", "p.claims, family: poisson, offset: ln(p.years)", "p.claims / p.years, family: poisson, weight: p.years"
)
ERRORS = [
    (model(), BOOK.assign(use=np.where(TOWN, "work", "pleasure")), "area and use are confounded"),
    (model("numbers: [p.value, twice = 2 * p.value]"), BOOK, "value and twice are confounded"),
    (model("numbers: [same = p.value / 10 * 3 / p.value]"), BOOK, "same is confounded with the base value"),
    (model(), changed(TOWN, claims=0), "the response is 0 in every row of area town"),
    (model("interactions: [area * use]"), changed(TOWN & (BOOK.use == "work"), claims=0), "area_use town and work"),
    (model(), changed(ONE, claims=-1), "the response is negative for [policy=P3]"),
    (model("numbers: [safe = (p.claims = 0 and p.age > 60)]"), BOOK, "not converge: the coefficients of safe go on"),
    (model(), changed(ONE, area=None), "`area` has no value for [policy=P3]"),
    (model("numbers: [p.value]"), changed(ONE, value=None), "`value` has no value for [policy=P3]"),
    (model("holdout: p.value > 4"), changed(ONE, value=None), "not known whether a row is in the holdout"),
    (model(), changed(ONE, years=0), "as in `claims where years > 0`"),
    (RATE, changed(ONE, years=-1, claims=0), "the weight is negative for [policy=P3]"),
    (model("", "ln(p.years)", "1_000 * p.years"), BOOK, "too large to be a logarithm"),
    (model("holdout: p.year > 0"), BOOK, "no row has a response above zero"),
    (model("", "= country", "= island"), BOOK, "no row has the base level of area"),
    (model("", "poisson", "gamma"), BOOK, "a gamma model needs a response above zero"),
    (model("", "poisson", "tweedie"), BOOK, "needs a `power` between 1 and 2"),
    (model("", "p.claims, family: poisson", "min(p.claims, 1), family: negative_binomial"), BOOK, "`family: poisson`"),
    (model("numbers: [place = p.area]"), BOOK, "`p.area` is not a number"),
    (model("link: identity") + "headline m.deviance", BOOK, "`glm` does not take this"),
    (model() + "judged = holdout_lift(m, p.years, policy, quintile)", BOOK, "The model has no holdout"),
]
WARNINGS = [
    (model("", "ln(p.years)", "p.years"), BOOK, "The offset does not seem to be a logarithm"),
    (model("weight: p.years"), BOOK, "The weight and the offset are the same exposure"),
    (model("", "offset: ln(p.years)", "weight: p.years"), BOOK, "The response seems to be a count of claims"),
    (RATE, changed(ONE, years=0, claims=1), "A row has claims or cost but no weight"),
    (model("holdout: p.year = 2042"), BOOK, "`holdout` of `glm` matches no cell"),
    (model("holdout: p.year = 2024"), changed(ONE, year=2024, area="island"), "holdout has no fitted value"),
]
SOUND = [
    (model("", "p.claims", "p.claims where p.years > 0"), changed(ONE, years=0), 399),
    (RATE, changed(ONE, years=0, claims=0), 399),
    (RATE, BOOK.assign(years=np.where(TOWN, 0.5, 1)), 400),
    (model("", "p.claims", "p.claims where p.area exists"), changed(ONE, area=None), 399),
    (model("", "ln(p.years)", "size") + "size[policy] = ln(100 * p.years)", BOOK, 400),
    (model("weight: p.years"), BOOK.assign(years=1), 400),
]


@pytest.mark.parametrize(("rules", "book", "words"), ERRORS, ids=[each[2] for each in ERRORS])
def test_one_clear_error(rules, book, words, review, cli):
    outcome = cli("check", review(RULES + rules, policies=text(book)))
    assert (outcome.status, outcome.err.count("error: ")) == (2, 1) and words in outcome.err


@pytest.mark.parametrize(("rules", "book", "words"), WARNINGS, ids=[each[2] for each in WARNINGS])
def test_one_clear_warning(rules, book, words, compute):
    (warning,) = compute(RULES + rules, policies=text(book)).warnings
    assert words in warning


@pytest.mark.parametrize(("rules", "book", "rows"), SOUND, ids=range(len(SOUND)))
def test_no_false_alarm(rules, book, rows, compute):
    result = compute(RULES + rules, policies=text(book))
    assert (result["m.rows"], list(result.warnings)) == (rows, [])


def test_without_glum_the_message_gives_the_line_to_install_it(review, cli, monkeypatch):
    monkeypatch.setattr(models, "find_spec", lambda _: None)
    outcome = cli("run", review(RULES + FREQUENCY, policies=text(BOOK)))
    assert (outcome.status, outcome.err.count("error: ")) == (2, 1) and 'pip install "glum>=3.4"' in outcome.err


@pytest.mark.parametrize("weight", ["", ", weight: n"])
def test_results_by_level_of_a_rate_need_its_weight(weight, compute):
    result = compute(f"""
        use methods.models
        dimension risk = a, b, c, d
        dimension area = town, country
        place[risk] as area = town, town, country, country
        n[risk] = 2, 2, 1, 1
        cost[risk] = 1_800, 2_200, 900, 1_100
        m = glm(cost / n, family: gamma, factors: [area = place]{weight})
        f = factor_results(m, m.area, area, exposure: n)
    """)
    assert ("neither a weight nor an offset" in "".join(result.warnings)) == (not weight)
    assert not weight or result["f.observed_rate[town]"] == 4_000 / 4
