"""A sound row is never dropped in silence, however much it looks like a title, a note or a heading."""

import csv
import io
import random

import pytest

from data.reviews import Loaded, refusal

WORDS = (
    "Frame; Joisted masonry with wood floors; Liberty Mutual Insurance Company; All other classes of risk; Acme Inc.;"
    "Run off business; Generated on site power; Notes; Source; Average; Selected risks; Tail; Factor; Year;"
    "Produced by farms; Record count clerks; Copyright infringement; (A) rated; 1. Dwellings; A. Owner occupied;"
    "Contractors, not otherwise classified, with payroll over the limit; Minimum; Elapsed time cover; x"
)
LABELS = [each.strip() for each in WORDS.split(";")]
KEYS = [
    ("numbers", [str(n) for n in range(1, 30)]),
    ("codes", [f"{n:02}" for n in range(1, 30)]),
    ("codes", [f"({n})" for n in range(1, 30)]),
    ("codes", [f"{each}." for each in "abcdefgh"]),
    ("codes", LABELS),
]


def table(seed):
    """The rules, the file, and the keys in it."""
    chance = random.Random(seed)
    kind, pool = chance.choice(KEYS)
    keys = chance.sample(pool, chance.randint(2, 6))
    columns = chance.sample(["label", "amount", "remark"], chance.randint(1, 3))
    sparse = {each for each in columns if chance.random() < 0.4}
    lines = [f"    {each}{' as text' * (each != 'amount')}{' sparse' * (each in sparse)}\n" for each in columns]
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(["item", *columns])
    for at, key in enumerate(keys):
        cells = {each: chance.randint(100, 9999) if each == "amount" else chance.choice(LABELS) for each in columns}
        text.write("\n" * (at > 0 and chance.random() < 0.15))
        writer.writerow([key, *("" if at and e in sparse and chance.random() < 0.5 else cells[e] for e in columns)])
    return f'dimension item {kind}\ndata "t.csv" [item]\n{"".join(lines)}', text.getvalue(), keys


@pytest.mark.once
def test_every_row_is_read_or_warned_of(tmp_path):
    for seed in range(400):
        rules, text, keys = table(seed)
        (folder := tmp_path / str(seed)).mkdir()
        loaded = Loaded(folder, rules, {"t.csv": text})
        # A last row with nothing but a code such as "Produced by farms" cannot be told from a footer.
        doubted = "sparse" in rules and keys[0] in LABELS and "taken to end" in loaded.warnings
        assert len(loaded.members("item")) == len(keys) or doubted, text


CODES = 'dimension k\ndata "t.csv" [k]\n    x\n'
NUMBERS = CODES.replace("dimension k", "dimension k numbers")
RECORDS = CODES.replace("dimension k", "dimension k records")
SPARSE = CODES.replace("x\n", "x sparse\n")
WIDE = 'dimension k\ndimension a numbers\ndata "t.csv" [k, a]\n    x across a\n    sparse\n'
CLASS = "Contractors - subcontracted work in connection with construction of buildings."


@pytest.mark.parametrize(
    ("rules", "text", "members", "total"),
    [
        (WIDE, "k,100,250\nA,90,200\n\nC,100,250\nD,80,210\n", 3, 930),
        (WIDE, "k,1,2,3\nA,9,20,40\n\nC,1,2,\nD,8,21,39\n", 3, 140),
        (WIDE, "k,1,2\nA,1,2\nB,3,4\n", 2, 10),
        (WIDE, "k,100,200\nA,1,2\n\nC,5,10\n7,4,8\n", 3, 30),
        (SPARSE, "k,x\nA,1\nB,2\n* Preliminary\n", 2, 3),
        (SPARSE, "k,x\nA,1\nB,2\n* From the annual statement\n", 2, 3),
        (NUMBERS, "k,x\n-1,-2\n0,0\n1,500\n", 3, 498),
        (RECORDS, "x,y\n-1,-2\n5,6\n7,8\n", 3, 11),
        (RECORDS, "x,y\n-1,-2\n500,-600\n", 2, 499),
        (CODES, "k,x,y\n1,2,3\nA,5,7\nB,9,11\n", 3, 16),
        (SPARSE, f"k,x\nA,1\nB,2\n\n{CLASS},\n", 3, 3),
        (SPARSE, "k,x\nA,1\nB,2\n* Other,\n", 3, 3),
        (SPARSE, "k,x\nA,1\nB,2\n* Other,\n\nSource: ledger\n", 3, 3),
        (SPARSE, "k,x\nA,1\nB*,2\n* Estimated,\n", 2, 3),
        (SPARSE, "k,x\nA,1\nB,2\n\nAll amounts are in dollars.\n", 2, 3),
        (NUMBERS, "k,x\n2021,1\n2022,2\n2021-2022 average,1.5\nSelected 2022,2\n", 2, 3),
    ],
)
def test_rows_that_look_like_headings_or_notes(tmp_path, rules, text, members, total):
    loaded = Loaded(tmp_path, rules, {"t.csv": text})
    assert (len(loaded.members("k")), sum(loaded["x"].values()), loaded.warnings) == (members, total, "")


def test_a_long_name_in_a_list_of_members(tmp_path):
    loaded = Loaded(tmp_path, 'dimension k from "t.csv"', {"t.csv": f"k\nA\nB\n\n{CLASS}\n"})
    assert (len(loaded.members("k")), loaded.warnings) == (3, "")


@pytest.mark.parametrize(
    ("rules", "text", "total", "said"),
    [
        (CODES, "k,x\n-1,-2\nA,500\n", 500, "seems to number the columns"),
        (RECORDS, "x,y\n(1),(2)\n5,6\n", 5, "seems to number the columns"),
        (SPARSE, "k,x\nA,1\n\nContractors whose work is subcontracted.,\n", 1, "taken to end"),
        (NUMBERS, "k,x\n2022,4\nAverage,4\n2024 projected,16\n", 4, "taken to end"),
    ],
)
def test_a_row_left_out_in_doubt_is_warned_of(tmp_path, rules, text, total, said):
    loaded = Loaded(tmp_path, rules, {"t.csv": text})
    assert sum(loaded["x"].values()) == total and said in loaded.warnings


@pytest.mark.parametrize("key", ["2023 selected", "Selected 2023", "AY2023 weighted"])
def test_a_new_year_is_no_summary(tmp_path, key):
    text = f"k,x\n2021,2\n2022,4\n{key},8\n2024 projected,16\n"
    assert f"`{key}`, which is not a number" in refusal(tmp_path, NUMBERS, {"t.csv": text})


def test_a_second_wide_table_with_its_name_in_the_corner(tmp_path):
    loaded = Loaded(tmp_path, WIDE, {"t.csv": "k,12,24\nA,1,2\n\nReported,12,24\nA,7,8\n"})
    assert loaded["x"] == {"A 12": 1, "A 24": 2}
