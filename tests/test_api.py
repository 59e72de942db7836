"""The Python interface, and what-ifs."""

from datetime import date

import pandas as pd
import pytest
import ratewright

RULES = """
    use methods.manual
    dimension class
    dimension year numbers
    dimension day = 2020-01-01, 2020-07-01
    data "rates.csv" [year, class]
        sparse
        current
    cap[class] = a: 10%, otherwise: 20%
    effective = 2021-01-01
    base_class as class = a
    strict = yes
    age[day] = effective - day
    priced = capped_rates(current * 2, current, upper: effective_cap, lower: -50%)
    limit[year, class] = priced.upper_limit
    base like priced.proposed = priced.proposed[base_class]
        where strict
    on_no_cap like current = priced.proposed with effective_cap = 0
    effective_cap[class] = cap
"""
RATES = "year,class,current\n2020,a,100\n2020,01,200\n2021,a,300\n"


@pytest.fixture
def loaded(review):
    return ratewright.load(review(RULES, rates=RATES))


def test_a_figure_is_a_series_in_declared_order(loaded):
    series = loaded.run()["priced_proposed"]
    assert series.index.names == ["year", "class"]
    assert series.round(9).to_dict() == {(2020, "01"): 240, (2020, "a"): 110, (2021, "a"): 330}


def test_cells_come_as_python_values(loaded):
    result = loaded.run()
    assert [result[each] for each in ("effective", "base_class", "strict")] == [date(2021, 1, 1), "a", True]
    assert result["current[year=2021,class=01]"] is None
    assert result["age"].to_dict() == {pd.Timestamp("2020-01-01"): 366, pd.Timestamp("2020-07-01"): 184}
    assert "priced.proposed" in result and "priced_proposed" in list(result)


@pytest.mark.parametrize(
    ("overrides", "cell", "expected"),
    [
        ({"cap[class=a]": "50%"}, "priced.proposed[year=2020,class=a]", 150),
        ({"cap": 0.5}, "priced.proposed[year=2020,class=01]", 300),
        ({"cap[01]": 0.5}, "priced.proposed[year=2020,class=01]", 300),
        ({"current[class=a]": "1,000"}, "priced.proposed[year=2021,class=a]", 1100),
        ({"current[class=01]": 5}, "current[year=2021,class=01]", None),
        ({"limit[year=2020,class=a]": 105}, "priced.proposed[year=2020,class=a]", 105),
        ({"priced.uncapped[year=2020,class=a]": 70}, "on_no_cap[year=2020,class=a]", 70),
        ({"effective": date(2020, 1, 2)}, "age[day=2020-01-01]", 1),
        ({"strict": False}, "base[year=2020,class=a]", None),
    ],
)
def test_overrides_in_a_fresh_run_and_in_a_what_if(overrides, cell, expected, loaded):
    for result in (loaded.run(overrides=overrides), loaded.run().what_if(overrides)):
        assert result[cell] == (expected and pytest.approx(expected))


def test_a_what_if_leaves_its_result_alone_and_keeps_its_overrides(loaded):
    first = loaded.run(overrides={"cap": 0.5})
    second = first.what_if({"current[year=2020,class=a]": 10})
    assert (first["limit[year=2020,class=a]"], second["limit[year=2020,class=a]"]) == (150, 15)


@pytest.mark.parametrize(
    ("overrides", "complaint"),
    [
        ({"cpa": 1}, "Did you mean `cap`"),
        ({"cap[clas=a]": 1}, "Did you mean `class`"),
        ({"cap[class=1]": 1}, "leading zeros"),
        ({"current[a]": 1}, "dimension=member"),
        ({"cap": "a lot"}, "holds a number"),
        ({"cap": "0,5"}, "holds a number"),
        ({"cap": "0,500"}, "holds a number"),
        ({"cap": float("nan")}, "holds a number"),
        ({"effective": "1/2/2020"}, "2020-06-01"),
        ({"base_class": "z"}, "a member of class"),
    ],
)
def test_bad_overrides(overrides, complaint, loaded):
    with pytest.raises(ratewright.ReviewError, match=complaint):
        loaded.run(overrides=overrides)


def test_dataframes_stand_in_for_files(loaded):
    rates = pd.DataFrame({"year": [2030], "class": ["a"], "current": [50.0]})
    assert loaded.run(tables={"rates": rates})["limit"].round(9).to_dict() == {(2030, "a"): 55}
