"""The package review: its headline, and the branches that the state's data does not take."""

import shutil

import pytest
import ratewright
from filing_text import prose_of
from independent.arithmetic import rnd
from ratewright import Result, ReviewError
from support import bundled

NAME = "nm-package-2021"


@pytest.fixture(scope="module")
def result():
    return Result(bundled(NAME)[1])


def test_run_prints_the_headline_and_writes_the_pages(cli, tmp_path):
    outcome = cli("run", NAME)
    assert [line.split()[-1] for line in outcome.out.splitlines()[1:4]] == ["+2.6%", "-1.7%", "-0.1%"]
    assert "Summary of this review" in (tmp_path / "out" / NAME / "index.html").read_text(encoding="utf-8")


def test_cap_and_redo_illustration(result):
    capped = result.what_if({"current_ipmf[top=31,coverage=bg2]": 1.45, "current_ipmf[top=36,coverage=olt]": 0.52})
    wind = [rnd(each * 100, 3) for each in capped["indicated_change[coverage=bg2]"]]
    premises = [rnd(each * 100, 3) for each in capped["indicated_change[coverage=olt]"]]
    assert wind == [3.448, 10.0, 6.0, 3.3, 8.4, 4.3, 3.9, 1.1]
    assert premises == [1.6, 2.2, 0.6, -0.4, -1.4, -3.846]
    assert list(capped["limit_factor"].index) == [("bg2", "31"), ("olt", "36")]
    assert capped["package_loss_costs"].equals(result["package_loss_costs"])


def test_redistribution_keeps_the_revenue(result):
    base = result["side_base"]
    assert (result["adjusted_pmf"] * base).sum() == pytest.approx((result["indicated_pmf"] * base).sum(), rel=1e-12)
    assert rnd(result["revenue_lost_to_cap[top=32,side=liability]"], 0) == 13_939
    assert [rnd(each, 5) for each in result["adjusted_pmf[side=liability]"]] == [
        1,
        1,
        0.9823,
        1,
        0.78675,
        0.96151,
        1,
        0.90586,
    ]


def test_with_every_factor_above_the_cap_the_excess_is_lost(result):
    assert set(result.what_if({"pmf_cap": 0.6})["proposed_pmf"]) == {0.6}


@pytest.mark.parametrize(
    "table",
    [
        "bg1_experience",
        "bg2_experience",
        "current_ipmf",
        "current_pmf",
        "multistate_coverage_loss_costs",
        "types_of_policy",
    ],
)
def test_a_missing_row_stops_the_run(table, tmp_path):
    data = shutil.copytree(bundled(NAME)[0].folder / "data", tmp_path / "data")
    lines = (data / f"{table}.csv").read_text(encoding="utf-8").splitlines(keepends=True)
    (data / f"{table}.csv").write_text("".join(lines[:3] + lines[4:]), encoding="utf-8")
    with pytest.raises(ReviewError, match=table):
        ratewright.load(NAME).run(data=data)


def test_the_text_follows_the_factors():
    run = bundled(NAME)[1]
    filed = prose_of(run, "Circular", "Summary", "Section B")
    assert "Commercial Package Policy fall by 0.1%" in filed and "No analysis is run again" in filed
    assert "property PMFs rise by 2.6% and the liability PMFs fall by 1.7%" in filed

    # The capped liability PMFs average 0.942, which is 4.7% above 0.9.
    changed = run.again({"current_statewide_pmf[side=liability]": 0.9, "current_ipmf[top=31,coverage=bg2]": 1.45})
    text = prose_of(changed, "Circular", "Summary", "Section B")
    assert "liability PMFs rise by 4." in text and "Commercial Package Policy rise by" in text
    assert "No analysis is run again" not in text and "names each type so held" in text
