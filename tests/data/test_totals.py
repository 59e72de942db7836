"""Rows and columns of totals."""

import pytest
from ratewright.dsl.diagnostics import ReviewError

from data.reviews import Loaded, parquet, refusal

ZONES = 'dimension zone\ndata "t.csv" [zone]\n    premium\n'
RECORDS = (
    'dimension policy records\ndimension zone\ndata "t.csv" [policy]\n    home column "zone" as zone\n    premium\n'
)
BY_YEAR = 'dimension zone\ndimension year numbers\ndata "t.csv" [zone, year]\n    premium\n'
WIDE = 'dimension year numbers\ndimension zone\ndata "t.csv" [year, zone]\n    premium across zone\n'
WITHOUT = "    read without totals\n"

# Each has 100, 250, 30 and 45 as its amounts, and a total of 425 or a subtotal of 350.
TABLES = {
    "last": (ZONES, "zone,premium\na,100\nb,250\nc,30\nd,45\nTotal,425\n"),
    "first": (ZONES, "zone,premium\nStatewide,425\na,100\nb,250\nc,30\nd,45\n"),
    "in the middle": (ZONES, "zone,premium\na,100\nAll zones,425\nb,250\nc,30\nd,45\n"),
    "after a blank line": (ZONES, "zone,premium\na,100\nb,250\nc,30\nd,45\n\nTOTAL:,425\n\nSource: ledger\n"),
    "no label": (ZONES, "zone,premium\na,100\nb,250\nc,30\nd,45\n,425\n"),
    "joined": (ZONES, "zone,premium\na,100\nb,250\nmetro_total,350\nc,30\nd,45\n"),
    "subtotal": (ZONES, "zone,premium\na,100\nb,250\nMetro Total,350\nc,30\nd,45\n"),
    "subtotal of the last rows": (ZONES, "zone,premium\nc,30\nd,45\na,100\nb,250\nMetro Total,350\n"),
    "subtotals above": (ZONES, "zone,premium\nTotal Metro,350\na,100\nb,250\nTotal Rural,75\nc,30\nd,45\n"),
    "nested": (ZONES, "zone,premium\na,100\nb,250\nSubtotal,350\nc,30\nd,45\nSubtotal,75\nGrand Total,425\n"),
    "by year": (
        BY_YEAR,
        "zone,year,premium\na,2020,100\na,2021,30\nb,2020,250\nb,2021,45\nAll,2020,350\nAll,2021,75\n",
    ),
    "by zone": (BY_YEAR, "zone,year,premium\na,2020,100\na,2021,250\na,Total,350\nb,2020,30\nb,2021,45\nb Total,,75\n"),
    "records": (RECORDS, "zone,premium\nn,100\nn,250\nn Total,350\ns,30\ns,45\ns Total,75\nGrand Total,425\n"),
    "records on top": (RECORDS, "zone,premium\nTotal,425\nn,100\nn,250\ns,30\ns,45\n"),
    "records, no label": (RECORDS, "zone,premium\nn,100\nn,250\ns,30\ns,45\n,425\n"),
    "coded records": (RECORDS, "policy,zone,premium\nA,n,100\nB,n,250\n,n Total,350\nC,s,30\nD,s,45\n"),
    "column": (WIDE, "year,a,b,Statewide\n2020,100,250,350\n2021,30,45,75\n"),
    "row and column": (WIDE, "year,a,b,Total\n2020,100,250,350\n2021,30,45,75\nTotal,130,295,425\n"),
}


@pytest.mark.parametrize(("rules", "text"), TABLES.values(), ids=TABLES)
def test_a_total_is_noticed_and_can_be_left_out(tmp_path, rules, text):
    try:
        said = Loaded(tmp_path, rules, {"t.csv": text}).warnings
    except ReviewError as fault:
        said = str(fault)
    assert "`read without totals`" in said
    loaded = Loaded(tmp_path, rules + WITHOUT, {"t.csv": text})
    assert (sorted(loaded["premium"].values()), loaded.warnings) == ([30, 45, 100, 250], "")


@pytest.mark.parametrize(
    "name", [each for each in TABLES if each not in ("in the middle", "joined", "no label", "records, no label")]
)
def test_a_total_that_is_left_out_is_a_control(tmp_path, name):
    rules, text = TABLES[name]
    said = refusal(tmp_path, rules + WITHOUT, {"t.csv": text.replace("250", "215")})
    assert said.startswith("error: The total does not add up:")


def test_a_control_names_its_column_and_both_amounts(tmp_path):
    said = refusal(tmp_path, ZONES + WITHOUT, {"t.csv": "zone,premium\na,1000\nb,2500\nTotal,3600\n"})
    assert "column `premium` has 3,600, but its rows come to 3,500.\n  data/t.csv, line 4" in said


