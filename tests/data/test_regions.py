"""Where on a sheet a table is."""

import csv
import io

import pytest
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.table import Table

from data.reviews import Loaded, narrowed, refusal, workbook

YEARS = 'dimension year numbers\ndata "t.csv" [year]\n    earned_premium\n'
ZONES = 'dimension zone\ndata "t.csv" [zone]\n    premium\n'
TRIANGLE = 'dimension year numbers\ndimension age numbers\ndata "t.csv" [year, age]\n    paid across age\n'
PLAIN = "Year,Earned Premium\n2022,400\n2023,600\n"
PAID = "Year,12,24\n2020,1,2\n2021,3,\n"
CELLS = {"2020 12": 1, "2020 24": 2, "2021 12": 3}


def sheet_of(text, change=None):
    def typed(cell):
        return float(cell) if cell.lstrip("-").replace(".", "", 1).isdigit() and cell[-1] != "." else cell or None

    return workbook({"S": [list(map(typed, row)) for row in csv.reader(io.StringIO(text))]}, change)


@pytest.fixture(params=["csv", "xlsx"])
def files(request):
    return lambda text: {"t.csv": text} if request.param == "csv" else {"t.xlsx": sheet_of(text)}


AROUND = {
    "table below": PLAIN + "\nExpenses\nCategory,Ratio\nGeneral,0.1\n",
    "table below, no title": PLAIN + "\n\nCategory,Ratio\nGeneral,0.1\n",
    "table below, no blank line": PLAIN + "Expenses\nCategory,Ratio\nGeneral,0.1\n",
    "table below with the same key": PLAIN + "\nYear,Losses,Claims\n2022,1,2\n",
    "triangle below": PLAIN + "\nPaid\n" + PAID,
    "list below": PLAIN + "\nAssumptions\nTrend,0.05\nProfit,0.04\n",
    "table above": "Category,Ratio\nGeneral,0.1\n\n" + PLAIN,
    "far down": "Category,Ratio\n" + "General,0.1\n" * 300 + "\n" + PLAIN,
    "longer table beside": "Year,Earned Premium,,Kind,Ratio\n2022,400,,a,1\n2023,600,,b,2\n,,,c,3\n",
    "same key beside": "Year,Losses,,Year,Earned Premium\n2020,1,,2022,400\n2021,2,,2023,600\n2022,3,,,\n",
    "touching": "Year,Losses,Year,Earned Premium\n2020,1,2022,400\n2021,2,2023,600\n",
    "lower and beside": "Kind,Ratio,,,\na,1,,Year,Earned Premium\nb,2,,2022,400\nc,3,,2023,600\nd,4,,,\n",
    "spacer": "Year,,Earned Premium\n2022,,400\n2023,,600\n",
    "blank line inside": "Year,Earned Premium\n\n2022,400\n\n\n2023,600\n",
    "two rows": ",Earned\nYear,Premium\n2022,400\n2023,600\n",
    "two rows, key above": "Year,Earned\n,Premium\n2022,400\n2023,600\n",
    "two rows, spanning": "Year,Premium,\n,Written,Earned\n2022,1,400\n2023,1,600\n",
    "three rows": "Year,Earned\n,Premium\n,($000)\n2022,400\n2023,600\n",
    "column numbers": "Year,Earned Premium,Ratio\n(1),(2),(3)=(2)/(1)\n2022,400,1\n2023,600,1\n",
    "column numbers from Excel": "Year,Earned Premium\n-1,-2\n2022,400\n2023,600\n",
    "one column number": "Year,Earned Premium\n,[1]\n2022,400\n2023,600\n",
    "dashes for units": "Year,Earned Premium\n,-\n2022,400\n2023,600\n",
    "column numbers above": "(1),(2)\n" + PLAIN,
    "dashes and a count": "Year,Earned Premium\n----,-----\n2022,400\n2023,600\n\n(2 rows affected)\n",
    "numbered notes": PLAIN + "\nNotes\n(1) From the ledger\n(2),Net of all reinsurance ceded\nand more\n",
    "a note right under": PLAIN + "1. Premium is direct\n",
    "stamp": PLAIN + "Generated on 2024-01-05 by batch\nPage 1 of 1\n",
    "sentence": PLAIN + "\nAll amounts are in dollars.\n",
    "count in two cells": PLAIN + "Record count:,2\n",
    "averages": PLAIN + "\nAverage,500\nSelected,550\n",
}


@pytest.mark.parametrize("text", AROUND.values(), ids=AROUND)
def test_a_table_among_other_things(tmp_path, files, text):
    loaded = Loaded(tmp_path, YEARS, files(text))
    assert (loaded["earned_premium"], loaded.warnings) == ({"2022": 400, "2023": 600}, "")


