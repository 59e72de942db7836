"""Made-up policies and claims, in any number, for the review `example-records`.

python -m benchmarks.generate big --policies 10_000_000
ratewright run example-records --data big
"""

import argparse
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv
import pyarrow.parquet
from ratewright.dsl.folders import find_review

SAMPLE = find_review("example-records") / "data"
CHUNK = 500_000
FIRST, AFTER = np.array(["2020-01-01", "2025-01-01"], "datetime64[D]").astype(np.int32)
OCCURRENCES_PER_POLICY, MOST_OCCURRENCES = 0.1, 200_000
"""The rate is far above a real one, so that a small sample has claims. A large book has fewer and larger ones."""


def manual(name):
    table = pd.read_csv(SAMPLE / f"{name}.csv", dtype={"territory": str})
    return pa.array(table.iloc[:, 0].tolist()), table.iloc[:, -1].to_numpy()


def codes(prefix, numbers, width):
    digits = pa.compute.utf8_lpad(pa.array(numbers).cast("string"), width, "0")
    return pa.compute.binary_join_element_wise(prefix, digits, "")


def chunks(count, seed):
    """A table of policies and one of their claims, for each stretch of the book."""
    random, width = np.random.default_rng(seed), len(str(count))
    names = {
        "territory": "territories",
        "class": "classes",
        "construction": "constructions",
        "deductible": "deductibles",
    }
    tables = {column: manual(name) for column, name in names.items()}
    frequency = min(OCCURRENCES_PER_POLICY, MOST_OCCURRENCES / count)
    occurrences = claims = 0
    for start in range(0, count, CHUNK):
        size = min(CHUNK, count - start)
        picks = {column: random.integers(len(table[0]), size=size) for column, table in tables.items()}
        inception = random.integers(FIRST, AFTER, size, np.int32)
        amount = (np.round(random.lognormal(12.6, 0.9, size), -3) + 10_000).astype(np.int64)
        expected = amount / 100 * np.prod([tables[column][1][picked] for column, picked in picks.items()], axis=0)
        columns = {column: tables[column][0].take(picked) for column, picked in picks.items()}
        policies = {
            "policy": codes("P", np.arange(start, start + size) + 1, width),
            "inception": pa.array(inception).cast("date32"),
            **columns,
            "amount": amount,
            "premium": np.round(expected * random.uniform(1.3, 1.7, size), 2),
        }
        hit = np.flatnonzero(random.random(size) < frequency)
        accident = inception[hit] + random.integers(365, size=len(hit), dtype=np.int32)
        # An occurrence has a claim for the building, and may have others for its contents and for lost income.
        which = np.repeat(np.arange(len(hit)), random.choice([1, 2, 3], len(hit), p=[0.6, 0.3, 0.1]))
        owner = hit[which]
        severity = 0.56 * expected[owner] / frequency * random.lognormal(-0.605, 1.1, len(which))
        losses = {
            "claim": codes("C", np.arange(len(which)) + claims + 1, width),
            "occurrence": codes("X", which + occurrences + 1, width),
            "inception": pa.array(inception[owner]).cast("date32"),
            "accident_date": pa.array(accident[which]).cast("date32"),
            "territory": columns["territory"].take(owner),
            "incurred": np.round(severity, 2),
        }
        occurrences, claims = occurrences + len(hit), claims + len(which)
        yield pa.table(policies), pa.table(losses)


def generate(folder, policies, form="parquet", seed=1):
    """Write a whole data folder: the sample's manual, and new records."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    if any(folder.iterdir()):
        raise SystemExit(f"{folder} is not empty. Give a new folder.")
    for table in SAMPLE.glob("*.csv"):
        if table.stem not in ("policies", "claims"):
            shutil.copy(table, folder)
    writers = {}
    for tables in chunks(policies, seed):
        for name, table in zip(("policies", "claims"), tables, strict=True):
            if name not in writers:
                writers[name] = _writer(str(folder / f"{name}.{form}"), table.schema, form)
            writers[name].write_table(table)
    for writer in writers.values():
        writer.close()
    return folder


def _writer(path, schema, form):
    if form == "parquet":
        return pa.parquet.ParquetWriter(path, schema)
    options = pa.csv.WriteOptions(quoting_style="none", quoting_header="none")
    return pa.csv.CSVWriter(path, schema, write_options=options)


def positive(text):
    if int(text) < 100:
        raise argparse.ArgumentTypeError("give at least 100")
    return int(text)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", help="a new folder, to be given to --data")
    parser.add_argument("--policies", type=positive, default=1_000_000)
    parser.add_argument("--format", choices=["parquet", "csv"], default="parquet")
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    print(f"Wrote {generate(given.folder, given.policies, given.format, given.seed)}")
