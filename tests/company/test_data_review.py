"""The data review flags the doubtful cells and no others."""

import pytest
import ratewright

OPENING = """
use methods.data_review
dimension year = 2020 to 2024
dimension quarter quarters = "2024Q3" to "2024Q4"
"""


def flagged(review, values, use):
    rules = f"{OPENING}value[year] = {values}\n    sparse\nchecked = {use}"
    result = ratewright.load(review(rules)).run()
    flags = result["checked.flagged"]
    years = [int(year) for year, flag in flags.items() if flag]
    assert len(result.warnings) == bool(years)
    return years


@pytest.mark.parametrize(
    ("values", "years"),
    [
        ("100, 110, 120, 130, 140", []),
        ("100, 110, 120_000, 130, 140", [2022]),
        ("0.1, 110, 120, 130, 140", [2020]),
        ("100, 900, 120, 130, 140", [2021]),
        ("100, 110, 120, 130, 0.14", [2024]),
        ("100, 110, -120, 130, 140", [2022]),
        ("100, 110, 900, 950, 990", []),
        ("100, 250, 600, 1_500, 4_000", []),
        ("100, 0, 120, 0, 140", []),
        ("2020: 100, 2022: 5_000, 2023: 100", [2022]),
        ("2020: 100", []),
    ],
)
def test_values_far_from_their_neighbours(review, values, years):
    assert flagged(review, values, "neighbour_review(value over year)") == years


@pytest.mark.parametrize(
    ("values", "years"),
    [
        ("100, 125, 100, 75, 80", []),
        ("100, 126, 120, 89, 90", [2021, 2023]),
        ("0, 0, 10, 10, 0", [2022, 2024]),
        ("-100, -110, -120, -200, -210", [2023]),
    ],
)
def test_movement(review, values, years):
    assert flagged(review, values, "movement_review(value over year)") == years


@pytest.mark.parametrize(
    ("values", "years"),
    [
        ("1_000, 1_005, 995, 1_000, 1_000", []),
        ("1_000, 1_006, 0, -1_000, 1_000", [2021, 2022, 2023]),
        ("1_000, 1, 1_000, 1_000_000, 1_000", [2021, 2023]),
        ("1_000, 1_000, 1_000, 1_000", [2024]),
    ],
)
def test_totals(review, values, years):
    assert flagged(review, values, "reconciliation(value, 1_000)") == years


def test_units(review):
    assert flagged(review, "650, 0.65, 650_000, 0, 9_000", "units_review(value, 1_000)") == [2021, 2022]


@pytest.mark.parametrize(
    ("period", "years"),
    [
        ("first: 2021-12-31, last: 2023-12-31", [2020, 2024]),
        ("first: 2022-01-01", [2020, 2021]),
        ("last: quarter[latest quarter]", []),
        ("last: quarter[first quarter]", [2024]),
    ],
)
def test_dates(review, period, years):
    ends = "\nend[quarter] = quarter"
    use = f"date_review(date(value, 12, 31), {period.replace('quarter[', 'end[')}){ends}"
    assert flagged(review, "year", use) == years


def test_a_flag_can_be_accepted_for_its_cell(review, cli):
    rules = f"""{OPENING}value[year] = 100, 900, 120, 130, 9_000
strays = neighbour_review(value over year)
accept warning "far from its neighbours" for year = 2021 because "A hailstorm."
"""
    err = cli("check", review(rules)).err
    assert "[year=2024]" in err
    assert "[year=2021]" not in err


def test_a_table_that_loses_a_row(review, cli):
    rules = OPENING + "value[year] = 1, 2, 3, 4\n    sparse\ntable = row_count(value, least: {})"
    assert cli("check", review(rules.format(4))).err == ""
    assert "fewer rows" in cli("check", review(rules.format(5))).err
