"""The reader as a user meets it, through the command line."""

import csv
import subprocess
import sys

import pytest

from data.reviews import workbook

RULES = """
    dimension year numbers
    dimension age numbers
    data "paid.csv" [year, age]
        paid across age
        sparse
    to_date = sum(paid[latest age] over year)
"""


def test_a_data_folder_may_hold_the_table_in_another_form(review, cli, tmp_path):
    folder = review(RULES, paid="year,age,paid\n2020,12,1\n")
    (tmp_path / "mine").mkdir()
    rows = [["Paid losses"], ["Year", "12 months", "24 months"], [2020, 900, "$1,500"], [2021, "(100)"]]
    (tmp_path / "mine" / "Paid.xlsx").write_bytes(workbook({"Triangle": rows}))
    assert cli("run", folder, "--data", "mine", "--format", "csv", "--out", "out").status == 0
    with (tmp_path / "out" / "figures.csv").open(encoding="utf-8-sig") as figures:
        assert ["to_date", "", "1400"] in list(csv.reader(figures))


def test_a_warning_about_a_file_is_shown(review, cli):
    outcome = cli("check", review(RULES, paid="year,12,Ult\n2020,1,2\n"))
    assert outcome.status == 0
    assert "Column `Ult` is left out" in outcome.err


@pytest.mark.once
def test_reading_csv_imports_no_heavy_library(review):
    code = "import sys, ratewright.dsl.review as r; r.load_review(sys.argv[1]).run(); print(*sys.modules)"
    folder = review(RULES, paid="year,12\n2020,1\n")
    modules = subprocess.run([sys.executable, "-c", code, folder], capture_output=True, text=True, check=True).stdout
    assert not {"pandas", "pyarrow", "python_calamine"} & set(modules.split())


@pytest.mark.once
@pytest.mark.parametrize("kind", ["numbers", "numbers every 1"])
def test_huge_tables_are_refused_under_a_cap_on_memory(review, kind):
    pytest.importorskip("resource")
    rows = "".join(f"{n * 400},{n * 400},1\n" for n in range(20_000 if kind == "numbers" else 200))
    folder = review(RULES.replace("numbers", kind), paid="year,age,paid\n" + rows)
    code = (
        "import os, resource, sys; os.environ['OPENBLAS_NUM_THREADS'] = '1';"
        "resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9));"
        "from ratewright.cli.main import main; main(sys.argv[1:])"
    )
    done = subprocess.run([sys.executable, "-c", code, "check", folder], capture_output=True, text=True, timeout=120)
    assert done.returncode == 2
    assert "past the limit of 100,000,000" in done.stderr
