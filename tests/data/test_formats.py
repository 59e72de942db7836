"""Workbooks, Parquet files and DataFrames."""

from datetime import date, datetime
from decimal import Decimal

import pandas as pd
import pytest
from ratewright.dsl import limits
from support import OUTSIDE, needs_outside

from data.reviews import Loaded, parquet, refusal, workbook

RULES = 'dimension zone\ndata "t.xlsx" [zone]\n    premium\n'
DATED = RULES + "    start as date\n"
HEADINGS = ["zone", "premium"]
TRIANGLE = 'dimension year numbers\ndimension age numbers\ndata "t.xlsx" [year, age]\n    loss across age\n'


def outside(case):
    return [OUTSIDE / case / "inputs"]


@needs_outside
@pytest.mark.parametrize("file", ["claims.csv", "claims_1900.xlsx", "claims_1904.xlsx"])
def test_both_date_systems(tmp_path, file):
    rules = f'dimension claim\ndata "{file}" [claim]\n    accident_date as date'
    dates = Loaded(tmp_path, rules, data=outside("bug-1904-dates"))["accident_date"]
    assert list(dates.values()) == ["1950-01-01", "1976-11-19", "1989-12-31", "2001-04-14"]


@needs_outside
def test_accounting_negatives(tmp_path):
    rules = 'dimension item\ndata "payments.csv" [item]\n    amount'
    amounts = Loaded(tmp_path, rules, data=outside("bug-accounting-negatives"))["amount"]
    assert list(amounts.values()) == [-3, -3, -3, -1.8, -1, 1250]


@needs_outside
@pytest.mark.parametrize("file", ["exposures.csv", "exposures.xlsx"])
def test_leading_zeros(tmp_path, file):
    rules = f'dimension territory\ndata "{file}" [territory]\n    exposure\ndata "factors.csv" [territory]\n    factor'
    exposures = Loaded(tmp_path, rules, data=outside("bug-leading-zero-codes"))["exposure"]
    assert exposures == {"01": 100, "1": 200, "02": 300, "02494": 400, "2494": 500}


def test_a_table_is_found_among_sheets_and_titles(tmp_path):
    rows = [["Premium"], [], [None, "Zone", "Premium", "Start"], [None, 7, "(1,200)", datetime(2020, 2, 29, 9)]]
    loaded = Loaded(tmp_path, DATED, {"t.xlsx": workbook({"Notes": [["Read me"]], "Data": rows, "Empty": []})})
    assert (loaded["premium"], loaded["start"]) == ({"7": -1200}, {"7": "2020-02-29"})
    (origin,) = loaded.data.provenance.values()
    assert (origin.file, origin.sheet, origin.lines.tolist()) == ("data/t.xlsx", "Data", [4])


def test_two_sheets_that_fit_need_a_name(tmp_path):
    files = {"t.xlsx": workbook({"Old": [HEADINGS, ["a", 1]], "New": [HEADINGS, ["a", 2]]})}
    assert "could be on sheet `Old` or `New`" in refusal(tmp_path, RULES, files)
    assert Loaded(tmp_path, RULES.replace("[", 'sheet "new" ['), files)["premium"] == {"a": 2}
    assert "Did you mean `New`?" in refusal(tmp_path, RULES.replace("[", 'sheet "News" ['), files)


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("#N/A", "`#N/A`, which is a spreadsheet error"),
        ("=1+1", "a formula that was saved without its result"),
        (True, "`TRUE`, which is not a number"),
        (date(2020, 1, 3), "`2020-01-03`, which is not a number"),
    ],
)
def test_a_spoiled_cell_is_never_taken_for_a_blank(tmp_path, cell, cause):
    files = {"t.xlsx": workbook({"S": [["year", 12, 24], [2020, 1, 2], [2021, 1, cell]]})}
    assert refusal(tmp_path, TRIANGLE, files).startswith(
        f"error: Column `24` has {cause}.\n  data/t.xlsx, sheet S, line 3"
    )


def test_codes_are_read_as_excel_shows_them(tmp_path):
    def pad(book):
        book["S"]["A2"].number_format = book["S"]["B2"].number_format = "00000"

    assert Loaded(tmp_path, RULES, {"t.xlsx": workbook({"S": [HEADINGS, [2494, 5]]}, pad)})["premium"] == {"02494": 5}


def test_merged_keys_fill_down_but_merged_amounts_do_not(tmp_path):
    rules = 'dimension zone\ndimension year numbers\ndata "t.xlsx" [zone, year]\n    premium sparse'
    rows = [["zone", "year", "premium"], ["a", 2020, 5], [None, 2021, None], [None, 2022, 6]]
    book = workbook({"S": rows}, lambda book: [book["S"].merge_cells(cells) for cells in ("A2:A4", "C2:C3")])
    assert Loaded(tmp_path, rules, {"t.xlsx": book})["premium"] == {"a 2020": 5, "a 2022": 6}


