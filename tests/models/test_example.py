"""`example-auto-models` recovers the factors that its records were drawn with."""

import runpy
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import ratewright
from support import ROOT

truth = SimpleNamespace(**runpy.run_path(str(ROOT / "benchmarks" / "auto_models.py")))
DATA = ROOT / "filings" / "example-auto-models" / "data"
TRUE = {
    "frequency.size": truth.EMPLOYEE_EXPONENT,
    "frequency.no_employees": np.log(truth.NO_EMPLOYEES),
    "frequency.one_employee": np.log(truth.ONE_EMPLOYEE),
    "severity.road_risk": truth.ROAD_EXPONENT,
}


@pytest.fixture(scope="module")
def loaded():
    return ratewright.load("example-auto-models")


@pytest.fixture(scope="module")
def result(loaded):
    return loaded.run()


def test_the_records_are_those_of_the_generator():
    pd.testing.assert_frame_equal(pd.read_csv(DATA / "policies.csv"), truth.policies(), check_dtype=False)


def test_each_true_factor_is_within_its_interval(result):
    for name, coefficient in TRUE.items():
        assert result[f"{name}.lower"] < np.exp(coefficient) < result[f"{name}.upper"], name
    assert not result.warnings


def test_a_larger_book_comes_closer(loaded):
    larger = loaded.run(tables={"policies": truth.policies(60_000, seed=1)})
    for name, coefficient in TRUE.items():
        error = larger[f"{name}.standard_error"]
        assert abs(larger[f"{name}.coefficient"] - coefficient) < 3 * error < 0.15, name


def test_the_loss_costs_keep_the_total_and_the_ratios(result):
    book, costs = truth.policies(), result["intermediate_loss_cost"].unstack("state").to_numpy()
    classes = np.digitize(book.employees, [10, 20, 26, 101, 501, 1_001])
    current = result["current_loss_cost"].to_numpy()[classes] @ book.policy_years
    assert costs[classes, pd.Categorical(book.state).codes] @ book.policy_years == pytest.approx(current)
    road = np.array(list(truth.STATES.values())) ** result["severity.road_risk.coefficient"]
    assert costs == pytest.approx(np.outer(costs[:, 0], road / road[0]))


def test_both_lift_charts_rise(result):
    for name in ("holdout.actual_rate", "actual_change"):
        assert pd.Series(result[name].to_numpy()).corr(pd.Series(range(10)), method="spearman") > 0.9
    assert result["holdout.actual_to_predicted"] == pytest.approx(1)
