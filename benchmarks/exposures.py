"""Extension of exposures: policy records from Parquet, eight factor lookups, summed by year and territory.

Each rival starts from the files and ends with the sums. Ratewright also checks its rules and every cell that it reads.
"""

import json
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import ratewright

from .timing import line, ms, peak_memory, race

CODES = {
    "territory": [f"{each:03}" for each in range(1, 51)],
    "class": [f"{each}" for each in range(10_010, 10_410)],
    "construction": ["frame", "joisted", "masonry", "steel", "modified", "concrete"],
    "form": ["basic", "broad", "special"],
    "protection": list(range(1, 11)),
    "deductible": [250, 500, 1_000, 2_500, 5_000, 10_000],
}
BANDS = {
    "amount_from": np.array([0, 25, 50, 75, 100, 150, 200, 300, 500, 750, 1_000, 2_000]) * 1_000.0,
    "since": np.array([f"{year}-{month}-01" for year in range(2020, 2025) for month in ("01", "07")], "datetime64[D]"),
}
BANDED = {"amount_from": "amount", "since": "inception"}
RULES = """
dimension policy records
dimension year = 2020 to 2024
dimension territory from "territory.csv"
dimension class from "class.csv"
dimension construction from "construction.csv"
dimension form from "form.csv"
dimension protection from "protection.csv"
dimension deductible from "deductible.csv"
dimension amount_from numbers
dimension since dates

p = data "policies.parquet" [policy]
    territory
    class
    construction
    form
    protection
    deductible
    amount
    inception as date
    exposure

rerated[policy] = p.exposure * territory_factor[p.territory] * class_factor[p.class]
    * construction_factor[p.construction] * form_factor[p.form] * protection_factor[p.protection]
    * deductible_factor[p.deductible] * amount_from_factor[amount_from <= p.amount]
    * since_factor[since <= p.inception]

loss_costs[year, territory] = sum(rerated over policy by [year = year(p.inception), p.territory])
""" + "".join(f'data "{name}.csv" [{name}]\n    {name}_factor\n' for name in (*CODES, *BANDS))
ROW_GROUP = 500_000


def write_review(folder, count):
    data, random = folder / "data", np.random.default_rng(1)
    data.mkdir(parents=True)
    (folder / "review.rules").write_text(RULES, encoding="utf-8")
    for name, keys in (CODES | BANDS).items():
        factors = np.round(random.uniform(0.6, 1.6, len(keys)), 3)
        pd.DataFrame({name: keys, f"{name}_factor": factors}).to_csv(data / f"{name}.csv", index=False)
    writer = None
    for start in range(0, count, ROW_GROUP):
        size = min(ROW_GROUP, count - start)
        columns = {name: pa.array(keys).take(random.integers(len(keys), size=size)) for name, keys in CODES.items()}
        columns["amount"] = np.round(random.lognormal(12, 1, size), -2)
        columns["inception"] = BANDS["since"][0] + random.integers(1_827, size=size)
        columns["exposure"] = np.round(random.uniform(0.1, 50, size), 2)
        table = pa.table(columns)
        writer = writer or pa.parquet.ParquetWriter(data / "policies.parquet", table.schema)
        writer.write_table(table)
    writer.close()
    return folder


def factor_table(data, name):
    text = {name: str} if name in CODES and isinstance(CODES[name][0], str) else None
    return pd.read_csv(data / f"{name}.csv", dtype=text, parse_dates=["since"] if name == "since" else None)


def with_ratewright(folder):
    return ratewright.load(folder).run()["loss_costs"].to_numpy()


def with_pandas(data):
    """Text is read as categories, and bands are found by search: both are far quicker than the plain ways."""
    texts = [name for name, keys in CODES.items() if isinstance(keys[0], str)]
    table = pa.parquet.read_table(data / "policies.parquet", read_dictionary=texts).to_pandas(date_as_object=False)
    product = table.pop("exposure")
    for name in (*CODES, *BANDS):
        factors = factor_table(data, name)
        if name in BANDS:
            column = table[BANDED[name]]
            found = factors[name].astype(column.dtype).searchsorted(column, side="right") - 1
            product = product * factors[f"{name}_factor"].to_numpy()[found]
        else:
            factors[name] = factors[name].astype(table[name].dtype)
            product = product * table[[name]].merge(factors, on=name, how="left")[f"{name}_factor"]
    sums = product.groupby([table["inception"].dt.year, table["territory"]], observed=True).sum()
    return np.array([total for _, total in sorted(sums.items())])


