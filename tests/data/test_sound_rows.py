"""A sound row is never dropped in silence, however much it looks like a title, a note or a heading."""

import csv
import io
import random

import pytest

from data.reviews import Loaded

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
