"""`check`, `tieout` and what all commands share."""

import os
import subprocess
import sys

import pytest
import ratewright

RULES = "dimension side = a, b\nchange[side] = a: 1.0695 - 1, b: -0.00047\nflag = yes\n"
HEADER = "exhibit,figure,key,printed,status,tolerance,note\n"


def tieout(rows, review, cli, tmp_path, *more):
    (tmp_path / "key.csv").write_text(HEADER + rows, encoding="utf-8")
    return cli("tieout", review(RULES), "--against", "key.csv", *more)


def test_tieout_counts_by_exhibit_and_status(review, cli, tmp_path):
    rows = (
        "A,change,side=a,7.0%,exact,,\nA,change,side=b,0.0%,exact,,\n"
        "B,change,side=a,0.071,close,0.001,\nB,change,side=a,9%,differs,,Not explained.\n"
    )
    outcome = tieout(rows, review, cli, tmp_path)
    assert outcome.status == 0
    assert outcome.out.splitlines() == [
        "Exhibit  exact  close  differs  missed",
        "A            2      0        0       0",
        "B            0      1        1       0",
        "Total        2      1        1       0",
        "",
        "Known to differ:",
        "  B change[side=a]: printed 9%, computed 7%. Not explained.",
        "",
        "All 4 printed figures hold at their stated status.",
    ]


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("A,change,side=a,6.9%,exact,,", "printed 6.9%, computed 7.0%"),
        ("A,change,side=a,6.9%,exact,0.1,", "printed 6.9%, computed 7.0%"),
        ("A,change,side=a,7.2%,close,0.1,", "printed 7.2% (within 0.1), computed 7.0%"),
        ("A,change,side=c,1,differs,,", "`c` is not a member of side"),
        ("A,change,,1,exact,,", "also varies by side"),
        ("A,chang,side=a,1,exact,,", "no figure named `chang`"),
    ],
)
def test_tieout_lists_a_miss_and_fails(row, said, review, cli, tmp_path):
    outcome = tieout(row, review, cli, tmp_path)
    assert outcome.status == 1
    assert said in outcome.out and "1 of 1 printed figure missed" in outcome.out


def test_tieout_with_a_what_if(review, cli, tmp_path):
    assert tieout("A,change,side=a,15%,exact,,", review, cli, tmp_path, "--set", "change[side=a]=15%").status == 0


@pytest.mark.parametrize(("rows", "said"), [("", "has no rows"), ("A,flag,,1,near,,", "line 2")])
def test_a_bad_answer_key(rows, said, review, cli, tmp_path):
    outcome = tieout(rows, review, cli, tmp_path)
    assert outcome.status == 2 and said in outcome.err


def test_a_failed_example_gives_status_1(review, cli):
    outcome = cli("check", review('example "Halves"\n    half = 1 / 2\n    expect half = 0.4\n    expect absent = 1\n'))
    assert outcome.status == 1
    assert 'The example "Halves" fails' in outcome.err and "`half` is 0.5" in outcome.err
    assert "2 of 2 expectations" in outcome.out


def test_a_warning_does_not_stop_a_run(review, cli):
    outcome = cli("check", review('total = 5\nheadline total\nwarn unless total = 6 "The control total is off"'))
    assert outcome.status == 0 and "warning: The control total is off." in outcome.err


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["run", "nm-pakage-2021"], "Did you mean `nm-package-2021`?"),
        (["check", "."], "holds no rule files"),
        (["check", "nm-package-2021", "--data", "nowhere"], "no data folder"),
        (["check", "nm-package-2021", "--set", "pmf_cap"], "does not set a cell"),
        (["tieout", "nm-package-2021", "--against", "nothing.csv"], "nothing.csv"),
        (["run", "--colour"], "No such option"),
    ],
)
def test_bad_arguments_give_status_2(arguments, said, cli):
    outcome = cli(*arguments)
    assert outcome.status == 2 and said in outcome.err


def test_version(cli):
    assert cli("--version").out == f"ratewright {ratewright.__version__}\n"


def test_a_console_that_is_not_utf8(review):
    folder = review('größe "Größe ≥ 東" = 2\nheadline größe')
    command = [sys.executable, "-m", "ratewright", "run", folder, "--format", "csv", "--out", folder / "out"]
    environment = {"PYTHONIOENCODING": "cp437", "PYTHONUTF8": "0", "LC_ALL": "C", "PYTHONCOERCECLOCALE": "0"}
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, check=False)
    assert (done.returncode, "Größe ≥ ?" in done.stdout.decode("cp437")) == (0, True)
    assert "größe,,2" in (folder / "out" / "figures.csv").read_text(encoding="utf-8")


def test_the_last_what_if_wins_also_when_it_repeats_the_first(review, cli, tmp_path):
    settings = ("--set", "change=1", "--set", "change[side=a]=5", "--set", "change=3")
    assert tieout("A,change,side=a,3,exact,,", review, cli, tmp_path, *settings).status == 0


@pytest.mark.parametrize(
    ("value", "printed", "status"),
    [
        (1234.4, "1,234", 0),
        (1234.4, "$1,234.40", 0),
        (-0.05, "−5.0%", 0),
        (1234.6, "1,234", 1),
        (1234, "12,34", 1),
        (123, "0,123", 1),
    ],
)
def test_a_printed_figure_may_be_copied_from_a_page(value, printed, status, review, cli, tmp_path):
    outcome = tieout(f'A,change,side=a,"{printed}",exact,,', review, cli, tmp_path, "--set", f"change={value}")
    assert outcome.status == status


YEARS = "dimension year = 2016 to 2018\nrate[year] = 1, 2, 3\n"


def test_a_headline_at_a_written_member(review, cli):
    outcome = cli("run", review(f"{YEARS}headline rate[2017]"), "--format", "csv")
    assert outcome.out.splitlines()[1].split() == ["Rate,", "2017", "2"]


@pytest.mark.parametrize("key", ["year <= 2000", "year = 2016 + 50", "year - 1", "year = absent"])
def test_a_headline_never_prints_another_cell(key, review, cli):
    outcome = cli("run", review(f"{YEARS}headline rate[{key}]"), "--format", "csv")
    assert outcome.status == 2 and "members that are written out" in outcome.err
