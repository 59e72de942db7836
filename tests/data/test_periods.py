"""Years, halves, quarters and months in tables."""

from datetime import date, datetime

import pandas as pd
import pytest

from data.reviews import Loaded, parquet, refusal, workbook


def keyed(kind):
    return f'dimension period {kind}\ndata "t.csv" [period]\n    paid\n'


def table(*keys):
    return {"t.csv": "period,paid\n" + "".join(f'"{key}",{at}\n' for at, key in enumerate(keys))}


SPELLINGS = [
    ("quarters", "2020Q1", ["2020Q1", "Q1 2020", "1Q20", "2020-Q1", "Q1-20", "2020-03-31", "3/31/2020 23:59:59"]),
    ("months", "2020-02", ["2020-02", "202002", "Feb-20", "February 2020", "02/2020", "2020M2", "29FEB2020:00:00:00"]),
    ("halves", "2020H2", ["2020H2", "H2 2020", "2H20", "2020-07-01", "31.12.2020"]),
    ("years", "2020", ["2020", "AY 2020", "2020-12-31", "01/02/2020"]),
]


@pytest.mark.parametrize(("kind", "code", "spellings"), SPELLINGS, ids=[each[0] for each in SPELLINGS])
def test_spellings_in_a_column(tmp_path, kind, code, spellings):
    rules = f'dimension claim records\ndimension period {kind}\nt = data "t.csv" [claim]\n    period\n    paid'
    loaded = Loaded(tmp_path, rules, table(*spellings))
    assert (list(loaded["t.period"].values()), loaded.members("period").codes) == ([code] * len(spellings), (code,))


def test_keys_run_in_time_order_and_gaps_are_members(tmp_path):
    loaded = Loaded(tmp_path, keyed("quarters"), table("Q2 2022", "3Q21", "2021-12-31"))
    assert loaded["paid"] == {"2021Q3": 1, "2021Q4": 2, "2022Q2": 0}
    assert loaded.members("period").codes == ("2021Q3", "2021Q4", "2022Q1", "2022Q2")
    assert list(loaded.members("period").as_written) == ["2022Q2", "2021Q3", "2021Q4"]


def test_a_gap_is_a_missing_row(review, cli):
    outcome = cli("check", review(keyed("months"), t=table("Jan-20", "2020-03-31")["t.csv"]))
    assert "has no row for [period=2020-02]" in outcome.err


def test_periods_along_the_top(tmp_path):
    rules = 'dimension zone\ndimension period quarters\ndata "t.xlsx" [zone, period]\n    paid across period'
    book = workbook({"S": [["zone", "Q4 2019", date(2020, 3, 31), "paid 2Q20", "open 2Q20"], ["a", 1, 2, 3, 4]]})
    assert Loaded(tmp_path, rules, {"t.xlsx": book})["paid"] == {"a 2019Q4": 1, "a 2020Q1": 2, "a 2020Q2": 3}


@pytest.mark.parametrize(
    ("kind", "keys", "said"),
    [
        ("quarters", ["2020-01"], "`2020-01`, which is a month, not a quarter"),
        ("months", ["2020"], "`2020`, which is a year, not a month"),
        ("quarters", ["2020Q5"], "`2020Q5`, which is not a quarter"),
        ("months", ["Jan-35"], "`Jan-35`, which is not a month"),
        ("months", ["45322"], "serial number"),
        ("months", ["01/02/2020"], "read dates day first"),
        ("quarters", ["2020-01-31", "2020-02-29"], "A date is read as the quarter that it falls in."),
        ('quarters = "2020Q1" to "2020Q2"', ["3Q20"], "`3Q20`, which is not a member of period"),
    ],
)
def test_what_is_refused(tmp_path, kind, keys, said):
    assert said in refusal(tmp_path, keyed(kind), table(*keys))


def test_typed_periods_and_dates_in_parquet(tmp_path):
    rules = 'dimension claim records\ndimension period quarters\nt = data "t.parquet" [claim]\n    period\n'
    frame = pd.DataFrame({"period": pd.period_range("2019Q4", periods=3, freq="Q")})
    days = parquet(period=[datetime(2019, 12, 31, 23, 59), datetime(2020, 1, 1), datetime(2020, 6, 30)])
    for content in (frame.to_parquet(), days):
        assert list(Loaded(tmp_path, rules, {"t.parquet": content})["t.period"].values()) == [
            "2019Q4",
            "2020Q1",
            "2020Q2",
        ]
    assert Loaded(tmp_path, rules, frames={"t": frame})["t.period"]["2"] == "2019Q4"


DATES = 'dimension claim\ndata "t.csv" [claim]\n    start as date\n'


def test_timestamps(tmp_path):
    spellings = [
        "07MAR2022:14:30:05", "07MAR22:00:00:00.000", "07-MAR-22 02.30.05.000000 PM", "2022-03-07-14.30.05.000000",
        "Mar  7 2022  2:30PM", "Mar 7 2022 12:00:00:000AM", "2022-03-07 23:30:05.123 -05:00", "2022-03-07 14:30:05+00",
        "20220307T143005Z", "20220307143005", "Mon Mar 07 14:30:05 EST 2022", "2022-03-07 14:30:05 America/New_York",
    ]  # fmt: skip
    text = "claim,start\n" + "".join(f"{at},{each}\n" for at, each in enumerate(spellings))
    assert list(Loaded(tmp_path, DATES, {"t.csv": text})["start"].values()) == ["2022-03-07"] * len(spellings)


def test_among_dates_a_month_or_quarter_is_its_first_day(tmp_path):
    found = Loaded(tmp_path, DATES, {"t.csv": "claim,start\na,2022-11\nb,Nov 2022\nc,4Q22\n"})["start"]
    assert found == {"a": "2022-11-01", "b": "2022-11-01", "c": "2022-10-01"}
    for unclear in ("Nov-22", "2022", "200111"):
        assert "which is not a date" in refusal(tmp_path, DATES, {"t.csv": f"claim,start\na,{unclear}\n"})


@pytest.mark.parametrize(
    "codes",
    [
        ("Q4 2021", "Q1 2022", "Q2 2022"),
        ("4Q99", "1Q00", "2Q00"),
        ("Nov-21", "Dec-21", "Jan-22"),
        ("12/31/2021", "3/31/2022", "6/30/2022"),
        ("H101", "H102", "H201"),
    ],
)
def test_ordered_codes_that_are_periods_run_in_time_order(tmp_path, codes):
    loaded = Loaded(tmp_path, keyed("ordered"), table(*reversed(codes)))
    members = loaded.members("period")
    assert (members.codes, tuple(members.as_written), loaded.warnings) == (codes, codes[::-1], "")


@pytest.mark.parametrize("codes", [("Prior", "Q4 2021", "Q1 2022"), ("Jan", "Feb", "Mar")])
def test_ordered_codes_that_cannot_be_put_in_time_order_warn(tmp_path, codes):
    assert Loaded(tmp_path, keyed("ordered"), table(*codes)).warnings.startswith("warning: The members are out of time")