def test_a_control_allows_for_rounding_and_for_averages(tmp_path):
    text = "zone,premium,ratio,severity\na,1000,0.6,500\nb,2500,0.7,900\nc,400,0.65,700\nTotal,3901,0.67,760\n"
    assert len(Loaded(tmp_path, f"{ZONES}    ratio\n    severity\n{WITHOUT}", {"t.csv": text})["ratio"]) == 3


@pytest.mark.parametrize("line", ["", WITHOUT])
@pytest.mark.parametrize(
    ("rules", "rows"),
    [
        (ZONES, "All Saints,310\nTotal Loss Creek,125\nSummit,415\nAll other,20\n"),
        (ZONES, "a,5\nAll perils,5\n"),
        (ZONES, "Auto,10\nHome,20\nAll Other,30\n"),
        (RECORDS, "Auto,10\nHome,20\nAll other lines combined,30\n"),
        (ZONES, "Fatal,200\nPermanent Total,200\nPermanent Partial,3000\nTemporary Total,70\n"),
        (RECORDS, "Fatal,200\nPermanent Total,200\nMedical,1000\n"),
        (ZONES, "Partial Loss,80\nTotal Loss,81\n"),
        ('dimension zone = a, b, total\ndata "t.csv" [zone]\n    premium\n', "a,1\nb,2\ntotal,3\n"),
        (RECORDS, "Partial,1\nPartial,2\nTotal,3\nPartial,9\nTotal,40\nTotal,70\nPartial,5\nTotal,8\n"),
    ],
)
def test_rows_that_are_no_totals_stay(tmp_path, rules, rows, line):
    loaded = Loaded(tmp_path, rules + line, {"t.csv": "zone,premium\n" + rows})
    assert (len(loaded["premium"]), loaded.warnings) == (rows.count("\n"), "")


@pytest.mark.parametrize("rules", [ZONES, RECORDS])
@pytest.mark.parametrize(
    ("rows", "amounts"),
    [
        ("a,10\nb,20\nAll Risks,30\nTotal,60\n", [10, 20, 30]),
        ("a,200\nBlue Total,200\nb,30\nRed Total,7\nTotal,437\n", [7, 30, 200, 200]),
        ("a,1\nb,2\nMetro Total,3\nc,40\nBlue Total,40\nTotal,83\n", [1, 2, 40, 40]),
        ("Partial Loss,80\nGlass,5\nTotal Loss,20\nTotal,105\n", [5, 20, 80]),
    ],
)
def test_a_total_that_adds_a_row_in_proves_it_a_member(tmp_path, rules, rows, amounts):
    files = {"t.csv": "zone,premium\n" + rows}
    loaded = Loaded(tmp_path, rules + WITHOUT, files)
    assert (sorted(loaded["premium"].values()), loaded.warnings) == (amounts, "")
    assert "Blue" not in refusal(tmp_path, rules, files)


def test_a_total_that_could_be_a_member_says_how_to_keep_it(tmp_path):
    said = refusal(tmp_path, ZONES + WITHOUT, {"t.csv": "zone,premium\na,900\nBlue Total,5\nRed Total,7\n"})
    assert "list the members of zone" in said and "come to 0" not in said


def test_records_keep_their_lines_when_totals_are_left_out(tmp_path):
    loaded = Loaded(tmp_path, RECORDS + WITHOUT, {"t.csv": "Premium\n" + TABLES["records"][1]})
    assert loaded["premium"] == {"3": 100, "4": 250, "6": 30, "7": 45}
    assert [loaded.members("policy").find(code) for code in "35678"] == [0, None, 2, 3, None]
    assert bool(loaded.data.streamed) == Loaded.streaming


@pytest.mark.once
def test_many_rows_with_one_label(tmp_path):
    subtotals = "zone,premium\n" + "".join(f"n,{n}\nn,5\nTotal,{n + 5}\n" for n in range(1, 100))
    assert len(Loaded(tmp_path, RECORDS + WITHOUT, {"t.csv": subtotals})["premium"]) == 198
    losses = "zone,premium\n" + "".join(f"Partial,{n}\nPartial,5\nTotal,{n * n + 7}\n" for n in range(1, 100))
    assert len(Loaded(tmp_path, RECORDS, {"t.csv": losses})["premium"]) == 297


def test_totals_in_parquet(tmp_path):
    files = {"t.parquet": parquet(policy=["A", "B", "Subtotal", "C", "Total"], zone=["n"] * 5, premium=[1, 2, 3, 4, 7])}
    assert "This row is a total: it has `Subtotal`" in refusal(tmp_path, RECORDS, files)
    assert Loaded(tmp_path, RECORDS + WITHOUT, files)["premium"] == {"A": 1, "B": 2, "C": 4}
