"""An ordinary CSV or TSV file gives the same result as a clean one."""

import pytest

from data.reviews import Loaded, refusal

RULES = 'dimension zone\ndata "t.csv" [zone]\n    earned_premium\n'
CLEAN = "zone,earned_premium\n01,1234.5\nPeña,0\n"
DATES = 'dimension zone\ndata "t.csv" [zone]\n    start as date\n'

FORMS = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": CLEAN.encode("cp1252"),
    "separate accents": CLEAN.replace("ñ", "n\u0303"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal comma": "zone;earned_premium\n01;1.234,5\nPeña;0\n",
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Premium, by zone, in dollars\nZone\n\n" + CLEAN,
    "footnote": CLEAN + "\nSource: the ledger\n",
    "blank rows": "\nzone,earned_premium\n,\n01,1234.5\n  \nPeña,0\n,\n\n",
    "headings": " ZONE ,Earned\xa0Premium\n01,1234.5\nPeña,0\n",
    "other columns": 'note,earned_premium,,zone\n"one,\ntwo",1234.5,x,01\n#N/A,0,,Peña\n',
    "spare separators": "zone,earned_premium\n01,1234.5,\nPeña,0,\n",
    "spaces and quotes": '"zone", "earned_premium"\n"01" , "$1,234.50"\n Peña\u200b, 0\n',
    "guarded zeros": CLEAN.replace("01", '="01"'),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_table(tmp_path, form):
    assert Loaded(tmp_path, RULES, {"t.csv": FORMS[form]})["earned_premium"] == {"01": 1234.5, "Peña": 0}


def test_numbers_as_people_write_them(tmp_path):
    spellings = {
        "$1,234": 1234, "(1,234)": -1234, "5.0%": 0.05, "(2.9%)": -0.029, "(2.9)%": -0.029, "+7 %": 0.07,
        "-$3": -3, "$-3": -3, "($3)": -3, "$ (3.50)": -3.5, "12-": -12, "−12": -12, "1.5E+3": 1500, ".5": 0.5,
        "1\xa0234.5": 1234.5, "1'234": 1234, "１２": 12, "$ -  ": 0, "USD 5": 5, "1,234,567.25": 1234567.25,
    }  # fmt: skip
    text = "zone,earned_premium\n" + "".join(f'{at},"{each}"\n' for at, each in enumerate(spellings))
    assert list(Loaded(tmp_path, RULES, {"t.csv": text})["earned_premium"].values()) == list(spellings.values())


@pytest.mark.parametrize(
    "cell",
    ["nan", "inf", "1e999", "9" * 400, "1_000", "--5", "(-5)", "(5", "1-3", "1 2", "100²", "5k", "$5%", "1.2.3", "."],
    ids=lambda cell: cell[:8],
)
def test_what_is_no_number_is_refused(tmp_path, cell):
    assert "which is not a number" in refusal(tmp_path, RULES, {"t.csv": f"zone,earned_premium\na,{cell}\n"})


def test_dates_as_people_write_them(tmp_path):
    spellings = [
        "2024-03-31", "2024/3/31", "20240331", "3/31/2024", "03-31-24", "31 Mar 2024", "31-Mar-24", "31MAR2024",
        "March 31st, 2024", "Sunday, March 31, 2024", "2024-03-31 00:00:00", "2024-03-31T23:30:00Z", "3/31/24 1:05 PM",
    ]  # fmt: skip
    text = "zone,start\n" + "".join(f'{at},"{each}"\n' for at, each in enumerate(spellings))
    assert list(Loaded(tmp_path, DATES, {"t.csv": text})["start"].values()) == ["2024-03-31"] * len(spellings)


@pytest.mark.parametrize(
    ("other", "line", "expected"),
    [
        ("13.02.2024", "", "2024-02-01"),
        ("2/13/2024", "", "2024-01-02"),
        ("5/5/2024", "read dates day first", "2024-02-01"),
        ("5/5/2024", "read dates month first", "2024-01-02"),
        ("2/13/2024\nc,2/14/2024", "read dates day first", "2024-01-02"),
    ],
)
def test_order_of_day_and_month(tmp_path, other, line, expected):
    files = {"t.csv": f"zone,start\na,01/02/2024\nb,{other}\n"}
    assert Loaded(tmp_path, f"{DATES}    {line}", files)["start"]["a"] == expected


@pytest.mark.parametrize(
    ("other", "line", "expected"),
    [("0,5", "", 1250), ("0.5", "", 1.25), ("7", "read decimal comma", 1250), ("7", "read decimal point", 1.25)],
)
def test_decimal_mark(tmp_path, other, line, expected):
    files = {"t.csv": f"zone;earned_premium\na;1.250\nb;{other}\n"}
    assert Loaded(tmp_path, f"{RULES}    {line}", files)["earned_premium"]["a"] == expected


def test_semicolon_files_share_their_decimal_mark(tmp_path):
    files = {"t.csv": "zone;earned_premium\na;1,250\n", "u.csv": "zone;factor\na;0,5\n"}
    assert Loaded(tmp_path, RULES + 'data "u.csv" [zone]\n    factor', files)["earned_premium"] == {"a": 1.25}


def test_an_assumed_code_page_is_a_warning_until_it_is_named(tmp_path):
    files = {"t.csv": "zone,earned_premium\nŁódź,1\n".encode("cp1250")}
    assert "read encoding" in Loaded(tmp_path, RULES, files).warnings
    named = Loaded(tmp_path, RULES + '    read encoding "cp1250"', files)
    assert (named["earned_premium"], named.warnings) == ({"Łódź": 1}, "")


def test_stand_ins_apply_to_values_and_never_to_keys(tmp_path):
    rules = RULES.replace("premium", "premium sparse") + '    read "na" as blank\n    read "-" as zero'
    loaded = Loaded(tmp_path, rules, {"t.csv": "zone,earned_premium\nNA,-\nEU,NA\nSA,\n"})
    assert loaded["earned_premium"] == {"NA": 0}
    assert loaded["earned_premium/table/rows"] == {"EU": 1, "NA": 1, "SA": 1}


def test_lines_are_those_of_the_file(tmp_path):
    text = 'Title\n\nZone,Earned Premium,note\nb,1,"two\nlines"\n\na,2,\n'
    (origin,) = Loaded(tmp_path, RULES, {"t.csv": text}).data.provenance.values()
    assert (origin.file, origin.lines.tolist()) == ("data/t.csv", [7, 4])
    assert origin.headers == {"earned_premium": ("Earned Premium",)}
