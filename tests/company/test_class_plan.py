"""The bundled class plan on its own data and on other books, against statsmodels and decimal arithmetic."""

import re
import shlex
from decimal import ROUND_HALF_UP, Decimal
from math import ceil, floor

import numpy as np
import pandas as pd
import pytest
import ratewright
import statsmodels.api as sm
from made_up_book import write_book
from ratewright.dsl.folders import BUNDLED

OTHER = (
    {"01": (5, 1, 1.4), "02": (3, 2, 1.5), "10": (2, 0.5, 1), "11": (0.2, 0, 2), "12": (0, 1, 0.7)},
    {"Shop": (1, 1, 0.9), "Office, large": (2, 0.7, 1.1)},
    {0: (1, 1, 1), 200_000: (1, 1.2, 1.1), 400_000: (2, 1.5, 1.2), 1_000_000: (1, 2, 2)},
)
BOOKS = {
    "bundled": None,
    "other levels": {"years": [2009, 2011, 2012, 2013], "each_year": 300, "seed": 2, "levels": OTHER},
    "one year": {"years": [2031], "each_year": 500, "levels": (OTHER[0], {"All": (1, 1, 1)}, {0: (1, 1, 1)})},
}
VARIABLES = {"territory": "territories", "class": "classes", "amount": "amounts"}


@pytest.fixture
def plan(cli, tmp_path):
    assert cli("init", "plan", "--template", "class-plan").status == 0
    return tmp_path / "plan"


def expected_factors(data):
    """The policies, and for each variable its current and its proposed factors."""
    policies, claims = (pd.read_csv(data / f"{e}.csv", dtype={"territory": str}) for e in ("policies", "claims"))
    tables = {name: pd.read_csv(data / f"{file}.csv", dtype=str) for name, file in VARIABLES.items()}
    current = {name: dict(each.values) for name, each in tables.items()}
    policies["amount"] = [max((e for e in current["amount"] if int(e) <= a), key=int) for a in policies["amount"]]
    policies["loss"] = policies["policy"].map(claims["loss"].clip(upper=25_000).groupby(claims["policy"]).sum())
    policies["claims"] = policies["policy"].map(claims["policy"].value_counts())
    policies = policies.fillna(0)
    rows = policies[policies.groupby("territory")["loss"].transform("sum") > 0]
    bases = {name: rows.groupby(name)["exposure"].sum().idxmax() for name in [*VARIABLES, "year"]}
    design = pd.get_dummies(rows[list(bases)].astype(str), dtype=float).assign(one=1.0)
    design = design.drop(columns=[f"{name}_{base}" for name, base in bases.items()])
    model = sm.GLM(
        rows["loss"] / rows["exposure"], design, sm.families.Tweedie(var_power=1.5), var_weights=rows["exposure"]
    )
    fitted, proposed = np.exp(model.fit(tol=1e-12).params), {name: {} for name in VARIABLES}
    for name, factors in current.items():
        for level, factor in factors.items():
            indicated = round(1_000 * fitted.get(f"{name}_{level}", 1) * float(factors[bases[name]]))
            held = min(max(indicated, ceil(Decimal(factor) * 850)), floor(Decimal(factor) * 1_150))
            is_thin = policies["claims"][policies[name] == level].sum() < 30
            proposed[name][level] = factor if is_thin else f"{held / 1_000:.3f}"
    return policies, current, proposed


def premiums(policies, base_rate, factors):
    for each in policies[policies["year"] == policies["year"].max()].to_dict("records"):
        rated = np.prod([base_rate, Decimal(each["exposure"]), *(Decimal(factors[e][each[e]]) for e in VARIABLES)])
        yield max((rated + 25).quantize(1, ROUND_HALF_UP), 300)