TRIANGLES = {
    "factors below": PAID + "\nLink ratio,2\nSelected,2\n",
    "links below": PAID + "\nLinks\nAY,12-24\n2020,2\n",
    "long table above": PLAIN + "\n" + PAID,
    "long table beside": "Year,12,24,,Year,Premium\n2020,1,2,,2019,5\n2021,3,,,2020,6\n,,,,2021,7\n",
    "links below with the same key": PAID + "\nYear,12-24,24-Ult\n2020,2,1\n",
    "links beside": "Year,12,24,,12-24\n2020,1,2,,2\n2021,3,,,\n",
    "links touching": "Year,12,24,12-24\n2020,1,2,2\n2021,3,,\n",
    "spacer": "Year,12,,24\n2020,1,,2\n2021,3,,\n",
    "ages under a heading": "Year,Months of development,\n,12,24\n2020,1,2\n2021,3,\n",
    "ages above the key": ",12,24\nYear,,\n2020,1,2\n2021,3,\n",
    "units below": "Year,12,24\n,months,months\n2020,1,2\n2021,3,\n",
    "other figures": "year,count_12,count_24,count_36,paid_12,paid_24\n2020,7,8,9,1,2\n2021,7,,,3,\n",
    "figures above": ",Incurred,,Paid losses,\nYear,12,24,12,24\n2020,7,8,1,2\n2021,9,,3,\n",
    "a line of settings above": "Year,2021\n\n" + PAID,
}


@pytest.mark.parametrize("text", TRIANGLES.values(), ids=TRIANGLES)
def test_a_triangle_among_other_things(tmp_path, files, text):
    loaded = Loaded(tmp_path, TRIANGLE, files(text))
    assert (loaded["paid"], loaded.warnings) == (CELLS, "")


OTHER = "Year,12,24\n2020,7,8\n2021,9,\n"
RIVALS = {
    "stacked": (f"Paid\n{PAID}\nReported\n{OTHER}", 'read under "Paid"'),
    "stacked, the lower": (f"Reported\n{OTHER}\nPaid\n{PAID}", 'read under "Paid"'),
    "untitled": (f"{PAID}\n{OTHER}", 'range "A1:C3"'),
    "touching": (OTHER + PAID, 'range "A4:C6"'),
    "blank corners": (f"Paid\n{PAID[4:]}\nReported\n{OTHER[4:]}", 'read under "Paid"'),
    "one blank corner": (f"Paid\n{PAID[4:]}\nReported\n{OTHER}", 'read under "Paid"'),
    "beside": ("Year,12,24,,Year,12,24\n2020,7,8,,2020,1,2\n2021,9,,,2021,3,\n", 'range "E1:G3"'),
    "beside, titled": ("Paid,,,,Open,,\n,12,24,,,12,24\n2020,1,2,,2020,7,8\n2021,3,,,2021,9,\n", 'read under "Paid"'),
}


@pytest.mark.parametrize(("text", "line"), RIVALS.values(), ids=RIVALS)
def test_of_two_tables_that_fit_the_error_gives_the_line_for_each(tmp_path, files, text, line):
    said = refusal(tmp_path, TRIANGLE, files(text))
    assert said.startswith("error: There are two tables here") and f"`{line}`" in said and said.count(": for ") == 2
    loaded = Loaded(tmp_path, narrowed(TRIANGLE, line), files(text))
    assert (loaded["paid"], loaded.warnings) == (CELLS, "")


@pytest.mark.parametrize(
    ("rules", "text", "said"),
    [
        (ZONES, "zone,premium\na,1\n\nb,n/a\nc,3\n", "`n/a`, which is not a number"),
        (ZONES, "zone,premium\na,1\nb,lots\nc,3\n", "`lots`, which is not a number"),
        (ZONES, "zone,premium\na,1\n\nWest\n", "`premium` is blank"),
        (ZONES, "zone,premium\na,1\n\nSouthern region\nb,2\n", "`premium` is blank"),
        (YEARS, PLAIN + "\n2O24,5\n", "`2O24`, which is not a number"),
        (YEARS, PLAIN + "Prior,5\n", "`Prior`, which is not a number"),
        (ZONES, "Zone,Premium,\n,Written,Earned\na,1,2\n", "`Written`, which is not a number"),
        (TRIANGLE, "year,paid,open\nPrior,5,6\n2020,7,8\n", "No column with values in it is headed by"),
        (TRIANGLE, "year,paid_12,paid_24,piad_36\n2020,1,2,3\n", "`piad_36`, which is not a number"),
        (TRIANGLE + '    read under "Pad"', f"Paid\n{PAID}", "Did you mean `Paid`?"),
        (narrowed(TRIANGLE, 'range "H1:K9"'), PAID, "The range `H1:K9` is empty"),
    ],
)
def test_a_slip_is_never_taken_for_the_end_of_the_table(tmp_path, files, rules, text, said):
    assert said in refusal(tmp_path, rules, files(text))


