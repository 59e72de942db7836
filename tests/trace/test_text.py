"""What `ratewright trace` prints. The expected numbers are worked by hand from the files of the tour."""

import json

import pytest
import ratewright
from ratewright.dsl.trace.cells import find_cell
from ratewright.dsl.trace.steps import review_stage
from ratewright.renderers.audit.trace_text import SCREENS, View, trace_lines
from support import FILINGS


def printed(run, cell, **view):
    return [line.strip() for line in trace_lines(find_cell(review_stage(run), cell), View(**view))[0]]


@pytest.mark.parametrize(
    ("cell", "view", "lines"),
    [
        (
            "ratio[class=101,year=2020]",
            {},
            [
                "[1] Loss ratio (101, 2020) = 117.1%",
                '| ratio[class, year] "Loss ratio" = losses / premium',
                "= 130 / 111 = 117.1171171%",
                "round to 0.1%: 117.1171171% -> 117.1%",
                "data/losses.csv, line 3, column Paid losses",
            ],
        ),
        (
            "indicated[class=101]",
            {},
            [
                "= 75.06% / 60% - 1 = 25.1%",
                "at most 25%: 25.1% -> 25.0% (the cap applies)",
                "constant, review.rules, line 32: No rate rises by more than this.",
                "year=2023: 70.2%, weight 40%",
            ],
        ),
        ("indicated[class=102]", {}, ["= 51.84% / 60% - 1 = -13.6%", "at most 25%: -13.6% -> -13.6%"]),
        (
            "rate[class=201]",
            {},
            [
                "when classes.rated: yes",
                "round down to 0.01: 1.500 -> 1.500 (the tier of steps from 1, below 10)",
                "Backed out of printed results. Note: From the current manual. Fitted to the printed rates.",
                "Branch taken: 201",
                "Selected beside the indication, indicated = 25.0%",
                "Reason: One <b>poor</b> year.",
            ],
        ),
        ("rate[class=102]", {}, ["when classes.rated: no", "Branch taken: otherwise"]),
        ("selected[class=101]", {}, ["Nothing is selected here, so the indication stands."]),
        (
            "best[age=12]",
            {},
            [
                "year=2020: 1.1  (dropped: lowest)",
                "year=2021: 1.9  (dropped: highest)",
                "= sum over count: 4 / 3 = 1.333333333",
            ],
        ),
        (
            "link[year=2019,age=12]",
            {"opened": True},
            ["Covered where amounts <> 0: 100 <> 0", "data/triangle.csv, line 2, column 24"],
        ),
        ("loaded[class=101]", {}, ["classes.extra has no value here, so what follows `else` is used"]),
        (
            "to_date[class=101,year=2024]",
            {"terms": 2},
            ["year=2019: 50", "year=2020: 130", "and 4 more, adding to 380", "= sum of 6 terms = 560"],
        ),
        (
            "lenient[class=101]",
            {},
            ["at most 100%: 25.1% -> 25.1%", "indicated[class=101] (with cap = 100%); review.rules, line 62"],
        ),
        (
            "stepped[class=101]",
            {},
            [
                "The loop runs until nothing changes, for at most 9 passes. It settled after 3 passes.",
                "start: 0, pass 1: 40, pass 2: 101.2, pass 3: 101.2",
                "data/classes.csv, line 2, column size",
            ],
        ),
        ("root[class=101]", {"passes": (2,)}, ["After pass 2: 11.22560976", "= (20.5 + 40 / 20.5) / 2 = 11.22560976"]),
        ("outer", {"passes": (1, 2)}, ["After pass 2: 1.75", "= (2 + (1 + 2) / 2) / 2 = 1.75"]),
    ],
)
def test_a_step_says_how_it_came_about(cell, view, lines, run_of):
    text = printed(run_of("tour"), cell, **view)
    assert [line for line in lines if line not in text] == []


@pytest.mark.parametrize("name", FILINGS)
def test_the_default_fits_two_screens_and_uses_no_inner_names(name, random_cells):
    for root in random_cells(name, 12, seed=2):
        lines = trace_lines(root, View())[0]
        assert len(lines) <= SCREENS or sum(line.startswith("[") for line in lines) == 1
        assert not [line for line in lines if any(each in line for each in ("/in:", "/with:", ".result", "/next"))]


def test_depth_counts_rules(run_of):
    def steps(depth):
        lines = trace_lines(find_cell(review_stage(run_of("tour")), "rate[class=101]"), View(depth))[0]
        return [line.split()[1] for line in lines if line.startswith("[")]

    assert steps(3) == ["Rate", "Selected", "Indicated"]
    assert steps(4) == [*steps(3), "Weighted"]


