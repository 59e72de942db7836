"""The property review from records: against plain Python on its own and on changed data, and what moves its answer."""

import importlib.util
import math
import shutil
from collections import Counter

import pytest
import ratewright
from independent import property_records
from independent.arithmetic import read
from independent.cells import alter, assign, multiply
from ratewright.dsl.evaluation.unused import unused
from ratewright.renderers.figures import listed_cells
from support import ROOT, bundled

NAME = "example-property-records"
SAMPLE = ROOT / "filings" / NAME / "data"


def generate(folder, *seed):
    spec = importlib.util.spec_from_file_location("generator", ROOT / "benchmarks" / "property_records.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    module.generate(folder, *seed)


@pytest.fixture
def result():
    return ratewright.Result(bundled(NAME)[1])


@pytest.fixture
def data(tmp_path):
    folder = shutil.copytree(ROOT / "filings" / "nm-property-2024" / "data", tmp_path / "data")
    return shutil.copytree(SAMPLE, folder, dirs_exist_ok=True)


def another_book(data):
    generate(data, 7)
    multiply(data, "quarterly_indices", 1.04, "xci", places=1, quarter="2023Q4 2024Q1")
    multiply(data, "loss_triangles", 0.9, "losses", age="15")


def limits_in_every_coverage(data):
    assign(data, "current_ipmf", {"current_ipmf": "0.505"}, policy_type="32 34")
    assign(data, "current_ipmf", {"current_ipmf": "0.560"}, policy_type="33")
    assign(data, "current_ipmf", {"current_ipmf": "0.620"}, policy_type="36")
    assign(data, "current_ipmf", {"current_ipmf": "1.495"}, policy_type="35 37")
    multiply(data, "claims", 2, "incurred", policy_type="10")
    multiply(data, "claims", 0.2, "incurred", policy_type="32")
    multiply(data, "claims", 4, "incurred", policy_type="37")


def odd_records(data):
    for table in "policies", "claims":
        assign(data, table, {"coverage_code": "8"}, coverage_code="4", policy_type="10")
        assign(data, table, {"coverage_code": "9"}, coverage_code="4", policy_type="33")
        assign(data, table, {"class_code": "0312"}, class_code="0311")  # The manual has no loss cost for it.
    alter(data, "policies", lambda row: row.update(expiry=f"{row['inception'][:4]}-12-31"), symbol="AA", coverage="bg2")
    assign(data, "policies", {"amount": "0"}, protection="3", construction="1")
    first = read(data, "policies")[0]
    returned = first | {"policy": "R1", "risks": "-5", "premium": "-9000"}
    with (data / "policies.csv").open("a", encoding="utf-8") as file:
        file.write(",".join(returned.values()) + "\n")
    assign(data, "claims", {"incurred": "0"}, claim="C0001 C1000")
    assign(data, "claims", {"loss_date": "2023-04-01"}, claim="C0002 C1001")
    assign(data, "claims", {"loss_date": "2013-03-31"}, claim="C0003 C1002")
    assign(data, "claims", {"incurred": "40000000"}, claim="C0010 C1010 C2000")


@pytest.mark.parametrize("change", [None, another_book, limits_in_every_coverage, odd_records])
def test_it_agrees_with_an_independent_computation(change, data, tmp_path):
    loaded, run = bundled(NAME)
    if change:
        change(data)
        run = loaded.run(data)
    ours = {(figure, frozenset(key.split(";")) - {""}): value for figure, _, key, value in listed_cells(run)}
    unlike = []
    for figure, cells in property_records.compute(data, tmp_path / "made").items():
        for key, expected in cells.items():
            found = ours.get((figure, frozenset(map("=".join, key))))
            if found is None or not math.isclose(found, expected, rel_tol=1e-8, abs_tol=1e-9):
                unlike.append((figure, dict(key), found, expected))
    assert unlike[:5] == [], Counter(each[0] for each in unlike)
    if change is limits_in_every_coverage:
        sides = {
            (dict(m.split("=") for m in key)["coverage"], x) for (name, key), x in ours.items() if name == "ipmf_side"
        }
        assert sides == {(coverage, side) for coverage in ("bg1", "bg2", "scl") for side in (-1, 0, 1)}
        assert max(x for (name, _), x in ours.items() if name == "ipmf_rounds") > 2


def test_the_sample_is_what_the_generator_writes(tmp_path):
    generate(tmp_path / "made")
    for path in SAMPLE.iterdir():
        assert read(tmp_path / "made", path.stem) == read(SAMPLE, path.stem), path.name


def test_the_sample_takes_every_step_and_raises_no_warning(result):
    assert bundled(NAME)[1].warnings == ()
    assert set(result["policy_basis"]) == {"extended", "specific", "unrated", "failed", "excluded"}
    assert min(result["occurrence_share"]) < 1
    assert min(result["month_share[coverage=bg2]"]) < 1 and min(result["month_share[coverage=scl]"]) < 1
    assert list(result["ipmf_rounds"]) == [1, 2, 2]
    assert list(unused(bundled(NAME)[0].program)) == []


@pytest.mark.parametrize(
    ("constant", "value", "coverage", "direction"),
    [
        ("internal_severity[coverage=scl,item=contents]", 1.15, "scl", 1),
        ("internal_frequency[coverage=bg2,item=buildings]", 0.97, "bg2", -1),
        ("premium_rate[coverage=bg1,item=buildings]", 0.10, "bg1", -1),
        ("large_loss_trend", 0.5, "bg1", -1),
        ("large_loss_ceiling", 2_000_000, "bg1", 1),
    ],
)
def test_a_trend_or_a_large_loss_constant_moves_its_own_coverage(result, constant, value, coverage, direction):
    moved = result.what_if({constant: value})["coverage_change"] - result["coverage_change"]
    assert moved[coverage] * direction > 0
    assert list(moved.drop(coverage)) == [0, 0]


@pytest.mark.parametrize("coverage", ["bg1", "bg2"])
def test_the_trace_of_the_statewide_change_reaches_a_claim(cli, coverage):
    outcome = cli("trace", NAME, f"coverage_change[coverage={coverage}]", "--depth", "12", "--terms", "1")
    assert outcome.status == 0
    assert "claims.csv, line" in outcome.out


@pytest.mark.parametrize(
    ("table", "row", "values", "message"),
    [
        ("claims", {"claim": "C0001"}, {"occurrence": ""}, "Each Basic Group I claim needs its occurrence"),
        ("claims", {"claim": "C0001"}, {"class_code": "1150"}, "losses in a year in which it has no volume"),
        ("policies", {"policy": "P0001"}, {"expiry": "2022-01-01"}, "A policy runs too long"),
        ("policies", {"coverage_code": "1"}, {"deductible": "750"}, "750"),
    ],
)
def test_a_record_that_does_not_fit_stops_the_run(data, table, row, values, message):
    assign(data, table, values, **row)
    with pytest.raises(ratewright.ReviewError, match=message):
        bundled(NAME)[0].run(data)
