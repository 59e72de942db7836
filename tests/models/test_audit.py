"""A model is as open to audit as a rule: its trace, impact, diff, what-ifs, pages and workbook."""

import re

import numpy as np
import pytest
import ratewright
import statsmodels.api as sm
import statsmodels.formula.api as smf
from models.book import FREQUENCY, RULES, policies, text
from ratewright.dsl.review import load_review
from workbook.office import Workbook, differences, needs_office, recalculate

BOOK = policies(120)
REVIEW = f"""{RULES}headline rate[town]
cap = 9
base_rate = 100
{FREQUENCY.replace("p.claims,", "min(p.claims, cap), holdout: p.year = 2024,")}
select area_factor[area in m.area.relativity] = m.area.relativity
    suburb: 9 because "Competition."
rate[area] like area_factor = base_rate * area_factor
areas = factor_results(m, m.area, area, p.years, selected: area_factor)
judged = holdout_lift(m, p.years, policy, quintile)
exhibit "M" "Frequency"
    like "model summary" with model = m
    like "model factor" with results = areas, level = area
    like "model lift" with results = judged, band = quintile
"""
FITTED = BOOK[BOOK.year < 2024]


def town(more="", cap=9):
    formula = f"np.minimum(claims, {cap}) ~ C(area, Treatment('country')) + use{more}"
    fit = smf.glm(formula, FITTED, family=sm.families.Poisson(), offset=np.log(FITTED.years)).fit(tol=1e-12)
    return np.exp(fit.params.filter(like="town").item())


@pytest.fixture
def folder(review):
    return review(REVIEW, policies=text(BOOK))


def test_the_trace_gives_the_specification_the_records_and_the_balance(folder, cli):
    words, claims = " ".join(cli("trace", folder, "rate[town]").out.split()), FITTED[FITTED.area == "town"].claims.sum()
    assert "Poisson model with a log link on area and use" in words and "data/policies.csv, lines" in words
    assert f"observed side of the balance: {claims}.000; Area, fitted side of the balance: {claims}.000" in words


def test_a_fitted_record_reaches_the_rates_and_a_held_out_one_only_the_lift(folder, cli):
    def fed(rows):
        out = cli("impact", folder, f"p_claims[policy={rows.policy.iloc[0]}]").out
        return set(re.findall(r"^  (\w+) ", out, re.MULTILINE))

    assert {"m_area_relativity", "m_use_relativity"} <= fed(FITTED)
    held_out = fed(BOOK[BOOK.year == 2024])
    assert "judged_gini" in held_out and not {"rate", "m_area_relativity"} & held_out


@pytest.mark.parametrize(
    ("old", "new", "more"),
    [
        ("[area, use]", "[area, use], numbers: [p.value]", " + value"),
        ("[area, use]", "[age_from <= p.age + 10, area, use]", " + C(age >= 50)"),
    ],
)
def test_a_variable_added_is_one_step_of_the_bridge(old, new, more, folder, review, cli):
    outcome = cli("diff", folder, review(REVIEW.replace(old, new), policies=text(BOOK)))
    out = outcome.out
    assert outcome.err == ""
    (step,) = re.findall(r"^    \S.* \(1\) +(\S+) +\S+$", out, re.MULTILINE)
    assert float(step) == pytest.approx(100 * (town(more) - town()), abs=1e-3) and "   2. " not in out


def test_a_what_if_or_a_with_fits_again(review):
    rules = f"{REVIEW}capped = rate[town] with cap = 1"
    result = ratewright.load(review(rules, policies=text(BOOK))).run()
    assert [result["rate[town]"], result["capped"]] == pytest.approx([100 * town(), 100 * town(cap=1)])
    assert result.what_if({"cap": 2})["rate[town]"] == pytest.approx(100 * town(cap=2))
    assert result.what_if({"m.area.coefficient[town]": 0.5})["rate[town]"] == pytest.approx(100 * np.exp(0.5))


def test_the_pages_show_the_levels_the_selection_and_the_lift(folder, cli, tmp_path):
    assert cli("run", folder, "--out", "pages").status == 0
    page = " ".join(re.sub("<[^>]*>", " ", (tmp_path / "pages" / "index.html").read_text("utf-8")).split())
    for words in (f"{town():.3f}", "Competition.", "* Outside the interval.", "95% confidence interval", "Gini index"):
        assert words in page.replace(" %", "%")


@needs_office
def test_in_the_workbook_coefficients_are_plain_and_what_follows_is_live(folder, tmp_path):
    run = load_review(folder).run()
    book, changes = Workbook(run), [{}, {"base_rate": 120}]
    (found,) = recalculate(tmp_path, [(book, changes, ["Figures", "Cover"])])
    for change, sheets in zip(changes, found, strict=True):
        assert differences(sheets, run.again(change)) == []
    cover = str(found[0]["Cover"])
    assert "m_area_coefficient" in cover and "m_area_relativity" not in cover and "m_fitted" not in cover
