"""`ratewright inspect`: what it prints is a rule file that reads the tables."""

import gzip
from datetime import date

import pytest

from data.reviews import Loaded, parquet, save, workbook
from data.test_other_workbooks import SAMPLES
from data.test_regions import AROUND, RIVALS, TRIANGLES, sheet_of
from data.test_totals import TABLES

pytestmark = pytest.mark.once


@pytest.fixture
def pasted(cli, tmp_path):
    def paste(name, content):
        save(tmp_path, {name: content})
        outcome = cli("inspect", tmp_path / "data" / name.partition("/")[0])
        assert outcome.status == 0, outcome.err
        loaded = Loaded(tmp_path, outcome.out)
        checked = cli("check", tmp_path)
        assert checked.status == 0, outcome.out + checked.err
        loaded.text = outcome.out
        loaded.amounts = [
            sorted(loaded[name].values())
            for name, (_, each) in loaded.program.columns.items()
            if each.type.kind == "number"
        ]
        return loaded

    return paste


@pytest.mark.parametrize("text", AROUND.values(), ids=AROUND)
def test_a_table_among_other_things(pasted, text):
    loaded = pasted("t.xlsx", sheet_of(text))
    assert [400, 600] in loaded.amounts, loaded.text


@pytest.mark.parametrize("text", TRIANGLES.values(), ids=TRIANGLES)
def test_a_triangle_among_other_things(pasted, text):
    loaded = pasted("t.csv", text)
    assert [1, 2, 3] in loaded.amounts, loaded.text


@pytest.mark.parametrize("text", [text for text, _ in RIVALS.values()], ids=RIVALS)
def test_two_triangles(pasted, text):
    loaded = pasted("t.xlsx", sheet_of(text))
    assert sorted(loaded.amounts) == [[1, 2, 3], [7, 8, 9]], loaded.text


@pytest.mark.parametrize(
    "text", [text for rules, text in TABLES.values() if "across" not in rules], ids=lambda text: ""
)
def test_totals_are_left_out(pasted, text):
    loaded = pasted("t.csv", text)
    assert [30, 45, 100, 250] in loaded.amounts, loaded.text


def test_what_it_prints(pasted):
    rows = [
        ["Experience"],
        ["Quarter", "Terr.", "Loss & ALAE", "Closed"],
        ["Q1 2020", "01", 5, date(2020, 5, 1)],
        ["Q2 2020", "01", "n/a", None],
    ]
    assert pasted("t.xlsx", workbook({"Notes": [["Read me"]], "Data": rows})).text == (
        "# t.xlsx has 1 table.\n\n"
        '# Sheet Data, A2:D4, under "Experience": 2 rows\n'
        "#   Quarter      quarter\n#   Terr.        text\n#   Loss & ALAE  number\n#   Closed       date\n"
        "dimension quarter quarters\n"
        'data = data "t.xlsx" sheet "Data" [quarter]\n'
        '    terr column "Terr." as text\n'
        '    loss_and_alae column "Loss & ALAE" sparse\n'
        "    closed as date sparse\n"
        '    read "n/a" as blank\n'
    )


FILES = {
    "semicolons.csv": ("Zone;Prämie\na;1.250,5\nb;2\n".encode("cp1252"), [2, 1250.5]),
    "packed.csv.gz": (gzip.compress(b"zone\tpaid\na\t1\nb\t2\n"), [1, 2]),
    "repeats.csv": ("zone,paid\na,1\na,1\n", [1, 1]),
    "settings.csv": ("parameter,value\nterm,6\nstart,2017-01-01\n", [6]),
    "list.csv": ("Trend,5%\nProfit load,4%\n", [0.04]),
    "long.csv": ("year,age,paid\n2020,12,1\n2020,24,2\n2021,12,3\n", [1, 2, 3]),
    "gaps.csv": ("month,paid\n202001,1\n202004,2\n", [1, 2]),
    "quarters.csv": ("zone,Q1 2020,Q2 2020\na,1,2\nb,3,4\n", [1, 2, 3, 4]),
    "words.csv": (
        'to,read,where,sparse,note,sum,2nd "x",in,as,column,data\na,1,1,1,1,1,1,1,1,1,1\nb,2,2,2,2,2,2,2,2,2,2\n',
        [1, 2],
    ),
    "many.csv": ("policy,paid\n" + "".join(f"P{n},1\n" for n in range(1_200)), [1] * 1_200),
    "t/state=NM/a.parquet": (parquet(day=[date(2020, 1, 1)] * 2, paid=[1.5, 2]), [1.5, 2]),
    "t.xls": ((SAMPLES / "sample.xls").read_bytes(), [1200.5, 2401]),
    "t.ods": ((SAMPLES / "sample.ods").read_bytes(), [1, 2, 3]),
}


@pytest.mark.parametrize("name", FILES)
def test_other_files(pasted, name):
    loaded = pasted(name, FILES[name][0])
    assert FILES[name][1] in loaded.amounts, loaded.text


def test_a_guess_is_marked(pasted):
    assert "read dates month first  # A guess" in pasted("t.csv", "day,change\n1/7/2020,5%\n1/2/2021,3%\n").text


def test_a_table_that_cannot_be_read_is_shown_with_its_error(pasted):
    loaded = pasted("t.csv", "zone,paid\na,1\nb,2\nTotal,9\n")
    assert "# error: The total does not add up" in loaded.text and not loaded.program.tables


def test_a_file_with_no_table(cli, tmp_path):
    (tmp_path / "empty.csv").write_text("")
    assert [cli("inspect", name).err.split("\n")[0] for name in ("empty.csv", "none.csv")] == [
        "error: No table is found in the file.",
        "error: There is no file `none.csv`.",
    ]
