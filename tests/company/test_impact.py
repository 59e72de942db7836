"""Policyholder impact on a seeded book: held, streamed and on Dask, against whole-number arithmetic."""

import importlib

import pytest
import ratewright
from ratewright.dsl.review import load_review
from ratewright.renderers.figures import figures_csv
from streaming import streamed
from support import ROOT


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT)
        benchmark = importlib.import_module("benchmarks.impact")
        patch.setattr(benchmark, "ROW_GROUP", 500)
        folder = tmp_path_factory.mktemp("book")
        return benchmark, folder, benchmark.by_hand(benchmark.write_book(folder, 1_500))


def test_streaming_changes_no_total(book):
    benchmark, folder, expected = book
    held = figures_csv(load_review(folder).run())
    with streamed(partition=500):
        result = ratewright.load(folder).run()
        with pytest.raises(ratewright.ReviewError):
            result["old"]
        assert figures_csv(load_review(folder).run()) == held
    assert [result[name] for name in benchmark.ANSWERS] == expected
    assert result["bands.policy_count"].sum() == 2 * 1_500


def test_a_cluster_gives_the_same(book):
    pytest.importorskip("distributed")
    benchmark, folder, expected = book
    with benchmark.local_cluster(1) as cluster, streamed(partition=500):
        assert benchmark.answers(folder, cluster.scheduler_address) == expected
