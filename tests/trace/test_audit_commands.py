"""`impact`, `graph`, and what `check` finds unused."""

import json
import re

import pytest
from ratewright.dsl.audit.impact import impact_of
from ratewright.dsl.evaluation.unused import unused
from ratewright.dsl.trace.cells import collect, find_cell
from ratewright.dsl.trace.steps import review_stage
from support import FILINGS, bundled

SHOWN = """
    dimension area = town, country
    base[area] = 100, 200
    load = 2
    rate[area] "Rate <b>#1</b>" = if(area = town, base * load, base)
    end = sum(rate over area)
    headline end
    exhibit "A" "Rates"
        rows area
        columns base, rate
    exhibit "B" "Base rates"
        rows area
        columns base
"""


def test_impact_names_cells_and_exhibits(cli, review):
    folder = review(SHOWN)
    assert [each["label"] for each in json.loads(cli("impact", folder, "load", "--json").out)["exhibits"]] == ["A"]
    assert json.loads(cli("impact", folder, "base[area=town]", "--json").out) == {
        "figures": [{"figure": "rate", "keys": ["area=town"]}, {"figure": "end", "keys": [""]}],
        "exhibits": [
            {"label": "A", "title": "Rates", "numbers": 2},
            {"label": "B", "title": "Base rates", "numbers": 1},
        ],
    }
    text = cli("impact", folder, "base[area=country]").out
    assert text.startswith("base[area=country] = 200 feeds 2 cells of 2 figures and 2 exhibits.")
    assert "Headline figures:\n  end  400" in text


@pytest.mark.parametrize("cell", ["classes_size[class=102]", "losses[class=101,year=2020]", "paid[year=2021,age=24]"])
def test_impact_is_the_trace_in_reverse(cell, run_of):
    source = find_cell(review_stage(run_of("tour")), cell)
    fed, stage = impact_of(source.step, source.only).named, source.step.stage
    for step in (stage.step(each.name) for each in stage.plan.program.named.values() if each.kind != "data"):
        inside = fed[step][step.present] if step in fed else step.present < 0
        others = collect([(step, step.present[~inside])]).get(source.step)
        assert others is None or not others.held[source.index], step.name
        for index in step.present[inside][:2]:
            assert collect([(step, index[None])])[source.step].held[source.index], step.name


def test_impact_holds_every_cell_that_a_change_moves(run_of):
    run = run_of("nm-auto-2019")
    step = review_stage(run).step("current_base_loss_cost")
    source = find_cell(step.stage, "current_base_loss_cost[vehicle=ttt,coverage=otc,territory=105]")
    fed = {each.figure.name: cells for each, cells in impact_of(step, source.only).named.items()}
    changed = run.again({"current_base_loss_cost[vehicle=ttt,coverage=otc,territory=105]": 500})
    moved = {
        each.name: cells
        for each in run.program.named.values()
        if each is not step.figure and (cells := abs(changed.array(each.name) - run.array(each.name)).ravel() > 0).any()
    }
    assert len(moved) > 3
    assert all(fed[name][cells].all() for name, cells in moved.items())


def test_graph_passes_through_methods_and_loops(cli, tour):
    text = cli("graph", tour, "--format", "dot").out
    edges = set(re.findall(r'"(\w+)" -> "(\w+)"', text))
    assert {("paid", "link"), ("link", "best"), ("premium", "fit_class_relativity"), ("charge", "outer")} <= edges
    assert ("paid", "best") not in edges and "/" not in text


def test_graph_around_a_figure(cli, review, tmp_path):
    assert cli("graph", review(SHOWN), "load", "--depth", "1", "--out", "part.mmd").status == 0
    assert (tmp_path / "part.mmd").read_text(encoding="utf-8").splitlines() == [
        "flowchart LR",
        '    n1(["load"])',
        '    n2["rate<br>Rate #60;b#62;#35;1#60;#47;b#62;"]',
        "    n1 --> n2",
        "    style n1 stroke-width:3px",
    ]
    assert "mermaid and dot" in cli("graph", review(SHOWN), "--format", "svg").err


def test_check_warns_of_what_nothing_uses(cli, review):
    rules = """
        dimension area
        data "areas.csv" [area]
            label as text
            premium
            losses column "Paid"
        cap = 25%
        old_cap = 20%
        passes = 5
        floor = 0
        tiers steps = below 1: 0.01, otherwise: 1
        capped[area] = premium * (1 + cap)
        require premium > floor "Premium must be positive"
        repeat until unchanged, at most passes passes
            x starts at 1
            next x = 2
        example "Last year's cap"
            own = 3
            expect old_cap = 20%
    """
    outcome = cli("check", review(rules, areas="area,label,premium,Paid\na,A,1,2\n"))
    assert [line for line in outcome.err.splitlines() if line.startswith("warning")] == [
        "warning: Nothing uses the column `Paid` of `areas.csv`.",
        "warning: Nothing uses the constant `old_cap`, so changing it changes nothing.",
        "warning: Nothing uses the tiers `steps`.",
    ]
    assert outcome.status == 0 and "3 warnings" in outcome.out


@pytest.mark.parametrize("name", FILINGS)
def test_the_bundled_reviews_use_all_that_they_declare(name):
    assert [each.message for each in unused(bundled(name)[0].program)] == []