def test_a_negative_number_keeps_its_brackets(compute):
    assert "= 1 - (-2) ^ 2 * (-2) = 9" in str(compute("a = -2\nb = 1 - a ^ 2 * a").trace("b"))


def test_a_cell_that_was_set_is_a_leaf(cli, tour):
    arguments = ("trace", tour, "weighted[class=101]", "--set", "ratio[class=101,year=2024]=2")
    assert "set for this run: ratio[class=101,year=2024]=2" in cli(*arguments).out
    nodes = json.loads(cli(*arguments, "--json").out)["nodes"]
    leaf = nodes["ratio[class=101,year=2024]"]
    assert (leaf["kind"], leaf["value"], leaf["operands"]) == ("constant", 2, [])
    assert leaf["override"] == "ratio[class=101,year=2024]=2"
    assert "losses[class=101,year=2023]" in nodes and "losses[class=101,year=2024]" not in nodes


def test_json_stops_at_a_depth_and_any_id_can_be_traced(cli, tour):
    nodes = json.loads(cli("trace", tour, "rate[class=101]", "--json", "--depth", "1").out)["nodes"]
    assert {name for name, node in nodes.items() if node.get("cut")} == nodes.keys() - {"rate[class=101]"}
    assert len(nodes) == 4
    result = ratewright.load(tour).run()
    for cell in ("outer", "fit_class_relativity[class=101]"):
        for name, node in list(result.trace(cell).nodes.items())[:25]:
            again = result.trace(name, depth=0)
            assert (again.root, again.nodes[name]["value"]) == (name, node["value"])


def test_hundreds_of_nested_passes_make_a_small_trace(compute):
    result = compute(
        """
        step = 1
        late = 1_000
        repeat until settled within 0, at most 200 passes, then keep the last
            outer starts at 0
            repeat until settled within 0, at most 3 passes, then keep the last
                inner starts at outer
                next inner = inner + if(inner = 301, late, step)
            next outer = inner
        """
    )
    trace = result.trace("outer")
    assert trace.nodes[trace.root]["value"] == 599 + 1_000
    assert len(trace.nodes) < 20 and "late" in trace.nodes


def test_records_are_folded(compute):
    rules = """
        dimension policy records
        dimension territory = a, b
        policies = data "policies.csv" [policy]
            territory
            premium
        factor[territory] = 2, 3
        level[policy] = policies.premium * factor[policies.territory]
        total[territory] = sum(level over policy by policies.territory)
    """
    rows = "".join(f"P{number},{'ab'[number % 2]},{number}\n" for number in range(3_000))
    result = compute(rules, policies=f"policy,territory,premium\n{rows}")
    trace = result.trace("total[territory=b]")
    (premiums,) = (node for node in trace.nodes.values() if node.get("column") == "premium")
    assert (premiums["records"], premiums["lines"][:3]) == (1_500, [3, 5, 7])
    assert len(trace.nodes) < 10 and "factor[territory=b]" in trace.nodes and "factor[territory=a]" not in trace.nodes
    assert "policy=P2999: 8997" in str(trace) and "and 1,488 more" in str(trace)
    assert "data/policies.csv, line 9, column premium" in str(result.trace("level[policy=P7]"))


def test_an_amended_rule_points_at_the_branch_taken(cli, tour, tmp_path):
    child = tmp_path / "child"
    child.mkdir()
    rules = 'extends "../tour"\namend selected\n    101: 1.0% because "Next year."\n'
    (child / "next.rules").write_text(rules, encoding="utf-8")
    trace = json.loads(cli("trace", child, "selected[class=101]", "--json").out)
    node = trace["nodes"][trace["root"]]
    assert (node["file"], node["line"], node["reason"]) == ("next.rules", 3, "Next year.")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["rte[class=101]"], "Did you mean `rate`"),
        (["rate[clas=101]"], "`rate` varies by class"),
        (["rate[class=1011]"], "Did you mean `101`? `rate` varies by class"),
        (["ratio[class=101]"], "varies by class and year. Give a member of each, as in ratio[class=101,year=2019]"),
        (["big_loss[class=101,year=2019]"], "follows from losses[class=101,year=2019] = 50 and threshold = 100"),
        (["link[year=2024,age=12]"], "The nearest cells with a value are link[year=2023,age=12]"),
        (["outer", "--pass", "last"], "`last` is not a pass"),
        (["outer/next@99"], "has no pass 99"),
        (["outer/nothing"], "no figure named"),
    ],
)
def test_a_mistyped_cell_gets_a_next_step(arguments, words, cli, tour):
    outcome = cli("trace", tour, *arguments)
    assert (outcome.status, outcome.out) == (2, "") and words in outcome.err