def test_a_triangle_under_merged_headings(tmp_path):
    rows = [["Year", "Age in months"], [None, 12, 24], [2020, 1, 2]]
    book = workbook({"S": rows}, lambda book: [book["S"].merge_cells(cells) for cells in ("A1:A2", "B1:C1")])
    assert Loaded(tmp_path, TRIANGLE, {"t.xlsx": book})["loss"] == {"2020 12": 1, "2020 24": 2}


def test_a_far_stray_cell_is_refused_before_the_sheet_is_read(tmp_path):
    book = workbook({"S": [HEADINGS, ["a", 1]]}, lambda book: book["S"].cell(200_000, 16_384, "x"))
    assert "reaches to column XFD and row 200,000" in refusal(tmp_path, RULES, {"t.xlsx": book})


@pytest.mark.parametrize("limit", ["FILE_BYTES", "UNPACKED_BYTES"])
def test_size_limits(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1_000)
    assert "past the limit of 1,000" in refusal(tmp_path, RULES, {"t.xlsx": workbook({"S": [HEADINGS, ["a", 1]]})})


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"PK\x03\x04cut", "damaged"), (b"\xd0\xcf\x11\xe0\xa1", "damaged"), (bytes(range(256)), "not text")],
    ids=["zip", "xls", "binary"],
)
def test_files_of_other_kinds(tmp_path, content, cause):
    assert cause in refusal(tmp_path, RULES, {"t.xlsx": content})


def test_parquet_types(tmp_path):
    pyarrow = pytest.importorskip("pyarrow")
    content = parquet(
        Zone=[2**53 + 1, 7],
        premium=pyarrow.array([0.1, 0], pyarrow.float32()),
        start=[datetime(2020, 2, 29, 23), datetime(1950, 1, 1)],
        fee=[Decimal("1.10"), None],
        name=pyarrow.array(["01", "01"]).dictionary_encode(),
        unread=[[1], [2]],
    )
    loaded = Loaded(tmp_path, DATED + "    fee sparse\n    name as text", {"t.parquet": content})
    big = "9007199254740993"
    assert (loaded["premium"], loaded["fee"]) == ({big: 0.1, "7": 0}, {big: 1.1})
    assert (loaded["start"], loaded["name"]) == ({big: "2020-02-29", "7": "1950-01-01"}, {big: "01", "7": "01"})


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"Zone": ["01", "1"], "premium": [5, 0]}, index=[7, 3]),
        pd.DataFrame({"zone": pd.Categorical(["01", "1"]), "premium": pd.array([5, 0], "Int64")}).set_index("zone"),
        pd.DataFrame({"zone": ["01", 1], "premium": ["$5", 0.0]}).set_index("zone", drop=False),
        pd.Series([5, 0], pd.Index(["01", "1"], name="zone")),
    ],
)
@pytest.mark.parametrize("key", ["t", "t.xlsx"])
def test_frames_stand_in_for_files(tmp_path, frame, key):
    assert Loaded(tmp_path, RULES, frames={key: frame})["premium"] == {"01": 5, "1": 0}


def test_a_pivoted_frame_is_a_wide_table(tmp_path):
    long = pd.DataFrame({"year": [2020, 2020, 2021], "age": [12, 24, 12], "loss": [1, 2, 3]})
    loaded = Loaded(tmp_path, TRIANGLE, frames={"t": long.pivot(index="year", columns="age")})
    assert loaded["loss"] == {"2020 12": 1, "2020 24": 2, "2021 12": 3}


def test_a_series_of_settings(tmp_path):
    rules = 'settings = data "t.csv"\n    term\n    start as date\n    read down'
    loaded = Loaded(tmp_path, rules, frames={"settings": pd.Series({"term": 6, "start": pd.Timestamp("2020-01-31")})})
    assert (loaded["settings.term"], loaded["settings.start"]) == ({"": 6}, {"": "2020-01-31"})


def test_a_frame_has_a_digest_of_its_content(tmp_path):
    def digest(premium):
        frames = {"t": pd.DataFrame({"zone": ["a"], "premium": [premium]})}
        return next(iter(Loaded(tmp_path, RULES, frames=frames).data.provenance.values())).digest

    assert digest(1.0) == digest(1.0) != digest(1.5)


@pytest.mark.parametrize(
    ("frames", "cause"),
    [
        ({"t.xls": pd.DataFrame()}, "no table named `t.xls`.\n  Did you mean `t.xlsx`?"),
        ({"t": pd.DataFrame(), "t.xlsx": pd.DataFrame()}, "given twice"),
        ({"t": [1]}, "is of type list"),
        ({"t": pd.DataFrame()}, "no column headed `zone` or `premium`"),
        (
            {"t": pd.DataFrame({"zone": ["a"], "premium": [float("nan")]})},
            '`premium` is blank.\n  DataFrame "t", line 2',
        ),
        ({"t": pd.DataFrame({"zone": ["a"], "premium": [float("inf")]})}, "`inf`, which is not a number"),
        ({"t": pd.DataFrame({"zone": [None], "premium": [1]})}, "`zone` is blank"),
    ],
)
def test_frames_that_are_refused(tmp_path, frames, cause):
    assert cause in refusal(tmp_path, RULES, frames=frames)
