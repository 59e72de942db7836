"""The same partitions on a Dask cluster of two worker processes, on this machine's loopback."""

import socket
from contextlib import contextmanager

import psutil
import pytest
import ratewright
from ratewright.dsl.data.streaming import workers
from ratewright.dsl.review import load_review
from ratewright.renderers.figures import figures_csv
from streaming import streamed
from support import bundled

distributed = pytest.importorskip("distributed")
NAME = "example-records"


@pytest.fixture(scope="module")
def cluster():
    quiet = {"dashboard_address": None, "worker_dashboard_address": None, "silence_logs": 60}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", scheduler_port=0, scheduler_kwargs=scheduler, **quiet
        ) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield client


def test_the_command_line_gives_the_same_figures(cluster, cli, tmp_path):
    with streamed(), distributed.get_task_stream(cluster) as tasks:
        outcome = cli("run", NAME, "--format", "csv", "--out", "out", "--scheduler", cluster.scheduler.address)
    assert outcome.status == 0, outcome.err
    assert (tmp_path / "out" / "figures.csv").read_bytes() == figures_csv(bundled(NAME)[1])
    assert len({each["worker"] for each in tasks.data}) == 2


def test_text_and_mistakes_cross_between_processes(cluster, review):
    rules = """
        dimension row records
        dimension zone = n, s
        data "t.csv" [row]
            home as zone
            kind as text
            amount
        wanted = "flat"
        flats = sum(amount over row where kind = wanted)
        usual[zone] = only(kind over row by home where amount < 9)
        """
    rows = "home,kind,amount\n" + "n,house,1\ns,flat,2\n" * 40 + "n,flat,10\n"
    address = cluster.scheduler.address
    with streamed(partition=4):
        result = ratewright.load(review(rules, t=rows)).run(scheduler=address)
        assert (result["flats"], result["usual"].to_dict()) == (90, {"n": "house", "s": "flat"})
        with pytest.raises(ratewright.ReviewError, match="first of 2 such records"):
            ratewright.load(review(rules, t=rows + "e,flat,1\nw,flat,1\n")).run(scheduler=address)


def test_a_worker_is_killed_during_a_sweep(cluster):
    victim = psutil.Process(next(each.pid for each in cluster.cluster.workers.values()))

    @contextmanager
    def kill_midway(title, records):
        def advance(count):
            if title == "Reading data/policies.csv" and victim.is_running() and not killed:
                killed.append(victim.kill())

        yield advance

    killed = []
    with streamed(partition=40):
        run = load_review(NAME).run(workers=workers.Workers(cluster.scheduler.address, kill_midway))
    assert killed
    assert figures_csv(run) == figures_csv(bundled(NAME)[1])


def test_a_scheduler_that_does_not_answer(cli, monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        outcome = cli("check", NAME, "--scheduler", f"tcp://127.0.0.1:{unused.getsockname()[1]}")
    assert (outcome.status, "No Dask scheduler answers" in outcome.err) == (2, True)
