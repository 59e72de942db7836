"""A trace is complete, since nothing outside it moves its number, and narrow."""

import json
import zlib
from functools import cache

import networkx as nx
import numpy as np
import pytest
from attrs import evolve
from ratewright.dsl.evaluation.frames import Frame
from ratewright.dsl.model.graph import upstream
from ratewright.dsl.model.origins import Origin
from ratewright.dsl.model.program import step_names
from ratewright.dsl.trace.cells import Cell, collect, find_cell
from ratewright.dsl.trace.labels import addresses
from ratewright.dsl.trace.steps import review_stage
from ratewright.renderers.audit.trace_json import trace_json
from support import FILINGS


def shaken(run, figure, keep, chance, hard):
    """A data figure with all cells changed but those to keep. No cell comes or goes."""
    cells = run.array(figure.name)
    if figure.type.kind == "number":
        changed = cells * chance.choice([0, 0.3, 3] if hard else [0.97, 1.04], cells.shape)
    elif figure.type.kind == "yes/no":
        changed = 1 - cells
    elif figure.type.dimension:
        changed = (cells + 1) % len(run.data.members[figure.type.dimension])
    else:
        changed = cells + (365 if figure.type.kind == "date" else 0)
    return np.where(keep.reshape(cells.shape), cells, changed)


@cache
def lenient(program):
    """With no named figure, nothing stops the run."""
    figures = {n: evolve(f, origin=Origin(n, n), complete=False) for n, f in program.figures.items()}
    return evolve(program, figures=figures)


def with_the_rest_changed(run, root, hard):
    """The root's value when all the data outside its trace is changed at once, and how many cells that was.

    Such data would stop a real run in some other cell, so here faults and holes are let pass.
    """
    program, chance = run.program, np.random.default_rng(zlib.crc32(root.step.name.encode()))
    held = {step.figure.name: each.held for step, each in collect([(root.step, root.only)]).items()}
    needed, columns = upstream(program.graph, [root.step.figure.name]), dict(run.data.columns)
    count = 0
    for name in sorted(needed & program.columns.keys()):
        keep = held.get(name, np.zeros(columns[name].size, bool))
        columns[name] = shaken(run, program.figures[name], keep, chance, hard)
        count += int((~keep & ~np.isnan(columns[name].ravel())).sum())
    frame = Frame(lenient(program), evolve(run.data, columns=columns), {})
    with np.errstate(all="ignore"):
        for step in program.steps[""]:
            if step_names(step)[0] in needed:
                frame.run(step)
    return frame.values[root.step.figure.name].cells.ravel()[root.index], count


@pytest.mark.parametrize("name", FILINGS)
def test_data_outside_a_trace_leaves_its_number_alone(name, run_of, random_cells):
    changed = 0
    for root in random_cells(name, 14):
        value, count = with_the_rest_changed(run_of(name), root, hard=False)
        assert value == root.step.values[root.index], addresses(root.step, root.only)
        changed += count
    assert changed > 500


