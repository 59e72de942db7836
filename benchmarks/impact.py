"""Policyholder impact on a large book: the review in `impact.rules`, on one machine and on a local Dask cluster.

The answers are checked in whole numbers on the few kinds of policy that the book holds, apart from the engine.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import ratewright

from .exposures import ROW_GROUP
from .timing import line, peak_memory

ANSWERS = ("base_rate", "impact.premium_change", "impact.affected")
CURRENT = ([100, 90, 110, 125, 80], [100, 140, 85, 115], [80, 100, 120])
PROPOSED = ([100, 85, 115, 150, 70], [100, 155, 80, 115], [85, 100, 115])
"""The factors of `impact.rules` in hundredths, by territory, class and band of value."""


def write_book(folder, count):
    """Gives the number of policies of each territory, class and band of value."""
    (folder / "data").mkdir()
    shutil.copy(Path(__file__).with_suffix(".rules"), folder / "review.rules")
    random, kinds = np.random.default_rng(18), np.zeros((5, 4, 3), int)
    schema = pa.schema({"territory": pa.int64(), "class": pa.int64(), "value": pa.float64()})
    with pa.parquet.ParquetWriter(folder / "data" / "policies.parquet", schema) as writer:
        for start in range(0, count, ROW_GROUP):
            size = min(ROW_GROUP, count - start)
            territory, group = random.integers(5, size=size), random.integers(4, size=size)
            value = np.round(random.lognormal(9.6, 0.7, size), -2)
            writer.write_table(pa.table([territory + 1, group + 1, value], schema=schema))
            np.add.at(kinds, (territory, group, np.digitize(value, [10_000, 25_000])), 1)
    return kinds


def by_hand(kinds):
    """The base rate, the change in premium and the policies affected, by trying every cent."""

    def premium(cents, factors, fee, minimum):
        return np.maximum((cents * np.einsum("i,j,k", *factors) + 10**8 // 2) // 10**8 + fee, minimum)

    old = premium(38_000, CURRENT, 20, 300)
    for cents in range(10_000, 100_001):
        new = np.clip(premium(cents, PROPOSED, 30, 320), -(-old * 9 // 10), old * 12 // 10)
        if 100 * (new * kinds).sum() >= 106 * (old * kinds).sum():
            return [cents / 100, ((new - old) * kinds).sum(), kinds[new != old].sum()]
    raise AssertionError("no base rate reaches the target")


def answers(folder, scheduler=None):
    result = ratewright.load(folder).run(scheduler=scheduler)
    return [result[name] for name in ANSWERS]


def local_cluster(workers):
    import distributed

    quiet = {"dashboard_address": None, "worker_dashboard_address": None, "silence_logs": 60}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return distributed.LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", scheduler_port=0, scheduler_kwargs=scheduler, **quiet
    )


def on_cluster(folder):
    """The seconds, the most that a worker held, and the answers."""
    import distributed

    def most_held():
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1_024)

    with local_cluster(2) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        start = time.perf_counter()
        found = answers(folder, cluster.scheduler_address)
        return time.perf_counter() - start, max(client.run(most_held).values()), found


def impact(count=10_000_000):
    with tempfile.TemporaryDirectory() as scratch:
        expected = by_hand(write_book(Path(scratch), count))
        alone = subprocess.run([sys.executable, "-m", __name__, scratch], capture_output=True, text=True, check=True)
        runs = {"one process": json.loads(alone.stdout), "each of two Dask workers": on_cluster(Path(scratch))}
    for name, (seconds, peak, found) in runs.items():
        assert found == expected, (name, found, expected)
        yield line(f"{count:,} policies, {name}", f"{seconds:.1f} s, {peak / 1e6:,.0f} MB", "under 2 GB", peak < 2e9)


if __name__ == "__main__":
    started = time.perf_counter()
    with peak_memory() as seen:
        figures = answers(sys.argv[1])
    print(json.dumps([time.perf_counter() - started, max(seen), figures]))
