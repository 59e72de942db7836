"""General liability: the branches that New Mexico's data does not trigger, the pages' examples, and bad data."""

import csv
import re
import shutil
from collections import Counter
from random import Random

import pytest
from independent import gl, gl_premops, gl_products
from ratewright import ReviewError
from ratewright.renderers.figures import listed_cells
from support import bundled

REVIEW = "nm-gl-2020"


@pytest.fixture
def data(tmp_path):
    return shutil.copytree(bundled(REVIEW)[0].folder / "data", tmp_path / "data")


def run(data=None, overrides=None):
    return bundled(REVIEW)[0].run(data, overrides)


def cells(result):
    """Values by figure, then by key."""
    found = {}
    for figure, _, key, value in listed_cells(result):
        found.setdefault(figure, {})[key] = value
    return found


@pytest.fixture(scope="module")
def filed():
    return cells(bundled(REVIEW)[1])


def rewrite(path, change):
    """Replace each row of a table by the rows that `change` gives for it."""
    with path.open(encoding="utf-8", newline="") as file:
        reader = csv.DictReader(file)
        rows = [new for row in reader for new in change(row)]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, reader.fieldnames)
        writer.writeheader()
        writer.writerows(rows)


def assert_agrees(ours, data):
    for figure, expected in gl.compute(data).items():
        found = {frozenset(key.split(";")) - {""}: value for key, value in ours[figure].items()}
        wanted = {frozenset(map("=".join, key)): value for key, value in expected.items()}
        assert {key: found.get(key) for key in wanted} == pytest.approx(wanted, rel=1e-8, abs=1e-9), figure


def test_premises_worked_example(filed):
    assert filed["premops_proposed_base_loss_cost"]["class_group=07;territory=001"] == pytest.approx(4.276907)
    names = ("uncapped_loss_cost", "lower_limit", "upper_limit", "proposed_loss_cost")
    assert [filed[f"premops_{name}"]["class_code=40045;territory=001"] for name in names] == [393, 299, 466, 393]
    assert filed["premops_remaining_off_balance"] == pytest.approx(
        {"subline=mc": 0.99998, "subline=olt": 0.99956}, abs=5e-6
    )


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("10010", [1.058, 0.195, 0.148, 0.230, 0.195, 0]),
        ("51330", [1.609, 0.69, 0.35, 0.53, 0.53, 1]),
        ("58663", [0.767, 1.22, 1.28, 1.98, 1.28, -1]),
        ("18707", [1.335, 0.004, 0.003, 0.003, 0.004, 2]),
        ("98967", [1.537, 9.16, 4.77, 8.64, 8.64, 1]),
    ],
)
def test_products_worked_examples(filed, code, expected):
    names = (
        "class_change_factor",
        "uncapped_loss_cost",
        "lower_limit",
        "upper_limit",
        "proposed_loss_cost",
        "cap_flag",
    )
    assert [filed[f"products_{name}"][f"class_code={code}"] for name in names] == expected


def test_products_buildback_table(filed):
    before, after = filed["products_achieved_before_buildback"], filed["products_achieved_after_buildback"]
    assert before == pytest.approx({"subline=prod": 0.99849, "subline=lpco": 1.20766}, abs=5e-6)
    assert after == pytest.approx({"subline=prod": 0.99933, "subline=lpco": 1.19998}, abs=5e-6)


def test_tight_caps_exemptions_own_caps_and_other_selections(data, monkeypatch):
    monkeypatch.setattr(gl_premops, "CAPS", {"mc": (-0.02, 0.04), "olt": (-0.03, 0.03)})
    monkeypatch.setattr(gl_premops, "CLASS_CAPS", {"40045": None, "10015": (-0.03, 0.01), "10010": (0.1, 0.3)})
    monkeypatch.setattr(gl_products, "CAPS", {"prod": (-0.2, 0.15), "lpco": (-0.2, 0.45)})
    monkeypatch.setattr(gl_products, "CLASS_CAPS", {"18707": None, "98967": None, "51330": (-0.2, 0.5)})
    monkeypatch.setattr(gl_products, "SELECTED_CHANGES", {"prod": 0.06, "lpco": 0.2})
    monkeypatch.setattr(gl_products, "OFF_LEVEL", 1.05)
    overrides = {
        "premops.upper_cap[subline=mc]": "4%",
        "premops.lower_cap[subline=mc]": "-2%",
        "premops.upper_cap[subline=olt]": "3%",
        "premops.lower_cap[subline=olt]": "-3%",
        "premops.exempt[class_code=40045]": "yes",
        "premops.own_upper_cap[class_code=10015]": "1%",
        "premops.own_lower_cap[class_code=10010]": "10%",
        "premops.own_upper_cap[class_code=10010]": "30%",
        "products.upper_cap[subline=prod]": "15%",
        "products.exempt[class_code=98967]": "yes",
        "products.own_upper_cap[class_code=51330]": "50%",
        "products.target_change[subline=prod]": "6%",
        "products.off_level_factor": "1.05",
    }
    ours = cells(run(overrides=overrides))
    assert_agrees(ours, data)

    flags = Counter(ours["premops_cap_flag"].values())
    assert (flags[2], flags[3]) == (1, 2) and min(flags[1], flags[-1]) > 20
    # 0.163 x 1.10 = 0.1793, rounded inward; and 0.43 x 1.50 = 0.645.
    assert ours["premops_proposed_loss_cost"]["class_code=10010;territory=001"] == 0.180
    assert ours["products_proposed_loss_cost"]["class_code=51330"] == 0.64
    assert ours["premops_class_change"]["class_code=40045;territory=001"] > 0.03
    assert ours["premops_change_after_capping"] == pytest.approx({"subline=mc": 0.028, "subline=olt": 0}, abs=0.001)
    assert ours["products_achieved_after_buildback"]["subline=prod"] == pytest.approx(1.06, abs=0.001)


