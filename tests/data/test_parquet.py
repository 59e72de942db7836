"""Parquet as pandas, Spark and Delta write it."""

import io
import json
import subprocess
import sys
from datetime import datetime, timedelta
from decimal import Decimal
from uuid import UUID

import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

from data.reviews import Loaded, parquet, refusal, save

RULES = 'dimension policy records\ndata "t.parquet" [policy]\n    paid\n'
LONG = 202401150000000101
ID = "00000000-0000-4000-8000-00000000000"


@pytest.mark.parametrize(
    ("codes", "expected"),
    [
        (pa.array([Decimal(LONG), Decimal(LONG + 1)], pa.decimal128(38, 2)), [str(LONG), str(LONG + 1)]),
        (pa.array([UUID(ID + n).bytes for n in "12"], pa.uuid()), [ID + "1", ID + "2"]),
        (pa.array([b"\xff\x01", b"\xfe\x01"], pa.binary(2)), ["ff01", "fe01"]),
        (pa.array(["a", " b"], pa.large_string()), ["a", "b"]),
        (pa.array(["a", "b"], pa.string_view()), ["a", "b"]),
        (pa.array([7, 8]).dictionary_encode(), ["7", "8"]),
        (pa.array([7.0, 8.0]), ["7", "8"]),
    ],
    ids=lambda each: str(getattr(each, "type", "")),
)
def test_codes_are_read_as_stored(tmp_path, codes, expected):
    files = {"t.parquet": parquet(policy=codes, paid=[1, 2])}
    assert list(Loaded(tmp_path, RULES, files)["paid"]) == expected
    assert list(Loaded(tmp_path, RULES + '    code column "policy" as text', files)["code"].values()) == expected


@pytest.mark.parametrize(
    "other", [[[1], []], [{"a": 1}, None], [None, None], [timedelta(1)] * 2, pa.array([1, 2], pa.float16())], ids=str
)
def test_a_column_of_any_type_does_no_harm(tmp_path, other):
    files = {"t.parquet": parquet(other=other, paid=pa.array([1, 2], pa.float16()))}
    assert Loaded(tmp_path, RULES, files)["paid"] == {"2": 1, "3": 2}


def test_far_dates(tmp_path):
    table = pa.table({"paid": [1, 2], "closed": [datetime(9999, 12, 31), datetime(1, 1, 1)]})
    pyarrow.parquet.write_table(table, stream := io.BytesIO(), use_deprecated_int96_timestamps=True, store_schema=False)
    rules = RULES + "    closed as date"
    assert list(Loaded(tmp_path, rules, {"t.parquet": stream.getvalue()})["closed"].values()) == [
        "9999-12-31",
        "0001-01-01",
    ]
    beyond = parquet(paid=[1], closed=pa.array([10**15], pa.timestamp("ms")))
    assert "outside the years 1 to 9999" in refusal(tmp_path, rules, {"t.parquet": beyond})


def test_an_index_that_pandas_keeps_as_a_range(tmp_path):
    frame = pd.DataFrame({"paid": [1, 2, 3]}, pd.RangeIndex(12, 48, 12, name="policy"))
    assert Loaded(tmp_path, RULES, {"t.parquet": frame.to_parquet(row_group_size=2)})["paid"] == {
        "12": 1,
        "24": 2,
        "36": 3,
    }


@pytest.mark.once
def test_periods_are_known_before_pandas_is_imported(review):
    folder = review(
        'dimension year numbers\ndata "t.parquet" [year]\n    paid\nlast = max(year over year)\nheadline last'
    )
    save(
        folder, {"t.parquet": pd.DataFrame({"year": pd.period_range("2022", "2023", freq="Y"), "paid": 1}).to_parquet()}
    )
    done = subprocess.run([sys.executable, "-m", "ratewright", "trace", folder, "last"], capture_output=True, text=True)
    assert "2023" in done.stdout.replace(",", ""), done.stderr


FOLDERS = {
    "t/state=New%20York/year=2022/a.parquet": parquet(paid=[1, 2, 3]),
    "t/state=__HIVE_DEFAULT_PARTITION__/year=2023/a.parquet": parquet(paid=[4.5]),
    "t/_SUCCESS": "",
}


def test_columns_in_the_names_of_folders(tmp_path):
    loaded = Loaded(tmp_path, RULES + "    state as text sparse\n    year", FOLDERS)
    assert (list(loaded["paid"].values()), list(loaded["year"].values())) == ([1, 2, 3, 4.5], [2022] * 3 + [2023])
    assert (loaded["state"], loaded.warnings) == (dict.fromkeys("234", "New York"), "")
    assert "year=2023/a.parquet, line 2" in refusal(tmp_path, RULES + "    state as text", FOLDERS)


def test_a_folder_for_a_table_that_is_not_of_records(tmp_path):
    files = {f"t.parquet/year={year}/part-0.parquet": parquet(paid=[year % 10]) for year in (2021, 2022)}
    assert Loaded(tmp_path, 'dimension year numbers\ndata "t.parquet" [year]\n    paid', files)["paid"] == {
        "2021": 1,
        "2022": 2,
    }


def test_a_delta_table_is_read_only_if_all_its_files_are_live(tmp_path):
    def version(number, *actions):
        return {
            f"t/_delta_log/{number:020}.json": "\n".join(json.dumps({kind: {"path": path}}) for kind, path in actions)
        }

    first = {"t/a.parquet": parquet(paid=[1])} | version(0, ("add", "a.parquet"))
    assert Loaded(tmp_path, RULES, first)["paid"] == {"2": 1}
    assert "is a Delta table" in refusal(tmp_path, RULES, {"t/b.parquet": parquet(paid=[2])})
    assert "is a Delta table" in refusal(tmp_path, RULES, version(1, ("remove", "a.parquet"), ("add", "b.parquet")))