@pytest.mark.parametrize("book", BOOKS)
def test_any_book_gives_the_factors_the_base_rate_and_a_filing_copy(book, plan, cli, tmp_path):
    if BOOKS[book]:
        write_book(plan / "data", **BOOKS[book])
    policies, current, proposed = expected_factors(plan / "data")
    result = ratewright.load(plan).run()
    for name, factors in proposed.items():
        found = {str(level).removesuffix(".0"): f"{e:.3f}" for level, e in result[f"{name}_factor"].items()}
        assert found == factors
    old = list(premiums(policies, Decimal(780), current))

    def change(cents):
        new = premiums(policies, Decimal(cents) / 100, proposed)
        return sum(
            min(max(n, ceil(o * Decimal("0.8"))), floor(o * Decimal("1.2"))) - o for o, n in zip(old, new, strict=True)
        )

    cents = round(result["base_rate"] * 100)
    assert (result["impact.current_premium"], result["impact.premium_change"]) == (sum(old), change(cents))
    assert change(cents - 1) <= 0 <= change(cents + 1)

    selections = plan / "selections.rules"
    selections.write_text(selections.read_text(encoding="utf-8").replace('= ""', '= "Example"'), encoding="utf-8")
    outcome = cli("run", plan, "--final", "--out", "filing")
    assert (outcome.status, outcome.err) == (0, "")
    page = (tmp_path / "filing" / "index.html").read_text(encoding="utf-8")
    assert ("No test was made" in page, "fitted again without" in page) == (book == "one year", book != "one year")
    assert ("has no losses are left out" in page) == ("by the most allowed" in page) == (book != "bundled")


def test_a_thin_book_with_an_odd_year_keeps_its_rates_and_raises_no_alarm(plan):
    write_book(plan / "data", years=[2001, 2002], each_year=40, seed=3)
    result = ratewright.load(plan).run()
    assert not 0.5 < result["scale"] < 2 and not result.warnings
    assert (result["base_rate"], result["impact.affected"]) == (780, 0)


def _one_late_policy(policies, claims):
    policies.loc[0, "year"] = 2062


def _a_recovery(policies, claims):
    claims.loc[len(claims)] = {**claims.iloc[0], "claim": "R1", "loss": -1}


def _a_thin_base(policies, claims):
    base = policies["policy"][policies["territory"] == policies.groupby("territory")["exposure"].sum().idxmax()]
    claims.loc[claims.index[claims["policy"].isin(base)][20:], "loss"] = 0


@pytest.mark.parametrize(
    ("slip", "words"),
    [(_one_late_policy, "mistyped year"), (_a_recovery, "claim is negative"), (_a_thin_base, "base level has too few")],
)
def test_a_book_that_would_mislead_brings_a_warning(slip, words, plan):
    tables = {name: pd.read_csv(plan / "data" / f"{name}.csv") for name in ("policies", "claims")}
    slip(**tables)
    assert words in "".join(ratewright.load(plan).run(tables=tables).warnings)


def test_the_readme_s_commands_write_the_factor_tables(plan, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(plan)
    for command in re.findall(r"^    ratewright (export .*)", (plan / "README.md").read_text("utf-8"), re.MULTILINE):
        assert cli(*shlex.split(command)).status == 0
    for name, factors in expected_factors(plan / "data")[2].items():
        assert dict(pd.read_csv(tmp_path / "rates" / f"{name}.csv", dtype=str).values) == factors
    assert re.search(r"\n\d+\.\d\d,25,300,0.2,-0.2\n", (tmp_path / "rates" / "base.csv").read_text("utf-8"))


def test_the_bundled_tables_are_the_generator_s(tmp_path):
    write_book(tmp_path)
    for path in (BUNDLED / "example-class-plan" / "data").iterdir():
        assert path.read_text("utf-8") == (tmp_path / path.name).read_text("utf-8")


def test_without_glum_it_says_how_to_install_it(cli, monkeypatch):
    for module in ("cli.init", "dsl.evaluation.models"):
        monkeypatch.setattr(f"ratewright.{module}.find_spec", lambda _: None)
    assert 'pip install "glum>=3.4"' in cli("init", "plan", "--template", "class-plan").out
    outcome = cli("run", "plan")
    assert outcome.status == 2 and 'pip install "glum>=3.4"' in outcome.err and outcome.err.count("error:") <= 2
