"""Files that nothing reads."""

import pandas as pd
import pytest

from data.reviews import Loaded, parquet, save

pytestmark = pytest.mark.once

RULES = 'data "rates.csv"\n    rate'
READ = {"rates.csv": "rate\n1\n"}


@pytest.mark.parametrize("name", ["rates.xlsx", "rates (1).csv", "other.CSV", "losses.txt", "old.csv.gz", "RATES.txt"])
def test_a_table_that_nothing_reads(tmp_path, name):
    said = Loaded(tmp_path, RULES, READ | {name: "a\tb\n1\t2\n"}).warnings
    assert said.startswith(f"warning: Nothing reads the file `data/{name}`.")


def test_an_export_in_a_folder(tmp_path):
    assert "`data/claims`" in Loaded(tmp_path, RULES, READ | {"claims/part-0.parquet": parquet(a=[1])}).warnings


@pytest.mark.parametrize("name", ["readme.txt", "notes.md", "~$rates.xlsx", ".rates.csv", "archive/rates.csv", "a.pdf"])
def test_what_is_no_table_or_is_put_away(tmp_path, name):
    assert Loaded(tmp_path, RULES, READ | {name: "Rates, as filed.\nSee the memo, page 2.\n"}).warnings == ""


def test_a_file_that_a_frame_stands_in_for(tmp_path):
    assert Loaded(tmp_path, RULES, READ, frames={"rates": pd.DataFrame({"rate": [2]})}).warnings == ""


def test_another_folder_may_hold_anything_but_a_near_miss(tmp_path):
    save(tmp_path / "last", READ)
    save(tmp_path / "mine", {"holidays.csv": "a\n1\n", "rates 2025.csv": "rate\n2\n"})
    said = Loaded(tmp_path, RULES, data=[tmp_path / "mine" / "data", tmp_path / "last" / "data"]).warnings
    assert "`data/rates 2025.csv`" in said and "reads `last/data/rates.csv`" in said and "holidays" not in said


def test_the_warning_can_be_accepted(review, cli):
    folder = review(
        RULES + '\nheadline rate\naccept warning "Nothing reads the file" because "Kept."',
        rates="rate\n1\n",
        old="a\n1\n",
    )
    assert cli("check", folder, "--strict").status == 0
