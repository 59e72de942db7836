"""Many cases in one comparison table."""

import multiprocessing
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from ratewright.dsl.audit.sweep import Case, sweep

RULES = """
    headline ratio
    dimension side = a, b
    data "losses.csv" [side]
        losses
    premium[side] = 100, 200
    load = 1
    ratio[side] = losses * load / premium show 0%
"""
CASES = 'case,cell,value\nloaded,load,2\nzero,premium[side=a],0\nboth,load,50%\nboth,"premium[side=b]",25\n'


@pytest.fixture
def folder(review):
    return review(RULES, losses="side,losses\na,50\nb,50\n")


@pytest.mark.parametrize("jobs", [1, 2])
def test_what_ifs_with_one_that_fails(jobs, folder, cli):
    Path("cases.csv").write_text(CASES)
    outcome = cli("sweep", folder, "--cases", "cases.csv", "--out", "table", "--jobs", jobs)
    assert outcome.status == 2 and outcome.err.startswith("zero: error: `ratio` cannot be computed")
    assert outcome.out.splitlines()[:4] == [
        "case    ratio[side=a]  ratio[side=b]",
        "loaded           100%            50%",
        "zero           failed         failed",
        "both              25%           100%",
    ]
    assert Path("table/sweep.csv").read_text().splitlines() == [
        "case,ratio[side=a],ratio[side=b],error",
        "loaded,1,0.5,",
        'zero,,,"`ratio` cannot be computed for [side=a]: division by zero, 50 / 0."',
        "both,0.25,1,",
    ]


def test_data_folders(folder, cli):
    for state, losses in {"nm": 10, "tx": 30}.items():
        Path("states", state).mkdir(parents=True)
        Path("states", state, "losses.csv").write_text(f"side,losses\na,{losses}\nb,0\n")
    outcome = cli("sweep", folder, "--each", "states", "--figure", "ratio[side=a]", "--set", "load=2", "--jobs", 1)
    assert (outcome.status, outcome.out.split()) == (0, ["case", "ratio[side=a]", "nm", "20%", "tx", "60%"])


def test_no_case_is_lost_when_a_process_dies(folder):
    def kill_one(done):
        if done == 1:
            multiprocessing.active_children()[0].kill()

    cases = [Case(str(n), None, {"load": n}) for n in range(300)]
    answers = sweep(str(folder), cases, ["ratio[side=a]"], 2, kill_one)
    assert [float(each.cells["ratio[side=a]"][0]) for each in answers] == [n / 2 for n in range(300)]


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("case,cell,value\nx,load,1\nx,load,2\n", "line 3"),
        ("case;cell;value\nx;load;1,500\n", "comma"),
        ("name,load\nx,1\n", "`case`"),
    ],
)
def test_a_bad_table_of_cases(table, said, folder, cli):
    Path("cases.csv").write_text(table)
    outcome = cli("sweep", folder, "--cases", "cases.csv")
    assert outcome.status == 2 and said in outcome.err


def test_a_case_wins_over_every_what_if_of_the_command(folder, cli):
    Path("cases.csv").write_text("case,cell,value\nlow,premium,50\n")
    outcome = cli("sweep", folder, "--cases", "cases.csv", "--set", "premium=10", "--set", "premium[side=a]=20")
    assert outcome.out.split()[-3:] == ["low", "100%", "100%"]


def test_a_blank_value_names_its_cell_and_line(folder, cli):
    Path("cases.csv").write_text("case,cell,value\nloaded,load,2\nblank,load,\n")
    outcome = cli("sweep", folder, "--cases", "cases.csv")
    assert outcome.status == 2 and "`load` is given no value" in outcome.err and "line 3" in outcome.err


def test_the_current_folder_as_data_goes_by_its_name(folder, cli, monkeypatch):
    monkeypatch.chdir(folder / "data")
    assert cli("sweep", folder, "--data", ".").out.split()[-3:] == ["data", "50%", "25%"]


def test_no_more_processes_than_windows_allows(folder, monkeypatch):
    def pool(workers, context):
        assert workers <= 61
        return ThreadPoolExecutor(1)

    monkeypatch.setattr("ratewright.dsl.audit.sweep.ProcessPoolExecutor", pool)
    answers = sweep(str(folder), [Case(str(n), None, {"load": n}) for n in range(70)], [], 100, lambda _: None)
    assert answers[-1].cells["ratio[side=a]"][0] == "34.5"
