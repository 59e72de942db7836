"""A stale or damaged cache never gives a wrong number."""

import os

import pytest
import ratewright
from ratewright.dsl import review as pipeline

FILLER = "".join(f"filler_{n} = {n}\n" for n in range(pipeline._WORTH_CACHING))


@pytest.fixture
def cached(review, tmp_path, monkeypatch):
    monkeypatch.setenv("RATEWRIGHT_CACHE", str(tmp_path / "cache"))
    folder = review(f'{FILLER}data "t.csv"\n    amount\nanswer = amount * 2\n', t="amount\n5\n")
    assert answer(folder) == 10
    assert len(list((tmp_path / "cache").glob("program-*"))) == 1
    return folder


def answer(folder):
    return ratewright.load(folder).run()["answer"]


def test_an_unchanged_review_is_not_checked_again(cached, monkeypatch):
    monkeypatch.setattr("ratewright.dsl.checking.checker.check_program", None)
    (cached / "data" / "t.csv").write_text("amount\n7\n")
    assert answer(cached) == 14


def test_an_edit_that_keeps_size_and_time_is_seen(cached):
    path = cached / "review.rules"
    before = path.stat()
    path.write_text(path.read_text().replace("* 2", "* 3"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert answer(cached) == 15


def test_a_new_file_is_seen(cached):
    (cached / "more.rules").write_text("answer = 1")
    with pytest.raises(ratewright.ReviewError, match="defined twice"):
        answer(cached)


def test_a_damaged_entry_is_ignored(cached, tmp_path):
    (entry,) = (tmp_path / "cache").glob("program-*")
    entry.write_bytes(entry.read_bytes().replace(b"G@\0\0\0\0\0\0\0", b"G@\x08\0\0\0\0\0\0"))  # every 2.0 becomes 3.0
    assert answer(cached) == 10


def test_a_cache_that_cannot_be_written_does_no_harm(cached, monkeypatch):
    monkeypatch.setenv("RATEWRIGHT_CACHE", str(cached / "review.rules" / "cache"))
    assert answer(cached) == 10


def test_pages_are_the_same_with_and_without_the_cache(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("RATEWRIGHT_CACHE", str(tmp_path / "cache"))
    for out in ("first", "second"):
        assert cli("run", "nm-package-2021", "--out", out).status == 0
        assert len(list((tmp_path / "cache").glob("program-*"))) == 1
    assert (tmp_path / "first" / "index.html").read_bytes() == (tmp_path / "second" / "index.html").read_bytes()