def with_duckdb(data, banding):
    """`banding` is `asof` for the join made for this, or `case` for the bands written out, which can be quicker."""
    import duckdb

    connection, joins, terms = duckdb.connect(), [], ["exposure"]
    connection.execute("set enable_progress_bar = false")
    for name in (*CODES, *BANDS):
        factors = factor_table(data, name)
        connection.register("given", factors)
        key = "since::date as since" if name == "since" else f'"{name}"'
        connection.execute(f"create table {name}_table as select {key}, {name}_factor from given")
        if name in BANDS and banding == "case":
            edges = [f"date '{each}'" if name == "since" else f"{each}::double" for each in BANDS[name]]
            pairs = reversed(list(zip(edges, factors[f"{name}_factor"], strict=True)))
            terms.append(f"case {' '.join(f'when {BANDED[name]} >= {e} then {f}::double' for e, f in pairs)} end")
            continue
        terms.append(f"{name}_factor")
        on = f"on {BANDED[name]} >= {name}" if name in BANDS else f'using ("{name}")'
        joins.append(f"{'asof ' * (name in BANDS)}join {name}_table {on}")
    query = f"""select year(inception), territory, sum({" * ".join(terms)}) as total
        from read_parquet(?) {" ".join(joins)} group by all order by all"""
    return connection.execute(query, [str(data / "policies.parquet")]).fetchnumpy()["total"]


def records(count=10_000_000):
    with tempfile.TemporaryDirectory() as scratch:
        folder = write_review(Path(scratch), count)
        rivals = {
            "Ratewright": partial(with_ratewright, folder),
            "pandas": partial(with_pandas, folder / "data"),
            "DuckDB, ASOF joins": partial(with_duckdb, folder / "data", "asof"),
            "DuckDB, bands as CASE": partial(with_duckdb, folder / "data", "case"),
        }
        times, results = race(rivals)
    ours = times.pop("Ratewright")
    yield line(f"{count:,} records: Ratewright", ms(ours))
    for name, seconds in times.items():
        np.testing.assert_allclose(results["Ratewright"], results[name], rtol=1e-11, err_msg=name)
        if name == "pandas":
            yield line(name, f"{ms(seconds)}; ours is {seconds / ours:.1f}x faster", "3x faster", seconds >= 3 * ours)
        else:
            yield line(name, f"{ms(seconds)}; ours is {ours / seconds:.2f}x", "at most 1.5x", ours <= 1.5 * seconds)


def alone(folder):
    """The seconds and peak bytes of a process that does nothing else, and its sums."""
    done = subprocess.run([sys.executable, "-m", __name__, str(folder)], capture_output=True, text=True, check=True)
    return json.loads(done.stdout)


def large():
    """Needs about 1.5 GB in the folder for temporary files."""
    each = {}
    for count in (1_000_000, 10_000_000, 100_000_000):
        with tempfile.TemporaryDirectory() as scratch:
            folder = write_review(Path(scratch), count)
            seconds, peak, sums = alone(folder)
            np.testing.assert_allclose(sums, with_duckdb(folder / "data", "case"), rtol=1e-11)
        each[count] = seconds / count
        found = f"{ms(seconds)}, {each[count] * 1e9:.0f} ns a record, {peak / 1e6:,.0f} MB"
        yield line(f"{count:,} records", found, "under 2 GB", peak < 2e9)
    growth = each[100_000_000] / each[10_000_000]
    yield line("time for each record, 100 against 10 million", f"{growth:.2f}x", "flat (at most 1.2x)", growth <= 1.2)


if __name__ == "__main__":
    with peak_memory() as peak:
        times, results = race({"ours": partial(with_ratewright, sys.argv[1])}, 3)
    print(json.dumps([times["ours"], max(peak), results["ours"].tolist()]))