def test_nor_does_it_in_any_figure_of_the_tour_however_much_it_changes(run_of):
    run = run_of("tour")
    stage = review_stage(run)
    for figure in run.program.named.values():
        step = stage.step(figure.name)
        for index in step.present[:: 1 + len(step.present) // 6].tolist():
            value, _ = with_the_rest_changed(run, Cell(step, index), hard=True)
            assert value == step.values[index], addresses(step, np.array([index]))


def nodes_of(run, cell):
    return json.loads(trace_json(find_cell(review_stage(run), cell)))["nodes"]


def data_in(run, cell):
    return {name for name, node in nodes_of(run, cell).items() if node["kind"] == "data"}


def cells(pattern, *members):
    return {pattern.format(each) for each in members}


GROUPS = cells("classes_group[class={}]", 101, 102, 201)
LOSSES = "losses[class=101,year={}]"


@pytest.mark.parametrize(
    ("cell", "data"),
    [
        ("chosen[class=101]", {"classes_rated[class=101]", "classes_size[class=101]"}),
        ("chosen[class=102]", {"classes_rated[class=102]", "classes_differential[class=102]"}),
        ("loaded[class=101]", {"classes_differential[class=101]"}),
        ("loaded[class=102]", {"classes_extra[class=102]"}),
        ("either[class=102]", {"classes_size[class=102]"}),
        ("own_charge[class=201]", {"classes_size[class=201]", "charge[band=100]"}),
        ("group_size[group=offices]", GROUPS | {"classes_size[class=201]"}),
        ("rated_size[group=shops]", GROUPS | cells("classes_rated[class={}]", 101, 102) | {"classes_size[class=101]"}),
        ("weighted[class=101]", cells(LOSSES, 2023, 2024) | cells("premium[class=101,year={}]", 2023, 2024)),
        ("big_total[class=101]", cells(LOSSES, *range(2019, 2025))),
        ("last_big[class=101]", cells(LOSSES, 2022, 2023, 2024)),
        ("prior_big[class=101,year=2022]", cells(LOSSES, 2020, 2021)),
        ("two_latest[class=101]", cells(LOSSES, *range(2020, 2025))),
        ("to_date[class=101,year=2020]", cells(LOSSES, 2019, 2020)),
        ("any_big[class=101]", cells(LOSSES, 2020)),
        ("selected[class=201]", set()),
        ("root[class=102]", {"classes_size[class=102]"}),
        ("stepped[class=101]", {"classes_size[class=101]", "classes_differential[class=101]"}),
        ("stepped[class=102]", {"classes_size[class=102]"}),
        ("level[group=shops]", GROUPS | cells("classes_size[class={}]", 101, 102)),
        ("level[group=offices]", GROUPS | cells("classes_size[class={}]", 101, 102, 201)),
        ("outer", {"charge[band=0]"}),
    ],
)
def test_a_trace_holds_just_the_data_that_bears_on_it(cell, data, run_of):
    assert data_in(run_of("tour"), cell) == data


def test_a_truck_figure_holds_no_private_passenger_rows(run_of):
    run = run_of("nm-auto-2019")
    stage, vehicle = review_stage(run), run.program.dimensions["vehicle"]
    trucks, cars = (run.data.members[vehicle].positions[each] for each in ("ttt", "ppt"))
    steps = [stage.step(each.name) for each in run.program.named.values() if vehicle in each.dims]
    roots = [(step, step.present[step.batch(step.present).at[vehicle] == trucks]) for step in steps]
    # Uninsured motorists is reviewed for both types of vehicle together.
    traced = collect(roots, opens=lambda step: not step.figure.name.startswith("um."))
    data = [step.batch(each.cells) for step, each in traced.items() if step.figure.kind == "data"]
    assert sum(len(each) for each in data if vehicle in each.at) > 1_000
    assert not any((each.at[vehicle] == cars).any() for each in data if vehicle in each.at)


def test_a_loop_over_all_coverages_keeps_them_apart(run_of):
    nodes = nodes_of(run_of("nm-package-2021"), "indicated_change[coverage=olt,top=32]")
    files = {node["file"] for node in nodes.values() if node["kind"] == "data"}
    assert "data/gl_experience.csv" in files
    assert not [each for each in files if "scl_" in each or "bg" in each]


@pytest.mark.parametrize("name", ["tour", *FILINGS])
def test_json_agrees_with_the_figures_and_the_files(name, run_of, random_cells):
    run, files = run_of(name), {}
    for origin in run.data.provenance.values():
        files[origin.file] = [line.split(",") for line in origin.path.read_text(encoding="utf-8-sig").splitlines()]
    for root in random_cells(name, 5, seed=1):
        trace = json.loads(trace_json(root))
        graph = nx.DiGraph((name, each) for name, node in trace["nodes"].items() for each in node["operands"])
        graph.add_node(trace["root"])
        assert nx.is_directed_acyclic_graph(graph)
        assert all(node["operands"] for node in trace["nodes"].values() if node["kind"] == "rule")
        assert not any(node["operands"] for node in trace["nodes"].values() if node["kind"] in ("constant", "data"))
        assert {trace["root"], *nx.descendants(graph, trace["root"])} == trace["nodes"].keys()
        for node in list(trace["nodes"].values())[:: 1 + len(graph) // 300]:
            assert node["kind"] in ("rule", "constant", "selection", "data")
            if node["figure"] in run.program.named and isinstance(node["value"], float):
                ((positions, value),) = run.cells(run.address(f"{node['figure']}[{node['key']}]"))
                assert value == node["value"]
                assert [each.partition("=")[0] for each in node["key"].split(";") if each] == [
                    d.short for d in positions
                ]
            if node["kind"] == "data" and isinstance(node["value"], float):
                headings, row = files[node["file"]][0], files[node["file"]][node["line"] - 1]
                assert len(row) > len(headings) or float(row[headings.index(node["column"])]) == node["value"]