def test_several_territories_are_a_third_variable_for_olt_only(data):
    random = Random(1)
    levels = {"001": 1, "002": 1.6, "003": 0.6}

    def spread(*columns, gaps=False):
        def change(row):
            for territory, level in levels.items():
                if not (gaps and territory == "003" and row["top"] == "36"):
                    moved = {name: f"{float(row[name]) * level * random.uniform(0.8, 1.2):.3f}" for name in columns}
                    yield row | moved | {"territory": territory}

        return change

    rewrite(data / "premops_territories.csv", spread())
    rewrite(data / "premops_base_loss_costs.csv", spread("backed_out_current_base_loss_cost"))
    rewrite(data / "premops_current_loss_costs.csv", spread("current_loss_cost"))
    amounts = ("latest_loss_costs", "five_year_ratio", "occurrences")
    rewrite(data / "premops_relativity_experience.csv", spread(*amounts, gaps=True))
    ours = cells(run(data))
    assert_agrees(ours, data)

    relativity = ours["premops_territory_balanced_relativity"]
    assert relativity["subline=olt;territory=002"] > 1.02 and relativity["subline=olt;territory=003"] < 0.98
    assert [relativity[f"subline=mc;territory={each}"] for each in levels] == pytest.approx([1, 1, 1])
    assert ours["premops_sharing_variables"] == {"subline=mc": 2, "subline=olt": 3}
    assert len(ours["premops_proposed_loss_cost"]) == 3_000


@pytest.mark.parametrize(("change", "limit"), [("+35%", "upper"), ("-30%", "lower")])
def test_a_change_beyond_the_caps_warns_and_leaves_every_class_at_its_limit(filed, change, limit):
    result = run(overrides={"premops.selected_monoline_change[subline=mc]": change})
    [warning] = map(str, result.warnings)
    assert "The caps leave no way to reach" in warning and "subline=mc" in warning
    ours = cells(result)
    for key, proposed in ours["premops_proposed_loss_cost"].items():
        is_mc = ours["premops_in_class_subline"][f"subline=mc;{key.partition(';')[0]}"]
        assert proposed == filed[f"premops_{limit}_limit" if is_mc else "premops_proposed_loss_cost"][key]


def test_trend_periods_are_whole_months():
    ours = cells(run(overrides={"premops.effective_date": "2020-12-15", "premops.last_review_date": "2019-06-20"}))
    assert ours["premops_net_trend_years"][""] == 1.417  # 17 months
    assert ours["premops_expected_experience_ratio"]["subline=olt"] == 1.046  # 1.032 ^ 1.417
    assert ours["premops_trend_years"]["year=2018"] == pytest.approx(41 / 12)


def test_a_year_later_gives_the_same_loss_costs(data, filed):
    def later(row):
        dated = row.keys() & {"year", "calendar_year", "quarter_end", "period_end"}
        return [row | {name: f"{int(row[name][:4]) + 1}{row[name][4:]}" for name in dated}]

    for path in data.glob("*.csv"):
        rewrite(path, later)
    dates = {
        "premops.effective_date": "2021-06-01",
        "premops.last_review_date": "2020-06-01",
        "products.effective_date": "2021-07-01",
    }
    ours = cells(run(data, dates))
    assert ours["latest_year"][""] == 2019
    names = (
        "indicated_change",
        "premops_proposed_loss_cost",
        "products_proposed_loss_cost",
        "premops_consumption_trend",
    )
    for name in names:
        assert ours[name] == filed[name]


@pytest.mark.parametrize(
    ("table", "rows", "named"),
    [
        ("premops_indemnity", r".*,2017,.*", "premops_indemnity.csv"),
        ("products_aggregate_loss_costs", r".*,2018,.*", "products_aggregate_loss_costs.csv"),
        ("premops_indemnity_triangles", r"state,mc,full,bi,2010,111,.*", "premops_indemnity_triangles.csv"),
        ("products_alae_triangles", r".*,2005,\d+,\d+", "products_alae_triangles.csv"),
        ("premops_base_loss_costs", r"07,.*", "premops_base_loss_costs.csv"),
        ("premops_current_loss_costs", r"40045,.*", "premops_current_loss_costs.csv"),
        ("products_classes", r"10010,.*", "products_classes.csv"),
        ("products_relativity_experience", r"multistate,prod,10,03,.*", "products_relativity_experience.csv"),
    ],
)
def test_missing_rows_stop_the_run(data, table, rows, named):
    path = data / f"{table}.csv"
    path.write_text(re.sub(f"(?m)^{rows}\n", "", path.read_text(encoding="utf-8")), encoding="utf-8")
    with pytest.raises(ReviewError, match=named):
        run(data)


@pytest.mark.parametrize("part", ["premops", "products"])
def test_a_class_with_no_group_stops_the_run(data, part):
    rewrite(
        data / f"{part}_classes.csv", lambda row: [row | {"class_group": ""} if row["class_code"] == "10010" else row]
    )
    with pytest.raises(ReviewError, match=f"{part}_classes.csv"):
        run(data)


def test_year_weights_must_add_up():
    with pytest.raises(ReviewError, match="The year weights must add up to 100%"):
        run(overrides={"year_weight[year=2018]": "45%"})


def test_the_manual_lists_every_class_in_order(filed):
    codes = list(filed["manual_is_a_rated"])
    assert len(codes) == 1_178 and codes == sorted(codes)