def test_a_doubtful_end_is_a_warning_unless_the_rules_read_what_follows(tmp_path):
    files = {"t.csv": "zone,premium\na,1\n\nkind,ratio\nb,2\n"}
    assert Loaded(tmp_path, ZONES, files).warnings.startswith("warning: The table is taken to end above this row")
    both = Loaded(tmp_path, ZONES + 'dimension kind\ndata "t.csv" [kind]\n    ratio', files)
    assert (both["premium"], both["ratio"], both.warnings) == ({"a": 1}, {"b": 2}, "")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(1),(2)\n(2),(3)\n", {"(1)": -2, "(2)": -3}),
        ("(1) Light,5\n(2) Heavy goods vans,\n", {"(1) Light": 5}),
        ("a,5\nRun off,\n", {"a": 5}),
        ("a,5\n\nA. Smith,\n", {"a": 5}),
    ],
)
def test_rows_that_only_look_like_numbering_or_notes_are_data(tmp_path, text, expected):
    loaded = Loaded(tmp_path, ZONES.replace("premium", "premium sparse"), {"t.csv": "zone,premium\n" + text})
    assert (loaded["premium"], len(loaded.members("zone"))) == (expected, 2)


def test_a_table_below_that_shares_a_heading(tmp_path):
    loaded = Loaded(tmp_path, ZONES, {"t.csv": "zone,premium\na,1\n\nclass,premium\nb,2\n"})
    assert (loaded["premium"], loaded.warnings) == ({"a": 1}, "")


def test_plain_column_numbers_are_left_out_with_a_warning(tmp_path):
    loaded = Loaded(tmp_path, ZONES, {"t.csv": "zone,premium,losses\n1,2,3\n01,5,6\n"})
    assert loaded["premium"] == {"01": 5} and "seems to number the columns" in loaded.warnings


def test_codes_along_the_top_under_their_own_heading(tmp_path, files):
    rules = 'dimension zone\ndimension band\ndata "t.csv" [zone, band]\n    rate across band'
    assert Loaded(tmp_path, rules, files("Zone,Band,\n,low,high\na,1,2\n"))["rate"] == {"a high": 2, "a low": 1}


@pytest.mark.parametrize("name", ["PaidTriangle", "paid_table", "S!E1:G3", "$E$1:$G$3", "E:G", "E1:G"])
def test_named_ranges_tables_and_addresses(tmp_path, name):
    def named(book):
        book.defined_names["PaidTriangle"] = DefinedName("PaidTriangle", attr_text="S!$E$1:$G$3")
        for cell in ("F1", "G1"):
            book["S"][cell] = f"{book['S'][cell].value:g}"
        book["S"].add_table(Table(displayName="Paid_Table", ref="E1:G3"))

    files = {"t.xlsx": sheet_of(RIVALS["beside"][0], named)}
    assert Loaded(tmp_path, narrowed(TRIANGLE, f'range "{name}"'), files)["paid"] == CELLS
    assert "Did you mean `PaidTriangle`?" in refusal(tmp_path, narrowed(TRIANGLE, 'range "PaidTriangel"'), files)


@pytest.mark.parametrize(("address", "what"), [("A1:C2", "this row"), ("A1:B3", "the column `24`")])
def test_a_range_that_the_table_has_outgrown_warns(tmp_path, files, address, what):
    loaded = Loaded(tmp_path, narrowed(TRIANGLE, f'range "{address}"'), files(PAID))
    assert loaded.warnings.startswith(f"warning: The range stops short of {what}")


def test_a_message_points_at_the_cell_of_a_table_beside_another(tmp_path):
    said = refusal(tmp_path, ZONES, {"t.csv": "kind,ratio,,zone,premium\nx,1,,a,5\ny,2,,b,lots\n"})
    assert "    | y,2,,b,lots\n    |        ^^^^" in said


CENTRED = [
    ("dimension zone", "[zone]\n    current_base", "Current", "Proposed", "Zone,Base,Fee,Factor,Base,Fee,Factor"),
    (
        "dimension zone\ndimension age numbers",
        "[zone, age]\n    paid across age",
        "Paid",
        "Reported",
        "Zone,12,24,36,12,24,36",
    ),
]


@pytest.mark.parametrize(("dimensions", "table", "first", "second", "lower"), CENTRED)
def test_a_centred_heading_never_takes_the_next_ones_column(tmp_path, dimensions, table, first, second, lower):
    rules, rows = f'{dimensions}\ndata "t.csv" {table}\n', f"{lower}\nCity,100,10,1,120,12,2\n"
    assert "error" in refusal(tmp_path, rules, {"t.csv": f",,{first},,,{second},\n{rows}"})
    figure = table.split("\n")[1].split()[0]
    assert next(iter(Loaded(tmp_path, rules, {"t.csv": f",{first},,,{second},,\n{rows}"})[figure].values())) == 100
